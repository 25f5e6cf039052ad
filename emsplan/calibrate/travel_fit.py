"""Fitting the travel time model by maximum likelihood with interval-censored data.

City-wide parameters are estimated directly, and random effects of stations, squares and hours by
empirical Bayes.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from itertools import chain

import numpy as np
from scipy import interpolate, optimize, special

from emsplan._util.arrays import FloatArray, IntArray
from emsplan.calibrate.likelihood import Trips, log_likelihood
from emsplan.model import Distribution, Timing
from emsplan.model.distribution import Family
from emsplan.model.grid import Grid

FAMILIES: tuple[Family, ...] = ("genlogistic", "lognormal", "loglogistic")
_FIT_SAMPLE = 20_000
_TRIAL_SAMPLE = 5_000

# Each city-wide parameter's starting value, bounds and scale for the optimiser. Times are in
# seconds, and cv is a coefficient of variation.
_PARAMETERS = {
    "fixed": (60.0, 0.0, 900.0, 100.0),
    "offset": (20.0, 0.0, 300.0, 100.0),
    "stochastic": (0.6, 0.01, 5.0, 0.5),
    "deterministic": (0.1, 0.0, 5.0, 0.5),
    "factor_cv": (0.35, 0.03, 1.5, 0.3),
    "shape": (3.0, 0.3, 30.0, 10.0),
    "backup": (0.3, 0.0, 1.0, 1.0),
    "backup_fade": (1.0, 0.0, 2.0, 1.5),
    "off_station": (0.2, 0.0, 0.95, 0.5),
    "off_station_mean": (220.0, 30.0, 900.0, 300.0),
    "off_station_cv": (0.6, 0.1, 1.5, 1.0),
    "outlier": (0.02, 0.0, 0.15, 0.1),
    "load_dependence": (0.05, 0.0, 1.0, 0.5),
    "outlier_mean": (900.0, 720.0, 1800.0, 2000.0),
}
_DEFAULT = Timing()
_OUTLIER_CV = 0.6
_LONGEST_STATION_DELAY = 90.0
_TRAFFIC_BLOCK_SIDE = 3
_AT_A_BOUND = 1e-3  # of the parameter's range
# An optional term stays only if it lowers the BIC. Its first parameter switches it off at 0.
_OFF_STATION = ("off_station", "off_station_mean", "off_station_cv")
_BACKUP = ("backup", "backup_fade")
_OPTIONAL_TERMS = (_OFF_STATION, _BACKUP, ("outlier",), ("load_dependence",), ("backup_fade",))
_BEYOND_THE_PAPER = ("fixed", "offset", "deterministic", "outlier_mean", *chain(*_OPTIONAL_TERMS))


@dataclass(frozen=True, eq=False)
class _Fit:
    """City-wide parameter `values`, of which the `frozen` ones are not optimised.

    `effects` are by square or by hour, on the log scale (log-odds for the off-station response),
    or by station, in seconds. "backup_fade" is a multiple of `usual_free`.
    """

    family: Family
    squares: int
    values: dict[str, float]
    frozen: frozenset[str] = frozenset()
    effects: dict[str, FloatArray] = field(default_factory=dict)
    usual_free: float = 1.0

    @classmethod
    def of(cls, timing: Timing, squares: int) -> "_Fit":
        """A fitted timing's city-wide parameters. Those of terms that it lacks are frozen."""
        factors, off_station = timing.travel_factor_by_hour, timing.by_square(squares)[1]
        values = {
            "fixed": timing.fixed_travel_seconds,
            "offset": timing.offset_seconds,
            "stochastic": timing.stochastic_slope,
            "deterministic": timing.deterministic_slope,
            "factor_cv": np.median([each.sd / each.mean for each in factors]),
            "shape": factors[0].shape,
            "backup": timing.unexplained_backup,
            "backup_fade": bool(timing.backup_fade),
            "off_station": np.median(off_station),
            "off_station_mean": timing.off_station_response.mean,
            "off_station_cv": timing.off_station_response.sd / timing.off_station_response.mean,
            "outlier": timing.outlier_probability,
            "load_dependence": timing.load_dependence,
            "outlier_mean": timing.outlier_delay.mean,
        }
        absent = [name for names in _OPTIONAL_TERMS if not values[names[0]] for name in names]
        absent += ["shape"] * (factors[0].family != "genlogistic")
        absent += ["outlier_mean"] * (not values["outlier"] and not values["load_dependence"])
        absent += ["offset"] * (not values["offset"])
        absent += _BACKUP * timing.knows_origins
        absent += _BEYOND_THE_PAPER * timing.is_plain
        values = {name: float(value) for name, value in values.items()}
        return cls(factors[0].family, squares, values, frozenset(absent), {}, timing.backup_fade)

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
            offset_seconds=values["offset"],
            stochastic_slope=values["stochastic"],
            deterministic_slope=values["deterministic"],
            square_scale=tuple(np.exp(self.effects.get("square", none)).tolist()),
            traffic_scale=tuple(np.exp(self.effects.get("traffic", np.zeros(0))).tolist()),
            station_delay=tuple(self.effects.get("station", np.zeros(0)).tolist()),
            unexplained_backup=values["backup"],
            backup_fade=values["backup_fade"] * self.usual_free,
            off_station_probability=tuple(special.expit(log_odds).tolist()),
            off_station_response=Distribution("lognormal", off_mean, off_sd),
            outlier_probability=values["outlier"],
            load_dependence=values["load_dependence"],
            outlier_delay=Distribution("lognormal", outlier_mean, outlier_mean * _OUTLIER_CV),
        )

    def log_likelihood(self, trips: Trips) -> FloatArray:
        return log_likelihood(self.timing(_DEFAULT), trips, self.squares)

    def without(self, names: Collection[str]) -> "_Fit":
        """Freeze the named parameters, at 0 where their bounds allow it."""
        off = {name: 0.0 for name in names if _PARAMETERS[name][1] == 0}
        return replace(self, values=self.values | off, frozen=self.frozen | set(names))


