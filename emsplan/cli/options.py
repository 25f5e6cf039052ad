"""emsplan options."""

import emsplan
from emsplan.cli.terminal import (
    AsJson,
    Demand,
    HourCost,
    MoveCost,
    OverflowRule,
    ReportOutput,
    StandardNumber,
    StationCost,
    StudyName,
    Workers,
    Year,
    progress_bar,
    saved,
    show,
)


def rank_options(
    study_name: StudyName,
    hour_cost: HourCost = None,
    station_cost: StationCost = None,
    move_cost: MoveCost = None,
    workers: Workers = None,
    demand: Demand = None,
    year: Year = None,
    standard: StandardNumber = None,
    overflow: OverflowRule = None,
    output: ReportOutput = None,
    as_json: AsJson = False,
) -> None:
    """What helps most: rank the options by late calls avoided a year."""
    from emsplan.api.arguments import check_report

    check_report(output)
    study = emsplan.open_study(study_name)
    with progress_bar() as progress:
        result = emsplan.options(
            study,
            hour_cost=hour_cost,
            station_cost=station_cost,
            move_cost=move_cost,
            workers=workers,
            demand=demand,
            year=year,
            standard=standard,
            overflow=overflow,
            progress=progress,
        )
    show(result, *saved(result, output), as_json=as_json)
