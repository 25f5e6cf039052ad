"""One ambulance more or fewer, and the loss of one station."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from emsplan.plan import Plan
from emsplan.planning.climbing import Climb
from emsplan.planning.proposals import judge
from emsplan.progress import Progress, silent
from emsplan.replay import world_of
from emsplan.simulate import Estimate, simulate
from emsplan.study import Study

Kind = Literal["add", "cut", "close"]

_NEW_SITES = 5


@dataclass(frozen=True, eq=False)
class Step:
    """One change at a `site`: the plan it gives, that plan's coverage, and the paired gain."""

    site: int
    plan: Plan
    coverage: float
    gain: Estimate


@dataclass(frozen=True, eq=False)
class Steps:
    """Best first. The order comes from other draws than the figures, so near-ties may differ."""

    steps: tuple[Step, ...]


def one_step(study: Study, plan: Plan, kind: Kind, *, progress: Progress = silent) -> Steps:
    """Add an ambulance, cut one, or close a station with its ambulances, at each station in turn.

    Adding also tries the most promising new sites. In a shift plan, each shift changes.
    """
    climb, sites = Climb(study, replications=10, width=_NEW_SITES), plan.stations.tolist()
    if kind == "add":
        new = np.flatnonzero(study.sites.candidate & (plan.ambulances == 0))
        sites += climb.best_places(plan, new, 1)
    by = {"add": 1, "cut": -1, "close": -plan.fleet}[kind]
    before, ranked = judge(study, plan), []
    for index, site in enumerate(sites):
        progress(index / len(sites), f"Trying {study.sites.codes[site]}")
        if (changed := plan.changed(site, by)).fleet:
            after = simulate(world_of(study), changed)
            step = Step(site, changed, after.coverage.mean, after.gain_over(before))
            ranked.append((climb.value(changed), step))
    return Steps(tuple(step for _, step in sorted(ranked, key=lambda each: -each[0])))
