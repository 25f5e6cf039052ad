"""Why CMEXCLP ended without a plan, and what would work."""

import math
from bisect import bisect_left
from dataclasses import replace

from emsplan._util.wording import counted
from emsplan.errors import EmsplanError
from emsplan.optimize._engine.matheuristic import solve_capacitated
from emsplan.optimize.feasibility import (
    floor_solution,
    lacks_capacity,
    lowest_q_ub,
    min_workload_solution,
    workload_and_capacity,
)
from emsplan.optimize.floor import Floor
from emsplan.optimize.problem import Problem
from emsplan.optimize.request import Request
from emsplan.optimize.rules import Rules
from emsplan.optimize.solution import Infeasible, NoPlanFound

LIMIT_GRID = 200
"""A refusal suggests a busy limit that is a whole multiple of 1 / LIMIT_GRID."""


def floor_refusal(request: Request, problem: Problem, *, proven: bool) -> EmsplanError:
    """Why no plan meets a hard floor, and a floor that works.

    If there is no plan even without the floor, this is `busy_refusal`.
    """
    chance, floor, q_ub = problem.chance, request.floor, request.busy_limit
    assert chance is not None
    assert floor is not None
    plain = replace(problem, chance=None, target_gap=None)
    if lacks_capacity(plain):
        return busy_refusal(request, plain, proven=True)
    if not min_workload_solution(plain):
        incumbent, bound = solve_capacitated(plain, [], 0)
        if not incumbent:
            return busy_refusal(request, plain, proven=plain.proves_infeasible(bound))
    aim = f"a {100 * floor.probability:.4g} % probability of being reached in time"
    advice = "Apply the floor to fewer squares, allow more stations, or set a penalty instead."
    if works := _working_floor(request, chance.levels, floor):
        advice = f"Lower the floor to {works} %, allow more stations, or set a penalty instead."
    if lost := int(chance.out_of_reach.sum()):
        return Infeasible(
            f"{counted(lost, 'square')} cannot have {aim} at a busy limit of {100 * q_ub:.4g} %, "
            f"whichever allowed sites are open. {advice}"
        )
    cause = "the stations that they need have too little time to spare"
    if short := int(chance.violated(chance.best_stations(floor_solution(problem)[1])[1]).sum()):
        cause = f"the closest plan found leaves {counted(short, 'square')} below it"
    squares = counted(int(floor.applies(request.instance).sum()), "square")
    if proven:
        return Infeasible(f"It is impossible to give {squares} {aim}: {cause}. {advice}")
    return NoPlanFound(f"No plan found that gives {squares} {aim}: {cause}. {advice}")


def _working_floor(request: Request, levels: int, floor: Floor) -> int:
    """A lower floor, in per cent, at which the method that `solve` falls back on finds a plan."""
    rules = Rules.of(request.instance, request.scenario)

    def fails(per_cent: int) -> bool:
        lower = Floor(per_cent / 100, floor.squares)
        problem = Problem.cmexclp(request.instance, rules, request.busy_limit, levels, lower)
        return problem.floor_out_of_reach or not floor_solution(problem)[0]

    return bisect_left(range(1, math.ceil(100 * floor.probability - 1e-9)), True, key=fails)


def busy_refusal(request: Request, problem: Problem, *, proven: bool) -> EmsplanError:
    """Why there is no plan within the busy limit, and a limit that works."""
    rules, (needed, allowed) = problem.rules, workload_and_capacity(problem)
    fleet = counted(rules.ambulances, "ambulance")
    if rules.stations:
        fleet += f" at {counted(rules.stations, 'station')}"
    aim = f"every station's busy fraction under {100 * request.busy_limit:.4g} %"
    advice = "Add ambulances."
    if works := _lowest_working_limit(request, len(problem.weights)):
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


def _lowest_working_limit(request: Request, levels: int) -> float | None:
    """The lowest higher limit at which the fallbacks of `solve` find a plan, so that it will."""
    instance, rules = request.instance, Rules.of(request.instance, request.scenario)
    lowest = max(lowest_q_ub(instance, request.scenario, levels), request.busy_limit + 1e-9)
    grid = range(math.ceil(lowest * LIMIT_GRID), LIMIT_GRID)

    def problem_at(n: int) -> Problem:
        return Problem.cmexclp(instance, rules, n / LIMIT_GRID, levels)

    n = next((n for n in grid if min_workload_solution(problem_at(n))), LIMIT_GRID)
    while n - 1 in grid and (lower := problem_at(n - 1)).tiny:
        if not solve_capacitated(lower, [], 0)[0]:
            break
        n -= 1
    return n / LIMIT_GRID if n in grid else None
