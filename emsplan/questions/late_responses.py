"""Today's late responses, each cut into its intervals: from the records, or from simulation."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from emsplan._util.arrays import BoolArray, FloatArray, IntArray
from emsplan.calibrate.fitting import with_known_origins
from emsplan.calibrate.history import RecordedIntervals, nearest_station, staffed_at_calls
from emsplan.calibrate.likelihood import Trips, log_likelihood
from emsplan.calibrate.queueing import found_all_out, judged_arrival
from emsplan.calibrate.trips import replayed_trips, turnout_in_travel
from emsplan.model import Study
from emsplan.model.shift import WEEK_MINUTES
from emsplan.simulate import SimulationInput, respond
from emsplan.simulate.duty import SINCE_MONDAY_SECONDS
from emsplan.simulate.engines import origin_sites
from emsplan.simulate.responders import scored_arrival, stops_clock
from emsplan.simulate.service import drive_factors
from emsplan.simulate.tiers import speed_of_sent


class LateResponses(NamedTuple):
    """Arrays of shape (responses,), in seconds but for the first two.

    Attributes
    ----------
    call, weight
        A call has a row for each replication in which it is late, or for each place that its
        ambulance may have come from. `weight` is the row's probability.
    wait
        For an ambulance to come free; infinite for mutual aid.
    pre_travel, drive
        What they took.
    usual_nearest, usual_sent
        The usual drive from the nearest staffed station, and from where the ambulance set off. For
        a posted fleet, the first is from the nearest post that is filled when all are free.
    """

    call: IntArray
    weight: FloatArray
    wait: FloatArray
    pre_travel: FloatArray
    drive: FloatArray
    usual_nearest: FloatArray
    usual_sent: FloatArray


@dataclass(frozen=True, eq=False)
class RecordedLate:
    """The late `responses`, and masks of shape (calls,).

    `judged` are the scored calls known to be late or in time. Of those, the `unanswered` found no
    ambulance to send, as `judged_arrival` has it, and the `incomplete` are late ones that lack
    the time stamp at which the drive begins.
    """

    responses: LateResponses
    judged: BoolArray
    unanswered: BoolArray
    incomplete: BoolArray


def usual_pre_travel(study: Study) -> float:
    """The median pre-travel delay in seconds, over all hours."""
    scales = study.timing.pre_travel_scale_by_hour
    return float(np.median(np.outer(scales, _pre_travel_values(study))))


def usual_drive(study: Study, road: FloatArray, site: IntArray, call: IntArray) -> FloatArray:
    """The travel time at the median travel factor of all hours, so that a rush hour is slow."""
    deterministic, stochastic = study.timing.travel_terms(road, site, study.calls.square[call])
    seconds = deterministic + stochastic * np.median(study.timing.travel_factor_values)
    return np.asarray(np.maximum(seconds * drive_factors(study)[call], 1))


def simulated_late(study: Study, inputs: SimulationInput) -> LateResponses:
    """The late responses of today's plan in every replication."""
    responses, draws = respond(inputs, study.today), inputs.draws
    on_clock = scored_arrival(inputs, study.today, responses)
    late = (on_clock > inputs.threshold_seconds) & inputs.scored
    call, origin = np.nonzero(late)[1], origin_sites(inputs, study.today, responses)[late]
    square, seconds = inputs.square[call], responses.seconds[late].astype(np.float64)
    nearest, usual = _usual_from_nearest(study)[call], usual_pre_travel(study)
    answered = stops_clock(inputs, study.today, responses, inputs.scored_vehicle)[late]
    origin, cap = np.where(answered, origin, -1), draws.off_station_seconds[late]
    wait = np.where(answered, responses.wait[late], np.inf)
    under_way = np.where(answered, seconds - responses.wait[late], usual + nearest)
    travel = inputs.stochastic_seconds[origin, square] * draws.travel_factor[late]
    travel = (inputs.deterministic_seconds[origin, square] + travel) * drive_factors(study)[call]
    travel *= speed_of_sent(inputs, study.today, responses)[late]
    # An outlier delay is drawn as part of the pre-travel delay, but stands for a long drive.
    pre_travel = np.select(
        [~answered | (cap == 0), origin < 0],
        [np.minimum(usual, under_way), np.minimum(draws.pre_travel_seconds[late], under_way)],
        under_way - np.clip(travel, 0, cap),
    )
    drive = under_way - pre_travel
    sent = usual_drive(study, study.road_seconds[origin, square], origin, call)
    sent = np.where(origin < 0, np.maximum(drive, nearest), sent)
    weight = np.full(len(call), 1 / inputs.replications)
    found = LateResponses(call, weight, wait, pre_travel, drive, nearest, sent)
    return _with_responders_alone(study, found, on_clock[late].astype(np.float64))


