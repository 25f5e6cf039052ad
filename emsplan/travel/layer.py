"""A GIS layer of road lines -> roads."""

import re

import numpy as np
import pandas as pd
import shapely

from emsplan.arrays import BoolArray, FloatArray, IntArray
from emsplan.errors import EmsplanError
from emsplan.ingest import Source, read_shapes
from emsplan.travel.profile import KINDS, SHARE_OF_LIMIT, Kind
from emsplan.travel.roads import Roads, check_points, pieces_of_lines
from emsplan.travel.units import KMH_PER_MPH, limit_kmh
from emsplan.wording import counted

_UNKNOWN = Kind(35)
_CLOSED = Kind(0)
_TIGER = {
    "s1100": KINDS["motorway"],
    "s1200": KINDS["primary"],
    "s1400": _UNKNOWN,  # anything from a cul-de-sac to a city's avenue
    "s1630": KINDS["motorway_link"],
    "s1640": _UNKNOWN,
    **dict.fromkeys(("s1500", "s1730", "s1740", "s1750", "s1780"), KINDS["service"]),
    **dict.fromkeys(("s1710", "s1720", "s1810", "s1820", "s1830"), _CLOSED),
}
_NO_ROAD = (
    r"footway|path|steps|cycleway|bridleway|pedestrian|corridor|platform|proposed|construction"
    r"|raceway|track(_grade\d)?|[hlpr]\d{4}"
)
_CLASS_HEADING = r"mtfcc|fclass|highway|(road)?(class|type)"
_SPEED_HEADING = (
    r"(max|posted|post)?(speed|spd)(lim(it?)?)?(mph|kmh|kph)?|mph|kmh|kph|vmax|tempo(limit)?"
    r"|geschwindigkeit"
)
_ONE_WAY_HEADING = r"oneway(dir)?|einbahn(strasse)?"
_ALONG = ("yes", "y", "true", "1", "1.0", "f", "ft", "ja")
_AGAINST = ("-1", "-1.0", "t", "tf", "reverse")
_BOTH = ("", "no", "n", "false", "0", "0.0", "b", "both", "nein")
_SAME_POINT_DEGREES = 1e-6
# West, south, east and north of where limits are posted in miles: the United States and Britain.
_MILES = ((-125, 25, -66, 49), (-170, 18, -141, 72), (-5.5, 50, 1.8, 59))


def read_layer(source: Source, *, crs: str | None = None) -> Roads:
    """Lines meet wherever they share a vertex. Class, speed and one-way columns are used."""
    shapes = read_shapes(source, crs=crs)
    parts, feature = shapely.get_parts(shapes.geometry.to_numpy(), return_index=True)
    is_line = shapely.get_type_id(parts) == shapely.GeometryType.LINESTRING
    if not is_line.any():
        raise EmsplanError(f"{source.name} holds no lines. Give a layer of road centre lines.")
    table = pd.DataFrame(shapes.drop(columns="geometry")).iloc[feature[is_line]]
    vertices, line = shapely.get_coordinates(parts[is_line], return_index=True)
    check_points(source.name, len(vertices))
    rounded = np.round(vertices / _SAME_POINT_DEGREES).astype(np.int64)
    _, first, node = np.unique(rounded @ [1 << 30, 1], return_index=True, return_inverse=True)
    lonlat = vertices[first]

    classes = _classes(table)
    kinds = np.array([_kind(name) for name in classes.categories])[classes.codes]
    if "s1630" in classes.categories:
        node = _lift_motorways(node, line, (classes == "s1100")[line], (classes == "s1630")[line])
        lonlat = np.vstack([lonlat, lonlat])
    kmh, on_speeds = _speeds(table, kinds[:, 0], np.median(vertices, axis=0))
    is_open, on_directions = _directions(table)
    ends, of_line = pieces_of_lines(node, line)
    return Roads(
        lonlat=lonlat,
        ends=ends,
        kmh=(kmh[:, None] * is_open)[of_line],
        rank=kinds[of_line, 1].astype(np.int64),
        frontage=kinds[of_line, 2] > 0,
        node_seconds=np.zeros(len(lonlat)),
        assumed=(" ".join(filter(None, [on_speeds, on_directions])),),
    )


