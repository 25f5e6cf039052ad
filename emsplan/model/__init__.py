"""Everything that is known about one service, and the file that keeps it."""

from emsplan.model.calls import Calls
from emsplan.model.distribution import Distribution
from emsplan.model.districts import Districts
from emsplan.model.grid import Grid
from emsplan.model.replacement import Replacement, replace_study
from emsplan.model.sites import Sites
from emsplan.model.standard import Standard
from emsplan.model.store import load_study, save_study
from emsplan.model.study import CallFilter, RowCount, Study
from emsplan.model.timing import Timing
from emsplan.model.vehicle import Vehicle

__all__ = [
    "CallFilter",
    "Calls",
    "Distribution",
    "Districts",
    "Grid",
    "Replacement",
    "RowCount",
    "Sites",
    "Standard",
    "Study",
    "Timing",
    "Vehicle",
    "load_study",
    "replace_study",
    "save_study",
]
