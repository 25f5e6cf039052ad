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
from emsplan.calibrate.fitting import LEAST_TRIPS, _for_travel, with_durations
from emsplan.calibrate.free_units import at_recorded_free, recorded_free, simulated_free
from emsplan.calibrate.history import RecordedIntervals, recorded_intervals
from emsplan.calibrate.likelihood import Trips, interval_probability
from emsplan.calibrate.movement_fit import with_unscored_speed
from emsplan.calibrate.queueing import without_waits
from emsplan.calibrate.transport_fit import fit_transport
from emsplan.calibrate.travel_fit import fit_travel, with_effects_refitted
from emsplan.calibrate.trips import replayed_trips
from emsplan.model import Study, Timing
from emsplan.model.plan import roster_of
from emsplan.simulate import respond
from emsplan.simulate.sampling import draw_input

_ROUNDS = 3
_SIMULATED_CALLS = 30_000
_SEED = (0, 7)
_LEVELS = np.array([0.3, 0.5, 0.7, 0.8, 0.9])  # quantiles of the response time that are matched
_OF_THE_CURVE = slice(2, None)
_PACE_BOUNDS, _SPREAD_BOUNDS, _MOST_FIXED_SECONDS = (0.3, 2.5), (0.3, 3.0), 900.0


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


def fit_posted(study: Study) -> Timing:
    """The timing of a posted study that has its table. It has no term for unexplained back-up."""
    intervals = without_waits(study, recorded_intervals(study))
    study = replace(study, timing=with_durations(study, intervals))
    movement = replace(
        with_unscored_speed(study, fit_transport(study, intervals), intervals),
        sent_on_way_back=study.timing.rules.sent_on_way_back is not False,
        moves_up=True,
    )
    study = replace(study, timing=replace(study.timing, movement=movement))
    if (study.calls.scored & np.isfinite(intervals.travel)).sum() < LEAST_TRIPS:
        return study.timing
    trips, squares = replayed_trips(study, intervals), len(study.grid)
    if len(trips) < LEAST_TRIPS:
        return study.timing
    timing = fit_travel(trips, _for_travel(study.timing, intervals), study.grid, len(study.sites))
    moments = Moments(replace(study, timing=timing))
    timing = moments.matched(without_local_terms(timing))
    for _ in range(_ROUNDS):
        timing = moments.matched(with_effects_refitted(trips, timing, squares))
    return timing


def without_local_terms(timing: Timing) -> Timing:
    """The timing with one scale for all squares, and one travel factor for all hours."""
    hourly = timing.travel_factor_by_hour
    spread = float(np.median([each.sd / each.mean for each in hourly]))
    factors = (replace(hourly[0], mean=1.0, sd=spread),) * 24
    return replace(timing, square_scale=(), travel_factor_by_hour=factors)


class Moments:
    """The recorded responses, beside simulated ones whose drives can be timed anew.

    Who answers from where hardly depends on the pace, so one simulation serves every trial.
    """

    def __init__(self, study: Study) -> None:
        calls, intervals = study.calls, recorded_intervals(study)
        timed = calls.scored & np.isfinite(intervals.response)
        self._squares, self._square = len(study.grid), calls.square[timed]
        self._free = recorded_free(study, intervals)[timed]
        stamp = calls.stamp_seconds
        limits = np.quantile(intervals.response[timed], _LEVELS, method="lower")
        self._in_time = intervals.response[timed] <= limits[:, None]
        self._trips, self._simulated_free = _simulated_trips(study, intervals, timed)
        self._limits = (limits // stamp + 1) * stamp

    def matched(self, timing: Timing, squares: BoolArray | None = None) -> Timing:
        """With the pace, fixed part and spread of the drives that match, in these `squares`."""
        squares = np.ones(self._squares, bool) if squares is None else squares
        own, theirs = squares[self._square], squares[self._trips.square]
        trips, free, in_time = self._trips.among(theirs), self._free[own], self._in_time[:, own]
        shares = in_time.mean(axis=1)
        noise = np.sqrt(np.maximum(shares * (1 - shares), 0.01))
        nearness = _standardised(np.maximum(free, 1) ** -0.5)  # as distance falls with the number
        pace = timing.stochastic_slope + timing.deterministic_slope

        def trial(point: FloatArray) -> Timing:
            new_pace, fixed, spread = point.tolist()
            return replace(
                timing,
                stochastic_slope=timing.stochastic_slope * new_pace / pace,
                deterministic_slope=timing.deterministic_slope * new_pace / pace,
                fixed_travel_seconds=100 * fixed,
                travel_factor_by_hour=timing.factors_with(spread),
            )

        def misfit(point: FloatArray) -> FloatArray:
            tried, gaps = trial(point), []
            for limit, recorded in zip(self._limits, in_time, strict=True):
                bounded = replace(trips, upper=trips.upper + limit)
                chance = interval_probability(tried, bounded, self._squares)
                gaps.append(at_recorded_free(chance, self._simulated_free[theirs], free) - recorded)
            scaled = np.array(gaps) / noise[:, None]
            return np.append(scaled.mean(axis=1), 5 * np.mean(scaled[_OF_THE_CURVE] * nearness))

        low, high = np.transpose([_PACE_BOUNDS, (0, _MOST_FIXED_SECONDS / 100), _SPREAD_BOUNDS])
        start = np.clip([pace, timing.fixed_travel_seconds / 100, 1.0], low + 0.02, high - 0.02)
        found = optimize.least_squares(
            misfit,
            start,
            bounds=(low, high),
            diff_step=[0.01] * 3,
            xtol=1e-3,
            ftol=1e-2,
            max_nfev=8,
        )
        return trial(found.x)


def _standardised(values: FloatArray) -> FloatArray:
    return np.asarray((values - values.mean()) / max(values.std(), 1e-9))


def _simulated_trips(
    study: Study, intervals: RecordedIntervals, timed: BoolArray
) -> tuple[Trips, IntArray]:
    """Today's simulated drives to the `timed` calls, and the number free at each.

    `upper` is less than 0 by the time that passes before the drive, from the stamp of the call.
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
    trips = Trips(upper - np.inf, upper, call, square, hour, site, road, road, sure, 0 * sure)
    return trips, simulated_free(study, intervals, inputs, responses)[run, call]
