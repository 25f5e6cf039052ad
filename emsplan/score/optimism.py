"""A search's optimism: how much better its plan does on the calls it saw than on other calls.

A plan carries it for each standard, as a worth, and it applies to the calls that were searched.
`search.cross_validation` estimates it.
"""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from emsplan._util.arrays import FloatArray
from emsplan.model import Study
from emsplan.model.period import optimism_keys, share_from
from emsplan.model.plan import Optimism, Plan
from emsplan.model.resolution import resolved
from emsplan.simulate import Outcome
from emsplan.simulate.outcome import less_optimism

_LEAST_WORTH = 0.0005
"""Half of the 0.1 points to which shares are rounded."""


def optimism_of(study: Study, plan: Plan) -> FloatArray:
    """The worth to take off the plan's figure under each of the study's standards.

    For a plan that was found in a former period, it shrinks with that period's share of the calls.
    A future year's calls are copies of the recorded ones, so it holds in every year.
    """
    if not plan.optimism or plan == study.today:
        return np.zeros(len(study.all_standards))
    worth, study = dict(plan.optimism.worth), study.as_recorded
    taken = np.array([worth.get(key, 0.0) for key in _keys(study)])
    for period in study.former_periods:
        if len(period.keys) == len(taken) and worth.keys() & period.keys:
            former = np.array([worth.get(key, 0.0) for key in period.keys])
            taken = np.maximum(taken, former * share_from(study.calls, period))
    return taken


def marked(study: Study, plan: Plan, worth: FloatArray | float) -> Plan:
    """The plan with this optimism under each standard, leaving out what is too small to show."""
    plan, keys = resolved(study, plan), _keys(study.as_recorded)
    pairs = zip(keys, np.broadcast_to(worth, len(keys)).tolist(), strict=True)
    kept = tuple((key, round(each, 4)) for key, each in pairs if each >= _LEAST_WORTH)
    is_flattered = kept and plan != study.today and not study.is_demo
    return replace(plan, optimism=Optimism(kept) if is_flattered else None)


def applicable(study: Study, plan: Plan) -> Optimism | None:
    """The plan's optimism, if any of it applies in this study."""
    return plan.optimism if optimism_of(study, plan).any() else None


def corrected(study: Study, plan: Plan, outcome: Outcome) -> Outcome:
    """The `outcome` of a plan that equals `plan`, with the optimism of `plan` taken off."""
    if plan.optimism is None and outcome.plan.optimism is None:
        return outcome
    taken = optimism_of(study, plan) * [each.scale for each in study.objectives]
    measured = zip(outcome.measured, taken.tolist(), study.objectives, strict=False)
    return replace(
        outcome,
        plan=replace(plan, optimism=applicable(study, plan)),
        measured=tuple(less_optimism(figure, each.sign * off) for figure, off, each in measured),
        optimism=float(taken[study.standard_index]),
    )


_keys = lru_cache(maxsize=4)(optimism_keys)
