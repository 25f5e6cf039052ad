"""A study's timing as the simulator draws it, and as the chances that the models read."""

from functools import lru_cache
from typing import Literal

import numpy as np

from emsplan.arrays import FloatArray
from emsplan.errors import EmsplanError
from emsplan.limits import MAX_REPLICATIONS
from emsplan.simulate import World, draw
from emsplan.study import Study

REPLICATIONS = 30

Purpose = Literal["report", "choose"]
"""Plans are chosen on one set of draws and reported on another, so that luck is not a gain."""


def world_of(
    study: Study, *, purpose: Purpose = "report", replications: int = REPLICATIONS, seed: int = 0
) -> World:
    """The study's calls with their random delays, travel factors and times on task."""
    if not 1 <= replications <= MAX_REPLICATIONS:
        raise EmsplanError(f"Replications must lie between 1 and {MAX_REPLICATIONS}.")
    if seed < 0:
        raise EmsplanError("The seed must be 0 or more.")
    return _world(study, replications, (seed, int(purpose == "choose")))


@lru_cache(maxsize=4)
def _world(study: Study, replications: int, seed: tuple[int, int]) -> World:
    calls, timing = study.calls, study.timing
    anytime = np.zeros_like(calls.hour)
    tables = (
        (timing.delay.values[None], anytime),
        (_factors(study), calls.hour),
        (timing.task.values[None], anytime),
    )
    delay, factor, task = (
        draw(values, row, replications=replications, seed=(*seed, stream))
        for stream, (values, row) in enumerate(tables)
    )
    return World(
        time=calls.time.astype(np.float64),
        square=calls.square,
        scored=calls.scored,
        trip_seconds=study.road_seconds,
        delay_seconds=delay,
        factor=factor,
        task_seconds=task,
        threshold_seconds=float(study.standard.threshold_seconds),
        days=calls.days,
    )


def reach_probability(study: Study) -> FloatArray:
    """P(delay + travel <= threshold) from each site to each square, over all hours (p_ij)."""
    spare = study.standard.threshold_seconds - study.timing.delay.values[2::4]
    longest_trips = np.sort((spare[:, None] / _all_day_factors(study)).ravel())
    return 1 - np.searchsorted(longest_trips, study.road_seconds) / len(longest_trips)


def mean_response_seconds(study: Study) -> FloatArray:
    """Expected delay + travel from each site to each square."""
    return study.timing.delay.mean + study.road_seconds * float(_all_day_factors(study).mean())


def _factors(study: Study) -> FloatArray:
    return np.array([factor.values for factor in study.timing.factor_by_hour])


def _all_day_factors(study: Study) -> FloatArray:
    """Equally likely travel factors of a scored call at an unknown hour."""
    factors = _factors(study)
    count = factors.shape[1]
    calls_by_hour = np.bincount(study.calls.hour[study.calls.scored], minlength=24)
    weights = np.repeat(calls_by_hour, count)
    midpoints = (np.arange(count) + 0.5) / count
    return np.asarray(
        np.quantile(factors.ravel(), midpoints, weights=weights, method="inverted_cdf")
    )
