"""Maps and their legends on a page."""

import os
from collections.abc import Callable, Mapping, Sequence

import numpy as np
import streamlit as st

from emsplan._util.arrays import BoolArray, FloatArray, IntArray
from emsplan._util.wording import counted
from emsplan.model import Grid, Study
from emsplan.model.plan import Plan, all_stations
from emsplan.present.maps.hospital_marks import placed_hospitals
from emsplan.present.maps.map_extent import Extent, extent_of
from emsplan.present.maps.map_labels import Place
from emsplan.present.maps.post_marks import posts_of
from emsplan.present.maps.shading import Shading, legend_html
from emsplan.present.maps.vehicle_marks import vehicle_keys
from emsplan.present.words.move_up_text import base_of
from emsplan.ui.widgets.camera import View, fitted_view
from emsplan.ui.widgets.decks import SQUARES_LAYER, Mark, clickable, deck, preview_deck
from emsplan.ui.widgets.markers import is_crowded
from emsplan.ui.widgets.state import is_on, switch
from emsplan.ui.widgets.viewport import column_px

_STREET_STYLE = "https://basemaps.cartocdn.com/gl/positron-gl-style/style.json"
_MOST_HEIGHT_PX = 560
_MARGIN_SQUARES = 3
_LAST_VIEW = "view of the last map"


def map_switches() -> None:
    """Let the user turn on the only thing that needs the network, and see every square."""
    switch(
        "Street map",
        "streets",
        help="Loads a street map from the internet. Its provider learns which area you look at, "
        "and nothing about your calls.",
    )
    switch(
        "Whole area",
        "whole",
        help="Maps open on 99 % of the calls and on all that a plan changes. This shows the rest.",
    )


def show_map(
    study: Study,
    shading: Shading,
    plan: Plan,
    *,
    name: str,
    share: float,
    only: Sequence[int] | None = None,
    beside: Sequence[Plan | Shading] = (),
    places: Sequence[Place] = (),
    notes: Mapping[int, str] | None = None,
) -> None:
    """Draw a map in a column that takes `share` of the page. `name` is unique on the page.

    With `only`, it names these stations, leaves out the others, and closes in on what is shaded.
    Maps side by side share one view if each is told what is `beside` it. Developments are
    drawn as `places`, and `notes` stand above their sites.
    """
    if only:
        extent = _around(study.grid, np.isfinite(shading.values), study.sites.square[list(only)])
    else:
        extent = extent_of(study, shading, plan, *beside, sites=_sites_at(study, places))
    view = _view(study, extent, share)
    st.session_state[_LAST_VIEW] = None if only else view
    chart = deck(
        study, shading, plan, view, basemap=_basemap(), only=only, places=places, notes=notes
    )
    # A map that is drawn already would be stretched to a new size, so it gets a new container.
    with st.container(
        key=f"{name} {column_px(share)}x{view.height_px} {view.lon:.3f} {view.lat:.3f}"
    ):
        st.pydeck_chart(chart, height=view.height_px, alt=name)


def _sites_at(study: Study, places: Sequence[Place]) -> list[int]:
    squares = (study.grid.locate(each.lonlat[None])[0] for each in places)
    return [study.sites.in_square(square) for square in squares if square >= 0]


def _view(study: Study, extent: Extent | None, share: float) -> View:
    return fitted_view(
        study.grid,
        study.boundary,
        width_px=column_px(share),
        most_height_px=_MOST_HEIGHT_PX,
        extent=None if is_on("whole") else extent,
    )


def _around(grid: Grid, shaded: BoolArray, stations: IntArray) -> Extent:
    """The part of the grid that holds these squares, with a margin."""
    tight = Extent.around(np.vstack([grid.cells[shaded], grid.cells[stations]]))
    wide = Extent(tight.first - _MARGIN_SQUARES, tight.last + _MARGIN_SQUARES)
    return Extent.around(grid.cells[wide.holds(grid.cells)])


