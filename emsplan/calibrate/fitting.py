"""From a study's records to its timing. A part with too few records keeps its assumed value."""

from dataclasses import replace

import numpy as np

from emsplan._util.arrays import BoolArray
from emsplan.calibrate.availability import with_recorded_availability
from emsplan.calibrate.cover_fit import with_share_followed
from emsplan.calibrate.deconvolution import empirical, scale_by_hour
from emsplan.calibrate.history import RecordedIntervals, recorded_intervals
from emsplan.calibrate.likelihood import Trips
from emsplan.calibrate.movement_fit import (
    fit_movement,
    stands_without_units,
    with_cover,
    with_unscored_speed,
    without_a_second_way_back,
)
from emsplan.calibrate.queueing import without_waits
from emsplan.calibrate.travel_fit import explains_better, fit_travel
from emsplan.calibrate.trips import from_named_stations, replayed_trips
from emsplan.calibrate.unit_records import unit_history
from emsplan.calibrate.whereabouts import from_likely_origins
from emsplan.model import Distribution, Study, Timing
from emsplan.model.movement import Movement

LEAST_DURATIONS = 100
LEAST_TRIPS = 300
_HARDLY_ANY, _SURE_ENOUGH = 0.02, 0.95
_USUAL_TRAVEL_SECONDS = 300.0


def fit_timing(study: Study, *, plain: bool = False, station_column: bool = True) -> Timing:
    """Fit pre-travel delay, service time and travel time; with `plain`, in the paper's form.

    Trips begin where the best evidence puts them: the units' own records, the station column, or
    a replay. The first two are used only if they prove right, and only with `station_column`.
    """
    intervals = without_waits(study, recorded_intervals(study))
    study = replace(study, timing=with_durations(study, intervals))
    movement = with_unscored_speed(study, fit_movement(study, intervals), intervals)
    moving = replace(study, timing=replace(study.timing, movement=movement))
    if stands_without_units(study, movement) and not plain:
        study = moving
    timed = study.calls.scored & np.isfinite(intervals.travel)
    if timed.sum() < LEAST_TRIPS or not study.today.fleet:
        return study.timing
    trips = replayed_trips(study, intervals)
    if len(trips) < LEAST_TRIPS:
        return study.timing
    grid, sites, timing = study.grid, len(study.sites), timing_for_travel(study.timing, intervals)
    if station_column and not plain:
        if by_units := _from_unit_records(moving, movement, intervals, trips):
            return by_units
        from_stations = not (timing.movement and (movement.sent_on_way_back or movement.moves_up))
        if from_stations and np.mean(study.calls.station[trips.call] >= 0) > 0.5:
            named = from_named_stations(study, trips)
            if explains_better(named, trips, len(grid)):
                timing = fit_travel(named, replace(timing, on_station_column=True), grid, sites)
                return with_recorded_availability(replace(study, timing=timing), named)
    return fit_travel(trips, timing, grid, sites, plain=plain)


def _from_unit_records(
    study: Study, movement: Movement, intervals: RecordedIntervals, replayed: Trips
) -> Timing | None:
    """The timing with drives fitted from the units' origins, if those beat the replay's."""
    if not (history := unit_history(study, movement)):
        return None
    movement = without_a_second_way_back(study, movement, intervals, replayed)
    movement = replace(with_cover(study, movement, history, replayed), from_unit_records=True)
    trips = from_likely_origins(study, movement, replayed)
    if not movement.covered_share and not explains_better(trips, replayed, len(study.grid)):
        return None
    timing, certain = study.timing, _certain(trips, movement)
    if "pre_travel" in timing.fitted:
        on_road = history.on_the_road(movement)
        timing = _from_stations(study, intervals, ~on_road)
        if movement.covered_share and movement.pre_travel_from_road < 1:
            # A crew that is moving up also does without turnout.
            waiting = np.zeros(len(on_road), bool)
            waiting[certain.call] = np.isin(certain.station, study.today.stations)
            from_road = movement.pre_travel_from_road * timing.pre_travel_delay.mean
            timing = _from_stations(study, intervals, waiting & ~on_road)
            share = min(from_road / timing.pre_travel_delay.mean, 1.0)
            movement = replace(movement, pre_travel_from_road=share)
    # An arrival that belongs to a listed ambulance was not a first responder's.
    alone = bool(np.mean(history.home[trips.call] < 0) < _HARDLY_ANY)
    told = replace(movement.recorded_rules, first_responders=False if alone else None)
    timing = replace(timing, movement=replace(movement, recorded_rules=told))
    timing = fit_travel(certain, timing_for_travel(timing, intervals), study.grid, len(study.sites))
    return with_share_followed(replace(study, timing=timing), intervals)


def _from_stations(study: Study, intervals: RecordedIntervals, waiting: BoolArray) -> Timing:
    """The timing with the pre-travel delay of those calls whose crew was `waiting` at a station."""
    delays = replace(intervals, pre_travel=np.where(waiting, intervals.pre_travel, np.nan))
    return replace(_with_pre_travel(study, delays, study.timing), fitted=study.timing.fitted)


def _certain(trips: Trips, movement: Movement | None) -> Trips:
    """Where crews move up, the trips whose origin is in doubt are left out."""
    if not (movement and movement.covered_share) or len(trips) < LEAST_TRIPS:
        return trips
    surest = np.sort(trips.available)[-max(len(trips) // 3, LEAST_TRIPS)]
    return trips.among(trips.available >= min(_SURE_ENOUGH, surest))


def timing_for_travel(timing: Timing, intervals: RecordedIntervals) -> Timing:
    timing = replace(timing, fitted=(*timing.fitted, "travel"))
    if intervals.assumed_turnout and "pre_travel" not in timing.fitted:
        # The recorded travel time holds the whole delay, so the travel factor holds its spread.
        timing = replace(timing, pre_travel_delay=replace(timing.pre_travel_delay, sd=0.0))
    return timing


def fitted_trips(study: Study, intervals: RecordedIntervals) -> Trips:
    """The study's trips, with origins of the kind that its timing was fitted on."""
    return _certain(
        with_known_origins(study, replayed_trips(study, intervals)), study.timing.movement
    )


def with_known_origins(study: Study, replayed: Trips) -> Trips:
    """The replayed trips, with origins from the records where the timing was fitted on those."""
    timing = study.timing
    if timing.movement and timing.movement.from_unit_records:
        return from_likely_origins(study, timing.movement, replayed)
    return from_named_stations(study, replayed) if timing.on_station_column else replayed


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
    slower travel thus counts as service, unless a list of standards gives each priority its own.
    """
    known = np.isfinite(intervals.busy)
    if known.sum() < LEAST_DURATIONS:
        return timing
    timed = (study.calls.scored | bool(study.standards)) & np.isfinite(intervals.response)
    usual = (
        intervals.response[timed].mean()
        if timed.any()
        else timing.pre_travel_delay.mean + _USUAL_TRAVEL_SECONDS
    )
    seconds = np.maximum(intervals.busy - np.where(timed, intervals.response, usual), 0)
    service = empirical(seconds[known], stamp_seconds=1)
    return replace(timing, service_time=service, fitted=(*timing.fitted, "service"))
