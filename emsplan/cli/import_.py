"""emsplan import."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Option

import emsplan
from emsplan.cli.call_options import (
    Columns,
    Crs,
    DateOrder,
    DurationUnit,
    Timezone,
    WithoutUnit,
)
from emsplan.cli.outputs import Writes
from emsplan.cli.terminal import (
    AsJson,
    HourCost,
    MoveCost,
    OverflowRule,
    StationCost,
    progress_bar,
    show,
)


def _question(text: str) -> Any:
    return Option(help=f"{text} If left out, as the records show.")


def import_study(
    calls: Annotated[list[Path], Option(help="File of calls. Repeat for several.")],
    output: Annotated[Path, Option("--output", "-o", help="Study file to write."), Writes.STUDY],
    stations: Annotated[Path | None, Option(help="Today's stations.")] = None,
    candidates: Annotated[Path | None, Option(help="Sites that could hold a station.")] = None,
    hospitals: Annotated[Path | None, Option(help="Hospitals, with name and position.")] = None,
    standards: Annotated[
        Path | None, Option(help="Several standards: priority, district, minutes, target, vehicle.")
    ] = None,
    vehicles: Annotated[
        Path | None, Option(help="Vehicle types: vehicle, priorities, transports, stops_clock.")
    ] = None,
    boundary: Annotated[Path | None, Option(help="The service area, as polygons.")] = None,
    shifts: Annotated[
        str | None,
        Option(metavar="PATH", help="Today's station, shift and ambulances, or 'records'."),
    ] = None,
    move_up: Annotated[
        Path | None, Option(help="The move-up table that dispatchers follow today.")
    ] = None,
    posts: Annotated[
        Path | None, Option(help="Where a posted fleet waits, as a list without ranks.")
    ] = None,
    districts: Annotated[Path | None, Option(help="Districts, as polygons.")] = None,
    demand: Annotated[
        list[Path] | None, Option(help="A demand file to keep as a scenario. Repeatable.")
    ] = None,
    roads: Annotated[Path | None, Option(help="OSM extract or layer of road lines.")] = None,
    osrm: Annotated[str | None, Option(help="Address of your OSRM server.")] = None,
    matrix: Annotated[Path | None, Option(help="Your own driving times.")] = None,
    matrix_unit: Annotated[str | None, Option(help="seconds or minutes, if unclear.")] = None,
    priority: Annotated[list[str] | None, Option(help="Priorities to score, as 1 or 1,2.")] = None,
    call_type: Annotated[list[str] | None, Option(help="Type to score. Repeatable.")] = None,
    unit_type: Annotated[list[str] | None, Option(help="Unit type to count. Repeatable.")] = None,
    minutes: Annotated[float, Option(help="Response time limit.")] = 10,
    target: Annotated[float, Option(help="Share of calls to reach in time.")] = 0.9,
    clock: Annotated[
        Literal["call", "dispatch", "departure"], Option(help="Where the response time starts.")
    ] = "call",
    overflow: OverflowRule = None,
    timing: Annotated[
        Literal["full", "plain", "assumed"],
        Option(help="Fit all, only the paper's form, or nothing."),
    ] = "full",
    delay_seconds: Annotated[float, Option(help="Pre-travel delay, if not fitted.")] = 60,
    travel_factor: Annotated[float, Option(help="If not fitted.")] = 0.957,
    task_seconds: Annotated[float, Option(help="Service time, if not fitted.")] = 3440,
    sent_on_way_back: Annotated[
        bool | None, _question("Can a crew be sent on its way back?")
    ] = None,
    moves_up: Annotated[
        bool | None, _question("Do crews move up to cover an empty station?")
    ] = None,
    first_responders: Annotated[
        bool | None, _question("Can anyone else, such as first responders, stop the clock?")
    ] = None,
    posted: Annotated[
        bool | None, _question("Do ambulances wait at posts, with no home station?")
    ] = None,
    hour_cost: HourCost = None,
    station_cost: StationCost = None,
    move_cost: MoveCost = None,
    purchase_cost: Annotated[
        float | None, Option(help="A year's share of buying one more ambulance.")
    ] = None,
    shift_cost: Annotated[
        list[str] | None, Option(help="A multiple of the usual hour, as 19:00-07:00=1.2. Repeat.")
    ] = None,
    overtime_factor: Annotated[
        float | None, Option(help="Overtime as a multiple of the usual hour.")
    ] = None,
    crew_size: Annotated[float | None, Option(help="People on an ambulance (2).")] = None,
    productive_hours: Annotated[
        float | None, Option(help="One person's hours on a vehicle in a year (1720).")
    ] = None,
    square_size: Annotated[float, Option(help="Side of a square in metres.")] = 1000,
    months: Annotated[
        str | None, Option(metavar="N", help="Plans rest on the latest months (12), or on 'all'.")
    ] = None,
    crs: Crs = None,
    date_order: DateOrder = None,
    timezone: Timezone = None,
    column: Columns = None,
    duration_unit: DurationUnit = None,
    calls_without_unit: WithoutUnit = None,
    axes: Annotated[str | None, Option(help="as_written or swapped, for lat and lon.")] = None,
    name: Annotated[str | None, Option(help="Name of the study.")] = None,
    left_out: Annotated[
        Path | None, Option(help="CSV to write the left-out rows to."), Writes.FILE
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Make a study from a dispatch export, fit it to the records and back-test it."""
    from emsplan.api.arguments import column_choices
    from emsplan.present.summaries import study_summary
    from emsplan.present.words.study_text import replacement_in_words

    with progress_bar() as progress:
        study = emsplan.import_study(
            calls,
            stations,
            candidates=candidates,
            hospitals=hospitals,
            standards=standards,
            vehicles=vehicles,
            boundary=boundary,
            shifts=shifts,
            move_up=move_up,
            posts=posts,
            districts=districts,
            demand=demand,
            roads=roads,
            osrm=osrm,
            matrix=matrix,
            matrix_unit=matrix_unit,
            priorities=[each for given in priority or () for each in given.split(",")],
            call_types=call_type or (),
            unit_types=unit_type or (),
            minutes=minutes,
            target=target,
            clock=clock,
            overflow=overflow,
            timing=timing,
            delay_seconds=delay_seconds,
            travel_factor=travel_factor,
            task_seconds=task_seconds,
            sent_on_way_back=sent_on_way_back,
            moves_up=moves_up,
            first_responders=first_responders,
            posted=posted,
            hour_cost=hour_cost,
            station_cost=station_cost,
            move_cost=move_cost,
            purchase_cost=purchase_cost,
            shift_costs=shift_cost or (),
            overtime_factor=overtime_factor,
            crew_size=crew_size,
            productive_hours=productive_hours,
            square_size=square_size,
            months=months,
            crs=crs,
            date_order=date_order,
            timezone=timezone,
            columns=column_choices(column or ()),
            duration_unit=duration_unit,
            calls_without_unit=calls_without_unit,
            axes=axes,
            name=name or output.stem,
            left_out=left_out,
            progress=progress,
        )
    replaced = emsplan.save_study(study, output)
    backup = replaced.backup
    lines = [
        *replacement_in_words(replaced),
        "To change a column, import again with --column ROLE=HEADING.",
        f"Saved {output}. Open it with: emsplan --study {output}",
    ]
    study = emsplan.open_study(output) if backup else study  # it may have kept tests or prices
    summary = study_summary(study).extended(
        backup=backup and str(backup),
        plans_dropped=replaced.plans_dropped,
        parts_dropped=replaced.parts_dropped,
    )
    show(replace(summary, closing=lines), as_json=as_json)
