"""Starting the dashboard's server."""

import errno
import os
import socket
from pathlib import Path

from streamlit.logger import set_log_level
from streamlit.web import cli

from emsplan.errors import EmsplanError
from emsplan.study import load_study
from emsplan.ui.access import guard_for
from emsplan.ui.folders import APP
from emsplan.ui.jobs import shared_pool


def launch(
    *,
    host: str,
    behind_proxy: bool,
    port: int | None,
    browser: bool,
    study: Path | None,
    studies: Path | None,
) -> None:
    """Serve the dashboard until interrupted. A `host` other than loopback needs a guard.

    It opens on `study`, and offers those in the folder `studies`. With no `port`, it takes the
    first free one from 8501.
    """
    if behind_proxy:
        os.environ["EMSPLAN_BEHIND_PROXY"] = "1"
    guard = guard_for(host)
    _check_free(host, port or 0)
    # Flags outrank Streamlit's environment variables, which outrank the settings beside app.py.
    flags = [
        f"--server.address={host}",
        f"--server.headless={not browser}",
        "--browser.gatherUsageStats=false",
    ]
    if guard is None:  # else a web site could point its own name at loopback and read the pages
        flags += [f"--server.allowedHosts={name}" for name in (host, "localhost", "127.0.0.1")]
    if port is not None:
        flags.append(f"--server.port={port}")
    if study is not None:
        load_study(study)
        os.environ["EMSPLAN_STUDY"] = str(study.resolve())
    if studies is not None:
        os.environ["EMSPLAN_STUDIES"] = str(studies.expanduser().resolve())
    set_log_level("error")  # the guard has read the settings, so the flags would draw a warning
    shared_pool()
    cli.main(["run", str(APP / "app.py"), *flags], prog_name="streamlit", standalone_mode=False)


def _check_free(host: str, port: int) -> None:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        socket.create_server((host, port), family=family).close()
    except OSError as error:
        if not port or error.errno not in (errno.EADDRINUSE, errno.EACCES):
            raise EmsplanError(
                f"Cannot listen on {host}. Give --host one of this computer's own addresses, or "
                "0.0.0.0 for all of them."
            ) from error
        raise EmsplanError(
            f"Port {port} is in use or reserved; emsplan may be running there already. Choose "
            "another with --port, or leave --port out to take a free one."
        ) from error
