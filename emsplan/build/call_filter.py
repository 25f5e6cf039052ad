"""Which calls count."""

import numpy as np
import pandas as pd
import shapely

from emsplan._util.arrays import BoolArray
from emsplan.errors import EmsplanError
from emsplan.model import CallFilter
from emsplan.readers import LOAD_ONLY, Account, CallTable

_MOST_SHOWN = 12
_FEW_CALLS = 30


def select(
    table: CallTable, selection: CallFilter, area: shapely.Geometry | None, *, strict: bool = True
) -> tuple[pd.DataFrame, Account]:
    """The calls with a column `scored`, and without the positions that lie outside `area`.

    With `strict`, a priority or type that no call has is taken for a typing error. Without it,
    a few calls may well have none that is scored.
    """
    calls, account = table.calls.assign(scored=True), table.account
    few = not strict and len(calls) < _FEW_CALLS
    if area is not None:
        outside = ~shapely.intersects_xy(area, calls["lon"], calls["lat"])
        if outside.all():
            raise EmsplanError(
                "No call lies inside the boundary. Check that it holds the service area as a "
                "polygon, and its coordinate system."
            )
        account = account.with_fate(outside, LOAD_ONLY, "outside_boundary")
        calls.loc[outside, ["lon", "lat"]] = np.nan
    for role, wanted in (("priority", selection.priorities), ("type", selection.types)):
        if wanted:
            counts = _matching(calls[role], role, wanted, strict, few)
            account = account.with_fate(~counts, LOAD_ONLY, f"{role}_not_scored")
            calls["scored"] &= counts
    if not (few or calls["scored"][calls["lon"].notna()].any()):
        raise EmsplanError("No call with a position is scored. Let more priorities or types count.")
    return calls, account


def _matching(
    cells: "pd.Series[str]", role: str, wanted: tuple[str, ...], strict: bool, few: bool
) -> BoolArray:
    values = cells.str.casefold()
    folded = [value.strip().casefold() for value in wanted]
    present = set(values.unique())
    missing = [text for value, text in zip(folded, wanted, strict=True) if value not in present]
    excused = few and present != {""}
    if missing and (strict or len(missing) == len(wanted)) and not excused:
        found = cells[values != ""].value_counts().index[:_MOST_SHOWN]
        raise EmsplanError(
            f"No call has the {role} {missing[0]!r}. The most frequent are: {', '.join(found)}."
            if len(found)
            else f"No {role} column was found. Name the column, or let all calls count."
        )
    return values.isin(folded).to_numpy()
