"""From a study's records to its timing. What the records cannot support keeps its default."""

from dataclasses import replace

import numpy as np

from emsplan.calibrate.deconvolution import recorded, scale_by_hour
from emsplan.calibrate.drives import fit_drives
from emsplan.calibrate.history import (
    RecordedIntervals,
    likely_origins,
    nearest_seconds,
    recorded_intervals,
    share_out,
)
from emsplan.calibrate.likelihood import Drives, bins
from emsplan.study import Distribution, Study, Timing

LEAST_DURATIONS = 100
LEAST_DRIVES = 300
_USUAL_DRIVE_SECONDS = 300.0


def fit_timing(study: Study, *, plain: bool = False) -> Timing:
    """Fit delay, time on task and drive. `plain` keeps the drive to the paper's form."""
    steps, timing = recorded_intervals(study), study.timing
    timing = _with_delay(study, steps, timing)
    timing = _with_task(study, steps, timing)
    return _with_drive(replace(study, timing=timing), steps, plain)


def _with_delay(study: Study, steps: RecordedIntervals, timing: Timing) -> Timing:
    known = study.calls.scored & np.isfinite(steps.delay)
    seconds = steps.delay[known]
    if len(seconds) < LEAST_DURATIONS or (steps.unseen_delay and not seconds.any()):
        return timing
    delay = recorded(seconds, stamp_seconds=study.calls.stamp_seconds)
    sample = tuple((delay.values + steps.unseen_delay).tolist())
    return replace(
        timing,
        pre_travel_delay=Distribution(
            "recorded", delay.mean + steps.unseen_delay, delay.sd, sample=sample
        ),
        pre_travel_scale_by_hour=scale_by_hour(
            seconds + steps.unseen_delay, study.calls.hour[known]
        ),
        fitted=(*timing.fitted, "pre_travel"),
    )


def _with_task(study: Study, steps: RecordedIntervals, timing: Timing) -> Timing:
    """What is left of the busy time after a scored call's response, so that the load is right.

    Other calls are driven to more slowly, or never reached, which this folds into their task.
    """
    known = np.isfinite(steps.busy)
    if known.sum() < LEAST_DURATIONS:
        return timing
    timed = study.calls.scored & np.isfinite(steps.response)
    usual = (
        steps.response[timed].mean()
        if timed.any()
        else timing.pre_travel_delay.mean + _USUAL_DRIVE_SECONDS
    )
    seconds = np.maximum(steps.busy - np.where(timed, steps.response, usual), 0)[known]
    task = recorded(seconds, stamp_seconds=1)
    return replace(timing, service_time=task, fitted=(*timing.fitted, "service"))


def _with_drive(study: Study, steps: RecordedIntervals, plain: bool) -> Timing:
    calls, timing = study.calls, study.timing
    known = calls.scored & np.isfinite(steps.drive)
    if known.sum() < LEAST_DRIVES or not study.today.fleet:
        return timing
    free, back_up = likely_origins(study, steps.busy)
    known &= np.isfinite(free)
    if known.sum() < LEAST_DRIVES:
        return timing
    assumed = (
        steps.unseen_delay
        if "pre_travel" in timing.fitted
        else timing.pre_travel_delay.mean * bool(steps.unseen_delay)
    )
    drives = Drives(
        *bins(steps.drive[known] - assumed, calls.stamp_seconds),
        square=calls.square[known],
        hour=calls.hour[known],
        nearest=nearest_seconds(study)[known],
        back_up=back_up[known],
        free=free[known],
        share_out=share_out(study, steps)[known],
    )
    timing = fit_drives(drives, timing, len(study.grid), plain=plain)
    return replace(timing, fitted=(*timing.fitted, "travel"))
