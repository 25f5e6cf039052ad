"""Where the marks of the report's maps and chart go, in millimetres on the page."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise

import numpy as np
import shapely
from numpy.typing import ArrayLike

from emsplan._util.arrays import BoolArray, FloatArray
from emsplan._util.wording import counted, percent
from emsplan.model import Study
from emsplan.model.backtest import BAND_CUTS_SECONDS
from emsplan.model.plan import Plan
from emsplan.present.maps.hospital_marks import placed_hospitals
from emsplan.present.maps.map_extent import (
    MOST_CHANGES_NUMBERED,
    Extent,
    changed_stations,
    station_spacing,
)
from emsplan.present.maps.map_labels import (
    Box,
    Label,
    Place,
    district_areas,
    placed,
    short_name,
    site_name,
)
from emsplan.present.maps.post_marks import POST_SIGN, posts_of
from emsplan.present.maps.shading import GREY, Shading
from emsplan.present.maps.vehicle_marks import vehicle_tags

_LABEL_MM = 4.2
_FINEST_MM = 0.12
_MUTED_SIDE = 0.45
_LEAST_BOX_MM, _MOST_BOX_MM = 2.7, 4.2
_LEAST_NUMBERED_SPACING_MM = 4.5
_MOST_NAMES, _LEAST_WIDE_MAP_MM, _LEAST_RING_MM = 30, 100, 2
# In widths of a station's box, nearest first.
_NUDGES = sorted(
    ((x / 2, y / 2) for x in range(-4, 5) for y in range(-4, 5)), key=lambda at: math.hypot(*at)
)


@dataclass(frozen=True)
class Mark:
    """A text at a point. A station's `kind` is "kept", "new", "closed" or "standby".

    A station without a text is drawn as a dot. `site` is that of a station.
    """

    x: float
    y: float
    text: str
    kind: str = ""
    site: int = -1


@dataclass(frozen=True, eq=False)
class Canvas:
    """The squares of `wanted`, or else all, as large as they fit. Its maps have one scale."""

    study: Study
    most_width_mm: float
    most_height_mm: float
    wanted: Extent | None = None

    @cached_property
    def extent(self) -> Extent:
        """The squares that are drawn."""
        grid, room = self.study.grid, (self.most_width_mm, self.most_height_mm)
        whole = Extent(np.zeros(2, np.int64), grid.cells.max(axis=0))
        return self.wanted.fitted(grid, *room) if self.wanted else whole

    @cached_property
    def shown(self) -> BoolArray:
        """Whether each square is drawn."""
        return self.extent.holds(self.study.grid.cells)

    def place(self, lonlat: FloatArray) -> FloatArray:
        """Positions on the page. What lies beyond the map is put at its edge."""
        return self._position(lonlat).clip(0, self.size)

    def _position(self, lonlat: FloatArray) -> FloatArray:
        return np.asarray((self.study.grid.to_position(lonlat) - self.extent.first) * self.side)

    def corners(self) -> list[tuple[int, float, float]]:
        """Each square that is drawn, with its top left corner."""
        places = ((self.study.grid.cells - self.extent.first) * self.side).tolist()
        return [(square, x, y) for square, (x, y) in enumerate(places) if self.shown[square]]

    def left_out(self, plan: Plan) -> str:
        """A sentence on what lies beyond the map, if anything does."""
        if self.shown.all():
            return ""
        demand, hidden = self.study.calls_per_day, ~self.shown
        calls = percent(float(demand[hidden].sum() / demand.sum()))
        parts = [f"{counted(int(hidden.sum()), 'square')} with {calls} of the calls"]
        if stations := int(hidden[self.study.sites.square[plan.stations]].sum()):
            parts.append(counted(stations, "unchanged station"))
        return f"Beyond the map's edge: {', and '.join(parts)}."

    @cached_property
    def side(self) -> float:
        """The side of a square."""
        columns, rows = self.extent.shape
        return round(float(min(self.most_width_mm / columns, self.most_height_mm / rows)), 3)

    @cached_property
    def size(self) -> list[float]:
        """Width and height."""
        return [round(float(n) * self.side, 2) for n in self.extent.shape]

    @property
    def box(self) -> float:
        """The side of a station's box."""
        return min(max(0.8 * self.side, _LEAST_BOX_MM), _MOST_BOX_MM)

    def is_crowded(self, plan: Plan, *, tags: bool = False) -> bool:
        """Whether the stations stand too close for a box each."""
        return station_spacing(self.study, plan, tags=tags) * self.side < _LEAST_NUMBERED_SPACING_MM

    @property
    def labels(self) -> list[Mark]:
        """Letters along the top and numbers down the side, to find a square by its name."""
        step, side = math.ceil(_LABEL_MM / self.side), self.side
        columns, rows = (range(0, count, step) for count in self.extent.shape)
        (left, top), grid = self.extent.first.tolist(), self.study.grid
        return [
            *(Mark((at + 0.5) * side, -2.6, grid.column_label(left + at)) for at in columns),
            *(Mark(-3.2, (at + 0.5) * side, grid.row_label(top + at)) for at in rows),
        ]

    def lines(self, lines: Sequence[FloatArray]) -> str:
        """Lines of longitude and latitude as one SVG path, with no more detail than prints."""
        lines = [line for line in lines if len(line) > 1]
        if not lines:
            return ""
        owner = np.repeat(np.arange(len(lines)), [len(line) for line in lines])
        points = self._position(np.concatenate(lines))
        joined = shapely.multilinestrings(shapely.linestrings(points, indices=owner))
        parts = shapely.get_parts(shapely.simplify(shapely.line_merge(joined), _FINEST_MM))
        return "".join(
            "M" + " ".join(f"{x:.1f},{y:.1f}" for x, y in shapely.get_coordinates(part).tolist())
            for part in parts
        )

    @cached_property
    def districts(self) -> dict[str, shapely.Geometry]:
        """Each district's area in longitude and latitude, the largest first."""
        return dict(sorted(district_areas(self.study).items(), key=lambda each: -each[1].area))

    @property
    def district_lines(self) -> str:
        """The districts' outlines as one SVG path."""
        rings = shapely.get_rings(shapely.get_parts(list(self.districts.values())))
        return self.lines([shapely.get_coordinates(each) for each in rings])

    def district_names(self) -> list[Mark]:
        """A mark inside each district whose middle is on the map."""
        marks = []
        for name, area in self.districts.items():
            for x, y in self._position(shapely.get_coordinates(area.point_on_surface())).tolist():
                marks += [Mark(x, y, name)] * (0 < x < self.size[0] and 0 < y < self.size[1])
        return marks

    def fills(self, shading: Shading) -> dict[str, str]:
        """An SVG path of squares for each colour."""
        paths: dict[str, str] = defaultdict(str)
        for square, left, top in self.corners():
            blank = math.isnan(shading.values[square])
            share = _MUTED_SIDE if shading.muted[square] and not blank else 0.96
            side, inset = share * self.side, (1 - share) / 2
            x, y = left + inset * self.side, top + inset * self.side
            colour = f"{GREY}33" if blank else shading.colour(square)
            paths[colour] += f"M{x:.2f},{y:.2f}h{side:.2f}v{side:.2f}h-{side:.2f}z"
        return paths

    def post_colour(self, plan: Plan) -> str:
        """The fill of the marks of the plan's posts."""
        return posts_of(self.study, plan).colour

    @cached_property
    def hospitals(self) -> list[Mark]:
        """Each hospital with its name. One beyond all squares is drawn at the map's edge."""
        marks: list[Mark] = []
        for name, *lonlat in placed_hospitals(self.study):
            square = self.study.grid.locate(np.array([lonlat]))[0]
            if square >= 0 and not self.shown[square]:
                continue
            x, y = self.place(np.array(lonlat))
            marks.append(Mark(*self._free_place(float(x), float(y), marks), name))
        return marks

    def stations(self, plan: Plan, baseline: Plan) -> list[Mark]:
        """A box for each station of either plan, then for each standby post of the first.

        Each is nudged aside where it would hide a mark. On a crowded map only a few changed
        stations have a box, and the others come first, as dots.
        """
        used = np.union1d(plan.stations, baseline.stations)
        stations = used[self.shown[self.study.sites.square[used]]].tolist()
        posts = posts_of(self.study, plan)
        sites = [*stations, *posts.sites]
        changed = changed_stations(plan, baseline)
        boxed = changed & (changed.sum() <= MOST_CHANGES_NUMBERED) | (not self.is_crowded(plan))
        marks: list[Mark] = []
        dots = []
        for at, (x, y) in enumerate(self.place(self.study.sites.lonlat[sites]).tolist()):
            count = plan.ambulances[site := sites[at]]
            kind = "closed" if not count else "kept" if baseline.ambulances[site] else "new"
            if at < len(stations) and not boxed[site]:
                dots.append(Mark(x, y, "", kind, site))
                continue
            place = self._free_place(x, y, [*self.hospitals, *marks])
            standby = Mark(*place, POST_SIGN, "standby")
            station = Mark(*place, str(count or "×"), kind, site)
            marks.append(station if at < len(stations) else standby)
        return [*dots, *marks]

    def vehicles(self, plan: Plan, baseline: Plan) -> list[Mark]:
        """A tag for the further types at each site, below any box. Its `kind` is "kept" or "new".

        On a crowded map only a few changed ones have a text.
        """
        sites, tags = self.study.sites, vehicle_tags(self.study, plan, baseline)
        crowded = self.is_crowded(plan, tags=True)
        few = sum(tag.changed for tag in tags.values()) <= MOST_CHANGES_NUMBERED
        marks = []
        for site, tag in tags.items():
            if self.shown[sites.square[site]]:
                x, y = self.place(sites.lonlat[site]).tolist()
                text = tag.text * (not crowded or (tag.changed and few))
                if plan.ambulances[site] or baseline.ambulances[site]:
                    y += 0.9 * self.box if text else 1.1
                marks.append(Mark(x, y, text, "new" if tag.changed else "kept", site))
        return marks

    def _free_place(self, x: float, y: float, taken: list[Mark]) -> tuple[float, float]:
        for right, down in _NUDGES:
            at = (x + right * self.box, y + down * self.box)
            if all(max(abs(at[0] - m.x), abs(at[1] - m.y)) >= 0.95 * self.box for m in taken):
                return at
        return x, y


