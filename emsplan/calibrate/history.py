"""Each recorded call's time intervals, and the state of the fleet when it came in."""

from dataclasses import dataclass, replace

import numpy as np

from emsplan._util.arrays import FloatArray, IntArray
from emsplan.model import Study
from emsplan.model.plan import Plan
from emsplan.model.timing import PAPER_PRE_TRAVEL
from emsplan.simulate import duty_of, respond
from emsplan.simulate.engines import origin_sites
from emsplan.simulate.sampling import draw_input
from emsplan.simulate.tiers import with_tiers_alike

_REPLICATIONS = 8
_LONGEST_INTERVAL_SECONDS = 2 * 3600
_LONGEST_CALL_SECONDS = 12 * 3600
_URGENT_SECONDS = 30 * 60


@dataclass(frozen=True, eq=False)
class RecordedIntervals:
    """Seconds for each call, shape (calls,); NaN where unknown or implausible.

    Attributes
    ----------
    response
        From the start of the standard's clock to arrival; `pre_travel` + `travel`.
    on_clock
        The same to the arrival that counts under the chosen standard, which may be another
        vehicle's; see `recorded_arrival`. The other intervals are the ambulance's.
    pre_travel, travel
        Split at departure or, where few departures are recorded, at the time stamp before it.
    busy
        From dispatch to clear.
    assumed_turnout
        One number: the seconds of `travel` that are taken to pass before departure. It is 0
        where departures are recorded.
    """

    response: FloatArray
    on_clock: FloatArray
    pre_travel: FloatArray
    travel: FloatArray
    busy: FloatArray
    assumed_turnout: float


def recorded_intervals(study: Study) -> RecordedIntervals:
    """The intervals between the calls' time stamps."""
    calls = study.calls
    received = np.zeros(len(calls))
    start = _clock_start(study, received)
    arrivals = np.isfinite(calls.arrival_seconds).sum()
    travel_start = next(
        stamp
        for stamp in (calls.en_route_seconds, calls.dispatch_seconds, received)
        if stamp is start or np.isfinite(stamp).sum() > arrivals / 2
    )

    # Under a standard of hours, calls are held for hours, and those held longest are the late ones.
    limit = max(each.threshold_seconds for each in study.basic_standards)
    longest_delay = _LONGEST_CALL_SECONDS if limit > _URGENT_SECONDS else _LONGEST_INTERVAL_SECONDS
    busy = calls.clear_seconds - np.nan_to_num(calls.dispatch_seconds)
    return RecordedIntervals(
        on_clock=recorded_arrival(study, study.standard.vehicle),
        response=_plausible(calls.arrival_seconds - start, _LONGEST_CALL_SECONDS),
        pre_travel=_plausible(travel_start - start, longest_delay),
        travel=_plausible(calls.arrival_seconds - travel_start),
        busy=_plausible(busy, _LONGEST_CALL_SECONDS),
        assumed_turnout=0.0 if travel_start is calls.en_route_seconds else PAPER_PRE_TRAVEL.mean,
    )


def recorded_arrival(study: Study, vehicle: str) -> FloatArray:
    """Each call's response time by one vehicle type, or for "" by the first that stops the clock.

    It is NaN where the records do not tell, and infinite where only other types came.
    """
    calls, clock = study.calls, study.standard.clock
    start, stamp = _clock_start(study, np.zeros(len(calls))), int(clock == "departure")
    theirs = calls.responder_seconds
    if not vehicle:
        seconds = study.arrival_seconds
        if clock != "call" and theirs is not None:
            earliest = np.fmin(start, np.fmin.reduce(theirs[:, :, stamp], axis=1))
            seconds = seconds + np.nan_to_num(start - earliest)
    elif vehicle == study.any_ambulance:
        seconds = calls.arrival_seconds
        if (own := calls.ambulance_seconds) is not None:
            seconds, start = own[:, 2], start if clock == "call" else own[:, stamp]
    elif vehicle in calls.responder_names and theirs is not None:
        own = theirs[:, calls.responder_names.index(vehicle)]
        stayed_away = np.isnan(own).all(axis=1) & ~np.isnan(study.arrival_seconds)
        seconds = np.where(stayed_away, np.inf, own[:, 2])
        start = start if clock == "call" else own[:, stamp]
    else:
        seconds = _arrival_of_tier(study, vehicle)
    return np.where(
        np.isposinf(seconds), np.inf, _plausible(seconds - start, _LONGEST_CALL_SECONDS)
    )


def _arrival_of_tier(study: Study, vehicle: str) -> FloatArray:
    """When the first ambulance of one tier reached each incident, in seconds after the call."""
    calls, tiers = study.calls, [each for each in study.vehicles if each.transports]
    if calls.unit_type is None or vehicle not in [each.name for each in tiers]:
        return np.full(len(calls), np.nan)
    names = [
        next((each for each in tiers if name.casefold() in each.spellings), tiers[0]).name
        for name in calls.unit_type_names
    ]
    own = np.array([name == vehicle for name in (*names, "")])[calls.unit_type]
    is_known = (calls.unit_type >= 0) & ~calls.reached_by_other_units
    known = np.where(is_known, calls.arrival_seconds, np.nan)
    leads = np.ones(len(calls), bool) if calls.further is None else ~calls.further
    first = np.fmin.reduceat(known + np.where(own, 0, np.inf), np.flatnonzero(leads))
    return np.asarray(first[np.cumsum(leads) - 1])


