"""Will it hold: does a plan meet the target under stress, or after a loss?"""

from emsplan.ui.pages import today, will_it_hold
from emsplan.ui.widgets import pickers
from emsplan.ui.widgets.frame import open_page
from emsplan.ui.widgets.plan_menu import plan_picker

opened = open_page("Will it hold")
with pickers.toolbar():
    plan = plan_picker(opened)
    stress = will_it_hold.stress_picker(opened.study, plan)

if plan:
    will_it_hold.show_stressed(opened, plan, stress)
    will_it_hold.show_losses(opened, plan)
else:
    today.show_demand_alone(opened.study)
