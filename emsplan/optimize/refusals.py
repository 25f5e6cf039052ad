"""Why CMEXCLP ended without a plan, and what would work."""

import math
from bisect import bisect_left
from dataclasses import replace

from emsplan._util.wording import counted
from emsplan.errors import EmsplanError
from emsplan.optimize._engine.methods import solve_capacitated
from emsplan.optimize.feasibility import (
    fair_answer,
    frugal_answer,
    hours_needed_and_allowed,
    lacks_capacity,
    lowest_q_ub,
)
from emsplan.optimize.floor import Floor
from emsplan.optimize.instance import Instance
from emsplan.optimize.problem import Problem
from emsplan.optimize.rules import Rules
from emsplan.optimize.scenario import Scenario
from emsplan.optimize.solution import Infeasible, NoPlanFound

LIMIT_STEPS = 200
"""A refusal suggests a busy limit that is a whole multiple of 1 / LIMIT_STEPS."""


def floor_refusal(
    instance: Instance,
    scenario: Scenario,
    problem: Problem,
    q_ub: float,
    floor: Floor,
    *,
    proven: bool,
) -> EmsplanError:
    """Why there is no plan above a hard floor, and a floor that works; or, if there is none even
    without the floor, `busy_refusal`."""
    chance, plain = problem.chance, replace(problem, chance=None, target_gap=None)
    assert chance is not None
    if lacks_capacity(plain):
        return busy_refusal(instance, scenario, plain, q_ub, proven=True)
    if not frugal_answer(plain):
        answer, bound = solve_capacitated(plain, [], 0)
        if not answer:
            return busy_refusal(instance, scenario, plain, q_ub, proven=plain.rules_out(bound))
    aim = f"a {100 * floor.probability:.4g} % chance of being reached in time"
    advice = "Apply the floor to fewer squares, allow more stations, or set a penalty instead."
    if works := _working_floor(instance, scenario, q_ub, chance.levels, floor):
        advice = f"Lower the floor to {works} %, allow more stations, or set a penalty instead."
    if lost := int(chance.lost.sum()):
        return Infeasible(
            f"{counted(lost, 'square')} cannot have {aim} at a busy limit of {100 * q_ub:.4g} %, "
            f"whichever allowed sites are open. {advice}"
        )
    cause = "the stations that they need have too little time to spare"
    if short := int(chance.misses(chance.strongest(fair_answer(problem)[1])[1]).sum()):
        cause = f"the closest plan found leaves {counted(short, 'square')} below it"
    squares = counted(int(floor.applies(instance).sum()), "square")
    if proven:
        return Infeasible(f"It is impossible to give {squares} {aim}: {cause}. {advice}")
    return NoPlanFound(f"No plan found that gives {squares} {aim}: {cause}. {advice}")


def _working_floor(
    instance: Instance, scenario: Scenario, q_ub: float, levels: int, floor: Floor
) -> int:
    """A lower floor, in per cent, at which the method that `solve` falls back on finds a plan."""
    rules = Rules.of(instance, scenario)

    def fails(per_cent: int) -> bool:
        lower = Floor(per_cent / 100, floor.squares)
        problem = Problem.cmexclp(instance, rules, q_ub, levels, lower)
        return problem.unreachable or not fair_answer(problem)[0]

    return bisect_left(range(1, math.ceil(100 * floor.probability - 1e-9)), True, key=fails)


def busy_refusal(
    instance: Instance, scenario: Scenario, problem: Problem, q_ub: float, *, proven: bool
) -> EmsplanError:
    """Why there is no plan within the busy limit, and a limit that works."""
    rules, (needed, allowed) = problem.rules, hours_needed_and_allowed(problem)
    fleet = f"{rules.ambulances} ambulance{'s' * (rules.ambulances > 1)}"
    if rules.stations:
        fleet += f" at {rules.stations} station{'s' * (rules.stations > 1)}"
    aim = f"every station's busy share under {100 * q_ub:.4g} %"
    works = _lowest_working_limit(instance, scenario, len(problem.weights), above=q_ub)
    advice = "Add ambulances."
    if works:
        advice = f"Raise the limit to at least {100 * works:.4g} % or add ambulances."
    if not proven:
        return NoPlanFound(f"No plan found in which {fleet} keep {aim}. {advice}")
    cause = "however the squares are shared out, some station gets more work than that allows"
    if needed > allowed:
        digits = 0 if needed - allowed > 1 else 2
        cause = (
            f"the calls need {needed:.{digits}f} hours a day and that limit allows "
            f"{allowed:.{digits}f}"
        )
    return Infeasible(f"{fleet} cannot keep {aim}: {cause}. {advice}")


def _lowest_working_limit(
    instance: Instance, scenario: Scenario, levels: int, *, above: float
) -> float | None:
    """The lowest limit at which the methods that `solve` falls back on find a plan, so that it is
    sure to succeed there."""
    rules = Rules.of(instance, scenario)
    lowest = max(lowest_q_ub(instance, scenario, levels), above + 1e-9)
    steps = range(math.ceil(lowest * LIMIT_STEPS), LIMIT_STEPS)

    def problem_at(step: int) -> Problem:
        return Problem.cmexclp(instance, rules, step / LIMIT_STEPS, levels)

    step = next((step for step in steps if frugal_answer(problem_at(step))), LIMIT_STEPS)
    while step - 1 in steps and (lower := problem_at(step - 1)).tiny:
        if not solve_capacitated(lower, [], 0)[0]:
            break
        step -= 1
    return step / LIMIT_STEPS if step in steps else None
