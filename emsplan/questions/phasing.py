"""Finding the phased plan: first what the last year needs, and then when to bring it in.

docs/method/outlook.md states the method.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from emsplan._util.arrays import BoolArray, FloatArray, IntArray
from emsplan.errors import EmsplanError
from emsplan.limits import MAX_SHIFTS
from emsplan.model import Study
from emsplan.model.objective import Objective
from emsplan.model.plan import Plan, all_stations
from emsplan.model.prices import Prices, VehiclePrices
from emsplan.model.shift import ALWAYS
from emsplan.questions.outlook import STATION_IN_AMBULANCES, OutlookRequest
from emsplan.questions.package import usual_shifts
from emsplan.questions.package_problem import USUAL_OVERTIME_HOURS, unjudged_types
from emsplan.score.cost import crew_cost, is_priced, prices_of
from emsplan.score.evaluation import USUAL, evaluate_plan
from emsplan.score.future_demand import base_year
from emsplan.score.optimism import marked, optimism_of
from emsplan.score.standards import attainments, figures_under, transport_objectives
from emsplan.search.crew_types import CrewTypes
from emsplan.search.cross_validation import search_optimism
from emsplan.search.expansion import Expansion
from emsplan.search.roster_search import Level
from emsplan.search.scorer import Scorer
from emsplan.search.spending import Budget, Limits

IN_HAND = 0.003
"""The worth by which a plan stays above a target, since the model may be that far off."""

_UNNOTICED = 0.001  # below today's figure, as each year is simulated on other draws
_OVERSHOOT = 0.0003
_CALLS_A_SCORE = 100_000
_MOST_REPLICATIONS = 10
_ROUNDS = 4
_MOST_TIMES_TODAY = 2  # for each call
_ROUNDING = 1e-9


def figures_of(study: Study, plan: Plan, objectives: list[Objective]) -> list[float]:
    """The plan's figures on the reported draws: the standards', and then any further ones."""
    outcome, further = evaluate_plan(study, plan), objectives[len(study.objectives) :]
    flattered = optimism_of(study, plan)[study.standard_index]
    others = zip(further, figures_under(outcome.inputs, plan, further), strict=True)
    return [
        *(each.figure.mean for each in attainments(study, outcome)),
        *(figure - each.sign * each.scale * flattered for each, figure in others),
    ]


@dataclass(frozen=True, eq=False)
class Needs:
    """The `levels` that a phased plan keeps, and each one's figure `today`.

    The standards come first. Where another vehicle can stop the clock and no standard guards the
    ambulance's own arrival, that follows. It may fall to the target, but not below today's figure
    if that is lower.
    """

    levels: tuple[Level, ...]
    today: tuple[float, ...]

    @classmethod
    def of(cls, study: Study, *, as_today: bool) -> "Needs":
        """The standards' targets, or today's figures."""
        objectives = [*study.objectives, *transport_objectives(study)]
        levels = (Level(o, o.standard.target or o.standard.threshold_seconds) for o in objectives)
        needs = cls(tuple(levels), tuple(figures_of(study, study.today, objectives)))
        further = np.arange(len(objectives)) >= len(study.objectives)
        return needs.at_today(as_today | (further & (needs.slack_of(needs.today) < 0)))

    def at_today(self, which: BoolArray) -> "Needs":
        """With today's figure as the limit of the levels that are marked."""
        each = zip(self.levels, self.today, which, strict=True)
        return replace(self, levels=tuple(replace(a, limit=t) if w else a for a, t, w in each))

    @property
    def objectives(self) -> list[Objective]:
        """The objective of each level."""
        return [each.objective for each in self.levels]

    @cached_property
    def as_today(self) -> BoolArray:
        """Marks the levels whose limit is today's figure."""
        return np.asarray(np.equal([each.limit for each in self.levels], self.today))

    def slack_of(self, figures: Sequence[float]) -> FloatArray:
        """By how much worth the figures keep each limit. One at today's allows for chance."""
        slack = [level.slack(each) for level, each in zip(self.levels, figures, strict=True)]
        return np.asarray(slack + _UNNOTICED * self.as_today)

    def room(self, study: Study, plan: Plan) -> FloatArray:
        """The plan's slack beyond what it keeps in hand. That is never more than today's slack."""
        at_first = self.slack_of(self.today)
        in_hand = np.where(at_first < 0, IN_HAND, at_first.clip(max=IN_HAND)) * ~self.as_today
        room = self.slack_of(figures_of(study, plan, self.objectives)) - in_hand + _ROUNDING
        for at, each in enumerate(attainments(study, evaluate_plan(study, plan))):
            if each.rests_on_unreached and not self.as_today[at]:
                room[at] = min(room[at], -IN_HAND)
        return np.asarray(room)

    def are_met(self, study: Study, plan: Plan) -> bool:
        """Whether the plan keeps every level, with enough in hand."""
        return bool((self.room(study, plan) >= 0).all())


