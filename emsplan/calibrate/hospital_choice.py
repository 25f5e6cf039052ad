"""The gravity model of the choice of hospital: from the names, or else from the transport times."""

from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from emsplan._util.arrays import FloatArray, IntArray

_SAMPLE = 3000
_LEAST_SPREAD = 0.05
_SD_OF_LOG_WEIGHT = 1.0  # the prior's, as transport times tell little about a single hospital
_WRONG_STAMPS = 0.002  # their density in log time: a fiftieth of all, from a second to hours
_STARTING_SCALES_MINUTES = (1.5, 6.0)
_TO_THE_NEAREST_SECONDS = 1.0


class Choice(NamedTuple):
    """`Movement.hospital_weight` and `Movement.hospital_choice_seconds`."""

    weight: FloatArray
    scale_seconds: float = _TO_THE_NEAREST_SECONDS

    @property
    def is_uncertain(self) -> bool:
        """Whether patients may go past the nearest hospital."""
        return self.scale_seconds > _TO_THE_NEAREST_SECONDS


def choice_from_names(road: FloatArray, square: IntArray, hospital: IntArray) -> Choice:
    """`road` has shape (squares, hospitals). A hospital that no record names takes nobody."""
    used, weight = np.unique(hospital), np.zeros(road.shape[1])
    count = np.zeros((len(road), len(used)))
    np.add.at(count, (square, np.searchsorted(used, hospital)), 1)
    weight[used], scale_seconds = _multinomial_logit(road[:, used] / 60, count)
    return Choice(weight, scale_seconds)


def choice_from_times(
    road: FloatArray, square: IntArray, seconds: FloatArray
) -> tuple[Choice, float]:
    """The choice of hospital, and the fixed seconds of a transport, where no hospital is named.

    `road` has shape (squares, hospitals). A trip's time is a mixture over the hospitals, each
    log-logistic about a fixed part plus a multiple of the road time. A share of patients goes to
    the nearest, and the rest by a gravity model. All that is fitted together by maximum likelihood,
    and the trips' likely hospitals then stand in for names. Everyone goes to the nearest unless
    the BIC says no.
    """
    step = -(-len(seconds) // _SAMPLE)
    squares, row = np.unique(square[::step], return_inverse=True)
    road, minutes, hospitals = road[squares] / 60, seconds[::step] / 60, road.shape[1]

    def fitted(options: FloatArray, scale_minutes: float) -> optimize.OptimizeResult:
        start = np.array([1.0, 1.0, 0.2, 0.2, np.log(scale_minutes), *[0.0] * options.shape[1]])
        bounds = [(0.05, 30.0), (0.2, 6.0), (_LEAST_SPREAD, 2.0), (0.0, 0.99), (-2.0, 5.0)]
        bounds += [(-10.0, 10.0)] * options.shape[1]
        return optimize.minimize(_loss, start, (options[row], minutes), jac=True, bounds=bounds)

    nearest = fitted(road.min(axis=1, keepdims=True), 1.0)
    best = min((fitted(road, each) for each in _STARTING_SCALES_MINUTES), key=lambda r: r.fun)
    if 2 * len(minutes) * (nearest.fun - best.fun) <= (hospitals + 1) * np.log(len(minutes)):
        return Choice(np.ones(hospitals)), 60 * float(nearest.x[0])
    mixture, count = _Mixture(best.x, road[row], minutes), np.zeros_like(road)
    np.add.at(count, row, mixture.share * mixture.relative)
    return _multinomial_logit(road, count), 60 * float(best.x[0])


def _multinomial_logit(minutes: FloatArray, count: FloatArray) -> Choice:
    """The likeliest gravity model for the road time and the patients, by square and hospital."""

    def loss(point: FloatArray) -> float:
        shares = special.log_softmax(point[1:] - point[0] * minutes, axis=1)
        return float((0.01 * point[1:] @ point[1:] - (count * shares).sum()) / count.sum())

    bounds = [(0.01, 10.0)] + [(-20.0, 20.0)] * count.shape[1]
    found = optimize.minimize(loss, np.append(0.3, np.zeros(count.shape[1])), bounds=bounds).x
    return Choice(np.exp(found[1:] - found[1:].max()), float(60 / found[0]))


class _Mixture:
    """The terms of the likelihood, by trip and hospital.

    `point` has the fixed part, the slope, the spread, the share that goes to the nearest, and the
    logarithms of the gravity model's scale and weights. `relative` is a time's density at one
    hospital, over its `density` at any.
    """

    def __init__(self, point: FloatArray, road: FloatArray, minutes: FloatArray) -> None:
        fixed, slope, spread, to_nearest, log_scale = point[:5]
        self.median, self.cost = fixed + slope * road, road * np.exp(-log_scale)
        self.off = np.log(minutes[:, None] / self.median) / spread
        self.nearest = np.eye(road.shape[1])[road.argmin(axis=1)]
        self.gravity = special.softmax(point[5:] - self.cost, axis=1)
        self.share = to_nearest * self.nearest + (1 - to_nearest) * self.gravity
        at_each = (1 - np.tanh(self.off / 2) ** 2) / (4 * spread)
        self.density = (self.share * at_each).sum(axis=1, keepdims=True) + _WRONG_STAMPS
        self.relative = at_each / self.density


def _loss(point: FloatArray, road: FloatArray, minutes: FloatArray) -> tuple[float, FloatArray]:
    """The negative log-posterior of a `_Mixture` for each trip, and its gradient."""
    terms, spread, log_weight = _Mixture(point, road, minutes), point[2], point[5:]
    posterior, chosen = (
        terms.share * terms.relative,
        (1 - point[3]) * terms.gravity * terms.relative,
    )
    pull = posterior * np.tanh(terms.off / 2) / spread
    surplus = chosen - terms.gravity * chosen.sum(axis=1, keepdims=True)
    prior = log_weight / _SD_OF_LOG_WEIGHT**2
    gradient = (
        np.sum(pull / terms.median),
        np.sum(pull / terms.median * road),
        np.sum(pull * terms.off) - posterior.sum() / spread,
        np.sum((terms.nearest - terms.gravity) * terms.relative),
        np.sum(surplus * terms.cost),
        *(surplus.sum(axis=0) - prior),
    )
    loss = prior @ log_weight / 2 - np.log(terms.density).sum()
    return float(loss) / len(minutes), -np.array(gradient) / len(minutes)
