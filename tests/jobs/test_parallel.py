"""A real Dask scheduler and two workers on loopback."""

import socket
import subprocess
import sys

import distributed
import pytest

from emsplan import EmsplanError
from emsplan.jobs import parallel
from emsplan.paper.experiment_tables import coverage_table
from emsplan.paper.instance_runs import run_experiment, sizes
from emsplan.planning.fleet_size import Layout, fleet_curve


@pytest.fixture
def cluster(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    address, local = f"tcp://127.0.0.1:{port}", ["--host", "127.0.0.1", "--no-dashboard"]
    local += ["--dashboard-address", "127.0.0.1:0"]
    scheduler = ["scheduler", "--port", str(port), *local]
    worker = ["worker", address, "--nthreads", "1", "--no-nanny", *local]
    processes = [
        subprocess.Popen([sys.executable, "-m", "dask", *arguments], cwd=tmp_path)
        for arguments in (scheduler, worker, worker)
    ]
    try:
        with distributed.Client(address, timeout=120) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, processes[1]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_that_loses_a_worker_gives_the_local_results(town, tmp_path, cluster):
    address, worker = cluster
    wanted = sizes([2, 3], [3, 4, 5], ["lmexclp"])

    def kill_half_way(share, _step):
        if share >= 1 / 3:
            worker.kill()

    there = run_experiment(town, wanted, tmp_path / "a", scheduler=address, progress=kill_half_way)
    here = run_experiment(town, wanted, tmp_path / "b")
    assert worker.wait(10) != 0
    assert coverage_table(there).equals(coverage_table(here))

    ((_, curve),) = parallel.run_all(fleet_curve, town, [Layout(3)], scheduler=address)
    found, expected = (
        [(o.plan, o.coverage) for o in c.options] for c in (curve, fleet_curve(town, Layout(3)))
    )
    assert found == expected

    with distributed.Client(address) as client:
        client.run(exec, "import emsplan._util.digest as d; d.source_digest = lambda: 'older'", {})
    with pytest.raises(EmsplanError, match="another version"):
        list(parallel.run_all(fleet_curve, town, [Layout(3)], scheduler=address))


def test_a_scheduler_that_does_not_answer_is_named(town, monkeypatch):
    monkeypatch.setattr("emsplan.jobs.cluster._CONNECT_SECONDS", 0.5)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        with pytest.raises(EmsplanError, match=f"cluster at {address} did not"):
            list(parallel.run_all(fleet_curve, town, [Layout(3)], scheduler=address))
