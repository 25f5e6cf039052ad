"""How coverage grows with ambulances and stations."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from emsplan._util.arrays import FloatArray
from emsplan._util.progress import Progress, silent
from emsplan._util.wording import counted
from emsplan.jobs.parallel import run_all
from emsplan.limits import MAX_AMBULANCES
from emsplan.model import Study
from emsplan.model.objective import Objective
from emsplan.model.plan import Plan
from emsplan.model.resolution import depots_of, is_posted, with_roster
from emsplan.optimize import Infeasible, NoPlanFound, Scenario, fallback_warning, solve
from emsplan.score.cost import overtime_of
from emsplan.score.evaluation import USUAL, Conditions, evaluate_plan
from emsplan.score.optimism import marked
from emsplan.score.standards import Attainment, attainments
from emsplan.search.instances import offered_load
from emsplan.search.location_problem import LocationProblem, at_depots, crews_for, fleet_on_duty
from emsplan.search.moves import RosterMove
from emsplan.search.roster_search import Search
from emsplan.search.scorer import Scorer
from emsplan.simulate import Estimate

_MOST_FLEETS = 20
_SOLVE_EVERY = 3
_SEARCH_EFFORT = 3e7
_FOLD_EFFORT = 5e5
_CROSS_VALIDATED_FLEETS = 3


@dataclass(frozen=True)
class StationScenario:
    """Today's stations, with some added or closed to make `stations`.

    Where none has to close, up to `moves` may move.
    """

    stations: int
    moves: int = 0


@dataclass(frozen=True, eq=False)
class FleetOption:
    """The best plan found for a layout and a number of `ambulances` on duty on average.

    Options are compared by their `value` on the draws kept for choosing, and `coverage` is
    reported, on others. `standards` has each one's figure. With several, plans are found and
    compared by the one that is met by least. `solver_fallback` says whether HiGHS stood in for CBC.
    `overtime` has each vehicle type's hours of it in a week.
    """

    layout: StationScenario
    ambulances: int
    plan: Plan
    value: float
    coverage: Estimate
    standards: tuple[Attainment, ...]
    solver_fallback: bool = False
    overtime: dict[str, float] = field(default_factory=dict)

    @property
    def meets_all(self) -> bool:
        """By the standards' figures themselves, whatever their intervals."""
        return all(each.is_met for each in self.standards)


@dataclass(frozen=True, eq=False)
class Curve:
    """One layout's options, by rising fleet."""

    options: tuple[FleetOption, ...]


def usual_layouts(study: Study) -> list[StationScenario]:
    """From a third fewer stations to a third more, and today's number with moves.

    A posted fleet keeps its depots.
    """
    if depots := depots_of(study, study.today):
        return [StationScenario(len(depots))]
    now = len(study.today.stations) or math.ceil(2 * offered_load(study))
    step, sites = max(round(now / 6), 1), int(study.sites.candidate.sum())
    layouts = [StationScenario(now + step * n) for n in (0, 1, -1, 2, -2)]
    if study.today.fleet:
        layouts += [StationScenario(now, 1), StationScenario(now, 2), StationScenario(now + 1, 2)]
    return [layout for layout in layouts if 0 < layout.stations <= sites] or [
        StationScenario(sites)
    ]


def usual_fleets(study: Study) -> range:
    """From a fleet that is plainly overworked to one beyond which little is gained."""
    load, now = offered_load(study), round(study.today.mean_fleet)
    counts = [layout.stations for layout in usual_layouts(study)]
    most = min(max(math.ceil(4.5 * load), now + 3, max(counts) + math.ceil(load)), MAX_AMBULANCES)
    least = max(min(math.ceil(1.7 * load), (now or most) - 2), min(counts))
    step = math.ceil((most - least + 1) / _MOST_FLEETS)
    return range(least + (now - least) % step, most + 1, step)


def fleet_curve(
    study: Study,
    layout: StationScenario,
    fleets: range | None = None,
    *,
    conditions: Conditions = USUAL,
    progress: Progress = silent,
) -> Curve:
    """Search for each fleet, from the last fleet's plan and from LMEXCLP's.

    Today's shifts keep their shares of the crews, and today's policy and other vehicles stay.
    """
    sizes = [fleet for fleet in fleets or usual_fleets(study) if fleet >= layout.stations]
    today, objectives = study.today, _objectives(study)
    shared = Search(study, today, [], objectives, conditions=conditions, width=5)
    options, plans = [], _posted_plans(study, sizes, progress)
    if not is_posted(study, today):
        plans = _searched_plans(study, shared, layout, sizes, conditions, progress)
    for fleet, plan in zip(sizes, plans, strict=True):
        outcome = evaluate_plan(study, plan, conditions)
        figures = outcome.coverage, tuple(attainments(study, outcome)), bool(fallback_warning())
        option = layout, fleet, outcome.plan, shared.final_scorer.value(plan), *figures
        options.append(FleetOption(*option, overtime_of(outcome)))
    return Curve(tuple(options))


