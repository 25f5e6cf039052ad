"""The answer: what a plan changes, how it fares, and what the search for it was asked."""

import math
from collections.abc import Mapping
from dataclasses import replace

from emsplan._util.wording import counted, minutes, percent
from emsplan.model import Study
from emsplan.model.plan import Plan, all_stations, has_posts
from emsplan.monitor.performance import Performance
from emsplan.present.document import (
    IN_FILES,
    TENTHS,
    WHOLE,
    Column,
    Facts,
    KeyFigures,
    Media,
    Number,
    Section,
    Style,
    Text,
    Tile,
    column,
)
from emsplan.present.maps.post_marks import posts_of
from emsplan.present.sections.performance_sections import recorded_section
from emsplan.present.units import units_of
from emsplan.present.words import plan_text
from emsplan.present.words.cost_text import (
    cost_in_words,
    difference_in_words,
    left_out_in_words,
    money,
    money_style,
    short_money,
    unpriced_types_in_words,
)
from emsplan.present.words.move_up_text import (
    base_of,
    driving_in_words,
    moves_in_words,
    table_in_words,
)
from emsplan.present.words.performance_text import finding, verdict
from emsplan.present.words.request_text import request_rows
from emsplan.present.words.vehicles_text import fleets_in_words
from emsplan.score.assessment import Assessment
from emsplan.score.cost import cost_of_outcome, extra_cost, is_priced
from emsplan.score.standards import ambulance_arrival
from emsplan.simulate import Outcome

_MUTUAL_AID = "A neighbouring service takes them, and they count as late."


def result_section(assessment: Assessment) -> Section:
    """The recommendation, the change, the plan's figure, its gain and what it takes."""
    blocks = [
        change_text(assessment),
        Text(plan_text.coverage_in_words(assessment.study, assessment.outcome)),
        *comparison_texts(assessment),
    ]
    return Section(plan_text.recommendation_in_words(assessment), blocks, "Result", answer=True)


def recorded_result_section(assessment: Assessment) -> Section | None:
    """The result for today's plan alone, with the records first.

    It is None without arrival times, and for a future year.
    """
    study, performance = assessment.study, Performance(assessment.study)
    is_of_today = assessment.plan == study.today and not (assessment.baseline or assessment.stress)
    if study.forecast or not (is_of_today and performance.leading.overall.calls):
        return None
    _, table, *rest = recorded_section(performance, assessment.outcome).blocks
    title, first = finding(performance), verdict(performance)
    if assessment.recommendation != "no_baseline":
        title, first = plan_text.recommendation_in_words(assessment), f"{title}. {first}"
    blocks = [Text(first), replace(table, media=("workbook",)), *rest]
    return Section(title, [*blocks, *comparison_texts(assessment)], "Result", answer=True)


def change_text(assessment: Assessment) -> Text:
    """What the plan changes. A page has that in its heading."""
    study, plan, old = assessment.study, assessment.plan, assessment.baseline_plan
    start = "Plan" if old == study.today else "From the other plan"
    media: Media = ("terminal",) if plan == old else ("terminal", *IN_FILES)
    return Text(f"{start}: {plan_text.change_in_words(study, plan, old)}", "lead", media)


def comparison_texts(assessment: Assessment) -> list[Text]:
    """The gain over the baseline, and the stations, hours and moves that the plan takes."""
    study, plan, old = assessment.study, assessment.plan, assessment.baseline_plan
    baseline, name = plan_text.plan_names(assessment)
    stations, before = (_bases(study, each) for each in (plan, old))
    hours = f"{plan.weekly_hours:,.0f} ambulance-hours a week"
    takes = f"{counted(stations, base_of(study))} and {hours}"
    if assessment.baseline:
        same = (before, old.weekly_hours) == (stations, plan.weekly_hours)
        other = f"where {baseline.lower()} takes {before} and {old.weekly_hours:,.0f}"
        takes += f", as {baseline.lower()} does" if same else f", {other}"
    moves = [table_in_words(study, plan), moves_in_words(assessment.outcome)]
    moves += driving_in_words(assessment.outcome, assessment.baseline)
    return [
        *map(Text, plan_text.gains_in_words(assessment)),
        Text(" ".join(cost_in_words(assessment))),
        Text(plan_text.optimism_in_words(assessment), "note"),
        Text(" ".join([f"{name} takes {takes}.", *fleets_in_words(plan, old)]), media=IN_FILES),
        Text(" ".join(moves) * has_posts(plan), media=("terminal", *IN_FILES)),
    ]


def _bases(study: Study, plan: Plan) -> int:
    """The number of a posted fleet's depots, or else of the stations of all vehicle types."""
    return len(plan.stations if study.timing.posting else all_stations(plan))


def request_section(assessment: Assessment) -> Section:
    """What the search was asked. It is empty for a plan that no search found."""
    request = assessment.request
    facts = [Facts(request_rows(assessment.study, request))] if request else []
    return Section("What was asked", facts)


