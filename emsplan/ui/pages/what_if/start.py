"""The blocks of the What if page: where the edits begin, and what they bring."""

from dataclasses import replace
from functools import partial

import numpy as np
import streamlit as st

from emsplan._util.wording import listed
from emsplan.errors import EmsplanError
from emsplan.model import Study
from emsplan.model.note import Note
from emsplan.model.plan import edited_sites, roster_of
from emsplan.model.resolution import has_own_policy, is_posted, resolved, without_table
from emsplan.model.store import delete_plan
from emsplan.optimize import fallback_warning
from emsplan.present.words.plan_text import plan_in_a_sentence
from emsplan.questions.recommended import optimise_around
from emsplan.readers import Source
from emsplan.readers.plan_file import read_plan
from emsplan.score.assessment import Assessment, assess
from emsplan.score.plan_warnings import solver_warnings
from emsplan.simulate import Outcome
from emsplan.ui.server.library import OpenStudy
from emsplan.ui.widgets import figures
from emsplan.ui.widgets.address import sites_mark, spell_plan
from emsplan.ui.widgets.assessment_view import show_assessment, show_warnings
from emsplan.ui.widgets.draft import draft_of, read_at_once
from emsplan.ui.widgets.markdown import plain
from emsplan.ui.widgets.pickers import count_picker, toolbar
from emsplan.ui.widgets.plan_menu import offer_plan
from emsplan.ui.widgets.state import all_choices
from emsplan.ui.widgets.table_upload import take_table
from emsplan.ui.widgets.table_view import show_ranks
from emsplan.ui.widgets.waiting import pressed, run_with_progress, task
from emsplan.ui.widgets.work import (
    Work,
    describe,
    in_work,
    note_unused_rules,
    saved_work,
    set_work,
    work_picker,
)

_MOST_STEPS = 200
_FAULT = "fault of what if"


def choose_start(opened: OpenStudy) -> Work:
    """The toolbar, and the plan in work."""
    work = in_work(opened)
    steps = _steps(opened.study, work)

    def undo() -> None:
        if len(steps) > 1:
            steps.pop()
            set_work(opened, steps[-1], edit=True)

    with toolbar():
        work_picker(opened, editing=True, formerly="")
        with st.popover("Load or delete", icon=":material/folder_open:", key="files"):
            _offer_uploads(opened, work)
            _offer_deleting(opened, list(saved_work(opened)))
        st.space("stretch")
        st.button("Undo", "undo", on_click=undo, icon=":material/undo:", disabled=len(steps) < 2)
        st.button(
            "Reset",
            "reset",
            on_click=set_work,
            args=(opened, replace(work, plan=work.base)),
            icon=":material/restart_alt:",
            disabled=work.plan == work.base,
        )
    with st.container():
        if fault := st.session_state.pop(_FAULT, None):
            st.error(plain(fault))
    describe(opened.study, work, changes=False)
    return work


def show_change(study: Study, work: Work) -> Assessment | None:
    """The change in a sentence, and its paired difference from today."""
    if not work.plan.fleet:
        st.header("This plan has no ambulances yet.", anchor=False)
        st.markdown("Click a square and open a station there, or start from another plan.")
        return None
    assessment = assess(study, work.plan, request=work.request)
    st.header(plain(plan_in_a_sentence(assessment)), anchor=False)
    show_assessment(assessment)
    return assessment


def show_result(opened: OpenStudy, work: Work, outcome: Outcome | None, vehicle: str) -> None:
    """The figures, and the ways to go on with the plan."""
    if outcome:
        figures.show_figures(opened.study, outcome, per_row=2)
        offer_plan(opened, work, "what-if", editing=True)
        _offer_table(opened, work)
        _offer_optimising(opened, work, vehicle)


def show_detail(assessment: Assessment | None) -> None:
    """The further vehicle types, the roster and the move-up table, if there are any."""
    with st.container():
        if assessment:
            study, outcome = assessment.study, assessment.outcome
            figures.show_other_kinds(study, outcome)
            figures.show_roster(assessment)
            show_ranks(study, outcome)


def _steps(study: Study, work: Work) -> list[Work]:
    """Each plan in work that this visit has seen, however it came about, the present one last."""
    about = (st.query_params.get("study"), sites_mark(study))
    steps = draft_of("what if").remembered("steps", about, lambda: [work])
    if (steps[-1].base, steps[-1].plan) != (work.base, work.plan):
        steps.append(work)
    del steps[:-_MOST_STEPS]
    return steps


