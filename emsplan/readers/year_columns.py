"""A population table with a column for each year, as statistics offices publish it."""

import re
from dataclasses import replace

import pandas as pd

from emsplan.model.note import note
from emsplan.readers.formats.delimited import HEADER_SEARCH_ROWS
from emsplan.readers.tables.table import Table, under_headings

_PEOPLE = r"(?:pop(?:ulation)?|people|persons|residents|inhabitants)"
_YEAR = re.compile(rf"(?i)(?:{_PEOPLE}[ _]?(?:in )?)?((?:19|20)\d\d)(?:\.0)?(?:[ _]{_PEOPLE})?")


def with_a_row_a_year(table: Table) -> Table:
    """The table with the columns year and people in place of its years, if it has two or more.

    A row is then known by its line and its year. Empty cells give no row.
    """
    wide = _with_years_as_headings(table)
    years = {each: found[1] for each in wide.rows.columns if (found := _YEAR.fullmatch(each))}
    if len(years) < 2:
        return table
    others = wide.rows.drop(columns=list(years))
    parts = [
        others.assign(year=year, people=wide.rows[heading])[wide.rows[heading] != ""].rename(
            index=f"{{}} ({heading})".format
        )
        for heading, year in years.items()
    ]
    notes = [note("years_as_columns", file=table.name, names=list(years))]
    if len(blank := others.index[(wide.rows[list(years)] == "").all(axis=1)]):
        notes.append(note("rows_without_people", file=table.name, names=blank))
    return replace(table, rows=pd.concat(parts), notes=(*table.notes, *notes))


def _with_years_as_headings(table: Table) -> Table:
    """A row of bare years has been taken for values, so the table has no headings yet."""
    if not table.rows.columns.str.fullmatch(r"column \d+").all():
        return table
    for at, (_, cells) in enumerate(table.rows[:HEADER_SEARCH_ROWS].iterrows()):
        years = [found[1] for each in cells if (found := _YEAR.fullmatch(each))]
        if len(set(years)) > 1:
            return replace(table, rows=under_headings(table.rows[at + 1 :], cells.tolist()))
    return table
