"""An assessed plan as tables and files."""

import json
from dataclasses import asdict
from pathlib import Path

import geopandas as gpd
import shapely

from emsplan.plan import Plan
from emsplan.planning.assessment import Assessment
from emsplan.planning.changes import file_rows
from emsplan.report.csv_export import to_csv
from emsplan.report.printable import report_html
from emsplan.report.study_text import assumptions_of, failure_of, verdict_of
from emsplan.report.warning_text import messages
from emsplan.report.workbook import workbook
from emsplan.study import Study


def plan_file(assessment: Assessment, name: Path | str, title: str = "") -> bytes:
    """The report, workbook or map that the name's ending asks for, and else the plan CSV."""
    match Path(name).suffix.lower():
        case ".html" | ".htm":
            return report_html(assessment, title)
        case ".xlsx":
            return workbook(assessment)
        case ".geojson" | ".json":
            return plan_geojson(assessment)
    return plan_csv(assessment.study, assessment.plan)


def plan_csv(study: Study, plan: Plan) -> bytes:
    """A row for each station: station, square, lat, lon, ambulances and change.

    A shift plan has these rows for each shift, and a column shift. A plan that a search found may
    have a column optimism.
    """
    return to_csv(file_rows(study, plan), warning=failure_of(study))


def square_layer(assessment: Assessment) -> gpd.GeoDataFrame:
    """Each square's polygon, with its name, scored calls, and coverage with its margin."""
    grid, found = assessment.study.grid, assessment.outcome.by_square
    columns = {"square": grid.names, "calls": found.calls, "coverage": found.mean}
    outlines = shapely.polygons(grid.corners.round(6))
    return gpd.GeoDataFrame(columns | {"margin": found.margin}, geometry=outlines, crs=4326)


def plan_geojson(assessment: Assessment) -> bytes:
    """The stations as points, and the squares with their simulated coverage as polygons."""
    study, rows = assessment.study, file_rows(assessment.study, assessment.plan)
    stations = gpd.GeoDataFrame(rows, geometry=shapely.points(rows[["lon", "lat"]]))
    layers = {"station": stations, "square": square_layer(assessment).round(4)}
    collection = {
        "type": "FeatureCollection",
        "name": study.name,
        "verdict": verdict_of(study),
        "assumptions": assumptions_of(study),
        "warnings": [asdict(each) for each in messages(study, assessment.warnings)],
        "features": [
            feature
            for kind, layer in layers.items()
            for feature in layer.assign(kind=kind).to_geo_dict(drop_id=True)["features"]
        ],
    }
    return json.dumps(collection, ensure_ascii=False).encode()
