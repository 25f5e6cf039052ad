"""Means with 95 % confidence intervals."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from emsplan._util.arrays import FloatArray, IntArray


@dataclass(frozen=True)
class Estimate:
    """A mean and half the width of its interval; `margin` is NaN where the data cannot tell."""

    mean: float
    margin: float

    @property
    def low(self) -> float:
        """The lower end of the interval."""
        return self.mean - self.margin

    @property
    def high(self) -> float:
        """The upper end of the interval."""
        return self.mean + self.margin

    @property
    def is_significant(self) -> bool:
        """Whether the interval leaves out zero."""
        return abs(self.mean) > self.margin


@dataclass(frozen=True, eq=False)
class Estimates:
    """An estimate for each group of calls. A group with no `calls` has a NaN mean."""

    mean: FloatArray
    margin: FloatArray
    calls: IntArray

    def __getitem__(self, group: int) -> Estimate:
        return Estimate(float(self.mean[group]), float(self.margin[group]))


def block_means(values: FloatArray, block: IntArray, group: IntArray, groups: int) -> Estimates:
    """Each group's mean, with an interval from the spread between blocks (weeks).

    Calls of one block are not independent, since they compete for ambulances. So blocks are the
    sample, and the variance is that of a ratio of sums.
    """
    blocks = int(block.max()) + 1
    cell = group * blocks + block
    sums = np.bincount(cell, values, groups * blocks).reshape(groups, blocks)
    counts = np.bincount(cell, minlength=groups * blocks).reshape(groups, blocks)
    calls, seen = counts.sum(axis=1), np.count_nonzero(counts, axis=1)
    with np.errstate(divide="ignore", invalid="ignore"):
        mean = sums.sum(axis=1) / calls
        spread = ((sums - mean[:, None] * counts) ** 2).sum(axis=1) * seen / (seen - 1)
        margin = special.stdtrit(seen - 1, 0.975) * np.sqrt(spread) / calls
    return Estimates(mean, np.where(seen > 1, margin, np.nan), calls)
