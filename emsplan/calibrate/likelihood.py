"""How likely the recorded drives are under a timing."""

from dataclasses import dataclass, fields
from functools import lru_cache

import numpy as np

from emsplan._util.arrays import FloatArray, IntArray
from emsplan._util.compiled import kernel
from emsplan.study import Distribution, Timing
from emsplan.study.timing import MIDPOINTS

_CELLS = 1024
_LARGEST_FACTOR = 8.0
_LONGEST_SECONDS = 3600.0
_STRAY = 2e-6
"""The chance, per second of a bin, of a stamp that means nothing. It keeps the fit robust."""


@dataclass(frozen=True, eq=False)
class Drives:
    """Recorded drives, each known to lie between `least` and `most` seconds.

    Both have a column for each equally likely reading of cut stamps. `free` is the chance that the
    nearest station, `nearest` seconds away by road, had an ambulance; otherwise one came from
    `back_up` seconds away. `share_out` is how much of the fleet was on other calls.
    """

    least: FloatArray
    most: FloatArray
    square: IntArray
    hour: IntArray
    nearest: FloatArray
    back_up: FloatArray
    free: FloatArray
    share_out: FloatArray

    def __len__(self) -> int:
        return len(self.square)

    def thinned(self, count: int) -> "Drives":
        """At most `count` of them, evenly spread."""
        step = -(-len(self) // count)
        return Drives(*(getattr(self, field.name)[::step].copy() for field in fields(self)))


def bins(seconds: FloatArray, stamp_seconds: int) -> tuple[FloatArray, FloatArray]:
    """`Drives.least` and `most` for differences of stamps."""
    if stamp_seconds == 1:
        return seconds[:, None] - 10, seconds[:, None] + 10
    least = seconds[:, None] - stamp_seconds * (np.arange(4) + 0.5) / 4
    return least, least + stamp_seconds


def log_likelihood(timing: Timing, drives: Drives, squares: int) -> FloatArray:
    """One value for each drive."""
    scale, off_station_probability = (each[drives.square] for each in timing.by_square(squares))
    factors = np.array(
        [_at_most(factor, _LARGEST_FACTOR) for factor in timing.travel_factor_by_hour]
    )
    chances = _chances(
        drives.least,
        drives.most,
        *timing.drive(drives.nearest, scale),
        *timing.drive(drives.back_up, scale),
        drives.free + (1 - drives.free) * timing.unexplained_backup,
        off_station_probability,
        drives.hour,
        factors,
        _at_most(timing.off_station_response, _LONGEST_SECONDS),
        1 - (1 - timing.outlier_probability) * (1 - timing.load_dependence * drives.share_out**2),
        _at_most(timing.outlier_delay, _LONGEST_SECONDS),
    )
    return np.asarray(np.log(chances + _STRAY * (drives.most[0, 0] - drives.least[0, 0])))


@lru_cache(maxsize=64)
def _at_most(distribution: Distribution, largest: float) -> FloatArray:
    """The distribution function at even steps from 0 to `largest`."""
    steps = np.linspace(0, largest, _CELLS + 1)
    return np.asarray(np.interp(steps, [0, *distribution.values], [0, *MIDPOINTS]))


@kernel
def _chances(
    least: FloatArray,
    most: FloatArray,
    steady_near: FloatArray,
    trip_near: FloatArray,
    steady_far: FloatArray,
    trip_far: FloatArray,
    near: FloatArray,
    off_station_probability: FloatArray,
    hour: IntArray,
    factors: FloatArray,
    roving: FloatArray,
    held: FloatArray,
    holdup: FloatArray,
) -> FloatArray:
    chances = np.zeros(len(near))
    for n in range(len(near)):
        factor = factors[hour[n]]
        cells_near = _CELLS / _LARGEST_FACTOR / max(trip_near[n], 1e-6)
        cells_far = _CELLS / _LARGEST_FACTOR / max(trip_far[n], 1e-6)
        for reading in range(least.shape[1]):
            for sign, seconds in ((1.0, least[n, reading]), (-1.0, most[n, reading])):
                there = near[n] * _read(factor, (seconds - steady_near[n]) * cells_near)
                if near[n] < 1:
                    there += (1 - near[n]) * _read(factor, (seconds - steady_far[n]) * cells_far)
                place = seconds * _CELLS / _LONGEST_SECONDS
                later = (1 - there) * (1 - off_station_probability[n] * _read(roving, place))
                chances[n] += sign * (later + held[n] * (1 - _read(holdup, place) - later))
    chances /= least.shape[1]
    return chances


@kernel
def _read(table: FloatArray, place: float) -> float:
    place = min(max(place, 0.0), _CELLS - 1e-6)
    cell = int(place)
    return float(table[cell] + (place - cell) * (table[cell + 1] - table[cell]))
