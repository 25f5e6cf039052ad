"""Today: how are we doing, and why, where and when are we late?"""

from emsplan.questions.lateness import late_by_cause
from emsplan.score.assessment import assess
from emsplan.ui.pages import today, why_late
from emsplan.ui.widgets import figures
from emsplan.ui.widgets.assessment_view import show_cost, show_warnings
from emsplan.ui.widgets.frame import open_page
from emsplan.ui.widgets.standards_view import show_standards
from emsplan.ui.widgets.table_view import show_ranks, show_table_note

study = open_page("Today").study
if study.today.fleet:
    assessment = assess(study, study.today)
    outcome, lateness = assessment.outcome, late_by_cause(study)
    today.show_answer(study, outcome)
    why_late.show_main_cause(lateness)
    today.show_waiting(study)
    show_table_note(study, outcome)
    show_warnings(study, assessment.warnings)
    show_standards(assessment)
    figures.show_figures(study, outcome)
    show_cost(assessment)
    today.show_maps(study, outcome)
    why_late.show_causes(lateness)
    figures.show_roster(assessment)
    show_ranks(study, outcome)
    figures.show_stations(study, outcome)
else:
    today.show_demand_alone(study)
today.show_account(study, "What these figures rest on")
today.show_notes(study)