def fit_travel(
    trips: Trips, base: Timing, grid: Grid, sites: int, *, plain: bool = False
) -> Timing:
    """`base` with travel time fitted. `plain` keeps to the paper's road time × hourly factor.

    Where `base` is on the station column, origins are known: there is no unexplained back-up to
    fit, and trips of many lengths reach each square. That tells a station's own delay from the
    traffic around it, and both are fitted.
    """
    squares, block = len(grid), grid.blocks(_TRAFFIC_BLOCK_SIDE)

    def with_local_effects(fit: _Fit) -> _Fit:
        if base.on_station_column:
            fit = _with_effects(
                fit, trips, "traffic", trips.square, squares, limit=0.7, pooled=block
            )
            fit = _with_effects(
                fit, trips, "station", trips.station, sites, limit=_LONGEST_STATION_DELAY
            )
        for name, limit in (("square", 0.7), ("square_odds", 5.0)):
            fit = _with_effects(fit, trips, name, trips.square, squares, limit=limit)
        return fit

    sample, few = trips.thinned(_FIT_SAMPLE), trips.thinned(_TRIAL_SAMPLE)
    absent = _BEYOND_THE_PAPER if plain else _BACKUP * base.knows_origins
    absent += _OFF_STATION * (base.has_first_responders is False)
    # Where origins are in doubt, the offset would soak up that doubt instead.
    by_units = base.movement and base.movement.from_unit_records and not base.posting
    absent += ("offset",) * (not by_units)
    if base.posting:  # the table and the curve by free ambulances stand for all three
        absent += (*_BACKUP, "load_dependence", *_OFF_STATION * (not base.has_first_responders))
    trials = []
    for family in FAMILIES:
        fit = _maximised(_start(family, squares, trips).without(absent), few)
        # Families are compared with the local effects in, which would otherwise pass for noise.
        trials.append(fit if plain else _maximised(with_local_effects(fit), few))
    fit = _maximised(max(trials, key=lambda fit: fit.log_likelihood(trips).sum()), sample)
    if not plain:
        fit = _maximised(with_local_effects(fit), sample)
        for names in _OPTIONAL_TERMS:
            if names[0] in fit.frozen:
                continue
            simpler = _maximised(fit.without(names), sample)
            gain = (fit.log_likelihood(sample) - simpler.log_likelihood(sample)).sum()
            if gain < len(names) * np.log(len(sample)) / 2:  # BIC
                fit = simpler
    for name in ("hour", "hour_cv"):
        fit = _with_effects(fit, trips, name, trips.hour, 24, limit=0.4)
    return fit.timing(base)


