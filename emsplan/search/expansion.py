"""Capacity expansion: adding and rerostering crews greedily, by their gain for their cost.

docs/method/outlook.md states the method.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from heapq import nlargest

import numpy as np

from emsplan._util.arrays import IntArray
from emsplan.model.shift import ALWAYS
from emsplan.search.crew_types import Crews, CrewTypes
from emsplan.search.scorer import PENALTY, Scorer
from emsplan.search.spending import MONEY, Budget

_STATIONS, _NEW_SITES, _SCREENED = 2, 2, 80
_CUTS, _ADDITIONS_FOR_A_CUT = 3, 5
_STEPS_BETWEEN_CUTS, _CUTS_TRIED_AGAIN = 4, 24

EFFORT = 1.2e8
"""The usual `Scorer.effort` of one search."""

_BETTER_STEPS_AHEAD = 1.3  # the most that later steps may return, against the best one now
_TROUBLE = 0.1  # any change counts as this share of a round-the-clock ambulance, besides its cost
_LEAST_RETURN = 0.01  # the worth that as much again as today's cost has to bring
_LEAST_FOR_A_REROSTER = 0.0005
_ROUNDING = 1e-9

_Cut = tuple[int, int, tuple[int, ...]]
"""A site, the crew that goes, and the shorter shift that takes its place, if any."""


@dataclass(frozen=True, eq=False)
class Expansion:
    """Changes that take no hour of cover from any station, so that none ever closes.

    Attributes
    ----------
    budget
        It prices the crews, and has the limits other than money.
    sites
        Where a station may open.
    most
        The highest cost.
    single
        Whether each step can only add one vehicle on the longest shift, as a rule round the clock.
    maximises
        Whether the scorer raises an objective. Otherwise it only has levels to reach.
    most_stations, waits
        The most stations, and whether to stop where one more would be the best step. Otherwise
        the next best is taken.
    most_later
        It also waits for a best step that costs more than `most`, but no more than this.
    gives_up
        Whether to stop as soon as the levels are seen to cost more than `most`.
    effort, on_step
        The `Scorer.effort` after which steps are only `single` ones, and what each step calls.
    """

    budget: Budget
    sites: IntArray
    most: float = math.inf
    single: bool = False
    maximises: bool = False
    most_stations: float = math.inf
    waits: bool = False
    most_later: float = 0.0
    gives_up: bool = False
    effort: float = EFFORT
    on_step: Callable[[], None] = lambda: None

    @property
    def _types(self) -> CrewTypes:
        return self.budget.types

    def cost(self, crews: Crews) -> float:
        """The cost of a year, with the usual overtime."""
        return float(self.budget.used(crews)[MONEY])

    def grown(self, crews: Crews, scorer: Scorer) -> Crews:
        """Take the best step until the levels hold, or until no step is worth its cost."""
        trouble = _TROUBLE * self.cost(self._types.at_start) / self._mean_fleet
        scale = 1 if self.maximises else PENALTY
        least = scale * _LEAST_RETURN / self.cost(self._types.at_start)
        cuts: list[_Cut] = []
        harms: dict[_Cut, float] = {}
        promise: dict[str, dict[int, float]] = {}
        search, spent = self, scorer.effort
        for step in range(10 * len(self._types.at_start) + 100 + 10 * round(self._mean_fleet)):
            if self._holds(crews, scorer):
                break
            self.on_step()
            if scorer.effort - spent > self.effort:
                search, cuts = replace(self, single=True), []
            if not (search.single or step % _STEPS_BETWEEN_CUTS):
                cuts = self._least_missed(crews, scorer, harms)
            value, cost = self._value(crews, scorer), self.cost(crews)
            merits = [(0.0, crews)]
            steps = self._steps(crews, search._additions(crews, scorer, promise), cuts, scorer)
            for each in filter(self._may_come, steps):
                gain, price = self._value(each, scorer) - value, max(self.cost(each) - cost, 0)
                enough = max(least * (price + trouble), scale * _LEAST_FOR_A_REROSTER * (not price))
                if gain >= enough or self._holds(each, scorer):
                    merits.append((gain / (price + trouble), each))
            merit, best = max(merits, key=lambda each: each[0])
            is_hopeless = -value > _BETTER_STEPS_AHEAD * merit * (self.most - cost + trouble)
            if best is crews or not self._is_allowed(best) or (self.gives_up and is_hopeless):
                break
            crews = best
        return crews

    def trimmed(self, crews: Crews, before: Crews, scorer: Scorer) -> Crews:
        """Without the hours that were added since `before`, and that the levels can do without."""
        least, tried = self.cost(before) * (1 - _ROUNDING), set[_Cut]()
        while True:
            self.on_step()
            cuts = [c for c in self._cuts(crews, before) if crews[c[0]] != before.get(c[0])]
            fewer = {each: self._after(crews, each) for each in cuts if each not in tried}
            for cut, each in sorted(fewer.items(), key=lambda pair: self.cost(pair[1])):
                is_possible = self.cost(each) >= least and self._is_allowed(each)
                if is_possible and self._holds(each, scorer):
                    crews = each
                    break
                tried.add(cut)
            else:
                return crews

    @property
    def _mean_fleet(self) -> float:
        crews = [each for here in self._types.at_start.values() for each in here]
        return float(self._types.weekly_hours[crews].sum() / (7 * 24))

    def _value(self, crews: Crews, scorer: Scorer) -> float:
        return scorer.value(self._types.plan_of(crews))

    def _holds(self, crews: Crews, scorer: Scorer) -> bool:
        return not self.maximises and self._value(crews, scorer) >= -_ROUNDING

    def _is_allowed(self, crews: Crews) -> bool:
        is_within = self.cost(crews) <= self.most * (1 + _ROUNDING)
        return is_within and len(crews) <= self.most_stations and self.budget.allows(crews)

    def _may_come(self, crews: Crews) -> bool:
        """Whether the crews are allowed, or are something that the search would wait for."""
        most_stations = math.inf if self.waits else self.most_stations
        later = replace(self, most=max(self.most, self.most_later), most_stations=most_stations)
        return later._is_allowed(crews)

    def _steps(
        self, crews: Crews, additions: list[tuple[int, int]], cuts: list[_Cut], scorer: Scorer
    ) -> Iterator[Crews]:
        """Each addition, and then the best of them paid for by a crew that is little missed."""
        types, value, cost = self._types, self._value(crews, scorer), self.cost(crews)
        more = {(site, crew): types.edited(crews, site, add=[crew]) for site, crew in additions}
        yield from more.values()
        merit = {
            step: (self._value(each, scorer) - value) / (self.cost(each) - cost)
            for step, each in more.items()
        }
        possible = set(self._cuts(crews, crews))
        for cut in [each for each in cuts if each in possible][:_CUTS]:
            for site, crew in nlargest(_ADDITIONS_FOR_A_CUT, merit, merit.__getitem__):
                yield types.edited(self._after(crews, cut), site, add=[crew])

    def _additions(
        self, crews: Crews, scorer: Scorer, promise: dict[str, dict[int, float]]
    ) -> list[tuple[int, int]]:
        """Sites and crews worth trying: at open stations by an estimate, and at new ones.

        `promise` keeps, for each vehicle type, what a new station gained when it was last tried.
        """
        types, plan, found = self._types, self._types.plan_of(crews), []
        longest = types.shift[max(types.offered, key=types.weekly_hours.__getitem__)]
        offered = [c for c in types.offered if not self.single or types.shift[c] == longest]
        stations, sites = np.array(list(crews)), np.setdiff1d(self.sites, list(crews))
        for name in dict.fromkeys(types.vehicle[each] for each in offered):
            own = [each for each in offered if types.vehicle[each] == name]
            gains = scorer.gains(plan, name, stations, [types.shift[each] for each in own])
            for crew, gain in zip(own, gains, strict=True):
                best = np.argsort(-gain, kind="stable")[: _STATIONS * (3 if self.single else 1)]
                found += [(site, crew) for site in stations[best].tolist()]
            if types.depots and not name:
                continue
            if name not in promise or len(promise[name].keys() & crews) > _SCREENED // 8:
                order = np.argsort(-scorer.gains(plan, name, sites, [ALWAYS])[0], kind="stable")
                known = promise.get(name, {})
                promise[name] = {
                    s: known.get(s, math.inf) for s in sites[order[:_SCREENED]].tolist()
                }
            fullest = next(each for each in own if types.shift[each] == longest)
            for site in self._best_sites(crews, fullest, scorer, promise[name]):
                found += [(site, crew) for crew in own]
        return found

    def _best_sites(
        self, crews: Crews, crew: int, scorer: Scorer, promise: dict[int, float]
    ) -> list[int]:
        """Gains shrink as stations open, so only the leaders are tried again (lazy greedy)."""
        types, plan, tried = self._types, self._types.plan_of(crews), set[int]()
        while True:
            leaders = nlargest(
                _NEW_SITES, (s for s in promise if s not in crews), promise.__getitem__
            )
            if tried.issuperset(leaders):
                return leaders
            for site in set(leaders) - tried:
                more = types.plan_of(types.edited(crews, site, add=[crew]))
                promise[site] = -scorer.loss(plan, more)
                tried.add(site)

    def _least_missed(self, crews: Crews, scorer: Scorer, harms: dict[_Cut, float]) -> list[_Cut]:
        """The cuts that are possible, those that lose least for what they save first.

        `harms` keeps what each lost when it was last tried. Only the leaders are tried again.
        """
        plan, cost = self._types.plan_of(crews), self.cost(crews)

        def harm(cut: _Cut) -> float:
            fewer = self._after(crews, cut)
            loss = scorer.loss(plan, self._types.plan_of(fewer))
            return loss / max(cost - self.cost(fewer), _ROUNDING)

        cuts = list(self._cuts(crews, crews))
        known = sorted((each for each in cuts if each in harms), key=harms.__getitem__)
        stale = set(known[_CUTS_TRIED_AGAIN:])
        harms.update({each: harm(each) for each in cuts if each not in stale})
        return sorted(cuts, key=harms.__getitem__)

    def _cuts(self, crews: Crews, before: Crews) -> Iterator[_Cut]:
        """Each way to drop or shorten a crew that leaves its site all the cover of `before`."""
        types = self._types
        for site in crews:
            for crew in dict.fromkeys(types.movable_at(crews, site)):
                name, whole = types.vehicle[crew], types.periods([crew])
                shorter = [
                    (each,)
                    for each in types.offered
                    if types.vehicle[each] == name
                    and each != crew
                    and not types.periods([each]) & ~whole
                ]
                for rest in [(), *shorter]:
                    left = self._after(crews, (site, crew, rest)).get(site, ())
                    if not types.periods(before.get(site, ()), name) & ~types.periods(left, name):
                        yield site, crew, rest

    def _after(self, crews: Crews, cut: _Cut) -> Crews:
        return self._types.edited(crews, cut[0], drop=[cut[1]], add=cut[2])
