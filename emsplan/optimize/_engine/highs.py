"""HiGHS on a model file. It runs as a script when it may have to be stopped from outside, so it
imports nothing of emsplan."""

import json
import math
import sys
from pathlib import Path
from typing import Any

import highspy


def minimise(folder: Path, options: dict[str, Any]) -> None:
    """Solve the folder's model.mps, and write the result to result.json."""
    highs: Any = highspy.Highs()  # type: ignore[no-untyped-call, unused-ignore]
    for name, setting in {"output_flag": False, **options}.items():
        highs.setOptionValue(name, setting)
    highs.readModel(str(folder / "model.mps"))
    highs.run()
    status, info, kinds = highs.getModelStatus(), highs.getInfo(), highspy.HighsModelStatus
    found = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
    values = zip(highs.getLp().col_names_, highs.getSolution().col_value, strict=False)
    stopped = status in (kinds.kTimeLimit, kinds.kSolutionLimit) and info.mip_node_count >= 0
    result = {
        "values": dict(values) if found else {},
        "finished": status in (kinds.kOptimal, kinds.kInfeasible),
        "dual_bound": info.mip_dual_bound if stopped else -math.inf,
    }
    (folder / "result.json").write_text(json.dumps(result), encoding="utf-8")


if __name__ == "__main__":
    minimise(Path(), json.loads(sys.argv[1]))
