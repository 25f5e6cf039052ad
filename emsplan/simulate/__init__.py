"""The paper's Section 4.2: a plan and calls give responses, and responses give statistics."""

from emsplan.simulate.duty import duty_of
from emsplan.simulate.engines import ENGINES, Engine, respond
from emsplan.simulate.expected_coverage import ExpectedCoverage, estimate_coverage
from emsplan.simulate.inputs import RandomDraws, SimulationInput, draw
from emsplan.simulate.intervals import Estimate, Estimates
from emsplan.simulate.outcome import Outcome, simulate

__all__ = [
    "ENGINES",
    "Engine",
    "Estimate",
    "Estimates",
    "ExpectedCoverage",
    "Outcome",
    "RandomDraws",
    "SimulationInput",
    "draw",
    "duty_of",
    "estimate_coverage",
    "respond",
    "simulate",
]
