"""Letting the optimiser finish a plan that was changed by hand."""

import numpy as np

from emsplan._util.progress import Progress, silent
from emsplan.errors import EmsplanError
from emsplan.optimize import Scenario
from emsplan.plan import Plan
from emsplan.planning.optimism import marked, optimism_in
from emsplan.planning.recommended import recommend
from emsplan.study import Study


def optimise_around(
    study: Study, start: Plan, edited: Plan, *, moves: int = 0, progress: Progress = silent
) -> Plan:
    """Hold every site at which `edited` differs from `start`, and re-plan the others.

    The fleet and the number of stations stay. Up to `moves` of the other stations may move.
    What stays may come from an earlier search, so the larger of the two optimisms holds.
    """
    if edited.shifts:
        raise EmsplanError("This plan has shifts. Plan its shifts anew at its stations instead.")
    counts = edited.ambulances
    held = np.flatnonzero(counts != start.ambulances).tolist()
    scenario = Scenario(
        ambulances=edited.fleet,
        relocations=moves,
        site_limits=tuple((site, int(counts[site]), int(counts[site])) for site in held),
    )
    found, _ = recommend(study, scenario, baseline=edited, progress=progress)
    if found == edited:
        return edited
    return marked(study, found, max(optimism_in(study, found), optimism_in(study, edited)))
