"""How many: what is the least that reaches the target, and when should it be on duty?"""

from emsplan.ui.page import open_page
from emsplan.ui.sections import fleet, one_more, shifts

opened = open_page("How many")
if fleet.view_picker() == "shifts":
    shifts.show_roster(opened, shifts.roster_picker(opened))
else:
    chosen = fleet.show_options(opened, *fleet.costs_picker())
    one_more.show_one_more_or_fewer(opened, chosen)
