"""How long each step of a call takes."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np
from scipy import special

from emsplan._util.arrays import FloatArray

QUANTILES = 1024
"""A distribution is this many equally likely values. Models and simulator read the same ones."""

MIDPOINTS = (np.arange(QUANTILES) + 0.5) / QUANTILES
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
        """`QUANTILES` equally likely values, in rising order, with exactly the stated mean."""
        if self.sd == 0 or self.mean == 0:
            return np.full(QUANTILES, float(self.mean))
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
PAPER_PRE_TRAVEL = Distribution("lognormal", mean=60.0, sd=20.0)
PAPER_TRAVEL_FACTOR = Distribution("genlogistic", mean=0.957, sd=0.3707, shape=3.0)
PAPER_SERVICE_SECONDS = 3925.0
PAPER_TRAVEL_SECONDS = 425.0
PAPER_SERVICE_TIME = Distribution(
    "lognormal", mean=PAPER_SERVICE_SECONDS - PAPER_TRAVEL_SECONDS - PAPER_PRE_TRAVEL.mean, sd=0.0
)


@dataclass(frozen=True)
class Timing:
    """Response = delay + drive, and the ambulance is free `task` later. Defaults are the paper's.

    The drive from a station with road time r to square j takes

        square_scale[j] × (deterministic_slope × r + (fixed_travel_seconds + stochastic_slope × r) × factor).

    Two things can shorten it. With the chance `unexplained_backup`, a call whose nearest station has no
    ambulance free is still reached as if from there, by a first responder or a crew that moved
    up. With the chance `off_station_probability`[j], a unit that is not at a listed station needs only
    `roving`, and stops the clock if that is sooner.

    One thing overrides all this: with the chance `outlier_probability` the drive takes `holdup` from
    anywhere, as when a crew waits for the police or stamps late. A stretched service has further
    hold-ups, with the chance `strain` × the square of the share of the fleet that is out.

    An empty `square_scale` is 1 everywhere, and an empty `off_station_probability` 0. `fitted` names the
    parts that come from the records: "pre_travel", "travel" and "service".
    """

    pre_travel_delay: Distribution = PAPER_PRE_TRAVEL
    pre_travel_scale_by_hour: tuple[float, ...] = (1.0,) * 24
    travel_factor_by_hour: tuple[Distribution, ...] = (PAPER_TRAVEL_FACTOR,) * 24
    service_time: Distribution = PAPER_SERVICE_TIME
    fixed_travel_seconds: float = 0.0
    stochastic_slope: float = 1.0
    deterministic_slope: float = 0.0
    square_scale: tuple[float, ...] = ()
    unexplained_backup: float = 0.0
    off_station_probability: tuple[float, ...] = ()
    off_station_response: Distribution = PAPER_PRE_TRAVEL
    outlier_probability: float = 0.0
    load_dependence: float = 0.0
    outlier_delay: Distribution = PAPER_PRE_TRAVEL
    fitted: tuple[str, ...] = ()

    def drive(self, road_seconds: FloatArray, scale: FloatArray) -> tuple[FloatArray, FloatArray]:
        """A drive's steady seconds, and the seconds that the factor multiplies."""
        varying = self.fixed_travel_seconds + self.stochastic_slope * road_seconds
        return scale * self.deterministic_slope * road_seconds, scale * varying

    def by_square(self, squares: int) -> tuple[FloatArray, FloatArray]:
        """`square_scale` and `off_station_probability` in full."""
        scale, chance = (
            self.square_scale or (1.0,) * squares,
            self.off_station_probability or (0.0,) * squares,
        )
        return np.array(scale), np.array(chance)

    @property
    def pre_travel_values(self) -> FloatArray:
        """The delay's values, with a row for each hour."""
        return np.outer(self.pre_travel_scale_by_hour, self.pre_travel_delay.values)

    @property
    def travel_factor_values(self) -> FloatArray:
        """The travel factor's values, with a row for each hour."""
        return np.array([factor.values for factor in self.travel_factor_by_hour])
