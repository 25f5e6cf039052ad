"""What a solve ends in: a solution, or one of two refusals."""

import math
from dataclasses import dataclass, field

import numpy as np

from emsplan._util.arrays import FloatArray, IntArray
from emsplan._util.wording import percent
from emsplan.errors import EmsplanError
from emsplan.plan import Plan

MODELS = ("mexclp", "lmexclp", "cmexclp")
ALL_MODELS = (*MODELS, "tubul")

OPTIMAL_GAP = 1e-6
"""A gap below this is within the solvers' own tolerances."""


class Infeasible(EmsplanError):
    """It is proven that no plan meets the request."""


class NoPlanFound(EmsplanError):
    """The search ended without a plan, though one may exist."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Solution:
    """A plan with its model's objective and an upper bound on it, both as shares of demand.

    `busy_fraction` is q of eq. 5. The fields after it are CMEXCLP's, and None for other models:
    `assignment` holds the site that answers each square on each level, and `load_hours` and
    `capacity_hours` the two sides of eq. 8 for each site. `square_reach` is each square's chance
    that one of its stations reaches it in time (1 less the left of eq. 16), and `below_floor` lists
    the squares that miss a floor. Their penalty is in both the objective and the bound.
    """

    model: str
    plan: Plan
    objective: float
    bound: float
    busy_fraction: float
    q_ub: float | None = None
    levels: int | None = None
    assignment: IntArray | None = None
    load_hours: FloatArray | None = None
    capacity_hours: FloatArray | None = None
    square_reach: FloatArray | None = None
    below_floor: IntArray = field(default_factory=lambda: np.zeros(0, dtype=np.int64))

    @property
    def gap(self) -> float:
        """How far the objective may lie below the best possible, as a share of the bound."""
        return gap_between(self.objective, self.bound)

    @property
    def optimal(self) -> bool:
        """Whether it is proven that no plan has a higher objective."""
        return self.gap < OPTIMAL_GAP

    @property
    def quality(self) -> str:
        """Either "optimal" or, with the gap rounded up, "within 0.2 % of the best possible"."""
        if self.optimal:
            return "optimal"
        return f"within {percent(math.ceil(1000 * self.gap) / 1000)} of the best possible"


def gap_between(objective: float, bound: float) -> float:
    """The gap as a share of the bound's size. Penalties can take both below 0."""
    return (bound - objective) / max(abs(bound), 1e-3)
