"""A few ordinary shifts that add up to the recorded number of ambulances on duty."""

from functools import cache

import numpy as np
from scipy import optimize, stats

from emsplan._util.arrays import FloatArray, IntArray
from emsplan.build.duty_hours import WEEK_HOURS, possible_shifts, week_hour
from emsplan.limits import MAX_SHIFTS
from emsplan.model.calls import DAY
from emsplan.model.shift import ALWAYS, EVERY_DAY, Shift

_HOURS = (12, 10, 8)
_LEAST_WEEKS = 6
_BY_CHANCE = 1e-3
_WORTH_A_SHIFT = 0.01  # of the mean squared error, in ambulances
_WEIGHT_OF_THE_TOTAL = 10.0


def weekly_profile(time: IntArray, on_duty: FloatArray) -> FloatArray:
    """The mean on duty in each hour of the week, from its values at evenly spaced times.

    All days are alike, unless six weeks or more show that they differ (analysis of variance).
    """
    hour = week_hour(time)
    by_day = np.tile(_means(hour % 24, on_duty, 24), 7)
    if len(np.unique(time // DAY)) < 7 * _LEAST_WEEKS or len(np.unique(hour)) < WEEK_HOURS:
        return by_day
    days, day = np.unique(time // DAY, return_inverse=True)
    excess = _means(day, on_duty - by_day[hour], len(days))
    by_weekday = [excess[days % 7 == each] for each in EVERY_DAY]
    differ = np.ptp(excess) > 1e-6 and stats.f_oneway(*by_weekday).pvalue < _BY_CHANCE
    return _means(hour, on_duty, WEEK_HOURS) if differ else by_day


def shifts_for(wanted: FloatArray) -> dict[Shift, int]:
    """The crews on at most `MAX_SHIFTS` shifts, nearest to `wanted` in each hour of the week.

    This is least squares in whole numbers, with a further weight on the total hours. Shifts are
    chosen one by one and then exchanged, and their crews are rounded and improved by local search.
    """
    shifts, covered = _usual_shifts(every_day=bool((wanted.reshape(7, 24) == wanted[:24]).all()))
    rows, target = _with_total(covered), _with_total(wanted)
    chosen = _chosen(rows, target)
    crews = np.zeros(len(shifts), np.int64)
    crews[chosen] = optimize.nnls(rows[chosen].T, target)[0].round()
    crews = _improved(rows, target, crews)
    used = sorted(np.flatnonzero(crews), key=lambda at: (at > 0, shifts[at]))
    return {shifts[at]: int(crews[at]) for at in used}


def _means(group: IntArray, values: FloatArray, groups: int) -> FloatArray:
    count = np.bincount(group, minlength=groups)
    means = np.bincount(group, values, groups) / np.maximum(count, 1)
    return np.where(count > 0, means, values.mean())


@cache
def _usual_shifts(*, every_day: bool) -> tuple[list[Shift], FloatArray]:
    """Round the clock first, then the longer before the shorter."""
    shifts, covered = possible_shifts()
    usual = [
        at
        for hours in _HOURS
        for at, each in enumerate(shifts)
        if each.minutes == 60 * hours and (each.days == EVERY_DAY or not every_day)
    ]
    return [ALWAYS, *(shifts[at] for at in usual)], covered[[0, *usual]]


def _with_total(hourly: FloatArray) -> FloatArray:
    """Scaled so that a squared distance is the mean squared error plus that of the mean."""
    total = np.sqrt(_WEIGHT_OF_THE_TOTAL) * hourly.mean(axis=-1, keepdims=True)
    return np.concatenate([hourly / np.sqrt(WEEK_HOURS), total], axis=-1)


def _chosen(rows: FloatArray, target: FloatArray) -> list[int]:
    """Stepwise selection for non-negative least squares. Round the clock is always on offer."""

    def cost(chosen: list[int]) -> float:
        error = optimize.nnls(rows[chosen].T, target)[1] ** 2
        return float(error + _WORTH_A_SHIFT * len(chosen))

    def extended(chosen: list[int]) -> list[int]:
        basis = np.linalg.qr(rows[chosen].T)[0]
        new = rows - rows @ basis @ basis.T
        gain = new @ target / np.sqrt((new**2).sum(axis=1) + 1e-6)
        return min(([*chosen, int(at)] for at in np.argsort(-gain, kind="stable")[:4]), key=cost)

    chosen = [0]
    while True:
        fewer = [chosen[:at] + chosen[at + 1 :] for at in range(1, len(chosen))]
        more = [chosen] if len(chosen) < MAX_SHIFTS else []
        best = min([*fewer, *map(extended, [*fewer, *more])], key=cost)
        if cost(best) > cost(chosen) - 1e-6:
            return chosen
        chosen = best


def _improved(rows: FloatArray, target: FloatArray, crews: IntArray) -> IntArray:
    """Add a crew, drop one, or give one or all of a shift another shift, while that helps."""
    size = (rows**2).sum(axis=1)

    def cost(crews: IntArray) -> float:
        error = ((crews @ rows - target) ** 2).sum()
        return float(error + _WORTH_A_SHIFT * np.count_nonzero(crews))

    def changed(crews: IntArray, at: int, by: int) -> IntArray:
        return np.asarray(crews + by * (np.arange(len(crews)) == at))

    def with_more(crews: IntArray, count: int) -> IntArray:
        loss = count * (count * size - 2 * rows @ (target - crews @ rows))
        opening = _WORTH_A_SHIFT if np.count_nonzero(crews) < MAX_SHIFTS else np.inf
        return changed(crews, int(np.argmin(loss + np.where(crews, 0, opening))), count)

    while True:
        trials = [with_more(crews, 1)]
        for at in np.flatnonzero(crews).tolist():
            trials.append(changed(crews, at, -1))
            trials += [with_more(changed(crews, at, -n), n) for n in {1, int(crews[at])}]
        if cost(best := min(trials, key=cost)) > cost(crews) - 1e-6:
            return crews
        crews = best
