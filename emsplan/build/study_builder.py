"""The steps from a planner's files to a study."""

from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
import pandas as pd
import shapely

from emsplan._util.arrays import BoolArray, FloatArray, IntArray
from emsplan._util.progress import Progress, part, silent
from emsplan._util.wording import counted
from emsplan.build.answering import answering_stations
from emsplan.build.call_filter import select
from emsplan.build.gridded_calls import make_calls, units_at_calls, with_further
from emsplan.build.gridding import demand_centroids, far_from_calls, geocoder_defaults, lay_grid
from emsplan.build.receiving import make_hospitals, receiving_hospitals
from emsplan.build.siting import make_sites, with_estimated_ambulances, with_proposed_candidates
from emsplan.build.staffing import remarks_on_shifts, staffed_by_records
from emsplan.build.unit_roster import NoUnitRosterError, UnitActivity, unit_activity
from emsplan.calibrate import Calibration, calibrate
from emsplan.calibrate.todays_table import under_table
from emsplan.errors import EmsplanError
from emsplan.limits import MAX_AMBULANCES, MAX_CANDIDATES, MAX_HOSPITALS
from emsplan.plan import Plan
from emsplan.readers import CallOptions, CallTable, Source, read_areas, read_calls, read_sites
from emsplan.readers.areas import outline_of
from emsplan.readers.columns.roles import FLEET_ROLE
from emsplan.readers.district_file import read_districts
from emsplan.readers.move_up_file import read_move_up_for
from emsplan.readers.plan_file import read_plan_for
from emsplan.readers.site_list import SiteList
from emsplan.study import CallFilter, Calls, Grid, RowCount, Sites, Standard, Study, Timing
from emsplan.study.codec import to_json
from emsplan.study.hospitals import Hospitals
from emsplan.study.note import Note, note
from emsplan.travel.driving import Travel, driving_times
from emsplan.travel.matrix import matrix_template

LEAST_CALLS = 10


@dataclass(frozen=True)
class ImportRequest:
    """The files and the choices. With no `priorities` or `types`, every call is scored.

    `shifts` is a plan CSV that takes the place of the station list's ambulance counts, or
    "records" for the roster that the units' activity shows. `move_up` is the table that
    dispatchers follow today.
    """

    calls: tuple[Source, ...]
    stations: Source | SiteList | None = None
    candidates: Source | SiteList | None = None
    hospitals: Source | SiteList | None = None
    boundary: Source | None = None
    shifts: Source | Literal["records"] | None = None
    districts: Source | None = None
    travel: Travel = field(default_factory=Travel)
    name: str = ""
    reading: CallOptions = field(default_factory=CallOptions)
    priorities: tuple[str, ...] = ()
    types: tuple[str, ...] = ()
    standard: Standard = field(default_factory=Standard)
    square_size_m: float = 1000.0
    calibration: Calibration = field(default_factory=Calibration)
    move_up: Source | None = None


@dataclass(frozen=True, eq=False)
class _Layout:
    """The calls and the user's sites on the grid, before any travel time is known."""

    table: CallTable
    selection: CallFilter
    area: shapely.Geometry | None
    grid: Grid
    centroids: FloatArray
    sites: Sites
    fleet_unknown: BoolArray
    calls: Calls
    hospitals: Hospitals | None
    stations: IntArray
    units: pd.DataFrame


