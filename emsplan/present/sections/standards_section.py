"""Each standard under a plan, and in a back-test."""

import math
from collections.abc import Sequence

from emsplan._util.wording import upper_first
from emsplan.model import Study
from emsplan.model.backtest import BackTest
from emsplan.monitor.performance import Performance
from emsplan.present.document import (
    IN_FILES,
    WHOLE,
    Block,
    Column,
    Section,
    Table,
    Text,
    column,
)
from emsplan.present.units import units_for
from emsplan.present.words.performance_text import achieved_cell
from emsplan.present.words.standards_text import STATUS, view_in_words
from emsplan.score.assessment import Assessment
from emsplan.score.standards import attainments


def standards_section(assessment: Assessment) -> Section:
    """The records or the plans to compare with, then the plan. One standard needs no table."""
    study, view = assessment.study, view_in_words(assessment.study)
    if len(study.standards) < 2:
        return Section("", [Text(view, "note", IN_FILES)], "Result")
    figures = _figures(assessment)
    results = [STATUS[each.status] for each in attainments(study, assessment.outcome)]
    columns = [
        *(_in_own_units(study, *each) for each in figures.items()),
        column("Result", results),
    ]
    if list(figures) == ["Simulated"] and assessment.plan == study.today:
        columns = _with_records(study, columns[0], results) or columns
    blocks: list[Block] = [
        Table(
            "Standards", [*_names(study), *columns], "All standards", marked=study.standard_index
        ),
        Text(f"The rest of this report is for one standard. {view}", "note", IN_FILES),
    ]
    return Section("", blocks, "Result")


def tested_table(study: Study, test: BackTest) -> Table:
    """Each standard as recorded and as simulated. It has no rows for a study without a list."""
    checks = [each.check for each in test.standards]
    columns = [
        *_names(study),
        column("Calls tested", [each.calls for each in test.standards], WHOLE),
        _in_own_units(study, "Recorded", [each.reference if each else math.nan for each in checks]),
        _in_own_units(study, "Simulated", [each.model if each else math.nan for each in checks]),
        column("Grade", map(test.grade_of_standard, range(len(checks)))),
    ]
    caption = "Each standard in the back-test, on calls with an arrival time"
    return Table("Standards in the back-test", columns if checks else [], caption)


def _figures(assessment: Assessment) -> dict[str, list[float]]:
    """Each standard's figure, by the heading of its column."""
    study, baseline, stressed = assessment.study, assessment.baseline, bool(assessment.stress)
    outcomes, name = {}, "This plan" if baseline else "Simulated"
    if baseline:
        other = "Today" if baseline.plan == study.today else "Other plan"
        outcomes[other + " under stress" * stressed] = baseline
    if stressed:
        name = "This plan under stress" if baseline else "Under stress"
        outcomes["This plan without it" if baseline else "Without stress"] = assessment.unstressed
    return {
        heading: [each.figure.mean for each in attainments(study, outcome)]
        for heading, outcome in (outcomes | {name: assessment.outcome}).items()
    }


def _with_records(study: Study, simulated: Column, results: Sequence[str]) -> list[Column]:
    """Today's result is that of the records, where they have one. Empty if they have none."""
    found = Performance(study).standards
    if study.forecast or not any(each.overall.calls for each in found):
        return []
    results = [
        STATUS["above" if each.meets(each.overall) else "below"]
        if each.overall.calls
        else f"{other} in simulation"
        for each, other in zip(found, results, strict=True)
    ]
    recorded = Column("Recorded", [achieved_cell(study, each, each.overall) for each in found])
    return [recorded, column("Result", results), simulated]


def _names(study: Study) -> list[Column]:
    units = [units_for(each) for each in study.standards]
    names = [(each.standard_name.removesuffix(f": {each.goal}"), each.goal) for each in units]
    return [
        column("For", [upper_first(calls) for calls, _ in names]),
        column("Standard", [upper_first(goal) for _, goal in names]),
    ]


def _in_own_units(study: Study, heading: str, figures: Sequence[float]) -> Column:
    each = zip(study.standards, figures, strict=False)
    return Column(heading, [units_for(standard).cell(figure) for standard, figure in each])
