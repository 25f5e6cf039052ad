"""What a page about stations says of ambulances that wait at posts."""

import streamlit as st

from emsplan.model import Study
from emsplan.model.resolution import is_posted
from emsplan.score.evaluation import evaluate_plan
from emsplan.ui.widgets.assessment_view import beside_map
from emsplan.ui.widgets.state import all_choices

_INSTEAD = (
    ("pages/budget.py", "Budget: how many ambulances should work each shift?", "package"),
    ("pages/budget.py", "Move-up: where should the posts be?", "move_up"),
    ("pages/what_if.py", "What if: what would one more or fewer bring?", "package"),
)


def stop_if_posted(study: Study, vehicle: str = "") -> None:
    """Say where to ask instead, and end the page, if it would place a posted fleet's ambulances."""
    if vehicle or not is_posted(study, study.today):
        return
    st.header("These ambulances wait at posts, so there are no stations to place", anchor=False)
    with beside_map(study, evaluate_plan(study, study.today), "Map of today's plan"):
        st.markdown(
            "This page chooses ambulance stations. This service's crews only start and end their "
            "shifts at a depot. What matters is how many are on duty, and where the posts are."
        )
        for script, label, view in _INSTEAD:
            choices = all_choices() | {"question": [view]}
            st.page_link(script, label=label, icon=":material/arrow_forward:", query_params=choices)
        if len(study.vehicles) > 1:
            st.markdown("To place another type, choose it under **Vehicle type** on **Plan**.")
    st.stop()
