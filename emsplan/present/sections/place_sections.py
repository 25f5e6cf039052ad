"""Where a plan differs from its baseline: the stations, the maps, and who gains and loses."""

from dataclasses import replace
from typing import Any

import pandas as pd

from emsplan.model import Study
from emsplan.present.document import (
    EVERYWHERE,
    TENTHS,
    WHOLE,
    Beside,
    Block,
    Figure,
    Media,
    Section,
    Style,
    Table,
    Text,
    column,
)
from emsplan.present.maps.drawing import Canvas, Map
from emsplan.present.maps.map_extent import extent_of
from emsplan.present.maps.post_marks import posts_of
from emsplan.present.maps.shading import (
    FINDINGS,
    coverage_shading,
    gain_shading,
    legend_of,
)
from emsplan.present.maps.vehicle_marks import vehicle_keys
from emsplan.present.sections.workload_sections import vehicle_places
from emsplan.present.units import units_of
from emsplan.present.words.move_up_text import base_of
from emsplan.present.words.plan_text import named_outcomes, plan_names
from emsplan.present.words.standards_text import uncounted_in_words
from emsplan.present.words.vehicles_text import station_vehicles, weekly_hours_by_site
from emsplan.score.assessment import Assessment
from emsplan.score.changes import station_workload
from emsplan.score.impact import LEAST_CALLS, Impact, least_change

_HALF_PAGE_MM = (78, 92)
_WHOLE_PAGE_MM = (165, 125)


def changes_section(assessment: Assessment) -> Section:
    """The stations that change: in vehicles, or in hours where a shift could hide in those."""
    study, plan, old = assessment.study, assessment.plan, assessment.baseline_plan
    if not assessment.baseline:
        return Section("", [])
    in_shifts = bool(plan.shifts or old.shifts)
    before, after = (weekly_hours_by_site(p) if in_shifts else p.ambulances for p in (old, plan))
    rows = station_workload(study, assessment.outcome, old)
    rows = rows[(before != after)[rows.index]]
    before, after = before[rows.index], after[rows.index]
    what = [
        "opens" if not a else "closes" if not b else "grows" if b > a else "shrinks"
        for a, b in zip(before, after, strict=True)
    ]
    unit = "Hours a week" if in_shifts else "Ambulances"
    columns = [
        column(base_of(study).title(), rows["label"]),
        column("Square", rows["square"]),
        column("Latitude", rows["lat"], Style(4)),
        column("Longitude", rows["lon"], Style(4)),
        column("Change", what),
        column(f"{unit} before", before, WHOLE),
        column(f"{unit} after", after, WHOLE),
    ]
    tables = [Table("Changes", columns), _vehicle_changes(assessment)]
    baseline, name = (each.lower() for each in plan_names(assessment))
    text = f"Before is {baseline}, and after is {name}. "
    text += f"A {base_of(study)} that is not listed stays as it is."
    return Section("What changes", [Text(text), *tables] * any(t.rows("report") for t in tables))


def map_sections(assessment: Assessment) -> list[Section]:
    """The chosen figure by square under each plan, and then the difference."""
    study, plan, old = assessment.study, assessment.plan, assessment.baseline_plan
    units, impact = units_of(study), assessment.impact
    differences = [gain_shading(impact, study)] if impact else []
    size = _HALF_PAGE_MM if impact else _WHOLE_PAGE_MM
    canvas = Canvas(study, *size, extent_of(study, plan, old, *differences))
    old = old if impact else plan
    maps = [
        Figure(
            Map(canvas, coverage_shading(study, each), each.plan, old, streets=each.plan == plan),
            f"{name}: {units.figure(each.figure.mean)}",
        )
        for name, each in named_outcomes(assessment).items()
    ]
    crowded, changes = canvas.is_crowded(plan), set(old.stations) != set(plan.stations)
    vehicles = vehicle_keys(study, plan, assessment.baseline_plan)
    marks: dict[str, Any] = {"changes": changes, "hospitals": bool(canvas.hospitals)}
    legend = legend_of(
        coverage_shading(study, assessment.outcome),
        stations=True,
        posts=[posts_of(study, each) for each in (old, plan)],
        base=base_of(study),
        dots=crowded,
        vehicles=vehicles,
        **marks,
    )
    text = (
        "Blue squares meet the target and orange ones miss it. "
        f"A square is {study.grid.size_m / 1000:g} km wide."
        + " A box holds the most ambulances on duty at once." * bool(plan.shifts or old.shifts)
        + " Stations stand too close for a box each, so most are dots." * crowded
        + f" {canvas.left_out(plan)}"
    )
    blocks: list[Block] = [Text(text), Beside([[each] for each in maps]), Figure(legend)]
    sections = [Section(f"{units.caption}, by square", blocks)]
    if impact:
        [shading], moved = differences, vehicles if plan.vehicles != old.vehicles else None
        posts = [posts_of(study, plan)]
        legend = legend_of(shading, stations=False, posts=posts, vehicles=moved, **marks)
        aside: list[Block] = [
            *impact_texts(study, impact),
            Text("Boxes mark the stations that open or close." * changes, "note", ("report",)),
            Figure(legend),
        ]
        figure = Figure(Map(canvas, shading, plan, old, only_changed=True), "The difference")
        sections += [
            Section("Who gains, who loses", [Beside([[figure], aside])], "Who gains, who loses"),
            _places_section(study, impact),
        ]
    return sections


