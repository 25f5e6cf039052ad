"""How each priority and each vehicle type differs from the main fit.

A priority's speed is fitted on its longer trips where it has enough, as those can be late. A
responder that was turned back counts as slower than the ambulance (right censoring).
"""

from collections.abc import Iterator
from dataclasses import fields, replace

import numpy as np
from scipy import optimize, stats

from emsplan._util.arrays import BoolArray, FloatArray
from emsplan.calibrate.call_out import attended, with_call_out
from emsplan.calibrate.fitting import LEAST_DURATIONS, LEAST_TRIPS, fitted_trips, with_durations
from emsplan.calibrate.history import RecordedIntervals, recorded_intervals
from emsplan.calibrate.likelihood import Trips, interval_probability, log_likelihood
from emsplan.calibrate.queueing import without_waits
from emsplan.calibrate.transport_fit import stage_distribution
from emsplan.calibrate.travel_fit import fit_travel
from emsplan.calibrate.unit_records import unit_history
from emsplan.model import Calls, Distribution, Study, Timing, Vehicle
from emsplan.model.movement import ServiceRules
from emsplan.model.vehicle import OwnTravel, PriorityTiming, ResponderTiming, TierTiming
from emsplan.simulate.responders import sent_besides
from emsplan.simulate.sampling import draw_input

_SAMPLE = 5000
_ROUNDS = 4
_TURNED_BACK_WITHIN_SECONDS = 300


def with_relative_timing(study: Study) -> Timing:
    """The study's fitted timing with those differences. What has too few records has none."""
    timing, calls = study.timing, study.calls
    if not study.today.fleet or not (study.standards or study.vehicles):
        return timing
    intervals = without_waits(study, recorded_intervals(study))
    located = _scoring(study, calls.located)
    trips = fitted_trips(located, intervals) if "travel" in timing.fitted else None
    responders = tuple(
        _responder(study, each, intervals, trips)
        for each in study.vehicles
        if each.name in calls.responder_names
    )
    priorities, fitted_on = [], np.unique(calls.priority_index[calls.scored]).tolist()
    for index, name in enumerate(calls.priority_names if study.standards else ()):
        own = calls.located & (calls.priority_index == index) & calls.needs_ambulance
        # Neither a second ambulance nor a type of call that is not scored tells of the scored ones.
        if calls.scorable is not None and (own & calls.scorable).sum() >= LEAST_DURATIONS:
            own &= calls.scorable
        if own.sum() >= LEAST_DURATIONS and fitted_on != [index]:
            delay = _pre_travel(_scoring(study, own), intervals)
            factors = (
                _by_medians(intervals.travel, own, calls.scored)
                if trips and _is_posted(study)
                else _factors(study, trips and _decisive(study, trips, own))
            )
            priorities.append(PriorityTiming(name, delay, *factors))
    tiers = tuple(_tiers(study, intervals, trips))
    return replace(timing, priorities=tuple(priorities), responders=responders, tiers=tiers)


def with_request_shares(study: Study) -> Timing:
    """The timing with nothing fitted but the share of calls for which each responder is asked."""
    names = study.calls.responder_names if study.today.fleet else ()
    shares = (_with_request_share(study, ResponderTiming(name)) for name in names)
    return replace(study.timing, responders=tuple(shares))


def _tiers(study: Study, intervals: RecordedIntervals, trips: Trips | None) -> Iterator[TierTiming]:
    """Each transporting type's means at a priority, against those of the model for all types."""
    calls, tiers = study.calls, [each for each in study.vehicles if each.transports]
    if len(tiers) < 2 or calls.unit_type is None:
        return
    service, delay = intervals.busy - intervals.response, _delay_from_stations(study, intervals)
    usual = np.full(len(calls), np.nan)
    if trips:
        terms = study.timing.travel_terms(_expected_road(trips), trips.station, trips.square)
        usual[trips.call] = sum(terms)
    timed, everyone = np.isfinite(intervals.travel + usual), np.ones(len(calls), bool)

    def mean(values: FloatArray, among: BoolArray) -> float:
        known = among & np.isfinite(values)
        return float(values[known].mean()) if known.sum() >= LEAST_DURATIONS else np.nan

    for vehicle in tiers:
        types = [name.casefold() in vehicle.spellings for name in (*calls.unit_type_names, "")]
        for index, name in enumerate(calls.priority_names):
            pooled = calls.priority_index == index
            own = pooled & np.array(types)[calls.unit_type]
            if own.sum() < LEAST_DURATIONS:
                continue
            speeds = [
                mean(intervals.travel, each & timed) / max(mean(usual, each & timed), 1)
                for each in (own, pooled)
            ]
            yield TierTiming(
                vehicle.name,
                name,
                float(np.nan_to_num(mean(delay, own) - mean(delay, pooled))),
                float(np.nan_to_num(speeds[0] / max(speeds[1], 1e-9), nan=1).clip(0.3, 4)),
                float(np.nan_to_num(mean(service, own) - mean(service, everyone))),
            )


def _is_posted(study: Study) -> bool:
    return bool(study.timing.posting or study.timing.recorded_posted)


