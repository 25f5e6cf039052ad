"""Adding a month: the upload, the job, and what came of it."""

from dataclasses import dataclass
from functools import partial

import streamlit as st

from emsplan._util.progress import Progress
from emsplan._util.wording import date
from emsplan.build.demos import DEMOS
from emsplan.build.later_calls import reading_of
from emsplan.errors import EmsplanError
from emsplan.model import Study
from emsplan.present.document import Section
from emsplan.present.sections.addition_sections import addition_sections
from emsplan.present.words.note_text import page_notes
from emsplan.questions import adding
from emsplan.readers import CallOptions, Source
from emsplan.ui.server.library import OpenStudy, open_study
from emsplan.ui.widgets.background import follow_job, has_job, is_changing, start_job
from emsplan.ui.widgets.draft import call_options, draft_of, show_how_to_remove, upload
from emsplan.ui.widgets.markdown import bullets, plain
from emsplan.ui.widgets.section_view import show_section


@dataclass(frozen=True)
class _Outcome:
    """What the page shows of an addition. It holds no call records."""

    sections: list[Section]
    notes: tuple[str, ...]
    has_changes: bool


def add_month(opened: OpenStudy) -> bool:
    """A drop zone for new calls, and the result once they are saved in the study.

    Returns whether that result says what has changed.
    """
    study, draft = opened.saved or opened.study, draft_of("month")
    if not (opened.editable and opened.path):
        st.markdown("The demo cannot be changed. The synthetic sample under **Your data** can.")
        return False
    draft.remembered("study", opened.path, draft.clear)
    st.markdown(
        f"The study has calls up to {date(study.all_calls.time[-1])}. Add newer ones to see what "
        "has changed. Calls that it holds are skipped, and your saved plans are kept."
    )
    files = upload(draft, "calls", "New calls, exported in the same way", several=True)
    waits = is_changing(opened) or not files
    if st.button("Add these calls", "add month", type="primary", disabled=waits):
        reading = call_options(draft, reading_of(study))
        start_job("add", partial(_added, study, files, reading), of=opened)
    job = follow_job(draft, "add", opened)
    show_how_to_remove(draft)
    if job:
        with st.container(border=True):
            for section in job.details.sections:
                show_section(section)
            if job.details.notes:
                with st.expander("Notes on the files"):
                    st.markdown(bullets(job.details.notes))
    return bool(job and job.details.has_changes)


def add_month_to(name: str) -> None:
    """The same, folded, on a page that has not opened the study. A demo has none."""
    if name in DEMOS:
        return
    try:
        opened = open_study(name)
    except EmsplanError:
        return
    title = f"Add a month to {plain(name)}"
    with st.expander(title, has_job("add"), icon=":material/calendar_add_on:"):
        add_month(opened)


def _added(
    study: Study, files: tuple[Source, ...], reading: CallOptions, *, progress: Progress
) -> tuple[Study, _Outcome]:
    added = adding.add_month(study, files, reading, progress=progress)
    notes = page_notes(added.merged.table.notes)
    return added.study, _Outcome(addition_sections(added, "page"), notes, added.drift is not None)
