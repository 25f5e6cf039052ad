import shutil
import socket
import subprocess
import time
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from emsplan import EmsplanError
from emsplan.travel.osrm import ask_osrm
from tests.travel.maps import at, osm_xml
from tests.travel.servers import mock_seconds, serving, table, table_without

POINTS = np.random.default_rng(0).uniform([9.8, 52.9], [10, 53.1], (130, 2)).round(6)
ask = partial(ask_osrm, origins=POINTS[:3], destinations=POINTS[:4], pauses_seconds=(0, 0))


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


@pytest.mark.parametrize(("most", "requests"), [(100**2, 4), (30**2, 35)])
def test_tables_are_split_to_the_servers_limit(most, requests):
    with serving(partial(table, most=most, gap_m=7)) as (address, asked):
        found = ask_osrm(address, POINTS[:110], POINTS)
    np.testing.assert_allclose(found.seconds, mock_seconds(POINTS[:110], POINTS))
    assert {*found.origin_gap_m, *found.destination_gap_m} == {7}
    assert len(asked) <= requests


def test_null_is_unreachable():
    with serving(lambda _: (200, {"code": "Ok", "durations": [[0, None, 2, 3]] * 3})) as (url, _):
        assert ask(url).seconds[0].tolist() == [0, np.inf, 2, 3]


def test_points_with_no_segment_are_unreachable_and_the_rest_is_kept():
    origins, destinations = POINTS[:6], POINTS[6:]
    off_road = np.vstack([origins[0], destinations[[40, 123]]])
    with serving(partial(table_without, off_road=off_road)) as (address, asked):
        found = ask_osrm(address, origins, destinations)
    expected = mock_seconds(origins, destinations)
    expected[0] = expected[:, [40, 123]] = np.inf
    np.testing.assert_allclose(found.seconds, expected)
    assert len(asked) < 45


def test_a_passing_failure_is_retried():
    with serving(lambda path: table(path) if len(asked) > 2 else (503, "")) as (address, asked):
        np.testing.assert_allclose(ask(address).seconds, mock_seconds(POINTS[:3], POINTS[:4]))


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        ((503, ""), "HTTP 503"),
        ((302, ""), "redirects"),
        ((404, "nothing here"), "not an OSRM table"),
        ((200, {"code": "Ok", "durations": [[1]]}), "not an OSRM table"),
        ((400, {"code": "NoSegment", "message": "No road"}), "NoSegment: No road"),
        ((400, {"code": "TooBig"}), "TooBig"),
    ],
)
def test_refusals(answer, words):
    with serving(lambda _: answer) as (address, asked), pytest.raises(EmsplanError, match=words):
        ask(address)
    assert all(path.startswith("/table/v1/driving/") for path in asked)


def test_a_silent_server_times_out():
    with (
        socket.create_server(("127.0.0.1", 0)) as silent,
        pytest.raises(EmsplanError, match="did not answer within"),
    ):
        ask(f"127.0.0.1:{silent.getsockname()[1]}", timeout_seconds=0.05)


def test_a_stopped_server_is_named():
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(EmsplanError, match="osrm-routed is running"):
            ask(f"127.0.0.1:{deaf.getsockname()[1]}", timeout_seconds=0.2)


@pytest.mark.parametrize("form", ["ftp://{}", "http://me:word@{}", "http://{}/?a=1", "http://{}x"])
def test_odd_addresses_are_refused_unasked(form):
    with serving() as (address, asked), pytest.raises(EmsplanError, match="must look like"):
        ask(form.format(address.removeprefix("http://")))
    assert not asked


def test_a_path_is_kept_and_proxies_are_not_used(monkeypatch):
    with serving() as (proxy, by_proxy), serving() as (address, asked):
        monkeypatch.setenv("http_proxy", proxy)
        monkeypatch.setenv("no_proxy", "")
        ask(f"{address}/osrm/")
    assert asked[0].startswith("/osrm/table/v1/driving/")
    assert not by_proxy


@pytest.fixture
def real_server(tmp_path):
    """osrm-routed on its defaults, over one street driven at 10 m/s."""
    if not (program := shutil.which("osrm-routed")):
        pytest.skip("osrm-routed is not on PATH")
    profile = next((Path(program).resolve().parents[1] / "share").rglob("car.lua"), None)
    if not profile:
        pytest.skip("no car.lua beside osrm-routed")
    street = {"highway": "residential", "maxspeed": "45"}
    ways = [([(x, 0), (x + 1000, 0)], street) for x in range(0, 4000, 1000)]
    (tmp_path / "town.osm").write_bytes(osm_xml(ways))
    for step in (["osrm-extract", "-p", profile, "town.osm"], ["osrm-contract", "town.osrm"]):
        subprocess.run(step, cwd=tmp_path, check=True, capture_output=True)
    port = free_port()
    command = [program, "--ip", "127.0.0.1", "--port", str(port), "town.osrm"]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.DEVNULL) as server:
        time.sleep(0.3)
        yield f"http://127.0.0.1:{port}"
        server.terminate()


def test_against_a_real_server(real_server):
    east = np.linspace(100, 3900, 120)
    points = at(*[(x, 50) for x in east])
    found = ask_osrm(real_server, points, points)
    np.testing.assert_allclose(found.seconds, abs(east[:, None] - east) / 10, rtol=0.01, atol=1)
    np.testing.assert_allclose(found.origin_gap_m, 50, atol=1)
