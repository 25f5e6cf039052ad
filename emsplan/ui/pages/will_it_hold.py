"""The blocks of the Will it hold page."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import pandas as pd
import streamlit as st

from emsplan._util.wording import counted, listed, percent, points
from emsplan.plan import Plan
from emsplan.planning.marginal_analysis import Kind, MarginalChange, marginal_changes
from emsplan.planning.proposals import evaluate_plan
from emsplan.planning.stress_testing import MOST_GROWTH, Stress, headroom, stressed
from emsplan.report.plan_text import against_target
from emsplan.report.shading import coverage_shading
from emsplan.study import Study
from emsplan.ui.server.library import OpenStudy
from emsplan.ui.widgets.figures import show_figures, warn_of_cover
from emsplan.ui.widgets.maps import show_legend, show_map
from emsplan.ui.widgets.markdown import plain
from emsplan.ui.widgets.resource_charts import headroom_chart, losses_chart
from emsplan.ui.widgets.state import kept, kept_many
from emsplan.ui.widgets.waiting import run_with_progress, task

_MAP_SHARE = 0.55
_MOST_NAMED = 3
_LOSSES: dict[Kind, str] = {"close": "station", "cut": "ambulance"}

_stressed = lru_cache(maxsize=2)(stressed)


def stress_picker(study: Study) -> Stress:
    """More calls, longer handovers and slower traffic."""
    growth = _amount("More calls, %", "growth", 10, round(100 * MOST_GROWTH))
    names = study.grid.names
    with_calls = sorted(set(study.calls.square.tolist()))
    squares, tie = kept_many("grow_in", with_calls, names.__getitem__)
    st.multiselect(
        "In squares",
        with_calls,
        squares,
        names.__getitem__,
        placeholder="Everywhere",
        select_all=False,
        width=150,
        **tie,
    )
    handover = _amount("Handover, + min", "handover", 0, 240, "Added to the time of every call.")
    slower = _amount("Drives, + %", "slower", 0, 200, "Slower traffic: every drive takes longer.")
    return Stress(growth / 100, tuple(sorted(squares)), 60.0 * handover, slower / 100)


def show_stressed(opened: OpenStudy, plan: Plan, stress: Stress) -> None:
    """Coverage under the stress, its map, and the growth that misses the target."""
    study = opened.study
    with st.spinner("Simulating"):
        outcome, usual = _stressed(study, plan, stress), evaluate_plan(study, plan).coverage
    strains = _strains(study, stress)
    st.header(
        f"With {listed(strains) or 'no added strain'}, the plan reaches "
        f"{percent(outcome.coverage.mean)}, {against_target(outcome.coverage, study.standard)}.",
        anchor=False,
    )
    st.markdown(
        f"Without that it reaches {percent(usual.mean)}, {against_target(usual, study.standard)}."
        if strains
        else "Add calls, longer handovers or slower traffic above."
    )
    left, right = st.columns([_MAP_SHARE, 1 - _MAP_SHARE], gap="medium")
    with left:
        shading = coverage_shading(study, outcome)
        show_map(study, shading, plan, name="Map of the plan under strain", share=_MAP_SHARE)
        show_legend(study, shading, plan)
    with right:
        show_figures(outcome, per_row=2)
        _show_headroom(opened, plan, replace(stress, growth=0.0))
    warn_of_cover(study)


def show_losses(opened: OpenStudy, plan: Plan) -> None:
    """Each station, and one ambulance of each, lost in turn."""
    st.subheader("If one station or ambulance is lost", anchor=False)
    st.caption(
        "Each in turn, for the whole period and without the strain above. A station's ambulances "
        "are lost with it, and no other is moved. Each line starts at the intact plan."
    )
    jobs = run_with_progress(
        "losses", [task(marginal_changes, opened, plan, kind) for kind in _LOSSES]
    )
    for noun, job, column in zip(_LOSSES.values(), jobs, st.columns(2, gap="medium"), strict=True):
        with column:
            if job.refusal:
                st.warning(plain(job.refusal))
            elif job.result:
                _show_loss(opened.study, plan, noun, job.result.steps)


def _amount(label: str, name: str, usual: int, most: int, help: str | None = None) -> int:
    amount, tie = kept(name, range(most + 1), usual)
    st.number_input(label, 0, most, amount, 5, help=help, width=134, **tie)
    return amount


def _strains(study: Study, stress: Stress) -> list[str]:
    words = (
        (stress.growth, f"{percent(stress.growth, 0)} more calls{_where(study, stress)}"),
        (stress.handover_seconds, f"handovers {stress.handover_seconds / 60:g} min longer"),
        (stress.slower, f"drives {percent(stress.slower, 0)} longer"),
    )
    return [text for amount, text in words if amount]


def _where(study: Study, stress: Stress) -> str:
    names = [study.grid.names[square] for square in stress.squares]
    if len(names) > _MOST_NAMED:
        return f" in {counted(len(names), 'square')}"
    return f" in {listed(names)}" if names else ""


def _show_headroom(opened: OpenStudy, plan: Plan, stress: Stress) -> None:
    study = opened.study
    st.subheader("How much growth it can take", anchor=False)
    [job] = run_with_progress("headroom", [task(headroom, opened, plan, stress)])
    if job.refusal:
        st.warning(plain(job.refusal))
    elif room := job.result:
        text = f"**{room.in_words}**"
        if stress.squares:
            text += f" Calls grow only{_where(study, stress)}."
        if others := _strains(study, stress):
            text += f" That is with {listed(others)}."
        st.markdown(text)
        st.altair_chart(headroom_chart(room, study.standard.target), alt="Coverage as calls grow")
        st.caption("The band is the 95 % interval.")


def _show_loss(study: Study, plan: Plan, noun: str, steps: Sequence[MarginalChange]) -> None:
    if not steps:
        st.markdown(f"**Without its only {noun}, the plan reaches no call.**")
        return
    intact, target = evaluate_plan(study, plan).coverage, study.standard.target
    steps = sorted(steps, key=lambda step: step.coverage)
    missed = sum(step.coverage < target for step in steps)
    lost = "Losing a station" if noun == "station" else "Losing one ambulance"
    lead = f"{lost} misses the target in {missed} of {counted(len(steps), 'case')}."
    if intact.mean < target:
        lead = f"{lost} widens the gap to the target, which is missed already."
    elif not missed:
        lead = f"The target holds after the loss of any one {noun}."
    worst = plain(study.sites.label(steps[0].site))
    text = f"**{lead}** The worst is {'' if noun == 'station' else 'at '}{worst}, which leaves "
    text += f"{percent(steps[0].coverage)}."
    if near := sum(abs(step.coverage - target) <= intact.margin for step in steps):
        text += f" {counted(near, 'case')} {'is' if near == 1 else 'are'} too close to call."
    st.markdown(text)
    rows = [
        (study.sites.label(step.site), step.coverage, points(step.gain.mean, step.gain.margin))
        for step in steps
    ]
    table = pd.DataFrame(rows, columns=["station", "coverage", "change"])
    chart = losses_chart(table, target=target, intact=intact.mean)
    st.altair_chart(chart, alt=f"Coverage after the loss of one {noun}")