def _with_responders_alone(study: Study, late: LateResponses, seconds: FloatArray) -> LateResponses:
    """A call that needs no ambulance waits for none. Its responder is taken to come from afar.

    `seconds` are the response times on the clock.
    """
    alone = ~study.calls.needs_ambulance[late.call] & np.isfinite(seconds)
    pre_travel = np.minimum(usual_pre_travel(study), seconds)
    drive = np.maximum(seconds - pre_travel, 1)
    theirs = (np.zeros(len(drive)), pre_travel, drive, drive, drive)
    parts = (np.where(alone, new, old) for new, old in zip(theirs, late[2:], strict=True))
    return LateResponses(late.call, late.weight, *parts)


def recorded_late(study: Study, intervals: RecordedIntervals) -> RecordedLate:
    """The late responses of the records. The study's timing has to describe them."""
    calls, on_clock, usual = study.calls, intervals.on_clock, usual_pre_travel(study)
    nearest, turnout = _usual_from_nearest(study), turnout_in_travel(study, intervals)
    timed = np.isfinite(intervals.response)
    pre_travel = np.where(timed, _pre_travel(study, intervals), usual)
    drive = np.where(timed, np.maximum(intervals.response - pre_travel, 0), nearest)
    travel = np.where(np.isnan(intervals.travel), drive + turnout, intervals.travel)
    replayed = replayed_trips(study, replace(intervals, travel=travel))
    all_out, judged_seconds = found_all_out(study), judged_arrival(study, study.standard.vehicle)
    judged = calls.scored & ~np.isnan(judged_seconds)
    unanswered = judged & np.isnan(on_clock)
    late = judged & (judged_seconds > study.standard.threshold_seconds)

    wait = np.zeros(len(calls))
    if study.standard.clock == "call":
        most = np.where(all_out, np.inf, _until_unit_cleared(study))
        wait = np.clip(pre_travel - usual, 0, most)
    pre_travel, wait = pre_travel - wait, np.where(timed, wait, np.inf)
    wait += np.fmax(on_clock - intervals.response, 0)

    trips = with_known_origins(study, replayed)
    trips = trips.among((late & timed)[trips.call])
    from_first, from_backup = _origin_probabilities(study, trips)
    first, backup = (
        usual_drive(study, road, trips.station, trips.call)
        for road in (trips.nearest, trips.backup)
    )
    # The records' origins allow for the side of the square that a station tends to answer.
    is_nearest = trips.station == nearest_station(study)[trips.call]
    nearest[trips.call[is_nearest]] = first[is_nearest]
    # What remains had no ambulance free or a load-dependent delay: one came from somewhere afar.
    from_afar = late.astype(np.float64)
    from_afar[trips.call] -= from_first + from_backup
    rest = np.flatnonzero(from_afar > 1e-9)
    call = np.concatenate([trips.call, trips.call, rest])
    responses = LateResponses(
        call,
        np.concatenate([from_first, from_backup, from_afar[rest]]),
        wait[call],
        pre_travel[call],
        drive[call],
        nearest[call],
        np.concatenate([first, backup, np.maximum(drive, nearest)[rest]]),
    )
    incomplete = late & ~unanswered & np.isnan(intervals.pre_travel + intervals.travel)
    responses = _with_responders_alone(study, responses, on_clock[call])
    return RecordedLate(responses, judged, unanswered, incomplete & calls.needs_ambulance)


def _usual_from_nearest(study: Study) -> FloatArray:
    site = _nearest_post(study) if study.timing.posting else nearest_station(study)
    road = study.road_seconds[site, study.calls.square]
    return usual_drive(study, road, site, np.arange(len(site)))


