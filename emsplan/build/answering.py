"""Matching the station that a call names to a site of the study."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from emsplan._util.arrays import FloatArray, IntArray
from emsplan._util.wording import counted, listed
from emsplan.readers.columns.headings import without
from emsplan.study import Sites

_MOST_NAMED = 3
_BY_NAME = "the number in their name"
_NEARLY_AS_MANY, _MUCH_NEARER = 0.8, 0.6


def answering_stations(
    calls: pd.DataFrame, sites: Sites, aliases: pd.DataFrame | None = None
) -> tuple[IntArray, tuple[str, ...]]:
    """The site that answered each call, or -1, and notes on the values that did not match.

    Calls name a station by its code or name, by another column of the list (`aliases`, indexed by
    code), or by the number or the distinctive word in one. Of the readings that match most calls,
    the first is taken, unless another puts the calls much nearer to their stations.
    """
    named = calls["station"] != ""
    known = np.flatnonzero(sites.candidate)
    if not named.any() or not len(known):
        return np.full(len(calls), -1), ()
    written = _plain(calls["station"])
    codes, names = (pd.Series(labels).iloc[known] for labels in (sites.codes, sites.names))
    exact = _lookup(written, _plain(codes)).fillna(_lookup(written, _plain(names)))
    others = [] if aliases is None else aliases.reindex(codes).set_axis(known).items()
    readings = {
        "": exact,
        "the number in their code": _lookup(_number(written), _number(codes)),
        _BY_NAME: _lookup(_number(written), _number(names)),
        "a word of their name": _lookup(_bare(written), _bare(names)),
        **{f"the list's column '{h}'": _lookup(written, _plain(cells)) for h, cells in others},
    }
    if codes.tolist()[:2] == ["1", "2"] and not exact.equals(readings[_BY_NAME]):
        readings = {_BY_NAME: readings[_BY_NAME]} | readings  # such codes may only count the rows
    best = _best_reading(readings, calls[["lon", "lat"]].to_numpy(dtype=np.float64), sites)
    if readings[best].count() <= named.sum() / 2:
        best = ""
    site = readings[best]
    notes = [f"The stations that the calls name were matched by {best}."] if best else []
    if len(strange := calls["station"][named & site.isna()]):
        notes.append(
            f"{counted(len(strange), 'call')} of {named.sum():,} name a station that is not in "
            f"the list, such as {_examples(strange.value_counts().index)}."
        )
    return site.fillna(-1).to_numpy(np.int64), tuple(notes)


def _best_reading(readings: dict[str, pd.Series], lonlat: FloatArray, sites: Sites) -> str:
    most = max(each.count() for each in readings.values())
    distances = {}
    for name, site in readings.items():
        if site.count() >= _NEARLY_AS_MANY * most:
            found = site.notna().to_numpy() & np.isfinite(lonlat[:, 0])
            gaps = lonlat[found] - sites.lonlat[site[found].to_numpy(np.int64)]
            distances[name] = float(np.median(np.hypot(*gaps.T))) if found.any() else np.inf
    least = min(distances.values())
    return next(name for name, distance in distances.items() if _MUCH_NEARER * distance <= least)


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


def _bare(labels: pd.Series) -> pd.Series:
    """Without the word for a station: "Rettungswache Alder" -> "alder"."""
    return labels.map({label: without("word.site", label) for label in labels.unique()})


def _examples(values: Iterable[object]) -> str:
    return listed([f"'{value}'" for value in list(values)[:_MOST_NAMED]])
