"""Local search for all of a study's standards at once: raise the one that is met by least."""

from dataclasses import replace

import numpy as np
from scipy import special

from emsplan._util.arrays import FloatArray, IntArray
from emsplan.plan import Plan
from emsplan.planning.instances import HORIZON, search_worth
from emsplan.planning.simulation_search import SimulationSearch
from emsplan.simulate import ExpectedCoverage, simulate
from emsplan.simulate.expected_coverage import screened_origins, weighed
from emsplan.study import Standard, Study

_SOFTNESS = 0.003


class JointSearch(SimulationSearch):
    """A plan's value is a soft minimum of the standards' slacks, as shares.

    The screen is set right, standard by standard, by its error on today's plan.
    """

    def __init__(self, study: Study, *, replications: int, width: int) -> None:
        super().__init__(study, replications=replications, width=width)
        everywhere = [replace(each, district="") for each in study.standards]
        worth = {each: search_worth(study.for_standard(each)) for each in set(everywhere)}
        self._worths = [worth[each] for each in everywhere]
        self._goals = np.array([each.target or 1 - 1 / HORIZON for each in study.standards])
        if study.today.fleet:
            figures = simulate(self._inputs, study.today).measured
            slacks = [_slack(s, f.mean) for s, f in zip(study.standards, figures, strict=True)]
            self._goals += np.nan_to_num(self._slacks(self._estimates(study.today)) - slacks)

    def _value(self, plan: Plan) -> float:
        slacks = self._slacks(self._estimates(plan))
        return float(-_SOFTNESS * special.logsumexp(-slacks / _SOFTNESS))

    def _gains(self, plan: Plan, sites: IntArray, count: int) -> FloatArray:
        found = self._estimates(plan)
        gains = [
            each.marginal_gain(worth.from_site.take(sites, axis=1), count)
            for each, worth in zip(found, self._worths, strict=True)
        ]
        return np.asarray(special.softmax(-self._slacks(found) / _SOFTNESS) @ gains)

    def _slacks(self, found: list[ExpectedCoverage]) -> FloatArray:
        return np.asarray(np.array([each.coverage for each in found]) - self._goals)

    def _estimates(self, plan: Plan) -> list[ExpectedCoverage]:
        inputs = self._inputs
        self.calls += self._cost * inputs.draws.travel_factor.size
        origins = screened_origins(inputs, plan)
        pairs = zip(inputs.standards, self._worths, strict=True)
        return [weighed(inputs, each.calls, *origins, *worth) for each, worth in pairs]


def _slack(standard: Standard, figure: float) -> float:
    return standard.slack(figure) / (
        HORIZON * standard.threshold_seconds if standard.is_mean else 1
    )
