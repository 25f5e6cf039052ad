import pytest

from emsplan.readers import Source
from emsplan.travel.road_names import nearest_road_names
from emsplan.travel.routing import read_roads
from tests.travel.maps import FRAME, at, geojson, osm_xml


def across(north, length=1000):
    return [(-length / 2, north), (length / 2, north)]


def names(file, data, *norths):
    roads = read_roads(Source(file, data))
    return nearest_road_names(roads, FRAME, at(*((0, north) for north in norths)))


def test_a_main_road_is_preferred_within_500_m_and_nothing_is_named_beyond_1_km():
    ways = [
        (across(0), {"highway": "secondary", "ref": "B 3;B 33"}),
        (across(400), {"highway": "residential", "name": "Mill Lane", "ref": "K 1"}),
        (across(450), {"highway": "motorway", "ref": "A 7"}),
        (across(550), {"highway": "primary"}),
    ]
    found = names("roads.osm", osm_xml(ways), 450, 550, 1350, 1450)
    assert found == ("B 3", "Mill Lane", "Mill Lane", "")


@pytest.mark.parametrize("heading", ["FULLNAME", "ST_NAME", "name1", "Strassenname"])
def test_in_a_layer_of_one_class_a_long_road_is_a_main_road(heading):
    lines = [
        (across(0, 4000), {"MTFCC": "S1400", heading: "Holland Rd", "ref": "VA 410"}),
        (across(300), {"MTFCC": "S1400", heading: "Elm Ct"}),
        (across(3000), {"MTFCC": "S1400", heading: None, "ref": "VA 165"}),
    ]
    found = names("roads.geojson", geojson(lines), 290, 600, 3000)
    assert found == ("Holland Rd", "Elm Ct", "VA 165")


@pytest.mark.parametrize("cells", [{"OWNER_NAME": "City"}, {"name": 17}, {"name": "17"}])
def test_roads_without_names_name_nothing(cells):
    assert names("roads.geojson", geojson([(across(0), {"MTFCC": "S1400", **cells})]), 0) == ()


def test_a_lane_serves_where_there_is_no_main_road():
    ways = [(across(0), {"highway": "residential", "name": "Mill Lane"})]
    assert names("roads.osm", osm_xml(ways), 10) == ("Mill Lane",)
    assert names("roads.osm", osm_xml(ways), 9000) == ("",)