@dataclass(frozen=True, eq=False)
class Map:
    """A `plan` on shaded squares. Its stations are marked by how they differ from `baseline`'s.

    The first map of a report brings the `streets`, which the others use too. `notes` has words
    to follow a site's name, and `places` the developments.
    """

    canvas: Canvas
    shading: Shading
    plan: Plan
    baseline: Plan
    only_changed: bool = False
    streets: bool = False
    notes: Mapping[int, str] = field(default_factory=dict)
    places: Sequence[Place] = ()
    macro = "map"

    @property
    def rings(self) -> list[tuple[float, float, float]]:
        """The centre and the radius of each development."""
        canvas, rings = self.canvas, []
        for each in self.places:
            x, y = canvas.place(each.lonlat).tolist()
            radius = canvas.side * 1000 * each.radius_km / canvas.study.grid.size_m
            rings.append((x, y, max(radius, _LEAST_RING_MM)))
        return rings

    @cached_property
    def names(self) -> list[Label]:
        """Those that find room: changes, developments, stations, districts, other types' sites."""
        canvas, study, half = self.canvas, self.canvas.study, self.canvas.box / 2
        size = 2.6 if canvas.most_width_mm >= _LEAST_WIDE_MAP_MM else 2
        stations, tags = (
            [each for each in marks(self.plan, self.baseline) if self._shows(each)]
            for marks in (canvas.stations, canvas.vehicles)
        )
        taken = [_around(e, half, half) for e in (*stations, *canvas.hospitals)]
        taken += [_around(e, half * (0.36 * len(e.text) + 0.3), 0.75 * half) for e in tags]
        changed, kept, others = [], [], []
        for site, mark in {e.site: e for e in (*tags, *stations) if e.site >= 0}.items():
            name = site_name(study, site)
            name += f", {self.notes[site]}" if site in self.notes else ""
            if mark.kind != "kept" or site in self.notes:
                changed.append(Label(name, mark.x, mark.y, half, size, "changed"))
            elif self.plan.ambulances[site]:
                kept.append(Label(name, mark.x, mark.y, half, size, "station"))
            else:
                others.append(Label(name, mark.x, mark.y, half, size, "station"))
        developments = [
            Label(short_name(each.name), x, y, min(radius, 8 * half), size, "development")
            for each, (x, y, radius) in zip(self.places, self.rings, strict=True)
        ]
        districts = [
            Label(short_name(e.text), e.x, e.y, 0, size, "district")
            for e in canvas.district_names()
        ]
        labels = [*changed[:_MOST_NAMES], *developments, *kept, *districts, *others]
        return placed(labels, taken, canvas.size)[: round(_MOST_NAMES * (size / 2) ** 2)]

    def _shows(self, mark: Mark) -> bool:
        return not (self.only_changed and mark.kind == "kept")


