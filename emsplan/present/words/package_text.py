"""A package in sentences: what the money buys, what it costs, and what was asked."""

import math
from dataclasses import replace

from emsplan._util.wording import counted, listed, percent, upper_first
from emsplan.model import Study
from emsplan.model.plan import Plan, all_stations, on_duty_by_minute, roster_of
from emsplan.model.shift import time_of_day
from emsplan.present.units import roughly, units_of
from emsplan.present.words.cost_text import cost_in_words, difference_in_words, money
from emsplan.present.words.plan_text import plan_name, recommendation_in_words
from emsplan.questions.package import Constraint, Lever, Package, PackageRequest, usual_shifts
from emsplan.questions.package_problem import unjudged_types
from emsplan.score.assessment import Assessment
from emsplan.score.cost import all_weekly_hours, is_priced, prices_of
from emsplan.score.plan_warnings import CutReliesOnBackup, deepest_cut

FIRST_STEPS = 3
FIRST_ANSWER = (
    "This is a first answer from a short search, and its figures may be a little too good. The "
    "full search may find a better package."
)
KEEPS_ASSUMED_TABLE = (
    "A package keeps today's table of posts. That table is only assumed, so a gain from another "
    "one cannot be counted on."
)

_MOST_SHIFTS_NAMED = 12
_SAID_BY_THE_HEADLINE = ("no_baseline", "no_significant_gain", "worse")
_HELD: dict[Lever, str] = {
    "stations": "the stations",
    "shifts": "the shifts",
    "vehicles": "the other vehicle types",
}


def headline(assessment: Assessment, package: Package) -> str:
    """What the money buys, such as "For today's money, this package leaves 52 % fewer calls late".

    It has no full stop, as it serves as a heading.
    """
    study, gain, today = assessment.study, assessment.gain, assessment.baseline
    budget, first = _budget(package), "First answer: " * (not package.final)
    if package.request.cheapest:
        text = _cheapest(study, package)
    elif package.finding == "nothing_helps" or not (gain and today):
        text = f"{budget}, nothing clearly helps"
    elif gain.is_significant:
        subject = "this package" if gain.mean > 0 else "the least harmful package found"
        text = f"{budget}, {subject} {units_of(study).effect(gain.mean, today.figure.mean)}"
        text += " in simulation, but cannot be recommended" * is_doubted(assessment)
    else:
        text = f"{budget}, this package does not clearly do better or worse than today's plan"
    return upper_first(first + text)


def is_doubted(assessment: Assessment) -> bool:
    """Whether something besides the size of its gain keeps the plan from being recommended."""
    return not (assessment.recommended or assessment.recommendation in _SAID_BY_THE_HEADLINE)


def doubt_in_words(assessment: Assessment) -> str:
    """Why not to act on the figures as they stand. It is empty if there is no such reason."""
    if is_doubted(assessment):
        return f"{recommendation_in_words(assessment)}."
    if any(isinstance(each, CutReliesOnBackup) for each in assessment.warnings):
        return "The harm may be greater than shown: this plan's cut relies on unexplained back-up."
    return ""


def stations_in_words(study: Study, package: Package) -> str:
    """How many stations close and open, and which are no longer staffed at all hours."""
    before, after = ({*all_stations(each)} for each in (study.today, package.plan))
    closed, opened = len(before - after), len(after - before)
    parts = [f"closes {closed} of today's {counted(len(before), 'station')}"] * bool(closed)
    parts += [f"opens {counted(opened, 'new station')}"] * bool(opened)
    sentences = [f"It {listed(parts)}."] * bool(parts)
    if gaps := sorted((_always_staffed(study.today) & after) - _always_staffed(package.plan)):
        names = listed([study.site_label(site, brief=True) for site in gaps])
        sentences.append(f"There is no longer an ambulance on duty round the clock at {names}.")
    return " ".join(sentences)


def thinnest_hour_in_words(study: Study, plan: Plan) -> str:
    """Where shifts take more from some hours than from others, the deepest cut."""
    if not (cut := deepest_cut(study, plan)) or cut.is_even:
        return ""
    return (
        "At some hours, fewer ambulances are on duty than today. The deepest cut is from "
        f"{cut.before} to {cut.after}, at {time_of_day(cut.minute % (24 * 60))}."
    )


def kept_types_in_words(study: Study) -> str:
    """Which vehicle types a package has to leave as they are. It is empty if there are none."""
    return " ".join(
        f"The type {name or study.vehicles[0].name} stays as it is, since it has work that no "
        "standard measures."
        for name in unjudged_types(study)
    )


