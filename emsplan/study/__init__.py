"""Everything that is known about one service, and the file that keeps it."""

from emsplan.study.calls import Calls
from emsplan.study.distribution import Distribution
from emsplan.study.grid import Grid
from emsplan.study.replacement import Replacement, replace_study
from emsplan.study.sites import Sites
from emsplan.study.standard import Standard
from emsplan.study.store import load_study, save_study
from emsplan.study.study import CallFilter, Districts, RowCount, Study
from emsplan.study.timing import Timing
from emsplan.study.vehicle import Vehicle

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
