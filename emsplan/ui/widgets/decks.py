"""A study area as a pydeck map that needs no network."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pydeck
from pydeck.types import String

from emsplan._util.arrays import FloatArray
from emsplan._util.wording import shortened
from emsplan.model import Grid, Study
from emsplan.model.plan import Plan
from emsplan.present.maps.map_extent import (
    station_spacing,
)
from emsplan.present.maps.map_labels import Place
from emsplan.present.maps.shading import ACCENT, GREY, INK, Shading
from emsplan.ui.widgets.camera import MARGIN_PX, View
from emsplan.ui.widgets.markers import (
    DOTS_LAYER,
    HOSPITALS_LAYER,
    POSTS_LAYER,
    STATIONS_LAYER,
    VEHICLES_LAYER,
    WHITE,
    box_layer,
    hospital_markers,
    points,
    post_markers,
    rgba,
    station_markers,
    text_layer,
    vehicle_markers,
)

SQUARES_LAYER = "squares"
"""Like the markers' layers, it can be clicked, and each object holds its `square`."""


_LABEL_REACH_PX = 5
_RULER_STEP_PX = 19
_NOTE_PX, _NAME_REACH_PX, _LONGEST_LABEL = 21, (80, 35), 32


@dataclass(frozen=True)
class Mark:
    """A small box with a sign or a number in it."""

    lon: float
    lat: float
    text: str
    tip: str
    dark: bool = False


def deck(
    study: Study,
    shading: Shading,
    plan: Plan,
    view: View,
    *,
    basemap: str | None,
    only: Sequence[int] | None = None,
    places: Sequence[Place] = (),
    notes: Mapping[int, str] | None = None,
) -> Any:
    """Shaded squares, roads, boundary, rulers, hospitals, standby posts, vehicles and stations.

    `basemap` is a style's address, and `only` limits the stations. Developments are drawn as
    `places`, and `notes` stand above their sites.
    """
    spacing_px = math.inf if only else station_spacing(study, plan) * view.square_px
    layers = [
        *_squares(study.grid, shading, opacity=150 if basemap else 255),
        _lines("roads", study.main_roads, rgba(INK, 70), 1),
        _lines("boundary", study.boundary, rgba(GREY), 1.5),
        _rulers(study.grid, view),
        *_annotations(study, view, places, notes or {}),
        *hospital_markers(study, plan, view, spacing_px),
        *([] if only is not None else vehicle_markers(study, plan, view, spacing_px)),
        *([] if only is not None else post_markers(study, plan, view, spacing_px)),
        *station_markers(study, plan, view, only, spacing_px),
    ]
    return _deck(layers, view, basemap)


def clickable(chart: Any, grid: Grid, framed: int | None, turn: int) -> Any:
    """A `deck` with a frame round any `framed` square, and new clickable layers at each `turn`.

    Streamlit takes a second click on an object for letting go of it, unless its layer is new.
    """
    shades, *others, stations = chart.layers
    targets = _targets(shades)
    targets.id, stations.id = f"{SQUARES_LAYER} {turn}", f"{STATIONS_LAYER} {turn}"
    for layer in others:
        if layer.id in (HOSPITALS_LAYER, POSTS_LAYER, DOTS_LAYER, VEHICLES_LAYER):
            layer.id = f"{layer.id} {turn}"
    ring = () if framed is None else (grid.corners[framed][[0, 1, 2, 3, 0]],)
    frame = [_lines("halo", ring, rgba(WHITE), 6), _lines("frame", ring, rgba(INK), 3)]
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
            "ink": rgba(WHITE if mark.dark else INK),
            "paper": rgba(INK if mark.dark else WHITE),
        }
        for mark in marks
    ]
    outline = _lines("boundary", boundary, rgba(ACCENT), 2)
    return _deck(
        [targets, shades, outline, _rulers(grid, view), box_layer(boxes, 12)], view, basemap
    )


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
        get_fill_color=rgba(WHITE, 1),
    )


def _deck(layers: list[Any], view: View, basemap: str | None) -> Any:
    # Streamlit fetches a style of its own for `map_style=None`, but none for pydeck's default.
    ground = {"map_provider": "carto", "map_style": basemap} if basemap else {"map_provider": None}
    return pydeck.Deck(
        layers,
        views=[pydeck.View("MapView", controller={"scrollZoom": False, "dragRotate": False})],
        initial_view_state=pydeck.ViewState(longitude=view.lon, latitude=view.lat, zoom=view.zoom),
        tooltip={"text": "{tip}", "style": {"color": WHITE, "borderRadius": "4px"}},
        **ground,
    )


