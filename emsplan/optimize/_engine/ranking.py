"""Kernels that evaluate a fixed plan by Lagrangian relaxation of the capacities (eq. 8).

With a multiplier μ_i ≥ 0 on the hours of station i, the assignment separates by square: each ranks
its servers by reduced value, value_ij − μ_i·workload_ij. Every μ gives an upper bound on the plan's
objective. Without capacities μ = 0 and the result is exact.

`value`, `workload` and `weights` are those of `Problem`. `multipliers` is μ, of shape (sites,), in
shares of demand per daily hour.
"""

import math

import numpy as np

from emsplan._util.arrays import FloatArray, IntArray
from emsplan._util.compiled import kernel

UNFILLED = -1e6
"""The reduced value of a level that has no server."""


@kernel
def rank_servers(
    value: FloatArray, workload: FloatArray, servers: IntArray, multipliers: FloatArray, levels: int
) -> tuple[FloatArray, IntArray]:
    """The reduced value and the site of each square's best servers, both (levels, squares).

    `servers` lists a site once for each server that it has.
    """
    squares = value.shape[1]
    reduced, ranked = np.empty((levels, squares)), np.empty((levels, squares), np.int64)
    carried, carried_site = np.empty(squares), np.empty(squares, np.int64)
    for level in range(levels):
        for j in range(squares):
            reduced[level, j], ranked[level, j] = UNFILLED, 0
    for seen in range(len(servers)):
        i = servers[seen]
        multiplier = multipliers[i]
        for j in range(squares):
            carried[j], carried_site[j] = value[i, j] - multiplier * workload[i, j], i
        for level in range(min(seen + 1, levels)):
            for j in range(squares):  # an insertion sort without branches, so that it vectorises
                new, new_site = carried[j], carried_site[j]
                old, old_site = reduced[level, j], ranked[level, j]
                better = new > old
                reduced[level, j] = new if better else old
                carried[j] = old if better else new
                ranked[level, j] = new_site if better else old_site
                carried_site[j] = old_site if better else new_site
    return reduced, ranked


@kernel
def insertion_values(
    value: FloatArray,
    workload: FloatArray,
    weights: FloatArray,
    reduced: FloatArray,
    sites: IntArray,
    multiplier: float,
    copies: int,
) -> FloatArray:
    """For each of `sites`, Σ weight × reduced value after adding `copies` servers there.

    `reduced` is the ranking before, from `rank_servers`, and `multiplier` the new servers' μ.
    """
    squares = value.shape[1]
    totals, inserted, by_square = np.empty(len(sites)), np.empty(squares), np.empty(squares)
    for n in range(len(sites)):
        i = sites[n]
        for j in range(squares):
            inserted[j], by_square[j] = value[i, j] - multiplier * workload[i, j], 0.0
        for level in range(len(weights)):
            weight, here, above = weights[level], reduced[level], reduced[max(level - copies, 0)]
            if level < copies:
                for j in range(squares):
                    by_square[j] += weight * max(here[j], inserted[j])
            else:
                for j in range(squares):
                    by_square[j] += weight * max(here[j], min(inserted[j], above[j]))
        total = 0.0
        for j in range(squares):
            total += by_square[j]
        totals[n] = total
    return totals


@kernel
def move_bounds(
    value: FloatArray,
    workload: FloatArray,
    weights: FloatArray,
    capacity: FloatArray,
    plan: IntArray,
    multipliers: FloatArray,
    moves: IntArray,
    capacitated: bool,
) -> tuple[FloatArray, FloatArray]:
    """An upper bound on the objective after each of `moves`, and the target's μ that gave it.

    The other multipliers stay as they are, and up to three are tried for the target. `moves` are
    rows of `Rules.moves`, in its order. With capacities, each must open a new station.
    """
    bounds, chosen = np.empty(len(moves)), np.zeros(len(moves))
    servers, targets = np.empty(len(capacity), np.int64), np.empty(len(plan), np.int64)
    highest = 0.0
    for multiplier in multipliers:
        highest = max(highest, multiplier)
    start = 0
    while start < len(moves):
        source, count, end = moves[start, 0], moves[start, 2], start
        while end < len(moves) and moves[end, 0] == source and moves[end, 2] == count:
            targets[end - start], bounds[end] = moves[end, 1], np.inf
            end += 1
        size, capacity_term = 0, 0.0
        for i in range(len(plan)):
            left = plan[i] - count if i == source else plan[i]
            capacity_term += multipliers[i] * capacity[left]
            for _ in range(min(left, 1) if capacitated else left):
                servers[size] = i
                size += 1
        reduced, _ = rank_servers(value, workload, servers[:size], multipliers, len(weights))
        sites, copies = targets[: end - start], 1 if capacitated else count
        for attempt, multiplier in enumerate((0.0, multipliers[source], highest / 2)):
            if attempt and multiplier == 0:
                continue
            totals = insertion_values(value, workload, weights, reduced, sites, multiplier, copies)
            for n in range(start, end):
                bound = totals[n - start] + capacity_term + multiplier * capacity[count]
                if bound < bounds[n]:
                    bounds[n], chosen[n] = bound, multiplier
        start = end
    return bounds, chosen


