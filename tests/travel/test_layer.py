import numpy as np
import pytest

from emsplan import EmsplanError
from emsplan.readers import Source
from emsplan.travel.layer import read_layer
from tests.readers.samples import texts
from tests.travel.maps import geojson

LINE = [(0, 0), (1000, 0)]


def read(attributes):
    return read_layer(Source("roads.geojson", geojson([(LINE, attributes)])))


@pytest.mark.parametrize(
    ("attributes", "along", "against"),
    [
        ({}, 35, 35),
        ({"MTFCC": "S1200"}, 65, 65),
        ({"MTFCC": "S1710"}, 0, 0),
        ({"type": "x", "fclass": "secondary", "maxspeed": 0, "oneway": "B"}, 55, 55),
        ({"fclass": "footway", "maxspeed": 30}, 0, 0),
        ({"highway": "primary", "maxspeed": "50", "oneway": "yes"}, 40, 0),
        ({"SPEED_MPH": 25, "ONE_WAY": "TF"}, 0, 32.19),
        ({"Speed limit": "25 mph", "oneway": True}, 32.19, 0),
        ({"speed": 50, "oneway": None}, 40, 40),
    ],
)
def test_columns(attributes, along, against):
    assert read(attributes).kmh[0] == pytest.approx([along, against], abs=0.01)


def test_f_is_forward_in_a_layer_of_osm_classes():
    assert read({"fclass": "motorway", "oneway": "F"}).kmh[0].tolist() == [90, 0]


def test_defaults_are_stated():
    speeds, directions = texts(read({}).assumed)
    assert "35 km/h" in speeds
    assert "marks no one-way" in directions
    assert "unknown code in oneway" in texts(read({"oneway": "?"}).assumed)[1]


def test_bare_speeds_are_miles_in_the_united_states():
    data = geojson([(LINE, {"SPEED": 25})]).replace(b"[9.", b"[-99.").replace(b" 53.", b" 40.")
    roads = read_layer(Source("roads.geojson", data.replace(b" 52.", b" 39.")))
    assert roads.kmh[0, 0] == pytest.approx(32.19, abs=0.01)
    assert "read as mph" in texts(roads.assumed)[0]


def test_lines_meet_at_a_shared_inner_vertex(drive):
    across, up = [(-500, 0), (0, 0), (500, 0)], [(0, -500), (0, 0), (0, 500)]
    data = geojson([(across, {"kmh": 45}), (up, {"kmh": 45})])
    assert drive(data, (-400, 0), (0, 300))[0, 1] == pytest.approx(70 + 3.75, abs=0.1)


def test_a_tiger_motorway_is_left_by_its_ramps_only(drive):
    lines = [
        ([(-1000, 0), (0, 0), (1000, 0)], "S1100"),
        ([(0, -1000), (0, 0), (0, 1000)], "S1400"),
        ([(1000, 0), (0, 1000)], "S1630"),
    ]
    data = geojson([(line, {"MTFCC": kind, "kmh": 45}) for line, kind in lines])
    expected = (1500 + 1000 * np.sqrt(2) + 900) / 10
    assert drive(data, (-500, 0), (0, 100))[0, 1] == pytest.approx(expected, abs=0.1)


def test_a_layer_without_lines_is_refused():
    with pytest.raises(EmsplanError, match="no lines"):
        read_layer(Source("x.geojson", b'{"type": "Point", "coordinates": [9.9, 53]}'))
