"""Each watched figure with the changes that it could show, and those that it does."""

from dataclasses import dataclass

import numpy as np

from emsplan._util.arrays import BoolArray, FloatArray, IntArray
from emsplan.monitor.drift_measures import Comparison, Grouping, Measure, Scope, What
from emsplan.monitor.drift_selection import Candidates, select
from emsplan.monitor.drift_statistics import Sample, shifts_of

_LEAST_CALLS = 30
_LEAST_DAYS = 7
_FOUR_IN_FIVE = 0.84  # the normal quantile

# A change of a time matters from so many seconds, and from this share of the time.
_LEAST_SECONDS: dict[What, tuple[float, float]] = {
    "call_handling": (5, 0.05),
    "turnout": (5, 0.05),
    "travel": (10, 0.03),
    "on_scene": (60, 0.05),
    "handover": (120, 0.05),
    "in_time": (10, 0.03),
}
_LEAST_GROWTH, _LEAST_SHARE = 0.05, 0.01
_IN_A_PART = 1.5  # how much larger a change must be to matter in one part of the service

# How far months are taken to wander until the history tells: everywhere, and in one part.
_WANDER_OF_CALLS, _WANDER_OF_TIMES, _WANDER_OF_ODDS = (0.03, 0.01), (0.02, 0.02), (0.05, 0.05)

# Each figure's test of the whole service has a weight of 1 in the risk of a false alarm. Its parts
# share a smaller one, but for those where a change is both likely and hard to see.
_WEIGHT_OF_PARTS = 0.5
_WEIGHTIER_PARTS: dict[What, float] = {"calls": 10.0, "handover": 2.0}


@dataclass(frozen=True, eq=False)
class Finding:
    """A change as in `Change`. `rows` marks the compared calls of its part, new and earlier."""

    before: float
    after: float
    scope: Scope
    where: str
    apart: tuple[tuple[Scope, str], ...]
    calls: int
    seasonal: bool
    rows: BoolArray


@dataclass(frozen=True, eq=False)
class Watched:
    """A measure by cells, ready to be tested.

    `parts` has the grouping and the index of each candidate but the first. For each cell, `after`
    is the new figure, `calls` its number of calls, and `unit` what a shift of 1 adds to the figure.
    """

    measure: Measure
    candidates: Candidates
    parts: list[tuple[Grouping, int]]
    after: FloatArray
    calls: FloatArray
    unit: FloatArray
    adjusted: FloatArray
    new: BoolArray

    def findings(self, critical: FloatArray) -> list[Finding]:
        """The changes that are beyond chance and matter. The whole service is the rest of it."""
        chosen, cells = select(self.candidates, critical), self.candidates.cells
        local = [each for each in chosen if each]
        found = []
        for at in chosen:
            own = cells[at] if at else np.asarray(~cells[local].any(axis=0))
            if own.any() and (finding := self._finding(at, own, [] if at else local)):
                found.append(finding)
        return found

    def visible(self, critical: FloatArray) -> float:
        """The change of the whole service that would be named four times in five."""
        error = self.candidates.fit([])[1][0]
        return float(max(critical[0, 0] * error, self.candidates.least[0]) + _FOUR_IN_FIVE * error)

    def moved(self, among: BoolArray) -> float:
        """By how much the mean has moved among some calls, beyond chance or not."""
        known = among & np.isfinite(self.adjusted)
        earlier, new = self.adjusted[known & ~self.new], self.adjusted[known & self.new]
        return float(new.mean() - earlier.mean()) if len(earlier) and len(new) else 0.0

    def _finding(self, at: int, cells: BoolArray, apart: list[int]) -> Finding | None:
        shifts, is_count = self.candidates.shifts, self.measure.what == "calls"
        weight = cells * (1.0 if is_count else self.calls / self.calls[cells].sum())
        after, moved, season = (
            float(weight @ each)
            for each in (self.after, self.unit * shifts.shift, self.unit * shifts.season)
        )
        least = self.candidates.least[at] * (weight @ self.unit)
        if abs(moved) < least:
            return None
        scope, where = self._name(at) if at else ("service", "")
        rows = self._rows(at) if at else np.ones(len(self.new), bool)
        for each in apart:
            rows &= ~self._rows(each)
        return Finding(
            float(np.clip(after - moved, 0, 1 if self.measure.is_share else np.inf)),
            after,
            scope,
            where,
            tuple(map(self._name, apart)),
            round(self.calls[cells].sum()),
            bool(abs(season) > least / 4),
            rows,
        )

    def _name(self, at: int) -> tuple[Scope, str]:
        grouping, index = self.parts[at - 1]
        return grouping.scope, grouping.names[index]

    def _rows(self, at: int) -> BoolArray:
        grouping, index = self.parts[at - 1]
        return np.asarray(grouping.index == index)


