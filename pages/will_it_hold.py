"""Will it hold: does a plan meet the target under strain, or after a loss?"""

from emsplan.ui import pickers
from emsplan.ui.page import open_page
from emsplan.ui.plans import plan_picker
from emsplan.ui.sections import stress, today

opened = open_page("Will it hold")
with pickers.toolbar():
    plan = plan_picker(opened)
    strain = stress.stress_picker(opened.study)

if plan:
    stress.show_stressed(opened, plan, strain)
    stress.show_losses(opened, plan)
else:
    today.show_demand_alone(opened.study)
