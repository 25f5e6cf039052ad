"""Testing a study on later calls, and fitting it again."""

from dataclasses import replace
from functools import partial
from typing import Literal, cast

import streamlit as st

from emsplan._util.progress import Progress
from emsplan._util.wording import counted
from emsplan.build.later_calls import reading_of, validate
from emsplan.calibrate import Calibration, Form
from emsplan.calibrate.calibration import refit
from emsplan.errors import EmsplanError
from emsplan.model import Study
from emsplan.model.note import Note
from emsplan.model.plan import Plan
from emsplan.monitor.drift import drift_of_test
from emsplan.present.words import drift_text
from emsplan.present.words.account_text import account_table
from emsplan.present.words.back_test_text import verdict_on
from emsplan.present.words.note_text import page_notes
from emsplan.present.words.plan_text import change_in_words
from emsplan.present.words.recorded_roster_text import recorded_roster_in_words
from emsplan.present.words.study_text import period_in_words, verdict_of
from emsplan.readers import CallOptions, Source
from emsplan.readers.plan_file import read_plan
from emsplan.ui.server.library import OpenStudy
from emsplan.ui.widgets.background import follow_change, is_changing, start_job
from emsplan.ui.widgets.draft import Draft, call_options, draft_of, show_how_to_remove, upload
from emsplan.ui.widgets.markdown import plain
from emsplan.ui.widgets.period_picker import period_picker
from emsplan.ui.widgets.rule_questions import rules_picker
from emsplan.ui.widgets.table_upload import offer_todays_table
from emsplan.ui.widgets.work import saved_work

_FROM_FILE, _FROM_RECORDS = "A plan from a file", "The units on duty, as those calls show them"
_InForce = Plan | Literal["records"]
_FORMS = {
    "full": (
        "The full model",
        "Also fits unexplained back-up, off-station responses and outliers.",
    ),
    "plain": (
        "The paper's plain form",
        "Travel time is the road time times a factor for the hour.",
    ),
    "assumed": ("No fitting", "Uses only your answers and the three values below."),
}


def defaults_picker(draft: Draft, start: Calibration) -> Calibration:
    """The values for what the records cannot support."""
    fields = (
        (
            "pre_travel",
            "Call handling and turnout, minutes",
            start.delay_seconds / 60,
            0.0,
            30.0,
            0.25,
        ),
        ("factor", "Drive as a multiple of road time", start.travel_factor, 0.1, 5.0, 0.05),
        (
            "service",
            "Service time after arrival, minutes",
            start.task_seconds / 60,
            1.0,
            720.0,
            5.0,
        ),
    )
    values = []
    with st.grid(3, min_column_width=150):
        for name, label, default, least, most, step in fields:
            value, tie = draft.held(name, min(max(default, least), most))
            values.append(st.number_input(label, least, most, value, step, "%.2f", **tie))
    st.caption("Each is used only where it is not fitted to your records.")
    delay, factor, service = values
    return replace(start, delay_seconds=60 * delay, travel_factor=factor, task_seconds=60 * service)


def offer_changes(opened: OpenStudy) -> None:
    """Later calls, another fit, and today's move-up table. All change the study's file."""
    st.subheader("Test or fit again", anchor="test-again")
    if not opened.editable:
        st.markdown("The demo cannot be changed. The synthetic sample under **Your data** can.")
        return
    study, draft = opened.study, draft_of("later")
    draft.remembered("study", opened.path, draft.clear)
    busy = is_changing(opened)
    later, again, table = st.tabs(
        ["Test on later calls", "Change the model", "Today's move-up table"], key="changes"
    )
    with later:
        st.markdown(
            "Calls made since are the strictest test. If the stations or ambulances have changed, "
            "name the plan in force, and see whether the change worked as predicted. If you "
            "do not have it, take the units that were on duty from the calls themselves."
        )
        left, right = st.columns(2, gap="medium")
        with left:
            files = upload(draft, "calls", "Later calls, exported in the same way", several=True)
        with right:
            plan = _plan_in_force(opened, draft)
        if st.button(
            "Test", disabled=busy or not (files and plan), type="primary", key="test", width=120
        ):
            reading = call_options(draft, reading_of(study))
            start_job("test", partial(_tested, study, files, reading, plan), of=opened)
    with again:
        settings = _settings_picker(draft, study)
        months = period_picker(draft, study.months)
        if st.button("Fit and test again", type="primary", key="refit", disabled=busy):
            start_job("refit", partial(_refitted, study, settings, months), of=opened)
        st.caption(
            "This changes the saved study, and its plans are worked out afresh. The new fit is "
            "tested on the later calls too."
        )
    with table:
        offer_todays_table(opened)
    follow_change(draft, "test", opened)
    show_how_to_remove(draft)
    follow_change(draft, "refit", opened)


