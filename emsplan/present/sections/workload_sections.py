"""A plan's stations with their workload, and its move-up table."""

import pandas as pd

from emsplan._util.wording import percent
from emsplan.model import Study
from emsplan.model.plan import Plan
from emsplan.present.document import (
    EVERYWHERE,
    IN_FILES,
    ON_SCREEN,
    SHARE,
    TENTHS,
    WHOLE,
    Block,
    Column,
    Media,
    Section,
    Table,
    Text,
    column,
    columns_of,
)
from emsplan.present.files.move_up_export import rank_table
from emsplan.present.maps.post_marks import follows_assumed_table
from emsplan.present.words.move_up_text import NOT_FOR_DISPATCH, base_of, crew_rules_in_words
from emsplan.present.words.vehicles_text import station_vehicles
from emsplan.score.changes import station_workload
from emsplan.simulate import Outcome

_EXPLAINED: Media = ("page", "report")


def stations_section(study: Study, outcome: Outcome, baseline: Outcome | None = None) -> Section:
    """The ambulances at each station of the plan and of the baseline, which is today's if none."""
    plan, old = outcome.plan, baseline.plan if baseline else study.today
    rows = station_workload(study, outcome, old)
    grown = (rows["ambulances"] - rows["before"]).where(rows["change"] == "kept", 0)
    change = rows["change"].mask(grown > 0, "more").mask(grown < 0, "fewer")
    changes = [
        column("Change", change, None, ON_SCREEN),
        column("Ambulances before", rows["before"], WHOLE, ON_SCREEN),
    ]
    each = [" · ".join(percent(s, 0) for s in own) for own in rows["utilisation_by_ambulance"]]
    columns = [
        column(base_of(study).title(), rows["label"]),
        column("Square", rows["square"]),
        *changes * bool(old.fleet and old != plan),
        column("Ambulances", rows["ambulances"], WHOLE),
        *_load(rows, "ambulances"),
        *[column("Each ambulance", each, None, ("page",))] * (not study.timing.posting),
    ]
    if baseline:
        busy = pd.Series(baseline.station_utilisation[rows.index], rows.index)
        columns.append(
            column("Utilisation before", busy.where(rows["before"] > 0), SHARE, IN_FILES)
        )
    note = (
        "Utilisation is the simulated share of the time on duty spent on calls of any priority."
        + " With shifts, a count is the most on duty at once." * bool(plan.shifts or old.shifts)
        + " Today's counts are estimates." * study.sites.ambulances_estimated
    )
    table = Table("Workload", columns, sortable=True)
    title = f"{base_of(study).title()}s and their workload"
    return Section(title, [Text(note, "note", _EXPLAINED), table])


def vehicles_section(study: Study, outcome: Outcome, baseline: Outcome | None = None) -> Section:
    """The stations and workload of the further vehicle types. It is empty without any."""
    if (rows := station_vehicles(study, outcome, baseline)).empty:
        return Section("", [])
    fleets, old = outcome.plan.vehicles, (baseline.plan if baseline else study.today).vehicles
    in_shifts = any(each.shifts for each in fleets.values())
    columns = [
        *vehicle_places(rows),
        *[column("Number before", rows["before"], WHOLE, ON_SCREEN)] * (fleets != old),
        column("Number", rows["number"], WHOLE),
        column("Hours a week", rows["hours"], WHOLE, EVERYWHERE if in_shifts else IN_FILES),
        *_load(rows, "number"),
    ]
    note = Text(
        "With shifts, a number is the most on duty at once." * in_shifts, "note", _EXPLAINED
    )
    table = Table("Workload, other types", columns, sortable=True)
    return Section("Other vehicle types", [note, table])


def vehicle_places(rows: pd.DataFrame) -> list[Column]:
    """The first columns for rows of `station_vehicles`."""
    names = {"Station": "label", "Square": "square", "Vehicle type": "vehicle"}
    return [column(heading, rows[name]) for heading, name in names.items()]


def move_up_section(study: Study, plan: Plan) -> Section:
    """The plan's table, how it is followed, and its crew rules. It is empty without a table."""
    if not (table := plan.table) or not table.posts:
        return Section("", [])
    how = (
        "With k ambulances free, counting those on their way, ranks 1 to k should be filled. A "
        "freed ambulance takes the best open rank"
        + ", and the nearest surplus one moves to fill a gap" * (table.top_ranks != 0)
        + "."
    )
    ranks, title = rank_table(study, plan), "Move-up table"
    rules = f"Crew rules: {crew_rules_in_words(study, table)}"
    if follows_assumed_table(study, plan):
        ranks, title = ranks[: plan.fleet], "Assumed move-up table"
        rules = "The records fit best if no waiting crew is moved." * (table.top_ranks == 0)
        how = f"{NOT_FOR_DISPATCH} {how}"
    blocks: list[Block] = [
        Text(how, "note", ("page", *IN_FILES)),
        Text(rules, "note"),
        Table(title, columns_of(ranks), sortable=True),
    ]
    return Section(title, blocks, "Move-up")


def _load(rows: pd.DataFrame, count: str) -> list[Column]:
    return [
        column("Calls a day", rows["calls_per_day"], TENTHS),
        column("Utilisation", rows["utilisation"].where(rows[count] > 0), SHARE),
    ]
