"""Fitting the drive by maximum likelihood: first the whole city, then squares and hours."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import interpolate, optimize, special

from emsplan._util.arrays import FloatArray, IntArray
from emsplan.calibrate.likelihood import Drives, log_likelihood
from emsplan.study import Distribution, Timing
from emsplan.study.timing import Family

FAMILIES: tuple[Family, ...] = ("genlogistic", "lognormal", "loglogistic")
_MOST_FOR_THE_CITY = 20_000
_MOST_FOR_A_TRIAL = 5_000

# Each city-wide parameter's start, limits and typical size. Times are in seconds.
_PARAMETERS = {
    "start": (60.0, 0.0, 900.0, 100.0),
    "varying": (0.6, 0.01, 5.0, 0.5),
    "steady": (0.1, 0.0, 5.0, 0.5),
    "noise": (0.35, 0.03, 1.5, 0.3),
    "shape": (3.0, 0.3, 30.0, 10.0),
    "cover": (0.3, 0.0, 1.0, 1.0),
    "roving": (0.2, 0.0, 0.95, 0.5),
    "roving_mean": (220.0, 30.0, 900.0, 300.0),
    "roving_noise": (0.6, 0.1, 1.5, 1.0),
    "holdup": (0.02, 0.0, 0.15, 0.1),
    "strain": (0.05, 0.0, 1.0, 0.5),
    "holdup_mean": (900.0, 720.0, 1800.0, 2000.0),
}
_HOLDUP_NOISE = 0.6
# A mechanism stays only if the records call for it. Its first parameter switches it off at 0.
_MECHANISMS = (("roving", "roving_mean", "roving_noise"), ("cover",), ("holdup",), ("strain",))
_BEYOND_THE_PAPER = (
    "start",
    "steady",
    "holdup_mean",
    *(name for names in _MECHANISMS for name in names),
)
_SHIFTS = np.linspace(-1, 1, 13)


@dataclass(frozen=True, eq=False)
class _Fit:
    """City-wide `values`, of which `held` stay as they are, and each group's shift from them."""

    family: Family
    squares: int
    values: dict[str, float]
    held: frozenset[str] = frozenset()
    shifts: dict[str, FloatArray] = field(default_factory=dict)

    def timing(self, rest: Timing) -> Timing:
        values, none = self.values, np.zeros(self.squares)
        hourly = (np.exp(self.shifts.get(n, np.zeros(24))).tolist() for n in ("hour", "hour_noise"))
        pairs = list(zip(*hourly, strict=True))
        factors = {
            (mean, noise): Distribution(
                self.family, mean, mean * noise * values["noise"], values["shape"]
            )
            for mean, noise in set(pairs)
        }
        odds = special.logit(values["roving"]) + self.shifts.get("square_roving", none)
        rover, holdup = values["roving_mean"], values["holdup_mean"]
        return replace(
            rest,
            travel_factor_by_hour=tuple(factors[pair] for pair in pairs),
            fixed_travel_seconds=values["start"],
            stochastic_slope=values["varying"],
            deterministic_slope=values["steady"],
            square_scale=tuple(np.exp(self.shifts.get("square", none)).tolist()),
            unexplained_backup=values["cover"],
            off_station_probability=tuple(special.expit(odds).tolist()),
            off_station_response=Distribution("lognormal", rover, rover * values["roving_noise"]),
            outlier_probability=values["holdup"],
            load_dependence=values["strain"],
            outlier_delay=Distribution("lognormal", holdup, holdup * _HOLDUP_NOISE),
        )

    def log_likelihood(self, drives: Drives) -> FloatArray:
        return log_likelihood(self.timing(Timing()), drives, self.squares)

    def without(self, names: Collection[str]) -> "_Fit":
        off = {name: 0.0 for name in names if _PARAMETERS[name][1] == 0}
        return replace(self, values=self.values | off, held=self.held | set(names))


def fit_drives(drives: Drives, rest: Timing, squares: int, *, plain: bool = False) -> Timing:
    """`rest` with the drive fitted. `plain` keeps to the paper's road time × an hourly factor."""
    starts = {name: start for name, (start, *_) in _PARAMETERS.items()}
    city, few = drives.thinned(_MOST_FOR_THE_CITY), drives.thinned(_MOST_FOR_A_TRIAL)
    trials = []
    for family in FAMILIES:
        fit = _Fit(family, squares, starts).without(() if family == "genlogistic" else ["shape"])
        fit = _maximised(fit.without(_BEYOND_THE_PAPER) if plain else fit, few)
        # Differences between squares pass for noise, so a family is judged with them taken out.
        trials.append(fit if plain else _maximised(_by_square(fit, drives), few))
    fit = _maximised(max(trials, key=lambda fit: fit.log_likelihood(drives).sum()), city)
    if not plain:
        fit = _maximised(_by_square(fit, drives), city)
        for names in _MECHANISMS:
            simpler = _maximised(fit.without(names), city)
            gain = (fit.log_likelihood(city) - simpler.log_likelihood(city)).sum()
            if gain < len(names) * np.log(len(city)) / 2:  # Schwarz's criterion
                fit = simpler
    for name in ("hour", "hour_noise"):
        fit = _shifted(fit, drives, name, drives.hour, 24, widest=0.4)
    return fit.timing(rest)


def _maximised(fit: _Fit, drives: Drives) -> _Fit:
    """The best city-wide values, with the shifts as they are."""
    names = [name for name in _PARAMETERS if name not in fit.held]
    _, low, high, size = np.array([_PARAMETERS[name] for name in names]).T

    def at(point: FloatArray) -> _Fit:
        return replace(
            fit, values=fit.values | dict(zip(names, (point * size).tolist(), strict=True))
        )

    def misfit(point: FloatArray) -> float:
        return -float(at(point).log_likelihood(drives).mean())

    found = optimize.minimize(
        misfit,
        np.array([fit.values[name] for name in names]) / size,
        method="SLSQP",
        bounds=optimize.Bounds(low / size, high / size),
        options={"eps": 1e-4, "ftol": 2e-6, "maxiter": 60},
    )
    return at(found.x)


def _by_square(fit: _Fit, drives: Drives) -> _Fit:
    for name, widest in (("square", 0.7), ("square_roving", 5.0)):
        fit = _shifted(fit, drives, name, drives.square, fit.squares, widest=widest)
    return fit


def _shifted(
    fit: _Fit, drives: Drives, name: str, group: IntArray, groups: int, *, widest: float
) -> _Fit:
    """Give each group its own shift, as far as its drives show more than chance."""

    def evidence(shift: float) -> FloatArray:
        trial = replace(fit, shifts=fit.shifts | {name: np.full(groups, shift)})
        return np.bincount(group, trial.log_likelihood(drives), groups).astype(np.float64)

    return replace(fit, shifts=fit.shifts | {name: _shrunk(evidence, widest)})


def _shrunk(evidence: Callable[[float], FloatArray], widest: float) -> FloatArray:
    """Empirical Bayes: posterior means, under the normal prior that explains all groups best."""
    coarse = np.array([evidence(shift) for shift in widest * _SHIFTS])
    shifts = np.linspace(-widest, widest, 121)
    curves = interpolate.CubicSpline(widest * _SHIFTS, coarse)(shifts)
    spreads = widest * np.geomspace(0.005, 0.6, 25)
    priors = special.log_softmax(-0.5 * (shifts / spreads[:, None]) ** 2, axis=1)
    prior = max(priors, key=lambda prior: special.logsumexp(curves + prior[:, None], axis=0).sum())
    return np.asarray(shifts @ special.softmax(curves + prior[:, None], axis=0))
