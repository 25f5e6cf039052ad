"""The three models in one form, which the search, the bound and the formulations share."""

import math
import time
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from emsplan._util.arrays import FloatArray, IntArray
from emsplan.optimize._engine.chance_constraints import Chance
from emsplan.optimize.capacity import capacity_hours, level_weights
from emsplan.optimize.floor import Floor
from emsplan.optimize.instance import Instance
from emsplan.optimize.rules import Rules

TIE_BREAK = 1e-9
"""The weight of a second aim: above rounding error, and below any difference that matters."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Problem:
    """Each square ranks its servers, and earns `weights[l] * value[i, j]` from the one on level l.

    In CMEXCLP a server is a station, which takes on `weights[l] * work[i, j]` hours and has room
    for `capacity[ambulances]`. In the other two it is an ambulance, and has no limit.

    Rows stand for `sites`, those of the instance that a plan can use, and columns for `squares`,
    those with calls or a floor. With a `target_gap`, `solver` gets the time until the `deadline`.
    """

    rules: Rules
    sites: IntArray
    squares: IntArray
    value: FloatArray
    work: FloatArray
    weights: FloatArray
    capacity: FloatArray
    capacitated: bool
    chance: Chance | None = None
    deadline: float = math.inf
    target_gap: float | None = None
    solver: str = "cbc"

    @classmethod
    def covering(cls, instance: Instance, rules: Rules, reach: FloatArray, q: float) -> Self:
        """LMEXCLP if `reach` is p_ij, and MEXCLP if it is 1 within range and 0 beyond."""
        sites, squares = rules.usable_sites, np.flatnonzero(instance.calls_per_day)
        value = _shares(instance, reach)[np.ix_(sites, squares)]
        weights = level_weights(q, rules.ambulances)
        return cls(
            rules=rules.among(sites),
            sites=sites,
            squares=squares,
            value=value,
            work=np.zeros_like(value),
            weights=weights[weights > 1e-12 * weights[0]],
            capacity=np.zeros(rules.ambulances + 1),
            capacitated=False,
        )

    @classmethod
    def cmexclp(
        cls, instance: Instance, rules: Rules, q_ub: float, levels: int, floor: Floor | None = None
    ) -> Self:
        """CMEXCLP, in which every level of a square needs a station of its own (eq. 12 and 14)."""
        calls, sites, chance = instance.all_calls_per_day, rules.usable_sites, None
        floors = np.zeros(len(calls))
        if floor:
            floors[floor.applies(instance)] = floor.probability
        squares = np.flatnonzero(calls + floors)
        cells = np.ix_(sites, squares)
        if floor and floors.any():
            reach = np.ascontiguousarray((1 - q_ub) * instance.reach_probability[cells])
            chance = Chance.of(reach, floors[squares], rules.among(sites), levels, floor.cost)
        return cls(
            rules=replace(rules.among(sites), min_stations=max(rules.min_stations, levels)),
            sites=sites,
            squares=squares,
            value=_shares(instance, instance.reach_probability)[cells],
            work=(instance.service_hours * instance.all_calls_per_day)[cells],
            weights=level_weights(q_ub, levels),
            capacity=capacity_hours(np.arange(rules.ambulances + 1), q_ub),
            capacitated=True,
            chance=chance,
        )

    @property
    def hours(self) -> float:
        """About how much work the calls make in a day; the scale of loads, and never 0."""
        return max(float(self.work.mean(axis=0).sum()), 1e-9)

    @property
    def tiny(self) -> bool:
        """Whether a solver can be expected to finish the whole model at once."""
        return len(self.sites) <= 12 and self.value.size <= 200

    @property
    def worst(self) -> float:
        """No answer is worth less than this."""
        return -self.chance.worst if self.chance else 0.0

    @property
    def unreachable(self) -> bool:
        """Whether some square is out of a hard floor's reach."""
        return bool(self.chance and self.chance.hard and self.chance.lost.any())

    def rules_out(self, bound: float) -> bool:
        """Whether an upper bound this low proves that there is no answer."""
        return bound < self.worst - 5e-5

    @property
    def seconds_left(self) -> float:
        """The time until the deadline; negative once it has passed."""
        return self.deadline - time.monotonic()


def _shares(instance: Instance, reach: FloatArray) -> FloatArray:
    return reach * (instance.calls_per_day / float(instance.calls_per_day.sum()))
