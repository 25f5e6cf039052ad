"""The value of a plan to a search, and the places where a further vehicle would add most to it.

docs/method/search.md states the method.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from copy import copy
from dataclasses import replace
from functools import cache, cached_property, lru_cache
from heapq import nlargest
from operator import attrgetter, itemgetter
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy import special

from emsplan._util.arrays import BoolArray, FloatArray, IntArray
from emsplan.model import Study
from emsplan.model.objective import Objective
from emsplan.model.plan import Plan, key_of
from emsplan.model.shift import ALWAYS, WEEK_MINUTES, Shift
from emsplan.score.stresses import Stress, stressed_limits, stressed_study
from emsplan.simulate import SimulationInput, respond
from emsplan.simulate.expected_coverage import (
    OriginFinder,
    expected_worth,
    marginal_gains,
    sum_by_fold,
)
from emsplan.simulate.inputs import FOLDS, MUTUAL_AID
from emsplan.simulate.reach import Reach
from emsplan.simulate.responders import arrival

Hours = tuple[Shift, ...]
"""The shifts in which a vehicle is staffed."""

Penalty = Callable[[Plan, SimulationInput], float]
"""The worth to take off a plan's value, for a fault that it may have on these inputs."""

_SOFTNESS = 0.003
PENALTY = 10
_KEPT_PLANS = 500
_LEAST_WEIGHT = 0.02


