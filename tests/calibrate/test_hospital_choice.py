"""Transports in a synthetic service whose choice of hospital and speed are known."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy import optimize

from emsplan import import_study
from emsplan.calibrate.history import recorded_intervals
from emsplan.calibrate.hospital_choice import _loss
from emsplan.calibrate.transport_fit import destinations, fit_transport
from emsplan.simulate.sampling import sampler
from emsplan.simulate.service import draw_transports, hospital_seconds, routes_of
from tests.calibrate.truth import KM, site_list

HOSPITALS = {
    "West": (3, 7),
    "North": (9, 12),
    "Central": (10, 6),
    "East": (17, 8),
    "South": (13, 2),
}
PLACES = np.array([*HOSPITALS.values()])
FAVOURITES = np.array([0.05, 0.1, 0.25, 0.55, 0.05])
COUNT = 4000


@cache
def service(choosing, loading, named):
    """The study, its fit, and each patient's hospital and drive in seconds.

    A share of patients is `choosing` a favourite wherever it is, which is no gravity model. One
    time in fifty is stamped at the hospital together with the next.
    """
    rng = np.random.default_rng(0)
    place = rng.random((COUNT, 2)) * [20, 14]
    km = np.linalg.norm(place[:, None] - PLACES, axis=2)
    favourite = rng.choice(len(PLACES), COUNT, p=FAVOURITES)
    hospital = np.where(rng.random(COUNT) < choosing, favourite, km.argmin(axis=1))
    drive = (40 + 110 * km[np.arange(COUNT), hospital]) * rng.lognormal(0, 0.2, COUNT)
    time = np.cumsum(60 + rng.exponential(1500, COUNT))
    there = time + 1300 + loading + drive
    stamps = {
        "Received": time,
        "On scene": time + 400,
        "Left scene": np.where(rng.random(COUNT) < 0.02, there - 5, time + 1300),
        "At hospital": there,
        "Available": there + rng.gamma(3, 450, COUNT),
    }
    export = pd.DataFrame(
        {k: pd.to_datetime(1.7e9 + v.round(), unit="s") for k, v in stamps.items()}
    )
    export["lon"], export["lat"] = ([11, 48] + place * KM).round(5).T
    if named:
        export["Hospital"] = np.array([*HOSPITALS])[hospital]
    listed = site_list(HOSPITALS, PLACES).rename(columns={"station": "name"})
    study = import_study(export, hospitals=listed, timing="assumed")
    return study, fit_transport(study, recorded_intervals(study)), hospital, drive


def road_to(study):
    return hospital_seconds(routes_of(study), study.hospitals.square)[study.calls.square]


@pytest.mark.parametrize("named", [False, True])
@pytest.mark.parametrize(("choosing", "loading"), [(0.7, 0), (0.7, 300), (0, 300)])
def test_the_drive_back_holds_neither_loading_nor_a_wrong_hospital(choosing, loading, named):
    study, movement, hospital, drive = service(choosing, loading, named)
    road = road_to(study)
    truth = drive.sum() / road[np.arange(COUNT), hospital].sum()
    assert (drive + loading).sum() / road.min(axis=1).sum() > 1.5 * truth
    assert movement.return_factor == pytest.approx(truth, rel=0.15)


@pytest.mark.parametrize(("choosing", "loading"), [(0.7, 0), (0.7, 300), (0, 300)])
def test_without_names_jobs_end_where_they_do_and_last_as_long(choosing, loading):
    study, movement, hospital, drive = service(choosing, loading, False)
    calls, nearest = study.calls, road_to(study).argmin(axis=1)
    trips = draw_transports(routes_of(study), calls.square, movement, sampler(calls.hour, 1, (0,)))
    shares = [np.bincount(each) / COUNT for each in (trips.hospital, hospital)]
    assert shares[0] == pytest.approx(shares[1], abs=0.07)
    passing = [np.mean(each != nearest) for each in (trips.hospital, hospital)]
    assert passing[0] == pytest.approx(passing[1], abs=0.1)
    stages = trips.on_scene_seconds + trips.transport_seconds + trips.handover_seconds
    assert stages.mean() == pytest.approx(np.mean(calls.clear_seconds - 400), rel=0.02)
    assert trips.transport_seconds.mean() == pytest.approx(drive.mean() + loading, rel=0.05)


def test_the_time_of_a_transport_tells_its_hospital_better_than_the_nearest_does():
    study, movement, hospital, _ = service(0.7, 0, False)
    assert np.mean(road_to(study).argmin(axis=1) == hospital) < 0.5
    assert np.mean(destinations(study, movement) == hospital) > 0.7


def test_the_gradient_is_that_of_the_loss():
    rng = np.random.default_rng(0)
    trips = rng.uniform(1, 15, (50, 3)), rng.uniform(0.1, 25, 50)
    point = np.array([1.5, 1.2, 0.3, 0.4, 1.0, 0.2, -0.4, 0.1])
    numeric = optimize.approx_fprime(point, lambda each: _loss(each, *trips)[0], 1e-7)
    assert _loss(point, *trips)[1] == pytest.approx(numeric, abs=1e-4)
