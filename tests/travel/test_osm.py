import bz2
import gzip

import numpy as np
import pytest

from emsplan import EmsplanError
from emsplan.readers import Source
from emsplan.travel.routing import read_roads
from tests.readers.samples import texts
from tests.travel.maps import osm_xml

STREET = {"highway": "residential", "maxspeed": "45"}  # 10 m/s
A, B = (0, 0), (1000, 0)
ENDS = (-100, 0), (1100, 0)
# The way round takes 300 s and two right-angled turns; the bends between junctions are free.
ROUND = 20 + 300 + 7.5
CLOSED = 20 + 300  # without the direct way there are no junctions


def bypassed(tags, middle=None):
    ways = [
        ([A, (500, 0), B], tags),
        ([A, (0, 1000), (1000, 1000), B], STREET),
        ([(-200, 0), A], STREET),
        ([B, (1200, 0)], STREET),
    ]
    return osm_xml(ways, {(500, 0): middle or {}})


@pytest.mark.parametrize(
    ("tags", "there", "back"),
    [
        ({}, 120, 120),
        ({"oneway": "yes"}, 120, ROUND),
        ({"oneway": "-1"}, ROUND, 120),
        ({"oneway": "yes", "oneway:emergency": "no"}, 120, 120),
        ({"junction": "roundabout"}, 120, ROUND),
        ({"highway": "motorway"}, 120, ROUND),
        ({"access": "no"}, CLOSED, CLOSED),
        ({"access": "no", "emergency": "yes"}, 120, 120),
        ({"access": "no", "motor_vehicle": "yes"}, 120, 120),
        ({"access": "private"}, 120, 120),
        ({"access": "no", "emergency": "destination"}, 120, 120),
        ({"motor_vehicle": "no", "emergency": "private"}, 120, 120),
        ({"emergency": "no"}, CLOSED, CLOSED),
        ({"emergency": "no", "psv": "yes", "service": "emergency_access"}, CLOSED, CLOSED),
        ({"motor_vehicle": "no", "psv": "yes"}, 120, 120),
        ({"access": "no", "bus": "designated"}, 120, 120),
        ({"access": "no", "bus": "no"}, CLOSED, CLOSED),
        ({"psv": "no"}, 120, 120),
        ({"motor_vehicle": "agricultural;forestry"}, CLOSED, CLOSED),
        ({"motor_vehicle:backward": "no"}, 120, ROUND),
        ({"motor_vehicle:backward": "no", "bus:backward": "yes"}, 120, 120),
        ({"oneway": "yes", "oneway:psv": "no"}, 120, 120),
        ({"oneway": "yes", "busway:left": "opposite_lane"}, 120, 120),
        ({"oneway": "yes", "oneway:bus": "no", "oneway:emergency": "yes"}, 120, ROUND),
        ({"oneway": "yes", "psv": "opposite_lane"}, 120, 120),
        ({"oneway": "yes", "lanes:psv:backward": "1"}, 120, 120),
        ({"oneway": "yes", "lanes:psv:backward": "0"}, 120, ROUND),
        ({"oneway": "yes", "bus:backward": "yes"}, 120, 120),
        ({"oneway": "yes", "bus:backward": "no"}, 120, ROUND),
        ({"oneway": "yes", "bus": "yes"}, 120, ROUND),
        ({"oneway": "-1", "bus:backward": "yes"}, ROUND, 120),
        ({"oneway": "-1", "lanes:bus:forward": "1"}, 120, 120),
        ({"oneway:bus": "yes"}, 120, 120),
        ({"highway": "busway"}, 120, 120),
        ({"highway": "busway", "access": "no"}, 120, 120),
        ({"highway": "bus_guideway", "bus": "designated"}, CLOSED, CLOSED),
        ({"highway": "pedestrian", "psv": "yes"}, 120, 120),
        ({"highway": "footway", "public_transport": "platform", "bus": "yes"}, CLOSED, CLOSED),
        ({"highway": "road"}, 120, 120),
        ({"highway": "footway"}, CLOSED, CLOSED),
        ({"highway": "track"}, CLOSED, CLOSED),
        ({"construction": "residential"}, CLOSED, CLOSED),
        ({"construction": "minor"}, 120, 120),
        ({"maxspeed": "30 mph"}, 113.2, 113.2),
        ({"maxspeed": "DE:urban"}, 110, 110),
        ({"maxspeed": "DE:zone30"}, 170, 170),
        ({"maxspeed": "GB:zone20"}, 159.8, 159.8),
        ({"maxspeed": "", "zone:maxspeed": "GB:20"}, 159.8, 159.8),
        ({"maxspeed": "", "maxspeed:type": "GB:nsl_restricted"}, 113.2, 113.2),
        ({"maxspeed": "GB-WLS:nsl_restricted"}, 159.8, 159.8),
        ({"maxspeed": "UK:motorway"}, 59.9, 59.9),
        ({"maxspeed": "signals"}, 164, 164),
        ({"maxspeed:backward": "90"}, 120, 70),
        ({"surface": "sand"}, 200, 200),
    ],
)
def test_tags_of_a_way(drive, tags, there, back):
    seconds = drive(bypassed(STREET | tags), *ENDS)
    assert seconds == pytest.approx(np.array([[0, there], [back, 0]]), abs=0.1)


