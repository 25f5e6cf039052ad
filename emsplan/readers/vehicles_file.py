"""Reading a list of the kinds of vehicle."""

from collections.abc import Sequence

import pandas as pd

from emsplan.errors import EmsplanError
from emsplan.limits import MAX_VEHICLE_KINDS
from emsplan.readers.cells.numbers import parse_numbers
from emsplan.readers.rule_cells import priorities_in, rule_rows, split_list
from emsplan.readers.tables.source import Source
from emsplan.study import Vehicle
from emsplan.study.note import Note

_HEADINGS = {
    "vehicle": r"vehicles?( (type|kind))?|kind( of vehicle)?|name",
    "priorities": r"priorit(y|ies)|categor(y|ies)",
    "transports": r"transports?( patients)?",
    "stops_clock": r"stops? (the )?clock",
    "cost_per_hour": r"(hourly )?costs?( (per |an? )?(hour|hr?))?",
    "unit_types": r"unit types?",
}
_ANSWERS = dict.fromkeys(("yes", "y", "true", "1", "ja", "j", "wahr", "oui", "si", "sí"), True)
_ANSWERS |= dict.fromkeys(("no", "n", "false", "0", "nein", "falsch", "non", "nee"), False)


def read_vehicles(
    source: Source, priorities: Sequence[str], notes: list[Note]
) -> tuple[Vehicle, ...]:
    """The kinds, with the ambulances first: the first that can be, and takes all if any does."""
    found: list[Vehicle] = []
    named: set[str] = set()
    needed = ("vehicle", "transports", "stops_clock")
    for where, row in rule_rows(source, "vehicles", _HEADINGS, needed, notes):
        types = tuple(split_list(row["unit_types"]))
        names = {each.casefold() for each in (row["vehicle"], *types)}
        if not row["vehicle"] or names & named:
            raise EmsplanError(f"{where}: each kind needs a name and unit types of its own.")
        if len(found) == MAX_VEHICLE_KINDS:
            raise EmsplanError(f"{where}: more than the limit of {MAX_VEHICLE_KINDS} kinds.")
        named |= names
        found.append(
            Vehicle(
                row["vehicle"],
                priorities_in(row["priorities"], priorities, where, strict=False),
                _answer(row, "transports", where),
                _answer(row, "stops_clock", where),
                cost_per_hour=_cost(row["cost_per_hour"], where),
                unit_types=types,
            )
        )
    if not (able := [each for each in found if each.transports and each.stops_clock]):
        raise EmsplanError(
            f"{source.name} has no kind that both transports and stops the clock. Add a row for "
            "your ambulances."
        )
    first = max(able, key=lambda each: not each.priorities)
    return (first, *(each for each in found if each is not first))


def _answer(row: pd.Series, column: str, where: str) -> bool:
    if (answer := _ANSWERS.get(row[column].casefold())) is None:
        raise EmsplanError(f"{where}: {column} is {row[column]!r}. Write yes or no.")
    return answer


def _cost(cell: str, where: str) -> float | None:
    if not cell:
        return None
    cost = float(parse_numbers(pd.Series([cell.strip("$€£ ")])).iloc[0])
    if not cost >= 0:
        raise EmsplanError(
            f"{where}: {cell!r} is no cost. Write a number, or leave the cell empty."
        )
    return cost
