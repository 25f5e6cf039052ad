"""Fitting what follows arrival: time on scene, transport, the choice of hospital and handover."""

from dataclasses import replace

import numpy as np
from scipy import optimize, special

from emsplan._util.arrays import BoolArray, FloatArray, IntArray
from emsplan.calibrate.deconvolution import empirical
from emsplan.calibrate.history import RecordedIntervals
from emsplan.model import Calls, Distribution, Study
from emsplan.model.movement import Movement
from emsplan.simulate.service import hospital_seconds, routes_of

ASSUMED_TRANSPORT_SHARE = 0.7
_LEAST_TRANSPORTS = 30
_PRIOR_HANDOVERS = 10


def fit_transport(study: Study, intervals: RecordedIntervals) -> Movement:
    """The stages of the service time, whose sum keeps the recorded workload.

    A stage that is not recorded is filled in: the drive to hospital takes the road time, and what
    remains of the service time is split evenly between the scene and the handover.
    """
    calls, whole = study.calls, Movement(study.timing.service_time)
    service = _service_seconds(intervals)
    known, places = np.isfinite(service), hospital_squares(study)
    taken = known & transported(calls, service)
    if not (places >= 0).any() or taken.sum() < _LEAST_TRANSPORTS:
        recorded = "service" in study.timing.fitted
        return replace(whole, on_scene=stage_distribution(service[known])) if recorded else whole
    road = hospital_seconds(routes_of(study), places)[calls.square[taken]]
    hospital = destinations(study, places)[taken]
    to_hospital = road[np.arange(len(road)), hospital]
    left, there = (
        _stamp(calls, each)[taken] for each in (calls.left_scene_seconds, calls.at_hospital_seconds)
    )
    factor = _transport_factor(there - left, to_hospital, calls.located[taken])
    transport = factor.mean * to_hospital
    there = np.where(np.isfinite(there), there, left + transport)
    handover = calls.clear_seconds[taken] - there
    handover = np.where(np.isfinite(handover), handover, (service[taken] - transport) / 2).clip(0)
    count = np.bincount(hospital, minlength=len(places))
    mean = (np.bincount(hospital, handover, len(places)) + _PRIOR_HANDOVERS * handover.mean()) / (
        count + _PRIOR_HANDOVERS
    )
    scale = mean / max(handover.mean(), 1)
    weight, choice_seconds = _gravity_model(study, places, taken)
    return Movement(
        on_scene=stage_distribution(
            service[known & ~taken] if (known & ~taken).any() else service[known]
        ),
        transport_share=float(taken.sum() / known.sum()),
        on_scene_before_transport=stage_distribution(
            service[taken] - transport - handover, keep_mean=True
        ),
        transport_factor=factor,
        handover=stage_distribution(handover / np.maximum(scale[hospital], 1e-6)),
        hospital_square=tuple(places.tolist()),
        handover_scale=tuple(scale.round(4).tolist()),
        hospital_weight=weight,
        hospital_choice_seconds=choice_seconds,
        return_factor=factor.mean,
        transports_recorded=has_transports(calls),
    )


def has_transports(calls: Calls) -> bool:
    """Whether the records tell which patients were taken to hospital."""
    return bool(_recorded_transports(calls).sum() >= _LEAST_TRANSPORTS)


def transported(calls: Calls, service_seconds: FloatArray) -> BoolArray:
    """Whose patient went to hospital. If the records do not tell, the longest jobs' did."""
    if has_transports(calls) or not np.isfinite(service_seconds).any():
        return _recorded_transports(calls)
    return np.asarray(
        service_seconds > np.nanquantile(service_seconds, 1 - ASSUMED_TRANSPORT_SHARE)
    )


def destinations(study: Study, places: IntArray) -> IntArray:
    """For each call, the hospital that its record names, or else the nearest."""
    road = np.where(places >= 0, hospital_seconds(routes_of(study), places), np.inf)
    named, nearest = _named(study.calls), road.argmin(axis=1)[study.calls.square]
    return np.where((named >= 0) & (places[named] >= 0), named, nearest)


