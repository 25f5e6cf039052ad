"""Loading a move-up table: for the plan in work, or as the one that is followed today."""

from dataclasses import replace
from functools import partial

import streamlit as st

from emsplan._util.progress import Progress
from emsplan.calibrate.todays_table import with_todays_table
from emsplan.errors import EmsplanError
from emsplan.model import Study
from emsplan.model.move_up_table import MoveUpTable
from emsplan.model.note import Note
from emsplan.present.files.move_up_export import move_up_csv
from emsplan.present.words.move_up_text import crew_rules_in_words, posts_in_words, table_in_words
from emsplan.present.words.note_text import page_notes
from emsplan.present.words.study_text import verdict_of
from emsplan.readers import Source
from emsplan.readers.move_up_file import load_move_up, read_move_up
from emsplan.ui.server.library import OpenStudy
from emsplan.ui.widgets.background import follow_change, is_changing, start_job
from emsplan.ui.widgets.downloads import offer
from emsplan.ui.widgets.draft import Draft, draft_of, upload
from emsplan.ui.widgets.markdown import plain
from emsplan.ui.widgets.work import Work, set_work


def take_table(opened: OpenStudy, work: Work, source: Source, notes: list[Note]) -> None:
    """Give the plan the table in a file, and put it in work."""
    plan = load_move_up(opened.study, work.plan, source, notes=notes)
    set_work(opened, replace(work, plan=plan))


def offer_todays_table(opened: OpenStudy) -> None:
    """Today's table, and the ways to change it. They refit the study, and change its file."""
    study, draft = opened.saved or opened.study, draft_of("today's table")
    if not (opened.editable and opened.path):
        st.markdown("The demo cannot be changed. The synthetic sample under **Your data** can.")
        return
    draft.remembered("study", opened.path, draft.clear)
    busy = is_changing(opened)

    def start(table: MoveUpTable | None) -> None:
        start_job("table", partial(_refitted, study, table), of=opened)

    today, assumed = study.today.table, study.timing.table_is_assumed
    st.markdown(
        plain(table_in_words(study, study.today) + " If you have the real one, load it." * assumed)
        or "If dispatchers follow a table already, load it. Plans are then measured against it."
    )
    table = _uploaded(study, draft)
    with st.container(horizontal=True, gap="xsmall"):
        if st.button("Use as today's table", "use table", disabled=busy or table in (None, today)):
            start(table)
        if today:
            if not assumed and st.button("Remove today's table", "remove table", disabled=busy):
                start(None)
            content = partial(move_up_csv, study, study.today)
            if assumed:
                offer(study, "The assumed table as CSV", content, "assumed-move-up.csv")
            else:
                offer(study, "Today's table as CSV", content, "todays-move-up.csv")
    st.caption("This changes the saved study: the model is fitted and back-tested again.")
    follow_change(draft, "table", opened)


def _uploaded(study: Study, draft: Draft) -> MoveUpTable | None:
    if not (files := upload(draft, "table", "A move-up table, with the columns rank and station")):
        return None
    notes: list[Note] = []
    try:
        table = read_move_up(study, files[0], notes=notes)
    except EmsplanError as refusal:
        st.error(plain(refusal.text_for("page")))
        return None
    posts = f"It has {posts_in_words(replace(study.today, policy=table))}."
    st.caption(plain(" ".join([posts, crew_rules_in_words(study, table), *page_notes(notes)])))
    return table


def _refitted(
    study: Study, table: MoveUpTable | None, *, progress: Progress
) -> tuple[Study, tuple[str]]:
    changed = with_todays_table(study, table, progress=progress)
    return changed, (verdict_of(changed),)
