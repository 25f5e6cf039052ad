"""Plan: which stations, and how many ambulances at each?"""

from emsplan.ui import pickers
from emsplan.ui.page import open_page
from emsplan.ui.proposing import run_model
from emsplan.ui.sections import plan

opened = open_page("Plan")
with pickers.toolbar():
    scenario = pickers.scenario_picker(opened.study)
    model = pickers.model_picker()
    q_ub = pickers.busy_limit_picker() if model == "cmexclp" else None

job = run_model(opened, scenario, model, q_ub)
if job.result:
    plan.show_proposal(opened.study, job.result)
else:
    plan.show_no_plan(opened.study, job.refusal)
