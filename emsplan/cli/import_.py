"""emsplan import."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Option

from emsplan._util.files import write_file
from emsplan._util.wording import counted, date, listed, minutes, percent
from emsplan.build.study_builder import ImportRequest, build_study
from emsplan.calibrate import Calibration, Form
from emsplan.cli.call_options import (
    Columns,
    Crs,
    DateOrder,
    DurationUnit,
    Timezone,
    call_options,
    reading_lines,
)
from emsplan.cli.terminal import AsJson, OverflowRule, check_output, progress_bar, show
from emsplan.readers import LEFT_OUT, MERGED, CallOptions, CallTable, Source
from emsplan.report.csv_export import to_csv
from emsplan.report.study_text import assumptions_of, notes_of, remarks_on, verdict_of
from emsplan.report.timing_text import fitted_in_words
from emsplan.study import Replacement, Standard, Study, replace_study
from emsplan.study.study import Clock
from emsplan.travel.driving import Travel

_USUAL = Calibration()


def import_study(
    calls: Annotated[list[Path], Option(help="File of calls. Repeat for several.")],
    output: Annotated[Path, Option("--output", "-o", help="Study file to write.")],
    stations: Annotated[Path | None, Option(help="Today's stations.")] = None,
    candidates: Annotated[Path | None, Option(help="Sites that could hold a station.")] = None,
    boundary: Annotated[Path | None, Option(help="The service area, as polygons.")] = None,
    shifts: Annotated[Path | None, Option(help="Today's station, shift and ambulances.")] = None,
    districts: Annotated[Path | None, Option(help="Districts, as polygons.")] = None,
    roads: Annotated[Path | None, Option(help="OSM extract or layer of road lines.")] = None,
    osrm: Annotated[str | None, Option(help="Address of your OSRM server.")] = None,
    matrix: Annotated[Path | None, Option(help="Your own driving times.")] = None,
    matrix_unit: Annotated[str | None, Option(help="seconds or minutes, if unclear.")] = None,
    priority: Annotated[list[str] | None, Option(help="Priorities to score, as 1 or 1,2.")] = None,
    call_type: Annotated[list[str] | None, Option(help="Type to score. Repeatable.")] = None,
    unit_type: Annotated[list[str] | None, Option(help="Unit type to count. Repeatable.")] = None,
    minutes: Annotated[float, Option(help="Response time limit.")] = 10,
    target: Annotated[float, Option(help="Share of calls to reach in time.")] = 0.9,
    clock: Annotated[Clock, Option(help="Where the response time starts.")] = "call",
    overflow: OverflowRule = None,
    timing: Annotated[Form, Option(help="Fit all, only the paper's form, or nothing.")] = "full",
    delay_seconds: Annotated[float, Option(help="If not fitted.")] = _USUAL.delay_seconds,
    travel_factor: Annotated[float, Option(help="If not fitted.")] = _USUAL.travel_factor,
    task_seconds: Annotated[float, Option(help="If not fitted.")] = _USUAL.task_seconds,
    square_size: Annotated[float, Option(help="Side of a square in metres.")] = 1000,
    crs: Crs = None,
    date_order: DateOrder = None,
    timezone: Timezone = None,
    column: Columns = None,
    duration_unit: DurationUnit = None,
    axes: Annotated[str | None, Option(help="as_written or swapped, for lat and lon.")] = None,
    name: Annotated[str | None, Option(help="Name of the study.")] = None,
    left_out: Annotated[Path | None, Option(help="CSV to write the left-out rows to.")] = None,
    as_json: AsJson = False,
) -> None:
    """Make a study from a dispatch export, fit it to the records and back-test it."""
    for written in (output, left_out):
        check_output(
            written, *calls, stations, candidates, boundary, shifts, districts, roads, matrix
        )
    reading = CallOptions(units=tuple(unit_type or ()), axes=axes)
    request = ImportRequest(
        calls=tuple(Source.from_path(path) for path in calls),
        stations=_source(stations),
        candidates=_source(candidates),
        boundary=_source(boundary),
        shifts=_source(shifts),
        districts=_source(districts),
        travel=Travel(_source(roads), osrm, _source(matrix), matrix_unit),
        name=name or output.stem,
        reading=call_options(reading, crs, date_order, timezone, column, duration_unit),
        priorities=tuple(each for given in priority or () for each in given.split(",")),
        types=tuple(call_type or ()),
        standard=Standard(60 * minutes, target, clock, overflow or "neighbour"),
        square_size_m=square_size,
        calibration=Calibration(timing, delay_seconds, travel_factor, task_seconds),
    )
    with progress_bar() as progress:
        study, table = build_study(request, progress=progress)
    account, replaced = table.account, replace_study(study, output)
    if left_out:
        write_file(left_out, to_csv(account.left_out()))
    scored = int(study.calls.scored.sum())
    facts = {
        "calls_read": account.rows_read,
        "calls_used": scored,
        "calls_load_only": len(study.calls) - scored,
        "rows_merged": sum(count.rows for count in study.account if count.fate == MERGED),
        "rows_left_out": sum(count.rows for count in study.account if count.fate == LEFT_OUT),
        "account": [asdict(count) for count in study.account],
        "days": study.calls.days,
        "squares": len(study.grid),
        "notes": notes_of(study),
        "assumptions": assumptions_of(study),
        "verdict": verdict_of(study),
        "columns": table.columns,
        "unused_columns": table.unused,
        "first_call": table.calls["received"].iloc[0].isoformat(),
        "last_call": table.calls["received"].iloc[-1].isoformat(),
        "median_response_seconds": study.calls.median_response_seconds,
        "stations": len(study.today.stations),
        "ambulances": study.today.fleet,
        "backup": replaced.backup and str(replaced.backup),
    }
    saved = f"Saved {output}. Open it with: emsplan --study {output}"
    show([*_in_words(study, table), *_replacement_lines(replaced), saved], facts, as_json=as_json)


def _in_words(study: Study, table: CallTable) -> list[str]:
    calls = study.calls
    first, last = table.calls["received"].iloc[[0, -1]]
    return [
        *reading_lines(table),
        f"{counted(len(calls), 'call')} over {calls.days:,.0f} days, "
        f"{percent(calls.scored.mean(), 0)} of them scored.",
        f"The first is at {first}, the last at {last}. Median response: "
        f"{minutes(calls.median_response_seconds)}.",
        *(f"No records from {date(start)} to {date(end)}." for start, end in calls.holes),
        f"{counted(len(study.grid), 'square')}, {counted(len(study.today.stations), 'station')}, "
        f"{counted(study.today.fleet, 'ambulance')}, "
        f"{counted(int(study.sites.candidate.sum()), 'candidate site')}.",
        *(f"Note: {note}" for note in notes_of(study)),
        *(f"Fitted: {text}" for text in fitted_in_words(study.timing)),
        *(f"Assumed: {assumption}" for assumption in assumptions_of(study)),
        f"Back-test: {verdict_of(study)}",
        *(remarks_on(study.back_test) if study.back_test else ()),
    ]


def _replacement_lines(replaced: Replacement) -> list[str]:
    kept, dropped = replaced.plans_kept, replaced.plans_dropped
    lines = [f"The earlier file is kept as {replaced.backup}."] if replaced.backup else []
    if kept:
        lines.append(f"Saved plans that were kept: {listed(kept)}.")
    if dropped:
        lines.append(f"Saved plans that no longer fit, now only in that file: {listed(dropped)}.")
    return lines


def _source(path: Path | None) -> Source | None:
    return Source.from_path(path) if path else None
