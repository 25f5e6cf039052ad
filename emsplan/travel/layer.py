"""The road lines of a GIS file -> roads."""

import numpy as np
import pandas as pd
import shapely

from emsplan._util.arrays import BoolArray, FloatArray, IntArray
from emsplan._util.wording import counted
from emsplan.readers import Source, read_layers
from emsplan.travel.layer_choice import LineLayer, road_layers, short_list
from emsplan.travel.line_classes import LOCAL
from emsplan.travel.line_columns import directions, speeds
from emsplan.travel.roads import Roads, check_points, pieces_of_lines

_SAME_POINT_DEGREES = 1e-6


def read_layer(source: Source, *, crs: str | None = None) -> Roads:
    """Lines meet wherever they share a vertex, also across the layers that hold roads."""
    layers, notes = road_layers(source.name, read_layers(source, crs=crs))
    lines = np.concatenate([layer.lines for layer in layers])
    vertices, line = shapely.get_coordinates(lines, return_index=True)
    check_points(source.name, len(vertices))
    rounded = np.round(vertices / _SAME_POINT_DEGREES).astype(np.int64)
    _, first, node = np.unique(rounded @ [1 << 30, 1], return_index=True, return_inverse=True)
    lonlat = vertices[first]

    classes = pd.concat([layer.classes.names for layer in layers])
    kinds = np.vstack([layer.classes.kinds for layer in layers])
    motorway, ramp = ((classes == code).to_numpy() for code in ("s1100", "s1630"))
    if ramp.any():
        node = _lift_motorways(node, line, motorway[line], ramp[line])
        lonlat = np.vstack([lonlat, lonlat])
    middle = np.median(vertices, axis=0)
    kmh, assumed = zip(*(_kmh(layer, middle) for layer in layers), strict=True)
    if len(set(assumed)) > 1:
        titles = (each.layer.title for each in layers)
        assumed = tuple(f"{title}: {text}" for title, text in zip(titles, assumed, strict=True))
    if len(others := classes[kinds[:, 0] == 0]):
        notes.append(f"Left out {counted(len(others), 'line')} as not roads: {_named(others)}.")
    ends, of_line = pieces_of_lines(node, line)
    return Roads(
        lonlat=lonlat,
        ends=ends,
        kmh=np.vstack(kmh)[of_line],
        rank=kinds[of_line, 1].astype(np.int64),
        frontage=kinds[of_line, 2] > 0,
        node_seconds=np.zeros(len(lonlat)),
        assumed=tuple(dict.fromkeys(assumed)),
        notes=tuple(notes),
    )


def _kmh(layer: LineLayer, middle: FloatArray) -> tuple[FloatArray, str]:
    """Each line's speed along and against its order, and what that assumes."""
    classes = layer.classes
    kmh, on_speeds = speeds(layer.table, classes.kinds[:, 0], middle)
    is_open, on_directions = directions(layer.table)
    unknown = classes.names[~classes.is_road & ~classes.is_other & (classes.names != "")]
    sentences = [
        on_speeds
        or "The road layer gives no speeds: each class of road has a usual speed, and local or "
        f"unclassed roads have {LOCAL.kmh:.0f} km/h.",
        on_directions,
        f"Unknown classes count as local roads: {_named(unknown)}." if len(unknown) else "",
    ]
    return kmh[:, None] * is_open, " ".join(filter(None, sentences))


def _named(classes: pd.Series) -> str:
    """The most frequent classes first."""
    return short_list(classes.value_counts().index.tolist())


def _lift_motorways(
    node: IntArray, line: IntArray, motorway: BoolArray, ramp: BoolArray
) -> IntArray:
    """TIGER gives a bridge a shared vertex too, so motorways join only at ramps and their ends."""
    is_end = (np.diff(line, prepend=-1) != 0) | (np.diff(line, append=-1) != 0)
    joins = np.isin(node, node[ramp | (motorway & is_end)])
    return np.where(motorway & ~joins, node + node.max() + 1, node)