def with_effects_refitted(trips: Trips, timing: Timing, squares: int) -> Timing:
    """The timing with the effects of squares and hours fitted anew, given its pace.

    They are measured from the likeliest level, and average 0, so that they shift no total.
    """
    given = _Fit.of(timing, squares)

    def at(level: float) -> _Fit:
        terms = {
            name: level * given.values[name] for name in ("fixed", "stochastic", "deterministic")
        }
        return replace(given, values=given.values | terms)

    fit = max(map(at, np.linspace(0.8, 1.2, 17)), key=lambda fit: fit.log_likelihood(trips).sum())
    fit = _with_effects(fit, trips, "square", trips.square, squares, limit=0.7)
    effects = _with_effects(fit, trips, "hour", trips.hour, 24, limit=0.4).effects
    centred = {name: each - each[getattr(trips, name)].mean() for name, each in effects.items()}
    return replace(given, effects=centred).timing(timing)


def refit_travel(trips: Trips, timing: Timing, squares: int) -> Timing:
    """The city-wide parameters of a fitted timing, fitted to other trips, with no random effects.

    Unexplained back-up is free even if model selection dropped it, as that choice is uncertain too.
    """
    fit = _Fit.of(timing, squares)
    if not (timing.is_plain or timing.knows_origins):
        fit = replace(fit, frozen=fit.frozen - {"backup"})
    known = replace(fit, values=fit.values | {"backup": 0.0}) if timing.knows_origins else fit
    refit = _maximised(known, trips.thinned(_FIT_SAMPLE // 2)).timing(timing)
    return (
        replace(refit, unexplained_backup=timing.unexplained_backup)
        if timing.knows_origins
        else refit
    )


def explains_better(named: Trips, replayed: Trips, squares: int) -> bool:
    """Whether trips are likelier from the named stations than from a replay's, by Vuong's test.

    The named stations have to do without unexplained back-up, which would excuse any wrong name.
    """
    start = _start("loglogistic", squares, replayed).without(["offset"])
    first, second = (
        _maximised(fit, trips.thinned(_TRIAL_SAMPLE)).log_likelihood(trips)
        for fit, trips in ((start.without(_BACKUP), named), (start, replayed))
    )
    gain = first - second
    return bool(gain.mean() > 2 * gain.std() / np.sqrt(len(gain)))


def parameters_at_a_bound(timing: Timing, squares: int) -> tuple[str, ...]:
    """The fitted parameters that ended on a bound. At 0 a term is merely absent."""
    if "travel" not in timing.fitted:
        return ()
    fit = _Fit.of(timing, squares)
    return tuple(
        name
        for name, (_, low, high, _) in _PARAMETERS.items()
        if name not in fit.frozen | {"backup_fade"}
        and any(
            abs(fit.values[name] - bound) < _AT_A_BOUND * (high - low)
            for bound in (low, high)
            if bound
        )
    )


def _start(family: Family, squares: int, trips: Trips) -> _Fit:
    starts = {name: start for name, (start, *_) in _PARAMETERS.items()}
    fit = _Fit(family, squares, starts, usual_free=max(float(trips.free.mean()), 1.0))
    return fit.without(() if family == "genlogistic" else ["shape"])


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


def _with_effects(
    fit: _Fit,
    trips: Trips,
    name: str,
    group: IntArray,
    groups: int,
    *,
    limit: float,
    pooled: IntArray | None = None,
) -> _Fit:
    """Estimate the random effect `name`, within ± `limit`, for each group of trips.

    Groups with the same number in `pooled` share one effect.
    """
    pool = np.arange(groups) if pooled is None else pooled

    def by_pool(effect: float) -> FloatArray:
        trial = replace(fit, effects=fit.effects | {name: np.full(groups, effect)})
        sums = np.bincount(pool[group], trial.log_likelihood(trips), pool.max() + 1)
        return sums.astype(np.float64)

    return replace(fit, effects=fit.effects | {name: _posterior_means(by_pool, limit)[pool]})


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
