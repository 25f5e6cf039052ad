"""Growing a study's grid for calls in squares that it lacks. Every index keeps its meaning."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage
from scipy.spatial import KDTree

from emsplan._util.arrays import FloatArray, IntArray
from emsplan.build.gridding import LONGEST_SIDE, demand_centroids
from emsplan.limits import MAX_SQUARES
from emsplan.model import Districts, Grid, Sites, Study, Timing
from emsplan.model.backtest import BackTest, GroupedCoverage
from emsplan.model.matching import stands_for_square
from emsplan.model.note import Note, note
from emsplan.model.plan import padded
from emsplan.model.timing import HalfSample
from emsplan.readers.district_file import districts_of_squares
from emsplan.travel.estimate import ESTIMATE_NOTE, estimate_seconds

_LEAST_REACH_M = 10_000
_NEIGHBOURS = 3
_LEAST_OF_THE_ESTIMATE = 0.5


def grown(study: Study, lonlat: FloatArray) -> Study:
    """The study with a square and a site for each of these positions, unless it lies far off.

    The model is not fitted anew: each new square takes the terms of the nearest known one.
    """
    lonlat, known = lonlat[np.isfinite(lonlat).all(axis=1)], len(study.grid)
    if not len(cells := _new_cells(study, lonlat)):
        return study
    grid = study.grid.with_cells(cells)
    places = demand_centroids(grid, lonlat[grid.locate(lonlat) >= 0])[known:]
    sites = _with_sites(study, grid, places)
    nearest = _nearest(grid.cells[:known], grid.cells, 1)[:, 0]
    count = len(sites)
    return replace(
        study,
        grid=grid,
        sites=sites,
        road_seconds=_road_seconds(study, sites, places),
        site_roads=study.site_roads and (*study.site_roads, *[""] * len(cells)),
        roster=study.roster and padded(study.roster, count),
        vehicles=tuple(replace(v, plan=v.plan and padded(v.plan, count)) for v in study.vehicles),
        districts=study.districts and _districts(study.districts, grid, nearest),
        timing=_timing(study.timing, nearest, count),
        half_samples=tuple(
            HalfSample(squares=each.squares[nearest], timing=_timing(each.timing, nearest, count))
            for each in study.half_samples
        ),
        back_tests=tuple(_test(each, len(cells), count) for each in study.back_tests),
        assumed=study.assumed if ESTIMATE_NOTE in study.assumed else _noted(study, len(cells)),
    )


def _noted(study: Study, added: int) -> tuple[Note, ...]:
    earlier = [each for each in study.assumed if each.code == "travel_extended"]
    count = added + sum(each.facts["count"] for each in earlier)
    others = (each for each in study.assumed if each not in earlier)
    return *others, note("travel_extended", count=count)


def _new_cells(study: Study, lonlat: FloatArray) -> IntArray:
    """The columns and rows to add, which may be negative, with the small gaps between them.

    A square is within reach if its distance from a known one is at most 10 km, or twice that of
    the typical call from the centre. Where the limit on squares binds, the nearest come first.
    """
    grid = study.grid
    position = grid.to_position(lonlat[grid.locate(lonlat) < 0])
    cells = np.unique(np.floor(position[np.isfinite(position[:, 0])]).astype(np.int64), axis=0)
    usual = grid.cells[study.calls.square]
    radius = np.median(np.linalg.norm(usual - np.median(usual, axis=0), axis=1))
    away = np.asarray(KDTree(grid.cells).query(cells)[0])
    room, side = MAX_SQUARES - len(grid), grid.cells.max() + 1
    reach = min(max(_LEAST_REACH_M / grid.size_m, 2 * radius, 2), (LONGEST_SIDE - side) // 2)
    cells = cells[np.argsort(away, kind="stable")[: min(room, (away <= reach).sum())]]
    if not len(cells):
        return cells
    every = np.vstack([grid.cells, cells])
    corner = every.min(axis=0)
    held = np.zeros(every.max(axis=0) - corner + 1, dtype=bool)
    held[*(every - corner).T] = True
    gaps = np.argwhere(ndimage.binary_closing(held) & ~held) + corner
    return np.vstack([cells, gaps]) if len(cells) + len(gaps) <= room else cells


def _with_sites(study: Study, grid: Grid, places: FloatArray) -> Sites:
    """A site at each of the `places`. It is coded as the study's other unlisted sites are."""
    sites, known = study.sites, len(study.grid)
    taken = {code.casefold() for code in sites.codes}
    prefixed = any(code.startswith("square ") for code in sites.codes)
    codes = (
        f"square {name}" if prefixed or name.casefold() in taken else name
        for name in grid.names[known:]
    )
    return replace(
        sites,
        codes=(*sites.codes, *codes),
        names=(*sites.names, *[""] * len(places)),
        square=np.append(sites.square, np.arange(known, len(grid))),
        lonlat=np.vstack([sites.lonlat, places]),
        candidate=np.pad(sites.candidate, (0, len(places))),
        ambulances=np.pad(sites.ambulances, (0, len(places))),
    )


