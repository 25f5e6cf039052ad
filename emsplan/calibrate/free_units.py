"""Response by the number of free ambulances: the records' own experiment on the fleet's size."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from emsplan._util.arrays import BoolArray, FloatArray, IntArray
from emsplan.calibrate.history import (
    RecordedIntervals,
    recorded_intervals,
    staffed_at_calls,
    staffed_with_all_types,
)
from emsplan.calibrate.on_duty import recorded_duty
from emsplan.calibrate.predictions import contrast, highest
from emsplan.calibrate.queueing import without_ambulance
from emsplan.model import Study
from emsplan.model.backtest import GroupedCoverage
from emsplan.model.check import Check
from emsplan.model.plan import Plan
from emsplan.simulate import SimulationInput, respond
from emsplan.simulate.inputs import Responses
from emsplan.simulate.tiers import service_of_sent

_GROUP_ENDS = (0.03, 0.08, 0.2, 0.35, 0.5, 0.75)  # shares of the calls, the fewest free first
_LEAST_IN_A_GROUP = 60
_FEW_SHARE = 0.1
_LEAST_DROP = 0.1  # so that a small drop has the limits of the total: 2 and 4 points


def rostered(study: Study) -> FloatArray:
    """For each call, the ambulances on duty. A posted fleet's own rows show them day by day."""
    if study.timing.posting and (duty := recorded_duty(study.calls)):
        return np.asarray(np.interp(study.calls.time, *duty.rostered()))
    return staffed_with_all_types(study).astype(np.float64)


def recorded_free(study: Study, intervals: RecordedIntervals) -> IntArray:
    """For each call, the ambulances on duty less the earlier calls that were still open."""
    calls = study.calls
    held = np.nan_to_num(calls.dispatch_seconds)
    open_for = intervals.busy + held - np.median(held)
    sent = calls.needs_ambulance & ~(without_ambulance(study) & _names_the_unanswered(study))
    return _free(study, np.rint(rostered(study)), open_for, sent)


def simulated_free(
    study: Study, intervals: RecordedIntervals, inputs: SimulationInput, responses: Responses
) -> IntArray:
    """The same statistic of today's simulated `responses`, shape (replications, calls)."""
    open_for = responses.seconds + service_of_sent(inputs, study.today, responses)
    unknown = ~without_ambulance(study) & np.isnan(intervals.busy)
    open_for = np.where(unknown, np.nan, open_for)  # what the records lack is hidden here too
    on_duty, sent = staffed_with_all_types(study), responses.ambulance >= 0
    return np.array([_free(study, on_duty, *each) for each in zip(open_for, sent, strict=True)])


def _names_the_unanswered(study: Study) -> bool:
    """Whether a call without stamps got no ambulance. Some exports only lack the stamps."""
    return study.calls.unit is not None


def _free(
    study: Study, on_duty: FloatArray | IntArray, open_for: FloatArray, sent: BoolArray
) -> IntArray:
    """A job of unknown length takes the usual time."""
    time, known = study.calls.time, sent & np.isfinite(open_for)
    usual = open_for[known].mean() if known.any() else study.timing.service_time.mean
    ends = np.sort((time + np.where(known, open_for, usual).clip(1))[sent])
    still_open = np.cumsum(sent) - sent - np.searchsorted(ends, time)
    return np.asarray(np.maximum(on_duty - still_open, 0), np.int64)


def at_recorded_free(values: FloatArray, simulated: IntArray, recorded: IntArray) -> FloatArray:
    """For each recorded call, the mean of the simulated `values` with as many ambulances free."""
    count = np.bincount(simulated)
    seen = np.flatnonzero(count)
    return np.asarray(np.interp(recorded, seen, np.bincount(simulated, values)[seen] / count[seen]))


def curve_limit(study: Study) -> float:
    """The limit in seconds by which the curve counts an ambulance's arrival as in time.

    It is that of the fit's calls, unless the same priorities have a standard for the ambulance.
    """
    fitted = study.for_fit.standard
    own = (
        each.threshold_seconds
        for each in study.all_standards
        if (each.vehicle, each.priorities) == (study.any_ambulance, fitted.priorities)
    )
    return float(min(own, default=fitted.threshold_seconds))


