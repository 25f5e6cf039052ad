"""Calls in the form that the study keeps."""

import numpy as np
import pandas as pd

from emsplan._util.arrays import FloatArray, IntArray
from emsplan.study import Calls, Grid


def make_calls(
    table: pd.DataFrame,
    grid: Grid,
    station: IntArray,
    hospital: IntArray | None,
    *,
    stamp_seconds: int,
) -> Calls:
    """Calls by square. One with no position gets the square of a random located call."""
    square = grid.locate(table[["lon", "lat"]].to_numpy(dtype=np.float64))
    located = square >= 0
    square[~located] = np.random.default_rng(0).choice(square[located], size=(~located).sum())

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
        station=station,
        stamp_seconds=stamp_seconds,
        left_scene_seconds=if_recorded("left_scene"),
        at_hospital_seconds=if_recorded("at_hospital"),
        hospital=hospital,
        unit=unit,
        unit_type=unit_type,
        priority=priority,
        unit_names=unit_names,
        unit_type_names=unit_type_names,
        priority_names=priority_names,
    )


def _indexed(labels: pd.Series) -> tuple[IntArray | None, tuple[str, ...]]:
    """Each label's index among the sorted names, or -1 for a blank; None if all are blank."""
    index, names = pd.factorize(labels.mask(labels == ""), sort=True)
    return (index.astype(np.int64) if len(names) else None), tuple(map(str, names))
