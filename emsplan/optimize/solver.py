"""The only module that runs CBC."""

import math
import subprocess
import tempfile
from dataclasses import dataclass
from enum import Enum
from pathlib import Path
from typing import Any

import pulp

from emsplan.errors import EmsplanError

GRACE_SECONDS = 1.0
"""How long CBC may overrun its time limit before it is stopped."""


class Effort(Enum):
    """CBC's options. They limit nodes, not time, so that results do not depend on the machine."""

    BRANCH = "-maxNodes 50 -cuts off -strong 0 -heuristics off"
    ROUND = "-maxNodes 30 -cuts off -strong 0"
    PROVE = "-maxNodes 20000 -primalTolerance 1e-9 -integerTolerance 1e-9"


@dataclass(frozen=True)
class Outcome:
    """Whether the model's variables now hold a solution, and whether CBC finished: if so, that
    solution is optimal, or there is none."""

    found: bool
    finished: bool


def run_cbc(model: Any, effort: Effort, *, seconds: float) -> Outcome:
    """Maximise a PuLP model.

    PuLP writes the model and reads the answer. The process is started here because PuLP can neither
    stop a CBC that overruns nor pass it a folder with a space in its name.
    """
    if seconds <= 0:
        return Outcome(found=False, finished=False)
    cbc = pulp.COIN_CMD(path=pulp.PULP_CBC_CMD.pulp_cbc_path, msg=False)
    options = f"-max -ratio 0 -allow 1e-4 -preprocess off {effort.value}"
    if math.isfinite(seconds):
        options += f" -timeMode elapsed -sec {seconds:.3f}"
    with tempfile.TemporaryDirectory(prefix="emsplan-") as name:
        folder = Path(name)
        variables, columns, rows, _ = model.writeMPS(str(folder / "model.mps"), rename=1)
        try:
            ended = subprocess.run(
                [cbc.path, "model.mps", *options.split(), "-solve", "-solution", "answer.txt"],
                cwd=folder,
                stdin=subprocess.DEVNULL,
                capture_output=True,
                timeout=seconds + GRACE_SECONDS if math.isfinite(seconds) else None,
                check=False,
            )
        except subprocess.TimeoutExpired:
            return Outcome(found=False, finished=False)
        except OSError as error:
            raise EmsplanError(
                f"The CBC solver that comes with PuLP did not start ({error}). Reinstall PuLP 3.3."
            ) from error
        answer = folder / "answer.txt"
        if ended.returncode or not answer.exists() or not answer.stat().st_size:
            return Outcome(found=False, finished=False)
        status, values, *_, quality = cbc.readsol_MPS(str(answer), model, variables, columns, rows)
    model.assignVarsVals(values)
    optimal = quality == pulp.LpSolutionOptimal
    return Outcome(
        found=optimal or quality == pulp.LpSolutionIntegerFeasible,
        finished=optimal or status == pulp.LpStatusInfeasible,
    )
