import socket
from types import SimpleNamespace
from unittest.mock import MagicMock
from urllib.parse import urlsplit

import psutil
import pytest
from streamlit import config, net_util
from streamlit.web import bootstrap
from streamlit.web.server.server_util import is_url_from_allowed_origins

from emsplan.cli import main
from emsplan.errors import EmsplanError
from emsplan.ui.server.launch import launch
from tests.ui.visiting import AUTH

USUAL = {"host": "127.0.0.1", "behind_proxy": False, "browser": False}
USUAL |= dict.fromkeys(("port", "study", "studies"))


@pytest.fixture(autouse=True)
def _restore_streamlit(monkeypatch):
    """A launch changes these for the whole process."""
    for name in ("_main_script_path", "_config_options"):
        monkeypatch.setattr(config, name, getattr(config, name))
    monkeypatch.setattr(net_util, "get_external_ip", lambda: None)
    monkeypatch.setattr(net_util, "get_internal_ip", net_util.get_internal_ip)


@pytest.fixture
def started(monkeypatch):
    """The flags that Streamlit would start with. Nothing is bound and nothing starts."""
    flags = []
    monkeypatch.setattr("emsplan.ui.server.launch._check_free", lambda *_: None)
    monkeypatch.setattr("emsplan.ui.server.launch.return_freed_memory", lambda: None)
    monkeypatch.setattr("emsplan.ui.server.launch.shared_pool", lambda: None)
    monkeypatch.setattr("emsplan.ui.server.launch.cli.main", lambda given, **_: flags.extend(given))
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


@pytest.mark.usefixtures("started")
def test_the_allocator_is_set_before_the_pool_starts_its_threads(monkeypatch):
    steps = MagicMock()
    for name in ("return_freed_memory", "shared_pool"):
        monkeypatch.setattr(f"emsplan.ui.server.launch.{name}", getattr(steps, name))
    launch(**USUAL)
    assert [name for name, *_ in steps.mock_calls] == ["return_freed_memory", "shared_pool"]


@pytest.mark.usefixtures("started")
def test_no_outside_service_is_asked_for_the_address(monkeypatch, capsys):
    asked, usual = [], config.get_option
    monkeypatch.setattr(net_util, "get_external_ip", lambda: asked.append("address"))
    monkeypatch.setattr(net_util, "_internal_ip", None)
    monkeypatch.setattr(socket, "socket", sockets := MagicMock())
    interfaces = {
        address: [SimpleNamespace(family=socket.AF_INET, address=address)]
        for address in ("127.0.0.1", "169.254.0.7", "192.0.2.7")
    }
    monkeypatch.setattr(psutil, "net_if_addrs", lambda: interfaces)
    launch(**USUAL | {"host": "0.0.0.0", "behind_proxy": True})
    options = {"server.address": "0.0.0.0", "server.headless": True}
    monkeypatch.setattr(config, "get_option", lambda name: options.get(name) or usual(name))
    bootstrap._print_url(False)
    sockets.assert_not_called()
    assert "Network URL: http://192.0.2.7" in capsys.readouterr().out
    assert not is_url_from_allowed_origins("https://elsewhere.example.org")
    assert asked == []
    sockets.assert_not_called()


@pytest.mark.parametrize("place", ["working folder", "beside the app", "named", "named, missing"])
def test_unusable_secrets_stop_the_start(place, started, secrets_file, tmp_path, monkeypatch):
    if place == "beside the app":
        monkeypatch.setattr("emsplan.ui.server.launch.APP", tmp_path)
        monkeypatch.chdir(tmp_path / "studies")
    elif "named" in place:
        secrets_file = tmp_path / "secrets.toml"
        monkeypatch.setenv("STREAMLIT_SECRETS_FILES", secrets_file.name)
    if "missing" not in place:
        secrets_file.write_text(AUTH[:-2])
    with pytest.raises(EmsplanError, match=r"secrets\.toml"):
        launch(**USUAL)
    assert started == []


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
