"""A plan: how many ambulances stand at each site, round the clock or shift by shift."""

import re
from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from emsplan._util.arrays import BoolArray, IntArray
from emsplan._util.wording import counted
from emsplan.errors import EmsplanError
from emsplan.move_up_table import MoveUpTable
from emsplan.shift import ALWAYS, WEEK_MINUTES, Shift


@dataclass(frozen=True)
class Optimism:
    """The `share` of calls by which a search flatters its plan, on the `calls` of this digest."""

    share: float
    calls: str

    @classmethod
    def parse(cls, text: str) -> "Optimism":
        """Read what `str` wrote, such as 0.0072@1f3a9c0e."""
        if not (parts := re.fullmatch(r"(0\.[0-9]{1,4})@([0-9a-f]{8})", text)):
            raise EmsplanError(
                f"{text!r} is no optimism as emsplan writes it, such as 0.0072@1f3a9c0e. Restore "
                "the cell, or empty the column to score the plan as one made by hand."
            )
        return cls(float(parts[1]), parts[2])

    def __str__(self) -> str:
        return f"{self.share:.4f}@{self.calls}"


@dataclass(frozen=True, eq=False)
class Plan:
    """How many ambulances stand at each site. A site with any is a station.

    Plans are immutable and hashable, and equal if their shifts, counts and move-up tables are.
    A plan that a search found also remembers that search's optimism, which `evaluate` takes off
    on the same calls. `changed` and `moved` keep it, and keep a table in step with the stations.
    Where a study has further kinds of vehicle, they stand as today unless the plan places them too.

    Parameters
    ----------
    ambulances : array_like of int, shape (sites,)
        The ambulances at each site. With shifts, the most that it has on duty at once.
    shifts : tuple of Shift, optional
        Empty for a plan that holds round the clock. Use `in_shifts` to set it.
    by_shift : ndarray of int, shape (shifts, sites), optional
        The ambulances on each shift, which add up where shifts overlap. Set by `in_shifts`.

    Raises
    ------
    EmsplanError
        Unless there is one whole number, 0 or more, for each site.

    Examples
    --------
    >>> plan = emsplan.Plan([2, 0, 1])
    >>> plan
    <Plan: 3 ambulances at 2 stations>
    >>> plan.stations.tolist(), plan.weekly_hours
    ([0, 2], 504.0)
    >>> plan.moved(0, 1).ambulances.tolist()
    [0, 2, 1]
    """

    ambulances: IntArray
    shifts: tuple[Shift, ...] = ()
    by_shift: IntArray | None = None
    _optimism: Optimism | None = field(default=None, init=False)
    _move_up: MoveUpTable | None = field(default=None, init=False)
    _vehicles: "tuple[tuple[str, Plan], ...]" = field(default=(), init=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "ambulances", _counts(self.ambulances, dimensions=1))

    @classmethod
    def in_shifts(cls, shifts: Sequence[Shift], by_shift: ArrayLike) -> "Plan":
        """A plan from a row of ambulances for each shift."""
        shifts, counts = tuple(shifts), _counts(by_shift, dimensions=2)
        if shifts == (ALWAYS,):
            return cls(counts[0])
        return cls((_combinations(shifts) @ counts).max(axis=0), shifts, counts)

    @property
    def roster(self) -> tuple[tuple[Shift, ...], IntArray]:
        """The shifts and their rows. A plan without shifts has one that lasts all week."""
        if self.by_shift is None:
            return (ALWAYS,), self.ambulances[None]
        return self.shifts, self.by_shift

    @property
    def stations(self) -> IntArray:
        """The sites that hold an ambulance, in rising order."""
        return np.flatnonzero(self.ambulances)

    @property
    def fleet(self) -> int:
        """The number of ambulances (V)."""
        return int(self.ambulances.sum())

    @property
    def weekly_hours(self) -> float:
        """The rostered ambulance-hours in a week."""
        shifts, counts = self.roster
        return float(counts.sum(axis=1) @ [shift.weekly_minutes for shift in shifts]) / 60

    @property
    def mean_fleet(self) -> float:
        """The ambulances on duty on average."""
        return self.weekly_hours * 60 / WEEK_MINUTES

    def changed(self, site: int, by: int, *, shift: int | None = None) -> "Plan":
        """With `by` more ambulances at `site`, or fewer down to 0, in one shift or in each."""
        shifts, counts = self.roster
        rows, counts = slice(None) if shift is None else shift, counts.copy()
        counts[rows, site] = np.maximum(counts[rows, site] + by, 0)
        plan, table = Plan.in_shifts(shifts, counts), self._move_up
        if table and self.ambulances[site] and not plan.ambulances[site]:
            table = table.with_sites({site: None})
        elif table and plan.ambulances[site] and not self.ambulances[site]:
            table = table.with_last_rank(site)
        return self._passed_on(plan, table)

    def moved(self, source: int, target: int) -> "Plan":
        """With all the ambulances of `source` at `target` instead."""
        shifts, counts = self.roster
        counts, carried = counts.copy(), counts[:, source].copy()
        counts[:, source] = 0
        counts[:, target] += carried
        table = self._move_up and self._move_up.with_sites({source: target})
        return self._passed_on(Plan.in_shifts(shifts, counts), table)

    def _passed_on(self, plan: "Plan", table: MoveUpTable | None) -> "Plan":
        plan = with_vehicles(with_move_up(plan, table), vehicles_of(self))
        return with_optimism(plan, self._optimism)

    def __repr__(self) -> str:
        size = f"{counted(self.fleet, 'ambulance')} at {counted(len(self.stations), 'station')}"
        shifts = f" in {counted(len(self.shifts), 'shift')}" if self.shifts else ""
        others = "".join(f", {each.fleet} of the kind {name}" for name, each in self._vehicles)
        return f"<Plan: {size}{shifts}{others}{', with a move-up table' * bool(self._move_up)}>"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Plan) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self._identity)

    @property
    def _identity(self) -> tuple[object, ...]:
        return self.shifts, self.roster[1].tobytes(), self._move_up, self._vehicles