def impact_texts(study: Study, impact: Impact) -> list[Text]:
    """The sums of gains and of losses, and what it takes for a square to count as either."""
    units = units_of(study)
    ahead, behind = units.total(impact.calls_gained), units.total(-impact.calls_lost)
    return [
        Text(
            f"Squares that come out ahead have about {ahead}. Those that fall behind have about "
            f"{behind}. {uncounted_in_words(study)}".strip()
        ),
        Text(
            f"A square gains or loses only with {LEAST_CALLS} calls or more, and with a change of "
            f"over {units.size(least_change(study))} that chance does not explain.",
            "note",
        ),
    ]


def places_table(study: Study, name: str, noun: str, places: pd.DataFrame, *, brief: bool) -> Table:
    """Rows of an `Impact`. Of a `brief` table, only the workbook has all columns."""
    units = units_of(study)
    detail: Media = ("workbook",) if brief else EVERYWHERE
    total, change = places["calls_gained"] * units.total_factor, Style(1, signed=True)
    columns = [
        column(noun, places["name"]),
        column("Calls a year", places["calls_a_year"], WHOLE),
        column(f"{units.name} before", units.plotted(places["before"]), units.style),
        column(f"{units.name} after", units.plotted(places["after"]), units.style),
        column(units.gain_title, places["gain"] * units.gain_factor, change, detail),
        column("Give or take", places["margin"] * units.gain_factor, TENTHS, detail),
        column(units.total_title, total, Style(signed=True)),
        column("Finding", places["finding"].map(FINDINGS), None, detail),
    ]
    return Table(name, columns, name)


def _places_section(study: Study, impact: Impact) -> Section:
    def most(name: str, finding: str) -> list[Block]:
        if len(squares := impact.most(finding)):
            return [places_table(study, name, "Square", squares, brief=True)]
        under = " under this standard" * (len(study.standards) > 1)
        return [Text(f"No square clearly {finding}{under}.", "lead")]

    every = places_table(study, "All squares", "Square", impact.squares, brief=False)
    blocks: list[Block] = [
        Beside([most("Worst-hit squares", "loses"), most("Squares that gain most", "gains")]),
        places_table(study, "Districts", "District", impact.districts, brief=False),
        replace(every, media=("workbook",)),
    ]
    return Section("", blocks)


def _vehicle_changes(assessment: Assessment) -> Table:
    rows = station_vehicles(assessment.study, assessment.outcome, assessment.baseline)
    if rows.empty:
        return Table("", [])
    fleets = (assessment.baseline_plan.vehicles, assessment.plan.vehicles)
    in_shifts = any(each.shifts for own in fleets for each in own.values())
    unit, old, new = (
        ("Hours a week", "hours_before", "hours") if in_shifts else ("Number", "before", "number")
    )
    rows = rows[rows[old] != rows[new]]
    counts = [column(f"{unit} before", rows[old], WHOLE), column(f"{unit} after", rows[new], WHOLE)]
    return Table("Changes, other types", [*vehicle_places(rows), *counts], "Other vehicle types")
