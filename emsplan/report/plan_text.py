"""Simulated results as sentences that claim no more than their intervals allow."""

import math
from collections.abc import Sequence

import numpy as np

from emsplan._util.wording import counted, listed, percent, points
from emsplan.optimize import MODELS
from emsplan.paper.experiment_tables import coverage_table, significance_table
from emsplan.paper.instance_runs import InstanceResult
from emsplan.plan import Plan
from emsplan.planning.changes import change_in_words
from emsplan.planning.comparison import Comparison
from emsplan.planning.proposals import RECOMMENDED, evaluate_plan
from emsplan.planning.recommended import RunnerUp
from emsplan.simulate import Estimate, Outcome
from emsplan.study import Standard, Study

LARGE_BACKUP_SHARE = 0.1
_HEAVY_LOSS = 0.1
_LEAST_CALLS_HIT = 20


def method_name(model: str) -> str:
    """MEXCLP or Recommended, as a heading."""
    return model.title() if model == RECOMMENDED else model.upper()


def today_in_a_sentence(study: Study, today: Outcome) -> str:
    """Today's coverage against the target."""
    return (
        f"Today's plan reaches {percent(today.coverage.mean)} of calls within "
        f"{study.standard.threshold_seconds / 60:g} minutes in simulation, "
        f"{against_target(today.coverage, study.standard)}."
    )


def against_target(coverage: Estimate, standard: Standard) -> str:
    """For example "above the 90 % target"."""
    target = f"the {percent(standard.target, 0 if round(standard.target * 100, 6) % 1 == 0 else 1)}"
    if not Estimate(coverage.mean - standard.target, coverage.margin).is_significant:
        return f"too close to {target} target to call"
    return f"{'above' if coverage.mean > standard.target else 'short of'} {target} target"


def gain_in_words(outcome: Outcome, today: Outcome) -> str:
    """The paired difference from today, with its interval."""
    if outcome.plan == today.plan:
        return "This is today's plan."
    gain = outcome.gain_over(today)
    if not math.isfinite(gain.margin):
        return f"{points(gain.mean)} against today, on too few calls to rule out chance."
    text = f"{points(gain.mean, gain.margin)} against today (95 % interval)"
    if not gain.is_significant:
        return f"{text}, which could be chance."
    yearly = abs(gain.mean) * outcome.inputs.scored.sum() / outcome.inputs.days * 365
    rounded = float(f"{yearly:.2g}")
    direction = "more" if gain.mean > 0 else "fewer"
    return f"{text}: about {rounded:,.0f} {direction} calls a year reached in time."


def cut_in_words(study: Study, plan: Plan, before: Plan) -> str:
    """A warning where a plan with fewer hours leans on help that is not in it, or else ""."""
    if (
        plan.weekly_hours >= before.weekly_hours
        or study.timing.unexplained_backup < LARGE_BACKUP_SHARE
    ):
        return ""
    return (
        "This plan cuts ambulance-hours, and its figure assumes that first responders or crews "
        f"that move up go on reaching {percent(study.timing.unexplained_backup, 0)} of a busy station's "
        "calls just as fast. The records cannot show that for a smaller fleet, and patients still "
        "wait for an ambulance."
    )


def losses_in_words(study: Study, outcome: Outcome, today: Outcome) -> str:
    """A warning where a plan's gain hides squares that become much worse off, or else ""."""
    before, after = today.by_square, outcome.by_square
    hit = np.flatnonzero(before.mean - after.mean >= _HEAVY_LOSS)
    calls = before.calls[hit]
    if calls.sum() < _LEAST_CALLS_HIT:
        return ""
    worst = hit[np.argsort((after.mean - before.mean)[hit] * calls)[:3]]
    names = listed([study.grid.names[square] for square in worst])
    return (
        f"Some lose: in {counted(len(hit), 'square')} with "
        f"{calls.sum() * 365 / study.calls.days:,.0f} calls a year, coverage falls from "
        f"{percent(before.mean[hit] @ calls / calls.sum(), 0)} to "
        f"{percent(after.mean[hit] @ calls / calls.sum(), 0)}"
        + (f", most of all in {names}." if len(hit) > len(worst) else f": {names}.")
    )


def comparison_in_a_sentence(comparison: Comparison) -> str:
    """Which of two or more models does best, and whether its lead is more than chance."""
    outcomes = comparison.outcomes
    leader = max(outcomes, key=lambda model: outcomes[model].coverage.mean)
    best = outcomes[leader]
    coverage = f"{percent(best.coverage.mean)} of calls in time"
    level = [model for model, other in outcomes.items() if not best.gain_over(other).is_significant]
    names = listed(["the recommended plan" if m == RECOMMENDED else m.upper() for m in level])
    names = names[0].upper() + names[1:]
    if len(level) == 1:
        return f"{names} does best, with {coverage}."
    if all(outcomes[model].plan == best.plan for model in level):
        ahead = "agree on one plan" if len(level) == len(outcomes) else "agree on the best plan"
        return f"{names} {ahead}, with {coverage}."
    return f"{names} are too close to tell apart, with up to {coverage}."


def runner_up_in_words(study: Study, runner_up: RunnerUp, best: Plan) -> str:
    """For example "If E11 is not to be had: move D8 to C7, 93.4 %, −0.3 ± 0.1 points"."""
    plan, codes = runner_up.plan, study.sites.codes
    more = plan.ambulances - best.ambulances
    if runner_up.without is None:
        steps = [
            f"{abs(more[site])} {'more' if more[site] > 0 else 'fewer'} at {codes[site]}"
            for site in np.flatnonzero(more)
        ]
        start = f"Other numbers of ambulances: {listed(steps)}"
    else:
        change = change_in_words(study, plan)
        new = np.setdiff1d(plan.stations, study.today.stations)
        if not all(codes[site] in change for site in new):
            used, dropped = (
                listed([codes[site] for site in np.setdiff1d(a.stations, b.stations)])
                for a, b in ((plan, best), (best, plan))
            )
            change = f"use {used} in place of {dropped}" if used else f"do without {dropped}"
        start = f"If {codes[runner_up.without]} is not to be had: {change[0].lower()}{change[1:]}"
    outcome = evaluate_plan(study, plan)
    gain = outcome.gain_over(evaluate_plan(study, best))
    return f"{start}, {percent(outcome.coverage.mean)}, {points(gain.mean, gain.margin)}"


def experiment_in_words(cells: Sequence[InstanceResult]) -> tuple[str, str]:
    """Whether CMEXCLP beats both simpler models as in the paper, and the mean steps behind it."""
    full = [cell for cell in cells if set(MODELS) <= set(cell.runs)]
    if not full:
        return (
            "No verdict on the paper's findings.",
            "That takes an instance in which MEXCLP, LMEXCLP and CMEXCLP all have a plan.",
        )
    wins, means = int(significance_table(full)["better_than_both"].sum()), coverage_table(full)
    share = wins / len(full)
    answer = (
        "Yes" if share == 1 else "Mostly" if share > 0.5 else "Partly" if share > 0.25 else "Seldom"
    )
    return (
        f"{answer if wins else 'No'}: CMEXCLP beats both simpler models beyond chance in "
        f"{wins or 'none'} of {counted(len(full), 'instance')}.",
        f"On average LMEXCLP is {points(means['lmexclp_minus_mexclp'].mean())} against MEXCLP, "
        f"and CMEXCLP is {points(means['cmexclp_minus_lmexclp'].mean())} against LMEXCLP.",
    )
