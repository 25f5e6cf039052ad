"""The study's hospitals, and which of them received each patient."""

import re
import unicodedata

import numpy as np
import pandas as pd

from emsplan._util.arrays import IntArray
from emsplan.readers.site_list import SiteList, with_numbers
from emsplan.study import Grid
from emsplan.study.hospitals import Hospitals
from emsplan.study.note import Note, note

LEAST_CALLS_FOR_A_NAME = 10
"""A destination that is not on the list and has fewer calls could be someone's address."""


def make_hospitals(
    grid: Grid, listed: SiteList | None, records: pd.DataFrame
) -> tuple[Hospitals | None, list[Note]]:
    """Those of the list, then the destinations that enough calls share; None if there are none."""
    written = records.loc[records["hospital"] != "", "hospital"]
    keys = _keys(written)
    names, lonlat = pd.Series([], dtype="str"), np.empty((0, 2))
    notes: list[Note] = []
    if listed:
        names = _names_in_use(listed, keys)
        lonlat = listed.sites[["lon", "lat"]].to_numpy(dtype=np.float64)
        notes += listed.notes
    strange = keys[~keys.isin(_keys(names))]
    calls = records.loc[strange.index, "call"].groupby(strange).nunique()
    shared = calls[calls >= LEAST_CALLS_FOR_A_NAME].sort_values(ascending=False, kind="stable")
    unlisted = [str(written[keys == key].mode()[0]) for key in shared.index]
    if unlisted:
        notes.append(note("hospitals_unlisted", count=len(unlisted), names=unlisted))
    if rare := int((~strange.isin(shared.index)).sum()):
        notes.append(note("hospitals_rare", count=rare, least=LEAST_CALLS_FOR_A_NAME))
    if len(strange) and (unused := names[~_keys(names).isin(keys)].tolist()):
        notes.append(note("hospitals_unused", names=unused))
    if names.empty and not unlisted:
        return None, notes
    hospitals = Hospitals(
        names=(*names, *unlisted),
        lonlat=np.vstack([lonlat, np.full((len(unlisted), 2), np.nan)]),
        square=np.pad(grid.locate(lonlat), (0, len(unlisted)), constant_values=-1),
    )
    return hospitals, notes


def receiving_hospitals(records: pd.DataFrame, hospitals: Hospitals | None) -> IntArray | None:
    """The index of the hospital that each row names, or -1; None if no row names any."""
    if (records["hospital"] == "").all():
        return None
    index = {name_key(name): at for at, name in enumerate(hospitals.names if hospitals else ())}
    return np.asarray(_keys(records["hospital"]).map(index).fillna(-1), np.int64)


def _names_in_use(listed: SiteList, keys: pd.Series) -> pd.Series:
    """The list's column by which the records name hospitals most often: as a rule, the name."""
    sites = listed.sites
    others = (cells for _, cells in listed.aliases.reindex(sites["code"]).fillna("").items())
    columns = [sites["name"], sites["code"], *(each for each in others if (each != "").all())]
    names = max(columns, key=lambda each: keys.isin(_keys(each)).sum()).reset_index(drop=True)
    return with_numbers(names, _keys(names).duplicated(), first=2)


def _keys(names: pd.Series) -> pd.Series:
    return names.map({name: name_key(name) for name in names.unique()})


def name_key(name: str) -> str:
    """A name without case, accents, spacing, punctuation or leading zeros."""
    folded = unicodedata.normalize("NFKD", name.casefold())
    return re.sub(r"^0+(?=\d)", "", re.sub(r"[\W_]", "", folded)) or name
