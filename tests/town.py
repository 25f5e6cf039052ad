"""A synthetic town of about 50 squares, as the files that a planner would bring."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

from emsplan.build.import_request import ImportRequest
from emsplan.build.study_builder import build_study
from emsplan.model import Vehicle
from emsplan.model.backtest import BAND_CUTS_SECONDS, BackTest, GroupedCoverage
from emsplan.model.check import Check
from emsplan.model.distribution import Distribution
from emsplan.model.hospitals import Hospitals
from emsplan.model.move_up_table import MoveUpTable
from emsplan.model.movement import Movement
from emsplan.model.plan import Plan
from emsplan.readers import Source
from emsplan.score.optimism import optimism_of

HOSPITAL_NAMES = ("St. Mary's *North*", "St. Éloi", "County")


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


def moved_east(town):
    """Today's plan with one station in the eastern half, which has none."""
    east = town.sites.in_square(town.grid.locate(np.array([[9.99, 53.02]]))[0])
    return town.today.moved(town.sites.codes.index("*North*"), east)


def moving_up(town, **settings):
    """Today's plan with a move-up table, whose second rank is a standby post in the east."""
    first, *others = town.today.stations.tolist()
    [east] = np.setdiff1d(moved_east(town).stations, town.today.stations).tolist()
    return replace(town.today, policy=MoveUpTable(((first, east, *others),), **settings))


def validated(town, miss=0.0, margin=0.005):
    """The town with a made-up back-test, in which the records lie `miss` below the model."""

    def groups(count):
        return GroupedCoverage(
            np.full(count, 1000), np.full(count, 0.6 - miss), np.full(count, 0.6)
        )

    parts = map(groups, (1, len(town.grid), 24, len(BAND_CUTS_SECONDS) + 1, 3))
    total = Check("total", 0.6, 0.6 - miss, miss, margin)
    test = BackTest(*town.calls.time[[0, -1]].tolist(), 1, *parts, 0.6, 0, 100, (total,))
    return replace(town, back_tests=(test,))


def with_curve(town):
    """Validated, with a made-up curve by free ambulances. Its last group is too small to show."""
    shares = np.array([[0.5, 0.7, 0.8, 1.0], [0.55, 0.68, 0.79, 0.9]])
    curve = GroupedCoverage(np.array([100, 400, 490, 10]), *shares)
    test = validated(town).back_test
    checks = (*test.checks, Check("busy", 0.24, 0.3, 0.1, 0.1))
    test = replace(test, by_free=curve, free_from=(0, 2, 3, 5), checks=checks)
    return replace(town, back_tests=(test,))


def posted(town, posting="assumed"):
    """Five ambulances at a western depot, and a table of seven posts, the first in the east."""
    places = [(9.99, 53.02), (9.90, 53.00), (9.975, 53.01), (9.915, 53.01), (9.885, 52.99)]
    squares = town.grid.locate(np.array([*places, (10.01, 53.03), (9.92, 52.99)]))
    depot = 5 * (np.arange(len(town.sites)) == town.sites.codes.index("*North*"))
    table = MoveUpTable((tuple(map(town.sites.in_square, squares)),))
    return replace(
        with_hospitals(town),
        sites=replace(town.sites, ambulances=depot),
        roster=Plan(depot, policy=table),
        timing=replace(with_hospitals(town).timing, posting=posting, recorded_posted=True),
    )


def failing(town):
    return validated(town, miss=0.2)


def backed_up(town):
    return replace(town, timing=replace(town.timing, unexplained_backup=0.8))


def with_hospitals(town, **changes):
    """Six patients in ten go to hospital: half to the first, a quarter to each of the others."""
    lonlat = np.array([[9.90, 53.00], [9.99, 53.02], [9.88, 52.99]])
    squares = town.grid.locate(lonlat)
    movement = Movement(
        on_scene=Distribution("lognormal", 1200.0, 300.0),
        transport_share=0.6,
        on_scene_before_transport=Distribution("lognormal", 900.0, 200.0),
        transport_factor=Distribution("lognormal", 1.1, 0.2),
        handover=Distribution("lognormal", 600.0, 100.0),
        hospital_square=tuple(squares.tolist()),
        handover_scale=(1.0, 2.0, 1.0),
        hospital_weight=(1.0, 0.5, 0.5),
        hospital_choice_seconds=1e9,
    )
    return replace(
        town,
        hospitals=Hospitals(HOSPITAL_NAMES, lonlat, squares),
        timing=replace(town.timing, movement=replace(movement, **changes)),
    )


def with_cars(town):
    """With a kind of first responder, of which the first station has one."""
    cars = Plan(np.arange(len(town.sites)) == 0)
    kinds = (
        Vehicle("Ambulance", cost_per_hour=100),
        Vehicle("*North* car", transports=False, cost_per_hour=40, plan=cars),
    )
    return replace(town, vehicles=kinds)


@cache
def hamlet():
    """Ten days of the town without the nights, tested and with hospitals. It is quick to search."""
    stations = as_source(town_stations().iloc[[0, 2]], "stations.csv")
    calls = town_calls(500, 10).query("7 <= time.dt.hour < 23")
    request = town_request(calls=(as_source(calls),), stations=stations)
    return validated(with_hospitals(build_study(request)[0], transports_recorded=True))


def optimism_in(study, plan):
    """The worth that comes off the plan's figure under the chosen standard."""
    return float(optimism_of(study, plan)[study.standard_index])
