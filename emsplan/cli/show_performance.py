"""emsplan performance."""

from pathlib import Path
from typing import Annotated

from typer import Option

import emsplan
from emsplan.cli.outputs import Writes
from emsplan.cli.terminal import AsJson, StudyName, saved, show


def show_performance(
    study_name: StudyName,
    by: Annotated[
        list[str] | None,
        Option(
            metavar="KEYS",
            help="Any of month, priority, district, vehicle, unit, hospital and hour, with commas.",
        ),
    ] = None,
    month: Annotated[str | None, Option(metavar="2024-05", help="Only this month.")] = None,
    standard: Annotated[
        int | None, Option(help="Only the calls of this standard, counted from 1.")
    ] = None,
    output: Annotated[
        Path | None,
        Option(
            "--output",
            "-o",
            help="The month's report (.html, .docx), all tables (.xlsx) or the --by table (.csv).",
        ),
        Writes.FILE,
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Give response times, standards, workload and demand as the records show them."""
    from emsplan.api.recorded_performance import check_performance_file

    check_performance_file(output)
    study = emsplan.open_study(study_name)
    result = emsplan.performance(study, by or (), month=month, standard=standard)
    show(result, *saved(result, output), as_json=as_json)
