"""Small synthetic files of every kind that emsplan reads, and seeded ways to damage them."""

import gzip
import io
import json
import re
import tempfile
import zipfile
from functools import cache
from pathlib import Path

import geopandas as gpd
import numpy as np
import osmium
import pandas as pd

from emsplan.readers import Source
from tests.readers.layers import records
from tests.readers.samples import clean_calls, csv, old_workbook, workbook, zipped
from tests.travel.maps import at, geojson, osm_xml

ODD_CELLS = [
    *("", " ", "NULL", "nan", "inf", "-inf", "-1", "0", "0.5", "1e99", "1e308", "9" * 30, "-0"),
    *("9" * 5000, "٣", "²", "🚑", "\x00", '"', "a,b;c", "=1/0", "TRUE", "A1", "ZZ999", "180", "90"),
    *("0000-00-00", "9999-12-31 23:59:59", "1901-01-01 00:00", "2024-02-30 25:61", "24:00", "1:2"),
    *("2024-01-09T10:00:00+99:00", "2024-01-09 10:00Z", "POINT (1 2)", "91°61'N", "Mo-Mo 07:00-"),
]
ODD_JSON = [None, True, 0, -1, 1e308, 10**400, float("nan"), "", "x", "\ud800", [], [[]], {}, [1]]


def calls(count=40):
    frame = clean_calls(count)
    return frame.assign(lon=frame.lon + 2.68, lat=frame.lat + 1.52).round({"lon": 6, "lat": 6})


def stations():
    places = {"station": ["Süd", "Mitte"], "lat": [52.99, 53.01], "lon": [9.88, 9.91]}
    return pd.DataFrame(places).assign(ambulances=[1, 2])


def matrix(study):
    seconds = study.road_seconds[:2].ravel().round()
    pairs = pd.MultiIndex.from_product([study.sites.codes[:2], study.grid.names])
    return pairs.to_frame(index=False, name=["from", "to"]).assign(seconds=seconds)


def shifts():
    hours = ["07:00-19:00", "19:00-07:00"]
    return pd.concat([stations().assign(shift=each) for each in hours], ignore_index=True)


def _streets():
    steps = range(-6000, 6001, 2000)
    lines = [[(x, y) for x in steps] for y in steps] + [[(x, y) for y in steps] for x in steps]
    return [(line, {"highway": "primary", "maxspeed": "50", "oneway": "no"}) for line in lines]


def road_layer():
    return json.loads(geojson(_streets()))


def areas():
    def half(name, x):
        ring = at((0, -9000), (x, -9000), (x, 9000), (0, 9000), (0, -9000)).tolist()
        shape = {"type": "Polygon", "coordinates": [ring]}
        return {"type": "Feature", "properties": {"name": name}, "geometry": shape}

    return {"type": "FeatureCollection", "features": [half("West", -9000), half("East", 9000)]}


def esri(frame):
    features = [
        {"geometry": {"x": row.pop("lon"), "y": row.pop("lat")}, "attributes": row}
        for row in records(frame)
    ]
    return {"spatialReference": {"wkid": 4326}, "features": features}


def overpass(frame):
    elements = [
        {"type": "way", "id": n, "center": {k: row.pop(k) for k in ("lon", "lat")}, "tags": row}
        for n, row in enumerate(records(frame))
    ]
    return {"elements": elements}


def parquet(frame):
    return Source("calls.parquet", frame.to_parquet())


def gzipped(frame):
    return Source("calls.csv.gz", gzip.compress(csv(frame).data, mtime=0))


TABLE_FORMS = {
    "csv": csv,
    "xlsx": lambda frame: workbook({"Calls": frame}),
    "xls": old_workbook,
    "parquet": parquet,
    "zip": lambda frame: zipped(csv(frame)),
    "gz": gzipped,
}


def layer(document, suffix):
    if suffix == "geojson":
        return Source("layer.geojson", json.dumps(document).encode())
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / f"layer.{suffix}"
        gpd.GeoDataFrame.from_features(document, crs=4326).to_file(path)
        return Source("layer.zip" if suffix == "shp" else path.name, Source.from_path(path).data)


@cache
def extract(suffix):
    text = osm_xml(_streets(), {(0, 0): {"highway": "traffic_signals"}})
    if suffix == "osm":
        return Source("roads.osm", text)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "roads.osm.pbf"
        with osmium.SimpleWriter(path) as writer:
            osmium.apply(osmium.io.Reader(osmium.io.FileBuffer(text, "osm")), writer)
        return Source.from_path(path)


def damage_bytes(source, rng):
    """Cut the file short, or change some bytes of it or of a file packed inside it."""
    data = bytearray(source.data)
    if data.startswith(b"PK") and rng.random() < 0.7:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = [Source(name, archive.read(name)) for name in archive.namelist()]
        hit = rng.choices(members, [len(member.data) ** 0.5 for member in members])[0]
        members[members.index(hit)] = damage_bytes(hit, rng)
        return Source(source.name, zipped(*members).data)
    if rng.random() < 0.2:
        return Source(source.name, bytes(data[: rng.randrange(len(data))]))
    used = np.flatnonzero(np.frombuffer(data, np.uint8))
    for _ in range(rng.choice([1, 1, 3, 10])):
        place = min(rng.choice(used) + rng.randrange(3), len(data) - 1)
        data[place] = rng.choice([data[place] ^ 1 << rng.randrange(8), rng.randrange(256)])
    return Source(source.name, bytes(data))


def damage_table(frame, rng):
    """Put odd values into cells or a whole column; drop or double rows and columns."""
    frame = frame.astype(str)
    for _ in range(rng.choice([1, 2, 4])):
        row, column = (rng.randrange(size) for size in frame.shape)
        rows, columns = (list(range(size)) for size in frame.shape)
        match rng.randrange(8):
            case 0:
                frame.iloc[:, column] = rng.choice(ODD_CELLS)
            case 1:
                frame = frame.iloc[:, columns[:column] + columns[column + 1 :] or columns]
            case 2:
                frame = frame.assign(**{f"{frame.columns[column]} ": frame.iloc[:, column]})
            case 3:
                frame = frame.iloc[rng.choice([rows[: row + 1], rows + rows[row:]])].copy()
            case _:
                for each in rng.choices(rows, k=1 + len(rows) // 8):
                    frame.iloc[each, rng.choice(columns)] = rng.choice(ODD_CELLS)
    return frame


def damage_json(value, rng):
    """Swap, drop or double one part of a document, mostly a deep one."""
    if not (value and isinstance(value, list | dict)) or rng.random() < 0.12:
        return rng.choice(ODD_JSON)
    value = value.copy()
    keys = range(len(value)) if isinstance(value, list) else sorted(value)
    (key,) = rng.choices(keys, [1 + 4 * isinstance(value[key], list | dict) for key in keys])
    if rng.random() < 0.05:
        del value[key]
    elif isinstance(value, list) and rng.random() < 0.05:
        value.append(value[key])
    else:
        value[key] = damage_json(value[key], rng)
    return value


def damage_attributes(source, rng):
    """Put an odd value in place of an XML attribute's."""
    text = source.data.decode()
    start, end = rng.choice(list(re.finditer(r'="([^"]*)"', text))).span(1)
    return Source(source.name, (text[:start] + rng.choice(ODD_CELLS) + text[end:]).encode())
