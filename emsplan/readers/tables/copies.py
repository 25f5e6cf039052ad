"""Whether one table of a file repeats another, as a filtered sheet or a second format does."""

from functools import cached_property

import numpy as np
import pandas as pd

from emsplan._util.arrays import FloatArray
from emsplan.readers.cells.numbers import parse_numbers
from emsplan.readers.cells.stamps import day_keys, split_stamps
from emsplan.readers.tables.table import Table

_TIME = r"\d:\d\d|\d[-./ ]\w+[-./ ]\d\d|^\d{10,14}$"
_COORDINATE = r"-?\d+[.,]\d{2,}"
_SAMPLE_CELLS = 50
_DAY_MINUTES = 1440
MOST = 0.9


class CallTimes:
    """The time columns of a table as numbers that do not depend on spelling, read on demand."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self._minutes: dict[str, pd.Series] = {}

    @cached_property
    def headings(self) -> list[str]:
        """The columns that hold dates or times of day."""
        return [h for h in _columns_like(self.table, _TIME) if _is_time(_sample(self.table, h))]

    @cached_property
    def days(self) -> pd.Series:
        """A number for each date in the first column that holds dates."""
        for heading in _columns_like(self.table, _TIME):
            if _minutes(_sample(self.table, heading)).median() >= _DAY_MINUTES:
                days = self.minutes(heading) // _DAY_MINUTES
                return days[days > 0]
        return pd.Series([], dtype=float)

    def minutes(self, heading: str) -> pd.Series:
        """`_minutes` of a whole column, parsed only once."""
        if heading not in self._minutes:
            self._minutes[heading] = _minutes(self.table.rows[heading])
        return self._minutes[heading]


def shared_days(part: CallTimes, whole: CallTimes) -> float:
    """The share of `part`'s rows that lie on a day on which `whole` has rows."""
    return float(part.days.isin(whole.days).mean()) if len(part.days) else 0.0


def shared_calls(part: CallTimes, whole: CallTimes) -> float:
    """The share of `part`'s rows whose times and coordinates are those of a row of `whole`.

    Columns are paired by heading, and renamed time columns by their cells.
    """
    if not shared_days(part, whole):
        return 0.0
    pairs = []
    for heading in part.headings:
        own = part.minutes(heading)
        if heading in whole.headings:
            pairs.append((own, whole.minutes(heading)))
        else:
            alike = (whole.minutes(h) for h in whole.headings if h not in part.headings)
            pairs += [(own, other) for other in alike if own.isin(other).mean() > MOST][:1]
    dated = any(own.max() >= _DAY_MINUTES for own, _ in pairs)
    if not dated or not any((own.clip(lower=0) % _DAY_MINUTES).any() for own, _ in pairs):
        return 0.0
    for heading in _columns_like(part.table, f"^{_COORDINATE}$"):
        if heading in whole.table.rows:
            own, other = (parse_numbers(each.table.rows[heading]) for each in (part, whole))
            pairs.append((own.round(3).fillna(0), other.round(3).fillna(0)))
    return _shared_rows(pairs)


def repeats_sites(part: Table, whole: Table) -> bool:
    """Whether `whole` has all of `part`'s coordinates, and its cells in the columns they share."""
    own, other = _coordinates(part), _coordinates(whole)
    if not len(own) or not len(other):
        return False
    above = np.searchsorted(other, own - 1e-5).clip(max=len(other) - 1)
    placed = _columns_like(part, _COORDINATE)
    pairs = [
        (part.rows[heading].str.removesuffix(".0"), whole.rows[heading].str.removesuffix(".0"))
        for heading in part.rows.columns
        if heading in whole.rows and heading not in placed
    ]
    return bool((abs(other[above] - own) <= 1e-5).all()) and (not pairs or _shared_rows(pairs) == 1)


def _coordinates(table: Table) -> FloatArray:
    """The decimal numbers in the columns that look like coordinates, sorted."""
    found = [
        float(number.replace(",", "."))
        for heading in _columns_like(table, _COORDINATE)
        for numbers in table.rows[heading].str.findall(r"-?\d+[.,]\d+")
        for number in numbers
    ]
    return np.unique(found)


def _shared_rows(pairs: list[tuple[pd.Series, pd.Series]]) -> float:
    own, other = (
        pd.util.hash_pandas_object(pd.concat(side, axis=1), index=False)
        for side in zip(*pairs, strict=True)
    )
    return float(own.isin(other).mean())


def _sample(table: Table, heading: str) -> pd.Series:
    cells = table.rows[heading]
    return cells[cells != ""].head(_SAMPLE_CELLS)


def _columns_like(table: Table, pattern: str) -> list[str]:
    return [h for h in table.rows.columns if _sample(table, h).str.contains(pattern).mean() > 0.5]


def _is_time(cells: pd.Series) -> bool:
    return bool((_minutes(cells) >= 0).mean() > 0.5)


def _minutes(cells: pd.Series) -> pd.Series:
    """A number for each cell's date and minute; -1 if it has neither."""
    parts = split_stamps(cells)
    return (day_keys(parts) * _DAY_MINUTES).add(parts["clock"] // 60, fill_value=0).fillna(-1)