def watch(comparison: Comparison) -> tuple[list[Watched], list[What]]:
    """The figures that can be compared, and those that cannot although earlier calls have them."""
    figures, lost, earlier = [_calls(comparison)], [], ~comparison.new
    for measure in comparison.measures():
        figures.append(_mean(comparison, measure))
        recorded = comparison.records["total" if measure.standard else measure.what]
        if not figures[-1] and recorded[earlier].notna().sum() >= _LEAST_CALLS:
            lost.append(measure.what)
    compared = [each for each in figures if each]
    return compared, [each for each in lost if all(e.measure.what != each for e in compared)]


def _mean(comparison: Comparison, measure: Measure) -> Watched | None:
    new, groupings = comparison.new, comparison.known_in_both(measure.groupings)
    if not _enough(comparison, np.isfinite(measure.value)):
        return None
    key = np.zeros(len(new), np.int64)
    for each in groupings:
        key = key * (len(each.names) + 1) + each.index + 1
    _, first, cell = np.unique(key, return_index=True, return_inverse=True)
    adjusted = comparison.adjusted(measure, cell)
    known = np.isfinite(adjusted)
    sizes = np.array([np.bincount(cell[known & e], minlength=len(first)) for e in (~new, new)])
    kept = sizes.min(axis=0) > 0
    known &= kept[cell]
    if not _enough(comparison, known):
        return None
    cell, sizes = (np.cumsum(kept) - 1)[cell[known]], sizes[:, kept]
    level = float(measure.value[known & ~new].mean())
    if measure.is_share:
        least, scale = _LEAST_SHARE, max(level * (1 - level), 0.01)
        wander = _WANDER_OF_ODDS
    else:
        seconds, share = _LEAST_SECONDS[measure.what]
        least, scale, wander = max(seconds, share * level), max(level, 1), _WANDER_OF_TIMES
    prior = scale * wander[0], scale * wander[1]
    sample = Sample(adjusted[known], comparison.day[known], cell, new[known], prior)
    parts, cells = _parts(groupings, first[kept], sizes.min(axis=0))
    after = np.bincount(cell[new[known]], measure.value[known & new]) / sizes[1]
    candidates = _candidates(comparison, measure, sample, cells, least)
    return Watched(measure, candidates, parts, after, sizes[1], np.ones(len(after)), adjusted, new)


