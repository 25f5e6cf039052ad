"""Which columns give a stage as a duration, from where it counts and in which unit."""

import pandas as pd

from emsplan.errors import Question
from emsplan.ingest.durations import (
    DURATION_UNITS,
    Duration,
    Span,
    named_unit,
    parse_durations,
    plausible_units,
)
from emsplan.ingest.roles import Columns, quoted
from emsplan.ingest.time_cells import NEARLY_AS_FULL, ORDER, TimeColumn
from emsplan.wording import listed

_ENOUGH_TO_VARY = 30


def pick_duration(
    columns: Columns,
    stage: str,
    call: TimeColumn,
    stamps: dict[str, TimeColumn],
    spans: dict[str, Span],
    given_unit: str | None,
) -> None:
    """Read a stage from durations, where it has no stamps or far fewer of them."""
    chosen = columns.chosen.get(stage)
    earlier = [each for each in ORDER[: ORDER.index(stage)] if columns.chosen.get(each)]
    if chosen and stage not in stamps:
        if parse_durations(columns.filled(chosen), "seconds").notna().mean() > 0.5:
            span = spans.get(chosen) or Span("received", stage)
            _take_duration(columns, stage, chosen, span, earlier, call, stamps, given_unit)
        return
    if stage in columns.by_user:
        return
    least = stamps[stage].filled / NEARLY_AS_FULL if stage in stamps else 0
    likely = {}
    for heading, span in spans.items():
        cells = columns.filled(heading)
        if span.end != stage or not columns.is_free(heading):
            continue
        units = plausible_units(cells, heading, stage)
        filled = (parse_durations(columns.sample[heading], "days") > 0).mean()
        stated = bool(named_unit(heading)) or cells.str.contains(":").any()
        varied = cells.nunique() > 3 or (stated and len(cells) < _ENOUGH_TO_VARY)
        # A drive alone leaves out the time before it, and would flatter the response.
        anchored = span.start != "en_route" or len(earlier) > 1
        sure = len(units) == 1 or named_unit(heading) in units
        if filled > least and anchored and (units and varied if stage == "arrived" else sure):
            likely[heading] = (filled < 0.5, ORDER.index(span.start), span.rank)
    if not likely:
        return
    best, *others = sorted(likely, key=likely.__getitem__)
    if rivals := [each for each in others if likely[each] == likely[best]]:
        seconds = {each: _seconds(columns, each, stage) for each in (best, *rivals)}
        if rivals := [r for r in rivals if (seconds[r] - seconds[best]).abs().median() > 30]:
            cause = f"{columns.name}: {listed(quoted([best, *rivals]))} could each be meant."
            columns.ask(stage, cause, [best, *rivals], optional=True)
    columns.chosen[stage] = best
    stamps.pop(stage, None)
    _take_duration(columns, stage, best, spans[best], earlier, call, stamps, given_unit)


def _seconds(columns: Columns, heading: str, stage: str) -> pd.Series:
    unit = plausible_units(columns.filled(heading), heading, stage)[0]
    return parse_durations(columns.sample[heading], unit)


def _take_duration(
    columns: Columns,
    stage: str,
    heading: str,
    span: Span,
    earlier: list[str],
    call: TimeColumn,
    stamps: dict[str, TimeColumn],
    given_unit: str | None,
) -> None:
    cells, named = columns.filled(heading), named_unit(heading)
    units = plausible_units(cells, heading, stage)
    if cells.str.contains(":").any():
        unit = units[0] if units else "h:mm:ss"
    elif named in units or (len(units) == 1 and not named and not given_unit):
        unit = units[0]
    elif given_unit:
        unit = given_unit
    else:
        unit, median = "seconds", parse_durations(cells, "minutes").median() / 60
        columns.question = columns.question or Question(
            f"{columns.name}: the values of '{heading}' lie around {median:g}. Are they seconds "
            "or minutes?",
            "duration_unit",
            {each: each for each in DURATION_UNITS},
        )
    start = [each for each in earlier if ORDER.index(each) <= ORDER.index(span.start)][-1]
    if start == "received" and stage == "arrived" and "dispatched" in stamps:
        # Counted from the call, it must not end before the unit has set out.
        set_out = stamps.get("en_route", stamps["dispatched"]).lag(call)
        left = (parse_durations(cells[cells != "0"], unit) - set_out).dropna()
        start = "dispatched" if (left < 0).mean() > 0.1 else start
    columns.durations[stage] = Duration(start, unit)
