"""Feasibility of CMEXCLP: proofs from total capacity, and heuristics for a first solution."""

from bisect import bisect_left
from dataclasses import replace

import numpy as np

from emsplan._util.arrays import FloatArray, IntArray
from emsplan.optimize._engine.assignment import FeasibleSolution, assign_levels, if_feasible
from emsplan.optimize._engine.knapsack import solve_knapsack
from emsplan.optimize._engine.local_search import LocalSearch
from emsplan.optimize._engine.ranking import insertion_values
from emsplan.optimize.capacity import capacity_hours
from emsplan.optimize.instance import Instance
from emsplan.optimize.problem import Problem
from emsplan.optimize.rules import Rules, moved
from emsplan.optimize.scenario import Scenario, whole_number
from emsplan.optimize.solution import Infeasible


def level_count(rules: Rules, levels: int | None) -> int:
    """CMEXCLP's number of levels: as given, or 3, or fewer if 3 stations are not allowed."""
    if levels is None:
        return min(3, rules.max_stations)
    levels = whole_number("levels", levels, least=1)
    if levels > rules.max_stations:
        raise Infeasible(
            f"{levels} levels need {levels} stations for every square, but the plan has at most "
            f"{rules.max_stations}. Lower the levels to {rules.max_stations} or add stations."
        )
    return levels


def lowest_q_ub(instance: Instance, scenario: Scenario, levels: int | None = None) -> float:
    """A busy limit up to which CMEXCLP provably has no plan. A higher one may have none too."""
    rules = Rules.of(instance, scenario)
    problem = Problem.cmexclp(instance, rules, 0.5, level_count(rules, levels))
    limits, hours = np.linspace(0, 1, 2001), _least_hours_by_level(problem)
    # Between two limits, these are the least weights and the greatest capacities.
    weights = (1 - limits[1:, None]) * limits[:-1, None] ** np.arange(len(hours))
    capacities = capacity_hours(np.arange(rules.ambulances + 1), limits[1:, None])
    needed = np.minimum.accumulate(weights @ hours)
    index = bisect_left(
        range(len(needed)),
        True,
        key=lambda n: bool(_max_capacity(problem.rules, capacities[n])[0] >= needed[n]),
    )
    while _overloaded(problem.rules, capacities[index], weights[index], hours):
        index += 1
    return float(limits[index])


def lacks_capacity(problem: Problem) -> bool:
    """Whether eq. 8, summed over the sites, already proves that there is no plan."""
    hours = _least_hours_by_level(problem)
    return _overloaded(problem.rules, problem.capacity, problem.weights, hours)


def workload_and_capacity(problem: Problem) -> tuple[float, float]:
    """The least sum of eq. 8's left sides and the greatest of its right sides, in hours a day."""
    needed = float(problem.weights @ _least_hours_by_level(problem))
    return needed, _max_capacity(problem.rules, problem.capacity)[0]


def max_capacity_plan(problem: Problem) -> IntArray:
    """A plan with the most capacity, its stations relocated to minimise the workload."""
    rules = problem.rules
    usable = _effective_capacity(problem.capacity, problem.weights, _least_hours_by_level(problem))
    plan = rules.topped_up(_max_capacity(rules, usable)[1])
    if not rules.allows(plan):
        plan = rules.build(-problem.workload.sum(axis=1))
    min_workload, zero = _min_workload_problem(problem), np.zeros(len(plan))
    arrays = min_workload.value, problem.workload, problem.weights
    for _ in range(3):
        for source in np.flatnonzero(plan):
            moves = rules.moves(plan)
            moves = moves[(moves[:, 0] == source) & (moves[:, 2] == plan[source])]
            targets = np.append(source, moves[plan[moves[:, 1]] == 0, 1])
            reduced, _ = min_workload.ranking(plan * (np.arange(len(plan)) != source), zero)
            totals = insertion_values(*arrays, reduced, targets, 0.0, 1)
            plan = moved(plan, np.array([source, targets[np.argmax(totals)], plan[source]]))
    return plan


def min_workload_solution(problem: Problem) -> FeasibleSolution | None:
    """A solution within the busy limit, if one is found by minimising workload instead."""
    min_workload = _min_workload_problem(problem)
    search, start = LocalSearch(min_workload), max_capacity_plan(problem)
    solution = assign_levels(min_workload, search.evaluate(start))
    if solution is None:
        search.improve(start)
        for candidate in search.ranked()[:4]:
            solution = solution or assign_levels(min_workload, candidate)
    return if_feasible(problem, solution.ambulances, solution.sites) if solution else None


def floor_solution(problem: Problem) -> tuple[FeasibleSolution | None, IntArray]:
    """The first solution above a hard floor in a short iterated local search, and its best plan."""
    search, random = LocalSearch(problem), np.random.default_rng(0)
    start, tried = max_capacity_plan(problem), None
    for iteration in range(12):
        search.improve(start)
        if (best := search.best) is not tried and (solution := assign_levels(problem, best)):
            return solution, best.ambulances
        tried, start = best, problem.rules.perturbed(best.ambulances, random)
        if iteration % 2:
            start = problem.rules.build(random.random(len(start)))
    return None, search.best.ambulances


def _min_workload_problem(problem: Problem) -> Problem:
    return replace(problem, value=-problem.workload / problem.total_workload, chance=None)


def _overloaded(rules: Rules, capacity: FloatArray, weights: FloatArray, hours: FloatArray) -> bool:
    most, _ = _max_capacity(rules, _effective_capacity(capacity, weights, hours))
    return bool(most < weights @ hours - 1e-6)


def _effective_capacity(capacity: FloatArray, weights: FloatArray, hours: FloatArray) -> FloatArray:
    """Capacities, capped at what one station can contribute to the least total load.

    A station fills only one level of a square, so however large it is, others carry the back-up
    levels.
    """
    needed, back_up = float(weights @ hours), float(weights[1:] @ hours[:-1])
    return np.minimum(capacity, max(needed - back_up, needed / 2))


def _least_hours_by_level(problem: Problem) -> FloatArray:
    """The daily hours, (levels,), if each square had the sites with the least workload for it."""
    hours: FloatArray = np.sort(problem.workload, axis=0)[: len(problem.weights)].sum(axis=1)
    return hours


def _max_capacity(rules: Rules, capacity: FloatArray) -> tuple[float, IntArray]:
    return solve_knapsack(rules, np.tile(capacity, (len(rules.most), 1)))
