"""Studies, plans and results for Python programs. The command line calls the same functions."""

from emsplan.api.comparisons import fleet, options
from emsplan.api.move_up_tables import move_up
from emsplan.api.new_calls import add_calls
from emsplan.api.packages import budget
from emsplan.api.plans import evaluate, propose
from emsplan.api.recorded_performance import performance
from emsplan.api.rosters import shifts
from emsplan.api.stressing import stress
from emsplan.api.studies import describe, import_study, open_study, save_study
from emsplan.api.validation import validate
from emsplan.api.years_ahead import outlook

__all__ = [
    "add_calls",
    "budget",
    "describe",
    "evaluate",
    "fleet",
    "import_study",
    "move_up",
    "open_study",
    "options",
    "outlook",
    "performance",
    "propose",
    "save_study",
    "shifts",
    "stress",
    "validate",
]
