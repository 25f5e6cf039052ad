import io
import zipfile
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pytest
import shapely

from emsplan import EmsplanError, road_seconds
from emsplan.readers import Source
from emsplan.travel.line_classes import classify
from emsplan.travel.routing import read_roads
from tests.readers.samples import texts
from tests.travel.maps import at, geojson

MISREAD = Path(__file__).parents[1] / "fixtures" / "misread" / "railway-as-road"
A, B = (0, 0), (1000, 0)
DIRECT, ROUND = [A, B], [A, (0, 1000), (1000, 1000), B]
ROUND_SECONDS = 3000 * 3.6 / 35


def archive(**layers):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as files:
        for name, lines in layers.items():
            files.writestr(f"{name}.geojson", geojson(lines))
    return packed.getvalue()


def notes(data):
    return " ".join(texts(read_roads(Source("map", data)).notes))


def test_the_railway_in_a_geofabrik_archive_is_not_driven():
    trip = [[7.20, 51.50]], [[7.21, 51.50]]
    alone = road_seconds(MISREAD / "roads-only.zip", *trip)
    assert road_seconds(MISREAD / "map.zip", *trip) == alone
    assert "gis_osm_railways_free_1" in notes((MISREAD / "map.zip").read_bytes())


@pytest.mark.parametrize(
    ("road", "road_columns", "other", "other_columns"),
    [
        ("roads", {}, "waterways", {}),
        ("RoadLink", {}, "layer2", {}),
        ("Straßen", {}, "Strassenbahn", {}),
        ("Autobahnen", {}, "Bundeswasserstraßen", {}),
        ("fall_river_roads", {}, "railroads", {"maxspeed": 120}),
        ("streets", {}, "power_lines", {"type": "primary"}),
        ("streets", {}, "netz", {"maxspeed": 120}),
        ("roads", {}, "cycle_roads", {}),
        ("roads", {}, "BikeRoads", {}),
        ("town", {}, "bus_routes", {}),
        ("a", {"MTFCC": "S1400"}, "b", {"MTFCC": "R1011"}),
        ("a", {"oneway": "no"}, "b", {"fclass": "stream"}),
    ],
)
def test_other_layers_are_left_out_and_named(drive, road, road_columns, other, other_columns):
    data = archive(**{other: [(DIRECT, other_columns)], road: [(ROUND, road_columns)]})
    assert drive(data, A, B)[0, 1] == pytest.approx(ROUND_SECONDS, abs=0.1)
    assert other in notes(data).partition("Left out")[2]


def test_a_geopackage_gives_its_road_layer(drive, tmp_path):
    shapes = {
        "rivers": shapely.LineString(at(*DIRECT)),
        "streets": shapely.LineString(at(*ROUND)),
        "stations": shapely.Point(at(A)),
    }
    for name, shape in shapes.items():
        gpd.GeoDataFrame(geometry=[shape], crs=4326).to_file(tmp_path / "map.gpkg", layer=name)
    data = (tmp_path / "map.gpkg").read_bytes()
    assert drive(data, A, B)[0, 1] == pytest.approx(ROUND_SECONDS, abs=0.1)
    assert "rivers" in notes(data)
    assert "stations" in notes(data)


@pytest.mark.parametrize(
    "layers",
    [
        {"roads_west": {"kmh": 45}, "roads_east": {"SPEED": 45}},
        {"west": {"fclass": "primary", "kmh": 45}, "east": {"highway": "trunk", "maxspeed": 45}},
        {"west": {"kmh": 45}, "east": {"kmh": 45}},
    ],
)
def test_roads_in_several_files_are_joined_each_by_its_own_columns(drive, layers):
    lines = [A, (500, 0)], [(500, 0), B]
    data = archive(
        **{name: [(line, layers[name])] for name, line in zip(layers, lines, strict=True)}
    )
    assert drive(data, A, B)[0, 1] == pytest.approx(100, abs=0.1)


@pytest.mark.parametrize(
    ("layers", "words"),
    [
        ({"one": {}, "two": {}}, "which of the layers one and two"),
        ({"one": {"speed": 50}, "two": {"speed": 120, "gauge": 1435}}, "which of the layers"),
        ({"railways": {}, "b": {"fclass": "river"}}, "no layer of roads"),
        ({"gis_osm_railways_free_1": {}}, "no layer of roads"),
    ],
)
def test_refusals(layers, words):
    with pytest.raises(EmsplanError, match=words):
        notes(archive(**{name: [(DIRECT, columns)] for name, columns in layers.items()}))


def test_a_single_layer_may_be_named_after_a_town(drive):
    seconds = drive(geojson([(ROUND, {})]), A, B, name="Fall_River.geojson")
    assert seconds[0, 1] == pytest.approx(ROUND_SECONDS, abs=0.1)


@pytest.mark.parametrize(
    ("road", "other", "named"),
    [
        ({"fclass": "unknown"}, {"fclass": "narrow_gauge"}, "narrow_gauge"),
        ({"type": "Road"}, {"type": "Railway line"}, "railway line"),
        ({"class": "Local"}, {"class": "Stream/River"}, "stream/river"),
        ({"Objekt": "Gemeindestraße"}, {"Objekt": "Fußweg"}, "fußweg"),
        ({"subtype": "road", "class": "x"}, {"subtype": "road", "class": "footway"}, "footway"),
        ({"highway": "road", "railway": "tram"}, {"railway": "rail"}, "rail"),
        ({"highway": "road"}, {"other_tags": "power=line"}, "no highway"),
    ],
)
def test_other_lines_in_a_road_layer_are_left_out_and_named(drive, road, other, named):
    data = geojson([(ROUND, road), (DIRECT, other)])
    assert drive(data, A, B)[0, 1] == pytest.approx(ROUND_SECONDS, abs=0.1)
    assert named in notes(data)


@pytest.mark.parametrize(
    "columns",
    [
        [{"NAME": "Canal", "TYPE": "Trail"}, {"NAME": "High Road", "TYPE": "Ave"}],
        [{"CITY": "Fall River"}, {"CITY": "Fall River"}],
        [{"HIGHWAY": "State Road 7"}, {"HIGHWAY": None}],
    ],
)
def test_names_are_not_classes(columns):
    lines = geojson(list(zip([ROUND, DIRECT], columns, strict=True)))
    assert read_roads(Source("map", lines)).kmh.all()


def test_binary_cells_are_no_classes():
    assert not classify(pd.DataFrame({"photo": [b"\xff\xd8", None]})).is_other.any()


def test_classes_that_are_not_known_are_named():
    data = geojson([(ROUND, {"class": "primary"}), (DIRECT, {"class": "K7"})])
    assert "k7" in texts(read_roads(Source("map", data)).assumed)[-1]
