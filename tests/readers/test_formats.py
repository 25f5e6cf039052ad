"""Calls and stations read from JSON, KML and map layers as they do from a table."""

import json

import pandas as pd
import pytest
import shapely
from pyproj import Transformer

from emsplan.errors import EmsplanError, Question
from emsplan.readers import Source, read_sites
from emsplan.readers.tables.table import read_tables
from tests.readers.layers import (
    as_json,
    folder,
    gdal_file,
    geojson,
    kml,
    placemarks,
    points,
    records,
)
from tests.readers.samples import assert_same_calls, clean_calls, read, read_table, texts, zipped

CALLS = clean_calls(30)[["incident_id", "received", "arrived", "lat", "lon"]]
ROWS = records(CALLS)
CELLS = [list(row.values()) for row in ROWS]
STATIONS = pd.DataFrame({"name": ["Süd", "Nord"], "lon": [7.21, 7.25], "lat": [51.44, 51.52]})


def placed(key, spell):
    rows = records(CALLS.drop(columns=["lat", "lon"]))
    return [row | {key: spell(x, y)} for row, x, y in zip(rows, CALLS.lon, CALLS.lat, strict=True)]


def point(x, y):
    return {"type": "Point", "coordinates": [x, y]}


def lines(values, start=""):
    return Source("data.jsonl", "".join(f"{start}{json.dumps(v)}\n" for v in values).encode())


