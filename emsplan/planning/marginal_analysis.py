"""One ambulance more or fewer, and the loss of one station."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from emsplan._util.progress import Progress, silent
from emsplan.plan import Plan
from emsplan.planning.proposals import evaluate_plan
from emsplan.planning.simulation_search import SimulationSearch
from emsplan.simulate import Estimate, simulate
from emsplan.simulate.sampling import simulation_input
from emsplan.study import Study

Kind = Literal["add", "cut", "close"]

_NEW_SITES = 5


@dataclass(frozen=True, eq=False)
class MarginalChange:
    """One change at a `site`: the plan it gives, that plan's coverage, and the paired gain."""

    site: int
    plan: Plan
    coverage: float
    gain: Estimate


@dataclass(frozen=True, eq=False)
class MarginalAnalysis:
    """Best first. The order comes from other draws than the figures, so near-ties may differ."""

    steps: tuple[MarginalChange, ...]


def marginal_changes(
    study: Study, plan: Plan, kind: Kind, *, progress: Progress = silent
) -> MarginalAnalysis:
    """Add an ambulance, cut one, or close a station with its ambulances, at each station in turn.

    Adding also tries the most promising new sites. In a shift plan, each shift changes.
    """
    search, sites = (
        SimulationSearch(study, replications=10, width=_NEW_SITES),
        plan.stations.tolist(),
    )
    if kind == "add":
        new = np.flatnonzero(study.sites.candidate & (plan.ambulances == 0))
        sites += search.best_places(plan, new, 1)
    by = {"add": 1, "cut": -1, "close": -plan.fleet}[kind]
    before, ranked = evaluate_plan(study, plan), []
    for index, site in enumerate(sites):
        progress(index / len(sites), f"Trying {study.sites.codes[site]}")
        if (changed := plan.changed(site, by)).fleet:
            after = simulate(simulation_input(study), changed)
            step = MarginalChange(site, changed, after.coverage.mean, after.gain_over(before))
            ranked.append((search.value(changed), step))
    return MarginalAnalysis(tuple(step for _, step in sorted(ranked, key=lambda each: -each[0])))
