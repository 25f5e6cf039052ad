"""Kernels that value plans. With a price on each station's hours (eq. 8 relaxed), every square
just ranks its servers by value − price × work, and any prices bound the plan's value from above."""

import math

import numpy as np

from emsplan._util.arrays import FloatArray, IntArray
from emsplan._util.compiled import kernel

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
def newcomer_bounds(
    value: FloatArray,
    work: FloatArray,
    weights: FloatArray,
    capacity: FloatArray,
    plan: IntArray,
    prices: FloatArray,
    moves: IntArray,
    capacitated: bool,
) -> tuple[FloatArray, FloatArray]:
    """A bound on the plan's value after each of `moves`, and the target's price that gave it.

    Moves come sorted by source and count. With capacities, each must open a new station.
    """
    bounds, chosen = np.empty(len(moves)), np.zeros(len(moves))
    servers, targets, highest = (
        np.empty(len(capacity), np.int64),
        np.empty(len(plan), np.int64),
        0.0,
    )
    for price in prices:
        highest = max(highest, price)
    start = 0
    while start < len(moves):
        source, count, end = moves[start, 0], moves[start, 2], start
        while end < len(moves) and moves[end, 0] == source and moves[end, 2] == count:
            targets[end - start], bounds[end] = moves[end, 1], np.inf
            end += 1
        size, room = 0, 0.0
        for i in range(len(plan)):
            left = plan[i] - count if i == source else plan[i]
            room += prices[i] * capacity[left]
            for _ in range(min(left, 1) if capacitated else left):
                servers[size] = i
                size += 1
        worth, _ = rank_servers(value, work, servers[:size], prices, len(weights))
        for turn, price in enumerate((0.0, prices[source], highest / 2)):
            if turn and price == 0:
                continue
            totals = worth_with_newcomer(
                value,
                work,
                weights,
                worth,
                targets[: end - start],
                price,
                1 if capacitated else count,
            )
            for n in range(start, end):
                bound = totals[n - start] + room + price * capacity[count]
                if bound < bounds[n]:
                    bounds[n], chosen[n] = bound, price
        start = end
    return bounds, chosen


@kernel
def settle_prices(
    value: FloatArray,
    work: FloatArray,
    weights: FloatArray,
    room: FloatArray,
    stations: IntArray,
    prices: FloatArray,
    max_price: float,
    rival: float,
) -> float:
    """Lower a plan's bound until it settles or reaches `rival`, leaving its prices in `prices`.

    This is Shor's r-algorithm. Plain subgradient steps stall when all stations are nearly full. No
    price exceeds `max_price`, so a plan that cannot carry its load gets a low but finite bound.
    """
    size = len(stations)
    trial, excess, metric = prices.copy(), np.empty(len(room)), np.zeros((size, size))
    slope, earlier, direction = np.zeros(size), np.zeros(size), np.zeros(size)
    for s in range(size):
        metric[s, s] = 1.0
    best, stride, strides, calm = np.inf, 0.0, 0, 0
    for step in range(150 + 20 * size):
        worth, who = rank_servers(value, work, stations, trial, len(weights))
        bound = 0.0
        for i in stations:
            bound += trial[i] * room[i]
            excess[i] = -room[i]
        for level in range(len(weights)):
            for j in range(value.shape[1]):
                bound += weights[level] * worth[level, j]
                excess[who[level, j]] += weights[level] * work[who[level, j], j]
        if bound < best:
            best = bound
            for i in stations:
                prices[i] = trial[i]
        descent, steepness = 0.0, 0.0
        for s in range(size):
            i = stations[s]
            held = trial[i] <= 0 if excess[i] < 0 else trial[i] >= max_price
            slope[s] = 0.0 if held else excess[i]
            descent += slope[s] * direction[s]
            steepness += slope[s] ** 2
        if best <= rival or steepness == 0 or calm == 4:
            break
        if descent <= 0:  # past the lowest point on this line
            rate = _turn(metric, slope, earlier, direction, 0.0 if step == 0 else 0.85)
            if step == 0:
                stride = min(max(2 * (bound - rival), 1e-4), 0.01) / rate
            strides, calm = 0, calm + 1 if stride * rate < 1e-6 else 0
        strides += 1
        if strides > 2:
            stride *= 1.5
        for s in range(size):
            trial[stations[s]] = min(max(trial[stations[s]] + stride * direction[s], 0), max_price)
    return best


@kernel
def _turn(
    metric: FloatArray, slope: FloatArray, earlier: FloatArray, direction: FloatArray, shrink: float
) -> float:
    """Shrink `metric` along the change of slope, and aim `direction` downhill in it.

    Returns how fast the bound falls in that direction.
    """
    size, length, rate = len(slope), 1e-300, 1e-300
    for s in range(size):
        direction[s] = 0.0
        for t in range(size):
            direction[s] += metric[s, t] * (slope[t] - earlier[t])
        length += direction[s] * (slope[s] - earlier[s])
    for s in range(size):
        for t in range(size):
            metric[s, t] -= shrink * direction[s] * direction[t] / length
    for s in range(size):
        direction[s], earlier[s] = 0.0, slope[s]
        for t in range(size):
            direction[s] += metric[s, t] * slope[t]
        rate += direction[s] * slope[s]
    rate = math.sqrt(max(rate, 1e-30))
    for s in range(size):
        direction[s] /= rate
    return rate
