"""The master plan that a council gets: which sections it has, and in which order."""

from dataclasses import replace
from importlib.metadata import version

from emsplan._util.wording import date, shortened
from emsplan.monitor.performance import Performance
from emsplan.present.document import Document, Figure, Section, Table, Text
from emsplan.present.report_outline import SYNTHETIC, footer_of
from emsplan.present.sections import outlook_sections as sections
from emsplan.present.sections.annex_sections import assumptions_section
from emsplan.present.sections.back_test_section import back_test_section
from emsplan.present.sections.decision_page import FULL_LIST, decision_page
from emsplan.present.sections.lateness_section import lateness_section
from emsplan.present.sections.options_section import options_section
from emsplan.present.sections.performance_sections import (
    areas_section,
    months_section,
    recorded_section,
)
from emsplan.present.sections.phased_places import gains_section, plan_map_section
from emsplan.present.words.outlook_text import distrust_in_words, leading_aim
from emsplan.present.words.warning_text import messages
from emsplan.questions.findings import MasterPlanFindings
from emsplan.questions.interventions import Ranking
from emsplan.questions.lateness import Lateness
from emsplan.score.plan_warnings import study_warnings

_LONGEST_TITLE, _MOST_MONTHS, _MOST_AREAS = 110, 24, 6


def master_plan(findings: MasterPlanFindings, title: str = "") -> Document:
    """One page that decides, then the case for it, and then an annex on the model."""
    outlook, today, last = findings.outlook, findings.today, findings.last_year
    study, first, until = today.assessment.study, outlook.years[0].year, outlook.years[-1].year
    name, performance = shortened(study.name, _LONGEST_TITLE // 2), Performance(study)
    title = shortened(" ".join(title.split()), _LONGEST_TITLE)
    title = title or f"Ambulance master plan to {until}"
    cautions = [each for each in (distrust_in_words(study), SYNTHETIC * study.synthetic) if each]
    own = tuple(each for each in last.warnings if each not in study_warnings(study))
    ranked = today.ranking.warnings if today.ranking else study_warnings(study)
    of_model = messages(study, tuple(each for each in ranked if each not in own))
    tested = back_test_section(study, study.back_test, today.change)
    doubts = [Text(str(each), "lead") for each in of_model if "back_test" not in each.code]
    late, traced = _lateness(today.lateness) if today.lateness else ([], [])
    front = decision_page(findings, [title, *cautions])
    has_chart = any(isinstance(block, Figure) for each in front for block in each.blocks)
    recorded = [
        recorded_section(performance, today.assessment.outcome),
        months_section(performance, _MOST_MONTHS),
        areas_section(performance, _MOST_AREAS),
        *late,
    ]
    ahead = [
        sections.scenario_section(outlook),
        sections.first_missed_section(study, outlook),
    ]
    for at in range(len(outlook.aims)):
        aim = sections.aim_section(study, outlook, at)
        if has_chart and at == leading_aim(study, outlook):
            aim = replace(aim, blocks=[e for e in aim.blocks if not isinstance(e, Figure)])
        ahead.append(aim)
    options = [_options(today.ranking, first)] if today.ranking else []
    steps = sections.phases_section(study, outlook)
    remarks = [Text(str(each)) for each in messages(last.study, own)]
    plan = [
        replace(steps, title=FULL_LIST, blocks=[*steps.blocks, *remarks])
        if outlook.phases
        else Section("Cautions", remarks, "Cautions"),
        sections.years_section(study, outlook),
        gains_section(findings),
        plan_map_section(outlook, last),  # it may fill a page, so it stands before a page break
    ]
    annex = [
        replace(tested, title=f"Annex. {tested.title}", blocks=[*tested.blocks, *doubts]),
        sections.rules_section(study, outlook),
        *traced,
        assumptions_section(today.assessment, grows=True, interface=None),
    ]
    return Document(
        title,
        f"{name} · from the calls of {date(study.calls.time[0])} to {date(study.calls.time[-1])}",
        cautions,
        [
            *front,
            *_from_a_new_page([*recorded, *ahead, *options, *plan]),
            *_from_a_new_page(annex),
        ],
        "No plan is recommended · " * bool(distrust_in_words(study))
        + f"{footer_of(study)} · emsplan {version('emsplan')}",
    )


def _from_a_new_page(parts: list[Section]) -> list[Section]:
    first = next(each for each in parts if each.shown("report"))
    return [replace(each, new_page=each is first) for each in parts]


def _lateness(lateness: Lateness) -> tuple[list[Section], list[Section]]:
    """The causes, and for the annex how they were found. Only a workbook has them by place."""
    section = lateness_section(lateness)
    notes = [each for each in section.blocks if isinstance(each, Text) and each.role == "note"]
    tables = [each for each in section.blocks if isinstance(each, Table)]
    blocks = [
        section.blocks[0],
        *tables[:1],
        *(replace(e, media=("workbook",)) for e in tables[1:]),
    ]
    method = Section("How late calls were traced", [Text(e.text) for e in notes], section.topic)
    return [replace(section, blocks=blocks)], [method]


def _options(ranking: Ranking, year: int) -> Section:
    section = options_section(ranking, advises=False)
    lead = (
        f"These are single changes that could be made now, each tried on the calls of {year}. The "
        "phased plan counts on none of them. It only adds or reschedules crews and opens stations."
    )
    return replace(section, title="The options", blocks=[Text(lead), *section.blocks])