def on_duty_by_minute(plan: Plan) -> IntArray:
    """The ambulances on duty, shape (minutes of the week, stations)."""
    shifts, counts = plan.roster
    on = np.array([shift.minutes_left > 0 for shift in shifts])
    return np.asarray(on.T @ counts[:, plan.stations])


def move_up_of(plan: Plan) -> MoveUpTable | None:
    """The plan's own move-up table."""
    return plan._move_up


def with_move_up(plan: Plan, table: MoveUpTable | None) -> Plan:
    """The same stations, shifts and optimism with this move-up table, or with none."""
    if table != plan._move_up:
        plan = copy(plan)
        object.__setattr__(plan, "_move_up", table)
    return plan


def vehicles_of(plan: Plan) -> dict[str, Plan]:
    """The further kinds of vehicle that the plan itself places. See `Study.fleets` for all."""
    return dict(plan._vehicles)


def with_vehicles(plan: Plan, fleets: Mapping[str, Plan]) -> Plan:
    """The same ambulances, with these kinds placed and no others."""
    if (placed := tuple(sorted(fleets.items()))) != plan._vehicles:
        plan = copy(plan)
        object.__setattr__(plan, "_vehicles", placed)
    return plan


def standby_posts(plan: Plan) -> tuple[int, ...]:
    """The posts of the plan's move-up table that have no facilities."""
    if not (table := plan._move_up):
        return ()
    return tuple(
        s for s in table.posts if not plan.ambulances[s] and s not in table.with_facilities
    )


def optimism_of(plan: Plan) -> Optimism | None:
    """That of the search which found the plan, whichever calls that was on."""
    return plan._optimism


def with_optimism(plan: Plan, optimism: Optimism | None) -> Plan:
    """An equal plan that carries `optimism`."""
    if optimism != plan._optimism:
        plan = copy(plan)
        object.__setattr__(plan, "_optimism", optimism)
    return plan


def _counts(given: ArrayLike, *, dimensions: int) -> IntArray:
    numbers = np.asarray(given, dtype=np.float64)
    whole = np.isfinite(numbers) & (numbers >= 0) & (numbers == np.floor(numbers))
    if numbers.ndim != dimensions or not whole.all():
        raise EmsplanError("A plan needs one whole number of ambulances, 0 or more, per site.")
    counts = numbers.astype(np.int64)
    counts.flags.writeable = False
    return counts


@lru_cache(maxsize=16)
def _combinations(shifts: tuple[Shift, ...]) -> BoolArray:
    """Each set of shifts that are on at the same time, as a row."""
    return np.unique(np.array([shift.minutes_left > 0 for shift in shifts]).T, axis=0)