def _around(mark: Mark, wide: float, high: float) -> Box:
    wide, high = (wide, high) if mark.text else (0.6, 0.6)
    return mark.x - wide, mark.y - high, mark.x + wide, mark.y + high


@dataclass(frozen=True)
class CheckChart:
    """Recorded and simulated coverage by group of calls, on an area `width` by `height`.

    `axis` says what the groups are. `intervals` has the two ends for each recorded point, or none.
    """

    width: float
    height: float
    axis: str
    ticks: list[Mark]
    groups: list[Mark]
    recorded: list[Mark]
    simulated: list[Mark]
    intervals: list[tuple[Mark, Mark]]
    macro = "check_chart"


def band_labels() -> list[str]:
    """Each band of road time, in minutes."""
    cuts = [f"{seconds / 60:g}" for seconds in BAND_CUTS_SECONDS]
    return [f"< {cuts[0]}", *(f"{a}–{b}" for a, b in pairwise(cuts)), f"> {cuts[-1]}"]


def check_chart(
    axis: str,
    labels: Sequence[str],
    recorded: ArrayLike,
    simulated: ArrayLike,
    *ends: ArrayLike,
) -> CheckChart:
    """The chart of one or more groups' shares. `ends` are the recorded ones' low and high ends."""
    width, height, shares = 82, 42, np.array([recorded, simulated, *ends])
    step = 5 if shares.min() >= 0.8 else 10 if shares.min() >= 0.4 else 20
    floor = min(int(100 * shares.min() // step) * step, 80)
    across = ((np.arange(len(labels)) + 0.5) * width / len(labels)).tolist()

    def down(per_cent: float) -> float:
        return float(height * (100 - per_cent) / (100 - floor))

    series = [
        [Mark(x, down(100 * y), "") for x, y in zip(across, each, strict=True)] for each in shares
    ]
    return CheckChart(
        width,
        height,
        axis,
        ticks=[Mark(0, down(tick), f"{tick} %") for tick in range(floor, 101, step)],
        groups=[Mark(x, height, label) for x, label in zip(across, labels, strict=True)],
        recorded=series[0],
        simulated=series[1],
        intervals=list(zip(*series[2:], strict=True)),
    )
