"""All of a study's records as flat tables, from which the statistics follow."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Literal, get_args

import numpy as np
import pandas as pd

from emsplan._util.arrays import BoolArray, FloatArray, IntArray
from emsplan.calibrate.queueing import judged_arrival
from emsplan.model import Calls, Standard, Study
from emsplan.model.calls import DAY
from emsplan.model.unit_log import UnitLog

Interval = Literal["call_handling", "turnout", "travel", "total", "on_scene", "handover"]
INTERVALS: tuple[Interval, ...] = get_args(Interval)
RESPONSE = INTERVALS[:4]


def call_records(study: Study) -> pd.DataFrame:
    """A row for each incident that the study holds, in order of time. Treat it as read-only.

    Columns
    -------
    time, hour, weekday
        The local clock in seconds since 1970, the hour from 0, and the weekday from 0 for Monday.
    month, priority, district, hospital
        Categories, missing where unknown. A month reads "2024-05".
    square, station
        Indices of the square and of the site that answered, or -1.
    call_handling, turnout, travel, total
        Seconds, by the stamps of the first vehicle on scene that stops the clock. They run from
        the call to dispatch, on to departure, on to arrival, and from the call to arrival.
    on_scene, handover
        The ambulance's seconds from arrival until it left the scene or was free without a patient,
        and from arrival at hospital until it was free. Of several ambulances, it is the first that
        took a patient. See also `records_transport`. An interval is NaN where a stamp is missing.
    sent, attended, transported
        Whether a vehicle that stops the clock has any stamp, whether the ambulance has one of
        arrival, and whether a patient was taken.
    """
    return _call_records(_Held(study))


def unit_records(study: Study) -> pd.DataFrame:
    """A row for each unit at each call, the first on scene first. Treat it as read-only.

    A call without any unit has one row too. `call` is the row of `call_records`, and `vehicle` and
    `unit` are categories. `dispatched` and `cleared` are in seconds after the call. The intervals,
    `hospital` and the three marks are as in `call_records`, but the unit's own.
    """
    return _unit_records(_Held(study))


def response_times(study: Study, standard: Standard) -> tuple[BoolArray, FloatArray]:
    """For each row of `call_records`: whether the standard is for it, and its `judged_arrival`."""
    whole = study.over_all_calls
    leads, seconds = leading_rows(whole.calls), _judged(_Held(study), standard.vehicle)
    return whole.calls_under(standard)[leads], seconds


def records_transport(study: Study) -> bool:
    """Whether the export has times of transport. If not, `on_scene` is arrival until free."""
    calls = study.all_calls
    return calls.left_scene_seconds is not None or calls.at_hospital_seconds is not None


def leading_rows(calls: Calls) -> IntArray:
    """The row at which each incident begins."""
    return np.arange(len(calls)) if calls.further is None else np.flatnonzero(~calls.further)


def categories(index: IntArray, names: Sequence[str]) -> pd.Categorical:
    """The names at these indices, and missing for -1. Equal names are one category."""
    merged, distinct = pd.factorize(pd.Index(list(names), dtype="str"))
    return pd.Categorical.from_codes(np.append(merged, -1)[index], distinct)


class _Held:
    """A cache key that is the study's identity, since equal studies may hold other archives."""

    def __init__(self, study: Study) -> None:
        self.study = study

    def __hash__(self) -> int:
        return id(self.study)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Held) and other.study is self.study


@lru_cache(maxsize=8)
def _judged(held: _Held, vehicle: str) -> FloatArray:
    study = held.study.over_all_calls
    return judged_arrival(study, vehicle)[leading_rows(study.calls)]


