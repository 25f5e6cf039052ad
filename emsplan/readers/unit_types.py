"""The vehicle types in an export that has unit types: proposing them, and reading by them."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from emsplan._util.arrays import BoolArray
from emsplan.limits import MAX_VEHICLE_TYPES
from emsplan.model import Vehicle
from emsplan.model.note import note
from emsplan.readers.call_files import CallTable
from emsplan.readers.call_times import STAMPS
from emsplan.readers.columns.headings import says
from emsplan.readers.incidents import (
    UNIT_COLUMNS,
    ambulance_type,
    dated,
    merge_calls,
    remarks_on_other_units,
    transports,
)

_LEAST_SHARE_OF_CALLS = 0.01
_LEAST_SHARE_OF_A_PRIORITY = 0.1  # of its highest share, or of all its calls
_FEW_CALLS, _CALLS_OF_DOUBT = 3, 20
_LEAST_SHARE_TRANSPORTED = 0.1
_OF_ONE_TYPE = (
    "all_unit_types",
    "calls_without_ambulance",
    "further_of_one_type",
    "further_ambulances",
    "further_units_of_type",
)


def proposed_vehicles(table: CallTable, ambulances: Collection[str] = ()) -> tuple[Vehicle, ...]:
    """A vehicle for each common unit type, the ambulances first; none if there is only one.

    Where the export records no transports, a type transports if it is named like an ambulance, or
    mostly goes without one.
    If some types are chosen as `ambulances`, only those are proposed, and they all transport.
    """
    rows = table.rows
    if rows is not None and ambulances:
        rows = rows[rows["unit_type"].str.lower().isin([t.strip().lower() for t in ambulances])]
    if rows is None or not (first := ambulance_type(rows)):
        return ()
    priority, carrying = table.calls["priority"], _likely_ambulances(rows, first)
    of_each, found = priority[priority != ""].value_counts(), []
    for key, own in rows[rows["unit_type"] != ""].groupby(rows["unit_type"].str.casefold()):
        name, calls = str(own["unit_type"].mode()[0]), own["call"].unique()
        if key == first.casefold():
            found.append((len(rows), Vehicle(name)))
        elif len(calls) >= _LEAST_SHARE_OF_CALLS * len(priority):
            carries = key in carrying
            priorities = _priorities_taken(priority.iloc[calls].value_counts(), of_each)
            found.append((len(calls), Vehicle(name, priorities, bool(carries or ambulances))))
    proposed = [each for _, each in sorted(found, key=lambda each: -each[0])]
    return tuple(proposed[:MAX_VEHICLE_TYPES]) if len(proposed) > 1 else ()


def _likely_ambulances(rows: pd.DataFrame, first: str) -> set[str]:
    """The unit types that seem to transport, in lower case. `first` is the one that does most."""
    kind, carried = rows["unit_type"].str.casefold(), transports(rows)
    if carried.any():
        likely = carried.groupby(kind).mean() >= _LEAST_SHARE_TRANSPORTED
    else:
        sent = rows.assign(kind=kind).drop_duplicates(["call", "kind"])
        beside = sent["call"].isin(rows["call"][kind == first.casefold()])
        likely = beside.groupby(sent["kind"]).mean() < 0.5
        likely |= np.array([says("word.ambulance", name) for name in likely.index])
    return {first.casefold(), *likely.index[likely]}


def only_other_units(table: CallTable, vehicles: Sequence[Vehicle]) -> BoolArray:
    """Marks the calls to which units were sent, but none that may be an ambulance.

    An export that names one unit for each call cannot show that no ambulance followed it.
    """
    rows = table.rows
    if rows is None or not (first := ambulance_type(rows)):
        return np.zeros(len(table.calls), bool)
    kind = rows["unit_type"].str.casefold()
    if (kind.groupby(rows["call"]).nunique() < 2).all():
        return np.zeros(len(table.calls), bool)
    name, carried = vehicle_type_of(rows["unit_type"], vehicles), transports(rows)
    may_be_one = kind.isin(["", *table.units["unit_type"].str.casefold().unique()])
    may_be_one |= name.isin([each.name for each in vehicles if each.transports])
    if not names_unit_types(table, vehicles):
        likely = (name == "") & kind.isin(_likely_ambulances(rows, first))
        if carried.any():  # one type may hold both chiefs' cars and ambulances
            likely &= carried.groupby([kind, rows["unit"]]).transform("any")
        may_be_one |= likely | carried | (kind == first.casefold())
    return ~np.isin(np.arange(len(table.calls)), rows["call"][may_be_one])


def names_unit_types(table: CallTable, vehicles: Sequence[Vehicle]) -> bool:
    """Whether the planner has said which unit types are the ambulances. No others then count."""
    if table.rows is None or not (vehicles and vehicles[0].unit_types):
        return False
    return bool((vehicle_type_of(table.rows["unit_type"], vehicles[:1]) != "").any())


def without_ambulance_work(table: CallTable, chosen: BoolArray) -> CallTable:
    """The table in which the `chosen` calls have no unit or stamps of their own, and a note."""
    if table.rows is None or not chosen.any():
        return table
    calls, theirs = table.calls.copy(), chosen[table.rows["call"]]
    calls.loc[chosen, list(STAMPS)] = pd.NaT
    calls.loc[chosen, ["unit", "unit_type", "station", "hospital"]] = ""
    names = table.rows["unit_type"][theirs].value_counts().index
    notes = [note("calls_need_no_ambulance", count=chosen.sum(), names=names)]
    if any(each.code == "calls_without_ambulance" for each in table.notes):
        notes += remarks_on_other_units(table.rows, theirs | _is_listed(table))
    kept = (each for each in table.notes if each.code != "calls_without_ambulance")
    return replace(table, calls=calls, notes=(*kept, *notes))


def _is_listed(table: CallTable) -> pd.Series:
    """Marks the rows of a type that counts as an ambulance."""
    assert table.rows is not None
    listed = {ambulance_type(table.rows) or "", *table.units["unit_type"]}
    return table.rows["unit_type"].str.casefold().isin({each.casefold() for each in listed})


def _priorities_taken(attended: pd.Series, calls: pd.Series) -> tuple[str, ...]:
    """The priorities to which a type is sent, from both counts by priority. Empty means all.

    A few calls decide nothing. They neither give the type a priority nor set the share against
    which the others are judged, and a priority that rare does not keep it from taking all.
    """
    attended = attended.reindex(calls.index, fill_value=0)
    usual = (attended / (calls + _CALLS_OF_DOUBT)).max()
    least = _LEAST_SHARE_OF_A_PRIORITY * np.minimum(usual * calls, attended.sum())
    taken = attended >= np.maximum(least, _FEW_CALLS)
    telling = usual * calls >= 2 * _FEW_CALLS
    return (
        () if not (taken.any() and (telling & ~taken).any()) else tuple(sorted(calls.index[taken]))
    )


def vehicle_type_of(unit_type: pd.Series, vehicles: Sequence[Vehicle]) -> pd.Series:
    """The name of each unit type's vehicle type, or ""."""
    names = {spelt: each.name for each in vehicles for spelt in each.spellings}
    return unit_type.str.casefold().map(names).astype("str").fillna("")


