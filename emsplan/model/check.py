"""One check of a back-test, and the limits by which it is graded."""

import math
from dataclasses import dataclass
from typing import Literal

Grade = Literal["good", "fair", "poor", "unknown"]
CheckName = Literal[
    "stations",
    "rival_lists",
    "posts",
    "roaming",
    "roster",
    "total",
    "today",
    "mean",
    "areas",
    "distance",
    "backup",
    "busy",
    "change",
]

LIMITS: dict[CheckName, tuple[float, float]] = {
    "stations": (0.5, 0.65),
    "rival_lists": (0.0, 0.02),
    "posts": (0.5, 0.8),
    "roaming": (0.1, 0.2),
    "roster": (0.07, 0.12),
    "total": (0.02, 0.04),
    "today": (0.02, 0.025),
    "mean": (0.05, 0.1),
    "areas": (0.7, 1.0),
    "distance": (0.25, 0.5),
    "backup": (0.25, 0.5),
    "busy": (0.2, 0.4),
    "change": (0.25, 0.5),
}
"""The largest error of a good and of a fair model. docs/method/back-test.md gives the units."""


@dataclass(frozen=True)
class Check:
    """An `error`, of which less is better, with the half-width of its 95 % interval.

    `model` and `reference` are the two figures that the error compares: what the model or its
    station list gives, and what the records or a rival give. `margin` is inf where it cannot be
    told.
    """

    name: CheckName
    model: float
    reference: float
    error: float
    margin: float

    @property
    def grade(self) -> Grade:
        """Good and poor need the whole interval on their side of a limit (an equivalence test).

        An interval across the outer limit is unknown, unless it is narrow and centred inside.
        """
        good, poor = LIMITS[self.name]
        if self.error - self.margin > poor:
            return "poor"
        if self.error + self.margin <= good:
            return "good"
        return "fair" if self.within_limit and self.margin <= self._settling_margin else "unknown"

    @property
    def within_limit(self) -> bool:
        """Whether the error itself, whatever its interval, is that of a fair model."""
        return self.error <= LIMITS[self.name][1]

    @property
    def sample_needed(self) -> float:
        """How many times the calls would give a grade, if the error stays as it is."""
        return (self.margin / self._settling_margin) ** 2 if math.isfinite(self.margin) else 1.0

    @property
    def _settling_margin(self) -> float:
        good, poor = LIMITS[self.name]
        return max(abs(poor - self.error), poor - good)
