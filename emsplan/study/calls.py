"""The calls of a study, by square and with no exact position."""

from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from emsplan._util.arrays import BoolArray, FloatArray, IntArray

HOUR = 3600
DAY = 24 * HOUR
WEEK = 7 * DAY

# A pause is a hole in the export when it lasts over a day and over this many usual pauses.
# Chance alone makes such a pause about once in 10^8 calls.
_HOLE_IN_MEAN_PAUSES = 18


@dataclass(frozen=True, eq=False)
class Calls:
    """One entry for each call, in order of time.

    `time` is the local clock in seconds since 1970. Every call keeps an ambulance busy, but only
    `scored` ones count towards coverage. A call that is not `located` is never scored, and its
    `square` is borrowed from another call.

    The recorded steps are in seconds after `time`, NaN where unknown, and `stamp_seconds` is the
    resolution of the stamps. `station` is the site that answered, or -1.
    """

    time: IntArray
    square: IntArray
    scored: BoolArray
    located: BoolArray
    dispatch_seconds: FloatArray
    en_route_seconds: FloatArray
    arrival_seconds: FloatArray
    clear_seconds: FloatArray
    station: IntArray
    stamp_seconds: int = 1

    def __len__(self) -> int:
        return len(self.time)

    @cached_property
    def hour(self) -> IntArray:
        """The hour of the day, 0 to 23."""
        return self.time // HOUR % 24

    @cached_property
    def holes(self) -> IntArray:
        """Start and end of each stretch that is missing from the records, shape (holes, 2)."""
        pauses = np.diff(self.time)
        if len(pauses) == 0:
            return np.empty((0, 2), dtype=np.int64)
        # The mean of an exponential from its upper quartile, which holes cannot inflate.
        usual = np.quantile(pauses, 0.75) / np.log(4)
        before = np.flatnonzero(pauses > max(DAY, _HOLE_IN_MEAN_PAUSES * usual))
        return np.column_stack([self.time[before], self.time[before + 1]])

    @cached_property
    def days(self) -> float:
        """The length of the records without their holes."""
        seconds = int(self.time[-1] - self.time[0] - np.diff(self.holes).sum())
        pauses = len(self) - 1 - len(self.holes)
        return max(seconds * len(self) / max(pauses, 1), HOUR) / DAY

    @property
    def median_response_seconds(self) -> float:
        """From the call to the scene, over all calls with a recorded arrival; NaN if none has."""
        recorded = self.arrival_seconds[np.isfinite(self.arrival_seconds)]
        return float(np.median(recorded)) if len(recorded) else np.nan

    def among(self, chosen: BoolArray | IntArray) -> "Calls":
        """The calls that a mask marks, or those at the given places."""
        columns = {field.name: getattr(self, field.name) for field in fields(self)}
        return replace(self, **{k: v[chosen] for k, v in columns.items() if np.ndim(v)})

    def per_day(self, among: BoolArray, squares: int) -> FloatArray:
        """Daily calls in each square, counting the calls marked in `among` (d_j)."""
        return np.bincount(self.square[among], minlength=squares) / self.days