class Scorer:
    """Values plans on `inputs`. A value is the mean worth under the first of the `objectives`.

    With `raised` above 1, it is a soft minimum of the slack under that many objectives. Any further
    objectives are constraints, and a slack below 0 is penalised. `slacks` gives the true slack of
    the `start` under some of them, by which the estimates are set right. With an `onset`, that
    penalty sets in smoothly over about so much slack. Any `penalties` are taken off too.

    A call counts with its reach probability, or with its simulated worth if `sampled`. If it is
    `quick`, plans are valued without their tables, or for a posted fleet by a stand-in for the
    start's table. `width` is the number of places that `best_places` gives.
    """

    def __init__(
        self,
        study: Study,
        inputs: SimulationInput,
        start: Plan,
        objectives: Sequence[Objective],
        *,
        raised: int = 1,
        slacks: Mapping[Objective, float] | None = None,
        stress: Stress | None = None,
        penalties: Sequence[Penalty] = (),
        onset: float = 0,
        sampled: bool = False,
        quick: bool = False,
        width: int = 0,
    ) -> None:
        self._inputs, self._start, self._objectives = inputs, start, objectives
        self._raised, self._slacks, self._sampled = raised, slacks or {}, sampled
        self._penalties, self._onset, self._quick = penalties, onset, quick
        self._reach = [_reach_table(study, each, stress) for each in objectives]
        listed = {each.standard: calls for each, calls in inputs.standards}
        self._calls = [listed.get(each.standard, inputs.scored) for each in objectives]
        self.fold_calls = np.array([np.bincount(inputs.fold[c], None, FOLDS) for c in self._calls])
        self._finder, self._width = OriginFinder(inputs, start), width
        self._seen: FloatArray = np.ones(FOLDS)
        self._random: np.random.Generator | None = None
        self._sums: dict[object, FloatArray] = {}
        self._places: dict[tuple[object, ...], list[tuple[int, int]]] = {}
        self._on_duty = cache(self._calls_during)
        self.values: dict[Plan, float] = {}

    @property
    def effort(self) -> int:
        """The calls simulated so far, with those on the slower engines counted several times."""
        return self._finder.effort

    def without(self, fold: int) -> Self:
        """A scorer that does not count the calls of one fold, though they keep vehicles busy.

        It shares its simulations and its lists of likely places with this one.
        """
        other = copy(self)
        other.values, other._seen = {}, 1.0 * (np.arange(FOLDS) != fold)
        return other

    def at_random(self, random: np.random.Generator) -> Self:
        """A scorer whose `best_places` are chosen at random, to perturb a plan."""
        other = copy(self)
        other._random = random
        return other

    def value(self, plan: Plan) -> float:
        """The higher, the better. `values` keeps those of the best plans so far."""
        if plan not in self.values:
            if len(self.values) >= 2 * _KEPT_PLANS:
                self.values = dict(nlargest(_KEPT_PLANS, self.values.items(), itemgetter(1)))
            self.values[plan] = self._value(_at_home(plan) if self._quick else plan)
        return self.values[plan]

    def value_without_table(self, plan: Plan) -> float:
        """The `quick` value, which takes much less simulation."""
        return self._value(_at_home(plan))

    def slack(self, plan: Plan) -> FloatArray:
        """By how much worth the plan keeps each constraint."""
        return self._slack(plan)[self._raised :]

    def penalty(self, plan: Plan) -> float:
        """What the plan's value loses for the constraints."""
        return self._penalty(self.slack(plan))

    def loss(self, plan: Plan, other: Plan) -> float:
        """How much worse the other plan is without tables, at the first plan's `_weights`."""
        slack = self._slack(_at_home(plan))
        return float(self._weights(slack) @ (slack - self._slack(_at_home(other))))

    def gains(
        self, plan: Plan, vehicle: str, sites: IntArray, hours: Sequence[Shift]
    ) -> FloatArray:
        """Roughly what one more crew would add to the value, shape (hours, sites)."""
        plan, seen = _at_home(plan), self._seen[self._inputs.fold] > 0
        weights = self._weights(self._slack(plan))
        weights[weights < _LEAST_WEIGHT * weights.max()] = 0
        return self._gains(plan, vehicle, sites, [(each,) for each in hours], 1, weights, seen)

    def by_fold(self, plan: Plan) -> FloatArray:
        """The worth of the calls in each fold, shape (objectives, folds)."""
        if (key := key_of(plan)) not in self._sums:
            pairs = zip(self._by_call(plan), self._calls, strict=True)
            sums = [sum_by_fold(*pair, self._inputs.fold, FOLDS) for pair in pairs]
            self._sums[key] = np.array(sums)
        return self._sums[key]

    def best_places(
        self, plan: Plan, vehicle: str, sites: IntArray, hours: Sequence[Hours], count: int = 1
    ) -> list[tuple[int, int]]:
        """Where and when `count` more vehicles have the largest marginal gain for each hour.

        Each place is an index into `hours` and one of the `sites`. The likeliest comes first.
        """
        places = [(at, site) for at in range(len(hours)) for site in sites.tolist()]
        if self._random:
            favoured = (plan.ambulances[sites] == 0) == (self._random.random() < 0.5)
            return [places[(self._random.random((len(hours), len(sites))) + favoured).argmax()]]
        if len(places) <= self._width:
            return places
        if (key := (key_of(plan), vehicle, sites.tobytes(), *hours, count)) not in self._places:
            plan, weights = _at_home(plan), np.ones(1)
            if self._raised > 1:
                weights = self._weights(self._slack(plan))[: self._raised]
            gains = self._gains(plan, vehicle, sites, hours, count, weights)
            gains /= [[self._on_duty(each)[1]] for each in hours]
            order = np.argsort(-gains, axis=None, kind="stable")[: self._width]
            self._places[key] = [places[at] for at in order]
        return self._places[key]

    def _value(self, plan: Plan) -> float:
        slack = self._slack(plan)
        raised = slack[: self._raised]
        value = float(raised.sum())
        if len(raised) > 1:
            value = float(-_SOFTNESS * special.logsumexp(-raised / _SOFTNESS))
        value -= self._penalty(slack[self._raised :])
        if self._penalties and self._finder.is_posted and not plan.table:
            plan = replace(plan, policy=self._start.policy)
        inputs = self._inputs if self._sampled or plan.table else self._from_stations
        return float(value - sum(each(plan, inputs) for each in self._penalties))

    def _penalty(self, slack: FloatArray) -> float:
        if onset := self._onset:
            slack = -onset * np.logaddexp(0, -slack / onset - math.log(PENALTY))
        return float(-PENALTY * sum(min(each, 0) for each in slack.tolist()))

    @cached_property
    def _from_stations(self) -> SimulationInput:
        return self._inputs.each_pool(attrgetter("from_stations"))

    def _weights(self, slack: FloatArray) -> FloatArray:
        """By how much the value rises with the worth under each objective."""
        raised, kept = slack[: self._raised], slack[self._raised :]
        binds = special.expit(-kept / (self._onset or _SOFTNESS) - math.log(PENALTY))
        shares = special.softmax(-raised / _SOFTNESS) if len(raised) else raised
        return np.append(shares, PENALTY * binds + 1e-9)

    def _slack(self, plan: Plan) -> FloatArray:
        worth = self._mean_worth(plan)
        if len(worth) == self._raised == 1:
            return worth
        if not self._slacks:
            return np.asarray(worth - [each.goal for each in self._objectives])
        of_start = self._mean_worth(self._start if plan.table else _at_home(self._start))
        return np.asarray(worth - of_start + [self._slacks.get(o, 0) for o in self._objectives])

    def _mean_worth(self, plan: Plan) -> FloatArray:
        calls = np.maximum(self.fold_calls @ self._seen, 1)
        return np.asarray(self.by_fold(plan) @ self._seen / calls)

    def _by_call(self, plan: Plan) -> list[FloatArray]:
        inputs = self._inputs
        if not self._sampled:
            return [expected_worth(*self._origins(plan, each)) for each in self._reach]
        responses = respond(inputs, plan)
        seconds = cache(lambda vehicle: arrival(inputs, plan, responses, vehicle))
        return [each.worth(seconds(each.vehicle)).mean(0, np.float64) for each in self._objectives]

    def _origins(
        self, plan: Plan, reach: "_ReachTable"
    ) -> tuple[NDArray[np.int16], IntArray, NDArray[np.float32]]:
        """The arguments of `expected_worth`."""
        found = [self._finder.origins(plan, each, reach.vehicle) for each in reach.groups]
        sites, origins = zip(*found, strict=True)
        return np.array(origins), self._inputs.square, reach.rows_for(sites)

    def _gains(
        self,
        plan: Plan,
        vehicle: str,
        sites: IntArray,
        hours: Sequence[Hours],
        count: int,
        weights: FloatArray,
        seen: BoolArray | bool = True,
    ) -> FloatArray:
        """The marginal gain on the calls `seen`, summed over the objectives by their `weights`."""
        if self._finder.is_posted and not vehicle:
            return self._gains_at_depots(plan, sites, hours, weights, seen) * count
        group, asked, load = self._finder.demand_for(vehicle)
        gains = np.zeros((len(hours), len(sites)))
        for weight, reach, calls in zip(weights, self._reach, self._calls, strict=False):
            if not weight or group not in reach.groups:  # its arrivals do not count
                continue
            origins, square, rows = self._origins(plan, reach)
            own, open_calls = (
                origins[at := reach.groups.index(group)].copy(),
                asked * (calls & seen),
            )
            if len(origins) > 1:
                origins[at] = MUTUAL_AID
                open_calls *= 1 - expected_worth(origins, square, rows)
            worth = reach.everywhere(at)
            for gain, (during, share_of_week) in zip(gains, map(self._on_duty, hours), strict=True):
                busy, wanted = load * during.mean() / share_of_week, open_calls * during
                found = marginal_gains(own, square, wanted, worth, sites, busy, count)
                gain += weight * found / calls.sum()
        return gains

    def _gains_at_depots(
        self,
        plan: Plan,
        sites: IntArray,
        hours: Sequence[Hours],
        weights: FloatArray,
        seen: BoolArray | bool,
    ) -> FloatArray:
        """A posted ambulance brings the same from every depot, and starts from no other site."""
        (shifts, crews), depots = plan.roster, self._start.stations
        one = np.arange(crews.shape[1]) == depots[0]
        more = replace(Plan.in_shifts((*shifts, ALWAYS), [*crews, one]), vehicles=plan.vehicles)
        parts = zip(weights, self._calls, self._by_call(more), self._by_call(plan), strict=False)
        gain = sum(w * (calls & seen) * (new - old) / calls.sum() for w, calls, new, old in parts)
        by_hours = np.array([self._on_duty(each)[0] @ gain for each in hours])
        return np.outer(by_hours.clip(0), np.isin(sites, depots))

    def _calls_during(self, hours: Hours) -> tuple[BoolArray, float]:
        on = np.any([each.minutes_left > 0 for each in hours], axis=0)
        return on[self._inputs.minute_of_week], on.sum() / WEEK_MINUTES


