"""From a request to a checked solution, or to a refusal that says what would work."""

import math
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from numbers import Real

import numpy as np

from emsplan._util.arrays import IntArray
from emsplan.errors import EmsplanError
from emsplan.optimize import scoring
from emsplan.optimize._engine.assignment import Assigned, balanced
from emsplan.optimize._engine.methods import solve_capacitated, solve_covering
from emsplan.optimize._engine.solver import usable_solver
from emsplan.optimize.capacity import busy_fraction, capacity_hours
from emsplan.optimize.feasibility import lacks_capacity
from emsplan.optimize.floor import Floor, share
from emsplan.optimize.instance import Instance
from emsplan.optimize.problem import TIE_BREAK, Problem
from emsplan.optimize.refusals import busy_refusal, floor_refusal
from emsplan.optimize.request import busy_limit, check_model, problem_of
from emsplan.optimize.rules import Rules
from emsplan.optimize.scenario import Scenario, whole_number
from emsplan.optimize.solution import NoPlanFound, Solution
from emsplan.optimize.tubul.tubul_solving import solve_tubul
from emsplan.plan import Plan

DEFAULT_SECONDS = 60.0
"""The time limit for a target gap that comes without one."""


def solve(
    instance: Instance,
    scenario: Scenario,
    *,
    model: str = "cmexclp",
    q_ub: float | None = None,
    levels: int | None = None,
    floor: Floor | None = None,
    seed: int = 0,
    starts: Iterable[Plan] = (),
    time_limit: float | None = None,
    target_gap: float | None = None,
    solver: str = "cbc",
) -> Solution:
    """The best plan found for one of `ALL_MODELS`, with a proven bound on how good any can be.

    CMEXCLP and TUBUL need `q_ub`, the busy limit. CMEXCLP alone takes `levels` (3, or the number of
    stations if that is less) and a `floor`. The search also climbs from those of `starts` that the
    scenario allows.

    By default the work is quick, and equal arguments give equal solutions. Given a `time_limit`
    (seconds, else 60) or a `target_gap` (a share, else 0), `solver` ("cbc" or "highs") goes on
    until one of them is reached. Where CBC does not start, HiGHS takes its place with a
    `RuntimeWarning`.

    Raises `Infeasible` if there provably is no plan, and `NoPlanFound` if none was found.
    """
    check_model(model, floor)
    solver = usable_solver(solver)
    seconds, target = _stop_rule(time_limit, target_gap)
    deadline, seed = time.monotonic() + seconds, whole_number("seed", seed)
    if model == "tubul":
        return _tubul(
            partial(
                solve_tubul,
                instance,
                scenario,
                busy_limit=busy_limit(model, q_ub),
                seed=seed,
                starts=tuple(starts),
                solver=solver,
            ),
            deadline,
            target,
        )
    problem = problem_of(instance, scenario, model, q_ub, levels, floor)
    problem = replace(problem, deadline=deadline, target_gap=target, solver=solver)
    rules = Rules.of(instance, scenario)
    begin = _within(problem, [plan.ambulances for plan in starts if rules.allows(plan.ambulances)])
    if model == "cmexclp":
        solution = _cmexclp(
            instance, scenario, problem, busy_limit(model, q_ub), floor, begin, seed
        )
    else:
        q = busy_fraction(instance, scenario.ambulances)
        second = Problem.covering(instance, rules, instance.reach_probability, q).value
        preferring = replace(problem, value=problem.value + TIE_BREAK * second)
        counts, bound = solve_covering(problem, preferring, begin, seed)
        plan = _plan(instance, problem, counts)
        score = scoring.score_lmexclp if model == "lmexclp" else scoring.score_mexclp
        objective = score(instance, plan, q)
        bound = scoring.checked_bound(objective, bound)
        solution = Solution(
            model=model, plan=plan, objective=objective, bound=bound, busy_fraction=q
        )
    scoring.check_plan(instance, scenario, solution.plan)
    return solution


def _stop_rule(time_limit: float | None, target_gap: float | None) -> tuple[float, float | None]:
    """The seconds allowed, and the gap to work towards after the quick path, if any."""
    if time_limit is None and target_gap is None:
        return math.inf, None
    if time_limit is not None and not (isinstance(time_limit, Real) and time_limit > 0):
        raise EmsplanError(f"time_limit must be a number of seconds above 0, not {time_limit!r}.")
    target = 0.0 if target_gap is None else share("target_gap", target_gap, example=0.001)
    return min(float(time_limit or DEFAULT_SECONDS), 1e6), target


def _tubul(attempt: Callable[..., Solution], deadline: float, target: float | None) -> Solution:
    """The solver gets the whole model only if the search alone misses the target."""
    if target is None:
        return attempt(seconds=math.inf)
    if target > 0:
        with suppress(NoPlanFound):
            if (quick := attempt(seconds=math.inf)).gap <= target:
                return quick
    return attempt(seconds=deadline - time.monotonic())


def _cmexclp(
    instance: Instance,
    scenario: Scenario,
    problem: Problem,
    q_ub: float,
    floor: Floor | None,
    starts: list[IntArray],
    seed: int,
) -> Solution:
    answer, bound = None, -math.inf
    if not (lacks_capacity(problem) or problem.unreachable):
        answer, bound = solve_capacitated(problem, starts, seed)
    if answer is None:
        proven = problem.rules_out(bound)
        if floor and problem.chance and problem.chance.hard:
            raise floor_refusal(instance, scenario, problem, q_ub, floor, proven=proven)
        raise busy_refusal(instance, scenario, problem, q_ub, proven=proven)
    answer = balanced(problem, answer)
    plan = _plan(instance, problem, answer.ambulances)
    assignment = _assignment(instance, problem, answer)
    objective, load_hours = scoring.score_cmexclp(instance, plan, assignment, q_ub)
    reach, floor = scoring.square_reach(instance, assignment, q_ub), floor or Floor(0)
    below = scoring.below_floor(instance, reach, floor)
    objective -= (floor.penalty or 0) * len(below)
    return Solution(
        model="cmexclp",
        plan=plan,
        objective=objective,
        bound=scoring.checked_bound(objective, bound),
        busy_fraction=busy_fraction(instance, scenario.ambulances),
        q_ub=q_ub,
        levels=len(problem.weights),
        assignment=assignment,
        load_hours=load_hours,
        capacity_hours=capacity_hours(plan.ambulances, q_ub),
        square_reach=reach,
        below_floor=below,
    )


def _within(problem: Problem, plans: list[IntArray]) -> list[IntArray]:
    """The plans that the problem allows, in its numbering of sites."""
    return [plan[problem.sites] for plan in plans if problem.rules.allows(plan[problem.sites])]


def _plan(instance: Instance, problem: Problem, counts: IntArray) -> Plan:
    ambulances = np.zeros(instance.site_count, dtype=np.int64)
    ambulances[problem.sites] = counts
    return Plan(ambulances)


def _assignment(instance: Instance, problem: Problem, answer: Assigned) -> IntArray:
    """The instance's (squares, levels) sites. A square with no calls gets its best stations."""
    stations = problem.sites[answer.ambulances > 0]
    keys = instance.service_hours[stations].T, -instance.reach_probability[stations].T
    assignment: IntArray = stations[np.lexsort(keys)[:, : len(problem.weights)]]
    called = instance.all_calls_per_day[problem.squares] > 0
    assignment[problem.squares[called]] = problem.sites[answer.sites.T[called]]
    return assignment
