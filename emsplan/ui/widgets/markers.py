"""The markers on a map: stations, further vehicles, standby posts and hospitals.

Each scales with `spacing_px`, the usual distance between stations on the screen.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pydeck
from pydeck.types import String

from emsplan._util.arrays import FloatArray
from emsplan._util.wording import counted, upper_first
from emsplan.model import Study
from emsplan.model.plan import Plan
from emsplan.present.maps.hospital_marks import HOSPITAL_COLOUR, HOSPITAL_SIGN, placed_hospitals
from emsplan.present.maps.map_extent import (
    MOST_CHANGES_NUMBERED,
    changed_stations,
    station_spacing,
)
from emsplan.present.maps.post_marks import POST_SIGN, posts_of
from emsplan.present.maps.shading import INK
from emsplan.present.maps.vehicle_marks import VEHICLE_COLOUR, vehicle_tags
from emsplan.present.words.move_up_text import base_of
from emsplan.score.changes import plan_table
from emsplan.ui.widgets.camera import View

STATIONS_LAYER, DOTS_LAYER, VEHICLES_LAYER = "stations", "stations as dots", "further kinds"
HOSPITALS_LAYER, POSTS_LAYER = "hospitals", "standby posts"
"""These layers can be clicked. Each of their objects holds its `square`, or -1."""


_SMALL_MAP_PX = 280
_LEAST_TYPE_PX, _CHANGED_TYPE_PX, _MOST_TYPE_PX = 9, 11, 15
_TYPE_PER_SPACING = 0.33
_LEAST_NUMBERED_SPACING_PX, _LEAST_CODED_SPACING_PX = 24, 40
WHITE = "#ffffff"


def is_crowded(study: Study, plan: Plan, view: View, *, tags: bool = False) -> bool:
    """Whether the stations stand too close for numbers, and are drawn as dots."""
    return station_spacing(study, plan, tags=tags) * view.square_px < _LEAST_NUMBERED_SPACING_PX


def hospital_markers(study: Study, plan: Plan, view: View, spacing_px: float) -> list[Any]:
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
    return [_discs(HOSPITALS_LAYER, discs, size_px, ink=WHITE, paper=HOSPITAL_COLOUR)]


def post_markers(study: Study, plan: Plan, view: View, spacing_px: float) -> list[Any]:
    """A disc each, set aside where a station's box or a hospital's disc would hide it."""
    sites, posts = study.sites, posts_of(study, plan)
    taken = {*sites.square[np.union1d(plan.stations, study.today.stations)]}
    taken |= {*(study.hospitals.square if study.hospitals else ())}
    discs = [
        {
            "square": int(sites.square[site]),
            "site": site,
            "at": sites.lonlat[site].round(5).tolist(),
            "aside": [-_aside_px(spacing_px)] * 2 if sites.square[site] in taken else [0, 0],
            "text": POST_SIGN,
            "tip": f"{upper_first(posts.noun)} {study.site_label(site)}",
        }
        for site in posts.sites
    ]
    size_px = round(min(max(0.4 * view.square_px, 9), 11))
    return [_discs(POSTS_LAYER, discs, size_px, ink=INK, paper=posts.colour)] if discs else []


def vehicle_markers(study: Study, plan: Plan, view: View, spacing_px: float) -> list[Any]:
    """A tag each, to the right of any box. Where tags would crowd, only changes have a text."""
    sites, tags = study.sites, vehicle_tags(study, plan)
    boxed = plan.ambulances + study.today.ambulances > 0
    crowded = is_crowded(study, plan, view, tags=True)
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
    layer = text_layer(
        VEHICLES_LAYER,
        labels,
        max(size_px - 3, _LEAST_TYPE_PX),
        pickable=True,
        get_color=rgba(INK),
        get_pixel_offset="aside",
        get_text_anchor="anchor",
        background=True,
        background_padding=[3 if study.timing.posting else 1, 1]
        if crowded and not any(t.changed for t in tags.values())
        else [4, 2],
        background_border_radius=4,
        get_background_color=rgba(VEHICLE_COLOUR),
        get_border_color=rgba(INK),
        get_border_width="rim",
        get_size="size",
    )
    return [layer]


def _aside_px(spacing_px: float) -> int:
    return round(min(max(0.3 * spacing_px, 7), 12))


def _discs(name: str, discs: list[dict[str, Any]], size_px: int, *, ink: str, paper: str) -> Any:
    return text_layer(
        name,
        discs,
        size_px,
        pickable=True,
        get_color=rgba(ink),
        get_pixel_offset="aside",
        background=True,
        background_padding=_padding(size_px + 2),
        background_border_radius=8,
        get_background_color=rgba(paper),
        get_border_color=rgba(ink),
        get_border_width=1,
    )


def station_markers(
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
    codes, tags, base = [], vehicle_tags(study, plan), upper_first(base_of(study))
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
                "ink": rgba(WHITE if closed else INK),
                "paper": rgba(INK if closed else WHITE),
                "new": change == "new",
                "tip": f"{base} {study.site_label(site)}\n{count}{was}{others}",
            }
        )
        roomy = view.square_px >= 22 and spacing_px >= _LEAST_CODED_SPACING_PX
        if roomy or only or (change != "kept" and name_changes):
            # The spaces keep deck.gl from reading a code such as @@#x as an instruction.
            codes.append({"at": at, "text": f" {row['station'].removeprefix('square ')[:14]} "})
    return [
        *([_dots(dots, spacing_px)] if dots else []),
        text_layer(
            "codes",
            codes,
            10,
            get_color=rgba(INK),
            get_pixel_offset=[0, size_px + 6],
            background=True,
            get_background_color=rgba(WHITE, 190),
        ),
        text_layer(
            "frames",
            [box for box in boxes if box["new"]],
            size_px,
            background=True,
            background_padding=[each + 2.5 for each in _padding(size_px)],
            get_background_color=rgba(INK),
        ),
        box_layer(sorted(boxes, key=lambda box: box["text"] != "×"), size_px),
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


def box_layer(boxes: list[dict[str, Any]], size_px: int) -> Any:
    """Texts in framed boxes, as for stations."""
    return text_layer(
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


def text_layer(name: str, labels: list[dict[str, Any]], size_px: int, **style: object) -> Any:
    """Labels of a fixed size on the screen."""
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


def points(lonlat: FloatArray) -> list[list[float]]:
    """Positions for deck.gl, to about a metre."""
    rounded: list[list[float]] = lonlat.round(5).tolist()
    return rounded


def rgba(colour: str, opacity: int = 255) -> list[int]:
    """A colour such as "#1f6feb" for deck.gl."""
    return [*bytes.fromhex(colour[1:]), opacity]