class _ReachTable:
    """An objective's reach probabilities for each group of vehicles, worked out as they are needed.

    The vehicle types that transport are the group "". Each other type is a group of its own.
    """

    def __init__(self, study: Study, objective: Objective, stress: Stress | None) -> None:
        study = stressed_study(study.for_standard(objective.standard), stress)
        besides = [each for each in study.vehicles if not each.transports]
        self.vehicle = objective.vehicle
        if not self.vehicle:
            self.groups = ["", *(each.name for each in besides if each.stops_clock)]
        else:
            self.groups = [each.name for each in besides if each.name == objective.vehicle] or [""]
        limits = stressed_limits(objective.deadlines, stress)
        # The first of several arrivals has to be worked out for each deadline on its own.
        layers = [[each] for each in limits] if len(self.groups) > 1 else [limits]
        self._reach = [[Reach(study, study.timing, at, g) for at in layers] for g in self.groups]
        sites, squares = study.road_seconds.shape
        self._rows = np.zeros((len(self.groups), len(layers), sites + 1, squares), np.float32)
        self._known = np.zeros((len(self.groups), sites), bool)
        self.everywhere = cache(self._everywhere)

    def rows_for(self, sites: Sequence[IntArray]) -> NDArray[np.float32]:
        """The table as `expected_worth` takes it, filled in for each group's `sites` at least."""
        for group, wanted in enumerate(sites):
            if len(new := wanted[~self._known[group, wanted]]):
                for rows, reach in zip(self._rows[group], self._reach[group], strict=True):
                    rows[new] = reach.from_sites(new)
                self._known[group, new] = True
        return self._rows

    def _everywhere(self, group: int) -> NDArray[np.float32]:
        """One group's expected worth from every site, shape (squares, sites)."""
        layers, sites = self._reach[group], np.arange(self._known.shape[1])
        worth = sum(each.from_sites(sites).astype(np.float32) for each in layers) / len(layers)
        return np.ascontiguousarray(np.transpose(worth))


_reach_table = lru_cache(maxsize=6)(_ReachTable)


def _at_home(plan: Plan) -> Plan:
    return replace(plan, policy="home") if plan.table else plan
