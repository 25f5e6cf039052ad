"""Which of several standards sets the size of the fleet."""

import streamlit as st

from emsplan.present.words.fleet_text import sizes_table
from emsplan.questions.fleet_choice import FleetChoice
from emsplan.questions.fleet_size import FleetOption
from emsplan.ui.widgets.section_view import show_rows

_SIZES_EITHER_WAY = 3


def show_sizes(choice: FleetChoice, chosen: FleetOption) -> None:
    """Every standard at the fleets around the chosen one. Nothing where there is only one."""
    if len(choice.study.standards) < 2:
        return
    sizes = choice.sizes_like(chosen)
    first = max(sizes.index(chosen) - _SIZES_EITHER_WAY, 0)
    near = sizes[first : sizes.index(chosen) + _SIZES_EITHER_WAY + 1]
    where = " at as many stations" * (not choice.study.timing.posting)
    st.markdown(f"**All standards, with fewer or more ambulances{where}**")
    show_rows(sizes_table(choice.study, near), bold=near.index(chosen))
    st.caption("✗ marks a figure that misses its standard, however narrowly.")
