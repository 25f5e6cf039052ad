"""The move that shares out a budget: it changes some crews, and then drops or adds others to fit.

docs/method/search.md states the method.
"""

from collections.abc import Callable, Iterator, Sequence
from random import Random

import numpy as np

from emsplan._util.arrays import BoolArray, FloatArray, IntArray
from emsplan.errors import EmsplanError
from emsplan.limits import MAX_AMBULANCES
from emsplan.model import Study
from emsplan.model.plan import Plan
from emsplan.model.shift import ALWAYS, EVERY_DAY
from emsplan.search.crew_types import Crews, CrewTypes
from emsplan.search.margins import TINY, Margins, hours_of_day, margins_of
from emsplan.search.scorer import Scorer
from emsplan.search.spending import CHANGES, HOURS, MONEY, STATIONS, Budget

_TRIES = 8
_MOST_ADDED = 12
_MOVES_A_CREW = 8
_LEAST_MOVES = 150
_NOISE = 0.35
_OTHER_SHIFT = 0.2
_FIRST_TRIES = 100
_HEAT = 0.1
_ANY_SHIFT = 0.3

NO_ROSTER = (
    "No roster was found that keeps this budget and these limits, with an ambulance on duty at all "
    "times. Allow more money, more changes or more vehicles, or hold and lock less."
)


