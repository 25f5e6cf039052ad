"""Fitting the travel time model by maximum likelihood with interval-censored data.

City-wide parameters are estimated directly, and random effects of squares and hours by empirical
Bayes.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from itertools import chain

import numpy as np
from scipy import interpolate, optimize, special

from emsplan._util.arrays import FloatArray, IntArray
from emsplan.calibrate.likelihood import Trips, log_likelihood
from emsplan.study import Distribution, Timing
from emsplan.study.timing import Family

FAMILIES: tuple[Family, ...] = ("genlogistic", "lognormal", "loglogistic")
_FIT_SAMPLE = 20_000
_TRIAL_SAMPLE = 5_000

# Each city-wide parameter's starting value, bounds and scale for the optimiser. Times are in
# seconds, and cv is a coefficient of variation.
_PARAMETERS = {
    "fixed": (60.0, 0.0, 900.0, 100.0),
    "stochastic": (0.6, 0.01, 5.0, 0.5),
    "deterministic": (0.1, 0.0, 5.0, 0.5),
    "factor_cv": (0.35, 0.03, 1.5, 0.3),
    "shape": (3.0, 0.3, 30.0, 10.0),
    "backup": (0.3, 0.0, 1.0, 1.0),
    "off_station": (0.2, 0.0, 0.95, 0.5),
    "off_station_mean": (220.0, 30.0, 900.0, 300.0),
    "off_station_cv": (0.6, 0.1, 1.5, 1.0),
    "outlier": (0.02, 0.0, 0.15, 0.1),
    "load_dependence": (0.05, 0.0, 1.0, 0.5),
    "outlier_mean": (900.0, 720.0, 1800.0, 2000.0),
}
_OUTLIER_CV = 0.6
# An optional term stays only if it lowers the BIC. Its first parameter switches it off at 0.
_OFF_STATION = ("off_station", "off_station_mean", "off_station_cv")
_OPTIONAL_TERMS = (_OFF_STATION, ("backup",), ("outlier",), ("load_dependence",))
_BEYOND_THE_PAPER = ("fixed", "deterministic", "outlier_mean", *chain(*_OPTIONAL_TERMS))


@dataclass(frozen=True, eq=False)
class _Fit:
    """City-wide parameter `values`, of which the `frozen` ones are not optimised.

    `effects` are by square or by hour, on the log scale (log-odds for the off-station response).
    """

    family: Family
    squares: int
    values: dict[str, float]
    frozen: frozenset[str] = frozenset()
    effects: dict[str, FloatArray] = field(default_factory=dict)

    def timing(self, base: Timing) -> Timing:
        values, none = self.values, np.zeros(self.squares)
        hourly = (np.exp(self.effects.get(n, np.zeros(24))).tolist() for n in ("hour", "hour_cv"))
        pairs = list(zip(*hourly, strict=True))
        factors = {
            (mean, cv): Distribution(
                self.family, mean, mean * cv * values["factor_cv"], values["shape"]
            )
            for mean, cv in set(pairs)
        }
        log_odds = special.logit(values["off_station"]) + self.effects.get("square_odds", none)
        off_mean, outlier_mean = values["off_station_mean"], values["outlier_mean"]
        off_sd = off_mean * values["off_station_cv"]
        return replace(
            base,
            travel_factor_by_hour=tuple(factors[pair] for pair in pairs),
            fixed_travel_seconds=values["fixed"],
            stochastic_slope=values["stochastic"],
            deterministic_slope=values["deterministic"],
            square_scale=tuple(np.exp(self.effects.get("square", none)).tolist()),
            unexplained_backup=values["backup"],
            off_station_probability=tuple(special.expit(log_odds).tolist()),
            off_station_response=Distribution("lognormal", off_mean, off_sd),
            outlier_probability=values["outlier"],
            load_dependence=values["load_dependence"],
            outlier_delay=Distribution("lognormal", outlier_mean, outlier_mean * _OUTLIER_CV),
        )

    def log_likelihood(self, trips: Trips) -> FloatArray:
        return log_likelihood(self.timing(Timing()), trips, self.squares)

    def without(self, names: Collection[str]) -> "_Fit":
        """Freeze the named parameters, at 0 where their bounds allow it."""
        off = {name: 0.0 for name in names if _PARAMETERS[name][1] == 0}
        return replace(self, values=self.values | off, frozen=self.frozen | set(names))


def fit_travel(trips: Trips, base: Timing, squares: int, *, plain: bool = False) -> Timing:
    """`base` with travel time fitted. `plain` keeps to the paper's road time × hourly factor."""
    starts = {name: start for name, (start, *_) in _PARAMETERS.items()}
    sample, few = trips.thinned(_FIT_SAMPLE), trips.thinned(_TRIAL_SAMPLE)
    trials = []
    for family in FAMILIES:
        fit = _Fit(family, squares, starts).without(() if family == "genlogistic" else ["shape"])
        fit = _maximised(fit.without(_BEYOND_THE_PAPER) if plain else fit, few)
        # Families are compared with the squares' effects in, which would otherwise pass for noise.
        trials.append(fit if plain else _maximised(_with_square_effects(fit, trips), few))
    fit = _maximised(max(trials, key=lambda fit: fit.log_likelihood(trips).sum()), sample)
    if not plain:
        fit = _maximised(_with_square_effects(fit, trips), sample)
        for names in _OPTIONAL_TERMS:
            simpler = _maximised(fit.without(names), sample)
            gain = (fit.log_likelihood(sample) - simpler.log_likelihood(sample)).sum()
            if gain < len(names) * np.log(len(sample)) / 2:  # BIC
                fit = simpler
    for name in ("hour", "hour_cv"):
        fit = _with_effects(fit, trips, name, trips.hour, 24, limit=0.4)
    return fit.timing(base)


