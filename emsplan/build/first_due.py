"""Telling a column of first-due districts from one of the stations that answered."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from emsplan.model.note import note
from emsplan.readers import CallTable
from emsplan.readers.columns.headings import says

_LEAST_PAIRS = 50
_NEIGHBOURS = 8
_STEADY = 0.9
_LEAST_AGREEMENT_BY_PLACE = 0.75  # calls on either side of a boundary are neighbours too


def without_first_due_column(table: CallTable) -> CallTable:
    """The table with no station column, and a note, if that column only says where calls lie."""
    if not (heading := table.columns.get("station")):
        return table
    by_place = _follows_the_place(table)
    if not (says("word.first_due", heading) if by_place is None else by_place):
        return table
    notes = *table.notes, note("station_column_is_district", heading=heading)
    return replace(without_station_column(table), notes=notes)


def without_station_column(table: CallTable) -> CallTable:
    """The table as if its files had no column of stations."""
    return replace(
        table,
        calls=table.calls.assign(station=""),
        units=table.units.assign(station=""),
        rows=None if table.rows is None else table.rows.assign(station=""),
        columns={role: each for role, each in table.columns.items() if role != "station"},
    )


def _follows_the_place(table: CallTable) -> bool | None:
    """Whether the value goes with the call's position and not its unit; None with too few units.

    A home station stays the same from one of a unit's jobs to the next. A district is the same for
    two calls side by side, whichever units went to them.
    """
    rows = table.units.join(table.calls[["lon", "lat"]], on="call").sort_values("call")
    rows = rows[(rows["station"] != "") & (rows["unit"] != "") & rows["lon"].notna()]
    station, unit = (pd.factorize(rows[name].str.casefold())[0] for name in ("station", "unit"))
    before = pd.Series(station).groupby(unit).shift().to_numpy()
    if (again := np.isfinite(before)).sum() < _LEAST_PAIRS:
        return None
    if (by_unit := np.mean(before[again] == station[again])) >= _STEADY:
        return False
    places = rows[["lon", "lat"]].to_numpy(np.float64)
    near = np.asarray(KDTree(places).query(places, _NEIGHBOURS)[1])
    other = unit[near] != unit[:, None]
    if (paired := other.any(axis=1)).sum() < _LEAST_PAIRS:
        return None
    nearest = near[np.arange(len(rows)), other.argmax(axis=1)]
    by_place = np.mean((station[nearest] == station)[paired])
    return True if by_place >= max(by_unit, _LEAST_AGREEMENT_BY_PLACE) else None
