"""Maps and their legends on a page."""

import os

import streamlit as st

from emsplan.plan import Plan
from emsplan.study import Study
from emsplan.ui.decks import deck, fitted_view
from emsplan.ui.room import column_px
from emsplan.ui.shading import Shading, legend_html
from emsplan.ui.state import is_on, switch

_STREET_STYLE = "https://basemaps.cartocdn.com/gl/positron-gl-style/style.json"
_MOST_HEIGHT_PX = 560


def basemap_switch() -> None:
    """Let the user turn on the only thing that needs the network."""
    switch(
        "Street map",
        "streets",
        help="Loads a street map from the internet. Its provider learns which area you look at, "
        "and nothing about your calls.",
    )


def show_map(study: Study, shading: Shading, plan: Plan, *, name: str, share: float) -> None:
    """Draw a map in a column that takes `share` of the page. `name` is unique on the page."""
    view = fitted_view(
        study.grid, study.boundary, width_px=column_px(share), most_height_px=_MOST_HEIGHT_PX
    )
    style = os.environ.get("EMSPLAN_BASEMAP") or _STREET_STYLE
    chart = deck(study, shading, plan, view, basemap=style if is_on("streets") else None)
    # A map that is drawn already would be stretched to a new size, so it gets a new container.
    with st.container(key=f"{name} {column_px(share)}x{view.height_px}"):
        st.pydeck_chart(chart, height=view.height_px, alt=name)


def show_legend(study: Study, shading: Shading, *plans: Plan) -> None:
    """Explain the scale, and the marks on the maps of `plans`."""
    today = set(study.today.stations)
    changes = bool(today) and any(set(plan.stations) != today for plan in plans)
    st.html(legend_html(shading, stations=any(plan.fleet for plan in plans), changes=changes))