def _by_medians(
    travel: FloatArray, own: BoolArray, scored: BoolArray
) -> tuple[float, float, float]:
    """As `_factors`, where no drive's origin is known: all priorities meet the same distances."""
    drives = [travel[each & np.isfinite(travel)] for each in (own, scored)]
    if min(map(len, drives)) < LEAST_DURATIONS:
        return 1.0, 1.0, 1.0
    return float(np.clip(np.median(drives[0]) / max(np.median(drives[1]), 1), 0.3, 4)), 1.0, 1.0


def _scoring(study: Study, scored: BoolArray) -> Study:
    return replace(study, calls=replace(study.calls, scored=scored))


def _decisive(study: Study, trips: Trips, own: BoolArray) -> Trips:
    """Of the `own` calls' trips, those on which their standards turn: for a share, the longer half.

    Lights save more on the open road than in pulling out and parking, so one multiplier cannot suit
    short and long drives alike.
    """
    trips = trips.among(own[trips.call])
    on_mean = any(
        each.is_mean and study.calls_under(each)[own].any() for each in study.basic_standards
    )
    if on_mean or len(trips) < 2 * LEAST_TRIPS:
        return trips
    road = _expected_road(trips)
    return trips.among(road >= np.median(road))


def _expected_road(trips: Trips) -> FloatArray:
    return trips.available * trips.nearest + (1 - trips.available) * trips.backup


def _delay_from_stations(study: Study, intervals: RecordedIntervals) -> FloatArray:
    """Each call's pre-travel delay; NaN where its unit is known to have been on the road."""
    movement = study.timing.movement
    if movement and movement.from_unit_records and (history := unit_history(study, movement)):
        return np.where(history.on_the_road(movement), np.nan, intervals.pre_travel)
    return intervals.pre_travel


def _pre_travel(study: Study, intervals: RecordedIntervals) -> Distribution | None:
    """That of the scored calls, from a station."""
    intervals = replace(intervals, pre_travel=_delay_from_stations(study, intervals))
    found = with_durations(replace(study, timing=Timing()), intervals)
    return found.pre_travel_delay if "pre_travel" in found.fitted else None


def _factors(study: Study, trips: Trips | None) -> tuple[float, float, float]:
    """The likeliest multipliers, in the order of `PriorityTiming`.

    An off-station response may be rarer than in the main fit, but not stand in for a wider spread.
    """
    if trips is None or len(trips) < LEAST_DURATIONS:
        return 1.0, 1.0, 1.0
    timing, squares, sample = study.timing, len(study.grid), trips.thinned(_SAMPLE)

    def loss(point: FloatArray) -> float:
        return -float(log_likelihood(timing.scaled(squares, *point), sample, squares).mean())

    bounds = [(0.3, 4.0), (0.3, 3.0), (0.0, 1.0)][: 2 + any(timing.off_station_probability)]
    found = optimize.minimize(
        loss, np.ones(len(bounds)), method="SLSQP", bounds=bounds, options={"eps": 1e-3}
    )
    travel, spread, off_station, *_ = (*found.x.tolist(), 1.0)
    return travel, spread, off_station


def _responder(
    study: Study, vehicle: Vehicle, ambulances: RecordedIntervals, their_trips: Trips | None
) -> ResponderTiming:
    calls, squares = _as_own_calls(study.calls, vehicle.name), len(study.grid)
    went, found = attended(calls), ResponderTiming(vehicle.name)
    if np.isfinite(calls.arrival_seconds).sum() < LEAST_DURATIONS:
        return _with_request_share(study, found)
    counted = _counted_calls(study, vehicle)
    if np.isfinite(calls.arrival_seconds[counted]).sum() >= LEAST_TRIPS:
        calls = replace(calls, scored=calls.located & counted)
    alone = replace(
        study,
        calls=calls.among(went),
        timing=replace(study.timing, responders=()).for_responder(vehicle.name, squares),
        roster=vehicle.plan,
        standards=(),
        vehicles=(),
    )
    intervals, call = recorded_intervals(alone), np.flatnonzero(went)
    # One that is turned back has no arrival, and is busy all the same.
    on_scene = intervals.busy - np.nan_to_num(
        intervals.response, nan=float(np.nanmean(intervals.response))
    )
    if (known := np.isfinite(on_scene)).sum() >= LEAST_DURATIONS:
        found = replace(found, on_scene=stage_distribution(on_scene[known], keep_mean=True))
    delays = np.where(alone.calls.scored, intervals.pre_travel, np.nan), ambulances.pre_travel[call]
    found = replace(
        found,
        pre_travel_delay=_pre_travel(alone, intervals),
        shared_delay=_correlation(*delays, otherwise=found.shared_delay),
        fitted=True,
    )
    if trips := their_trips and _trips_with_turned_back(alone, study.calls.arrival_seconds[call]):
        found = _with_drives(found, study, alone, trips)
        timing = replace(study.timing, responders=(found,)).for_responder(vehicle.name, squares)
        arrived = trips.among(np.isfinite(intervals.travel[trips.call]))
        draws = np.full((2, len(calls)), np.nan)
        draws[0, call[arrived.call]] = _quantiles(timing, arrived, squares)
        assert their_trips
        draws[1, their_trips.call] = _quantiles(study.timing, their_trips, squares)
        shared = _correlation(draws[0], draws[1], otherwise=found.shared_travel)
        found = replace(found, shared_travel=shared)
    found = with_call_out(found, study, vehicle, calls)
    return _with_request_share(study, found)


