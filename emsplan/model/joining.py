"""Two sets of calls as one, where their exports differ in names, columns or resolution."""

from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np

from emsplan._util.arrays import BoolArray, FloatArray, IntArray
from emsplan.model.calls import Calls
from emsplan.model.unit_log import UnitLog

_NAMED = {
    "unit_names": ("unit", "ambulance_unit"),
    "unit_type_names": ("unit_type",),
    "priority_names": ("priority",),
}
_STAMPS = tuple(
    f"{each}_seconds"
    for each in (
        *("dispatch", "en_route", "arrival", "clear"),
        *("left_scene", "at_hospital", "responder", "ambulance"),
    )
)
_FEW_COARSE = 0.1


def joined_calls(old: Calls, new: Calls) -> tuple[Calls, BoolArray]:
    """All calls in order of time, and which rows are the `new` ones. Both are on one grid."""
    old, new = _with_same_responders(old, new)
    names = {key: _union(getattr(old, key), getattr(new, key)) for key in _NAMED}
    old, new = (_renamed(each, names) for each in (old, new))
    mixed = old.stamp_seconds != new.stamp_seconds
    columns: dict[str, Any] = {}
    for name in (each.name for each in fields(Calls)):
        held = any(isinstance(getattr(each, name), np.ndarray) for each in (old, new))
        if held or (mixed and name == "resolution"):
            columns[name] = np.concatenate([_column(old, name), _column(new, name)])
    order = np.argsort(columns["time"], kind="stable")
    calls = replace(old, **columns).among(order)
    if calls.resolution is not None:
        calls = replace(
            calls, stamp_seconds=int(np.quantile(calls.resolution, 0.5, method="higher"))
        )
    return calls, order >= len(old)


def joined_logs(old: UnitLog | None, new: UnitLog | None, is_new: BoolArray) -> UnitLog | None:
    """The units' responses, where `is_new` marks the new ones among all incidents."""
    parts = [(log, np.flatnonzero(rows)) for log, rows in ((old, ~is_new), (new, is_new)) if log]
    if not parts:
        return None
    units = _union(*(log.unit_names for log, _ in parts))
    types = _union(*(log.unit_type_names for log, _ in parts))
    columns = (
        (
            incidents[log.call],
            log.seconds,
            _reindexed(log.unit, log.unit_names, units),
            _reindexed(log.unit_type, log.unit_type_names, types),
            log.hospital,
        )
        for log, incidents in parts
    )
    call, seconds, unit, unit_type, hospital = map(np.concatenate, zip(*columns, strict=True))
    at = np.argsort(call, kind="stable")
    return UnitLog(call[at], seconds[at], unit[at], unit_type[at], hospital[at], units, types)


def at_one_resolution(calls: Calls) -> Calls:
    """Calls for a fit, which knows one resolution: cut to the coarsest, unless few have that."""
    if calls.resolution is None:
        return calls
    step = int(calls.resolution.max())
    if np.mean(calls.resolution == step) <= _FEW_COARSE:
        return replace(calls, resolution=None, stamp_seconds=int(calls.resolution.min()))
    into = np.where(calls.resolution < step, calls.time % step, 0)
    fine = calls.resolution < step

    def cut(seconds: FloatArray) -> FloatArray:
        return np.asarray(np.where(fine, np.floor((seconds.T + into) / step) * step, seconds.T).T)

    stamps: dict[str, Any] = {
        name: cut(seconds) for name in _STAMPS if (seconds := getattr(calls, name)) is not None
    }
    cut_calls = replace(
        calls, time=calls.time - into, stamp_seconds=step, resolution=None, **stamps
    )
    return cut_calls.among(np.argsort(cut_calls.time, kind="stable"))


def _column(calls: Calls, name: str) -> Any:
    """An optional array, or what its absence means."""
    if (values := getattr(calls, name)) is not None:
        return values
    match name:
        case "ambulance_seconds":
            return np.c_[calls.dispatch_seconds, calls.en_route_seconds, calls.arrival_seconds]
        case "ambulance_unit":
            return _column(calls, "unit")
        case "scorable":
            return calls.scored
        case "resolution":
            return np.full(len(calls), calls.stamp_seconds)
        case "further" | "others_only":
            return np.zeros(len(calls), bool)
    return np.full(len(calls), np.nan if name in _STAMPS else -1)


def _union(*lists: Sequence[str]) -> tuple[str, ...]:
    return tuple(sorted({name for names in lists for name in names}))


def _reindexed(index: IntArray, names: Sequence[str], among: Sequence[str]) -> IntArray:
    place = {name: at for at, name in enumerate(among)}
    return np.asarray(np.array([*(place[name] for name in names), -1])[index])


def _renamed(calls: Calls, names: dict[str, tuple[str, ...]]) -> Calls:
    changes: dict[str, Any] = dict(names)
    for key, columns in _NAMED.items():
        for column in columns:
            if (index := getattr(calls, column)) is not None:
                changes[column] = _reindexed(index, getattr(calls, key), names[key])
    return replace(calls, **changes)


def _with_same_responders(old: Calls, new: Calls) -> tuple[Calls, Calls]:
    """Each with a column for every type of responder, and the same number for the same vehicle."""
    if not (types := tuple(dict.fromkeys([*old.responder_names, *new.responder_names]))):
        return old, new
    signs = tuple(_union(_signs(old, name), _signs(new, name)) for name in types)

    def widened(calls: Calls) -> Calls:
        shape = len(calls), len(types)
        seconds, (station, unit) = np.full((*shape, 4), np.nan), np.full((2, *shape), -1)
        for own, name in enumerate(calls.responder_names):
            at = types.index(name)
            seconds[:, at] = _column(calls, "responder_seconds")[:, own]
            station[:, at] = _column(calls, "responder_station")[:, own]
            numbers = _column(calls, "responder_unit")[:, own]
            unit[:, at] = _reindexed(numbers, _signs(calls, name), signs[at])
        return replace(
            calls,
            responder_seconds=seconds,
            responder_station=station,
            responder_unit=unit,
            responder_names=types,
            responder_signs=signs,
        )

    return widened(old), widened(new)


def _signs(calls: Calls, responder: str) -> tuple[str, ...]:
    """A study of format 2 has numbers alone, which then stand for vehicles of their own."""
    if responder not in calls.responder_names:
        return ()
    at = calls.responder_names.index(responder)
    if calls.responder_signs:
        return calls.responder_signs[at]
    return tuple(f"#{n}" for n in range(_column(calls, "responder_unit")[:, at].max() + 1))
