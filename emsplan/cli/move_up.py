"""emsplan move-up."""

from pathlib import Path
from typing import Annotated

from typer import Option

import emsplan
from emsplan._util.files import check_outputs
from emsplan.cli import crew_options as crews
from emsplan.cli.outputs import Writes
from emsplan.cli.terminal import (
    AsJson,
    Demand,
    Details,
    HourCost,
    MoveCost,
    OverflowRule,
    PlanFile,
    StandardNumber,
    StationCost,
    StudyName,
    Year,
    detailed,
    progress_bar,
    saved,
    show,
)


def find_table(
    study_name: StudyName,
    plan_file: PlanFile = None,
    posts: crews.Posts = "stations",
    max_standby: crews.MaxStandby = None,
    max_moves: crews.MaxMoves = None,
    max_drive_minutes: crews.MaxDriveMinutes = 15,
    top_ranks: Annotated[int | None, Option(help="Move crews only for this many ranks.")] = None,
    hours: crews.Hours = "",
    standby_hours: crews.StandbyHours = "",
    max_wait_minutes: crews.MaxWaitMinutes = None,
    never_empty: crews.NeverEmpty = None,
    changeovers: crews.Changeovers = "",
    together: Annotated[bool, Option("--together", help="Find the shifts too.")] = False,
    shift: Annotated[list[str] | None, Option(help="With --together. Repeat.")] = None,
    hour_cost: HourCost = None,
    station_cost: StationCost = None,
    move_cost: MoveCost = None,
    demand: Demand = None,
    year: Year = None,
    standard: StandardNumber = None,
    overflow: OverflowRule = None,
    output: Annotated[
        Path | None,
        Option("--output", "-o", help="The table (.csv), or a report (.html, .docx, .xlsx)."),
        Writes.FILE,
    ] = None,
    card: Annotated[
        Path | None, Option(help="The dispatch desk's card (.html) to write."), Writes.FILE
    ] = None,
    details: Details = False,
    as_json: AsJson = False,
) -> None:
    """Find a move-up table: where free ambulances should wait."""
    from emsplan.api.move_up_tables import plan_file_for

    beside = plan_file_for(output) if output and together else None
    check_outputs({"--card": card, "-o, whose plan goes there": beside})
    study = emsplan.open_study(study_name)
    with progress_bar() as progress:
        result = emsplan.move_up(
            study,
            plan_file,
            posts=posts,
            max_standby=max_standby,
            max_moves=max_moves,
            max_drive_minutes=max_drive_minutes,
            top_ranks=top_ranks,
            hours=hours,
            standby_hours=standby_hours,
            max_wait_minutes=max_wait_minutes,
            never_empty=never_empty or (),
            changeovers=changeovers,
            together=together,
            shift=shift or (),
            card=card,
            hour_cost=hour_cost,
            station_cost=station_cost,
            move_cost=move_cost,
            demand=demand,
            year=year,
            standard=standard,
            overflow=overflow,
            progress=progress,
        )
    show(detailed(result, details), *saved(result, output), card, as_json=as_json)
