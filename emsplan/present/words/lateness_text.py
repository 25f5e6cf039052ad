"""Why today's calls are late, in sentences, tables and JSON."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from emsplan._util.arrays import FloatArray
from emsplan._util.wording import counted, date, listed, minutes, percent, upper_first
from emsplan.present.units import shares_of
from emsplan.questions.lateness import CAUSES, OTHER_SLOWS, Cause, Lateness

_SOURCES = {"records": "In the records", "simulation": "In simulation"}


def cause_names(lateness: Lateness) -> dict[Cause, str]:
    """Each names the stages that it holds. A posted fleet has no station that could be out."""
    reference, posted = lateness.reference, lateness.study.timing.posting
    return {
        "too_far": f"too far from any {'post' if posted else 'station'}",
        "ambulances_out": "no ambulance free nearby" if posted else "nearest ambulances out",
        "slow_start": f"slow {_stages(reference.stages)}",
        "slow_drive": f"slow {_stages([*reference.in_drive, 'drive'])}",
        "slow_call_handling": "slow call handling",
        "slow_turnout": "slow turnout",
    }


def cause_meanings(lateness: Lateness) -> dict[Cause, str]:
    """What each cause is measured against."""
    reference, roster = lateness.reference, lateness.study.today.shifts
    start = reference.pre_travel_seconds - reference.assumed_seconds
    handling, turnout = reference.stage_seconds or (start, start)
    far = f"The usual drive from the nearest {'staffed ' * bool(roster)}station"
    out = "One came from farther away, or none was free"
    if lateness.study.timing.posting:
        far = "Even with all ambulances free, the usual drive from the nearest post"
        out = "The nearest post was empty, as crews were on calls or still on their way"
    return {
        "too_far": f"{far} is over {minutes(reference.reach_seconds)}",
        "ambulances_out": out,
        "slow_start": f"Over {start:.0f} seconds{' together' * (len(reference.stages) > 1)}",
        "slow_drive": f"Over {percent(reference.slow - 1, 0)} longer than is usual for the trip",
        "slow_call_handling": f"Over {handling:.0f} seconds from the call to dispatch",
        "slow_turnout": f"Over {turnout:.0f} seconds from dispatch until the crew is under way",
    }


def main_cause_in_words(lateness: Lateness) -> str:
    """The largest cause, with no more certainty than there is."""
    source, main = _SOURCES[lateness.source], lateness.main_causes
    if not lateness.late_share:
        return f"{source}, no call is late."
    if not main:
        return f"{source}, too few calls are late to name a main cause."
    names, shares = cause_names(lateness), lateness.shares
    posted = lateness.study.timing.posting
    names |= {
        "too_far": f"distance from any {'post' if posted else 'station'}",
        "ambulances_out": "having no ambulance free nearby"
        if posted
        else "the nearest ambulances being out",
        "slow_drive": f"{'a ' * (not lateness.reference.in_drive)}{names['slow_drive']}",
    }
    parts = listed([f"{names[each]} ({percent(shares[each], 0)})" for each in main])
    text = f"{source}, the largest cause of late calls is {parts}"
    if len(main) > 1:
        text = f"{source}, the largest causes of late calls are {parts}, too close to rank"
    if "too_far" in main and (hidden := lateness.reference.in_drive):
        text += f", though slow {_stages(hidden)} on all calls would look the same"
    if lateness.depends_on_reference:
        text += ". With another limit for what counts as slow, another cause would come first"
    return f"{text}."


def basis_in_words(lateness: Lateness) -> str:
    """How many calls are late, and by which source."""
    late, units = lateness.a_year(lateness.calls.sum()), shares_of(lateness.study)
    text = (
        f"{_SOURCES[lateness.source]}, {percent(lateness.late_share)} of {units.calls} are not "
        f"reached within {units.limit}{units.by}, about {late:,.0f} a year."
    )
    if lateness.study.archive is not None and not lateness.study.forecast:
        first, last = map(date, lateness.study.calls.time[[0, -1]])
        text += f" That is over the period on which plans rest, from {first} to {last}."
    return text


def method_in_words(lateness: Lateness) -> list[str]:
    """The basis, how the calls are split, and what cannot be told."""
    names = cause_names(lateness)
    ranges = [f"{names[each]} {_range(*ends)}" for each, ends in lateness.share_ranges.items()]
    place = "post" if lateness.study.timing.posting else "station"
    least, most = (percent(each - 1, 0) for each in OTHER_SLOWS)
    return [
        basis_in_words(lateness),
        "A call with several causes is shared among them, by how often removing each would bring "
        f"it in time. The shares are no forecast of what an option gains: a nearer {place} also "
        "leaves more time to spare for a slow drive.",
        f"If slow meant anything from {least} to {most} longer than usual, the shares would be: "
        f"{'; '.join(ranges)}.",
        *limits_in_words(lateness),
    ]


def limits_in_words(lateness: Lateness) -> list[str]:
    """What this study's split cannot tell."""
    study, reference, lines = lateness.study, lateness.reference, []
    if reference.in_drive:
        lines.append(
            f"No time stamp sets {_stages(reference.in_drive)} apart from the drive, so "
            f"{reference.assumed_seconds:.0f} seconds are assumed. More than that counts as "
            "distance where it is usual, and as a slow drive where it is not."
        )
    if not study.objective.is_coverage:
        lines.append("Here a call counts as late if it takes longer than the standard's time.")
    if study.vehicles:
        lines.append(
            "A call is late if no vehicle that stops the clock is in time. The causes are those of "
            "the ambulance's response."
        )
    if study.standard.clock != "call":
        before = ["call_handling", *["turnout"] * (study.standard.clock == "departure")]
        lines.append(
            f"The clock starts at {study.standard.clock}, so {_stages(before)} is no cause."
        )
    if lateness.source == "simulation":
        parts = {"pre_travel": _stages(reference.stages), "travel": "driving times"}
        assumed = [text for part, text in parts.items() if text and part not in study.timing.fitted]
        assumed += ["today's table"] * study.timing.table_is_assumed
        why = "that takes an arrival time for most calls, and a model that fits them"
        if study.timing.posting:
            why = "they do not say where a posted ambulance set off"
        rest = f" The shares rest on what is assumed of {listed(assumed)}." * bool(assumed)
        cause = (
            "A future year has no records"
            if study.forecast
            else f"The records cannot be split: {why}"
        )
        lines.append(f"{cause}.{rest}")
        if reference.stage_seconds:
            lines.append("A slow start is shared between its two stages as in the records.")
        if "pre_travel" in study.timing.fitted and study.standard.overflow == "queue":
            lines.append("Any wait that the records hold before dispatch counts as call handling.")
        return lines
    if study.timing.knows_origins:
        lines.append("Where a farther station answered, the nearest counts as out, for any reason.")
    else:
        lines.append("Where each ambulance came from is estimated, by replaying the calls.")
    if study.calls.stamp_seconds > 1:
        lines.append("With times cut to the minute, each call's split is rough.")
    if lateness.incomplete:
        lines.append(
            f"For {counted(lateness.incomplete, 'late call')} the start of the drive is not "
            "recorded, and is taken to be the usual one."
        )
    return lines


