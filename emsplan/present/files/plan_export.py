"""An assessed plan as tables and files."""

import json
from dataclasses import asdict
from pathlib import Path

import geopandas as gpd
import pandas as pd
import shapely

from emsplan.model import Study
from emsplan.model.plan import Plan, standby_posts
from emsplan.present.facts import standard_facts, standards_facts
from emsplan.present.files.csv_export import to_csv
from emsplan.present.files.move_up_export import move_up_rows
from emsplan.present.renderers.by_ending import REPORT_ENDINGS
from emsplan.present.words.forecast_text import forecast_facts
from emsplan.present.words.move_up_text import crew_rules
from emsplan.present.words.study_text import assumptions_of, failure_of, verdict_of
from emsplan.present.words.warning_text import messages
from emsplan.score.assessment import Assessment
from emsplan.score.changes import file_rows, with_workload
from emsplan.score.standards import attainments


def table_file_for(path: Path) -> Path | None:
    """The name for a move-up table beside a plan CSV. None for the files that hold the table."""
    others = (*REPORT_ENDINGS, ".geojson", ".json")
    if not path.name or path.suffix.lower() in others:
        return None
    return path.with_name(f"{path.stem}-move-up.csv")


def plan_csv(study: Study, plan: Plan) -> bytes:
    """A row for each station: station, square, lat, lon, ambulances and change.

    A shift plan has these rows for each shift, and a column shift. A plan that a search found may
    have a column optimism.
    """
    return to_csv(file_rows(study, plan), warning=failure_of(study))


def square_layer(assessment: Assessment) -> gpd.GeoDataFrame:
    """Each square's polygon, with its name, scored calls, and coverage with its margin.

    Under a standard on the mean it also has `mean_seconds`.
    """
    grid, outcome = assessment.study.grid, assessment.outcome
    found = outcome.grouped(outcome.reached, outcome.inputs.square, len(grid))
    columns = {"square": grid.names, "calls": found.calls, "coverage": found.mean}
    if not (objective := assessment.study.objective).is_coverage:
        columns[objective.key] = outcome.by_square.mean
    outlines = shapely.polygons(grid.corners.round(6))
    return gpd.GeoDataFrame(columns | {"margin": found.margin}, geometry=outlines, crs=4326)


def plan_geojson(assessment: Assessment) -> bytes:
    """The stations as points, and the squares with their simulated coverage as polygons.

    A move-up table adds a point for each rank. With several vehicle types, each has its own
    points with their workload. With a list of standards, the squares are of the chosen one.
    """
    study, rows = assessment.study, file_rows(assessment.study, assessment.plan)
    if study.vehicles:
        rows = with_workload(study, assessment.outcome, rows)
        rows = rows.round({"calls_per_day": 2, "utilisation": 4})
    stations = gpd.GeoDataFrame(rows, geometry=shapely.points(rows[["lon", "lat"]]))
    layers = {"station": stations, "square": square_layer(assessment).round(4)}
    followed, moves = assessment.plan, {}
    if table := followed.table:
        layers["post"] = _post_layer(study, followed)
        moves = {
            "moves_per_ambulance_day": assessment.outcome.moves_per_ambulance_day,
            "crew_rules": crew_rules(study, table),
        }
    collection = {
        "type": "FeatureCollection",
        "name": study.name,
        **forecast_facts(study),
        "verdict": verdict_of(study),
        "assumptions": assumptions_of(study, assessment.plan),
        **moves,
        **_standards(assessment),
        "warnings": [asdict(each) for each in messages(study, assessment.warnings)],
        "features": [
            feature
            for kind, layer in layers.items()
            for feature in layer.assign(kind=kind).to_geo_dict(drop_id=True)["features"]
        ],
    }
    return json.dumps(collection, ensure_ascii=False).encode()


def _standards(assessment: Assessment) -> dict[str, object]:
    study = assessment.study
    if not study.standards:
        return {}
    facts = standards_facts(study, attainments(study, assessment.outcome))
    return {
        "standard": standard_facts(study, study.standard),
        "standards": [{k: None if pd.isna(v) else v for k, v in row.items()} for row in facts],
    }


def _post_layer(study: Study, plan: Plan) -> gpd.GeoDataFrame:
    rows = move_up_rows(study, plan).dropna(subset="rank").astype({"lon": float, "lat": float})
    standby = rows["station"].isin([study.sites.codes[site] for site in standby_posts(plan)])
    points = shapely.points(rows[["lon", "lat"]].to_numpy())
    return gpd.GeoDataFrame(rows.assign(standby=standby), geometry=points)
