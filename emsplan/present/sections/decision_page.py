"""The master plan's first page: the finding, the steps, their cost and gain, and how sure it is."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import accumulate

from emsplan._util.wording import counted, shortened
from emsplan.model import Study
from emsplan.monitor.performance import Performance
from emsplan.present.document import Block, Section, Table, Text
from emsplan.present.sections.outlook_sections import aim_figure, step_columns
from emsplan.present.sections.performance_sections import recorded_section
from emsplan.present.sections.phased_places import worst_development_in_words
from emsplan.present.units import units_of
from emsplan.present.words import outlook_text as text
from emsplan.present.words.growth_text import EXAMPLE_GROWTH
from emsplan.present.words.intervention_text import alternative_in_words
from emsplan.present.words.phased_cost_text import phased_cost_in_words
from emsplan.present.words.site_text import site_in_words
from emsplan.present.words.step_text import step_in_brief
from emsplan.questions.findings import MasterPlanFindings
from emsplan.questions.outlook import Outlook
from emsplan.score.assessment import Assessment

FULL_LIST = "The phased plan"

# Letter is the shorter paper. The sizes are those of `report.css`, for a wide font.
_PAGE_MM, _CHART_MM, _TABLE_MM, _BOX_MM = 246, 60, 12, 8
_LETTERS_AND_MM = {
    "title": (38, 8.2),
    "finding": (58, 5.8),
    "heading": (64, 8.2),
    "lead": (80, 4.6),
    "plain": (92, 4.6),
    "note": (102, 4.2),
    "row": (66, 4),
}
_LONGEST_TITLE, _LONGEST_TEXT, _LONGEST_STEPS = 160, 520, (240, 180, 120, 60)


def decision_page(findings: MasterPlanFindings, above: Sequence[str]) -> list[Section]:
    """As many steps as fit on one page, under the title and the cautions that stand `above`."""
    outlook, last_year = findings.outlook, findings.last_year
    study = last_year.study
    example = "That growth is only an example. It does not come from the service's records."
    finding = Section(
        shortened(text.headline(study, outlook), _LONGEST_TITLE),
        _texts(
            text.unchanged_in_words(study, outlook),
            example * (outlook.request.scenario == EXAMPLE_GROWTH),
            text.recorded_gap_in_words(study, outlook),
        ),
        "Finding",
        answer=True,
    )
    if text.distrust_in_words(study):
        return [
            Section("What the records show", _texts(_recorded(study))),
            replace(finding, answer=False),
            Section("Nothing is recommended", _texts(*text.next_steps(study)), "Recommendation"),
        ]
    objection = text.objection_in_words(outlook, last_year)
    advice = [
        *(Text(each, "lead") for each in (objection, text.advice(outlook))),
        *_texts(" ".join(text.cautions(study, outlook))),
    ]
    title = "The plan that was found" if objection else "What is recommended"
    cost = phased_cost_in_words(outlook, last_year)
    gains = [text.gain_in_words(outlook, last_year), worst_development_in_words(outlook, last_year)]
    if findings.today.ranking and findings.alternative:
        gains.append(alternative_in_words(findings.today.ranking, findings.alternative))
    parts = [
        finding,
        Section(title, advice, "Recommendation"),
        Section("What it costs", _texts(cost), "Cost"),
        Section("What it gains", _texts(*gains), "Gain"),
        Section("How sure it is", _texts(text.certainty_in_words(study, outlook)), "Certainty"),
    ]
    room = _PAGE_MM - _height("title", above[0]) - sum(_height("lead", e) + 8 for e in above[1:])
    room -= sum(map(_section_height, parts))
    steps, room = _first_steps(outlook, last_year, room)
    parts[1] = replace(parts[1], blocks=[*advice, *steps])
    if room >= _CHART_MM:
        chart = aim_figure(study, outlook, text.leading_aim(study, outlook), named=True)
        parts.insert(1, Section("", [chart]))
    return parts


def _first_steps(outlook: Outlook, last: Assessment, room: float) -> tuple[list[Block], float]:
    """The table of the steps, in as many words as fit, and the room that it leaves."""
    if not outlook.phases:
        return [], room
    study = last.study
    basis = f"Gains are for {units_of(study).standard_name}. " * (len(study.standards) > 1)
    basis = shortened(basis, _LONGEST_TITLE)
    basis += "A point is one call in a hundred. " * units_of(study).objective.is_coverage
    basis += f"Figures are for each step's first year. “{FULL_LIST}” has the details."
    room -= _TABLE_MM + _height("note", basis)
    year, words, *figures = step_columns(study, outlook)
    wordings = [
        [str(full), *step_in_brief(each.before, each.plan, partial(site_in_words, study))]
        for full, each in zip(words.cells, outlook.phases, strict=True)
    ]
    for most in _LONGEST_STEPS:
        cells = [next((e for e in own if len(e) <= most), own[-1]) for own in wordings]
        heights = [*accumulate(_height("row", each) for each in cells)]
        if heights[-1] <= room:
            break
    count = sum(each <= room for each in heights)
    columns = [year, replace(words, cells=cells), *figures]
    table = Table("First steps", [replace(e, cells=e.cells[:count]) for e in columns])
    blocks: list[Block] = [replace(table, media=("report",))]
    if count < len(cells):
        rest = counted(len(cells) - count, "more step" if count else "step")
        basis = f"The plan has {rest}, from {outlook.phases[count].year}. {basis}"
    return [*blocks, Text(basis, "note", ("report",))], room - heights[-1]


def _recorded(study: Study) -> str:
    section = recorded_section(Performance(study))
    return next((each.text for each in section.blocks if isinstance(each, Text)), "")


def _texts(*texts: str) -> list[Block]:
    return [Text(shortened(each, _LONGEST_TEXT)) for each in texts if each]


def _section_height(section: Section) -> float:
    texts = [each for each in section.shown("report") if isinstance(each, Text)]
    title = (
        _height("finding", section.title) + _BOX_MM if section.answer else _height("heading", "")
    )
    return bool(texts) * (title + sum(_height(each.role, each.text) for each in texts))


def _height(kind: str, words: str) -> float:
    """Millimetres, with the gap below. A Chinese or Japanese sign is as wide as two letters."""
    letters, line = _LETTERS_AND_MM[kind]
    width = sum(2 if each >= "\u2e80" else 1.25 if each.isupper() else 1 for each in words)
    return line * max(math.ceil(width / letters), 1) + 1.5
