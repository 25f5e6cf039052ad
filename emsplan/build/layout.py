"""The files of a request on the grid: calls, sites, standards and vehicles."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from emsplan._util.arrays import BoolArray, FloatArray, IntArray
from emsplan._util.progress import Progress
from emsplan._util.wording import counted
from emsplan.build.call_filter import select
from emsplan.build.dispatches import Dispatches, dispatches
from emsplan.build.gridded_calls import unit_log
from emsplan.build.gridding import (
    demand_centroids,
    far_from_calls,
    geocoder_defaults,
    km_from_calls,
    lay_grid,
    with_developments,
)
from emsplan.build.import_request import ImportRequest
from emsplan.build.listed_standards import scored_priorities
from emsplan.build.receiving import in_one_spelling, make_hospitals, other_spellings, spelt_as
from emsplan.build.siting import make_sites
from emsplan.build.unit_roster import (
    NoUnitRosterError,
    UnitActivity,
    activity_of_type,
)
from emsplan.build.vehicle_types import (
    placed_today,
    priorities_of,
    remarks_on_priorities,
    study_vehicles,
)
from emsplan.errors import EmsplanError
from emsplan.limits import MAX_AMBULANCES, MAX_CANDIDATES, MAX_HOSPITALS
from emsplan.model import (
    CallFilter,
    Calls,
    Districts,
    Grid,
    Sites,
    Standard,
    Vehicle,
)
from emsplan.model.codec import to_json
from emsplan.model.hospitals import Hospitals
from emsplan.model.note import Note, note
from emsplan.model.unit_log import UnitLog
from emsplan.readers import CallTable, Source, read_areas, read_calls, read_sites
from emsplan.readers.columns.roles import FLEET_ROLE
from emsplan.readers.district_file import read_districts
from emsplan.readers.site_list import SiteList
from emsplan.readers.standards_file import read_standards
from emsplan.travel import estimate_seconds

LEAST_CALLS = 10
_SAME_PLACE_DEGREES = 0.0005  # about 50 m
_REGIONAL_HOSPITAL_KM, _FARTHEST_HOSPITAL_KM = 50, 300


@dataclass(frozen=True, eq=False)
class Layout:
    """The calls and the user's sites on the grid, before any travel time is known.

    `calls`, `units` and `table` are those of the planning period. `all_calls`, `unit_log` and
    `whole_table` cover the earlier calls too.
    """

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
    districts: Districts | None
    standards: tuple[Standard, ...]
    vehicles: tuple[Vehicle, ...]
    posts: tuple[int, ...]
    unit_log: UnitLog | None
    all_calls: Calls
    whole_table: CallTable


def lay_out(request: ImportRequest, notes: list[Note], progress: Progress) -> Layout:
    """Read every file but those on driving and shifts. What is noticed is added to `notes`."""
    table = read_calls(request.calls, request.reading, progress=progress)
    if len(table.calls) < LEAST_CALLS:
        raise EmsplanError(
            f"The files hold only {counted(len(table.calls), 'call')}. A study needs at least "
            f"{LEAST_CALLS}, and some months of calls to be of use."
        )
    area = None
    if request.boundary:
        polygons, left_out = read_areas(
            request.boundary, crs=request.reading.crs, purpose="boundary"
        )
        area = polygons.union_all()
        notes += left_out
    selection = CallFilter(request.priorities, request.types, to_json(request.reading))
    records, account = select(table, selection, area)
    placed = records[["lon", "lat"]].dropna().to_numpy()
    stations, candidates = _site_lists(request, table.calls)
    vehicles, stations = study_vehicles(
        table, request.vehicles, stations, notes, request.reading.units
    )
    lists = [each for each in (stations, candidates) if each]
    lists, posts = _with_posts(request, lists, table.calls)
    listed = _listed_sites(lists, placed)
    hospital_list = _hospital_list(request, table.calls, placed)
    places = [listed, hospital_list.sites] if hospital_list else [listed]
    points = np.vstack([placed, *(each[["lon", "lat"]].to_numpy(np.float64) for each in places)])
    developments = [each for scenario in request.scenarios for each in scenario.developments]
    grid = with_developments(lay_grid(points, size_m=request.square_size_m), developments, placed)
    centroids = demand_centroids(grid, placed)
    sites = make_sites(grid, centroids, listed)
    districts = None
    standards: tuple[Standard, ...] = ()
    if request.districts:
        districts, left_out = read_districts(grid, request.districts, crs=request.reading.crs)
        notes += left_out
    if request.standards:
        base = replace(request.standard, priorities=request.priorities)
        known = priorities_of(table), districts.names if districts else ()
        standards = read_standards(request.standards, base, *known, notes, vehicles)
        selection = replace(selection, priorities=scored_priorities(standards))
        records, account = select(table, selection, area)
    aliases = stations.aliases if stations else None
    own = np.arange(len(stations.sites) if stations else 0)
    if vehicles:
        found = dispatches(table, records, sites, vehicles, aliases)
        activity = _activity_by_type(found.in_period(request.months), grid, sites, own)
        fleets = stations.fleets if stations else pd.DataFrame()
        vehicles = placed_today(
            vehicles, fleets, activity, notes, sites=len(sites), proposed=not request.vehicles
        )
        if request.standards:  # A type that was only proposed may have been given up.
            standards = read_standards(request.standards, base, *known, [], vehicles)
    found = dispatches(table, records, sites, vehicles, aliases)
    found = replace(found, rows=in_one_spelling(found.rows, hospital_list))
    hospitals, on_hospitals = make_hospitals(grid, hospital_list, found.rows)
    calls, table, unmatched = found.calls(grid, hospitals, districts), found.table, found.notes
    notes[:0] = table.notes
    notes += remarks_on_priorities(vehicles, calls) if vehicles else []
    alias = next((n.facts["heading"] for n in unmatched if n.code == "matched_by_column"), None)
    notes += [each for source in lists for each in source.notes_using(alias)]
    notes += [*unmatched, *on_hospitals, *geocoder_defaults(grid, placed)]
    unknown = np.pad(listed["ambulances"].isna().to_numpy(), (0, len(sites) - len(listed)))
    found = replace(found, table=replace(table, account=found.accounted(account)))
    selection = replace(
        selection,
        area="" if area is None else area.wkb_hex,
        stations={alias: aliases[alias].dropna().to_dict()}
        if alias and aliases is not None
        else {},
        hospitals=other_spellings(found.rows, hospital_list, hospitals),
    )
    period = found.in_period(request.months)
    return Layout(
        period.table,
        selection,
        area,
        grid,
        centroids,
        sites,
        unknown,
        calls if period is found else period.calls(grid, hospitals, districts),
        hospitals,
        own,
        period.units,
        districts,
        standards,
        vehicles,
        posts,
        unit_log(spelt_as(table, selection.hospitals), hospitals),
        calls,
        found.table,
    )


def _activity_by_type(
    found: Dispatches, grid: Grid, sites: Sites, stations: IntArray
) -> dict[str, UnitActivity | None]:
    """Roads only tell each call's nearest station here, so an estimate will do."""
    calls, activity = found.calls(grid, None), dict.fromkeys(found.by_type)
    origins, centres = (grid.frame.to_metres(each) for each in (sites.lonlat, grid.centres))
    seconds = estimate_seconds(origins, centres, square_size_m=grid.size_m)
    for name, units in found.by_type.items():
        with suppress(NoUnitRosterError):
            activity[name] = activity_of_type(units, calls, stations, seconds)
    return activity