def _clock_start(study: Study, received: FloatArray) -> FloatArray:
    calls = study.calls
    stamps = {"dispatch": calls.dispatch_seconds, "departure": calls.en_route_seconds}
    return stamps.get(study.standard.clock, received)


def _plausible(seconds: FloatArray, most: float = _LONGEST_INTERVAL_SECONDS) -> FloatArray:
    return np.where((seconds >= 0) & (seconds <= most), seconds, np.nan)


def nearest_station(study: Study) -> IntArray:
    """For each call, the nearest site that is staffed then by a vehicle type that takes it."""
    calls, nearest = study.calls, _nearest_staffed(study, study.today)
    tiers = [(v, v.plan) for v in study.vehicles if v.transports and v.plan and v.plan.fleet]
    if not tiers:
        return nearest
    taken = calls.of_priorities(study.vehicles[0].priorities)
    least = np.where(taken, study.road_seconds[nearest, calls.square], np.inf)
    for vehicle, plan in tiers:
        site, on_duty = _nearest_staffed(study, plan), staffed_at_calls(study, plan) > 0
        road = study.road_seconds[site, calls.square]
        nearer = calls.of_priorities(vehicle.priorities) & (road < least) & (on_duty | ~taken)
        nearest, least = np.where(nearer, site, nearest), np.where(nearer, road, least)
    return nearest


def _nearest_staffed(study: Study, plan: Plan) -> IntArray:
    duty, sites = duty_of(plan), plan.stations
    staffed = (duty.staffed > 0) | ~duty.staffed.any(axis=1, keepdims=True)
    by_period = np.array(
        [sites[on][study.road_seconds[sites[on]].argmin(axis=0)] for on in staffed]
    )
    return np.asarray(by_period[duty.period(study.calls.time), study.calls.square])


def nearest_seconds(study: Study) -> FloatArray:
    """For each call, the road time from that station."""
    return np.asarray(study.road_seconds[nearest_station(study), study.calls.square])


def calls_in_progress(study: Study, intervals: RecordedIntervals) -> IntArray:
    """For each call, how many earlier ones that need an ambulance had not yet cleared."""
    time, counted = study.calls.time, study.calls.needs_ambulance
    ends = time + np.nan_to_num(intervals.busy, nan=study.timing.service_time.mean)
    ended = np.searchsorted(np.sort(ends[counted]), time)
    return np.asarray(np.maximum(np.cumsum(counted) - counted - ended, 0))


def fleet_utilisation(study: Study, intervals: RecordedIntervals) -> FloatArray:
    """For each call, the share of the ambulances on duty that was busy with other calls."""
    on_duty = staffed_with_all_types(study).clip(1)
    return np.asarray(np.minimum(calls_in_progress(study, intervals) / on_duty, 1))


def staffed_with_all_types(study: Study) -> IntArray:
    """For each call, the vehicles on duty today, of every type that transports."""
    tiers = (each.plan for each in study.vehicles if each.transports and each.plan)
    return np.asarray(
        np.sum([staffed_at_calls(study, plan) for plan in (study.today, *tiers)], axis=0)
    )


def staffed_at_calls(study: Study, plan: Plan) -> IntArray:
    """For each call, the plan's vehicles on duty."""
    duty = duty_of(plan)
    return np.asarray(duty.staffed.sum(axis=1)[duty.period(study.calls.time)])


def likely_origins(study: Study, busy_seconds: FloatArray) -> tuple[FloatArray, FloatArray]:
    """For each call: P(its nearest station had an idle ambulance), and the back-up's road time.

    The probability is NaN where no replication of `replayed_road` had any ambulance idle.
    """
    nearest, road = nearest_seconds(study), replayed_road(study, busy_seconds)
    by_backup = np.isfinite(road) & (road != nearest)
    with np.errstate(invalid="ignore"):
        available = 1 - by_backup.sum(axis=0) / np.isfinite(road).sum(axis=0)
        backup = road.sum(axis=0, where=by_backup) / by_backup.sum(axis=0)
    return available, np.where(np.isnan(backup), nearest, backup)


def replayed_road(study: Study, busy_seconds: FloatArray) -> FloatArray:
    """The road time to each call, shape (replications, calls); NaN where no ambulance was idle.

    Today's plan is simulated with the recorded busy times, or sampled ones where there are none.
    """
    inputs, today = with_tiers_alike(draw_input(study, _REPLICATIONS, (0, 2))), study.today
    rng, draws = np.random.default_rng(0), inputs.draws
    uniform = rng.random((2, *draws.travel_factor.shape)) - 0.5
    jitter = study.calls.stamp_seconds * uniform.sum(axis=0)  # the rounding error of two stamps
    drawn = draws.service_seconds + draws.pre_travel_seconds
    service = np.where(np.isnan(busy_seconds), drawn, busy_seconds + jitter).astype(np.float32)
    none = np.zeros_like(service)
    # With a response time of zero, the service time is the whole busy time.
    recorded = draws._replace(
        pre_travel_seconds=none,
        off_station_seconds=none,
        idle_threshold=none,
        service_seconds=service,
    )
    inputs = replace(inputs, draws=recorded._replace(backup_from=none + np.inf), queue=False)
    origin = origin_sites(inputs, today, respond(inputs, today))
    return np.where(origin >= 0, study.road_seconds[origin, inputs.square], np.nan)
