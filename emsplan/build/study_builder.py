"""The steps from a planner's files to a study."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from emsplan._util.progress import Progress, part, silent
from emsplan.build.duty_hours import hourly
from emsplan.build.import_request import ImportRequest
from emsplan.build.layout import Layout, lay_out
from emsplan.build.listed_standards import with_standards
from emsplan.build.posted_fleet import (
    depot_shares,
    mean_least_most,
    recorded_profile,
    remarks_on_carriers,
    remarks_on_fleet,
    remarks_on_period,
    roster_at_depots,
    staffed_by,
    tiers_at_depots,
)
from emsplan.build.siting import with_estimated_ambulances, with_proposed_candidates
from emsplan.build.staffing import remarks_on_shifts, staffed_by_records
from emsplan.build.unit_roster import (
    NoHomesError,
    NoUnitRosterError,
    activity_of_type,
    unit_activity,
)
from emsplan.build.vehicle_types import first_type
from emsplan.calibrate import calibrate
from emsplan.calibrate.posting import records_show_posting
from emsplan.calibrate.todays_table import under_table
from emsplan.errors import EmsplanError
from emsplan.model import (
    Grid,
    RowCount,
    Sites,
    Study,
    Timing,
    Vehicle,
)
from emsplan.model.calls import priority_key
from emsplan.model.move_up_table import MoveUpTable
from emsplan.model.note import Note, note
from emsplan.model.period import with_period
from emsplan.model.plan import Plan, roster_of
from emsplan.model.prices import Prices
from emsplan.readers import CallTable, Source
from emsplan.readers.areas import outline_of
from emsplan.readers.move_up_file import read_move_up_for
from emsplan.readers.plan_file import read_plan_for
from emsplan.readers.vehicles_file import read_vehicle_prices
from emsplan.travel.driving import Driving, driving_times
from emsplan.travel.matrix import matrix_template

_Staffing = tuple[Sites, Plan | None, Callable[[Plan], list[Note]]]
"""Today's sites, their shifts if any, and what the records have to say on a file of shifts."""


def build_study(request: ImportRequest, *, progress: Progress = silent) -> tuple[Study, CallTable]:
    """The calibrated study, and how the call files were read, with the fate of each row."""
    request = _with_implied_rules(request)
    notes: list[Note] = []
    layout, crs = lay_out(request, notes, part(progress, 0, 3)), request.reading.crs
    table, grid, sites, calls = layout.whole_table, layout.grid, layout.sites, layout.calls
    driving = driving_times(
        request.travel, grid, sites, layout.centroids, crs=crs, progress=part(progress, 1, 3)
    )
    notes += driving.notes
    assumed, vehicles = list(driving.assumed), layout.vehicles
    rules = request.calibration.rules
    posted = records_show_posting(calls, driving.seconds) if rules.posted is None else rules.posted
    staffed = _staffed_at_depots if posted else _staffed_at_homes
    sites, roster, remarks_on = staffed(request, layout, driving, notes, assumed)
    if not request.candidates:
        sites = with_proposed_candidates(sites, grid, calls, among=driving.usable_sites)
        assumed.append(note("candidates_proposed"))
    if isinstance(request.shifts, Source):
        sites, roster, vehicles = _with_roster(request.shifts, grid, sites, vehicles, notes)
        notes += remarks_on(roster)
    if posted:
        vehicles = tiers_at_depots(layout, vehicles, roster or Plan(sites.ambulances), notes)
    move_up = request.move_up and read_move_up_for(grid, sites, request.move_up, notes)
    filed = read_vehicle_prices(request.vehicles, vehicles) if request.vehicles else Prices()
    study = Study(
        name=request.name or request.calls[0].stem,
        grid=grid,
        calls=layout.all_calls,
        sites=sites,
        road_seconds=driving.seconds,
        timing=Timing(),
        standard=request.standard,
        selection=layout.selection,
        boundary=() if layout.area is None else outline_of(layout.area),
        main_roads=driving.main_roads,
        site_roads=driving.site_roads,
        roster=roster,
        districts=layout.districts,
        hospitals=layout.hospitals,
        unit_log=layout.unit_log,
        assumed=tuple(assumed),
        account=tuple(RowCount(*row) for row in table.account.summary().itertuples(index=False)),
        columns=table.columns,
        notes=tuple(notes),
        vehicles=tuple(replace(each, cost_per_hour=None) for each in vehicles),
        prices=Prices().updated(filed).updated(request.prices),
        scenarios=request.scenarios,
    )
    if standards := layout.standards:
        asked = set(map(priority_key, request.priorities))
        likely = (s for s in standards if asked & set(map(priority_key, s.priorities)))
        study = with_standards(study, standards, next(likely, standards[0]))
    study = with_period(study, request.months)
    if move_up:
        study = under_table(study, move_up)
    elif layout.posts:
        study = under_table(study, MoveUpTable((layout.posts,)))
        study = replace(study, timing=Timing(posting="own_posts"))
    return calibrate(study, request.calibration, progress=part(progress, 2, 3)), table


