"""Simulated results as sentences that claim no more than their intervals allow."""

import math

import numpy as np

from emsplan.optimize import Solution
from emsplan.planning.comparison import Comparison
from emsplan.simulate import Estimate, Outcome
from emsplan.study import Standard, Study
from emsplan.wording import counted, listed, percent, points

_HEAVY_LOSS = 0.1
_LEAST_CALLS_HIT = 20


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
    if not Estimate(coverage.mean - standard.target, coverage.margin).is_clear:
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
    if not gain.is_clear:
        return f"{text}, which could be chance."
    yearly = abs(gain.mean) * outcome.world.scored.sum() / outcome.world.days * 365
    rounded = float(f"{yearly:.2g}")
    direction = "more" if gain.mean > 0 else "fewer"
    return f"{text}: about {rounded:,.0f} {direction} calls a year reached in time."


def losses_in_words(study: Study, outcome: Outcome, today: Outcome) -> str:
    """A warning where a plan's gain hides squares that become much worse off, or else ""."""
    before, after = today.by_square, outcome.by_square
    hit = np.flatnonzero(before.mean - after.mean >= _HEAVY_LOSS)
    calls = before.calls[hit]
    if calls.sum() < _LEAST_CALLS_HIT:
        return ""
    worst = hit[np.argsort((after.mean - before.mean)[hit] * calls)[:3]]
    return (
        f"Some lose: in {counted(len(hit), 'square')} with "
        f"{calls.sum() * 365 / study.calls.days:,.0f} calls a year, coverage falls from "
        f"{percent(before.mean[hit] @ calls / calls.sum(), 0)} to "
        f"{percent(after.mean[hit] @ calls / calls.sum(), 0)}, "
        f"most of all in {listed([study.grid.names[square] for square in worst])}."
    )


def comparison_in_a_sentence(comparison: Comparison) -> str:
    """Which of two or more models does best, and whether its lead is more than chance."""
    outcomes = comparison.outcomes
    leader = max(outcomes, key=lambda model: outcomes[model].coverage.mean)
    best = outcomes[leader]
    coverage = f"{percent(best.coverage.mean)} of calls in time"
    level = [model for model, other in outcomes.items() if not best.gain_over(other).is_clear]
    names = listed([model.upper() for model in level])
    if len(level) == 1:
        return f"{names} does best, with {coverage}."
    if all(outcomes[model].plan == best.plan for model in level):
        ahead = "agree on one plan" if len(level) == len(outcomes) else "agree on the best plan"
        return f"{names} {ahead}, with {coverage}."
    return f"{names} are too close to tell apart, with up to {coverage}."


def gap_in_words(solution: Solution) -> str:
    """How near the plan is to the best one, by the model's own measure."""
    if solution.gap < 1e-6:
        return "optimal"
    return f"within {percent(math.ceil(solution.gap * 1000) / 1000)} of the best possible"