def _offer_uploads(opened: OpenStudy, work: Work) -> None:
    def start(source: Source, notes: list[Note]) -> None:
        plan = read_plan(opened.study, source, notes=notes)
        set_work(opened, Work.of(resolved(opened.study, plan)))

    label = "Start from a plan CSV, as downloaded here or changed in a spreadsheet"
    read_at_once(draft_of("what if"), "plan", label, start, _FAULT)
    if work.plan.fleet:
        label = "Give the plan in work a move-up table"
        read_at_once(draft_of("what if"), "table", label, partial(take_table, opened, work), _FAULT)


def _offer_deleting(opened: OpenStudy, names: list[str]) -> None:
    if not names or not (path := opened.path):
        return

    def delete(name: str) -> None:
        try:
            delete_plan(path, name)
        except EmsplanError as refusal:
            st.session_state[_FAULT] = refusal.text_for("page")
        st.session_state["unwanted"] = None

    name = st.selectbox("Delete a saved plan", names, None, key="unwanted", width=380)
    st.button("Delete it for everyone", "delete", on_click=delete, args=(name,), disabled=not name)


def _offer_table(opened: OpenStudy, work: Work) -> None:
    study, plan = opened.study, work.plan
    if not (plan.table or study.today.table):
        return
    if not plan.table:
        st.caption("This plan has no move-up table, so free crews return to their own station.")
    elif not is_posted(study, plan):
        st.caption(
            "The move-up table is kept in step: a station that moves takes its ranks along, one "
            "that closes loses them, and a new one takes the last rank. A table found anew may do "
            "better."
        )
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
        if plan.table and not is_posted(study, plan):
            without = replace(work, plan=without_table(study, plan))
            st.button("Use no table", "drop table", on_click=set_work, args=(opened, without))
        if study.today.table and has_own_policy(study, plan):
            usual = replace(work, plan=resolved(study, replace(plan, policy=None)))
            st.button("Use today's table", "usual table", on_click=set_work, args=(opened, usual))
        choices = {name: texts for name, texts in all_choices().items() if name != "move_up"}
        choices["question"] = ["move_up"]
        st.page_link("pages/budget.py", label="Open in Move-up", query_params=choices)


def _offer_optimising(opened: OpenStudy, work: Work, vehicle: str) -> None:
    study, base, plan, own = opened.study, work.base, work.plan, roster_of(work.plan, vehicle)
    if not own.fleet or (is_posted(study, plan) and not vehicle):
        run_with_progress("around", [])
        return
    held = edited_sites(base, plan, vehicle)
    with st.expander("Optimise the rest around my choices", key="around"):
        codes = plain(listed([study.site_label(int(site), brief=True) for site in held]))
        what = f"vehicles of the type {plain(vehicle)}" if vehicle else "ambulances"
        st.caption(
            (f"Stays as you set it: {codes}. " if len(held) else "")
            + f"The other stations share their {what} anew."
            + " Each crew keeps its shift." * bool(own.shifts)
            + " The other vehicle types stay." * (len(study.vehicles) > 1)
            + " The move-up table is kept in step." * bool(plan.table and not vehicle)
        )
        note_unused_rules(work)
        with st.container(horizontal=True, vertical_alignment="bottom", gap="xsmall"):
            free = len(np.setdiff1d(own.stations, held))
            moves = count_picker("Move up to", "others", 0, 0, free) if free else 0
            asked = spell_plan(study, base), spell_plan(study, plan), moves
            wanted = pressed(
                "Optimise", "optimise", "optimising", asked + (vehicle,) * bool(vehicle)
            )
        show_warnings(study, solver_warnings(bool(fallback_warning())))
    search = task(optimise_around, opened, base, plan, moves=moves, vehicle=vehicle)
    for job in run_with_progress("around", [search] if wanted else []):
        if job.refusal:
            st.warning(plain(job.refusal))
        elif job.result == plan:
            st.info("No better plan was found around your choices.")
        elif job.result:
            del st.query_params["optimising"]
            set_work(opened, replace(work, plan=job.result), edit=True)
            st.rerun()
