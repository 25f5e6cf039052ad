"""Which squares a map takes in, and how far apart its stations stand."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from emsplan._util.arrays import BoolArray, FloatArray, IntArray
from emsplan.model import Grid, Study
from emsplan.model.plan import Plan, all_stations
from emsplan.present.maps.post_marks import posts_of
from emsplan.present.maps.shading import Shading

SHARE_IN_VIEW = 0.99
MOST_CHANGES_NUMBERED = 24
"""On a crowded map, changed stations keep their numbers if there are no more than this."""

_LEAST_ENLARGEMENT, _LEAST_SHORTENING = 1.08, 1.2
_BOXES_TO_A_TAG = 1.5


@dataclass(frozen=True, eq=False)
class Extent:
    """A rectangle of squares, from the column and row `first` to `last`, both included."""

    first: IntArray
    last: IntArray

    @classmethod
    def around(cls, cells: IntArray) -> "Extent":
        """The smallest that holds these columns and rows."""
        return cls(cells.min(axis=0), cells.max(axis=0))

    @property
    def shape(self) -> IntArray:
        """The number of columns and of rows."""
        return self.last - self.first + 1

    def holds(self, cells: IntArray) -> BoolArray:
        """Whether each column and row lies inside."""
        return np.asarray(((self.first <= cells) & (cells <= self.last)).all(axis=-1))

    def fitted(self, grid: Grid, width: float, height: float) -> "Extent":
        """Without any crop that gains little, in scale or in height, within this room."""
        whole, room = Extent.around(grid.cells), np.array([width, height])
        side = min(room / self.shape)
        if side < _LEAST_ENLARGEMENT * min(room / whole.shape):
            return whole
        columns = min(max(int(width / side), self.shape[0]), whole.shape[0])
        west = self.first[0] - (columns - self.shape[0]) // 2
        west = np.clip(west, whole.first[0], whole.last[0] + 1 - columns)
        few_more = whole.shape[1] <= min(height / side, _LEAST_SHORTENING * self.shape[1])
        rows = whole if few_more else self
        return Extent(np.array([west, rows.first[1]]), np.array([west + columns - 1, rows.last[1]]))


def extent_of(study: Study, *shown: Plan | Shading, sites: Iterable[int] = ()) -> Extent:
    """Where nearly all scored calls are, and all that a map of the plans and shadings is to show.

    That is the `sites`, each station that differs from today's, each standby post, and each
    shading's `findings`. Stations that stay as they are may lie outside.
    """
    kept = np.zeros(len(study.grid), dtype=bool)
    kept[study.sites.square[list(sites)]] = True
    for each in shown:
        if isinstance(each, Plan):
            kept[study.sites.square[_changed_sites(study, each)]] = True
        elif each.findings is not None:
            kept |= each.findings
    cells = study.grid.cells
    busy = busiest_extent(cells, study.calls_per_day)
    return Extent.around(np.vstack([busy.first, busy.last, cells[kept]]))


def busiest_extent(cells: IntArray, calls: FloatArray) -> Extent:
    """A small rectangle that holds `SHARE_IN_VIEW` of the calls.

    It greedily cuts off the strip with the fewest calls for its area, so that one thinly settled
    side can take the whole allowance.
    """
    extent, spare = Extent.around(cells), (1 - SHARE_IN_VIEW) * calls.sum()
    while spare > 0:
        inside, cuts = extent.holds(cells), []
        for axis in (0, 1):
            line = cells[inside, axis] - extent.first[axis]
            by_line = np.bincount(line, calls[inside], minlength=extent.shape[axis])
            for end, ordered in enumerate((by_line, by_line[::-1])):
                cuts += [
                    (lost / (depth * extent.shape[1 - axis]), -depth, lost, end, axis)
                    for depth, lost in enumerate(np.cumsum(ordered)[:-1].tolist(), 1)
                    if lost <= spare
                ]
        if not cuts:
            break
        _, minus_depth, lost, end, axis = min(cuts)
        ends = np.array([extent.first, extent.last])
        ends[end, axis] += minus_depth if end else -minus_depth
        extent, spare = Extent(*ends), spare - lost
    return extent


def station_spacing(study: Study, plan: Plan, *, tags: bool = False) -> float:
    """The median distance from a station to the next, in squares along the farther axis.

    It is that of today's stations where there are several, so that all maps of a study agree.
    The `tags` of further vehicle types have a posted fleet's posts and each other to keep clear of.
    """
    stations = max(study.today.stations, plan.stations, key=lambda each: len(each) > 1)
    if among_posts := tags and study.timing.posting:
        posts = np.array(posts_of(study, study.today).sites, np.int64)
        stations = np.union1d(all_stations(study.today), posts)
    if len(stations) < 2:
        return np.inf
    places = study.grid.to_position(study.sites.lonlat[stations])
    spacing = float(np.median(np.asarray(KDTree(places).query(places, k=[2], p=np.inf)[0])))
    return spacing / _BOXES_TO_A_TAG if among_posts else spacing


def changed_stations(plan: Plan, baseline: Plan) -> BoolArray:
    """For each site, whether its ambulances differ: by shift, or else at the most or the fewest."""
    (shifts, counts), (old_shifts, old_counts) = plan.roster, baseline.roster
    if shifts == old_shifts:
        return np.asarray((counts != old_counts).any(axis=0))
    fewer = counts.min(axis=0) != old_counts.min(axis=0)
    return np.asarray(fewer | (plan.ambulances != baseline.ambulances))


def _changed_sites(study: Study, plan: Plan) -> list[int]:
    new, old = ([each, *each.vehicles.values()] for each in (plan, study.today))
    changed = np.flatnonzero(np.any([*map(changed_stations, new, old)], axis=0)).tolist()
    return [*changed, *posts_of(study, plan).sites]