def _columns(table: pd.DataFrame, heading: str) -> dict[str, pd.Series]:
    """The columns with such a heading that are not empty, as lower-case text."""
    found = {
        str(name): table[name].astype("str").fillna("").str.strip().str.lower()
        for name in table
        if re.fullmatch(heading, re.sub(r"[^a-z]", "", str(name).casefold()))
    }
    return {name: column for name, column in found.items() if (column != "").any()}


def _classes(table: pd.DataFrame) -> "pd.Categorical[str]":
    """Of the columns that could hold the class of road, the one with most known classes."""
    columns = [*_columns(table, _CLASS_HEADING).values(), pd.Series([""] * len(table))]
    return pd.Categorical(max(columns, key=lambda column: column.isin([*KINDS, *_TIGER]).sum()))


def _kind(name: str) -> Kind:
    return _CLOSED if re.fullmatch(_NO_ROAD, name) else KINDS.get(name, _TIGER.get(name, _UNKNOWN))


def _lift_motorways(
    node: IntArray, line: IntArray, motorway: BoolArray, ramp: BoolArray
) -> IntArray:
    """TIGER gives a bridge a shared vertex too, so motorways join only at ramps and their ends."""
    is_end = (np.diff(line, prepend=-1) != 0) | (np.diff(line, append=-1) != 0)
    joins = np.isin(node, node[ramp | (motorway & is_end)])
    return np.where(motorway & ~joins, node + node.max() + 1, node)


def _speeds(table: pd.DataFrame, usual: FloatArray, middle: FloatArray) -> tuple[FloatArray, str]:
    for name, column in _columns(table, _SPEED_HEADING).items():
        limits = column.map({text: limit_kmh(text) or np.nan for text in column.unique()})
        bare = ~column.str.contains("[a-z]").to_numpy()
        miles = _in_miles(name, limits[bare], middle)
        kmh = limits.to_numpy(np.float64) * np.where(bare & miles, KMH_PER_MPH, 1)
        given = (kmh < 200) & (usual > 0)
        if given.any():
            rest = int((~given & (usual > 0)).sum())
            return np.where(given, SHARE_OF_LIMIT * kmh, usual), (
                f"Road speeds are {100 * SHARE_OF_LIMIT:.0f} % of the column {name}, read as "
                f"{'mph' if miles else 'km/h'}"
                + (f"; {counted(rest, 'line')} without one got a usual speed." if rest else ".")
            )
    return usual, (
        "The road layer gives no speeds: each class of road has a usual speed, and local or "
        f"unclassed roads have {_UNKNOWN.kmh:.0f} km/h."
    )


def _in_miles(heading: str, limits: pd.Series, middle: FloatArray) -> bool:
    """By the heading, or else by the country. OpenStreetMap's bare maxspeed is always km/h."""
    if re.search("mph|km|kph|^maxspeed$", heading.lower()):
        return "mph" in heading.lower()
    lon, lat = middle
    there = any(w < lon < e and s < lat < n for w, s, e, n in _MILES)
    # The boxes take in some of Canada and France, whose limits are round tens and often higher.
    return there and bool(limits.median() < 40 or (limits.dropna() % 10 == 5).mean() > 0.2)


def _directions(table: pd.DataFrame) -> tuple[BoolArray, str]:
    """Whether each line is open along and against its order."""
    for name, column in _columns(table, _ONE_WAY_HEADING).items():
        # Beside fclass, F and T are forward and towards. Elsewhere they may be false and true.
        letters = column.isin(("t", "f", "")).all() and (column == "f").mean() > 0.5
        if letters and not _columns(table, "fclass"):
            column = column.replace({"t": "true", "f": "false"})
        unread = int((~column.isin(_ALONG + _AGAINST + _BOTH)).sum())
        return ~np.column_stack([column.isin(_AGAINST), column.isin(_ALONG)]), (
            f"{counted(unread, 'line')} with an unknown code in {name} count as two-way."
            if unread
            else ""
        )
    return np.ones((len(table), 2), dtype=bool), "It marks no one-way streets."