def late_calls_in_words(assessment: Assessment) -> str:
    """The gain in late calls a year, with its range. It is empty under a standard on the mean."""
    units, gain, today = units_of(assessment.study), assessment.gain, assessment.baseline
    if not (gain and today and units.benefit.yearly and math.isfinite(gain.margin)):
        return ""
    calls = assessment.study.calls.scored_a_year
    before = roughly(calls * (1 - today.figure.mean))
    late = f"In simulation, today's plan leaves about {before} {units.calls} a year late."
    mean, low, high = (roughly(abs(calls * each)) for each in (gain.mean, gain.low, gain.high))
    if gain.low > 0:
        return f"{late} With the package, about {mean} fewer are late (likely {low} to {high})."
    if gain.high < 0:
        return f"{late} With the package, about {mean} more are late (likely {high} to {low})."
    return f"{late} With the package, that is likely between {high} fewer and {low} more."


def nothing_helps_in_words(package: Package) -> str:
    """Why the answer is today's plan. It is empty for any other answer."""
    if package.finding != "nothing_helps" or package.request.cheapest:
        return ""
    return (
        "The search found no package within the budget and the limits that clearly does better "
        "than today's plan, so there is no step to take."
    )


def spending_in_words(assessment: Assessment, package: Package) -> str:
    """The cost against today's and against the budget, or without prices the hours."""
    cost, today, budget = package.cost, package.today_cost, package.budget
    sentences = cost_in_words(assessment)
    if cost is None or today is None:
        names = {name or "ambulance": name for name in ("", *package.plan.vehicles)}
        hours = [
            f"{roster_of(package.plan, name).weekly_hours:,.0f} {noun}-hours a week "
            f"(today {roster_of(assessment.study.today, name).weekly_hours:,.0f})"
            for noun, name in names.items()
        ]
        sentences.insert(0, f"It takes {listed(hours)}.")
        sentences.append("There are no prices, so hours stand in for money.")
    elif budget is not None and (change := _change(package)):
        left = f"leaves {money(budget - cost)} of"
        if _net(cost - budget) > 0:
            left = f"is {money(cost - budget)} over"
        more = f"{'plus' if change > 0 else 'less'} {money(change)}"
        sentences.insert(1, f"That {left} the budget, which is today's {money(today)} {more}.")
    return " ".join(sentences)


def first_steps_in_words(package: Package) -> str:
    """How much of the gain the first steps bring, or how much of the saving if it is a cut."""
    steps, request = package.steps, package.request
    if len(steps) <= FIRST_STEPS:
        return ""
    spent = [each.weekly_hours if each.cost is None else each.cost for each in steps]
    first, start = sum(spent[:FIRST_STEPS]), f"The first three of the {len(steps)} steps"
    is_cut = (request.cheapest or _change(package) < 0) and sum(spent) < 0
    share = first / sum(spent) if is_cut else package.share_of_gain(FIRST_STEPS)
    if share is None:
        return ""
    amount = "none" if share <= 0 else "all" if share >= 1 else percent(share, 0)
    if is_cut:
        return f"{start} bring {amount} of the saving."
    size = f"{abs(first):,.0f} hours a week" if package.cost is None else f"{money(first)} a year"
    takes = f", and {'add' if first > 0 else 'save'} {size}" * bool(_net(first))
    return f"{start} bring {amount} of the gain{takes}."


def constraint_name(study: Study, constraint: Constraint) -> str:
    """For example "Priority 2 calls reached within 15 minutes"."""
    standard = study.all_standards[constraint.standard]
    return units_of(
        study, replace(standard, vehicle=constraint.vehicle or standard.vehicle)
    ).caption


def broken_in_words(study: Study, package: Package) -> str:
    """Which constraints the package breaks. It is empty if it keeps all."""
    misses = []
    for each in (each for each in package.constraints if each.status == "broken"):
        figure = units_of(study, study.all_standards[each.standard]).figure
        limit = "today's" if each.as_today else "a target of"
        misses.append(
            f"{constraint_name(study, each)}: {figure(each.figure)}, against {limit} "
            f"{figure(each.limit)}."
        )
    if package.is_overworked:
        misses.append(
            f"The busiest crew spends {percent(package.highest_utilisation)} of its shift on "
            f"calls, against a cap of {percent(package.request.max_utilisation or 1)}."
        )
    start = f"{plan_name(study, package.plan, 'This package')} misses what had to be kept."
    return " ".join([start, *misses]) * bool(misses)


