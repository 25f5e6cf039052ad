"""The service's recorded performance under its standards, and the order of all such sections.

Each section has a sentence, then any chart, then its tables. A page can put the tables one click
away. `counting_section` holds what is said once for all of them.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from emsplan._util.wording import counted, upper_first
from emsplan.model import Study
from emsplan.model.site_names import OUTSIDE
from emsplan.monitor.achievement import Achieved, Achievement
from emsplan.monitor.interval_tables import FEW_CALLS, Key
from emsplan.monitor.observation import month_before
from emsplan.monitor.performance import Performance
from emsplan.present.chart_drawings import Mark, bar_chart, line_chart
from emsplan.present.document import (
    EVERYWHERE,
    TO_READ,
    WHOLE,
    Block,
    Column,
    Figure,
    Media,
    Section,
    Table,
    Text,
    column,
)
from emsplan.present.sections.interval_sections import interval_section, parts_section
from emsplan.present.sections.volume_sections import busy_section, demand_section
from emsplan.present.units import units_of
from emsplan.present.words import performance_text as words
from emsplan.present.words.simulation_gap_text import exact_clock_in_words, why_simulated_in_words
from emsplan.simulate import Outcome

_DRAWN: Media = ("page", "report")
_ON_PAGE: Media = ("page",)
_IN_WORKBOOK: Media = ("workbook",)
_IN_DETAIL: Media = ("page", "workbook")
_MONTHS_PRINTED, _WORST = 13, 8


def performance_sections(performance: Performance) -> list[Section]:
    """All sections but the times by a key."""
    return [
        finding_section(performance),
        achievement_section(performance),
        months_section(performance),
        parts_section(performance),
        areas_section(performance),
        busy_section(performance),
        demand_section(performance),
        counting_section(performance),
    ]


def performance_sheets(performance: Performance, by: tuple[Key, ...] = ()) -> list[Section]:
    """What a workbook has besides `recorded_section`, with the times by each key and by `by`."""
    tables = dict.fromkeys([*[by] * bool(by), *((key,) for key in performance.keys)])
    sections = [
        *(each(performance) for each in (months_section, areas_section, parts_section)),
        *(interval_section(performance, each) for each in tables),
        busy_section(performance),
        demand_section(performance),
    ]
    return [
        replace(section, blocks=[replace(e, media=_IN_WORKBOOK) for e in section.shown("workbook")])
        for section in sections
    ]


def finding_section(performance: Performance) -> Section:
    """The leading standard's figure, against its target and earlier months."""
    basis = [words.basis_in_words(performance.leading)]
    if performance.month:
        study = performance.study.for_standard(performance.leading.standard)
        basis.append(exact_clock_in_words(study, performance.month))
    blocks = [
        Text(f"{words.verdict(performance)} {words.earlier_in_words(performance)}".strip()),
        Text(" ".join(filter(None, basis)), "note"),
    ]
    return Section(words.finding(performance), blocks, "Recorded performance", answer=True)


def counting_section(performance: Performance, *, of_standards: bool = True) -> Section:
    """The rule for late calls, the resolution of the stamps and the mark for few calls."""
    rules = " ".join(words.counting_in_words(performance))
    notes = rules if of_standards else words.stamps_in_words(performance.study), words.FEW_MEANS
    title = "How calls are counted" * of_standards
    return Section(title, [Text(each, "note") for each in notes], "Counting")


def recorded_section(performance: Performance, today: Outcome | None = None) -> Section:
    """The recorded performance in short, beside figures that are simulated.

    Given the outcome of `today`'s plan, it says why plans are compared from that.
    """
    if not any(each.overall.calls for each in performance.standards):
        return Section("", [])
    several = len(performance.standards) > 1
    table = _standards_table(performance, performance.standards, "Recorded standards")
    notes = [words.basis_in_words(performance.leading), *words.counting_in_words(performance)]
    is_known = bool(performance.leading.overall.calls)
    blocks: list[Block] = [
        Text(f"{words.finding(performance)}. {words.verdict(performance)}"),
        replace(table, media=EVERYWHERE if several else _IN_WORKBOOK),
        Text(why_simulated_in_words(performance, today) if today and is_known else ""),
        Text(" ".join(notes), "note"),
        Text(words.FEW_MEANS * any(each.overall.few for each in performance.standards), "note"),
    ]
    return Section("Today, in the records", blocks, "Recorded performance")


