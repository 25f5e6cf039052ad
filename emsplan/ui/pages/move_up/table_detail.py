"""A table on the map and by rank, the ways to change it and take it away, and who gains."""

from dataclasses import replace
from functools import partial

import pandas as pd
import streamlit as st

from emsplan.errors import EmsplanError
from emsplan.model import Study
from emsplan.model.plan import Plan
from emsplan.present.files.dispatch_card import dispatch_card
from emsplan.present.files.move_up_export import move_up_csv, rank_table
from emsplan.present.words.move_up_text import crew_rules_in_words
from emsplan.score.evaluation import evaluate_plan
from emsplan.score.impact import impact
from emsplan.ui.pages.what_if.who_gains import show_districts, show_squares
from emsplan.ui.server.library import OpenStudy
from emsplan.ui.widgets.assessment_view import beside_map
from emsplan.ui.widgets.downloads import offer
from emsplan.ui.widgets.draft import draft_of, read_at_once
from emsplan.ui.widgets.markdown import plain
from emsplan.ui.widgets.plan_menu import link_to, offer_plan
from emsplan.ui.widgets.table_upload import take_table
from emsplan.ui.widgets.work import Work, set_work

_FAULT, _ROW_PX, _MOST_ROWS = "fault of move-up", 28, 15


def show_table(opened: OpenStudy, work: Work, plan: Plan) -> None:
    """The posts on the map, beside the ranks. `plan` is that in `work`, with the table."""
    study, table = opened.study, plan.table
    assert table
    st.subheader("The table", anchor=False)
    if fault := st.session_state.pop(_FAULT, None):
        st.error(plain(fault))
    with beside_map(study, evaluate_plan(study, plan), "Coverage with the table"):
        rules = crew_rules_in_words(study, table)
        st.caption(plain(f"With three ambulances free, fill ranks 1 to 3, and so on. {rules}"))
        ranks = rank_table(study, plan)
        height = _ROW_PX * min(len(ranks), _MOST_ROWS) + 38
        st.dataframe(
            ranks,
            column_config={"Rank": st.column_config.Column(width=50, pinned=True)},
            hide_index=True,
            height=height,
            row_height=_ROW_PX,
            alt="The ranks",
        )
        with st.container(horizontal=True, gap="xsmall"):
            offer(study, "Card for the desk", partial(dispatch_card, study, plan), "card.html")
            offer(study, "Table as CSV", partial(move_up_csv, study, plan), "move-up.csv")
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
        with st.container(width="content"):
            offer_plan(opened, found := work.leading_to(plan), "plan")
        link_to(opened, found, "pages/outlook.py", "Will it hold?", outlook="hold")
    with st.expander("Edit the table, or load one", key="edit table"):
        left, right = st.columns([3, 2], gap="large")
        with left:
            _offer_editing(opened, work, plan)
        with right:
            label, take = (
                "A table with the columns rank and station",
                partial(take_table, opened, work),
            )
            read_at_once(draft_of("move-up"), "table", label, take, _FAULT)


def show_who_gains(study: Study, plan: Plan, without: Plan) -> None:
    """By square, and by district where the study has any."""
    st.header("Who gains, who loses", anchor=False, divider="gray")
    if study.timing.table_is_assumed:
        st.markdown("Today's table is assumed, so it cannot be told which areas would gain.")
        return
    st.caption(
        "A table tends to draw ambulances from the edge of town."
        + " To protect a station, name it under **Crew limits**." * (not study.timing.posting)
    )
    old, new = evaluate_plan(study, without), evaluate_plan(study, plan)
    change = impact(study, old, new)
    show_squares(study, change, old, new)
    if study.districts:
        st.subheader("By district", anchor=False)
        show_districts(study, change)


def _offer_editing(opened: OpenStudy, work: Work, plan: Plan) -> None:
    study, table, sites = opened.study, plan.table, opened.study.sites
    assert table
    offered = {*plan.stations.tolist(), *table.posts}
    order = sorted(range(len(sites)), key=lambda s: (s not in offered, not sites.candidate[s]))
    site_of = {study.site_label(site): site for site in order}
    names = [each.label.capitalize() if len(table.shifts) > 1 else "Post" for each in table.shifts]
    rows = pd.DataFrame(
        {
            name: pd.Series([study.site_label(site) for site in ranks], dtype="str")
            for name, ranks in zip(names, table.ranks, strict=True)
        }
    )
    rows.index = pd.RangeIndex(1, len(rows) + 1, name="Rank")
    with st.form(f"ranks of {hash(plan):x}", border=False):
        st.caption("Choose another post in any row, or add or delete rows. Their order counts.")
        posts = st.column_config.SelectboxColumn(options=list(site_of))
        edited = st.data_editor(
            rows,
            column_config=dict.fromkeys(names, posts),
            num_rows="dynamic",
            hide_index=False,
            row_height=_ROW_PX,
            key=f"editor of {hash(plan):x}",
        )
        most = max(len(rows), table.top_ranks or 0)
        top = most if table.top_ranks is None else table.top_ranks
        top = st.number_input("Crews are moved for this many top ranks", 0, most, top, width=280)
        if st.form_submit_button("Use these ranks"):
            ranks = tuple(
                tuple(site_of[label] for label in edited[name] if label in site_of)
                for name in names
            )
            try:
                changed = replace(table, ranks=ranks, top_ranks=None if top == most else top)
                set_work(opened, replace(work, plan=replace(plan, policy=changed)), edit=True)
            except EmsplanError as refusal:
                st.session_state[_FAULT] = refusal.text_for("page")
            st.rerun()
