"""Did it work? A change's predicted effect beside the recorded one, or the recorded roster."""

import streamlit as st

from emsplan.model import Study
from emsplan.model.resolution import resolved
from emsplan.present.maps.shading import realised_shading
from emsplan.present.words.realised_text import finding_in_words, realised_in_words, realised_table
from emsplan.present.words.recorded_roster_text import (
    recorded_roster_in_words,
    recorded_roster_table,
)
from emsplan.present.words.standards_text import view_in_words
from emsplan.questions.realised_change import last_change
from emsplan.ui.widgets.maps import show_legend, show_map
from emsplan.ui.widgets.markdown import plain


def show_recorded_roster(study: Study) -> None:
    """The roster of the newest test on later calls, if it was taken from their records."""
    test = next((each for each in reversed(study.back_tests) if each.later), None)
    if not (test and test.plan_from_records):
        return
    st.subheader("Who was on duty during the later calls?", anchor=False)
    st.markdown(plain(" ".join(recorded_roster_in_words(study, test))))
    if len(crews := recorded_roster_table(study, test)):
        with st.expander("The crews that differ from today's"):
            st.table(crews.map(plain), hide_index=True, border="horizontal")


def show_change(study: Study) -> None:
    """A sentence, two maps and a table, once later calls have been tested under another plan."""
    if not (change := last_change(study)) or not (plan := change.test.plan):
        return
    plan = resolved(study, plan)
    st.header(f"Did it work? {finding_in_words(change)}", anchor=False)
    st.markdown(plain(" ".join([*realised_in_words(change), view_in_words(study, shares=True)])))
    figures = {"Predicted": "predicted", "Recorded": "observed"}
    for column, (title, figure) in zip(st.columns(2, gap="medium"), figures.items(), strict=True):
        with column:
            st.markdown(f"**{title}**")
            shading = realised_shading(study, change, figure)
            show_map(
                study,
                shading,
                plan,
                name=f"{title} change",
                share=1 / 2,
                only=change.areas.index.tolist(),
            )
    show_legend(study, shading, plan)
    st.table(realised_table(study, change).map(plain), hide_index=True, border="horizontal")
    st.caption(
        "An area is the squares nearest to a station. ± gives the 95 % interval of the record. "
        + "Changes in points are net of the rest of the city." * change.is_net
    )
