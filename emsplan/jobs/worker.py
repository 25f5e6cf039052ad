"""A worker process as its pool sees it: it runs one job after another, and can be killed mid-job.

It is a plain subprocess, because multiprocessing would run the main module again in the child, and
under Streamlit that is the current page script. `worker_main` is the other end.
"""

import os
import pickle
import subprocess
import sys
import warnings
from collections.abc import Callable
from contextlib import suppress
from tempfile import TemporaryDirectory
from typing import Any

import psutil

from emsplan._util.progress import Progress
from emsplan.jobs import worker_main
from emsplan.jobs.cores import set_worker_count
from emsplan.optimize import SolverFallback

Work = Callable[..., Any]
"""A function that can be pickled, and takes `progress` as its only argument."""

_LOW_PRIORITY = getattr(psutil, "BELOW_NORMAL_PRIORITY_CLASS", 5)  # on Windows, or as niceness


class WorkerLost(Exception):
    """The worker process ended before it had replied."""


class Worker:
    """Starts a worker process, and sends it work through a pipe."""

    def __init__(self, *, low_priority: bool) -> None:
        # A solver that is killed leaves its files behind, so they get a folder of their own.
        self._scratch = TemporaryDirectory(prefix="emsplan-", ignore_cleanup_errors=True)
        settings = dict.fromkeys(("TMPDIR", "TMP", "TEMP"), self._scratch.name)
        self._process = subprocess.Popen(
            [sys.executable, "-P", worker_main.__file__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**os.environ, **settings, "PYTHONPATH": os.pathsep.join(sys.path)},
        )
        if low_priority:
            with suppress(psutil.Error):
                psutil.Process(self._process.pid).nice(_LOW_PRIORITY)

    @property
    def alive(self) -> bool:
        """Whether the process still runs."""
        return self._process.poll() is None

    def run(self, work: Work, progress: Progress) -> tuple[Any, Exception | None]:
        """The work's result and None, or None and its exception, which may be `WorkerLost`."""
        requests, replies = self._process.stdin, self._process.stdout
        assert requests is not None
        assert replies is not None
        try:
            # Pickled twice, so that work which cannot be unpickled leaves the pipe in order.
            pickle.dump(pickle.dumps(work), requests)
            requests.flush()
            while (reply := pickle.load(replies))[0] == "progress":
                progress(*reply[1:])
        except (EOFError, OSError, pickle.UnpicklingError):
            self.kill()
            return None, WorkerLost("A worker stopped unexpectedly, perhaps for lack of memory.")
        return reply[1], reply[2]

    def kill(self) -> None:
        """End the process and any solver that it started."""
        if self.alive:
            with suppress(psutil.Error):
                process = psutil.Process(self._process.pid)
                process.suspend()
                worker_main.kill_children(process)
            self._process.kill()
        self._process.wait()

    def close(self) -> None:
        """Kill the process and free its pipes and files."""
        self.kill()
        for pipe in filter(None, (self._process.stdin, self._process.stdout)):
            with suppress(OSError):
                pipe.close()
        self._scratch.cleanup()


def prepare_worker(
    *, threads: int | None = None, warm_up: Work | None = None, progress: Progress
) -> None:
    """A pool's initializer: limit the threads of a new worker, and let it load its kernels."""
    set_worker_count(threads)
    warnings.simplefilter("ignore", SolverFallback)  # the results carry it
    if warm_up:
        warm_up(progress=progress)
