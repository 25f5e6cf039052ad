"""Where one vehicle type should stand: the paper's problem, within a plan that keeps all else.

The location models know only ambulances that work round the clock. Their answers become whole
plans here, with the shifts, the policy and the other vehicle types of the baseline.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from emsplan._util.arrays import IntArray
from emsplan.errors import EmsplanError
from emsplan.model import Study
from emsplan.model.plan import Plan, all_stations, on_duty_by_minute, roster_of
from emsplan.model.resolution import is_posted, with_roster
from emsplan.model.shift import WEEK_MINUTES
from emsplan.optimize import Infeasible, Instance, Rules, Scenario, search_locally
from emsplan.score.evaluation import USUAL, Conditions
from emsplan.search.cross_validation import demand_without
from emsplan.search.instances import among_candidates, instance_of
from emsplan.search.moves import Relocate
from emsplan.search.roster_search import Move


@dataclass(frozen=True, eq=False)
class LocationProblem:
    """The scenario that was `asked` for the ambulances or another `vehicle` type.

    Additions and relocations count from the stations of the `baseline`. Where that has shifts, the
    scenario's fleet is the number on duty on average, and each shift keeps its share of the crews.
    Reach probabilities are averaged over the `deadlines`, by default the standard's limit.
    """

    study: Study
    baseline: Plan
    asked: Scenario
    vehicle: str = ""
    conditions: Conditions = USUAL
    deadlines: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        check_has_stations(self.study, self.baseline, self.vehicle)

    @cached_property
    def instance(self) -> Instance:
        """The study as the location models see it."""
        others = self.baseline if self.study.vehicles else None
        stress, existing = self.conditions.stress, tuple(self._roster.stations.tolist())
        found = instance_of(self.study, self.vehicle, others, stress, self.deadlines)
        return found if found.existing == existing else replace(found, existing=existing)

    @cached_property
    def scenario(self) -> Scenario:
        """What the models are asked. With shifts, the fleet is large enough for the stations."""
        scenario = self._among_candidates
        if not self._roster.shifts:
            return scenario
        rules = self.rules
        needed = int(rules.least.sum()) + max(rules.min_stations - int((rules.least > 0).sum()), 0)
        return replace(scenario, ambulances=max(scenario.ambulances, needed))

    @cached_property
    def rules(self) -> Rules:
        """The rules for each site's vehicles. With shifts, their number is an upper limit.

        It is the baseline's, and as many more as the peak of the week grows, where there is room.
        """
        scenario, roster = self._among_candidates, self._roster
        if not roster.shifts:
            return Rules.of(self.instance, scenario)
        before, peak = (
            Plan.in_shifts(roster.shifts, each[:, None]).fleet
            for each in (roster.roster[1].sum(axis=1), self._crews)
        )
        peak = max(peak, scenario.ambulances)
        for vehicles in range(roster.fleet + peak - before, peak, -1):
            with suppress(Infeasible):
                return Rules.of(self.instance, replace(scenario, ambulances=vehicles))
        return Rules.of(self.instance, replace(scenario, ambulances=peak))

    @property
    def moves(self) -> list[Move]:
        """The moves that lead from one answer to another."""
        return [Relocate(self.study, self.baseline, self.vehicle, self.rules)]

    def allows(self, plan: Plan) -> bool:
        """Whether the plan keeps the scenario's rules, with the right crews in each shift."""
        roster = plan.vehicles[self.vehicle] if self.vehicle else plan
        if not self._roster.shifts:
            return self.rules.allows(roster.ambulances)
        return (
            np.array_equal(roster.roster[1].sum(axis=1), self._crews)
            and roster.fleet <= self.rules.ambulances
            and replace(self.rules, ambulances=roster.fleet).allows(roster.ambulances)
        )

    def keeps_stations_staffed(self, like: Plan) -> Callable[[Plan], bool]:
        """A rule: as many stations are staffed at all times as in the baseline or in `like`."""

        def staffed(plan: Plan) -> int:
            return int(on_duty_by_minute(roster_of(plan, self.vehicle)).all(axis=0).sum())

        is_at_stake = self._roster.shifts and self.asked.relocations is not None
        least = min(staffed(self.baseline), staffed(like)) if is_at_stake else 0
        return lambda plan: not least or staffed(plan) >= least

    def plan_with(self, vehicles: IntArray) -> Plan:
        """The baseline with the type standing as in a model's answer, shape (sites,)."""
        roster = self._staffed(vehicles) if self._roster.shifts else Plan(vehicles)
        return replace(with_roster(self.study, self.baseline, roster, self.vehicle), optimism=None)

    def greedy_plan(self) -> Plan:
        """An allowed plan, for when the models refuse a fleet that is always busy."""
        return self._greedy_on(self.instance)

    def plan_without(self, fold: int, model: str = "lmexclp") -> Plan:
        """A model's plan by local search on the demand of the other folds.

        It never starts from a plan found on all calls, which would let the held-out fold in.
        """
        demand = demand_without(self.study, fold, self.conditions)
        demand *= self.instance.calls_per_day.sum() / demand.sum()
        instance, start = (
            replace(self.instance, calls_per_day=demand),
            Plan(self._roster.ambulances),
        )
        try:
            return self.plan_with(search_locally(instance, self.scenario, model, start).ambulances)
        except Infeasible:
            return self._greedy_on(instance)

    def _greedy_on(self, instance: Instance) -> Plan:
        reached = instance.reach_probability @ instance.calls_per_day
        return self.plan_with(Rules.of(instance, self.scenario).build(reached))

    @cached_property
    def _roster(self) -> Plan:
        return roster_of(self.baseline, self.vehicle)

    @cached_property
    def _crews(self) -> IntArray:
        return crews_for(self._roster, self.asked.ambulances)

    @cached_property
    def _among_candidates(self) -> Scenario:
        return among_candidates(self.study, self.asked, all_stations(self.baseline).tolist())

    def _staffed(self, vehicles: IntArray) -> Plan:
        """Line up the vehicles, each station's first before any second, and put crews on them.

        The longest shifts come first. A crew takes the first vehicle that is free in its hours, or
        else the next one at a station that has none yet, if the crews would otherwise run out.
        """
        shifts, stations = self._roster.shifts, np.flatnonzero(vehicles)
        demand = self.instance.reach_probability[stations] @ self.instance.calls_per_day
        claims = [
            (nth > 0, nth >= self.rules.least[site], -vehicles[site] / (nth + 1), -near, site)
            for site, near in zip(stations.tolist(), demand.tolist(), strict=True)
            for nth in range(self.rules.most[site])
        ]
        line = np.array([site for *_, site in sorted(claims)][: self.rules.ambulances])
        manned = np.zeros((len(line), WEEK_MINUTES), bool)
        crews, left = np.zeros((len(shifts), len(vehicles)), np.int64), int(self._crews.sum())
        for at in sorted(range(len(shifts)), key=lambda at: -shifts[at].weekly_minutes):
            hours = shifts[at].minutes_left > 0
            for _ in range(self._crews[at]):
                unused = ~manned[: len(stations)].any(axis=1)
                free = unused if unused.sum() >= left else ~manned[:, hours].any(axis=1)
                manned[free.argmax()] |= hours
                crews[at, line[free.argmax()]] += 1
                left -= 1
        return Plan.in_shifts(shifts, crews)


