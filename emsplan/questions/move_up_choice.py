"""Move-up: a table for a plan, and the trade between late calls and moves."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from emsplan._util.arrays import FloatArray, IntArray
from emsplan._util.progress import Progress, silent
from emsplan.errors import EmsplanError
from emsplan.model import Study
from emsplan.model.move_up_table import NO_LIMITS, CrewRules, MoveUpTable
from emsplan.model.plan import Plan
from emsplan.model.resolution import resolved
from emsplan.score.crew_time import empty_driving_hours
from emsplan.score.evaluation import USUAL, Conditions, evaluate_plan
from emsplan.score.optimism import marked, optimism_of
from emsplan.search.cross_validation import search_optimism
from emsplan.search.instances import instance_of
from emsplan.search.nested_model import NestedModel
from emsplan.search.resampling import choosing_input, resampled_traces
from emsplan.search.table_search import EFFORT, TableSearch, depths
from emsplan.simulate import Outcome, SimulationInput

Posts = Literal["stations", "candidates"]

_FOLD_EFFORT = 0.05
_FOLD_TRACES = 6
_LEAST_SHARE_OF_MOVES = 0.2
_STANDBY_BUSY_FRACTION = 0.15


@dataclass(frozen=True, eq=False)
class TradeOff:
    """One point of the curve, on the draws that are reported.

    `late` is the share of scored calls, and `figure` is that of the chosen standard.
    `extra_driving_hours` are the fleet's in a week, beyond those of the plan without this table.
    """

    plan: Plan
    late: float
    figure: float
    moves_per_ambulance_day: float
    extra_driving_hours: float


@dataclass(frozen=True, eq=False)
class MoveUpChoice:
    """The same ranks with ever more of them filled by moves, and the plan `without` them.

    The last of the `options` leaves the fewest calls late. At the `knee`, an index into them,
    further moves begin to bring less than the average one. Both are chosen on other calls than
    the figures are from.
    """

    without: TradeOff
    options: tuple[TradeOff, ...]
    knee: int

    @property
    def best(self) -> Plan:
        """The plan with the table that leaves the fewest calls late."""
        return self.options[-1].plan


def find_move_up(
    study: Study,
    plan: Plan,
    posts: Posts = "stations",
    rules: CrewRules = NO_LIMITS,
    max_standby: int | None = None,
    *,
    top_ranks: int | None = None,
    conditions: Conditions = USUAL,
    progress: Progress = silent,
) -> MoveUpChoice:
    """`find_table` with its curve. If `top_ranks` is given, that is the only option."""
    without = resolved(study, replace(plan, policy=None) if plan.table else plan)
    blank, step = MoveUpTable(((),), top_ranks=top_ranks, rules=rules), _most_of(progress)
    found, search = _found(
        study, resolved(study, plan), posts, blank, max_standby, (), conditions, step
    )
    table = found.table
    assert table
    progress(0.8, "Weighing late calls against moves")
    tops = depths(max(map(len, table.ranks)))
    if top_ranks is not None or rules.max_moves == 0:
        tops = [table.top_ranks]
    tables, knee = _efficient(search, [replace(table, top_ranks=top) for top in tops])
    knee = len(tables) - 1 if study.timing.posting else knee  # such crews move all day already
    before, options = evaluate_plan(study, without, conditions), []
    for done, each in enumerate(tables):
        progress(0.85 + 0.15 * done / len(tables), "Simulating the tables on the recorded calls")
        outcome = evaluate_plan(study, replace(found, policy=each), conditions)
        options.append(trade_off(outcome, before))
    return MoveUpChoice(trade_off(before, before), tuple(options), knee)


def find_table(
    study: Study,
    plan: Plan,
    posts: Posts = "stations",
    rules: CrewRules = NO_LIMITS,
    max_standby: int | None = None,
    *,
    stations: Sequence[int] = (),
    barred: Sequence[int] = (),
    effort: float = 1,
    conditions: Conditions = USUAL,
    progress: Progress = silent,
) -> Plan:
    """The plan with the best table found, by shift if it has shifts, and with its optimism.

    Posts are its stations, any further `stations`, and a posted fleet's posts of today. With
    `posts="candidates"`, up to `max_standby` candidate sites that are not `barred` join them as
    standby posts. The search takes `effort` times the usual effort.
    """
    blank = MoveUpTable(((),), rules=rules)
    plan = resolved(study, plan)
    limits = max_standby, stations, conditions, progress
    return _found(study, plan, posts, blank, *limits, barred=barred, effort=effort)[0]


def trade_off(outcome: Outcome, without: Outcome) -> TradeOff:
    """The late calls, moves and further driving of a plan."""
    now, before = empty_driving_hours(outcome), empty_driving_hours(without)
    late, moves = 1 - outcome.coverage.mean, outcome.moves_per_ambulance_day
    return TradeOff(outcome.plan, late, outcome.figure.mean, moves, now - before)


def _found(
    study: Study,
    plan: Plan,
    posts: Posts,
    blank: MoveUpTable,
    max_standby: int | None,
    further: Sequence[int],
    conditions: Conditions,
    progress: Progress,
    *,
    barred: Sequence[int] = (),
    effort: float = 1,
) -> tuple[Plan, TableSearch]:
    if not plan.fleet:
        raise EmsplanError("The plan has no ambulances. Add a station first.")
    if max_standby is not None and (posts != "candidates" or max_standby < 0):
        raise EmsplanError("A number of standby posts is 0 or more, and needs --posts candidates.")
    for site in blank.rules.never_empty:
        if not plan.ambulances[site]:
            raise EmsplanError(
                f"{study.sites.codes[site]} is no station of this plan, so it cannot be kept from "
                "being emptied. Name one that has an ambulance."
            )
    progress(0, "Ranking the posts")
    todays = study.today.table.posts if study.timing.posting and study.today.table else ()
    stations = sorted({*plan.stations.tolist(), *further, *todays})
    inputs = choosing_input(study, conditions)
    others, deadlines = plan if study.vehicles else None, study.objective.deadlines
    reach = instance_of(study, "", others, conditions.stress, deadlines).reach_probability

    candidates = np.setdiff1d(np.flatnonzero(study.sites.candidate), barred)

    def search_on(traces: Sequence[SimulationInput]) -> TableSearch:
        standby = []
        if posts == "candidates":
            standby = _standby_posts(candidates, reach, traces, stations, max_standby)
        return TableSearch(traces, reach, plan, [*stations, *standby], blank, tuple(further))

    def choose(fold: int) -> Plan:
        progress(0.8 + fold / 25, "Testing the search on calls that it has not seen")
        rough = search_on(resampled_traces(inputs, fold)[:_FOLD_TRACES])
        return rough.plan_with(rough.best(_FOLD_EFFORT * effort * EFFORT))

    search = search_on(resampled_traces(inputs))
    found = search.plan_with(search.best(effort * EFFORT, _most_of(progress)))
    optimism = optimism_of(study, plan) + search_optimism(study, choose, conditions).clip(0)
    return marked(study, found, optimism), search


def _most_of(progress: Progress) -> Progress:
    return lambda share, step: progress(0.8 * share, step)


def _standby_posts(
    candidates: IntArray,
    reach: FloatArray,
    traces: Sequence[SimulationInput],
    stations: list[int],
    most: int | None,
) -> list[int]:
    """All candidates, or the `most` that add most to one ambulance at each station."""
    sites = [*stations, *np.setdiff1d(candidates, stations).tolist()]
    if most is None or len(sites) <= len(stations) + most:
        return sites[len(stations) :]
    demand = sum(np.bincount(each.square, each.scored, reach.shape[1]) for each in traces)
    model = NestedModel(reach[sites], np.asarray(demand), _STANDBY_BUSY_FRACTION)
    chosen = list(range(len(stations)))
    for _ in range(most):
        chosen = model.greedy(len(chosen) + 1, chosen, np.setdiff1d(range(len(sites)), chosen))
    return [sites[each] for each in chosen[len(stations) :]]


def _efficient(search: TableSearch, tables: list[MoveUpTable]) -> tuple[list[MoveUpTable], int]:
    """Those that beat all with fewer top ranks, and the one farthest above their chord.

    Where all the moves bring only a small share of the gain, the knee is the first.
    """
    kept = [tables[0]]
    for table in tables[1:]:
        kept += [table] * (search.value(table) > search.value(kept[-1]))
    value, moves = (np.array([f(each) for each in kept]) for f in (search.value, search.moves))
    fixed = search.value(replace(kept[0], ranks=((),) * len(kept[0].shifts)))
    if value[-1] - value[0] < _LEAST_SHARE_OF_MOVES * (value[-1] - fixed):
        return kept, 0
    above = (value - value[0]) * (moves[-1] - moves[0]) - (moves - moves[0]) * (
        value[-1] - value[0]
    )
    return kept, int(above.argmax()) if above.max() > 0 else len(kept) - 1
