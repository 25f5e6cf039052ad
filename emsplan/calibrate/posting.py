"""Whether the units' own rows show a posted fleet, which has no home stations."""

import numpy as np

from emsplan._util.arrays import FloatArray, IntArray
from emsplan.model import Calls
from emsplan.model.calls import HOUR

_LEAST_PAIRS = 200
_JOBS_APART = 3  # a posted unit's next job or two still lie near its last one
_TOUR_SECONDS = 12 * HOUR
# On synthetic services, units with a home have at most 0.7, and posted ones at least 0.87.
_ROAMS_ON_A_TOUR, _ROAMS_IN_THE_LONG_RUN = 0.8, 0.9
_OVERLAP_SECONDS, _MOST_OVERLAPPING = 120, 0.2
_SURELY_SPREAD, _SURELY_ONE_PLACE = 0.4, 0.85  # elasticities
_CLEAR_EVIDENCE = 5.0  # standard errors


def records_show_posting(calls: Calls, road_seconds: FloatArray) -> bool | None:
    """True if the units roam, and do not all start from one place. None if the rows cannot tell."""
    if not (roam := _units_roam(calls, road_seconds)):
        return roam
    stamps = calls.en_route_seconds, calls.dispatch_seconds
    drive = calls.arrival_seconds - np.nan_to_num(np.fmax(*stamps))
    timed = np.flatnonzero(calls.located & (drive > 0) & ~calls.reached_by_other_units)
    if len(timed) < _LEAST_PAIRS:
        return None
    drive = np.minimum(drive[timed], np.quantile(drive[timed], 0.98))
    elasticity = _elasticity(calls.square[timed], drive, road_seconds)
    if _SURELY_SPREAD < elasticity < _SURELY_ONE_PLACE:
        return _slower_when_busy(calls, timed, drive) > _CLEAR_EVIDENCE
    return elasticity <= _SURELY_SPREAD


def _units_roam(calls: Calls, road_seconds: FloatArray) -> bool | None:
    """Whether two jobs of one unit lie about as far apart as any two jobs.

    That must hold in the long run, and also within a tour of duty, since a vehicle may have another
    home on another day.
    """
    unit = calls.unit if calls.ambulance_unit is None else calls.ambulance_unit
    if unit is None or np.mean(unit[calls.needs_ambulance] >= 0) < 0.5:
        return None
    jobs = np.flatnonzero((unit >= 0) & calls.located)
    jobs = jobs[np.argsort(unit[jobs], kind="stable")]
    unit, time, square = unit[jobs], calls.time[jobs], calls.square[jobs]
    idle = (time + calls.arrival_seconds[jobs])[1:] - (time + calls.clear_seconds[jobs])[:-1]
    same = unit[_JOBS_APART:] == unit[:-_JOBS_APART]
    # A name whose jobs overlap is that of a pool, and not one vehicle's.
    overlapping = ((idle < -_OVERLAP_SECONDS) & (unit[1:] == unit[:-1])).sum()
    if same.sum() < _LEAST_PAIRS or overlapping > _MOST_OVERLAPPING * len(idle):
        return None
    shuffled = square[np.lexsort((np.random.default_rng(0).random(len(unit)), unit))]
    first = np.flatnonzero(unit[1:] == unit[:-1])
    if _spread(shuffled[first], shuffled[first + 1], road_seconds) < _ROAMS_IN_THE_LONG_RUN:
        return False
    first = np.flatnonzero(same & (time[_JOBS_APART:] - time[:-_JOBS_APART] < _TOUR_SECONDS))
    return len(first) < _LEAST_PAIRS or (
        _spread(square[first], square[first + _JOBS_APART], road_seconds) >= _ROAMS_ON_A_TOUR
    )


def _spread(first: IntArray, second: IntArray, road_seconds: FloatArray) -> float:
    """The mean road time within pairs of squares, over that of the same ones paired at random."""
    sites, least = road_seconds.argmin(axis=0)[first], road_seconds.min(axis=0)[second].mean()
    from_any = np.bincount(sites, minlength=len(road_seconds)) @ road_seconds / len(sites)
    by_chance = from_any[second].mean() - least
    return float((road_seconds[sites, second].mean() - least) / max(by_chance, 1e-9))


def _elasticity(square: IntArray, drive: FloatArray, road_seconds: FloatArray) -> float:
    """How much the drives grow, in per cent, with 1 % more road time from the likeliest site."""
    count = np.bincount(square, minlength=road_seconds.shape[1])
    mean = road_seconds @ count / len(square)
    variance = np.maximum(road_seconds**2 @ count / len(square) - mean**2, 1e-9)
    covariance = road_seconds @ np.bincount(square, drive - drive.mean(), len(count)) / len(square)
    site = np.argmax(covariance / np.sqrt(variance))
    return float(covariance[site] / variance[site] * mean[site] / drive.mean())


def _slower_when_busy(calls: Calls, timed: IntArray, drive: FloatArray) -> float:
    """By how many standard errors drives to one square, at one hour, grow with the calls open."""
    counted = calls.needs_ambulance
    ends = np.sort((calls.time + np.nan_to_num(calls.clear_seconds, nan=HOUR))[counted])
    load = (np.cumsum(counted) - 1 - np.searchsorted(ends, calls.time))[timed].astype(np.float64)
    for group in (calls.square[timed], calls.hour[timed]):
        count = np.bincount(group)[group]
        load, drive = (each - np.bincount(group, each)[group] / count for each in (load, drive))
    return float(load @ drive / max(np.sqrt(np.sum((load * drive) ** 2)), 1e-9))
