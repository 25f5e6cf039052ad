"""Budget: what is the best that our money can buy?"""

import streamlit as st

from emsplan.ui.pages.budget import fleet_view, one_more, options_view, shift_view
from emsplan.ui.pages.budget.curve_view import show_curve
from emsplan.ui.pages.budget.package_controls import request_picker
from emsplan.ui.pages.budget.package_view import show_package
from emsplan.ui.pages.move_up.move_up_view import show_move_up
from emsplan.ui.pages.today import show_demand_alone
from emsplan.ui.widgets.frame import open_page
from emsplan.ui.widgets.option_jobs import run_ranking
from emsplan.ui.widgets.price_editor import prices_editor
from emsplan.ui.widgets.state import choose_view
from emsplan.ui.widgets.work import note_start_from_today

opened = open_page("Budget")
study = opened.study
views = {
    "package": "Best package",
    "curve": "Other budgets",
    "options": "Single options",
    "fleet": "Fleet size",
    "shifts": "Shifts",
    "move_up": "Move-up",
}
view = choose_view("View", "question", views)
with st.container(key=f"view {view}"):
    if view not in ("shifts", "move_up"):
        note_start_from_today(opened)
    if view == "move_up":
        show_move_up(opened)
    elif view == "shifts":
        shift_view.show_shifts(opened, *shift_view.roster_picker(opened))
    elif view == "fleet":
        prices_editor(opened)
        chosen = fleet_view.show_options(opened, fleet_view.budget_picker(study))
        one_more.show_one_more_or_fewer(opened, chosen)
    elif view == "options":
        prices_editor(opened)
        options_view.show_answer(ranking := run_ranking(opened))
        if study.today.fleet:
            options_view.show_ranking(opened, ranking)
            options_view.show_closing(ranking)
    elif not study.today.fleet:
        show_demand_alone(study)
    else:
        (show_curve if view == "curve" else show_package)(opened, request_picker(opened))
