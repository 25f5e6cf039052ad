"""The outlook: the answer, the steps, each year's figures, and what is assumed.

The `assessment` is that of the whole phased plan in the last year.
"""

from functools import partial

from emsplan._util.wording import shortened
from emsplan.model import Study
from emsplan.model.demand import PACES
from emsplan.present.chart_drawings import Mark, YearsChart, axis_over
from emsplan.present.document import (
    WHOLE,
    Block,
    Column,
    Figure,
    Media,
    Section,
    Style,
    Table,
    Text,
    column,
)
from emsplan.present.sections.phased_places import worst_development_in_words
from emsplan.present.units import units_of
from emsplan.present.words import outlook_text as text
from emsplan.present.words.cost_text import money_style
from emsplan.present.words.growth_text import paces_in_words, scenario_in_words
from emsplan.present.words.phased_cost_text import phased_cost_in_words
from emsplan.present.words.site_text import site_in_words
from emsplan.present.words.step_text import steps_by_site
from emsplan.questions.outlook import Outlook, Phase
from emsplan.score.assessment import Assessment
from emsplan.score.cost import all_weekly_hours

_NOT_PRINTED: Media = ("page", "workbook")
_CHART_MM = 38


def outlook_answer(outlook: Outlook, assessment: Assessment) -> Section:
    """The finding, the advice, its cost and gain, and how sure it is."""
    study = assessment.study
    blocks = [
        Text(text.distrust_in_words(study), "lead"),
        Text(text.unchanged_in_words(study, outlook)),
        Text(text.recorded_gap_in_words(study, outlook)),
        Text(text.objection_in_words(outlook, assessment), "lead"),
        Text(text.advice(outlook), "lead"),
        *(Text(each, "lead") for each in text.cautions(study, outlook)),
        Text(phased_cost_in_words(outlook, assessment)),
        Text(text.gain_in_words(outlook, assessment)),
        Text(worst_development_in_words(outlook, assessment)),
        Text(text.certainty_in_words(study, outlook)),
    ]
    return Section(text.headline(study, outlook), blocks, "Outlook", answer=True)


def step_columns(study: Study, outlook: Outlook) -> list[Column]:
    """For each step: its year, what to do, what it adds to the cost or the hours, and its gain."""
    phases, units = outlook.phases, units_of(study)
    words = [" ".join(_sentences(study, each)) for each in phases]
    spent = column("Added hours a week", [each.weekly_hours for each in phases], Style(signed=True))
    if (today := outlook.years[0].cost) is not None:
        style = Style(money_style(today).digits, signed=True)
        spent = column("Added cost a year", [each.cost or 0 for each in phases], style)
    gains = [units.gain_factor * each.gain for each in phases]
    heading = f"Gain, {units.gain_unit}"
    return [
        column("Year", [each.year for each in phases]),
        column("What to do", words),
        spent,
        column(heading, gains, Style(1, signed=True)),
    ]


def _sentences(study: Study, phase: Phase) -> list[str]:
    return steps_by_site(study, phase.before, phase.plan, partial(site_in_words, study))


def phases_section(study: Study, outlook: Outlook) -> Section:
    """What to do in which year, what that adds, and when it is needed. It may be empty."""
    if not (phases := outlook.phases):
        return Section("", [])
    when = [text.trigger_in_words(outlook, each) for each in phases]
    columns = [*step_columns(study, outlook), column("When it is needed", when)]
    words, figures = columns[1].cells, columns[2:-1]
    lines = [
        f"{each.year}  {words[at]}\n      "
        + "; ".join(f"{figure.heading}: {figure.cells[at]}" for figure in figures)
        + f". {when[at]}"
        for at, each in enumerate(phases)
    ]
    by_line = column("What to do", ["\n".join(_sentences(study, each)) for each in phases])
    blocks: list[Block] = [
        Table("Phased plan", columns, media=_NOT_PRINTED),
        Table("Phased plan", [columns[0], by_line, *columns[2:]], media=("report",)),
        *(Text(line, media=("terminal",)) for line in lines),
    ]
    return Section("What to do in which year", blocks, "Phased plan")


