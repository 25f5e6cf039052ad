"""More or fewer calls, made from the recorded ones. docs/method/outlook.md states the method."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from emsplan._util.arrays import BoolArray, FloatArray, IntArray
from emsplan.model import Calls
from emsplan.model.calls import DAY, HOUR

_GOLDEN = (5**0.5 - 1) / 2
_WEEKS_AWAY = np.array([-4, -3, -2, -1, 1, 2, 3, 4])


@dataclass(frozen=True, eq=False)
class Copies:
    """Calls that each copy the incident in a `row`, with their own time and place."""

    row: IntArray
    time: IntArray
    square: IntArray
    district: IntArray

    @classmethod
    def of(cls, calls: Calls, row: IntArray, luck: FloatArray) -> Self:
        """At the same place, weekday and hour, in a week nearby so that the season stays.

        `luck` has two uniform numbers for each copy, shape (copies, 2).
        """
        time = calls.time[row] // HOUR * HOUR + (luck[:, 1] * HOUR).astype(np.int64)
        nearby = time[:, None] + 7 * DAY * _WEEKS_AWAY
        within = (calls.time[0] <= nearby) & (nearby <= calls.time[-1])
        rank = (within & np.isin(nearby // DAY, np.unique(calls.time // DAY))).cumsum(axis=1)
        chosen = (rank > luck[:, :1] * rank[:, -1:]).argmax(axis=1)
        time = np.where(rank[:, -1] > 0, nearby[np.arange(len(row)), chosen], time)
        return cls.in_place(calls, row, time.clip(calls.time[0], calls.time[-1]))

    @classmethod
    def in_place(cls, calls: Calls, row: IntArray, time: IntArray) -> Self:
        """Each at the place of its incident."""
        district = np.full(len(row), -1) if calls.district is None else calls.district[row]
        return cls(row, time, calls.square[row], district)


def leading_rows(calls: Calls) -> IntArray:
    """The first row of each incident."""
    return np.arange(len(calls)) if calls.further is None else np.flatnonzero(~calls.further)


def evenly(count: int, stream: int = 0) -> FloatArray:
    """Numbers between 0 and 1, of which any run is spread evenly (the golden ratio's sequence)."""
    return (np.random.default_rng(stream).random() + _GOLDEN * np.arange(count)) % 1


def grown(calls: Calls, factor: FloatArray, *further: Copies) -> Calls:
    """The calls, each incident `factor` times over on average, and the `further` ones.

    `factor` has a number for each row. A larger one keeps every call of a smaller one, so that two
    years differ by their growth and not by chance. An incident is copied with all its ambulances.
    """
    rows = leading_rows(calls)
    alike = np.lexsort((calls.square[rows], calls.priority_index[rows], calls.scored[rows]))
    threshold = np.empty(len(rows))
    threshold[alike] = evenly(len(rows))
    times = np.floor(factor[rows] + threshold).astype(np.int64)
    if (times == 1).all() and not any(len(each.row) for each in further):
        return calls
    copies = list(further)
    for nth in range(2, times.max() + 1):
        luck = np.random.default_rng(nth).random((len(rows), 2))
        copies.append(Copies.of(calls, rows[times >= nth], luck[times >= nth]))
    return joined(calls, times > 0, copies)


def joined(calls: Calls, kept: BoolArray, copies: list[Copies]) -> Calls:
    """The `kept` incidents and the copies, in order of time."""
    leading = leading_rows(calls)
    own = leading[kept]
    parts = [Copies.in_place(calls, own, calls.time[own]), *copies]
    row, time, square, district = (
        np.concatenate([getattr(each, name) for each in parts])
        for name in ("row", "time", "square", "district")
    )
    order = np.argsort(time, kind="stable")
    sizes = np.diff(leading, append=len(calls))[np.searchsorted(leading, row[order])]
    order = np.repeat(order, sizes)
    rows = row[order] + np.arange(len(order)) - np.repeat(np.cumsum(sizes) - sizes, sizes)
    recorded = calls.time if calls.recorded_time is None else calls.recorded_time
    return replace(
        calls.among(rows),
        time=time[order],
        square=square[order],
        district=None if (district < 0).all() else district[order],
        recorded_time=recorded[rows],
    )
