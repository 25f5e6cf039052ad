"""A fairness floor: the least chance of being reached in time that a square must have (eq. 16)."""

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
    """Each of `squares` (by default, all with scored calls) is to be reached in time with
    `probability` (α_j) or more.

    With a `penalty` the floor may be broken, and the objective loses that share of demand for each
    square below it.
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
