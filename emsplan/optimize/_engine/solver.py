"""The only module that starts a MIP solver."""

import json
import math
import re
import subprocess
import sys
import tempfile
import time
import warnings
from dataclasses import dataclass, field
from enum import Enum
from functools import cache
from pathlib import Path
from typing import Any

import pulp

from emsplan.errors import EmsplanError

SOLVERS = ("cbc", "highs")

GRACE_SECONDS = 1.0
"""How long a solver may overrun its time limit before it is stopped."""

_TRIAL_SECONDS = 30.0


class SolverError(EmsplanError):
    """A solver cannot be run. This is a fault of the machine, not of the request."""


class SolverFallback(RuntimeWarning):
    """CBC does not start on this machine, so HiGHS takes its place."""


class Effort(Enum):
    """CBC's options. They limit nodes, not time, so that results do not depend on the machine."""

    BRANCH = "-maxNodes 50 -cuts off -strong 0 -heuristics off"
    ROUND = "-maxNodes 30 -cuts off -strong 0"
    PROVE = "-maxNodes 20000 -primalTolerance 1e-9 -integerTolerance 1e-9"
    EXHAUST = "-primalTolerance 1e-9 -integerTolerance 1e-9"


_EXACT = {"mip_feasibility_tolerance": 1e-9}
_HIGHS_OPTIONS: dict[Effort, dict[str, Any]] = {
    Effort.BRANCH: {"mip_max_nodes": 50},
    Effort.ROUND: {"mip_max_nodes": 1},
    Effort.PROVE: {"mip_max_nodes": 20000, **_EXACT},
    Effort.EXHAUST: _EXACT,
}


@dataclass(frozen=True)
class Outcome:
    """Whether the model's variables now hold a solution, and whether the solver finished: if so,
    that solution is optimal, or there is none. No solution is worth more than `bound`."""

    found: bool
    finished: bool
    bound: float = math.inf


@dataclass(frozen=True)
class _Answer:
    """A solver's word on the negated model, whose objective it proved to be `least` or more."""

    values: dict[str, float] = field(default_factory=dict)
    finished: bool = False
    least: float = -math.inf


def usable_solver(wanted: str) -> str:
    """The `wanted` solver, or HiGHS with a `SolverFallback` warning if CBC does not start."""
    if wanted not in SOLVERS:
        raise EmsplanError(f"There is no solver {wanted!r}. Choose {' or '.join(SOLVERS)}.")
    if text := fallback_warning(wanted):
        warnings.warn(text, SolverFallback, stacklevel=3)
        return "highs"
    return wanted


def fallback_warning(wanted: str = "cbc") -> str | None:
    """What to tell a user who wants this solver, if this machine has to use another."""
    if wanted != "cbc" or not (cause := _cbc_fault(_cbc_program())):
        return None
    advice = " On Apple Silicon, CBC needs Rosetta 2." if sys.platform == "darwin" else ""
    return (
        f"The solver CBC does not start ({cause}), so HiGHS solves the models instead. Plans, "
        f"the recommended one included, can differ from those found with CBC.{advice}"
    )


def _cbc_program() -> str:
    return str(pulp.PULP_CBC_CMD.pulp_cbc_path)


@cache
def _cbc_fault(_program: str) -> str | None:
    """Why CBC cannot solve a model with one variable, if so. Tried once for each program."""
    model = pulp.LpProblem("trial", pulp.LpMaximize)
    x = model.add_variable("x", 0, 2, pulp.LpInteger)
    model += 2 * x <= 3
    model.setObjective(1 * x)
    try:
        outcome = run_solver(model, Effort.PROVE, seconds=_TRIAL_SECONDS)
    except SolverError as error:
        return getattr(error.__cause__, "strerror", None) or "it cannot be run"
    return None if outcome.found else "it gives no answer to a trial model"