def _road_seconds(study: Study, sites: Sites, places: FloatArray) -> FloatArray:
    """The estimate by distance, scaled to the study's times, plus its error on trips nearby."""
    grid, old, centroids = study.grid, study.road_seconds, study.grid.centres.copy()
    own = [site for site in range(len(study.sites)) if stands_for_square(site, study)]
    centroids[sites.square[own]] = sites.lonlat[own]
    origins, ends = map(grid.frame.to_metres, (sites.lonlat, np.vstack([centroids, places])))
    seconds = estimate_seconds(origins, ends, square_size_m=grid.size_m)
    rows, columns = old.shape
    if ESTIMATE_NOTE not in study.assumed:
        seconds *= np.median(old / seconds[:rows, :columns])
        error = old - seconds[:rows, :columns]
        near = _nearest(ends[:columns], ends[columns:], _NEIGHBOURS)
        error = np.hstack([error, np.median(error[:, near], axis=2)])
        near = _nearest(origins[:rows], origins[rows:], _NEIGHBOURS)
        error = np.vstack([error, np.median(error[near], axis=1)])
        seconds = np.maximum(seconds + error, _LEAST_OF_THE_ESTIMATE * seconds)
    seconds = seconds.round(1)
    seconds[:rows, :columns] = old
    return seconds


def _nearest(known: NDArray[Any], points: NDArray[Any], count: int) -> IntArray:
    ranks = list(range(1, min(count, len(known)) + 1))
    return np.asarray(KDTree(known).query(points, ranks)[1], np.int64)


def _districts(districts: Districts, grid: Grid, nearest: IntArray) -> Districts:
    of_square, known = districts.of_square[nearest], len(districts.of_square)
    if districts.shapes:
        of_square[known:] = districts_of_squares(grid, districts.areas)[known:]
    return replace(districts, of_square=of_square)


def _timing(timing: Timing, nearest: IntArray, sites: int) -> Timing:
    def spread(values: tuple[float, ...]) -> tuple[float, ...]:
        return values and tuple(values[square] for square in nearest)

    responders = (
        replace(each, travel=replace(own, square_scale=spread(own.square_scale)))
        if (own := each.travel)
        else each
        for each in timing.responders
    )
    delays = timing.station_delay
    return replace(
        timing,
        square_scale=spread(timing.square_scale),
        off_station_probability=spread(timing.off_station_probability),
        traffic_scale=spread(timing.traffic_scale),
        station_delay=delays and (*delays, *[0.0] * (sites - len(delays))),
        responders=tuple(responders),
    )


def _test(test: BackTest, added: int, sites: int) -> BackTest:
    def blank(values: FloatArray) -> FloatArray:
        return np.append(values, np.full(added, np.nan))

    squares, areas, history = test.by_square, test.from_other_areas, test.from_history
    return replace(
        test,
        by_square=GroupedCoverage(
            np.pad(squares.calls, (0, added)), blank(squares.observed), blank(squares.simulated)
        ),
        from_other_areas=None if areas is None else blank(areas),
        from_history=None if history is None else blank(history),
        plan=test.plan and padded(test.plan, sites),
    )
