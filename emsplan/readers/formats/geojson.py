"""GeoJSON, parsed without GDAL, which would fetch a coordinate system that is given as a link."""

import re
from typing import Any

from pyproj import CRS

from emsplan.errors import EmsplanError
from emsplan.readers.cells.coordinates import find_crs
from emsplan.readers.formats.dataset import Dataset, Record, to_frame, to_geometry
from emsplan.readers.formats.geometry import from_geojson, is_geojson_geometry
from emsplan.readers.formats.records import flatten


def is_geojson(value: object) -> bool:
    """Whether a JSON value is a feature collection, a feature or a geometry."""
    if not isinstance(value, dict):
        return False
    if isinstance(features := value.get("features"), list):
        return value.get("type") == "FeatureCollection" or any(map(is_geojson, features[:1]))
    feature = value.get("type") == "Feature" or value.keys() == {"geometry", "properties"}
    return feature or is_geojson_geometry(value)


def read_geojson(name: str, title: str, objects: list[Record]) -> Dataset:
    """One layer from GeoJSON objects, such as the pages or lines of one export."""
    features = [feature or {} for each in objects for feature in _features(each)]
    attributes = to_frame(name, [flatten(each.get("properties") or {}) for each in features])
    if "id" not in attributes and any(isinstance(each.get("id"), str) for each in features):
        attributes["feature"] = [each.get("id") for each in features]
    geometry = to_geometry([from_geojson(each.get("geometry")) for each in features])
    return Dataset(title, attributes, geometry, _named_crs(objects[0].get("crs")))


def _features(value: Record) -> Any:
    if is_geojson_geometry(value):
        return [{"geometry": value}]
    return value.get("features", [value])


def _named_crs(member: object) -> CRS | None:
    """The EPSG code in a `crs` member. With none, projected coordinates are asked about."""
    code = re.search(r"EPSG\b.{0,30}?\b(\d{4,6})\b", str(member), re.IGNORECASE)
    try:
        return find_crs(code[1]) if code else None
    except EmsplanError:
        return None
