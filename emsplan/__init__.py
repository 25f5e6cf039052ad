"""Plan ambulance stations and fleets from a year of calls.

The names in `__all__` are the public interface. Everything else may change between releases.
"""

from emsplan.errors import EmsplanError
from emsplan.optimize import (
    Floor,
    Infeasible,
    Instance,
    NoPlanFound,
    Scenario,
    Solution,
    solve,
    write_lp,
)
from emsplan.plan import Plan
from emsplan.travel import road_seconds

__all__ = [
    "EmsplanError",
    "Floor",
    "Infeasible",
    "Instance",
    "NoPlanFound",
    "Plan",
    "Scenario",
    "Solution",
    "road_seconds",
    "solve",
    "write_lp",
]
