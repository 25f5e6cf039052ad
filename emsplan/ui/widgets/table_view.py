"""The move-up table that a plan follows, on the pages that are about something else."""

import streamlit as st

from emsplan.model import Study
from emsplan.present.maps.post_marks import follows_assumed_table
from emsplan.present.sections.workload_sections import move_up_section
from emsplan.present.words.move_up_text import (
    move_up_assumptions,
    moves_in_words,
    table_in_words,
)
from emsplan.simulate import Outcome
from emsplan.ui.widgets.markdown import plain
from emsplan.ui.widgets.section_view import show_section


def show_table_note(study: Study, outcome: Outcome) -> None:
    """Which table the plan follows, any moves that are known, and what is assumed."""
    if table := table_in_words(study, outcome.plan):
        moves = [] if follows_assumed_table(study, outcome.plan) else [moves_in_words(outcome)]
        st.caption(plain(" ".join([table, *moves, *move_up_assumptions(study, "page")])))


def show_ranks(study: Study, outcome: Outcome) -> None:
    """The table with its crew rules, for a plan that follows one."""
    show_section(move_up_section(study, outcome.plan))