def hospital_squares(study: Study) -> IntArray:
    """Each hospital's square. One that is not listed is where its transport times point, or -1."""
    if not study.hospitals:
        return np.empty(0, np.int64)
    calls, places = study.calls, study.hospitals.square.copy()
    seconds = _stamp(calls, calls.at_hospital_seconds) - _stamp(calls, calls.left_scene_seconds)
    for hospital in np.flatnonzero(places < 0):
        trips = np.flatnonzero((_named(calls) == hospital) & calls.located & (seconds > 0))[:2000]
        if len(trips) >= _LEAST_TRANSPORTS:
            road = study.road_seconds[routes_of(study).main_site[calls.square[trips]]]
            misfit = np.log(seconds[trips, None]) - np.log(np.maximum(road, 30))
            # Far enough away, any place is equally far from all scenes: the speed must be likely.
            places[hospital] = np.argmin(misfit.var(axis=0) + (np.abs(misfit.mean(axis=0)) > 0.6))
    return places


def _service_seconds(intervals: RecordedIntervals) -> FloatArray:
    response = intervals.response
    usual = np.nanmean(response) if np.isfinite(response).any() else 0.0
    return np.asarray(np.maximum(intervals.busy - np.where(np.isnan(response), usual, response), 0))


def _recorded_transports(calls: Calls) -> BoolArray:
    """A time of leaving the scene proves nothing if nearly every call has one."""
    taken = (_named(calls) >= 0) | np.isfinite(_stamp(calls, calls.at_hospital_seconds))
    left = np.isfinite(_stamp(calls, calls.left_scene_seconds))
    return np.asarray(taken if taken.any() or left[calls.needs_ambulance].mean() > 0.9 else left)


def _transport_factor(seconds: FloatArray, road: FloatArray, located: BoolArray) -> Distribution:
    known = located & (seconds > 0) & (seconds < 3 * 3600)
    if known.sum() < _LEAST_TRANSPORTS:
        return Distribution("lognormal", 1.0, 0.0)
    mean = float(seconds[known].sum() / road[known].sum())
    spread = float(np.std(seconds[known] - mean * road[known]) / np.sqrt(np.mean(road[known] ** 2)))
    return Distribution("lognormal", mean, min(spread, mean))


def _gravity_model(
    study: Study, places: IntArray, taken: BoolArray
) -> tuple[tuple[float, ...], float]:
    """The hospitals' weights and the scale of road time, by multinomial logit."""
    calls, usable = study.calls, np.flatnonzero(places >= 0)
    named = _named(calls)
    chosen = taken & calls.located & np.isin(named, usable)
    weight = (places >= 0).astype(np.float64)
    if chosen.sum() < _LEAST_TRANSPORTS:
        return tuple(weight.tolist()), 1.0
    usable, weight = np.unique(named[chosen]), 0 * weight  # one that no record names takes nobody
    minutes = hospital_seconds(routes_of(study), places[usable]) / 60
    count = np.zeros_like(minutes)
    np.add.at(count, (calls.square[chosen], np.searchsorted(usable, named[chosen])), 1)

    def loss(point: FloatArray) -> float:
        shares = special.log_softmax(point[1:] - point[0] * minutes, axis=1)
        return float((0.01 * point[1:] @ point[1:] - (count * shares).sum()) / count.sum())

    bounds = [(0.01, 10.0)] + [(-20.0, 20.0)] * len(usable)
    found = optimize.minimize(loss, np.append(0.3, np.zeros(len(usable))), bounds=bounds).x
    weight[usable] = np.exp(found[1:] - found[1:].max())
    return tuple(weight.tolist()), float(60 / found[0])


def stage_distribution(seconds: FloatArray, *, keep_mean: bool = False) -> Distribution:
    """With `keep_mean`, values below 0 come off the others, so that the stages still add up."""
    found = empirical(np.maximum(seconds, 0), stamp_seconds=1)
    return replace(found, mean=max(float(seconds.mean()), 0.0)) if keep_mean else found


def _stamp(calls: Calls, seconds: FloatArray | None) -> FloatArray:
    return np.full(len(calls), np.nan) if seconds is None else seconds


def _named(calls: Calls) -> IntArray:
    return np.full(len(calls), -1) if calls.hospital is None else calls.hospital