def years_section(study: Study, outlook: Outlook) -> Section:
    """Each year's calls and cost, and the chosen standard with and without the plan."""
    years, units, at = outlook.years, units_of(study), study.standard_index
    columns = [
        column("Year", [each.year for each in years]),
        column("Calls", [round(each.calls["middle"], -1) for each in years], WHOLE),
        Column("If nothing changes", [units.cell(each.unchanged["middle"][at]) for each in years]),
    ]
    if outlook.phases:
        columns.append(Column("With the plan", [units.cell(each.figures[at]) for each in years]))
        columns.append(
            column("Crew hours a week", [all_weekly_hours(y.plan) for y in years], WHOLE)
        )
    if (today := years[0].cost) is not None:
        columns.append(
            column("Cost a year", [each.cost or 0 for each in years], money_style(today))
        )
    return Section("Year by year", [Table("Years", columns, units.caption)], "Years")


def first_missed_section(study: Study, outlook: Outlook) -> Section:
    """For each standard and pace of growth, the year of the first miss if nothing changes."""
    standards, first = [each for each in outlook.aims if not each.vehicle], outlook.years[0].year
    said = {None: f"Not by {outlook.years[-1].year}", first: "Already"}
    names = [text.aim_units(study, each).standard_name for each in standards]
    columns = [column("Standard", [each[:1].upper() + each[1:] for each in names])]
    for pace in PACES:
        years = [each.first_missed[pace] for each in standards]
        columns.append(column(f"{pace.capitalize()} growth", [said.get(y, y) for y in years]))
    return Section(
        "When each standard is first missed", [Table("First missed", columns)], "Outlook"
    )


def aim_figure(study: Study, outlook: Outlook, at: int, *, named: bool = False) -> Figure:
    """One of the outlook's aims in each year, with and without the plan."""
    years, aim = outlook.years, outlook.aims[at]
    units = text.aim_units(study, aim)
    scale = 100 if units.objective.is_coverage else units.factor
    marks = [
        Mark(
            str(each.year),
            scale * (figure := each.unchanged["middle"][at]),
            units.figure(figure),
            low=scale * min(figures[at] for figures in each.unchanged.values()),
            high=scale * max(figures[at] for figures in each.unchanged.values()),
            misses=units.standard.slack(figure) < 0,
        )
        for each in years
    ]
    planned = tuple(scale * each.figures[at] for each in years if outlook.phases)
    target = scale * (aim.limit if aim.vehicle else units.target)
    ends = [end for each in marks for end in (each.low, each.high)]
    title = units.axis_title + ", %" * units.objective.is_coverage
    axis, name = axis_over(title, [*ends, *planned, target]), "Today" if aim.vehicle else "Target"
    chart = YearsChart(axis, tuple(marks), target, _CHART_MM, planned, target_name=name)
    return Figure(chart, shortened(units.caption, 90) * named)


def aim_section(study: Study, outlook: Outlook, at: int) -> Section:
    """One of the outlook's aims in each year, as a chart and as a table."""
    years, units = outlook.years, text.aim_units(study, outlook.aims[at])
    columns = [
        column("Year", [each.year for each in years]),
        *(
            Column(f"{p.capitalize()} growth", [units.cell(y.unchanged[p][at]) for y in years])
            for p in PACES
        ),
        Column("With the plan", [units.cell(each.figures[at]) for each in years]),
    ]
    caption = "The first three are if nothing changes."
    blocks: list[Block] = [
        aim_figure(study, outlook, at),
        Table(f"Outlook {at + 1}", columns, caption, _NOT_PRINTED),
    ]
    return Section(units.caption, blocks)


def scenario_section(outlook: Outlook) -> Section:
    """The growth that is expected, and each year's calls at each pace."""
    scenario, years = outlook.request.scenario, outlook.years
    columns = [column("Year", [each.year for each in years])]
    for pace in PACES:
        calls = [round(each.calls[pace], -1) for each in years]
        columns.append(column(f"{pace.capitalize()} growth", calls, WHOLE))
    marks = tuple(
        Mark(str(y.year), y.calls["middle"], low=min(y.calls.values()), high=max(y.calls.values()))
        for y in years
    )
    axis = axis_over("Calls a year", [calls for each in years for calls in each.calls.values()])
    blocks: list[Block] = [
        *(Text(each, "item") for each in scenario_in_words(scenario)),
        Text(paces_in_words(scenario)),
        Figure(YearsChart(axis, marks, height=30, line_name="Middle growth")),
        Table("Calls ahead", columns, "Calls a year", _NOT_PRINTED),
    ]
    return Section("The demand ahead", blocks, "Demand")


def rules_section(study: Study, outlook: Outlook) -> Section:
    """What the plan was allowed to do, and what it assumes."""
    blocks = [Text(each, "item") for each in text.rules_in_words(study, outlook)]
    return Section("How the plan was made", blocks, "Rules")
