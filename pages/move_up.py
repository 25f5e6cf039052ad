"""The address of release 1.1 for Move-up, which is a view of Budget."""

from emsplan.ui.widgets.frame import forward

forward("pages/budget.py", question="move_up")
