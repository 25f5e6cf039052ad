"""emsplan report."""

from pathlib import Path
from typing import Annotated

from typer import Option

from emsplan import api
from emsplan.cli.terminal import (
    AsJson,
    MoveUpFile,
    OverflowRule,
    PlanFile,
    Replications,
    Seed,
    StudyName,
    check_output,
    show,
)
from emsplan.errors import EmsplanError
from emsplan.simulate.sampling import REPLICATIONS


def write_report(
    study_name: StudyName,
    plan_file: PlanFile = None,
    output: Annotated[
        Path, Option("--output", "-o", help="The report (.html) or its tables (.xlsx).")
    ] = Path("report.html"),
    move_up: MoveUpFile = None,
    against: Annotated[Path | None, Option(help="Plan CSV to compare with, not today's.")] = None,
    against_move_up: Annotated[
        Path | None, Option(metavar="TABLE.csv", help="A move-up table for the plan compared with.")
    ] = None,
    title: Annotated[str, Option(help="Heading of the HTML report.")] = "",
    overflow: OverflowRule = None,
    replications: Replications = REPLICATIONS,
    seed: Seed = 0,
    as_json: AsJson = False,
) -> None:
    """Write a report on a plan that prints on A4, or its tables as a workbook."""
    if output.suffix.lower() not in (".html", ".htm", ".xlsx"):
        raise EmsplanError(
            f"Cannot write {output}. End the name in .html for the report, or in .xlsx for its "
            "tables. For a PDF, print the report from a browser."
        )
    check_output(output, study_name, plan_file, move_up, against, against_move_up)
    result = api.evaluate(
        api.open_study(study_name),
        plan_file,
        move_up=move_up,
        against=against,
        against_move_up=against_move_up,
        overflow=overflow,
        replications=replications,
        seed=seed,
    )
    result.save(output, title=title)
    show(result, output, as_json=as_json)
