"""A multiple-choice knapsack: divide the fleet among sites whose profits are independent."""

import numpy as np

from emsplan._util.arrays import FloatArray, IntArray
from emsplan._util.compiled import kernel
from emsplan.optimize.rules import Rules


def solve_knapsack(rules: Rules, profit: FloatArray) -> tuple[float, IntArray]:
    """The highest Σ `profit[site, ambulances]` under `rules`, and a plan that attains it.

    Profit must not fall as ambulances are added. Those that add nothing are left out of the plan.
    """
    return _dynamic_programme(
        profit,
        np.argsort(~rules.today, kind="stable"),
        rules.least,
        rules.most,
        int(rules.today.sum()),
        rules.min_kept,
        rules.min_stations,
        rules.max_stations,
        rules.ambulances,
    )


@kernel
def _dynamic_programme(
    profit: FloatArray,
    order: IntArray,
    least: IntArray,
    most: IntArray,
    today: int,
    min_kept: int,
    min_stations: int,
    max_stations: int,
    fleet: int,
) -> tuple[float, IntArray]:
    """The state is (stations open, ambulances beyond each one's first), and a stage is a site.

    The `today` existing stations come first in `order`, so that `min_kept` can be enforced after
    them.
    """
    spare = fleet - min_stations  # beyond each station's first
    best = np.empty((max_stations + 1, spare + 1))
    taken = np.zeros((len(order), max_stations + 1, spare + 1), np.int32)
    for s in range(max_stations + 1):
        for v in range(spare + 1):
            best[s, v] = -np.inf if s else 0.0
    for n in range(len(order)):
        i = order[n]
        first = max(least[i], 1)
        for s in range(min(n + 1, max_stations), -1, -1):
            if least[i] > 0:
                for v in range(spare + 1):
                    best[s, v] = -np.inf
            for k in range(first, min(most[i], spare + 1, profit.shape[1] - 1) + 1):
                gain = profit[i, k]
                if s > 0 and (k == first or gain > profit[i, k - 1]):
                    for v in range(k - 1, spare + 1):
                        if best[s - 1, v - k + 1] + gain > best[s, v]:
                            best[s, v], taken[n, s, v] = best[s - 1, v - k + 1] + gain, k
        if n == today - 1:
            for s in range(min_kept):
                for v in range(spare + 1):
                    best[s, v] = -np.inf
    s = min_stations
    for other in range(min_stations, max_stations + 1):
        if best[other, fleet - other] > best[s, fleet - s]:
            s = other
    v = fleet - s
    total, plan = best[s, v], np.zeros(len(order), np.int64)
    for n in range(len(order) - 1, -1, -1):
        plan[order[n]] = taken[n, s, v]
        if taken[n, s, v]:
            s, v = s - 1, v - taken[n, s, v] + 1
    return total, plan