def _calls(comparison: Comparison) -> Watched | None:
    """Each day's calls in each place, as a multiple of the usual number for the weekday."""
    days, new = comparison.whole_days
    if (~new).sum() < _LEAST_DAYS or not new.any():
        return None
    groupings = comparison.known_in_both([comparison.places])
    place = groupings[0].index if groupings else np.zeros(len(comparison.new), np.int64)
    start, size = int(comparison.day.min()), int(place.max()) + 1
    row_of_day = np.full(int(comparison.day.max()) - start + 1, -1)
    row_of_day[days - start] = np.arange(len(days))
    row = row_of_day[comparison.day - start]
    # Calls without a position are shared out, so that better addresses are no growth.
    located = np.bincount(comparison.block, place >= 0) / np.bincount(comparison.block)
    counted = (row >= 0) & (place >= 0)
    worth = 1 / located[comparison.block[counted]]
    counts = np.bincount(row[counted] * size + place[counted], worth, len(days) * size)
    counts = counts.reshape(len(days), size)
    usable = located[comparison.block[np.searchsorted(comparison.day, days)]] > 0.2
    days, new, counts = days[usable], new[usable], counts[usable]
    if (~new).sum() < _LEAST_DAYS or not new.any() or counts[~new].sum() < _LEAST_CALLS:
        return None
    kept = counts.any(axis=0)
    counts, total, weekday = counts[:, kept], counts.sum(axis=1), days % 7
    level = np.where(new, max(total[new].mean(), 1e-9), total[~new].mean())
    by_weekday = (np.bincount(weekday, total / level, 7) + 1) / (np.bincount(weekday, None, 7) + 1)
    exposure = by_weekday[weekday] / by_weekday[weekday[~new]].mean()
    usual = np.maximum(counts[~new].mean(axis=0), 1 / (~new).sum())
    cell = np.tile(np.arange(len(usual)), len(days))
    # A count that is high by chance varies more. A third of the way allows for that skew.
    risen = (2 * usual + counts[new].mean(axis=0)) / 3
    poisson = np.maximum(np.maximum(counts.mean(axis=0), risen), usual) / usual**2
    sample = Sample(
        (counts / exposure[:, None] / usual).ravel(),
        np.repeat(days, len(usual)),
        cell,
        np.repeat(new, len(usual)),
        _WANDER_OF_CALLS,
        poisson,
        usual,
    )
    first = np.array([np.argmax(place == each) for each in np.flatnonzero(kept)])
    parts, cells = _parts(groupings, first, counts.mean(axis=0) * min(new.sum(), (~new).sum()))
    after, calls = counts[new].mean(axis=0), counts[new].sum(axis=0)
    measure = Measure("calls", np.zeros(len(place)), groupings)
    candidates = _candidates(comparison, measure, sample, cells, _LEAST_GROWTH)
    unit = usual * exposure[new].mean()
    return Watched(measure, candidates, parts, after, calls, unit, measure.value, comparison.new)


def _enough(comparison: Comparison, known: BoolArray) -> bool:
    earlier = known & ~comparison.new
    calls = min(earlier.sum(), (known & comparison.new).sum())
    return bool(calls >= _LEAST_CALLS and len(np.unique(comparison.day[earlier])) >= _LEAST_DAYS)


def _parts(
    groupings: list[Grouping], first: IntArray, calls: FloatArray
) -> tuple[list[tuple[Grouping, int]], BoolArray]:
    """The groups with enough calls, and the cells of the whole service and of each of them.

    `first` is one call of each cell. A group with nearly all the calls is the whole service.
    """
    parts, cells = [], [np.ones(len(first), bool)]
    for grouping in groupings:
        index = grouping.index[first]
        for each in np.unique(index[index >= 0]).tolist():
            own = index == each
            if min(calls[own].sum(), calls[~own].sum()) >= _LEAST_CALLS:
                parts.append((grouping, each))
                cells.append(own)
    return parts, np.array(cells)


def _candidates(
    comparison: Comparison, measure: Measure, sample: Sample, cells: BoolArray, least: float
) -> Candidates:
    is_part = np.arange(len(cells)) > 0
    parts = _WEIGHTIER_PARTS.get(measure.what, _WEIGHT_OF_PARTS) / max(len(cells) - 1, 1)
    sharing = len(comparison.study.all_standards) if measure.standard else 1
    return Candidates(
        shifts_of(sample),
        cells,
        np.where(is_part, _IN_A_PART * least, least),
        np.where(is_part, parts, 1) / sharing,
        -1 if measure.is_share else 1,
    )
