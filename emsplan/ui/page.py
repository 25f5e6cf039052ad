"""What every page starts with. A visit can begin on any page, so each sets itself up."""

import streamlit as st

from emsplan.errors import EmsplanError
from emsplan.study import Study
from emsplan.study.store import SUFFIX
from emsplan.ui.folders import APP
from emsplan.ui.jobs import shared_pool
from emsplan.ui.library import DEMO, OpenStudy, add_study, first_study, open_study, study_files
from emsplan.ui.maps import basemap_switch
from emsplan.ui.room import measure_page
from emsplan.ui.state import all_choices, follow, switch_study
from emsplan.ui.text import bullets, plain

PAGES = (
    ("app.py", "Today", ":material/today:"),
    ("pages/plan.py", "Plan", ":material/edit_location_alt:"),
    ("pages/compare.py", "Compare", ":material/compare:"),
    ("pages/experiment.py", "Experiment", ":material/science:"),
)


def open_page(title: str) -> OpenStudy:
    """Draw the sidebar and the page's head, and return the chosen study."""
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
    try:
        opened = open_study(name)
    except EmsplanError as refusal:
        st.error(plain(str(refusal)), title="This study cannot be opened")
        st.stop()
    _show_head(title, opened.study)
    return opened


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
    with st.popover("Upload a study", icon=":material/upload:", type="tertiary"):
        st.file_uploader("Study file", type=SUFFIX, key="upload", on_change=_take_upload)
        st.caption(
            "Make one from your calls with `emsplan import`. It is copied to your studies folder."
        )
        if refusal := st.session_state.get("upload_refusal"):
            st.error(plain(refusal))


def _take_upload() -> None:
    st.session_state["upload_refusal"] = None
    if upload := st.session_state["upload"]:
        try:
            switch_study(add_study(upload.name, upload.getvalue()))
        except EmsplanError as refusal:
            st.session_state["upload_refusal"] = str(refusal)


def _show_head(title: str, study: Study) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        st.title(title, anchor=False, width="stretch")
        if study.synthetic:
            st.badge("Synthetic data", color="orange", icon=":material/science:")
        else:
            st.caption(plain(study.name), width="content")
        if study.assumptions:
            with st.popover("What is assumed", icon=":material/info:", type="tertiary"):
                st.markdown(bullets(study.assumptions))
    if study.assumptions and not study.synthetic:
        st.markdown(
            ":orange[:material/warning: **These figures are simulated and rest on assumed "
            "parameters.**] They can differ widely from your records: see “What is assumed”."
        )
