"""A study's response-time model, sampled for the simulator and integrated for the models."""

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
_QUANTILES_A_GROUP = 16
_CDF_STEPS = 4096

Purpose = Literal["report", "choose"]
"""Plans are chosen on one set of draws and reported on another, to avoid selection bias."""


def simulation_input(
    study: Study, *, purpose: Purpose = "report", replications: int = REPLICATIONS, seed: int = 0
) -> SimulationInput:
    """The study's calls with their common random numbers. The last three inputs are cached."""
    if not 1 <= replications <= MAX_REPLICATIONS:
        raise EmsplanError(f"Replications must lie between 1 and {MAX_REPLICATIONS}.")
    if seed < 0:
        raise EmsplanError("The seed must be 0 or more.")
    return _cached_input(study, replications, (seed, int(purpose == "choose")))


def draw_input(study: Study, replications: int, seed: tuple[int, ...]) -> SimulationInput:
    """As `simulation_input`, but not cached.

    Each random input has its own numbered stream, so switching one off leaves the others unchanged.
    """
    calls, timing = study.calls, study.timing
    if len(calls) * replications > MAX_SIMULATED_CALLS:
        raise EmsplanError(
            f"{replications} replications of {len(calls):,} calls are more than the limit of "
            f"{MAX_SIMULATED_CALLS:,} simulated calls. Use at most "
            f"{MAX_SIMULATED_CALLS // len(calls)} replications, or a study of a shorter period."
        )
    scale, off_station_probability = timing.by_square(len(study.grid))
    deterministic, stochastic = timing.travel_terms(study.road_seconds, scale)
    first_row = np.zeros_like(calls.hour)

    def drawn(stream: int, values: FloatArray) -> np.ndarray:
        row = calls.hour if values.ndim == 2 else first_row
        return draw(np.atleast_2d(values), row, replications=replications, seed=(*seed, stream))

    shape = (replications, len(calls))
    off_station, backed_up = np.full(shape, np.inf, np.float32), np.zeros(shape, bool)
    if off_station_probability.any():
        nearby = drawn(3, MIDPOINTS) < off_station_probability[calls.square]
        off_station[nearby] = drawn(4, timing.off_station_response.values)[nearby]
    if timing.unexplained_backup:
        backed_up = drawn(5, MIDPOINTS) < timing.unexplained_backup
    pre_travel, factor = drawn(0, timing.pre_travel_values), drawn(1, timing.travel_factor_values)
    service = drawn(2, timing.service_time.values)
    if timing.outlier_probability:  # an outlier delay replaces the travel time, whoever is sent
        delayed = np.random.default_rng((*seed, 6)).random(shape) < timing.outlier_probability
        pre_travel[delayed] += drawn(7, timing.outlier_delay.values)[delayed]
        off_station[delayed] = 0
    threshold, outlier = np.zeros(shape, np.float32), np.zeros(shape, np.float32)
    if timing.load_dependence:  # P(idle share < threshold) = load_dependence × (1 − idle share)²
        threshold = drawn(8, 1 - np.sqrt(MIDPOINTS / timing.load_dependence))
        outlier = drawn(9, timing.outlier_delay.values)
    return SimulationInput(
        time=calls.time.astype(np.float64),
        square=calls.square,
        scored=calls.scored,
        stochastic_seconds=stochastic,
        deterministic_seconds=deterministic,
        draws=RandomDraws(pre_travel, factor, service, off_station, backed_up, threshold, outlier),
        threshold_seconds=float(study.standard.threshold_seconds),
        days=calls.days,
        queue=study.standard.overflow == "queue",
    )


_cached_input = lru_cache(maxsize=3)(draw_input)


def reach_probability(study: Study) -> FloatArray:
    """p_ij = P(response time <= limit), shape (sites, squares), pooled over the hours of the day.

    It is conditional on an idle ambulance at the site, so it has neither unexplained back-up nor
    load-dependent delay.
    """
    timing = study.timing
    scale, off_station_probability = timing.by_square(len(study.grid))
    pre_travel = _pooled(study, timing.pre_travel_values).reshape(-1, _QUANTILES_A_GROUP)
    slack = study.standard.threshold_seconds - pre_travel.mean(axis=1)
    factors = _pooled(study, timing.travel_factor_values)
    step = factors[-1] / (_CDF_STEPS - 2)
    cdf = np.searchsorted(factors, (np.arange(_CDF_STEPS) + 0.5) * step) / len(factors)
    off_station_cdf, outlier_cdf = (
        np.searchsorted(each.values, slack, side="right") / len(MIDPOINTS)
        for each in (timing.off_station_response, timing.outlier_delay)
    )
    deterministic, stochastic = timing.travel_terms(study.road_seconds, scale)
    off_station = np.outer(off_station_probability, off_station_cdf)
    usual = _reach_probability(deterministic, stochastic * step, slack, cdf, off_station)
    return np.asarray(usual + timing.outlier_probability * (outlier_cdf.mean() - usual))


def mean_response_seconds(study: Study) -> FloatArray:
    """The expected response time of an idle ambulance, shape (sites, squares)."""
    timing = study.timing
    scale, off_station_probability = timing.by_square(len(study.grid))
    deterministic, stochastic = timing.travel_terms(study.road_seconds, scale)
    travel = deterministic + stochastic * _pooled(study, timing.travel_factor_values).mean()
    if off_station_probability.any():  # taken at the mean travel time, an approximation
        seconds = np.linspace(0, travel.max(), 500)
        saved = np.maximum(seconds[:, None] - timing.off_station_response.values, 0).mean(axis=1)
        travel -= off_station_probability * np.interp(travel, seconds, saved)
    travel += timing.outlier_probability * (timing.outlier_delay.mean - travel)
    return np.asarray(_pooled(study, timing.pre_travel_values).mean() + travel)


def _pooled(study: Study, by_hour: FloatArray) -> FloatArray:
    """Quantiles of the mixture of `by_hour`, shape (24, quantiles), weighted by scored calls."""
    calls_by_hour = np.bincount(study.calls.hour[study.calls.scored], minlength=24)
    weights = np.repeat(calls_by_hour, by_hour.shape[1])
    return np.quantile(by_hour.ravel(), MIDPOINTS, weights=weights, method="inverted_cdf")


@kernel
def _reach_probability(
    deterministic: FloatArray,
    step: FloatArray,
    slack: FloatArray,
    cdf: FloatArray,
    off_station: FloatArray,
) -> FloatArray:
    """P(the ambulance or an off-station unit arrives within the slack), averaged over `slack`.

    `slack` holds equally likely values of the limit less the pre-travel delay, in seconds. `cdf`
    tabulates the travel factor, and one of its entries is worth `step` seconds, shape
    (sites, squares). `off_station` is P(such a unit is in time), shape (squares, slacks).
    """
    probability = np.empty(deterministic.shape)
    for site in range(len(deterministic)):
        for square in range(deterministic.shape[1]):
            per_second, late = 1 / max(step[site, square], 1e-9), 0.0
            for n in range(len(slack)):
                at = (slack[n] - deterministic[site, square]) * per_second
                in_time = cdf[int(min(at, len(cdf) - 1))] if at >= 0 else 0.0
                late += (1 - in_time) * (1 - off_station[square, n])
            probability[site, square] = 1 - late / len(slack)
    return probability
