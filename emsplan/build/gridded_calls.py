"""Calls in the form that the study keeps."""

import numpy as np
import pandas as pd

from emsplan._util.arrays import FloatArray, IntArray
from emsplan.study import Calls, Grid


def make_calls(table: pd.DataFrame, grid: Grid, station: IntArray, *, stamp_seconds: int) -> Calls:
    """Calls by square. One with no position gets the square of a random located call."""
    square = grid.locate(table[["lon", "lat"]].to_numpy(dtype=np.float64))
    located = square >= 0
    square[~located] = np.random.default_rng(0).choice(square[located], size=(~located).sum())

    def after_call(step: str) -> FloatArray:
        return np.asarray((table[step] - table["received"]).dt.total_seconds(), np.float64)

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
    )
