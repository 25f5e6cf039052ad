"""The recorded trips to the scene, and where each began: by replay, or by the station column."""

from dataclasses import replace
from itertools import product

import numpy as np

from emsplan._util.arrays import FloatArray, IntArray
from emsplan.calibrate.history import (
    RecordedIntervals,
    fleet_utilisation,
    likely_origins,
    nearest_station,
    replayed_road,
    staffed_with_all_types,
)
from emsplan.calibrate.likelihood import Trips, censoring_bounds
from emsplan.model import Study
from emsplan.travel import estimate_seconds

_SPOTS_A_SIDE = 4
_LEAST_BACKUP_SHARE = 0.05


def replayed_trips(study: Study, intervals: RecordedIntervals) -> Trips:
    """The scored calls with a travel time, with origins from a replay of today's plan."""
    calls = study.calls
    station = nearest_station(study)
    if study.timing.posting:
        nearest, backup, available = _near_or_far(replayed_road(study, intervals.busy))
    else:
        nearest = study.road_seconds[station, calls.square]
        available, backup = likely_origins(study, intervals.busy)
    known = calls.scored & np.isfinite(intervals.travel) & np.isfinite(available)
    every = Trips(
        *censoring_bounds(
            intervals.travel - turnout_in_travel(study, intervals), calls.stamp_seconds
        ),
        call=np.arange(len(calls)),
        square=calls.square,
        hour=calls.hour,
        station=station,
        nearest=nearest,
        backup=backup,
        available=available,
        fleet_utilisation=(busy := fleet_utilisation(study, intervals)),
        free=(1 - busy) * staffed_with_all_types(study),
    )
    return every.among(known)


def _near_or_far(road: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Each call's replayed road times as a shorter and a longer one, and the share of the first."""
    known = np.isfinite(road)
    with np.errstate(invalid="ignore"):
        mean = road.sum(axis=0, where=known) / known.sum(axis=0)
        groups = road <= mean + 1e-6, road > mean + 1e-6
        near, far = (road.sum(axis=0, where=each) / each.sum(axis=0) for each in groups)
        return near, np.fmax(far, near), groups[0].sum(axis=0) / known.sum(axis=0)


def turnout_in_travel(study: Study, intervals: RecordedIntervals) -> float:
    """The seconds of each recorded travel time that the model counts as pre-travel delay."""
    if intervals.assumed_turnout and "pre_travel" not in study.timing.fitted:
        return study.timing.pre_travel_delay.mean
    return intervals.assumed_turnout


def from_named_stations(study: Study, trips: Trips) -> Trips:
    """The same trips, each from the station that its record names, where it names one."""
    station = study.calls.station[trips.call]
    named = station >= 0
    if not named.any():
        return trips
    sites, row = np.unique(np.append(station[named], study.today.stations), return_inverse=True)
    square = trips.square[named]
    farther = study.road_seconds[station[named], square] > trips.nearest[named]
    road = _road_if_sent(study, sites, max(float(farther.mean()), _LEAST_BACKUP_SHARE))
    nearest = trips.nearest.copy()
    nearest[named] = road[row[: named.sum()], square]
    return replace(
        trips,
        station=np.where(named, station, trips.station),
        nearest=nearest,
        available=np.where(named, 1.0, trips.available),
    )


def _road_if_sent(study: Study, sites: IntArray, backup_share: float) -> FloatArray:
    """The expected road time to a call in each square, given that the site answered it.

    A station tends to answer the side of a square that faces it. Timing all its calls to the
    centroid would make far stations look fast, and flatten the fitted slope. This is regression
    calibration: calls are spread evenly over the square, and the station of rank k at a spot
    answers it with a probability proportional to `backup_share` ** k. Shape (sites, squares).
    """
    grid, road = study.grid, study.road_seconds[sites]
    origins = grid.to_position(study.sites.lonlat[sites]) * grid.size_m
    steps = (np.arange(_SPOTS_A_SIDE) + 0.5) / _SPOTS_A_SIDE
    spots = [(grid.cells + spot) * grid.size_m for spot in product(steps, steps)]
    mean = sum(estimate_seconds(origins, each, square_size_m=0) for each in spots) / len(spots)
    scale, total, weights = np.median(road / mean), np.zeros_like(road), np.zeros_like(road)
    for each in spots:
        seconds = road + scale * (estimate_seconds(origins, each, square_size_m=0) - mean)
        weight = backup_share ** np.minimum(seconds.argsort(axis=0).argsort(axis=0), 20.0)
        total += weight * seconds
        weights += weight
    return np.asarray(np.maximum(total / weights, 0))
