"""Starting the dashboard's server."""

import os
import socket
from pathlib import Path

from streamlit.web import cli

from emsplan.errors import EmsplanError
from emsplan.study import load_study
from emsplan.ui.folders import APP
from emsplan.ui.jobs import shared_pool

_LOOPBACK = "127.0.0.1"


def launch(*, port: int | None, browser: bool, study: Path | None, studies: Path | None) -> None:
    """Serve the dashboard on this machine alone, until interrupted.

    It opens on `study`, and offers those in the folder `studies`. With no `port`, it takes the
    first free one from 8501.
    """
    # Flags outrank Streamlit's environment variables, which outrank the settings beside app.py.
    flags = [
        f"--server.address={_LOOPBACK}",
        f"--server.headless={not browser}",
        "--browser.gatherUsageStats=false",
    ]
    if port is not None:
        _check_free(port)
        flags.append(f"--server.port={port}")
    if study is not None:
        load_study(study)
        os.environ["EMSPLAN_STUDY"] = str(study.resolve())
    if studies is not None:
        os.environ["EMSPLAN_STUDIES"] = str(studies.expanduser().resolve())
    shared_pool()
    cli.main(["run", str(APP / "app.py"), *flags], prog_name="streamlit", standalone_mode=False)


def _check_free(port: int) -> None:
    if not 1 <= port <= 65535:
        raise EmsplanError(f"There is no port {port}. Choose one between 1024 and 65535.")
    try:
        socket.create_server((_LOOPBACK, port)).close()
    except OSError as error:
        raise EmsplanError(
            f"Port {port} is in use or reserved; emsplan may be running there already. Choose "
            "another with --port, or leave --port out to take a free one."
        ) from error
