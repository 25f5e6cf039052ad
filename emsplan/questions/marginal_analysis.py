"""Marginal analysis: one ambulance more or fewer, and the loss of one station."""

from dataclasses import dataclass
from itertools import product
from typing import Literal

import numpy as np

from emsplan._util.arrays import FloatArray
from emsplan._util.progress import Progress, silent
from emsplan.model import Study
from emsplan.model.plan import Plan, all_stations, roster_of
from emsplan.model.resolution import is_posted, resolved, with_roster
from emsplan.score.evaluation import USUAL, Conditions, evaluate_plan
from emsplan.score.gain_range import Gain, predicted_gain
from emsplan.score.optimism import marked, optimism_of
from emsplan.score.standards import Attainment, attainment
from emsplan.search.cross_validation import optimism_by_rank
from emsplan.search.scorer import Scorer

Kind = Literal["add", "cut", "close"]

_NEW_SITES = 5
_REPLICATIONS = 10


@dataclass(frozen=True, eq=False)
class MarginalChange:
    """One change at a `site`: the plan that it gives, the paired gain, and that plan's figure.

    `shift` indexes the plan's shifts. It is None for a closure, and for a plan without shifts.
    """

    site: int
    shift: int | None
    plan: Plan
    gain: Gain
    attainment: Attainment


@dataclass(frozen=True, eq=False)
class MarginalAnalysis:
    """Best first. The order comes from other draws than the figures, so near-ties may differ."""

    changes: tuple[MarginalChange, ...]

    @property
    def worst_by_site(self) -> list[MarginalChange]:
        """Each site's most harmful change, the most harmful of all first."""
        worst = {each.site: each for each in sorted(self.changes, key=lambda c: -c.gain.mean)}
        return sorted(worst.values(), key=lambda each: each.gain.mean)


def marginal_changes(
    study: Study,
    plan: Plan,
    kind: Kind,
    vehicle: str = "",
    *,
    only_best: bool = False,
    conditions: Conditions = USUAL,
    progress: Progress = silent,
) -> MarginalAnalysis:
    """Add a vehicle, cut one, or close a station with its vehicles, at each station in turn.

    One vehicle is one crew on one shift. Adding an ambulance also tries the most promising new
    sites, while a posted fleet or another `vehicle` type stays at the service's own. With
    `only_best`, adding tries only the most promising stations, and gives the best change there and
    the best of all. Picking the best place to add or cut is a search too, so its optimism is taken
    off.
    """
    plan, stress = resolved(study, plan), conditions.stress
    inputs, own = conditions.inputs(study, "choose").first(_REPLICATIONS), roster_of(plan, vehicle)
    scorer = Scorer(study, inputs, plan, [study.objective], stress=stress, width=_NEW_SITES)
    hours = [(each,) for each in own.roster[0]]
    stations = all_stations(plan) if vehicle and kind == "add" else own.stations
    places = list(product(range(1 if kind == "close" else len(hours)), stations.tolist()))
    if kind == "add" and only_best:
        places = [*scorer.best_places(plan, vehicle, stations, hours)]
    if kind == "add" and not (vehicle or is_posted(study, plan)):
        sites = np.setdiff1d(np.flatnonzero(study.sites.candidate), stations)
        places += scorer.best_places(plan, vehicle, sites, hours)
    tried: dict[Plan, tuple[int, int | None]] = {}
    for at, site in places:
        by = {"add": 1, "cut": -1, "close": -own.fleet}[kind]
        shift = at if own.shifts and kind != "close" else None
        changed = with_roster(study, plan, own.changed(site, by, shift=shift), vehicle)
        if changed.fleet and changed != plan:
            progress(0.3 * len(tried) / len(places), f"Trying {study.sites.codes[site]}")
            scorer.value(changed)
            tried[changed] = site, shift
    ranked = sorted(tried, key=scorer.value, reverse=True)
    optimism: dict[Plan, FloatArray | float] = dict.fromkeys(ranked, 0.0)
    if kind != "close":
        optimism |= zip(ranked, optimism_by_rank(study, ranked, scorer, conditions), strict=False)
    if only_best:
        at_stations = (each for each in ranked if tried[each][0] in stations)
        ranked = list(dict.fromkeys([ranked[0], next(at_stations)]))
    before, changes = evaluate_plan(study, plan, conditions), []
    for done, changed in enumerate(ranked):
        site, shift = tried[changed]
        progress(0.3 + 0.7 * done / len(ranked), f"Trying {study.sites.codes[site]}")
        changed = marked(study, changed, optimism_of(study, plan) + optimism[changed])
        after = evaluate_plan(study, changed, conditions)
        gain = predicted_gain(study, after, before, slower=stress.slower if stress else 0)
        changes.append(MarginalChange(site, shift, after.plan, gain, attainment(study, after)))
    return MarginalAnalysis(tuple(changes))
