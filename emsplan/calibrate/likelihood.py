"""The likelihood of interval-censored travel times under a timing."""

from dataclasses import dataclass, fields
from functools import lru_cache

import numpy as np

from emsplan._util.arrays import BoolArray, FloatArray, IntArray
from emsplan._util.compiled import inner_kernel, kernel
from emsplan.model import Distribution, Timing
from emsplan.model.distribution import MIDPOINTS

_CELLS = 1024
_STEPS, _SHARES = np.linspace(0, 1, _CELLS + 1), np.append(0, MIDPOINTS)
_LARGEST_FACTOR = 8.0
_LONGEST_SECONDS = 3600.0
_CONTAMINATION = 2e-6
"""The density, per second, of erroneous time stamps. It bounds the influence of any one trip."""


@dataclass(frozen=True, eq=False)
class Trips:
    """Recorded trips to the scene. Arrays have shape (trips,) unless stated.

    Attributes
    ----------
    lower, upper : (trips, offsets)
        Bounds on the travel time in seconds. Truncated stamps hide how far into its minute a trip
        began, so there is a column for each of several equally likely offsets.
    call
        The index of the trip's call.
    station
        The site of the nearest staffed station, or of the one that is known to have answered.
    nearest, backup
        Road seconds from `station`, and from the one that backs it up.
    available
        The probability that `station` answered.
    fleet_utilisation, free
        The share of the ambulances on duty that was busy, and the number that was not.
    """

    lower: FloatArray
    upper: FloatArray
    call: IntArray
    square: IntArray
    hour: IntArray
    station: IntArray
    nearest: FloatArray
    backup: FloatArray
    available: FloatArray
    fleet_utilisation: FloatArray
    free: FloatArray

    def __len__(self) -> int:
        return len(self.square)

    def among(self, chosen: BoolArray | IntArray) -> "Trips":
        """The trips selected by a mask or by indices."""
        return Trips(*(getattr(self, field.name)[chosen] for field in fields(self)))

    def thinned(self, count: int) -> "Trips":
        """A systematic sample of at most `count` trips."""
        return self.among(np.arange(0, len(self), -(-len(self) // count)))


def censoring_bounds(seconds: FloatArray, stamp_seconds: int) -> tuple[FloatArray, FloatArray]:
    """`Trips.lower` and `upper` for recorded travel times. Exact stamps are given ± 10 s."""
    if stamp_seconds == 1:
        return seconds[:, None] - 10, seconds[:, None] + 10
    lower = seconds[:, None] - stamp_seconds * (np.arange(4) + 0.5) / 4
    return lower, lower + stamp_seconds


def log_likelihood(timing: Timing, trips: Trips, squares: int) -> FloatArray:
    """The log-probability of each trip's interval, shape (trips,)."""
    width = trips.upper[0, 0] - trips.lower[0, 0]
    return np.asarray(np.log(interval_probability(timing, trips, squares) + _CONTAMINATION * width))


def interval_probability(timing: Timing, trips: Trips, squares: int) -> FloatArray:
    """The probability of each trip's interval, shape (trips,)."""
    off_station_probability = timing.by_square(squares)[1][trips.square]
    hourly = timing.travel_factor_by_hour
    if all(each is hourly[0] for each in hourly):  # as in most steps of a fit
        factors, hour = _cdf(hourly[0], _LARGEST_FACTOR)[None], 0 * trips.hour
    else:
        factors, hour = np.array([_cdf(each, _LARGEST_FACTOR) for each in hourly]), trips.hour
    load_dependent = timing.load_dependence * trips.fleet_utilisation**2
    return _interval_probability(
        trips.lower,
        trips.upper,
        *timing.travel_terms(trips.nearest, trips.station, trips.square),
        *timing.travel_terms(trips.backup, trips.station, trips.square),
        trips.available + (1 - trips.available) * timing.backup_at(trips.free),
        off_station_probability,
        hour,
        factors,
        _cdf(timing.off_station_response, _LONGEST_SECONDS),
        1 - (1 - timing.outlier_probability) * (1 - load_dependent),
        _cdf(timing.outlier_delay, _LONGEST_SECONDS),
    )


@lru_cache(maxsize=64)
def _cdf(distribution: Distribution, largest: float) -> FloatArray:
    """The distribution function at even steps from 0 to `largest`."""
    return np.asarray(np.interp(largest * _STEPS, np.append(0, distribution.values), _SHARES))


@kernel
def _interval_probability(
    lower: FloatArray,
    upper: FloatArray,
    deterministic_near: FloatArray,
    stochastic_near: FloatArray,
    deterministic_far: FloatArray,
    stochastic_far: FloatArray,
    p_near: FloatArray,
    p_off_station: FloatArray,
    hour: IntArray,
    factor_cdf: FloatArray,
    off_station_cdf: FloatArray,
    p_outlier: FloatArray,
    outlier_cdf: FloatArray,
) -> FloatArray:
    """P(lower < travel time <= upper) for each trip, averaged over the offsets.

    It is the difference of the survival function at the two bounds. The ambulance comes from the
    nearest station with probability `p_near`, and otherwise from the back-up (far).
    """
    probability = np.zeros(len(hour))
    for n in range(len(hour)):
        cdf, near, total = factor_cdf[hour[n]], p_near[n], 0.0
        cells_near = _CELLS / _LARGEST_FACTOR / max(stochastic_near[n], 1e-6)
        cells_far = _CELLS / _LARGEST_FACTOR / max(stochastic_far[n], 1e-6)
        for offset in range(lower.shape[1]):
            for sign, seconds in ((1.0, lower[n, offset]), (-1.0, upper[n, offset])):
                arrived = near * _lookup(cdf, (seconds - deterministic_near[n]) * cells_near)
                if near < 1:
                    arrived += (1 - near) * _lookup(
                        cdf, (seconds - deterministic_far[n]) * cells_far
                    )
                at = seconds * _CELLS / _LONGEST_SECONDS
                later = 1 - arrived
                if p_off_station[n]:
                    later *= 1 - p_off_station[n] * _lookup(off_station_cdf, at)
                if p_outlier[n]:
                    later += p_outlier[n] * (1 - _lookup(outlier_cdf, at) - later)
                total += sign * later
        probability[n] = total
    probability /= lower.shape[1]
    return probability


@inner_kernel
def _lookup(table: FloatArray, at: float) -> float:
    """Linear interpolation at the fractional index `at`, clamped to the table."""
    at = min(max(at, 0.0), _CELLS - 1e-6)
    cell = np.uint64(at)  # unsigned, so that numba need not test it for counting from the end
    return float(table[cell] + (at - cell) * (table[cell + np.uint64(1)] - table[cell]))
