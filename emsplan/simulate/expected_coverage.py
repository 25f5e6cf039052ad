"""A quick, low-noise value of a plan, for searching.

The simulation decides who answers each call, but the call is credited with its chance of being
reached from there instead of a drawn yes or no. One replication is then enough to rank plans.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from emsplan._util.arrays import BoolArray, FloatArray, IntArray
from emsplan._util.compiled import kernel
from emsplan.plan import Plan
from emsplan.simulate.engines import MUTUAL_AID, respond
from emsplan.simulate.inputs import SimulationInput


@dataclass(frozen=True, eq=False)
class ExpectedCoverage:
    """`share` of the scored calls and their `chance`, by square (rows) and answering station.

    The last column is the neighbour's. `under_way` is the mean number of calls in progress.
    """

    share: FloatArray
    chance: FloatArray
    offered_load: float

    @property
    def coverage(self) -> float:
        """The expected share of calls reached in time."""
        return float((self.share * self.chance).sum())

    def marginal_gain(self, reach: FloatArray, ambulances: int) -> FloatArray:
        """Roughly what further `ambulances` would add at each site; `reach` is (squares, sites).

        They take the calls that they would reach better, except while they are all out (Erlang B).
        """
        gain, taken = _offers(self.share, self.chance, reach)
        load, all_out = taken * self.offered_load, np.ones(len(taken))
        for count in range(1, ambulances + 1):
            all_out = load * all_out / (count + load * all_out)
        return gain * (1 - all_out)


def estimate_coverage(inputs: SimulationInput, plan: Plan, reach: FloatArray) -> ExpectedCoverage:
    """`reach` is p_ij, with a row for each square and a column for each site.

    A call that has to queue, or that strain holds up, is counted as lost.
    """
    chance = np.zeros((len(reach), len(plan.stations) + 1))
    chance[:, :-1], counts = reach[:, plan.stations], np.zeros_like(chance)
    origin = np.full((1, len(inputs.square)), MUTUAL_AID, np.int16)
    if plan.fleet:
        *_, wait, origin = respond(inputs, plan)
        if inputs.queue:
            origin[wait > 0] = MUTUAL_AID
    _count(origin, inputs.square, inputs.scored, counts)
    return ExpectedCoverage(counts / counts.sum(), chance, inputs.offered_load)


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
