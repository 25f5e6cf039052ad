"""What every page starts with. A visit can begin on any page, so each sets itself up."""

import streamlit as st

from emsplan.errors import EmsplanError
from emsplan.study import Study
from emsplan.ui.folders import APP
from emsplan.ui.jobs import shared_pool
from emsplan.ui.library import DEMO, OpenStudy, first_study, open_study, study_files
from emsplan.ui.maps import basemap_switch
from emsplan.ui.room import measure_page
from emsplan.ui.state import all_choices, follow, switch_study
from emsplan.ui.text import bullets, plain

PAGES = (
    ("app.py", "Today", ":material/today:"),
    ("pages/plan.py", "Plan", ":material/edit_location_alt:"),
    ("pages/compare.py", "Compare", ":material/compare:"),
    ("pages/experiment.py", "Experiment", ":material/science:"),
    ("pages/back_test.py", "Back-test", ":material/fact_check:"),
    ("pages/your_data.py", "Your data", ":material/upload_file:"),
)


def open_page(title: str) -> OpenStudy:
    """Draw the sidebar and the page's head, and return the chosen study."""
    name = open_frame(title)
    try:
        opened = open_study(name)
    except EmsplanError as refusal:
        st.error(plain(str(refusal)), title="This study cannot be opened")
        st.stop()
    _show_head(title, opened.study)
    return opened


def open_frame(title: str) -> str:
    """Draw the sidebar alone, for a page that needs no study. Return the chosen one's name."""
    st.set_page_config(
        page_title=f"{title} · emsplan",
        page_icon=str(APP / "assets" / "icon.svg"),
        layout="wide",
        initial_sidebar_state=240,
    )
    st.logo(APP / "assets" / "logo.svg", icon_image=APP / "assets" / "icon.svg", size="large")
    shared_pool()
    measure_page()
    name = st.query_params.get("study") or first_study()
    with st.sidebar:
        for script, label, icon in PAGES:
            st.page_link(script, label=label, icon=icon, query_params=all_choices())
        st.space("small")
        _study_picker(name)
        basemap_switch()
    return name


def _study_picker(name: str) -> None:
    names = [DEMO, *study_files()]
    follow("study", name if name in names else None)
    st.selectbox(
        "Study",
        names,
        names.index(name) if name in names else None,
        format_func=lambda name: "Demo city (synthetic)" if name == DEMO else name,
        key="study",
        on_change=lambda: switch_study(st.session_state["study"] or DEMO),
    )


def _show_head(title: str, study: Study) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        st.title(title, anchor=False, width="stretch")
        if study.synthetic:
            st.badge("Synthetic data", color="orange", icon=":material/science:")
        else:
            st.caption(plain(study.name), width="content")
        if study.back_test and not study.warning and title != "Back-test":
            good = study.back_test.grade == "good"
            st.page_link(
                "pages/back_test.py",
                label=f":{'green' if good else 'gray'}-badge[Back-test: {study.back_test.grade}]",
                help=plain(study.trust),
                query_params=all_choices(),
            )
        if study.assumptions:
            with st.popover("What is assumed", icon=":material/info:", type="tertiary"):
                st.markdown(bullets(study.assumptions))
    if study.warning:
        st.error(plain(study.warning), icon=":material/error:")
    elif not study.back_test and title != "Back-test":
        st.markdown(
            f":orange[:material/warning: **{plain(study.trust)}**] Its figures can differ widely "
            "from what really happens: see “What is assumed”."
        )
