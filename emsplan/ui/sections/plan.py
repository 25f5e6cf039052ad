"""The blocks of the Plan page."""

import streamlit as st

from emsplan.export.plans import plan_csv, plan_geojson
from emsplan.plan import Plan
from emsplan.planning.changes import plan_in_a_sentence
from emsplan.planning.proposals import Proposal, judge
from emsplan.planning.verdicts import against_target, gain_in_words, gap_in_words
from emsplan.planning.workload import station_workload
from emsplan.simulate import Outcome
from emsplan.study import Study
from emsplan.ui.charts import load_chart, sweep_chart
from emsplan.ui.maps import show_legend, show_map
from emsplan.ui.sections.results import show_figures, show_stations
from emsplan.ui.shading import coverage_shading, demand_shading
from emsplan.ui.text import plain
from emsplan.wording import percent

_MAP_SHARE = 0.62


def show_proposal(study: Study, proposal: Proposal) -> None:
    """The plan in a sentence, then its map, then the detail."""
    outcome = judge(study, proposal.plan)
    with st.container():
        _show_verdict(study, outcome)
    left, right = st.columns([_MAP_SHARE, 1 - _MAP_SHARE], gap="medium")
    with left:
        shading = coverage_shading(study, outcome)
        show_map(study, shading, proposal.plan, name="Map of the plan", share=_MAP_SHARE)
    with right:
        show_figures(outcome, per_row=2)
        _offer_downloads(study, proposal.plan)
        model = proposal.model.upper()
        st.caption(f"By {model}'s own measure, this plan is {gap_in_words(proposal.solution)}.")
        show_legend(study, shading, proposal.plan)
    _show_busy_limit(study, proposal, outcome)
    show_stations(study, outcome)


def show_no_plan(study: Study, refusal: str | None) -> None:
    """Why there is no plan, or today's map while one is worked out."""
    if refusal:
        st.warning(plain(refusal), title="No plan for these choices")
        return
    with st.container():
        st.caption("Until the plan is ready, the map shows today.")
    left, right = st.columns([_MAP_SHARE, 1 - _MAP_SHARE], gap="medium")
    with left:
        today = study.today
        shading = (
            coverage_shading(study, judge(study, today)) if today.fleet else demand_shading(study)
        )
        show_map(study, shading, today, name="Map of the plan", share=_MAP_SHARE)
    with right:
        show_legend(study, shading, today)


def _show_verdict(study: Study, outcome: Outcome) -> None:
    st.header(plain(plan_in_a_sentence(study, outcome.plan)), anchor=False)
    gain = gain_in_words(outcome, judge(study, study.today)) if study.today.fleet else ""
    st.markdown(plain(f"{gain} Coverage is {against_target(outcome.coverage, study.standard)}."))


def _offer_downloads(study: Study, plan: Plan) -> None:
    stem = "plan-synthetic" if study.synthetic else "plan"
    with st.container(horizontal=True):
        st.download_button(
            "Plan as CSV",
            plan_csv(study, plan),
            f"{stem}.csv",
            "text/csv",
            on_click="ignore",
            type="primary",
            icon=":material/download:",
        )
        st.download_button(
            "Map as GeoJSON",
            lambda: plan_geojson(study, plan),
            f"{stem}.geojson",
            "application/geo+json",
            on_click="ignore",
            icon=":material/download:",
        )


def _show_busy_limit(study: Study, proposal: Proposal, outcome: Outcome) -> None:
    q_ub = proposal.solution.q_ub
    if q_ub is None:
        return
    columns = st.columns(2 if proposal.sweep else 1, gap="medium")
    with columns[0]:
        st.subheader("Load against capacity", anchor=False)
        st.caption(
            "Blue: the work that CMEXCLP plans for a station. Grey: the most it can take if all "
            f"its ambulances may be out at once {percent(q_ub)} of the time."
        )
        stations = station_workload(study, outcome, proposal.solution)
        st.altair_chart(load_chart(stations), alt="Each station's load against its capacity")
    if proposal.sweep:
        with columns[1]:
            st.subheader(f"Why a busy limit of {percent(q_ub)}", anchor=False)
            st.caption(
                "No other limit tried gave a better plan. This trial ran on random draws of its "
                "own, so it can differ a little from the figures above."
            )
            st.altair_chart(sweep_chart(proposal.sweep, q_ub), alt="Coverage by busy limit")