def achievement_section(performance: Performance, most: int | None = None) -> Section:
    """Each standard against its target. Of more than `most`, the missed ones are listed first."""
    every = performance.standards

    def precedence(each: Achievement) -> tuple[bool, ...]:
        found = each.overall
        return each is not performance.leading, not found.calls, each.meets(found), found.few

    first = sorted(every, key=precedence)[:most]
    table = _standards_table(performance, [e for e in every if e in first], "Recorded standards")
    rest = (
        f"These are {len(first)} of the {len(every)} standards, with missed ones chosen first. "
        "The workbook has them all."
    )
    return Section("Standards", [table, Text(rest * (len(first) < len(every)), "note")])


def months_section(performance: Performance, most: int | None = None) -> Section:
    """The leading standard over the months up to any chosen one, or over the latest `most`."""
    study, leading = performance.study, performance.leading
    last = performance.month or leading.months[-1].name
    by_name = {each.name: each for each in leading.months if each.name <= last}
    calendar = np.arange(np.datetime64(min(by_name)), np.datetime64(last) + 1).astype(str).tolist()
    names = calendar[-most:] if most else calendar
    known = [by_name[name] for name in names if name in by_name and by_name[name].calls]
    part = {each.month.name for each in performance.demand.months if not each.month.is_complete}
    tables = _tables(performance, "Month", [each.months for each in performance.standards])
    if len(known) < 2:
        return Section("", tables[1:])
    marks = [
        replace(mark, unsure=mark.unsure or name in part)
        for name in names
        for mark in [_mark(study, leading, by_name.get(name), words.month_name(name, short=True))]
    ]
    met = sum(map(leading.meets, known))
    span = f"the last {len(known)}" if len(names) < len(calendar) else f"the {len(known)}"
    legend = "The upright lines are 95 % confidence intervals."
    legend += " A hollow dot is an incomplete month, or one with few calls." * any(
        each.unsure for each in marks
    )
    latest = known[-_MONTHS_PRINTED:]
    caption = f"The last {len(latest)} months" * (len(latest) < len(known))
    blocks: list[Block] = [
        Text(f"The target was met in {met or 'none'} of {span} months."),
        Figure(line_chart(_axis_title(study, leading), marks, _target(leading)), "", _DRAWN),
        Text(legend, "note", _DRAWN),
        Table("", _columns(performance, leading, "Month", latest), caption, ("terminal",)),
        *tables,
    ]
    return Section("Month by month", blocks)


def areas_section(performance: Performance, most: int = _WORST) -> Section:
    """The leading standard by district, or by station area. The chart has the `most` worst."""
    study, leading = performance.study, performance.leading
    heading = words.key_name(performance, "district")
    tables = _tables(performance, heading, [each.areas for each in performance.standards])
    known = [each for each in leading.areas if each.calls]
    if len(known) < 2:
        return Section("", tables[1:])
    noun, worst = heading.lower(), known[:most]
    misses = [not leading.meets(each) for each in known if each.name != OUTSIDE]
    sentence = f"The target was missed in {sum(misses) or 'none'} of {counted(len(misses), noun)}."
    if not worst[0].few:
        figure = words.achieved_cell(study, leading, worst[0])
        enough = " with enough calls to judge" * any(each.few for each in known)
        sentence += f" The worst{enough} was {worst[0].name}, at {figure}."
    marks = [_mark(study, leading, each, each.name) for each in worst]
    marks = [
        replace(mark, text=f"{mark.text} of {each.calls:,}")
        for mark, each in zip(marks, worst, strict=True)
    ]
    among = f" of those with at least {FEW_CALLS} calls" * (known[-1].few and not worst[-1].few)
    notes = [
        f"These are the worst {len(worst)}{among}." * (len(worst) < len(known)),
        "Those with few calls come after the others." * (worst[-1].few and not worst[0].few),
        words.areas_in_words(performance),
    ]
    blocks: list[Block] = [
        Text(sentence),
        Figure(bar_chart(_axis_title(study, leading), marks, _target(leading)), "", _DRAWN),
        Table("", _columns(performance, leading, heading, worst), media=("terminal",)),
        Text(" ".join(filter(None, notes)), "note", TO_READ),
        Text(words.areas_in_words(performance), "note", _IN_WORKBOOK),
        *tables,
    ]
    return Section(f"By {noun}", blocks, f"By {noun}")


