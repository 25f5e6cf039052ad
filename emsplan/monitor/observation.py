"""The time that the records cover: which months they hold, and how much of each."""

from dataclasses import dataclass

import numpy as np

from emsplan._util.arrays import FloatArray, IntArray
from emsplan.model import Calls
from emsplan.model.calls import DAY

_USUAL_GAPS = 6  # a quiet stretch of this many mean gaps between calls is no sign of a cut
_MOST_DAYS_MISSING = 0.5


@dataclass(frozen=True)
class Month:
    """A month such as "2024-05", of whose `length` in days the records cover `days`."""

    name: str
    days: float
    length: int

    @property
    def is_complete(self) -> bool:
        """Whether less than half a day is missing."""
        return self.length - self.days < _MOST_DAYS_MISSING


def observed_spans(calls: Calls) -> IntArray:
    """Start and end of each stretch of the records, shape (spans, 2). Holes lie between them.

    A stretch reaches back and on to the turn of the month or the day, if its calls come near that.
    """
    time = calls.incidents.time if calls.further is not None else calls.time
    spans = np.array([time[0], *calls.holes.ravel(), time[-1] + 1]).reshape(-1, 2)
    near, widened = _USUAL_GAPS * calls.days * DAY / len(time), spans
    for unit in ("M8[D]", "M8[M]"):
        turn = ((spans - [0, 1]).astype("M8[s]").astype(unit) + np.arange(2)).astype("M8[s]")
        widened = np.where(abs(turn.astype(np.int64) - spans) <= near, turn.astype(int), widened)
    return np.maximum.accumulate(widened.ravel()).reshape(-1, 2)


def within(spans: IntArray, month: str | None) -> IntArray:
    """The parts of the spans that lie in a month, or all of them."""
    return spans if month is None else spans.clip(*month_bounds(month))


def month_bounds(month: str) -> IntArray:
    """The start of a month and of the next, in seconds since 1970."""
    return (np.datetime64(month, "M") + np.arange(2)).astype("M8[s]").astype(np.int64)


def month_before(month: str, months: int = 1) -> str:
    """The name of an earlier month."""
    return str(np.datetime64(month, "M") - months)


def seconds_observed(spans: IntArray, edges: IntArray) -> FloatArray:
    """The seconds of the spans that lie between each two successive edges."""
    lengths = np.diff(spans).ravel()
    so_far = np.column_stack([lengths.cumsum() - lengths, lengths.cumsum()])
    return np.asarray(np.diff(np.interp(edges, spans.ravel(), so_far.ravel())))


def observed_month(spans: IntArray, name: str) -> Month:
    """How much of a month the spans cover."""
    bounds = month_bounds(name)
    length = int(bounds[1] - bounds[0]) // DAY
    return Month(name, float(seconds_observed(spans, bounds)[0]) / DAY, length)
