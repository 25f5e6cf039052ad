"""A planner's main job, done with an installed emsplan in the working folder."""

import json
import os
import socket
import subprocess
import time
import urllib.request
import zipfile
from pathlib import Path

from streamlit.testing.v1 import AppTest

from emsplan.build.sample_files import sample_files
from emsplan.ui.server.folders import APP, PACKAGE

STUDY = "city.emsplan"


def emsplan(command: str) -> str:
    return subprocess.check_output(["emsplan", *command.split()], text=True)


def plan_and_report() -> None:
    for name, content in sample_files().items():
        Path(name).write_bytes(content)
    emsplan(
        "import --calls synthetic-calls.csv --stations synthetic-stations.csv "
        f"--boundary synthetic-boundary.geojson -o {STUDY}"
    )
    solved = json.loads(emsplan(f"solve {STUDY} --model cmexclp --q-ub 0.3 -o plan.csv --json"))
    simulated = json.loads(emsplan(f"simulate {STUDY} plan.csv --json"))
    assert 0 < solved["coverage"] == simulated["coverage"] < 1, (solved, simulated)
    emsplan(f"report {STUDY} plan.csv -o report.html")
    assert "<svg" in Path("report.html").read_text(encoding="utf-8")
    emsplan(f"report {STUDY} plan.csv -o report.docx")
    assert any(name.endswith(".png") for name in zipfile.ZipFile("report.docx").namelist())


def serve() -> None:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    web = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    server = subprocess.Popen(["emsplan", "--no-browser", "--port", str(port)])
    deadline = time.monotonic() + 120
    try:
        while server.poll() is None and time.monotonic() < deadline:
            try:
                web.open(f"http://127.0.0.1:{port}/_stcore/health", timeout=10).close()
            except OSError:
                time.sleep(0.2)
            else:
                return
        raise SystemExit("The dashboard did not become healthy.")
    finally:
        server.terminate()
        server.wait(60)


def open_first_page() -> None:
    page = AppTest.from_file(str(APP / "app.py"), default_timeout=120).run()
    assert not page.exception, page.exception
    assert page.selectbox(key="study").value == STUDY
    assert any("%" in each.value for each in page.header), "the first page shows no figure"


if __name__ == "__main__":
    assert APP.is_relative_to(PACKAGE), f"{PACKAGE} is a checkout, or lacks the dashboard"
    assert (APP / ".streamlit" / "config.toml").is_file()
    here = Path.cwd()
    os.environ["EMSPLAN_STUDIES"] = str(here)
    os.environ["EMSPLAN_STUDY"] = str(here / STUDY)
    os.environ["EMSPLAN_CACHE"] = str(here / "cache")
    plan_and_report()
    serve()
    open_first_page()
    print("The installed emsplan did the main job.")
