"""The visitor's demand scenario, and the year whose calls the pages work on.

Both live in the address. So does one scenario that is not saved, as a demo can keep none.
"""

import zlib
from dataclasses import replace
from functools import lru_cache

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from emsplan.errors import EmsplanError
from emsplan.model import Calls, Study
from emsplan.model.codec import UNREADABLE, from_json, to_json
from emsplan.model.demand import DemandScenario
from emsplan.monitor.demand_trend import trend_scenario
from emsplan.present.words.forecast_text import forecast_in_words
from emsplan.present.words.growth_text import EXAMPLE_GROWTH
from emsplan.score.future_demand import MOST_YEARS, base_year, in_year
from emsplan.ui.server.library import OpenStudy
from emsplan.ui.widgets.address import packed, unpacked
from emsplan.ui.widgets.markdown import plain
from emsplan.ui.widgets.state import kept

DEMAND, OWN_DEMAND, YEAR = "demand", "own_demand", "year"
"""The address's names for the chosen scenario, the unsaved one, and the year of the calls."""

UNSAVED, TREND, EXAMPLE, SAVED = "own", "trend", "example", "saved "
"""The keys of the scenarios that can be chosen. A saved one's name follows the last."""

_LONGEST_ADDRESS, _YEARS_LISTED, _AS_RECORDED = 4000, 20, 0


def scenarios_of(study: Study) -> dict[str, DemandScenario]:
    """Each scenario that can be chosen. The first is the one to start on."""
    own, trend = _unsaved(study), trend_of(study)
    return {
        **({UNSAVED: own} if own else {}),
        **{SAVED + each.name: each for each in study.scenarios},
        **({TREND: trend} if trend else {}),
        EXAMPLE: EXAMPLE_GROWTH,
    }


def trend_of(study: Study) -> DemandScenario | None:
    """The trend of the records, if they are long enough for one."""
    return _trend(study, study.archive)


def demand_picker(study: Study, width: int | None = None) -> tuple[str, DemandScenario]:
    """The chosen scenario with its key. It says so if the address asks for one that is lost."""
    options = scenarios_of(study)
    keys = list(options)
    key, tie = kept(DEMAND, keys, keys[0])
    words = {key: each.name + " (not saved)" * (key == UNSAVED) for key, each in options.items()}
    st.selectbox(
        "Growth scenario", keys, keys.index(key), words.__getitem__, width=width or "stretch", **tie
    )
    if st.query_params.get(DEMAND, key) != key:
        st.warning(
            "The scenario in this address is cut short or no longer in the study, so this is "
            f"“{plain(words[key])}”."
        )
    return key, options[key]


def keep_unsaved(study: Study, scenario: DemandScenario) -> None:
    """Make this the address's own scenario, and choose it.

    A population is long, so one that the study keeps is only pointed to.
    """
    text = packed(to_json(scenario))
    if scenario.population and any(e.population == scenario.population for e in study.scenarios):
        text = f"{packed(to_json(replace(scenario, population=())))}.{_mark(scenario)}"
    if len(text) > _LONGEST_ADDRESS:
        raise EmsplanError(
            "This scenario is too long for the page's address, where an unsaved one is kept. "
            "Download it, change the file, and upload that to a study of your own."
        )
    st.query_params.update({DEMAND: UNSAVED, OWN_DEMAND: text})


def in_chosen_year(opened: OpenStudy, place: DeltaGenerator) -> OpenStudy:
    """The choice of a year and a scenario, and the study with those calls. A refusal stops."""
    study, first = opened.study, base_year(opened.study) + 1
    year, tie = kept(YEAR, range(first, first + MOST_YEARS), _AS_RECORDED)
    years = sorted({_AS_RECORDED, year, *range(first, first + _YEARS_LISTED)})
    with place:
        st.selectbox(
            "Plan for the calls",
            years,
            years.index(year),
            lambda each: f"Expected in {each}" if each else "As recorded",
            help="Every page that simulates or searches then works on the calls of that year. "
            "Make a growth scenario on Outlook.",
            **tie,
        )
        if not year:
            return opened
        scenario = demand_picker(study)[1]
    try:
        return replace(opened, study=with_calls_of(study, scenario, year))
    except EmsplanError as refusal:
        way_out = " Choose another year or scenario in the sidebar, or change it on Outlook."
        st.error(plain(refusal.text_for("page") + way_out), title=f"No calls for {year}")
        st.stop()


def with_calls_of(study: Study, scenario: DemandScenario, year: int) -> Study:
    """`in_year`, kept from one run of the page to the next."""
    return _in_year(id(study), study, scenario, year)


def show_year(study: Study) -> None:
    """At the head of a page, say that its figures are for a future year, if they are."""
    if text := forecast_in_words(study):
        st.info(plain(text), icon=":material/event_upcoming:")


def note_unused_year(place: DeltaGenerator) -> None:
    """In the sidebar of a page that takes no year from it, while one is chosen."""
    if (year := st.query_params.get(YEAR, "")).isdecimal() and year != str(_AS_RECORDED):
        place.caption(f"The year that you chose, {year[:4]}, has no bearing on this page.")


def _unsaved(study: Study) -> DemandScenario | None:
    text, _, mark = st.query_params.get(OWN_DEMAND, "").partition(".")
    try:
        scenario = from_json(unpacked(text), DemandScenario)
    except (*UNREADABLE, EmsplanError, OverflowError, RecursionError):
        return None
    if not mark:
        return scenario
    kept = next((each for each in study.scenarios if _mark(each) == mark), None)
    return kept and replace(scenario, population=kept.population)


def _mark(scenario: DemandScenario) -> str:
    return f"{zlib.crc32(to_json(scenario.population).encode()):x}"


@lru_cache(maxsize=8)
def _trend(study: Study, _archive: Calls | None) -> DemandScenario | None:
    return trend_scenario(study)


# Equal studies may differ in their names and scenarios, so each is known by its identity.
@lru_cache(maxsize=6)
def _in_year(_identity: int, study: Study, scenario: DemandScenario, year: int) -> Study:
    return in_year(study, scenario, year)
