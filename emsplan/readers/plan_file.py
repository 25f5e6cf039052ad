"""Reading a plan CSV, also one that a spreadsheet has reformatted."""

import numpy as np
import pandas as pd

from emsplan._util.arrays import IntArray
from emsplan.errors import EmsplanError
from emsplan.limits import MAX_AMBULANCES, MAX_SHIFTS
from emsplan.plan import Optimism, Plan, with_optimism
from emsplan.readers import Source, parse_numbers
from emsplan.readers.cells.numbers import plain_codes
from emsplan.readers.tables.choosing import only_table
from emsplan.readers.tables.table import Table
from emsplan.readers.tables.totals import without_totals
from emsplan.shift import Shift
from emsplan.study import Grid, Sites, Study
from emsplan.study.note import Note

_COLUMNS = ["station", "square", "lat", "lon", "ambulances", "shift", "optimism"]


def read_plan(study: Study, source: Source, *, notes: list[Note] | None = None) -> Plan:
    """Each row names its site by station, by square, or by lat and lon.

    A column shift makes it a shift plan. A row with that cell empty is on duty all week.
    What was left out of the file, such as other sheets or a sum row, is added to `notes`.
    """
    return with_optimism(*_read(study.grid, study.sites, source, [] if notes is None else notes))


def read_plan_for(grid: Grid, sites: Sites, source: Source, notes: list[Note]) -> Plan:
    """`read_plan` for a study that is still being built. As today's plan, it has no optimism."""
    return _read(grid, sites, source, notes)[0]


def _read(
    grid: Grid, sites: Sites, source: Source, notes: list[Note]
) -> tuple[Plan, Optimism | None]:
    found = only_table(source, _holds_plan, "plan")
    if not _holds_plan(found):
        raise EmsplanError(
            f"{source.name} is not a plan: it needs the columns 'station' (or 'square') and "
            "'ambulances'. Download a plan to see the form."
        )
    found = without_totals(found, names=[code.casefold() for code in sites.codes])
    notes += found.notes
    table = found.rows.rename(columns=str.casefold)
    table = table.loc[:, ~table.columns.duplicated()].reindex(columns=_COLUMNS, fill_value="")
    numbers = table[["lon", "lat", "ambulances"]].apply(parse_numbers)
    codes, table["code"] = plain_codes(pd.Series(sites.codes)), plain_codes(table["station"])
    by_shift: dict[Shift, IntArray] = {}
    lines: dict[tuple[int, Shift], object] = {}
    optimism = None
    for (line, row), (_, number) in zip(table.iterrows(), numbers.iterrows(), strict=True):
        where = f"{found.name}, {'feature' if found.layer else 'line'} {line}"
        count = number["ambulances"]
        if not (0 <= count <= MAX_AMBULANCES and count % 1 == 0):
            raise EmsplanError(
                f"{where}: {row['ambulances']!r} is no number of ambulances. "
                f"Write a whole number from 0 to {MAX_AMBULANCES}."
            )
        site = _site(grid, sites, np.flatnonzero(codes == row["code"]), row, number, where)
        try:
            shift = Shift.parse(row["shift"])
            optimism = _optimism(row["optimism"], optimism)
        except EmsplanError as refusal:
            raise EmsplanError(f"{where}: {refusal}") from None
        if (site, shift) in lines:
            raise EmsplanError(
                f"{where}: {sites.codes[site]} is on line {lines[site, shift]} too. Keep one row."
            )
        lines[site, shift] = line
        by_shift.setdefault(shift, np.zeros(len(sites), dtype=np.int64))[site] = count
        if len(by_shift) > MAX_SHIFTS:
            raise EmsplanError(f"{where}: more than the limit of {MAX_SHIFTS} shifts. Join some.")
    plan = Plan.in_shifts(list(by_shift), list(by_shift.values()))
    if not 0 < plan.fleet <= MAX_AMBULANCES:
        raise EmsplanError(
            f"{source.name} holds {plan.fleet} ambulances. A plan has 1 to {MAX_AMBULANCES}."
        )
    return plan, optimism


def _optimism(cell: str, above: Optimism | None) -> Optimism | None:
    """The plan's optimism so far. The cell may be empty, as in a row that was added by hand."""
    found = Optimism.parse(cell) if cell else above
    if above and found != above:
        raise EmsplanError(
            f"the optimism is {found} here and {above} above, but a plan has only one. Keep the "
            "larger, or empty the column to score the plan as one made by hand."
        )
    return found


def _holds_plan(table: Table) -> bool:
    headings = {heading.casefold() for heading in table.rows.columns}
    return "ambulances" in headings and bool({"station", "square", "lat"} & headings)


def _site(
    grid: Grid, sites: Sites, coded: IntArray, row: pd.Series, number: pd.Series, where: str
) -> int:
    """The site that all the row's filled cells agree on. `coded` has those with its code."""
    squares = {}
    if len(coded):
        squares[f"station {row['station']}"] = int(sites.square[coded[0]])
    if name := row["square"].upper():
        squares[f"square {name}"] = grid.names.index(name) if name in grid.names else -1
    if row["lat"] or row["lon"]:
        lonlat = np.array([[number["lon"], number["lat"]]])
        at_site = np.flatnonzero(np.abs(sites.lonlat - lonlat).max(axis=1) < 1e-5)
        squares[f"the position {row['lat']}, {row['lon']}"] = int(
            sites.square[at_site[0]] if len(at_site) else grid.locate(lonlat)[0]
        )
    if not squares or -1 in squares.values():
        unknown = next((k for k, v in squares.items() if v < 0), f"station {row['station']!r}")
        raise EmsplanError(
            f"{where}: {unknown} is not in this study. Check the spelling, and that the plan was "
            "made for this study."
        )
    if len(set(squares.values())) > 1:
        raise EmsplanError(
            f"{where}: {' and '.join(squares)} are not the same place. To move a station, give "
            "its new square and empty the station, lat and lon cells."
        )
    return int(coded[0]) if len(coded) else sites.in_square(next(iter(squares.values())))
