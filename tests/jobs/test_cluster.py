"""Dask clusters that fail. Each is started here, on loopback."""

import asyncio
import logging
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import distributed
import pytest

import emsplan
from emsplan import EmsplanError
from emsplan._util.digest import source_digest
from emsplan.jobs.parallel import run_all
from tests.ui.browsing import free_port, until

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
NAPS = [0.1] * 40


def nap(_study, seconds):
    time.sleep(seconds)


@pytest.fixture
def cluster(monkeypatch):
    """A scheduler in this process, with no workers yet."""
    monkeypatch.setattr("emsplan.jobs.cluster._WORKER_SECONDS", 0.3)
    with distributed.LocalCluster(
        n_workers=0,
        threads_per_worker=1,
        processes=False,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
    ) as local:
        yield local


@contextmanager
def dask_without_emsplan(folder, *arguments):
    code = "import sys; sys.modules['emsplan'] = None; from dask.__main__ import main; main()"
    with subprocess.Popen([sys.executable, "-c", code, *arguments, *LOOPBACK], cwd=folder) as dask:
        try:
            yield
        finally:
            dask.kill()


def test_a_run_ends_if_no_worker_comes(cluster):
    with pytest.raises(EmsplanError, match="has had no worker"):
        list(run_all(nap, None, [0], scheduler=cluster.scheduler_address))


def test_a_run_ends_when_its_last_worker_is_gone(cluster):
    cluster.scale(1)
    cluster.wait_for_workers(1)
    results = run_all(nap, None, NAPS, scheduler=cluster.scheduler_address)
    next(results)
    cluster.sync(cluster.workers[0].close, executor_wait=False)
    with pytest.raises(EmsplanError, match="has had no worker"):
        list(results)


def test_a_worker_without_emsplan_is_named(cluster, tmp_path):
    address = cluster.scheduler_address
    with dask_without_emsplan(tmp_path, "worker", address, "--no-nanny", "--nthreads", "1"):
        (worker,) = until(lambda: list(cluster.scheduler.workers))
        with pytest.raises(EmsplanError, match=f"worker at {worker} lacks emsplan"):
            list(run_all(nap, None, [0], scheduler=address))


def test_a_scheduler_without_emsplan_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr("emsplan.jobs.cluster._CONNECT_SECONDS", 120)
    address = f"tcp://127.0.0.1:{(port := free_port())}"
    with (
        dask_without_emsplan(tmp_path, "scheduler", "--port", str(port)),
        pytest.raises(EmsplanError, match=f"scheduler at {address} lacks emsplan"),
    ):
        list(run_all(nap, None, [0], scheduler=address))


def test_the_digest_ignores_line_ends_but_not_the_code(tmp_path):
    ours = Path(emsplan.__file__).parent / "simulate"
    for name, line_end in {"windows": b"\r\n", "changed": b" \n"}.items():
        shutil.copytree(ours, tmp_path / name, ignore=shutil.ignore_patterns("__pycache__"))
        for file in (tmp_path / name).rglob("*.py"):
            file.write_bytes(line_end.join(file.read_bytes().split(b"\n")).replace(b"\r\r", b"\r"))
    assert source_digest(tmp_path / "windows") == source_digest(ours)
    assert source_digest(tmp_path / "changed") != source_digest(ours)


def test_a_lost_scheduler_gives_one_message_and_no_logged_traceback(cluster, monkeypatch):
    logged = []
    monkeypatch.setattr(logging.getLogger("distributed.client"), "handle", logged.append)
    cluster.scale(1)
    cluster.wait_for_workers(1)
    results = run_all(nap, None, NAPS, scheduler=cluster.scheduler_address)
    next(results)

    async def cut_off():
        monkeypatch.setattr(distributed.client, "connect", lambda *_, **__: asyncio.sleep(60))
        for stream in cluster.scheduler.client_comms.values():
            stream.comm.abort()

    cluster.sync(cut_off)
    with pytest.raises(EmsplanError, match="did not finish the work"):
        list(results)
    assert logged == []
