"""The synthetic demo city as the files that a planner would bring."""

import numpy as np
import pandas as pd
import shapely

from emsplan.build.demo import demo_study

_CALLS = 9000


def sample_files() -> dict[str, bytes]:
    """Four months of calls, the stations and the boundary, by file name."""
    study = demo_study()
    calls = study.calls.among(np.arange(_CALLS))
    within_square = np.random.default_rng(0).random((len(calls), 2))
    lon, lat = study.grid.to_lonlat(study.grid.cells[calls.square] + within_square).round(5).T
    steps = {
        "received": np.zeros(len(calls)),
        "en route": calls.en_route_seconds,
        "on scene": calls.arrival_seconds,
        "cleared": calls.clear_seconds,
    }
    stamps = {name: pd.to_datetime(calls.time + after, unit="s") for name, after in steps.items()}
    table = pd.DataFrame({"incident": np.arange(len(calls)) + 1, **stamps, "lat": lat, "lon": lon})
    used = study.today.stations
    stations = pd.DataFrame(study.sites.lonlat[used, ::-1].round(6), columns=["lat", "lon"])
    stations.insert(0, "station", [f"Station {number + 1}" for number in range(len(used))])
    stations["ambulances"] = study.today.ambulances[used]
    area = shapely.union_all(shapely.polygons(study.grid.corners)).buffer(1e-4, join_style="mitre")
    return {
        "synthetic-calls.csv": table.to_csv(index=False, lineterminator="\n").encode(),
        "synthetic-stations.csv": stations.to_csv(index=False, lineterminator="\n").encode(),
        "synthetic-boundary.geojson": shapely.to_geojson(area).encode(),
    }
