"""The steps from a planner's files to a study."""

from dataclasses import dataclass, field, replace
from pathlib import PurePath

import numpy as np
import pandas as pd
import shapely

from emsplan._util.arrays import FloatArray
from emsplan._util.progress import Progress, part, silent
from emsplan._util.wording import counted
from emsplan.build.answering import answering_stations
from emsplan.build.call_filter import select
from emsplan.build.gridded_calls import make_calls
from emsplan.build.gridding import demand_centroids, geocoder_defaults, lay_grid
from emsplan.build.siting import make_sites, with_estimated_ambulances, with_proposed_candidates
from emsplan.calibrate import Calibration, calibrate
from emsplan.errors import EmsplanError
from emsplan.limits import MAX_AMBULANCES, MAX_CANDIDATES
from emsplan.readers import CallOptions, CallTable, Source, read_areas, read_calls, read_sites
from emsplan.readers.columns.roles import FLEET_ROLE
from emsplan.readers.district_file import read_districts
from emsplan.readers.plan_file import read_plan
from emsplan.readers.site_list import SiteList
from emsplan.study import CallFilter, RowCount, Standard, Study, Timing
from emsplan.study.codec import to_json
from emsplan.study.note import Note, note
from emsplan.travel.driving import Travel, driving_times

LEAST_CALLS = 10
_FARTHEST_SITE_DEGREES = 1.0
_OUTLINE_DETAIL_DEGREES = 0.0002


@dataclass(frozen=True)
class ImportRequest:
    """The files and the choices. With no `priorities` or `types`, every call is scored.

    `shifts` is a plan CSV that takes the place of the station list's ambulance counts.
    """

    calls: tuple[Source, ...]
    stations: Source | SiteList | None = None
    candidates: Source | SiteList | None = None
    boundary: Source | None = None
    shifts: Source | None = None
    districts: Source | None = None
    travel: Travel = field(default_factory=Travel)
    name: str = ""
    reading: CallOptions = field(default_factory=CallOptions)
    priorities: tuple[str, ...] = ()
    types: tuple[str, ...] = ()
    standard: Standard = field(default_factory=Standard)
    square_size_m: float = 1000.0
    calibration: Calibration = field(default_factory=Calibration)


def build_study(request: ImportRequest, *, progress: Progress = silent) -> tuple[Study, CallTable]:
    """The calibrated study, and how the call files were read, with the fate of each row."""
    crs = request.reading.crs
    table = read_calls(request.calls, request.reading, progress=part(progress, 0, 3))
    if len(table.calls) < LEAST_CALLS:
        raise EmsplanError(
            f"The files hold only {counted(len(table.calls), 'call')}. A study needs at least "
            f"{LEAST_CALLS}, and some months of calls to be of use."
        )
    area, notes = None, list(table.notes)
    if request.boundary:
        polygons, left_out = read_areas(request.boundary, crs=crs, purpose="boundary")
        area = polygons.union_all()
        notes += left_out
    selection = CallFilter(request.priorities, request.types, to_json(request.reading))
    records, account = select(table, selection, area)
    placed = records[["lon", "lat"]].dropna().to_numpy()
    stations, candidates = _site_lists(request)
    lists = [each for each in (stations, candidates) if each]
    listed = _listed_sites(lists, placed)
    points = np.vstack([placed, listed[["lon", "lat"]].to_numpy(dtype=np.float64)])
    grid = lay_grid(points, size_m=request.square_size_m)
    destinations = demand_centroids(grid, placed)
    sites = make_sites(grid, destinations, listed)
    driving = driving_times(
        request.travel, grid, sites, destinations, crs=crs, progress=part(progress, 1, 3)
    )
    station, unmatched = answering_stations(records, sites, stations.aliases if stations else None)
    calls = make_calls(records, grid, station, stamp_seconds=table.stamp_seconds)
    notes += [*(each for source in lists for each in source.notes), *unmatched]
    assumed = list(driving.assumed)
    unknown = np.pad(listed["ambulances"].isna().to_numpy(), (0, len(sites) - len(listed)))
    if unknown.any() and not request.shifts:
        sites = with_estimated_ambulances(sites, unknown, calls, driving.seconds)
        assumed.append(note("fleet_estimated", count=unknown.sum()))
    if not request.candidates:
        sites = with_proposed_candidates(sites, grid, calls, among=driving.usable_sites)
        assumed.append(note("candidates_proposed"))
    study = Study(
        name=request.name or PurePath(request.calls[0].name).stem,
        grid=grid,
        calls=calls,
        sites=sites,
        road_seconds=driving.seconds,
        timing=Timing(),
        standard=request.standard,
        selection=selection,
        boundary=() if area is None else _outline(area),
        main_roads=driving.main_roads,
        assumed=tuple(assumed),
        account=tuple(RowCount(*row) for row in account.summary().itertuples(index=False)),
        columns=table.columns,
        notes=(*notes, *geocoder_defaults(grid, placed), *driving.notes),
    )
    if request.shifts:
        remarks: list[Note] = []
        roster = read_plan(study, request.shifts, notes=remarks)
        staffed = replace(
            sites, ambulances=roster.ambulances, candidate=sites.candidate | (roster.ambulances > 0)
        )
        study = replace(study, sites=staffed, roster=roster, notes=(*study.notes, *remarks))
    if request.districts:
        districts, left_out = read_districts(grid, request.districts, crs=crs)
        study = replace(study, districts=districts, notes=(*study.notes, *left_out))
    study = calibrate(study, request.calibration, progress=part(progress, 2, 3))
    return study, replace(table, account=account)


def _outline(area: shapely.Geometry) -> tuple[FloatArray, ...]:
    rings = shapely.get_rings(shapely.get_parts(area.simplify(_OUTLINE_DETAIL_DEGREES)))
    return tuple(shapely.get_coordinates(ring) for ring in rings)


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


def _listed_sites(lists: list[SiteList], placed: FloatArray) -> pd.DataFrame:
    """Stations, then candidates, each checked to lie near the calls."""
    tables = [pd.DataFrame(columns=["code", "name", "lon", "lat", "ambulances"])]
    for source in lists:
        table = source.sites
        sites, calls = (  # seen from one call, so that the 180th meridian is no edge
            (lonlat - placed[0] + 180) % 360 - 180
            for lonlat in (table[["lon", "lat"]].to_numpy(), placed)
        )
        beyond = np.maximum(calls.min(axis=0) - sites, sites - calls.max(axis=0)).max(axis=1)
        if beyond.max() > _FARTHEST_SITE_DEGREES:
            raise EmsplanError(
                f"{source.name}: {table['code'].iloc[beyond.argmax()]} lies far from all calls. "
                "Check its coordinates, and that latitude and longitude are not swapped."
            )
        tables.append(table)
    listed = pd.concat(tables, ignore_index=True).astype({"ambulances": float})
    if len(listed) > MAX_CANDIDATES or listed["ambulances"].sum() > MAX_AMBULANCES:
        raise EmsplanError(
            f"The lists hold {len(listed):,} sites and {listed['ambulances'].sum():,.0f} "
            f"ambulances. The limits are {MAX_CANDIDATES:,} and {MAX_AMBULANCES}. Split the area."
        )
    return listed
