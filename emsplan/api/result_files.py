"""An assessed plan as the file that a name asks for."""

from pathlib import Path

from emsplan.present.files.plan_export import plan_csv, plan_geojson
from emsplan.present.renderers.html import as_html
from emsplan.present.renderers.workbook import as_workbook
from emsplan.present.report_outline import report_on
from emsplan.questions.findings import findings_on
from emsplan.questions.frontier import Frontier
from emsplan.questions.interventions import Ranking
from emsplan.questions.package import Package
from emsplan.score.assessment import Assessment


def plan_file(
    assessment: Assessment,
    name: Path | str,
    title: str = "",
    ranking: Ranking | None = None,
    *,
    package: Package | None = None,
    frontier: Frontier | None = None,
) -> bytes:
    """The report, workbook or map that the name's ending asks for, and else the plan CSV."""
    match Path(name).suffix.lower():
        case ".html" | ".htm":
            findings = findings_on(assessment, ranking, package, frontier)
            return as_html(report_on(findings, title, sheets=False))
        case ".xlsx":
            return as_workbook(report_on(findings_on(assessment, ranking, package, frontier)))
        case ".geojson" | ".json":
            return plan_geojson(assessment)
    return plan_csv(assessment.study, assessment.plan)
