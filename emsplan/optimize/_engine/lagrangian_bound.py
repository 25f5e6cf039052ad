"""The dual bound, by Lagrangian relaxation of the assignment constraints (eq. 12, 21).

Each constraint "square j has one server on level l" moves into the objective with a multiplier
λ_lj. What remains separates by site: a continuous knapsack in CMEXCLP, and a sort in MEXCLP and
LMEXCLP. `solve_knapsack` then divides the fleet among the sites. A floor's valid inequalities
(`ChanceConstraints.cuts`) are relaxed as well, with multipliers ν_rj ≥ 0. Every λ and ν give an
upper bound on the objective.

`multipliers` is λ, (levels, squares), and `floor_multipliers` is ν, (cuts, constrained squares).
Multipliers, profits and bounds are all in shares of demand.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from emsplan._util.arrays import FloatArray, IntArray
from emsplan._util.compiled import kernel
from emsplan.optimize._engine.knapsack import solve_knapsack
from emsplan.optimize._engine.local_search import LocalSearch
from emsplan.optimize._engine.ranking import UNFILLED
from emsplan.optimize.problem import Problem

GAP_TOLERANCE = 5e-5
"""The absolute optimality gap, in shares of demand, at which the bound and the search stop."""

STALL_WINDOW = 50
"""The subgradient method stops once this many iterations close under 1 % of the gap."""


@dataclass(frozen=True, eq=False)
class Relaxation:
    """The dual bound, and what the subproblems suggest for the search.

    `plans` are their solutions, repaired to keep the rules, latest first. `open_frequency`,
    (sites,), is a moving average of whether each site was open: an estimate of the relaxation's
    fractional solution.
    """

    bound: float
    plans: list[IntArray]
    open_frequency: FloatArray


def solve_dual(search: LocalSearch, *, iterations: int) -> Relaxation:
    """Minimise the Lagrangian dual by the volume algorithm.

    This is a subgradient method that steps from the best multipliers so far along a moving average
    of the subgradients. Steps have Polyak's length, with the best value in `search` as the target.
    """
    problem, chance = search.problem, search.problem.chance
    target = max(search.best.value, problem.least_objective - 0.05)
    weights, tail = _leading_levels(problem)
    size = problem.value.max(axis=0) + problem.workload.mean(axis=0) / problem.total_workload
    scale, floor_scale = np.outer(weights, size + 1e-3 * size.mean() + 1e-12), float(size.mean())
    floor_multipliers = np.zeros(chance.cuts.shape[1:] if chance else 0)
    dual = partial(_dual_function, problem, weights)
    initial = (_initial_multipliers(search, weights, share) for share in (1, 0.3, 0))
    multipliers = min(initial, key=lambda each: dual(each, floor_multipliers)[0])
    best, direction, floor_direction, plan = dual(multipliers, floor_multipliers)
    plans, open_frequency = {plan.tobytes(): plan}, (plan > 0).astype(np.float64)
    step_factor, stalled = 0.1, 0
    history: list[float] = []
    for iteration in range(iterations):
        history.append(best)
        if iteration >= 3 * STALL_WINDOW and history[-STALL_WINDOW] - best < 0.01 * (best - target):
            break
        norm, floor_trial = float((scale * direction**2).sum()), floor_multipliers
        if chance:
            capped = floor_multipliers.sum(axis=0) >= chance.penalty * (1 - 1e-9)
            free = np.where(floor_direction > 0, ~capped, floor_multipliers > 0)
            projected = floor_direction * free
            norm += floor_scale * float((projected**2).sum())
        done = best + tail - target < GAP_TOLERANCE or problem.proves_infeasible(best + tail)
        if done or norm < 1e-18 or step_factor < 1e-4 or problem.seconds_left < 0:
            break
        step = step_factor * (best + tail - target) / norm
        trial = multipliers + step * scale * direction
        if chance:
            floor_trial = np.maximum(floor_multipliers + step * floor_scale * projected, 0)
            floor_trial *= np.minimum(chance.penalty / (floor_trial.sum(axis=0) + 1e-18), 1)
        bound, surplus, violation, plan = dual(trial, floor_trial)
        direction += 0.1 * (surplus - direction)
        floor_direction += 0.1 * (violation - floor_direction)
        open_frequency += 0.02 * ((plan > 0) - open_frequency)
        plans.pop(plan.tobytes(), None)
        plans[plan.tobytes()] = plan
        if bound < best:
            best, multipliers, floor_multipliers = bound, trial, floor_trial
            step_factor, stalled = min(step_factor * 1.2, 2.0), 0
        elif (stalled := stalled + 1) == 8:
            step_factor, stalled = step_factor * 0.66, 0
    repaired = (problem.rules.topped_up(plan) for plan in list(plans.values())[:-101:-1])
    allowed = list(filter(problem.rules.allows, repaired))
    trivial_bound = float(problem.weights.sum() * problem.value.max(axis=0).sum())
    return Relaxation(min(best + tail, trivial_bound), allowed, open_frequency)


def _leading_levels(problem: Problem) -> tuple[FloatArray, float]:
    """The weights of the levels that get multipliers, and an upper bound on all later levels."""
    weights = problem.weights
    if problem.capacitated:
        return weights, 0.0
    count = max(int((np.cumsum(weights[::-1]) > 1e-4).sum()), 1)
    return weights[:count], float(weights[count:].sum() * problem.value.max(axis=0).sum())


def _initial_multipliers(search: LocalSearch, weights: FloatArray, share: float) -> FloatArray:
    """A warm start: λ at which each server of the best plan prefers the level that it has.

    Servers are ranked at `share` times that plan's capacity multipliers.
    """
    problem, best = search.problem, search.best
    reduced, _ = problem.ranking(best.ambulances, share * best.multipliers, len(weights) + 1)
    reduced[-1] = np.where(reduced[-1] > UNFILLED, reduced[-1], reduced[-2])
    increments = -np.diff(weights, append=0)[:, None] * (reduced[:-1] + reduced[1:]) / 2
    return np.ascontiguousarray(np.cumsum(increments[::-1], axis=0)[::-1])


def _dual_function(
    problem: Problem, weights: FloatArray, multipliers: FloatArray, floor_multipliers: FloatArray
) -> tuple[float, FloatArray, FloatArray, IntArray]:
    """Solve the relaxation at λ and ν.

    Returns the bound, the servers in excess of 1 on each (level, square), the violation of each
    cut, and the plan. The middle two are the negative subgradient, with a cut's slack clipped at 3.
    """
    rules, chance = problem.rules, problem.chance

    def subproblems(ambulances: IntArray) -> tuple[FloatArray, FloatArray]:
        if problem.capacitated:
            return _continuous_knapsacks(
                problem.value, problem.workload, weights, multipliers, problem.capacity, ambulances
            )
        return _best_levels(problem.value, weights, multipliers, rules.ambulances, ambulances)

    profit, violation = subproblems(rules.most)[0], floor_multipliers
    if chance:
        profit[:, 1:] += np.einsum("irj,rj->i", chance.cuts, floor_multipliers)[:, None]
    total, plan = solve_knapsack(rules, profit)
    if chance:
        charged = np.minimum(floor_multipliers.sum(axis=0), chance.penalty)
        total -= chance.fixed_penalty + float(charged.sum())
        violation = np.maximum(1 - chance.cuts[plan > 0].sum(axis=0), -3)
    return total + float(multipliers.sum()), subproblems(plan)[1] - 1, violation, plan


@kernel
def _continuous_knapsacks(
    value: FloatArray,
    workload: FloatArray,
    weights: FloatArray,
    multipliers: FloatArray,
    capacity: FloatArray,
    ambulances: IntArray,
) -> tuple[FloatArray, FloatArray]:
    """CMEXCLP's subproblems: a continuous multiple-choice knapsack for each site (eq. 8, 14).

    A site serves at most one level of a square, for a profit of weight·value − λ. The items are the
    segments of each square's upper convex hull of (hours, profit), taken greedily by profit per
    hour.

    Returns `profit[i, k]` for each k up to `ambulances[i]`, and the servers on each (level, square)
    when each site has exactly `ambulances[i]`.
    """
    levels, squares = multipliers.shape
    profit, served = np.zeros((len(value), len(capacity))), np.zeros((levels, squares))
    size = levels * squares
    ratio, hours, gain = np.empty(size), np.empty(size), np.empty(size)
    items, reduced = np.empty((size, 3), np.int64), np.empty(squares)
    for i in range(len(value)):
        if ambulances[i] == 0:
            continue
        _best_reduced_values(value[i], weights, multipliers, reduced)
        count = 0
        for j in range(squares):
            held, held_weight, held_profit = levels, 0.0, 0.0
            while held_profit < reduced[j]:
                chosen, best_ratio = -1, 0.0
                for level in range(held):
                    added = weights[level] * value[i, j] - multipliers[level, j] - held_profit
                    added_hours = abs(weights[level] - held_weight) * workload[i, j]
                    if added > best_ratio * (added_hours + 1e-18):
                        chosen, best_ratio = level, added / (added_hours + 1e-18)
                        hours[count], gain[count] = added_hours, added
                if chosen < 0:
                    break
                ratio[count] = -best_ratio
                items[count, 0], items[count, 1], items[count, 2] = j, chosen, held
                held, held_weight = chosen, weights[chosen]
                held_profit = weights[chosen] * value[i, j] - multipliers[chosen, j]
                count += 1
        k, used, earned = 1, 0.0, 0.0
        for n in np.argsort(ratio[:count]):
            while k <= ambulances[i] and used + hours[n] > capacity[k]:
                profit[i, k] = earned + gain[n] * (capacity[k] - used) / hours[n]
                k += 1
            share = 1.0 if k <= ambulances[i] else (capacity[k - 1] - used) / hours[n]
            served[items[n, 1], items[n, 0]] += share
            if items[n, 2] < levels:
                served[items[n, 2], items[n, 0]] -= share
            if k > ambulances[i]:
                break
            used, earned = used + hours[n], earned + gain[n]
        for rest in range(k, ambulances[i] + 1):
            profit[i, rest] = earned
    return profit, served


@kernel
def _best_levels(
    value: FloatArray,
    weights: FloatArray,
    multipliers: FloatArray,
    fleet: int,
    ambulances: IntArray,
) -> tuple[FloatArray, FloatArray]:
    """MEXCLP's and LMEXCLP's subproblems (eq. 22, 23), with the results of `_continuous_knapsacks`.

    A site with k ambulances serves each square's k levels of highest positive weight·value − λ.
    """
    levels, squares = multipliers.shape
    profit, served = np.zeros((len(value), fleet + 1)), np.zeros((levels, squares))
    gains, which, reduced = np.empty(levels), np.empty(levels, np.int64), np.empty(squares)
    for i in range(len(value)):
        if ambulances[i] == 0:
            continue
        _best_reduced_values(value[i], weights, multipliers, reduced)
        for j in range(squares):
            if reduced[j] == 0:
                continue
            count = 0
            for level in range(levels):
                gain = weights[level] * value[i, j] - multipliers[level, j]
                if gain > 0:
                    n = count
                    while n > 0 and gains[n - 1] < gain:
                        gains[n], which[n] = gains[n - 1], which[n - 1]
                        n -= 1
                    gains[n], which[n] = gain, level
                    count += 1
            for n in range(min(count, ambulances[i])):
                profit[i, n + 1] += gains[n]
                served[which[n], j] += 1
        for k in range(1, fleet + 1):
            profit[i, k] += profit[i, k - 1]
    return profit, served


@kernel
def _best_reduced_values(
    value: FloatArray, weights: FloatArray, multipliers: FloatArray, reduced: FloatArray
) -> None:
    """Fill `reduced`, (squares,), with a site's highest weight·value − λ on any level, or 0."""
    for j in range(len(reduced)):
        reduced[j] = 0.0
    for level in range(len(multipliers)):
        for j in range(len(reduced)):
            reduced[j] = max(reduced[j], weights[level] * value[j] - multipliers[level, j])
