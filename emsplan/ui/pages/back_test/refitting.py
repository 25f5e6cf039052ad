"""Testing a study on later calls, and fitting it again."""

from dataclasses import replace
from functools import partial
from typing import cast
from zlib import crc32

import streamlit as st

from emsplan._util.progress import Progress
from emsplan._util.wording import counted
from emsplan.build.later_calls import reading_of, validate
from emsplan.calibrate import Calibration, Form, calibrate
from emsplan.errors import EmsplanError
from emsplan.readers import CallOptions, Source
from emsplan.report.account_text import account_table
from emsplan.report.note_text import note_text
from emsplan.report.study_text import verdict_of
from emsplan.study import Study
from emsplan.study.store import update_study
from emsplan.ui.server.library import OpenStudy
from emsplan.ui.widgets.background import collect_job, start_job
from emsplan.ui.widgets.draft import Draft, call_options, draft_of, show_refusal, upload
from emsplan.ui.widgets.markdown import bullets

_FORMS = {
    "full": (
        "The full model",
        "Also fits unexplained back-up, off-station responses and outliers.",
    ),
    "plain": (
        "The paper's plain form",
        "Travel time is the road time times a factor for the hour.",
    ),
    "assumed": ("No fitting", "Uses only the three values below."),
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
    return Calibration(start.form, 60 * values[0], values[1], 60 * values[2])


def offer_changes(opened: OpenStudy) -> None:
    """Later calls and another fit. Both change the study's file."""
    st.subheader("Test or fit again", anchor=False)
    if not opened.editable:
        st.markdown("The demo cannot be changed. The synthetic sample under **Your data** can.")
        return
    study, draft = opened.study, draft_of("later")
    draft.remembered("study", opened.path, draft.clear)
    slot = f"refit-{crc32(repr(opened.path).encode()):x}"
    later, again = st.tabs(["Test on later calls", "Change the model"])
    with later:
        st.markdown("Calls made since are the strictest test. Their verdict replaces this one.")
        files = upload(draft, "calls", "Later calls, exported in the same way", several=True)
        if st.button("Test", disabled=not files, type="primary", key="test", width=120):
            reading = call_options(draft, reading_of(study))
            _start(draft, slot, partial(_tested, study, files, reading))
    with again:
        settings = _settings_picker(draft, _settings_of(study))
        if st.button("Fit and test again", type="primary", key="refit"):
            _start(draft, slot, partial(_refitted, study, settings))
        st.caption("This changes the saved study, and its plans are worked out afresh.")
    try:
        if (result := collect_job(slot)) and opened.path:
            basis, changed, lines = result
            update_study(opened.path, partial(_changed, basis, changed))
            draft.choices["done"] = (verdict_of(changed), *lines)
            st.rerun()
    except EmsplanError as refusal:
        draft.choices["refusal"] = refusal
    if last_refusal := draft.choices.get("refusal"):
        show_refusal(draft, last_refusal, place="later")
        st.caption("The study is unchanged. Put this right, and press the button again.")
    if done := draft.choices.get("done"):
        st.info(bullets(done), title="Saved in the study")


def _start(draft: Draft, slot: str, work: "partial[_Change]") -> None:
    for last in ("done", "refusal"):
        draft.choices.pop(last, None)
    start_job(slot, work)


def _settings_picker(draft: Draft, start: Calibration) -> Calibration:
    form, tie = draft.held("form", str(start.form))
    forms = list(_FORMS)
    st.radio(
        "Model",
        forms,
        forms.index(form),
        lambda each: _FORMS[each][0],
        captions=[caption for _, caption in _FORMS.values()],
        label_visibility="collapsed",
        **tie,
    )
    return defaults_picker(draft, replace(start, form=cast(Form, form)))


def _settings_of(study: Study) -> Calibration:
    """The settings that lead to the study's timing, as far as it shows them."""
    timing, usual = study.timing, Calibration()
    fitted = timing.fitted
    extras = timing.fixed_travel_seconds or timing.deterministic_slope or timing.square_scale
    own_delay = "pre_travel" not in fitted and study.standard.clock != "departure"
    return Calibration(
        "assumed" if not fitted else "full" if extras or "travel" not in fitted else "plain",
        timing.pre_travel_delay.mean if own_delay else usual.delay_seconds,
        usual.travel_factor if "travel" in fitted else timing.travel_factor_by_hour[0].mean,
        usual.task_seconds if "service" in fitted else timing.service_time.mean,
    )


_Change = tuple[str, Study, tuple[str, ...]]
"""The fingerprint of the study that the work began with, the changed study, and lines to show."""


def _tested(
    study: Study, files: tuple[Source, ...], reading: CallOptions, *, progress: Progress
) -> _Change:
    test, table = validate(study, files, reading, progress=progress)
    lines = tuple(
        f"{counted(rows, 'row')} {fate}{reason and ': '}{reason}"
        for fate, reason, rows in account_table(table.account).to_numpy()
    )
    return (
        study.input_digest,
        replace(study, back_test=test),
        (*lines, *map(note_text, table.notes)),
    )


def _refitted(study: Study, settings: Calibration, *, progress: Progress) -> _Change:
    return study.input_digest, calibrate(study, settings, progress=progress), ()


def _changed(basis: str, changed: Study, kept: Study) -> Study:
    if kept.input_digest != basis:
        raise EmsplanError("The study was changed elsewhere in the meantime. Start again.")
    return replace(kept, timing=changed.timing, back_test=changed.back_test)
