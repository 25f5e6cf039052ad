"""Marginal analysis: one ambulance more or fewer, and the loss of one station."""

from dataclasses import dataclass
from itertools import product
from typing import Literal

import numpy as np

from emsplan._util.progress import Progress, silent
from emsplan.plan import Plan
from emsplan.planning.evaluation import evaluate_plan
from emsplan.planning.gain_range import Gain, predicted_gain
from emsplan.planning.simulation_search import SimulationSearch
from emsplan.simulate import simulate
from emsplan.simulate.sampling import simulation_input
from emsplan.study import Study

Kind = Literal["add", "cut", "close"]

_NEW_SITES = 5


@dataclass(frozen=True, eq=False)
class MarginalChange:
    """One change at a `site`: the plan it gives, that plan's coverage, and the paired gain.

    `shift` indexes the plan's shifts. It is None for a closure, and for a plan without shifts.
    """

    site: int
    shift: int | None
    plan: Plan
    coverage: float
    gain: Gain


@dataclass(frozen=True, eq=False)
class MarginalAnalysis:
    """Best first. The order comes from other draws than the figures, so near-ties may differ."""

    changes: tuple[MarginalChange, ...]

    @property
    def worst_by_site(self) -> list[MarginalChange]:
        """Each site's most harmful change, the most harmful of all first."""
        worst = {each.site: each for each in sorted(self.changes, key=lambda c: -c.coverage)}
        return sorted(worst.values(), key=lambda each: each.coverage)


def marginal_changes(
    study: Study, plan: Plan, kind: Kind, *, progress: Progress = silent
) -> MarginalAnalysis:
    """Add an ambulance, cut one, or close a station with its ambulances, at each station in turn.

    One ambulance is one unit on one shift. Adding also tries the most promising new sites.
    """
    search = SimulationSearch(study, replications=10, width=_NEW_SITES)
    sites = plan.stations.tolist()
    if kind == "add":
        new = np.flatnonzero(study.sites.candidate & (plan.ambulances == 0))
        sites += search.best_places(plan, new, 1)
    by = {"add": 1, "cut": -1, "close": -plan.fleet}[kind]
    shifts = [*range(len(plan.shifts))] if plan.shifts and kind != "close" else [None]
    before, ranked = evaluate_plan(study, plan), []
    for site, shift in product(sites, shifts):
        progress(sites.index(site) / len(sites), f"Trying {study.sites.codes[site]}")
        if (changed := plan.changed(site, by, shift=shift)).fleet and changed != plan:
            after = simulate(simulation_input(study), changed)
            gain = predicted_gain(study, after, before)
            change = MarginalChange(site, shift, changed, after.coverage.mean, gain)
            ranked.append((search.value(changed), change))
    return MarginalAnalysis(tuple(each for _, each in sorted(ranked, key=lambda pair: -pair[0])))