def run_solver(
    model: Any,
    effort: Effort,
    *,
    seconds: float,
    solver: str = "cbc",
    above: float = -math.inf,
    allowance: float = 1e-4,
) -> Outcome:
    """Maximise a PuLP model to within `allowance`, ignoring solutions not worth more than `above`.

    PuLP only writes the model. The solvers are started here because PuLP can neither stop one that
    overruns nor pass CBC a folder with a space in its name.
    """
    if seconds <= 0:
        return Outcome(found=False, finished=False)
    deadline, constant = time.monotonic() + seconds, model.objective.constant
    run = {"cbc": _cbc, "highs": _highs}[solver]
    with tempfile.TemporaryDirectory(prefix="emsplan-") as name:
        folder = Path(name)
        _, columns, *_ = model.writeMPS(str(folder / "model.mps"), pulp.LpMinimize, rename=1)
        answer = run(folder, effort, deadline, constant - above, allowance)
    found, bound = bool(answer.values), constant - answer.least
    if found:
        model.assignVarsVals({ours: answer.values.get(its, 0.0) for ours, its in columns.items()})
    if answer.finished:
        bound = -math.inf
    if found:
        bound = max(bound, model.objective.valueOrDefault() + allowance)
    return Outcome(found=found, finished=answer.finished, bound=max(bound, above))


def _cbc(folder: Path, effort: Effort, deadline: float, cutoff: float, allowance: float) -> _Answer:
    options = f"-ratio 0 -allow {allowance:.12g} -preprocess off {effort.value}"
    if math.isfinite(cutoff):
        options += f" -cutoff {cutoff:.12g}"
    seconds = _solver_seconds(deadline)
    if math.isfinite(seconds):
        options += f" -timeMode elapsed -sec {seconds:.3f}"
    limit = time.monotonic() + seconds
    command = [_cbc_program(), "model.mps", *options.split(), "-solve", "-solution", "answer.txt"]
    log, file = _output(command, folder, deadline), folder / "answer.txt"
    if log is None or not file.exists() or not file.stat().st_size:
        return _Answer()
    verdict, *lines = file.read_text(encoding="ascii").splitlines()
    values = {}
    if verdict.startswith("Optimal") or "\nObjective value:" in log:
        rows = (line.removeprefix("**").split() for line in lines)
        values = {"": 0.0} | {row[1]: float(row[2]) for row in rows}  # CBC leaves out zeros
    # When time runs out inside an LP, CBC may take that LP for infeasible and the search for done.
    in_time = time.monotonic() < limit
    finished = in_time and verdict.startswith(("Optimal", "Infeasible", "Integer infeasible"))
    return _Answer(values, finished, _logged_bound(log, seconds))


def _logged_bound(log: str, seconds: float) -> float:
    """The last bound that CBC logged before its time was up, less what rounding may have added."""
    lines = re.findall(
        r"(?:Continuous objective value is|best solution, best possible) (\S+) [-(] ?(\S+) seconds",
        log,
    )
    bounds = [float(bound) for bound, when in lines if float(when) < seconds - 0.01]
    return bounds[-1] - 1e-5 * abs(bounds[-1]) if bounds and bounds[-1] < 1e40 else -math.inf


def _highs(
    folder: Path, effort: Effort, deadline: float, cutoff: float, allowance: float
) -> _Answer:
    try:
        from emsplan.optimize._engine import highs  # loaded only when it is used
    except ImportError as error:
        raise SolverError(f"HiGHS does not start ({error}). Reinstall highspy.") from error

    options = _HIGHS_OPTIONS[effort] | {
        "mip_rel_gap": 0.0,
        "mip_abs_gap": allowance,
        "objective_bound": cutoff,
        "time_limit": _solver_seconds(deadline),
    }
    command = [sys.executable, "-P", highs.__file__, json.dumps(options)]
    if math.isinf(deadline):
        highs.minimise(folder, options)
    elif _output(command, folder, deadline) is None:
        return _Answer()
    return _Answer(**json.loads((folder / "answer.json").read_text(encoding="utf-8")))


def _solver_seconds(deadline: float) -> float:
    """A little less than the time left, since a solver that must be stopped loses its answer."""
    return max(0.9 * (deadline - time.monotonic()), 0.001)


def _output(command: list[str], folder: Path, deadline: float) -> str | None:
    """What the command printed, or None if it failed or had to be stopped."""
    seconds = max(deadline - time.monotonic(), 0) + GRACE_SECONDS
    try:
        ended = subprocess.run(
            command,
            cwd=folder,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=min(seconds, 1e6) if math.isfinite(seconds) else None,
            check=False,
        )
    except subprocess.TimeoutExpired:
        return None
    except OSError as error:
        raise SolverError(
            f"The solver did not start ({error}). Reinstall PuLP 3.3 and highspy."
        ) from error
    return None if ended.returncode else ended.stdout.decode("ascii", errors="replace")
