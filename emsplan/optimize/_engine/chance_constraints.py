"""A floor as linear chance constraints (eq. 17), for the search, the bound and the MIP."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from emsplan._util.arrays import BoolArray, FloatArray, IntArray
from emsplan.optimize._engine.ranking import rank_servers
from emsplan.optimize.rules import Rules

TOLERANCE = 1e-9
"""By how much rounding may leave a square's reach probability under the floor."""

_THRESHOLDS = np.array([0.0, 0.3, 0.6, 0.95])


@dataclass(frozen=True, eq=False)
class ChanceConstraints:
    """Square j meets the floor if Σ `coefficients[i, j]` ≥ `rhs[j]` over its `levels` stations.

    Shapes are (sites, squares) and (squares,). Each violation costs `penalty`, a share of demand
    that is infinite for a hard floor. Squares `out_of_reach` violate it under every plan, so they
    go into `fixed_penalty` and have `rhs` 0, like those without a floor.
    """

    coefficients: FloatArray
    rhs: FloatArray
    out_of_reach: BoolArray
    levels: int
    penalty: float

    @classmethod
    def of(
        cls, reach: FloatArray, floors: FloatArray, rules: Rules, levels: int, penalty: float
    ) -> Self:
        """Eq. 17 times −1, for `reach` = (1 − q^ub)·p_ij and `floors` = α_j."""
        rhs = np.maximum(-np.log1p(TOLERANCE - floors), 0)
        coefficients = np.minimum(-np.log1p(-reach), rhs)
        out_of_reach = _max_lhs(coefficients, rules, levels) < rhs
        return cls(coefficients, rhs * ~out_of_reach, out_of_reach, levels, penalty)

    @property
    def hard(self) -> bool:
        """Whether no square may fall below the floor."""
        return math.isinf(self.penalty)

    @cached_property
    def fixed_penalty(self) -> float:
        """The penalty for the squares out of reach, which every plan pays."""
        return self.penalty * int(self.out_of_reach.sum()) if self.out_of_reach.any() else 0.0

    @cached_property
    def max_penalty(self) -> float:
        """The highest penalty of any feasible solution."""
        constrained = int(np.count_nonzero(self.rhs))
        return 0.0 if self.hard else self.fixed_penalty + self.penalty * constrained

    @cached_property
    def cuts(self) -> FloatArray:
        """Valid inequalities on the open sites alone, of shape (sites, cuts, constrained squares).

        If square j meets the floor, Σ `cuts[i, r, j]` ≥ 1 over the open sites i. For any threshold
        t below rhs / levels, the parts of the coefficients above t must add up to rhs − levels·t.
        """
        terms, rhs = self.coefficients[:, None, self.rhs > 0], self.rhs[self.rhs > 0]
        share = _THRESHOLDS[:, None]
        rows = np.clip((terms - share * rhs / self.levels) / ((1 - share) * rhs), 0, 1)
        return np.ascontiguousarray(rows)

    def violated(self, sites: IntArray) -> BoolArray:
        """Which squares within reach a (levels, squares) assignment leaves below the floor."""
        lhs = np.take_along_axis(self.coefficients, sites, axis=0).sum(axis=0)
        return np.asarray(lhs < self.rhs)

    def penalty_of(self, sites: IntArray) -> float:
        """The penalty of an assignment; infinite if it violates a hard floor."""
        missed = int(self.violated(sites).sum())
        return self.fixed_penalty + (self.penalty * missed if missed else 0.0)

    def best_stations(self, ambulances: IntArray) -> tuple[FloatArray, IntArray]:
        """Each square's largest coefficients in a plan and their sites, both (levels, squares)."""
        matrix, zero = self.coefficients, np.zeros(len(ambulances))
        terms, sites = rank_servers(matrix, matrix, ambulances.nonzero()[0], zero, self.levels)
        return np.maximum(terms, 0), sites

    def least_penalty(self, ambulances: IntArray) -> float:
        """A lower bound on a plan's penalty, over all assignments."""
        return float(self._penalties(self.best_stations(ambulances)[0].sum(axis=0)))

    def least_penalty_after(self, ambulances: IntArray, moves: IntArray) -> FloatArray:
        """`least_penalty` after each of `moves`, all of which open a station."""
        source, target, count = moves.T
        closed, penalties = np.where(count == ambulances[source], source, -1), np.empty(len(moves))
        for site in np.unique(closed):
            terms = self.best_stations(ambulances * (np.arange(len(ambulances)) != site))[0]
            joined = np.maximum(terms[-1], self.coefficients[target[closed == site]])
            penalties[closed == site] = self._penalties(terms[:-1].sum(axis=0) + joined)
        return penalties

    def _penalties(self, lhs: FloatArray) -> FloatArray:
        """For a hard floor, a finite penalty above any objective that grows with the violation."""
        shortfall = np.maximum(self.rhs - lhs, 0)
        missed = np.count_nonzero(shortfall, axis=-1)
        if self.hard:
            return np.asarray((missed > 0) + 0.05 * missed + shortfall.sum(axis=-1))
        return np.asarray(self.fixed_penalty + self.penalty * missed)


def _max_lhs(coefficients: FloatArray, rules: Rules, levels: int) -> FloatArray:
    """Each square's largest left side, over the sets of sites that may be open together."""

    def best(rows: FloatArray, count: int) -> FloatArray:
        return -np.sort(-rows, axis=0)[: max(count, 0)]

    locked = rules.least > 0
    free = rules.max_stations - int(locked.sum())
    owed = max(rules.min_kept - int((locked & rules.today).sum()), 0)
    new = best(coefficients[~locked & ~rules.today], free - owed)
    chosen = best(np.vstack((new, coefficients[~locked & rules.today])), free)
    return np.asarray(best(np.vstack((chosen, coefficients[locked])), levels).sum(axis=0))
