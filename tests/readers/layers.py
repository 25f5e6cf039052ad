"""Tables of places, written in the formats of map programs and open-data portals."""

import io
import json
import tempfile
from pathlib import Path

import geopandas as gpd
import pandas as pd
import shapely

from emsplan.readers import Source


def as_json(document, name="data.json"):
    return Source(name, json.dumps(document).encode())


def records(frame):
    return json.loads(frame.to_json(orient="records", date_format="iso"))


def points(frame):
    geometry = gpd.points_from_xy(frame["lon"], frame["lat"])
    return gpd.GeoDataFrame(frame.drop(columns=["lon", "lat"]), geometry=geometry, crs=4326)


def boxes(**edges):
    """Areas by name, each between two longitudes."""
    geometry = [shapely.box(west, 51.4, east, 51.6) for west, east in edges.values()]
    return gpd.GeoDataFrame({"name": list(edges)}, geometry=geometry, crs=4326)


def geojson(layer, name="data.geojson"):
    return Source(name, layer.to_json(default=str).encode())


def gdal_file(name, **layers):
    """A GeoPackage of the layers, or a zipped shapefile of one."""
    with tempfile.TemporaryDirectory() as folder:
        for title, layer in layers.items():
            layer.to_file(Path(folder) / name, layer=title)
        return Source.from_path(Path(folder) / name)


def placemarks(frame):
    def placemark(row):
        position = f"{row.pop('lon')}, {row.pop('lat')},0"
        name = row.pop("name", "")
        data = "".join(f'<Data name="{k}"><value>{v}</value></Data>' for k, v in row.items())
        return (
            f"<Placemark><name>{name}</name><ExtendedData>{data}</ExtendedData>"
            f"<Point><coordinates>{position}</coordinates></Point></Placemark>"
        )

    return "".join(map(placemark, records(frame)))


def folder(name, content):
    return f"<Folder><name>{name}</name>{content}</Folder>"


def kml(content, name="map.kml", prologue=""):
    root = f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{content}</Document></kml>'
    return Source(name, (prologue + root).encode())


def workbook_with(hidden, **sheets):
    """A workbook with a chart sheet, whose sheets in `hidden` are hidden by the named method."""
    data = io.BytesIO()
    with pd.ExcelWriter(data, engine="xlsxwriter") as writer:
        for title, frame in sheets.items():
            frame.to_excel(writer, sheet_name=title, index=False)
        chart = writer.book.add_chart({"type": "line"})
        chart.add_series({"values": [title, 1, 0, 2, 0]})
        writer.book.add_chartsheet().set_chart(chart)
        writer.book.add_worksheet("Empty").activate()
        for title, method in hidden.items():
            getattr(writer.sheets[title], method)()
    return Source("book.xlsx", data.getvalue())
