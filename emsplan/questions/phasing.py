"""Finding the phased plan: first what the last year needs, and then when to bring it in.

docs/method/outlook.md states the method.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from emsplan._util.arrays import BoolArray, FloatArray, IntArray
from emsplan.errors import EmsplanError
from emsplan.limits import MAX_SHIFTS
from emsplan.model import Study
from emsplan.model.objective import Objective
from emsplan.model.plan import Plan, all_stations, roster_of
from emsplan.model.prices import Prices, VehiclePrices
from emsplan.model.shift import ALWAYS, Shift
from emsplan.questions.outlook import STATION_IN_AMBULANCES, OutlookRequest, Year
from emsplan.questions.package import usual_shifts
from emsplan.questions.package_problem import USUAL_OVERTIME_HOURS, unjudged_types
from emsplan.score.cost import cost_of_outcome, crew_cost, is_priced, prices_of, roster_cost
from emsplan.score.evaluation import USUAL, evaluate_plan
from emsplan.score.future_demand import base_year
from emsplan.score.optimism import marked, optimism_of
from emsplan.score.standards import attainments, figures_under, transport_objectives
from emsplan.search.crew_types import CrewTypes
from emsplan.search.cross_validation import search_optimism
from emsplan.search.expansion import EFFORT, Expansion
from emsplan.search.roster_search import Level
from emsplan.search.scorer import Scorer
from emsplan.search.spending import Budget, Limits
from emsplan.simulate.sampling import usual_replications

IN_HAND = 0.005
"""The worth by which a plan stays above a target, since the model may be that far off."""

CATCH_UP_STATIONS = 2
"""The stations that open in a year to reach a target that is missed today, if that is in time."""

_LEAST_CHANCE = 0.001
_OVERSHOOT = 0.0003
_CALLS_A_SCORE = 100_000
_MOST_REPLICATIONS = 10
_ROUNDS = 4
_FAR_OFF = 0.03  # more worth than the quick estimates are ever wrong by
_MOST_TIMES_TODAY = 2  # for each call
_ROUNDING = 1e-9


def figures_of(study: Study, plan: Plan, objectives: list[Objective]) -> list[float]:
    """The plan's figures on the reported draws: the standards', and then any further ones."""
    outcome, further = evaluate_plan(study, plan), objectives[len(study.objectives) :]
    flattered = optimism_of(study, plan)[study.standard_index]
    others = zip(further, figures_under(outcome.inputs, plan, further), strict=True)
    return [
        *(each.figure.mean for each in attainments(study, outcome)),
        *(float(figure - each.sign * each.scale * flattered) for each, figure in others),
    ]


@dataclass(frozen=True, eq=False)
class Needs:
    """The `levels` that a phased plan keeps, and each one's figure `today`.

    The standards come first. Where another vehicle can stop the clock and no standard guards the
    ambulance's own arrival, that follows. It may fall to the target, but not below today's figure
    if that is lower. Each year is simulated on other draws, so a figure that lies no more than
    the worth `chance` below today's counts as today's.
    """

    levels: tuple[Level, ...]
    today: tuple[float, ...]
    chance: FloatArray

    @classmethod
    def of(cls, study: Study, *, as_today: bool) -> "Needs":
        """The standards' targets, or today's figures."""
        objectives = [*study.objectives, *transport_objectives(study)]
        levels = (Level(o, o.standard.target or o.standard.threshold_seconds) for o in objectives)
        each = zip(attainments(study, evaluate_plan(study, study.today)), objectives, strict=False)
        margins = [attained.figure.margin / objective.scale for attained, objective in each]
        margins += [margins[study.standard_index]] * (len(objectives) - len(margins))
        chance = np.fmax(np.divide(margins, usual_replications(study) ** 0.5), _LEAST_CHANCE)
        needs = cls(tuple(levels), tuple(figures_of(study, study.today, objectives)), chance)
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
        return np.asarray(slack + self.chance * self.as_today)

    def room(self, study: Study, plan: Plan) -> FloatArray:
        """The plan's slack beyond what it keeps in hand. That is never more than today's slack."""
        at_first = self.slack_of(self.today)
        in_hand = np.where(at_first < 0, IN_HAND, (at_first - self.chance).clip(0, IN_HAND))
        in_hand *= ~self.as_today
        room = self.slack_of(figures_of(study, plan, self.objectives)) - in_hand + _ROUNDING
        for at, each in enumerate(attainments(study, evaluate_plan(study, plan))):
            if each.rests_on_unreached and not self.as_today[at]:
                room[at] = min(room[at], -IN_HAND)
        return np.asarray(room)

    def are_met(self, study: Study, plan: Plan) -> bool:
        """Whether the plan keeps every level, with enough in hand."""
        return bool((self.room(study, plan) >= 0).all())


class Phasing:
    """Takes a plan from one year to the next. Each step of its searches calls `on_step`."""

    def __init__(
        self, study: Study, last: Study, request: OutlookRequest, on_step: Callable[[], None]
    ) -> None:
        """`study` has the calls of the first year, and `last` those of the last."""
        self._request, self._on_step = request, on_step
        self._study, self._for_budget = study, request.goal == "budget"
        self.needs = Needs.of(study, as_today=request.goal == "today")
        self._budget = _budget(study, request)
        self._types = self._budget.types
        self._candidates = np.setdiff1d(np.flatnonzero(last.sites.candidate), request.barred)
        self._candidates = self._candidates[: None if request.max_new_stations != 0 else 0]
        self._optimism, self._shortfall = np.zeros(len(study.objectives)), 1.0
        self._most = _MOST_TIMES_TODAY * self.cost(study.today)
        self._most *= max(len(last.calls) / len(study.calls), 1)
        assert last.forecast
        self._at_last, self._last, self._last_year = study.today, last, last.forecast.year

    def cost(self, plan: Plan) -> float:
        """A year's cost as the search counts it."""
        return Expansion(self._budget, self._candidates).cost(self._types.crews_of(plan))

    def look_ahead(self) -> None:
        """Find what the last year needs. A missed target that it cannot reach is given up."""
        last, today = self._last, self._study.today
        while True:
            in_doubt = self.needs.slack_of(self.needs.today) < 0
            in_doubt[last.standard_index] &= not self._for_budget
            expansion = self._expansion(last, self._candidates)
            gives_up = bool(in_doubt.any()) and not self._for_budget
            self._at_last = self._grown(last, today, replace(expansion, gives_up=gives_up))
            room = self.needs.room(last, self._at_last)
            if not (short := np.where(in_doubt, room, 0).clip(max=0)).any():
                return
            self.needs = self.needs.at_today(np.arange(len(short)) == short.argmin())

    def cross_validate(self) -> None:
        """Measure by how much the search for the last year flatters its plan."""
        last, today, types = self._last, self._study.today, self._types
        if self._at_last != today:
            scorer, expansion = self._scorer(last, today), self._expansion(last, self._candidates)
            expansion = replace(expansion, effort=EFFORT / 3)

            def choose(fold: int) -> Plan:
                return types.plan_of(expansion.grown(types.at_start, scorer.without(fold)))

            self._optimism = search_optimism(last, choose).clip(0)
            self._shortfall = self._gap(last, self._at_last)

    def advanced(
        self, study: Study, plan: Plan, allowed: float, *, piecemeal: bool = False
    ) -> Plan:
        """The plan for a year, given that of the year before and the new stations `allowed`.

        New stations are those that the last year needs, unless they will not do. While too few can
        open, the levels are not chased with crews beyond what the last year's plan costs.
        """
        assert study.forecast
        request, stations = self._request, len(all_stations(plan))
        if not self._for_budget and self.needs.are_met(study, plan):
            return plan
        ahead = self._still_to_open(plan)
        if study.forecast.year < base_year(study) + request.lead_years:
            allowed = 0
        found, is_held_up = plan, allowed < len(ahead)
        for sites in [ahead] * (not piecemeal) + [self._candidates if allowed else ahead]:
            expansion = self._expansion(study, sites, single=piecemeal)
            expansion = replace(expansion, most_stations=stations + allowed)
            if self._for_budget:
                is_last = study.forecast.year == self._last_year
                later = 0 if is_last else self._allowance(self._last)
                expansion = replace(expansion, waits=not is_last, most_later=later)
                return self._within_budget(study, plan, expansion)
            if is_held_up:
                expansion = replace(expansion, most=min(expansion.most, self.cost(self._at_last)))
            found = self._grown(study, plan, expansion)
            if self.needs.are_met(study, found):
                break
            if is_held_up and study.forecast.year < self._last_year:
                return self._grown(study, plan, replace(expansion, waits=True))
        return found

    def allowed_after(self, years: Sequence[Year]) -> float:
        """How many stations may open in the next year. A gap of today is closed step by step."""
        if self._request.max_new_stations is not None:
            return self._request.max_new_stations
        years_left = self._last_year - years[-1].year
        if self._for_budget or years_left == 1 or not all(each.falls_short for each in years):
            return math.inf
        evenly = math.ceil(len(self._still_to_open(years[-1].plan)) / years_left)
        return max(CATCH_UP_STATIONS, evenly)

    def with_station(self, plan: Plan, site: int, later: Plan) -> Plan:
        """The plan with a new station, which has the crews that it has in a `later` plan."""
        crews = self._types.crews_of(plan) | {site: self._types.crews_of(later)[site]}
        return replace(self._types.plan_of(crews), optimism=later.optimism)

    def _still_to_open(self, plan: Plan) -> IntArray:
        return np.setdiff1d(all_stations(self._at_last), all_stations(plan))

    def _expansion(self, study: Study, sites: IntArray, *, single: bool = False) -> Expansion:
        most = self._allowance(study) if self._for_budget else self._most
        return Expansion(self._budget, sites, most, single, self._for_budget, on_step=self._on_step)

    def _allowance(self, study: Study) -> float:
        """The year's budget, as the search counts costs."""
        assert study.forecast
        asked, today = self._request, self._study.today
        years = study.forecast.year - base_year(study)
        share = asked.share + years * asked.rising_share
        more = share * self._paid(self._study, today) + asked.change + years * asked.rise
        return self.cost(today) + more

    def _paid(self, study: Study, plan: Plan) -> float:
        """A year's cost with the simulated overtime, or without prices its ambulance-hours."""
        if is_priced(study):
            return cost_of_outcome(study, evaluate_plan(study, plan)).total
        return roster_cost(self._budget.prices, "", roster_of(plan))

    def _within_budget(self, study: Study, start: Plan, expansion: Expansion) -> Plan:
        """The search only guesses the overtime, so it is repeated with less if that was too low.

        Overtime grows with the calls, so the plan also has to be within the last year's budget.
        """
        today = self._study.today
        unpaid = self.cost(today) - self._paid(self._study, today)
        for _ in range(_ROUNDS):
            if (plan := self._grown(study, start, expansion)) is start:
                break
            over = max(
                self._paid(s, plan) + unpaid - self._allowance(s) for s in (study, self._last)
            )
            if over <= _ROUNDING * expansion.most:
                return plan
            expansion = replace(expansion, most=self.cost(plan) - over, most_later=0)
        return start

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
            if expansion.gives_up and self.needs.room(study, plan).min() < -_FAR_OFF:
                return plan
        if plan is start or expansion.single or self._for_budget:
            return plan
        crews = expansion.trimmed(
            types.crews_of(plan), types.crews_of(start), self._scorer(study, plan)
        )
        fewer = self._marked(study, types.plan_of(crews))
        return fewer if self.needs.are_met(study, fewer) else plan

    def _marked(self, study: Study, plan: Plan) -> Plan:
        """A year's plan bears the last year's optimism as far as it has the same gap to close."""
        share = min(self._gap(study, plan) / self._shortfall, 1) if self._optimism.any() else 0
        return marked(study, plan, share * self._optimism)

    def _gap(self, study: Study, plan: Plan) -> float:
        """The worth by which today's plan misses the levels, or within a budget trails the plan."""
        if self._for_budget:
            bare = replace(plan, optimism=None)
            new, old = (evaluate_plan(study, each).figure.mean for each in (bare, study.today))
            return max(study.objective.sign * (new - old) / study.objective.scale, _ROUNDING)
        return max(-float(self.needs.room(study, study.today).clip(max=0).sum()), _ROUNDING)

    def _scorer(self, study: Study, plan: Plan) -> Scorer:
        """It starts from the plan's reported figures, less the optimism that is still to come."""
        runs = min(math.ceil(_CALLS_A_SCORE / len(study.calls)), _MOST_REPLICATIONS)
        objectives, room = self.needs.objectives, self.needs.room(study, plan)
        to_come = self._optimism
        if not self._for_budget:
            to_come = to_come * min(self._gap(study, plan) / self._shortfall, 1)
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
    worked = _worked(study, prices)
    types = CrewTypes(study, today, dict.fromkeys(names, _offered(request, worked)), prices)
    limits = Limits(shifts=max(MAX_SHIFTS, len(worked)))
    return Budget(types, prices, limits, USUAL_OVERTIME_HOURS)


def _worked(study: Study, prices: Prices) -> list[Shift]:
    types = CrewTypes(study, study.today, {}, prices)
    return sorted({types.shift[each] for here in types.at_start.values() for each in here})


def _offered(request: OutlookRequest, worked: list[Shift]) -> list[Shift]:
    """The shifts for added crews. A roster with too little room for more keeps to its own."""
    usual = [*usual_shifts([12], weekends=False), ALWAYS]
    asked = list(request.shifts) or usual + worked * (len({*usual, *worked}) > MAX_SHIFTS)
    if not (found := [each for each in asked if each in worked or len(worked) < MAX_SHIFTS]):
        raise EmsplanError(
            f"Today's roster already has {len(worked)} shifts, so no other can be added. Give "
            "shifts that are worked today, or none."
        )
    return list(dict.fromkeys(found))
