"""A study area as a pydeck map that needs no network."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pydeck
from pydeck.types import String

from emsplan._util.arrays import FloatArray
from emsplan._util.wording import counted
from emsplan.calibrate.followed_table import as_followed
from emsplan.plan import Plan, standby_posts
from emsplan.planning.changes import plan_table
from emsplan.report.hospital_marks import HOSPITAL_COLOUR, HOSPITAL_SIGN, placed_hospitals
from emsplan.report.map_extent import (
    MOST_CHANGES_NUMBERED,
    Extent,
    changed_stations,
    station_spacing,
)
from emsplan.report.shading import ACCENT, GREY, INK, STANDBY_COLOUR, STANDBY_SIGN, Shading
from emsplan.report.vehicle_marks import VEHICLE_COLOUR, vehicle_tags
from emsplan.study import Grid, Study
from emsplan.study.grid import column_letters

SQUARES_LAYER, STATIONS_LAYER, HOSPITALS_LAYER = "squares", "stations", "hospitals"
POSTS_LAYER, DOTS_LAYER, VEHICLES_LAYER = "standby posts", "stations as dots", "further kinds"
"""The layers that can be clicked. Each of their objects holds its `square`, or -1."""

_WORLD_PX = 512
_MARGIN_PX = 20
_RULER_STEP_PX = 19
_SMALL_MAP_PX = 280
_MOST_WIDENING = 1.3
_LEAST_TYPE_PX, _CHANGED_TYPE_PX, _MOST_TYPE_PX = 9, 11, 15
_TYPE_PER_SPACING = 0.33
_LEAST_NUMBERED_SPACING_PX, _LEAST_CODED_SPACING_PX = 24, 40
_WHITE = "#ffffff"


@dataclass(frozen=True)
class View:
    """The camera that shows the squares of `extent`, and the size at which each then appears."""

    lon: float
    lat: float
    zoom: float
    height_px: int
    square_px: float
    extent: Extent


@dataclass(frozen=True)
class Mark:
    """A small box with a sign or a number in it."""

    lon: float
    lat: float
    text: str
    tip: str
    dark: bool = False


def fitted_view(
    grid: Grid,
    boundary: tuple[FloatArray, ...] = (),
    *,
    width_px: int,
    most_height_px: int,
    extent: Extent | None = None,
) -> View:
    """The closest view with room for the rulers, and no more height than that takes.

    It closes in on `extent` where that enlarges the squares. A view of all squares takes in the
    boundary too, unless that would make them much smaller.
    """
    room = np.maximum(np.array([width_px, most_height_px]) - 2 * _MARGIN_PX, 40)
    extent = extent.fitted(grid, *room) if extent else Extent.around(grid.cells)
    (left, top), (right, bottom) = extent.first, extent.last + 1
    corners = grid.to_lonlat(
        np.array([[left, top], [right, top], [right, bottom], [left, bottom]], float)
    )
    boundary = boundary if extent.holds(grid.cells).all() else ()
    both = np.vstack([corners, *boundary])
    near = np.all(np.ptp(both, axis=0) < _MOST_WIDENING * np.ptp(corners, axis=0))
    lon, lat = (both if near else corners).T
    middle = grid.frame.lon
    east = ((lon - middle + 180) % 360 - 180) / 360
    north = np.arcsinh(np.tan(np.radians(lat))) / math.tau
    world_px = float(min(room / [np.ptp(east), np.ptp(north)]))
    return View(
        lon=float(middle + 180 * (east.min() + east.max())),
        lat=math.degrees(math.atan(math.sinh(math.pi * (north.min() + north.max())))),
        zoom=math.log2(world_px / _WORLD_PX),
        height_px=max(round(world_px * float(np.ptp(north))) + 2 * _MARGIN_PX, 160),
        square_px=world_px * float(np.ptp(east[: len(corners)]) / extent.shape[0]),
        extent=extent,
    )


def deck(
    study: Study,
    shading: Shading,
    plan: Plan,
    view: View,
    *,
    basemap: str | None,
    only: Sequence[int] | None = None,
) -> Any:
    """Shaded squares, roads, boundary, rulers, hospitals, standby posts, vehicles and stations.

    `basemap` is a style's address, and `only` limits the stations.
    """
    spacing_px = math.inf if only else station_spacing(study, plan) * view.square_px
    layers = [
        *_squares(study.grid, shading, opacity=150 if basemap else 255),
        _lines("roads", study.main_roads, _rgba(INK, 70), 1),
        _lines("boundary", study.boundary, _rgba(GREY), 1.5),
        _rulers(study.grid, view),
        *_hospitals(study, plan, view, spacing_px),
        *([] if only else _standby_posts(study, plan, view, spacing_px)),
        *([] if only is not None else _further_kinds(study, plan, view, spacing_px)),
        *_stations(study, plan, view, only, spacing_px),
    ]
    return _deck(layers, view, basemap)


def is_crowded(study: Study, plan: Plan, view: View) -> bool:
    """Whether the stations stand too close for numbers, and are drawn as dots."""
    return station_spacing(study, plan) * view.square_px < _LEAST_NUMBERED_SPACING_PX


def clickable(chart: Any, grid: Grid, framed: int, turn: int) -> Any:
    """A `deck` with a frame round one square, whose clickable layers are new at each `turn`.

    Streamlit takes a second click on an object for letting go of it, unless its layer is new.
    """
    shades, *others, stations = chart.layers
    targets = _targets(shades)
    targets.id, stations.id = f"{SQUARES_LAYER} {turn}", f"{STATIONS_LAYER} {turn}"
    for layer in others:
        if layer.id in (HOSPITALS_LAYER, POSTS_LAYER, DOTS_LAYER, VEHICLES_LAYER):
            layer.id = f"{layer.id} {turn}"
    ring = (grid.corners[framed][[0, 1, 2, 3, 0]],)
    frame = [_lines("halo", ring, _rgba(_WHITE), 6), _lines("frame", ring, _rgba(INK), 3)]
    chart.layers = [targets, shades, others[0], *frame, *others[1:], stations]
    return chart


def preview_deck(
    grid: Grid,
    shading: Shading,
    boundary: tuple[FloatArray, ...],
    marks: Sequence[Mark],
    view: View,
    *,
    basemap: str | None,
) -> Any:
    """The same for calls that are no study yet."""
    shades = _squares(grid, shading, opacity=150 if basemap else 255)[0]
    targets = _targets(shades)
    boxes = [
        {
            "at": [mark.lon, mark.lat],
            "text": mark.text,
            "tip": f" {mark.tip}",
            "ink": _rgba(_WHITE if mark.dark else INK),
            "paper": _rgba(INK if mark.dark else _WHITE),
        }
        for mark in marks
    ]
    outline = _lines("boundary", boundary, _rgba(ACCENT), 2)
    return _deck([targets, shades, outline, _rulers(grid, view), _boxes(boxes, 12)], view, basemap)


def _targets(shades: Any) -> Any:
    """Streamlit dims a layer around its clicked object, so an unseen copy takes the clicks."""
    shades.id, shades.pickable = "shades", False
    return pydeck.Layer(
        "PolygonLayer",
        shades.data,
        id=SQUARES_LAYER,
        pickable=True,
        stroked=False,
        get_polygon="ring",
        get_fill_color=_rgba(_WHITE, 1),
    )


def _deck(layers: list[Any], view: View, basemap: str | None) -> Any:
    # Streamlit fetches a style of its own for `map_style=None`, but none for pydeck's default.
    ground = {"map_provider": "carto", "map_style": basemap} if basemap else {"map_provider": None}
    return pydeck.Deck(
        layers,
        views=[pydeck.View("MapView", controller={"scrollZoom": False, "dragRotate": False})],
        initial_view_state=pydeck.ViewState(longitude=view.lon, latitude=view.lat, zoom=view.zoom),
        tooltip={"text": "{tip}", "style": {"color": _WHITE, "borderRadius": "4px"}},
        **ground,
    )


def _squares(grid: Grid, shading: Shading, *, opacity: int) -> list[Any]:
    small = (grid.corners + 1.5 * grid.centres[:, None]) / 2.5
    squares, dots = [], []
    for square, name in enumerate(grid.names):
        colour = _rgba(GREY, 45)
        if np.isfinite(shading.values[square]):
            shade = _rgba(shading.colour(square), opacity)
            if shading.muted[square]:
                dots.append({"ring": _points(small[square]), "colour": shade})
            else:
                colour = shade
        ring, tip = _points(grid.corners[square]), f"Square {name}\n{shading.tips[square]}"
        squares.append({"square": square, "ring": ring, "colour": colour, "tip": tip})
    common = {"get_polygon": "ring", "get_fill_color": "colour"}
    return [
        pydeck.Layer(
            "PolygonLayer",
            squares,
            id=SQUARES_LAYER,
            pickable=True,
            get_line_color=_rgba(_WHITE, 60),
            get_line_width=0.6,
            line_width_units=String("pixels"),
            **common,
        ),
        pydeck.Layer("PolygonLayer", dots, id="muted", stroked=False, **common),
    ]


def _lines(name: str, lines: tuple[FloatArray, ...], colour: list[int], width_px: float) -> Any:
    return pydeck.Layer(
        "PathLayer",
        [{"path": _points(line)} for line in lines],
        id=name,
        get_path="path",
        get_color=colour,
        get_width=width_px,
        width_units=String("pixels"),
    )


def _rulers(grid: Grid, view: View) -> Any:
    first, last = view.extent.first, view.extent.last
    step = math.ceil((_RULER_STEP_PX + 7 * (last[0] >= 26)) / view.square_px)
    left, top = first - _MARGIN_PX / 2 / view.square_px
    marks = [(column_letters(at), at + 0.5, top) for at in range(first[0], last[0] + 1, step)]
    marks += [(str(at + 1), left, at + 0.5) for at in range(first[1], last[1] + 1, step)]
    places = grid.to_lonlat(np.array([mark[1:] for mark in marks]))
    # In a cropped view, the squares run on under the rulers.
    labels = [
        {
            "text": mark[0],
            "at": at,
            "ink": _rgba(INK if on_square else GREY),
            "paper": _rgba(_WHITE, 190 * on_square),
        }
        for mark, at, on_square in zip(
            marks, _points(places), (grid.locate(places) >= 0).tolist(), strict=True
        )
    ]
    return _text(
        "rulers", labels, 11, get_color="ink", background=True, get_background_color="paper"
    )


def _hospitals(study: Study, plan: Plan, view: View, spacing_px: float) -> list[Any]:
    """A disc each, set aside where the box of a station in its square would hide it."""
    discs = [
        {
            "square": int(study.grid.locate(np.array([lonlat]))[0]),
            "at": lonlat,
            "text": HOSPITAL_SIGN,
            "tip": f"Hospital\n{name}",
        }
        for name, *lonlat in placed_hospitals(study)
    ]
    if not discs:
        return []
    stations = study.sites.square[np.union1d(plan.stations, study.today.stations)]
    aside = _aside_px(spacing_px)
    for disc in discs:
        disc["aside"] = [aside, -aside] if disc["square"] in stations else [0, 0]
    size_px = round(min(max(0.4 * view.square_px, 8), 11))
    return [_discs(HOSPITALS_LAYER, discs, size_px, ink=_WHITE, paper=HOSPITAL_COLOUR)]


def _standby_posts(study: Study, plan: Plan, view: View, spacing_px: float) -> list[Any]:
    """A disc each, set aside where a station's box or a hospital's disc would hide it."""
    sites, posts = study.sites, standby_posts(as_followed(study, plan))
    taken = {*sites.square[np.union1d(plan.stations, study.today.stations)]}
    taken |= {*(study.hospitals.square if study.hospitals else ())}
    discs = [
        {
            "square": int(sites.square[site]),
            "site": site,
            "at": sites.lonlat[site].round(5).tolist(),
            "aside": [-_aside_px(spacing_px)] * 2 if sites.square[site] in taken else [0, 0],
            "text": STANDBY_SIGN,
            "tip": f"Standby post {study.site_label(site)}",
        }
        for site in posts
    ]
    size_px = round(min(max(0.4 * view.square_px, 9), 11))
    return [_discs(POSTS_LAYER, discs, size_px, ink=INK, paper=STANDBY_COLOUR)] if discs else []


def _further_kinds(study: Study, plan: Plan, view: View, spacing_px: float) -> list[Any]:
    """A tag each, to the right of any box. Where tags would crowd, only changes have a text."""
    sites, tags = study.sites, vehicle_tags(study, plan)
    boxed, crowded = plan.ambulances + study.today.ambulances > 0, is_crowded(study, plan, view)
    few = sum(tag.changed for tag in tags.values()) <= MOST_CHANGES_NUMBERED
    size_px = _type_px(view, spacing_px)
    aside = 3 if crowded else 0.3 * size_px + _padding(size_px)[0] + 2
    labels = []
    for site, tag in tags.items():
        written = not crowded or (tag.changed and few)
        labels.append(
            {
                "square": int(sites.square[site]),
                "site": site,
                "at": sites.lonlat[site].round(5).tolist(),
                "text": tag.text if written else "\N{NO-BREAK SPACE}",
                "size": max(size_px - 3, _LEAST_TYPE_PX) if written else 4,
                "aside": [(aside + 4 + 5 * (crowded and written)) * bool(boxed[site]), 0],
                "anchor": "start" if boxed[site] else "middle",
                "rim": 1.8 if tag.changed else 0.5,
                "tip": "\n".join([f"Station {study.site_label(site)}", *tag.lines]),
            }
        )
    if not labels:
        return []
    layer = _text(
        VEHICLES_LAYER,
        labels,
        max(size_px - 3, _LEAST_TYPE_PX),
        pickable=True,
        get_color=_rgba(INK),
        get_pixel_offset="aside",
        get_text_anchor="anchor",
        background=True,
        background_padding=[1, 1]
        if crowded and not any(t.changed for t in tags.values())
        else [4, 2],
        background_border_radius=4,
        get_background_color=_rgba(VEHICLE_COLOUR),
        get_border_color=_rgba(INK),
        get_border_width="rim",
        get_size="size",
    )
    return [layer]


def _aside_px(spacing_px: float) -> int:
    return round(min(max(0.3 * spacing_px, 7), 12))


def _discs(name: str, discs: list[dict[str, Any]], size_px: int, *, ink: str, paper: str) -> Any:
    return _text(
        name,
        discs,
        size_px,
        pickable=True,
        get_color=_rgba(ink),
        get_pixel_offset="aside",
        background=True,
        background_padding=_padding(size_px + 2),
        background_border_radius=8,
        get_background_color=_rgba(paper),
        get_border_color=_rgba(ink),
        get_border_width=1,
    )


def _stations(
    study: Study, plan: Plan, view: View, only: Sequence[int] | None, spacing_px: float
) -> list[Any]:
    """Boxes sized by the stations' spacing. Where numbers would crowd, only changes have one."""
    size_px = _type_px(view, spacing_px)
    numbered = bool(only) or not is_crowded(study, plan, view)
    changed = changed_stations(plan, study.today)
    # A plan that changes most stations would be as crowded as before.
    changed &= bool(study.today.fleet) and changed.sum() <= MOST_CHANGES_NUMBERED
    if not numbered and changed.any():
        size_px = _CHANGED_TYPE_PX
    boxes: list[dict[str, Any]] = []
    dots: list[dict[str, Any]] = []
    codes, tags = [], vehicle_tags(study, plan)
    table, most = plan_table(study, plan), "up to " if study.today.shifts else ""
    table = table if only is None else table[table.index.isin(only)]
    name_changes = view.height_px > _SMALL_MAP_PX and (table["change"] != "kept").sum() <= 6
    for site, row in zip(table.index.tolist(), table.to_dict("records"), strict=True):
        change = row["change"] if study.today.fleet else "kept"
        closed, at = change == "closed", [row["lon"], row["lat"]]
        count = "Closed" if closed and site not in tags else counted(row["ambulances"], "ambulance")
        count += " on duty at most" if plan.shifts and not closed else ""
        before = study.today.ambulances[site]
        was = (
            f" ({most}{before} today)" if study.today.fleet and before != row["ambulances"] else ""
        )
        others = "".join(f"\n{line}" for line in tags[site].lines) if site in tags else ""
        (boxes if numbered or changed[site] else dots).append(
            {
                "square": int(study.sites.square[site]),
                "site": site,
                "at": at,
                "text": "×" if closed else str(row["ambulances"]),
                "ink": _rgba(_WHITE if closed else INK),
                "paper": _rgba(INK if closed else _WHITE),
                "new": change == "new",
                "tip": f"Station {study.site_label(site)}\n{count}{was}{others}",
            }
        )
        roomy = view.square_px >= 22 and spacing_px >= _LEAST_CODED_SPACING_PX
        if roomy or only or (change != "kept" and name_changes):
            # The spaces keep deck.gl from reading a code such as @@#x as an instruction.
            codes.append({"at": at, "text": f" {row['station'].removeprefix('square ')[:14]} "})
    return [
        *([_dots(dots, spacing_px)] if dots else []),
        _text(
            "codes",
            codes,
            10,
            get_color=_rgba(INK),
            get_pixel_offset=[0, size_px + 6],
            background=True,
            get_background_color=_rgba(_WHITE, 190),
        ),
        _text(
            "frames",
            [box for box in boxes if box["new"]],
            size_px,
            background=True,
            background_padding=[each + 2.5 for each in _padding(size_px)],
            get_background_color=_rgba(INK),
        ),
        _boxes(sorted(boxes, key=lambda box: box["text"] != "×"), size_px),
    ]


