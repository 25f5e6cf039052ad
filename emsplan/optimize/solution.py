"""What a solve ends in: a solution, or one of two refusals."""

from dataclasses import dataclass

from emsplan.arrays import FloatArray, IntArray
from emsplan.errors import EmsplanError
from emsplan.plan import Plan

MODELS = ("mexclp", "lmexclp", "cmexclp")


class Infeasible(EmsplanError):
    """It is proven that no plan meets the request."""


class NoPlanFound(EmsplanError):
    """The search ended without a plan, though one may exist."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Solution:
    """A plan with its model's objective and an upper bound on it, both as shares of demand.

    `busy_fraction` is q of eq. 5. The fields after it are CMEXCLP's, and None for other models:
    `assignment` holds the site that answers each square on each level, and `load_hours` and
    `capacity_hours` the two sides of eq. 8 for each site.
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

    @property
    def gap(self) -> float:
        """How far the objective may lie below the best possible, as a share of the bound."""
        return (self.bound - self.objective) / self.bound if self.bound > 0 else 0.0
