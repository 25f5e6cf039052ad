"""Rows -> incidents: repeated rows and the rows of further units are merged into one call."""

import numpy as np
import pandas as pd

from emsplan.readers.call_times import STAMPS, TRANSPORT
from emsplan.readers.columns.roles import LABELS

_TIMES = ["received", *STAMPS]
_JOURNEY = [*TRANSPORT, "hospital"]
CALL_COLUMNS = [*_TIMES, "lon", "lat", "position_note", *LABELS]
_SAME_INCIDENT_SECONDS = 6 * 3600  # numbers start again each day or year in some services


def number_calls(rows: pd.DataFrame) -> pd.Series:
    """The call of each row, numbered from 0 in order of time.

    Rows belong together by incident number. Without one, they do so if they are identical, or
    name a unit and share time and position.
    """
    place = rows.groupby(["received", "lon", "lat"], dropna=False).ngroup()
    has_id = rows["id"] != ""
    by_place = (rows["unit"] + rows["unit_type"] != "") & rows["lon"].notna()
    keys = pd.DataFrame(
        {
            "kind": np.select([has_id, by_place], [0, 1], 2),
            "key": np.select(
                [has_id, by_place], [pd.factorize(rows["id"])[0], place], rows["content"]
            ),
            "received": rows["received"],
            "table": rows["table"],
        }
    ).sort_values(["kind", "key", "received"], kind="stable")
    changed = keys.ne(keys.shift())
    starts = changed["kind"] | changed["key"] | (changed["table"] & changed["received"])
    starts |= keys["received"].diff() > _SAME_INCIDENT_SECONDS
    incident = starts.cumsum().reindex(rows.index)
    in_time = incident[rows["received"].sort_values(kind="stable").index]
    return pd.Series(pd.factorize(in_time)[0], index=in_time.index).reindex(rows.index)


def transports(rows: pd.DataFrame) -> pd.Series:
    """Marks the rows whose unit took a patient to hospital."""
    return rows[list(TRANSPORT)].notna().any(axis=1) | (rows["hospital"] != "")


def merge_calls(rows: pd.DataFrame) -> tuple[pd.DataFrame, pd.Index]:
    """The calls, and the row that stands for each call: its first unit on scene."""
    rows = rows.sort_values(["call", "arrived", "dispatched"], kind="stable")
    leading = rows.drop_duplicates("call")
    calls = leading.set_index("call")[CALL_COLUMNS]
    by_call = rows.groupby("call")
    calls["received"] = by_call["received"].min()
    calls["cleared"] = by_call["cleared"].max()
    calls[["lon", "lat"]] = by_call[["lon", "lat"]].first()
    calls["position_note"] = calls["position_note"].where(calls["lon"].isna(), "")
    for label in ("priority", "type"):
        named = rows[rows[label] != ""].drop_duplicates("call").set_index("call")[label]
        calls[label] = named.reindex(calls.index, fill_value="")
    carrying = rows[transports(rows)].drop_duplicates("call").set_index("call")
    calls.loc[carrying.index, _JOURNEY] = carrying[_JOURNEY]
    for stage in _TIMES:
        calls[stage] = calls[stage].to_numpy().astype("datetime64[s]")
    return calls.reset_index(drop=True), leading.index
