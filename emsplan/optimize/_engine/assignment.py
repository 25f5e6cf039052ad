"""CMEXCLP's whole-number assignment of stations to levels, for a given plan."""

from dataclasses import dataclass

import numpy as np

from emsplan._util.arrays import BoolArray, FloatArray, IntArray
from emsplan._util.compiled import kernel
from emsplan.optimize._engine.local_search import Candidate
from emsplan.optimize._engine.ranking import rank_servers
from emsplan.optimize.capacity import SLACK_HOURS, site_busy_fraction
from emsplan.optimize.problem import TIE_BREAK, Problem


@dataclass(frozen=True, eq=False)
class Assigned:
    """A plan, the site on each (level, square), and their objective (eq. 9 less penalties)."""

    ambulances: IntArray
    sites: IntArray
    value: float


def assigned(problem: Problem, ambulances: IntArray, sites: IntArray) -> Assigned | None:
    """The plan and assignment with their value, or None if they break eq. 8 or a hard floor."""
    if (_load_hours(problem, sites) > problem.capacity[ambulances] + SLACK_HOURS).any():
        return None
    earned = np.take_along_axis(problem.value, sites, axis=0).sum(axis=1)
    paid = problem.chance.paid(sites) if problem.chance else 0.0
    if np.isinf(paid):
        return None
    return Assigned(ambulances, sites, float(problem.weights @ earned) - paid)


def better(known: Assigned | None, other: Assigned | None) -> Assigned | None:
    """The answer with the higher value; `known` if they tie."""
    return other if other and (not known or other.value > known.value + 1e-12) else known


def assign(problem: Problem, candidate: Candidate) -> Assigned | None:
    """A good assignment within the plan's capacities, if exchanges find one."""
    plan, value = candidate.ambulances, _value_preferring_near(problem)
    stations = plan.nonzero()[0]
    _, sites = rank_servers(value, problem.work, stations, candidate.prices, len(problem.weights))
    if chance := problem.chance:
        strongest = chance.strongest(plan)[1]
        hopeless = chance.misses(strongest)
        if chance.hard and hopeless.any():
            return None
        sites = np.where(chance.misses(sites) & ~hopeless, strongest, sites)
    return _exchanged(problem, plan, sites, candidate.prices + 1e-5 / problem.hours, rounds=400)


def balanced(problem: Problem, answer: Assigned) -> Assigned:
    """An answer at least as good, with ties broken towards the lowest site busy fractions.

    Squares take the nearer of equally good stations, and each spare ambulance goes to the station
    that is then the busiest. That may make room for a better assignment, so the two alternate.
    """
    rules, forbidding = problem.rules, np.full(len(problem.sites), 1e12)
    for _ in range(5):
        nearer = _exchanged(problem, answer.ambulances, answer.sites, forbidding, rounds=8)
        answer = nearer or answer
        load = _load_hours(problem, answer.sites)
        needed = np.searchsorted(problem.capacity + SLACK_HOURS, load)
        plan = np.where(answer.ambulances > 0, np.maximum(needed, np.maximum(rules.least, 1)), 0)
        for _ in range(rules.ambulances - int(plan.sum())):
            roomy = (plan > 0) & (plan < rules.most)
            plan[np.argmax(np.where(roomy, site_busy_fraction(load, plan), -1))] += 1
        if np.array_equal(plan, answer.ambulances):
            break
        answer = Assigned(plan, answer.sites, answer.value)
    return answer


def promising_cells(problem: Problem, candidate: Candidate, count: int) -> BoolArray:
    """A (sites, levels, squares) mask of each square's priced ranking and the `count` departures
    from it that cost least per hour of load that they shift."""
    stations, weights = candidate.ambulances.nonzero()[0], problem.weights
    worth, sites = rank_servers(
        problem.value, problem.work, stations, candidate.prices, len(weights)
    )
    priced = (problem.value - candidate.prices[:, None] * problem.work)[stations]
    regret = np.abs(priced[:, None] - worth) / (problem.work[stations, None] + 1e-12)
    cheapest = np.argsort(regret, axis=None, kind="stable")[: sites.size + count]
    station, level, square = np.unravel_index(cheapest, regret.shape)
    cells = cells_of(problem, sites)
    cells[stations[station], level, square] = True
    for other in range(len(weights)):  # let the displaced station take the newcomer's level
        swap = sites[other, square] == stations[station]
        cells[sites[level, square][swap], other, square[swap]] = True
    return cells


