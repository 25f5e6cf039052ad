"""Growth and developments: making a demand scenario, with a map on which to place them."""

from dataclasses import replace

import streamlit as st

from emsplan.errors import EmsplanError
from emsplan.model import Study
from emsplan.model.demand import (
    ASSUMED_RATES,
    MOST_CALLS_A_YEAR,
    MOST_GROWTH_A_YEAR,
    DemandScenario,
    DemandSource,
    development_calls,
)
from emsplan.present.maps.shading import demand_shading
from emsplan.present.sections.phased_places import development_places
from emsplan.present.units import units_of
from emsplan.present.words import outlook_text as text
from emsplan.present.words.growth_text import (
    assumed_rate_in_words,
    paces_in_words,
    scenario_in_words,
    trend_in_words,
)
from emsplan.score.future_demand import MOST_YEARS, base_year, calls_a_year
from emsplan.ui.pages.outlook import scenario_keeping
from emsplan.ui.pages.outlook.outlook_controls import last_year_picker
from emsplan.ui.pages.outlook.scenario_keeping import Editing
from emsplan.ui.server.library import OpenStudy
from emsplan.ui.widgets import pickers
from emsplan.ui.widgets.assessment_view import MAP_SHARE, map_columns
from emsplan.ui.widgets.demand_choice import demand_picker, trend_of, with_calls_of
from emsplan.ui.widgets.maps import show_clickable_map, show_legend
from emsplan.ui.widgets.markdown import plain
from emsplan.ui.widgets.state import all_choices, kept

MAP = "Map for placing a development"

_SQUARE, _NO_SQUARE = "develop", -1
_MOST_PERCENT, _MOST_LISTED, _MOST_RADIUS_KM = 100 * MOST_GROWTH_A_YEAR, 30, 20.0
_USUAL_COUNTS, _USUAL_YEARS_AHEAD = {"home": 2000, "care-home bed": 120}, 4
_KNOWN = "call"


def show_growth(opened: OpenStudy) -> None:
    """What the scenario comes to, its map, and the controls that change it."""
    study = opened.study
    with pickers.toolbar():
        editing = Editing(opened, *demand_picker(study, width=262))
        until = last_year_picker(study)
        st.space("stretch")
        scenario_keeping.offer_keeping(editing)
    scenario_keeping.show_news(editing)
    with st.container():
        ahead = _show_total(study, editing.scenario, until)
    left, right = map_columns()
    with right:
        _growth_inputs(editing)
        square = _development_inputs(editing)
        _list_sources(editing)
    with left:
        year = ahead.forecast.year if ahead.forecast else base_year(study)
        st.subheader(f"Where the calls are in {year}", anchor=False)
        shading = demand_shading(ahead)
        show_clickable_map(
            study,
            shading,
            study.today,
            name=MAP,
            share=MAP_SHARE,
            framed=square,
            on_click=lambda at, _: st.query_params.update({_SQUARE: str(at)}),
            places=development_places(editing.scenario),
            whole=True,
        )
        show_legend(study, shading, study.today)
        st.caption(
            plain(f"The map counts only {units_of(study).calls}.")
            * (not study.calls.scored.all())
            + " A ring is a development. To place one beyond these squares, build the study again "
            "on Your data, with a candidate site there."
        )


def _show_total(study: Study, scenario: DemandScenario, until: int) -> Study:
    """Returns the study in the last year, or as it is if the scenario cannot be used."""
    try:
        ahead = with_calls_of(study, scenario, until)
    except EmsplanError as refusal:
        st.warning(plain(refusal.text_for("page")), title="This scenario cannot be used")
        return study
    calls = {base_year(study): calls_a_year(study), until: calls_a_year(ahead)}
    st.header(plain(text.growth_in_words(calls).removesuffix(".")), anchor=False)
    st.page_link(
        "pages/outlook.py",
        label="See what that does to the service",
        icon=":material/arrow_forward:",
        query_params={k: v for k, v in all_choices().items() if k not in ("outlook", _SQUARE)},
    )
    return ahead


def _growth_inputs(editing: Editing) -> None:
    study, scenario = editing.opened.study, editing.scenario
    st.subheader("Growth", anchor=False)
    with st.container(horizontal=True, vertical_alignment="bottom", gap="xsmall"):
        _rate_input(editing, "Everywhere, % a year")
        if (trend := trend_of(study)) and scenario.with_trend(trend) != scenario:
            st.button("Use the trend", on_click=editing.change, args=(scenario.with_trend(trend),))
    st.caption(plain(trend_in_words(trend)))
    if study.districts:
        with st.container(horizontal=True, vertical_alignment="bottom", gap="xsmall"):
            names = sorted(study.districts.names[:-1], key=str.casefold)
            district = st.selectbox("District", names, key="growing district", width=180)
            _rate_input(editing, "On top of that, % a year", district)


