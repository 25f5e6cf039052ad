"""The two stages of the pre-travel delay, call handling and turnout, as the records time them."""

from typing import Literal

import numpy as np

from emsplan._util.arrays import FloatArray
from emsplan.calibrate.deconvolution import empirical
from emsplan.calibrate.history import recorded_intervals
from emsplan.model import Study

Stage = Literal["call_handling", "turnout"]

ON_THE_CLOCK: dict[str, tuple[Stage, ...]] = {
    "call": ("call_handling", "turnout"),
    "dispatch": ("turnout",),
    "departure": (),
}
"""The stages that count, by where the standard's clock starts."""


def timed_stages(study: Study) -> dict[Stage, FloatArray]:
    """Each recorded call's seconds in the stages on the clock that have a stamp at both ends.

    They are NaN where a stamp is missing. There are none unless the model's pre-travel delay is
    fitted to these records.
    """
    study = study.as_recorded
    stages, calls = ON_THE_CLOCK[study.standard.clock], study.calls
    if not stages or "pre_travel" not in study.timing.fitted:
        return {}
    intervals = recorded_intervals(study)
    whole, first = intervals.pre_travel, stages[0]
    found = {first: whole}
    if intervals.assumed_turnout and first == "turnout":
        return {}
    if not intervals.assumed_turnout and first == "call_handling":
        handling = calls.dispatch_seconds
        handling = np.where((handling >= 0) & (handling <= whole), handling, np.nan)
        found = {first: handling, "turnout": whole - handling}
    least = np.isfinite(whole[calls.scored]).sum() / 2
    return found if np.isfinite(found[first][calls.scored]).sum() > least else {}


def stage_quantiles(study: Study, seconds: FloatArray) -> FloatArray:
    """The quantiles of one of the `timed_stages` over the scored calls, on an exact clock."""
    calls = study.as_recorded.calls
    known = seconds[calls.scored & np.isfinite(seconds)]
    return empirical(known, stamp_seconds=calls.stamp_seconds).values


def usual_seconds(study: Study, stage: Stage) -> float:
    """A stage's median. Where no stamps time it, that of the model's delay which holds it."""
    timed = timed_stages(study)
    if stage in timed:
        return float(np.median(stage_quantiles(study, timed[stage])))
    if timed:
        return recorded_intervals(study.as_recorded).assumed_turnout
    return float(np.median(study.timing.pre_travel_delay.values))


def share_of_delay(study: Study, stage: Stage) -> float:
    """A stage's part of the pre-travel delay; 1 where the records cannot split off the rest."""
    timed, scored = timed_stages(study), study.as_recorded.calls.scored
    if "call_handling" not in timed:
        return 1.0
    means = {name: float(np.nanmean(each[scored])) for name, each in timed.items()}
    means.setdefault("turnout", recorded_intervals(study.as_recorded).assumed_turnout)
    return means[stage] / (sum(means.values()) or 1.0)


def are_timed_together(study: Study) -> bool:
    """Whether the records time the whole delay, but have no dispatch time that would split it."""
    fitted = "pre_travel" in study.timing.fitted
    return study.standard.clock == "call" and fitted and not timed_stages(study)
