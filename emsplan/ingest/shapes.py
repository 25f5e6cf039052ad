"""GeoJSON, GeoPackage and shapefiles -> valid geometry in WGS84.

GDAL picks its driver by content, and some formats point to other files or to servers. So it sees
only files that were recognised here, copied under fixed names into an empty folder.
"""

import json
import re
import sqlite3
import tempfile
import warnings
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError
from pyproj.exceptions import ProjError
from shapely.errors import ShapelyError

from emsplan.errors import EmsplanError
from emsplan.ingest.positions import ask_crs, axes_swapped, find_crs
from emsplan.ingest.size import check_table
from emsplan.ingest.source import SHAPEFILE_PARTS, Source, unpack
from emsplan.ingest.text import decode

_GEOPACKAGE = b"SQLite format 3\x00"
_SHAPEFILE = b"\x00\x00\x27\x0a"
_UNREADABLE = (
    *(DataSourceError, DataLayerError, ShapelyError, ProjError, sqlite3.Error),
    *(ValueError, KeyError, TypeError, AttributeError, IndexError, RecursionError, OverflowError),
)


@dataclass(frozen=True, eq=False)
class Layer:
    """One map layer. `name` says file and layer, for messages; `title` is the layer's own name."""

    name: str
    features: gpd.GeoDataFrame
    title: str = ""
    notes: tuple[str, ...] = ()


def read_layers(source: Source, *, crs: str | None = None) -> list[Layer]:
    """Each layer that has shapes, in WGS84, without the features that have none."""
    layers = []
    for name, features in _named_layers(source, crs):
        features = features[~(features.geometry.isna() | features.geometry.is_empty)]
        title = name.rpartition(", layer ")[2] if ", layer " in name else Path(name).stem
        if len(features):
            layers.append(Layer(name, features.reset_index(drop=True), title))
    if not layers:
        raise EmsplanError(f"{source.name} holds no shapes. Export the layer again.")
    return layers


def read_shapes(source: Source, *, crs: str | None = None) -> gpd.GeoDataFrame:
    """The features that have a geometry, with their attributes; several layers are joined.

    `crs` applies to projected coordinates in a file that does not name its own system.
    """
    shapes = read_features(source, crs=crs)
    shapes = shapes[~(shapes.geometry.isna() | shapes.geometry.is_empty)]
    if shapes.empty:
        raise EmsplanError(f"{source.name} holds no shapes. Export the layer again.")
    return shapes.reset_index(drop=True)


def holds_shapes(source: Source) -> bool:
    """Whether the file is a map layer and not a table."""
    return any(map(_is_layer, unpack(source)))


def read_features(source: Source, *, crs: str | None) -> gpd.GeoDataFrame:
    """Every feature, also those with no geometry."""
    shapes = pd.concat([layer for _, layer in _named_layers(source, crs)], ignore_index=True)
    check_table(source.name, len(shapes))
    return shapes


def _named_layers(source: Source, crs: str | None) -> list[tuple[str, gpd.GeoDataFrame]]:
    files = unpack(source)
    try:
        layers = [layer for file in files if _is_layer(file) for layer in _layers(file, files)]
        layers = [(name, _in_degrees(name, layer, crs)) for name, layer in layers if len(layer)]
    except EmsplanError:
        raise
    except json.JSONDecodeError as error:
        raise EmsplanError(
            f"{source.name} is damaged at line {error.lineno}, column {error.colno}: it is not "
            "valid JSON. Export the layer again."
        ) from None
    except _UNREADABLE:
        raise EmsplanError(
            f"{source.name} is damaged or is not a map layer. Export it again as GeoJSON, "
            "GeoPackage or a zipped shapefile."
        ) from None
    if not layers:
        raise EmsplanError(
            f"{source.name} holds no shapes. Use GeoJSON, a GeoPackage or a zipped shapefile."
        )
    return layers


def _is_layer(file: Source) -> bool:
    if file.data.startswith(_SHAPEFILE):
        return file.suffix != ".shx"
    start = file.data[:400].lstrip(b"\xef\xbb\xbf\xff\xfe\x00 \t\r\n")
    return file.data.startswith(_GEOPACKAGE) or (
        start.startswith(b"{") and b"type" in file.data.replace(b"\x00", b"")
    )


