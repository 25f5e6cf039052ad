import json
import sqlite3
from contextlib import closing

import geopandas as gpd
import pandas as pd
import pytest
import shapely

from emsplan.errors import EmsplanError, Question
from emsplan.readers import Source, read_layers, read_sites
from tests.readers.samples import read_table, texts, zipped
from tests.readers.test_site_list import SITES

POINTS = gpd.GeoDataFrame(
    SITES.drop(columns=["lon", "lat"]), geometry=gpd.points_from_xy(SITES.lon, SITES.lat), crs=4326
)


def read_shapes(source, **options):
    (layer,) = read_layers(source, **options)
    return layer.features


def saved(folder, name):
    POINTS.to_crs(25832).to_file(folder / name)
    return Source.from_path(folder / name)


@pytest.mark.parametrize("name", ["s.geojson", "s.gpkg", "s.shp"])
def test_projected_layers_come_back_in_degrees(tmp_path, name):
    source = saved(tmp_path, name)
    assert read_shapes(source).geom_equals_exact(POINTS, 1e-7).all()
    pd.testing.assert_frame_equal(read_sites(zipped(source)).sites, SITES)


def test_a_shapefile_without_its_projection_is_asked_about(tmp_path):
    saved(tmp_path, "s.shp")
    (tmp_path / "s.prj").unlink()
    source = Source.from_path(tmp_path / "s.shp")
    with pytest.raises(Question) as asked:
        read_shapes(source)
    assert asked.value.option == "crs"
    assert read_shapes(source, crs="25832").geom_equals_exact(POINTS, 1e-7).all()
    with pytest.raises(EmsplanError, match="only part of a shapefile"):
        read_shapes(Source("s.shp", (tmp_path / "s.shp").read_bytes()))


def test_a_crossed_outline_is_mended():
    bow = shapely.Polygon([(7, 51), (8, 52), (8, 51), (7, 52)])
    shape = read_shapes(Source("b.json", shapely.to_geojson(bow).encode())).geometry[0]
    assert shape.is_valid
    assert shape.area == pytest.approx(0.5)


@pytest.mark.parametrize("name", ["b.vrt", "b.geojson", "b.gpkg", "b.shp"])
def test_a_file_that_points_to_another_is_not_followed(tmp_path, name):
    saved(tmp_path, "other.geojson")
    pointer = (
        '<OGRVRTDataSource><OGRVRTLayer name="other">'
        f"<SrcDataSource>{tmp_path / 'other.geojson'}</SrcDataSource>"
        "</OGRVRTLayer></OGRVRTDataSource>"
    )
    with pytest.raises(EmsplanError, match="holds no shapes"):
        read_shapes(Source(name, pointer.encode()))


def test_a_geopackage_with_a_view_is_refused(tmp_path):
    saved(tmp_path, "s.gpkg")
    with closing(sqlite3.connect(tmp_path / "s.gpkg")) as database:
        database.execute("CREATE VIEW again AS SELECT * FROM s")
    with pytest.raises(EmsplanError, match="views"):
        read_shapes(Source.from_path(tmp_path / "s.gpkg"))


@pytest.mark.parametrize(
    "data",
    [
        b'{"type": "Polygon", "coordinates": [[',
        json.dumps({"type": "FeatureCollection", "features": []}).encode(),
        b"SQLite format 3\x00 cut short",
    ],
)
def test_damaged_layers_are_refused(data):
    with pytest.raises(EmsplanError, match=r"damaged|no shapes"):
        read_shapes(Source("b.geojson", data))


RING = [[7, 51], [8, 51, 30], [8, 52, 30, 0], [7, 52]]


@pytest.mark.parametrize(
    "geometry",
    [
        {"type": "Polygon", "coordinates": [[*RING, RING[0]]]},
        {"type": "Polygon", "coordinates": [RING, [[7.5, 51.5]]]},
        {"type": "MultiPolygon", "coordinates": [[], [RING]]},
        {"type": "Polygon", "coordinates": [[[str(x), str(y)] for x, y, *_ in RING]]},
        {"type": "GeometryCollection", "geometries": [{"type": "Polygon", "coordinates": [RING]}]},
    ],
    ids=["2D and 3D", "open ring", "empty part", "quoted numbers", "collection"],
)
@pytest.mark.parametrize("crs", [None, "urn:ogc:def:crs:OGC:1.3:CRS84"])
def test_a_sound_layer_is_not_called_damaged(geometry, crs):
    feature = {"type": "Feature", "geometry": geometry, "properties": {"geometry": "\ud800"}}
    document = {"type": "FeatureCollection", "crs": crs, "features": [feature, None]}
    (layer,) = read_layers(Source("b.geojson", json.dumps(document).encode()))
    assert layer.features.geometry[0].equals(shapely.box(7, 51, 8, 52))
    assert texts(layer.notes) == ["b.geojson: left out 1 feature without a shape."]


@pytest.mark.parametrize("name", ["s.geojson", "s.gpkg", "s.shp"])
def test_long_numbers_stay_exact_beside_a_null(tmp_path, name):
    numbers = pd.array([2024041500000000001, None, 2024041500000000003], dtype="Int64")
    POINTS.assign(incident=numbers).to_file(tmp_path / name)
    cells = read_table(Source.from_path(tmp_path / name))["incident"]
    assert cells.tolist() == ["2024041500000000001", "", "2024041500000000003"]


@pytest.mark.parametrize(("written", "stated"), [("utf-8", ""), ("cp1252", "UTF-8")])
def test_a_shapefile_with_a_missing_or_wrong_code_page(tmp_path, written, stated):
    POINTS.to_file(tmp_path / "s.shp", encoding=written)
    (tmp_path / "s.cpg").write_text(stated)
    assert read_shapes(Source.from_path(tmp_path / "s.shp"))["name"][0] == "Süd"


def test_virginia_beach_roads(shared_data):
    roads = read_shapes(Source.from_path(shared_data / "virginia-beach" / "roads.zip"))
    assert len(roads) == roads["MTFCC"].count() == 14_083
