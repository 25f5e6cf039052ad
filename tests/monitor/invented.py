"""Small synthetic exports with every stamp, and studies of them."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

import emsplan
from tests.town import town_calls, town_stations

STAMPS = ["dispatched", "en_route", "on_scene", "left_scene", "at_hospital", "available"]


def export(count=1500, days=100, seed=0):
    """A row for each call of the town, which one of five ambulances answers."""
    calls, rng = (
        town_calls(count, days).rename(columns={"time": "received"}),
        np.random.default_rng(seed),
    )
    seconds = rng.gamma(4, np.array([60, 50, 330, 900, 600, 1200]) / 4, (count, 6)).round()
    for stamp, after in zip(STAMPS, seconds.cumsum(axis=1).T, strict=True):
        calls[stamp] = calls.received + pd.to_timedelta(after, unit="s")
    unit = np.arange(count) % 5
    calls["incident"], calls["unit"] = np.arange(count) + 1, [f"A{each}" for each in unit]
    calls["station"] = town_stations().station.to_numpy()[[0, 0, 1, 2, 2]][unit]
    calls["hospital"] = rng.choice(["=North", "South"], count)
    calls.loc[rng.random(count) < 0.3, ["left_scene", "at_hospital", "hospital"]] = None
    return calls


def strips(names):
    """Districts that cut the town from west to east."""
    edges = np.linspace(9.86, 10.03, len(names) + 1)
    areas = shapely.box(edges[:-1], 52.9, edges[1:], 53.1)
    return gpd.GeoDataFrame({"name": names}, geometry=areas, crs=4326)


def study_of(calls, **options):
    options = {"stations": town_stations(), "timing": "assumed", "posted": False} | options
    return emsplan.import_study(calls, **options)
