"""emsplan simulate."""

from typing import Annotated

from typer import Option

from emsplan import api
from emsplan.cli.terminal import (
    AsJson,
    Output,
    OverflowRule,
    PlanFile,
    Replications,
    Seed,
    StudyName,
    check_output,
    show,
)
from emsplan.simulate import Engine
from emsplan.simulate.sampling import REPLICATIONS


def simulate_plan(
    study_name: StudyName,
    plan_file: PlanFile = None,
    replications: Replications = REPLICATIONS,
    seed: Seed = 0,
    engine: Annotated[Engine, Option(help="Both give the same result.")] = "numba",
    overflow: OverflowRule = None,
    output: Output = None,
    as_json: AsJson = False,
) -> None:
    """Simulate a plan on the study's calls."""
    check_output(output, study_name, plan_file)
    study = api.open_study(study_name)
    result = api.evaluate(
        study, plan_file, overflow=overflow, replications=replications, seed=seed, engine=engine
    )
    if output:
        result.save(output)
    show(result, output, as_json=as_json)
