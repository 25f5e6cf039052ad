import subprocess
import sys

import numpy as np
import pytest

from benchmarks.routing import errors, routed_trips
from emsplan import EmsplanError, road_seconds
from tests.travel.maps import at, geojson

STREET = {"kmh": 45}  # 10 m/s
LINE = ([(0, 0), (2000, 0)], STREET)


def test_points_snap_to_the_nearest_point_of_a_road(drive):
    seconds = drive(geojson([LINE]), (300, 40), (1000, -70), (2500, 0))
    along = np.array([30, 100, 200])
    assert seconds == pytest.approx(abs(along[:, None] - along), abs=0.01)


def test_going_back_on_a_one_way_ring_goes_round(drive):
    ring = [(0, 0), (1000, 0), (1000, 1000), (0, 1000), (0, 0)]
    seconds = drive(geojson([(ring, STREET | {"oneway": "yes"})]), (200, 0), (700, 0))
    assert seconds == pytest.approx(np.array([[0, 50], [350, 0]]), abs=0.01)


@pytest.mark.parametrize(
    "stray",
    [([(900, 200), (1100, 200)], STREET), ([(2000, 0), (1000, 200)], STREET | {"oneway": "yes"})],
    ids=["island", "no way out"],
)
def test_points_avoid_roads_outside_the_main_network(drive, stray):
    seconds = drive(geojson([LINE, stray]), (0, 0), (1000, 200))
    assert seconds == pytest.approx(np.array([[0, 100], [100, 0]]), abs=0.01)


def test_two_large_networks_work_but_do_not_join(drive):
    shores = [([(-30_000, y), (30_000 + y, y)], STREET) for y in (0, 3000)]
    seconds = drive(geojson(shores), (0, 0), (0, 3000), (500, 3000))
    assert np.isinf(seconds[0, 1:]).all()
    assert seconds[1, 2] == pytest.approx(50, abs=0.1)


def test_a_point_far_from_any_road_is_unreachable(drive):
    seconds = drive(geojson([LINE]), (0, 0), (0, 9000))
    assert np.isinf(seconds).tolist() == [[False, True], [True, True]]


def test_roads_of_another_place_are_refused(drive):
    with pytest.raises(EmsplanError, match="covers the area"):
        drive(geojson([LINE]), (500_000, 0), (501_000, 0))


@pytest.mark.parametrize("points", [[9.9, 53], [[np.nan, 53]], [[5e5, 6e6]], "here", [[1, 2, 3]]])
def test_bad_points_are_refused(points):
    with pytest.raises(EmsplanError, match="origins must have"):
        road_seconds("roads.geojson", points, at((0, 0)))


@pytest.mark.parametrize("place", ["krems", "andorra"])
def test_agrees_with_osrm(shared_data, place):
    error = errors(*routed_trips(shared_data / "osm", place))
    assert np.median(error) <= 0.05
    assert np.mean(error <= 0.2) >= 0.9


def test_importing_emsplan_loads_no_gis_library():
    code = "import sys, emsplan; print({'geopandas', 'osmium'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