def _type_px(view: View, spacing_px: float) -> int:
    by_squares = min(max(0.55 * view.square_px, _CHANGED_TYPE_PX), _MOST_TYPE_PX)
    return round(max(min(by_squares, _TYPE_PER_SPACING * spacing_px), _LEAST_TYPE_PX))


def _padding(size_px: int) -> list[float]:
    return [4, 2] if size_px > _CHANGED_TYPE_PX else [3, 1]


def _dots(dots: list[dict[str, Any]], spacing_px: float) -> Any:
    """Stations without their numbers. A new one has a thick rim, and a closed one is dark."""
    return pydeck.Layer(
        "ScatterplotLayer",
        [dot | {"rim": 2.5 if dot["new"] else 1} for dot in dots],
        id=DOTS_LAYER,
        pickable=True,
        stroked=True,
        get_position="at",
        get_radius=round(min(max(0.17 * spacing_px, 2.5), 4), 1),
        radius_units=String("pixels"),
        get_fill_color="paper",
        get_line_color="ink",
        get_line_width="rim",
        line_width_units=String("pixels"),
    )


def _boxes(boxes: list[dict[str, Any]], size_px: int) -> Any:
    return _text(
        STATIONS_LAYER,
        boxes,
        size_px,
        pickable=True,
        get_color="ink",
        background=True,
        background_padding=_padding(size_px),
        get_background_color="paper",
        get_border_color="ink",
        get_border_width=1,
    )


def _text(name: str, labels: list[dict[str, Any]], size_px: int, **style: object) -> Any:
    return pydeck.Layer(
        "TextLayer",
        labels,
        id=name,
        get_position="at",
        get_text="text",
        character_set=String("auto"),
        font_family=String("Arial, Helvetica, sans-serif"),
        font_weight=600,
        font_settings={"fontSize": 2 * size_px},
        **{"get_size": size_px} | style,
    )


def _points(lonlat: FloatArray) -> list[list[float]]:
    points: list[list[float]] = lonlat.round(5).tolist()
    return points


def _rgba(colour: str, opacity: int = 255) -> list[int]:
    return [*bytes.fromhex(colour[1:]), opacity]
