"""A plan: a roster for each vehicle type, and a policy for where free ambulances wait."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from emsplan._util.arrays import BoolArray, IntArray
from emsplan._util.wording import counted
from emsplan.errors import EmsplanError
from emsplan.model.move_up_table import MoveUpTable
from emsplan.model.shift import ALWAYS, WEEK_MINUTES, Shift

Policy = Literal["home", "cover"] | MoveUpTable
"""Free ambulances return to their own station, cover one that has emptied, or follow a table."""


@dataclass(frozen=True)
class Optimism:
    """The `worth` by which a search flatters its plan, each with a digest of a standard's calls."""

    worth: tuple[tuple[str, float], ...]

    @classmethod
    def parse(cls, text: str) -> "Optimism":
        """Read what `str` wrote, such as 0.0072@1f3a9c0e. Those of several standards have a /."""
        parts = [re.fullmatch(r"(0\.[0-9]{1,4})@([0-9a-f]{8})", each) for each in text.split("/")]
        if not all(parts):
            raise EmsplanError(
                f"{text!r} is no optimism as emsplan writes it, such as 0.0072@1f3a9c0e. Restore "
                "the cell, or empty the column to score the plan as one made by hand."
            )
        return cls(tuple((each[2], float(each[1])) for each in parts if each))

    @classmethod
    def larger(cls, *given: "Optimism | None") -> "Optimism | None":
        """The largest that any of these has for each standard."""
        worth = dict(sorted(pair for each in given if each for pair in each.worth))
        return cls(tuple(worth.items())) if worth else None

    def __str__(self) -> str:
        return "/".join(f"{worth:.4f}@{calls}" for calls, worth in self.worth)


@dataclass(frozen=True, eq=False)
class Plan:
    """How many ambulances stand at each site. A site with any is a station.

    Plans are immutable and hashable, and equal if their rosters and policies are. `changed`,
    `moved` and `dataclasses.replace` keep all that they are not asked to change. The first two also
    keep a move-up table in step with the stations.

    Parameters
    ----------
    ambulances : array_like of int, shape (sites,)
        The ambulances at each site. With shifts, the most that it has on duty at once.
    shifts : tuple of Shift, optional
        Empty for a plan that holds round the clock. Without `by_shift`, each has `ambulances`.
    by_shift : ndarray of int, shape (shifts, sites), optional
        The ambulances on each shift, which add up where shifts overlap. Set by `in_shifts`.
    policy : "home" or "cover", optional
        Whether free ambulances return to their own station, or also cover one that has emptied.
        In a plan that emsplan returns, it may be a move-up table. If it is left out, crews do as
        they do today, so "home" is the way to say "without today's table".
    vehicles : mapping from name to Plan, optional
        The roster of each further vehicle type. One that is left out stands as today.
    optimism : optional
        Set by the search that found the plan. `evaluate` takes it off on the same calls.

    Raises
    ------
    EmsplanError
        Unless there is one whole number, 0 or more, for each site, or if `by_shift` disagrees.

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
    _: KW_ONLY
    policy: Policy | None = None
    vehicles: "Mapping[str, Plan]" = field(default_factory=dict)
    optimism: Optimism | None = None

    def __post_init__(self) -> None:
        if not (isinstance(self.policy, MoveUpTable) or self.policy in (None, "home", "cover")):
            raise EmsplanError(f"{self.policy!r} is no policy. Give 'home' or 'cover', or none.")
        ambulances, shifts = _counts(self.ambulances, dimensions=1), tuple(self.shifts)
        by_shift = _rows(ambulances, shifts, self.by_shift)
        shifts, by_shift = ((), None) if shifts == (ALWAYS,) else (shifts, by_shift)
        vehicles = {name: roster_of(self.vehicles[name]) for name in sorted(self.vehicles)}
        vars(self).update(
            ambulances=ambulances, shifts=shifts, by_shift=by_shift, vehicles=vehicles
        )

    @classmethod
    def in_shifts(cls, shifts: Sequence[Shift], by_shift: ArrayLike) -> "Plan":
        """A plan from a row of ambulances for each shift."""
        shifts, counts = tuple(shifts), _counts(by_shift, dimensions=2)
        return cls(_peak(shifts, counts), shifts, counts)

    @property
    def roster(self) -> tuple[tuple[Shift, ...], IntArray]:
        """The shifts and their rows. A plan without shifts has one that lasts all week."""
        if self.by_shift is None:
            return (ALWAYS,), self.ambulances[None]
        return self.shifts, self.by_shift

    @property
    def table(self) -> MoveUpTable | None:
        """The policy, if it is a move-up table."""
        return self.policy if isinstance(self.policy, MoveUpTable) else None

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
        rows, counts = slice(None) if shift is None else shift, self.roster[1].copy()
        counts[rows, site] = np.maximum(counts[rows, site] + by, 0)
        table, was_open, is_open = self.table, self.ambulances[site], counts[:, site].any()
        if table and was_open and not is_open:
            table = table.with_sites({site: None})
        elif table and is_open and not was_open:
            table = table.with_last_rank(site)
        return self._with(counts, table)

    def moved(self, source: int, target: int) -> "Plan":
        """With all the ambulances of `source` at `target` instead."""
        counts, carried = self.roster[1].copy(), self.roster[1][:, source]
        counts[:, source] = 0
        counts[:, target] += carried
        return self._with(counts, self.table and self.table.with_sites({source: target}))

    def _with(self, counts: IntArray, table: MoveUpTable | None = None) -> "Plan":
        peak, by_shift = (_peak(self.shifts, counts), counts) if self.shifts else (counts[0], None)
        return replace(self, ambulances=peak, by_shift=by_shift, policy=table or self.policy)

    def __repr__(self) -> str:
        size = f"{counted(self.fleet, 'ambulance')} at {counted(len(self.stations), 'station')}"
        shifts = f" in {counted(len(self.shifts), 'shift')}" if self.shifts else ""
        others = "".join(f", {v.fleet} of the type {name}" for name, v in self.vehicles.items())
        return f"<Plan: {size}{shifts}{others}{', with a move-up table' * bool(self.table)}>"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Plan) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self._identity)

    @cached_property
    def _identity(self) -> tuple[object, ...]:
        """A policy that is left out counts as "home", so that bare counts equal a plain plan."""
        crews = self.roster[1].ravel()
        at = np.flatnonzero(crews)
        others = tuple((name, each._identity) for name, each in self.vehicles.items())
        roster = self.shifts, len(crews), at.tobytes(), crews[at].tobytes()
        return *roster, others, self.policy or "home"


def key_of(plan: Plan) -> tuple[object, ...]:
    """A stand-in for the plan in a cache. It takes no memory for the sites that are empty."""
    return plan._identity


def roster_of(plan: Plan, vehicle: str = "") -> Plan:
    """One vehicle type's sites and shifts alone, by default the ambulances'."""
    if vehicle:
        return plan.vehicles[vehicle]
    is_bare = not (plan.policy or plan.vehicles or plan.optimism)
    return plan if is_bare else Plan(plan.ambulances, plan.shifts, plan.by_shift)


def edited_sites(start: Plan, edited: Plan, vehicle: str = "") -> list[int]:
    """The sites whose crews of one vehicle type differ between the plans."""
    before, after = roster_of(start, vehicle), roster_of(edited, vehicle)
    if before.shifts != after.shifts:
        return np.flatnonzero(before.ambulances != after.ambulances).tolist()
    return np.flatnonzero((before.roster[1] != after.roster[1]).any(axis=0)).tolist()


def on_duty_differs(start: Plan, edited: Plan) -> list[int]:
    """The sites that have other numbers of any vehicle type on duty at some time of the week."""
    differs = np.zeros(len(start.ambulances), bool)
    for name in ("", *start.vehicles):
        (old_shifts, old), (new_shifts, new) = (roster_of(p, name).roster for p in (start, edited))
        differs |= (_combinations(old_shifts + new_shifts) @ np.vstack([-old, new])).any(axis=0)
    return list(np.flatnonzero(differs).tolist())


def with_crews(plan: Plan, crews: IntArray) -> Plan:
    """The plan with other crews in the ambulances' shifts, shape (shifts, sites)."""
    return plan._with(crews)


