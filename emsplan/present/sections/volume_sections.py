"""Demand in the records, and how busy it kept the units."""

import calendar
from collections.abc import Sequence

from emsplan._util.wording import counted, percent
from emsplan.monitor.performance import Performance
from emsplan.monitor.unit_hours import Basis, Proportion, UnitHours
from emsplan.present.chart_drawings import HeatMap
from emsplan.present.document import (
    SHARE,
    TENTHS,
    WHOLE,
    Block,
    Column,
    Figure,
    Media,
    Number,
    Section,
    Style,
    Table,
    Text,
    column,
)
from emsplan.present.words import performance_text as words

_IN_DETAIL: Media = ("page", "workbook")
_BUSIEST = 5
_HOURS_ARE: dict[Basis, str] = {
    "duty": "On duty, estimated",
    "clock": "Around the clock",
    "plan": "As in today's plan",
}


def demand_section(performance: Performance) -> Section:
    """Calls a day and their trend, by weekday and hour, and by month."""
    demand, days = performance.demand, tuple(calendar.day_abbr)
    hours, months = tuple(f"{hour:02}" for hour in range(24)), demand.months
    by_hour = [
        column("Hour", [f"{hour}:00" for hour in hours]),
        *(column(day, rate, Style(2)) for day, rate in zip(days, demand.per_hour, strict=True)),
    ]
    by_month = [
        column("Month", [each.month.name for each in months]),
        column("Calls", [each.calls for each in months], WHOLE),
        column("Days observed", [each.month.days for each in months], TENTHS),
        column("Calls a day", [each.per_day for each in months], TENTHS),
    ]
    chart = HeatMap("Calls an hour", days, hours, demand.per_hour)
    blocks: list[Block] = [
        Text(words.demand_in_words(performance)),
        Figure(chart, media=("page", "report")),
        Table("Calls an hour", by_hour, "Calls for each hour observed", _IN_DETAIL),
        Table("Calls by month", by_month, media=_IN_DETAIL),
    ]
    return Section("Demand", blocks, "Recorded demand")


def busy_section(performance: Performance) -> Section:
    """Unit-hour utilisation, overlapping calls and the first-due station's share."""
    found = performance.workload
    sentences = []
    if every := found.ambulances:
        sentences.append(
            f"The ambulances were on calls for {percent(every.utilisation, 0)} of "
            f"{words.BASES[every.basis]}. That rests on {counted(every.jobs, 'job')}"
            + " of all priorities" * bool(performance.standard)
            + f", and leaves out {every.untimed:,} with no end on record" * bool(every.untimed)
            + "."
        )
    for share, sentence, why in (
        (found.overlapping, "At least one ambulance was busy with an earlier call at {}.", ""),
        (
            found.overlapping_in_area,
            "The earlier call lay in the same station's area at {}.",
            "with no position",
        ),
        (found.first_due, "The nearest station answered {}.", "with no position or known station"),
    ):
        if share:
            sentences.append(sentence.format(words.proportion_in_words(share, why)))
    areas = [
        column("Station area", [each.station for each in found.areas]),
        column("Calls", [each.calls for each in found.areas], WHOLE),
        *[_shares("Overlapping", [e.overlapping for e in found.areas])] * bool(found.overlapping),
    ]
    if found.first_due:
        answered = [each.answered for each in found.areas]
        areas += [
            _shares("Answered by its station", answered),
            column("Station not known", [each.left_out for each in answered], WHOLE),
        ]
    busiest = [each for each in found.units if each.jobs][:_BUSIEST]
    around_the_clock = (
        "For a unit whose duty the records do not show, utilisation is over all hours of the "
        "period."
    ) * any(each.basis == "clock" for each in found.units)
    blocks: list[Block] = [
        *map(Text, sentences),
        Table("", _unit_columns(busiest), "The busiest units", ("terminal",)),
        Table("Recorded utilisation", _unit_columns(found.units), media=_IN_DETAIL),
        Text(around_the_clock, "note", _IN_DETAIL),
        Table("First-due areas", areas, media=_IN_DETAIL),
    ]
    return Section("How busy the units were", blocks, "Recorded workload")


def _unit_columns(units: Sequence[UnitHours]) -> list[Column]:
    return [
        column("Unit", [each.unit for each in units]),
        column("Vehicle type", [each.vehicle for each in units]),
        Column("Utilisation", [_marked(each.utilisation, each.few) for each in units]),
        column("Jobs", [each.jobs for each in units], WHOLE),
        column("Jobs with no end", [each.untimed for each in units], WHOLE, _IN_DETAIL),
        column("Busy hours", [each.busy for each in units], WHOLE),
        column("Hours", [each.hours for each in units], WHOLE),
        column("The hours are", [_HOURS_ARE[each.basis] for each in units]),
        column("Few jobs", ["yes" * each.few for each in units], media=("workbook",)),
    ]


def _shares(heading: str, shares: Sequence[Proportion]) -> Column:
    return Column(heading, [_marked(each.share, each.few) for each in shares])


def _marked(share: float, few: bool) -> Number:
    return Number(share, SHARE, SHARE.text(share) + words.FEW * few)
