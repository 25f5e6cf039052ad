"""The location models: an instance and a scenario go in, a checked solution comes out."""

from emsplan.optimize.capacity import busy_fraction, capacity_hours
from emsplan.optimize.feasibility import lowest_q_ub
from emsplan.optimize.instance import Instance
from emsplan.optimize.rules import Rules
from emsplan.optimize.scenario import Scenario
from emsplan.optimize.solution import MODELS, Infeasible, NoPlanFound, Solution
from emsplan.optimize.solving import solve

__all__ = [
    "MODELS",
    "Infeasible",
    "Instance",
    "NoPlanFound",
    "Rules",
    "Scenario",
    "Solution",
    "busy_fraction",
    "capacity_hours",
    "lowest_q_ub",
    "solve",
]
