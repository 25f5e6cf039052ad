"""Compare: do the models agree, and what does each scenario bring?"""

from emsplan.planning.comparison import preset_scenarios
from emsplan.ui import pickers
from emsplan.ui.page import open_page
from emsplan.ui.proposing import run_models, run_scenarios
from emsplan.ui.sections import compare, scenarios

opened = open_page("Compare")
study = opened.study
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
