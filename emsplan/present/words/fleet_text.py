"""The answers on fleet size and on shifts, in sentences."""

from collections.abc import Sequence

import pandas as pd

from emsplan._util.wording import counted, listed, upper_first
from emsplan.model import Study
from emsplan.model.plan import roster_of
from emsplan.present.units import units_for, units_of
from emsplan.present.words.cost_text import unpriced_types_in_words
from emsplan.present.words.plan_text import interval_in_words
from emsplan.present.words.standards_text import (
    against_target,
    attainment_in_words,
    standard_in_words,
)
from emsplan.questions.fleet_choice import FleetChoice
from emsplan.questions.fleet_size import FleetOption
from emsplan.score.assessment import Comparison
from emsplan.score.cost import cost_of_outcome, is_priced

_SMALL_WORTH = 0.003


def size_in_words(study: Study, option: FleetOption) -> str:
    """For example "12 ambulances at 6 stations, up to 2 of them moved"."""
    if study.timing.posting:
        on_average = " on average" * bool(option.plan.shifts)
        return f"{counted(option.ambulances, 'ambulance')} on duty{on_average}"
    moves = f", up to {option.layout.moves} of them moved" if option.layout.moves else ""
    stations = counted(option.layout.stations, "station")
    return f"{counted(option.ambulances, 'ambulance')} at {stations}{moves}"


def fleet_in_words(choice: FleetChoice, *, brief: bool = False) -> list[str]:
    """The least that reaches the target, its figures, today's, and the best for the budget.

    If `brief`, it leaves out the other standards that are clearly met.
    """
    study, best, today = choice.study, choice.answer, choice.study.today
    units, costs = units_of(study), is_priced(study)
    goal = "the target" + f" for {units.calls}" * (units.calls != "calls")
    goal = "every standard" if len(study.standards) > 1 else goal
    lead = f"None of the plans tried reaches {goal}. The closest has"
    if choice.least:
        lead = f"The {'cheapest' if costs else 'smallest'} plan found to reach {goal} has"
    detail = f"That reaches {_result(choice, best)}."
    for each in best.standards:
        if each.standard != study.standard and not (brief and each.status == "above"):
            detail += f" {attainment_in_words(each)}"
    if len(study.standards) > 1 and (smaller := choice.next_smaller):
        missed = [standard_in_words(each.standard) for each in smaller.standards if not each.is_met]
        if missed:
            detail += (
                f" With {counted(smaller.ambulances, 'ambulance')}, "
                f"{'one standard is' if len(missed) == 1 else 'these standards are'} missed, and "
                f"so {'sets' if len(missed) == 1 else 'set'} the size ({'; '.join(missed)})."
            )
    if surer := choice.surer:
        figure = units.figure(surer.standards[study.standard_index].figure.mean)
        detail += f" To be clear of it takes {size_in_words(study, surer)} ({figure})."
    if choice.least and best.ambulances == min(option.ambulances for option in choice.options):
        detail += " No smaller fleet was tried."
    elif (smaller := choice.next_smaller) and (step := best.ambulances - smaller.ambulances) > 1:
        detail += f" Fleets were tried in steps of {step}."
    lines = [f"{lead} {size_in_words(study, best)}.", detail]
    if outcome := choice.today:
        price = _price(study, cost_of_outcome(study, outcome).total)
        where = f" at {counted(len(today.stations), 'station')}" * (not study.timing.posting)
        lines.append(
            f"Today, {round(today.mean_fleet, 1):g} on duty{' on average' * bool(today.shifts)}"
            f"{where} reach {units.figure(outcome.figure.mean)}{price}."
        )
    if bought := choice.for_budget:
        lines.append(
            f"The best for a budget of {choice.budget:,.0f} is {size_in_words(study, bought)}. "
            f"That reaches {_result(choice, bought)}."
        )
    elif costs and choice.budget is not None:
        cheapest = min(map(choice.cost, choice.options))
        lines.append(
            f"A budget of {choice.budget:,.0f} buys none of the plans tried. The cheapest costs "
            f"{cheapest:,.0f} a year."
        )
    return [*lines, *filter(None, [unpriced_types_in_words(study, today)])]


def counted_type_in_words(study: Study) -> str:
    """What the curve's figures cover, in a study with vehicle types."""
    return (
        f"Numbers, stations and hours are of the type {study.vehicles[0].name} alone. The other "
        "types stand as today, and costs include their crews and their stations."
    )


def sizes_table(study: Study, options: Sequence[FleetOption]) -> pd.DataFrame:
    """A row of text for each option, and a column for each standard."""
    names = [upper_first(standard_in_words(each)) for each in study.all_standards]
    rows = []
    for option in options:
        missed = sum(not each.is_met for each in option.standards)
        figures = {
            name: units_for(each.standard).figure(each.figure.mean) + " ✗" * (not each.is_met)
            for name, each in zip(names, option.standards, strict=True)
        }
        result = f"Misses {missed}" if missed else "Meets all"
        statuses = {each.status for each in option.standards}
        if "too_close" in statuses and "below" not in statuses:
            result += ", too close to call"
        rows.append({"Ambulances": str(option.ambulances), **figures, "Result": result})
    return pd.DataFrame(rows)


def roster_in_words(with_constant: Comparison, vehicle: str = "") -> tuple[str, str]:
    """Whether shifts beat the best constant plan, and by how much with which hours.

    The hours are the ambulances', or those of a further `vehicle` type.
    """
    study, gain = with_constant.study, with_constant.gain
    outcome, constant, units = with_constant.outcome, with_constant.baseline, units_of(study)
    plans = (outcome.plan, constant.plan, study.today)
    own, steady, today = (roster_of(each, vehicle) for each in plans)
    closed = [study.site_label(site) for site in today.stations if not own.ambulances[site]]
    unit = "vehicle" if vehicle else "ambulance"
    hours, small = own.weekly_hours, _SMALL_WORTH * study.objective.scale
    lead = "Shifts bring no clear gain over"
    if gain.is_significant:
        beat = "Shifts barely beat" if gain.mean < small else "Shifts beat"
        lead = beat if gain.mean > 0 else "These shifts do worse than"
    return (
        f"{lead} the best constant plan: {units.change(constant.figure.mean, outcome.figure.mean)}",
        f"{units.ranged(gain)} with {hours:,.0f} {unit}-hours a week, against "
        f"{counted(steady.fleet, unit)} round the clock "
        f"({steady.weekly_hours:,.0f} hours)."
        + " Part of the gain comes from the extra hours." * (hours > steady.weekly_hours)
        + f" The roster leaves {listed(closed)} empty all week." * bool(closed),
    )


def _result(choice: FleetChoice, option: FleetOption) -> str:
    study, units = choice.study, units_of(choice.study)
    chosen = option.standards[study.standard_index]
    return (
        f"{units.change(chosen.figure.mean)}{interval_in_words(units, chosen.figure)}"
        f"{_price(study, choice.cost(option))}, {against_target(chosen)}"
    )


def _price(study: Study, cost: float) -> str:
    return f" for {cost:,.0f} a year" * is_priced(study)
