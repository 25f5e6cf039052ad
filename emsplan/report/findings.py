"""What a report says about a plan, in words that claim no more than the intervals allow."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from importlib.metadata import version

from emsplan._util.wording import counted, date, percent, points
from emsplan.errors import EmsplanError
from emsplan.plan import Plan
from emsplan.planning.changes import change_in_words
from emsplan.planning.impact import Impact, impact
from emsplan.planning.proposals import evaluate_plan
from emsplan.report.plan_text import against_target, cut_in_words, losses_in_words
from emsplan.report.study_text import assumptions_of, failure_of
from emsplan.report.timing_text import fitted_in_words
from emsplan.simulate import Outcome
from emsplan.study import Study

_CLOCK_STARTS = {
    "call": "the call comes in",
    "dispatch": "an ambulance is dispatched",
    "departure": "the ambulance departs",
}
_OVERFLOWS = {
    "neighbour": "goes to a neighbouring service and counts as late",
    "queue": "waits in a queue, by priority",
}


@dataclass(frozen=True, eq=False)
class Findings:
    """A plan `after`, and the one `before` that it is compared with, if there is any."""

    study: Study
    after: Outcome
    before: Outcome | None

    @cached_property
    def impact(self) -> Impact | None:
        """Who gains and who loses."""
        return impact(self.study, self.before, self.after) if self.before else None

    @cached_property
    def rebased(self) -> Study:
        """The study with the baseline in place of today's plan, to describe changes from."""
        return replace(self.study, roster=self.before.plan) if self.before else self.study

    @property
    def name(self) -> str:
        """What to call the plan."""
        return "Today's plan" if self.after.plan == self.study.today else "This plan"

    @property
    def baseline(self) -> str:
        """What to call the plan that it is compared with."""
        is_today = self.before and self.before.plan == self.study.today
        return "Today's plan" if is_today else "The other plan"

    @property
    def warnings(self) -> list[str]:
        """What a reader has to know before any figure."""
        synthetic = "Synthetic data: the calls are made up, so the figures describe no real place."
        return [
            *filter(None, [failure_of(self.study)]),
            *([synthetic] if self.study.synthetic else []),
        ]

    @property
    def headline(self) -> str:
        """A recommendation takes a sound model and a clear gain, over today's plan as well."""
        if failure_of(self.study):
            return "No recommendation: the model failed its test against the records"
        if not (self.before and self.impact):
            return f"{self.name} is {against_target(self.after.coverage, self.study.standard)}"
        gain, baseline = self.impact.gain, self.baseline.lower()
        if not gain.is_significant:
            return f"{self.name} is not clearly different from {baseline}"
        if gain.mean < 0:
            return f"{self.name} reaches fewer calls in time than {baseline}"
        if self._today and not self.after.gain_over(self._today).low > 0:
            return f"This plan does better than {baseline}, but not clearly better than today's"
        plan, old = self.after.plan, self.before.plan
        if cut_in_words(self.study, plan, self.study.today):
            return "No recommendation: this plan's cut counts on first responders"
        advice = "keep today's plan" if plan == self.study.today else "adopt this plan"
        dearer = plan.weekly_hours > old.weekly_hours or len(plan.stations) > len(old.stations)
        return f"Recommendation: {advice}{', if the gain is worth the extra cost' * dearer}"

    @property
    def change(self) -> str:
        """The way from the baseline to the plan."""
        if self.after.plan == self.study.today and not self.before:
            return ""
        change = change_in_words(self.rebased, self.after.plan)
        start = "From the other plan" if self._has_own_baseline else "The plan"
        return f"{start}: {change[0].lower()}{change[1:]}."

    @property
    def summary(self) -> list[str]:
        """The result, the difference, what it takes, and who pays for it."""
        coverage, standard = self.after.coverage, self.study.standard
        low, high = percent(max(coverage.low, 0)), percent(min(coverage.high, 1))
        interval = f" (95 % interval: {low} to {high})" if math.isfinite(coverage.margin) else ""
        lines = [
            f"In simulation, {self.name.lower()} reaches {percent(coverage.mean)} of calls within "
            f"{standard.threshold_seconds / 60:g} minutes{interval}. "
            f"That is {against_target(coverage, standard)}."
        ]
        if self.before:
            lines.append(self._difference(self.before, self.baseline))
        if self._today:
            lines.append(self._difference(self._today, "Today's plan"))
        lines.append(self._resources)
        if self.before:
            lines.append(losses_in_words(self.study, self.after, self.before))
        lines.append(cut_in_words(self.study, self.after.plan, self.study.today))
        return [line for line in lines if line]

    @property
    def assumptions(self) -> list[str]:
        """What the figures rest on."""
        study, calls = self.study, self.study.calls
        return [
            f"Demand stays as it was from {date(calls.time[0])} to {date(calls.time[-1])}: "
            f"{counted(len(calls), 'call')}, of which {calls.scored.sum():,} count towards "
            "coverage.",
            f"The clock starts when {_CLOCK_STARTS[study.standard.clock]}.",
            f"A call that finds every ambulance busy {_OVERFLOWS[study.standard.overflow]}.",
            *assumptions_of(study),
            *(f"From the records: {t[0].lower()}{t[1:]}" for t in fitted_in_words(study.timing)),
            "Intervals allow for chance and for the variation between weeks. They do not allow "
            "for an error in these assumptions.",
        ]

    @property
    def provenance(self) -> dict[str, str]:
        """What it takes to get the same figures again."""
        files = "" if self.after.plan == self.study.today else " plan.csv"
        files += " --against other.csv" if self._has_own_baseline else ""
        overflow = self.study.standard.overflow
        return {
            "Study": self.study.name,
            "Study fingerprint": self.study.fingerprint,
            "Seed": "0",
            "Replications": str(self.after.inputs.replications),
            "emsplan version": version("emsplan"),
            "Command": f"emsplan report STUDY{files} --overflow {overflow} -o report.html",
        }

    @property
    def _has_own_baseline(self) -> bool:
        return self.before is not None and self.before.plan != self.study.today

    @property
    def _today(self) -> Outcome | None:
        """Today's plan, where there is one and it is neither of the two."""
        today = self.study.today
        is_third = self._has_own_baseline and today.fleet and self.after.plan != today
        return evaluate_plan(self.study, today) if is_third else None

    def _difference(self, other: Outcome, name: str) -> str:
        gain = self.after.gain_over(other)
        text = (
            f"{name} reaches {percent(other.coverage.mean)}. "
            f"The difference is {points(gain.mean, gain.margin)}"
        )
        if not gain.is_significant:
            return f"{text}, which could be chance."
        yearly = float(f"{abs(gain.mean) * self.study.calls_per_day.sum() * 365:.2g}")
        direction = "more" if gain.mean > 0 else "fewer"
        return f"{text}: about {yearly:,.0f} {direction} calls a year reached in time."

    @property
    def _resources(self) -> str:
        plan = self.after.plan
        text = (
            f"{self.name} takes {counted(len(plan.stations), 'station')} and "
            f"{plan.weekly_hours:,.0f} ambulance-hours a week"
        )
        if not self.before:
            return f"{text}."
        old, baseline = self.before.plan, self.baseline.lower()
        if (len(old.stations), old.weekly_hours) == (len(plan.stations), plan.weekly_hours):
            return f"{text}, as {baseline} does."
        return f"{text}, where {baseline} takes {len(old.stations)} and {old.weekly_hours:,.0f}."


def findings_of(study: Study, plan: Plan, against: Plan | None) -> Findings:
    """Judge `plan`, and compare it with the first of `against` and today's that differs from it."""
    if not plan.fleet:
        raise EmsplanError("A plan with no ambulances has no report. Add a station first.")
    others = [other for other in (against, study.today) if other and other.fleet and other != plan]
    return Findings(
        study, evaluate_plan(study, plan), evaluate_plan(study, others[0]) if others else None
    )
