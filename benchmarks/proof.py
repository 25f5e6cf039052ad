"""CPU time to a plan with a proven optimality gap, beside the printed models' time to match it.

EMSPLAN_BASELINE_SECONDS (300) is where a baseline is stopped, and what it then counts as.
"""

import math
import os
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import suppress
from functools import partial
from pathlib import Path

import psutil
import pulp

from benchmarks.measure import cpu_seconds, timed
from benchmarks.printed import write_cmexclp, write_lmexclp
from emsplan.optimize import solve
from tests.optimize.reference import reference_cases, reference_city

ROOT = Path(__file__).resolve().parents[1]
REFERENCE = ROOT.parent / "shared" / "data" / "reference"
INCUMBENT = re.compile(r"(?:Integer solution of|Solution found of|solution from \S+ to) (-[\d.]+)")


class Runner:
    """A solver's process. Its clock starts once it has read the model, and counts CPU time, so
    that other work on the machine cannot make the baseline look slow."""

    def __init__(self, command: list[str], target: float) -> None:
        self.started, self.arrived = math.inf, math.inf
        self.cpu_seconds = 0.0
        self.process = psutil.Popen(
            command, cwd=ROOT, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, text=True
        )
        self.reader = threading.Thread(target=self._follow, args=(target,), daemon=True)
        self.reader.start()

    def _clock(self) -> float:
        with suppress(psutil.Error):
            self.cpu_seconds = sum(self.process.cpu_times()[:2])
        return self.cpu_seconds

    def _follow(self, target: float) -> None:
        with self.process.stdout as lines:
            for line in lines:
                if "read with 0 errors" in line:
                    self.started = self._clock()
                elif (found := INCUMBENT.search(line)) and -float(found[1]) >= target:
                    self.arrived = min(self.arrived, self._clock() - self.started)

    def could_beat(self, seconds: float) -> bool:
        return self.reader.is_alive() and self._clock() - self.started < seconds


def race(model: Path, target: float, limit: float) -> tuple[float, str]:
    """When the first of CBC and HiGHS reaches `target`, or else `limit`, and what happened."""
    cbc = ["stdbuf", "-oL", pulp.PULP_CBC_CMD.pulp_cbc_path, str(model), "-ratio", "0", "-solve"]
    highs = [sys.executable, "-m", "benchmarks.printed", str(model), str(target)]
    runners = {"CBC": Runner(cbc, target), "HiGHS": Runner(highs, target)}

    def first() -> float:
        return min(limit, *(runner.arrived for runner in runners.values()))

    try:
        while any(runner.could_beat(first()) for runner in runners.values()):
            time.sleep(0.1)
        ended = {name for name, runner in runners.items() if not runner.reader.is_alive()}
    finally:
        for runner in runners.values():
            runner.process.kill()
            runner.process.wait()
    notes = []
    for name, runner in runners.items():
        if runner.arrived <= limit:
            notes.append(f"{name} {runner.arrived:.3g} s")
        elif name in ended and math.isinf(runner.arrived):
            notes.append(f"{name} failed")
        else:
            notes.append(f"{name} stopped at {first():.3g} s")
    failed = all(note.endswith("failed") for note in notes)
    return math.nan if failed else first(), ", ".join(notes)


def compare(city, case, limit: float) -> tuple[float, float]:
    """Print one case, and return its gap and how many times sooner it came."""
    model, stations, fleet = case.options["model"], case.scenario.stations, case.scenario.ambulances
    work = partial(solve, city, case.scenario, **case.options)
    seconds, solution = timed(work, repeats=3, clock=cpu_seconds)
    with tempfile.TemporaryDirectory(prefix="emsplan-") as folder:
        file = Path(folder) / "printed.mps"
        if model == "cmexclp":
            write_cmexclp(file, city, stations, fleet, solution.q_ub, solution.levels)
        else:
            write_lmexclp(file, city, stations, fleet)
        target = float((solution.objective - 1e-6) * city.calls_per_day.sum())
        baseline, notes = race(file, target, limit)
    mark = "at least " * (baseline == limit)
    print(
        f"{model.upper()}, S={stations}, V={fleet}: {seconds:.2f} s, objective "
        f"{solution.objective:.4f}, gap {100 * solution.gap:.2f} % | as printed: {notes} | "
        f"{mark}{baseline / seconds:.0f}x",
        flush=True,
    )
    return solution.gap, baseline / seconds


def run() -> None:
    if not REFERENCE.is_dir():
        print("Skipped: there is no ../shared/data/reference beside the checkout.")
        return
    if not shutil.which("stdbuf"):
        print("Skipped: following CBC's log as it is written needs stdbuf, from GNU coreutils.")
        return
    limit = float(os.environ.get("EMSPLAN_BASELINE_SECONDS", 300))
    city, cases = reference_city(REFERENCE), reference_cases(REFERENCE)
    for model in ("cmexclp", "lmexclp"):
        free = [case for case in cases if case.options["model"] == model and case.scenario.stations]
        solve(city, free[0].scenario, **free[0].options)  # loads the compiled code
        gaps, ratios = zip(*(compare(city, case, limit) for case in free), strict=True)
        print(
            f"{model.upper()}: mean gap {100 * statistics.mean(gaps):.2f} %, largest "
            f"{100 * max(gaps):.2f} %, lowest ratio {min(ratios):.0f}x "
            f"(a stopped baseline counts as {limit:g} s)"
        )