def key_figures(
    study: Study, outcomes: Mapping[str, Outcome], today: Outcome | None = None
) -> Section:
    """A column for each outcome under its name.

    The tiles are those of the last, with its cost against that of `today`'s outcome.
    """
    last = list(outcomes.values())[-1]
    plans = [each.plan for each in outcomes.values()]
    columns = {name: _figures(study, each, plans) for name, each in outcomes.items()}
    rows = column("In simulation", next(iter(columns.values())))
    table = KeyFigures(
        "Key figures",
        [rows, *(Column(name, list(cells.values())) for name, cells in columns.items())],
        tiles=[*_tiles(study, last), *_cost_tiles(study, last, today)],
    )
    note = "A point is one call in a hundred. " * (units_of(study).gain_unit == "points")
    note += "“Give or take” is half the width of the 95 % interval."
    return Section("", [table, Text(note, "note", ("report",))])


def _tiles(study: Study, outcome: Outcome) -> list[Tile]:
    units, figure, queue = units_of(study), outcome.figure, outcome.inputs.queue
    margin = f" ± {units.style.bare(units.plotted(figure.margin))}" * math.isfinite(figure.margin)
    chosen = Tile(
        units.label,
        units.figure(figure.mean) + margin,
        f"{units.caption}, with the 95 % interval. That covers chance, not wrong assumptions.",
    )
    others = [
        Tile("Mean response", minutes(outcome.mean_seconds)),
        Tile(
            "9 in 10 reached within",
            minutes(outcome.p90_seconds),
            "The 90th percentile."
            + " There is none if over a tenth of calls go to mutual aid." * (not queue),
        ),
        Tile(
            ("Had to wait" if queue else "Mutual aid") + ", of all calls" * bool(study.standards),
            percent(outcome.mutual_aid + outcome.queued, 2),
            "Calls that find every ambulance busy. "
            + ("The wait is part of their response time." if queue else _MUTUAL_AID),
        ),
    ]
    if own := ambulance_arrival(study, outcome):
        meaning = f"{units_of(study, own.standard).caption}, whoever else is there first."
        others.insert(0, Tile("By ambulance alone", units.figure(own.figure.mean), meaning))
    return [chosen, *(each for each in others if each.label != chosen.label)]


def _cost_tiles(study: Study, outcome: Outcome, today: Outcome | None) -> list[Tile]:
    if not is_priced(study):
        return []
    cost = cost_of_outcome(study, outcome).total
    meaning = f"{money(cost)}. {unpriced_types_in_words(study, outcome.plan)}"
    tiles = [Tile("Cost a year", short_money(cost), meaning.strip())]
    if today and today.plan != outcome.plan:
        extra = extra_cost(study, outcome, today)
        meaning = (
            f"It costs {difference_in_words(extra.amount)}. {left_out_in_words(extra.unpriced)}"
        )
        amount = short_money(extra.amount, signed=True)
        tiles.append(Tile("Cost against today", amount, meaning.strip()))
    return tiles


def _figures(study: Study, outcome: Outcome, plans: list[Plan]) -> dict[str, Number]:
    """Shifts and tables have their rows if any of the `plans` has them."""
    units, plan, in_shifts = units_of(study), outcome.plan, any(each.shifts for each in plans)
    overflow = "wait in the queue" if outcome.inputs.queue else "go to mutual aid"
    margin = outcome.figure.margin * units.gain_factor
    found = {
        units.caption: units.cell(outcome.figure.mean),
        f"Give or take, {units.gain_unit}": Number(margin, TENTHS),
    }
    if arrival := ambulance_arrival(study, outcome):
        found[units_of(study, arrival.standard).caption] = units.cell(arrival.figure.mean)
    if units.label != "Mean response":
        found["Mean response, minutes"] = Number(outcome.mean_seconds / 60, TENTHS)
    found |= {
        "Nine in ten reached within, minutes": Number(outcome.p90_seconds / 60, TENTHS),
        f"Calls that {overflow}": Number(outcome.mutual_aid + outcome.queued, Style(2, share=True)),
        f"{base_of(study).title()}s": Number(_bases(study, plan), WHOLE),
        "Ambulances on duty, on average": Number(plan.mean_fleet, Style(int(in_shifts))),
        "Ambulance-hours a week": Number(plan.weekly_hours, WHOLE),
    }
    for name, own in plan.vehicles.items():
        found[f"{name}, hours a week"] = Number(own.weekly_hours, WHOLE)
    if in_shifts:  # a plan without shifts has no changeovers to count overtime at
        overtime = outcome.overtime_weekly_hours if plan.shifts else math.nan
        whose = "Ambulance overtime" if plan.vehicles else "Overtime"
        found[f"{whose}, hours a week"] = Number(overtime, TENTHS)
    if any(map(has_posts, plans)):
        driving = outcome.weekly_hours_by_activity.get("moving_up", 0.0)
        nouns = {posts_of(study, each).noun for each in plans}
        posts = f"{nouns.pop().capitalize()}s" if len(nouns) == 1 else "Posts"
        found[posts] = Number(len(posts_of(study, plan).sites), WHOLE)
        found["Moves for each ambulance and day"] = Number(outcome.moves_per_ambulance_day, TENTHS)
        found["Driving between posts, hours a week"] = Number(driving, TENTHS)
    if is_priced(study):
        cost = cost_of_outcome(study, outcome).total
        found["Cost a year"] = Number(cost, money_style(cost))
    return found