def build_study(request: ImportRequest, *, progress: Progress = silent) -> tuple[Study, CallTable]:
    """The calibrated study, and how the call files were read, with the fate of each row."""
    if request.move_up and request.calibration.rules.moves_up is False:
        raise EmsplanError(
            "A service with a move-up table moves up. Leave out the table, or the answer that "
            "crews do not move up."
        )
    notes: list[Note] = []
    layout, crs = _lay_out(request, notes, part(progress, 0, 3)), request.reading.crs
    table, grid, sites, calls = layout.table, layout.grid, layout.sites, layout.calls
    driving = driving_times(
        request.travel, grid, sites, layout.centroids, crs=crs, progress=part(progress, 1, 3)
    )
    notes += driving.notes
    assumed, districts = list(driving.assumed), None
    activity, roster = _activity(request, layout, driving.seconds), None
    unknown, everywhere = layout.fleet_unknown, request.shifts == "records"
    if activity and not isinstance(request.shifts, Source):
        sites, roster, remarks = staffed_by_records(sites, unknown, activity, everywhere=everywhere)
        notes += remarks
        if inferred := len(layout.stations) if everywhere else unknown.sum():
            assumed.append(note("roster_from_records", count=inferred))
    elif unknown.any() and not request.shifts:
        sites = with_estimated_ambulances(sites, unknown, calls, driving.seconds)
        assumed.append(note("fleet_estimated", count=unknown.sum()))
    if not request.candidates:
        sites = with_proposed_candidates(sites, grid, calls, among=driving.usable_sites)
        assumed.append(note("candidates_proposed"))
    if isinstance(request.shifts, Source):
        sites, roster = _with_roster(request.shifts, grid, sites, notes)
        notes += remarks_on_shifts(sites, roster, activity) if activity else []
    if request.districts:
        districts, left_out = read_districts(grid, request.districts, crs=crs)
        notes += left_out
    move_up = request.move_up and read_move_up_for(grid, sites, request.move_up, notes)
    study = Study(
        name=request.name or request.calls[0].stem,
        grid=grid,
        calls=calls,
        sites=sites,
        road_seconds=driving.seconds,
        timing=Timing(),
        standard=request.standard,
        selection=layout.selection,
        boundary=() if layout.area is None else outline_of(layout.area),
        main_roads=driving.main_roads,
        site_roads=driving.site_roads,
        roster=roster,
        districts=districts,
        hospitals=layout.hospitals,
        assumed=tuple(assumed),
        account=tuple(RowCount(*row) for row in table.account.summary().itertuples(index=False)),
        columns=table.columns,
        notes=tuple(notes),
    )
    study = under_table(study, move_up) if move_up else study
    return calibrate(study, request.calibration, progress=part(progress, 2, 3)), table


def travel_template(request: ImportRequest) -> pd.DataFrame:
    """The table of travel times to fill in for this request. Nothing is routed or fitted."""
    layout = _lay_out(request, [], silent)
    grid, sites = layout.grid, layout.sites
    sites = sites if request.candidates else with_proposed_candidates(sites, grid, layout.calls)
    if isinstance(request.shifts, Source):
        sites, _ = _with_roster(request.shifts, grid, sites, [])
    return matrix_template(grid, sites)


def _lay_out(request: ImportRequest, notes: list[Note], progress: Progress) -> _Layout:
    table = read_calls(request.calls, request.reading, progress=progress)
    if len(table.calls) < LEAST_CALLS:
        raise EmsplanError(
            f"The files hold only {counted(len(table.calls), 'call')}. A study needs at least "
            f"{LEAST_CALLS}, and some months of calls to be of use."
        )
    area = None
    notes += table.notes
    if request.boundary:
        polygons, left_out = read_areas(
            request.boundary, crs=request.reading.crs, purpose="boundary"
        )
        area = polygons.union_all()
        notes += left_out
    selection = CallFilter(request.priorities, request.types, to_json(request.reading))
    records, account = select(table, selection, area)
    placed = records[["lon", "lat"]].dropna().to_numpy()
    stations, candidates = _site_lists(request)
    lists = [each for each in (stations, candidates) if each]
    listed = _listed_sites(lists, placed)
    hospital_list = _hospital_list(request, placed)
    places = [listed, hospital_list.sites] if hospital_list else [listed]
    points = np.vstack([placed, *(each[["lon", "lat"]].to_numpy(np.float64) for each in places)])
    grid = lay_grid(points, size_m=request.square_size_m)
    centroids = demand_centroids(grid, placed)
    sites = make_sites(grid, centroids, listed)
    aliases, units = stations.aliases if stations else None, units_at_calls(table.units, records)
    records["site"], unmatched = answering_stations(records, sites, aliases)
    units["site"], _ = answering_stations(units, sites, aliases)
    rows = with_further(records, units)
    hospitals, on_hospitals = make_hospitals(grid, hospital_list, rows)
    hospital = receiving_hospitals(rows, hospitals)
    calls = make_calls(rows, grid, hospital, stamp_seconds=table.stamp_seconds)
    notes += [each for source in lists for each in source.notes]
    notes += [*unmatched, *on_hospitals, *geocoder_defaults(grid, placed)]
    unknown = np.pad(listed["ambulances"].isna().to_numpy(), (0, len(sites) - len(listed)))
    table = replace(table, account=account)
    own = np.arange(len(stations.sites) if stations else 0)
    return _Layout(
        table, selection, area, grid, centroids, sites, unknown, calls, hospitals, own, units
    )


