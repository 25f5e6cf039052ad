"""The steps from a planner's files to a study."""

from dataclasses import dataclass, field
from pathlib import PurePath

import numpy as np
import pandas as pd
import shapely

from emsplan.errors import EmsplanError
from emsplan.importing.calls import make_calls, matching
from emsplan.importing.sites import make_sites, with_estimated_ambulances, with_proposed_candidates
from emsplan.importing.squares import hubs, lay_grid
from emsplan.ingest import (
    LOAD_ONLY,
    Account,
    CallOptions,
    Source,
    read_calls,
    read_shapes,
    read_sites,
)
from emsplan.limits import MAX_AMBULANCES, MAX_CANDIDATES
from emsplan.progress import Progress, part, silent
from emsplan.study import RowCount, Standard, Study, Timing
from emsplan.study.timing import PAPER_SERVICE_SECONDS
from emsplan.travel import ESTIMATE_IN_WORDS, estimate_seconds

_FARTHEST_SITE_DEGREES = 1.0
_OUTLINE_DETAIL_DEGREES = 0.0005
_PAPER_TIMING_IN_WORDS = (
    "Timing is that of Grot et al. (2021), not fitted to your records: 1 minute before departure, "
    "drives that take 96 % of the road time give or take 37 %, and 57 minutes from arrival until "
    "the ambulance is free."
)


@dataclass(frozen=True)
class ImportRequest:
    """The files and the choices. With no `priorities` or `types`, every call is scored."""

    calls: tuple[Source, ...]
    stations: Source | None = None
    candidates: Source | None = None
    boundary: Source | None = None
    name: str = ""
    reading: CallOptions = field(default_factory=CallOptions)
    priorities: tuple[str, ...] = ()
    types: tuple[str, ...] = ()
    standard: Standard = field(default_factory=Standard)
    square_size_m: float = 1000.0


def build_study(request: ImportRequest, *, progress: Progress = silent) -> tuple[Study, Account]:
    """The study, and what became of each row of the call files."""
    table = read_calls(request.calls, request.reading, progress=part(progress, 0, 2))
    records, account = table.calls.copy(), table.account
    progress(0.5, "Laying the grid")
    outline: tuple[np.ndarray, ...] = ()
    if request.boundary:
        area = read_shapes(request.boundary, crs=request.reading.crs).union_all()
        outside = ~shapely.intersects_xy(area, records["lon"], records["lat"])
        if outside.all():
            raise EmsplanError(
                f"No call lies inside {request.boundary.name}. Check that it holds the service "
                "area as a polygon, and its coordinate system."
            )
        account = account.with_fate(outside, LOAD_ONLY, "outside the boundary")
        records.loc[outside, ["lon", "lat"]] = np.nan
        rings = shapely.get_rings(shapely.get_parts(area.simplify(_OUTLINE_DETAIL_DEGREES)))
        outline = tuple(shapely.get_coordinates(ring) for ring in rings)
    scored = np.ones(len(records), dtype=bool)
    for role, wanted in (("priority", request.priorities), ("type", request.types)):
        counts = matching(records, role, wanted)
        account = account.with_fate(~counts, LOAD_ONLY, f"{role} is not scored")
        scored &= counts
    placed = records[["lon", "lat"]].dropna().to_numpy()
    listed = _listed_sites(request, placed)
    points = np.vstack([placed, listed[["lon", "lat"]].to_numpy(dtype=np.float64)])
    grid = lay_grid(points, size_m=request.square_size_m)
    destinations = hubs(grid, placed)
    sites = make_sites(grid, destinations, listed)
    progress(0.7, "Working out driving times")
    road_seconds = estimate_seconds(
        grid.frame.to_metres(sites.lonlat),
        grid.frame.to_metres(destinations),
        square_size_m=grid.size_m,
    ).round(1)
    assumptions = [ESTIMATE_IN_WORDS, _PAPER_TIMING_IN_WORDS]
    calls = make_calls(records, scored, grid, sites, stamp_seconds=table.stamp_seconds)
    if not calls.scored.any():
        raise EmsplanError("No call with a position is scored. Let more priorities or types count.")
    unknown = np.pad(listed["ambulances"].isna().to_numpy(), (0, len(sites) - len(listed)))
    if unknown.any():
        sites = with_estimated_ambulances(
            sites, unknown, calls, road_seconds, call_seconds=PAPER_SERVICE_SECONDS
        )
        assumptions.append(
            f"Ambulance counts at {unknown.sum()} of the stations are estimated from the calls."
        )
    if not request.candidates:
        sites = with_proposed_candidates(sites, grid, calls)
        assumptions.append("Candidate sites are spread over the calls; nobody checked the land.")
    study = Study(
        name=request.name or PurePath(request.calls[0].name).stem,
        grid=grid,
        calls=calls,
        sites=sites,
        road_seconds=road_seconds,
        timing=Timing(),
        standard=request.standard,
        boundary=outline,
        assumptions=tuple(assumptions),
        account=tuple(RowCount(*row) for row in account.summary().itertuples(index=False)),
        notes=table.notes,
    )
    return study, account


def _listed_sites(request: ImportRequest, placed: np.ndarray) -> pd.DataFrame:
    """Stations, then candidates, each checked to lie near the calls."""
    tables = [pd.DataFrame(columns=["code", "name", "lon", "lat", "ambulances"])]
    for source in filter(None, (request.stations, request.candidates)):
        table = read_sites(source, crs=request.reading.crs)
        if source is request.candidates:
            table = table.assign(ambulances=0.0)
        lonlat = table[["lon", "lat"]].to_numpy()
        beyond = np.maximum(placed.min(axis=0) - lonlat, lonlat - placed.max(axis=0)).max(axis=1)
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
