"""A study's timing as the simulator draws it, and as the chances that the models read."""

from functools import lru_cache
from typing import Literal

import numpy as np

from emsplan._util.arrays import FloatArray
from emsplan._util.compiled import kernel
from emsplan.errors import EmsplanError
from emsplan.limits import MAX_REPLICATIONS, MAX_SIMULATED_CALLS
from emsplan.simulate import RandomDraws, SimulationInput, draw
from emsplan.study import Study
from emsplan.study.timing import MIDPOINTS

REPLICATIONS = 30
_DELAY_STEPS = 16
_FACTOR_CELLS = 4096

Purpose = Literal["report", "choose"]
"""Plans are chosen on one set of draws and reported on another, so that luck is not a gain."""


def simulation_input(
    study: Study, *, purpose: Purpose = "report", replications: int = REPLICATIONS, seed: int = 0
) -> SimulationInput:
    """The study's calls with their random delays, drives and times on task."""
    if not 1 <= replications <= MAX_REPLICATIONS:
        raise EmsplanError(f"Replications must lie between 1 and {MAX_REPLICATIONS}.")
    if seed < 0:
        raise EmsplanError("The seed must be 0 or more.")
    return _kept_input(study, replications, (seed, int(purpose == "choose")))


def draw_input(study: Study, replications: int, seed: tuple[int, ...]) -> SimulationInput:
    """As `simulation_input`, for a study that is simulated once and need not be kept in memory."""
    calls, timing = study.calls, study.timing
    if len(calls) * replications > MAX_SIMULATED_CALLS:
        raise EmsplanError(
            f"{replications} replications of {len(calls):,} calls are more than the limit of "
            f"{MAX_SIMULATED_CALLS:,} simulated calls. Use at most "
            f"{MAX_SIMULATED_CALLS // len(calls)} replications, or a study of a shorter period."
        )
    scale, off_station_probability = timing.by_square(len(study.grid))
    steady, trip = timing.drive(study.road_seconds, scale)
    anytime = np.zeros_like(calls.hour)

    def drawn(stream: int, values: FloatArray) -> np.ndarray:
        row = calls.hour if values.ndim == 2 else anytime
        return draw(np.atleast_2d(values), row, replications=replications, seed=(*seed, stream))

    roving = np.full((replications, len(calls)), np.inf, dtype=np.float32)
    covered = np.zeros(roving.shape, dtype=bool)
    if off_station_probability.any():
        about = drawn(3, MIDPOINTS) < off_station_probability[calls.square]
        roving[about] = drawn(4, timing.off_station_response.values)[about]
    if timing.unexplained_backup:
        covered = drawn(5, MIDPOINTS) < timing.unexplained_backup
    delay, factor, task = map(
        drawn,
        range(3),
        (timing.pre_travel_values, timing.travel_factor_values, timing.service_time.values),
    )
    if timing.outlier_probability:  # the hold-up takes the place of the drive, whoever is sent
        held = np.random.default_rng((*seed, 6)).random(delay.shape) < timing.outlier_probability
        delay[held] += drawn(7, timing.outlier_delay.values)[held]
        roving[held] = 0
    reserve, holdup = np.zeros(delay.shape, np.float32), np.zeros(delay.shape, np.float32)
    if timing.load_dependence:
        reserve = drawn(8, 1 - np.sqrt(MIDPOINTS / timing.load_dependence))
        holdup = drawn(9, timing.outlier_delay.values)
    return SimulationInput(
        time=calls.time.astype(np.float64),
        square=calls.square,
        scored=calls.scored,
        stochastic_seconds=trip,
        deterministic_seconds=steady,
        draws=RandomDraws(delay, factor, task, roving, covered, reserve, holdup),
        threshold_seconds=float(study.standard.threshold_seconds),
        days=calls.days,
        queue=study.standard.overflow == "queue",
    )


_kept_input = lru_cache(maxsize=3)(draw_input)


def reach_probability(study: Study) -> FloatArray:
    """P(delay + drive <= threshold) from each site to each square, over all hours (p_ij).

    Like the models, it takes the ambulance to be free, and so knows no strain.
    """
    timing = study.timing
    scale, off_station_probability = timing.by_square(len(study.grid))
    delays = _all_day(study, timing.pre_travel_values).reshape(-1, _DELAY_STEPS).mean(axis=1)
    spare = study.standard.threshold_seconds - delays
    factors = _all_day(study, timing.travel_factor_values)
    step = factors[-1] / (_FACTOR_CELLS - 2)
    at_most = np.searchsorted(factors, (np.arange(_FACTOR_CELLS) + 0.5) * step) / len(factors)
    rovers, held = (
        np.searchsorted(each.values, spare, side="right") / len(MIDPOINTS)
        for each in (timing.off_station_response, timing.outlier_delay)
    )
    steady, trip = timing.drive(study.road_seconds, scale)
    usual = _in_time(steady, trip * step, spare, at_most, np.outer(off_station_probability, rovers))
    return np.asarray(usual + timing.outlier_probability * (held.mean() - usual))


def mean_response_seconds(study: Study) -> FloatArray:
    """Expected delay + drive from each site to each square."""
    timing = study.timing
    scale, off_station_probability = timing.by_square(len(study.grid))
    steady, trip = timing.drive(study.road_seconds, scale)
    drive = steady + trip * _all_day(study, timing.travel_factor_values).mean()
    if (
        off_station_probability.any()
    ):  # against the mean drive, which is close enough for service hours
        seconds = np.linspace(0, drive.max(), 500)
        saved = np.maximum(seconds[:, None] - timing.off_station_response.values, 0).mean(axis=1)
        drive -= off_station_probability * np.interp(drive, seconds, saved)
    drive += timing.outlier_probability * (timing.outlier_delay.mean - drive)
    return np.asarray(_all_day(study, timing.pre_travel_values).mean() + drive)


def _all_day(study: Study, by_hour: FloatArray) -> FloatArray:
    """Equally likely values for a scored call at an unknown hour."""
    calls_by_hour = np.bincount(study.calls.hour[study.calls.scored], minlength=24)
    weights = np.repeat(calls_by_hour, by_hour.shape[1])
    pooled = np.quantile(by_hour.ravel(), MIDPOINTS, weights=weights, method="inverted_cdf")
    return np.asarray(pooled)


@kernel
def _in_time(
    steady: FloatArray, cell: FloatArray, spare: FloatArray, at_most: FloatArray, roving: FloatArray
) -> FloatArray:
    """The mean, over the `spare` seconds, of the chance that the drive or a roving unit fits.

    `at_most` is the factor's distribution function, in steps that each cost `cell` seconds.
    """
    chance = np.empty(steady.shape)
    for site in range(len(steady)):
        for square in range(steady.shape[1]):
            per_second, late = 1 / max(cell[site, square], 1e-9), 0.0
            for n in range(len(spare)):
                room = (spare[n] - steady[site, square]) * per_second
                fits = at_most[int(min(room, len(at_most) - 1))] if room >= 0 else 0.0
                late += (1 - fits) * (1 - roving[square, n])
            chance[site, square] = 1 - late / len(spare)
    return chance
