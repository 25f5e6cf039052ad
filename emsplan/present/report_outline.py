"""The reports on a plan and on a month: which sections they have, and in which order."""

from dataclasses import replace
from itertools import accumulate

from emsplan._util.wording import date, shortened
from emsplan.model import Study
from emsplan.monitor.drift import drift_of_month
from emsplan.monitor.interval_tables import Key
from emsplan.monitor.performance import Performance, months_of
from emsplan.present.document import Block, Column, Document, Section, Table, Text
from emsplan.present.sections import (
    annex_sections,
    place_sections,
    result_sections,
    workload_sections,
)
from emsplan.present.sections.back_test_section import back_test_section
from emsplan.present.sections.cost_section import cost_section
from emsplan.present.sections.crew_time_section import crew_time_section
from emsplan.present.sections.drift_section import drift_section
from emsplan.present.sections.frontier_section import frontier_section
from emsplan.present.sections.interval_sections import parts_section
from emsplan.present.sections.lateness_section import lateness_section
from emsplan.present.sections.options_section import options_section
from emsplan.present.sections.package_sections import package_sections
from emsplan.present.sections.performance_sections import (
    achievement_section,
    areas_section,
    counting_section,
    finding_section,
    months_section,
    performance_sheets,
    recorded_section,
)
from emsplan.present.sections.roster_section import roster_section
from emsplan.present.sections.standards_section import standards_section
from emsplan.present.sections.stress_sections import stress_section, stressed_comparison
from emsplan.present.sections.volume_sections import demand_section
from emsplan.present.words.forecast_text import forecast_in_words
from emsplan.present.words.performance_text import incomplete_in_words, month_name, period_in_words
from emsplan.present.words.plan_text import named_outcomes
from emsplan.present.words.stress_text import stress_in_words
from emsplan.present.words.study_text import verdict_of
from emsplan.present.words.warning_text import messages
from emsplan.questions.findings import Findings
from emsplan.score.assessment import Assessment

# What keeps a month's report to two pages. Only very long names make a text that long.
_MOST_STANDARDS, _MOST_MONTHS, _MOST_AREAS, _MOST_CHANGES = 6, 24, 6, 4
_LONGEST_CELL, _LONGEST_TITLE, _LONGEST_TEXT, _LETTERS_OF_CHANGES = 110, 200, 520, 900
SYNTHETIC = "Synthetic data: the calls are made up, so the figures describe no real place."


def report_on(findings: Findings, title: str = "", *, sheets: bool = True) -> Document:
    """The case for or against the assessed plan. Only a workbook needs the recorded `sheets`."""
    assessment, study = findings.assessment, findings.assessment.study
    outcomes = assessment.outcome, assessment.baseline
    package, frontier = findings.package, findings.frontier
    answer, *rest = (
        package_sections(assessment, package) if package else answer_sections(assessment)
    )
    verdict = Text(verdict_of(study) * (study.grade in ("good", "fair")), "note", ("report",))
    figures = result_sections.key_figures(study, named_outcomes(assessment))
    performance = Performance(study)
    simulated = assessment.today, assessment.baseline
    today = next((each for each in simulated if each and each.plan == study.today), None)
    recorded = recorded_section(performance, None if assessment.stress or study.forecast else today)
    is_said = not package and result_sections.recorded_result_section(assessment)
    sections = [
        replace(answer, blocks=[*answer.blocks, verdict]),
        *rest,
        *([frontier_section(study, frontier)] if frontier else []),
        *([] if is_said else [recorded]),
        replace(figures, title="Key figures, simulated" if recorded.title else "Key figures")
        if package or frontier or recorded.title
        else figures,
        standards_section(assessment),
        cost_section(assessment),
        result_sections.request_section(assessment),
        place_sections.changes_section(assessment),
        *place_sections.map_sections(assessment),
        *([lateness_section(findings.lateness)] if findings.lateness else []),
        workload_sections.move_up_section(study, assessment.plan),
        *([options_section(findings.ranking)] if findings.ranking else []),
        workload_sections.stations_section(study, *outcomes),
        workload_sections.vehicles_section(study, *outcomes),
        crew_time_section(study, *outcomes),
        roster_section(assessment),
        back_test_section(study.as_recorded, study.back_test, findings.change),
        *(performance_sheets(performance) if sheets else []),
        annex_sections.assumptions_section(assessment),
        *annex_sections.provenance_sections(assessment),
    ]
    warnings = assessment.warnings + (findings.ranking.warnings if findings.ranking else ())
    cautions = [*map(str, messages(study, warnings)), *[SYNTHETIC] * study.synthetic]
    if stress := assessment.stress:
        words = stress_in_words(study, stress)
        cautions.append(f"Not today's conditions: the plans are simulated with {words}.")
    first, last = map(date, study.as_recorded.calls.time[[0, -1]])
    year, made = (f" in {study.forecast.year}", "made from the ") if study.forecast else ("", "")
    return Document(
        title.strip() or f"Ambulance plan for {study.name}{year}",
        f"{study.name} · {made}calls from {first} to {last}",
        [*filter(None, [forecast_in_words(study)]), *cautions],
        sections,
        footer_of(study),
    )


