"""All that a simulation needs besides the plan."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from emsplan._util.arrays import BoolArray, FloatArray, IntArray

Samples = NDArray[np.float32]
"""One random value for each replication and call, shape (replications, calls)."""

_HOUR, _DAY, _WEEK = 3600, 86_400, 604_800
_LEAST_BLOCKS = 8


class RandomDraws(NamedTuple):
    """What chance holds for each call, whatever the plan."""

    pre_travel_seconds: Samples
    travel_factor: Samples
    service_seconds: Samples
    off_station_seconds: Samples
    backed_up: BoolArray
    idle_threshold: Samples
    outlier_seconds: Samples


class PriorityQueues(NamedTuple):
    """The calls in two rows, each in order of time and closed by an infinite one.

    A waiting call of the first row is answered before any of the second.
    """

    time: FloatArray
    call: IntArray


@dataclass(frozen=True, eq=False)
class SimulationInput:
    """Calls in order of time, with their luck drawn once, so that all plans meet the same draws.

    The drive from site i takes `deterministic_seconds`[i, square] + `stochastic_seconds`[i, square] × factor,
    or the call's roving seconds if those are fewer. A covered call has the drive of its nearest
    staffed station, whichever ambulance it occupies. A call whose `reserve` exceeds the idle
    share of the fleet has its hold-up for a drive. The response is delay + drive, and the ambulance
    is free again after the task. `days` is the time that the calls cover.

    A call that finds nobody free goes to a neighbour, or with `queue` waits, scored calls first.
    """

    time: FloatArray
    square: IntArray
    scored: BoolArray
    stochastic_seconds: FloatArray
    deterministic_seconds: FloatArray
    draws: RandomDraws
    threshold_seconds: float
    days: float
    queue: bool = False

    @property
    def replications(self) -> int:
        """How often the calls are played through."""
        return len(self.draws.travel_factor)

    def first(self, replications: int) -> "SimulationInput":
        """The same inputs with fewer replications."""
        return replace(self, draws=RandomDraws._make(draws[:replications] for draws in self.draws))

    @cached_property
    def queues(self) -> PriorityQueues:
        """Without a queue, all calls are in the first row."""
        shape, urgent = (2, len(self.time) + 1), self.scored | (not self.queue)
        lines = PriorityQueues(np.full(shape, np.inf), np.zeros(shape, dtype=np.int64))
        for row, calls in enumerate(map(np.flatnonzero, (urgent, ~urgent))):
            lines.time[row, : len(calls)], lines.call[row, : len(calls)] = self.time[calls], calls
        return lines

    @cached_property
    def offered_load(self) -> float:
        """About how many calls are in progress at a time."""
        return float(self.draws.service_seconds[0].sum(dtype=np.float64) / (self.days * _DAY))

    @cached_property
    def hour(self) -> IntArray:
        """Each call's hour of the day."""
        return (self.time // _HOUR % 24).astype(np.int64)

    @cached_property
    def block(self) -> IntArray:
        """Each call's week, counted from 0; its day or hour where the weeks are too few."""
        for length in (_WEEK, _DAY, _HOUR):
            found, block = np.unique((self.time - self.time[0]) // length, return_inverse=True)
            if len(found) >= _LEAST_BLOCKS:
                break
        return block


def draw(values: FloatArray, row: IntArray, *, replications: int, seed: tuple[int, ...]) -> Samples:
    """For each call, pick evenly from its `row` of the table `values`.

    More replications add to the draws and leave the earlier ones as they are.
    """
    picks = np.random.default_rng(seed).integers(
        values.shape[1], size=(replications, len(row)), dtype=np.int32
    )
    picks += (row * values.shape[1]).astype(np.int32)
    return values.astype(np.float32).ravel().take(picks)
