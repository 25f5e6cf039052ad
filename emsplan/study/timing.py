"""How long each step of a call takes."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from scipy import special

from emsplan.arrays import FloatArray

OUTCOMES = 1024
"""A distribution is this many equally likely values. Models and simulator read the same ones."""

_MIDPOINTS = (np.arange(OUTCOMES) + 0.5) / OUTCOMES
_LEAST_SHARE_OF_MEAN = 0.05


@dataclass(frozen=True)
class Distribution:
    """A positive random quantity. `shape` skews the generalised logistic, to the right above 1."""

    family: Literal["lognormal", "genlogistic"]
    mean: float
    sd: float
    shape: float = 1.0

    @cached_property
    def values(self) -> FloatArray:
        """`OUTCOMES` equally likely values, in rising order, with exactly the stated mean."""
        if self.sd == 0 or self.mean == 0:
            return np.full(OUTCOMES, float(self.mean))
        if self.family == "lognormal":
            sigma = np.sqrt(np.log1p((self.sd / self.mean) ** 2))
            values = np.exp(sigma * special.ndtri(_MIDPOINTS))
        else:
            plain = special.logit(_MIDPOINTS ** (1 / self.shape))
            values = self.mean + self.sd * (plain - plain.mean()) / plain.std()
            values = np.maximum(values, _LEAST_SHARE_OF_MEAN * self.mean)
        return np.asarray(values * self.mean / values.mean())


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
    """Response = `delay` + road time × `factor_by_hour`; the ambulance is free `task` later.

    The defaults are the paper's (Sections 4.1 and 4.2).
    """

    delay: Distribution = PAPER_DELAY
    factor_by_hour: tuple[Distribution, ...] = (PAPER_FACTOR,) * 24
    task: Distribution = PAPER_TASK