def units_of(table: CallTable, vehicle: Vehicle) -> pd.DataFrame:
    """A vehicle type's rows in the form of `CallTable.units`, the first on scene first."""
    if table.rows is None:
        return table.units.iloc[:0]
    own = table.rows[vehicle_type_of(table.rows["unit_type"], [vehicle]) != ""]
    own = own.sort_values(["call", "arrived", "dispatched"], kind="stable")
    own = own.drop_duplicates(["call", "unit"])
    return dated(own.assign(further=own["call"].duplicated())[["call", "further", *UNIT_COLUMNS]])


def by_vehicle(table: CallTable, vehicles: Sequence[Vehicle], apart: Collection[str]) -> CallTable:
    """The calls merged anew, without the stamps of the vehicle types that are kept `apart`.

    Every type that transports occupies an ambulance. Other units still stop the clock, unseen,
    unless they are of a vehicle type that does not, or the ambulances' unit types are named.
    """
    if table.rows is None or not vehicles:
        return table
    rows = table.rows.copy()
    apart = [*apart, *(v.name for v in vehicles if not (v.transports or v.stops_clock))]
    name = vehicle_type_of(rows["unit_type"], vehicles)
    if not (name == vehicles[0].name).any():  # the export has another name for the ambulances
        rest = rows[name == ""]
        likely = ambulance_type(rest)
        name[(name == "") & ((rows["unit_type"] == likely) | (not likely))] = vehicles[0].name
    carrying = name.isin([each.name for each in vehicles if each.transports])
    unseen = rows.loc[~carrying & ~name.isin(apart) & (rows["unit_type"] != ""), "unit_type"]
    unlisted = (name == "") & (rows["unit_type"] != "") & names_unit_types(table, vehicles)
    left_out, unseen = rows.loc[unlisted, "unit_type"], unseen[~unlisted[unseen.index]]
    rows.loc[name.isin(apart) | unlisted, list(STAMPS)] = float("nan")
    rows.loc[name.isin(apart) | unlisted, ["unit", "unit_type", "station", "hospital"]] = ""
    calls, units, _ = merge_calls(rows, carrying)
    same = ["lon", "lat", "position_note", "priority", "type"]
    calls[same] = table.calls[same]
    notes = [each for each in table.notes if each.code not in _OF_ONE_TYPE]
    if further := units["call"][units["further"]].nunique():
        notes.append(note("further_ambulances", count=further))
    notes += remarks_on_other_units(table.rows, carrying)
    if len(left_out):
        notes.append(note("unit_types_not_listed", names=left_out.value_counts().index))
    if len(unseen):
        notes.append(note("unit_types_not_simulated", names=unseen.value_counts().index))
    return replace(table, calls=calls, units=units, notes=tuple(notes))
