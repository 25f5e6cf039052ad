"""How long each step of a call takes."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np
from scipy import special

from emsplan.arrays import FloatArray

OUTCOMES = 1024
"""A distribution is this many equally likely values. Models and simulator read the same ones."""

MIDPOINTS = (np.arange(OUTCOMES) + 0.5) / OUTCOMES
_NORMAL, _LOGISTIC = special.ndtri(MIDPOINTS), special.logit(MIDPOINTS)
_LEAST_SHARE_OF_MEAN = 0.05

Family = Literal["lognormal", "genlogistic", "loglogistic", "recorded"]


@dataclass(frozen=True)
class Distribution:
    """A positive random quantity.

    `shape` skews the generalised logistic, to the right above 1. The family "recorded" has the
    form of `sample`, which is sorted, stretched to `mean`.
    """

    family: Family
    mean: float
    sd: float
    shape: float = 1.0
    sample: tuple[float, ...] = ()

    @cached_property
    def values(self) -> FloatArray:
        """`OUTCOMES` equally likely values, in rising order, with exactly the stated mean."""
        if self.sd == 0 or self.mean == 0:
            return np.full(OUTCOMES, float(self.mean))
        spread = (self.sd / self.mean) ** 2
        if self.family == "recorded":
            values = np.array(self.sample)[(MIDPOINTS * len(self.sample)).astype(np.int64)]
        elif self.family == "lognormal":
            values = np.exp(np.sqrt(np.log1p(spread)) * _NORMAL)
        elif self.family == "loglogistic":
            angles = np.linspace(1e-4, 1.5, 500)  # 1 + spread = tan(angle) / angle
            values = np.exp(
                np.interp(1 + spread, np.tan(angles) / angles, angles) / np.pi * _LOGISTIC
            )
        else:
            plain = special.logit(MIDPOINTS ** (1 / self.shape))
            values = self.mean + self.sd * (plain - plain.mean()) / plain.std()
            values = np.maximum(values, _LEAST_SHARE_OF_MEAN * self.mean)
        return np.asarray(values * self.mean / values.mean())

    def times(self, by: float) -> "Distribution":
        """The same form, `by` times as long."""
        return replace(self, mean=self.mean * by, sd=self.sd * by)


# Grot et al. give the factor's mean and spread. The skew and the delay's spread are assumptions.
PAPER_DELAY = Distribution("lognormal", mean=60.0, sd=20.0)
PAPER_FACTOR = Distribution("genlogistic", mean=0.957, sd=0.3707, shape=3.0)
PAPER_SERVICE_SECONDS = 3925.0
PAPER_TRAVEL_SECONDS = 425.0
PAPER_TASK = Distribution(
    "lognormal", mean=PAPER_SERVICE_SECONDS - PAPER_TRAVEL_SECONDS - PAPER_DELAY.mean, sd=0.0
)


@dataclass(frozen=True)
class Timing:
    """Response = delay + drive, and the ambulance is free `task` later. Defaults are the paper's.

    The drive from a station with road time r to square j takes

        square_scale[j] × (steady_slope × r + (start_seconds + varying_slope × r) × factor).

    Two things can shorten it. With the chance `local_cover`, a call whose nearest station has no
    ambulance free is still reached as if from there, by a first responder or a crew that moved
    up. With the chance `roving_chance`[j], a unit that is not at a listed station needs only
    `roving`, and stops the clock if that is sooner.

    One thing overrides all this: with the chance `holdup_chance` the drive takes `holdup` from
    anywhere, as when a crew waits for the police or stamps late. A stretched service has further
    hold-ups, with the chance `strain` × the square of the share of the fleet that is out.

    An empty `square_scale` is 1 everywhere, and an empty `roving_chance` 0. `fitted` names the
    parts that come from the records: "delay", "drive" and "task".
    """

    delay: Distribution = PAPER_DELAY
    delay_scale_by_hour: tuple[float, ...] = (1.0,) * 24
    factor_by_hour: tuple[Distribution, ...] = (PAPER_FACTOR,) * 24
    task: Distribution = PAPER_TASK
    start_seconds: float = 0.0
    varying_slope: float = 1.0
    steady_slope: float = 0.0
    square_scale: tuple[float, ...] = ()
    local_cover: float = 0.0
    roving_chance: tuple[float, ...] = ()
    roving: Distribution = PAPER_DELAY
    holdup_chance: float = 0.0
    strain: float = 0.0
    holdup: Distribution = PAPER_DELAY
    fitted: tuple[str, ...] = ()

    def drive(self, road_seconds: FloatArray, scale: FloatArray) -> tuple[FloatArray, FloatArray]:
        """A drive's steady seconds, and the seconds that the factor multiplies."""
        varying = self.start_seconds + self.varying_slope * road_seconds
        return scale * self.steady_slope * road_seconds, scale * varying

    def by_square(self, squares: int) -> tuple[FloatArray, FloatArray]:
        """`square_scale` and `roving_chance` in full."""
        scale, chance = (
            self.square_scale or (1.0,) * squares,
            self.roving_chance or (0.0,) * squares,
        )
        return np.array(scale), np.array(chance)

    @property
    def delays(self) -> FloatArray:
        """The delay's values, with a row for each hour."""
        return np.outer(self.delay_scale_by_hour, self.delay.values)

    @property
    def factors(self) -> FloatArray:
        """The travel factor's values, with a row for each hour."""
        return np.array([factor.values for factor in self.factor_by_hour])
