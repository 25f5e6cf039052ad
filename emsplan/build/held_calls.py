"""Which calls of a new export a study holds already. It stores no call number to go by."""

import numpy as np
import pandas as pd

from emsplan._util.arrays import BoolArray
from emsplan.model import Calls

_STAMPS = ["dispatched", "arrived", "cleared"]


def already_held(new: Calls, held: Calls) -> BoolArray:
    """Marks the incidents of `new` that are among those `held`. Each held one matches only once.

    Calls match by time and square, and the rest by time and stamps, as a position may have been
    corrected. Times are compared at the coarser of the two resolutions.
    """
    new, held = new.incidents, held.incidents
    step = max(new.stamp_seconds, held.stamp_seconds)
    step = step if held.resolution is None else max(step, int(held.resolution.max()))
    ours, theirs = _keys(new, step), _keys(held, step)
    theirs = theirs[theirs["time"].between(ours["time"].min(), ours["time"].max())]
    spanned = len(theirs)
    ours, theirs = _unmatched(ours, theirs, ["time", "square", "arrived"])
    # Where two exports only touch, another arrival in the same minute and square is another call.
    if theirs["time"].nunique() == 1 and spanned == len(theirs) and (ours["arrived"] >= 0).any():
        edges = (held.time[0] // step, held.time[-1] // step)
        theirs = theirs[(theirs["arrived"] < 0) | ~theirs["time"].isin(edges)]
    ours, theirs = _unmatched(ours, theirs, ["time", "square"])
    overlap = 2 * len(theirs) < spanned
    shared = [each for each in _STAMPS if (ours[each] >= 0).any() and (theirs[each] >= 0).any()]
    if not overlap:  # a time alone is then no evidence
        theirs = theirs[(theirs[shared] >= 0).any(axis=1)]
    ours, _ = _unmatched(ours, theirs, ["time", *shared])
    return ~np.isin(np.arange(len(new)), ours.index)


def of_incidents(calls: Calls, marked: BoolArray) -> BoolArray:
    """A mask of incidents as one of rows, in which further ambulances go with their incident."""
    return marked if calls.further is None else marked[np.cumsum(~calls.further) - 1]


def _keys(calls: Calls, step: int) -> pd.DataFrame:
    stamps = calls.dispatch_seconds, calls.arrival_seconds, calls.clear_seconds
    clock = [np.nan_to_num(np.floor((calls.time + each) / step), nan=-1) for each in stamps]
    square = np.where(calls.located, calls.square, -1)
    columns = {"time": calls.time // step, "square": square} | dict(
        zip(_STAMPS, clock, strict=True)
    )
    return pd.DataFrame(columns).astype(np.int64)


def _unmatched(
    ours: pd.DataFrame, theirs: pd.DataFrame, key: list[str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Both differences of two multisets."""
    left, right = (
        pd.MultiIndex.from_frame(each[key].assign(copy=each.groupby(key).cumcount()))
        for each in (ours, theirs)
    )
    return ours[~left.isin(right)], theirs[~right.isin(left)]
