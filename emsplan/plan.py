"""A plan: how many ambulances stand at each site."""

from dataclasses import dataclass

import numpy as np

from emsplan.arrays import IntArray
from emsplan.errors import EmsplanError


@dataclass(frozen=True, eq=False)
class Plan:
    """`ambulances` has one whole number for each site. A site with any is a station."""

    ambulances: IntArray

    def __post_init__(self) -> None:
        given = np.asarray(self.ambulances, dtype=np.float64)
        if given.ndim != 1 or not np.all(np.isfinite(given) & (given >= 0) & (given % 1 == 0)):
            raise EmsplanError("A plan needs one whole number of ambulances, 0 or more, per site.")
        counts = given.astype(np.int64)
        counts.flags.writeable = False
        object.__setattr__(self, "ambulances", counts)

    @property
    def stations(self) -> IntArray:
        """The sites that hold an ambulance, in rising order."""
        return np.flatnonzero(self.ambulances)

    @property
    def fleet(self) -> int:
        """The number of ambulances (V)."""
        return int(self.ambulances.sum())

    def changed(self, site: int, by: int) -> "Plan":
        """The plan with `by` more ambulances at `site`, or fewer."""
        counts = self.ambulances.copy()
        counts[site] += by
        return Plan(counts)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Plan) and np.array_equal(self.ambulances, other.ambulances)

    def __hash__(self) -> int:
        return hash(self.ambulances.tobytes())