class Exchange:
    """Random changes at a site that keep the `budget`, with new crews only at the `sites`.

    Crews are more likely to be added where their marginal gain is high for their price, and to be
    dropped where their loss is low. Both are worked out anew from time to time. If it is `thrifty`,
    the money is no limit, and each change costs about as much as the plan that it starts from.
    The first `main_shifts_for` moves bring in no new shift but the longest daily ones. New plans
    have the policy of the plan `policy_of`.
    """

    def __init__(
        self,
        study: Study,
        budget: Budget,
        sites: IntArray,
        policy_of: Plan,
        seed: int = 0,
        *,
        main_shifts_for: int = 0,
        thrifty: bool = False,
    ) -> None:
        self._study, self._budget, self._sites, self._thrifty = study, budget, sites, thrifty
        self._types, self._policy_of = (types := budget.types), policy_of
        self._random, self._noise = Random(seed), np.random.default_rng(seed)
        hourly = (budget.price / types.weekly_hours).max() or 1
        self._price = np.where(budget.price > 0, budget.price, hourly * types.weekly_hours)
        self._hours_at = HOURS + np.array([types.vehicles.index(each) for each in types.vehicle])
        self._most, self._station_price = budget.most.copy(), budget.prices.station or 0
        self._shift_of = [types.shift.index(each) for each in types.shift]
        self._main, self._alike = _main_shifts(types), _likeness(types)
        self._main_shifts_for, self._due = main_shifts_for, 0
        self._margins = Margins(sites[:0], np.zeros((len(types), 0)), {}, 0)
        changes: dict[Callable[[Crews, int], Crews], int] = {
            self._relocate: 20,
            self._reshift: 28,
            self._drop: 14,
            self._add: 14,
            self._swap: 8,
            self._move_station: 10,
            self._close: 3,
            self._restore: 6,
        }
        self._changes, self._odds = list(changes), list(changes.values())

    def __call__(self, plan: Plan, site: int, scorer: Scorer) -> Iterator[Plan]:
        """The plans come in random order, so the first will do."""
        crews, self._due = self._types.crews_of(plan), self._due - 1
        self._main_shifts_for -= 1
        if self._due < 0:
            self._study_margins(crews, scorer)
        for _ in range(_TRIES * bool(self._types.movable_at(crews, site))):
            if self._thrifty:
                step = self._random.choice(self._price) * self._random.uniform(-1.2, 0.8)
                self._most[MONEY] = min(
                    self._budget.used(crews)[MONEY] + step, self._budget.most[MONEY]
                )
            [change] = self._random.choices(self._changes, self._odds)
            found = self._fitted(change(crews, site), crews)
            if found and found != crews:
                yield self._types.plan_of(found, self._policy_of)

    @property
    def heat(self) -> float:
        """The loss that annealing should usually accept at first, in the light of the margins."""
        return _HEAT * self._margins.typical_loss

    def first_fit(self, crews: Crews, scorer: Scorer) -> Crews:
        """The crews to start from, with some dropped or added so that they fit the budget."""
        self._study_margins(crews, scorer)
        if self._thrifty and self._budget.allows(crews):
            return crews
        fill = 0 if self._thrifty else MAX_AMBULANCES
        tries = (self._fitted(crews, crews, fill) for _ in range(_FIRST_TRIES))
        if not (found := next(filter(None, tries), None)):
            raise EmsplanError(NO_ROSTER)
        if found != crews:
            self._due = 0
        return found

    def _study_margins(self, crews: Crews, scorer: Scorer) -> None:
        noise = _NOISE * self._noise.gumbel(size=len(self._sites))
        self._margins = margins_of(self._types, crews, scorer, self._sites, self._price, noise)
        self._due = max(_LEAST_MOVES, _MOVES_A_CREW * len(self._margins.losses))

    def _fitted(self, crews: Crews, before: Crews, fill: int = _MOST_ADDED) -> Crews | None:
        """Drop crews until the limits hold, if they can, and then add up to `fill` that fit."""
        touched = {site for site in {*crews, *before} if crews.get(site) != before.get(site)}
        while (excess := np.maximum((used := self._budget.used(crews)) - self._most, 0)).any():
            for fewer in self._cuts(crews, before, touched, excess):
                left = np.maximum(self._budget.used(fewer) - self._most, 0)
                if (left <= excess).all() and (left < excess).any():
                    crews = fewer
                    break
            else:
                return None
        gain = self._margins.gain.copy()
        for _ in range(fill):
            for crew, at in self._additions(crews, gain, self._most - used):
                more = self._types.edited(crews, int(self._margins.sites[at]), add=[crew])
                if ((then := self._budget.used(more)) <= self._most).all():
                    crews, used = more, then
                    gain[self._hours_at == self._hours_at[crew], at] /= 2
                    break
            else:
                break
        return crews

    def _cuts(
        self, crews: Crews, before: Crews, touched: set[int], excess: FloatArray
    ) -> Iterator[Crews]:
        """Ways to use less, the least harmful first. A crew that has just been added stays."""
        sites = self._random.sample(list(crews), len(crews))
        if excess[CHANGES]:
            changed = [
                s for s in {*crews, *self._types.at_start} - touched if self._differs(crews, s)
            ]
            for site in self._random.sample(changed, len(changed)):
                yield self._restore(crews, site)
                touched.add(site)
            if excess.sum() == excess[CHANGES]:
                return
        places = [
            (s, each)
            for s in sites
            for each in set(self._types.movable_at(crews, s)) & {*before.get(s, ())}
        ]
        alone = [len(crews[site]) == 1 for site, _ in places]
        saved = self._price[[each for _, each in places]] + np.multiply(alone, self._station_price)
        if excess[MONEY]:  # what is saved beyond the need may be too little to buy anything
            saved = np.minimum(saved, (saved + excess[MONEY]) / 2)
        harm = np.log([self._margins.loss(*each) for each in places] / saved)
        order = np.argsort(harm - _NOISE * self._noise.gumbel(size=len(places))).tolist()
        for site, crew in (places[at] for at in order if not excess[STATIONS]):
            yield self._types.edited(crews, site, drop=[crew])
        for site in dict.fromkeys(places[at][0] for at in order):
            yield self._close(crews, site)

    def _additions(self, crews: Crews, gain: FloatArray, left: FloatArray) -> list[tuple[int, int]]:
        """A few crews that may fit into what is `left`, each with an index into the shortlist."""
        types, sites = self._types, self._margins.sites.tolist()
        fits = types.movable & (self._budget.price <= left[MONEY])
        fits &= types.weekly_hours <= left[self._hours_at]
        fits &= self._shifts_to_try(crews)
        if not (rows := np.flatnonzero(fits)).size:
            return []
        is_new = np.array([site not in crews for site in sites])
        rent = is_new * self._station_price
        merit = np.log(gain[rows] / (self._price[rows, None] + rent))
        merit += _NOISE * self._noise.gumbel(size=(len(rows), 1))
        merit += _NOISE * self._noise.gumbel(size=len(sites))
        merit[self._budget.price[rows, None] + rent > left[MONEY]] = -np.inf
        merit[:, is_new & (left[STATIONS] < 1)] = -np.inf
        if left[CHANGES] < 1:
            merit[:, [not self._differs(crews, site) for site in sites]] = -np.inf
        best = np.argsort(-merit, axis=None)[:_TRIES]
        best = best[np.isfinite(merit.ravel()[best])]
        return [(int(rows[at // len(sites)]), at % len(sites)) for at in best.tolist()]

    def _relocate(self, crews: Crews, site: int) -> Crews:
        crew = self._spare(crews, site)
        return self._moved(crews, site, self._target(site, crew), [crew])

    def _reshift(self, crews: Crews, site: int) -> Crews:
        crew = self._spare(crews, site)
        odds = self._alike[crew] * self._shifts_to_try(crews) + TINY * self._alike[crew]
        [other] = self._random.choices(range(len(odds)), odds) if odds.any() else [crew]
        target = site if self._random.random() < 0.7 else self._target(site, other)
        return self._types.edited(self._types.edited(crews, site, drop=[crew]), target, add=[other])

    def _drop(self, crews: Crews, site: int) -> Crews:
        crews = self._types.edited(crews, site, drop=[self._spare(crews, site)])
        others = [each for each in crews if self._types.movable_at(crews, each)]
        if others and self._random.random() < 0.3:
            site = self._random.choice(others)
            return self._types.edited(crews, site, drop=[self._spare(crews, site)])
        return crews

    def _add(self, crews: Crews, _site: int) -> Crews:
        found = self._additions(crews, self._margins.gain, np.full(len(self._most), np.inf))
        crew, at = self._random.choice(found) if found else (int(self._types.movable.argmax()), 0)
        return self._types.edited(crews, int(self._margins.sites[at]), add=[crew])

    def _swap(self, crews: Crews, site: int) -> Crews:
        other = self._near(
            site, np.array([each for each in crews if self._types.movable_at(crews, each)])
        )
        here, there = (
            self._random.choice(self._types.movable_at(crews, each)) for each in (site, other)
        )
        return self._moved(self._moved(crews, site, other, [here]), other, site, [there])

    def _move_station(self, crews: Crews, site: int) -> Crews:
        """All of a station's crews move, or all of one vehicle type."""
        own, vehicle = self._types.movable_at(crews, site), self._types.vehicle
        crew = self._random.choice(own)
        if self._random.random() < 0.4:
            own = [each for each in own if vehicle[each] == vehicle[crew]]
        return self._moved(crews, site, self._target(site, crew), own)

    def _close(self, crews: Crews, site: int) -> Crews:
        return self._types.edited(crews, site, drop=self._types.movable_at(crews, site))

    def _restore(self, crews: Crews, site: int) -> Crews:
        """Undo the changes at the site. If it is new, a station that has closed may open again."""
        at_start, rest = self._types.at_start, {s: each for s, each in crews.items() if s != site}
        if site not in at_start and (closed := [each for each in at_start if each not in crews]):
            site = self._near(site, np.array(closed))
        return rest | {site: at_start[site]} if site in at_start else rest

    def _shifts_to_try(self, crews: Crews) -> BoolArray:
        """Mostly the crew types whose shifts are worked already, or are among the main ones."""
        if self._random.random() < _OTHER_SHIFT and self._main_shifts_for < 0:
            return self._types.movable
        worked = {self._shift_of[each] for here in crews.values() for each in here}
        return self._main | [each in worked for each in self._shift_of]

    def _spare(self, crews: Crews, site: int) -> int:
        """Of two crews at the site, the one that would be missed less for its price."""
        two = self._random.choices(self._types.movable_at(crews, site), k=2)
        return min(two, key=lambda c: self._margins.loss(site, c) / self._price[c])

    def _target(self, site: int, crew: int) -> int:
        """A site nearby, or one where the crew would gain much."""
        if self._random.random() < 0.5:
            return self._near(site, self._sites)
        merit = np.log(self._margins.gain[crew]) + _NOISE * self._noise.gumbel(
            size=len(self._margins.sites)
        )
        return int(self._margins.sites[merit.argmax()])

    def _near(self, site: int, among: IntArray) -> int:
        if not len(among := among[among != site]):
            return site
        road = self._study.road_seconds[among, self._study.sites.square[site]]
        return int(among[road.argsort()[int(self._random.expovariate(1 / 3)) % len(among)]])

    def _moved(self, crews: Crews, site: int, target: int, which: Sequence[int]) -> Crews:
        if not set(which) <= set(crews.get(site, ())):  # it has been joined with another
            return crews
        return self._types.edited(self._types.edited(crews, site, drop=which), target, add=which)

    def _differs(self, crews: Crews, site: int) -> bool:
        return self._types.differs(site, crews.get(site, ()))


def _main_shifts(types: CrewTypes) -> BoolArray:
    """Marks the crew types of the longest daily shifts, other than round the clock."""
    lengths = np.array([s.minutes * (s.days == EVERY_DAY and s != ALWAYS) for s in types.shift])
    return np.asarray((lengths == lengths.max()) & (lengths > 0) & types.movable)


def _likeness(types: CrewTypes) -> FloatArray:
    """The odds that a crew takes another shift. They rise with the hours that the two share."""
    hours = hours_of_day(types.shift)
    both, own = hours @ hours.T, (hours**2).sum(axis=1)
    same_vehicle = np.array([[one == other for one in types.vehicle] for other in types.vehicle])
    odds = (_ANY_SHIFT + both / (own[:, None] + own - both)) * same_vehicle
    return np.asarray(odds * (1 - np.eye(len(own))))
