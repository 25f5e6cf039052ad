"""Calls in the form that the study keeps."""

import numpy as np
import pandas as pd

from emsplan.arrays import FloatArray
from emsplan.study import Calls, Grid, Sites


def make_calls(table: pd.DataFrame, grid: Grid, sites: Sites, *, stamp_seconds: int) -> Calls:
    """Calls by square. One with no position borrows the square of a random other call."""
    square = grid.locate(table[["lon", "lat"]].to_numpy(dtype=np.float64))
    located = square >= 0
    square[~located] = np.random.default_rng(0).choice(square[located], size=(~located).sum())
    site_of = {
        text.casefold(): site
        for labels in (sites.names, sites.codes)
        for site, text in enumerate(labels)
        if text and sites.candidate[site]
    }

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
        station=np.asarray(table["station"].str.casefold().map(site_of).fillna(-1), np.int64),
        stamp_seconds=stamp_seconds,
    )
