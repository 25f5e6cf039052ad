"""Compare: do the models agree, in one scenario and over the paper's whole experiment?"""

from emsplan.planning.comparison import preset_scenarios
from emsplan.ui import pickers
from emsplan.ui.page import open_page
from emsplan.ui.proposing import run_models, run_scenarios
from emsplan.ui.sections import compare, experiment, findings, scenarios
from emsplan.ui.state import choose_view

opened = open_page("Compare")
study = opened.study
views = {"scenario": "One scenario", "experiment": "The paper's experiment"}

if choose_view("What to compare", "compare", views) == "scenario":
    with pickers.toolbar():
        scenario = pickers.scenario_picker(study)
        q_ub = pickers.busy_limit_picker()

    answers = run_models(opened, scenario, q_ub)
    compare.show_verdict(answers)
    compare.show_maps(study, answers)
    compare.show_differences(answers)

    if study.today.fleet and scenarios.wanted():
        presets = preset_scenarios(study, scenario)
        scenarios.show_all(study, run_scenarios(opened, presets, q_ub))
else:
    experiment.show_question()
    with pickers.toolbar():
        wanted = experiment.sizes_picker(study)

    if cells := experiment.run_when_started(opened, wanted):
        findings.show_all(study, cells, len(wanted))
    else:
        experiment.show_what_comes()
