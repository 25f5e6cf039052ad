"""How much the calls can grow before a plan misses its standard."""

from dataclasses import dataclass, replace

import numpy as np

from emsplan._util.progress import Progress, silent
from emsplan.model import Study
from emsplan.model.plan import Plan
from emsplan.score.optimism import corrected
from emsplan.score.standards import Attainment, attainment
from emsplan.score.stresses import MOST_GROWTH, Stress, stressed_input
from emsplan.simulate import Estimate, simulate
from emsplan.simulate.sampling import REPLICATIONS, usual_replications

_STEPS = (0, 0.1, 0.2, 0.3, 0.5, 0.75, 1, 1.5, 2, MOST_GROWTH)
_CURVE_REPLICATIONS = 6
_CLOSE_ENOUGH = 0.02
_FEW_CALLS_A_YEAR, _FEW_OF_ALL = 365, 0.01


@dataclass(frozen=True, eq=False)
class Headroom:
    """The standard's figure as demand grows, and the growth at which it is first missed.

    `limit` is 0 if the standard is missed already, and None if it holds up to `MOST_GROWTH`.
    """

    growth: tuple[float, ...]
    figures: tuple[Estimate, ...]
    limit: float | None
    at_present: Attainment


def calls_added(study: Study, stress: Stress) -> float:
    """The calls a year that the stress's growth adds."""
    calls = study.calls.incidents
    grows = np.isin(calls.square, stress.squares) | (not stress.squares)
    return float(stress.growth * grows.sum() * 365 / calls.days)


def adds_next_to_nothing(study: Study, stress: Stress) -> bool:
    """Whether growth in some squares adds under a call a day, and under 1 % of all calls."""
    few = min(_FEW_CALLS_A_YEAR, calls_added(study, Stress(_FEW_OF_ALL)))
    return bool(stress.growth and stress.squares) and calls_added(study, stress) < few


def headroom(study: Study, plan: Plan, stress: Stress, *, progress: Progress = silent) -> Headroom:
    """Vary the stress's growth, and leave its other parts as they are."""
    attained: dict[float, Attainment] = {}

    def holds(growth: float) -> bool:
        progress(min(len(attained) / (len(_STEPS) + 3), 0.95), f"Trying {growth:.0%} more calls")
        runs = min(usual_replications(study), _CURVE_REPLICATIONS if growth else REPLICATIONS)
        inputs = stressed_input(study, replace(stress, growth=growth), runs)
        attained[growth] = attainment(study, corrected(study, plan, simulate(inputs, plan)))
        return attained[growth].is_met

    missed: list[float] = []
    for growth in _STEPS:
        if growth <= 1 or not missed:
            missed += [] if holds(growth) else [growth]
    curve, limit = {growth: each.figure for growth, each in attained.items()}, None
    if missed:
        limit, high = max((g for g in _STEPS if g < missed[0]), default=0), missed[0]
        while high - limit > _CLOSE_ENOUGH:
            middle = (limit + high) / 2
            limit, high = (middle, high) if holds(middle) else (limit, middle)
        limit = (limit + high) / 2
    return Headroom(tuple(curve), tuple(curve.values()), limit, attained[0])
