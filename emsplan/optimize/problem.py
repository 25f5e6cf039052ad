"""MEXCLP, LMEXCLP and CMEXCLP in one form, shared by the search, the bound and the MIP."""

import math
import time
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from emsplan._util.arrays import FloatArray, IntArray
from emsplan.optimize._engine.chance_constraints import ChanceConstraints
from emsplan.optimize._engine.ranking import rank_servers
from emsplan.optimize.capacity import capacity_hours, level_weights
from emsplan.optimize.floor import Floor
from emsplan.optimize.instance import Instance
from emsplan.optimize.rules import Rules

TIE_BREAK = 1e-9
"""The weight of a secondary objective: above rounding error, below any real difference."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Problem:
    """Maximise Σ `weights[l] * value[i, j]`, where a server at site i is square j's l-th choice.

    `value` is p_ij·d_j as a share of demand and `workload` is c_ij·d_j in hours a day, both (sites,
    squares). `weights`, (levels,), is the share of calls that each level answers. In CMEXCLP a
    server is a station, which takes on `weights[l] * workload[i, j]` and with k ambulances has room
    for `capacity[k]` hours a day. In the other two it is an ambulance, and has no capacity.

    `sites` are the instance's indices of the usable sites, and `squares` of those with calls or a
    floor. With a `target_gap`, `solver` may run until `deadline`, a reading of `time.monotonic`.
    """

    rules: Rules
    sites: IntArray
    squares: IntArray
    value: FloatArray
    workload: FloatArray
    weights: FloatArray
    capacity: FloatArray
    capacitated: bool
    chance: ChanceConstraints | None = None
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
            workload=np.zeros_like(value),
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
        used = np.ix_(sites, squares)
        if floor and floors.any():
            reach = np.ascontiguousarray((1 - q_ub) * instance.reach_probability[used])
            chance = ChanceConstraints.of(
                reach, floors[squares], rules.among(sites), levels, floor.cost
            )
        return cls(
            rules=replace(rules.among(sites), min_stations=max(rules.min_stations, levels)),
            sites=sites,
            squares=squares,
            value=_shares(instance, instance.reach_probability)[used],
            workload=(instance.service_hours * instance.all_calls_per_day)[used],
            weights=level_weights(q_ub, levels),
            capacity=capacity_hours(np.arange(rules.ambulances + 1), q_ub),
            capacitated=True,
            chance=chance,
        )

    def ranking(
        self, ambulances: IntArray, multipliers: FloatArray, levels: int | None = None
    ) -> tuple[FloatArray, IntArray]:
        """`rank_servers` for a plan: reduced values and sites, both (levels, squares)."""
        copies = np.minimum(ambulances, 1) if self.capacitated else ambulances
        servers, levels = np.repeat(np.arange(len(copies)), copies), levels or len(self.weights)
        return rank_servers(self.value, self.workload, servers, multipliers, levels)

    @property
    def total_workload(self) -> float:
        """Roughly the hours of work in a day, and never 0: the scale of loads and multipliers."""
        return max(float(self.workload.mean(axis=0).sum()), 1e-9)

    @property
    def tiny(self) -> bool:
        """Whether a solver can be expected to finish the full model at once."""
        return len(self.sites) <= 12 and self.value.size <= 200

    @property
    def least_objective(self) -> float:
        """A lower bound on the objective of every feasible solution."""
        return -self.chance.max_penalty if self.chance else 0.0

    @property
    def floor_out_of_reach(self) -> bool:
        """Whether some square is out of a hard floor's reach."""
        return bool(self.chance and self.chance.hard and self.chance.out_of_reach.any())

    def proves_infeasible(self, bound: float) -> bool:
        """Whether a dual bound is below the objective of every feasible solution."""
        return bound < self.least_objective - 5e-5

    @property
    def seconds_left(self) -> float:
        """The time until the deadline; negative once it has passed."""
        return self.deadline - time.monotonic()


def _shares(instance: Instance, reach: FloatArray) -> FloatArray:
    return reach * (instance.calls_per_day / float(instance.calls_per_day.sum()))
