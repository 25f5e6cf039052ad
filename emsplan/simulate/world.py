"""All that a simulation needs besides the plan."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from emsplan.arrays import BoolArray, FloatArray, IntArray

Draws = NDArray[np.float32]
"""One random value for each replication and call, shape (replications, calls)."""

_HOUR, _DAY, _WEEK = 3600, 86_400, 604_800
_LEAST_BLOCKS = 8


class Luck(NamedTuple):
    """What chance holds for each call, whatever the plan."""

    delay_seconds: Draws
    factor: Draws
    task_seconds: Draws
    roving_seconds: Draws
    covered: BoolArray
    reserve: Draws
    holdup_seconds: Draws


class Lines(NamedTuple):
    """The calls in two rows, each in order of time and closed by an infinite one.

    A waiting call of the first row is answered before any of the second.
    """

    time: FloatArray
    call: IntArray


@dataclass(frozen=True, eq=False)
class World:
    """Calls in order of time, with their luck drawn once, so that all plans meet the same luck.

    The drive from site i takes `steady_seconds`[i, square] + `trip_seconds`[i, square] × factor,
    or the call's roving seconds if those are fewer. A covered call has the drive of its nearest
    staffed station, whichever ambulance it occupies. A call whose `reserve` exceeds the idle
    share of the fleet has its hold-up for a drive. The response is delay + drive, and the ambulance
    is free again after the task. `days` is the time that the calls cover.

    A call that finds nobody free goes to a neighbour, or with `queue` waits, scored calls first.
    """

    time: FloatArray
    square: IntArray
    scored: BoolArray
    trip_seconds: FloatArray
    steady_seconds: FloatArray
    luck: Luck
    threshold_seconds: float
    days: float
    queue: bool = False

    @property
    def replications(self) -> int:
        """How often the calls are played through."""
        return len(self.luck.factor)

    def first(self, replications: int) -> "World":
        """The same world with fewer replications."""
        return replace(self, luck=Luck._make(draws[:replications] for draws in self.luck))

    @cached_property
    def lines(self) -> Lines:
        """Without a queue, all calls are in the first row."""
        shape, urgent = (2, len(self.time) + 1), self.scored | (not self.queue)
        lines = Lines(np.full(shape, np.inf), np.zeros(shape, dtype=np.int64))
        for row, calls in enumerate(map(np.flatnonzero, (urgent, ~urgent))):
            lines.time[row, : len(calls)], lines.call[row, : len(calls)] = self.time[calls], calls
        return lines

    @cached_property
    def under_way(self) -> float:
        """About how many calls are in progress at a time."""
        return float(self.luck.task_seconds[0].sum(dtype=np.float64) / (self.days * _DAY))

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


def draw(values: FloatArray, row: IntArray, *, replications: int, seed: tuple[int, ...]) -> Draws:
    """For each call, pick evenly from its `row` of the table `values`.

    More replications add to the draws and leave the earlier ones as they are.
    """
    picks = np.random.default_rng(seed).integers(
        values.shape[1], size=(replications, len(row)), dtype=np.int32
    )
    picks += (row * values.shape[1]).astype(np.int32)
    return values.astype(np.float32).ravel().take(picks)
