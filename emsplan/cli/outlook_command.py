"""emsplan outlook."""

from pathlib import Path
from typing import Annotated, Literal

from typer import Option

import emsplan
from emsplan.cli.outputs import Writes
from emsplan.cli.terminal import (
    AsJson,
    Demand,
    HourCost,
    MoveCost,
    OverflowRule,
    StandardNumber,
    StationCost,
    StudyName,
    progress_bar,
    show,
)


def look_ahead(
    study_name: StudyName,
    demand: Demand = None,
    until: Annotated[int | None, Option(help="The last year (ten after the last call).")] = None,
    keep: Annotated[
        Literal["standards", "today"] | None,
        Option(help="Keep every standard (the default), or today's level."),
    ] = None,
    change: Annotated[
        str | None, Option(metavar="AMOUNT", help="A budget: this much above today's yearly cost.")
    ] = None,
    rise: Annotated[
        str | None, Option(metavar="AMOUNT", help="A budget that grows by this much each year.")
    ] = None,
    lead_years: Annotated[int, Option(help="Years that it takes to build a station.")] = 2,
    max_new_stations: Annotated[int | None, Option(help="Most that open in one year.")] = None,
    shift: Annotated[
        list[str] | None, Option(help="A shift for added crews, such as 7-19. Repeatable.")
    ] = None,
    bar: Annotated[list[str] | None, Option(help="Site that may not open. Repeatable.")] = None,
    hour_cost: HourCost = None,
    station_cost: StationCost = None,
    move_cost: MoveCost = None,
    standard: StandardNumber = None,
    overflow: OverflowRule = None,
    output: Annotated[
        list[Path] | None,
        Option(
            "--output",
            "-o",
            help="The master plan (.html, .docx, .xlsx) or the last plan (.csv). Repeatable.",
        ),
        Writes.FILE,
    ] = None,
    title: Annotated[str, Option(help="Heading of the master plan.")] = "",
    paper: Annotated[Literal["a4", "letter"], Option(help="Paper of the master plan.")] = "a4",
    as_json: AsJson = False,
) -> None:
    """Follow the standards over the years ahead, and find what to add in which year."""
    from emsplan.api.years_ahead import check_outlook_file

    for path in output or ():
        check_outlook_file(path)
    study = emsplan.open_study(study_name)
    with progress_bar() as progress:
        result = emsplan.outlook(
            study,
            demand,
            until,
            keep=keep,
            change=change,
            rise=rise,
            lead_years=lead_years,
            max_new_stations=max_new_stations,
            shift=shift or (),
            bar=bar or (),
            hour_cost=hour_cost,
            station_cost=station_cost,
            move_cost=move_cost,
            standard=standard,
            overflow=overflow,
            progress=progress,
        )
        for path in output or ():
            result.save(path, title=title, paper=paper, progress=progress)
    show(result, *output or (), as_json=as_json)
