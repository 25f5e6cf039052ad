import json
import sqlite3
from contextlib import closing

import geopandas as gpd
import pandas as pd
import pytest
import shapely

from emsplan.errors import EmsplanError, Question
from emsplan.ingest import Source, read_shapes, read_sites
from tests.ingest.samples import zipped
from tests.ingest.test_sites import SITES

POINTS = gpd.GeoDataFrame(
    SITES.drop(columns=["lon", "lat"]), geometry=gpd.points_from_xy(SITES.lon, SITES.lat), crs=4326
)


def saved(folder, name):
    POINTS.to_crs(25832).to_file(folder / name)
    return Source.from_path(folder / name)


@pytest.mark.parametrize("name", ["s.geojson", "s.gpkg", "s.shp"])
def test_projected_layers_come_back_in_degrees(tmp_path, name):
    source = saved(tmp_path, name)
    assert read_shapes(source).geom_equals_exact(POINTS, 1e-7).all()
    pd.testing.assert_frame_equal(read_sites(zipped(source)), SITES)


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
        json.dumps({"type": "Topology"}).encode(),
        json.dumps({"type": "FeatureCollection", "features": []}).encode(),
        b"SQLite format 3\x00 cut short",
    ],
)
def test_damaged_layers_are_refused(data):
    with pytest.raises(EmsplanError, match=r"damaged|no shapes"):
        read_shapes(Source("b.geojson", data))


def test_virginia_beach_roads(shared_data):
    roads = read_shapes(Source.from_path(shared_data / "virginia-beach" / "roads.zip"))
    assert len(roads) == roads["MTFCC"].count() == 14_083
