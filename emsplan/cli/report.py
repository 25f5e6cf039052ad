"""emsplan report."""

from pathlib import Path
from typing import Annotated

from typer import Option

from emsplan._util.files import write_file
from emsplan.cli.simulate import PlanFile, open_plan
from emsplan.cli.terminal import OverflowRule, StudyName, check_output, open_study, show
from emsplan.errors import EmsplanError
from emsplan.report.printable import report_html
from emsplan.report.study_text import failure_of
from emsplan.report.workbook import workbook


def write_report(
    study_name: StudyName,
    plan_file: PlanFile = None,
    output: Annotated[
        Path, Option("--output", "-o", help="The report (.html) or its tables (.xlsx).")
    ] = Path("report.html"),
    against: Annotated[Path | None, Option(help="Plan CSV to compare with, not today's.")] = None,
    title: Annotated[str, Option(help="Heading of the HTML report.")] = "",
    overflow: OverflowRule = None,
) -> None:
    """Write a report on a plan that prints on A4, or its tables as a workbook."""
    kind = output.suffix.lower()
    if kind not in (".html", ".htm", ".xlsx"):
        raise EmsplanError(
            f"Cannot write {output}. End the name in .html for the report, or in .xlsx for its "
            "tables. For a PDF, print the report from a browser."
        )
    check_output(output, study_name, plan_file, against)
    study = open_study(study_name, overflow)
    plan, baseline = open_plan(study, plan_file), open_plan(study, against) if against else None
    if kind == ".xlsx":
        write_file(output, workbook(study, plan, against=baseline))
    else:
        write_file(output, report_html(study, plan, title=title, against=baseline))
    warning = [f"WARNING: {failure_of(study)}"] if failure_of(study) else []
    show([f"Wrote {output}", *warning], {}, as_json=False)
