"""The search for a move-up table: starts from the nested model, then swaps on the simulator.

With a limit on moves, the number of top ranks is chosen too, since moves spent on low ranks would
be missing for high ones.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from emsplan._util.arrays import FloatArray, IntArray
from emsplan._util.progress import Progress, silent
from emsplan.limits import MAX_AMBULANCES, MAX_SHIFTS
from emsplan.model.move_up_table import MoveUpTable
from emsplan.model.plan import Plan, on_duty_by_minute
from emsplan.model.shift import ALWAYS, DAY_MINUTES, EVERY_DAY, Shift
from emsplan.search.nested_model import NestedModel
from emsplan.simulate import SimulationInput, respond
from emsplan.simulate.responders import scored_arrival

EFFORT = 3e8
"""Simulated calls × (ambulances + 10), which is about in step with time: 35 million a second."""

_BUSY_FRACTIONS = (0.05, 0.15, 0.3, 0.45)
_DEPTHS = 8
_ALTERNATIVES = 3

Ranks = tuple[int, ...]


def table_shifts(plan: Plan) -> tuple[Shift, ...]:
    """The plan's shifts. If they overlap or leave gaps, the day is cut at each start and end."""
    shifts = plan.roster[0]
    if (np.sum([each.minutes_left > 0 for each in shifts], axis=0) == 1).all():
        return shifts
    timed = [each for each in shifts if each != ALWAYS]
    cuts = sorted({(s.start_minute + on) % DAY_MINUTES for s in timed for on in (0, s.minutes)})
    if not 1 < len(cuts) <= MAX_SHIFTS:
        return (ALWAYS,)
    lengths = (np.roll(cuts, -1) - cuts) % DAY_MINUTES
    return tuple(Shift(EVERY_DAY, *each) for each in zip(cuts, lengths.tolist(), strict=True))


def depths(ranks: int) -> list[int | None]:
    """Values of `MoveUpTable.top_ranks` from no moves to all."""
    return [*sorted({round(ranks * n / (_DEPTHS - 1)) for n in range(_DEPTHS - 1)} - {ranks}), None]


@dataclass
class _Race:
    """A challenger for one shift's ranks, and what it has reached on the traces so far."""

    ranks: Ranks
    reached: dict[int, float] = field(default_factory=dict)


