"""Simulated against recorded coverage, and the verdict that follows from it."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from emsplan._util.arrays import FloatArray, IntArray

BAND_CUTS_SECONDS = (90, 150, 210, 270, 330, 420)
"""Bands of road time from the nearest station."""

LEAST_CALLS_IN_A_GROUP = 30

Grade = Literal["good", "fair", "poor"]
Fault = Literal["overall", "distance", "load", "squares"]

# The largest miss, beyond chance, of a good and of a fair model.
_LIMITS: dict[Fault, tuple[float, float]] = {
    "overall": (0.015, 0.03),
    "distance": (0.05, 0.10),
    "load": (0.05, 0.20),
    "squares": (0.02, 0.05),
}


@dataclass(frozen=True, eq=False)
class GroupedCoverage:
    """The share in time, as recorded and as simulated, in groups of calls. NaN with no calls."""

    calls: IntArray
    observed: FloatArray
    simulated: FloatArray

    @property
    def large_enough(self) -> IntArray:
        """The groups with enough calls to judge by."""
        return np.flatnonzero(self.calls >= LEAST_CALLS_IN_A_GROUP)

    @property
    def noise(self) -> FloatArray:
        """The standard deviation that chance alone gives each recorded share."""
        return np.asarray(
            np.sqrt(self.simulated * (1 - self.simulated) / np.maximum(self.calls, 1))
        )

    @property
    def worst_miss(self) -> float:
        """The largest difference in a telling group, less two standard deviations."""
        miss = np.abs(self.observed - self.simulated) - 2 * self.noise
        return float(miss[self.large_enough].max(initial=0))

    def mean(self, values: FloatArray) -> float:
        """The mean over the telling groups, NaN if there is none."""
        return float(values[self.large_enough].mean()) if len(self.large_enough) else math.nan


@dataclass(frozen=True, eq=False)
class BackTest:
    """Today's plan on calls from `first` to `last` that the timing was not fitted to.

    Simulated responses are cut to `stamp_seconds` as the recorded ones are. `on_exact_clock` is the
    simulated coverage without that, which is the kind of figure that plans are given. `by_load`
    groups calls by the number of others under way.
    """

    first: int
    last: int
    stamp_seconds: int
    overall: GroupedCoverage
    by_square: GroupedCoverage
    by_hour: GroupedCoverage
    by_band: GroupedCoverage
    by_load: GroupedCoverage
    on_exact_clock: float
    mutual_aid: float

    @property
    def observed(self) -> float:
        """The recorded share in time."""
        return float(self.overall.observed[0])

    @property
    def simulated(self) -> float:
        """The simulated share in time."""
        return float(self.overall.simulated[0])

    @property
    def square_error(self) -> float:
        """The mean absolute difference over the squares with 30 calls or more."""
        return self.by_square.mean(np.abs(self.by_square.observed - self.by_square.simulated))

    @property
    def chance_error(self) -> float:
        """The `square_error` that a perfect model would have."""
        return self.by_square.mean(self.by_square.noise) * math.sqrt(2 / math.pi)

    @property
    def flat_error(self) -> float:
        """The `square_error` of giving every square the recorded total."""
        return self.by_square.mean(np.abs(self.by_square.observed - self.observed))

    @property
    def grade(self) -> Grade:
        """Good within every tight limit, poor beyond any loose one."""
        return "poor" if self._faults(1) else "fair" if self._faults(0) else "good"

    @property
    def faults(self) -> list[Fault]:
        """The checks that decide a grade of poor or fair."""
        return self._faults(1) or self._faults(0)

    def _faults(self, level: int) -> list[Fault]:
        misses: dict[Fault, float] = {
            "overall": self.overall.worst_miss,
            "distance": self.by_band.worst_miss,
            "load": self.by_load.worst_miss,
            "squares": self.square_error - self.chance_error,
        }
        return [name for name, miss in misses.items() if miss > _LIMITS[name][level]]
