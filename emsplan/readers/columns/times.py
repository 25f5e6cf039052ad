"""Which columns give the time of the call and its later stages.

A heading proposes a column, and the cells have to bear it out: the time of the call is spread
over the day and comes first, and each stage follows the one before within a usual time.
"""

from emsplan.readers.call_times import STAMPS
from emsplan.readers.cells.durations import (
    are_durations,
    named_unit,
    names_a_duration,
    plausible_units,
    span_of,
    speaks_of_time,
)
from emsplan.readers.columns.call_time import pick_call, pick_date
from emsplan.readers.columns.elapsed import pick_durations
from emsplan.readers.columns.headings import meanings, says, words
from emsplan.readers.columns.roles import Columns
from emsplan.readers.columns.stages import pick_stamps
from emsplan.readers.columns.time_cells import TimeColumn, time_column
from emsplan.readers.columns.transport import pick_transport


def pick_times(columns: Columns, duration_unit: str | None) -> None:
    """Give out the roles `received`, `date` and those of the stages."""
    found, doubtful = _time_columns(columns)
    clocks = [column for column in found.values() if column.kind != "date"]
    spans = {
        heading: span
        for heading in columns.sample
        if (span := span_of(heading))
        and (heading not in found or found[heading].kind == "clock")
        and _holds_durations(columns, heading)
    }
    call = pick_call(columns, found, [each for each in doubtful if each not in spans])
    if call is not None:
        if call.kind != "stamp":
            pick_date(columns, call, list(found.values()))
        stamps = pick_stamps(columns, call, clocks)
        free = {h: span for h, span in spans.items() if not (h in found and found[h].follows(call))}
        pick_durations(
            columns, {s: each.lag(call) for s, each in stamps.items()}, free, duration_unit
        )
        pick_transport(columns, call, stamps, clocks)
    columns.times += [
        heading
        for heading in columns.sample
        if heading in found
        or (heading in spans and plausible_units(columns.filled(heading), "", spans[heading].end))
        or (speaks_of_time(heading) and _holds_durations(columns, heading))
    ]


def _time_columns(columns: Columns) -> tuple[dict[str, TimeColumn], list[str]]:
    """The columns of dates and times, and the headings of those that may be durations instead."""
    chosen = {columns.chosen.get(role) for role in ("received", "date")}
    staged = chosen | {columns.chosen.get(stage) for stage in STAMPS}
    parts = {part for each in columns.sample if " + " in each for part in each.split(" + ")}
    found = {
        heading: column
        for heading, cells in columns.sample.items()
        if (heading in staged or heading not in parts)
        and (column := time_column(heading, cells, chosen=heading in staged))
    }
    several_days = any(column.day.nunique() > 2 for column in found.values())

    def is_time_of_day(column: TimeColumn) -> bool:
        others = [each for each in found.values() if each.kind != "date" and each is not column]
        if any(column.follows(each) and each.is_spread() for each in others):
            return True
        bare = bool(columns.filled(column.heading).str.isdecimal().all())
        if named_unit(column.heading) and " + " not in column.heading:
            return not bare and column.is_spread(strictly=True)
        if says("word.duration", column.heading) or meanings("duration", column.heading):
            return column.is_spread(strictly=True)
        if several_days or any(each.is_spread() for each in others):
            return column.is_spread(strictly=bare)
        return True

    local = {words(heading).replace("local", "").strip() for heading in found}
    doubtful = [
        heading
        for heading, column in found.items()
        if heading not in chosen and column.kind == "clock" and not is_time_of_day(column)
    ]
    sure = {
        heading: column
        for heading, column in found.items()
        if heading not in doubtful
        and (heading in staged or _without_utc(heading) not in local - {words(heading)})
    }
    return sure, [heading for heading in doubtful if ":" in columns.filled(heading).iloc[0]]


def _without_utc(heading: str) -> str:
    return " ".join(word for word in words(heading).split() if word not in ("utc", "gmt"))


def _holds_durations(columns: Columns, heading: str) -> bool:
    cells = columns.filled(heading)
    likely = names_a_duration(heading) or bool(cells.str.contains(r"\d[:']\d").any())
    return likely and are_durations(cells)
