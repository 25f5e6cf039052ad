"""The paper's Section 4.2: a plan and calls give responses, and responses give statistics."""

from emsplan.simulate.appraisal import Appraisal, appraise
from emsplan.simulate.duty import duty_of
from emsplan.simulate.engines import ENGINES, Engine, respond
from emsplan.simulate.intervals import Estimate, Estimates
from emsplan.simulate.outcome import Outcome, simulate
from emsplan.simulate.world import Luck, World, draw

__all__ = [
    "ENGINES",
    "Appraisal",
    "Engine",
    "Estimate",
    "Estimates",
    "Luck",
    "Outcome",
    "World",
    "appraise",
    "draw",
    "duty_of",
    "respond",
    "simulate",
]
