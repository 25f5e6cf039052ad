"""Lists of positions -> flat shapes.

Real files mix two and three dimensions, leave rings open and write null for an unknown position.
All of that is read. A part with too few positions to have a shape becomes None.
"""

from collections.abc import Iterable, Sequence
from functools import reduce
from typing import Any

import shapely

GEOJSON_TYPES = (
    *("Point", "LineString", "Polygon"),
    *("MultiPoint", "MultiLineString", "MultiPolygon", "GeometryCollection"),
)
_FARTHEST = 1e12  # beyond any coordinate in metres or feet
Positions = Sequence[Sequence[Any]]


def point(position: Sequence[Any]) -> shapely.Point | None:
    """A point, or None where the position is empty, null or masked by text."""
    try:
        x, y = map(float, position[:2])
    except (TypeError, ValueError):
        return None
    return shapely.points(x, y) if abs(x) + abs(y) < _FARTHEST else None


def line(positions: Positions) -> shapely.LineString | None:
    """A line through the positions."""
    return shapely.linestrings(_flat(positions)) if len(positions) > 1 else None


def polygon(rings: Sequence[Positions]) -> shapely.Polygon | None:
    """The first ring with the others as its holes."""
    if not rings or len(rings[0]) < 3:
        return None
    return shapely.Polygon(_flat(rings[0]), [_flat(ring) for ring in rings[1:] if len(ring) > 2])


def enclosed(rings: Iterable[Positions]) -> shapely.Geometry | None:
    """The area of rings in any order, where a ring inside another is a hole (even-odd rule)."""
    areas = [
        shapely.make_valid(area, method="structure", keep_collapsed=False)
        for ring in rings
        if (area := polygon([ring])) is not None
    ]
    return reduce(shapely.symmetric_difference, areas) if areas else None


def combined(parts: Iterable[shapely.Geometry | None]) -> shapely.Geometry | None:
    """Several shapes as one."""
    shapes = list(shapely.get_parts([part for part in parts if part is not None]))
    if len(shapes) < 2:
        return shapes[0] if shapes else None
    kinds = {shape.geom_type for shape in shapes}
    multiple = {
        "Point": shapely.MultiPoint,
        "LineString": shapely.MultiLineString,
        "Polygon": shapely.MultiPolygon,
    }.get(kinds.pop() if len(kinds) == 1 else "", shapely.GeometryCollection)
    return multiple(shapes)


def is_geojson_geometry(value: object) -> bool:
    """Whether a JSON value is a GeoJSON geometry object."""
    return (
        isinstance(value, dict)
        and value.get("type") in GEOJSON_TYPES
        and ("coordinates" in value or "geometries" in value)
    )


def from_geojson(geometry: Any) -> shapely.Geometry | None:
    """The shape of a GeoJSON geometry object."""
    if not geometry:
        return None
    kind = geometry["type"].lower()
    if kind == "geometrycollection":
        return combined(map(from_geojson, geometry["geometries"]))
    coordinates = geometry.get("coordinates") or []
    build = {"point": point, "linestring": line, "polygon": polygon}[kind.removeprefix("multi")]
    return combined(map(build, coordinates)) if kind.startswith("multi") else build(coordinates)


def _flat(positions: Positions) -> list[tuple[float, float]]:
    flat = [(float(position[0]), float(position[1])) for position in positions]
    if not all(abs(x) + abs(y) < _FARTHEST for x, y in flat):
        raise ValueError("a position is not a number, or far off the globe")
    return flat