@kernel
def minimise_dual(
    value: FloatArray,
    workload: FloatArray,
    weights: FloatArray,
    capacity: FloatArray,
    stations: IntArray,
    multipliers: FloatArray,
    max_multiplier: float,
    cutoff: float,
) -> float:
    """Minimise a plan's dual bound over μ by Shor's r-algorithm, and return the lowest found.

    This is a subgradient method with space dilation; the plain one stalls when all stations are
    nearly full. It starts from `multipliers`, leaves the best μ there, and stops early at `cutoff`.
    `capacity` is in daily hours, (sites,). As μ ≤ `max_multiplier`, an infeasible plan gets a low
    but finite bound.
    """
    size = len(stations)
    trial, excess, metric = multipliers.copy(), np.empty(len(capacity)), np.zeros((size, size))
    subgradient, previous, direction = np.zeros(size), np.zeros(size), np.zeros(size)
    for s in range(size):
        metric[s, s] = 1.0
    best, step, line_steps, stalled = np.inf, 0.0, 0, 0
    for iteration in range(150 + 20 * size):
        reduced, ranked = rank_servers(value, workload, stations, trial, len(weights))
        bound = 0.0
        for i in stations:
            bound += trial[i] * capacity[i]
            excess[i] = -capacity[i]
        for level in range(len(weights)):
            for j in range(value.shape[1]):
                bound += weights[level] * reduced[level, j]
                excess[ranked[level, j]] += weights[level] * workload[ranked[level, j], j]
        if bound < best:
            best = bound
            for i in stations:
                multipliers[i] = trial[i]
        descent, norm = 0.0, 0.0
        for s in range(size):
            i = stations[s]
            at_limit = trial[i] <= 0 if excess[i] < 0 else trial[i] >= max_multiplier
            subgradient[s] = 0.0 if at_limit else excess[i]
            descent += subgradient[s] * direction[s]
            norm += subgradient[s] ** 2
        if best <= cutoff or norm == 0 or stalled == 4:
            break
        if descent <= 0:  # the line search has passed its minimum
            rate = _dilate_space(metric, subgradient, previous, direction, 0.85 * (iteration > 0))
            if iteration == 0:
                step = min(max(2 * (bound - cutoff), 1e-4), 0.01) / rate
            line_steps, stalled = 0, stalled + 1 if step * rate < 1e-6 else 0
        line_steps += 1
        if line_steps > 2:
            step *= 1.5
        for s in range(size):
            i = stations[s]
            trial[i] = min(max(trial[i] + step * direction[s], 0), max_multiplier)
    return best


@kernel
def _dilate_space(
    metric: FloatArray,
    subgradient: FloatArray,
    previous: FloatArray,
    direction: FloatArray,
    dilation: float,
) -> float:
    """Dilate `metric` along the difference of two subgradients, and set the next `direction`.

    Returns the rate at which the bound falls along that direction.
    """
    size, length, rate = len(subgradient), 1e-300, 1e-300
    for s in range(size):
        direction[s] = 0.0
        for t in range(size):
            direction[s] += metric[s, t] * (subgradient[t] - previous[t])
        length += direction[s] * (subgradient[s] - previous[s])
    for s in range(size):
        for t in range(size):
            metric[s, t] -= dilation * direction[s] * direction[t] / length
    for s in range(size):
        direction[s], previous[s] = 0.0, subgradient[s]
        for t in range(size):
            direction[s] += metric[s, t] * subgradient[t]
        rate += direction[s] * subgradient[s]
    rate = math.sqrt(max(rate, 1e-30))
    for s in range(size):
        direction[s] /= rate
    return rate