def esri(reference, crs):
    x, y = Transformer.from_crs(4326, crs, always_xy=True).transform(CALLS.lon, CALLS.lat)
    rows = json.loads(CALLS.iloc[:, :3].to_json(orient="records", date_format="iso"))
    for row in rows:
        row |= {key: pd.Timestamp(row[key]).value // 10**6 for key in ("received", "arrived")}
    return {
        "spatialReference": reference,
        "fields": [{"name": name, "type": "esriFieldTypeDate"} for name in ("received", "arrived")],
        "features": [
            {"attributes": row, "geometry": {"x": east, "y": north}}
            for row, east, north in zip(rows, x, y, strict=True)
        ],
    }


def socrata_rows():
    columns = [{"name": "created_at", "dataTypeName": "meta_data"}]
    columns += [{"name": name} for name in CALLS.columns[:3]]
    columns += [{"name": "Location", "subColumnTypes": ["human_address", "latitude", "longitude"]}]
    data = [[1_700_000_000, *row[:3], [None, *map(str, row[3:])]] for row in CELLS]
    return {"meta": {"view": {"columns": columns}}, "data": data}


CALL_FORMS = {
    "array": lambda: as_json(ROWS),
    "utf-16": lambda: Source("data.txt", json.dumps(ROWS).encode("utf-16")),
    "lines": lambda: lines(ROWS),
    "pages": lambda: lines([{"results": ROWS[:9]}, {"results": ROWS[9:]}]),
    "rows of cells": lambda: as_json([list(CALLS), *CELLS]),
    "pandas columns": lambda: Source("data.json", CALLS.to_json(date_format="iso").encode()),
    "by key": lambda: as_json({row["incident_id"]: row for row in ROWS}),
    "position object": lambda: as_json(placed("where", lambda x, y: {"lat": y, "lng": x})),
    "Socrata": lambda: as_json(placed("case_location", point)),
    "Socrata rows": lambda: as_json(socrata_rows()),
    "CKAN": lambda: as_json({"result": {"fields": [{"id": "lat"}], "records": ROWS}}),
    "OpenDataSoft": lambda: as_json(
        {
            "records": [
                {"recordid": "a", "record_timestamp": "2025-01-01T10:00:00Z", "fields": row}
                for row in placed("geo_point_2d", lambda x, y: [y, x])
            ]
        }
    ),
    "GeoJSON lines": lambda: lines(json.loads(geojson(points(CALLS)).data)["features"], "\x1e"),
    "Esri Mercator": lambda: as_json(esri({"wkid": 102100}, 3857)),
    "Esri UTM": lambda: as_json(esri({"wkid": 1, "latestWkid": 25832}, 25832)),
    "KMZ": lambda: zipped(kml(folder("A", placemarks(CALLS[:9])) + placemarks(CALLS[9:]))),
    "GeoPackage": lambda: gdal_file("data.gpkg", calls=points(CALLS).to_crs(25832)),
    "shapefile": lambda: gdal_file(
        "data.shp", data=points(pd.DataFrame(ROWS).rename(columns={"incident_id": "incident"}))
    ),
}


@pytest.mark.parametrize("form", CALL_FORMS)
def test_calls(form):
    assert_same_calls(read(CALL_FORMS[form](), timezone="UTC"), CALLS)


def test_calls_in_an_unnamed_system_are_asked_about():
    source = as_json(esri({}, 25832))
    with pytest.raises(Question, match="coordinate system"):
        read(source)
    assert_same_calls(read(source, crs="25832", timezone="UTC"), CALLS)


def test_a_call_with_a_bad_position_keeps_its_row():
    rows = placed("geometry", point)
    for row, geometry in zip(rows, [None, point(None, None), point(999, 999)], strict=False):
        row["geometry"] = geometry
    assert read(as_json(rows)).calls["lon"].isna().tolist() == [True] * 3 + [False] * 27


def test_long_numbers_stay_exact_beside_a_null():
    rows = read_table(as_json([{"id": 2**70 + 1, "n": 1}, {"id": None, "n": 2}]))
    assert rows["id"].tolist() == [str(2**70 + 1), ""]


def outline(x, y):
    corners = shapely.get_coordinates(shapely.box(x - 1e-4, y - 1e-4, x + 1e-4, y + 1e-4))
    return [{"lon": lon, "lat": lat} for lon, lat in corners.tolist()]


def overpass(second, *more):
    first = {"type": "node", "id": 1, "lon": 7.21, "lat": 51.44, "tags": {"name": "Süd"}}
    return as_json({"elements": [first, {"id": 1, "tags": {"name": "Nord"}, **second}, *more]})


RING = outline(7.25, 51.52)
STATION_FORMS = {
    "Overpass centre": overpass({"type": "way", "center": {"lon": 7.25, "lat": 51.52}}),
    "Overpass geometry": overpass({"type": "way", "geometry": RING}),
    "Overpass nodes": overpass(
        {"type": "way", "nodes": [5, 6, 7, 8, 5]},
        *({"type": "node", "id": 5 + n, **corner} for n, corner in enumerate(RING[:4])),
    ),
    "Overpass tagged corners": overpass(
        {"type": "way", "nodes": [5, 6, 7, 8, 5]},
        *(
            {"type": "node", "id": 5 + n, "tags": tags, **RING[n]}
            for n, tags in enumerate(
                [{"entrance": "main", "name": "Tor"}, {"barrier": "gate"}, {}, {}]
            )
        ),
    ),
    "Overpass relation": overpass(
        {
            "type": "relation",
            "members": [{"type": "way", "ref": 2, "geometry": h} for h in (RING[:3], RING[2:])],
        }
    ),
    "Overpass XML": Source(
        "answer.osm",
        '<osm><node id="1" lon="7.21" lat="51.44"><tag k="name" v="Süd"/></node><way id="2">'
        '<center lon="7.25" lat="51.52"/><tag k="name" v="Nord"/></way></osm>'.encode(),
    ),
    "Esri rings": as_json(
        {
            "features": [
                {
                    "attributes": {"name": name},
                    "geometry": {"rings": [[list(each.values()) for each in outline(x, y)]]},
                }
                for name, x, y in STATIONS.to_numpy()
            ]
        }
    ),
    "KML in a declared code page": Source(
        "map.kml",
        b'<?xml version="1.0" encoding="cp850"?>'
        + kml(folder("A", folder("B", placemarks(STATIONS)))).data.decode().encode("cp850"),
    ),
}


@pytest.mark.parametrize("form", STATION_FORMS)
def test_stations(form):
    pd.testing.assert_frame_equal(read_sites(STATION_FORMS[form]).sites[list(STATIONS)], STATIONS)


@pytest.mark.parametrize(
    "data",
    [
        '<ExtendedData><SchemaData><SimpleData name="rtw">2</SimpleData>'
        "</SchemaData></ExtendedData>",
        "<description><![CDATA[<table><tr><td>rtw</td><td>2</td></tr></table>]]></description>",
    ],
    ids=["schema", "HTML table"],
)
def test_the_attributes_of_a_placemark(data):
    assert read_table(kml(f"<Placemark>{data}</Placemark>")).to_dict("list") == {"rtw": ["2"]}


def test_kml_reaches_no_other_file(tmp_path):
    (other := tmp_path / "other.kml").write_bytes(kml(placemarks(STATIONS)).data)
    link = f"<NetworkLink><Link><href>{other}</href></Link></NetworkLink>"
    with pytest.raises(EmsplanError, match="follows no links"):
        read_tables(kml(link))
    (table,) = read_tables(kml(link + placemarks(STATIONS[:1])))
    assert len(table.rows) == 1
    assert "was not read" in texts(table.notes)[0]
    with pytest.raises(EmsplanError, match="XML entities"):
        read_tables(kml("&e;", prologue=f'<!DOCTYPE kml [<!ENTITY e SYSTEM "{other}">]>'))


@pytest.mark.parametrize(
    "answer",
    [{"total_count": 5000, "results": ROWS}, esri({}, 4326) | {"exceededTransferLimit": True}],
    ids=["OpenDataSoft", "Esri"],
)
def test_an_answer_that_the_server_cut_short_gets_a_note(answer):
    assert "holds only 30 of the server's" in texts(read_tables(as_json(answer))[0].notes)[0]


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        (Source("a.json", b'[{"a": 1},\n{"a"'), "line 2, column 5: it is not valid JSON"),
        (Source("a.kml", b"<kml>\n<Placemark>"), "line 2.*not valid XML"),
        (Source("a.json", b"// exported\n[]"), "line 1, column 1: it is not valid JSON"),
        (as_json([]), "no records"),
        (as_json({"type": "Topology"}), "is TopoJSON"),
        (as_json({"error": {"message": "Token required"}}), "error message.*Token required"),
        (as_json({"elements": [{"type": "way", "id": 1, "nodes": [2]}]}), "out center"),
        (as_json({"osm3s": {}, "elements": [], "remark": "runtime error"}), "incomplete"),
    ],
    ids=range(8),
)
def test_a_refusal_names_the_true_cause(source, cause):
    with pytest.raises(EmsplanError, match=cause):
        read_tables(source)


def test_a_station_on_the_outline_of_a_building_stays():
    corners = [{"type": "node", "id": 5 + n, **corner} for n, corner in enumerate(RING[:4])]
    corners[0]["tags"] = {"emergency": "ambulance_station", "name": "Ost"}
    source = overpass({"type": "way", "nodes": [5, 6, 7, 8, 5]}, *corners)
    assert "Ost" in read_sites(source).sites["name"].tolist()