def _squares(grid: Grid, shading: Shading, *, opacity: int) -> list[Any]:
    small = (grid.corners + 1.5 * grid.centres[:, None]) / 2.5
    squares, dots = [], []
    for square, name in enumerate(grid.names):
        colour = rgba(GREY, 45)
        if np.isfinite(shading.values[square]):
            shade = rgba(shading.colour(square), opacity)
            if shading.muted[square]:
                dots.append({"ring": points(small[square]), "colour": shade})
            else:
                colour = shade
        ring, tip = points(grid.corners[square]), f"Square {name}\n{shading.tips[square]}"
        squares.append({"square": square, "ring": ring, "colour": colour, "tip": tip})
    common = {"get_polygon": "ring", "get_fill_color": "colour"}
    return [
        pydeck.Layer(
            "PolygonLayer",
            squares,
            id=SQUARES_LAYER,
            pickable=True,
            get_line_color=rgba(WHITE, 60),
            get_line_width=0.6,
            line_width_units=String("pixels"),
            **common,
        ),
        pydeck.Layer("PolygonLayer", dots, id="muted", stroked=False, **common),
    ]


def _lines(name: str, lines: tuple[FloatArray, ...], colour: list[int], width_px: float) -> Any:
    return pydeck.Layer(
        "PathLayer",
        [{"path": points(line)} for line in lines],
        id=name,
        get_path="path",
        get_color=colour,
        get_width=width_px,
        width_units=String("pixels"),
    )


def _annotations(
    study: Study, view: View, places: Sequence[Place], notes: Mapping[int, str]
) -> list[Any]:
    """Each note above its site, and a ring for each place with its name where no note is."""
    if not (places or notes):
        return []
    grid, turn = study.grid, np.linspace(0, math.tau, 49)
    circle = np.column_stack([np.cos(turn), np.sin(turn)])
    labels = [
        {"text": text, "at": points(study.sites.lonlat[[site]])[0], "aside": [0, -_NOTE_PX]}
        for site, text in notes.items()
    ]
    rings, noted = [], grid.to_position(study.sites.lonlat[list(notes)])
    for place in places:
        squares = max(1000 * place.radius_km / grid.size_m, 0.5)
        rings.append(grid.to_lonlat((centre := grid.to_position(place.lonlat)) + squares * circle))
        below = max(squares * view.square_px + 11, 2 * _NOTE_PX)
        apart = np.abs((noted - centre) * view.square_px - [0, below + _NOTE_PX / 2])
        below *= -1 if (apart < _NAME_REACH_PX).all(axis=1).any() else 1
        name = shortened(place.name, _LONGEST_LABEL)
        labels.append({"text": name, "at": place.lonlat.tolist(), "aside": [0, below]})
    return [
        _lines("halos of developments", tuple(rings), rgba(WHITE), 5),
        _lines("developments", tuple(rings), rgba(INK), 2),
        text_layer(
            "notes",
            labels,
            12,
            get_color=rgba(INK),
            get_pixel_offset="aside",
            background=True,
            background_padding=[3, 1],
            get_background_color=rgba(WHITE, 230),
        ),
    ]


def _rulers(grid: Grid, view: View) -> Any:
    first, last = view.extent.first, view.extent.last
    step = math.ceil((_RULER_STEP_PX + 7 * (last[0] >= 26)) / view.square_px)
    left, top = first - MARGIN_PX / 2 / view.square_px
    marks = [(grid.column_label(at), at + 0.5, top) for at in range(first[0], last[0] + 1, step)]
    marks += [(grid.row_label(at), left, at + 0.5) for at in range(first[1], last[1] + 1, step)]
    positions = np.array([mark[1:] for mark in marks])
    places = grid.to_lonlat(positions)
    # In a cropped view, the squares run on under the rulers, or under a corner of a label.
    corners = _LABEL_REACH_PX / view.square_px * np.array([(-1, -1), (-1, 1), (1, -1), (1, 1)])
    covers = np.any([grid.locate(grid.to_lonlat(positions + each)) >= 0 for each in corners], 0)
    labels = [
        {
            "text": mark[0],
            "at": at,
            "ink": rgba(INK if on_square else GREY),
            "paper": rgba(WHITE, 190 * on_square),
        }
        for mark, at, on_square in zip(marks, points(places), covers.tolist(), strict=True)
    ]
    return text_layer(
        "rulers", labels, 11, get_color="ink", background=True, get_background_color="paper"
    )
