"""An assessed plan as the file that a name asks for."""

from pathlib import Path

from emsplan.present.files.plan_export import plan_csv, plan_geojson
from emsplan.present.renderers.by_ending import REPORT_ENDINGS, rendered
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
    ending = Path(name).suffix.lower()
    if ending in REPORT_ENDINGS:
        findings = findings_on(assessment, ranking, package, frontier)
        return rendered(report_on(findings, title, sheets=ending == ".xlsx"), name)
    if ending in (".geojson", ".json"):
        return plan_geojson(assessment)
    return plan_csv(assessment.study, assessment.plan)