@lru_cache(maxsize=2)
def _call_records(held: _Held) -> pd.DataFrame:
    study = held.study.over_all_calls
    calls, leads, ambulances = study.calls, leading_rows(study.calls), _ambulances(study)
    carried = _carried(ambulances.seconds, ambulances.hospital)
    carrier = _first_of_each(ambulances.call, ~carried)
    seconds, hospital = ambulances.seconds[carrier], ambulances.hospital[carrier]
    first, time, districts = _first_on_scene(study), calls.time[leads], study.districts
    months, month = np.unique(time.astype("M8[s]").astype("M8[M]"), return_inverse=True)
    return pd.DataFrame(
        {
            "time": time,
            "hour": calls.hour[leads],
            "weekday": (time // DAY + 3) % 7,
            "month": categories(month, months.astype(str).tolist()),
            "priority": categories(calls.priority_index[leads], calls.priority_names),
            "district": categories(
                study.district_of_calls[leads], districts.names if districts else ()
            ),
            "square": np.where(calls.located, calls.square, -1)[leads],
            "station": calls.station[leads],
            **_response(first),
            **_after_arrival(study, seconds, hospital),
        }
    )


@lru_cache(maxsize=2)
def _unit_records(held: _Held) -> pd.DataFrame:
    study = held.study.over_all_calls
    log = study.unit_log or _with_responders(study, _ambulances(study))
    incidents = len(leading_rows(study.calls))
    kept = np.flatnonzero(np.isfinite(log.seconds).any(axis=1) | (log.unit >= 0))
    unanswered = np.flatnonzero(np.bincount(log.call[kept], minlength=incidents) == 0)
    call, row = np.append(log.call[kept], unanswered), np.append(kept, np.full(len(unanswered), -1))
    seconds = np.vstack([log.seconds, np.full(6, np.nan)])[row]
    order = _in_order(call, seconds[:, 2], seconds[:, 0])
    seconds = seconds[order]
    unit, kind, hospital = (
        np.append(each, -1)[row[order]] for each in (log.unit, log.unit_type, log.hospital)
    )
    known = {spelt: each.name for each in study.vehicles for spelt in each.spellings}
    listed = [each.name for each in study.vehicles]  # they come first in any table
    types = [*listed, *_in_one_spelling(log.unit_type_names, known)]
    return pd.DataFrame(
        {
            "call": call[order],
            "vehicle": categories(np.where(kind >= 0, kind + len(listed), -1), types),
            "unit": categories(unit, _in_one_spelling(log.unit_names, {})),
            "dispatched": seconds[:, 0],
            "cleared": seconds[:, 5],
            **_response(seconds),
            **_after_arrival(study, seconds, hospital),
        }
    )


def _response(seconds: FloatArray) -> dict[str, FloatArray | BoolArray]:
    dispatched, en_route, arrived = seconds[:, :3].T
    return {
        "call_handling": _span(0, dispatched),
        "turnout": _span(dispatched, en_route),
        "travel": _span(en_route, arrived),
        "total": _span(0, arrived),
        "sent": np.isfinite(dispatched) | np.isfinite(en_route) | np.isfinite(arrived),
    }


def _after_arrival(study: Study, seconds: FloatArray, hospital: IntArray) -> dict[str, object]:
    arrived, left, at_hospital, cleared = seconds[:, 2:].T
    carried = _carried(seconds, hospital)
    return {
        "on_scene": _span(arrived, np.where(carried & records_transport(study), left, cleared)),
        "handover": _span(at_hospital, cleared),
        "hospital": categories(hospital, study.hospitals.names if study.hospitals else ()),
        "attended": np.isfinite(arrived),
        "transported": carried,
    }


def _span(start: FloatArray | int, end: FloatArray) -> FloatArray:
    return np.where(end >= start, end - start, np.nan)


def _carried(seconds: FloatArray, hospital: IntArray) -> BoolArray:
    return np.asarray(np.isfinite(seconds[:, 3]) | np.isfinite(seconds[:, 4]) | (hospital >= 0))


def _ambulances(study: Study) -> UnitLog:
    """Each row of the calls with its ambulance's own stamps."""
    calls = study.calls
    unknown, none = np.full(len(calls), np.nan), np.full(len(calls), -1)
    own = _stamps(calls) if calls.ambulance_seconds is None else calls.ambulance_seconds
    later = calls.left_scene_seconds, calls.at_hospital_seconds, calls.clear_seconds
    unit = calls.unit if calls.ambulance_unit is None else calls.ambulance_unit
    names = (*calls.unit_type_names, study.vehicles[0].name if study.vehicles else "Ambulance")
    kind = np.full(len(calls), len(names) - 1)
    if calls.unit_type is not None:
        kind = np.where(calls.reached_by_other_units, kind, calls.unit_type)
    return UnitLog(
        call=np.arange(len(calls)) if calls.further is None else np.cumsum(~calls.further) - 1,
        seconds=np.column_stack([own, *(unknown if each is None else each for each in later)]),
        unit=none if unit is None else unit,
        unit_type=kind,
        hospital=none if calls.hospital is None else calls.hospital,
        unit_names=calls.unit_names,
        unit_type_names=names,
    )


def _with_responders(study: Study, log: UnitLog) -> UnitLog:
    """With the other vehicles that the calls hold. Responders have no call signs there."""
    calls, none = study.calls, np.full(len(log.call), -1)
    parts = [(log.seconds, log.unit, log.unit_type, log.hospital)]

    def add(stamps: FloatArray, unit: IntArray, kind: IntArray) -> None:
        seconds = np.full_like(log.seconds, np.nan)
        seconds[:, [0, 1, 2, 5][: stamps.shape[1]]] = stamps
        parts.append((seconds, unit, kind, none))

    if calls.unit_type is not None and (others := calls.reached_by_other_units).any():
        signs = none if calls.unit is None else np.where(others, calls.unit, -1)
        add(np.where(others[:, None], _stamps(calls), np.nan), signs, calls.unit_type)
    if calls.responder_seconds is not None:
        for at in range(len(calls.responder_names)):
            kind = np.full(len(calls), len(log.unit_type_names) + at)
            add(calls.responder_seconds[:, at], none, kind)
    seconds, unit, kind, hospital = map(np.concatenate, zip(*parts, strict=True))
    names = log.unit_names, (*log.unit_type_names, *calls.responder_names)
    return UnitLog(np.tile(log.call, len(parts)), seconds, unit, kind, hospital, *names)


def _first_on_scene(study: Study) -> FloatArray:
    """Dispatch, departure and arrival of the first that stops the clock, shape (incidents, 3).

    Where none arrived, they are those of the first that was dispatched.
    """
    calls, leads = study.calls, leading_rows(study.calls)
    own = _stamps(calls)
    passing = {s for v in study.vehicles if v.transports and not v.stops_clock for s in v.spellings}
    if passing and calls.unit_type is not None:
        passes = np.array([name.casefold() in passing for name in (*calls.unit_type_names, "")])
        own[passes[calls.unit_type]] = np.nan
    first = own[leads]
    if calls.further is not None:
        first = own[_first_of_each(np.cumsum(~calls.further), own[:, 2], own[:, 0])]
    stopping = {each.name for each in study.vehicles if each.stops_clock}
    for at, name in enumerate(calls.responder_names):
        if name in stopping and calls.responder_seconds is not None:
            theirs = calls.responder_seconds[leads, at, :3]
            new, old = (np.nan_to_num(each, nan=np.inf) for each in (theirs, first))
            sooner = np.where(new[:, 2] == old[:, 2], new[:, 0] < old[:, 0], new[:, 2] < old[:, 2])
            first = np.where(sooner[:, None], theirs, first)
    return first


def _stamps(calls: Calls) -> FloatArray:
    return np.column_stack([calls.dispatch_seconds, calls.en_route_seconds, calls.arrival_seconds])


def _first_of_each(call: IntArray, *keys: FloatArray | BoolArray) -> IntArray:
    """For each of the sorted calls, its row with the least keys."""
    return _in_order(call, *keys)[np.flatnonzero(np.diff(call, prepend=-1))]


def _in_order(call: IntArray, *keys: FloatArray | BoolArray) -> IntArray:
    """The rows by call and then by the keys, with NaN last. Most calls have one row only."""
    order = np.argsort(call, kind="stable")
    shared = np.bincount(call)[call[order]] > 1
    rows = order[shared]
    order[shared] = rows[np.lexsort([each[rows] for each in (*keys[::-1], call)])]
    return order


def _in_one_spelling(names: Sequence[str], known: dict[str, str]) -> list[str]:
    """Each name as `known` has it in lower case, or else as it first occurs."""
    spelt = {name.casefold(): name for name in reversed(names)} | known
    return [spelt[name.casefold()] for name in names]
