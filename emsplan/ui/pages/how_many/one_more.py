"""The best place for one more ambulance, and the least harmful one to cut."""

from collections.abc import Sequence

import pandas as pd
import streamlit as st

from emsplan._util.wording import percent, points
from emsplan.plan import Plan
from emsplan.planning.marginal_analysis import Kind, MarginalChange, marginal_changes
from emsplan.study import Study
from emsplan.ui.server.library import OpenStudy
from emsplan.ui.widgets.figures import warn_of_cover
from emsplan.ui.widgets.markdown import plain
from emsplan.ui.widgets.plan_menu import plan_picker
from emsplan.ui.widgets.waiting import run_with_progress, task

_STEPS_SHOWN = 5


def show_one_more_or_fewer(opened: OpenStudy, mapped: Plan | None) -> None:
    """Where to add and where to cut: in a plan of the study's, or else in the `mapped` one."""
    if not (opened.study.today.fleet or mapped):
        return
    st.subheader("One ambulance more, or one fewer", anchor=False)
    plan = plan_picker(opened, "Starting from") if opened.study.today.fleet else mapped
    if plan is None:
        return
    kinds: tuple[Kind, ...] = ("add", "cut")
    jobs = run_with_progress(
        "one more", [task(marginal_changes, opened, plan, kind) for kind in kinds]
    )
    for kind, job, column in zip(kinds, jobs, st.columns(2, gap="medium"), strict=True):
        with column:
            if job.refusal:
                st.warning(plain(job.refusal))
            elif job.result:
                _show_steps(opened.study, plan, kind, job.result.steps)
    st.caption(
        "The order comes from a separate simulation, so near-ties can appear out of order."
        + (" The change applies to every shift." if plan.shifts else "")
    )
    warn_of_cover(opened.study)


def _show_steps(study: Study, plan: Plan, kind: Kind, steps: Sequence[MarginalChange]) -> None:
    def place(step: MarginalChange) -> str:
        before, after = plan.ambulances[step.site], step.plan.ambulances[step.site]
        note = ", a new station" if not before else "" if after else ", which then closes"
        return study.sites.label(step.site) + note

    if not steps:
        st.markdown("The only ambulance cannot be cut.")
        return
    lead = "One more does most good at" if kind == "add" else "One fewer does least harm at"
    gain = steps[0].gain
    text = f"**{lead} {plain(place(steps[0]))}:** {points(gain.mean, gain.margin)}."
    shown = list(steps[:_STEPS_SHOWN])
    at_station = next(step for step in steps if plan.ambulances[step.site])
    if at_station not in shown:
        shown[-1] = at_station
    if at_station is not steps[0]:
        text += f" The best existing station is {plain(place(at_station))}."
    st.markdown(text)
    rows = [
        (place(step), points(step.gain.mean, step.gain.margin), percent(step.coverage))
        for step in shown
    ]
    st.dataframe(
        pd.DataFrame(rows, columns=["Station", "Change", "In time"]),
        hide_index=True,
        alt=f"The best places to {kind} an ambulance",
    )