def _rate_input(editing: Editing, label: str, district: str = "") -> None:
    """Each state of the scenario has a widget of its own, which writes only when it is changed."""
    percent = round(100 * editing.scenario.growth_in(district), 4)
    percent = min(max(percent, -_MOST_PERCENT), _MOST_PERCENT)
    key = f"growth in {district} {editing.mark}"

    def write() -> None:
        if (typed := st.session_state.get(key, percent)) != percent:
            editing.change(editing.scenario.with_growth(round(typed / 100, 6), district))

    bounds = -_MOST_PERCENT, _MOST_PERCENT
    st.number_input(label, *bounds, float(percent), 0.5, "%.2f", key, on_change=write, width=160)


def _development_inputs(editing: Editing) -> int | None:
    """Returns the square that is chosen for a new development."""
    study, first = editing.opened.study, base_year(editing.opened.study) + 1
    st.subheader("A new development", anchor=False)
    squares = range(_NO_SQUARE, len(study.grid))
    square, tie = kept(_SQUARE, squares, _NO_SQUARE)
    row = st.container(horizontal=True, gap="xsmall")
    row.selectbox(
        "Click its square on the map",
        squares,
        squares.index(square),
        lambda each: "None yet" if each == _NO_SQUARE else study.grid.names[each],
        width=180,
        **tie,
    )
    if square == _NO_SQUARE:
        return None
    name = row.text_input("Name", max_chars=60, key="development name", placeholder="Optional")
    with st.container(horizontal=True, gap="xsmall"):
        years = range(first, first + MOST_YEARS)
        year = st.selectbox("Opens in", years, _USUAL_YEARS_AHEAD - 1, key="development year")
        radius = st.number_input(
            "Radius, km", 0.0, _MOST_RADIUS_KM, 1.0, 0.5, "%.1f", key="development radius"
        )
    calls = _calls_input()
    label = f"Add {calls:,} calls a year from {year}"
    if st.button(
        label, "add development", type="primary", disabled=not 0 < calls <= MOST_CALLS_A_YEAR
    ):
        lon, lat = study.grid.centres[square].round(5).tolist()
        new = DemandSource("", lat, lon, radius, year, 0.0, float(calls), name.strip())
        if editing.add(new):
            st.query_params.pop(_SQUARE, None)
        st.rerun()
    return square


def _calls_input() -> int:
    """The calls a year, from a number of homes or beds and their rate, or given outright."""
    kinds = {each: f"{each.capitalize()}s" for each in ASSUMED_RATES} | {_KNOWN: "Calls a year"}
    with st.container(horizontal=True, vertical_alignment="bottom", gap="xsmall"):
        kind = st.selectbox("Its size in", list(kinds), 0, kinds.__getitem__, "development size")
        usual = _USUAL_COUNTS.get(kind, 500)
        count = st.number_input("How many", 0, MOST_CALLS_A_YEAR, usual, 100, key=f"{kind}s")
        if kind == _KNOWN:
            return count
        rate = st.number_input(
            "Calls a year each", 0.0, 100.0, ASSUMED_RATES[kind], 0.05, key=f"rate of a {kind}"
        )
    st.caption(plain(assumed_rate_in_words(kind)))
    return development_calls(count, rate)


def _list_sources(editing: Editing) -> None:
    """Each part of the scenario, with a button that takes it out."""
    scenario = editing.scenario
    st.subheader("In this scenario", anchor=False)
    sources = scenario.sources
    for at, line in enumerate(scenario_in_words(scenario)):
        if _MOST_LISTED <= at < len(sources):
            continue
        without = scenario.without(at) if at < len(sources) else replace(scenario, population=())
        with st.container(horizontal=True, vertical_alignment="center", gap="xsmall", wrap=False):
            st.markdown(plain(line), width="stretch")
            if without != scenario:
                key = f"remove source {at} {editing.mark}"
                st.button("Remove", key, on_click=editing.change, args=(without,), type="tertiary")
    if len(sources) > _MOST_LISTED:
        st.caption(f"Download the scenario to see its other {len(sources) - _MOST_LISTED:,} rows.")
    st.caption(plain(paces_in_words(scenario)))
