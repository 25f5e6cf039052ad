"""Demand in the records: by weekday and hour, month by month, and its trend."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import optimize, stats

from emsplan._util.arrays import BoolArray, FloatArray, IntArray
from emsplan.model import Study
from emsplan.model.calls import DAY, HOUR
from emsplan.monitor.observation import (
    Month,
    month_before,
    observed_month,
    observed_spans,
    seconds_observed,
    within,
)
from emsplan.monitor.recorded import call_records

_LEAST_DAYS = 14  # of a month that is compared with others
_MONTHS_FOR_A_TREND = 24
_LEAST_CALLS = 50
_STEEPEST = 3.0  # the logarithm of a year's growth


@dataclass(frozen=True)
class MonthlyCalls:
    """The `calls` of a month."""

    month: Month
    calls: int

    @property
    def per_day(self) -> float:
        """Calls for each day that the records cover."""
        return self.calls / self.month.days


@dataclass(frozen=True)
class Growth:
    """A year's growth, where 0.02 is 2 %, with its 95 % interval and the `months` that show it."""

    mean: float
    low: float
    high: float
    months: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class CallVolume:
    """The chosen period's `calls`, and the `hours` observed, each shape (7, 24) from Monday 00:00.

    `months` has every month with records. `trend` needs two years of them up to the period's end.
    `on_last_year` compares the period's latest months with the same months a year before.
    """

    calls: IntArray
    hours: FloatArray
    months: tuple[MonthlyCalls, ...]
    trend: Growth | None
    on_last_year: Growth | None

    @property
    def per_hour(self) -> FloatArray:
        """Calls an hour by weekday and hour. It is NaN where hardly any time was observed."""
        return self.calls / np.where(self.hours >= 0.5, self.hours, np.nan)

    @property
    def per_day(self) -> float:
        """Calls for each day observed."""
        return float(24 * self.calls.sum() / self.hours.sum())


def call_volume(study: Study, counted: BoolArray, month: str | None = None) -> CallVolume:
    """The demand of the `counted` rows of `call_records`, in one month or in all."""
    records, spans = call_records(study), observed_spans(study.all_calls)
    names, index = records["month"].cat.categories, records["month"].cat.codes.to_numpy()
    counts = np.bincount(index[counted], minlength=len(names)).tolist()
    months = [MonthlyCalls(observed_month(spans, m), n) for m, n in zip(names, counts, strict=True)]
    time, own = records["time"].to_numpy(), within(spans, month)
    chosen = time[counted if month is None else counted & (records["month"] == month).to_numpy()]
    hours = np.arange(own[0, 0] // HOUR, own[-1, 1] // HOUR + 2)
    observed = seconds_observed(own, hours * HOUR) / HOUR
    last = month or months[-1].month.name
    usable = {
        e.month.name: e for e in months if e.month.days >= _LEAST_DAYS and e.month.name <= last
    }
    latest = [name for name in usable if name > month_before(last, 1 if month else 12)]
    return CallVolume(
        np.bincount(_hour_of_week(chosen // HOUR), minlength=168).reshape(7, 24),
        np.bincount(_hour_of_week(hours[:-1]), observed, 168).astype(np.float64).reshape(7, 24),
        tuple(months),
        _trend(list(usable.values())),
        _on_last_year(usable, latest, _dispersion(time[counted], spans)),
    )


def _hour_of_week(hours: IntArray) -> IntArray:
    return (hours + 3 * 24) % 168


def _dispersion(time: IntArray, spans: IntArray) -> float:
    """How many times as much as by chance the calls of whole days vary within their months."""
    days = np.arange(spans[0, 0] // DAY, spans[-1, 1] // DAY + 2)
    whole = seconds_observed(spans, days * DAY) == DAY
    calls = np.bincount(time // DAY - days[0], minlength=len(whole))[whole]
    months, month = np.unique(days[:-1][whole].astype("M8[D]").astype("M8[M]"), return_inverse=True)
    usual = (np.bincount(month, calls) / np.bincount(month))[month]
    return _pearson(calls, usual, len(calls) - len(months))


def _pearson(calls: IntArray, expected: FloatArray, freedom: int) -> float:
    some = expected > 0
    return max(float(((calls - expected)[some] ** 2 / expected[some]).sum()) / max(freedom, 1), 1)


def _on_last_year(
    usable: dict[str, MonthlyCalls], latest: list[str], dispersion: float
) -> Growth | None:
    """Each month weighs the same in both years, whatever part of it was observed."""
    names = tuple(name for name in latest if month_before(name, 12) in usable)
    years = [[usable[month_before(name, back)] for name in names] for back in (0, 12)]
    if min(sum(each.calls for each in year) for year in years) < _LEAST_CALLS:
        return None
    now, then = (sum(each.per_day for each in year) for year in years)
    variance = sum(
        sum(each.per_day / each.month.days for each in year) / total**2
        for year, total in zip(years, (now, then), strict=True)
    )
    margin = stats.norm.ppf(0.975) * math.sqrt(dispersion * variance)
    return _growth(math.log(now / then), margin, names)


def _trend(months: list[MonthlyCalls]) -> Growth | None:
    """A quasi-Poisson regression on time, with a level for each month of the year."""
    calls = np.array([each.calls for each in months])
    if len(months) < _MONTHS_FOR_A_TREND or calls.sum() < _LEAST_CALLS:
        return None
    number = np.array([each.month.name for each in months], "M8[M]").astype(np.int64)
    days, years = np.array([each.month.days for each in months]), (number - number.mean()) / 12
    seasons, season = np.unique(number % 12, return_inverse=True)

    def of_season(values: FloatArray | IntArray) -> FloatArray:
        return np.bincount(season, values).astype(np.float64)[season]

    def weights(slope: float) -> FloatArray:
        weight = days * np.exp(slope * years)
        return np.asarray(weight / of_season(weight))

    def score(slope: float) -> float:
        return float((calls - of_season(calls) * weights(slope)) @ years)

    if score(-_STEEPEST) * score(_STEEPEST) >= 0:
        return None
    slope, freedom = optimize.brentq(score, -_STEEPEST, _STEEPEST), len(months) - len(seasons) - 1
    expected = of_season(calls) * weights(slope)
    information = expected @ (years - of_season(weights(slope) * years)) ** 2
    error = math.sqrt(_pearson(calls, expected, freedom) / information)
    names = tuple(each.month.name for each in months)
    return _growth(slope, stats.t.ppf(0.975, freedom) * error, names)


def _growth(logarithm: float, margin: float, months: tuple[str, ...]) -> Growth:
    low, high = math.expm1(logarithm - margin), math.expm1(logarithm + margin)
    return Growth(math.expm1(logarithm), low, high, months)
