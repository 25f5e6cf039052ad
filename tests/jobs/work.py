"""Small pieces of work for the pool's tests, in a module that a worker can import."""

import os
import subprocess
import sys

from emsplan.errors import EmsplanError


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
    raise EmsplanError("Add ambulances.") if how == "refuse" else KeyError(how)
