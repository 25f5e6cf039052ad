"""Compare: do the models agree, in one scenario and over the paper's whole experiment?"""

import streamlit as st

from emsplan.questions.scenarios import preset_scenarios
from emsplan.ui.pages.compare import experiment_results, experiment_setup, five_scenarios, models
from emsplan.ui.pages.plan.fairness_floor import floor_picker, note_unused_floor
from emsplan.ui.widgets import pickers
from emsplan.ui.widgets.frame import open_page
from emsplan.ui.widgets.posted_notice import stop_if_posted
from emsplan.ui.widgets.proposing import COMPARED, run_models, run_scenarios
from emsplan.ui.widgets.state import choose_view
from emsplan.ui.widgets.work import note_start_from_today

opened = open_page("Compare")
study = opened.study
stop_if_posted(study)
views = {"scenario": "One scenario", "experiment": "The paper's experiment"}

if choose_view("What to compare", "compare", views) == "scenario":
    with pickers.toolbar():
        scenario = pickers.scenario_picker(study)
        q_ub = pickers.busy_limit_picker()
        floor = floor_picker(study, "cmexclp")
    note_start_from_today(opened)
    with st.container():
        pickers.note_shifts(study)
        note_unused_floor(*COMPARED)

    answers = run_models(opened, scenario, q_ub, floor)
    models.show_leader(study, answers)
    models.show_maps(study, answers)
    models.show_differences(study, answers)

    if study.today.fleet and five_scenarios.wanted():
        presets = preset_scenarios(study, scenario)
        five_scenarios.show_all(study, run_scenarios(opened, presets, q_ub, floor))
else:
    experiment_setup.show_question()
    with pickers.toolbar():
        wanted = experiment_setup.sizes_picker(study)

    if cells := experiment_setup.run_when_started(opened, wanted):
        experiment_results.show_all(study, cells, len(wanted))
    else:
        experiment_setup.show_what_comes()
