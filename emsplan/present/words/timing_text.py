"""The response-time model in sentences for planners."""

import numpy as np

from emsplan._util.arrays import FloatArray
from emsplan._util.wording import counted, lower_first, minutes, percent
from emsplan.model.movement import Movement
from emsplan.model.timing import Timing

_FLAT_SLOPE = 0.2
_WORTH_SAYING = 0.02
_FAMILIES = {"genlogistic": "generalised logistic", "loglogistic": "log-logistic"}


def fitted_in_words(timing: Timing) -> list[str]:
    """A description of each part of the model that is fitted to the records."""
    return [text for part, text in _parts(timing).items() if part in timing.fitted]


def _cover_in_words(movement: Movement) -> str:
    rule, keys = movement.cover, counted(len(movement.cover.key_squares), "key station")
    how = "the nearest station with two ambulances waiting covers one that has emptied"
    if rule.by_rank:
        how = "the stations are ranked, and an empty one is covered from one further down"
    elif rule.key_squares:
        kept = f"any neighbour covers for {keys}"
        how = kept if rule.only_key_stations else f"{how}, and {kept}"
    sentences = [
        f"Move-up follows a simple rule: {how}, within {rule.longest_seconds / 60:.0f} minutes' "
        "drive."
    ]
    if rule.delay_seconds:
        sentences.append(f"The station first stands empty for {minutes(rule.delay_seconds)}.")
    if rule.share < 1:
        sentences.append(f"The rule is followed {percent(rule.share, 0)} of the time.")
    if movement.covered_share:
        sentences.append("Of the rules tried, it fits the units' records best.")
    return " ".join([*sentences, "Dispatchers may do better or worse."])


def assumed_in_words(
    timing: Timing, calls_by_square: FloatArray, *, table: bool = False
) -> list[str]:
    """The parts that are not fitted, and what plans assume about the fitted ones.

    `table` says whether today's plan has a move-up table.
    """
    assumed = [
        f"Not fitted to records: {lower_first(text)}"
        for part, text in _parts(timing).items()
        if part not in timing.fitted
    ]
    if (
        (movement := timing.movement)
        and movement.transport_share
        and not movement.transports_recorded
    ):
        assumed.append(
            "The records do not tell which patients went to hospital. It is taken to be the "
            f"{percent(movement.transport_share, 0)} with the longest jobs, to the nearest one."
        )
    if movement and movement.moves_up and not table:
        assumed.append(_cover_in_words(movement))
    if (backup := timing.unexplained_backup) >= _WORTH_SAYING:
        moves = "moves that today's table does not ask for" if table else "move-ups"
        assumed.append(
            "Unexplained back-up: when the nearest station has no ambulance free, "
            f"{percent(backup, 0)} of its calls are still reached as fast as from there. The cause "
            f"may be first responders, {moves}, quicker routes or more ambulances than are listed. "
            + (
                fade_in_words(timing)
                or "Plans assume the same at new stations and with other fleets."
            )
        )
    if timing.out_of_service >= _WORTH_SAYING:
        assumed.append(
            f"Out of service: on {percent(timing.out_of_service, 0)} of calls the closest station "
            "with a free ambulance does not answer. The cause may be training, other duties or "
            "the drive back. Plans assume the same at new stations and with other fleets."
        )
    if timing.load_dependence >= _WORTH_SAYING:
        assumed.append(
            "Load-dependent delay: with half the fleet busy, a further "
            f"{percent(timing.load_dependence / 4, 0)} of calls have a long delay, wherever they "
            "are. Plans assume that more ambulances ease this and fewer make it worse."
        )
    off_station = np.average(timing.by_square(len(calls_by_square))[1], weights=calls_by_square)
    if off_station >= _WORTH_SAYING:
        assumed.append(
            f"Off-station response: for {percent(off_station, 0)} of calls, a unit on the road or "
            f"at an unlisted post is about {minutes(timing.off_station_response.mean)} away. "
            "Plans assume that this continues, whatever the stations and the fleet."
        )
    if _slope(timing) < _FLAT_SLOPE:
        assumed.append(
            "Recorded travel times hardly grow with distance from a post, so other posts and "
            "more or fewer ambulances will show little effect."
            if timing.posting
            else "Recorded travel times hardly grow with distance from a station, so moving one "
            "will show little effect. Check the stations' positions."
        )
    return assumed


def fade_in_words(timing: Timing) -> str:
    """How unexplained back-up shrinks as the fleet gets busy. Empty if it hardly does."""
    return (
        f"This help shrinks when fewer than {timing.backup_fade:.0f} ambulances are free, as fewer "
        "are left to cover. A smaller or busier fleet therefore gets less of it."
    ) * (timing.backup_fade >= 2)


def _parts(timing: Timing) -> dict[str, str]:
    family = timing.travel_factor_by_hour[12].family
    fixed = timing.fixed_travel_seconds - timing.offset_seconds
    spread = np.mean([each.sd / each.mean for each in timing.travel_factor_by_hour])
    outliers = (
        f" On {percent(timing.outlier_probability)} of calls an outlier delay of about "
        f"{minutes(timing.outlier_delay.mean)} takes its place."
    )
    less = f", less the {-fixed:.0f} seconds that it allows for getting under way" * (fixed <= -3)
    by_unit = " It is fitted from where each unit's own records put it."
    if timing.posting and "travel" in timing.fitted and not timing.is_plain:
        origins = (
            " The records do not say where a drive began, so the pace is set to make response fall "
            "with the number of free ambulances as it does in the records."
        )
    else:
        origins = by_unit * timing.knows_origins
    delays = [abs(each) for each in timing.station_delay if each]
    named = (
        " It is fitted from the stations that the records name, whose crews get under way up to "
        f"{max(delays, default=0):.0f} seconds sooner or later than the average."
    )
    return {
        "pre_travel": "Call handling and turnout (the pre-travel delay) add "
        f"{minutes(timing.pre_travel_delay.mean)} to the average response time.",
        "travel": f"Travel time is {f'{minutes(fixed)} plus ' if fixed >= 3 else ''}"
        f"{percent(_slope(timing), 0)} of the road time{less}, give or take "
        f"{percent(float(spread), 0)} ({_FAMILIES.get(family, family)})."
        + outliers * bool(timing.outlier_probability)
        + (named if timing.on_station_column else origins),
        "service": _service(timing),
    }


def _service(timing: Timing) -> str:
    if not (movement := timing.movement):
        return (
            "Service time after arrival (on scene, transport, handover and return) averages "
            f"{minutes(timing.service_time.mean)}."
        )
    drive, place = ("to a post", "their post") if timing.posting else ("back", "home")
    back = f"The drive {drive} takes {percent(movement.return_factor, 0)} of the road time."
    if not movement.return_factor:
        back = f"That includes the drive {drive}, as crews clear at {place}."
    if not movement.transport_share:
        return f"A crew is free again {minutes(movement.on_scene.mean)} after arrival. {back}"
    return (
        f"Some {percent(movement.transport_share, 0)} of jobs end at a hospital, after "
        f"{minutes(movement.on_scene_before_transport.mean)} on scene, and handover takes "
        f"{minutes(movement.handover.mean)}. Other jobs take {minutes(movement.on_scene.mean)} on "
        f"scene. {back}"
    )


def _slope(timing: Timing) -> float:
    """The mean seconds of travel for each further second of road time."""
    factor = np.mean([factor.mean for factor in timing.travel_factor_by_hour])
    return float(timing.deterministic_slope + timing.stochastic_slope * factor)
