"""The six recorded intervals: for all calls together, and by any keys."""

import math

import numpy as np

from emsplan._util.arrays import BoolArray, FloatArray
from emsplan._util.wording import UNKNOWN, listed
from emsplan.monitor.interval_tables import IntervalTable, Key
from emsplan.monitor.performance import Performance
from emsplan.monitor.recorded import RESPONSE
from emsplan.present.chart_drawings import Mark, bar_chart
from emsplan.present.document import (
    TO_READ,
    WHOLE,
    Block,
    Column,
    Figure,
    Number,
    Section,
    Table,
    Text,
    column,
)
from emsplan.present.words import performance_text as words

_LONGEST_SHEET_NAME = 31


def parts_section(performance: Performance) -> Section:
    """The mean and the 90th percentile of each interval, with the calls that each leaves out."""
    study, table = performance.study, performance.intervals()
    if not (names := table.recorded):
        return Section("", [])
    figures = [table.figures[name] for name in names]
    labels = [words.interval_name(study, name) for name in names]
    mean, p90, low, high, few, calls = (
        np.concatenate([getattr(each, field) for each in figures])
        for field in ("mean", "p90", "low", "high", "few", "calls")
    )
    columns = [
        column("Minutes and seconds", labels),
        _durations("Mean", mean, few),
        _durations("90th percentile", p90, few),
        _ranges(low, high),
        column("Calls", calls, WHOLE),
        column("Left out", table.calls[0] - calls, WHOLE),
    ]
    marks = [
        Mark(labels[at], p90[at] / 60, str(columns[2].cells[at]), unsure=bool(few[at]))
        for at, name in enumerate(names)
        if name in RESPONSE
    ]
    chart = Figure(bar_chart("90th percentile, minutes", marks), media=("page",))
    left_out = words.left_out_in_words(study, table)
    notes = [
        left_out.get("total", ""),
        "Each part leaves out the calls that lack one of its two stamps."
        * bool(left_out.keys() - {"total"}),
        words.unrecorded_in_words(study, table),
    ]
    blocks: list[Block] = [
        Text(words.parts_in_words(performance)),
        *[chart] * (len(marks) > 1),
        Table("Parts of the response", columns, media=TO_READ),
        _sheet(performance, table),
        Text(" ".join(filter(None, notes)), "note", TO_READ),
        *(Text(each, media=("workbook",)) for each in [*left_out.values(), notes[-1]]),
    ]
    return Section("The parts of the response", blocks, "Recorded times")


def interval_section(performance: Performance, by: tuple[Key, ...]) -> Section:
    """The 90th percentiles by these keys. A workbook has each with its mean, count and interval."""
    study, table = performance.study, performance.intervals(*by)
    columns = [*key_columns(performance, table), column("Calls", table.calls, WHOLE)]
    for name in table.recorded:
        each = table.figures[name]
        columns.append(_durations(words.interval_name(study, name), each.p90, each.few))
        if name == "total":
            columns += [_ranges(each.low, each.high), column("Timed calls", each.calls, WHOLE)]
    notes = [
        "A call counts once for each vehicle type, by the first of that type on scene."
        * ("vehicle" in by and "unit" not in by),
        "A call counts once for each unit that was sent to it." * ("unit" in by),
        words.areas_in_words(performance) * ("district" in by),
        *words.left_out_in_words(study, table).values(),
        words.unrecorded_in_words(study, table),
    ]
    calls = f"{words.calls_in_words(performance)} {words.period_in_words(performance)}"
    blocks: list[Block] = [
        Text(f"These are the 90th percentiles of {calls}, in minutes and seconds.", media=TO_READ),
        Table("Recorded times", columns, media=TO_READ),
        _sheet(performance, table),
        *(Text(each, "note") for each in notes),
    ]
    return Section(f"Times by {_by(performance, table)}", blocks)


def key_columns(performance: Performance, table: IntervalTable) -> list[Column]:
    """The keys of a table as text, with a name for what is unknown."""
    part = {each.month.name for each in performance.demand.months if not each.month.is_complete}

    def text(key: Key, value: object) -> str:
        if value is None:
            return words.UNKNOWN_KEY[key]
        if key == "month" and value in part:
            return f"{value} (incomplete)"
        return f"{value:02}:00" if key == "hour" else str(value)

    return [
        column(words.key_name(performance, key), [text(key, each) for each in table.keys[key]])
        for key in table.by
    ]


def _by(performance: Performance, table: IntervalTable) -> str:
    return listed([words.key_name(performance, key).lower() for key in table.by])


def _sheet(performance: Performance, table: IntervalTable) -> Table:
    """A row for each group and interval, in seconds."""
    names, groups = table.recorded, len(table.calls)

    def of_all(field: str) -> FloatArray:
        return np.array([getattr(table.figures[name], field) for name in names]).T.ravel()

    columns = [
        *(
            Column(each.heading, [cell for cell in each.cells for _ in names])
            for each in key_columns(performance, table)
        ),
        column("Interval", [words.interval_name(performance.study, e) for e in names] * groups),
        column("Calls", of_all("calls"), WHOLE),
        column("Left out", np.repeat(table.calls, len(names)) - of_all("calls"), WHOLE),
        column("Mean, seconds", of_all("mean"), WHOLE),
        column("90th percentile, seconds", of_all("p90"), WHOLE),
        column("95 % interval, from", of_all("low"), WHOLE),
        column("95 % interval, to", of_all("high"), WHOLE),
        column("Few calls", ["yes" if each else "" for each in of_all("few")]),
    ]
    name = f"Times by {_by(performance, table)}" if table.by else "Recorded times"
    name = name if len(name) <= _LONGEST_SHEET_NAME else f"Times by {len(table.by)} keys"
    return Table(name, columns, media=("workbook",))


def _durations(heading: str, seconds: FloatArray, few: BoolArray) -> Column:
    cells = zip(seconds.tolist(), few.tolist(), strict=True)
    return Column(heading, [Number(e, WHOLE, words.duration(e) + words.FEW * f) for e, f in cells])


def _ranges(lows: FloatArray, highs: FloatArray) -> Column:
    def text(low: float, high: float) -> str:
        if math.isfinite(high):
            return f"{words.duration(low)} to {words.duration(high)}"
        return f"{words.duration(low)} or more" if math.isfinite(low) else UNKNOWN

    cells = [Number(low, WHOLE, text(low, high)) for low, high in zip(lows, highs, strict=True)]
    return Column("95 % interval", cells)