def padded(plan: Plan, sites: int) -> Plan:
    """The same plan in a study that has grown to this number of sites."""
    more = 0, sites - len(plan.ambulances)
    return replace(
        plan,
        ambulances=np.pad(plan.ambulances, more),
        by_shift=None if plan.by_shift is None else np.pad(plan.by_shift, ((0, 0), more)),
        vehicles={name: padded(each, sites) for name, each in plan.vehicles.items()},
    )


def all_stations(plan: Plan) -> IntArray:
    """The sites that hold a vehicle of any type."""
    return np.flatnonzero(sum((v.ambulances for v in plan.vehicles.values()), plan.ambulances))


def on_duty_by_minute(plan: Plan) -> IntArray:
    """The ambulances on duty, shape (minutes of the week, stations)."""
    shifts, counts = plan.roster
    on = np.array([shift.minutes_left > 0 for shift in shifts])
    return np.asarray(on.T @ counts[:, plan.stations])


def has_posts(plan: Plan) -> bool:
    """Whether the plan follows a move-up table with any ranks. One without sends all crews home."""
    return bool(plan.table and plan.table.posts)


def standby_posts(plan: Plan) -> tuple[int, ...]:
    """The posts of the plan's move-up table that have no facilities."""
    if not (table := plan.table):
        return ()
    return tuple(
        s for s in table.posts if not plan.ambulances[s] and s not in table.with_facilities
    )


def _rows(
    ambulances: IntArray, shifts: tuple[Shift, ...], given: ArrayLike | None
) -> IntArray | None:
    """A plan's `by_shift`, checked against its other arguments."""
    if given is None and not shifts:
        return None
    rows = _counts([ambulances] * len(shifts) if given is None else given, dimensions=2)
    if not np.array_equal(_peak(shifts, rows), ambulances):
        raise EmsplanError(
            "The ambulances are not the most that these shifts have on duty at once. Use "
            "Plan.in_shifts, which takes a row of ambulances for each shift."
        )
    return rows


def _peak(shifts: tuple[Shift, ...], rows: IntArray) -> IntArray:
    if not (len(shifts) == len(rows) > 0 and all(isinstance(each, Shift) for each in shifts)):
        raise EmsplanError(
            "A plan needs one row of ambulances for each of its shifts, and each of those is a "
            "Shift, such as Shift.parse('07:00-19:00')."
        )
    return np.asarray((_combinations(shifts) @ rows).max(axis=0))


def _counts(given: ArrayLike, *, dimensions: int) -> IntArray:
    numbers = np.asarray(given, dtype=np.float64)
    whole = np.isfinite(numbers) & (numbers >= 0) & (numbers == np.floor(numbers))
    if numbers.ndim != dimensions or not whole.all():
        raise EmsplanError("A plan needs one whole number of ambulances, 0 or more, per site.")
    counts = numbers.astype(np.int64)
    counts.flags.writeable = False
    return counts


@lru_cache(maxsize=256)
def _combinations(shifts: tuple[Shift, ...]) -> BoolArray:
    """Each set of shifts that are on at the same time, as a row."""
    on = np.array([shift.minutes_left > 0 for shift in shifts])
    return np.unique(on[:, np.append(True, (on[:, 1:] != on[:, :-1]).any(axis=0))].T, axis=0)
