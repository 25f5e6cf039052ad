"""The service's recorded performance, in sentences."""

import calendar
import math
from dataclasses import replace

import numpy as np

from emsplan._util.wording import UNKNOWN, counted, date, listed, percent, upper_first
from emsplan.model import Study
from emsplan.monitor.achievement import Achieved, Achievement
from emsplan.monitor.call_volume import Growth
from emsplan.monitor.interval_tables import FEW_CALLS, IntervalTable, Key, Reason
from emsplan.monitor.observation import month_before
from emsplan.monitor.performance import Performance
from emsplan.monitor.recorded import Interval, records_transport
from emsplan.monitor.unit_hours import Basis, Proportion
from emsplan.present.document import Number
from emsplan.present.units import units_of

FEW = "*"
FEW_MEANS = f"A star ({FEW}) marks a figure that rests on fewer than {FEW_CALLS} calls."
THE_RULE = (
    "A call that got no ambulance while at least two thirds of them were out counts as late, and "
    "any other call without an arrival time is left out."
)
UNKNOWN_KEY: dict[Key, str] = {
    "priority": "No priority",
    "district": "No position",
    "vehicle": "No vehicle type",
    "unit": "No unit",
    "hospital": "No hospital",
}
BASES: dict[Basis, str] = {
    "duty": "hours on duty, as estimated from each unit's jobs",
    "clock": "all hours of the period, as the records do not show when it was on duty",
    "plan": "the hours of today's plan, as the records do not show who was on duty",
}
_INTERVALS: dict[Interval, str] = {
    "call_handling": "Call handling",
    "turnout": "Turnout",
    "travel": "Travel",
    "total": "Total response",
    "on_scene": "On scene",
    "handover": "Handover",
}
_REASONS: dict[Reason, str] = {
    "not_sent": "with no vehicle on record",
    "not_transported": "with no transport",
    "no_arrival": "with no arrival",
    "no_ambulance": "with no ambulance on scene",
    "no_stamp": "with a stamp missing",
}


def month_name(month: str, *, short: bool = False) -> str:
    """2024-03 reads March 2024, or Mar 2024."""
    names = calendar.month_abbr if short else calendar.month_name
    return f"{names[int(month[5:])]} {month[:4]}"


def duration(seconds: float) -> str:
    """486 reads 8:06."""
    return "{}:{:02}".format(*divmod(round(seconds), 60)) if math.isfinite(seconds) else UNKNOWN


def interval_name(study: Study, interval: Interval) -> str:
    """For example "Turnout". Without times of transport, time on scene has another name."""
    until_free = interval == "on_scene" and not records_transport(study)
    return "Arrival until free" if until_free else _INTERVALS[interval]


def key_name(performance: Performance, key: Key) -> str:
    """A key as a heading."""
    if key == "district" and performance.area_kind == "stations":
        return "Station area"
    return "Vehicle type" if key == "vehicle" else upper_first(key)


def period_in_words(performance: Performance) -> str:
    """For example "in May 2024" or "from 1 Jan 2024 to 31 May 2024"."""
    if performance.month:
        return f"in {month_name(performance.month)}"
    return "from {} to {}".format(*map(date, performance.dates))


def calls_in_words(performance: Performance) -> str:
    """For example "4,100 calls of all priorities" or "300 priority 1 calls"."""
    study, count = performance.study, performance.calls
    if performance.standard:
        return f"{count:,} {units_of(study, performance.standard).calls}"
    return counted(count, "call") + " of all priorities" * bool(study.all_calls.priority_names)


def achieved_cell(study: Study, achievement: Achievement, achieved: Achieved | None) -> Number:
    """A figure, marked if it has few calls. One that just misses never reads as the target."""
    units = units_of(study, achievement.standard)
    cell = units.cell(achieved.figure if achieved else math.nan)
    if not achieved:
        return cell
    style, target = cell.style, units.plotted(units.target)
    while achieved.calls and not achievement.meets(achieved) and style.digits < 4:
        if style.text(cell.value) != style.text(target):
            break
        style = replace(style, digits=style.digits + 1)
    return replace(cell, shown=style.text(cell.value) + FEW * achieved.few)


def finding(performance: Performance) -> str:
    """The leading standard's figure as a heading."""
    study, leading = performance.study, performance.leading
    units, period = units_of(study, leading.standard), upper_first(period_in_words(performance))
    if not leading.overall.calls:
        return f"{period}, the records have no response time for {units.calls}{units.by}"
    figure = str(achieved_cell(study, leading, leading.overall)).removesuffix(FEW)
    return f"{period}, the service reached {units.result(figure)}"


def verdict(performance: Performance) -> str:
    """How that figure stands to its target, and how many standards are met."""
    leading = performance.leading
    units, found = units_of(performance.study, leading.standard), leading.overall
    sentences = []
    if found.calls:
        met = leading.meets(found)
        stands = "meets" if met else f"is {units.standing['below']}"
        close = ", though the difference could be chance" * (found.low < units.target < found.high)
        sentences.append(f"That {stands} {units.target_name}{close}.")
    else:
        sentences.append(f"Nothing can be said about {units.target_name}.")
    if found.few:
        sentences.append("There were too few calls to be sure.")
    measured = [each for each in performance.standards if each.overall.calls]
    if len(measured) > 1:
        count = sum(each.meets(each.overall) for each in measured)
        some = " that had calls" * (len(measured) < len(performance.standards))
        were = "was" if count <= 1 else "were"
        number = "all" if count == len(measured) else count or "none"
        sentences.append(f"Of the {len(measured)} standards{some}, {number} {were} met.")
    return " ".join(sentences)


