"""emsplan simulate."""

from typing import Annotated, Literal

from typer import Option

import emsplan
from emsplan._util.files import check_outputs
from emsplan.cli.terminal import (
    AsJson,
    Demand,
    Details,
    HourCost,
    MoveCost,
    MoveUpFile,
    Output,
    OverflowRule,
    PlanFile,
    Replications,
    Seed,
    StandardNumber,
    StationCost,
    StudyName,
    Year,
    detailed,
    saved,
    show,
)


def simulate_plan(
    study_name: StudyName,
    plan_file: PlanFile = None,
    move_up: MoveUpFile = None,
    replications: Replications = None,
    seed: Seed = 0,
    engine: Annotated[
        Literal["numba", "numpy"], Option(help="Both give the same result.")
    ] = "numba",
    hour_cost: HourCost = None,
    station_cost: StationCost = None,
    move_cost: MoveCost = None,
    demand: Demand = None,
    year: Year = None,
    standard: StandardNumber = None,
    overflow: OverflowRule = None,
    output: Output = None,
    details: Details = False,
    as_json: AsJson = False,
) -> None:
    """Simulate a plan on the study's calls."""
    from emsplan.present.files.plan_export import table_file_for

    if output and move_up:
        check_outputs({"-o, whose move-up table goes there": table_file_for(output)})
    study = emsplan.open_study(study_name)
    result = emsplan.evaluate(
        study,
        plan_file,
        move_up=move_up,
        hour_cost=hour_cost,
        station_cost=station_cost,
        move_cost=move_cost,
        demand=demand,
        year=year,
        standard=standard,
        overflow=overflow,
        replications=replications,
        seed=seed,
        engine=engine,
    )
    show(detailed(result, details), *saved(result, output), as_json=as_json)