def _site_lists(
    request: ImportRequest, calls: pd.DataFrame
) -> tuple[SiteList | None, SiteList | None]:
    stations, candidates, reading = request.stations, request.candidates, request.reading
    if isinstance(stations, Source):
        fleet_column = reading.columns.get(FLEET_ROLE)
        stations = read_sites(stations, crs=reading.crs, fleet_column=fleet_column, calls=calls)
    if isinstance(candidates, Source):
        candidates = read_sites(candidates, crs=reading.crs, purpose="candidates", calls=calls)
    if candidates:
        candidates = replace(candidates, sites=candidates.sites.assign(ambulances=0.0))
    return stations, candidates


def _with_posts(
    request: ImportRequest, lists: list[SiteList], calls: pd.DataFrame
) -> tuple[list[SiteList], tuple[int, ...]]:
    """The lists with that of the posts, and each post's site. One at a listed site is that site."""
    if not request.posts:
        return lists, ()
    posts = read_sites(request.posts, crs=request.reading.crs, purpose="candidates", calls=calls)
    if len(posts.sites) > MAX_AMBULANCES:
        raise EmsplanError(
            f"{posts.name} lists {len(posts.sites):,} posts, and the limit is {MAX_AMBULANCES}. "
            "Keep those at which crews wait most often."
        )
    places = [each.sites[["lon", "lat"]].to_numpy(np.float64) for each in (*lists, posts)]
    known = np.vstack([np.empty((0, 2)), *places[:-1]])
    away, site = map(np.asarray, KDTree(known).query(places[-1]))
    new = away > _SAME_PLACE_DEGREES
    site[new] = len(known) + np.arange(new.sum())
    posts = replace(posts, sites=posts.sites[new].assign(ambulances=0.0))
    return [*lists, posts], tuple(dict.fromkeys(site.tolist()))


