"""Calls in the form that the study keeps."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from emsplan._util.arrays import FloatArray, IntArray
from emsplan.build.receiving import receiving_hospitals
from emsplan.model import Calls, Grid
from emsplan.model.hospitals import Hospitals
from emsplan.model.unit_log import STAMPS, UnitLog
from emsplan.readers import CallTable


def units_at_calls(units: pd.DataFrame, records: pd.DataFrame) -> pd.DataFrame:
    """Each ambulance's row, with the time, position and priority of its call."""
    return units.join(records[["received", "lon", "lat", "priority"]], on="call")


def with_further(records: pd.DataFrame, units: pd.DataFrame) -> pd.DataFrame:
    """Each call, followed by its further ambulances. Both tables have the answering `site`."""
    calls = records.assign(call=np.arange(len(records)), further=False)
    rows = pd.concat([calls, units[units["further"]].assign(scored=False)])
    return rows.sort_values("call", kind="stable", ignore_index=True)


def make_calls(
    table: pd.DataFrame, grid: Grid, hospital: IntArray | None, *, stamp_seconds: int
) -> Calls:
    """The rows of `with_further` by square.

    A call with no position gets the square of a random located call.
    """
    further, call = np.array(table["further"], dtype=bool), table["call"].to_numpy()
    square = grid.locate(table.loc[~further, ["lon", "lat"]].to_numpy(dtype=np.float64))
    located = square >= 0
    known = square[located] if located.any() else np.arange(len(grid))
    square[~located] = np.random.default_rng(0).choice(known, size=(~located).sum())
    square, located = square[call], located[call]

    def after_call(step: str) -> FloatArray:
        return np.asarray((table[step] - table["received"]).dt.total_seconds(), np.float64)

    def if_recorded(step: str) -> FloatArray | None:
        return after_call(step) if table[step].notna().any() else None

    unit, unit_names = _indexed(table["unit"])
    unit_type, unit_type_names = _indexed(table["unit_type"])
    priority, priority_names = _indexed(table["priority"])
    return Calls(
        time=table["received"].to_numpy(dtype="datetime64[s]").astype(np.int64),
        square=square,
        scored=table["scored"].to_numpy() & located,
        located=located,
        dispatch_seconds=after_call("dispatched"),
        en_route_seconds=after_call("en_route"),
        arrival_seconds=after_call("arrived"),
        clear_seconds=after_call("cleared"),
        station=np.array(table["site"], dtype=np.int64),
        stamp_seconds=stamp_seconds,
        left_scene_seconds=if_recorded("left_scene"),
        at_hospital_seconds=if_recorded("at_hospital"),
        hospital=hospital,
        unit=unit,
        unit_type=unit_type,
        priority=priority,
        further=further if further.any() else None,
        unit_names=unit_names,
        unit_type_names=unit_type_names,
        priority_names=priority_names,
    )


def with_responders(calls: Calls, responses: Mapping[str, pd.DataFrame]) -> Calls:
    """With the first response of each type, from its rows of `units_at_calls` and their `site`."""
    if not responses:
        return calls
    shape = len(calls), len(responses)
    seconds, station, unit = np.full((*shape, 4), np.nan), np.full(shape, -1), np.full(shape, -1)
    leading = np.arange(len(calls)) if calls.further is None else np.flatnonzero(~calls.further)
    signs = []
    for at, rows in enumerate(each[~each["further"]] for each in responses.values()):
        row = leading[rows["call"]]
        for n, step in enumerate(("dispatched", "en_route", "arrived", "cleared")):
            seconds[row, at, n] = (rows[step] - rows["received"]).dt.total_seconds()
        station[row, at] = rows["site"]
        unit[row, at], names = pd.factorize(rows["unit"].mask(rows["unit"] == "").str.casefold())
        signs.append(tuple(map(str, names)))
    return replace(
        calls,
        responder_seconds=seconds,
        responder_station=station,
        responder_unit=unit,
        responder_names=tuple(responses),
        responder_signs=tuple(signs),
    )


def with_ambulances_own(calls: Calls, units: pd.DataFrame) -> Calls:
    """With the stamps and call sign of the ambulance, one of `units`, where it was not first."""
    types = {"", *units["unit_type"].str.casefold().unique()}
    if calls.unit_type is None or units.empty:
        return calls
    of_others = [name.casefold() not in types for name in (*calls.unit_type_names, "")]
    if not (by_others := np.array(of_others)[calls.unit_type]).any():
        return calls
    leading = np.arange(len(calls)) if calls.further is None else np.flatnonzero(~calls.further)
    first, own = units[~units["further"]], np.full((len(calls), 3), np.nan)
    for n, step in enumerate(("dispatched", "en_route", "arrived")):
        own[leading[first["call"]], n] = (first[step] - first["received"]).dt.total_seconds()
    stamps = np.stack([calls.dispatch_seconds, calls.en_route_seconds, calls.arrival_seconds], 1)
    calls = replace(calls, ambulance_seconds=np.where(by_others[:, None], own, stamps))
    if calls.unit is None:
        return calls
    names = pd.Index(calls.unit_names).append(pd.Index(first["unit"])).unique()
    sign = np.full(len(calls), -1)
    sign[leading[first["call"]]] = names.get_indexer(pd.Index(first["unit"]))
    return replace(
        calls, ambulance_unit=np.where(by_others, sign, calls.unit), unit_names=tuple(names)
    )


def unit_log(table: CallTable, hospitals: Hospitals | None) -> UnitLog | None:
    """Every unit's response, or None if the export has no unit types.

    Of a unit's several rows at one call, the first to arrive counts, with the last clear time.
    """
    if table.rows is None:
        return None
    rows = table.rows.sort_values(["call", "arrived", "dispatched"], kind="stable")
    rows = rows[rows[list(STAMPS)].notna().any(axis=1) | (rows["unit"] != "")]
    same = [rows["call"], rows["unit"].str.casefold(), rows["unit_type"].str.casefold()]
    rows = rows.assign(cleared=rows.groupby(same)["cleared"].transform("max"))
    rows = rows[(rows.groupby(same).cumcount() == 0) | (rows["unit"] == "")]
    call, unknown = rows["call"].to_numpy(np.int64), np.full(len(rows), -1)
    received = table.calls["received"].to_numpy("datetime64[s]").astype(np.int64)
    (unit, unit_names), (kind, kind_names) = _indexed(rows["unit"]), _indexed(rows["unit_type"])
    hospital = receiving_hospitals(rows, hospitals)
    return UnitLog(
        call=call,
        seconds=np.floor(rows[list(STAMPS)].to_numpy(np.float64)) - received[call, None],
        unit=unknown if unit is None else unit,
        unit_type=unknown if kind is None else kind,
        hospital=unknown if hospital is None else hospital,
        unit_names=unit_names,
        unit_type_names=kind_names,
    )


def _indexed(labels: pd.Series) -> tuple[IntArray | None, tuple[str, ...]]:
    """Each label's index among the sorted names, or -1 for a blank; None if all are blank."""
    index, names = pd.factorize(labels.mask(labels == ""), sort=True)
    return (index.astype(np.int64) if len(names) else None), tuple(map(str, names))
