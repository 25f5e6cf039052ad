"""A timing in plain sentences."""

import numpy as np

from emsplan._util.arrays import FloatArray
from emsplan._util.wording import minutes, percent
from emsplan.study.timing import Timing

_FLAT_SLOPE = 0.2
_WORTH_SAYING = 0.02
_FAMILIES = {"genlogistic": "generalised logistic", "loglogistic": "log-logistic"}


def fitted_in_words(timing: Timing) -> list[str]:
    """The parts that come from the records."""
    return [text for part, text in _parts(timing).items() if part in timing.fitted]


def assumed_in_words(timing: Timing, calls_by_square: FloatArray) -> list[str]:
    """The parts that do not, and what plans take for granted about those that do."""
    assumed = [
        f"Not fitted to records: {text[0].lower()}{text[1:]}"
        for part, text in _parts(timing).items()
        if part not in timing.fitted
    ]
    if timing.unexplained_backup >= _WORTH_SAYING:
        assumed.append(
            f"When the nearest station's ambulances are out, {percent(timing.unexplained_backup, 0)} of "
            "its calls are still reached as fast as from there, presumably by a first responder or "
            "a crew that moved up, or because back-up has a quicker way than the driving times "
            "say. Plans assume the same at new stations and with other fleets."
        )
    if timing.load_dependence >= _WORTH_SAYING:
        assumed.append(
            f"With half the fleet out, a further {percent(timing.load_dependence / 4, 0)} of calls are held "
            "up, wherever they are. Plans assume that this follows the share of the fleet that is "
            "out, so that more ambulances ease it and fewer make it worse."
        )
    roving = np.average(timing.by_square(len(calls_by_square))[1], weights=calls_by_square)
    if roving >= _WORTH_SAYING:
        assumed.append(
            f"For {percent(roving, 0)} of calls some unit that is not at a listed station is about "
            f"{minutes(timing.off_station_response.mean)} away, on the road or at an unlisted base. Plans assume "
            "that it stays there."
        )
    if _slope(timing) < _FLAT_SLOPE:
        assumed.append(
            "Recorded drives hardly grow with distance from a station, so moving one will show "
            "little effect. Check the stations' positions."
        )
    return assumed


def _parts(timing: Timing) -> dict[str, str]:
    factor = timing.travel_factor_by_hour[12]
    start = (
        f"{minutes(timing.fixed_travel_seconds)} plus " if timing.fixed_travel_seconds >= 3 else ""
    )
    held = f" {percent(timing.outlier_probability)} are held up for about {minutes(timing.outlier_delay.mean)}."
    spread = np.mean([each.sd / each.mean for each in timing.travel_factor_by_hour])
    return {
        "pre_travel": f"Departure follows {minutes(timing.pre_travel_delay.mean)} after the clock starts.",
        "travel": f"A drive takes {start}{percent(_slope(timing), 0)} of the road time, "
        f"give or take {percent(float(spread), 0)} ({_FAMILIES.get(factor.family, factor.family)})."
        f"{held if timing.outlier_probability else ''}",
        "service": f"A call takes a further {minutes(timing.service_time.mean)} after arrival.",
    }


def _slope(timing: Timing) -> float:
    factor = np.mean([factor.mean for factor in timing.travel_factor_by_hour])
    return float(timing.deterministic_slope + timing.stochastic_slope * factor)