def _layers(file: Source, beside: list[Source]) -> list[tuple[str, gpd.GeoDataFrame]]:
    if not file.data.startswith((_GEOPACKAGE, _SHAPEFILE)):
        return [(file.name, _read_geojson(file))]
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # GDAL's remarks on flaws that are mended below
        if file.data.startswith(_GEOPACKAGE):
            return _read_geopackage(file, Path(folder) / "layer.gpkg")
        stem = file.name.lower().removesuffix(".shp")
        parts = {p.suffix: p.data for p in beside if p.name.lower() == stem + p.suffix}
        if ".shx" not in parts:
            raise EmsplanError(
                f"{file.name} is only part of a shapefile. Zip it together with its .shx, .dbf "
                "and .prj files."
            )
        for suffix in set(SHAPEFILE_PARTS) & set(parts):
            (Path(folder) / f"layer{suffix}").write_bytes(parts[suffix])
        return [(file.name, pyogrio.read_dataframe(Path(folder) / "layer.shp", on_invalid="fix"))]


def _read_geopackage(file: Source, path: Path) -> list[tuple[str, gpd.GeoDataFrame]]:
    path.write_bytes(file.data)
    with closing(sqlite3.connect(path)) as database:
        names = database.execute("SELECT table_name FROM gpkg_geometry_columns").fetchall()
        schema = database.execute("SELECT type, rootpage, sql FROM sqlite_master").fetchall()
    # Views and virtual tables run code and can reach other files; a spatial index cannot.
    for kind, page, sql in schema:
        index = re.fullmatch(
            r'CREATE VIRTUAL TABLE ("[^"]+"|\w+) USING rtree ?\([\w, ]+\)', sql or "", re.I
        )
        if kind == "view" or (kind == "table" and not page and not index):
            raise EmsplanError(
                f"{file.name} has views or virtual tables, which emsplan does not open. "
                "Export the layer to a GeoPackage of its own."
            )
    return [
        (f"{file.name}, layer {name}", pyogrio.read_dataframe(path, layer=name, on_invalid="fix"))
        for (name,) in names
    ]


def _read_geojson(file: Source) -> gpd.GeoDataFrame:
    """Parsed without GDAL, which would fetch a coordinate system that is given as a link."""
    document = json.loads(decode(file)[0])
    features: list[dict[str, Any]] = {
        "FeatureCollection": document.get("features"),
        "Feature": [document],
    }.get(document["type"], [{"geometry": document}])
    geometry = [
        shapely.geometry.shape(f["geometry"]) if f.get("geometry") else None for f in features
    ]
    attributes = pd.DataFrame([f.get("properties") or {} for f in features])
    named = ((document.get("crs") or {}).get("properties") or {}).get("name") or ""
    code = re.search(r"EPSG\D.*?(\d{4,6})$", named, re.IGNORECASE)
    return gpd.GeoDataFrame(attributes, geometry=geometry, crs=code and find_crs(code[1]))


def _in_degrees(name: str, layer: gpd.GeoDataFrame, crs: str | None) -> gpd.GeoDataFrame:
    points = shapely.get_coordinates(layer.geometry.to_numpy())
    x, y = np.median(points, axis=0) if len(points) else (0, 0)
    projected = max(abs(x), abs(y)) > 360
    if layer.crs is None or not (layer.crs.is_projected if projected else layer.crs.is_geographic):
        system = find_crs(crs) if crs and projected else find_crs("EPSG:4326")
        if projected and not system.is_projected:
            raise ask_crs(name, x, y)
        layer = layer.set_crs(system, allow_override=True)
    geometry = shapely.force_2d(layer.geometry.to_crs(4326).to_numpy())
    if not projected and axes_swapped(x, y):
        geometry = shapely.transform(geometry, lambda xy: xy[:, ::-1])
    if not (abs(shapely.get_coordinates(geometry)) <= (180, 90)).all():
        raise EmsplanError(f"Some shapes in {name} lie off the globe. Check its coordinate system.")
    broken = ~shapely.is_valid(geometry)
    geometry[broken] = shapely.make_valid(
        geometry[broken], method="structure", keep_collapsed=False
    )
    return gpd.GeoDataFrame(layer.drop(columns=layer.geometry.name), geometry=geometry, crs=4326)
