"""Plan: which stations, and how many ambulances at each?"""

from emsplan.planning.proposals import RECOMMENDED
from emsplan.planning.sweep import LAST_USUAL_LIMIT
from emsplan.ui import expert, pickers
from emsplan.ui.page import open_page
from emsplan.ui.proposing import run_floor, run_model
from emsplan.ui.sections import fairness, plan

opened = open_page("Plan")
study = opened.study
with pickers.toolbar():
    scenario = pickers.scenario_picker(study)
    model = pickers.model_picker()
    floor = fairness.floor_picker(study, model)
    q_ub = pickers.busy_limit_picker(model) if model in LAST_USUAL_LIMIT else None
    effort, popover = (expert.QUICK, None) if model == RECOMMENDED else expert.effort_picker()

job = run_model(opened, scenario, model, q_ub, effort)
floor_job = run_floor(opened, job.result, floor, effort)
floored = floor_job.result if floor_job else None
if job.result and floored:
    fairness.show_floored(opened, floored, job.result)
elif job.result and not floor:
    plan.show_proposal(opened, job.result)
else:
    plan.show_no_plan(study, (floor_job or job).refusal)

if popover and job.result:
    with popover:
        expert.offer_lp(
            study, scenario, model, job.result.q_ub, floored.floor if floored else floor
        )