def show_clickable_map(
    study: Study,
    shading: Shading,
    plan: Plan,
    *,
    name: str,
    share: float,
    framed: int | None,
    on_click: Callable[[int, int | None], None],
    places: Sequence[Place] = (),
    whole: bool = False,
) -> None:
    """`on_click` gets the square, and the site if the click was on a station's box."""
    sites = [] if framed is None else [study.sites.in_square(framed)]
    extent = None if whole else extent_of(study, shading, plan, sites=sites)
    view = st.session_state[_LAST_VIEW] = _view(study, extent, share)
    key = f"{name} {column_px(share)}x{view.height_px} {view.lon:.3f} {view.lat:.3f}"
    turn = st.session_state.setdefault(f"clicks on {name}", 0)

    def clicked() -> None:
        for objects in st.session_state[key]["selection"]["objects"].values():
            for each in objects:
                st.session_state[f"clicks on {name}"] += 1
                if each["square"] >= 0:  # a hospital may lie outside the squares
                    on_click(each["square"], each.get("site"))

    chart = deck(study, shading, plan, view, basemap=_basemap(), places=places)
    chart = clickable(chart, study.grid, framed, turn)
    with st.container(key=f"around {key}"):
        st.pydeck_chart(chart, height=view.height_px, alt=name, key=key, on_select=clicked)


def show_preview(
    grid: Grid,
    shading: Shading,
    *,
    name: str,
    share: float,
    most_height_px: int = _MOST_HEIGHT_PX,
    boundary: tuple[FloatArray, ...] = (),
    marks: Sequence[Mark] = (),
    key: str = "",
    on_click: Callable[[int], None] | None = None,
) -> None:
    """A map of calls that are no study yet. `on_click` gets the square, and needs a `key`."""
    view = fitted_view(grid, width_px=column_px(share), most_height_px=most_height_px)
    chart = preview_deck(grid, shading, boundary, marks, view, basemap=_basemap())
    key = f"{key or name} {column_px(share)}x{view.height_px} {view.lon:.3f} {view.lat:.3f}"

    def clicked() -> None:
        for square in st.session_state[key]["selection"]["indices"].get(SQUARES_LAYER, []):
            if on_click and square < len(grid):
                on_click(square)

    with st.container(key=f"around {key}"):
        st.pydeck_chart(
            chart,
            height=view.height_px,
            alt=name,
            key=key,
            on_select=clicked if on_click else "ignore",
        )


def _basemap() -> str | None:
    return (os.environ.get("EMSPLAN_BASEMAP") or _STREET_STYLE) if is_on("streets") else None


def show_legend(study: Study, shading: Shading, *plans: Plan) -> None:
    """Explain the scale, and the marks on the maps of `plans` that were just drawn."""
    today = set(study.today.stations)
    changes = bool(today) and any(set(plan.stations) != today for plan in plans)
    stations, hospitals = any(plan.fleet for plan in plans), bool(placed_hospitals(study))
    view: View | None = st.session_state.pop(_LAST_VIEW, None)
    dots = view is not None and any(is_crowded(study, plan, view) for plan in plans)
    st.html(
        legend_html(
            shading,
            stations=stations,
            changes=changes,
            hospitals=hospitals,
            posts=[posts_of(study, plan) for plan in plans],
            base=base_of(study),
            dots=dots,
            vehicles=vehicle_keys(study, *plans) if view else None,
        )
    )
    if view and plans:
        cells = study.grid.cells[study.sites.square[all_stations(plans[-1])]]
        if beyond := int((~view.extent.holds(cells)).sum()):
            st.caption(
                f"Beyond the edge: {counted(beyond, 'station')}. Drag, or turn on Whole area."
            )
    if (
        view
        and not dots
        and any(p.vehicles and is_crowded(study, p, view, tags=True) for p in plans)
    ):
        st.caption("A small green mark is a station of another vehicle type.")
    if any(plan.shifts for plan in plans):
        st.caption(
            f"With shifts, a {base_of(study)}'s box holds the most ambulances on duty at once."
        )
    elif view and any(each.shifts for plan in plans for each in plan.vehicles.values()):
        st.caption("With shifts, a green tag holds the most vehicles on duty at once.")