def _maximised(fit: _Fit, trips: Trips) -> _Fit:
    """Maximise the likelihood over the city-wide parameters (SLSQP), given the effects."""
    names = [name for name in _PARAMETERS if name not in fit.frozen]
    _, low, high, size = np.array([_PARAMETERS[name] for name in names]).T

    def at(point: FloatArray) -> _Fit:
        values = dict(zip(names, (point * size).tolist(), strict=True))
        return replace(fit, values=fit.values | values)

    def loss(point: FloatArray) -> float:
        return -float(at(point).log_likelihood(trips).mean())

    found = optimize.minimize(
        loss,
        np.array([fit.values[name] for name in names]) / size,
        method="SLSQP",
        bounds=optimize.Bounds(low / size, high / size),
        options={"eps": 1e-4, "ftol": 2e-6, "maxiter": 60},
    )
    return at(found.x)


def _with_square_effects(fit: _Fit, trips: Trips) -> _Fit:
    for name, limit in (("square", 0.7), ("square_odds", 5.0)):
        fit = _with_effects(fit, trips, name, trips.square, fit.squares, limit=limit)
    return fit


def _with_effects(
    fit: _Fit, trips: Trips, name: str, group: IntArray, groups: int, *, limit: float
) -> _Fit:
    """Estimate the random effect `name`, within ± `limit`, for each group of trips."""

    def by_group(effect: float) -> FloatArray:
        trial = replace(fit, effects=fit.effects | {name: np.full(groups, effect)})
        return np.bincount(group, trial.log_likelihood(trips), groups).astype(np.float64)

    return replace(fit, effects=fit.effects | {name: _posterior_means(by_group, limit)})


def _posterior_means(log_likelihoods: Callable[[float], FloatArray], limit: float) -> FloatArray:
    """Empirical Bayes estimates of the groups' effects, shape (groups,).

    `log_likelihoods` gives each group's log-likelihood at one effect. The prior is normal with
    mean 0, and with the variance that maximises the marginal likelihood.
    """
    knots, effects = limit * np.linspace(-1, 1, 13), np.linspace(-limit, limit, 121)
    coarse = np.array([log_likelihoods(knot) for knot in knots])
    curves = interpolate.CubicSpline(knots, coarse)(effects)
    prior_sds = limit * np.geomspace(0.005, 0.6, 25)
    priors = special.log_softmax(-0.5 * (effects / prior_sds[:, None]) ** 2, axis=1)
    prior = max(priors, key=lambda prior: special.logsumexp(curves + prior[:, None], axis=0).sum())
    return np.asarray(effects @ special.softmax(curves + prior[:, None], axis=0))
