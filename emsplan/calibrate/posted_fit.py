"""Fitting a posted fleet, whose records do not say where a drive began.

A likelihood on guessed origins makes drives seem to depend too little on distance, and so makes a
cut look harmless. The pace is therefore set by the method of simulated moments: the simulated
response must fall with the number of free ambulances as the recorded one does.
"""

import math
from dataclasses import replace

import numpy as np
from scipy import optimize

from emsplan._util.arrays import BoolArray, FloatArray, IntArray
from emsplan.calibrate.assumed_table import assumed_table
from emsplan.calibrate.fitting import LEAST_TRIPS, timing_for_travel, with_durations
from emsplan.calibrate.free_units import (
    at_recorded_free,
    curve_limit,
    recorded_free,
    simulated_free,
)
from emsplan.calibrate.history import RecordedIntervals, recorded_intervals
from emsplan.calibrate.likelihood import Trips, interval_probability
from emsplan.calibrate.movement_fit import with_unscored_speed
from emsplan.calibrate.on_duty import ambulance_jobs
from emsplan.calibrate.queueing import without_ambulance, without_waits
from emsplan.calibrate.transport_fit import fit_transport
from emsplan.calibrate.travel_fit import fit_travel, with_effects_refitted
from emsplan.calibrate.trips import replayed_trips
from emsplan.model import Calls, Study, Timing
from emsplan.model.movement import Movement, ServiceRules
from emsplan.model.plan import roster_of
from emsplan.simulate import respond
from emsplan.simulate.sampling import draw_input

_ROUNDS = 2
_CLEARLY_BETTER = 2
_LEAST_DISPATCHES = 100
_SIMULATED_CALLS = 30_000
_SEED = (0, 7)
_LEVELS = np.array([0.3, 0.5, 0.7, 0.8, 0.9])  # quantiles of the response time that are matched
_OF_THE_CURVE = slice(2, None)
_WEIGHTS = np.array([*np.ones(len(_LEVELS)), 4, 5])  # then the standard's limit, and the curve
# Of the pace, the shortest drive in hundreds of seconds, and the travel factor's spread.
_BOUNDS = (0.1, 3.0), (0.1, 9.0), (0.1, 1.2)


def with_table(study: Study) -> Study:
    """The posted study with a table in today's plan: the service's own, or else one inferred."""
    timing, given = study.timing, study.today.table
    if not timing.table_is_assumed:
        return study
    calls, intervals = study.calls, recorded_intervals(study)
    timed = calls.scored & np.isfinite(intervals.travel)
    timed &= timed.sum() >= LEAST_TRIPS
    free = recorded_free(study, intervals)[timed]
    posts = given.posts if given and timing.posting == "own_posts" else ()
    table = assumed_table(study, calls.square[timed], free, intervals.travel[timed], posts)
    return replace(study, roster=replace(roster_of(study.today), policy=table))


def fit_posted(study: Study) -> Study:
    """A posted study that has its table, with its timing. That has no unexplained back-up."""
    intervals = without_waits(study, recorded_intervals(study))
    study = replace(study, timing=with_durations(study, intervals))
    study = replace(study, timing=replace(study.timing, movement=_movement(study, intervals)))
    if (study.calls.scored & np.isfinite(intervals.travel)).sum() < LEAST_TRIPS:
        return study
    trips, squares = replayed_trips(study, intervals), len(study.grid)
    if len(trips) < LEAST_TRIPS:
        return study
    timing = fit_travel(
        trips, timing_for_travel(study.timing, intervals), study.grid, len(study.sites)
    )
    study, moments = _likeliest_rule(replace(study, timing=timing))
    trips, timing = replayed_trips(study, intervals), study.timing
    for _ in range(_ROUNDS):
        timing = moments.matched(with_effects_refitted(trips, timing, squares))[0]
    return replace(study, timing=timing)


def _likeliest_rule(study: Study) -> "tuple[Study, Moments]":
    """The study matched to its records, with waiting crews moved to fill gaps or not.

    Under an assumed table they are moved, unless the records fit clearly better if not. That is
    tried only for a fleet without shifts.
    """
    today, trials = study.today, [study]
    if study.timing.table_is_assumed and today.table and not today.shifts:
        unmoved = replace(roster_of(today), policy=replace(today.table, top_ranks=0))
        trials.append(replace(study, roster=unmoved))
    found = []
    for trial, handicap in zip(trials, (1, _CLEARLY_BETTER), strict=False):
        timing, misfit = (moments := Moments(trial)).matched(without_local_terms(study.timing))
        found.append((misfit * handicap, replace(trial, timing=timing), moments))
    return min(found, key=lambda each: each[0])[1:]


def _movement(study: Study, intervals: RecordedIntervals) -> Movement:
    """The stages of a job. Calls that are not scored get their speed now, to keep the workload."""
    movement = fit_transport(study, intervals)
    movement = with_unscored_speed(replace(study, standards=()), movement, intervals)
    said, recorded = study.timing.rules.sent_on_way_back, _sent_at_once(study.calls)
    return replace(
        movement,
        sent_on_way_back=recorded is not False if said is None else said,
        moves_up=True,
        recorded_rules=ServiceRules(sent_on_way_back=recorded),
    )


def _sent_at_once(calls: Calls) -> bool | None:
    """Whether units are sent just after a job at a fifth or more of the later rate."""
    jobs = ambulance_jobs(calls)
    idle = (jobs.sent[1:] - jobs.cleared[:-1])[np.diff(jobs.unit) == 0]
    soon, _, later = np.histogram(idle, [0, 180, 900, 1800])[0]
    return bool(soon / 180 > 0.2 * later / 900) if later >= _LEAST_DISPATCHES else None


