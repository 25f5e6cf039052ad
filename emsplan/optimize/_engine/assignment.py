"""CMEXCLP's integer assignment of stations to levels for a fixed plan (eq. 8, 12-14, 17).

It is a generalised assignment problem, solved heuristically: start from the Lagrangian ranking,
then repair and improve it by exchanges.
"""

from dataclasses import dataclass, replace

import numpy as np

from emsplan._util.arrays import BoolArray, FloatArray, IntArray
from emsplan._util.compiled import kernel
from emsplan.optimize._engine.local_search import Candidate
from emsplan.optimize.capacity import TOLERANCE_HOURS, site_busy_fraction
from emsplan.optimize.problem import TIE_BREAK, Problem


@dataclass(frozen=True, eq=False)
class FeasibleSolution:
    """A plan, (sites,), its assignment, (levels, squares), and eq. 9 less penalties.

    The best one known is the incumbent. MEXCLP and LMEXCLP have an empty assignment.
    """

    ambulances: IntArray
    sites: IntArray
    value: float


def if_feasible(problem: Problem, ambulances: IntArray, sites: IntArray) -> FeasibleSolution | None:
    """The plan and assignment with their value, or None if they violate eq. 8 or a hard floor."""
    if (_load_hours(problem, sites) > problem.capacity[ambulances] + TOLERANCE_HOURS).any():
        return None
    covered = np.take_along_axis(problem.value, sites, axis=0).sum(axis=1)
    penalty = problem.chance.penalty_of(sites) if problem.chance else 0.0
    if np.isinf(penalty):
        return None
    return FeasibleSolution(ambulances, sites, float(problem.weights @ covered) - penalty)


def better(old: FeasibleSolution | None, new: FeasibleSolution | None) -> FeasibleSolution | None:
    """The solution with the higher value; `old` if they tie."""
    return new if new and (not old or new.value > old.value + 1e-12) else old


def assign_levels(problem: Problem, candidate: Candidate) -> FeasibleSolution | None:
    """A feasible assignment for the candidate's plan, or None if the heuristic finds none."""
    plan, tie_broken = candidate.ambulances, replace(problem, value=_tie_broken_value(problem))
    _, sites = tie_broken.ranking(plan, candidate.multipliers)
    if chance := problem.chance:
        best_sites = chance.best_stations(plan)[1]
        unavoidable = chance.violated(best_sites)
        if chance.hard and unavoidable.any():
            return None
        sites = np.where(chance.violated(sites) & ~unavoidable, best_sites, sites)
    hour_costs = candidate.multipliers + 1e-5 / problem.total_workload
    return _exchange(problem, plan, sites, hour_costs, iterations=400)


def break_ties(problem: Problem, solution: FeasibleSolution) -> FeasibleSolution:
    """A solution at least as good, with ties broken towards the lowest site busy fractions.

    Squares take the nearer of equally good stations, and each spare ambulance goes to the station
    that is then the busiest. That may make room for a better assignment, so the two alternate.
    """
    rules, prohibitive = problem.rules, np.full(len(problem.sites), 1e12)
    for _ in range(5):
        nearer = _exchange(problem, solution.ambulances, solution.sites, prohibitive, iterations=8)
        solution = nearer or solution
        load = _load_hours(problem, solution.sites)
        needed = np.searchsorted(problem.capacity + TOLERANCE_HOURS, load)
        plan = np.where(solution.ambulances > 0, np.maximum(needed, np.maximum(rules.least, 1)), 0)
        for _ in range(rules.ambulances - int(plan.sum())):
            with_room = (plan > 0) & (plan < rules.most)
            plan[np.argmax(np.where(with_room, site_busy_fraction(load, plan), -1))] += 1
        if np.array_equal(plan, solution.ambulances):
            break
        solution = FeasibleSolution(plan, solution.sites, solution.value)
    return solution


