"""A back-test's result: simulated against recorded coverage, and its grade."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from emsplan._util.arrays import FloatArray, IntArray

BAND_CUTS_SECONDS = (90, 150, 210, 270, 330, 420)
"""The edges of the bands of road time from the nearest station."""

LEAST_CALLS_IN_A_GROUP = 30

Grade = Literal["good", "fair", "poor"]
Fault = Literal["overall", "distance", "load", "squares"]

# The largest error in coverage, beyond sampling error, of a good and of a fair model.
_TOLERANCES: dict[Fault, tuple[float, float]] = {
    "overall": (0.015, 0.03),
    "distance": (0.05, 0.10),
    "load": (0.05, 0.20),
    "squares": (0.02, 0.05),
}


@dataclass(frozen=True, eq=False)
class GroupedCoverage:
    """Recorded and simulated coverage by group of calls, shape (groups,); NaN with no calls."""

    calls: IntArray
    observed: FloatArray
    simulated: FloatArray

    @property
    def large_enough(self) -> IntArray:
        """The indices of the groups whose sample is large enough to compare."""
        return np.flatnonzero(self.calls >= LEAST_CALLS_IN_A_GROUP)

    @property
    def noise(self) -> FloatArray:
        """The binomial standard error of each recorded coverage, if the model is right."""
        return np.asarray(
            np.sqrt(self.simulated * (1 - self.simulated) / np.maximum(self.calls, 1))
        )

    @property
    def worst_error(self) -> float:
        """The largest absolute error, less two standard errors, in a group that is large enough."""
        error = np.abs(self.observed - self.simulated) - 2 * self.noise
        return float(error[self.large_enough].max(initial=0))

    def mean(self, values: FloatArray) -> float:
        """The unweighted mean over the groups that are large enough; NaN if there is none."""
        return float(values[self.large_enough].mean()) if len(self.large_enough) else math.nan


@dataclass(frozen=True, eq=False)
class BackTest:
    """Today's plan, simulated on calls that the timing was not fitted to.

    Attributes
    ----------
    first, last
        The times of the first and the last call, in seconds since 1970.
    stamp_seconds
        The resolution of the time stamps. Simulated response times are truncated to it too.
    by_band, by_load
        By road time from the nearest station, and by the number of other calls in progress.
    on_exact_clock
        The simulated coverage without truncation, as it is reported for plans.
    mutual_aid
        The simulated share of calls that found no idle ambulance, queued ones included.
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
        """The recorded coverage."""
        return float(self.overall.observed[0])

    @property
    def simulated(self) -> float:
        """The simulated coverage."""
        return float(self.overall.simulated[0])

    @property
    def square_error(self) -> float:
        """The mean absolute error in coverage over the squares with 30 calls or more."""
        return self.by_square.mean(np.abs(self.by_square.observed - self.by_square.simulated))

    @property
    def chance_error(self) -> float:
        """The expected `square_error` of a perfect model, from sampling error alone."""
        return self.by_square.mean(self.by_square.noise) * math.sqrt(2 / math.pi)

    @property
    def flat_error(self) -> float:
        """The `square_error` of a baseline that gives every square the overall coverage."""
        return self.by_square.mean(np.abs(self.by_square.observed - self.observed))

    @property
    def grade(self) -> Grade:
        """Good if every error is within its tight tolerance, poor if any exceeds its loose one."""
        return "poor" if self._faults(1) else "fair" if self._faults(0) else "good"

    @property
    def faults(self) -> list[Fault]:
        """The checks that decide a grade of poor or fair."""
        return self._faults(1) or self._faults(0)

    def _faults(self, level: int) -> list[Fault]:
        errors: dict[Fault, float] = {
            "overall": self.overall.worst_error,
            "distance": self.by_band.worst_error,
            "load": self.by_load.worst_error,
            "squares": self.square_error - self.chance_error,
        }
        return [name for name, error in errors.items() if error > _TOLERANCES[name][level]]
