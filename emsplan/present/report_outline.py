"""The report on a plan: which sections it has, and in which order."""

from dataclasses import replace

from emsplan._util.wording import date
from emsplan.present.document import Document, Section, Text
from emsplan.present.sections import (
    annex_sections,
    place_sections,
    result_sections,
    workload_sections,
)
from emsplan.present.sections.back_test_section import back_test_section
from emsplan.present.sections.cost_section import cost_section
from emsplan.present.sections.crew_time_section import crew_time_section
from emsplan.present.sections.frontier_section import frontier_section
from emsplan.present.sections.lateness_section import lateness_section
from emsplan.present.sections.options_section import options_section
from emsplan.present.sections.package_sections import package_sections
from emsplan.present.sections.roster_section import roster_section
from emsplan.present.sections.standards_section import standards_section
from emsplan.present.sections.stress_sections import stress_section, stressed_comparison
from emsplan.present.words.plan_text import named_outcomes
from emsplan.present.words.stress_text import stress_in_words
from emsplan.present.words.study_text import verdict_of
from emsplan.present.words.warning_text import messages
from emsplan.questions.findings import Findings
from emsplan.score.assessment import Assessment

_SYNTHETIC = "Synthetic data: the calls are made up, so the figures describe no real place."


def report_on(findings: Findings, title: str = "") -> Document:
    """The case for or against the assessed plan."""
    assessment, study = findings.assessment, findings.assessment.study
    outcomes = assessment.outcome, assessment.baseline
    package, frontier = findings.package, findings.frontier
    answer, *rest = (
        package_sections(assessment, package) if package else answer_sections(assessment)
    )
    verdict = Text(verdict_of(study) * (study.grade in ("good", "fair")), "note", ("report",))
    figures = result_sections.key_figures(study, named_outcomes(assessment))
    sections = [
        replace(answer, blocks=[*answer.blocks, verdict]),
        *rest,
        *([frontier_section(study, frontier)] if frontier else []),
        replace(figures, title="Key figures") if package or frontier else figures,
        standards_section(assessment),
        cost_section(assessment),
        result_sections.request_section(assessment),
        place_sections.changes_section(assessment),
        *place_sections.map_sections(assessment),
        result_sections.records_section(assessment),
        *([lateness_section(findings.lateness)] if findings.lateness else []),
        workload_sections.move_up_section(study, assessment.plan),
        *([options_section(findings.ranking)] if findings.ranking else []),
        workload_sections.stations_section(study, *outcomes),
        workload_sections.vehicles_section(study, *outcomes),
        crew_time_section(study, *outcomes),
        roster_section(assessment),
        back_test_section(study, study.back_test, findings.change),
        annex_sections.assumptions_section(assessment),
        *annex_sections.provenance_sections(assessment),
    ]
    warnings = assessment.warnings + (findings.ranking.warnings if findings.ranking else ())
    cautions = [*map(str, messages(study, warnings)), *[_SYNTHETIC] * study.synthetic]
    if stress := assessment.stress:
        words = stress_in_words(study, stress)
        cautions.append(f"Not today's conditions: the plans are simulated with {words}.")
    marks = ["The model failed its back-test"] * (study.grade == "poor")
    marks += ["Synthetic data"] * study.synthetic
    return Document(
        title.strip() or f"Ambulance plan for {study.name}",
        f"{study.name} · calls from {date(study.calls.time[0])} to {date(study.calls.time[-1])}",
        cautions,
        sections,
        " · ".join([*marks, f"Study {study.fingerprint}"]),
    )


def answer_sections(assessment: Assessment) -> list[Section]:
    """What comes first: the result, or under a stress its cost, which gives no recommendation."""
    if assessment.conditions.stress:
        return [stress_section(assessment, assessment.stress_gain), stressed_comparison(assessment)]
    return [result_sections.result_section(assessment)]
