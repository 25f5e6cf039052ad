"""Which calls count, and their form in the study."""

import numpy as np
import pandas as pd

from emsplan.arrays import BoolArray, FloatArray
from emsplan.errors import EmsplanError
from emsplan.study import Calls, Grid, Sites

_MOST_SHOWN = 12


def matching(calls: pd.DataFrame, role: str, wanted: tuple[str, ...]) -> BoolArray:
    """The calls whose priority or type is one of `wanted`, in any case; all if none is named."""
    if not wanted:
        return np.ones(len(calls), dtype=bool)
    values = calls[role].str.casefold()
    folded = [value.strip().casefold() for value in wanted]
    for value, spelled in zip(folded, wanted, strict=True):
        if not values.eq(value).any():
            found = calls[role][values != ""].value_counts().index[:_MOST_SHOWN]
            raise EmsplanError(
                f"No call has the {role} {spelled!r}. The most frequent are: {', '.join(found)}."
                if len(found)
                else f"No {role} column was found. Name the column, or let all calls count."
            )
    return values.isin(folded).to_numpy()


def make_calls(
    table: pd.DataFrame, scored: BoolArray, grid: Grid, sites: Sites, *, stamp_seconds: int
) -> Calls:
    """Calls by square. One with no position borrows the square of a random other call."""
    square = grid.locate(table[["lon", "lat"]].to_numpy(dtype=np.float64))
    located = square >= 0
    square[~located] = np.random.default_rng(0).choice(square[located], size=(~located).sum())
    site_of = {
        text.casefold(): site
        for labels in (sites.names, sites.codes)
        for site, text in enumerate(labels)
        if text and sites.ambulances[site]
    }

    def after_call(step: str) -> FloatArray:
        return np.asarray((table[step] - table["received"]).dt.total_seconds(), np.float64)

    return Calls(
        time=table["received"].to_numpy(dtype="datetime64[s]").astype(np.int64),
        square=square,
        scored=scored & located,
        located=located,
        dispatch_seconds=after_call("dispatched"),
        en_route_seconds=after_call("en_route"),
        arrival_seconds=after_call("arrived"),
        clear_seconds=after_call("cleared"),
        station=np.asarray(table["station"].str.casefold().map(site_of).fillna(-1), np.int64),
        stamp_seconds=stamp_seconds,
    )
