"""Why the simulated figure of today's plan is not the recorded one."""

from typing import Literal

import numpy as np
from scipy.interpolate import CubicSpline

from emsplan._util.arrays import FloatArray
from emsplan.calibrate.queueing import judged_arrival
from emsplan.model import Study
from emsplan.monitor.recorded import call_records, leading_rows, response_times

Step = Literal["period", "stamps", "model"]


def steps_to_simulated(study: Study, simulated: float) -> dict[Step, float]:
    """The way from the chosen standard's recorded figure to the `simulated` one of today's plan.

    Each step has the figure after it: over the `period` that plans rest on, then on an exact clock
    in place of `stamps` cut to the minute, and last the `model`'s. Only those that apply are there:
    such stamps do not bias a mean.
    """
    standard, stamp, steps = study.standard, study.calls.stamp_seconds, dict[Step, float]()
    seconds = judged_arrival(study, standard.vehicle)[study.calls_under(standard)]
    if np.isfinite(seconds := seconds[~np.isnan(seconds)]).any():
        if study.archive is not None:
            steps["period"] = study.objective.figure(seconds[None].astype(np.float32))
        if stamp > 1 and study.objective.is_coverage:
            steps["stamps"] = _on_exact_clock(seconds, standard.threshold_seconds, stamp)
    return steps | {"model": simulated}


def month_on_exact_clock(study: Study, month: str) -> float | None:
    """The chosen standard's share in a month, if all its stamps are cut to the minute."""
    calls, (counts, seconds) = study.all_calls, response_times(study, study.standard)
    chosen = counts & ~np.isnan(seconds) & np.asarray(call_records(study)["month"] == month)
    if not (study.objective.is_coverage and chosen.any()):
        return None
    own = calls.resolution
    stamp = calls.stamp_seconds if own is None else int(own[leading_rows(calls)][chosen].min())
    limit = study.standard.threshold_seconds
    return _on_exact_clock(seconds[chosen], limit, stamp) if stamp > 1 else None


def _on_exact_clock(seconds: FloatArray, limit: float, stamp: int) -> float:
    """The share within the limit, from response times between two truncated stamps.

    The share recorded within k stamps is the mean of the true share from k to k + 1 stamps. So
    their running sum is its integral, and the slope of that at the limit is the share sought.
    """
    edges = limit // stamp + np.arange(-3, 5)
    within = (seconds[:, None] <= stamp * edges[:-1]).mean(axis=0)
    integral = CubicSpline(edges, np.append(0, np.cumsum(within)))
    return float(np.clip(integral(limit / stamp, 1), 0, 1))
