"""The blocks of the Today page that say why calls are late."""

from typing import Any

import altair as alt
import pandas as pd
import streamlit as st

from emsplan._util.wording import upper_first
from emsplan.present.maps.shading import GREY
from emsplan.present.sections.lateness_section import CAUSE_COLOURS, cause_shading, split_html
from emsplan.present.words.lateness_text import (
    cause_names,
    main_cause_in_words,
    method_in_words,
    place_tables,
)
from emsplan.questions.lateness import CAUSES, Lateness
from emsplan.ui.widgets.maps import show_legend, show_map
from emsplan.ui.widgets.markdown import bullets, plain
from emsplan.ui.widgets.state import all_choices

_HEIGHT_PX = 380


def show_causes(lateness: Lateness) -> None:
    """The answer and the way to the next question, the split, by place and hour, and the method."""
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown(f"**{plain(main_cause_in_words(lateness))}**", width="stretch")
        st.page_link(
            "pages/budget.py",
            label="See what would help",
            icon=":material/arrow_forward:",
            query_params=all_choices(),
        )
    if not lateness.late_share:
        return
    study, (basis, *method) = lateness.study, method_in_words(lateness)
    st.caption(plain(basis))
    st.html(split_html(lateness))
    left, right = st.columns(2, gap="medium")
    with left:
        st.markdown("**Where**")
        shading = cause_shading(lateness)
        show_map(study, shading, study.today, name="The largest cause by place", share=1 / 2)
        show_legend(study, shading, study.today)
    with right:
        st.markdown("**When**")
        st.altair_chart(_hours_chart(lateness), alt="Late calls by hour and cause")
        st.caption("The share of each hour's calls that is late, in the colours of the causes.")
    if study.districts:
        with st.expander("Late calls a year by district"):
            table = place_tables(lateness)["district"].round().rename_axis("District")
            st.dataframe(table, alt="Late calls a year by district and cause")
    with st.expander("How the calls are split, and what cannot be told"):
        st.markdown(bullets(tuple(method)))


def _hours_chart(lateness: Lateness) -> Any:
    """Stacked from the largest cause up, with the share that the target allows."""
    names, shares = cause_names(lateness), lateness.share_by_hour
    labels = [upper_first(names[each]) for each in lateness.causes]
    table = pd.DataFrame(
        (hour, labels[rank], rank, shares[hour, CAUSES.index(each)], shares[hour].sum())
        for rank, each in enumerate(lateness.causes)
        for hour in range(24)
    ).set_axis(["hour", "cause", "rank", "share", "late"], axis=1)
    clock = alt.Axis(values=list(range(0, 24, 3)), labelExpr="datum.value + ':00'", labelAngle=0)
    colours = alt.Scale(domain=labels, range=[CAUSE_COLOURS[each] for each in lateness.causes])
    late = alt.Y("share:Q", title="Calls that are late", axis=alt.Axis(format=".1~%", tickCount=5))
    bars = (
        alt.Chart(table)
        .mark_bar()
        .encode(
            alt.X("hour:O", title=None, axis=clock),
            late,
            alt.Color("cause:N", scale=colours, legend=None),
            alt.Order("rank:Q"),
            tooltip=[
                alt.Tooltip("hour", title="Hour"),
                alt.Tooltip("cause", title="Cause"),
                alt.Tooltip("share", title="Late for this cause", format=".1%"),
                alt.Tooltip("late", title="Late in all", format=".1%"),
            ],
        )
    )
    if not (lateness.study.objective.is_coverage and (target := lateness.study.standard.target)):
        return bars.properties(height=_HEIGHT_PX)
    allowed = alt.Chart(pd.DataFrame({"share": [1 - target]})).encode(late)
    label = allowed.mark_text(text="Target", align="left", x="width", dx=4, color=GREY)
    level = allowed.mark_rule(color=GREY, strokeDash=[5, 4])
    return (bars + level + label).properties(height=_HEIGHT_PX)
