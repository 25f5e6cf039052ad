"""What became of the recorded calls that found every ambulance busy."""

from dataclasses import replace

import numpy as np

from emsplan._util.arrays import BoolArray, FloatArray, IntArray
from emsplan.calibrate.history import RecordedIntervals, recorded_arrival, staffed_with_all_types
from emsplan.model import Study

_LEAST_TELLING_CALLS = 10
_STRETCHED = 2 / 3
_USUAL_QUANTILE = 0.9
_LEAST_SHARE = 1 / 3  # without a queue, a tenth at most seem to wait, by `_USUAL_QUANTILE`


def without_ambulance(study: Study) -> BoolArray:
    """The calls with no sign that an ambulance was sent, whether or not they needed one."""
    calls = study.calls
    stamps = (calls.dispatch_seconds, calls.en_route_seconds, calls.arrival_seconds)
    unnamed = True if calls.unit is None else calls.unit < 0
    return np.asarray(np.isnan(stamps).all(axis=0) & unnamed)


def found_all_out(study: Study) -> BoolArray:
    """The calls that came when as many earlier ones were open as ambulances were on duty."""
    return np.asarray(open_calls(study) >= staffed_with_all_types(study))


def found_none_to_send(study: Study) -> BoolArray:
    """The calls that got no ambulance while at least two thirds of those on duty were on calls.

    The rest may be on their way back or out of service. At quieter times, a call without an
    ambulance is more likely a duplicate or a cancellation.
    """
    stretched = open_calls(study) >= _STRETCHED * np.maximum(staffed_with_all_types(study), 1)
    unsent = without_ambulance(study) & study.calls.needs_ambulance
    has_times = np.isfinite(study.arrival_seconds).mean() > 0.5
    return np.asarray(unsent & stretched & has_times & bool(study.today.fleet))


def judged_arrival(study: Study, vehicle: str) -> FloatArray:
    """The recorded response times by which every figure counts a call as in time or late.

    They are those of `recorded_arrival`, and infinite if there was no ambulance to send, as in the
    simulation. Any other call without an arrival time is NaN, and is left out.
    """
    seconds = recorded_arrival(study, vehicle)
    if (further := study.calls.further) is not None:
        # Where the first ambulance is of a tier that does not stop the clock, a further one may.
        soonest = np.fmin.reduceat(seconds, np.flatnonzero(~further))[np.cumsum(~further) - 1]
        seconds = np.where(np.isposinf(seconds), soonest, seconds)
    return np.where(np.isnan(seconds) & found_none_to_send(study), np.inf, seconds)


def open_calls(study: Study) -> IntArray:
    """For each call, how many earlier ones that got an ambulance had not yet cleared."""
    answered = ~without_ambulance(study)
    begun: IntArray = np.cumsum(answered) - answered
    return begun - np.searchsorted(_job_ends(study), study.calls.time)


def _job_ends(study: Study) -> FloatArray:
    """When the answered calls cleared, in order. A job with no such stamp takes the mean time."""
    calls = study.calls
    usual = np.nan_to_num(calls.arrival_seconds) + study.timing.service_time.mean
    open_for = np.where(calls.clear_seconds >= 0, calls.clear_seconds, usual)
    return np.sort((calls.time + open_for)[~without_ambulance(study)])


def records_show_queue(study: Study) -> bool | None:
    """Whether calls that found every ambulance busy waited for one; None if too few tell.

    A call tells if no ambulance came free in the time in which crews are usually under way. It
    waited if its own crew set out only after one did. If the records do not say when jobs end, it
    waited if its crew set out unusually late. Calls that got no ambulance show mutual aid. Those
    that got one at once show only that the fleet is larger than listed.
    """
    calls = study.calls
    stamps = (calls.en_route_seconds, calls.dispatch_seconds, calls.arrival_seconds)
    most = max(np.isfinite(each).sum() for each in stamps)
    if not (most and study.today.fleet):
        return None
    set_out = next(each for each in stamps if np.isfinite(each).sum() > most / 2)
    all_out, ends = found_all_out(study), np.append(_job_ends(study), np.inf)
    if not len(others := set_out[~all_out & np.isfinite(set_out)]):
        return None
    usual = np.quantile(others, _USUAL_QUANTILE) + calls.stamp_seconds
    until_free = ends[np.searchsorted(ends, calls.time)] - calls.time
    unanswered = without_ambulance(study) & calls.needs_ambulance
    telling = all_out & (until_free > usual) & (np.isfinite(set_out) | unanswered)
    if telling.sum() < _LEAST_TELLING_CALLS:
        return None
    ends_known = np.isfinite(calls.clear_seconds).sum() > most / 2
    waited = set_out >= (until_free - calls.stamp_seconds if ends_known else usual)
    if waited[telling].mean() > _LEAST_SHARE:
        return True
    handed_on = unanswered[telling].mean() - unanswered[~all_out & calls.needs_ambulance].mean()
    return False if handed_on > _LEAST_SHARE else None


def without_waits(study: Study, intervals: RecordedIntervals) -> RecordedIntervals:
    """The intervals for the fit, with no delay or response time for a call that queued.

    The simulation decides which calls find nobody free. A wait that was fitted as call handling
    would make them late a second time, whether they then queue or go to mutual aid.
    """
    queued = study.standard.overflow == "queue" or study.timing.recorded_queue
    if not (queued and study.today.fleet):
        return intervals
    unknown = np.where(found_all_out(study), np.nan, 0)
    return replace(
        intervals, response=intervals.response + unknown, pre_travel=intervals.pre_travel + unknown
    )


def fitted_with_waits(study: Study) -> bool:
    """Whether the study was stored with a fit that did not look for the queue in its records."""
    timing = study.timing
    unasked = timing.recorded_queue is None and study.standard.overflow != "queue"
    return bool(unasked and timing.fitted and records_show_queue(study))
