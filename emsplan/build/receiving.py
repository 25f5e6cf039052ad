"""The study's hospitals, and which of them received each patient."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from emsplan._util.arrays import IntArray
from emsplan.limits import MAX_HOSPITALS
from emsplan.model import Grid, Study
from emsplan.model.hospitals import Hospitals
from emsplan.model.note import Note, note
from emsplan.readers import CallTable
from emsplan.readers.cells.numbers import name_key
from emsplan.readers.site_list import SiteList, with_numbers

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
        notes += listed.notes_using(names.name)
    keys = _as_listed(written, names)
    strange = keys[~keys.isin(_keys(names))]
    unlisted = _shared_destinations(records, strange, notes)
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


def with_further_hospitals(study: Study, records: pd.DataFrame, notes: list[Note]) -> Study:
    """With the destinations that enough of these later records share, and that the study lacks."""
    known = study.hospitals or Hospitals((), np.empty((0, 2)), np.empty(0, np.int64))
    if (index := receiving_hospitals(records, study.hospitals)) is None:
        return study
    strange = _keys(records.loc[(index < 0) & (records["hospital"] != ""), "hospital"])
    names = _shared_destinations(records, strange, notes)[: max(MAX_HOSPITALS - len(known), 0)]
    if not names:
        return study
    hospitals = Hospitals(
        (*known.names, *names),
        np.vstack([known.lonlat, np.full((len(names), 2), np.nan)]),
        np.pad(known.square, (0, len(names)), constant_values=-1),
    )
    return replace(study, hospitals=hospitals)


def other_spellings(
    records: pd.DataFrame, listed: SiteList | None, hospitals: Hospitals | None
) -> dict[str, str]:
    """The hospital's name for the key of each other label that stands for it."""
    if not (listed and hospitals):
        return {}
    labels = pd.concat([listed.sites["name"], listed.sites["code"]], ignore_index=True)
    found = dict(
        zip(_keys(labels)[::-1], (hospitals.names[: len(listed.sites)] * 2)[::-1], strict=True)
    )
    if (index := receiving_hospitals(records, hospitals)) is not None:
        pairs = set(zip(_keys(records["hospital"])[index >= 0], index[index >= 0], strict=True))
        found |= {key: hospitals.names[at] for key, at in pairs}
    own = {"", *map(name_key, hospitals.names)}
    return {key: name for key, name in found.items() if key not in own}


def spelt_as(table: CallTable, spellings: Mapping[str, str]) -> CallTable:
    """The table with hospitals' names in place of their `other_spellings`."""
    if not spellings:
        return table

    def spelt(rows: pd.DataFrame) -> pd.DataFrame:
        written = rows["hospital"]
        names = {each: spellings.get(name_key(each), each) for each in written.unique()}
        return rows.assign(hospital=written.map(names).astype(written.dtype))

    rows = None if table.rows is None else spelt(table.rows)
    return replace(table, calls=spelt(table.calls), units=spelt(table.units), rows=rows)


def _shared_destinations(records: pd.DataFrame, strange: pd.Series, notes: list[Note]) -> list[str]:
    """The names of those among the `strange` keys that enough calls share, the commonest first."""
    calls = records.loc[strange.index, "call"].groupby(strange).nunique()
    shared = calls[calls >= LEAST_CALLS_FOR_A_NAME].sort_values(ascending=False, kind="stable")
    written = records.loc[strange.index, "hospital"]
    names = [str(written[strange == key].mode()[0]) for key in shared.index]
    if names:
        notes.append(note("hospitals_unlisted", count=len(names), names=names))
    if rare := int((~strange.isin(shared.index)).sum()):
        notes.append(note("hospitals_rare", count=rare, least=LEAST_CALLS_FOR_A_NAME))
    return names


def in_one_spelling(records: pd.DataFrame, listed: SiteList | None) -> pd.DataFrame:
    """The records with one label for each listed hospital, where they mix its name and its code."""
    if not listed:
        return records
    keys = _keys(records["hospital"])
    names = _names_in_use(listed, keys)
    labels = pd.concat([names, listed.sites["name"], listed.sites["code"]], ignore_index=True)
    label_keys = _keys(labels)
    in_use = pd.Series(np.tile(names, 3), index=label_keys)[~label_keys.duplicated().to_numpy()]
    return records.assign(hospital=keys.map(in_use).fillna(records["hospital"]))


def receiving_hospitals(records: pd.DataFrame, hospitals: Hospitals | None) -> IntArray | None:
    """The index of the hospital that each row names, or -1; None if no row names any."""
    if (records["hospital"] == "").all():
        return None
    names = pd.Series(hospitals.names if hospitals else (), dtype="str")
    index = {name_key(name): at for at, name in enumerate(names)}
    keys = _keys(records["hospital"])
    as_listed = _as_listed(
        records["hospital"], names[hospitals.square >= 0] if hospitals else names
    )
    return np.asarray(keys.map(index).fillna(as_listed.map(index)).fillna(-1), np.int64)


def _as_listed(written: pd.Series, listed: pd.Series) -> pd.Series:
    """The names' keys, where "North General Hospital" has that of "North" on the list.

    A longer or shorter name counts if no record spells it as listed, and no other name fits.
    """
    keys, spelt = _keys(written), written[written != ""].value_counts()
    unused, known = listed[~_keys(listed).isin(keys)], set(_keys(listed))
    common = spelt.index[spelt >= LEAST_CALLS_FOR_A_NAME]
    pairs = {
        (name_key(text), name_key(name))
        for text in common
        for name in unused
        if name_key(text) not in known
        and (_words(name) <= _words(text) or _words(text) <= _words(name))
    }
    uses = Counter(key for pair in pairs for key in pair)
    return keys.replace({text: name for text, name in pairs if uses[text] == uses[name] == 1})


def _words(name: str) -> set[str]:
    return {name_key(word) for word in name.split()}


def _names_in_use(listed: SiteList, keys: pd.Series) -> pd.Series:
    """The list's column by which the records name hospitals most often: as a rule, the name."""
    sites = listed.sites
    others = (cells for _, cells in listed.aliases.reindex(sites["code"]).fillna("").items())
    columns = [sites["name"], sites["code"], *(each for each in others if (each != "").all())]
    names = max(columns, key=lambda each: keys.isin(_keys(each)).sum()).reset_index(drop=True)
    return with_numbers(names, _keys(names).duplicated(), first=2)


def _keys(names: pd.Series) -> pd.Series:
    return names.map({name: name_key(name) for name in names.unique()})
