"""What the records show under each standard: in all, over the months and by area."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import stats

from emsplan._util.arrays import BoolArray, FloatArray, IntArray
from emsplan.model import Standard, Study
from emsplan.monitor.interval_tables import FEW_CALLS
from emsplan.monitor.recorded import call_records, leading_rows, response_times
from emsplan.monitor.reporting_areas import areas_of_calls

_Z = float(stats.norm.ppf(0.975))


@dataclass(frozen=True)
class Achieved:
    """A standard's `figure` in the month or area `name`: a share in time, or a mean in seconds.

    It rests on `calls`, and is NaN without any. `low` and `high` are its 95 % confidence interval.
    `late` counts the calls over the limit. `unreached` counts those that no vehicle reached in a
    way that meets the standard: a share has them as late, and a mean leaves them out. `untimed`
    counts the other calls without an arrival time, which are left out.
    """

    name: str
    figure: float
    low: float
    high: float
    calls: int
    late: int
    unreached: int
    untimed: int

    @property
    def few(self) -> bool:
        """Whether there is a figure, but from too few calls."""
        return 0 < self.calls < FEW_CALLS


@dataclass(frozen=True)
class Achievement:
    """A standard's figures in the records.

    `overall` and `areas` are of the chosen period, and `months` has every month with records.
    Areas come worst first, and those with too few calls after the others. `unplaced` counts the
    period's calls of the standard's priorities that have no position, and so do not count.
    """

    standard: Standard
    overall: Achieved
    months: tuple[Achieved, ...]
    areas: tuple[Achieved, ...]
    unplaced: int

    def in_month(self, month: str) -> Achieved | None:
        """The figure of a month such as "2024-05", if the records have one."""
        return next((each for each in self.months if each.name == month and each.calls), None)

    def meets(self, achieved: Achieved) -> bool:
        """Whether a figure meets the standard, whatever its interval."""
        return self.standard.slack(achieved.figure) >= 0


def achievement(study: Study, standard: Standard, period: BoolArray) -> Achievement:
    """The standard's figures, where `period` marks rows of `call_records`."""
    records, (counts, seconds) = call_records(study), response_times(study, standard)

    def by(names: pd.Series, rows: BoolArray) -> list[Achieved]:
        group = np.asarray(names.cat.codes, np.int64)
        rows = rows & (group >= 0)
        return _achieved(standard, seconds[rows], group[rows], names.cat.categories.tolist())

    chosen, calls = counts & period, study.all_calls
    (overall,) = _achieved(standard, seconds[chosen], np.zeros(chosen.sum(), np.int64), [""])
    areas = [e for e in by(areas_of_calls(study), chosen) if e.calls + e.unreached + e.untimed]
    areas.sort(key=lambda e: (not e.calls, e.few, standard.slack(e.figure) if e.calls else 0))
    priorities = standard.priorities if study.standards else study.selection.priorities
    unplaced = (calls.of_priorities(priorities) & ~calls.located)[leading_rows(calls)] & period
    months = by(records["month"], counts)
    return Achievement(standard, overall, tuple(months), tuple(areas), int(unplaced.sum()))


def _achieved(
    standard: Standard, seconds: FloatArray, group: IntArray, names: list[str]
) -> list[Achieved]:
    def total(values: FloatArray | BoolArray) -> list[float]:
        return list(np.bincount(group, values, len(names)).tolist())

    timed = np.isfinite(seconds)
    finite, late = np.where(timed, seconds, 0), seconds > standard.threshold_seconds
    counts = map(total, (timed, late, np.isposinf(seconds), np.isnan(seconds)))
    found = []
    for name, first, second, *numbers in zip(
        names, total(finite), total(finite**2), *counts, strict=True
    ):
        each = Achieved(name, math.nan, math.nan, math.nan, *map(int, numbers))
        found.append(_with_mean(each, first, second) if standard.is_mean else _with_share(each))
    return found


def _with_share(each: Achieved) -> Achieved:
    """The interval is Wilson's."""
    if not (calls := each.calls + each.unreached):
        return each
    share, pull = (calls - each.late) / calls, _Z**2 / calls
    middle = (share + pull / 2) / (1 + pull)
    margin = math.sqrt(pull * share * (1 - share) + pull**2 / 4) / (1 + pull)
    low, high = max(middle - margin, 0), min(middle + margin, 1)
    return replace(each, figure=share, low=low, high=high, calls=calls)


def _with_mean(each: Achieved, total: float, squares: float) -> Achieved:
    """The interval is Student's."""
    if (calls := each.calls) < 2:
        return replace(each, figure=total if calls else math.nan)
    mean = total / calls
    error = math.sqrt(max(squares - total * mean, 0) / (calls - 1) / calls)
    margin = float(stats.t.ppf(0.975, calls - 1)) * error
    return replace(each, figure=mean, low=max(mean - margin, 0), high=mean + margin)
