"""Your data: from a dispatch export to a tested study."""

import streamlit as st

from emsplan.ui.pages.your_data import building, places, study_files, uploads, what_counts
from emsplan.ui.widgets.add_month import add_month_to
from emsplan.ui.widgets.background import follow_job
from emsplan.ui.widgets.draft import draft_of
from emsplan.ui.widgets.frame import open_frame
from emsplan.ui.widgets.price_editor import prices_editor_of

current = open_frame("Your data")
st.title("Your data", anchor=False)
study_files.show_all(current)
prices_editor_of(current)
add_month_to(current)
draft = draft_of("import")
files = uploads.ask_calls(draft)
if files and (table := uploads.confirm_columns(draft, files)):
    request = places.choose_places(draft, table, what_counts.describe(draft, files, table))
    building.build(draft, building.choose_driving(draft, request))
if built := follow_job(draft, "build"):
    building.show_built(built)
elif not files:
    uploads.show_what_comes()
