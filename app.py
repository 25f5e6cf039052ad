"""Today: how are we doing, what has changed, and why, where and when are we late?"""

import streamlit as st

from emsplan.questions.lateness import late_by_cause
from emsplan.ui.pages import today, today_records, why_late
from emsplan.ui.widgets.frame import open_page

opened = open_page("Today", any_year=False)
study, head = opened.study, st.container(gap="xsmall")
with st.container(horizontal=True, vertical_alignment="center"):
    with st.container(width="stretch"):
        view = today.view_picker(study)
    month = today_records.month_picker(study) if view in today.BY_MONTH else None
    performance = today_records.performance_of(study, month)
    today_records.offer_files(performance)
with head:
    why_simulated = today.show_answer(performance)
    changes_said = today.show_adding(opened)

if view == "overview":
    today_records.show_overview(performance, changes_said=changes_said)
elif view == "tables":
    today_records.show_tables(performance)
elif view == "why":
    why_late.show_causes(late_by_cause(study))
elif view == "maps":
    today.show_maps(study)
elif view == "simulated":
    today.show_simulated(study)
else:
    today.show_account(study, "What these figures rest on")
    today.show_notes(study)
if why_simulated:
    today.show_why_simulated(why_simulated, performance)
