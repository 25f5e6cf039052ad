"""Does the model predict the calls? In total, in held-out areas, and in two contrasts.

A drop counts as no less than a floor, since a small denominator would make a harmless error look
large.
"""

from dataclasses import replace

import numpy as np

from emsplan._util.arrays import BoolArray, FloatArray, IntArray
from emsplan.calibrate.fitting import with_known_origins
from emsplan.calibrate.history import RecordedIntervals
from emsplan.calibrate.jackknife import jackknife, without_dominant_squares
from emsplan.calibrate.likelihood import Trips, censoring_bounds, interval_probability
from emsplan.calibrate.trips import replayed_trips, turnout_in_travel
from emsplan.model import Study, Timing
from emsplan.model.check import Check, CheckName

_FAR_SHARE = 0.2
_LEAST_IN_A_GROUP = 10
_CLEARLY_FARTHER_SECONDS = 30.0
LEAST_SQUARE_ERROR = 0.07
_LEAST_DROP = 0.2


def total_check(
    time: IntArray, in_time: BoolArray | FloatArray, simulated: FloatArray, *, unanswered: float
) -> Check:
    """Simulated against recorded coverage. Arrays have shape (calls,).

    Calls that went to mutual aid may have no recorded arrival, and so be missing here, while the
    simulation counts its own as late. It may therefore fall short by the share `unanswered`.
    """
    gap, margin = jackknife(lambda among: float((simulated - in_time)[among].mean()), time)
    allowance = simulated.mean() * unanswered / (1 - unanswered)
    error = max(gap, -gap - allowance, 0)
    return Check("total", float(simulated.mean()), float(in_time.mean()), float(error), margin)


def mean_check(time: IntArray, recorded: FloatArray, simulated: FloatArray) -> Check:
    """Simulated against recorded mean response time. The error is a share of the recorded one."""
    gap, margin = jackknife(lambda among: float((simulated - recorded)[among].mean()), time)
    mean = max(float(recorded.mean()), 1.0)
    return Check("mean", float(simulated.mean()), mean, abs(gap) / mean, margin / mean)


def area_check(time: IntArray, square: IntArray, in_time: BoolArray, held_out: FloatArray) -> Check:
    """The squares' mean squared error, as a share of that of one figure for all squares.

    `held_out` predicts each call from a fit to other areas. Sampling error and the error in the
    total are taken out. `model` and `reference` are the roots of the two errors.
    """
    kept = without_dominant_squares(square)
    time, square, recorded = time[kept], square[kept], in_time[kept].astype(np.float64)
    residuals = recorded - held_out[kept], recorded

    def errors(among: BoolArray) -> list[float]:
        return [_shared_within_squares(square[among], each[among]) for each in residuals]

    def ratio(among: BoolArray) -> float:
        model, flat = errors(among)
        return model / max(flat, LEAST_SQUARE_ERROR**2)

    model, flat = np.sqrt(np.maximum(errors(np.ones(len(time), dtype=bool)), 0)).tolist()
    return Check("areas", model, flat, *jackknife(ratio, time))


def _shared_within_squares(square: IntArray, residual: FloatArray) -> float:
    """The mean product of two residuals in one square, which estimates its squared error."""
    residual, calls = residual - residual.mean(), np.bincount(square)
    products = np.bincount(square, residual) ** 2 - np.bincount(square, residual**2)
    paired = calls > 1
    return float((products[paired] / (calls[paired] - 1)).sum() / max(calls[paired].sum(), 1))


def contrast_checks(study: Study, intervals: RecordedIntervals) -> list[Check]:
    """How much coverage drops far from a station or post, and on back-up calls.

    Each call is predicted in the state that the records show for it. Far calls are predicted from
    other areas, so that their squares' own terms cannot stand in for distance.
    """
    limit, timing = study.standard.threshold_seconds, study.timing
    trips = replayed_trips(study, intervals)
    trips = trips.among(np.isfinite(intervals.pre_travel[trips.call]))
    if not len(trips):
        return []
    time, in_time = study.calls.time[trips.call], intervals.response[trips.call] <= limit

    def predicted(timing: Timing, trips: Trips) -> FloatArray:
        return _in_time_probability(study, intervals, timing, trips)

    usual = predicted(timing, trips)
    held_out = usual.copy()
    for half in study.half_samples[:2]:
        held_out = np.where(half.squares[trips.square], held_out, predicted(half.timing, trips))
    named = with_known_origins(study, trips)
    if (named.station != trips.station).any():
        detour = study.road_seconds[named.station, named.square] - trips.nearest
        backup = detour > _CLEARLY_FARTHER_SECONDS, predicted(timing, named)
    else:
        backup = trips.available <= 0.5, usual
    groups: dict[CheckName, tuple[BoolArray, FloatArray]] = {
        "distance": (highest(trips.nearest, _FAR_SHARE), held_out),
        "backup": backup,
    }
    if len(study.today.stations) == 1 or timing.posting:
        del groups["backup"]
    if timing.table_is_assumed:  # which calls are far from a filled post is then only a guess
        del groups["distance"]
    return [contrast(name, time, in_time, *each) for name, each in groups.items()]


def highest(values: FloatArray | IntArray, share: float) -> BoolArray:
    """About this share of the values, with ties kept together."""
    cut = np.quantile(values, 1 - share)
    return min(
        values >= cut, values > cut, key=lambda top: abs(top.mean() - share) + (not top.any())
    )


def contrast(
    name: CheckName,
    time: IntArray,
    in_time: BoolArray,
    group: BoolArray,
    predicted: FloatArray,
    *,
    least: float | None = None,
) -> Check:
    """The error in the drop from the other calls to the group's, as a share of the drop.

    That is the larger of the two drops or, given the `least` that counts, the smaller.
    """
    if min(group.sum(), (~group).sum()) < _LEAST_IN_A_GROUP:
        return Check(name, np.nan, np.nan, 0.0, np.inf)

    def drop(values: FloatArray, among: BoolArray) -> float:
        inside, outside = among & group, among & ~group
        return float(values @ outside / outside.sum() - values @ inside / inside.sum())

    every, recorded = np.ones(len(time), dtype=bool), in_time.astype(np.float64)
    drops = drop(predicted, every), drop(recorded, every)
    error, margin = jackknife(lambda among: drop(predicted - recorded, among), time)
    size = max(*map(abs, drops), _LEAST_DROP) if least is None else max(min(drops), least)
    return Check(name, *drops, abs(error) / size, margin / size)


def _in_time_probability(
    study: Study, intervals: RecordedIntervals, timing: Timing, trips: Trips
) -> FloatArray:
    """P(a trip is recorded as in time), given its recorded pre-travel delay."""
    stamp = study.calls.stamp_seconds
    slack = (study.standard.threshold_seconds - intervals.pre_travel[trips.call]) // stamp * stamp
    slack -= turnout_in_travel(study, intervals)
    upper = censoring_bounds(slack, stamp)[1] if stamp > 1 else slack[:, None] + 0.5
    bounded = replace(trips, lower=np.full_like(upper, -np.inf), upper=upper)
    return interval_probability(timing, bounded, len(study.grid))
