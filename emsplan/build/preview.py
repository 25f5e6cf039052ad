"""A first map of the calls, and the sites and boundary that a planner picks on it."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count

import numpy as np
import pandas as pd
import shapely

from emsplan._util.arrays import FloatArray, IntArray
from emsplan.build.gridding import demand_centroids, far_from_calls, lay_grid
from emsplan.readers import CallTable, Source
from emsplan.readers.site_list import SiteList
from emsplan.study import Grid


@dataclass(frozen=True, eq=False)
class Preview:
    """The squares, with the number of calls and the demand centroid of each."""

    grid: Grid
    calls: IntArray
    centroids: FloatArray


def preview_map(table: CallTable, sites: FloatArray, *, size_m: float) -> Preview:
    """The squares that hold a call, or one of the `sites` that lie near the calls."""
    placed = table.calls[["lon", "lat"]].dropna().to_numpy()
    grid = lay_grid(np.vstack([placed, sites[~far_from_calls(sites, placed)]]), size_m=size_m)
    return Preview(
        grid, np.bincount(grid.locate(placed), minlength=len(grid)), demand_centroids(grid, placed)
    )


def label_counts(table: CallTable, role: str) -> dict[str, int]:
    """The calls of each priority or type, or the rows of each unit type, most frequent first."""
    if role not in table.columns:
        return {}
    if role == "unit_type":
        heading = table.columns[role]
        cells = pd.concat([rows[heading] for rows in table.account.originals if heading in rows])
    else:
        cells = table.calls[role]
    return {str(label): int(number) for label, number in cells.value_counts().items() if label}


def no_sites() -> SiteList:
    """An empty list, to which clicks on the map add."""
    kinds = {"code": "str", "name": "str", "lon": "f8", "lat": "f8", "ambulances": "f8"}
    return SiteList("The list of sites", pd.DataFrame(columns=list(kinds)).astype(kinds))


def with_site(sites: pd.DataFrame, lonlat: FloatArray, noun: str) -> pd.DataFrame:
    """The list with a further site, named `noun` and a number, unless one is there already."""
    if (sites[["lon", "lat"]].to_numpy() == lonlat).all(axis=1).any():
        return sites
    code = next(code for n in count(1) if (code := f"{noun} {n}") not in set(sites["code"]))
    row = {"code": code, "name": code, "lon": lonlat[0], "lat": lonlat[1], "ambulances": np.nan}
    return pd.concat([sites, pd.DataFrame([row])], ignore_index=True)


def boundary_file(grid: Grid, corners: Sequence[FloatArray]) -> Source | None:
    """A boundary around the squares at these corners, in order; None for fewer than three."""
    if len(corners) < 3:
        return None
    middles = np.floor(grid.to_position(np.array(corners))) + 0.5
    area = shapely.make_valid(shapely.Polygon(middles))
    whole_squares = area.buffer(0.5, cap_style="square", join_style="mitre", mitre_limit=1.5)
    outline = shapely.to_geojson(shapely.transform(whole_squares, grid.to_lonlat))
    return Source("boundary.geojson", outline.encode())