def earlier_in_words(performance: Performance) -> str:
    """The leading standard's figure in the month before, and a year before."""
    month, leading = performance.month, performance.leading
    names = [month_before(month, each) for each in (1, 12)] if month else []
    parts = [
        f"{achieved_cell(performance.study, leading, found)} in {month_name(found.name)}"
        for found in map(leading.in_month, names)
        if found
    ]
    return f"The figure was {listed(parts)}." if parts else ""


def basis_in_words(achievement: Achievement) -> str:
    """How many calls a standard's figure rests on, and which it leaves out."""
    found, is_mean = achievement.overall, achievement.standard.is_mean
    left_out = [
        f"{count:,} {why}"
        for count, why in (
            (found.untimed, "with no arrival time"),
            (found.unreached * is_mean, "that were not reached"),
            (achievement.unplaced, "with no position in the service area"),
        )
        if count
    ]
    late = f", of which {found.unreached:,} count as late because they were not reached"
    late *= bool(found.unreached) and not is_mean
    rests = f"The figure rests on {counted(found.calls, 'call')}{late}." * bool(found.calls)
    return f"{rests} It leaves out {listed(left_out)}." if left_out and rests else rests


def incomplete_in_words(performance: Performance) -> str:
    """A caution if the records cover only a part of the month."""
    if not (month := performance.observed) or month.is_complete:
        return ""
    return (
        f"{month_name(month.name)} is incomplete: the records cover "
        f"{round(month.days, 1):g} of its {month.length} days."
    )


def counting_in_words(performance: Performance) -> list[str]:
    """The one rule for late calls, and what else holds for every figure."""
    study = performance.study
    start = {"dispatch": "dispatch", "departure": "departure"}.get(study.standard.clock)
    by_type = any(
        each.standard.vehicle not in ("", study.any_ambulance) for each in performance.standards
    ) or any(each.transports and not each.stops_clock for each in study.vehicles)
    sentences = [
        THE_RULE,
        "A call is also late if only vehicles came whose arrival does not count." * by_type,
        f"The standards' clock starts at {start}, and total response at the call." * bool(start),
        stamps_in_words(study),
    ]
    return [each for each in sentences if each]


def stamps_in_words(study: Study) -> str:
    """What follows from stamps that are cut to the minute, if they are."""
    calls = study.all_calls
    steps = np.array([calls.stamp_seconds]) if calls.resolution is None else calls.resolution
    return (
        f"{'The' if steps.min() >= 60 else 'Some'} stamps are cut to the minute, so a time or a "
        "percentile can be out by up to a minute. A call just over a limit can count as in time."
    ) * bool(steps.max() >= 60)


def areas_in_words(performance: Performance) -> str:
    """What stands for a district, unless the study has its own."""
    return "The study has no districts, so each call counts in the area of its nearest station." * (
        performance.area_kind == "stations"
    )


def left_out_in_words(study: Study, table: IntervalTable) -> dict[Interval, str]:
    """For each recorded interval that leaves out calls: how many, and why."""
    reasons = dict(_REASONS)
    if study.vehicles and not {"vehicle", "unit"} & {*table.by}:
        reasons["not_sent"] = "with no vehicle that stops the clock"
    return {
        name: f"{interval_name(study, name)} leaves out "
        f"{listed([f'{count:,} {reasons[reason]}' for reason, count in left_out.items()])}."
        for name in table.recorded
        if (left_out := table.figures[name].left_out)
    }


def unrecorded_in_words(study: Study, table: IntervalTable) -> str:
    """The intervals for which no call has the stamps."""
    names = [interval_name(study, e).lower() for e in table.figures if e not in table.recorded]
    return f"The records have no stamps for {listed(names)}." if names else ""


def parts_in_words(performance: Performance) -> str:
    """The 90th percentile of the total response."""
    table = performance.intervals()
    if "total" not in table.recorded:
        return ""
    total = duration(table.figures["total"].p90[0])
    by = ", by the first vehicle that stops the clock" * (len(performance.study.vehicles) > 1)
    return (
        f"Of {calls_in_words(performance)}, nine in ten with an arrival time were reached within "
        f"{total} minutes{by}."
    )


def proportion_in_words(found: Proportion, why: str) -> str:
    """For example "40 % of 1,200 calls (30 with no position are left out)"."""
    left_out = f" (leaving out {found.left_out:,} {why})" * bool(found.left_out)
    return f"{percent(found.share, 0)}{FEW * found.few} of {counted(found.calls, 'call')}{left_out}"


def demand_in_words(performance: Performance) -> str:
    """Calls a day, and how they compare with a year before."""
    demand, period = performance.demand, period_in_words(performance)
    rate = f"{demand.per_day:,.{0 if demand.per_day >= 100 else 1}f}"
    sentences = [f"There were {calls_in_words(performance)} {period}, or {rate} a day."]
    if yearly := demand.on_last_year:
        first, last = (month_name(each) for each in (yearly.months[0], yearly.months[-1]))
        months = f"{len(yearly.months)} months from {first} to {last}" if first != last else first
        change = f"{percent(abs(yearly.mean))} {'more' if yearly.mean >= 0 else 'fewer'}"
        sentences.append(
            f"In {'the ' * (first != last)}{months} there were {change} calls a day than a year "
            f"before ({_likely(yearly)})."
        )
    if trend := demand.trend:
        sentences.append(
            f"Over {len(trend.months)} months, and allowing for the season, the trend is "
            f"{_signed(trend.mean)} a year ({_likely(trend)})."
        )
    else:
        sentences.append(
            "A yearly trend takes two years of calls, or the season would pass for one."
        )
    return " ".join(sentences)


def _likely(growth: Growth) -> str:
    return f"likely {_signed(growth.low)} to {_signed(growth.high)}"


def _signed(share: float) -> str:
    return f"{'−' if share < 0 else '+'}{percent(abs(share))}"
