import socket
from urllib.parse import urlsplit

import psutil
import pytest

from emsplan.errors import EmsplanError
from emsplan.ui.launch import launch


def test_a_busy_port_is_refused_with_a_way_out():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with pytest.raises(EmsplanError, match=f"Port {port} is in use.*--port"):
            launch(port=port, browser=False, study=None, studies=None)


def test_a_missing_study_is_refused_before_the_server_starts(tmp_path):
    with pytest.raises(EmsplanError, match="no study file"):
        launch(port=None, browser=False, study=tmp_path / "none.emsplan", studies=None)


def test_the_server_listens_on_loopback_alone(server):
    listening = {
        connection.laddr.ip
        for child in psutil.Process().children()
        for connection in child.net_connections()
        if connection.status == psutil.CONN_LISTEN
        and connection.laddr.port == urlsplit(server).port
    }
    assert listening == {"127.0.0.1"}
