"""Where a phased plan acts: its map, and who gains and loses in its last year."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from emsplan._util.wording import counted, listed, upper_first
from emsplan.model import Study
from emsplan.model.demand import DemandScenario
from emsplan.model.site_names import OUTSIDE
from emsplan.present.document import TO_READ, Block, Figure, Section, Text
from emsplan.present.maps.drawing import Canvas, Map
from emsplan.present.maps.map_extent import extent_of
from emsplan.present.maps.map_labels import Place
from emsplan.present.maps.post_marks import posts_of
from emsplan.present.maps.shading import coverage_shading, legend_of
from emsplan.present.maps.vehicle_marks import vehicle_keys
from emsplan.present.sections.place_sections import places_table
from emsplan.present.units import units_of
from emsplan.present.words.growth_text import development_name
from emsplan.present.words.move_up_text import base_of
from emsplan.questions.findings import MasterPlanFindings, at_developments
from emsplan.questions.outlook import Outlook
from emsplan.score.assessment import Assessment
from emsplan.score.future_demand import square_of

_MAP_MM = (168, 195)
_MOST_NAMED = 5
_MOST_ROWS, _ROWS_AT_EACH_END = 30, 8


def plan_map_section(outlook: Outlook, last_year: Assessment) -> Section:
    """The last year's stations, each new one with its year, and the developments."""
    study, plan, scenario = last_year.study, last_year.plan, outlook.request.scenario
    placed = [each for each in scenario.developments if each.lat is not None]
    developments = development_places(scenario)
    sites = [study.sites.in_square(square_of(study, each)) for each in placed]
    canvas = Canvas(study, *_MAP_MM, extent_of(study, plan, sites=sites))
    shading, year = coverage_shading(study, last_year.outcome), outlook.years[-1].year
    opens = {site: f"opens {each.year}" for each in outlook.phases for site in each.opened}
    changes = {site: str(each.year) for each in outlook.phases[::-1] for site in each.sites}
    drawing = Map(
        canvas, shading, plan, study.today, streets=True, notes=changes | opens, places=developments
    )
    legend = legend_of(
        shading,
        stations=True,
        changes=bool(opens),
        closures=False,
        hospitals=bool(canvas.hospitals),
        posts=[posts_of(study, plan)],
        base=base_of(study),
        dots=canvas.is_crowded(plan),
        vehicles=vehicle_keys(study, plan),
    )
    note = (
        "Blue squares meet the target and orange ones miss it. "
        f"A square is {study.grid.size_m / 1000:g} km wide."
        + " A box holds the most ambulances on duty at once." * bool(plan.shifts)
        + " A year is when a station's crews first change." * bool(changes.keys() - opens.keys())
        + " A dashed ring is a development." * bool(developments)
        + f" {canvas.left_out(plan)}"
    )
    title = f"The service in {year}" + ", with the plan" * bool(outlook.phases)
    return Section(title, [Figure(drawing), Figure(legend), Text(note, "note", ("report",))])


def development_places(scenario: DemandScenario) -> tuple[Place, ...]:
    """The developments that have a position, as a map draws them."""
    return tuple(
        Place(
            upper_first(development_name(scenario, at))
            + f", {each.from_year}" * bool(each.name and each.from_year),
            np.array([each.lon, each.lat]),
            each.radius_km or 0,
        )
        for at, each in enumerate(scenario.developments)
        if each.lat is not None
    )


def gains_section(findings: MasterPlanFindings) -> Section:
    """By district, or else by the area of each of today's stations. Empty if nothing changes."""
    if (areas := findings.areas) is None:
        return Section("", [])
    study, year = findings.last_year.study, findings.outlook.years[-1].year
    units, noun = units_of(study), "district" if study.districts else "station area"
    areas = areas.sort_values("calls_gained", ascending=False)
    named = areas[areas["name"] != OUTSIDE]
    gains, loses = (named["name"][named["finding"] == e].tolist() for e in ("gains", "loses"))
    lead = (
        f"Of {counted(len(named), noun)}, {_some(gains, 'gain')}, and {_some(loses[::-1], 'lose')}."
    )
    basis = f"Before is {year} if nothing changes, and after is {year} with the plan."
    basis += " A station area is where one of today's stations is nearest." * (not study.districts)
    blocks: list[Block] = [Text(lead, "lead"), Text(basis), *_areas_table(study, noun, areas)]
    if arrival := findings.ambulance_arrival:
        own = units_of(study, arrival[0].standard)
        before, after = (own.figure(each.figure.mean) for each in arrival)
        blocks.insert(
            1,
            Text(
                f"Other vehicles can stop the clock for {units.calls}. By the ambulance's own "
                f"arrival, the figure for {year} is {after} with the plan and {before} without it."
            ),
        )
    blocks[1:1] = map(Text, _developments_in_words(findings.outlook, findings.last_year))
    return Section(f"Who gains and who loses in {year}", blocks, "Who gains, who loses")


def _areas_table(study: Study, noun: str, areas: pd.DataFrame) -> list[Block]:
    """The areas in the order of their gain. Of very many, only the workbook has them all."""
    table = partial(places_table, study, f"{noun.capitalize()}s", noun.capitalize(), brief=True)
    is_shown = np.array(areas["finding"].isin(["gains", "loses"]))
    is_shown[:_ROWS_AT_EACH_END] = is_shown[-_ROWS_AT_EACH_END:] = True
    if len(areas) <= _MOST_ROWS or is_shown.all():
        return [table(areas)]
    left_out = (
        f"The table leaves out {counted(int((~is_shown).sum()), noun)} with no clear change. "
        "The Excel workbook lists them all."
    )
    return [
        replace(table(areas[is_shown]), media=TO_READ),
        Text(left_out, "note", TO_READ),
        replace(table(areas), media=("workbook",)),
    ]


def worst_development_in_words(outlook: Outlook, last_year: Assessment) -> str:
    """The development that is served worst in the last year, if it misses the target."""
    scenario, units = outlook.request.scenario, units_of(last_year.study)
    figures = at_developments(last_year.study, scenario, last_year.outcome)
    at = min(figures, key=lambda each: units.standard.slack(figures[each]), default=None)
    if at is None or units.standard.slack(figures[at]) >= 0:
        return ""
    return (
        f"In and around {development_name(scenario, at)}, the target is missed in "
        f"{outlook.years[-1].year}, at {units.figure(figures[at])}. A plan keeps a standard for "
        "its whole area, and not for each part."
    )


def _developments_in_words(outlook: Outlook, last_year: Assessment) -> list[str]:
    """How each development is served with the plan, and without it."""
    study, scenario, units = last_year.study, outlook.request.scenario, units_of(last_year.study)
    outcomes = last_year.baseline or last_year.outcome, last_year.outcome
    before, after = (at_developments(study, scenario, each) for each in outcomes)
    return [
        f"In and around {development_name(scenario, at)}, the service reaches "
        f"{units.result(units.figure(after[at]))} with the plan, and {units.figure(before[at])} "
        "without it." + " That is short of the target." * (units.standard.slack(after[at]) < 0)
        for at in sorted(before.keys() & after)
    ]


def _some(names: list[str], verb: str) -> str:
    """For example "2 clearly gain (North and South)"."""
    count = f"{len(names) or 'none'} clearly {verb}{'s' * (len(names) < 2)}"
    return count + f" ({listed(names)})" * (0 < len(names) <= _MOST_NAMED)
