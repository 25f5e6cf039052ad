"""emsplan budget."""

from typing import Annotated

from typer import Option

import emsplan
from emsplan._util.files import check_outputs
from emsplan.cli import crew_options as crews
from emsplan.cli.terminal import (
    AsJson,
    Demand,
    Details,
    HourCost,
    MoveCost,
    Output,
    OverflowRule,
    Scheduler,
    StandardNumber,
    StationCost,
    StudyName,
    Workers,
    Year,
    detailed,
    progress_bar,
    saved,
    show,
)


def spend_budget(
    study_name: StudyName,
    change: Annotated[
        str,
        Option(metavar="AMOUNT", help="Against today's yearly cost: 1200000, 1.2m, -1400000, -8%."),
    ] = "",
    cheapest: Annotated[
        bool, Option("--cheapest", help="Find the cheapest plan that meets every standard.")
    ] = False,
    shift: Annotated[
        list[str] | None, Option(help="A shift on offer, such as 'Mon-Fri 7-19'. Repeatable.")
    ] = None,
    shift_hours: Annotated[
        list[int] | None, Option(help="The usual shifts of 8, 10, 12 or 24 hours. Repeatable.")
    ] = None,
    same_weekends: Annotated[
        bool, Option("--same-weekends", help="Work the usual shifts on all days alike.")
    ] = False,
    hold: Annotated[
        list[str] | None,
        Option(metavar="LEVER", help="Keep stations, shifts or (other) vehicles. Repeatable."),
    ] = None,
    lock: Annotated[list[str] | None, Option(help="Site that must be open. Repeatable.")] = None,
    bar: Annotated[list[str] | None, Option(help="Site that must be shut. Repeatable.")] = None,
    max_changes: Annotated[int | None, Option(help="Most stations whose crews change.")] = None,
    max_vehicles: Annotated[int | None, Option(help="Most ambulances at the peak.")] = None,
    max_utilisation: Annotated[
        float | None, Option(help="Highest share of a shift on calls, such as 0.5.")
    ] = None,
    with_move_up: Annotated[
        bool, Option("--with-move-up", help="Find a move-up table too, by the next nine options.")
    ] = False,
    posts: crews.Posts = "candidates",
    max_standby: crews.MaxStandby = None,
    max_moves: crews.MaxMoves = None,
    max_drive_minutes: crews.MaxDriveMinutes = 15,
    hours: crews.Hours = "",
    standby_hours: crews.StandbyHours = "",
    max_wait_minutes: crews.MaxWaitMinutes = None,
    never_empty: crews.NeverEmpty = None,
    changeovers: crews.Changeovers = "",
    frontier: Annotated[
        bool, Option("--frontier", help="Add the curve of late calls against cost.")
    ] = False,
    hour_cost: HourCost = None,
    station_cost: StationCost = None,
    move_cost: MoveCost = None,
    scheduler: Scheduler = None,
    workers: Workers = None,
    demand: Demand = None,
    year: Year = None,
    standard: StandardNumber = None,
    overflow: OverflowRule = None,
    output: Output = None,
    details: Details = False,
    as_json: AsJson = False,
) -> None:
    """Find the best mix of vehicles, stations and shifts for a budget."""
    from emsplan.api.arguments import refuse_pdf
    from emsplan.present.files.plan_export import table_file_for

    refuse_pdf(output)
    beside = table_file_for(output) if output and with_move_up else None
    check_outputs({"-o, whose move-up table goes there": beside})
    study = emsplan.open_study(study_name)
    with progress_bar() as progress:
        result = emsplan.budget(
            study,
            change or 0,
            cheapest=cheapest,
            shift=shift or (),
            shift_hours=shift_hours or (),
            same_weekends=same_weekends,
            hold=hold or (),
            lock=lock or (),
            bar=bar or (),
            max_changes=max_changes,
            max_vehicles=max_vehicles,
            max_utilisation=max_utilisation,
            with_move_up=with_move_up,
            posts=posts,
            max_standby=max_standby,
            max_moves=max_moves,
            max_drive_minutes=max_drive_minutes,
            hours=hours,
            standby_hours=standby_hours,
            max_wait_minutes=max_wait_minutes,
            never_empty=never_empty or (),
            changeovers=changeovers,
            frontier=frontier,
            hour_cost=hour_cost,
            station_cost=station_cost,
            move_cost=move_cost,
            scheduler=scheduler,
            workers=workers,
            demand=demand,
            year=year,
            standard=standard,
            overflow=overflow,
            progress=progress,
        )
    show(detailed(result, details), *saved(result, output), as_json=as_json)
