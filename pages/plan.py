"""Plan: which stations, and how many ambulances at each?"""

import streamlit as st

from emsplan.questions.proposals import RECOMMENDED
from emsplan.search.sweep import LAST_USUAL_LIMIT
from emsplan.ui.pages.plan import fairness_floor, proposal
from emsplan.ui.widgets import pickers, solver_options
from emsplan.ui.widgets.frame import open_page
from emsplan.ui.widgets.posted_notice import stop_if_posted
from emsplan.ui.widgets.proposing import run_floor, run_model
from emsplan.ui.widgets.vehicle_picker import show_placing, vehicle_picker
from emsplan.ui.widgets.work import note_start_from_today

opened = open_page("Plan")
study = opened.study
if len(study.vehicles) < 2:  # the toolbar would stay empty
    stop_if_posted(study)
with (toolbar := pickers.toolbar()):
    vehicle = vehicle_picker(study)
stop_if_posted(study, vehicle)
with toolbar:
    scenario = pickers.scenario_picker(study, vehicle)
    model = pickers.model_picker()
    floor = fairness_floor.floor_picker(study, model)
    q_ub = pickers.busy_limit_picker(model) if model in LAST_USUAL_LIMIT else None
    solving, popover = (
        (solver_options.QUICK, None) if model == RECOMMENDED else solver_options.options_picker()
    )

note_start_from_today(opened)
with st.container():
    pickers.note_shifts(study, vehicle)
    fairness_floor.note_unused_floor(model)
opened = show_placing(opened, vehicle, study.today)
job = run_model(opened, scenario, model, q_ub, solving, vehicle)
floor_job = run_floor(opened, job.result, floor, solving)
floored = floor_job.result if floor_job else None
if job.result and floored:
    fairness_floor.show_floored(opened, floored, job.result)
elif job.result and not floor:
    proposal.show_proposal(opened, job.result)
else:
    proposal.show_no_plan(opened.study, (floor_job or job).refusal)

if popover and job.result:
    with popover:
        solver_options.offer_lp(opened.study, job.result, floored.floor if floored else floor)