def _searched_plans(
    study: Study,
    shared: Search,
    layout: StationScenario,
    sizes: list[int],
    conditions: Conditions,
    progress: Progress,
) -> Iterator[Plan]:
    """The best plan found for each size, with its optimism."""
    today = study.today
    problems = {
        fleet: LocationProblem(study, today, _scenario(study, layout, fleet), "", conditions)
        for fleet in sizes
    }
    searches = {n: shared.within(each.moves, [each.allows]) for n, each in problems.items()}
    plans: dict[int, Plan] = {}
    # Down and up again, since the best stations for one fleet often suit the next.
    order = [*reversed(sizes), *sizes[1:]]
    for turn, fleet in enumerate(order):
        progress(turn / len(order), f"Trying {counted(fleet, 'ambulance')}")
        problem, search = problems[fleet], searches[fleet]
        starts = (
            [_resized(RosterMove(study, today, ""), plans[order[turn - 1]], fleet, search.scorer)]
            if turn
            else []
        )
        if turn < len(sizes) and turn % _SOLVE_EVERY == 0:
            with suppress(Infeasible, NoPlanFound):
                known = [Plan(each.ambulances) for each in starts if not each.shifts]
                answer = solve(problem.instance, problem.scenario, model="lmexclp", starts=known)
                starts.append(problem.plan_with(answer.plan.ambulances))
        starts = [each for each in starts if search.allows(each)] or [problem.greedy_plan()]
        for start in dict.fromkeys(starts):
            if start != plans.get(fleet):
                found = search.improve(start, _SEARCH_EFFORT)
                plans[fleet] = max(plans.get(fleet, found), found, key=search.scorer.value)
    optimism = _smoothed(
        sizes, lambda n: searches[n].optimism(problems[n].plan_without, _FOLD_EFFORT)
    )
    for fleet, flattered in zip(sizes, optimism, strict=True):
        finalists = [today] * searches[fleet].allows(today) + [plans[fleet]]
        yield marked(study, max(finalists, key=shared.final_scorer.value), flattered)


def _posted_plans(study: Study, sizes: list[int], progress: Progress) -> Iterator[Plan]:
    """A posted fleet stays at its depots, so there is nothing to search for."""
    today = study.today
    for turn, fleet in enumerate(sizes):
        progress(turn / len(sizes), f"Trying {counted(fleet, 'ambulance')}")
        crews = Plan.in_shifts(today.roster[0], at_depots(today, crews_for(today, fleet)))
        yield today if fleet == fleet_on_duty(today) else with_roster(study, today, crews)


def fleet_options(
    study: Study, *, scheduler: str | None = None, progress: Progress = silent
) -> list[FleetOption]:
    """The curves of the usual layouts, worked out on all cores."""
    layouts, curves = usual_layouts(study), {}
    for layout, curve in run_all(fleet_curve, study, layouts, scheduler=scheduler):
        curves[layout] = curve
        progress(len(curves) / len(layouts), f"{len(curves)} of {len(layouts)} layouts done")
    return joined([curves[layout] for layout in layouts])


def joined(curves: Sequence[Curve]) -> list[FleetOption]:
    """All options. One that may move stations takes over a better plan that moves fewer."""
    options = [option for curve in curves for option in curve.options]

    def best_allowed(option: FleetOption) -> FleetOption:
        layout, size = option.layout, (option.layout.stations, option.ambulances)
        alike = (o for o in options if (o.layout.stations, o.ambulances) == size)
        allowed = (other for other in alike if other.layout.moves <= layout.moves)
        return replace(max(allowed, key=lambda other: other.value), layout=layout)

    return [best_allowed(option) for option in options]


def _objectives(study: Study) -> list[Objective]:
    """A standard for calls that the ambulances do not take would flatten the minimum."""
    taken = study.calls.of_priorities(study.vehicles[0].priorities if study.vehicles else ())
    own = [each for each in study.objectives if (study.calls_under(each.standard) & taken).any()]
    return own or list(study.objectives)


def _smoothed(sizes: list[int], optimism_at: Callable[[int], FloatArray]) -> list[FloatArray]:
    """The optimism at each size, on a line through a few estimates so the curve stays smooth."""
    if not sizes:
        return []
    parts = np.array_split(sizes, min(_CROSS_VALIDATED_FLEETS, len(sizes)))
    tested = [int(each[len(each) // 2]) for each in parts]
    line = np.polyfit(tested, [optimism_at(each) for each in tested], min(len(tested) - 1, 1))
    return [np.asarray(np.polyval(line, fleet)) for fleet in sizes]


def _scenario(study: Study, layout: StationScenario, fleet: int) -> Scenario:
    more = layout.stations - len(study.today.stations)
    if more >= 0:
        return Scenario(fleet, additions=more, relocations=layout.moves)
    others = np.flatnonzero(study.today.ambulances == 0).tolist()
    return Scenario(fleet, stations=layout.stations, barred=others)


def _resized(move: RosterMove, plan: Plan, fleet: int, scorer: Scorer) -> Plan:
    """The plan with the most useful crews added at its stations, or the least useful taken off."""
    shifts, crews = plan.roster
    more = crews_for(move.start, fleet) - crews.sum(axis=1)
    for at, one in enumerate(np.eye(len(shifts), dtype=np.int64)):
        for _ in range(abs(more[at])):
            if more[at] > 0:
                sites = [s for _, s in scorer.best_places(plan, "", plan.stations, [(shifts[at],)])]
            else:
                crews = plan.roster[1]
                sites = np.flatnonzero(crews[at] * (crews.sum(axis=0) > 1)).tolist()
            changed = (move.changed(plan, site, np.sign(more[at]) * one) for site in sites)
            plan = max(changed, key=scorer.value_without_table, default=plan)
    return plan