def _plan_in_force(opened: OpenStudy, draft: Draft) -> _InForce | None:
    """Today's, the records', a saved one, or one from a file. None until that file is read."""
    saved = {each.name: each.plan for each in saved_work(opened).values()}
    plans: dict[str, _InForce | None] = {"Today's plan, unchanged": opened.study.today}
    plans |= {_FROM_RECORDS: "records", **saved, _FROM_FILE: None}
    names = list(plans)
    name, tie = draft.held("in force", names[0])
    name = name if name in plans else names[0]
    st.selectbox("The plan in force during those calls", names, names.index(name), **tie)
    if name != _FROM_FILE:
        return plans[name]
    if not (files := upload(draft, "plan", "A plan CSV, with the columns station and ambulances")):
        return None
    notes: list[Note] = []
    try:
        plan = read_plan(opened.study, files[0], notes=notes)
    except EmsplanError as refusal:
        st.error(plain(refusal.text_for("page")))
        return None
    st.caption(plain(" ".join([f"{change_in_words(opened.study, plan)}.", *page_notes(notes)])))
    return plan


def _settings_picker(draft: Draft, study: Study) -> Calibration:
    start = Calibration.of(study)
    form, tie = draft.held("form", str(start.form))
    forms = list(_FORMS)
    left, right = st.columns(2, gap="medium")
    left.radio(
        "Model",
        forms,
        forms.index(form),
        lambda each: _FORMS[each][0],
        captions=[caption for _, caption in _FORMS.values()],
        **tie,
    )
    with right:
        own_table = bool(study.today.table) and not study.timing.table_is_assumed
        rules = rules_picker(draft, study, table=own_table)
    return defaults_picker(draft, replace(start, form=cast(Form, form), rules=rules))


_Change = tuple[Study, tuple[str, ...]]
"""The changed study, and lines to show."""


def _tested(
    study: Study,
    files: tuple[Source, ...],
    reading: CallOptions,
    plan: _InForce | None,
    *,
    progress: Progress,
) -> _Change:
    given, recorded = (None, True) if isinstance(plan, str) else (plan, False)
    test, table = validate(
        study, files, reading, plan=given, from_records=recorded, progress=progress
    )
    lines = tuple(
        f"{counted(rows, 'row')} {fate}{reason and ': '}{reason}"
        for fate, reason, rows in account_table(table.account).to_numpy()
    )
    verdict = f"This test is {test.grade}. {verdict_on(study, test)}"
    if recorded:
        verdict = " ".join([verdict, *recorded_roster_in_words(study, test)])
    elif test.plan:
        verdict += " The change is set beside its prediction further up."
    drift = drift_of_test(study, test)
    changes = [drift_text.change_in_words(study, each) for each in drift.changes]
    found = [
        *(changes or [drift_text.drift_headline(study, drift)]),
        drift_text.comparison_in_words(study, drift),
    ]
    lines = (verdict, *found, *lines, *page_notes(table.notes))
    return study.with_test(test), lines


def _refitted(study: Study, settings: Calibration, months: int, *, progress: Progress) -> _Change:
    refitted = refit(study, settings, months, progress=progress)
    return refitted, (verdict_of(refitted), period_in_words(refitted))
