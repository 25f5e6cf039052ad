import socket
from urllib.parse import urlsplit

import psutil
import pytest

from emsplan.cli import main
from emsplan.errors import EmsplanError
from emsplan.ui.launch import launch

USUAL = {"host": "127.0.0.1", "behind_proxy": False, "browser": False}
USUAL |= dict.fromkeys(("port", "study", "studies"))


@pytest.fixture
def started(monkeypatch):
    """The flags that Streamlit would start with. Nothing is bound and nothing starts."""
    flags = []
    monkeypatch.setattr("emsplan.ui.launch._check_free", lambda *_: None)
    monkeypatch.setattr("emsplan.ui.launch.shared_pool", lambda: None)
    monkeypatch.setattr("emsplan.ui.launch.cli.main", lambda given, **_: flags.extend(given))
    return flags


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "", "192.0.2.7", "127.0.0.1.example.org"])
def test_another_address_is_refused_without_a_guard(host, started, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["--host", host])
    assert "EMSPLAN_PASSWORD" in capsys.readouterr().err
    assert started == []


@pytest.mark.parametrize(("password", "behind_proxy"), [("open sesame", False), ("", True)])
def test_a_guard_allows_another_address(password, behind_proxy, started, monkeypatch):
    monkeypatch.setenv("EMSPLAN_PASSWORD", password)
    launch(**USUAL | {"host": "0.0.0.0", "behind_proxy": behind_proxy})
    assert "--server.address=0.0.0.0" in started
    assert not any("allowedHosts" in flag or "sesame" in flag for flag in started)


def test_without_a_guard_only_this_computers_names_are_served(started):
    launch(**USUAL)
    assert "--server.allowedHosts=localhost" in started


def test_a_busy_port_is_refused_with_a_way_out():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with pytest.raises(EmsplanError, match=f"Port {port} is in use.*--port"):
            launch(**USUAL | {"port": port})


def test_a_missing_study_is_refused_before_the_server_starts(tmp_path):
    with pytest.raises(EmsplanError, match="no study file"):
        launch(**USUAL | {"study": tmp_path / "none.emsplan"})


def test_the_server_listens_on_loopback_alone(server):
    listening = {
        connection.laddr.ip
        for child in psutil.Process().children()
        for connection in child.net_connections()
        if connection.status == psutil.CONN_LISTEN
        and connection.laddr.port == urlsplit(server).port
    }
    assert listening == {"127.0.0.1"}
