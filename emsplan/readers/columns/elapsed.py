"""Which columns give a stage as a duration, from where it counts and in which unit."""

import pandas as pd

from emsplan._util.wording import listed
from emsplan.errors import Question
from emsplan.readers.call_times import ORDER, STAGES
from emsplan.readers.cells.durations import (
    DURATION_UNITS,
    Duration,
    Span,
    are_durations,
    named_unit,
    parse_durations,
    plausible_units,
)
from emsplan.readers.columns.roles import Columns, quoted
from emsplan.readers.columns.time_cells import NEARLY_AS_FULL

_ENOUGH_TO_VARY = 30
_SAME_SECONDS = 30


def pick_durations(
    columns: Columns, stamped: dict[str, pd.Series], spans: dict[str, Span], given_unit: str | None
) -> None:
    """Read from durations each stage that has no stamps, or far fewer of them.

    `stamped` has the seconds after the call of the stages that have stamps, and `spans` what the
    headings of the columns of durations say.
    """
    rows = next(iter(columns.sample.values())).index
    elapsed = {"received": pd.Series(0.0, index=rows)}
    for stage in STAGES:
        heading = None if stage in stamped else columns.chosen.get(stage)
        if stage not in columns.by_user:
            least = len(stamped.get(stage, ())) / NEARLY_AS_FULL
            heading = _guess(columns, stage, spans, least, sent=len(elapsed) > 1)
        if heading and are_durations(columns.filled(heading)):
            unit = _unit(columns, heading, stage, given_unit)
            seconds = parse_durations(columns.sample[heading], unit)
            span = spans.get(heading) or Span("received", stage)
            drives = [h for h, each in spans.items() if each.start == "en_route" and h != heading]
            start = _start(span, seconds, elapsed, [_seconds(columns, h, stage) for h in drives])
            columns.chosen[stage], columns.durations[stage] = heading, Duration(start, unit)
            elapsed[stage] = elapsed[start] + seconds
        elif stage in stamped:
            elapsed[stage] = stamped[stage]


def _guess(
    columns: Columns, stage: str, spans: dict[str, Span], least: float, *, sent: bool
) -> str | None:
    """The column with more than `least` values that best gives the stage.

    `sent` says that an earlier stage is known, from which a driving time can count.
    """
    likely = {}
    for heading, span in spans.items():
        if span.end != stage or not columns.is_free(heading):
            continue
        cells = columns.filled(heading)
        units = plausible_units(cells, heading, stage)
        filled = parse_durations(columns.sample[heading], "days") > 0
        stated = bool(named_unit(heading)) or cells.str.contains(":").any()
        varied = cells.nunique() > 3 or (stated and len(cells) < _ENOUGH_TO_VARY)
        # A drive alone leaves out the time before it, and would flatter the response.
        anchored = span.start != "en_route" or sent
        sure = len(units) == 1 or named_unit(heading) in units
        if filled.sum() > least and anchored and (units and varied if stage == "arrived" else sure):
            likely[heading] = (filled.mean() < 0.5, ORDER.index(span.start), span.rank)
    if not likely:
        return None
    best, *others = sorted(likely, key=likely.__getitem__)
    tied = [each for each in others if likely[each] == likely[best]]
    if rivals := [each for each in tied if not _alike(columns, each, best, stage)]:
        cause = f"{columns.name}: {listed(quoted([best, *rivals]))} could each be meant."
        columns.ask(stage, cause, [best, *rivals], optional=True)
    return best


def _unit(columns: Columns, heading: str, stage: str, given: str | None) -> str:
    """The unit that heading and size agree on, else the user's, else a question."""
    cells, named = columns.filled(heading), named_unit(heading)
    units = plausible_units(cells, heading, stage)
    if cells.str.contains(":").any():
        return units[0] if units else "h:mm:ss"
    if named in units or (len(units) == 1 and (not (named or given) or "m.ss" in units)):
        return units[0]
    if not given and not columns.question:
        columns.question = Question(
            f"{columns.name}: '{heading}' has values such as {', '.join(cells[:3])}. Are they "
            "seconds or minutes?",
            "duration_unit",
            {each: each for each in DURATION_UNITS},
        )
    return given or "seconds"


def _start(
    span: Span, seconds: pd.Series, elapsed: dict[str, pd.Series], drives: list[pd.Series]
) -> str:
    """The stage that a duration counts from: the latest known one up to that in its heading.

    It counts from dispatch, not from the call, if it would otherwise end before the previous stage,
    or if it equals turnout plus one of the `drives`.
    """
    *_, start = (each for each in elapsed if ORDER.index(each) <= ORDER.index(span.start))
    if start != "received" or "dispatched" not in elapsed or span.end == "cleared":
        return start
    *_, previous = elapsed.values()
    too_short = (seconds[seconds > 0] - previous).dropna().lt(0).mean() > 0.1
    turnout = previous - elapsed["dispatched"]
    adds_up = any((seconds - turnout - drive).abs().median() <= 2 for drive in drives)
    return "dispatched" if too_short or adds_up else start


def _seconds(columns: Columns, heading: str, stage: str) -> pd.Series:
    units = plausible_units(columns.filled(heading), heading, stage)
    return parse_durations(columns.sample[heading], units[0] if units else "seconds")


def _alike(columns: Columns, first: str, second: str, stage: str) -> bool:
    difference = _seconds(columns, first, stage) - _seconds(columns, second, stage)
    return bool(difference.abs().median() <= _SAME_SECONDS)