def _activity(request: ImportRequest, layout: _Layout, seconds: FloatArray) -> UnitActivity | None:
    """None where the records cannot show a roster, unless the request depends on it."""
    try:
        return unit_activity(layout.units, layout.calls, layout.stations, seconds)
    except NoUnitRosterError:
        if request.shifts == "records":
            raise
        return None


def _with_roster(shifts: Source, grid: Grid, sites: Sites, notes: list[Note]) -> tuple[Sites, Plan]:
    """The sites staffed by a file of today's shifts, and those shifts."""
    roster = read_plan_for(grid, sites, shifts, notes)
    candidate = sites.candidate | (roster.ambulances > 0)
    return replace(sites, ambulances=roster.ambulances, candidate=candidate), roster


def _site_lists(request: ImportRequest) -> tuple[SiteList | None, SiteList | None]:
    stations, candidates, reading = request.stations, request.candidates, request.reading
    if isinstance(stations, Source):
        fleet_column = reading.columns.get(FLEET_ROLE)
        stations = read_sites(stations, crs=reading.crs, fleet_column=fleet_column)
    if isinstance(candidates, Source):
        candidates = read_sites(candidates, crs=reading.crs, purpose="candidates")
    if candidates:
        candidates = replace(candidates, sites=candidates.sites.assign(ambulances=0.0))
    return stations, candidates


def _hospital_list(request: ImportRequest, placed: FloatArray) -> SiteList | None:
    hospitals = request.hospitals
    if isinstance(hospitals, Source):
        hospitals = read_sites(hospitals, crs=request.reading.crs, purpose="hospitals")
    if hospitals:
        if len(hospitals.sites) > MAX_HOSPITALS:
            raise EmsplanError(
                f"{hospitals.name} lists {len(hospitals.sites):,} hospitals, and the limit is "
                f"{MAX_HOSPITALS}. Keep those to which your ambulances take patients."
            )
        _check_near(hospitals, placed)
    return hospitals


def _check_near(source: SiteList, placed: FloatArray) -> None:
    if (far := far_from_calls(source.sites[["lon", "lat"]].to_numpy(), placed)).any():
        raise EmsplanError(
            f"{source.name}: {source.sites['code'].iloc[far.argmax()]} lies far from all calls. "
            "Check its coordinates, and that latitude and longitude are not swapped."
        )


def _listed_sites(lists: list[SiteList], placed: FloatArray) -> pd.DataFrame:
    """Stations, then candidates, each checked to lie near the calls."""
    tables = [pd.DataFrame(columns=["code", "name", "lon", "lat", "ambulances"])]
    for source in lists:
        _check_near(source, placed)
        tables.append(source.sites)
    listed = pd.concat(tables, ignore_index=True).astype({"ambulances": float})
    if len(listed) > MAX_CANDIDATES or listed["ambulances"].sum() > MAX_AMBULANCES:
        raise EmsplanError(
            f"The lists hold {len(listed):,} sites and {listed['ambulances'].sum():,.0f} "
            f"ambulances. The limits are {MAX_CANDIDATES:,} and {MAX_AMBULANCES}. Split the area."
        )
    return listed
