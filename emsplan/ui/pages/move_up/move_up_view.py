"""Move-up: where should free ambulances wait, and what does that ask of the crews?"""

from emsplan.ui.pages.move_up import controls, table_choice, table_detail, together_view
from emsplan.ui.pages.move_up.watch import show_replay
from emsplan.ui.server.library import OpenStudy
from emsplan.ui.widgets.state import choose_view


def show_move_up(opened: OpenStudy) -> None:
    """A table for the plan in work, a day under it, or a table and shifts found together."""
    views = {"table": "The table", "watch": "Watch a day", "together": "Together with shifts"}
    if opened.study.timing.posting:
        del views["together"]
    view = choose_view("Move-up", "move_up", views)
    request = controls.choose_request(opened, together=view == "together")
    if view == "together":
        together_view.show_together(opened, request)
    elif shown := table_choice.show_choice(opened, request, brief=view == "watch"):
        if view == "watch":
            show_replay(opened.study, shown, request.without)
        else:
            table_detail.show_table(opened, request.work, shown)
            table_detail.show_who_gains(opened.study, shown, request.without)