def _counted_calls(study: Study, vehicle: Vehicle) -> BoolArray:
    """The calls on which a responder is fitted: of its priorities, and under a standard if enough.

    An engine is sent to a fire by other rules than to a patient.
    """
    calls = study.calls
    own = calls.of_priorities(vehicle.priorities) & calls.needs_ambulance
    scorable = own & (calls.scored if calls.scorable is None else calls.scorable)
    return scorable if (scorable & calls.attended_by(vehicle.name)).sum() >= LEAST_TRIPS else own


def _trips_with_turned_back(alone: Study, ambulance_arrival: FloatArray) -> Trips:
    """A responder's trips. One that was turned back is right-censored at the ambulance's arrival.

    It is the slow ones that are turned back, so the others alone would make it seem too fast. One
    with no arrival that cleared long after the ambulance's only lacks its time stamp.
    """
    calls = alone.calls
    left_soon = calls.clear_seconds <= ambulance_arrival + _TURNED_BACK_WITHIN_SECONDS
    turned_back = np.isnan(calls.arrival_seconds) & left_soon
    until = np.fmin(ambulance_arrival, calls.clear_seconds)
    at_least = replace(calls, arrival_seconds=np.where(turned_back, until, calls.arrival_seconds))
    trips = fitted_trips(alone, recorded_intervals(replace(alone, calls=at_least)))
    censored = turned_back[trips.call]
    if censored.all():
        return trips.among(~censored)
    trips = replace(trips, upper=np.where(censored[:, None], np.inf, trips.upper))
    return trips.among(np.argsort(censored, kind="stable"))  # the first gives the stamps' width


def _with_drives(
    found: ResponderTiming, study: Study, alone: Study, trips: Trips
) -> ResponderTiming:
    """With multipliers of the ambulances' travel terms or, beside a posted fleet, with its own.

    A posted fleet's terms are fitted without knowing where its drives began.
    """
    if not _is_posted(study) or len(trips) < LEAST_TRIPS:
        factor, spread, _ = _factors(alone, trips)
        return replace(found, travel_factor=factor, spread_factor=spread)
    base = replace(alone, timing=Timing(rules=ServiceRules(first_responders=False)))
    own = fit_travel(
        trips, with_durations(base, recorded_intervals(alone)), study.grid, len(study.sites)
    )
    terms = {each.name: getattr(own, each.name) for each in fields(OwnTravel)}
    return replace(found, travel=OwnTravel(**terms))


def _as_own_calls(calls: Calls, name: str) -> Calls:
    """The calls with a responder's stamps, station and unit in place of the ambulance's."""
    seconds, station, unit = calls.responder_seconds, calls.responder_station, calls.responder_unit
    if seconds is None or station is None or unit is None:
        raise ValueError("the calls hold no responders")
    at = calls.responder_names.index(name)
    stamps = seconds[:, at].T
    return Calls(
        calls.time,
        calls.square,
        calls.located,
        calls.located,
        stamps[0],
        stamps[1],
        stamps[2],
        stamps[3],
        station=station[:, at],
        stamp_seconds=calls.stamp_seconds,
        unit=unit[:, at],
    )


def _quantiles(timing: Timing, trips: Trips, squares: int) -> FloatArray:
    """Where each drive lies in its own distribution (the probability integral transform)."""
    return interval_probability(timing, replace(trips, lower=trips.lower - np.inf), squares)


def _correlation(first: FloatArray, second: FloatArray, *, otherwise: float) -> float:
    both = np.isfinite(first) & np.isfinite(second)
    if both.sum() < LEAST_DURATIONS or not (np.ptp(first[both]) and np.ptp(second[both])):
        return otherwise
    return max(float(stats.spearmanr(first[both], second[both]).statistic), 0.0)


def _with_request_share(study: Study, timing: ResponderTiming) -> ResponderTiming:
    """The share at which it answers as many calls as recorded, though it is busy for some.

    It stays within the share that `timing` has, so that it cannot make up for a blurred limit.
    """
    most, counted = timing.request_share, _counted_calls(study, study.vehicle(timing.vehicle))
    responses = attended(_as_own_calls(study.calls, timing.vehicle))[counted].sum()
    for _ in range(_ROUNDS):
        trial = replace(study, timing=replace(study.timing, responders=(timing,)))
        inputs = draw_input(trial, 1, (0, 2))
        own = next(each for each in inputs.others if each.name == timing.vehicle)
        answered = int(np.sum(sent_besides(inputs, study.today, own).ambulance[:, counted] >= 0))
        share = min(timing.request_share * responses / max(answered, 1), most)
        timing = replace(timing, request_share=float(share))
    return timing
