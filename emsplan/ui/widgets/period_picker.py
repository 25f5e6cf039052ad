"""Choosing the months on which plans rest."""

import streamlit as st

from emsplan._util.wording import counted
from emsplan.model.study import PLANNING_MONTHS
from emsplan.ui.widgets.draft import Draft

_USUAL = (3, 6, 12, 24, 36)


def period_picker(draft: Draft, start: int = PLANNING_MONTHS) -> int:
    """A number of months, or 0 for all calls."""
    options = [*sorted({*_USUAL, start} - {0}), 0]
    months, tie = draft.held("months", start)
    months = months if months in options else start
    st.selectbox(
        "Plans rest on",
        options,
        options.index(months),
        lambda each: f"The latest {counted(each, 'month')}" if each else "All calls",
        help="Earlier calls stay in the study, for its figures by month.",
        width=260,
        **tie,
    )
    return months
