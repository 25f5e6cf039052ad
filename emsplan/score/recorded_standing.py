"""How the service stands under each standard in its records, and why the simulation differs."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.interpolate import CubicSpline

from emsplan._util.arrays import FloatArray
from emsplan.calibrate.backtesting import LEAST_CALLS
from emsplan.calibrate.history import recorded_arrival
from emsplan.calibrate.queueing import judged_arrival
from emsplan.model import Standard, Study
from emsplan.model.objective import objective_of

Step = Literal["period", "stamps", "model"]


@dataclass(frozen=True)
class Standing:
    """A standard's `figure` over all the records, or NaN with too few arrival times.

    It rests on `calls`. Of those, the `unanswered` found no ambulance to send and count as late. A
    mean cannot count them, so it has them among the calls that are `left_out`.
    """

    standard: Standard
    figure: float
    calls: int
    unanswered: int
    left_out: int

    @property
    def is_known(self) -> bool:
        """Whether enough calls have an arrival time."""
        return math.isfinite(self.figure)

    @property
    def is_met(self) -> bool:
        """Whether the recorded figure meets the standard."""
        return self.standard.slack(self.figure) >= 0


def standing(study: Study, standard: Standard | None = None) -> Standing:
    """The chosen standard, or another of the study's, over all the calls that the study holds."""
    standard, whole = standard or study.standard, study.over_all_calls
    under = whole.calls_under(standard)
    values = _by_call(whole, standard)
    untimed = np.isnan(recorded_arrival(whole, standard.vehicle))[under]
    known = ~np.isnan(values)
    enough = (known & ~untimed).sum() >= LEAST_CALLS
    figure = float(values[known].mean()) if enough else math.nan
    counts = known, known & untimed, ~known
    return Standing(standard, figure, *(int(each.sum()) for each in counts))


def recorded_figures(study: Study) -> list[float]:
    """Each standard's figure in the records, or NaN with too few arrival times."""
    return [standing(study, each).figure for each in study.all_standards]


def steps_to_simulated(study: Study, simulated: float) -> dict[Step, float]:
    """The way from the chosen standard's recorded figure to the `simulated` one of today's plan.

    Each step has the figure after it: over the `period` that plans rest on, then on an exact clock
    in place of `stamps` cut to the minute, and last the `model`'s. Only those that apply are there:
    such stamps do not bias a mean.
    """
    standard, stamp, steps = study.standard, study.calls.stamp_seconds, dict[Step, float]()
    values = _by_call(study, standard)
    if np.isfinite(values).any():
        if study.archive is not None:
            steps["period"] = float(np.nanmean(values))
        if stamp > 1 and study.objective.is_coverage:
            seconds = judged_arrival(study, standard.vehicle)[study.calls_under(standard)]
            steps["stamps"] = _on_exact_clock(seconds, standard.threshold_seconds, stamp)
    return steps | {"model": simulated}


def _on_exact_clock(seconds: FloatArray, limit: float, stamp: int) -> float:
    """The share within the limit, from response times between two truncated stamps.

    The share recorded within k stamps is the mean of the true share from k to k + 1 stamps. So
    their running sum is its integral, and the slope of that at the limit is the share sought.
    """
    edges = limit // stamp + np.arange(-3, 5)
    within = (seconds[~np.isnan(seconds), None] <= stamp * edges[:-1]).mean(axis=0)
    integral = CubicSpline(edges, np.append(0, np.cumsum(within)))
    return float(np.clip(integral(limit / stamp, 1), 0, 1))


def _by_call(study: Study, standard: Standard) -> FloatArray:
    """The figure of each of the standard's calls, or NaN for one that it leaves out."""
    seconds = judged_arrival(study, standard.vehicle)[study.calls_under(standard)]
    values = objective_of(standard).by_call(seconds[None].astype(np.float32))
    return np.where(np.isnan(seconds), np.nan, values)