def _standards_table(performance: Performance, listed: Sequence[Achievement], name: str) -> Table:
    study, month = performance.study, performance.month
    found = [(each, each.overall) for each in listed]
    figure, *rest = _figure_columns(study, found)
    earlier = [
        Column(
            words.month_name(other, short=True),
            [words.achieved_cell(study, each, each.in_month(other)) for each in listed],
        )
        for other in ([month_before(month, 1), month_before(month, 12)] if month else [])
        if any(each.in_month(other) for each in listed)
    ]
    results = [
        ("Met" if each.meets(each.overall) else "Missed") if each.overall.calls else "No figure"
        for each in listed
    ]
    columns = [
        column("Standard", [_name(study, each) for each in listed]),
        column("Result", results),
        replace(figure, heading=words.month_name(month, short=True) if month else "Recorded"),
        *rest,
        *earlier,
    ]
    return Table(name, columns)


def _tables(
    performance: Performance, heading: str, groups: Sequence[Sequence[Achieved]]
) -> list[Table]:
    """The leading standard's table for a page, and that of all standards for a workbook."""
    study, leading = performance.study, performance.leading
    pairs = list(zip(performance.standards, groups, strict=True))
    own = next(group for each, group in pairs if each is leading)
    rows = [(each, found) for each, group in pairs for found in group]
    columns = [
        column("Standard", [_name(study, each) for each, _ in rows]),
        column(heading, [found.name for _, found in rows]),
        *_figure_columns(study, rows),
    ]
    name = f"Standards by {heading.lower()}"
    return [
        Table(name, _columns(performance, leading, heading, own), media=_ON_PAGE),
        Table(name, columns, media=_IN_WORKBOOK),
    ]


def _columns(
    performance: Performance, achievement: Achievement, heading: str, rows: Sequence[Achieved]
) -> list[Column]:
    study = performance.study
    figure, *rest = _figure_columns(study, [(achievement, each) for each in rows])
    names = [each.name for each in rows]
    if heading == "Month":
        part = {e.month.name for e in performance.demand.months if not e.month.is_complete}
        names = [name + " (incomplete)" * (name in part) for name in names]
    name = units_of(study, achievement.standard).name
    return [column(heading, names), replace(figure, heading=name), *rest]


def _figure_columns(study: Study, rows: Sequence[tuple[Achievement, Achieved]]) -> list[Column]:
    units = {each.standard: units_of(study, each.standard) for each, _ in rows}
    lows = [units[each.standard].cell(found.low) for each, found in rows]
    highs = [units[each.standard].cell(found.high) for each, found in rows]
    ranges = [
        replace(low, shown=f"{low.style.bare(low.value)} to {high}" * math.isfinite(low.value))
        for low, high in zip(lows, highs, strict=True)
    ]
    left_out = [found.untimed + found.unreached * each.standard.is_mean for each, found in rows]
    return [
        Column("Recorded", [words.achieved_cell(study, *row) for row in rows]),
        Column("95 % interval", ranges, TO_READ),
        Column("95 % interval, from", lows, _IN_WORKBOOK),
        Column("95 % interval, to", highs, _IN_WORKBOOK),
        column("Calls", [found.calls for _, found in rows], WHOLE),
        column("Late", [found.late for _, found in rows], WHOLE, _IN_DETAIL),
        column("Not reached", [found.unreached for _, found in rows], WHOLE, _IN_WORKBOOK),
        column("Left out", left_out, WHOLE),
        column("Few calls", ["yes" * found.few for _, found in rows], media=_IN_WORKBOOK),
    ]


def _name(study: Study, achievement: Achievement) -> str:
    return upper_first(units_of(study, achievement.standard).standard_name)


def _mark(study: Study, achievement: Achievement, found: Achieved | None, label: str) -> Mark:
    if not (found and found.calls):
        return Mark(label, math.nan)
    value, low, high = (_drawn(achievement, e) for e in (found.figure, found.low, found.high))
    text = str(words.achieved_cell(study, achievement, found))
    return Mark(label, value, text, low, high, found.few, not achievement.meets(found))


def _drawn(achievement: Achievement, figure: float) -> float:
    return figure / 60 if achievement.standard.is_mean else 100 * figure


def _target(achievement: Achievement) -> float:
    standard = achievement.standard
    return _drawn(achievement, standard.target or standard.threshold_seconds)


def _axis_title(study: Study, achievement: Achievement) -> str:
    title = units_of(study, achievement.standard).axis_title
    return title if achievement.standard.is_mean else f"{title}, %"