def travel_template(request: ImportRequest) -> pd.DataFrame:
    """The table of travel times to fill in for this request. Nothing is routed or fitted."""
    layout = lay_out(request, [], silent)
    grid, sites = layout.grid, layout.sites
    sites = sites if request.candidates else with_proposed_candidates(sites, grid, layout.calls)
    if isinstance(request.shifts, Source):
        sites, *_ = _with_roster(request.shifts, grid, sites, layout.vehicles, [])
    return matrix_template(grid, sites)


def _with_implied_rules(request: ImportRequest) -> ImportRequest:
    """A list of posts says that the fleet is posted. An answer that a file belies is refused."""
    rules = request.calibration.rules
    if request.move_up and rules.moves_up is False:
        raise EmsplanError(
            "A service with a move-up table moves up. Leave out the table, or the answer that "
            "crews do not move up."
        )
    if not request.posts:
        return request
    if rules.posted is False:
        raise EmsplanError(
            "A list of posts is for a fleet that waits at posts. Leave out the list, or the answer "
            "that the ambulances have home stations."
        )
    calibration = replace(request.calibration, rules=replace(rules, posted=True))
    return replace(request, calibration=calibration)


def _staffed_at_homes(
    request: ImportRequest, layout: Layout, driving: Driving, notes: list[Note], assumed: list[Note]
) -> _Staffing:
    sites, unknown, everywhere = layout.sites, layout.fleet_unknown, request.shifts == "records"
    activity, roster = None, None
    try:
        units = first_type(layout.units, layout.vehicles)
        find = unit_activity if units is layout.units else activity_of_type
        activity = find(units, layout.calls, layout.stations, driving.seconds)
    except NoUnitRosterError as cause:
        if everywhere:
            raise
        notes += [note("units_have_no_home")] * isinstance(cause, NoHomesError)
    if activity and not isinstance(request.shifts, Source):
        sites, roster, remarks = staffed_by_records(sites, unknown, activity, everywhere=everywhere)
        notes += remarks
        if inferred := len(layout.stations) if everywhere else unknown.sum():
            assumed.append(note("roster_from_records", count=inferred))
    elif unknown.any() and not request.shifts:
        sites = with_estimated_ambulances(sites, unknown, layout.calls, driving.seconds)
        assumed.append(note("fleet_estimated", count=unknown.sum()))
    return sites, roster, lambda own: remarks_on_shifts(sites, own, activity) if activity else []


def _staffed_at_depots(
    request: ImportRequest, layout: Layout, driving: Driving, notes: list[Note], assumed: list[Note]
) -> _Staffing:
    sites, unknown, everywhere = layout.sites, layout.fleet_unknown, request.shifts == "records"
    calls, units, wanted = layout.calls, first_type(layout.units, layout.vehicles), None
    try:
        wanted = recorded_profile(calls, units)
    except NoUnitRosterError:
        if everywhere:
            raise

    def remarks_on(given: Plan, outcome: str = "roster_on_offer") -> list[Note]:
        return [] if wanted is None else remarks_on_fleet(given, wanted, outcome)

    given = Plan(sites.ambulances)
    if isinstance(request.shifts, Source):
        return sites, None, remarks_on
    if given.fleet and not (everywhere or unknown.any()):
        notes += remarks_on(given)
        return sites, None, remarks_on
    demand = np.bincount(calls.square[calls.located], minlength=len(layout.grid))
    seconds = np.where(driving.usable_sites | unknown, driving.seconds @ demand, np.inf)
    shares = depot_shares(sites, unknown, units, seconds, assumed, everywhere=everywhere)
    if wanted is None:
        sites = with_estimated_ambulances(sites, shares > 0, calls, driving.seconds)
        assumed.append(note("fleet_estimated", count=np.count_nonzero(shares)))
        return staffed_by(sites, Plan(sites.ambulances)), None, remarks_on
    roster = roster_at_depots(wanted, shares, None if everywhere else sites.ambulances)
    if not unknown.any():
        notes += remarks_on(given, "roster_taken")
    notes += [*remarks_on_carriers(layout), *remarks_on_period(calls)]
    mean, least, most = mean_least_most(hourly(roster).sum(axis=0))
    assumed.append(note("posted_roster_from_records", mean=mean, least=least, most=most))
    return staffed_by(sites, roster), roster if roster.shifts else None, remarks_on


def _with_roster(
    shifts: Source, grid: Grid, sites: Sites, vehicles: tuple[Vehicle, ...], notes: list[Note]
) -> tuple[Sites, Plan, tuple[Vehicle, ...]]:
    """The sites staffed by a file of today's shifts, those shifts, and those of further types."""
    roster = read_plan_for(grid, sites, vehicles, shifts, notes)
    candidate, own = sites.candidate | (roster.ambulances > 0), roster.vehicles
    outdated = "vehicles_from_records", "vehicles_not_placed", "vehicles_one_each"
    notes[:] = [n for n in notes if not (n.code in outdated and n.facts["name"] in own)]
    return (
        replace(sites, ambulances=roster.ambulances, candidate=candidate),
        roster_of(roster),
        tuple(replace(each, plan=own.get(each.name, each.plan)) for each in vehicles),
    )
