"""The chance constraints in their linear form (eq. 17), as the search and the bound use them."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from emsplan._util.arrays import BoolArray, FloatArray, IntArray
from emsplan.optimize._engine.ranking import rank_servers
from emsplan.optimize.rules import Rules

SLACK = 1e-9
"""By how much rounding may leave a square's reach probability under the floor."""

_THRESHOLDS = np.array([0.0, 0.3, 0.6, 0.95])


@dataclass(frozen=True, eq=False, kw_only=True)
class Chance:
    """Square j meets the floor if `gain[i, j]` adds up to `need[j]` over its `levels` stations.

    Each that does not costs `penalty`, which is infinite for a hard floor. The `lost` squares never
    can; they are counted once and for all, and need 0 like those to which no floor applies.
    """

    gain: FloatArray
    need: FloatArray
    lost: BoolArray
    levels: int
    penalty: float

    @classmethod
    def of(
        cls, reach: FloatArray, floors: FloatArray, rules: Rules, levels: int, penalty: float
    ) -> Self:
        """Eq. 17 with its signs turned, for `reach` = (1 − q^ub)·p_ij and `floors` = α_j."""
        need = np.maximum(-np.log1p(SLACK - floors), 0)
        gain = np.minimum(-np.log1p(-reach), need)
        lost = _most_gain(gain, rules, levels) < need
        return cls(gain=gain, need=need * ~lost, lost=lost, levels=levels, penalty=penalty)

    @property
    def hard(self) -> bool:
        """Whether no square may fall below the floor."""
        return math.isinf(self.penalty)

    @cached_property
    def sunk(self) -> float:
        """The penalty that every plan pays."""
        return self.penalty * int(self.lost.sum()) if self.lost.any() else 0.0

    @cached_property
    def worst(self) -> float:
        """The most that an answer can pay."""
        return 0.0 if self.hard else self.sunk + self.penalty * int(np.count_nonzero(self.need))

    @cached_property
    def covers(self) -> FloatArray:
        """(sites, rows, squares with a need): if the square meets the floor, each of its rows adds
        up to 1 or more over the open sites.

        For any t below need / levels, the gains above t must make up the need less levels·t.
        """
        gain, need = self.gain[:, None, self.need > 0], self.need[self.need > 0]
        share = _THRESHOLDS[:, None]
        rows = np.clip((gain - share * need / self.levels) / ((1 - share) * need), 0, 1)
        return np.ascontiguousarray(rows)

    def misses(self, sites: IntArray) -> BoolArray:
        """The squares, other than the lost, that a (levels, squares) assignment leaves short."""
        return np.asarray(np.take_along_axis(self.gain, sites, axis=0).sum(axis=0) < self.need)

    def paid(self, sites: IntArray) -> float:
        """The penalty for an assignment; infinite if it breaks a hard floor."""
        missed = int(self.misses(sites).sum())
        return self.sunk + (self.penalty * missed if missed else 0.0)

    def strongest(self, ambulances: IntArray) -> tuple[FloatArray, IntArray]:
        """The gain and the site of each square's best stations, both (levels, squares)."""
        free = np.zeros(len(ambulances))
        gain, sites = rank_servers(self.gain, self.gain, ambulances.nonzero()[0], free, self.levels)
        return np.maximum(gain, 0), sites

    def fine(self, ambulances: IntArray) -> float:
        """The least that a plan pays, however its stations are assigned."""
        return float(self._fines(self.strongest(ambulances)[0].sum(axis=0)))

    def fines_after(self, ambulances: IntArray, moves: IntArray) -> FloatArray:
        """`fine` after each of `moves`, all of which open a station."""
        source, target, count = moves.T
        closed, fines = np.where(count == ambulances[source], source, -1), np.empty(len(moves))
        for site in np.unique(closed):
            gain = self.strongest(ambulances * (np.arange(len(ambulances)) != site))[0]
            joined = np.maximum(gain[-1], self.gain[target[closed == site]])
            fines[closed == site] = self._fines(gain[:-1].sum(axis=0) + joined)
        return fines

    def _fines(self, gained: FloatArray) -> FloatArray:
        """Breaking a hard floor costs more than any plan earns, and less the nearer it comes."""
        short = np.maximum(self.need - gained, 0)
        missed = np.count_nonzero(short, axis=-1)
        if self.hard:
            return np.asarray((missed > 0) + 0.05 * missed + short.sum(axis=-1))
        return np.asarray(self.sunk + self.penalty * missed)


def _most_gain(gain: FloatArray, rules: Rules, levels: int) -> FloatArray:
    """Each square's gain from the best sites that the rules let be open together."""

    def best(rows: FloatArray, count: int) -> FloatArray:
        return -np.sort(-rows, axis=0)[: max(count, 0)]

    locked = rules.least > 0
    free = rules.max_stations - int(locked.sum())
    owed = max(rules.min_kept - int((locked & rules.today).sum()), 0)
    new = best(gain[~locked & ~rules.today], free - owed)
    chosen = best(np.vstack((new, gain[~locked & rules.today])), free)
    return np.asarray(best(np.vstack((chosen, gain[locked])), levels).sum(axis=0))
