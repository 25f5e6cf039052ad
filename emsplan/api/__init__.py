"""Studies, plans and results for Python programs. The command line calls the same functions."""

from emsplan.api.plans import evaluate, propose
from emsplan.api.studies import describe, import_study, open_study, save_study

__all__ = ["describe", "evaluate", "import_study", "open_study", "propose", "save_study"]