@pytest.mark.parametrize(
    ("tags", "expected"),
    [
        ({"highway": "traffic_signals"}, 122),
        ({"barrier": "gate"}, 180),
        ({"barrier": "bollard"}, ROUND),
        ({"barrier": "bollard", "emergency": "yes"}, 120),
        ({"barrier": "toll_booth"}, 120),
        ({"barrier": "bollard", "emergency": "private"}, 180),
        ({"barrier": "gate", "emergency": "no"}, ROUND),
        ({"barrier": "bollard", "motor_vehicle": "no", "psv": "yes"}, 120),
        ({"barrier": "bus_trap"}, 120),
        ({"barrier": "block", "access": "yes"}, ROUND),
        ({"barrier": "block", "emergency": "yes"}, ROUND),
        ({"barrier": "block;bollard", "access": "yes"}, ROUND),
        ({"barrier": "gate; kerb"}, 180),
        ({"barrier": "stile", "access": "private"}, ROUND),
        ({"barrier": "kissing_gate", "access": "permissive"}, ROUND),
        ({"barrier": "bollard", "bollard": "fixed", "access": "destination"}, ROUND),
        ({"barrier": "cycle_barrier", "access": "yes"}, ROUND),
    ],
)
def test_tags_of_a_node(drive, tags, expected):
    assert drive(bypassed(STREET, tags), *ENDS)[0, 1] == pytest.approx(expected, abs=0.1)


def with_relation(data, members, tags):
    inside = [f'<member type="{kind}" ref="{ref}" role="{role}"/>' for kind, ref, role in members]
    inside += [f'<tag k="{key}" v="{value}"/>' for key, value in tags.items()]
    return data.replace(b"</osm>", f'<relation id="1">{"".join(inside)}</relation></osm>'.encode())


@pytest.mark.parametrize(
    ("tags", "goal", "expected"),
    [
        ({"restriction": "no_straight_on"}, 1, ROUND),
        ({"restriction": "only_left_turn"}, 2, ROUND),
        ({"restriction": "only_straight_on"}, 1, 120),
        ({"restriction": "no_straight_on", "except": "bicycle; emergency"}, 1, 120),
        ({"restriction": "no_straight_on", "except": "psv"}, 1, 120),
        ({"restriction": "no_straight_on", "except": "bicycle"}, 1, ROUND),
        ({"restriction": "no_straight_on", "type": "restriction:hgv"}, 1, 120),
        ({"restriction:motor_vehicle": "no_straight_on"}, 1, ROUND),
        ({"restriction:vehicle": "only_left_turn"}, 2, ROUND),
        ({"restriction:emergency": "no_straight_on", "except": "bus"}, 1, ROUND),
        ({"restriction:bus": "no_straight_on"}, 1, 120),
    ],
)
def test_turn_restrictions(drive, tags, goal, expected):
    members = [("way", 3, "from"), ("node", 1, "via"), ("way", goal, "to")]
    seconds = drive(with_relation(bypassed(STREET), members, tags), *ENDS)
    assert [seconds[0, 1], seconds[1, 0]] == pytest.approx([expected, 120], abs=0.1)


FERRY = {"route": "ferry", "motor_vehicle": "yes"}


@pytest.mark.parametrize(
    ("duration", "expected"),
    [
        ("4", 240),
        ("00:04", 240),
        ("1:30", 5400),
        ("0:04:30", 270),
        ("PT1H4M30S", 3870),
        ("4 min", 240),
        *((unread, 720) for unread in ("", "00:00", "P4M", "varies")),
    ],
)
def test_a_ferry_takes_its_duration(drive, duration, expected):
    data = osm_xml([([A, (300, 0), B], FERRY | {"duration": duration})])
    assert drive(data, A, B)[0, 1] == pytest.approx(expected, abs=0.1)


@pytest.mark.parametrize(("ways", "expected"), [((1, 2), 240), ((1, 2, 99), 720)])
def test_a_whole_ferry_route_shares_its_duration_among_its_ways(drive, ways, expected):
    data = osm_xml([([A, (300, 0)], FERRY), ([(300, 0), B], FERRY)])
    data = with_relation(data, [("way", way, "") for way in ways], FERRY | {"duration": "00:04"})
    assert drive(data, A, B)[0, 1] == pytest.approx(expected, abs=0.1)


def ways_first(data):
    lines = data.splitlines()
    return b"\n".join([*lines[:2], *lines[-2:1:-1], lines[-1]])


@pytest.mark.parametrize("saved", [gzip.compress, bz2.compress, ways_first])
def test_other_forms_of_a_file(drive, saved):
    assert drive(saved(bypassed(STREET)), *ENDS)[0, 1] == pytest.approx(120, abs=0.1)


def test_an_editors_negative_ids(drive):
    data = osm_xml([([A, (300, 0), B], STREET)], first_id=-2)
    assert drive(data, A, B)[0, 1] == pytest.approx(100, abs=0.1)


def test_a_way_cut_at_the_edge_keeps_its_rest(drive):
    data = osm_xml([([A, B], STREET)]).replace(b'<nd ref="2"/>', b'<nd ref="2"/><nd ref="9"/>')
    assert drive(data, A, B)[0, 1] == pytest.approx(100, abs=0.1)


def test_roads_closed_for_works_are_named():
    data = bypassed(STREET | {"construction": "yes", "name": "Mill Lane"})
    assert "Mill Lane" in texts(read_roads(Source("town.osm", data)).assumed)[0]


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (bypassed(STREET)[:400], "cut short"),
        (bz2.compress(bypassed(STREET))[:100], "cut short"),
        (b"\x00\x00\x00\x0d\x0a\x09OSMHeader\x18\x7f", "cut short"),
        (b"<html>Not found</html>", "not an OpenStreetMap"),
        (osm_xml([([A, B], {"highway": "footway"})]), "no roads"),
        (osm_xml([]), "no roads"),
    ],
    ids=range(6),
)
def test_refusals(drive, data, words):
    with pytest.raises(EmsplanError, match=words):
        drive(data, A, B, name="town.osm")