def check_has_stations(study: Study, plan: Plan, vehicle: str = "") -> None:
    """Refuse to place the ambulances of a posted fleet, which does not wait at its stations."""
    if is_posted(study, plan) and not vehicle:
        raise EmsplanError(
            "This question is about ambulance stations, but this service's ambulances wait at "
            "posts. What matters is how many are on duty, and where the posts are.",
            page="Ask the first on the Budget page, and the second in its view Move-up.",
            command="Ask the first with emsplan budget, and the second with emsplan move-up."
            + " To place another vehicle type, use emsplan solve --vehicle."
            * (len(study.vehicles) > 1),
        )


def at_depots(plan: Plan, crews: IntArray) -> IntArray:
    """Each shift's `crews`, shared over the sites as the plan's hours are: a row for each shift."""
    shifts, own = plan.roster
    share = np.cumsum([each.weekly_minutes for each in shifts] @ own)
    return np.diff(np.round(np.outer(crews, share / share[-1])), prepend=0).astype(np.int64)


def fleet_on_duty(roster: Plan) -> int:
    """The roster's fleet as a scenario counts it: on duty on average, and 1 if it has any."""
    return max(round(roster.mean_fleet), min(roster.fleet, 1))


def crews_for(roster: Plan, fleet: int) -> IntArray:
    """The crews in each of the roster's shifts, in its proportions, for `fleet` on duty on average.

    The fleet that the roster has, rounded, gives its own crews. No hour that has a crew loses its
    last one, so a very small fleet may come out larger.
    """
    shifts, own = roster.roster[0], roster.roster[1].sum(axis=1)
    if fleet == fleet_on_duty(roster):
        return np.asarray(own)
    hours = np.array([each.minutes_left > 0 for each in shifts])
    length, crews, weight = hours.sum(axis=1), own.copy(), own if own.any() else own + 1
    more = fleet * WEEK_MINUTES - own @ length
    step = 1 if more > 0 else -1
    while True:
        is_spare = (crews > 0) & ~(hours & (crews @ hours == 1)).any(axis=1)
        fits = (weight > 0) & (is_spare | (step > 0)) & (length < 2 * step * more)
        if not fits.any():
            return np.asarray(crews)
        claim = step * weight / np.maximum(crews + step / 2, 0.5)  # Sainte-Laguë's method
        shift = np.where(fits, claim, -np.inf).argmax()
        crews[shift] += step
        more -= step * length[shift]
