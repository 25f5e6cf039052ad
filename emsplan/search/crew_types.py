"""A plan as the crews at each site, which is the form in which a budget is shared out."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache, lru_cache, reduce
from itertools import combinations
from operator import or_

import numpy as np

from emsplan._util.arrays import BoolArray
from emsplan.model import Study
from emsplan.model.plan import Plan, roster_of
from emsplan.model.prices import Prices
from emsplan.model.resolution import carried_policy, depots_of
from emsplan.model.shift import ALWAYS, Shift
from emsplan.score.cost import crew_cost

Crews = dict[int, tuple[int, ...]]
"""For each station, its crews in rising order. Each is an index into `CrewTypes`."""

_MOST_RELIEFS = 6


class CrewTypes:
    """Every pair of a vehicle type and a shift that a crew can have.

    `offered` has the shifts in which crews may be added, for each vehicle type that may change.
    The crews of the `start` may stay in any case. Crews that relieve each other count as one on
    the longer shift, if there is such a shift and it costs no more at the `prices`. With `split`,
    a round-the-clock vehicle is written as such crews again, where the offered shifts allow it.
    A posted fleet's ambulances stay at the `depots` of the start.
    """

    def __init__(
        self,
        study: Study,
        start: Plan,
        offered: Mapping[str, Sequence[Shift]],
        prices: Prices,
        *,
        split: bool = False,
    ) -> None:
        self._study, self._start, self.vehicles = study, start, ("", *start.vehicles)
        self.depots = depots_of(study, start)
        self._rosters = {name: roster_of(start, name) for name in self.vehicles}
        pairs = [(name, shift) for name, shifts in offered.items() for shift in shifts]
        pairs += [
            (name, shift) for name in self.vehicles for shift in self._rosters[name].roster[0]
        ]
        self._index = {pair: at for at, pair in enumerate(dict.fromkeys(pairs))}
        self.vehicle, self.shift = zip(*self._index, strict=True)
        self.movable = np.array([name in offered for name in self.vehicle])
        self.offered = [self._index[name, each] for name in offered for each in offered[name]]
        self.price = np.array([crew_cost(prices, *pair) for pair in self._index])
        self.weekly_hours = np.array([each.weekly_minutes / 60 for each in self.shift])
        by_minute = np.array([each.minutes_left > 0 for each in self.shift])
        self.on_duty: BoolArray = np.unique(by_minute, axis=1)
        """Shape (crew types, periods). The same shifts are on throughout a period."""
        self._periods = [sum(1 << int(at) for at in np.flatnonzero(on)) for on in self.on_duty]
        self._by_periods = {
            pair: at for at, pair in enumerate(zip(self.vehicle, self._periods, strict=True))
        }
        self.parts = [self._parts(at, offered) if split else (at,) for at in range(len(self))]
        self.joined, self.differs = cache(self._joined), cache(self._differs)
        self._whole = cache(self._whole_of)
        self._roster = lru_cache(maxsize=32)(self._roster_of)
        self.crews_of = lru_cache(maxsize=32)(self._crews_of)
        self.at_start = self.crews_of(start)

    def __len__(self) -> int:
        return len(self.shift)

    def periods(self, crews: Iterable[int], vehicle: str | None = None) -> int:
        """A bit for each period in which any of the crews, or any of one type, is on duty."""
        return reduce(
            or_, (self._periods[c] for c in crews if vehicle in (None, self.vehicle[c])), 0
        )

    def staffed(self, crews: Iterable[int], vehicle: str) -> list[int]:
        """How many of one vehicle type the crews have on duty in each period."""
        own = [each for each in crews if self.vehicle[each] == vehicle]
        return list(self.on_duty[own].sum(axis=0).tolist())

    def movable_at(self, crews: Crews, site: int) -> list[int]:
        """The site's crews that may change."""
        return [each for each in crews.get(site, ()) if self.movable[each]]

    def edited(
        self, crews: Crews, site: int, *, add: Sequence[int] = (), drop: Sequence[int] = ()
    ) -> Crews:
        """The crews with some added or dropped at one site.

        A posted ambulance that is added at any other site than a depot goes to the nearest one.
        """
        if self.depots and site not in self.depots:
            road = self._study.road_seconds[self.depots, self._study.sites.square[site]]
            depot = self.depots[road.argmin()]
            crews = self.edited(crews, depot, add=[each for each in add if not self.vehicle[each]])
            add = [each for each in add if self.vehicle[each]]
        here, crews = [*crews.get(site, ()), *add], dict(crews)
        for each in drop:
            here.remove(each)
        crews[site] = self.joined(tuple(sorted(here)))
        if not here:
            del crews[site]
        return crews

    def _crews_of(self, plan: Plan) -> Crews:
        """The crews of a plan whose shifts are all among these."""
        found: dict[int, list[int]] = {}
        for name in self.vehicles:
            shifts, counts = roster_of(plan, name).roster
            for row, site in np.argwhere(counts).tolist():
                found.setdefault(site, []).extend(
                    [self._index[name, shifts[row]]] * counts[row, site]
                )
        return {site: self.joined(tuple(sorted(each))) for site, each in sorted(found.items())}

    def plan_of(self, crews: Crews, policy_of: Plan | None = None) -> Plan:
        """The plan with these crews, and with the policy of the start or of another plan."""
        listed: dict[str, list[tuple[int, int]]] = {name: [] for name in self.vehicles}
        for site in sorted(crews):
            for each in crews[site]:
                listed[self.vehicle[each]].append((site, each))
        own, *others = (self._roster(name, tuple(each)) for name, each in listed.items())
        policy = carried_policy(self._study, policy_of or self._start, own)
        return replace(
            own, policy=policy, vehicles=dict(zip(self.vehicles[1:], others, strict=True))
        )

    def _roster_of(self, vehicle: str, crews: tuple[tuple[int, int], ...]) -> Plan:
        if crews and not self.movable[crews[0][1]]:
            return self._rosters[vehicle]
        placed = [(site, self.shift[part]) for site, each in crews for part in self.parts[each]]
        shifts = sorted({shift for _, shift in placed}) or [ALWAYS]
        counts = np.zeros((len(shifts), len(self._study.sites)), np.int64)
        for site, shift in placed:
            counts[shifts.index(shift), site] += 1
        return Plan.in_shifts(shifts, counts)

    def _differs(self, site: int, crews: tuple[int, ...]) -> bool:
        """Whether the site has other vehicles on duty than at the start, at any time."""
        before = self.at_start.get(site, ())
        return any(self.staffed(crews, v) != self.staffed(before, v) for v in self.vehicles)

    def _joined(self, crews: tuple[int, ...]) -> tuple[int, ...]:
        for size in (3, 2):
            for parts in combinations(sorted(set(crews)), size):
                if (whole := self._whole(parts)) is not None and self._is_no_dearer(
                    (whole,), parts
                ):
                    rest = [*crews, whole]
                    for each in parts:
                        rest.remove(each)
                    return self.joined(tuple(sorted(rest)))
        return crews

    def _whole_of(self, parts: tuple[int, ...]) -> int | None:
        """The crew type that is on duty exactly when one of the parts is, if there is any."""
        periods, first = self.periods(parts), parts[0]
        if periods != sum(self._periods[each] for each in parts) or not self.movable[first]:
            return None
        is_one_type = all(self.vehicle[each] == self.vehicle[first] for each in parts)
        return self._by_periods.get((self.vehicle[first], periods)) if is_one_type else None

    def _parts(self, crew: int, offered: Mapping[str, Sequence[Shift]]) -> tuple[int, ...]:
        name = self.vehicle[crew]
        if self.shift[crew] != ALWAYS or ALWAYS in offered.get(name, [ALWAYS]):
            return (crew,)
        own = [self._index[name, each] for each in dict.fromkeys(offered[name])]
        own.sort(key=lambda each: -self.weekly_hours[each])
        fitting = (each for each in self._reliefs(own, ()) if self._is_no_dearer(each, (crew,)))
        return next(fitting, (crew,))

    def _reliefs(self, among: list[int], chosen: tuple[int, ...]) -> Iterator[tuple[int, ...]]:
        """Each way to fill the rest of the week with a few more crews, without any overlap."""
        taken = self.periods(chosen)
        first_gap = ~taken & (taken + 1)
        if first_gap >> self.on_duty.shape[1]:
            yield chosen
        elif len(chosen) < _MOST_RELIEFS:
            for each in among:
                if self._periods[each] & first_gap and not self._periods[each] & taken:
                    yield from self._reliefs(among, (*chosen, each))

    def _is_no_dearer(self, these: Sequence[int], those: Sequence[int]) -> bool:
        return bool(self.price[list(these)].sum() <= self.price[list(those)].sum() * (1 + 1e-12))
