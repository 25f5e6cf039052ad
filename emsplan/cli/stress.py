"""emsplan stress."""

from typing import Annotated

from typer import Option

import emsplan
from emsplan.cli.terminal import (
    AsJson,
    Demand,
    Details,
    HourCost,
    MoveCost,
    MoveUpFile,
    OverflowRule,
    PlanFile,
    ReportOutput,
    StandardNumber,
    StationCost,
    StudyName,
    Year,
    detailed,
    progress_bar,
    saved,
    show,
)


def stress_plan(
    study_name: StudyName,
    plan_file: PlanFile = None,
    move_up: MoveUpFile = None,
    growth: Annotated[float, Option(help="More calls: 0.2 is a fifth more.")] = 0,
    square: Annotated[list[str] | None, Option(help="Grow only here. Repeatable.")] = None,
    handover_minutes: Annotated[
        float, Option(help="Minutes added to each handover; below 0, taken off.")
    ] = 0,
    turnout_seconds: Annotated[
        float, Option(help="Seconds added to each turnout; below 0, taken off.")
    ] = 0,
    call_handling_seconds: Annotated[
        float, Option(help="Seconds added to call handling; below 0, taken off.")
    ] = 0,
    hospital: Annotated[
        str | None, Option(metavar="NAME", help="Change handovers only at this hospital.")
    ] = None,
    close_hospital: Annotated[
        list[str] | None, Option(metavar="NAME", help="Close this hospital. Repeatable.")
    ] = None,
    slower: Annotated[float, Option(help="Longer drives: 0.1 is a tenth longer.")] = 0,
    hour_cost: HourCost = None,
    station_cost: StationCost = None,
    move_cost: MoveCost = None,
    demand: Demand = None,
    year: Year = None,
    standard: StandardNumber = None,
    overflow: OverflowRule = None,
    output: ReportOutput = None,
    details: Details = False,
    as_json: AsJson = False,
) -> None:
    """Simulate a plan under stress, and find how much growth it takes to miss the target."""
    from emsplan.api.arguments import check_report

    check_report(output)
    study = emsplan.open_study(study_name)
    with progress_bar() as progress:
        result = emsplan.stress(
            study,
            plan_file,
            move_up=move_up,
            growth=growth,
            square=square or (),
            handover_minutes=handover_minutes,
            turnout_seconds=turnout_seconds,
            call_handling_seconds=call_handling_seconds,
            hospital=hospital,
            close_hospital=close_hospital or (),
            slower=slower,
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
