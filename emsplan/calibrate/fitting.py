"""From a study's records to its timing. A part with too few records keeps its assumed value."""

from dataclasses import replace

import numpy as np

from emsplan.calibrate.deconvolution import empirical, scale_by_hour
from emsplan.calibrate.history import (
    RecordedIntervals,
    fleet_utilisation,
    likely_origins,
    nearest_seconds,
    recorded_intervals,
)
from emsplan.calibrate.likelihood import Trips, censoring_bounds
from emsplan.calibrate.travel_fit import fit_travel
from emsplan.study import Distribution, Study, Timing

LEAST_DURATIONS = 100
LEAST_TRIPS = 300
_USUAL_TRAVEL_SECONDS = 300.0


def fit_timing(study: Study, *, plain: bool = False) -> Timing:
    """Fit pre-travel delay, service time and travel time; with `plain`, in the paper's form."""
    intervals, timing = recorded_intervals(study), study.timing
    timing = _with_pre_travel(study, intervals, timing)
    timing = _with_service(study, intervals, timing)
    return _with_travel(replace(study, timing=timing), intervals, plain)


def _with_pre_travel(study: Study, intervals: RecordedIntervals, timing: Timing) -> Timing:
    """The empirical pre-travel delay, with a scale for each hour."""
    known = study.calls.scored & np.isfinite(intervals.pre_travel)
    seconds, turnout = intervals.pre_travel[known], intervals.assumed_turnout
    if len(seconds) < LEAST_DURATIONS or (turnout and not seconds.any()):
        return timing
    delay = empirical(seconds, stamp_seconds=study.calls.stamp_seconds)
    sample = tuple((delay.values + turnout).tolist())
    return replace(
        timing,
        pre_travel_delay=Distribution("recorded", delay.mean + turnout, delay.sd, sample=sample),
        pre_travel_scale_by_hour=scale_by_hour(seconds + turnout, study.calls.hour[known]),
        fitted=(*timing.fitted, "pre_travel"),
    )


def _with_service(study: Study, intervals: RecordedIntervals, timing: Timing) -> Timing:
    """Service time as busy time less response time, which preserves the recorded workload.

    Calls that are not scored, or have no arrival, are given the mean scored response time. Their
    slower travel thus counts as service.
    """
    known = np.isfinite(intervals.busy)
    if known.sum() < LEAST_DURATIONS:
        return timing
    timed = study.calls.scored & np.isfinite(intervals.response)
    usual = (
        intervals.response[timed].mean()
        if timed.any()
        else timing.pre_travel_delay.mean + _USUAL_TRAVEL_SECONDS
    )
    seconds = np.maximum(intervals.busy - np.where(timed, intervals.response, usual), 0)
    service = empirical(seconds[known], stamp_seconds=1)
    return replace(timing, service_time=service, fitted=(*timing.fitted, "service"))


def _with_travel(study: Study, intervals: RecordedIntervals, plain: bool) -> Timing:
    """The travel time model, fitted to the scored calls."""
    calls, timing = study.calls, study.timing
    known = calls.scored & np.isfinite(intervals.travel)
    if known.sum() < LEAST_TRIPS or not study.today.fleet:
        return timing
    available, backup = likely_origins(study, intervals.busy)
    known &= np.isfinite(available)
    if known.sum() < LEAST_TRIPS:
        return timing
    turnout = intervals.assumed_turnout
    if turnout and "pre_travel" not in timing.fitted:  # the travel then holds the whole delay
        turnout = timing.pre_travel_delay.mean
    trips = Trips(
        *censoring_bounds(intervals.travel[known] - turnout, calls.stamp_seconds),
        square=calls.square[known],
        hour=calls.hour[known],
        nearest=nearest_seconds(study)[known],
        backup=backup[known],
        available=available[known],
        fleet_utilisation=fleet_utilisation(study, intervals)[known],
    )
    timing = fit_travel(trips, timing, len(study.grid), plain=plain)
    return replace(timing, fitted=(*timing.fitted, "travel"))
