"""The head of the Move-up view: what the table brings, and how many moves it may ask for."""

from dataclasses import replace
from typing import Any

import altair as alt
import pandas as pd
import streamlit as st

from emsplan._util.wording import lower_first
from emsplan.model import Study
from emsplan.model.plan import Plan, has_posts
from emsplan.present.maps.shading import ACCENT, BELOW_TARGET, GREY
from emsplan.present.units import units_of
from emsplan.present.words import trade_off_text as text
from emsplan.present.words.move_up_text import move_up_assumptions
from emsplan.questions.move_up_choice import MoveUpChoice, find_move_up, trade_off
from emsplan.score.assessment import assess, compare
from emsplan.score.evaluation import evaluate_plan
from emsplan.ui.pages.move_up.controls import TableRequest, search_anew
from emsplan.ui.server.library import OpenStudy
from emsplan.ui.widgets.assessment_view import beside_map, show_assessment
from emsplan.ui.widgets.charts import figure_axis, figure_tip
from emsplan.ui.widgets.markdown import plain
from emsplan.ui.widgets.standards_view import show_standards
from emsplan.ui.widgets.state import kept
from emsplan.ui.widgets.waiting import run_with_progress, task

_WHAT = (
    "A move-up table ranks the posts. With three ambulances free, dispatchers keep the top three "
    "filled; with eight, the top eight. It needs no building and no further hours."
)


def show_choice(opened: OpenStudy, request: TableRequest, *, brief: bool) -> Plan | None:
    """The plan's own table, or else the one that is found. None until there is one."""
    study, without, work = opened.study, request.without, request.work
    if request.own:
        run_with_progress("move-up", [])
        plan = replace(without, policy=request.own)
        _show_gain(study, plan, without, f"The table of {work.name}", brief=brief)
        if not brief:
            st.button("Find a new table", "anew", on_click=search_anew, args=(opened, work))
        return plan
    before = lower_first(text.baseline_name(study))
    if work.plan != without:
        st.caption(plain(f"A new table is measured against {work.name} {before}."))
    search = task(find_move_up, opened, without, request.posts, request.rules, request.max_standby)
    (job,) = run_with_progress("move-up", [search])
    if not job.result:
        if job.refusal:
            st.warning(plain(job.refusal), title="No table for these choices")
        st.header(f"Where should free ambulances wait in {plain(work.name)}?", anchor=False)
        with beside_map(study, evaluate_plan(study, without), "Coverage without a table"):
            st.markdown(_WHAT)
            st.caption(f"Until a table is found, the map shows the plan {before}.")
        return None
    choice = job.result
    tops = [str(table.top_ranks) for each in choice.options if (table := each.plan.table)]
    top, tie = kept("top", tops, tops[choice.knee])
    plan = choice.options[tops.index(top)].plan
    _show_gain(study, plan, without, f"A move-up table for {work.name}", brief=brief)
    if not brief and len(tops) > 1:
        _show_trade(study, choice, dict(zip(tops, range(len(tops)), strict=True)), top, tie)
    return plan


def _show_gain(study: Study, plan: Plan, without: Plan, subject: str, *, brief: bool) -> None:
    compared = compare(study, plan, without)
    with st.container():
        st.header(plain(text.table_gain_in_words(compared, subject)), anchor=False)
        if not brief:
            price = text.price_in_words(study, trade_off(compared.outcome, compared.baseline))
            show_assessment(assess(study, plan), price * has_posts(plan), table=False)
            st.caption(" ".join(move_up_assumptions(study)))
        elif len(study.standards) > 1:
            show_standards(assess(study, plan))


def _show_trade(
    study: Study, choice: MoveUpChoice, tops: dict[str, int], top: str, tie: dict[str, Any]
) -> None:
    st.subheader("The gain against the moves", anchor=False)
    left, right = st.columns(2, gap="large")
    with left:
        st.altair_chart(
            _curve_chart(study, choice, tops[top]),
            alt="The gain against the moves",
        )
    with right:
        st.select_slider(
            "Crews are moved for",
            list(tops),
            top,
            lambda each: text.ranks_moved_for(choice.options[tops[each]].plan).split(":")[0],
            help="Lower ranks wait for an ambulance that comes free."
            + " The slider starts at the suggested choice, beyond which each further move brings "
            "little." * (not study.timing.posting),
            **tie,
        )
        table = text.curve_table(study, choice)
        table = table.set_axis(
            ["Moved for", *table.columns[1:3], "Moves a day", "Extra hours"], axis=1
        )
        st.table(table, hide_index=True, border="horizontal")
        st.caption("Moves are for one ambulance. Extra hours are the fleet's driving in a week.")


def _curve_chart(study: Study, choice: MoveUpChoice, chosen: int) -> Any:
    units, name = units_of(study), text.baseline_name(study)
    table = pd.DataFrame(
        {
            "name": text.ranks_moved_for(each.plan) if at >= 0 else name,
            "moves": each.moves_per_ambulance_day,
            "figure": units.plotted(each.figure),
            "driving": each.extra_driving_hours,
            "at": at,
        }
        for at, each in enumerate((choice.without, *choice.options), -1)
    )
    base = alt.Chart(table).encode(
        alt.X("moves:Q", title="Moves per ambulance and day")
        .axis(grid=False)
        .scale(padding=24, nice=False),
        figure_axis(units).scale(zero=False, padding=24),
        tooltip=[
            alt.Tooltip("name", title="Moved for"),
            figure_tip(units),
            alt.Tooltip("moves", title="Moves a day", format=".1f"),
            alt.Tooltip("driving", title="Extra driving, hours a week", format=",.0f"),
        ],
    )
    curve, without, ringed = (
        base.transform_filter(f"datum.at {test}") for test in (">= 0", "< 0", f"== {chosen}")
    )
    return (
        curve.mark_line(color=ACCENT, point=alt.OverlayMarkDef(color=ACCENT))
        + without.mark_point(shape="diamond", size=150, filled=True, color=GREY, opacity=1)
        + without.mark_text(align="left", dx=12, color=GREY, fontSize=13).encode(text="name:N")
        + ringed.mark_point(size=260, color=BELOW_TARGET, strokeWidth=2.5, opacity=1)
    ).properties(height=430)
