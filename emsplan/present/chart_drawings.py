"""General charts for a `Figure`: a line over time, bars and a heat map.

They hold values in the unit of their axis, such as per cent or minutes, and NaN where unknown.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from emsplan._util.arrays import FloatArray
from emsplan.present.document import Style

_MOST_TICKS, _MOST_LABELS = 6, 9
_SHADES = ("#f1f6fb", "#d3e5f3", "#b3d5ea", "#5fa2d0", "#3580c4", "#17508c")


@dataclass(frozen=True)
class Axis:
    """A `title` and rising `ticks`, of which the first and the last are the ends."""

    title: str
    ticks: tuple[float, ...]
    digits: int

    def text(self, tick: float) -> str:
        """A tick in print."""
        return Style(self.digits).text(tick)

    def share(self, value: float) -> float:
        """How far along the axis a value lies, from 0 to 1."""
        return (value - self.ticks[0]) / (self.ticks[-1] - self.ticks[0])


def axis_over(title: str, values: Sequence[float]) -> Axis:
    """Round ticks that span the known values."""
    values = [each for each in values if math.isfinite(each)] or [0, 1]
    low, high = min(values), max(values)
    span = high - low or abs(high) / 10 or 1
    power = 10.0 ** math.floor(math.log10(span / _MOST_TICKS))
    step = next(each * power for each in (1, 2, 5, 10) if span / (each * power) <= _MOST_TICKS)
    first = math.floor(low / step)
    last = max(math.ceil(high / step), first + 1)
    digits = max(-math.floor(math.log10(step) + 1e-9), 0)
    return Axis(title, tuple(round(n * step, digits) for n in range(first, last + 1)), digits)


@dataclass(frozen=True)
class Mark:
    """A value under its `label`, and as it reads in `text`, with any interval.

    An `unsure` one is drawn hollow or pale, and one that `misses` the target in another colour.
    """

    label: str
    value: float
    text: str = ""
    low: float = math.nan
    high: float = math.nan
    unsure: bool = False
    misses: bool = False


@dataclass(frozen=True)
class LineChart:
    """Evenly spaced `marks` in order of time, and any `target`. `height` is in millimetres."""

    y: Axis
    marks: tuple[Mark, ...]
    target: float | None = None
    height: float = 27
    macro = "line_chart"

    @property
    def known(self) -> list[list[tuple[int, Mark]]]:
        """Each run of marks that have a value, with their places from 0."""
        runs: list[list[tuple[int, Mark]]] = [[]]
        for at, mark in enumerate(self.marks):
            if math.isfinite(mark.value):
                runs[-1].append((at, mark))
            else:
                runs.append([])
        return [each for each in runs if each]

    @property
    def labelled(self) -> range:
        """The places whose labels fit under the chart. The last is always among them."""
        count = len(self.marks)
        steps = (each for each in (1, 2, 3, 6) if count <= each * _MOST_LABELS)
        return range(count - 1, -1, -next(steps, 12 * math.ceil(count / 12 / _MOST_LABELS)))

    def level(self, value: float) -> float:
        """How many millimetres below the top a value is drawn. None is drawn outside the axis."""
        return self.height * (1 - min(max(self.y.share(value), 0), 1))


@dataclass(frozen=True)
class YearsChart(LineChart):
    """A mark for each year, whose interval is drawn as a band, and any `planned` values."""

    planned: tuple[float, ...] = ()
    line_name: str = "If nothing changes"
    target_name: str = "Target"
    macro = "years_chart"


@dataclass(frozen=True)
class BarChart:
    """A horizontal bar from zero for each of the `marks`, and any `target`."""

    x: Axis
    marks: tuple[Mark, ...]
    target: float | None = None
    macro = "bar_chart"


@dataclass(frozen=True, eq=False)
class HeatMap:
    """`values` has shape (rows, columns), and the `title` names their unit."""

    title: str
    rows: tuple[str, ...]
    columns: tuple[str, ...]
    values: FloatArray
    macro = "heat_map"

    @property
    def scale(self) -> Axis:
        """The values at which the shades change."""
        return axis_over(self.title, self.values.ravel().tolist())

    @property
    def shades(self) -> list[str]:
        """A colour for each step of the `scale`, from light to dark."""
        places = np.linspace(0, len(_SHADES) - 1, len(self.scale.ticks) - 1)
        return [_SHADES[round(each)] for each in places]

    @property
    def cells(self) -> list[tuple[int, int, str]]:
        """The row, column and colour of each known value."""
        steps, shades = np.digitize(self.values, self.scale.ticks[1:-1]), self.shades
        known = np.argwhere(np.isfinite(self.values)).tolist()
        return [(row, column, shades[steps[row, column]]) for row, column in known]


def line_chart(title: str, marks: Sequence[Mark], target: float | None = None) -> LineChart:
    """A line whose axis spans the values, the target and the intervals of the surer marks."""
    ends = [end for each in marks if not each.unsure for end in (each.low, each.high)]
    values = [*(each.value for each in marks), *ends, math.nan if target is None else target]
    return LineChart(axis_over(title, values), tuple(marks), target)


def bar_chart(title: str, marks: Sequence[Mark], target: float | None = None) -> BarChart:
    """Bars for the marks that have a value, on an axis from zero."""
    known = tuple(each for each in marks if math.isfinite(each.value))
    return BarChart(axis_over(title, [0, target or 0, *(e.value for e in known)]), known, target)
