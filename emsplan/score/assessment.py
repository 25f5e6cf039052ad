"""The one assessment of a plan: its figures, its warnings, and whether it can be recommended.

Pages, commands, the report and Python only present it.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations
from typing import Literal

from emsplan._util.progress import Progress, silent
from emsplan.errors import EmsplanError
from emsplan.model import Study
from emsplan.model.plan import Plan
from emsplan.model.resolution import resolved
from emsplan.score import plan_warnings
from emsplan.score.cost import Cost, ExtraCost, cost_of_outcome, extra_cost, is_priced
from emsplan.score.evaluation import USUAL, Conditions, evaluate_plan
from emsplan.score.gain_range import Gain, predicted_gain
from emsplan.score.impact import Impact, impact
from emsplan.score.plan_warnings import (
    AmbulanceArrivesLater,
    StandardFailedBackTest,
    StandardMissed,
    Warnings,
)
from emsplan.score.search_request import Request
from emsplan.score.stress_effect import is_paired, stress_gain
from emsplan.score.stresses import Stress
from emsplan.simulate import Outcome

Recommendation = Literal[
    "adopt",
    "adopt_at_a_cost",
    "adopt_with_unpriced_needs",
    "failed_back_test",
    "no_baseline",
    "table_is_assumed",
    "no_significant_gain",
    "worse",
    "not_above_today",
    "standard_missed",
    "ambulance_arrives_later",
    "responders_counted_twice",
    "cut_relies_on_backup",
    "no_back_test",
    "inconclusive_back_test",
]
"""The ways to recommend a plan, then the reasons against, in the order in which they apply."""
RECOMMENDING = ("adopt", "adopt_at_a_cost", "adopt_with_unpriced_needs")


@dataclass(frozen=True, eq=False)
class Assessment:
    """A plan's `outcome`, and that of the `baseline` on the same draws, if there is one.

    `today` is today's outcome where that is neither of the two. `of_search` are warnings about
    how the plan was found, and `request` is what that search was asked. `stress_gain` is
    what any stress does to the plan's figure, once the assessment is `finished`.
    """

    study: Study
    conditions: Conditions
    outcome: Outcome
    baseline: Outcome | None
    today: Outcome | None
    of_search: Warnings = ()
    request: Request | None = None
    stress_gain: Gain | None = None

    def finished(self, progress: Progress = silent) -> "Assessment":
        """With all worked out that takes a simulation, which a page may leave until it is shown."""
        done = self
        if self.stress and not self.stress_gain:
            gain = stress_gain(self.study, self.plan, self.stress, progress=progress)
            done = replace(self, stress_gain=gain)
        _ = done.gain, done.gain_over_today, done.unstressed, done.warnings, done.in_shares.gain
        return done

    @property
    def plan(self) -> Plan:
        """The plan that is assessed."""
        return self.outcome.plan

    @property
    def baseline_plan(self) -> Plan:
        """The plan that changes are counted from. Today's may be empty, or the plan itself."""
        return self.baseline.plan if self.baseline else self.study.today

    @cached_property
    def gain(self) -> Gain | None:
        """The paired gain over the baseline, with its range."""
        return self._gain_over(self.baseline) if self.baseline else None

    @cached_property
    def gain_over_today(self) -> Gain | None:
        """The paired gain over today's plan, where that is not the baseline."""
        return self._gain_over(self.today) if self.today else None

    def _gain_over(self, other: Outcome) -> Gain:
        slower = self.conditions.stress.slower if self.conditions.stress else 0
        return predicted_gain(self.study, self.outcome, other, slower=slower)

    @property
    def cost(self) -> Cost | None:
        """The plan's cost for a year, if the study has prices."""
        return self._cost_of(self.outcome)

    @property
    def baseline_cost(self) -> Cost | None:
        """The baseline's cost for a year, if there is a baseline and the study has prices."""
        return self._cost_of(self.baseline)

    @property
    def today_cost(self) -> Cost | None:
        """The cost of today's plan under the same conditions, if it has stations and prices."""
        simulated = filter(None, (self.outcome, self.baseline, self.today))
        return self._cost_of(next((o for o in simulated if o.plan == self.study.today), None))

    def _cost_of(self, outcome: Outcome | None) -> Cost | None:
        return cost_of_outcome(self.study, outcome) if outcome and is_priced(self.study) else None

    @cached_property
    def extra_cost(self) -> ExtraCost | None:
        """What the plan takes beyond the baseline, in money and in all that has no price."""
        return extra_cost(self.study, self.outcome, self.baseline) if self.baseline else None

    @property
    def stress(self) -> Stress | None:
        """The stress that the plans meet, if it changes anything."""
        stress = self.conditions.stress
        return stress if stress and (stress.growth or is_paired(stress)) else None

    @cached_property
    def unstressed(self) -> Outcome:
        """The plan's outcome without any stress."""
        if not self.conditions.stress:
            return self.outcome
        return evaluate_plan(self.study, self.plan, replace(self.conditions, stress=None))

    @cached_property
    def impact(self) -> Impact | None:
        """Who gains and who loses."""
        return impact(self.study, self.baseline, self.outcome) if self.baseline else None

    @cached_property
    def in_shares(self) -> "Assessment":
        """The same plans scored by the share within the limit, also under a standard on the mean.

        It serves for `gain`, `impact` and the outcomes, whose figures are then shares.
        """
        if self.study.objective.is_coverage:
            return self
        study = self.study.for_standard(self.study.standard.as_share(1.0))
        outcome, baseline = (
            each and evaluate_plan(study, replace(each.plan, optimism=None), self.conditions)
            for each in (self.outcome, self.baseline)
        )
        assert outcome
        return Assessment(study, self.conditions, outcome, baseline, None)

    @cached_property
    def warnings(self) -> Warnings:
        """Those of the study first, then those of the plan and of its search."""
        study, outcome, baseline = self.study, self.outcome, self.baseline
        cut = plan_warnings.cut_warnings(study, self.plan)
        loaded = bool((stress := self.conditions.stress) and not stress.is_of_pre_travel_alone)
        return (
            *plan_warnings.study_warnings(study),
            *(cut or plan_warnings.load_warnings(study) * loaded),
            *plan_warnings.other_unit_warnings(study, outcome),
            *plan_warnings.mean_warnings(study, outcome),
            *plan_warnings.responder_warnings(study, self.plan),
            *plan_warnings.suspect_warnings(study, self.plan),
            *plan_warnings.move_up_warnings(study, self.plan),
            *plan_warnings.assumed_table_warnings(study, self.plan, self.baseline_plan),
            *(plan_warnings.loss_warnings(study, outcome, baseline) if baseline else ()),
            *(plan_warnings.standard_warnings(study, outcome, baseline) if baseline else ()),
            *(plan_warnings.ambulance_warnings(study, outcome, baseline) if baseline else ()),
            *self.of_search,
        )

    @property
    def recommendation(self) -> Recommendation:
        """It takes a good or fair model, and a range that is all gain, over today's plan too."""
        codes = {each.code for each in self.warnings}
        if (
            "failed_back_test" in codes
            or StandardFailedBackTest(self.study.standard) in self.warnings
        ):
            return "failed_back_test"
        if self.gain is None:
            return "no_baseline"
        if "table_is_assumed" in codes and not self.gain.high < 0:
            return "table_is_assumed"
        if not self.gain.is_significant:
            return "no_significant_gain"
        if self.gain.mean < 0:
            return "worse"
        if self.gain_over_today and not self.gain_over_today.low > 0:
            return "not_above_today"
        if any(isinstance(each, StandardMissed) and each.newly for each in self.warnings):
            return "standard_missed"
        if any(isinstance(w, AmbulanceArrivesLater) and not w.allowed for w in self.warnings):
            return "ambulance_arrives_later"
        if "responders_counted_twice" in codes:
            return "responders_counted_twice"
        if "cut_relies_on_backup" in codes:
            return "cut_relies_on_backup"
        if "no_back_test" in codes:
            return "no_back_test"
        if "inconclusive_back_test" in codes:
            return "inconclusive_back_test"
        extra = self.extra_cost
        assert extra
        if extra.amount < 0:
            return "adopt_with_unpriced_needs" if extra.needs else "adopt"
        return "adopt_at_a_cost" if extra.amount or extra.needs else "adopt"

    @property
    def recommended(self) -> bool:
        """Whether the plan can be recommended over its baseline."""
        return self.recommendation in RECOMMENDING


