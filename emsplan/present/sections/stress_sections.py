"""What a stress costs a plan, and apart from that, how two plans compare under it."""

from emsplan._util.wording import upper_first
from emsplan.present.document import Section, Text
from emsplan.present.sections.result_sections import change_text, comparison_texts
from emsplan.present.units import units_of
from emsplan.present.words.plan_text import gain_in_words, plan_names
from emsplan.present.words.standards_text import against_target
from emsplan.present.words.stress_text import empty_growth_in_words, scope_in_words, stress_in_words
from emsplan.score.assessment import Assessment
from emsplan.score.gain_range import Gain
from emsplan.score.standards import attainment


def stress_section(assessment: Assessment, gain: Gain | None, name: str = "") -> Section:
    """The plan with the stress and without it. `gain` is the `stress_gain`, once that is known.

    `name` is what to call the plan, where the planner has given it one.
    """
    study, stress, units = assessment.study, assessment.stress, units_of(assessment.study)
    after, before = assessment.outcome, assessment.unstressed
    name = name or plan_names(assessment)[1].lower()
    now, usually = (against_target(attainment(study, each)) for each in (after, before))
    if not stress:
        title = f"With no stress, {name} reaches {units.change(after.figure.mean)}"
        return Section(title, [Text(f"That is {now}.")], "Stress", answer=True)
    change = study.objective.sign * (after.figure.mean - before.figure.mean)
    title = (
        f"With {stress_in_words(study, stress)}, {name} {'gains' if change > 0 else 'loses'} "
        f"{units.size(change)}: {units.change(before.figure.mean, after.figure.mean)}"
    )
    lines = [f"With the stress it is {now}. Without the stress it is {usually}."]
    if now == usually:
        lines = [f"It is {now} both with the stress and without it."]
    if empty := empty_growth_in_words(study, stress):
        lines.insert(0, empty)
    if gain:
        words = gain_in_words(study, gain, before, "the usual", yearly=not stress.growth)
        lines.append(f"The change is {words}")
    notes = ["With more calls, the range comes from comparing the same weeks."] * bool(
        gain and stress.growth
    )
    notes += scope_in_words(study, stress, assessment.plan)
    return Section(title, [*map(Text, lines), Text(" ".join(notes), "note")], "Stress", answer=True)


def stressed_comparison(assessment: Assessment, name: str = "") -> Section:
    """The plan against its baseline, both under the stress. It has no title without a baseline."""
    baseline, unnamed = plan_names(assessment)
    both = ", both under the stress" * bool(assessment.stress)
    title = f"{upper_first(name or unnamed)} against {baseline.lower()}{both}" * bool(
        assessment.baseline
    )
    blocks = [*[change_text(assessment)] * bool(title), *comparison_texts(assessment)]
    return Section(title, blocks, title or "Result")
