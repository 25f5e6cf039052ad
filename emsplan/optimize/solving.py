"""From a request to a checked solution, or to a refusal that says what would work."""

import math
import time
from collections.abc import Iterable
from dataclasses import replace
from numbers import Real

import numpy as np

from emsplan.arrays import IntArray
from emsplan.errors import EmsplanError
from emsplan.optimize import scoring
from emsplan.optimize.assignment import Assigned, balanced
from emsplan.optimize.bound import CLOSE_ENOUGH
from emsplan.optimize.capacity import busy_fraction, capacity_hours
from emsplan.optimize.feasibility import (
    frugal_answer,
    hours_needed_and_allowed,
    lacks_capacity,
    level_count,
    lowest_q_ub,
)
from emsplan.optimize.instance import Instance
from emsplan.optimize.methods import solve_capacitated, solve_covering
from emsplan.optimize.problem import TIE_BREAK, Problem
from emsplan.optimize.rules import Rules
from emsplan.optimize.scenario import Scenario, whole_number
from emsplan.optimize.solution import MODELS, Infeasible, NoPlanFound, Solution
from emsplan.plan import Plan

LIMIT_STEPS = 200
"""A refusal suggests a busy limit that is a whole multiple of 1 / LIMIT_STEPS."""


def solve(
    instance: Instance,
    scenario: Scenario,
    *,
    model: str = "cmexclp",
    q_ub: float | None = None,
    levels: int | None = None,
    seed: int = 0,
    starts: Iterable[Plan] = (),
    time_limit: float | None = None,
) -> Solution:
    """The best plan found for one of `MODELS`, with a proven bound on how much better any can be.

    CMEXCLP needs `q_ub`, the busy limit per station, and takes `levels` (3, or the number of
    stations if that is less). The other models ignore both. The search also climbs from those of
    `starts` that the scenario allows. Equal arguments give equal solutions, unless `time_limit`
    (seconds) cuts the work short.

    Raises `Infeasible` if there provably is no plan, and `NoPlanFound` if none was found.
    """
    if model not in MODELS:
        raise EmsplanError(f"There is no model {model!r}. Choose one of {', '.join(MODELS)}.")
    if time_limit is not None and not (isinstance(time_limit, Real) and time_limit > 0):
        raise EmsplanError(f"time_limit must be a number of seconds above 0, not {time_limit!r}.")
    deadline = time.monotonic() + (time_limit or math.inf)
    seed, rules = whole_number("seed", seed), Rules.of(instance, scenario)
    q = busy_fraction(instance, scenario.ambulances)
    allowed = [plan.ambulances for plan in starts if rules.allows(plan.ambulances)]
    if model == "cmexclp":
        q_ub = _busy_limit(q_ub)
        problem = Problem.cmexclp(instance, rules, q_ub, level_count(rules, levels))
        problem = replace(problem, deadline=deadline)
        solution = _cmexclp(instance, scenario, problem, q_ub, allowed, seed)
    else:
        reach = instance.reach_probability
        credited = reach if model == "lmexclp" else instance.in_range.astype(np.float64)
        problem, preferring = (
            replace(Problem.covering(instance, rules, each, q), deadline=deadline)
            for each in (credited, credited + TIE_BREAK * reach)
        )
        counts, bound = solve_covering(problem, preferring, _within(problem, allowed), seed)
        plan = _plan(instance, problem, counts)
        score = scoring.score_lmexclp if model == "lmexclp" else scoring.score_mexclp
        objective = score(instance, plan, q)
        bound = scoring.checked_bound(objective, bound)
        solution = Solution(
            model=model, plan=plan, objective=objective, bound=bound, busy_fraction=q
        )
    scoring.check_plan(instance, scenario, solution.plan)
    return solution


def _busy_limit(q_ub: float | None) -> float:
    if q_ub is None:
        raise EmsplanError(
            "CMEXCLP needs a busy limit per station. Give q_ub, such as 0.275, or let the sweep "
            "choose one."
        )
    if not (isinstance(q_ub, Real) and 0 < q_ub < 1):
        raise EmsplanError(
            f"The busy limit q_ub must lie between 0 and 1, such as 0.275, not {q_ub!r}."
        )
    return float(q_ub)


def _cmexclp(
    instance: Instance,
    scenario: Scenario,
    problem: Problem,
    q_ub: float,
    starts: list[IntArray],
    seed: int,
) -> Solution:
    answer, bound = None, -1.0
    if not lacks_capacity(problem):
        answer, bound = solve_capacitated(problem, _within(problem, starts), seed)
    if answer is None:
        raise _refusal(instance, scenario, problem, q_ub, proven=bound < -CLOSE_ENOUGH)
    answer = balanced(problem, answer)
    plan = _plan(instance, problem, answer.ambulances)
    assignment = _assignment(instance, problem, answer)
    objective, load_hours = scoring.score_cmexclp(instance, plan, assignment, q_ub)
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
    assignment[problem.squares] = problem.sites[answer.sites.T]
    return assignment


def _refusal(
    instance: Instance, scenario: Scenario, problem: Problem, q_ub: float, *, proven: bool
) -> EmsplanError:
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
        return NoPlanFound(f"No plan was found in which {fleet} keep {aim}. {advice}")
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