def _hospital_list(
    request: ImportRequest, calls: pd.DataFrame, placed: FloatArray
) -> SiteList | None:
    hospitals = request.hospitals
    if isinstance(hospitals, Source):
        hospitals = read_sites(hospitals, crs=request.reading.crs, purpose="hospitals", calls=calls)
    if hospitals:
        if len(hospitals.sites) > MAX_HOSPITALS:
            raise EmsplanError(
                f"{hospitals.name} lists {len(hospitals.sites):,} hospitals, and the limit is "
                f"{MAX_HOSPITALS}. Keep those to which your ambulances take patients."
            )
        km = km_from_calls(hospitals.sites[["lon", "lat"]].to_numpy(np.float64), placed)
        _refuse_far(hospitals, km > _FARTHEST_HOSPITAL_KM, placed)
        if (far := km > _REGIONAL_HOSPITAL_KM).any():
            pairs = zip(hospitals.sites["name"][far], km[far], strict=True)
            names = [f"{name} ({away:.0f} km away)" for name, away in pairs]
            remark = note("hospitals_far", file=hospitals.name, names=names)
            hospitals = replace(hospitals, notes=(*hospitals.notes, remark))
    return hospitals


def _refuse_far(source: SiteList, far: BoolArray, placed: FloatArray) -> None:
    if far.any():
        sites = source.sites[far]
        km = km_from_calls(sites[["lon", "lat"]].to_numpy(np.float64)[:1], placed)[0]
        raise EmsplanError(
            f"{source.name}: {sites['code'].iloc[0]} lies far from all calls, {km:,.0f} km from "
            "the nearest. Check its coordinates, their signs, and that latitude and longitude are "
            "not swapped. If they are right, take it off the list."
        )


def _listed_sites(lists: list[SiteList], placed: FloatArray) -> pd.DataFrame:
    """Stations, then candidates and posts, each checked to lie near the calls."""
    tables = [pd.DataFrame(columns=["code", "name", "lon", "lat", "ambulances"])]
    for source in lists:
        lonlat = source.sites[["lon", "lat"]].to_numpy()
        _refuse_far(source, far_from_calls(lonlat, placed), placed)
        tables.append(source.sites)
    listed = pd.concat(tables, ignore_index=True).astype({"ambulances": float})
    if len(listed) > MAX_CANDIDATES or listed["ambulances"].sum() > MAX_AMBULANCES:
        raise EmsplanError(
            f"The lists hold {len(listed):,} sites and {listed['ambulances'].sum():,.0f} "
            f"ambulances. The limits are {MAX_CANDIDATES:,} and {MAX_AMBULANCES}. Split the area."
        )
    return listed
