"""Outlook: what will we need, and in which year?"""

import streamlit as st

from emsplan.ui.pages.outlook import growth_view, will_it_hold, years_view
from emsplan.ui.pages.today import show_demand_alone
from emsplan.ui.widgets.frame import open_page
from emsplan.ui.widgets.state import choose_view

# The other two views go through all the years, and have the scenario among their own controls.
opened = open_page("Outlook", any_year=st.query_params.get("outlook") == "hold")
views = {"years": "The years ahead", "growth": "Growth and developments", "hold": "Will it hold"}
view = choose_view("View", "outlook", views)
with st.container(key=f"view {view}"):
    if view == "hold":
        will_it_hold.show_all(opened)
    elif view == "growth":
        growth_view.show_growth(opened)
    elif opened.study.today.fleet:
        years_view.show_years(opened)
    else:
        show_demand_alone(opened.study)
