"""When should the crews work? The same hours, put where and when the calls are."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from emsplan._util.arrays import BoolArray
from emsplan._util.progress import Progress, part, silent
from emsplan.errors import EmsplanError
from emsplan.limits import MAX_AMBULANCES, MAX_SHIFTS
from emsplan.model import Study
from emsplan.model.plan import Plan, all_stations, roster_of
from emsplan.model.prices import Prices
from emsplan.model.resolution import is_posted, with_roster
from emsplan.model.shift import WEEK_MINUTES, Shift, check_fill_the_week
from emsplan.optimize import Scenario, fallback_warning
from emsplan.questions.recommended import recommend
from emsplan.score.evaluation import USUAL, Conditions
from emsplan.score.optimism import marked, optimism_of
from emsplan.score.standards import objective_for, with_standard_of
from emsplan.search.crew_types import Crews, CrewTypes
from emsplan.search.cross_validation import search_optimism
from emsplan.search.exchange import Exchange
from emsplan.search.location_problem import at_depots
from emsplan.search.roster_search import Search, standards_to_keep
from emsplan.search.scorer import Scorer
from emsplan.search.spending import Budget, Limits

USUAL_SHIFTS = tuple(map(Shift.parse, ("07:00-15:00", "15:00-23:00", "23:00-07:00")))

_CALLS_A_VALUE = 50_000
_MOST_REPLICATIONS = 10
_STEPS = 150
_FOLD_SHARE = 0.5
_SHARE_UNDER_A_TABLE = 0.2
_FINALISTS = 6


@dataclass(frozen=True, eq=False)
class Roster:
    """A shift `plan`, and the best `constant` plan at the same stations within the same hours."""

    plan: Plan
    constant: Plan
    solver_fallback: bool = False


def plan_shifts(
    study: Study,
    baseline: Plan,
    weekly_hours: float | None = None,
    shifts: Sequence[Shift] = USUAL_SHIFTS,
    *,
    always_staffed: bool = False,
    vehicle: str = "",
    conditions: Conditions = USUAL,
    progress: Progress = silent,
) -> Roster:
    """Share out `weekly_hours`, by default the baseline's, over the shifts and its stations.

    The hours are the ambulances', or those of another `vehicle` type, which may use any station.
    All else stays as in the `baseline`. The shifts may overlap. A station may stand empty in a
    shift, or in the constant plan, unless `always_staffed`.
    """
    study, own = with_standard_of(study, vehicle), roster_of(baseline, vehicle)
    stations = (
        all_stations(baseline) if vehicle and not (always_staffed and own.fleet) else own.stations
    )
    minutes = round(60 * (own.weekly_hours if weekly_hours is None else weekly_hours))
    _check(len(stations), minutes, shifts, always_staffed, vehicle)
    scenario = Scenario(
        ambulances=minutes // WEEK_MINUTES,
        locked=stations.tolist() * always_staffed,
        barred=np.setdiff1d(range(len(study.sites)), stations).tolist(),
    )
    if (posted := is_posted(study, baseline)) and not vehicle:
        [fleet] = at_depots(own, np.array([scenario.ambulances]))
        constant = with_roster(study, baseline, Plan(fleet))
    else:
        constant, _ = recommend(
            study,
            scenario,
            baseline=with_roster(study, baseline, Plan(own.ambulances), vehicle),
            vehicle=vehicle,
            conditions=conditions,
            runners_up=0,
            progress=part(progress, 0, 2),
        )
    cover, counts = _cover(shifts), roster_of(constant, vehicle).ambulances
    even = with_roster(study, baseline, Plan.in_shifts(shifts, np.outer(cover, counts)), vehicle)
    types = CrewTypes(study, even, {vehicle: shifts}, Prices())
    listed = types.periods(at for at, name in enumerate(types.vehicle) if name == vehicle)
    limits = Limits(
        weekly_hours={vehicle: minutes / 60},
        shifts=MAX_SHIFTS * len(types.vehicles),
        staffed=dict.fromkeys(stations.tolist() * always_staffed, (vehicle, listed)),
        covered=0 if vehicle else listed,
    )
    budget, seeds = Budget(types, Prices(), limits), itertools.count()

    def allows(plan: Plan) -> bool:
        in_these = {*roster_of(plan, vehicle).roster[0]} <= {*shifts}
        return in_these and budget.allows(types.crews_of(plan))

    search = Search(
        study,
        baseline,
        [],
        objective_for(study, vehicle),
        [allows, *standards_to_keep(study, baseline, [even], conditions)],
        conditions,
    )
    runs = min(math.ceil(_CALLS_A_VALUE / len(study.calls)), _MOST_REPLICATIONS)
    rough, size = search.smooth_scorer(runs), math.ceil(minutes / WEEK_MINUTES) * len(shifts)

    def annealed(scorer: Scorer, share: float, crews: Crews = types.at_start) -> Plan:
        exchange = Exchange(study, budget, stations, baseline, next(seeds))
        start = types.plan_of(exchange.first_fit(crews, scorer), baseline)
        steps, heat = round(share * _STEPS * math.sqrt(size)), exchange.heat
        return search.within([exchange], []).anneal(start, steps, heat * min(2 * share, 1), scorer)

    progress(0.5, "Sharing out the hours")
    found, last = annealed(rough, 1), rough
    if baseline.table and not posted:
        last = search.smooth_scorer(runs, with_table=True)
        annealed(last, _SHARE_UNDER_A_TABLE, types.crews_of(found))
    finalists = [baseline] * allows(baseline) + [found, *search.ranked(last)[:_FINALISTS]]
    progress(0.8, "Testing the search on calls that it has not seen")
    best = max(finalists, key=search.final_scorer.value)
    optimism = search_optimism(study, lambda k: annealed(rough.without(k), _FOLD_SHARE), conditions)
    rows = dict(zip(*roster_of(best, vehicle).roster, strict=True))
    crews = Plan.in_shifts(shifts, [rows.get(each, 0 * counts) for each in shifts])
    plan = with_roster(study, baseline, crews, vehicle)
    optimism = np.maximum(optimism_of(study, constant), optimism)
    return Roster(marked(study, plan, optimism), constant, bool(fallback_warning()))


def _cover(shifts: Sequence[Shift]) -> BoolArray:
    """Marks the shifts that cover all the hours of the others, in the fewest hours of their own."""
    on = np.unique([each.minutes_left > 0 for each in shifts], axis=1)
    sets = np.array(list(itertools.product([True, False], repeat=len(shifts))))
    sets = sets[((sets @ on) == on.any(axis=0)).all(axis=1)]
    return np.asarray(sets[(sets @ [each.weekly_minutes for each in shifts]).argmin()])


def _check(
    stations: int, minutes: int, shifts: Sequence[Shift], always_staffed: bool, vehicle: str
) -> None:
    if not stations:
        raise EmsplanError("The study has no stations today. Choose a plan to take them from.")
    if len(shifts) > MAX_SHIFTS:
        raise EmsplanError(f"{len(shifts)} shifts are more than {MAX_SHIFTS}. Join some.")
    if len(set(shifts)) < len(shifts):
        raise EmsplanError("A shift is listed twice. Give each one once.")
    if not vehicle:
        check_fill_the_week(shifts, may_overlap=True)
    once = int(_cover(shifts) @ [each.weekly_minutes for each in shifts])
    least = max(once * (stations if always_staffed else 1), WEEK_MINUTES) / 60
    if not least <= minutes / 60 <= 168 * MAX_AMBULANCES:
        raise EmsplanError(
            f"{minutes / 60:,.0f} hours a week are not possible here. Give {least:,.0f} to "
            f"{168 * MAX_AMBULANCES:,}, which is {least / 168:.3g} to {MAX_AMBULANCES} ambulances "
            "all week."
        )