def cells_of(problem: Problem, sites: IntArray) -> BoolArray:
    """An assignment as a (sites, levels, squares) mask."""
    return np.equal(np.arange(len(problem.sites))[:, None, None], sites)


def _value_preferring_near(problem: Problem) -> FloatArray:
    return problem.value - TIE_BREAK / problem.hours * problem.work


def _load_hours(problem: Problem, sites: IntArray) -> FloatArray:
    hours = problem.weights[:, None] * np.take_along_axis(problem.work, sites, axis=0)
    return np.bincount(sites.ravel(), hours.ravel(), len(problem.sites)).astype(np.float64)


def _exchanged(
    problem: Problem, plan: IntArray, sites: IntArray, fines: FloatArray, *, rounds: int
) -> Assigned | None:
    chance = problem.chance
    no_floor = problem.work, np.zeros(len(problem.squares)), 0.0
    best = _exchange_levels(
        _value_preferring_near(problem),
        problem.work,
        problem.weights,
        plan.nonzero()[0],
        _load_hours(problem, sites) - problem.capacity[plan] - SLACK_HOURS / 2,
        sites.copy(),
        fines.copy(),
        rounds,
        (chance.gain, chance.need, chance.penalty) if chance else no_floor,
    )
    return assigned(problem, plan, best)


@kernel
def _exchange_levels(
    value: FloatArray,
    work: FloatArray,
    weights: FloatArray,
    stations: IntArray,
    excess: FloatArray,
    sites: IntArray,
    fines: FloatArray,
    rounds: int,
    floor: tuple[FloatArray, FloatArray, float],
) -> IntArray:
    """The best assignment without overload met while handing levels from station to station.

    Overload is allowed at a fine per hour, which rises while a station is overloaded and falls once
    none is. If overload never ends, the assignment comes back as it was.
    """
    (levels, squares), (lift, need, penalty) = sites.shape, floor
    best, best_gain, gain = sites.copy(), -np.inf, 0.0
    for turn in range(rounds):
        for j in range(squares):
            for level in range(levels):
                for new in stations:
                    old, weight, other = sites[level, j], weights[level], -1
                    if new == old:
                        continue
                    for held in range(levels):
                        if sites[held, j] == new:
                            other, weight = held, weight - weights[held]
                    old_excess = excess[old] - weight * work[old, j]
                    new_excess = excess[new] + weight * work[new, j]
                    earned = weight * (value[new, j] - value[old, j])
                    fined = fines[old] * (max(old_excess, 0.0) - max(excess[old], 0.0))
                    fined += fines[new] * (max(new_excess, 0.0) - max(excess[new], 0.0))
                    if need[j] > 0 and other < 0:
                        before, after = 0.0, 0.0
                        for held in range(levels):
                            before += lift[sites[held, j], j]
                            after += lift[new if held == level else sites[held, j], j]
                        if (before < need[j]) != (after < need[j]):
                            earned += penalty if before < need[j] else -penalty
                    if earned > fined + 1e-18:
                        excess[old], excess[new], gain = old_excess, new_excess, gain + earned
                        sites[level, j] = new
                        if other >= 0:
                            sites[other, j] = old
        overloaded = False
        for i in stations:
            if excess[i] > 0:
                overloaded = True
                fines[i] *= 1.1 if turn < rounds // 2 or best_gain > -np.inf else 1.3
        if not overloaded:
            if gain > best_gain:
                best, best_gain = sites.copy(), gain
            for i in stations:
                fines[i] *= 0.6
    return best
