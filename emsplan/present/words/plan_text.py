"""Plans and their assessment, in sentences that claim no more than the intervals allow."""

import math
from functools import partial

import numpy as np

from emsplan._util.wording import counted, listed, lower_first, percent, upper_first
from emsplan.model import Study
from emsplan.model.plan import Plan, edited_sites, roster_of
from emsplan.optimize import Scenario
from emsplan.present.units import Units, units_of
from emsplan.present.words.cost_text import money
from emsplan.present.words.move_up_text import table_step
from emsplan.present.words.standards_text import against_target
from emsplan.present.words.vehicles_text import own_arrivals_in_words, vehicle_steps
from emsplan.questions.proposals import RECOMMENDED, Proposal
from emsplan.questions.recommended import RunnerUp
from emsplan.score.assessment import Assessment, Comparison
from emsplan.score.changes import change_between
from emsplan.score.gain_range import Gain
from emsplan.score.standards import ambulance_arrival, attainment
from emsplan.simulate import Estimate, Outcome

_MOST_NAMED = 4
_RECOMMENDATIONS = {
    "adopt": "Recommendation: {advice}",
    "adopt_at_a_cost": "Recommendation: {advice}, if the gain is worth the extra cost or effort",
    "adopt_with_unpriced_needs": "Recommendation: {advice}, if the gain and the saving outweigh "
    "what has no price",
    "failed_back_test": "No recommendation: the model failed its test against the records",
    "no_back_test": "No recommendation: the model has not been tested against records",
    "inconclusive_back_test": "No recommendation: too few calls have tested the model",
    "cut_relies_on_backup": "No recommendation: this plan's cut relies on unexplained back-up",
    "table_is_assumed": "No recommendation: today's table of posts is only assumed",
    "standard_missed": "No recommendation: this plan makes another standard miss its target",
    "ambulance_arrives_later": "No recommendation: with this plan the ambulance arrives later",
    "responders_counted_twice": "No recommendation: the model counts these responders twice",
    "no_baseline": "{plan} is {target}{calls}",
    "no_significant_gain": "{plan} is not clearly different from {baseline}",
    "worse": "{plan} does worse than {baseline}{calls}",
    "not_above_today": "{plan} does better than {baseline}, but not clearly better than today's",
}


def method_name(model: str) -> str:
    """MEXCLP or Recommended, as a heading."""
    return model.title() if model == RECOMMENDED else model.upper()


def plan_name(study: Study, plan: Plan, otherwise: str = "This plan") -> str:
    """What to call a plan at the start of a sentence."""
    return "Today's plan" if plan == study.today else otherwise


def plan_names(assessment: Assessment) -> tuple[str, str]:
    """What to call the baseline and the plan."""
    study = assessment.study
    baseline = plan_name(study, assessment.baseline_plan, "The other plan")
    return baseline, plan_name(study, assessment.plan)


def named_outcomes(assessment: Assessment) -> dict[str, Outcome]:
    """The outcome of any baseline and then the plan's, each under its name."""
    both = zip(plan_names(assessment), (assessment.baseline, assessment.outcome), strict=True)
    return {name: outcome for name, outcome in both if outcome}


def interval_in_words(units: Units, figure: Estimate) -> str:
    """For example " (95 % interval: 91.8 % to 92.9 %)"; nothing where it cannot be told."""
    low, high = map(units.figure, np.clip([figure.low, figure.high], *units.bounds))
    return f" (95 % interval: {low} to {high})" * math.isfinite(figure.margin)


def coverage_in_words(study: Study, outcome: Outcome, *, interval: bool = True) -> str:
    """A plan's figure with its calls and its interval, against the target."""
    units, figure = units_of(study), outcome.figure
    return (
        f"In simulation, {plan_name(study, outcome.plan).lower()} reaches "
        f"{units.change(figure.mean)}{interval_in_words(units, figure) * interval}, "
        f"{against_target(attainment(study, outcome))}."
    )


def ambulance_in_words(study: Study, outcome: Outcome, baseline: Outcome | None) -> str:
    """The ambulance's own figure beside the baseline's. Empty if nothing else stops the clock."""
    if not (new := ambulance_arrival(study, outcome)):
        return ""
    figure = units_of(study).figure
    text = f"Counting only the ambulance's own arrival, the figure is {figure(new.figure.mean)}"
    if baseline and (old := ambulance_arrival(study, baseline)):
        name = "today's" if baseline.plan == study.today else "the other plan's"
        text += f", against {name} {figure(old.figure.mean)}"
    return f"{text}."


