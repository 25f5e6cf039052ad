"""First-improvement local search over plans. A move takes ambulances from one site to another."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from emsplan._util.arrays import FloatArray, IntArray
from emsplan.optimize._engine.ranking import minimise_dual, move_bounds
from emsplan.optimize.problem import Problem
from emsplan.optimize.rules import moved

MAX_TRIALS = 60
"""How many moves, highest bound first, are evaluated before a plan counts as a local optimum."""

BATCH_SIZE = 3_000_000
"""How many moves × squares × levels are screened at once."""


@dataclass(frozen=True, eq=False)
class Candidate:
    """A plan, (sites,), and its value as a share of demand, less a floor's least penalty.

    The value is exact without capacities. With them it is the dual bound at `multipliers`, the μ of
    `ranking.py`. A plan provably over capacity also loses the highest penalty, so that it ranks
    last.
    """

    ambulances: IntArray
    value: float
    multipliers: FloatArray


class LocalSearch:
    """Local search on one problem. Evaluations are cached, so later starts cost less."""

    def __init__(self, problem: Problem, effort: float = math.inf) -> None:
        """It stops improving once it has screened `effort` moves × squares × levels."""
        self.problem, self._effort = problem, effort
        self._max_multiplier = 100 / problem.total_workload
        self._evaluated: dict[bytes, Candidate] = {}
        self._upper_bounds: dict[bytes, float] = {}
        self._visited: set[bytes] = set()
        self._batch = 0

    @property
    def best(self) -> Candidate:
        """The candidate with the highest value so far."""
        return max(self._evaluated.values(), key=lambda candidate: candidate.value)

    def ranked(self) -> list[Candidate]:
        """Every plan evaluated in full, best first."""
        return sorted(self._evaluated.values(), key=lambda candidate: -candidate.value)

    def evaluate(self, ambulances: IntArray) -> Candidate:
        """The plan as a candidate."""
        candidate = self._candidate(-math.inf, ambulances, np.zeros(len(ambulances)))
        assert candidate is not None
        return candidate

    def best_of(self, plans: Iterable[IntArray], count: int) -> list[Candidate]:
        """The `count` best of `plans`."""
        kept: list[Candidate] = []
        for plan in plans:
            cutoff = kept[-1].value if len(kept) == count else -math.inf
            if candidate := self._candidate(cutoff, plan, np.zeros(len(plan))):
                kept = sorted([*kept, candidate], key=lambda each: -each.value)[:count]
        return kept

    def improve(self, ambulances: IntArray) -> None:
        """Make improving moves until a local optimum, a plan visited before, or the deadline."""
        current: Candidate | None = self.evaluate(ambulances)
        while current and self.problem.seconds_left > 0:
            key = current.ambulances.tobytes()
            if key in self._visited:
                return
            self._visited.add(key)
            current = self._better_neighbour(current)

    def _candidate(
        self, cutoff: float, ambulances: IntArray, multipliers: FloatArray
    ) -> Candidate | None:
        """Evaluate a plan; None once it cannot beat `cutoff`. Overwrites `multipliers`."""
        problem, key = self.problem, ambulances.tobytes()
        if self._upper_bounds.get(key, math.inf) <= cutoff:
            return None
        if key not in self._evaluated:
            penalty = problem.chance.least_penalty(ambulances) if problem.chance else 0.0
            if problem.capacitated:
                coverage = minimise_dual(
                    problem.value,
                    problem.workload,
                    problem.weights,
                    problem.capacity[ambulances],
                    ambulances.nonzero()[0],
                    multipliers,
                    self._max_multiplier,
                    cutoff + penalty,
                )
            else:
                reduced, _ = problem.ranking(ambulances, multipliers)
                coverage = float((problem.weights * reduced.sum(axis=1)).sum())
            value = coverage - penalty + problem.least_objective * (coverage < -1e-9)
            self._upper_bounds[key] = value
            if value <= cutoff:
                return None
            self._evaluated[key] = Candidate(ambulances, value, multipliers * (ambulances > 0))
        return self._evaluated[key]

    def _better_neighbour(self, current: Candidate) -> Candidate | None:
        """An improving neighbour, if any. A large neighbourhood is scanned in rotating batches."""
        problem = self.problem
        moves = problem.rules.moves(current.ambulances)
        size = len(moves) * len(problem.squares) * len(problem.weights)
        batches = min(math.ceil(size / BATCH_SIZE), len(np.bincount(moves[:, 0]).nonzero()[0]))
        for _ in range(batches):
            if self._effort <= 0:
                break
            self._batch += 1
            batch = np.array_split(moves, batches)[self._batch % batches] if batches > 1 else moves
            self._effort -= len(batch) * len(problem.squares) * len(problem.weights)
            if better := self._first_better(current, batch, max(MAX_TRIALS // batches, 5)):
                return better
        return None

    def _first_better(self, current: Candidate, moves: IntArray, trials: int) -> Candidate | None:
        bounds, target_multipliers = self._move_bounds(current, moves)
        cutoff = current.value + (1e-7 if self.problem.capacitated else 1e-14)
        for n in np.argsort(-bounds, kind="stable")[:trials]:
            if bounds[n] <= cutoff:
                break
            multipliers = current.multipliers.copy()
            multipliers[moves[n, 1]] = target_multipliers[n]
            neighbour = moved(current.ambulances, moves[n])
            if better := self._candidate(cutoff, neighbour, multipliers):
                return better
        return None

    def _move_bounds(self, current: Candidate, moves: IntArray) -> tuple[FloatArray, FloatArray]:
        """An upper bound on the value after each move, and the target's multiplier that gave it."""
        problem, plan, multipliers = self.problem, current.ambulances, current.multipliers
        source, target, count = np.ascontiguousarray(moves.T)
        bounds, target_multipliers = np.full(len(moves), current.value), multipliers[target]
        reranks = np.ones(len(moves), dtype=bool)
        if problem.capacitated:
            for site, change in ((source, -count), (target, count)):
                added_hours = problem.capacity[plan[site] + change] - problem.capacity[plan[site]]
                bounds += multipliers[site] * added_hours
            reranks = plan[target] == 0  # only a new station can lift a square's ranking
        screened = moves[reranks]
        values, target_multipliers[reranks] = move_bounds(
            problem.value,
            problem.workload,
            problem.weights,
            problem.capacity,
            plan,
            multipliers,
            screened,
            problem.capacitated,
        )
        if problem.chance:
            penalties = problem.chance.least_penalty_after(plan, screened)
            values += problem.least_objective * (values < -1e-9) - penalties
        bounds[reranks] = values
        return bounds, target_multipliers
