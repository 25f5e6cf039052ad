"""An upper bound on a model's objective, from relaxing "one server on each level" (eq. 12, 21).

With a fee on each (square, level), every site picks the levels it profits from on its own, and
`select_sites` picks the sites. Any fees give a valid bound; the volume algorithm lowers it. A
floor adds tolls: a square pays one to the sites that help it up, for each row of `Chance.covers`.
"""

from dataclasses import dataclass

import numpy as np

from emsplan._util.arrays import FloatArray, IntArray
from emsplan._util.compiled import kernel
from emsplan.optimize._engine.knapsack import select_sites
from emsplan.optimize._engine.local_search import Search
from emsplan.optimize._engine.ranking import NOBODY
from emsplan.optimize.problem import Problem

CLOSE_ENOUGH = 5e-5
"""A gap, in shares of demand, that is not worth more work."""

PATIENCE = 50
"""The work ends once this many steps have closed less than a hundredth of the gap."""


@dataclass(frozen=True, eq=False)
class Relaxation:
    """The bound, the allowed plans met on the way, latest first, and how often of late each site
    was open."""

    bound: float
    plans: list[IntArray]
    popularity: FloatArray


def relax(search: Search, *, steps: int) -> Relaxation:
    """Lower the bound towards the best plan that `search` knows."""
    problem, target = search.problem, max(search.best.value, search.problem.worst - 0.05)
    weights, beyond = _levels_that_matter(problem)
    size = problem.value.max(axis=0) + problem.work.mean(axis=0) / problem.hours
    scale = np.outer(weights, size + 1e-3 * size.mean() + 1e-12)
    openings = [_first_fees(search, weights, share * search.best.prices) for share in (1, 0.3, 0)]
    tolls = np.zeros(problem.chance.covers.shape[1:] if problem.chance else 0)
    fees = min(openings, key=lambda fees: _relaxed(problem, weights, fees, tolls)[0])
    best, direction, lack, plan = _relaxed(problem, weights, fees, tolls)
    plans, popularity = {plan.tobytes(): plan}, (plan > 0).astype(np.float64)
    stride, stalled, toll_scale = 0.1, 0, float(size.mean())
    history: list[float] = []
    for _ in range(steps):
        history.append(best)
        if len(history) > 3 * PATIENCE and history[-PATIENCE] - best < 0.01 * (best - target):
            break
        norm, new_tolls = float((scale * direction**2).sum()), tolls
        if problem.chance:
            capped = tolls.sum(axis=0) >= problem.chance.penalty * (1 - 1e-9)
            rise = lack * np.where(lack > 0, ~capped, tolls > 0)
            norm += toll_scale * float((rise**2).sum())
        done = best + beyond - target < CLOSE_ENOUGH or problem.rules_out(best + beyond)
        if done or norm < 1e-18 or stride < 1e-4 or problem.seconds_left < 0:
            break
        step = stride * (best + beyond - target) / norm
        trial = fees + step * scale * direction
        if problem.chance:
            new_tolls = np.maximum(tolls + step * toll_scale * rise, 0)
            new_tolls *= np.minimum(problem.chance.penalty / (new_tolls.sum(axis=0) + 1e-18), 1)
        bound, surplus, missing, plan = _relaxed(problem, weights, trial, new_tolls)
        direction += 0.1 * (surplus - direction)
        lack += 0.1 * (missing - lack)
        popularity += 0.02 * ((plan > 0) - popularity)
        plans.pop(plan.tobytes(), None)
        plans[plan.tobytes()] = plan
        if bound < best:
            best, fees, tolls = bound, trial, new_tolls
            stride, stalled = min(stride * 1.2, 2.0), 0
        elif (stalled := stalled + 1) == 8:
            stride, stalled = stride * 0.66, 0
    full = (problem.rules.topped_up(plan) for plan in list(plans.values())[:-101:-1])
    ideal = float(problem.weights.sum() * problem.value.max(axis=0).sum())
    return Relaxation(
        min(best + beyond, ideal), list(filter(problem.rules.allows, full)), popularity
    )


def _levels_that_matter(problem: Problem) -> tuple[FloatArray, float]:
    """The weights of the levels to price, and the most that all later levels can earn."""
    weights = problem.weights
    if problem.capacitated:
        return weights, 0.0
    count = max(int((np.cumsum(weights[::-1]) > 1e-4).sum()), 1)
    return weights[:count], float(weights[count:].sum() * problem.value.max(axis=0).sum())


def _first_fees(search: Search, weights: FloatArray, prices: FloatArray) -> FloatArray:
    """Fees at which each of the best plan's servers prefers the level that it has at `prices`."""
    worth = search.ranking(search.best.ambulances, prices, len(weights) + 1)
    worth[-1] = np.where(worth[-1] > NOBODY, worth[-1], worth[-2])
    steps = -np.diff(weights, append=0)[:, None] * (worth[:-1] + worth[1:]) / 2
    return np.ascontiguousarray(np.cumsum(steps[::-1], axis=0)[::-1])