def _few_and_many(free: IntArray) -> tuple[BoolArray, BoolArray]:
    few = highest(-free, _FEW_SHARE)
    return few, (free >= np.median(free)) & ~few


@dataclass(frozen=True, eq=False)
class Curve:
    """The scored calls that an ambulance reached. Each array has shape (calls,).

    `simulated` is the share in time of the simulated calls that found as many `free`.
    """

    time: IntArray
    free: IntArray
    in_time: BoolArray
    simulated: FloatArray

    @property
    def check(self) -> Check:
        """The drop from the half of the calls with the most free, to the tenth with the fewest."""
        few, many = _few_and_many(self.free)
        compared = few | many
        time, in_time, few = self.time[compared], self.in_time[compared], few[compared]
        return contrast("busy", time, in_time, few, self.simulated[compared], least=_LEAST_DROP)

    def grouped(self) -> tuple[GroupedCoverage, tuple[int, ...]]:
        """The curve in up to seven groups, and the least number free in each."""
        least, ordered = [0], np.sort(self.free)
        for share in _GROUP_ENDS:
            start = int(ordered[int(share * len(ordered))]) + 1
            below, above = np.diff(np.searchsorted(ordered, [least[-1], start, np.inf]))
            least += [start] * bool(min(below, above) >= _LEAST_IN_A_GROUP)
        group = np.searchsorted(least, self.free, side="right") - 1
        calls = np.bincount(group)
        shares = (np.bincount(group, each) / calls for each in (self.in_time, self.simulated))
        return GroupedCoverage(calls, *shares), tuple(least)


def free_curve(study: Study, inputs: SimulationInput, limit: float) -> Curve | None:
    """The study's calls, and today's plan simulated on `inputs`. None if no ambulance arrives.

    A simulated response is in time below `limit`, which allows for the records' time stamps.
    """
    calls, intervals = study.calls, recorded_intervals(study)
    responses = respond(inputs, study.today)
    timed = calls.scored & np.isfinite(intervals.response)
    reached = timed & (responses.ambulance >= 0)
    if not reached.any():
        return None
    free = recorded_free(study, intervals)[timed]
    simulated = simulated_free(study, intervals, inputs, responses)[reached]
    in_time = (responses.seconds[reached] <= limit).astype(np.float64)
    return Curve(
        calls.time[timed],
        free,
        intervals.response[timed] <= curve_limit(study),
        at_recorded_free(in_time, simulated, free),
    )


@dataclass(frozen=True, eq=False)
class CurveDoubt:
    """The share in time may rise with log(1 + free) by `slope` more than the model has it.

    `busy` is each call's number on duty under today's plan, less the number that it found free.
    """

    study: Study
    slope: float
    busy: IntArray

    def in_time(self, plan: Plan) -> FloatArray:
        """What that adds to each call's chance under a plan, but for a constant."""
        tiers = (plan.vehicles[each.name] for each in self.study.vehicles[1:] if each.transports)
        on_duty = sum(staffed_at_calls(self.study, each) for each in (plan, *tiers))
        return self.slope * np.log1p(np.maximum(on_duty - self.busy, 0), dtype=np.float64)


@lru_cache(maxsize=4)
def curve_doubt(study: Study) -> CurveDoubt | None:
    """How much steeper the curve may be, by the back-test's `busy` and its interval.

    It is None where the fit knows where drives began, or has the curve's uncertainty in its
    half-samples, unless the check speaks against it. Such a model gets no credit for its own drop,
    which may come from the hour of the day and not from the fleet.
    """
    test, timing = study.back_test, study.timing
    checks = (each for each in test.checks if each.name == "busy") if test and test.by_free else ()
    check = next(iter(checks), None)
    if not check or not np.isfinite(check.model + check.reference + check.margin):
        return None
    if (timing.knows_origins or timing.posting) and check.within_limit:
        return None
    margin = check.margin * max(min(check.model, check.reference), _LEAST_DROP)
    free = recorded_free(study, recorded_intervals(study))
    scored = free[study.calls.scored]
    few, many = (np.log1p(scored[each]) for each in _few_and_many(scored))
    if not (len(few) and len(many) and many.mean() > few.mean()):
        return None
    modelled = check.model * check.within_limit
    slope = max(check.reference - modelled + margin, 0) / (many.mean() - few.mean())
    return CurveDoubt(study, float(slope), staffed_with_all_types(study) - free)