def assess(
    study: Study,
    plan: Plan,
    baseline: Plan | None = None,
    *,
    conditions: Conditions = USUAL,
    of_search: Warnings = (),
    request: Request | None = None,
) -> Assessment:
    """Simulate `plan` beside the first of `baseline` and today's plan that differs from it."""
    if not plan.fleet:
        raise EmsplanError("The plan has no ambulances. Add a station first.")
    plan, baseline = resolved(study, plan), baseline and resolved(study, baseline)
    others = dict.fromkeys(p for p in (baseline, study.today) if p and p.fleet and p != plan)
    outcome, *compared = (evaluate_plan(study, each, conditions) for each in (plan, *others))
    first, second, *_ = (*compared, None, None)
    return Assessment(study, conditions, outcome, first, second, of_search, request)


@dataclass(frozen=True, eq=False)
class Comparison:
    """A plan's `outcome`, that of a `baseline` on the same draws, and the `gain` over that."""

    study: Study
    outcome: Outcome
    baseline: Outcome
    gain: Gain


def compare(study: Study, plan: Plan, baseline: Plan) -> Comparison:
    """Simulate two plans, which may be the same, under the usual conditions."""
    new, old = evaluate_plan(study, plan), evaluate_plan(study, baseline)
    return Comparison(study, new, old, predicted_gain(study, new, old))


def gains_between(study: Study, outcomes: Mapping[str, Outcome]) -> dict[tuple[str, str], Gain]:
    """By two names, the gain of each outcome over each one before it."""
    return {
        (name, other): predicted_gain(study, new, old)
        for (other, old), (name, new) in combinations(outcomes.items(), 2)
    }
