"""The best place for one more ambulance, and the least harmful one to cut."""

from collections.abc import Sequence

import pandas as pd
import streamlit as st

from emsplan.model import Study
from emsplan.model.plan import Plan
from emsplan.present.units import units_of
from emsplan.present.words.move_up_text import base_of
from emsplan.present.words.stress_text import place_in_words
from emsplan.questions.marginal_analysis import Kind, MarginalChange, marginal_changes
from emsplan.score.plan_warnings import load_warnings
from emsplan.ui.server.library import OpenStudy
from emsplan.ui.widgets.assessment_view import show_warnings
from emsplan.ui.widgets.markdown import plain
from emsplan.ui.widgets.waiting import run_with_progress, task
from emsplan.ui.widgets.work import describe, in_work, work_picker

_SHOWN = 5


def show_one_more_or_fewer(opened: OpenStudy, mapped: Plan | None) -> None:
    """Where to add and where to cut: in the plan in work, or else in the `mapped` one."""
    study = opened.study
    heading = st.container()
    work = work_picker(opened) if study.today.fleet or in_work(opened).plan.fleet else None
    if not (plan := work.plan if work else mapped):
        return
    name = plain(work.name) if work else "the plan on the map"
    heading.subheader(f"One ambulance more or fewer than in {name}", anchor=False)
    if work:
        describe(study, work)
    kinds: tuple[Kind, ...] = ("add", "cut")
    tasks = [task(marginal_changes, opened, plan, kind) for kind in kinds]
    jobs = run_with_progress("one more", tasks)
    for kind, job, column in zip(kinds, jobs, st.columns(2, gap="medium"), strict=True):
        with column:
            if job.refusal:
                st.warning(plain(job.refusal))
            elif job.result:
                _show_changes(study, plan, kind, job.result.changes)
    st.caption(
        "The order comes from a separate simulation, so near-ties can appear out of order."
        + (" One ambulance is one unit on one shift." if plan.shifts else "")
        + " The move-up table is followed, and a new station takes its last rank."
        * bool(plan.table and not study.timing.posting)
    )
    show_warnings(study, load_warnings(study))


def _show_changes(study: Study, plan: Plan, kind: Kind, changes: Sequence[MarginalChange]) -> None:
    def place(change: MarginalChange) -> str:
        before, after = plan.ambulances[change.site], change.plan.ambulances[change.site]
        note = ", a new station" if not before else "" if after else ", which then closes"
        return place_in_words(study, plan, change) + note

    if not changes:
        st.markdown("The only ambulance cannot be cut.")
        return
    units, best, shown = units_of(study), changes[0], list(changes[:_SHOWN])
    lead = "One more does most good at" if kind == "add" else "One fewer does least harm at"
    text = f"**{lead} {plain(place(best))}:** {units.ranged(best.gain)}."
    at_station = next(each for each in changes if plan.ambulances[each.site])
    if at_station not in shown:
        shown[-1] = at_station
    if at_station is not best:
        text += f" The best existing station is {plain(place(at_station))}."
    st.markdown(text)
    rows = [(place(c), units.ranged(c.gain), units.figure(c.attainment.figure.mean)) for c in shown]
    st.dataframe(
        pd.DataFrame(rows, columns=[base_of(study).title(), "Change", units.name]),
        hide_index=True,
        alt=f"The best places to {kind} an ambulance",
    )
