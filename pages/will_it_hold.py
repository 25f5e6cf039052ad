"""The address of release 1.1 for Will it hold, which is a view of Outlook."""

from emsplan.ui.widgets.frame import forward

forward("pages/outlook.py", outlook="hold")