def request_rows(study: Study, package: Package) -> dict[str, str]:
    """Each part that was asked for, by its name."""
    request = package.request
    changes, vehicles, busiest = request.max_changes, request.max_vehicles, request.max_utilisation
    posts = "stations and standby posts"
    if request.max_standby is not None:
        standby = counted(request.max_standby, "standby post")
        posts = f"stations and at most {standby}" if request.max_standby else "stations"
    rows = {
        "Budget": _budget_row(study, package),
        "Shifts to choose from": _shifts_row(request),
        "Kept as today": upper_first(listed([_HELD[each] for each in request.hold])),
        "Kept, as no standard measures their work": listed(
            [name or study.vehicles[0].name for name in unjudged_types(study)]
        ),
        "Locked open": listed([study.site_label(site) for site in request.locked]),
        "Barred": listed([study.site_label(site) for site in request.barred]),
        "Changes": "" if changes is None else f"At most {changes}",
        "Ambulances at the peak": "" if vehicles is None else f"At most {vehicles}",
        "A crew's time on calls": "" if busiest is None else f"At most {percent(busiest, 0)}",
        "Without a price": _unpriced_row(study, request),
        "Move-up table": f"A new one may be used, over {posts}"
        * bool(request.move_up and not study.timing.table_is_assumed),
    }
    return {name: text for name, text in rows.items() if text}


def goal_in_words(study: Study) -> str:
    """What the cheapest plan has to meet."""
    return "every standard" if len(study.standards) > 1 else "the target"


def _always_staffed(plan: Plan) -> set[int]:
    """The stations that have an ambulance on duty in every minute of the week."""
    return {*plan.stations[on_duty_by_minute(plan).all(axis=0)].tolist()}


def _change(package: Package) -> float:
    """The budget against today's: in money, or without prices as a share."""
    if package.budget is None or package.today_cost is None:
        return package.request.share
    return _net(package.budget - package.today_cost)


def _budget(package: Package) -> str:
    change = _change(package)
    if package.budget is None:
        hours = f"{100 * abs(change):.3g} % {'more' if change > 0 else 'fewer'}"
        return f"with {hours if change else 'the same'} hours"
    if not change:
        return "for today's money"
    return f"with {money(change)} {'more' if change > 0 else 'less'} a year"


def _cheapest(study: Study, package: Package) -> str:
    cost, today, goal = package.cost, package.today_cost, goal_in_words(study)
    if any(each.status == "broken" for each in package.constraints):
        return f"no plan was found that meets {goal}"
    found = f"the {'smallest' if cost is None else 'cheapest'} plan found that meets {goal}"
    if package.plan == study.today:
        return f"today's plan is {found}"
    if cost is None or today is None:
        hours, before = all_weekly_hours(package.plan), all_weekly_hours(study.today)
        return f"{found} takes {hours:,.0f} hours a week, against {before:,.0f} today"
    return f"{found} costs {difference_in_words(cost - today)}"


def _net(amount: float) -> float:
    """An amount without the rounding errors of its sums."""
    return round(amount, 4)


def _budget_row(study: Study, package: Package) -> str:
    if package.request.cheapest:
        return f"The least that meets {goal_in_words(study)}"
    if package.budget is None:
        of_each = " of each vehicle type" * bool(package.plan.vehicles)
        of_each += " that may change" * bool(of_each and unjudged_types(study))
        share = f"{100 + 100 * package.request.share:.4g} % of " * bool(package.request.share)
        return upper_first(f"{share}today's hours{of_each}")
    return f"{money(package.budget)} a year, {difference_in_words(_change(package))}"


def _unpriced_row(study: Study, request: PackageRequest) -> str:
    """What has no price is not taken to be free."""
    prices = prices_of(study)
    limited = ["stations"] * (prices.station is None and "stations" not in request.hold)
    if is_priced(study) and "vehicles" not in request.hold:
        limited += [
            f"{each.vehicle} hours" for each in prices.vehicles if each.vehicle and not each.hour
        ]
    return f"No more {' or '.join(limited)} than today" * bool(limited)


def _shifts_row(request: PackageRequest) -> str:
    if "shifts" in request.hold:
        return ""
    shifts = request.shifts or usual_shifts()
    if len(shifts) <= _MOST_SHIFTS_NAMED:
        return f"Today's; {'; '.join(each.label for each in shifts)}"
    lengths = listed([f"{each / 60:g}" for each in sorted({each.minutes for each in shifts})])
    weekends = ", which may differ at weekends" * any(len(each.days) < 7 for each in shifts)
    return f"Today's, and {len(shifts)} shifts of {lengths} hours{weekends}"
