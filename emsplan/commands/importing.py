"""emsplan import."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Option

from emsplan.commands.terminal import AsJson, check_output, progress_bar, show
from emsplan.errors import EmsplanError, Question
from emsplan.export.tables import to_csv
from emsplan.files import write_file
from emsplan.importing.build import ImportRequest, build_study
from emsplan.ingest import LEFT_OUT, MERGED, CallOptions, Source
from emsplan.study import Standard, save_study
from emsplan.wording import counted, percent

_FLAGS = {"units": "--unit-type"}


def import_study(
    calls: Annotated[list[Path], Option(help="File of calls. Repeat for several.")],
    output: Annotated[Path, Option("--output", "-o", help="Study file to write.")],
    stations: Annotated[Path | None, Option(help="Today's stations.")] = None,
    candidates: Annotated[Path | None, Option(help="Sites that could hold a station.")] = None,
    boundary: Annotated[Path | None, Option(help="The service area, as polygons.")] = None,
    priority: Annotated[list[str] | None, Option(help="Priorities to score, as 1 or 1,2.")] = None,
    call_type: Annotated[list[str] | None, Option(help="Type to score. Repeatable.")] = None,
    unit_type: Annotated[list[str] | None, Option(help="Unit type to count. Repeatable.")] = None,
    minutes: Annotated[float, Option(help="Response time limit.")] = 10,
    target: Annotated[float, Option(help="Share of calls to reach in time.")] = 0.9,
    square_size: Annotated[float, Option(help="Side of a square in metres.")] = 1000,
    crs: Annotated[str | None, Option(help="Coordinate system, such as EPSG:25832.")] = None,
    date_order: Annotated[str | None, Option(help="dmy or mdy, where dates do not tell.")] = None,
    timezone: Annotated[str | None, Option(help="Local zone, such as Europe/Berlin.")] = None,
    column: Annotated[list[str] | None, Option(help="ROLE=HEADING. Repeatable.")] = None,
    name: Annotated[str | None, Option(help="Name of the study.")] = None,
    left_out: Annotated[Path | None, Option(help="CSV to write the left-out rows to.")] = None,
    as_json: AsJson = False,
) -> None:
    """Make a study from a dispatch export."""
    for written in (output, left_out):
        check_output(written, *calls, stations, candidates, boundary)
    request = ImportRequest(
        calls=tuple(Source.from_path(path) for path in calls),
        stations=_source(stations),
        candidates=_source(candidates),
        boundary=_source(boundary),
        name=name or output.stem,
        reading=CallOptions(
            columns=_columns(column or []),
            crs=crs,
            date_order=date_order,
            timezone=timezone,
            units=tuple(unit_type or ()),
        ),
        priorities=tuple(each for given in priority or () for each in given.split(",")),
        types=tuple(call_type or ()),
        standard=Standard(threshold_seconds=60 * minutes, target=target),
        square_size_m=square_size,
    )
    with progress_bar() as progress:
        study, account = build_study(request, progress=progress)
    save_study(study, output)
    if left_out:
        write_file(left_out, to_csv(account.left_out()))
    scored = int(study.calls.scored.sum())
    lines = [
        f"Read {counted(account.rows_read, 'row')}:",
        *(f"{c.rows:>10,}  {c.fate}{c.reason and ': '}{c.reason}" for c in study.account),
        f"{counted(len(study.calls), 'call')} over {study.calls.days:,.0f} days, "
        f"{percent(scored / len(study.calls), 0)} of them scored.",
        f"{counted(len(study.grid), 'square')}, {counted(len(study.today.stations), 'station')}, "
        f"{counted(study.today.fleet, 'ambulance')}, "
        f"{counted(int(study.sites.candidate.sum()), 'candidate site')}.",
        *(f"Note: {note}" for note in study.notes),
        *(f"Assumed: {assumption}" for assumption in study.assumptions),
        f"Saved {output}. Open it with: emsplan --study {output}",
    ]
    facts = {
        "calls_read": account.rows_read,
        "calls_used": scored,
        "calls_load_only": len(study.calls) - scored,
        "rows_merged": sum(count.rows for count in study.account if count.fate == MERGED),
        "rows_left_out": sum(count.rows for count in study.account if count.fate == LEFT_OUT),
        "account": [asdict(count) for count in study.account],
        "days": study.calls.days,
        "squares": len(study.grid),
        "notes": study.notes,
        "assumptions": study.assumptions,
    }
    show(lines, facts, as_json=as_json)


def flag_for(question: Question) -> str:
    """How to answer a question on the command line."""
    option, _, role = question.option.partition(".")
    flag = (
        f"--column {role}=" if role else f"{_FLAGS.get(option, '--' + option.replace('_', '-'))} "
    )
    choices = [f"{flag}{value} ({meaning})" for value, meaning in question.choices.items()]
    return f"Answer with {' or '.join(choices[:6]) or flag + '...'}"


def _source(path: Path | None) -> Source | None:
    return Source.from_path(path) if path else None


def _columns(pairs: list[str]) -> dict[str, str]:
    for pair in pairs:
        if "=" not in pair:
            raise EmsplanError(f"--column takes ROLE=HEADING, such as lat=Breite, not {pair!r}.")
    return dict(pair.split("=", 1) for pair in pairs)
