"""Dates and times that are spread over several columns, such as "Year + Month + Day"."""

from collections import defaultdict
from collections.abc import Mapping
from functools import reduce
from itertools import pairwise

import pandas as pd

from emsplan.readers.cells.numbers import blank_nothing, parse_labels, parse_numbers
from emsplan.readers.columns.headings import meanings, without, words

Cells = Mapping[str, pd.Series] | pd.DataFrame

_DATE, _CLOCK = ("year", "month", "day"), ("hour", "minute", "second")
_RANGES = {"year": 2200, "month": 12, "day": 31, "hour": 24, "minute": 59, "second": 60}


def joinable(sample: Mapping[str, pd.Series]) -> list[str]:
    """The joined heading of each set of columns that together give a date or a time of day."""
    groups: dict[str, dict[str, str]] = defaultdict(dict)
    for heading, cells in sample.items():
        for part in meanings("part", heading):
            if "week" not in words(heading) and _holds(part, cells[cells != ""]):
                groups[without(f"part.{part}", heading)].setdefault(part, heading)
                break
    dates = [group for group in groups.values() if set(_DATE) <= set(group)]
    alone = {part: [group[part] for group in groups.values() if part in group] for part in _DATE}
    if not dates and all(len(headings) == 1 for headings in alone.values()):
        dates = [{part: headings[0] for part, headings in alone.items()}]
    clocks = [group for group in groups.values() if {"hour", "minute"} <= set(group)]
    headings = [
        " + ".join(group[part] for part in parts if part in group)
        for found, parts in ((dates, _DATE), (clocks, _CLOCK))
        for group in found
    ]
    for before, heading in pairwise(sample):
        if _is_half_day(sample[heading]):
            whole = next((each for each in headings if each.endswith(f" + {before}")), before)
            headings = [*(each for each in headings if each != whole), f"{whole} + {heading}"]
    return headings


def joined(rows: Cells, heading: str) -> pd.Series:
    """The cells under a heading. "A + B" gives the date, the time of day or both that they form."""
    if heading in rows:
        return blank_nothing(rows[heading])
    names = heading.split(" + ")
    cells = [parse_labels(rows[name]) for name in names]
    if _is_half_day(cells[-1]):
        return _glued([joined(rows, " + ".join(names[:-1])), cells[-1]], " ")
    parts = [next(iter(meanings("part", name)), "") for name in names[:3]]
    pieces = []
    if sorted(parts) == sorted(_DATE):
        year, month, day = (cells[parts.index(part)] for part in _DATE)
        pieces = [_glued([year.mask(year.str.len() == 2, "20" + year), month, day], "-")]
        cells = cells[3:]
    elif len(cells) >= 3 and parse_numbers(cells[0]).between(1900, 2200).any():
        pieces, cells = [_glued(cells[:3], "-")], cells[3:]
    elif not cells[0].str.fullmatch(r"\d{0,2}").all():
        pieces, cells = cells[:1], cells[1:]
    return _glued([*pieces, _glued(cells, ":")] if cells else pieces, " ")


def _is_half_day(cells: pd.Series) -> bool:
    """Whether the column says AM or PM."""
    return bool(cells[cells != ""].str.fullmatch(r"[AaPp]\.? ?[Mm]\.?").mean() > 0.9)


def _holds(part: str, cells: pd.Series) -> bool:
    numbers = parse_numbers(cells)
    fits = numbers.between(0, _RANGES[part]) & (numbers % 1 == 0)
    if part == "month":
        fits |= cells.str.fullmatch(r"\D{3,9}")
    return bool(fits.mean() > 0.9)


def _glued(pieces: list[pd.Series], mark: str) -> pd.Series:
    """The pieces side by side; empty where one of them is."""
    whole = reduce(lambda left, right: left + mark + right, pieces)
    return whole.where(pd.concat(pieces, axis=1).ne("").all(axis=1), "")
