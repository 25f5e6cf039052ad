"""The blocks of the Today page."""

import streamlit as st

from emsplan._util.wording import counted
from emsplan.model import Study
from emsplan.present.document import Section, Text
from emsplan.present.maps.shading import Shading, coverage_shading, demand_shading
from emsplan.present.sections.result_sections import recorded_texts
from emsplan.present.words.account_text import account_table
from emsplan.present.words.note_text import page_notes
from emsplan.present.words.plan_text import coverage_in_words
from emsplan.present.words.rules_text import waiting_in_words
from emsplan.present.words.study_text import assumptions_of
from emsplan.readers import LOAD_ONLY
from emsplan.simulate import Outcome
from emsplan.ui.widgets.maps import show_legend, show_map
from emsplan.ui.widgets.markdown import bullets, plain
from emsplan.ui.widgets.section_view import show_section
from emsplan.ui.widgets.state import all_choices


def show_answer(study: Study, outcome: Outcome) -> None:
    """What the records show, and then the simulation. Without arrival times, that leads."""
    simulated = Text(coverage_in_words(study, outcome, interval=False))
    first, *rest = recorded_texts(study, outcome) or [simulated]
    st.header(plain(first.text), anchor=False)
    show_section(Section("", rest))


def show_waiting(study: Study) -> None:
    """How free ambulances wait, and who says so."""
    st.caption(plain(waiting_in_words(study, "page")))


def show_maps(study: Study, outcome: Outcome) -> None:
    """Demand with the stations (Fig. 3), beside coverage."""
    left, right = st.columns(2, gap="medium")
    with left:
        _titled_map("Where the calls are", study, demand_shading(study), 1 / 2)
    with right:
        _titled_map(
            "Where they are reached in time", study, coverage_shading(study, outcome), 1 / 2
        )


def show_demand_alone(study: Study) -> None:
    """For a study with no stations."""
    st.header("This study has no stations yet, so there is no coverage to report.", anchor=False)
    st.page_link(
        "pages/plan.py",
        label="Plan stations from scratch",
        icon=":material/arrow_forward:",
        query_params=all_choices(),
    )
    _titled_map("Where the calls are", study, demand_shading(study), 1)


def show_account(study: Study, title: str) -> None:
    """The study's size, and what became of each imported row."""
    st.subheader(title, anchor=False)
    calls, grid = study.calls.incidents, study.grid
    st.markdown(
        f"{counted(len(calls), 'call')} over {counted(round(calls.days), 'day')}, of which "
        f"{calls.scored.sum():,} are scored{' under this standard' * (len(study.standards) > 1)}, "
        f"in {counted(len(grid), 'square')} of "
        f"{grid.size_m / 1000:g} km."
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


def _titled_map(title: str, study: Study, shading: Shading, share: float) -> None:
    st.subheader(title, anchor=False)
    show_map(study, shading, study.today, name=title, share=share)
    show_legend(study, shading, study.today)