def _relaxed(
    problem: Problem, weights: FloatArray, fees: FloatArray, tolls: FloatArray
) -> tuple[float, FloatArray, FloatArray, IntArray]:
    """The bound at `fees` and `tolls`, the surplus of servers on each (level, square), what each
    toll's row lacks, and the plan."""
    rules, chance = problem.rules, problem.chance

    def profits(ambulances: IntArray) -> tuple[FloatArray, FloatArray]:
        if problem.capacitated:
            return _station_profits(
                problem.value, problem.work, weights, fees, problem.capacity, ambulances
            )
        return _ambulance_profits(problem.value, weights, fees, rules.ambulances, ambulances)

    profit, lack = profits(rules.most)[0], tolls
    if chance:
        profit[:, 1:] += np.einsum("irj,rj->i", chance.covers, tolls)[:, None]
    total, plan = select_sites(rules, profit)
    if chance:
        total -= chance.sunk + float(np.minimum(tolls.sum(axis=0), chance.penalty).sum())
        lack = np.maximum(1 - chance.covers[plan > 0].sum(axis=0), -3)
    return total + float(fees.sum()), profits(plan)[1] - 1, lack, plan


@kernel
def _station_profits(
    value: FloatArray,
    work: FloatArray,
    weights: FloatArray,
    fees: FloatArray,
    capacity: FloatArray,
    ambulances: IntArray,
) -> tuple[FloatArray, FloatArray]:
    """Each site's profit with up to `ambulances`, and the levels served with exactly that many.

    A continuous knapsack in which a square offers one of its levels (eq. 8 and 14): the steps along
    each square's upper hull of (hours, profit) are taken in order of profit per hour.
    """
    levels, squares = fees.shape
    profit, served = np.zeros((len(value), len(capacity))), np.zeros((levels, squares))
    rate, hours, gain = np.empty(fees.size), np.empty(fees.size), np.empty(fees.size)
    cell, margin = np.empty((fees.size, 3), np.int64), np.empty(squares)
    for i in range(len(value)):
        if ambulances[i] == 0:
            continue
        _best_margins(value[i], weights, fees, margin)
        count = 0
        for j in range(squares):
            held, held_weight, held_profit = levels, 0.0, 0.0
            while held_profit < margin[j]:
                chosen, steepest = -1, 0.0
                for level in range(held):
                    more = weights[level] * value[i, j] - fees[level, j] - held_profit
                    longer = abs(weights[level] - held_weight) * work[i, j]
                    if more > steepest * (longer + 1e-18):
                        chosen, steepest = level, more / (longer + 1e-18)
                        hours[count], gain[count] = longer, more
                if chosen < 0:
                    break
                rate[count] = -steepest
                cell[count, 0], cell[count, 1], cell[count, 2] = j, chosen, held
                held, held_weight = chosen, weights[chosen]
                held_profit = weights[chosen] * value[i, j] - fees[chosen, j]
                count += 1
        k, used, earned = 1, 0.0, 0.0
        for n in np.argsort(rate[:count]):
            while k <= ambulances[i] and used + hours[n] > capacity[k]:
                profit[i, k] = earned + gain[n] * (capacity[k] - used) / hours[n]
                k += 1
            share = 1.0 if k <= ambulances[i] else (capacity[k - 1] - used) / hours[n]
            served[cell[n, 1], cell[n, 0]] += share
            if cell[n, 2] < levels:
                served[cell[n, 2], cell[n, 0]] -= share
            if k > ambulances[i]:
                break
            used, earned = used + hours[n], earned + gain[n]
        for rest in range(k, ambulances[i] + 1):
            profit[i, rest] = earned
    return profit, served


@kernel
def _ambulance_profits(
    value: FloatArray, weights: FloatArray, fees: FloatArray, fleet: int, ambulances: IntArray
) -> tuple[FloatArray, FloatArray]:
    """Each site's profit with up to `ambulances`, and the levels served with exactly that many.

    With k ambulances a site serves the k most profitable levels of each square (eq. 22 and 23).
    """
    levels, squares = fees.shape
    profit, served = np.zeros((len(value), fleet + 1)), np.zeros((levels, squares))
    gains, which, margin = np.empty(levels), np.empty(levels, np.int64), np.empty(squares)
    for i in range(len(value)):
        if ambulances[i] == 0:
            continue
        _best_margins(value[i], weights, fees, margin)
        for j in range(squares):
            if margin[j] == 0:
                continue
            count = 0
            for level in range(levels):
                gain = weights[level] * value[i, j] - fees[level, j]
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
def _best_margins(
    value: FloatArray, weights: FloatArray, fees: FloatArray, margin: FloatArray
) -> None:
    """Fill `margin` with what one site gains from each square on its best level, or 0."""
    for j in range(len(margin)):
        margin[j] = 0.0
    for level in range(len(fees)):
        for j in range(len(margin)):
            margin[j] = max(margin[j], weights[level] * value[j] - fees[level, j])
