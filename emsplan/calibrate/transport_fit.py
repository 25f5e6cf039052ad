"""Fitting what follows arrival: time on scene, transport, the choice of hospital and handover."""

from dataclasses import replace

import numpy as np
from scipy import stats

from emsplan._util.arrays import BoolArray, FloatArray, IntArray
from emsplan.calibrate.deconvolution import empirical
from emsplan.calibrate.history import RecordedIntervals
from emsplan.calibrate.hospital_choice import Choice, choice_from_names, choice_from_times
from emsplan.model import Calls, Distribution, Study
from emsplan.model.movement import Movement
from emsplan.simulate.service import hospital_seconds, hospital_shares, routes_of

ASSUMED_TRANSPORT_SHARE = 0.7
_LEAST_TRANSPORTS = 30
_PRIOR_HANDOVERS = 10
_FIXED_PART_OF_A_DRIVE_SECONDS = 60.0
_LEAST_RELATIVE_SPREAD = 0.2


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
    road = hospital_seconds(routes_of(study), places)
    choice, loading = _choice_and_loading(calls, road, places, taken)
    movement = Movement(
        on_scene=stage_distribution(
            service[known & ~taken] if (known & ~taken).any() else service[known]
        ),
        transport_share=float(taken.sum() / known.sum()),
        hospital_square=tuple(places.tolist()),
        hospital_weight=tuple(choice.weight.tolist()),
        hospital_choice_seconds=choice.scale_seconds,
        transports_recorded=has_transports(calls),
    )
    shares, named = hospital_shares(movement, road), _named(calls, places)[taken]
    usual, square = (shares * road).sum(axis=1), calls.square[taken]
    to_hospital = np.where(named >= 0, road[square, named], usual[square])
    variance = (shares * (road - usual[:, None]) ** 2).sum(axis=1)[square] * (named < 0)
    seconds = _transport_seconds(calls)[taken]
    movement = _with_transport_time(movement, seconds, to_hospital, variance, loading)
    transport = movement.loading_seconds + movement.transport_factor.mean * to_hospital
    transport = np.where((named < 0) & np.isfinite(seconds), seconds, transport)
    left, there = (
        _stamp(calls, each)[taken] for each in (calls.left_scene_seconds, calls.at_hospital_seconds)
    )
    handover = calls.clear_seconds[taken] - np.where(np.isfinite(there), there, left + transport)
    handover = np.where(np.isfinite(handover), handover, (service[taken] - transport) / 2).clip(0)
    hospital = destinations(study, movement)[taken]
    count = np.bincount(hospital, minlength=len(places))
    mean = (np.bincount(hospital, handover, len(places)) + _PRIOR_HANDOVERS * handover.mean()) / (
        count + _PRIOR_HANDOVERS
    )
    scale = mean / max(handover.mean(), 1)
    if (named < 0).all() and choice.is_uncertain:  # a guessed hospital tells nothing of its own
        scale = np.ones(len(places))
    return replace(
        movement,
        on_scene_before_transport=stage_distribution(
            service[taken] - transport - handover, keep_mean=True
        ),
        handover=stage_distribution(handover / np.maximum(scale[hospital], 1e-6)),
        handover_scale=tuple(scale.round(4).tolist()),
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


def destinations(study: Study, movement: Movement) -> IntArray:
    """For each call, the hospital that its record names, or else the likeliest.

    That follows from the choice of hospital and, by Bayes' rule, from the time of the transport.
    """
    calls, places = study.calls, np.array(movement.hospital_square)
    road, named = hospital_seconds(routes_of(study), places), _named(calls, places)
    with np.errstate(divide="ignore"):
        likely = np.log(hospital_shares(movement, road))
    found, seconds = likely.argmax(axis=1)[calls.square], _transport_seconds(calls)
    timed, factor = (named < 0) & np.isfinite(seconds), movement.transport_factor
    usual = movement.loading_seconds + factor.mean * road[calls.square[timed]]
    off = np.log(seconds[timed, None] / np.maximum(usual, 1))
    off /= max(factor.sd / factor.mean, _LEAST_RELATIVE_SPREAD)
    found[timed] = (likely[calls.square[timed]] - off**2 / 2).argmax(axis=1)
    return np.where(named >= 0, named, found)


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


def _choice_and_loading(
    calls: Calls, road: FloatArray, places: IntArray, taken: BoolArray
) -> tuple[Choice, float]:
    """The choice of hospital, and the seconds of a transport that are no part of the drive.

    `road` is by square and hospital. A short fixed part is taken for the drive's own.
    """
    usable, named, seconds = places >= 0, _named(calls, places), _transport_seconds(calls)
    chosen, timed = taken & calls.located & (named >= 0), taken & np.isfinite(seconds)
    choice, fixed = Choice(usable.astype(np.float64)), 0.0
    if chosen.sum() >= _LEAST_TRANSPORTS:
        choice, timed = choice_from_names(road, calls.square[chosen], named[chosen]), timed & chosen
        to_hospital = road[calls.square[timed], named[timed]]
        if timed.sum() >= _LEAST_TRANSPORTS and np.ptp(to_hospital):
            line = stats.linregress(to_hospital, seconds[timed])
            fixed = line.intercept * (line.intercept > 3 * line.intercept_stderr)
    elif timed.sum() >= _LEAST_TRANSPORTS:
        found, fixed = choice_from_times(road[:, usable], calls.square[timed], seconds[timed])
        choice.weight[usable] = found.weight
        choice = Choice(choice.weight, found.scale_seconds)
    return choice, float(fixed) if fixed > _FIXED_PART_OF_A_DRIVE_SECONDS else 0.0


def _with_transport_time(
    movement: Movement, seconds: FloatArray, road: FloatArray, variance: FloatArray, loading: float
) -> Movement:
    """With the factor that keeps the mean of the known `seconds`. The drive back takes it too.

    `road` and `variance` are the mean and variance of each trip's road time. Loading is held to
    what leaves the drive half of the road time.
    """
    known = np.isfinite(seconds)
    if known.sum() < _LEAST_TRANSPORTS:
        return movement
    seconds, road, variance = seconds[known], road[known], variance[known]
    loading = min(loading, max(float(seconds.mean() - road.mean() / 2), 0.0))
    mean = float((seconds - loading).sum() / road.sum())
    left = max(np.var(seconds - mean * road) - mean**2 * variance.mean(), 0)
    spread = float(np.sqrt(left) / np.sqrt(np.mean(road**2 + variance)))
    factor = Distribution("lognormal", mean, min(spread, mean))
    return replace(movement, loading_seconds=loading, transport_factor=factor, return_factor=mean)


def _transport_seconds(calls: Calls) -> FloatArray:
    """From leaving the scene to the hospital; NaN unless it is plausible and the scene known."""
    seconds = _stamp(calls, calls.at_hospital_seconds) - _stamp(calls, calls.left_scene_seconds)
    return np.where(calls.located & (seconds > 0) & (seconds < 3 * 3600), seconds, np.nan)


def stage_distribution(seconds: FloatArray, *, keep_mean: bool = False) -> Distribution:
    """With `keep_mean`, values below 0 come off the others, so that the stages still add up."""
    found = empirical(np.maximum(seconds, 0), stamp_seconds=1)
    return replace(found, mean=max(float(seconds.mean()), 0.0)) if keep_mean else found


def _stamp(calls: Calls, seconds: FloatArray | None) -> FloatArray:
    return np.full(len(calls), np.nan) if seconds is None else seconds


def _named(calls: Calls, places: IntArray | None = None) -> IntArray:
    """The hospital that each record names, or -1; with `places`, only one whose place is known."""
    named = np.full(len(calls), -1) if calls.hospital is None else calls.hospital
    return named if places is None else np.where(places[named] >= 0, named, -1)
