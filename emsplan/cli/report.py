"""emsplan report."""

from pathlib import Path
from typing import Annotated

from typer import Option

import emsplan
from emsplan._util.files import write_file
from emsplan.cli.outputs import Writes
from emsplan.cli.terminal import (
    AsJson,
    Demand,
    Details,
    HourCost,
    MoveCost,
    MoveUpFile,
    OverflowRule,
    PlanFile,
    Replications,
    Seed,
    StandardNumber,
    StationCost,
    StudyName,
    Year,
    detailed,
    progress_bar,
    show,
)


def write_report(
    study_name: StudyName,
    plan_file: PlanFile = None,
    output: Annotated[
        Path,
        Option("--output", "-o", help="The report (.html, .docx) or its tables (.xlsx)."),
        Writes.FILE,
    ] = Path("report.html"),
    move_up: MoveUpFile = None,
    against: Annotated[Path | None, Option(help="Plan CSV to compare with, not today's.")] = None,
    against_move_up: Annotated[
        Path | None, Option(metavar="TABLE.csv", help="A move-up table for the plan compared with.")
    ] = None,
    title: Annotated[str, Option(help="Heading of the report.")] = "",
    options: Annotated[
        bool, Option("--options", help="Add what helps most, as `options` ranks it.")
    ] = False,
    hour_cost: HourCost = None,
    station_cost: StationCost = None,
    move_cost: MoveCost = None,
    demand: Demand = None,
    year: Year = None,
    standard: StandardNumber = None,
    overflow: OverflowRule = None,
    replications: Replications = None,
    seed: Seed = 0,
    details: Details = False,
    as_json: AsJson = False,
) -> None:
    """Write a report on a plan that prints on A4, or its tables as a workbook."""
    from emsplan.api.arguments import check_report, with_prices
    from emsplan.api.result_files import plan_file as file_of
    from emsplan.api.results import assessment_of
    from emsplan.questions.intervention_search import find_all
    from emsplan.questions.interventions import rank

    check_report(output)
    study = emsplan.open_study(study_name)
    study = with_prices(study, hour_cost or None, station_cost, move_cost, for_ranking=options)
    result = emsplan.evaluate(
        study,
        plan_file,
        move_up=move_up,
        against=against,
        against_move_up=against_move_up,
        demand=demand,
        year=year,
        standard=standard,
        overflow=overflow,
        replications=replications,
        seed=seed,
    )
    assessment = assessment_of(result)
    with progress_bar() as progress:
        found = find_all(assessment.study, progress=progress) if options else None
    ranking = None if found is None else rank(assessment.study, found)
    write_file(output, file_of(assessment, output, title, ranking))
    show(detailed(result, details), output, as_json=as_json)
