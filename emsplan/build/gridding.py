"""Laying the grid over the calls."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from pyproj import Geod
from scipy import ndimage

from emsplan._util.arrays import BoolArray, FloatArray
from emsplan.errors import EmsplanError
from emsplan.limits import MAX_SQUARES
from emsplan.model import Grid
from emsplan.model.demand import DemandSource
from emsplan.model.grid import Frame
from emsplan.model.note import Note, note

_FARTHEST_SITE_DEGREES = 1.0
_DISTANCE_DECIMALS = 2  # of a degree: about a kilometre
LONGEST_SIDE = 1000
_LEAST_CALLS_FOR_A_CENTROID = 5
_CENTROID_STEPS = 4
_LEAST_CALLS_AT_A_DEFAULT = 30
_DEFAULT_SHARE_OF_NEARBY = 0.7


def lay_grid(lonlat: FloatArray, *, size_m: float) -> Grid:
    """The squares that hold a point, and the small gaps between them."""
    if not 100 <= size_m <= 20_000:
        raise EmsplanError(f"Squares of {size_m:g} m are not possible. Use 100 to 20000 metres.")
    frame = Frame.around(lonlat)
    metres = frame.to_metres(lonlat)
    # The frame's point is a round coordinate, so it goes mid-square and not on an edge.
    west = round(metres[:, 0].min() / size_m) - 0.5
    north = round(metres[:, 1].max() / size_m) + 0.5
    empty = Grid(frame, west * size_m, north * size_m, size_m, np.empty((0, 2), dtype=np.int64))
    cells = np.unique(np.floor(empty.to_position(lonlat)).astype(np.int64), axis=0)
    if len(cells) > MAX_SQUARES or cells.max() >= LONGEST_SIDE:
        width, height = np.ptp(metres, axis=0) / 1000
        raise EmsplanError(
            f"The calls and sites fill {len(cells):,} squares of {size_m:g} m across {width:,.0f} "
            f"× {height:,.0f} km. The limit is {MAX_SQUARES:,} squares, {LONGEST_SIDE:,} to a "
            "side. Choose larger squares, or give a boundary."
        )
    held = np.zeros(cells.max(axis=0) + 1, dtype=bool)
    held[cells[:, 0], cells[:, 1]] = True
    filled = held | ndimage.binary_closing(held)
    kept = filled if filled.sum() <= MAX_SQUARES else held
    return replace(empty, cells=np.argwhere(kept.T)[:, ::-1].copy())


def with_developments(grid: Grid, developments: Iterable[DemandSource], calls: FloatArray) -> Grid:
    """With the squares at each development's position and in its circle. The others stay put."""
    for each in (each for each in developments if each.lat is not None):
        place = np.array([[each.lon, each.lat]], dtype=np.float64)
        name = each.name or f"The development at {each.lat:g}, {each.lon:g}"
        if far_from_calls(place, calls)[0]:
            raise EmsplanError(
                f"{name} lies {km_from_calls(place, calls)[0]:,.0f} km from the nearest call. "
                "Check its coordinates, their signs, and that they are not swapped."
            )
        centre, radius = grid.to_position(place)[0], 1000 * (each.radius_km or 0) / grid.size_m
        steps = np.arange(-int(radius) - 1, int(radius) + 2)
        cells = np.floor(centre).astype(np.int64) + np.dstack(np.meshgrid(steps, steps))
        away = np.linalg.norm(cells + 0.5 - centre, axis=2)
        cells = cells[away <= max(radius, away.min())]
        if not len(cells := cells[grid.locate(grid.to_lonlat(cells + 0.5)) < 0]):
            continue
        grid = grid.with_cells(cells)
        if len(grid) > MAX_SQUARES or grid.cells.max() >= LONGEST_SIDE:
            raise EmsplanError(
                f"{name} takes the study beyond the limit of {MAX_SQUARES:,} squares, "
                f"{LONGEST_SIDE:,} to a side. Check its radius, or choose larger squares."
            )
    return grid


def far_from_calls(sites: FloatArray, calls: FloatArray) -> BoolArray:
    """Marks the sites that lie more than a degree outside the box around the calls."""
    # Seen from one call, so that the 180th meridian is no edge.
    sites, calls = ((lonlat - calls[0] + 180) % 360 - 180 for lonlat in (sites, calls))
    beyond = np.maximum(calls.min(axis=0) - sites, sites - calls.max(axis=0))
    return np.asarray(beyond.max(axis=1) > _FARTHEST_SITE_DEGREES)


def km_from_calls(sites: FloatArray, calls: FloatArray) -> FloatArray:
    """The distance from each site to the nearest call, along a great circle."""
    points = np.unique(calls.round(_DISTANCE_DECIMALS), axis=0)
    earth = Geod(ellps="WGS84")
    metres = [
        earth.inv(*np.broadcast_to(site, points.shape).T, *points.T)[2].min() for site in sites
    ]
    return np.asarray(np.array(metres) / 1000)


def demand_centroids(grid: Grid, lonlat: FloatArray) -> FloatArray:
    """The mean position of each square's calls, which keeps a coastal square's demand on land.

    So that none gives away an address, centroids are rounded to a quarter of a square, and a square
    with few calls keeps its middle.
    """
    square, position = grid.locate(lonlat), grid.to_position(lonlat)
    calls = np.bincount(square, minlength=len(grid))[:, None]
    sums = np.column_stack([np.bincount(square, along, len(grid)) for along in position.T])
    coarse = (np.floor(sums / np.maximum(calls, 1) * _CENTROID_STEPS) + 0.5) / _CENTROID_STEPS
    return grid.to_lonlat(np.where(calls >= _LEAST_CALLS_FOR_A_CENTROID, coarse, grid.cells + 0.5))


def geocoder_defaults(grid: Grid, lonlat: FloatArray) -> list[Note]:
    """A note on likely geocoder defaults: points that many calls share, with few calls around."""
    points, counts = np.unique(lonlat, axis=0, return_counts=True)
    many = counts >= _LEAST_CALLS_AT_A_DEFAULT
    here = grid.locate(points[many])
    calls = np.zeros(grid.cells.max(axis=0) + 1)
    calls[*grid.cells.T] = np.bincount(grid.locate(lonlat), minlength=len(grid))
    nearby = ndimage.convolve(calls, np.ones((3, 3)), mode="constant")[*grid.cells[here].T]
    isolated = counts[many] > _DEFAULT_SHARE_OF_NEARBY * nearby
    squares, counts = here[isolated], counts[many][isolated]
    largest = np.argsort(-counts, kind="stable")[:5]
    found = [(grid.names[squares[n]], counts[n]) for n in largest]
    return [note("geocoder_defaults", squares=found)] if found else []
