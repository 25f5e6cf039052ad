"""What helps most: the options for today's plan, ranked by late calls avoided a year."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, get_args

import numpy as np

from emsplan.model import Study
from emsplan.model.plan import Plan, has_posts, on_duty_by_minute
from emsplan.questions.intervention_search import (
    Code,
    ForVehicleType,
    Found,
    Key,
    Reason,
    cut_for,
    obstacle,
    options_for,
)
from emsplan.questions.marginal_analysis import MarginalAnalysis, MarginalChange
from emsplan.questions.move_up_choice import MoveUpChoice, TradeOff
from emsplan.questions.proposals import Proposal
from emsplan.questions.rostering import Roster
from emsplan.score.assessment import RECOMMENDING, Recommendation, assess, compare
from emsplan.score.cost import ExtraCost, Unpriced, prices_of
from emsplan.score.evaluation import Conditions, evaluate_today
from emsplan.score.gain_range import Gain
from emsplan.score.plan_warnings import (
    FailedBackTest,
    MeanLeavesOutCalls,
    StandardFailedBackTest,
    StandardMissed,
    Warnings,
    load_warnings,
    solver_warnings,
    study_warnings,
)
from emsplan.score.pre_travel import are_timed_together
from emsplan.score.standards import attainments
from emsplan.score.stress_effect import stress_gain
from emsplan.score.stresses import Stress
from emsplan.simulate import Outcome

Status = Literal["gain", "unclear", "loss", "no_change", "not_applicable", "pending"]
"""In the order of the ranking. A `gain` or a `loss` is one over the whole range."""


@dataclass(frozen=True, eq=False)
class Intervention:
    """One option: a `plan` in place of today's, or today's under a `stress`.

    It has a `gain` if its status is gain, unclear or loss. `cost` is a year's beyond today's, and
    None where it is not known. It leaves out what is `unpriced`. One more ambulance may do better
    `elsewhere`, at a new station.
    `vehicle` is the further vehicle type that is added or reassigned, and `trade_off` has the moves
    that a new table takes. A cut in turnout is `of_both_stages` where no stamp sets call handling
    apart from it. `with_shares` fills in the option `in_shares`.
    """

    code: Code
    status: Status
    plan: Plan | None = None
    stress: Stress | None = None
    gain: Gain | None = None
    warnings: Warnings = ()
    recommendation: Recommendation | None = None
    cost: float | None = None
    reason: Reason | None = None
    refusal: str = ""
    elsewhere: MarginalChange | None = None
    vehicle: str = ""
    trade_off: TradeOff | None = None
    in_shares: "Intervention | None" = None
    unpriced: tuple[Unpriced, ...] = ()
    of_both_stages: bool = False

    @property
    def recommended(self) -> bool:
        """Whether it can be recommended over today."""
        return self.recommendation in RECOMMENDING

    @property
    def breaks_a_standard(self) -> bool:
        """Whether it turns another standard from met to missed, or makes the ambulance later."""
        return self.recommendation == "ambulance_arrives_later" or any(
            isinstance(each, StandardMissed) and each.newly for each in self.warnings
        )

    @property
    def helps(self) -> bool:
        """Whether it is a clear gain that costs no other standard its target."""
        return self.status == "gain" and not self.breaks_a_standard


@dataclass(frozen=True, eq=False)
class Ranking:
    """Every option, by status and then by gain; within a status, those that break a standard last.

    Reassigning goes first if it is among the `leaders`, as the other plans contain it or ask more.
    `today` is the outcome of today's plan, if there is one.
    """

    study: Study
    options: tuple[Intervention, ...]
    today: Outcome | None = None

    @property
    def has_costs(self) -> bool:
        """Whether the study has a price for any hours, for a station or for a move."""
        prices = prices_of(self.study)
        known = (prices.station, prices.move, *(each.hour for each in prices.vehicles))
        return any(each is not None for each in known)

    @property
    def complete(self) -> bool:
        """Whether every search has ended."""
        return all(each.status != "pending" for each in self.options)

    @property
    def leaders(self) -> list[Intervention]:
        """Of the options that help: the largest gain, and those whose ranges overlap with it."""
        clear = [each for each in self.options if each.helps]
        best = max(clear, key=_mean_gain, default=None)
        return [each for each in clear if best and not _above(best, each)]

    @property
    def is_in_doubt(self) -> bool:
        """Whether an option that may bring nothing may also bring more than all the `leaders`."""
        unclear = [each for each in self.options if each.status == "unclear"]
        unclear = [each for each in unclear if not each.breaks_a_standard]
        return any(not any(_above(top, each) for top in self.leaders) for each in unclear)

    @property
    def warnings(self) -> Warnings:
        """Those of the study, and the caveat on each mean that is not met today either."""
        own = (warning for option in self.options for warning in option.warnings)
        doubted = {each.standard for each in own if isinstance(each, MeanLeavesOutCalls)}
        of_means = (
            MeanLeavesOutCalls(each.standard, each.unreached)
            for each in (attainments(self.study, self.today) if self.today else ())
            if each.rests_on_unreached or (each.standard in doubted and not each.is_met)
        )
        return (*study_warnings(self.study), *of_means)

    def own_warnings(self, option: Intervention) -> Warnings:
        """An option's warnings, without those that the ranking gives once for all."""
        shared = self.warnings
        means = {each.standard for each in shared if isinstance(each, MeanLeavesOutCalls)}
        return tuple(
            each
            for each in option.warnings
            if each not in shared
            and not (isinstance(each, MeanLeavesOutCalls) and each.standard in means)
        )

    @property
    def model_failed(self) -> bool:
        """Whether the back-test failed, as a whole or on the chosen standard."""
        return _has_failed(self.study)

    @cached_property
    def calls_a_year(self) -> float:
        """The scored calls."""
        return self.study.calls.scored_a_year

    @property
    def late_today(self) -> float | None:
        """Late calls a year under today's plan, in simulation."""
        return self.calls_a_year * (1 - self.today.coverage.mean) if self.today else None

    def a_year(self, gain: Gain) -> Gain:
        """A gain in coverage as late calls avoided a year."""
        return Gain(*(self.calls_a_year * each for each in (gain.mean, gain.low, gain.high)))

    def places(self, option: Intervention) -> tuple[int, int] | None:
        """The best and the worst place that the ranges allow, if it helps and the model stands."""
        if not option.helps or self.model_failed:
            return None
        others = [each for each in self.options if each.gain and each is not option]
        others = [each for each in others if not each.breaks_a_standard]
        best = 1 + sum(_above(each, option) for each in others)
        return best, 1 + sum(not _above(option, each) for each in others)

    def cost_per_call(self, option: Intervention) -> Gain | None:
        """The cost of each late call avoided, for a clear gain that saves no money."""
        if option.status != "gain" or not option.gain or option.cost is None or option.cost < 0:
            return None
        calls = self.a_year(option.gain)
        return Gain(*(option.cost / each for each in (calls.mean, calls.high, calls.low)))