class TableSearch:
    """Chooses on `traces`, which have one replication each. `reach` has shape (sites, squares).

    `blank` gives the tables their rules and top ranks. `facilities` are the posts that have them,
    besides the plan's stations. Stations that are never emptied come first.
    """

    def __init__(
        self,
        traces: Sequence[SimulationInput],
        reach: FloatArray,
        plan: Plan,
        posts: Sequence[int],
        blank: MoveUpTable,
        facilities: tuple[int, ...] = (),
    ) -> None:
        self._traces, self._reach, self._plan, self._blank = traces, reach, plan, blank
        self._posts, self._shifts = np.array(posts), table_shifts(plan)
        self._facilities = facilities
        self._first = [list(posts).index(site) for site in blank.rules.never_empty]
        self._indoors = np.flatnonzero(
            (plan.ambulances[self._posts] > 0) | np.isin(self._posts, facilities)
        )
        of_minute = np.array([each.minutes_left for each in self._shifts]).argmax(axis=0)
        self._shift_of = [of_minute[each.minute_of_week] for each in traces]
        on_duty = on_duty_by_minute(plan).sum(axis=1)
        self._most = [int(on_duty[of_minute == at].max()) for at in range(len(self._shifts))]
        self._demand, self._free = self._observed(on_duty)
        self._runs, self._random = 0, np.random.default_rng(0)
        self._values: dict[MoveUpTable, FloatArray] = {}

    def plan_with(self, table: MoveUpTable) -> Plan:
        """The plan with this table."""
        return replace(self._plan, policy=replace(table, with_facilities=self._facilities))

    def value(self, table: MoveUpTable) -> float:
        """The worth of all the traces' scored calls."""
        return float(self._reached(table).sum())

    def moves(self, table: MoveUpTable) -> int:
        """The number of moves on the first few traces."""
        plan = self.plan_with(table)
        return sum(int(respond(trace, plan).moves.sum()) for trace in self._traces[:3])

    def best(self, effort: float = EFFORT, progress: Progress = silent) -> MoveUpTable:
        """Improve the model's tables, the best first, for as long as the `effort` lasts.

        The result is never worse than the plan's own policy, under the same rules.
        """
        calls = np.mean([len(each.time) for each in self._traces])
        most, starts = effort / (calls * (self._plan.fleet + 10)), self._starts()
        best, first = starts[0], self._runs

        def goes_on() -> bool:
            progress(min((self._runs - first) / most, 1), "Trying changes to the table")
            return bool(self._runs - first < most)

        for start in starts:
            if goes_on():
                best = max(best, self._improved(start, goes_on), key=self.value)
        return max([best, *self._own_table()], key=self.value)

    def _own_table(self) -> list[MoveUpTable]:
        """The plan's own table under the search's rules. One without ranks sends all crews home."""
        own, blank = self._plan.table, self._blank
        if self._plan.policy == "home":
            return [blank]
        if not own or not set(own.posts) <= set(self._posts.tolist()):
            return []
        top = own.top_ranks if blank.top_ranks is None else blank.top_ranks
        return [replace(own, rules=blank.rules, top_ranks=top)]

    def _starts(self) -> list[MoveUpTable]:
        """Under a limit on moves, it may be better to spend them on fewer ranks."""
        tables = [self._modelled(q, np.arange(len(self._posts))) for q in _BUSY_FRACTIONS]
        if len(self._indoors) < len(self._posts) and self._blank.rules.max_wait_seconds:
            tables += [self._modelled(q, self._indoors) for q in _BUSY_FRACTIONS[::2]]
        tables = sorted(dict.fromkeys(tables), key=self.value, reverse=True)
        if self._blank.rules.max_moves and self._blank.top_ranks is None:
            trials = (replace(tables[0], top_ranks=top) for top in depths(max(self._most)))
            top = max(trials, key=self.value).top_ranks
            return [replace(each, top_ranks=top) for each in tables]
        return tables

    def _improved(self, table: MoveUpTable, goes_on: Callable[[], bool]) -> MoveUpTable:
        """Race small changes against the table, one for each shift at a time, trace after trace.

        A challenger drops out once it trails, and wins only if it leads after all the traces.
        """
        ranks, reached = list(table.ranks), self._reached(table).copy()
        changes = [self._changes(at, each) for at, each in enumerate(ranks)]
        races: list[_Race | None] = [None] * len(ranks)
        while goes_on():
            for at, race in enumerate(races):
                if race is None and (challenger := next(changes[at], None)):
                    races[at] = _Race(challenger)
            if not any(races):
                break
            trace = self._runs % len(self._traces)
            trial = tuple(race.ranks if race else ranks[at] for at, race in enumerate(races))
            found = self._on_trace(replace(table, ranks=trial), trace)
            for at, race in enumerate(races):
                if not race:
                    continue
                race.reached[trace] = found[at]
                lead = np.array([each - reached[n, at] for n, each in race.reached.items()])
                if len(lead) == len(self._traces) and lead.mean() > _standard_error(lead):
                    ranks[at], changes[at] = race.ranks, self._changes(at, race.ranks)
                    reached[list(race.reached), at] += lead
                if len(lead) == len(self._traces) or _trails(lead):
                    races[at] = None
        return replace(table, ranks=tuple(ranks))

    def _reached(self, table: MoveUpTable) -> FloatArray:
        """Shape (traces, shifts)."""
        if table not in self._values:
            rows = [self._on_trace(table, trace) for trace in range(len(self._traces))]
            self._values[table] = np.array(rows)
        return self._values[table]

    def _on_trace(self, table: MoveUpTable, trace: int) -> FloatArray:
        self._runs += 1
        inputs, plan = self._traces[trace], self.plan_with(table)
        assert inputs.objective
        seconds = scored_arrival(inputs, plan, respond(inputs, plan))
        by_call = inputs.objective.smoothed_worth(seconds)[0] * inputs.scored
        return np.bincount(self._shift_of[trace], by_call, len(self._shifts)).astype(float)

    def _observed(self, on_duty: IntArray) -> tuple[FloatArray, FloatArray]:
        """By shift: the scored calls in each square, and those that find 1, 2, ... free."""
        demand = np.zeros((len(self._shifts), self._reach.shape[1]))
        free = np.zeros((len(self._shifts), max(self._most) + 1))
        for trace, shift in zip(self._traces, self._shift_of, strict=True):
            sent = respond(trace, self._plan)
            answered = sent.ambulance[0] >= 0
            ends = (trace.time + sent.seconds[0] + trace.draws.service_seconds[0])[answered]
            busy = np.cumsum(answered) - answered - np.searchsorted(np.sort(ends), trace.time)
            idle = (on_duty[trace.minute_of_week] - busy).clip(0, free.shape[1] - 1)
            np.add.at(demand, (shift, trace.square), trace.scored)
            np.add.at(free, (shift, idle), trace.scored)
        return demand, free[:, 1:]

    def _model(self, shift: int, q: float, among: IntArray) -> NestedModel:
        """A shift's own calls are few, so the whole week's count as one more shift's worth."""
        demand = self._demand[shift] + self._demand.mean(axis=0)
        return NestedModel(self._reach[self._posts[among]], demand, q)

    def _modelled(self, q: float, among: IntArray) -> MoveUpTable:
        rows, first = [], [among.tolist().index(post) for post in self._first]
        for shift, most in enumerate(self._most):
            model = self._model(shift, q, among)
            ranks = model.greedy(most, model.in_order(first))
            ranks = (
                model.improved(ranks, self._free[shift], len(first)) if most > len(first) else ranks
            )
            if self._blank.rules.standby_hours != ALWAYS:  # for when the ranks close up
                indoors = np.flatnonzero(np.isin(among, self._indoors))
                kept = [post for post in ranks if post in indoors]
                ranks += model.greedy(most, kept, indoors)[len(kept) :]
            rows.append(tuple(self._posts[among][ranks[:MAX_AMBULANCES]].tolist()))
        return replace(self._blank, ranks=tuple(rows), shifts=self._shifts)

    def _changes(self, shift: int, ranks: Ranks) -> Iterator[Ranks]:
        """Another post in one rank, or one rank moved up or down, the likeliest to matter first."""
        fixed, most = len(self._first), min(self._most[shift], len(ranks))
        if fixed >= most:
            return
        everywhere, free = np.arange(len(self._posts)), self._free[shift]
        posts = [self._posts.tolist().index(site) for site in ranks[:most]]
        gains = self._model(shift, _BUSY_FRACTIONS[1], everywhere).alternatives(posts, free)
        share, weights = free / max(free.sum(), 1), {}
        step = math.ceil(most / 20)
        reach = 5 * step
        for at in range(fixed, most):
            others = [each for each in np.argsort(-gains[at], kind="stable") if each != posts[at]]
            for nth, post in enumerate(others[:_ALTERNATIVES]):
                changed = (*ranks[:at], int(self._posts[post]), *ranks[at + 1 :])
                weights[changed] = share[at:].sum() / (1 + nth)
            for to in range(max(at - reach, fixed), min(at + reach + 1, most), step):
                rest = [*ranks[:at], *ranks[at + 1 :]]
                rest.insert(to, ranks[at])
                between = share[min(at, to) : max(at, to)].sum()
                weights[tuple(rest)] = (between + 0.1) / max(abs(to - at) / step, 1)
        weights.pop(ranks, None)
        clocks = self._random.exponential(size=len(weights))
        order = np.argsort(clocks / (np.array(list(weights.values())) + 1e-9))
        yield from (list(weights)[each] for each in order)


def _standard_error(lead: FloatArray) -> float:
    return float(lead.std(ddof=1) / math.sqrt(len(lead))) if len(lead) > 1 else 0.0


def _trails(lead: FloatArray) -> bool:
    return len(lead) >= 2 and lead.mean() <= 0
