"""What move-up brings and what it costs the crews, in sentences and tables."""

from collections.abc import Mapping

import pandas as pd

from emsplan._util.wording import lower_first
from emsplan.model import Study
from emsplan.model.plan import Plan, has_posts, standby_posts
from emsplan.model.resolution import departs_from_guess
from emsplan.present.units import units_of
from emsplan.questions.move_up_choice import MoveUpChoice, TradeOff, trade_off
from emsplan.score.assessment import Comparison

NO_TABLE_HELPS = "No move-up table was found that helps, so crews return to their own stations"
_NO_MOVES = "None: freed ambulances only"


def fewer_late(compared: Comparison, subject: str) -> str:
    """For example "A table leaves 25 % fewer calls late: 92.4 % → 94.3 % of calls within ..."."""
    units, gain, before = units_of(compared.study), compared.gain, compared.baseline.figure.mean
    effect = units.effect(gain.mean, before) if gain.is_significant else "brings no clear gain"
    return f"{subject} {effect}: {units.change(before, compared.outcome.figure.mean)}"


def table_gain_in_words(compared: Comparison, subject: str) -> str:
    """What a table that a search found brings, or that it found none."""
    study, new, old = compared.study, compared.outcome, compared.baseline
    if departs_from_guess(study, new.plan, old.plan) and not compared.gain.is_significant:
        change = units_of(study).change(old.figure.mean, new.figure.mean)
        return f"{subject} can only be compared with an assumed one: {change}"
    return fewer_late(compared, subject) if has_posts(compared.outcome.plan) else NO_TABLE_HELPS


def price_in_words(study: Study, point: TradeOff) -> str:
    """The moves and the further driving, for one ambulance and for the fleet."""
    minutes = 24 * 60 * point.extra_driving_hours / point.plan.weekly_hours
    more = "more" if minutes >= 0 else "less"
    return (
        f"In 24 hours on duty, an ambulance makes {point.moves_per_ambulance_day:.1f} moves and "
        f"drives {abs(minutes):.0f} minutes {more} than {lower_first(baseline_name(study))}. "
        f"For the fleet that is {abs(point.extra_driving_hours):,.0f} hours a week."
    )


def ranks_moved_for(plan: Plan) -> str:
    """For example "Top 4 ranks"."""
    table = plan.table
    assert table
    if table.top_ranks == 0 or table.rules.max_moves == 0:
        return _NO_MOVES
    return {None: "All ranks", 1: "Rank 1"}.get(table.top_ranks, f"Top {table.top_ranks} ranks")


def baseline_name(study: Study) -> str:
    """What a plan without a table of its own does in this service."""
    if study.today.table:
        return "With the assumed table" if study.timing.table_is_assumed else "With today's table"
    movement = study.timing.movement
    return "With today's move-up" if movement and movement.moves_up else "Without the table"


def curve_table(study: Study, choice: MoveUpChoice) -> pd.DataFrame:
    """The curve for a reader, from the plan without the table to the most moves."""
    names = [ranks_moved_for(each.plan) for each in choice.options]
    names[choice.knee] += " (suggested)" * (len(names) > 2 and not study.timing.posting)
    rows = zip([baseline_name(study), *names], (choice.without, *choice.options), strict=True)
    return pd.DataFrame(
        {"Crews are moved for": name, **_cells(study, point, choice.without)}
        for name, point in rows
    )


def together_table(steps: Mapping[str, Comparison]) -> pd.DataFrame:
    """What each of `JointOptimisation.compared` adds to those above it, and last, shifts alone."""
    study, first = steps["all"].study, steps["all"].baseline
    names = {"with_table": "Add a move-up table", "at_stations": "Add shifts"}
    names |= {"plan": "Add standby posts"} if standby_posts(steps["plan"].outcome.plan) else {}
    names |= {"in_shifts": "Shifts alone, without a table"}
    rows = [("The best fixed plan", "", first)] + [
        (name, units_of(study).ranged(steps[key].gain), steps[key].outcome)
        for key, name in names.items()
    ]
    start = trade_off(first, first)
    return pd.DataFrame(
        {"Step": name, "It adds": gain, **_cells(study, trade_off(outcome, first), start)}
        for name, gain, outcome in rows
    )


def together_in_words(steps: Mapping[str, Comparison]) -> list[str]:
    """The whole gain over the best fixed plan, and the hours that each takes."""
    whole = steps["all"]
    parts = "shifts and standby posts" if standby_posts(whole.outcome.plan) else "shifts"
    hours, fixed = whole.outcome.plan.weekly_hours, whole.baseline.plan.weekly_hours
    detail = f"That is against the best fixed plan at these stations, with {fixed:,.0f} "
    detail += "ambulance-hours a week"
    if hours > fixed:
        detail += f". The shifts have {hours:,.0f}, so part of the gain comes from the extra hours"
    if not has_posts(whole.outcome.plan):
        return [fewer_late(whole, "A roster in shifts"), f"{detail}. {NO_TABLE_HELPS}."]
    return [fewer_late(whole, f"A table with {parts}"), f"{detail}."]


def _cells(study: Study, point: TradeOff, start: TradeOff) -> dict[str, str]:
    (name, figure), (heading, gain) = units_of(study).progress(point.figure, start.figure).items()
    heading += " than assumed" * (study.timing.table_is_assumed and study.objective.is_coverage)
    return {
        name: figure,
        heading: gain if point.plan != start.plan else "",
        "Moves per ambulance and day": f"{point.moves_per_ambulance_day:.1f}",
        "Extra driving, hours a week": f"{point.extra_driving_hours:z,.0f}",
    }
