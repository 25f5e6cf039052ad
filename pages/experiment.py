"""Experiment: do the paper's findings hold in this city?"""

from emsplan.ui import pickers
from emsplan.ui.page import open_page
from emsplan.ui.sections import experiment, findings

opened = open_page("Experiment")
experiment.show_question()
with pickers.toolbar():
    wanted = experiment.sizes_picker(opened.study)

if cells := experiment.run_when_started(opened, wanted):
    findings.show_all(opened.study, cells, len(wanted))
else:
    experiment.show_what_comes()
