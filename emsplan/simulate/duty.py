"""When each ambulance of a plan is on duty."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from emsplan._util.arrays import FloatArray, IntArray
from emsplan.plan import Plan
from emsplan.shift import ALWAYS, DAY_MINUTES, WEEK_MINUTES, Shift

WEEK_SECONDS = 60 * WEEK_MINUTES
SINCE_MONDAY_SECONDS = 3 * 60 * DAY_MINUTES
"""Times count from a Thursday, 1 January 1970."""


class Duty(NamedTuple):
    """The week, cut into periods at every change of shift. Times are seconds since Monday 00:00.

    Ambulances are numbered station by station, from each station's `first`; the `staffed` ones
    (periods, stations) are its lowest numbers. `on_from` and `off_at` (periods, ambulances) say
    when one is next on duty, and when its crew's shift ends. A crew takes over the ambulance of the
    one before, so a change of shift adds no capacity.
    """

    first: IntArray
    period_of_minute: IntArray
    staffed: IntArray
    on_from: FloatArray
    off_at: FloatArray

    def period(self, time: FloatArray) -> IntArray:
        """The period in which each time lies."""
        minute = (time + SINCE_MONDAY_SECONDS) % WEEK_SECONDS // 60
        return self.period_of_minute[minute.astype(np.int64)]

    @property
    def home(self) -> IntArray:
        """Each ambulance's station, counted among the plan's stations."""
        return np.repeat(np.arange(len(self.first) - 1), np.diff(self.first))

    @property
    def share_on(self) -> FloatArray:
        """The share of the week for which each ambulance is on duty."""
        lengths = np.bincount(self.period_of_minute) / WEEK_MINUTES
        return np.asarray(lengths @ (self.on_from == -np.inf))


def duty_of(plan: Plan) -> Duty:
    """Where shifts overlap, the longest has a station's first ambulances."""
    shifts, counts = plan.roster
    period_of_minute, starts, ends = _periods(shifts)
    stations = plan.stations
    first = np.concatenate([[0], np.cumsum(plan.ambulances[stations])])
    home = np.repeat(np.arange(len(stations)), np.diff(first))
    number = np.arange(len(home)) - first[home]
    staffed = np.zeros((len(starts), len(stations)), dtype=np.int64)
    off_at = np.full((len(starts), len(home)), np.inf)
    for shift in sorted(range(len(shifts)), key=lambda shift: -shifts[shift].weekly_minutes):
        taken = staffed[:, home]
        staffed += np.outer(ends[shift] > starts, counts[shift, stations])
        off_at = np.where(
            (taken <= number) & (number < staffed[:, home]), ends[shift, :, None], off_at
        )
    on = number < staffed[:, home]
    begins = np.where(on, starts[:, None], np.inf)
    two_weeks = np.vstack([begins, begins + WEEK_SECONDS])
    next_on = np.minimum.accumulate(two_weeks[::-1])[::-1][: len(starts)]
    return Duty(first, period_of_minute, staffed, np.where(on, -np.inf, next_on), off_at)


@lru_cache(maxsize=16)
def _periods(shifts: tuple[Shift, ...]) -> tuple[IntArray, FloatArray, FloatArray]:
    """Each minute's period, each period's start, and each shift's end as seen from there."""
    left = np.array([shift.minutes_left for shift in shifts], dtype=np.float64)
    left[[shift == ALWAYS for shift in shifts]] = np.inf
    changes = np.append(True, ((left[:, 1:] > left[:, :-1]) | (left[:, :-1] == 1)).any(axis=0))
    starts = np.flatnonzero(changes)
    return np.cumsum(changes) - 1, 60 * starts.astype(np.float64), 60 * (starts + left[:, starts])
