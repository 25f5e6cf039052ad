"""Matching the station that a call names to a site of the study."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from emsplan.arrays import IntArray
from emsplan.study import Sites
from emsplan.wording import counted, listed

_MOST_NAMED = 3


def answering_stations(
    calls: pd.DataFrame, sites: Sites, aliases: pd.DataFrame | None = None
) -> tuple[IntArray, tuple[str, ...]]:
    """The site that answered each call, or -1, and notes on the values that did not match.

    Calls name a station by its code or name. Where most do not, they may use another column of
    the list (`aliases`, indexed by code) or only the number in the code. The reading that matches
    most calls is taken, and of equals the one that puts the calls nearest to their stations.
    """
    named = calls["station"] != ""
    known = np.flatnonzero(sites.candidate)
    if not named.any() or not len(known):
        return np.full(len(calls), -1), ()
    written = _plain(calls["station"])
    codes, names = (pd.Series(labels).iloc[known] for labels in (sites.codes, sites.names))
    site = _lookup(written, _plain(codes)).fillna(_lookup(written, _plain(names)))
    notes = []
    if site.count() < named.sum() / 2:
        others = [] if aliases is None else aliases.reindex(codes).set_axis(known).items()
        readings = {
            "their code or name": site,
            **{f"the list's column '{h}'": _lookup(written, _plain(cells)) for h, cells in others},
            "the number in their code": _lookup(_number(written), _number(codes)),
            "the number in their name": _lookup(_number(written), _number(names)),
        }
        lonlat = calls[["lon", "lat"]].to_numpy(dtype=np.float64)

        def fit(reading: str) -> tuple[float, float]:
            found = readings[reading].notna().to_numpy()
            gaps = lonlat[found] - sites.lonlat[readings[reading][found].to_numpy(np.int64)]
            distance = pd.Series(np.hypot(*gaps.T)).median()
            return round(found.sum() / named.sum(), 1), -np.nan_to_num(distance)

        best = max(readings, key=fit)
        if readings[best].count() > max(site.count(), named.sum() / 2):
            site = readings[best]
            notes.append(f"The stations that the calls name were matched by {best}.")
    if len(strange := calls["station"][named & site.isna()]):
        notes.append(
            f"{counted(len(strange), 'call')} of {named.sum():,} name a station that is not in "
            f"the list, such as {_examples(strange.value_counts().index)}."
        )
    return site.fillna(-1).to_numpy(np.int64), tuple(notes)


def _lookup(written: pd.Series, labels: pd.Series) -> pd.Series:
    """The index of the one label that each cell equals; NaN where there is none, or several."""
    labels = labels[labels.notna() & (labels != "")].drop_duplicates(keep=False)
    return written.map(pd.Series(labels.index, index=labels, dtype=float))


def _plain(labels: pd.Series) -> pd.Series:
    """Without case, and without the leading zeros that spreadsheets drop."""
    return labels.astype("str").str.casefold().str.replace(r"^0+(\d+)$", r"\1", regex=True)


def _number(labels: pd.Series) -> pd.Series:
    """The number in a label that has one only: "Station 07" -> "7"."""
    return labels.astype("str").str.extract(r"^\D*0*(\d+)\D*$", expand=False)


def _examples(values: Iterable[object]) -> str:
    return listed([f"'{value}'" for value in list(values)[:_MOST_NAMED]])
