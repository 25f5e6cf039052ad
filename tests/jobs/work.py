"""Small pieces of work for the pool's tests, in a module that a worker can import."""

import os
import subprocess
import sys
import time


def process_id(_study, _tag, *, progress) -> int:
    progress(0.5, "Half-way")
    print("Printing does no harm.")
    return os.getpid()


def with_a_solver(_study, _tag, *, progress) -> int:
    solver = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(300)"])
    progress(0.5, f"{os.getpid()} {solver.pid}")
    return solver.wait()


def end_badly(_study, how, **_) -> int:
    if how == "die":
        os._exit(1)
    if how == "refuse":
        from emsplan.optimize import Infeasible  # only here, as importing emsplan takes seconds

        raise Infeasible("Add ambulances.")
    raise KeyError(how)


def settings(_study, tag):
    return tag, os.getpid(), os.environ["EMSPLAN_WORKERS"]


def sleep(_study, seconds):
    time.sleep(seconds)
