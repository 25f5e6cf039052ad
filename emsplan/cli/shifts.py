"""emsplan shifts."""

from typing import Annotated

from typer import Option

import emsplan
from emsplan.cli.terminal import (
    AsJson,
    Demand,
    Details,
    HourCost,
    MoveCost,
    Output,
    OverflowRule,
    PlanFile,
    StandardNumber,
    StationCost,
    StudyName,
    VehicleType,
    Year,
    detailed,
    progress_bar,
    saved,
    show,
)


def share_out_shifts(
    study_name: StudyName,
    plan_file: PlanFile = None,
    ambulances: Annotated[int | None, Option(help="Hours as of this many, all week.")] = None,
    hours: Annotated[float | None, Option(help="Ambulance-hours a week (the plan's).")] = None,
    shift: Annotated[list[str] | None, Option(help="Such as 'Mon-Fri 7-19'. Repeat.")] = None,
    always_staffed: Annotated[bool, Option(help="Leave no station empty.")] = False,
    vehicle: VehicleType = None,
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
    """Share ambulance-hours over shifts, at the stations of a plan."""
    study = emsplan.open_study(study_name)
    with progress_bar() as progress:
        result = emsplan.shifts(
            study,
            plan_file,
            ambulances=ambulances,
            hours=hours,
            shift=shift or (),
            always_staffed=always_staffed,
            vehicle=vehicle,
            hour_cost=hour_cost,
            station_cost=station_cost,
            move_cost=move_cost,
            demand=demand,
            year=year,
            standard=standard,
            overflow=overflow,
            progress=progress,
        )
    show(detailed(result, details), *saved(result, output), as_json=as_json)
