"""The master plan's first page: the finding, the steps, their cost and gain, and how sure it is."""

import math
from collections.abc import Sequence
from dataclasses import replace

from emsplan._util.wording import counted
from emsplan.present.document import Block, Section, Table, Text
from emsplan.present.report_outline import shortened
from emsplan.present.sections.outlook_sections import aim_figure, step_columns
from emsplan.present.words import outlook_text as text
from emsplan.questions.outlook import Outlook
from emsplan.score.assessment import Assessment

FULL_LIST = "The phased plan"

# Letter is the shorter paper. The sizes are those of `report.css`, for a wide font.
_PAGE_MM, _CHART_MM, _TABLE_MM = 232, 66, 22
_LETTERS_AND_MM = {
    "title": (38, 8.2),
    "finding": (54, 6.7),
    "heading": (64, 13.3),
    "lead": (78, 5.2),
    "plain": (90, 5.1),
    "row": (62, 4.1),
}
_LONGEST_TITLE, _LONGEST_TEXT, _LONGEST_STEP = 160, 520, 300


def decision_page(outlook: Outlook, last_year: Assessment, above: Sequence[str]) -> list[Section]:
    """As many steps as fit on one page, under the title and the cautions that stand `above`."""
    study = last_year.study
    finding = Section(
        shortened(text.headline(study, outlook), _LONGEST_TITLE),
        _texts(text.unchanged_in_words(study, outlook), text.recorded_gap_in_words(study, outlook)),
        "Finding",
        answer=True,
    )
    if text.distrust_in_words(study):
        return [
            replace(finding, answer=False),
            Section("Nothing is recommended", _texts(*text.next_steps(study)), "Recommendation"),
        ]
    objection = text.objection_in_words(outlook, last_year)
    advice = [
        *(Text(each, "lead") for each in (objection, text.advice(outlook))),
        *_texts(" ".join(text.cautions(study, outlook))),
    ]
    title = "The plan that was found" if objection else "What is recommended"
    parts = [
        finding,
        Section(title, advice, "Recommendation"),
        Section("What it costs", _texts(text.cost_in_words(study, outlook)), "Cost"),
        Section("What it gains", _texts(text.gain_in_words(outlook, last_year)), "Gain"),
        Section("How sure it is", _texts(text.certainty_in_words(study, outlook)), "Certainty"),
    ]
    room = _PAGE_MM - _height("title", above[0]) - sum(_height("lead", e) + 8 for e in above[1:])
    room -= sum(map(_section_height, parts))
    steps, room = _first_steps(outlook, last_year, room)
    parts[1] = replace(parts[1], blocks=[*advice, *steps])
    if room >= _CHART_MM:
        parts.insert(1, Section("", [aim_figure(study, outlook, study.standard_index, named=True)]))
    return parts


def _first_steps(outlook: Outlook, last: Assessment, room: float) -> tuple[list[Block], float]:
    """The table of the steps that fit, and the room that it leaves."""
    if not outlook.phases:
        return [], room
    year, words, *figures = step_columns(last.study, outlook)
    cells = [shortened(str(each), _LONGEST_STEP) for each in words.cells]
    room, count = room - _TABLE_MM, 0
    while count < len(cells) and (needed := _height("row", cells[count]) - 0.5) <= room:
        room, count = room - needed, count + 1
    columns = [year, replace(words, cells=cells), *figures]
    table = Table("First steps", [replace(e, cells=e.cells[:count]) for e in columns])
    note = f"“{FULL_LIST}” has every step in full, when it is needed, and a map."
    if count < len(cells):
        rest = counted(len(cells) - count, "more step" if count else "step")
        note, room = f"The plan has {rest}, from {outlook.phases[count].year}. {note}", 0
    return [replace(table, media=("report",)), Text(note, "note", ("report",))], room


def _texts(*texts: str) -> list[Block]:
    return [Text(shortened(each, _LONGEST_TEXT)) for each in texts if each]


def _section_height(section: Section) -> float:
    texts = [each for each in section.shown("report") if isinstance(each, Text)]
    title = _height("finding", section.title) + 14 if section.answer else _height("heading", "") - 2
    return bool(texts) * (title + sum(_height(each.role, each.text) for each in texts))


def _height(kind: str, words: str) -> float:
    """Millimetres, with the gap below. A Chinese or Japanese sign is as wide as two letters."""
    letters, line = _LETTERS_AND_MM[kind]
    width = sum(2 if each >= "\u2e80" else 1.25 if each.isupper() else 1 for each in words)
    return line * max(math.ceil(width / letters), 1) + 2