def rank(study: Study, found: Mapping[Key, Found]) -> Ranking:
    """Assess and order what the `searches` have found so far."""
    options = [_option(study, key, found.get(key)) for key in options_for(study)]
    if not Ranking(study, ()).has_costs:
        options = [replace(each, cost=None) for each in options]
    order = get_args(Status)
    options.sort(
        key=lambda each: (order.index(each.status), each.breaks_a_standard, -_mean_gain(each))
    )
    leaders = Ranking(study, tuple(options)).leaders
    options.sort(key=lambda each: not (each.code == "reassign" and each in leaders))
    return Ranking(study, tuple(options), evaluate_today(study))


def with_shares(ranking: Ranking) -> Ranking:
    """The ranking with each gain also as a share of calls within the limit, where it is not one."""
    if ranking.study.objective.is_coverage or not ranking.today:
        return ranking
    study = assess(ranking.study, ranking.study.today).in_shares.study

    def scored(option: Intervention) -> Intervention:
        if not (option.gain and option.plan):
            return option
        if option.stress:
            gain = stress_gain(study, study.today, option.stress)
        else:
            gain = compare(study, replace(option.plan, optimism=None), study.today).gain
        return replace(option, in_shares=replace(option, gain=gain, status=_status(gain)))

    return replace(ranking, options=tuple(map(scored, ranking.options)))


def _has_failed(study: Study) -> bool:
    return bool(
        {FailedBackTest(), StandardFailedBackTest(study.standard)} & {*study_warnings(study)}
    )


def _option(study: Study, key: Key, found: Found | None) -> Intervention:
    reason = obstacle(study, key)
    if isinstance(key, ForVehicleType):
        return replace(_of_search(study, key.code, found, reason), vehicle=key.name)
    return _of_search(study, key, found, reason)


