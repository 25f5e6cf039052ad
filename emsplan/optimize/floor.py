"""A fairness floor: chance constraints on being reached in time (eq. 16)."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Real

import numpy as np

from emsplan._util.arrays import BoolArray
from emsplan.errors import EmsplanError
from emsplan.optimize.instance import Instance
from emsplan.optimize.scenario import whole_number


@dataclass(frozen=True, init=False)
class Floor:
    """A fairness floor for CMEXCLP: a chance constraint on each square (eq. 16).

    The probability is that of `Solution.square_reach`. It takes each station to be busy `q_ub` of
    the time, so it cannot exceed 1 − q_ub^levels, and is not the simulated coverage.

    Parameters
    ----------
    probability : float
        The least probability of being reached in time, α_j, from 0 to 1.
    squares : iterable of int, optional
        The squares to which it applies. By default, all with scored calls.
    penalty : float, optional
        Makes the constraint soft: each square below the floor takes this share of demand, from 0
        to 1, off the objective. By default the constraint is hard.

    Raises
    ------
    EmsplanError
        If a share is not from 0 to 1, or a square is not an index.

    Examples
    --------
    The floor moves the only station from the busier square to the site between the two:

    >>> reach = np.array([[0.9, 0.1], [0.6, 0.6], [0.1, 0.9]])  # 3 sites, 2 squares
    >>> city = emsplan.Instance([18, 6], reach, reach > 0.5, np.ones((3, 2)), 1.0)
    >>> scenario = emsplan.Scenario(3, stations=1)
    >>> emsplan.solve(city, scenario, q_ub=0.5).square_reach.round(2).tolist()
    [0.45, 0.05]
    >>> fair = emsplan.solve(city, scenario, q_ub=0.5, floor=emsplan.Floor(0.25))
    >>> fair.square_reach.round(2).tolist()
    [0.3, 0.3]
    """

    probability: float
    squares: tuple[int, ...] | None
    penalty: float | None

    def __init__(
        self, probability: float, squares: Iterable[int] | None = None, penalty: float | None = None
    ) -> None:
        if squares is not None:
            if not isinstance(squares, Iterable):
                raise EmsplanError(f"squares must be a list of square indices, not {squares!r}.")
            squares = tuple(sorted({whole_number("Each square of a floor", j) for j in squares}))
        vars(self).update(
            probability=share("The floor", probability, example=0.6),
            squares=squares,
            penalty=None if penalty is None else share("The penalty", penalty, example=0.001),
        )

    def applies(self, instance: Instance) -> BoolArray:
        """Whether the floor holds for each of the instance's squares."""
        if self.squares is None:
            return instance.calls_per_day > 0
        count = len(instance.calls_per_day)
        if max(self.squares, default=0) >= count:
            raise EmsplanError(
                f"The floor names square {self.squares[-1]}, but the squares run from 0 to "
                f"{count - 1}."
            )
        return np.isin(np.arange(count), self.squares)

    @property
    def cost(self) -> float:
        """What a square below the floor costs: the penalty, or infinity."""
        return math.inf if self.penalty is None else self.penalty


def share(name: str, given: object, *, example: float) -> float:
    """`given` as a plain float from 0 to 1."""
    if isinstance(given, Real) and not isinstance(given, bool) and 0 <= float(given) <= 1:
        return float(given)
    raise EmsplanError(f"{name} must be a share from 0 to 1, such as {example}, not {given!r}.")
