"""A package for a budget: the answer, its steps, what it keeps to, and what was asked.

Each function takes the `Package` and, where it needs one, the finished assessment of its plan
against today's.
"""

from emsplan.model import Study
from emsplan.model.plan import has_posts
from emsplan.present.document import (
    SHARE,
    Block,
    Cell,
    Column,
    Facts,
    Media,
    Number,
    Section,
    Style,
    Table,
    Text,
    column,
)
from emsplan.present.units import units_of
from emsplan.present.words import package_text as text
from emsplan.present.words import plan_text
from emsplan.present.words.cost_text import money_style
from emsplan.present.words.move_up_text import moves_in_words, table_in_words
from emsplan.present.words.step_text import steps_in_words
from emsplan.questions.package import Constraint, Package
from emsplan.score.assessment import Assessment

_STATUS = {"kept": "Met", "close": "Close to the limit", "broken": "Missed"}
_WRAPPING: Media = ("page", "report", "workbook")


def package_sections(assessment: Assessment, package: Package) -> list[Section]:
    """All of them, in the order in which they are read."""
    return [
        package_answer(assessment, package),
        steps_section(assessment, package),
        constraints_section(assessment.study, package),
        asked_section(assessment.study, package),
    ]


def package_answer(assessment: Assessment, package: Package) -> Section:
    """What the money buys and what it costs, after any reason not to act on it."""
    study, outcome = assessment.study, assessment.outcome
    late, figure = text.late_calls_in_words(assessment), plan_text.coverage_in_words(study, outcome)
    if assessment.gain and (today := assessment.baseline):
        gain = plan_text.gain_in_words(study, assessment.gain, today, yearly=not late)
        figure = f"{plan_text.coverage_in_words(study, outcome, interval=False)} That is {gain}"
    moves = f"{table_in_words(study, package.plan)} {moves_in_words(outcome)}"
    assumed = study.timing.table_is_assumed
    blocks = [
        Text(text.FIRST_ANSWER * (not package.final), "note"),
        Text(text.doubt_in_words(assessment), "lead"),
        Text(text.broken_in_words(study, package), "lead"),
        Text(text.nothing_helps_in_words(package)),
        Text(late),
        Text(" ".join([figure, *plan_text.gains_in_words(assessment)[1:]])),
        Text(text.spending_in_words(assessment, package)),
        Text(text.stations_in_words(study, package)),
        Text(text.thinnest_hour_in_words(study, package.plan)),
        Text(text.kept_types_in_words(study)),
        Text(moves * has_posts(package.plan)),
        Text(text.KEEPS_ASSUMED_TABLE * bool(package.request.move_up and assumed)),
        Text(plan_text.optimism_in_words(assessment), "note"),
    ]
    return Section(text.headline(assessment, package), blocks, "Package", answer=True)


def steps_section(assessment: Assessment, package: Package) -> Section:
    """The steps in their order, with what each adds. It is empty if there are none."""
    study, steps, units = assessment.study, package.steps, units_of(assessment.study)
    if not steps:
        return Section("", [])
    has_sum = len(steps) > 1
    words = steps_in_words(study, package) + ["All steps together"] * has_sum

    def summed(heading: str, values: list[float], digits: int = 0) -> Column:
        return column(heading, values + [sum(values)] * has_sum, Style(digits, signed=True))

    spent = summed("Hours a week", [each.weekly_hours for each in steps])
    if package.cost is not None:
        digits = money_style(package.cost).digits
        spent = summed("Cost a year", [each.cost or 0 for each in steps], digits)
    gains, calls = [each.gain for each in steps], study.calls.scored_a_year
    yearly = summed("Calls in time a year", [calls * each for each in gains])
    scaled = [units.gain_factor * each for each in gains]
    figures = [
        spent,
        *[yearly] * units.benefit.yearly,
        summed(units.gain_title, scaled, 1 + units.benefit.yearly),
    ]
    numbers = [*range(1, len(steps) + 1), *[""] * has_sum]
    columns = [column("Step", numbers), column("What to do", words), *figures]
    lines = [
        f"{f'{number}.' * bool(number):3}{words[at]}\n   "
        + "; ".join(f"{each.heading}: {each.cells[at]}" for each in figures)
        for at, number in enumerate(numbers)
    ]
    note = (
        "Each step's figures are what it adds once the steps above it have been taken. A single "
        "step is less certain than the whole package."
    )
    blocks: list[Block] = [
        Text(text.first_steps_in_words(package)),
        Table("Steps", columns, media=_WRAPPING, marked=len(steps) if has_sum else None),
        *(Text(line, media=("terminal",)) for line in lines),
        Text(note * has_sum, "note"),
    ]
    return Section("The steps, in order", blocks, "Steps")


def constraints_section(study: Study, package: Package) -> Section:
    """The figures that the search had to keep, and which are close. It is empty without any."""
    rows = [_constraint_row(study, each) for each in package.constraints]
    if cap := package.request.max_utilisation:
        shares = (Number(each, SHARE) for each in (cap, package.highest_utilisation))
        result = _STATUS["broken" if package.is_overworked else "kept"]
        rows.append(("The busiest crew's time on calls", "The cap", *shares, result))
    if not rows:
        return Section("", [])
    headings = "Figure", "Held to", "Limit", "Package", "Result"
    columns = [Column(*each) for each in zip(headings, zip(*rows, strict=True), strict=True)]
    close = (
        "A figure that is close has little room to spare, and may fall on either side of its limit "
        "in any one year."
    )
    blocks: list[Block] = [
        Table("What had to be kept", columns),
        Text(close * any(each.status == "close" for each in package.constraints), "note"),
    ]
    return Section("What had to be kept", blocks, "What had to be kept")


def asked_section(study: Study, package: Package) -> Section:
    """The budget, and what was held, locked, barred or capped."""
    return Section("What was asked", [Facts(text.request_rows(study, package))])


def _constraint_row(study: Study, kept: Constraint) -> tuple[Cell, ...]:
    """Today's figure is held to within a margin, so a close one may lie just below it."""
    cell = units_of(study, study.all_standards[kept.standard]).cell
    is_as_today = kept.as_today and kept.status == "close"
    return (
        text.constraint_name(study, kept),
        "Today's figure" if kept.as_today else "Its target",
        cell(kept.limit),
        cell(kept.figure),
        "Close to today's" if is_as_today else _STATUS[kept.status],
    )