class Phasing:
    """Takes a plan from one year to the next. It is set up from the `last` year's study."""

    def __init__(self, last: Study, request: OutlookRequest) -> None:
        study, self._request = last.as_recorded, request
        self._study, self._for_budget = study, request.goal == "budget"
        self.needs = Needs.of(study, as_today=request.goal == "today")
        self._budget = _budget(study, request)
        self._types = self._budget.types
        self._candidates = np.setdiff1d(np.flatnonzero(last.sites.candidate), request.barred)
        self._candidates = self._candidates[: None if request.max_new_stations != 0 else 0]
        self._optimism, self._shortfall = np.zeros(len(study.objectives)), 1.0
        self._most = _MOST_TIMES_TODAY * self.cost(study.today)
        self._most *= max(len(last.calls) / len(study.calls), 1)
        self._at_last, self._last = study.today, last

    def cost(self, plan: Plan) -> float:
        """A year's cost as the search counts it."""
        return Expansion(self._budget, self._candidates).cost(self._types.crews_of(plan))

    def look_ahead(self) -> None:
        """Find what the last year needs. A missed target that it cannot reach is given up."""
        last, today, needs = self._last, self._study.today, self.needs
        plan = self._grown(last, today, self._expansion(last, self._candidates))
        given_up = (needs.slack_of(needs.today) < 0) & (needs.room(last, plan) < 0)
        given_up[last.standard_index] &= not self._for_budget
        if given_up.any():
            self.needs = needs.at_today(given_up)
            plan = self._grown(last, today, self._expansion(last, self._candidates))
        self._at_last = plan

    def cross_validate(self) -> None:
        """Measure by how much the search for the last year flatters its plan."""
        last, today, types = self._last, self._study.today, self._types
        if self._at_last != today:
            scorer, expansion = self._scorer(last, today), self._expansion(last, self._candidates)

            def choose(fold: int) -> Plan:
                return types.plan_of(expansion.grown(types.at_start, scorer.without(fold)))

            self._optimism = search_optimism(last, choose).clip(0)
            self._shortfall = self._shortfall_in(last)

    def advanced(self, study: Study, plan: Plan, *, piecemeal: bool = False) -> Plan:
        """The plan for a year, given that of the year before.

        New stations are those that the last year needs, unless they will not do. While too few can
        open, the levels are not chased with crews beyond what the last year's plan costs.
        """
        assert study.forecast
        request, stations = self._request, len(all_stations(plan))
        if not self._for_budget and self.needs.are_met(study, plan):
            return plan
        ahead = np.setdiff1d(all_stations(self._at_last), all_stations(plan))
        allowed = math.inf if request.max_new_stations is None else request.max_new_stations
        if study.forecast.year < base_year(study) + request.lead_years:
            allowed = 0
        found, is_held_up = plan, allowed < len(ahead)
        for sites in [ahead] * (not piecemeal) + [self._candidates if allowed else ahead]:
            expansion = self._expansion(study, sites, single=piecemeal)
            expansion = replace(expansion, most_stations=stations + allowed)
            if is_held_up:
                expansion = replace(expansion, most=min(expansion.most, self.cost(self._at_last)))
            found = self._grown(
                study, plan, replace(expansion, waits=is_held_up and self._for_budget)
            )
            if self._for_budget or self.needs.are_met(study, found):
                break
            if is_held_up:
                return self._grown(study, plan, replace(expansion, waits=True))
        return found

    def _expansion(self, study: Study, sites: IntArray, *, single: bool = False) -> Expansion:
        most, asked = self._most, self._request
        if self._for_budget:
            assert study.forecast
            years, today = study.forecast.year - base_year(study), self.cost(self._study.today)
            most = today * (1 + asked.share + years * asked.rising_share)
            most += asked.change + years * asked.rise
        return Expansion(self._budget, sites, most, single, self._for_budget)

    def _grown(self, study: Study, start: Plan, expansion: Expansion) -> Plan:
        """The quick estimates are set right on each plan found, until that keeps the levels."""
        types, plan = self._types, start
        for _ in range(1 if self._for_budget else _ROUNDS):
            if not self._for_budget and self.needs.are_met(study, plan):
                break
            crews = expansion.grown(types.crews_of(plan), self._scorer(study, plan))
            if crews == types.crews_of(plan):
                break
            plan = self._marked(study, types.plan_of(crews))
        if plan is start or expansion.single or self._for_budget:
            return plan
        crews = expansion.trimmed(
            types.crews_of(plan), types.crews_of(start), self._scorer(study, plan)
        )
        fewer = self._marked(study, types.plan_of(crews))
        return fewer if self.needs.are_met(study, fewer) else plan

    def _marked(self, study: Study, plan: Plan) -> Plan:
        """A year's plan bears the last year's optimism as far as it has the same gap to close."""
        share = 1.0 if self._for_budget else min(self._shortfall_in(study) / self._shortfall, 1)
        return marked(study, plan, share * self._optimism)

    def _shortfall_in(self, study: Study) -> float:
        return max(-float(self.needs.room(study, study.today).clip(max=0).sum()), _ROUNDING)

    def _scorer(self, study: Study, plan: Plan) -> Scorer:
        """It starts from the plan's reported figures, less the optimism that is still to come."""
        runs = min(math.ceil(_CALLS_A_SCORE / len(study.calls)), _MOST_REPLICATIONS)
        objectives, room = self.needs.objectives, self.needs.room(study, plan)
        to_come = optimism_of(study, self._marked(study, plan.changed(0, 1)))
        room[: len(to_come)] -= (to_come - optimism_of(study, plan)).clip(0)
        room -= _OVERSHOOT * (room < 0)
        slacks = dict(zip(objectives, room.tolist(), strict=True))
        if self._for_budget:
            objectives = [study.objective, *(o for o in objectives if o != study.objective)]
        inputs = USUAL.inputs(study, "choose", runs)
        raised = int(self._for_budget)
        return Scorer(study, inputs, plan, objectives, raised=raised, slacks=slacks, quick=True)


def _budget(study: Study, request: OutlookRequest) -> Budget:
    """The crews that may be added, and their prices. A type without a price stays as it is."""
    today = study.today
    prices = prices_of(study) if is_priced(study) else Prices((VehiclePrices("", 1),))
    if not crew_cost(prices, "", ALWAYS):
        raise EmsplanError("An ambulance costs nothing at these prices. Price an hour above 0.")
    if prices.station is None:
        prices = replace(prices, station=STATION_IN_AMBULANCES * crew_cost(prices, "", ALWAYS))
    names = [n for n in ("", *today.vehicles) if prices.of(n).hour]
    if not (names := [each for each in names if each not in unjudged_types(study)]):
        raise EmsplanError("No standard is for the ambulances' calls, so nothing says what to add.")
    shifts = [*(request.shifts or usual_shifts([12], weekends=False)), ALWAYS]
    types = CrewTypes(study, today, dict.fromkeys(names, shifts), prices)
    worked = {types.shift[each] for here in types.at_start.values() for each in here}
    limits = Limits(shifts=max(MAX_SHIFTS, len(worked)))
    return Budget(types, prices, limits, USUAL_OVERTIME_HOURS)
