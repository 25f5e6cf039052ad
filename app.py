"""Today: how are we doing, and where and when are we late?"""

from emsplan.planning.proposals import judge
from emsplan.ui.page import open_page
from emsplan.ui.sections import results, today

study = open_page("Today").study
if study.today.fleet:
    outcome = judge(study, study.today)
    today.show_verdict(study, outcome)
    today.show_record(study)
    results.show_figures(outcome)
    today.show_maps(study, outcome)
    results.show_hours(study, outcome)
    results.show_roster(study, outcome)
    results.show_stations(study, outcome)
else:
    today.show_demand_alone(study)
today.show_account(study, "What these figures rest on")
today.show_notes(study)
