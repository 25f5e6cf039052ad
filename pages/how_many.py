"""How many: what is the least that reaches the target, and when should it be on duty?"""

from emsplan.ui.pages.how_many import fleet_view, one_more, shift_view
from emsplan.ui.widgets.frame import open_page

opened = open_page("How many")
if fleet_view.view_picker() == "shifts":
    shift_view.show_roster(opened, shift_view.roster_picker(opened))
else:
    chosen = fleet_view.show_options(opened, *fleet_view.costs_picker())
    one_more.show_one_more_or_fewer(opened, chosen)
