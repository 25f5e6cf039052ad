"""When a responder goes: only within some reach, ahead of the ambulance, or at some hours."""

from dataclasses import replace

import numpy as np
from scipy import special

from emsplan._util.arrays import BoolArray, FloatArray, IntArray
from emsplan.calibrate.fitting import LEAST_DURATIONS, with_known_origins
from emsplan.calibrate.history import recorded_intervals, staffed_at_calls
from emsplan.calibrate.queueing import without_ambulance
from emsplan.calibrate.trips import replayed_trips
from emsplan.model import Calls, Study, Vehicle
from emsplan.model.plan import Plan
from emsplan.model.vehicle import ResponderTiming
from emsplan.simulate import duty_of

_MOST_BEYOND = 1 / 3  # of the share that it attends within the rule
_LEAST_EXPLAINED = 0.1  # of the deviance without a rule
_HARDLY = 0.1  # of the responses expected in an hour of the day
_LEAST_EXPECTED = 10


def attended(own: Calls) -> BoolArray:
    """Marks the calls to which a responder was sent. `own` are the calls with its stamps."""
    stamps = (own.dispatch_seconds, own.en_route_seconds, own.arrival_seconds)
    return np.asarray(np.isfinite(stamps).any(axis=0))


def with_call_out(
    timing: ResponderTiming, study: Study, vehicle: Vehicle, own: Calls
) -> ResponderTiming:
    """With the limits that part the calls it went to from those it left, though one was free.

    `own` are the study's calls with the responder's stamps. Each limit is a change point in the
    share attended, by maximum likelihood. The second is sought among the calls within the first.
    With a limit, the request share is that attended in the nearer half of the calls within it.
    """
    went = attended(own)
    if not vehicle.plan or not vehicle.plan.fleet:
        return timing
    road, ambulance = (
        _nearest_free(study, vehicle.plan, own, went, timing.on_scene.mean),
        _ambulance_road(study),
    )
    within = own.located & study.calls.of_priorities(vehicle.priorities) & np.isfinite(road)
    within &= study.calls.needs_ambulance
    within &= True if study.calls.further is None else ~study.calls.further
    measures = {"radius": road, "lag": np.where(within, road, 0) - ambulance}
    limits: dict[str, float] = {}
    while measures:
        found = {name: _change_point(each[within], went[within]) for name, each in measures.items()}
        name = max(found, key=found.__getitem__)
        if found[name][0] < _LEAST_EXPLAINED:
            break
        limits[name] = found[name][1]
        within &= (measure := measures.pop(name)) <= limits[name]
        # Near the limit, squares are too coarse to tell on which side of it a call was.
        share = float(went[within & (measure <= np.median(measure[within]))].mean())
        timing = replace(timing, request_share=share)
    lead = -limits["lag"] if "lag" in limits else None
    return replace(timing, radius_seconds=limits.get("radius"), lead_seconds=lead)


def hours_without_responses(study: Study, vehicle: Vehicle) -> list[int]:
    """The hours of the day in which it is listed as on duty, yet goes to hardly any call."""
    calls = study.calls
    if not (vehicle.plan and vehicle.plan.fleet) or vehicle.name not in calls.responder_names:
        return []
    assert calls.responder_seconds is not None
    stamps = calls.responder_seconds[:, calls.responder_names.index(vehicle.name)]
    due = calls.of_priorities(vehicle.priorities) & (staffed_at_calls(study, vehicle.plan) > 0)
    due &= calls.needs_ambulance
    went = np.bincount(calls.hour[due], np.isfinite(stamps[due]).any(axis=1), 24)
    expected = np.bincount(calls.hour[due], minlength=24) * went.sum() / max(due.sum(), 1)
    hardly = (went < _HARDLY * expected) & (expected >= _LEAST_EXPECTED)
    return np.flatnonzero(hardly).tolist()


def _nearest_free(
    study: Study, plan: Plan, own: Calls, went: BoolArray, usual_seconds: float
) -> FloatArray:
    """For each call, the road time from the nearest station with one free; inf if none has."""
    duty, road = duty_of(plan), study.road_seconds[plan.stations][:, own.square]
    free = duty.staffed[duty.period(own.time)].T.copy()
    busy = np.nan_to_num(own.clear_seconds, nan=usual_seconds)
    home = np.where(np.isin(own.station, plan.stations), own.station, plan.stations[road.argmin(0)])
    for at, site in enumerate(plan.stations):
        jobs = went & (home == site)
        ended = np.searchsorted(np.sort((own.time + busy)[jobs]), own.time)
        free[at] -= np.cumsum(jobs) - jobs - ended
    return np.asarray(np.where(free > 0, road, np.inf).min(axis=0))


def _ambulance_road(study: Study) -> FloatArray:
    """For each call, its ambulance's road time; inf without one, and NaN if that is unknown."""
    located = replace(study, calls=replace(study.calls, scored=study.calls.located))
    trips = with_known_origins(located, replayed_trips(located, recorded_intervals(located)))
    road = np.where(without_ambulance(study), np.inf, np.nan)
    from_station = study.road_seconds[trips.station, trips.square]
    road[trips.call] = np.where(trips.available >= 0.5, from_station, trips.backup)
    return road


def _change_point(values: FloatArray, went: BoolArray) -> tuple[float, float]:
    """The share of the deviance explained by the best limit on known `values`, and that limit."""
    count = int(np.sum(~np.isnan(values)))
    order = np.argsort(values)[:count]
    values, so_far = values[order], np.cumsum(went[order].astype(np.int64))
    inside = np.flatnonzero(values[1:] > values[:-1]) + 1
    inside = inside[(inside >= LEAST_DURATIONS) & (count - inside >= LEAST_DURATIONS)]
    inside = inside[np.isfinite(values[inside - 1])]
    if not len(inside):
        return 0.0, np.inf
    near, far = so_far[inside - 1], so_far[-1] - so_far[inside - 1]
    left = _deviance(near, inside) + _deviance(far, count - inside)
    best = int(left.argmin())
    at = inside[best]
    if far[best] / (count - at) >= _MOST_BEYOND * near[best] / at:
        return 0.0, np.inf
    explained = 1 - left[best] / _deviance(so_far[-1], count)
    return float(explained), float(values[at - 1 : at + 1].mean())


def _deviance(went: IntArray, calls: IntArray | int) -> FloatArray:
    return np.asarray(calls * (special.entr(went / calls) + special.entr(1 - went / calls)))
