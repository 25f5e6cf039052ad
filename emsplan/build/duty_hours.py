"""When a unit is on duty, inferred from the times of its dispatches."""

from functools import cache

import numpy as np
from scipy import optimize, special, stats

from emsplan._util.arrays import FloatArray, IntArray
from emsplan.model.calls import DAY, HOUR
from emsplan.model.plan import Plan
from emsplan.model.shift import ALWAYS, EVERY_DAY, Shift

WEEK_HOURS = 7 * 24

_SHIFT_HOURS = (*range(6, 21), 24)
_EPOCH_WEEKDAY = 3  # 1 January 1970 was a Thursday
_MOST_OFF_DUTY_RATE = 0.1  # of the rate on duty; a second ambulance is quiet at night, not absent
# Gains in log-likelihood that chance does not reach: the best of all shifts, and fewer days.
_EVIDENCE_FOR_A_SHIFT, _EVIDENCE_FOR_DAYS = 14, 6
_ABSENT_AFTER_MEAN_GAPS = 10
_BY_CHANCE = 1e-3


@cache
def possible_shifts() -> tuple[tuple[Shift, ...], FloatArray]:
    """Whole-hour shifts on any run of days, `ALWAYS` first, and the hours that each covers.

    The second has shape (shifts, 168) and holds 0 or 1.
    """
    runs = [
        tuple(sorted((first + step) % 7 for step in range(length)))
        for length in range(6, 0, -1)
        for first in range(7)
    ]
    shifts = [ALWAYS] + [
        Shift(days, 60 * start, 60 * hours)
        for days in (EVERY_DAY, *runs)
        for hours in _SHIFT_HOURS
        for start in range(24)
        if (days, hours) != (EVERY_DAY, 24)
    ]
    covered = np.zeros((len(shifts), WEEK_HOURS))
    for row, shift in zip(covered, shifts, strict=True):
        starts = 24 * np.array(shift.days)[:, None] + shift.start_minute // 60
        row[(starts + np.arange(shift.minutes // 60)) % WEEK_HOURS] = 1
    return tuple(shifts), covered


def likeliest_shift(sent: IntArray, all_calls: IntArray) -> int:
    """The index of the possible shift that best explains a unit's dispatch times.

    The unit takes one share of the service's calls on duty and a far smaller one off duty
    (Poisson likelihood). Without clear evidence, as for a quiet unit, it is always on duty.
    """
    shifts, covered = possible_shifts()
    own, calls = (np.bincount(week_hour(t), minlength=WEEK_HOURS) for t in (sent, all_calls))
    inside, exposure = covered @ own, np.clip(covered @ calls / calls.sum(), 1e-9, 1 - 1e-9)
    outside, expected = len(sent) - inside, len(sent) * exposure
    gain = special.rel_entr(inside, expected) + special.rel_entr(outside, len(sent) - expected)
    gain -= _EVIDENCE_FOR_DAYS * np.array([shift.days != EVERY_DAY for shift in shifts])
    gain[outside / (1 - exposure) > _MOST_OFF_DUTY_RATE * inside / exposure] = 0
    return int(gain.argmax()) if gain.max() > _EVIDENCE_FOR_A_SHIFT else 0


def duty_days(sent: IntArray, all_calls: IntArray, shift: Shift) -> tuple[IntArray, IntArray]:
    """The day of each dispatch, and the shift's days in the records. Days start with the shift."""
    starts = [shift.start_minute * 60] if shift != ALWAYS else range(0, DAY, HOUR)
    start = min(starts, key=lambda each: len(np.unique((sent - each) // DAY)))
    days = np.unique((all_calls - start) // DAY)
    return (sent - start) // DAY, days[np.isin((days + _EPOCH_WEEKDAY) % 7, shift.days)]


def share_of_days(sent_on: IntArray, days: IntArray) -> float:
    """The share of `days` on which a unit was on duty, allowing for those with no dispatch.

    Long silences are absence. On the other days it counts as on duty, unless its dispatches bunch
    on fewer days than chance allows; a zero-truncated Poisson then gives the days unseen.
    """
    seen, counts = np.unique(sent_on[np.isin(sent_on, days)], return_counts=True)
    if not len(seen):
        return 0.0
    gaps = np.diff(np.searchsorted(days, seen), prepend=-1, append=len(days)) - 1
    usual = (np.median(gaps) + 1) / np.log(2)
    present = len(days) - gaps[gaps > _ABSENT_AFTER_MEAN_GAPS * usual].sum()
    if stats.binom.cdf(len(seen), present, -np.expm1(-counts.sum() / present)) < _BY_CHANCE:
        mean = counts.mean() + 1e-6
        rate = optimize.brentq(lambda rate: rate + mean * np.expm1(-rate), 1e-9, mean + 1)
        present = min(present, len(seen) / -np.expm1(-rate))
    return float(present / len(days))


def hourly(plan: Plan) -> IntArray:
    """The ambulances at each site in the middle of each hour of the week."""
    shifts, counts = plan.roster
    return np.asarray(counts.T @ np.array([shift.minutes_left[30::60] > 0 for shift in shifts]))


def week_hour(time: IntArray) -> IntArray:
    """The hour of the week, from 0 on Monday at midnight."""
    return (time // HOUR + 24 * _EPOCH_WEEKDAY) % WEEK_HOURS
