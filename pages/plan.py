"""Plan: which stations, and how many ambulances at each?"""

from emsplan.ui import pickers
from emsplan.ui.page import open_page
from emsplan.ui.proposing import proposal_task
from emsplan.ui.sections import plan
from emsplan.ui.waiting import run_with_progress

opened = open_page("Plan")
with pickers.toolbar():
    scenario = pickers.scenario_picker(opened.study)
    model = pickers.model_picker()
    q_ub = pickers.busy_limit_picker() if model == "cmexclp" else None

(job,) = run_with_progress("plan", [proposal_task(opened, scenario, model, q_ub)])
if job.result:
    plan.show_proposal(opened.study, job.result)
else:
    plan.show_no_plan(opened.study, job.refusal)
