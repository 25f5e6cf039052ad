"""Whether the units' own rows show a posted fleet, which has no home stations."""

import numpy as np

from emsplan._util.arrays import FloatArray, IntArray
from emsplan.model import Calls
from emsplan.model.calls import HOUR
from emsplan.model.check import LIMITS

_LEAST_PAIRS = 200
_JOBS_APART = 3  # a posted unit's next job or two still lie near its last one
_TOUR_SECONDS = 12 * HOUR
# On synthetic services, units with a home have at most 0.7, and posted ones at least 0.87.
_ROAMS_ON_A_TOUR, _ROAMS_IN_THE_LONG_RUN = 0.8, 1 - LIMITS["roaming"][0]
_OVERLAP_SECONDS, _MOST_OVERLAPPING = 120, 0.2
_LEAST_ELASTICITY_FROM_ONE_PLACE = 0.4
_LEAST_CORRELATION, _CLEAR_EVIDENCE = 0.1, 5.0  # the second in standard errors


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
    least = max(_LEAST_CORRELATION, _CLEAR_EVIDENCE / len(timed) ** 0.5)
    return _slower_when_busy(calls, timed, drive) > least or (
        _elasticity(calls.square[timed], drive, road_seconds) < _LEAST_ELASTICITY_FROM_ONE_PLACE
    )


def _units_roam(calls: Calls, road_seconds: FloatArray) -> bool | None:
    """Whether two jobs of one unit lie about as far apart as any two jobs.

    That must hold in the long run, and also within a tour of duty, since a vehicle may have another
    home on another day.
    """
    if not (own := _jobs_by_unit(calls)):
        return None
    first, later = paired_jobs(calls)
    if spread(calls.square[first], calls.square[later], road_seconds) < _ROAMS_IN_THE_LONG_RUN:
        return False
    jobs, unit = own
    first, later = jobs[:-_JOBS_APART], jobs[_JOBS_APART:]
    on_one_tour = unit[_JOBS_APART:] == unit[:-_JOBS_APART]
    on_one_tour &= calls.time[later] - calls.time[first] < _TOUR_SECONDS
    pairs = calls.square[first[on_one_tour]], calls.square[later[on_one_tour]]
    return bool(
        on_one_tour.sum() < _LEAST_PAIRS or spread(*pairs, road_seconds) >= _ROAMS_ON_A_TOUR
    )


def _jobs_by_unit(calls: Calls) -> tuple[IntArray, IntArray] | None:
    """The calls in order of their ambulance, and that ambulance. None if the names tell too little.

    A name whose jobs overlap is that of a pool, and not one vehicle's.
    """
    unit = calls.unit if calls.ambulance_unit is None else calls.ambulance_unit
    if unit is None or np.mean(unit[calls.needs_ambulance] >= 0) < 0.5:
        return None
    jobs = np.flatnonzero((unit >= 0) & calls.located)
    jobs = jobs[np.argsort(unit[jobs], kind="stable")]
    unit, time = unit[jobs], calls.time[jobs]
    idle = (time + calls.arrival_seconds[jobs])[1:] - (time + calls.clear_seconds[jobs])[:-1]
    idle = idle[unit[1:] == unit[:-1]]
    usable = len(idle) >= _LEAST_PAIRS and np.mean(idle < -_OVERLAP_SECONDS) <= _MOST_OVERLAPPING
    return (jobs, unit) if usable else None


def paired_jobs(calls: Calls) -> tuple[IntArray, IntArray]:
    """Each call with a random other one of the same ambulance. Empty if the names cannot tell."""
    jobs, unit = _jobs_by_unit(calls) or np.empty((2, 0), np.int64)
    shuffled = jobs[np.lexsort((np.random.default_rng(0).random(len(unit)), unit))]
    first = np.flatnonzero(unit[1:] == unit[:-1])
    return shuffled[first], shuffled[first + 1]


def spread(first: IntArray, second: IntArray, road_seconds: FloatArray) -> float:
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
    """The correlation of drives to one square, at one hour, with the number of calls open.

    It is next to none where all start from one place, whichever of them are free.
    """
    counted = calls.needs_ambulance
    ends = np.sort((calls.time + np.nan_to_num(calls.clear_seconds, nan=HOUR))[counted])
    load = (np.cumsum(counted) - 1 - np.searchsorted(ends, calls.time))[timed].astype(np.float64)
    for group in (calls.square[timed], calls.hour[timed]):
        count = np.bincount(group)[group]
        load, drive = (each - np.bincount(group, each)[group] / count for each in (load, drive))
    return float(load @ drive / max(float(np.linalg.norm(load) * np.linalg.norm(drive)), 1e-9))
