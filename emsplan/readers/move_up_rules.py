"""The cells of a move-up table that hold its crew rules."""

import re
from collections.abc import Callable
from typing import Any

import pandas as pd

from emsplan.errors import EmsplanError
from emsplan.move_up_table import CrewRules
from emsplan.readers.cells.numbers import parse_numbers
from emsplan.shift import Shift

_YES = ("yes", "y", "true", "1", "1.0", "x", "ja", "wahr", "oui", "vrai")
_NO = ("", "no", "n", "false", "0", "0.0", "nein", "nee", "falsch", "non", "faux")
_CLOCK = re.compile(r"([01]?\d|2[0-4])(?:[:.]([0-5]\d)(?::00)?)?(am|pm)?")


def is_yes(cell: str, column: str) -> bool:
    """An empty cell says no."""
    if cell.casefold() not in (*_YES, *_NO):
        raise EmsplanError(f"{cell!r} is no answer for {column}. Write yes, or leave it empty.")
    return cell.casefold() in _YES


def minutes_of_day(text: str) -> tuple[int, ...]:
    """From times such as 07:00 19:00, also as a spreadsheet rewrites them."""
    minutes = []
    for word in re.findall(r"[^\s,;|]+", re.sub(r"\s+(?=[ap]m)", "", text.casefold())):
        if not (clock := _CLOCK.fullmatch(word)):
            raise EmsplanError(f"{text!r} are no times of day. Write them like 07:00 19:00.")
        hour = int(clock[1]) % 12 + 12 * (clock[3] == "pm") if clock[3] else int(clock[1]) % 24
        minutes.append(60 * hour + int(clock[2] or 0))
    return tuple(sorted(set(minutes)))


def _number(cell: str) -> float:
    if not (number := float(parse_numbers(pd.Series([cell])).iloc[0])) >= 0:
        raise EmsplanError(f"{cell!r} is no number of 0 or more. Correct it, or empty the column.")
    return number


def _count(cell: str) -> int:
    if (number := _number(cell)) % 1:
        raise EmsplanError(f"{cell!r} is no whole number. Correct it, or empty the column.")
    return int(number)


def _seconds(cell: str) -> float:
    return round(60 * _number(cell), 3)


_RULES: dict[str, tuple[str, Callable[[str], Any]]] = {
    "top_ranks": ("top_ranks", _count),
    "max_moves": ("max_moves", _count),
    "max_drive_minutes": ("max_drive_seconds", _seconds),
    "hours": ("hours", Shift.parse),
    "standby_hours": ("standby_hours", Shift.parse),
    "max_wait_minutes": ("max_wait_seconds", _seconds),
    "changeovers": ("changeovers", minutes_of_day),
}
RULE_COLUMNS = tuple(_RULES)
"""Each holds for the whole table, so it may be written in any one row, or in all."""


def read_rules(rows: pd.DataFrame, where: Callable[[Any], str]) -> tuple[int | None, CrewRules]:
    """The top ranks and the crew rules, but for the stations that are never emptied."""
    given: dict[str, Any] = {}
    for column, (name, parse) in _RULES.items():
        for line, cell in rows.loc[rows[column] != "", column].drop_duplicates().items():
            try:
                value = parse(cell)
                if given.setdefault(name, value) != value:
                    raise EmsplanError(
                        f"{cell} differs from the rows above, but a rule holds for the whole "
                        "table. Write the same in each row, or fill just one."
                    )
                if name != "top_ranks":
                    CrewRules(**{name: value})
            except EmsplanError as refusal:
                raise EmsplanError(f"{where(line)}, {column}: {refusal}") from None
    return given.pop("top_ranks", None), CrewRules(**given)