def _of_search(
    study: Study, code: Code, found: Found | None, reason: Reason | None
) -> Intervention:
    if reason:
        return Intervention(code, "not_applicable", reason=reason)
    match found:
        case None:
            return Intervention(code, "pending")
        case str():
            return Intervention(code, "not_applicable", reason="refused", refusal=found)
        case Gain():
            return _of_conditions(study, code, found)
        case Proposal():
            return _of_plan(study, code, found.plan, found.warnings)
        case Roster():
            return _of_plan(study, code, found.plan, solver_warnings(found.solver_fallback))
        case MoveUpChoice():
            knee = found.options[found.knee]
            return replace(_of_plan(study, code, knee.plan, ()), trade_off=knee)
    return _of_one_more(study, code, found)


def _of_one_more(study: Study, code: Code, found: MarginalAnalysis) -> Intervention:
    """A new station counts only where the same ambulance does clearly less at one of today's."""
    if code == "add_vehicle":
        return _of_plan(study, code, found.changes[0].plan, load_warnings(study))
    usual = next(each for each in found.changes if study.today.ambulances[each.site])
    best = found.changes[0]
    elsewhere = best if best.gain.low > usual.gain.high else None
    if elsewhere and study.today.ambulances[elsewhere.site]:
        elsewhere = None
    if code == "add_ambulance":
        return replace(_of_plan(study, code, usual.plan, load_warnings(study)), elsewhere=elsewhere)
    if elsewhere:
        return _of_plan(study, code, elsewhere.plan, load_warnings(study))
    return Intervention(code, "no_change")


def _of_plan(study: Study, code: Code, plan: Plan, of_search: Warnings) -> Intervention:
    if _leaves_as_is(study, code, plan):
        return Intervention(code, "no_change")
    found = assess(study, plan, of_search=of_search)
    if not (gain := found.gain):
        return Intervention(code, "no_change")
    assert found.extra_cost
    return Intervention(
        code,
        _status(gain),
        found.plan,
        None,
        gain,
        found.warnings,
        found.recommendation,
        None if code == "move_up" else _cost(found.extra_cost),
        unpriced=found.extra_cost.unpriced,
    )


def _leaves_as_is(study: Study, code: Code, plan: Plan) -> bool:
    """A move that keeps every station, or shifts that are all alike, would only reassign.

    A table without posts sends every crew home, as today.
    """
    today = study.today
    if code == "move_station":
        return np.array_equal(plan.stations, today.stations)
    if code == "move_up":
        return not has_posts(plan)
    if code != "shifts":
        return False
    on_duty = on_duty_by_minute(plan)
    if not today.shifts:
        return bool((on_duty == on_duty[0]).all())
    same_stations = np.array_equal(plan.stations, today.stations)
    return same_stations and np.array_equal(on_duty, on_duty_by_minute(today))


def _of_conditions(study: Study, code: Code, gain: Gain) -> Intervention:
    """The assessment's rules, for a gain that it does not have. What it takes is not known."""
    stress = cut_for(study, code)
    warnings = assess(study, study.today, conditions=Conditions(2, stress=stress)).warnings
    codes = {each.code for each in warnings}
    against: dict[Recommendation, bool] = {
        "failed_back_test": _has_failed(study),
        "no_significant_gain": not gain.is_significant,
        "worse": gain.mean < 0,
        "no_back_test": "no_back_test" in codes,
        "inconclusive_back_test": "inconclusive_back_test" in codes,
        "adopt_at_a_cost": True,
    }
    advice = next(each for each, applies in against.items() if applies)
    option = Intervention(code, _status(gain), study.today, stress, gain, warnings, advice)
    return replace(option, of_both_stages=code == "turnout" and are_timed_together(study))


def _status(gain: Gain) -> Status:
    if not gain.is_significant:
        return "unclear"
    return "gain" if gain.mean > 0 else "loss"


def _mean_gain(option: Intervention) -> float:
    return option.gain.mean if option.gain else 0.0


def _above(one: Intervention, other: Intervention) -> bool:
    return bool(one.gain and other.gain and one.gain.low > other.gain.high)


def _cost(extra: ExtraCost) -> float | None:
    """Not known if hours, stations or moves lack a price, or if the option would only seem free."""
    lacks_a_price = any(each.what in ("hours", "stations", "moves") for each in extra.unpriced)
    return None if lacks_a_price or (extra.amount <= 0 and extra.needs) else extra.amount
