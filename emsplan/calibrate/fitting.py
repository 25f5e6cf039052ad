"""From a study's records to its timing. A part with too few records keeps its assumed value."""

from dataclasses import replace

import numpy as np

from emsplan.calibrate.availability import with_recorded_availability
from emsplan.calibrate.deconvolution import empirical, scale_by_hour
from emsplan.calibrate.history import (
    RecordedIntervals,
    recorded_intervals,
)
from emsplan.calibrate.likelihood import Trips
from emsplan.calibrate.travel_fit import explains_better, fit_travel
from emsplan.calibrate.trips import from_named_stations, replayed_trips
from emsplan.study import Distribution, Study, Timing

LEAST_DURATIONS = 100
LEAST_TRIPS = 300
_USUAL_TRAVEL_SECONDS = 300.0


def fit_timing(study: Study, *, plain: bool = False, station_column: bool = True) -> Timing:
    """Fit pre-travel delay, service time and travel time; with `plain`, in the paper's form.

    With `station_column`, trips begin at the stations that the records name, if that proves right.
    """
    intervals = recorded_intervals(study)
    study = replace(study, timing=with_durations(study, intervals))
    timed = study.calls.scored & np.isfinite(intervals.travel)
    if timed.sum() < LEAST_TRIPS or not study.today.fleet:
        return study.timing
    trips = replayed_trips(study, intervals)
    if len(trips) < LEAST_TRIPS:
        return study.timing
    timing = replace(study.timing, fitted=(*study.timing.fitted, "travel"))
    if intervals.assumed_turnout and "pre_travel" not in timing.fitted:
        # The recorded travel time holds the whole delay, so the travel factor holds its spread.
        timing = replace(timing, pre_travel_delay=replace(timing.pre_travel_delay, sd=0.0))
    grid, sites = study.grid, len(study.sites)
    if station_column and not plain and np.mean(study.calls.station[trips.call] >= 0) > 0.5:
        named = from_named_stations(study, trips)
        if explains_better(named, trips, len(grid)):
            timing = fit_travel(named, replace(timing, on_station_column=True), grid, sites)
            return with_recorded_availability(replace(study, timing=timing), named)
    return fit_travel(trips, timing, grid, sites, plain=plain)


def fitted_trips(study: Study, intervals: RecordedIntervals) -> Trips:
    """The study's trips, with origins of the kind that its timing was fitted on."""
    trips = replayed_trips(study, intervals)
    return from_named_stations(study, trips) if study.timing.on_station_column else trips


def with_durations(study: Study, intervals: RecordedIntervals) -> Timing:
    """The study's timing with pre-travel delay and service time fitted."""
    return _with_service(study, intervals, _with_pre_travel(study, intervals, study.timing))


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