def without_local_terms(timing: Timing) -> Timing:
    """The timing with one scale for all squares, and one travel factor for all hours."""
    factor = replace(timing.travel_factor_by_hour[0], mean=1.0, sd=_spread_of(timing))
    return replace(timing, square_scale=(), travel_factor_by_hour=(factor,) * 24)


def _spread_of(timing: Timing) -> float:
    return float(np.median([each.sd / each.mean for each in timing.travel_factor_by_hour]))


class Moments:
    """The recorded responses, beside simulated ones whose drives can be timed anew.

    Who answers from where hardly depends on the pace, so one simulation serves every trial.

    Calls are compared at the same number free, so that a wrong roster shows in the total. But one
    from the records is only the usual week's, and real staffing bends with the day. The level is
    then that of all calls, of which the unanswered are late on both sides.
    """

    def __init__(self, study: Study) -> None:
        calls, intervals = study.calls, recorded_intervals(study)
        timed, stamp = calls.scored & np.isfinite(intervals.response), calls.stamp_seconds
        quantiles = np.quantile(intervals.response[timed], _LEVELS, method="lower")
        limits = np.append(quantiles, curve_limit(study))
        self._squares, self._square = len(study.grid), calls.square[timed]
        self._free = recorded_free(study, intervals)[timed]
        self._in_time = intervals.response[timed] <= limits[:, None]
        self._limits = (limits // stamp + 1) * stamp
        self._trips, self._simulated_free, answered = _simulated_trips(study, intervals, timed)
        unanswered = (calls.scored & calls.needs_ambulance & without_ambulance(study)).sum()
        self._answered = min(answered * (1 + unanswered / timed.sum()), 1.0)
        self._roster_is_inferred = study.sites.ambulances_estimated
        self._shortest = float(study.road_seconds.min())

    def matched(self, timing: Timing, squares: BoolArray | None = None) -> tuple[Timing, float]:
        """The timing whose pace, fixed part and spread match in these `squares`, and the misfit.

        Road times allow for getting under way, which a crew at the wheel may not need. So the fixed
        part may be below 0, as long as the shortest drive takes some time.
        """
        squares = np.ones(self._squares, bool) if squares is None else squares
        own, theirs = squares[self._square], squares[self._trips.square]
        trips, free, in_time = self._trips.among(theirs), self._free[own], self._in_time[:, own]
        shares = in_time.mean(axis=1)
        noise = np.sqrt(np.maximum(shares * (1 - shares), 0.01))
        along = _standardised(np.maximum(free, 1) ** -0.5)  # as the distance to the nearest falls
        pace = timing.stochastic_slope + timing.deterministic_slope
        saved = timing.stochastic_slope / pace * self._shortest

        def trial(point: FloatArray) -> Timing:
            new_pace, shortest, spread = point.tolist()
            return replace(
                timing,
                stochastic_slope=timing.stochastic_slope * new_pace / pace,
                deterministic_slope=timing.deterministic_slope * new_pace / pace,
                fixed_travel_seconds=100 * shortest - new_pace * saved,
                travel_factor_by_hour=timing.factors_with(spread / _spread_of(timing)),
            )

        def misfit(point: FloatArray) -> FloatArray:
            tried, levels, slopes = trial(point), [], []
            for limit, recorded in zip(self._limits, in_time, strict=True):
                bounded = replace(trips, upper=trips.upper + limit)
                chance = interval_probability(tried, bounded, self._squares)
                curve = at_recorded_free(chance, self._simulated_free[theirs], free)
                level = self._answered * chance.mean() if self._roster_is_inferred else curve.mean()
                levels.append(level - recorded.mean())
                slopes.append(np.mean((curve - recorded) * along))
            slope = (slopes / noise)[_OF_THE_CURVE].mean()
            return np.asarray(_WEIGHTS * np.append(levels / noise, slope))

        low, high = np.transpose(_BOUNDS)
        start = np.array(
            [pace, (timing.fixed_travel_seconds + pace * saved) / 100, _spread_of(timing)]
        )
        found = optimize.least_squares(
            misfit,
            start.clip(low + 0.02, high - 0.02),
            bounds=(low, high),
            diff_step=[0.01] * 3,
            xtol=1e-3,
            ftol=1e-2,
            max_nfev=8,
        )
        return trial(found.x), float(found.cost)


def _standardised(values: FloatArray) -> FloatArray:
    return np.asarray((values - values.mean()) / max(values.std(), 1e-9))


def _simulated_trips(
    study: Study, intervals: RecordedIntervals, timed: BoolArray
) -> tuple[Trips, IntArray, float]:
    """Today's simulated drives to the `timed` calls, the number free at each, and their share.

    `upper` is below 0 by the time that passes before the drive, counted from the call's stamp.
    """
    calls, timing, rng = study.calls, study.timing, np.random.default_rng(0)
    inputs = draw_input(study, min(math.ceil(_SIMULATED_CALLS / timed.sum()), 30), _SEED)
    responses = respond(inputs, study.today)
    run, call = np.nonzero(timed & (responses.origin >= 0))
    delays, hour, square = timing.pre_travel_values, calls.hour[call], calls.square[call]
    before = delays[hour, rng.integers(delays.shape[1], size=len(call))] + responses.wait[run, call]
    upper = -(before + calls.stamp_seconds * rng.random(len(call)))[:, None]
    site = responses.origin[run, call].astype(np.int64)
    road, sure = study.road_seconds[site, square], np.ones(len(call))
    trips = Trips(upper - np.inf, upper, call, square, hour, site, road, road, sure, 0 * sure, sure)
    free = simulated_free(study, intervals, inputs, responses)[run, call]
    return trips, free, len(call) / inputs.replications / timed.sum()