def footer_of(study: Study) -> str:
    """What every printed page of a report on simulated figures says."""
    marks = ["The model failed its back-test"] * (study.grade == "poor")
    marks += ["Synthetic data"] * study.synthetic
    marks += [f"Calls expected in {study.forecast.year}"] if study.forecast else []
    return " · ".join([*marks, f"Study {study.fingerprint}"])


def answer_sections(assessment: Assessment) -> list[Section]:
    """What comes first: the result, or under a stress its cost, which gives no recommendation."""
    if assessment.conditions.stress:
        return [stress_section(assessment, assessment.stress_gain), stressed_comparison(assessment)]
    recorded = result_sections.recorded_result_section(assessment)
    return [recorded or result_sections.result_section(assessment)]


def monthly_report(study: Study, month: str | None = None) -> Document:
    """A month such as "2024-05", or the latest, in the records. It prints on two pages.

    What a change in the workload has cost may take a short simulation.
    """
    month = month or months_of(study)[-1]
    performance = Performance(study, month)
    sections = [
        finding_section(performance),
        achievement_section(performance, _MOST_STANDARDS),
        replace(counting_section(performance), title=""),
        _first_items(drift_section(study, drift_of_month(study, month))),
        months_section(performance, _MOST_MONTHS),
        parts_section(performance),
        areas_section(performance, _MOST_AREAS),
        demand_section(performance),
    ]
    document = _on_records(performance, f"Performance in {month_name(month)}", sections)
    return replace(
        document,
        subtitle=shortened(document.subtitle, _LONGEST_CELL),
        sections=[_with_short_texts(each) for each in sections],
        compact=True,
    )


def performance_document(performance: Performance, by: tuple[Key, ...] = ()) -> Document:
    """Every table of the recorded performance, for a workbook."""
    sections = [
        finding_section(performance),
        achievement_section(performance),
        *performance_sheets(performance, by),
        counting_section(performance),
    ]
    return _on_records(performance, f"Performance {period_in_words(performance)}", sections)


def _on_records(performance: Performance, title: str, sections: list[Section]) -> Document:
    study, (first, last) = performance.study, performance.dates
    cautions = [incomplete_in_words(performance), SYNTHETIC * study.synthetic]
    return Document(
        title,
        f"{study.name} · calls from {date(first)} to {date(last)}",
        [each for each in cautions if each],
        sections,
        " · ".join([*["Synthetic data"] * study.synthetic, "From the records"]),
    )


def _first_items(section: Section) -> Section:
    """The section with as many of its listed changes as there is room for."""
    items = [each for each in section.blocks if isinstance(each, Text) and each.role == "item"]
    letters = accumulate(min(len(each.text), _LONGEST_TEXT) for each in items[:_MOST_CHANGES])
    if not (rest := items[sum(each <= _LETTERS_OF_CHANGES for each in letters) :]):
        return section
    note = f"These are the {len(items) - len(rest)} costliest of {len(items)} changes."
    kept = [each for each in section.blocks if not any(each is item for item in rest)]
    return replace(section, blocks=[*kept, Text(note, "note")])


def _with_short_texts(section: Section) -> Section:
    def short(block: Block) -> Block:
        if isinstance(block, Text):
            return replace(block, text=shortened(block.text, _LONGEST_TEXT))
        if isinstance(block, Table):
            return replace(block, columns=[short_cells(each) for each in block.columns])
        return block

    def short_cells(column: Column) -> Column:
        cells = [shortened(e, _LONGEST_CELL) if isinstance(e, str) else e for e in column.cells]
        return replace(column, cells=cells)

    title = shortened(section.title, _LONGEST_TITLE)
    return replace(section, title=title, blocks=[short(each) for each in section.blocks])
