"""The blocks of the Today page."""

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from emsplan._util.wording import counted
from emsplan.model import Study
from emsplan.monitor.performance import Performance
from emsplan.present.maps.shading import Shading, coverage_shading, demand_shading
from emsplan.present.sections.performance_sections import finding_section
from emsplan.present.words.account_text import account_table
from emsplan.present.words.note_text import page_notes
from emsplan.present.words.plan_text import coverage_in_words
from emsplan.present.words.rules_text import waiting_in_words
from emsplan.present.words.simulation_gap_text import why_simulated_in_words
from emsplan.present.words.study_text import assumptions_of
from emsplan.readers import LOAD_ONLY
from emsplan.score.assessment import assess
from emsplan.score.evaluation import evaluate_today
from emsplan.ui.pages.today_records import performance_of
from emsplan.ui.server.library import OpenStudy
from emsplan.ui.widgets import figures
from emsplan.ui.widgets.add_month import add_month
from emsplan.ui.widgets.assessment_view import show_cost, show_warnings
from emsplan.ui.widgets.background import has_job
from emsplan.ui.widgets.maps import show_legend, show_map
from emsplan.ui.widgets.markdown import bullets, plain
from emsplan.ui.widgets.section_view import show_section
from emsplan.ui.widgets.standards_view import show_standards
from emsplan.ui.widgets.state import all_choices, choose_view
from emsplan.ui.widgets.table_view import show_ranks, show_table_note

VIEWS = {
    "overview": "Overview",
    "tables": "Tables",
    "why": "Why late",
    "maps": "Maps",
    "simulated": "Simulated",
    "data": "Data",
}
BY_MONTH = ("overview", "tables")
"""The views that can show a single month."""

_NO_STATIONS = "This study has no stations yet, so there is no coverage to report."


def view_picker(study: Study) -> str:
    """The views that the study has. Without arrival times, the maps come first."""
    names = [each for each in VIEWS if study.today.fleet or each not in ("why", "simulated")]
    if not performance_of(study).leading.overall.calls:
        names.sort(key=lambda each: each != "maps")
    return choose_view("View", "today", {each: VIEWS[each] for each in names})


def show_answer(performance: Performance) -> DeltaGenerator | None:
    """What the records show. Without arrival times, the simulation leads.

    Returns the place for `show_why_simulated`, if the figure is of all the records.
    """
    study, place = performance.study, None
    if performance_of(study).leading.overall.calls:
        section = finding_section(performance)
        st.header(plain(section.title), anchor=False)
        show_section(section, titled=False)
        place = None if performance.month else st.container()
    elif today := evaluate_today(study):
        st.header(plain(coverage_in_words(study, today, interval=False)), anchor=False)
        st.caption("The records have no arrival times for these calls, so the simulation leads.")
    else:
        st.header(_NO_STATIONS, anchor=False)
    if not study.today.fleet:
        _link_to_first_plan()
    return place


def show_why_simulated(place: DeltaGenerator, performance: Performance) -> None:
    """Why plans are compared from another figure. It takes a simulation, so a page ends with it."""
    if today := evaluate_today(performance.study):
        place.markdown(plain(why_simulated_in_words(performance, today)))


def show_adding(opened: OpenStudy) -> bool:
    """The upload of new calls, folded unless it has a result. True if that says what changed."""
    with st.expander("Add a month", has_job("add"), icon=":material/calendar_add_on:"):
        return add_month(opened)


def show_maps(study: Study) -> None:
    """Demand with the stations (Fig. 3), beside the simulated coverage if there are any."""
    if not (today := evaluate_today(study)):
        _titled_map("Where the calls are", study, demand_shading(study), 1)
        return
    left, right = st.columns(2, gap="medium")
    with left:
        _titled_map("Where the calls are", study, demand_shading(study), 1 / 2)
    with right:
        _titled_map("Where they are reached in time", study, coverage_shading(study, today), 1 / 2)
        st.caption("This map is simulated.")


def show_demand_alone(study: Study) -> None:
    """For another page that has nothing to show of a study with no stations."""
    st.header(_NO_STATIONS, anchor=False)
    _link_to_first_plan()
    show_maps(study)


def show_simulated(study: Study) -> None:
    """Today's plan in simulation: its figures, cost, roster and workload."""
    assessment = assess(study, study.today)
    outcome = assessment.outcome
    show_warnings(study, assessment.warnings)
    figures.show_figures(study, outcome)
    st.caption(plain(waiting_in_words(study, "page")))
    show_table_note(study, outcome)
    show_standards(assessment)
    show_cost(assessment)
    figures.show_roster(assessment)
    show_ranks(study, outcome)
    figures.show_stations(study, outcome)


def show_account(study: Study, title: str) -> None:
    """The study's size, and what became of each imported row."""
    st.subheader(title, anchor=False)
    calls, grid = study.calls.incidents, study.grid
    covered = "all" if calls.scored.all() else f"{calls.scored.sum():,}"
    st.markdown(
        f"The study has {counted(len(calls), 'call')} over {counted(round(calls.days), 'day')}, "
        f"in {counted(len(grid), 'square')} of {grid.size_m / 1000:g} km. "
        f"{'This' if len(study.standards) > 1 else 'The'} standard covers {covered} of the calls."
    )
    if study.account:
        st.dataframe(
            account_table(study).set_axis(["Rows were", "Why", "Rows"], axis=1),
            column_config={"Rows": st.column_config.NumberColumn(format="%,d")},
            hide_index=True,
            alt="What became of each imported row",
        )
        if any(each.fate == LOAD_ONLY for each in study.account):
            st.caption("A call that is load only keeps an ambulance busy, but is not scored.")


def show_notes(study: Study, *, assumed: bool = False) -> None:
    """What was noticed in the data, and for a page without the usual head, what is `assumed`."""
    for title, lines in (
        ("Notes on the data", page_notes(study.notes)),
        ("Assumed", assumptions_of(study, interface="page") * assumed),
    ):
        if lines:
            st.markdown(f"**{title}**\n{bullets(lines)}")


def _link_to_first_plan() -> None:
    st.page_link(
        "pages/plan.py",
        label="Plan stations from scratch",
        icon=":material/arrow_forward:",
        query_params=all_choices(),
    )


def _titled_map(title: str, study: Study, shading: Shading, share: float) -> None:
    st.subheader(title, anchor=False)
    show_map(study, shading, study.today, name=title, share=share)
    show_legend(study, shading, study.today)
