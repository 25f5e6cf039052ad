"""Iterated local search for TUBUL, where a plan's value and workloads have a closed form."""

from dataclasses import dataclass

import numpy as np

from emsplan._util.arrays import BoolArray, FloatArray, IntArray
from emsplan._util.compiled import kernel
from emsplan.optimize.capacity import SLACK_HOURS
from emsplan.optimize.rules import Rules

ROUNDS = 60
"""How often the search is perturbed and climbs again."""

EFFORT = 4e8
"""Roughly how many (move, square) pairs it may look at: large cities get fewer rounds."""

DRIFT = 0.02
"""How much worse a plan may be and still be the one that the next round shakes."""

PENALTIES = (0.5, 4.0, 0.1, 40.0)
"""What a broken rule costs, round by round. A mild price lets a climb cross forbidden plans."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Area:
    """The usable `sites` and the `squares` with calls, numbered from 0.

    `value` is the share of demand that a site would reach in time if it took all of a square's
    calls (0 out of range), and `hours` a square's daily workload, q_i of eq. 31.
    """

    sites: IntArray
    squares: IntArray
    rules: Rules
    in_range: BoolArray
    value: FloatArray
    hours: FloatArray


def search(area: Area, limit_hours: float, starts: list[IntArray], seed: int) -> IntArray | None:
    """The best plan found that keeps eq. 27 and 29, climbing from each of `starts` and onwards."""
    rules, random = area.rules, np.random.default_rng(seed)
    city = area.in_range.astype(np.float64), area.value, area.hours, limit_hours + SLACK_HOURS
    limits = rules.min_stations, rules.max_stations, rules.min_kept
    best, record = np.zeros_like(rules.least), np.full(1, -1.0)

    def climb(plan: IntArray, penalty: float) -> tuple[float, IntArray]:
        plan = plan.copy()
        for price in (penalty, max(PENALTIES)):
            score = _climb(
                plan, city, price, rules.least, rules.most, rules.today, limits, best, record
            )
        return score, plan

    climbed = [climb(start, max(PENALTIES)) for start in starts]
    score, current = max(climbed, key=lambda pair: pair[0])
    rounds = min(ROUNDS, int(EFFORT / (10 * rules.ambulances * area.value.size)))
    for turn in range(rounds):
        if turn % 5 == 4:
            plan = rules.build(random.random(len(area.sites)))
        else:
            plan = rules.perturbed(current, random)
        reached, plan = climb(plan, PENALTIES[turn % len(PENALTIES)])
        if reached > score - DRIFT:
            score, current = reached, plan
    return best if record[0] >= 0 else None


@kernel
def _climb(
    plan: IntArray,
    city: tuple[FloatArray, FloatArray, FloatArray, float],
    penalty: float,
    least: IntArray,
    most: IntArray,
    today: BoolArray,
    limits: tuple[int, int, int],
    best: IntArray,
    record: FloatArray,
) -> float:
    """Make the best of `Rules.moves` in place until none helps, and return the penalised value.

    Every plan on the way that breaks no rule and beats `record[0]` is copied to `best`.
    """
    in_range, value, _, _ = city
    sites, squares = value.shape
    near, earned, share = np.zeros(squares), np.zeros(squares), np.zeros(squares)
    while True:
        near[:], earned[:] = 0.0, 0.0
        stations, kept = 0, 0
        for i in range(sites):
            if plan[i]:
                stations, kept = stations + 1, kept + today[i]
                for j in range(squares):
                    near[j] += plan[i] * in_range[i, j]
                    earned[j] += plan[i] * value[i, j]
        score = _judge(plan, city, near, earned, share, (0, 0, 0), penalty, -np.inf, best, record)
        top, chosen = score + 1e-12, (0, 0, 0)
        for source in range(sites):
            for count in range(1, plan[source] - least[source] + 1):
                closes = int(count == plan[source])
                for target in range(sites):
                    opens = int(plan[target] == 0)
                    if (
                        target == source
                        or plan[target] + count > most[target]
                        or not limits[0] <= stations + opens - closes <= limits[1]
                        or kept + opens * today[target] - closes * today[source] < limits[2]
                    ):
                        continue
                    move = source, target, count
                    tried = _judge(
                        plan, city, near, earned, share, move, penalty, top, best, record
                    )
                    if tried > top:
                        top, chosen = tried + 1e-12, move
        if not chosen[2]:
            return score
        plan[chosen[0]] -= chosen[2]
        plan[chosen[1]] += chosen[2]


@kernel
def _judge(
    plan: IntArray,
    city: tuple[FloatArray, FloatArray, FloatArray, float],
    near: FloatArray,
    earned: FloatArray,
    share: FloatArray,
    move: tuple[int, int, int],
    penalty: float,
    rival: float,
    best: IntArray,
    record: FloatArray,
) -> float:
    """Eq. 25 after `move`, less a penalty for squares out of range and hours over the limit.

    Stops early, with a value of at most `rival`, once the move is sure to be of no use.
    """
    in_range, value, hours, limit = city
    source, target, count = move
    total, missed = 0.0, 0
    for j in range(len(hours)):
        ambulances = near[j] + count * (in_range[target, j] - in_range[source, j])
        missed += ambulances == 0
        share[j] = 1 / max(ambulances, 1.0)
    for j in range(len(hours)):
        total += share[j] * (earned[j] + count * (value[target, j] - value[source, j]))
    score, lawful = total - penalty * 0.02 * missed, missed == 0
    for i in range(len(plan)):
        if score <= rival and not (lawful and total > record[0]):
            return score
        there = plan[i] + count * (int(i == target) - int(i == source))
        if there:
            load = 0.0
            for j in range(len(hours)):
                load += in_range[i, j] * hours[j] * share[j]
            if load > limit:
                score -= penalty * (1e-3 + 0.1 * there * (load - limit) / limit)
                lawful = False
    if lawful and total > record[0]:
        record[0] = max(total, 0.0)
        for i in range(len(plan)):
            best[i] = plan[i] + count * (int(i == target) - int(i == source))
    return score
