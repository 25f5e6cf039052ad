"""A package as lines for a reader and as facts for a program (`--json`)."""

from dataclasses import replace
from typing import Any

from emsplan.model import Study
from emsplan.present.facts import standard_facts
from emsplan.present.sections.frontier_section import frontier_section
from emsplan.present.sections.package_sections import package_sections
from emsplan.present.sections.roster_section import roster_section
from emsplan.present.sections.workload_sections import stations_section, vehicles_section
from emsplan.present.summaries import Summary, assumed_lines
from emsplan.present.words.step_text import steps_in_words
from emsplan.questions.frontier import Frontier, Point
from emsplan.questions.package import Package
from emsplan.score.assessment import Assessment


def package_summary(
    of_plan: Summary, assessment: Assessment, package: Package, frontier: Frontier | None
) -> Summary:
    """The summary of the package's plan, with the answer and the steps in place of its tables."""
    study = assessment.study
    answer, *sections, asked = package_sections(assessment, package)
    facts: dict[str, Any] = {
        "answer": answer.title,
        "finding": package.finding,
        "budget": package.budget,
        "steps": _step_facts(study, package),
        "constraints": _constraint_facts(study, package),
    }
    if frontier:
        sections.append(frontier_section(study, frontier))
        facts["frontier"] = [_point_facts(study, frontier, each) for each in frontier.points]
        facts["cheapest"] = frontier.cheapest and _point_facts(study, frontier, frontier.cheapest)
    roster = roster_section(assessment)
    in_brief = replace(roster, blocks=roster.blocks[:2])  # its two sentences, without its tables
    outcomes = assessment.outcome, assessment.baseline
    on_request = [
        stations_section(study, *outcomes),
        vehicles_section(study, *outcomes),
        replace(roster, title="The crews and their shifts", blocks=roster.blocks[2:]),
    ]
    return replace(
        of_plan,
        lines=[answer, *sections],
        facts=of_plan.facts | facts,
        details=[in_brief, asked, *assumed_lines(study, package.plan, study.today)],
        on_request=on_request,
    )


def _step_facts(study: Study, package: Package) -> list[dict[str, Any]]:
    return [
        {
            "description": words,
            "stations": [study.sites.codes[site] for site in step.sites],
            "cost": step.cost,
            "hours": step.weekly_hours,
            study.objective.gain_key: step.gain,
        }
        for step, words in zip(package.steps, steps_in_words(study, package), strict=True)
    ]


def _constraint_facts(study: Study, package: Package) -> list[dict[str, Any]]:
    return [
        standard_facts(study, study.all_standards[each.standard])
        | ({"vehicle": each.vehicle} if each.vehicle else {})
        | {name: getattr(each, name) for name in ("limit", "figure", "as_today", "status")}
        for each in package.constraints
    ]


def _point_facts(study: Study, frontier: Frontier, point: Point) -> dict[str, Any]:
    return {
        "cost": point.cost,
        "hours": point.weekly_hours,
        "coverage": point.coverage,
        study.objective.key: point.figure,
        "meets_all": point.meets_all,
        "broken": point.broken,
        "asked": point is frontier.asked,
    }
