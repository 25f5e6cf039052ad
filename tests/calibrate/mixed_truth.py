"""A synthetic service with three kinds of vehicle, on exact positions and with none of our code.

Priority 2 is driven to more slowly. A car goes to seven in ten priority 1 calls, and shares their
call handling with the ambulance.
"""

import json
from functools import cache

import numpy as np
import pandas as pd

from emsplan.build.import_request import ImportRequest
from emsplan.build.study_builder import build_study
from emsplan.readers import Source
from tests.calibrate.truth import KM, site_list
from tests.town import as_source

SITES = {"A": (2.5, 2.5), "B": (3, 7), "C": (7, 4.5), "D": (11, 2.5), "E": (10.5, 7.5)}
TODAY = {
    "Ambulance": {"A": 1, "B": 1, "C": 2, "D": 1},
    "Basic": {"A": 1, "D": 1},
    "Car": {"B": 1, "C": 1},
}
SECONDS_A_KM = {"Ambulance": 75, "Basic": 75, "Car": 60}
SLOWER, REQUESTED, WEST_OF_KM = 1.4, 0.7, 7
STANDARDS = "priority,district,minutes,target\n1,,8,0.8\n2,,12,90 %\n1,East,9,0.7\n1,,6.5,mean\n"
VEHICLES = (
    "vehicle,priorities,transports,stops_clock,cost_per_hour\n"
    "Ambulance,,yes,yes,150\nBasic,2,yes,yes,90\nCar,1,no,yes,60\n"
)


def records(plan, count, seed, *, only_if_nearer=False):
    """A row for each unit sent, in seconds, or one without a unit if nobody was free."""
    rng = np.random.default_rng(seed)
    time, urgent = np.cumsum(rng.exponential(1300, count)), rng.random(count) < 0.6
    centre = np.array([(3, 4), (7, 5), (10, 5)])[rng.integers(3, size=count)]
    place = (centre + rng.normal(0, 2, (count, 2))) % [13, 10]
    handling, asked = rng.gamma(2, 30, count), urgent & (rng.random(count) < REQUESTED)
    turnout, noise = rng.gamma(6, 9, (count, 2)), rng.lognormal(0, 0.22, (count, 2))
    stay = rng.gamma(4, [600, 200], (count, 2))
    kind, code = np.array([(k, c) for k in plan for c, n in plan[k].items() for _ in range(n)]).T
    km = np.linalg.norm(place[:, None] - np.array([SITES[each] for each in code]), axis=2)
    closest = np.argsort(km + 1e-6 * (kind == "Ambulance"), axis=1).tolist()
    free_at, rows, kind, code = [0.0] * len(kind), [], kind.tolist(), code.tolist()
    for n, now in enumerate(time.tolist()):
        sent, carrying = 0, ("Ambulance",) if urgent[n] else ("Ambulance", "Basic")
        to_beat = np.inf
        for at, able in enumerate((carrying, ("Car",) if asked[n] else ())):
            unit = next((u for u in closest[n] if kind[u] in able and free_at[u] <= now), None)
            if unit is None or km[n, unit] >= to_beat:
                continue
            to_beat = km[n, unit] if only_if_nearer else np.inf
            leaves = now + handling[n] + turnout[n, at]
            drive = (50 + 75 * km[n, unit]) * SECONDS_A_KM[kind[unit]] / 75 * noise[n, at]
            arrives = leaves + drive * (1 if urgent[n] else SLOWER)
            free_at[unit], sent = float(arrives + stay[n, at]), sent + 1
            rows.append((n, f"U{unit}", kind[unit], code[unit], leaves, arrives, free_at[unit]))
        rows += [(n, *[None] * 6)] * (not sent)
    columns = ["Incident", "Unit", "Unit type", "Station", "En route", "On scene", "Available"]
    table = pd.DataFrame(rows, columns=columns)
    n = table["Incident"].to_numpy()
    return table.assign(Received=time[n], Priority=2 - urgent[n], x=place[n, 0], y=place[n, 1])


def export(plan=TODAY, count=9000, seed=0, **rules):
    table = records(plan, count, seed, **rules)
    for name in ("Received", "En route", "On scene", "Available"):
        table[name] = pd.to_datetime(1.7e9 + table[name], unit="s").dt.floor("s")
    table["lon"], table["lat"] = ([11, 48] + table[["x", "y"]].to_numpy() * KM).round(5).T
    return table.drop(columns=["x", "y"]).assign(Incident=table["Incident"] + 1)


def true_figures(plan):
    """Those of the four standards."""
    calls = records(plan, 40_000, 1).groupby("Incident").min(numeric_only=True)
    seconds, urgent = (calls["On scene"] - calls["Received"]), calls["Priority"] == 1
    east = urgent & (calls["x"] > WEST_OF_KM)
    shares = [(seconds[m] <= 60 * n).mean() for m, n in ((urgent, 8), (~urgent, 12), (east, 9))]
    return np.array([*shares, seconds[urgent].mean()])


def plan_table(plan):
    rows = [(code, n, kind) for kind in plan for code, n in plan[kind].items()]
    return pd.DataFrame(rows, columns=["station", "ambulances", "vehicle"])


def station_list(plan=TODAY):
    return site_list(SITES, [*SITES.values()]).merge(plan_table(plan), on="station")


def districts():
    def district(name, west, east):
        ring = [11, 48] + np.array(
            [(west, -2), (east, -2), (east, 12), (west, 12), (west, -2)]
        ) * KM
        shape = {"type": "Polygon", "coordinates": [ring.tolist()]}
        return {"type": "Feature", "properties": {"name": name}, "geometry": shape}

    features = [district("West", -2, WEST_OF_KM), district("East", WEST_OF_KM, 15)]
    text = json.dumps({"type": "FeatureCollection", "features": features})
    return Source("districts.geojson", text.encode())


def mixed_request(count=9000, **changes):
    files = {
        "calls": (as_source(export(count=count), "mixed.csv"),),
        "stations": as_source(station_list(), "stations.csv"),
        "candidates": as_source(site_list(["E"], [SITES["E"]])),
        "districts": districts(),
        "standards": Source("standards.csv", STANDARDS.encode()),
        "vehicles": Source("vehicles.csv", VEHICLES.encode()),
    }
    return ImportRequest(**files | changes)


@cache
def mixed_study():
    return build_study(mixed_request())[0]
