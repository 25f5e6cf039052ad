"""Local search over plans, on the priced ranking's estimate of their value."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from emsplan._util.arrays import FloatArray, IntArray
from emsplan.optimize._engine.ranking import newcomer_bounds, rank_servers, settle_prices
from emsplan.optimize.problem import Problem
from emsplan.optimize.rules import moved

MAX_TRIALS = 60
"""How many of a plan's most promising moves are priced before it counts as a local optimum."""

BATCH_CELLS = 3_000_000
"""How many moves × squares × levels are screened at once."""


@dataclass(frozen=True, eq=False)
class Candidate:
    """A plan with its value: exact without capacities, and otherwise the bound at `prices`.

    What the plan must pay for missing a floor is taken off. A plan that provably cannot carry its
    load pays the most that any can on top, so that it ranks below all that might.
    """

    ambulances: IntArray
    value: float
    prices: FloatArray


class Search:
    """Climbs from plan to plan, and remembers what it has seen."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._max_price = 100 / problem.hours
        self._valued: dict[bytes, Candidate] = {}
        self._at_most: dict[bytes, float] = {}
        self._left: set[bytes] = set()
        self._turn = 0

    @property
    def best(self) -> Candidate:
        """The best plan so far."""
        return max(self._valued.values(), key=lambda candidate: candidate.value)

    def ranked(self) -> list[Candidate]:
        """Every plan valued in full, best first."""
        return sorted(self._valued.values(), key=lambda candidate: -candidate.value)

    def valued(self, ambulances: IntArray) -> Candidate:
        """The plan with its value."""
        candidate = self._above(-math.inf, ambulances, np.zeros(len(ambulances)))
        assert candidate is not None
        return candidate

    def best_of(self, plans: Iterable[IntArray], count: int) -> list[Candidate]:
        """The `count` best of `plans`."""
        kept: list[Candidate] = []
        for plan in plans:
            rival = kept[-1].value if len(kept) == count else -math.inf
            if candidate := self._above(rival, plan, np.zeros(len(plan))):
                kept = sorted([*kept, candidate], key=lambda each: -each.value)[:count]
        return kept

    def climb(self, ambulances: IntArray) -> None:
        """Take improving moves until there is none, or the path joins an earlier one."""
        current: Candidate | None = self.valued(ambulances)
        while current and self.problem.seconds_left > 0:
            key = current.ambulances.tobytes()
            if key in self._left:
                return
            self._left.add(key)
            current = self._improved(current)

    def ranking(self, ambulances: IntArray, prices: FloatArray, levels: int) -> FloatArray:
        """The priced worth of each square's best servers, (levels, squares)."""
        problem = self.problem
        copies = np.minimum(ambulances, 1) if problem.capacitated else ambulances
        servers = np.repeat(np.arange(len(copies)), copies)
        return rank_servers(problem.value, problem.work, servers, prices, levels)[0]

    def _above(self, rival: float, ambulances: IntArray, prices: FloatArray) -> Candidate | None:
        """The plan with its value if that exceeds `rival`. Overwrites `prices`."""
        problem, key = self.problem, ambulances.tobytes()
        if self._at_most.get(key, math.inf) <= rival:
            return None
        if key not in self._valued:
            fine = problem.chance.fine(ambulances) if problem.chance else 0.0
            if problem.capacitated:
                coverage = settle_prices(
                    problem.value,
                    problem.work,
                    problem.weights,
                    problem.capacity[ambulances],
                    ambulances.nonzero()[0],
                    prices,
                    self._max_price,
                    rival + fine,
                )
            else:
                worth = self.ranking(ambulances, prices, len(problem.weights))
                coverage = float((problem.weights * worth.sum(axis=1)).sum())
            self._at_most[key] = value = coverage - fine + problem.worst * (coverage < -1e-9)
            if value <= rival:
                return None
            self._valued[key] = Candidate(ambulances, value, prices * (ambulances > 0))
        return self._valued[key]

    def _improved(self, current: Candidate) -> Candidate | None:
        """A better neighbour. A large problem's moves are tried in batches, taken in turn."""
        problem = self.problem
        moves = problem.rules.moves(current.ambulances)
        cells = len(moves) * len(problem.squares) * len(problem.weights)
        batches = min(math.ceil(cells / BATCH_CELLS), len(np.bincount(moves[:, 0]).nonzero()[0]))
        for _ in range(batches):
            self._turn += 1
            batch = np.array_split(moves, batches)[self._turn % batches] if batches > 1 else moves
            if better := self._first_better(current, batch, max(MAX_TRIALS // batches, 5)):
                return better
        return None

    def _first_better(self, current: Candidate, moves: IntArray, trials: int) -> Candidate | None:
        bounds, target_prices = self._move_bounds(current, moves)
        rival = current.value + (1e-7 if self.problem.capacitated else 1e-14)
        for n in np.argsort(-bounds, kind="stable")[:trials]:
            if bounds[n] <= rival:
                break
            prices = current.prices.copy()
            prices[moves[n, 1]] = target_prices[n]
            if better := self._above(rival, moved(current.ambulances, moves[n]), prices):
                return better
        return None

    def _move_bounds(self, current: Candidate, moves: IntArray) -> tuple[FloatArray, FloatArray]:
        """A bound on the value after each move, and the price of its target that gave it."""
        problem, plan, prices = self.problem, current.ambulances, current.prices
        source, target, count = np.ascontiguousarray(moves.T)
        bounds, target_prices = np.full(len(moves), current.value), prices[target]
        reranks = np.ones(len(moves), dtype=bool)
        if problem.capacitated:
            for site, change in ((source, -count), (target, count)):
                room = problem.capacity[plan[site] + change] - problem.capacity[plan[site]]
                bounds += prices[site] * room
            reranks = plan[target] == 0  # only a new station can lift a square's ranking
        joining = moves[reranks]
        earned, target_prices[reranks] = newcomer_bounds(
            problem.value,
            problem.work,
            problem.weights,
            problem.capacity,
            plan,
            prices,
            joining,
            problem.capacitated,
        )
        if problem.chance:
            earned += problem.worst * (earned < -1e-9) - problem.chance.fines_after(plan, joining)
        bounds[reranks] = earned
        return bounds, target_prices
