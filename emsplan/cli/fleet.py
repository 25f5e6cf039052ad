"""emsplan fleet."""

from pathlib import Path
from typing import Annotated

from typer import Option

import emsplan
from emsplan.cli.outputs import Writes
from emsplan.cli.terminal import (
    AsJson,
    Demand,
    HourCost,
    MoveCost,
    OverflowRule,
    Scheduler,
    StandardNumber,
    StationCost,
    StudyName,
    Workers,
    Year,
    progress_bar,
    saved,
    show,
)


def vary_fleet(
    study_name: StudyName,
    hour_cost: HourCost = None,
    station_cost: StationCost = None,
    move_cost: MoveCost = None,
    budget: Annotated[float | None, Option(help="Yearly budget.")] = None,
    scheduler: Scheduler = None,
    workers: Workers = None,
    demand: Demand = None,
    year: Year = None,
    standard: StandardNumber = None,
    overflow: OverflowRule = None,
    output: Annotated[
        Path | None, Option("--output", "-o", help="CSV file to write."), Writes.FILE
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Coverage by number of ambulances and stations, and the least that reaches the target."""
    study = emsplan.open_study(study_name)
    with progress_bar() as progress:
        result = emsplan.fleet(
            study,
            hour_cost=hour_cost,
            station_cost=station_cost,
            move_cost=move_cost,
            budget=budget,
            scheduler=scheduler,
            workers=workers,
            demand=demand,
            year=year,
            standard=standard,
            overflow=overflow,
            progress=progress,
        )
    show(result, *saved(result, output), as_json=as_json)
