"""A quick, low-noise value of a plan, for searching.

The simulation decides who answers each call, but the call is credited with its chance of being
reached from there instead of a drawn yes or no. One replication is then enough to rank plans.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from emsplan.arrays import BoolArray, FloatArray, IntArray
from emsplan.compiled import kernel
from emsplan.plan import Plan
from emsplan.simulate.engines import NEIGHBOUR, respond
from emsplan.simulate.world import World


@dataclass(frozen=True, eq=False)
class Appraisal:
    """`share` of the scored calls and their `chance`, by square (rows) and answering station.

    The last column is the neighbour's. `under_way` is the mean number of calls in progress.
    """

    share: FloatArray
    chance: FloatArray
    under_way: float

    @property
    def coverage(self) -> float:
        """The expected share of calls reached in time."""
        return float((self.share * self.chance).sum())

    def promise(self, reach: FloatArray, ambulances: int) -> FloatArray:
        """Roughly what further `ambulances` would add at each site; `reach` is (squares, sites).

        They take the calls that they would reach better, except while they are all out (Erlang B).
        """
        gain, taken = _offers(self.share, self.chance, reach)
        load, all_out = taken * self.under_way, np.ones(len(taken))
        for count in range(1, ambulances + 1):
            all_out = load * all_out / (count + load * all_out)
        return gain * (1 - all_out)


def appraise(world: World, plan: Plan, reach: FloatArray) -> Appraisal:
    """`reach` is p_ij, with a row for each square and a column for each site.

    A call that has to queue, or that strain holds up, is counted as lost.
    """
    chance = np.zeros((len(reach), len(plan.stations) + 1))
    chance[:, :-1], counts = reach[:, plan.stations], np.zeros_like(chance)
    origin = np.full((1, len(world.square)), NEIGHBOUR, np.int16)
    if plan.fleet:
        *_, wait, origin = respond(world, plan)
        if world.queue:
            origin[wait > 0] = NEIGHBOUR
    _count(origin, world.square, world.scored, counts)
    return Appraisal(counts / counts.sum(), chance, world.under_way)


@kernel
def _count(
    origin: NDArray[np.int16], square: IntArray, scored: BoolArray, counts: FloatArray
) -> None:
    for run in range(len(origin)):
        for call in range(len(square)):
            counts[square[call], origin[run, call]] += scored[call]


@kernel
def _offers(
    share: FloatArray, chance: FloatArray, reach: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """For each site: the coverage it would add if never busy, and the calls it would take."""
    gain, taken = np.zeros(reach.shape[1]), np.zeros(reach.shape[1])
    for square in range(len(share)):
        for station in range(share.shape[1]):
            calls, now = share[square, station], chance[square, station]
            if calls > 0:
                for site in range(reach.shape[1]):
                    better = max(reach[square, site] - now, 0.0)
                    gain[site] += calls * better
                    taken[site] += calls * (better > 0)
    return gain, taken
