"""What every page starts with. A visit can begin on any page, so each sets itself up."""

import streamlit as st
from streamlit.runtime.scriptrunner import get_script_run_ctx

from emsplan.build.demos import DEMO, DEMOS
from emsplan.errors import EmsplanError
from emsplan.model import Study
from emsplan.model.standard import Overflow
from emsplan.present.words.study_text import assumptions_of, verdict_of
from emsplan.present.words.warning_text import messages
from emsplan.score.plan_warnings import FailedBackTest, StandardFailedBackTest, study_warnings
from emsplan.ui.server.access import admit, offer_sign_out, planner_of
from emsplan.ui.server.folders import APP
from emsplan.ui.server.library import OpenStudy, first_study, open_study, study_files
from emsplan.ui.server.server_pool import shared_pool
from emsplan.ui.widgets.background import show_jobs
from emsplan.ui.widgets.demand_choice import in_chosen_year, note_unused_year, show_year
from emsplan.ui.widgets.maps import map_switches
from emsplan.ui.widgets.markdown import bullets, plain
from emsplan.ui.widgets.price_editor import with_prices_in_address
from emsplan.ui.widgets.standards_view import show_view, standard_picker
from emsplan.ui.widgets.state import all_choices, follow, kept, switch_study
from emsplan.ui.widgets.viewport import measure_page
from emsplan.ui.widgets.work import ask_before_discarding, warn_of_lost_plans

PAGES = {
    "How are we doing?": (("app.py", "Today", ":material/today:"),),
    "What can our money buy?": (
        ("pages/budget.py", "Budget", ":material/savings:"),
        ("pages/plan.py", "Plan", ":material/edit_location_alt:"),
    ),
    "What will we need, and when?": (("pages/outlook.py", "Outlook", ":material/trending_up:"),),
    "Who gains, who loses?": (("pages/what_if.py", "What if", ":material/touch_app:"),),
    "Can I trust this?": (
        ("pages/back_test.py", "Back-test", ":material/fact_check:"),
        ("pages/compare.py", "Compare", ":material/compare:"),
    ),
    "Set up": (("pages/your_data.py", "Your data", ":material/upload_file:"),),
}
"""The planner's five questions, each with the pages that answer it."""

FAULT = "This page cannot be shown in full"

_OVERFLOWS: dict[Overflow, str] = {
    "neighbour": "Mutual aid takes the call",
    "queue": "It waits in a queue",
}


def open_page(title: str, *, as_saved: bool = False, any_year: bool = True) -> OpenStudy:
    """Draw the sidebar and the page's head, and return the chosen study.

    It follows the visitor's standard and rule for calls that find every ambulance busy, unless
    `as_saved`. It has the calls of the visitor's year if the page works on `any_year`.
    """
    name = open_frame(title, switches=False)
    below_study = st.sidebar.container()
    try:
        opened = open_study(name)
        if not as_saved:
            standard = standard_picker(opened.study)
            opened = open_study(name, _overflow_picker(opened.study), standard)
    except EmsplanError as refusal:
        st.error(plain(refusal.text_for("page")), title="This study cannot be opened")
        st.stop()
    if any_year and not as_saved:
        opened = in_chosen_year(opened, below_study)
    else:
        note_unused_year(below_study)
    opened = with_prices_in_address(opened)
    with st.sidebar:
        map_switches()
    with st.container():
        _show_head(title, opened.study.as_recorded)
        show_year(opened.study)
        if not as_saved:
            show_view(opened.study)
        warn_of_lost_plans(opened)
    return opened


def open_frame(title: str, *, switches: bool = True) -> str:
    """Draw the sidebar and any news of jobs, and return the chosen study's name."""
    if context := get_script_run_ctx():
        context.on_script_error = _show_fault
    st.set_page_config(
        page_title=f"{title} · emsplan",
        page_icon=str(APP / "assets" / "icon.svg"),
        layout="wide",
        initial_sidebar_state=240,
    )
    st.logo(APP / "assets" / "logo.svg", icon_image=APP / "assets" / "icon.svg", size="large")
    policy = admit()
    st.session_state["planner"] = planner_of(policy)
    shared_pool()
    measure_page()
    name = st.query_params.get("study") or first_study()
    with st.sidebar:
        for group, pages in PAGES.items():
            with st.container(gap="xxsmall", key=f"pages {group}"):
                st.caption(group)
                for script, label, icon in pages:
                    st.page_link(script, label=label, icon=icon, query_params=all_choices())
        if policy.guard in ("oidc", "password"):
            offer_sign_out()
        _study_picker(name)
        if switches:
            map_switches()
    show_jobs(title, name)
    ask_before_discarding(name)
    return name


def forward(script: str, **choices: str) -> None:
    """Go from an earlier address to the page that took its place, with these further choices."""
    address = {name: st.query_params.get_all(name) for name in st.query_params}
    st.switch_page(script, query_params=address | {name: [text] for name, text in choices.items()})


def _show_fault(error: Exception) -> bool:
    """Takes the place of a traceback, which goes to the server's log alone."""
    unexpected = (
        "Something unexpected went wrong. Your studies are unchanged. Refresh the page; if it "
        "happens again, the terminal that runs emsplan shows the details."
    )
    st.error(
        plain(error.text_for("page")) if isinstance(error, EmsplanError) else unexpected,
        title=FAULT,
    )
    return True


def _study_picker(name: str) -> None:
    names = [*DEMOS, *study_files()]
    follow("study", name if name in names else None)
    st.selectbox(
        "Study",
        names,
        names.index(name) if name in names else None,
        format_func=lambda name: DEMOS.get(name, name),
        key="study",
        on_change=lambda: switch_study(st.session_state["study"] or DEMO),
    )


def _overflow_picker(study: Study) -> Overflow:
    rules = list(_OVERFLOWS)
    rule, tie = kept("busy", rules, study.standard.overflow)
    st.sidebar.radio(
        "When all ambulances are busy", rules, rules.index(rule), _OVERFLOWS.__getitem__, **tie
    )
    return rule


def _show_head(title: str, study: Study) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        st.title(title, anchor=False, width="stretch")
        if study.synthetic:
            st.badge("Synthetic data", color="orange", icon=":material/science:")
        else:
            st.caption(plain(study.name), width="content")
        if study.grade in ("good", "fair") and title != "Back-test":
            colour = "green" if study.grade == "good" else "gray"
            st.page_link(
                "pages/back_test.py",
                label=f":{colour}-badge[Back-test: {study.grade}]",
                help=plain(verdict_of(study)),
                query_params=all_choices(),
            )
        if assumed := assumptions_of(study, interface="page"):
            with st.popover("What is assumed", icon=":material/info:", type="tertiary"):
                st.markdown(bullets(assumed))
    for warning in messages(study, study_warnings(study)):
        if warning.code == FailedBackTest.code:
            st.error(plain(warning.text), icon=":material/error:")
        elif title != "Back-test" or warning.code == StandardFailedBackTest.code:
            st.markdown(f":orange[:material/warning: {plain(warning.text)}]")
