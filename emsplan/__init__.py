"""Plan ambulance stations and fleets from a year of calls.

The names in `__all__` are the public interface. Everything else may change between releases.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from emsplan.errors import EmsplanError

if TYPE_CHECKING:
    from emsplan.api import (
        add_calls,
        budget,
        describe,
        evaluate,
        fleet,
        import_study,
        move_up,
        open_study,
        options,
        outlook,
        performance,
        propose,
        save_study,
        shifts,
        stress,
        validate,
    )
    from emsplan.model.plan import Plan
    from emsplan.model.shift import Shift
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
    from emsplan.travel import road_seconds

__all__ = [
    "EmsplanError",
    "Floor",
    "Infeasible",
    "Instance",
    "NoPlanFound",
    "Plan",
    "Scenario",
    "Shift",
    "Solution",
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
    "road_seconds",
    "save_study",
    "shifts",
    "solve",
    "stress",
    "validate",
    "write_lp",
]

# The lightest come first, so that the models on bare arrays do not wait for the GIS libraries.
_HOMES = ("model.shift", "model.plan", "optimize", "travel", "api")


def __getattr__(name: str) -> Any:
    """Each name loads on first use, so that importing emsplan, and its help, take no time."""
    for home in _HOMES if name in __all__ else ():
        if hasattr(module := import_module(f"emsplan.{home}"), name):
            return getattr(module, name)
    raise AttributeError(f"module 'emsplan' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