def reduced_cost_mask(problem: Problem, candidate: Candidate, count: int) -> BoolArray:
    """The assignment variables of a restricted MIP, as a (sites, levels, squares) mask.

    They are those of the Lagrangian ranking, and the `count` others with the smallest reduced cost
    per hour of workload.
    """
    stations, multipliers = candidate.ambulances.nonzero()[0], candidate.multipliers
    reduced, sites = problem.ranking(candidate.ambulances, multipliers)
    offered = (problem.value - multipliers[:, None] * problem.workload)[stations, None]
    reduced_cost = np.abs(offered - reduced) / (problem.workload[stations, None] + 1e-12)
    cheapest = np.argsort(reduced_cost, axis=None, kind="stable")[: sites.size + count]
    station, level, square = np.unravel_index(cheapest, reduced_cost.shape)
    mask = assignment_mask(problem, sites)
    mask[stations[station], level, square] = True
    for other in range(len(sites)):  # allow the two stations to swap levels
        swap = sites[other, square] == stations[station]
        mask[sites[level, square][swap], other, square[swap]] = True
    return mask


def assignment_mask(problem: Problem, sites: IntArray) -> BoolArray:
    """An assignment as a (sites, levels, squares) mask."""
    return np.equal(np.arange(len(problem.sites))[:, None, None], sites)


def _tie_broken_value(problem: Problem) -> FloatArray:
    return problem.value - TIE_BREAK / problem.total_workload * problem.workload


def _load_hours(problem: Problem, sites: IntArray) -> FloatArray:
    hours = problem.weights[:, None] * np.take_along_axis(problem.workload, sites, axis=0)
    return np.bincount(sites.ravel(), hours.ravel(), len(problem.sites)).astype(np.float64)


def _exchange(
    problem: Problem, plan: IntArray, sites: IntArray, hour_costs: FloatArray, *, iterations: int
) -> FeasibleSolution | None:
    chance = problem.chance
    no_floor = problem.workload, np.zeros(len(problem.squares)), 0.0
    best = _exchange_search(
        _tie_broken_value(problem),
        problem.workload,
        problem.weights,
        plan.nonzero()[0],
        _load_hours(problem, sites) - problem.capacity[plan] - TOLERANCE_HOURS / 2,
        sites.copy(),
        hour_costs.copy(),
        iterations,
        (chance.coefficients, chance.rhs, chance.penalty) if chance else no_floor,
    )
    return if_feasible(problem, plan, best)


@kernel
def _exchange_search(
    value: FloatArray,
    workload: FloatArray,
    weights: FloatArray,
    stations: IntArray,
    excess: FloatArray,
    sites: IntArray,
    hour_costs: FloatArray,
    iterations: int,
    floor: tuple[FloatArray, FloatArray, float],
) -> IntArray:
    """The best feasible assignment met by reassigning one level, or swapping two, of a square.

    Eq. 8 is a soft constraint with adaptive penalties: a station's cost per hour of overload rises
    while it is overloaded, and all fall once none is. `excess` is load less capacity in daily
    hours, (sites,). If no feasible assignment is met, the one given comes back.
    """
    (levels, squares), (coefficients, rhs, penalty) = sites.shape, floor
    best, best_gain, gain = sites.copy(), -np.inf, 0.0
    for iteration in range(iterations):
        for j in range(squares):
            for level in range(levels):
                for new in stations:
                    old, weight, other = sites[level, j], weights[level], -1
                    if new == old:
                        continue
                    for held in range(levels):
                        if sites[held, j] == new:
                            other, weight = held, weight - weights[held]
                    old_excess = excess[old] - weight * workload[old, j]
                    new_excess = excess[new] + weight * workload[new, j]
                    delta = weight * (value[new, j] - value[old, j])
                    cost = hour_costs[old] * (max(old_excess, 0.0) - max(excess[old], 0.0))
                    cost += hour_costs[new] * (max(new_excess, 0.0) - max(excess[new], 0.0))
                    if rhs[j] > 0 and other < 0:
                        before, after = 0.0, 0.0
                        for held in range(levels):
                            before += coefficients[sites[held, j], j]
                            after += coefficients[new if held == level else sites[held, j], j]
                        if (before < rhs[j]) != (after < rhs[j]):
                            delta += penalty if before < rhs[j] else -penalty
                    if delta > cost + 1e-18:
                        excess[old], excess[new], gain = old_excess, new_excess, gain + delta
                        sites[level, j] = new
                        if other >= 0:
                            sites[other, j] = old
        overloaded = False
        for i in stations:
            if excess[i] > 0:
                overloaded = True
                hour_costs[i] *= 1.1 if iteration < iterations // 2 or best_gain > -np.inf else 1.3
        if not overloaded:
            if gain > best_gain:
                best, best_gain = sites.copy(), gain
            for i in stations:
                hour_costs[i] *= 0.6
    return best
