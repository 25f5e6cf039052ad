"""All of a study's records as a flat table, from which the statistics follow."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Literal, get_args

import numpy as np
import pandas as pd

from emsplan._util.arrays import BoolArray, FloatArray, IntArray
from emsplan.calibrate.queueing import judged_arrival
from emsplan.model import Standard, Study
from emsplan.model.calls import DAY

Interval = Literal["call_handling", "turnout", "travel", "total", "on_scene", "handover"]
INTERVALS: tuple[Interval, ...] = get_args(Interval)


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
        and from arrival at hospital until it was free. An interval is NaN where a stamp is missing.
    """
    return _call_records(_Held(study))


def response_times(study: Study, standard: Standard) -> tuple[BoolArray, FloatArray]:
    """For each row of `call_records`: whether the standard is for it, and its `judged_arrival`."""
    whole = study.over_all_calls
    leads = _leading_rows(whole)
    return whole.calls_under(standard)[leads], judged_arrival(whole, standard.vehicle)[leads]


class _Held:
    """A cache key that is the study's identity, since equal studies may hold other archives."""

    def __init__(self, study: Study) -> None:
        self.study = study

    def __hash__(self) -> int:
        return id(self.study)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Held) and other.study is self.study


@lru_cache(maxsize=2)
def _call_records(held: _Held) -> pd.DataFrame:
    study = held.study.over_all_calls
    calls, unknown = study.calls, np.full(len(study.calls), np.nan)
    dispatched, en_route, arrived = _first_on_scene(study).T
    own = (
        calls.arrival_seconds if calls.ambulance_seconds is None else calls.ambulance_seconds[:, 2]
    )
    left, at_hospital = (
        unknown if each is None else each
        for each in (calls.left_scene_seconds, calls.at_hospital_seconds)
    )
    hospital = np.full(len(calls), -1) if calls.hospital is None else calls.hospital
    carried = np.isfinite(at_hospital) | (hospital >= 0)
    months, month = np.unique(calls.time.astype("M8[s]").astype("M8[M]"), return_inverse=True)
    districts, hospitals = study.districts, study.hospitals
    table = pd.DataFrame(
        {
            "time": calls.time,
            "hour": calls.hour,
            "weekday": (calls.time // DAY + 3) % 7,
            "month": _named(month, months.astype(str).tolist()),
            "priority": _named(calls.priority_index, calls.priority_names),
            "district": _named(study.district_of_calls, districts.names if districts else ()),
            "hospital": _named(hospital, hospitals.names if hospitals else ()),
            "square": np.where(calls.located, calls.square, -1),
            "station": calls.station,
            "call_handling": dispatched,
            "turnout": en_route - dispatched,
            "travel": arrived - en_route,
            "total": arrived,
            "on_scene": np.where(np.isnan(left) & ~carried, calls.clear_seconds, left) - own,
            "handover": calls.clear_seconds - at_hospital,
        }
    )
    return table.iloc[_leading_rows(study)].reset_index(drop=True)


def _leading_rows(study: Study) -> IntArray:
    further = study.calls.further
    return np.arange(len(study.calls)) if further is None else np.flatnonzero(~further)


def _first_on_scene(study: Study) -> FloatArray:
    """Dispatch, departure and arrival of the first that stops the clock, shape (calls, 3)."""
    calls = study.calls
    first = np.column_stack([calls.dispatch_seconds, calls.en_route_seconds, calls.arrival_seconds])
    stopping = {each.name for each in study.vehicles if each.stops_clock}
    for at, name in enumerate(calls.responder_names):
        if name in stopping and calls.responder_seconds is not None:
            theirs = calls.responder_seconds[:, at, :3]
            sooner = theirs[:, 2] < np.nan_to_num(first[:, 2], nan=np.inf)
            first = np.where((sooner | np.isnan(first).all(axis=1))[:, None], theirs, first)
    return first


def _named(index: IntArray, names: Sequence[str]) -> pd.Categorical:
    return pd.Categorical.from_codes(index, pd.Index(list(names), dtype="str"))
