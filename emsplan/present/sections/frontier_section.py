"""Late calls against cost: the curve as a figure and as a table."""

from dataclasses import dataclass, replace
from typing import Literal

from emsplan._util.wording import listed, upper_first
from emsplan.model import Study
from emsplan.present.chart_drawings import Axis, axis_over
from emsplan.present.document import (
    WHOLE,
    Block,
    Column,
    Figure,
    Section,
    Table,
    Text,
    column,
)
from emsplan.present.units import roughly, units_of
from emsplan.present.words.cost_text import money, money_style
from emsplan.present.words.package_text import goal_in_words
from emsplan.questions.frontier import Frontier, Point


@dataclass(frozen=True)
class Dot:
    """A plan on the chart, with a `label` if it is a marked one."""

    x: float
    y: float
    label: str
    kind: Literal["package", "today", "asked"]
    broken: bool
    on_curve: bool


@dataclass(frozen=True)
class CostCurve:
    """A dot for each of `Frontier.all_points`, and the `target` if it lies within the chart."""

    x: Axis
    y: Axis
    dots: tuple[Dot, ...]
    target: float | None
    macro = "cost_curve"


def frontier_section(study: Study, frontier: Frontier) -> Section:
    """The cheapest plan that meets every standard, then the curve and its table."""
    units, points = units_of(study), frontier.all_points
    title = f"{'Late calls' if units.benefit.yearly else units.name} against "
    title += "hours" if frontier.today.cost is None else "cost"
    notes = [
        "The line joins the best packages found for several budgets. It leaves out any that "
        "takes more than another and does no better.",
        "A hollow dot misses a figure that it was to keep." * any(e.broken for e in points),
    ]
    blocks: list[Block] = [
        Text(_cheapest_in_words(study, frontier)),
        Figure(cost_curve(study, frontier), media=("page", "report")),
        Text(" ".join(notes).strip(), "note", ("page", "report")),
        _table(study, frontier),
        *(Text(each, "note") for each in frontier.refusals),
    ]
    return Section(title, blocks, title)


def cost_curve(study: Study, frontier: Frontier) -> CostCurve:
    """Late calls a year against cost. Under a standard on the mean, it has the mean response."""
    units, points, today = units_of(study), frontier.all_points, frontier.today
    scale, across = (1e6, "Cost a year, millions") if today.spent >= 2e6 else (1, "Cost a year")
    up = f"Late {units.calls} a year" if units.benefit.yearly else units.axis_title

    def height(figure: float) -> float:
        return _late(frontier, figure) if units.benefit.yearly else float(units.plotted(figure))

    def dot(point: Point) -> Dot:
        is_asked = frontier.asked and frontier.asked.plan == point.plan
        return Dot(
            point.spent / scale,
            height(point.figure),
            point_name(study, frontier, point, brief=True),
            "today" if point.plan == today.plan else "asked" if is_asked else "package",
            point.broken,
            any(point.plan == each.plan for each in frontier.points),
        )

    dots, target = tuple(map(dot, points)), height(units.target)
    x = axis_over("Hours a week" if today.cost is None else across, [each.x for each in dots])
    y = axis_over(up, [each.y for each in dots] + [0.0] * units.benefit.yearly)
    return CostCurve(x, y, dots, target if 0 < y.share(target) <= 1 else None)


def point_name(study: Study, frontier: Frontier, point: Point, *, brief: bool = False) -> str:
    """What marks a point, such as "Today". It is empty for most."""
    least = "smallest" if point.cost is None else "cheapest"
    goal, in_short = (
        goal_in_words(study),
        "to meet all" if len(study.standards) > 1 else "on target",
    )
    marks = {
        "today": frontier.today,
        "this package": frontier.asked,
        f"{least} {in_short}" if brief else f"the {least} that meets {goal}": frontier.cheapest,
    }
    return upper_first(listed([n for n, each in marks.items() if each and each.plan == point.plan]))


def _late(frontier: Frontier, coverage: float) -> float:
    return frontier.calls_a_year * (1 - coverage)


def _cheapest_in_words(study: Study, frontier: Frontier) -> str:
    point, units, goal = frontier.cheapest, units_of(study), goal_in_words(study)
    if not point:
        return f"None of the packages found meets {goal}."
    takes = f"The smallest plan found that meets {goal} takes {point.spent:,.0f} hours a week"
    if point.cost is not None:
        takes = f"The cheapest plan found that meets {goal} costs {money(point.spent)} a year"
    if point.plan == frontier.today.plan:
        return f"{takes}. It is today's plan."
    today = units.figure(frontier.today.figure)
    if units.benefit.yearly:
        today = roughly(_late(frontier, frontier.today.figure))
    return (
        f"{takes}, against {money(frontier.today.spent)} today. It "
        f"{units.starting_point(point.figure, frontier.calls_a_year)}, against {today} today."
    )


def _table(study: Study, frontier: Frontier) -> Table:
    units, points, today = units_of(study), frontier.all_points, frontier.today
    late = column("Late calls a year", [_late(frontier, each.figure) for each in points], WHOLE)
    spent, style = [each.spent for each in points], money_style(today.spent)
    columns = [
        column("Plan", [point_name(study, frontier, each) or "Package" for each in points]),
        column("Hours a week" if today.cost is None else "Cost a year", spent, style),
        column(
            "Against today", [each - today.spent for each in spent], replace(style, signed=True)
        ),
        Column(units.name, [units.cell(each.figure) for each in points]),
        *[late] * units.benefit.yearly,
        column("Result", [_result(study, each) for each in points]),
    ]
    asked = (
        at for at, each in enumerate(points) if frontier.asked and frontier.asked.plan == each.plan
    )
    return Table("Packages by budget", columns, marked=next(asked, None))


def _result(study: Study, point: Point) -> str:
    if not point.meets_all:
        return f"Misses {'a standard' if len(study.standards) > 1 else 'the target'}"
    return "Misses a figure to keep" if point.broken else f"Meets {goal_in_words(study)}"
