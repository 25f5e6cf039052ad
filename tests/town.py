"""A synthetic town of about 50 squares, as the files that a planner would bring."""

import numpy as np
import pandas as pd

from emsplan.build.study_builder import ImportRequest
from emsplan.readers import Source


def town_calls(count=3000, days=100):
    rng = np.random.default_rng(5)
    seconds = np.sort(rng.integers(days * 86_400, size=count))
    centres = np.array([[9.90, 53.00], [9.99, 53.02]])[(rng.random(count) < 0.4).astype(int)]
    lon, lat = (centres + rng.uniform(-1, 1, (count, 2)) * [0.035, 0.02]).round(5).T
    time = pd.Timestamp("2024-01-01") + pd.to_timedelta(seconds, unit="s")
    priority = rng.choice([1, 2], count, p=[0.7, 0.3])
    return pd.DataFrame({"time": time, "lat": lat, "lon": lon, "priority": priority})


def town_stations():
    return pd.DataFrame(
        {
            "station": ["01", "=Mill", "*North*"],
            "lat": [53.00, 52.99, 53.015],
            "lon": [9.90, 9.88, 9.89],
            "ambulances": [2, 1, 2],
        }
    )


def as_source(table, name="table.csv"):
    return Source(name, table.to_csv(index=False).encode())


def town_request(**changes):
    files = {
        "calls": (as_source(town_calls(), "town.csv"),),
        "stations": as_source(town_stations(), "stations.csv"),
        "priorities": ("1",),
    }
    return ImportRequest(**files | changes)