def range_in_words(study: Study) -> str:
    """What the range of a gain allows for."""
    if not study.half_samples:
        return "A gain's range allows for chance alone, as travel times are not fitted to records."
    return (
        "A gain's range is meant to hold the true gain 19 times in 20. It allows for chance, for "
        "the uncertainty of the fit, and for what the fit leaves unexplained."
    )


def gain_in_words(
    study: Study, gain: Gain, other: Outcome, name: str = "today's", *, yearly: bool = True
) -> str:
    """The difference from another outcome with its range, and what it comes to `yearly`."""
    units = units_of(study)
    text = f"{units.ranged(gain)} against {name} {units.figure(other.figure.mean)}"
    if not math.isfinite(gain.margin):
        return f"{text}, on too few calls to rule out chance."
    if not gain.is_significant:
        return f"{text}, so it may bring no change."
    total = units.total(gain.mean * other.inputs.scored.sum() / other.inputs.days * 365)
    return f"{text}: about {total}." if yearly else f"{text}."


def gains_in_words(assessment: Assessment) -> list[str]:
    """The gain over the baseline, and over today's plan if that is another."""
    study = assessment.study
    gains = (assessment.baseline, assessment.gain), (assessment.today, assessment.gain_over_today)
    sentences = []
    for other, gain in gains:
        if other and gain:
            name = "today's" if other.plan == study.today else "the other plan's"
            sentences.append(gain_in_words(study, gain, other, name))
    if assessment.baseline:
        sentences += filter(
            None, [ambulance_in_words(study, assessment.outcome, assessment.baseline)]
        )
        sentences += own_arrivals_in_words(study, assessment.outcome, assessment.baseline)
    return sentences


def optimism_in_words(assessment: Assessment) -> str:
    """What was taken off the figures of plans that a search found. Empty if nothing was."""
    size, other = units_of(assessment.study).size, assessment.baseline
    amounts = {"this plan": assessment.outcome.optimism, "the other plan": other and other.optimism}
    taken = listed([f"{name} {size(amount)}" for name, amount in amounts.items() if amount])
    return taken and f"The figures are for calls that the search did not see, which costs {taken}."


def recommendation_in_words(assessment: Assessment) -> str:
    """Whether to act on the plan, or why not. It has no full stop, as it serves as a heading."""
    study, plan = assessment.study, assessment.plan
    calls = units_of(study).calls
    verdict = _saving(assessment, _RECOMMENDATIONS[assessment.recommendation])
    if assessment.recommended and "ambulance_arrives_later" in {
        w.code for w in assessment.warnings
    }:
        verdict += ", but note that the ambulance itself arrives later"
    return verdict.format(
        advice="keep today's plan" if plan == study.today else "adopt this plan",
        plan=plan_name(study, plan),
        baseline=plan_names(assessment)[0].lower(),
        target=against_target(attainment(study, assessment.outcome)),
        calls=f" for {calls}" * (calls != "calls"),
    )


def _saving(assessment: Assessment, verdict: str) -> str:
    """The `verdict` with what the plan saves, where it saves money, and for what loss."""
    extra, gain = assessment.extra_cost, assessment.gain
    if not (assessment.cost and extra and gain and extra.amount < 0):
        return verdict
    saves = f"saves {money(extra.amount)} a year" + " before what has no price" * bool(extra.needs)
    match assessment.recommendation:
        case "worse":
            loss = units_of(assessment.study).size(-gain.mean)
            return f"{{plan}} {saves}, and does {loss} worse than {{baseline}}{{calls}}"
        case "adopt":
            return f"{verdict}, which also {saves}"
        case "no_significant_gain":
            return f"{verdict}, and {saves}"
    return verdict


def change_in_words(study: Study, plan: Plan, baseline: Plan | None = None) -> str:
    """For example "Move D8 to C7, add 1 ambulance", from the baseline or from today's plan."""
    baseline, name = baseline or study.today, partial(study.site_label, brief=True)
    if not baseline.fleet:
        stations = counted(len(plan.stations), "station")
        placing = f"Place {counted(plan.fleet, 'ambulance')} at {stations}"
        return ", ".join(filter(None, (placing, table_step(study, plan, baseline))))
    change, more = change_between(study, baseline, plan), plan.fleet - baseline.fleet
    steps = [
        _step("move", [f"{name(a)} to {name(b)}" for a, b in change.moved]),
        _step("open", [name(site) for site in change.opened]),
        _step("close", [name(site) for site in change.closed]),
    ]
    if plan.shifts or baseline.shifts:
        steps.append(_roster_step(plan, baseline))
    else:
        verbs = {"add" if more > 0 else "remove": abs(more), "reassign": change.reassigned}
        steps += [f"{verb} {counted(count, 'ambulance')}" for verb, count in verbs.items() if count]
    steps += [table_step(study, plan, baseline), *vehicle_steps(study, plan, baseline)]
    return upper_first(", ".join(filter(None, steps)) or "keep today's plan")


