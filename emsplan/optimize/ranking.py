"""Kernels that value plans. With a price on each station's hours (eq. 8 relaxed), every square
just ranks its servers by value − price × work, and any prices bound the plan's value from above."""

import numpy as np

from emsplan.arrays import FloatArray, IntArray
from emsplan.compiled import kernel

NOBODY = -1e6
"""The worth of a level that no server fills."""


@kernel
def rank_servers(
    value: FloatArray, work: FloatArray, servers: IntArray, prices: FloatArray, levels: int
) -> tuple[FloatArray, IntArray]:
    """The priced worth and the site of each square's best servers, both (levels, squares)."""
    squares = value.shape[1]
    worth, who = np.empty((levels, squares)), np.empty((levels, squares), np.int64)
    carried, carried_site = np.empty(squares), np.empty(squares, np.int64)
    for level in range(levels):
        for j in range(squares):
            worth[level, j], who[level, j] = NOBODY, 0
    for seen in range(len(servers)):
        i = servers[seen]
        price = prices[i]
        for j in range(squares):
            carried[j], carried_site[j] = value[i, j] - price * work[i, j], i
        for level in range(min(seen + 1, levels)):
            for j in range(squares):  # an insertion sort without branches, so that it vectorises
                new, old, new_site, old_site = (
                    carried[j],
                    worth[level, j],
                    carried_site[j],
                    who[level, j],
                )
                better = new > old
                worth[level, j] = new if better else old
                carried[j] = old if better else new
                who[level, j] = new_site if better else old_site
                carried_site[j] = old_site if better else new_site
    return worth, who


@kernel
def worth_with_newcomer(
    value: FloatArray,
    work: FloatArray,
    weights: FloatArray,
    worth: FloatArray,
    sites: IntArray,
    price: float,
    copies: int,
) -> FloatArray:
    """For each of `sites`, the total of the ranking `worth` once `copies` servers there join it."""
    squares = value.shape[1]
    totals, offer, earned = np.empty(len(sites)), np.empty(squares), np.empty(squares)
    for n in range(len(sites)):
        i = sites[n]
        for j in range(squares):
            offer[j], earned[j] = value[i, j] - price * work[i, j], 0.0
        for level in range(len(weights)):
            weight, here, above = weights[level], worth[level], worth[max(level - copies, 0)]
            if level < copies:
                for j in range(squares):
                    earned[j] += weight * max(here[j], offer[j])
            else:
                for j in range(squares):
                    earned[j] += weight * max(here[j], min(offer[j], above[j]))
        total = 0.0
        for j in range(squares):
            total += earned[j]
        totals[n] = total
    return totals


@kernel
def settle_prices(
    value: FloatArray,
    work: FloatArray,
    weights: FloatArray,
    room: FloatArray,
    stations: IntArray,
    prices: FloatArray,
    max_price: float,
    floor: float,
) -> tuple[float, int]:
    """Lower a plan's bound by subgradient steps, until it settles or reaches `floor`.

    Leaves the best prices in `prices`, and returns the bound and the number of steps. No price
    exceeds `max_price`, so a plan that cannot carry its load gets a low but finite bound.
    """
    trial, excess, direction = prices.copy(), np.empty(len(room)), np.zeros(len(room))
    best, aim, stalled, steps = np.inf, 0.0, 0, 0
    while steps < 150:
        worth, who = rank_servers(value, work, stations, trial, len(weights))
        bound = 0.0
        for i in stations:
            bound += trial[i] * room[i]
            excess[i] = -room[i]
        for level in range(len(weights)):
            for j in range(value.shape[1]):
                bound += weights[level] * worth[level, j]
                excess[who[level, j]] += weights[level] * work[who[level, j], j]
        if steps == 0:
            aim = min(max(1.5 * (bound - floor), 2e-5), 0.02 + 0.1 * abs(min(bound, 0.0)))
        elif bound < best:
            aim, stalled = aim * (1.5 if bound < best - 0.5 * aim else 1.0), 0
        else:
            stalled += 1
            if stalled == 3:
                aim, stalled = aim * 0.4, 0
        steps += 1
        if bound < best:
            best = bound
            for i in stations:
                prices[i] = trial[i]
        turn, length, norm = 0.0, 1e-30, 0.0
        for i in stations:
            if (trial[i] <= 0 and excess[i] < 0) or (trial[i] >= max_price and excess[i] > 0):
                excess[i], direction[i] = 0.0, 0.0
            turn += excess[i] * direction[i]
            length += direction[i] * direction[i]
        for i in stations:  # keeping part of the last direction damps the zigzag
            direction[i] = excess[i] + max(-1.3 * turn / length, 0.0) * direction[i]
            norm += direction[i] * direction[i]
        if best <= floor or norm < 1e-20 or aim < 1e-6:
            break
        for i in stations:
            step = (bound - best + aim) / norm * direction[i]
            trial[i] = min(max(trial[i] + step, 0.0), max_price)
    return best, steps
