"""A list of stations or candidate sites, from a table or a map layer."""

import re

import numpy as np
import pandas as pd
import shapely

from emsplan.errors import EmsplanError
from emsplan.ingest.columns import Guesser, words
from emsplan.ingest.numbers import blank_nothing, parse_labels, parse_numbers
from emsplan.ingest.positions import read_positions
from emsplan.ingest.shapes import holds_shapes, read_features
from emsplan.ingest.source import Source
from emsplan.ingest.table import as_text, read_table

_SITE = r"(?:station|site|base|squad|\w*wachen?|standort)"
_CODE = r"(?:code|id|number|no|nr|nummer|kurzel|kuerzel|kennung)"
_HEADINGS = {
    "ambulances": (
        r"^(?:(?:number|no|num|n|anzahl)(?: of)? ?)?(?:ambulances?|rtws?)(?: count| anzahl)?$",
        r"ambulanc|\brtw|rettungswagen",
        r"vehicles|units|fahrzeuge|fleet|anzahl|^count$",
    ),
    "code": (rf"^{_SITE} ?{_CODE}$", r"^code$", rf"^{_SITE}$", rf"^{_CODE}$"),
    "name": (rf"^(?:{_SITE} ?)?name$", r"name|bezeichnung|label|title", rf"^{_SITE}$"),
}
_STRAY_KM = 400  # a short list cannot show the villages between a town and an outpost
_MOST_AMBULANCES = 1_000


def read_sites(source: Source, *, crs: str | None = None) -> pd.DataFrame:
    """Code, name, lon, lat and ambulances (NaN if unknown) of each site. A bad row is refused."""
    layer = holds_shapes(source)
    rows = _layer_rows(source, crs) if layer else _without_footer(read_table(source))
    where = f"{source.name}, {'feature' if layer else 'line'}"
    guesser = Guesser(rows, {"position": str(rows.columns[0])} if layer else {})
    guesser.pick_position()
    guesser.pick("ambulances", _HEADINGS["ambulances"][:1])
    guesser.pick(
        "ambulances",
        _HEADINGS["ambulances"][1:],
        lambda heading: (
            not re.search(rf"{_SITE}|\b{_CODE}$", words(heading))
            and bool(parse_numbers(rows[heading]).notna().any())
        ),
    )
    for role in ("code", "name"):
        guesser.pick(role, _HEADINGS[role], lambda heading: len(guesser.samples[heading]) > 0)
    columns = guesser.columns
    if "position" not in columns and not {"lat", "lon"} <= set(columns):
        raise EmsplanError(
            f"Coordinates are missing from {source.name}: its headings are "
            f"{', '.join(rows.columns)[:200]}. Add the columns lat and lon."
        )
    positions = read_positions(source.name, rows, columns, crs=crs, stray_km=_STRAY_KM)
    if (bad := positions.why != "").any():
        raise EmsplanError(
            f"{where} {bad.idxmax()}: {positions.why[bad].iloc[0]}. "
            "Correct the coordinates or remove the row."
        )
    empty = pd.Series("", index=rows.index, dtype="str")
    code, name = (
        parse_labels(rows[columns[r]]) if r in columns else empty for r in ("code", "name")
    )
    numbered = pd.Series([f"S{n}" for n in range(1, len(rows) + 1)], index=rows.index)
    code = code.mask(code == "", name).mask((code == "") & (name == ""), numbered)
    counts = blank_nothing(rows[columns["ambulances"]]) if "ambulances" in columns else empty
    sites = pd.DataFrame(
        {
            "code": code,
            "name": name.mask(name == "", code),
            "lon": positions.lon,
            "lat": positions.lat,
            "ambulances": _counts(where, counts),
        }
    ).drop_duplicates()
    if (again := sites["code"].duplicated()).any():
        raise EmsplanError(
            f"{where} {again.idxmax()}: '{sites['code'][again].iloc[0]}' is listed twice with "
            "different details. Give each site one row and a code of its own."
        )
    return sites.reset_index(drop=True)


def _layer_rows(source: Source, crs: str | None) -> pd.DataFrame:
    """A layer as a table whose first column is a point of each feature."""
    features = read_features(source, crs=crs)
    rows = pd.DataFrame(features.drop(columns="geometry"))
    rows.insert(0, "geometry", shapely.to_wkt(shapely.centroid(features.geometry.to_numpy()), -1))
    return as_text(rows).set_axis(pd.RangeIndex(1, len(rows) + 1))


def _without_footer(rows: pd.DataFrame) -> pd.DataFrame:
    """Drop a last row that only adds up the others."""
    cells = [cell for cell in rows.iloc[-1] if cell]
    total = cells and words(cells[0]) in (
        "total",
        "totals",
        "sum",
        "summe",
        "gesamt",
        "grand total",
    )
    return rows.iloc[:-1] if total and len(rows) > 1 else rows


def _counts(where: str, cells: pd.Series) -> pd.Series:
    counts = parse_numbers(cells)
    bad = ~cells.isin(["", "?"]) & ~counts.isin(np.arange(_MOST_AMBULANCES))
    if bad.any():
        raise EmsplanError(
            f"{where} {bad.idxmax()}: '{cells[bad].iloc[0]}' is not a number of ambulances. "
            "Give a whole number, or leave the cell empty if it is unknown."
        )
    return counts