def plan_in_a_sentence(assessment: Assessment) -> str:
    """For example "Move G10 to E11: 92.4 % → 93.2 % of calls within 10 minutes"."""
    outcomes = filter(None, (assessment.baseline, assessment.outcome))
    change = change_in_words(assessment.study, assessment.plan, assessment.baseline_plan)
    if assessment.plan == assessment.baseline_plan == assessment.study.today:
        change = "Today's plan"  # "Keep" would read as advice, also where none is given
    figures = units_of(assessment.study).change(*(each.figure.mean for each in outcomes))
    return f"{change}: {figures}"


def method_in_words(study: Study, proposal: Proposal) -> list[str]:
    """How the plan was found, and how near it is to the best."""
    if not (solution := proposal.solution):
        return ["Found by local search in simulation. A better plan may exist."]
    limit = f" with a busy limit of {percent(solution.q_ub)}" if solution.q_ub else ""
    lines = [f"Found by {proposal.model.upper()}{limit}, and by its measure {solution.quality}."]
    if below := [study.grid.names[square] for square in solution.below_floor]:
        lines.append(f"{counted(len(below), 'square')} below the floor: {', '.join(below)}.")
    return lines


def runner_up_in_words(runner_up: RunnerUp, with_best: Comparison) -> str:
    """For example "If E11 is not to be had: move D8 to C7, 93.4 %, −0.3 points (likely ...)"."""
    study, best = with_best.study, with_best.baseline.plan
    plan, name = runner_up.plan, partial(study.site_label, brief=True)
    more = plan.ambulances - best.ambulances
    if plan.vehicles != best.vehicles:
        start = f"Instead: {lower_first(change_in_words(study, plan))}"
    elif runner_up.without is None and not more.any():
        start = f"Other crews at {listed([name(site) for site in edited_sites(best, plan)])}"
    elif runner_up.without is None:
        steps = [
            f"{abs(more[site])} {'more' if more[site] > 0 else 'fewer'} at {name(site)}"
            for site in np.flatnonzero(more).tolist()
        ]
        start = f"Other numbers of ambulances: {listed(steps)}"
    else:
        change = change_in_words(study, plan)
        new = np.setdiff1d(plan.stations, study.today.stations)
        if not all(name(site) in change for site in new):
            used, dropped = (
                listed([name(site) for site in np.setdiff1d(a.stations, b.stations)])
                for a, b in ((plan, best), (best, plan))
            )
            change = f"use {used} in place of {dropped}" if used else f"do without {dropped}"
        start = f"If {name(runner_up.without)} is not to be had: {lower_first(change)}"
    units = units_of(study)
    return f"{start}, {units.figure(with_best.outcome.figure.mean)}, {units.ranged(with_best.gain)}"


def scenario_in_words(scenario: Scenario) -> str:
    """For example "Move up to 2 stations (S_0/2)"."""
    if scenario.additions is None and scenario.relocations is None:
        if scenario.stations is None:
            return "Choose any number of stations freely"
        return f"Choose {counted(scenario.stations, 'station')} freely"
    add, move = scenario.additions or 0, scenario.relocations or 0
    if add and move:
        return f"Add {counted(add, 'station')} and move up to {move} (S_{add}/{move})"
    if add:
        return f"Add {counted(add, 'station')} (S_{add}/0)"
    if move:
        return f"Move up to {counted(move, 'station')} (S_0/{move})"
    return "Keep today's stations (S_base)"


def _roster_step(plan: Plan, baseline: Plan) -> str:
    if roster_of(plan) == roster_of(baseline):
        return ""
    hours = f"{plan.weekly_hours:,.0f} ambulance-hours a week"
    if plan.weekly_hours != baseline.weekly_hours:
        hours += f" instead of {baseline.weekly_hours:,.0f}"
    how = f"in {counted(len(plan.shifts), 'shift')}" if plan.shifts else "evenly round the clock"
    return f"roster {hours} {how}"


def _step(verb: str, stations: list[str]) -> str:
    if len(stations) > _MOST_NAMED:
        return f"{verb} {len(stations)} stations"
    return f"{verb} {listed(stations)}" if stations else ""
