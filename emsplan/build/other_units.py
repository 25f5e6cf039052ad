"""Calls that need no ambulance, such as fires, told from those that found none free."""

import numpy as np
import pandas as pd
from scipy import stats

from emsplan._util.arrays import BoolArray, FloatArray
from emsplan.model.timing import PAPER_SERVICE_SECONDS

_HOURS_OF_ONE_ROSTER = 2
_FALSE_DISCOVERY_RATE = 0.1


def needing_no_ambulance(
    calls: pd.DataFrame, units: pd.DataFrame, only_others: BoolArray
) -> BoolArray:
    """Of the `calls` that got `only_others`, those that did not find every ambulance busy.

    The size of the fleet may be unknown. But a call that finds none free comes when more are out
    than at nearly any call that got one at that time of day, while a fire comes at any load. The
    Benjamini-Hochberg procedure picks out the first kind, for each type of call and priority.
    Of a type and priority that mostly goes without an ambulance, no call is of that kind.
    """
    if not only_others.any():
        return only_others
    load = _ambulances_out(calls, units, ~only_others)
    answered = ~only_others & calls[["dispatched", "en_route", "arrived"]].notna().any(axis=1)
    block, as_busy = calls["received"].dt.hour // _HOURS_OF_ONE_ROSTER, np.ones(len(calls))
    for each in block.unique():
        usual, own = np.sort(load[answered & (block == each)]), only_others & (block == each)
        as_busy[own] = 1 - np.searchsorted(usual, load[own]) / (len(usual) + 1)
    kinds = calls.assign(as_busy=as_busy)[only_others].groupby(["type", "priority"])["as_busy"]
    needs_none = only_others.copy()
    needs_none[only_others] = kinds.transform(stats.false_discovery_control) > _FALSE_DISCOVERY_RATE
    mostly = pd.Series(only_others).groupby([calls["type"], calls["priority"]]).transform("mean")
    return np.asarray(needs_none | (only_others & (mostly > 0.5)))


def _ambulances_out(calls: pd.DataFrame, units: pd.DataFrame, counted: BoolArray) -> FloatArray:
    """For each call, the ambulances that were still busy with earlier `counted` calls."""
    sent = counted & calls[["dispatched", "en_route", "arrived"]].notna().any(axis=1)
    further = units[units["further"]].join(calls["received"], on="call")
    jobs = pd.concat([calls.loc[sent, ["received", "cleared"]], further[["received", "cleared"]]])
    lasted = jobs["cleared"] - jobs["received"]
    usual = lasted.mean() if lasted.notna().any() else pd.Timedelta(seconds=PAPER_SERVICE_SECONDS)
    begun, ended = (
        np.searchsorted(np.sort(each), calls["received"])
        for each in (jobs["received"], jobs["received"] + lasted.fillna(usual))
    )
    return np.asarray(begun - ended, np.float64)
