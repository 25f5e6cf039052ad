"""Back-test: can I trust this?"""

import streamlit as st

from emsplan.ui.pages.back_test import did_it_work, grading, refitting
from emsplan.ui.widgets.frame import open_page

opened = open_page("Back-test", as_saved=True)
study = opened.study.for_fit
with st.container():  # a new fit changes its length, which would reset the tabs below
    if test := study.back_test:
        grading.show_verdict(study, test)
        did_it_work.show_recorded_roster(study)
        did_it_work.show_change(study)
        grading.show_suspects(study, test)
        grading.show_curve(study, test)
        grading.show_squares(study, test)
        grading.show_groups(study, test)
    else:
        grading.show_no_test(study)
    grading.show_model(study)
    grading.show_history(study)
    grading.show_additions(study)
refitting.offer_changes(opened)
