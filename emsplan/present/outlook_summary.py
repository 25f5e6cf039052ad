"""An outlook as lines for a reader and as facts for a program (`--json`)."""

from typing import Any

from emsplan.model import Study
from emsplan.model.demand import PACES
from emsplan.present.facts import standard_facts
from emsplan.present.sections import outlook_sections as sections
from emsplan.present.summaries import Summary
from emsplan.present.words.outlook_text import advice, trigger_in_words
from emsplan.present.words.step_text import steps_by_site
from emsplan.present.words.study_text import assumptions_of
from emsplan.questions.outlook import Outlook, Year
from emsplan.score.assessment import Assessment
from emsplan.score.cost import all_weekly_hours


def outlook_summary(outlook: Outlook, assessment: Assessment) -> Summary:
    """The answer, the steps and the years. The `assessment` is that of the last year."""
    study, gain = assessment.study, assessment.gain
    answer = sections.outlook_answer(outlook, assessment)
    lines = [
        answer,
        sections.phases_section(study, outlook),
        sections.years_section(study, outlook),
        sections.first_missed_section(study, outlook),
    ]
    facts: dict[str, Any] = {
        "answer": f"{answer.title}. {advice(outlook)}",
        "scenario": outlook.request.scenario.name,
        "goal": outlook.request.goal,
        "synthetic": study.synthetic,
        "first_missed_year": outlook.first_missed_year(),
        "first_missed_year_low": outlook.first_missed_year("low"),
        "first_missed_year_high": outlook.first_missed_year("high"),
        "today_cost": outlook.years[0].cost,
        "years": [_year_facts(study, outlook, each) for each in outlook.years],
        "steps": _step_facts(study, outlook),
        "standards": _standard_facts(study, outlook),
        study.objective.gain_key: gain and {"mean": gain.mean, "low": gain.low, "high": gain.high},
        "spending": outlook.spending,
        "piecemeal_spending": outlook.piecemeal_spending,
        "assumptions": assumptions_of(study),
    }
    details = [sections.scenario_section(outlook), sections.rules_section(study, outlook)]
    return Summary(study.as_recorded, lines, facts, assessment.warnings, details)


def _year_facts(study: Study, outlook: Outlook, year: Year) -> dict[str, Any]:
    """Under a standard on the mean, its figures are in seconds, and there is no coverage."""
    key, at = study.objective.key, study.standard_index
    phase = next((each for each in outlook.phases if each.year == year.year), None)
    return {
        "year": year.year,
        "calls": round(year.calls["middle"]),
        **dict.fromkeys(["coverage_unchanged", "coverage"]),
        f"{key}_unchanged": year.unchanged["middle"][at],
        key: year.figures[at],
        "cost": year.cost,
        "hours": all_weekly_hours(year.plan),
        "changes": steps_by_site(study, phase.before, phase.plan) if phase else [],
    }


def _step_facts(study: Study, outlook: Outlook) -> list[dict[str, Any]]:
    return [
        {
            "year": each.year,
            "description": " ".join(steps_by_site(study, each.before, each.plan)),
            "stations": [study.sites.codes[site] for site in each.sites],
            "opens": [study.sites.codes[site] for site in each.opened],
            "cost": each.cost,
            "hours": each.weekly_hours,
            study.objective.gain_key: each.gain,
            "needed": each.needed,
            "trigger": trigger_in_words(outlook, each),
        }
        for each in outlook.phases
    ]


def _standard_facts(study: Study, outlook: Outlook) -> list[dict[str, Any]]:
    return [
        standard_facts(study, study.all_standards[aim.standard])
        | ({"vehicle": aim.vehicle} if aim.vehicle else {})
        | {
            "limit": aim.limit,
            "as_today": aim.as_today,
            "first_missed": aim.first_missed,
            "unchanged": {p: [each.unchanged[p][at] for each in outlook.years] for p in PACES},
            "planned": [each.figures[at] for each in outlook.years],
        }
        for at, aim in enumerate(outlook.aims)
    ]
