"""A plan as CSV or GeoJSON."""

import json
import math
from typing import Any

from emsplan.plan import Plan
from emsplan.planning.changes import plan_rows
from emsplan.planning.proposals import evaluate_plan
from emsplan.report.csv_export import to_csv
from emsplan.report.study_text import assumptions_of, failure_of, verdict_of
from emsplan.study import Study


def plan_csv(study: Study, plan: Plan) -> bytes:
    """A row for each station: station, square, lat, lon, ambulances and change.

    A shift plan has these rows for each shift, and a column shift.
    """
    return to_csv(plan_rows(study, plan), warning=failure_of(study))


def plan_geojson(study: Study, plan: Plan) -> bytes:
    """The stations as points, and the squares with their simulated coverage as polygons."""
    stations = [
        _feature("Point", [row["lon"], row["lat"]], {"kind": "station"} | row)
        for row in json.loads(plan_rows(study, plan).to_json(orient="records"))
    ]
    coverage = evaluate_plan(study, plan).by_square
    squares = [
        _feature(
            "Polygon",
            [[*ring, ring[0]]],
            {
                "kind": "square",
                "square": study.grid.names[square],
                "calls": int(coverage.calls[square]),
                "coverage": _rounded(coverage[square].mean),
                "margin": _rounded(coverage[square].margin),
            },
        )
        for square, ring in enumerate(study.grid.corners.round(6).tolist())
    ]
    collection = {
        "type": "FeatureCollection",
        "name": study.name,
        "verdict": verdict_of(study),
        "assumptions": assumptions_of(study),
        "features": stations + squares,
    }
    return json.dumps(collection, ensure_ascii=False).encode()


def _feature(kind: str, coordinates: list[Any], properties: dict[str, Any]) -> dict[str, Any]:
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def _rounded(share: float) -> float | None:
    return round(share, 4) if math.isfinite(share) else None