def _nearest_post(study: Study) -> IntArray:
    """For each call, the nearest place at which an ambulance waits when all on duty are free.

    That is a post, and never a depot. Other tiers wait at their own stations.
    """
    calls, today, road = study.calls, study.today, study.road_seconds
    on_duty, base = staffed_at_calls(study, today).clip(1), nearest_station(study)
    minute, nearest = (calls.time + SINCE_MONDAY_SECONDS) // 60 % WEEK_MINUTES, base.copy()
    table = today.table
    for shift, ranks in zip(table.shifts, table.ranks, strict=True) if table else ():
        for count in np.unique(on_duty).tolist() if ranks else ():
            call = np.flatnonzero((on_duty == count) & (shift.minutes_left[minute] > 0))
            posts, square = np.array(ranks[:count]), calls.square[call]
            post = posts[road[posts].argmin(axis=0)][square]
            of_other_tier = today.ambulances[base[call]] == 0
            is_nearer = road[base[call], square] < road[post, square]
            nearest[call] = np.where(of_other_tier & is_nearer, base[call], post)
    return nearest


def _pre_travel_values(study: Study) -> FloatArray:
    """The quantiles of the pre-travel delay, for the commonest priority among the scored calls."""
    calls, timing = study.calls, study.timing
    indices, counts = np.unique(calls.priority_index[calls.scored], return_counts=True)
    own = timing.of_priority((*calls.priority_names, "")[indices[counts.argmax()]])
    return (own.pre_travel_delay or timing.pre_travel_delay).values


def _pre_travel(study: Study, intervals: RecordedIntervals) -> FloatArray:
    """As the model counts it. Without its stamp, the usual one or the time to dispatch."""
    calls, turnout = study.calls, turnout_in_travel(study, intervals)
    seconds = np.where(np.isnan(intervals.travel), np.nan, intervals.pre_travel + turnout)
    if calls.stamp_seconds > 1:
        seconds = unrounded(seconds, _pre_travel_values(study), calls.stamp_seconds)
    to_dispatch = calls.dispatch_seconds if study.standard.clock == "call" else np.nan
    assumed = np.fmax(usual_pre_travel(study), to_dispatch)
    return np.asarray(np.fmin(np.where(np.isnan(seconds), assumed, seconds), intervals.response))


def unrounded(seconds: FloatArray, prior: FloatArray, stamp_seconds: int) -> FloatArray:
    """The expected length of intervals between two truncated stamps, whose error is triangular."""
    recorded, row = np.unique(seconds, return_inverse=True)
    weight = np.maximum(1 - np.abs(recorded[:, None] - prior) / stamp_seconds, 0)
    total = weight.sum(axis=1)
    return np.asarray(np.divide(weight @ prior, total, out=recorded, where=total > 0)[row])


def _until_unit_cleared(study: Study) -> FloatArray:
    """For how long after each call came in the unit that was sent was still on its last job."""
    calls, seconds = study.calls, np.zeros(len(study.calls))
    if calls.unit is not None:
        sent = calls.time + calls.dispatch_seconds
        order = np.lexsort((sent, calls.unit))
        earlier, later = order[:-1], order[1:]
        cleared = (calls.time + calls.clear_seconds)[earlier]
        same = (calls.unit[earlier] == calls.unit[later]) & (calls.unit[later] >= 0)
        waited = same & (cleared <= sent[later] + calls.stamp_seconds)
        seconds[later[waited]] = np.maximum(cleared - calls.time[later], 0)[waited]
    return seconds


def _origin_probabilities(study: Study, trips: Trips) -> tuple[FloatArray, FloatArray]:
    """P(from `trips.station`) and P(from its back-up) given the drive's length, by Bayes' rule.

    The rest is the probability of a load-dependent delay.
    """
    if not len(trips):
        return np.zeros(0), np.zeros(0)
    timing, squares = study.timing, len(study.grid)
    near = trips.available + (1 - trips.available) * timing.backup_at(trips.free)
    load = np.minimum(timing.load_dependence * trips.fleet_utilisation**2, 1)
    factor = drive_factors(study)[trips.call, None]
    trips = replace(trips, lower=trips.lower / factor, upper=trips.upper / factor)
    sure, calm = replace(trips, available=np.ones(len(trips))), replace(timing, load_dependence=0.0)
    cases = (
        ((1 - load) * near, calm, sure),
        ((1 - load) * (1 - near), calm, replace(sure, nearest=trips.backup)),
        (load, replace(calm, outlier_probability=1.0), sure),
    )
    first, backup, delayed = (
        prior * np.exp(log_likelihood(model, each, squares)) for prior, model, each in cases
    )
    return first / (first + backup + delayed), backup / (first + backup + delayed)
