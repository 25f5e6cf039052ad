"""Reading a plan CSV, also one that a spreadsheet has reformatted."""

import numpy as np
import pandas as pd

from emsplan._util.arrays import IntArray
from emsplan.errors import EmsplanError
from emsplan.limits import MAX_AMBULANCES, MAX_SHIFTS
from emsplan.plan import Optimism, Plan, with_optimism
from emsplan.readers import Source, parse_numbers
from emsplan.readers.cells.numbers import plain_codes
from emsplan.readers.plan_cells import optimism_so_far, site_of_row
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
        site = site_of_row(grid, sites, np.flatnonzero(codes == row["code"]), row, number, where)
        try:
            shift = Shift.parse(row["shift"])
            optimism = optimism_so_far(row["optimism"], optimism)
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


def _holds_plan(table: Table) -> bool:
    headings = {heading.casefold() for heading in table.rows.columns}
    return "ambulances" in headings and bool({"station", "square", "lat"} & headings)
