"""The outlook: the answer, the steps, each year's figures, and what is assumed.

The `assessment` is that of the whole phased plan in the last year.
"""

from emsplan.model import Study
from emsplan.model.demand import PACES
from emsplan.present.chart_drawings import Mark, line_chart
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
from emsplan.present.units import units_of
from emsplan.present.words import outlook_text as text
from emsplan.present.words.cost_text import money_style
from emsplan.present.words.step_text import step_in_words
from emsplan.questions.outlook import Outlook
from emsplan.score.assessment import Assessment
from emsplan.score.cost import all_weekly_hours

_WRAPPING: Media = ("page", "report", "workbook")


def outlook_answer(outlook: Outlook, assessment: Assessment) -> Section:
    """The finding, the advice, its cost and gain, and how sure it is."""
    study = assessment.study
    blocks = [
        Text(text.unchanged_in_words(study, outlook)),
        Text(text.advice(outlook), "lead"),
        *(Text(each, "lead") for each in text.cautions(study, outlook)),
        Text(text.cost_in_words(study, outlook)),
        Text(text.gain_in_words(outlook, assessment)),
        Text(text.certainty_in_words(study, outlook)),
    ]
    return Section(text.headline(study, outlook), blocks, "Outlook", answer=True)


def phases_section(study: Study, outlook: Outlook) -> Section:
    """What to do in which year, what that adds, and when it is needed. It may be empty."""
    phases, units = outlook.phases, units_of(study)
    if not phases:
        return Section("", [])
    words = [step_in_words(study, each.before, each.plan) for each in phases]
    when = [text.trigger_in_words(outlook, each) for each in phases]
    spent = column("Hours a week", [each.weekly_hours for each in phases], Style(signed=True))
    if (today := outlook.years[0].cost) is not None:
        style = Style(money_style(today).digits, signed=True)
        spent = column("Cost a year", [each.cost or 0 for each in phases], style)
    gains = [units.gain_factor * each.gain for each in phases]
    figures = [spent, column(units.gain_title, gains, Style(1, signed=True))]
    columns = [
        column("Year", [each.year for each in phases]),
        column("What to do", words),
        *figures,
        column("When it is needed", when),
    ]
    lines = [
        f"{each.year}  {words[at]}\n      "
        + "; ".join(f"{figure.heading}: {figure.cells[at]}" for figure in figures)
        + f". {when[at]}"
        for at, each in enumerate(phases)
    ]
    blocks: list[Block] = [
        Table("Phased plan", columns, media=_WRAPPING),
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
        columns.append(column("Hours a week", [all_weekly_hours(y.plan) for y in years], WHOLE))
    if (today := years[0].cost) is not None:
        columns.append(column("Cost", [each.cost or 0 for each in years], money_style(today)))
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
    return Section("When each standard is first missed", [Table("First missed", columns)])


def aim_section(study: Study, outlook: Outlook, at: int) -> Section:
    """One of the outlook's aims in each year, as a chart and as a table."""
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
    columns = [
        column("Year", [each.year for each in years]),
        *(
            Column(f"{p.capitalize()} growth", [units.cell(y.unchanged[p][at]) for y in years])
            for p in PACES
        ),
        Column("With the plan", [units.cell(each.figures[at]) for each in years]),
    ]
    caption = "If nothing changes. The band runs from low to high growth."
    blocks: list[Block] = [
        Figure(line_chart(units.axis_title, marks, scale * units.target), caption),
        Table(f"Outlook {at + 1}", columns, "The first three are if nothing changes."),
    ]
    return Section(units.caption, blocks)


def scenario_section(outlook: Outlook) -> Section:
    """The growth that is expected, and each year's calls at each pace."""
    scenario, years = outlook.request.scenario, outlook.years
    columns = [column("Year", [each.year for each in years])]
    for pace in PACES:
        calls = [round(each.calls[pace], -1) for each in years]
        columns.append(column(f"{pace.capitalize()} growth", calls, WHOLE))
    blocks: list[Block] = [
        *(Text(each, "item") for each in text.scenario_in_words(scenario)),
        Text(text.paces_in_words(scenario)),
        Table("Calls ahead", columns, "Calls a year", _WRAPPING),
    ]
    return Section("The demand ahead", blocks, "Demand")


def rules_section(study: Study, outlook: Outlook) -> Section:
    """What the plan was allowed to do, and what it assumes."""
    blocks = [Text(each, "item") for each in text.rules_in_words(study, outlook)]
    return Section("How the plan was made", blocks, "Rules")