def cause_table(lateness: Lateness) -> pd.DataFrame:
    """A row for each cause, the largest first."""
    names, meanings = cause_names(lateness), cause_meanings(lateness)
    rows = [
        (upper_first(names[each]), share, lateness.calls_a_year[each], meanings[each])
        for each, share in lateness.shares.items()
    ]
    columns = ["Cause", "Share of late calls", "Calls a year", "Meaning"]
    return pd.DataFrame(rows, index=list(lateness.causes), columns=columns)


def place_tables(lateness: Lateness) -> dict[str, pd.DataFrame]:
    """Late calls a year by district, square and hour, with a column for each cause."""
    names = cause_names(lateness)
    return {
        by: table.rename(columns=lambda cause: upper_first(names[cause]))
        for by, table in _yearly(lateness).items()
    }


def lateness_lines(lateness: Lateness) -> list[str]:
    """For the command line."""
    if not lateness.late_share:
        return []
    rows = [
        f"{percent(share, 0):>7} {calls:>7,.0f} a year  {name}. {meaning}."
        for name, share, calls, meaning in cause_table(lateness).itertuples(index=False)
    ]
    said = [basis_in_words(lateness), *limits_in_words(lateness)]
    return [f"Why late: {main_cause_in_words(lateness)}", *rows, " ".join(said)]


def lateness_facts(lateness: Lateness) -> dict[str, Any]:
    """The JSON key `late_by_cause`. It has `slow_start`, and the two stages under `by_stage`."""
    reference = lateness.reference
    return {
        "source": lateness.source,
        "late_share": lateness.late_share,
        **_split_facts(lateness.with_stages_together),
        "by_stage": _split_facts(lateness) if reference.stage_seconds else None,
        "reference": {
            "slow": reference.slow,
            "pre_travel_seconds": reference.pre_travel_seconds,
            "reach_seconds": reference.reach_seconds,
            "in_drive": list(reference.in_drive),
        },
        "limits": limits_in_words(lateness),
    }


def _split_facts(lateness: Lateness) -> dict[str, Any]:
    ranges = lateness.share_ranges
    return {
        "main_causes": list(lateness.main_causes),
        "depends_on_reference": lateness.depends_on_reference,
        "causes": {
            each: {
                "share": share,
                "share_low": ranges[each][0],
                "share_high": ranges[each][1],
                "calls_a_year": lateness.calls_a_year[each],
            }
            for each, share in lateness.shares.items()
        },
    } | {
        f"by_{by}": table.reset_index(names=by).to_dict("records")
        for by, table in _yearly(lateness).items()
    }


def _yearly(lateness: Lateness) -> dict[str, pd.DataFrame]:
    """Places without a late call are left out."""

    def table(calls: FloatArray, index: Sequence[str] | range) -> pd.DataFrame:
        yearly = pd.DataFrame(calls * lateness.a_year(1), index=list(index), columns=list(CAUSES))
        return yearly[list(lateness.causes)]

    study = lateness.study
    districts = table(lateness.by_district, study.districts.names if study.districts else ())
    squares = table(lateness.by_square, study.grid.names)
    return {
        "district": districts[districts.sum(axis=1) > 0],
        "square": squares[squares.sum(axis=1) > 0],
        "hour": table(lateness.by_hour, range(24)),
    }


def _range(low: float, high: float) -> str:
    return f"{100 * low:.0f} to " * (percent(low, 0) != percent(high, 0)) + percent(high, 0)


def _stages(stages: Sequence[str]) -> str:
    """For example "call handling, turnout or drive"."""
    return listed([each.replace("_", " ") for each in stages]).replace(" and ", " or ")
