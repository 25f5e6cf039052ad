"""Iterated local search for TUBUL, where a plan's objective and workloads have a closed form."""

from dataclasses import dataclass

import numpy as np

from emsplan._util.arrays import BoolArray, FloatArray, IntArray
from emsplan._util.compiled import kernel
from emsplan.optimize.capacity import TOLERANCE_HOURS
from emsplan.optimize.rules import Rules

ITERATIONS = 60
"""Perturbations, each followed by a local search. Every fifth is a random restart."""

MAX_EVALUATIONS = 4e8
"""A rough budget of (move, square) pairs, which gives large cities fewer iterations."""

ACCEPTANCE_THRESHOLD = 0.02
"""How much worse, as a share of demand, a local optimum may be and still be accepted."""

PENALTIES = (0.5, 4.0, 0.1, 40.0)
"""Weights of constraint violations, taken in turn. A low one lets the search cross infeasible
plans.
"""


@dataclass(frozen=True, eq=False, kw_only=True)
class TubulProblem:
    """TUBUL on the usable `sites` and the `squares` with calls, which are the instance's indices.

    `value`, (sites, squares), is the share of demand that a site would reach in time if it took all
    of a square's calls, and 0 out of range. `hours`, (squares,), is the daily workload, q_i of eq.
    31.
    """

    sites: IntArray
    squares: IntArray
    rules: Rules
    in_range: BoolArray
    value: FloatArray
    hours: FloatArray


def iterated_local_search(
    problem: TubulProblem, limit_hours: float, starts: list[IntArray], seed: int
) -> IntArray | None:
    """The best plan found that keeps eq. 27, and eq. 29 with `limit_hours` a day as 24·p."""
    rules, random = problem.rules, np.random.default_rng(seed)
    in_range = problem.in_range.astype(np.float64)
    arrays = in_range, problem.value, problem.hours, limit_hours + TOLERANCE_HOURS
    limits = rules.min_stations, rules.max_stations, rules.min_kept
    site_rules = rules.least, rules.most, rules.today
    incumbent, objective = np.zeros_like(rules.least), np.full(1, -1.0)

    def improve(plan: IntArray, penalty: float) -> tuple[float, IntArray]:
        plan = plan.copy()
        for each in (penalty, max(PENALTIES)):
            score = _best_improvement(plan, arrays, each, site_rules, limits, incumbent, objective)
        return score, plan

    optima = [improve(start, max(PENALTIES)) for start in starts]
    score, current = max(optima, key=lambda pair: pair[0])
    affordable = int(MAX_EVALUATIONS / (10 * rules.ambulances * problem.value.size))
    for iteration in range(min(ITERATIONS, affordable)):
        if iteration % 5 == 4:
            plan = rules.build(random.random(len(problem.sites)))
        else:
            plan = rules.perturbed(current, random)
        reached, plan = improve(plan, PENALTIES[iteration % len(PENALTIES)])
        if reached > score - ACCEPTANCE_THRESHOLD:
            score, current = reached, plan
    return incumbent if objective[0] >= 0 else None


@kernel
def _best_improvement(
    plan: IntArray,
    arrays: tuple[FloatArray, FloatArray, FloatArray, float],
    penalty: float,
    site_rules: tuple[IntArray, IntArray, BoolArray],
    limits: tuple[int, int, int],
    incumbent: IntArray,
    objective: FloatArray,
) -> float:
    """Make the best of `Rules.moves` in place until a local optimum; return its penalised value.

    Every feasible plan on the way that beats `objective[0]` is copied to `incumbent`.
    """
    (in_range, value, _, _), (least, most, today) = arrays, site_rules
    sites, squares = value.shape
    counts, sums, share = np.zeros(squares), np.zeros(squares), np.zeros(squares)
    while True:
        counts[:], sums[:] = 0.0, 0.0
        stations, kept = 0, 0
        for i in range(sites):
            if plan[i]:
                stations, kept = stations + 1, kept + today[i]
                for j in range(squares):
                    counts[j] += plan[i] * in_range[i, j]
                    sums[j] += plan[i] * value[i, j]
        score = _penalised_value(
            plan, arrays, counts, sums, share, (0, 0, 0), penalty, -np.inf, incumbent, objective
        )
        best, chosen = score + 1e-12, (0, 0, 0)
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
                    trial = _penalised_value(
                        plan, arrays, counts, sums, share, move, penalty, best, incumbent, objective
                    )
                    if trial > best:
                        best, chosen = trial + 1e-12, move
        if not chosen[2]:
            return score
        plan[chosen[0]] -= chosen[2]
        plan[chosen[1]] += chosen[2]


@kernel
def _penalised_value(
    plan: IntArray,
    arrays: tuple[FloatArray, FloatArray, FloatArray, float],
    counts: FloatArray,
    sums: FloatArray,
    share: FloatArray,
    move: tuple[int, int, int],
    penalty: float,
    cutoff: float,
    incumbent: IntArray,
    objective: FloatArray,
) -> float:
    """Eq. 25 after `move`, less a penalty for squares out of range and hours over the limit.

    `counts` and `sums` hold each square's ambulances in range and their total value before the
    move; `share` is scratch space. Stops early once the move can beat neither `cutoff` nor the
    incumbent.
    """
    in_range, value, hours, limit = arrays
    source, target, count = move
    total, uncovered = 0.0, 0
    for j in range(len(hours)):
        ambulances = counts[j] + count * (in_range[target, j] - in_range[source, j])
        uncovered += ambulances == 0
        share[j] = 1 / max(ambulances, 1.0)
    for j in range(len(hours)):
        total += share[j] * (sums[j] + count * (value[target, j] - value[source, j]))
    score, feasible = total - penalty * 0.02 * uncovered, uncovered == 0
    for i in range(len(plan)):
        if score <= cutoff and not (feasible and total > objective[0]):
            return score
        placed = plan[i] + count * (int(i == target) - int(i == source))
        if placed:
            load = 0.0
            for j in range(len(hours)):
                load += in_range[i, j] * hours[j] * share[j]
            if load > limit:
                score -= penalty * (1e-3 + 0.1 * placed * (load - limit) / limit)
                feasible = False
    if feasible and total > objective[0]:
        objective[0] = max(total, 0.0)
        for i in range(len(plan)):
            incumbent[i] = plan[i] + count * (int(i == target) - int(i == source))
    return score
