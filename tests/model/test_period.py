"""The months on which plans rest."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import emsplan
from emsplan.calibrate import Calibration
from emsplan.calibrate.calibration import refit
from emsplan.errors import EmsplanError
from emsplan.model import load_study, save_study
from emsplan.model.movement import ServiceRules
from emsplan.model.period import period_start
from emsplan.model.store import keep_tests
from emsplan.score.optimism import marked, optimism_of
from tests.calibrate.policy_truth import City, Crews, PolicyService
from tests.town import moved_east, town_calls, town_stations


def start_of(first, last, months=12, count=5000):
    time = pd.date_range(first, last, periods=count).to_numpy("M8[s]").astype(np.int64)
    return pd.Timestamp(period_start(time, np.ones(count, bool), months), unit="s")


@pytest.mark.parametrize(
    ("first", "last", "months", "start"),
    [
        ("2021-01-01 00:20", "2023-12-31 23:10", 12, "2023-01-01"),
        ("2021-01-01 00:20", "2023-06-30 08:00", 6, "2023-01-01"),
        ("2021-01-01 09:20", "2023-12-31 23:10", 0, "2021-01-01"),
        ("2024-01-01 00:20", "2025-01-01 00:10", 12, "2024-01-01"),
        ("2023-01-02 07:00", "2024-01-08 07:00", 12, "2023-01-02"),
    ],
)
def test_the_period_starts_at_midnight_and_a_year_loses_nothing(first, last, months, start):
    assert start_of(first, last, months) == pd.Timestamp(start)


def test_a_period_with_few_calls_goes_back_for_300():
    assert start_of("2021-01-01", "2023-09-27", 1, 1000) == pd.Timestamp("2022-12-02")


@pytest.fixture(scope="module")
def growing():
    """Three years with 1,000, 1,300 and 1,700 calls."""
    years = [town_calls(count, 365) for count in (1000, 1300, 1700)]
    offsets = (pd.Timedelta(days=365 * (n - 3)) for n in range(3))
    calls = pd.concat(map(lambda y, d: y.assign(time=y["time"] + d), years, offsets))
    return calls, emsplan.import_study(calls, town_stations())


def test_three_growing_years_give_the_last_years_demand(growing):
    calls, study = growing
    assert study.calls_per_day.sum() == pytest.approx(1700 / 365, rel=0.005)
    facts = emsplan.describe(study).to_dict()
    assert (facts["calls_used"], len(study.calls)) == (4000, 1700)
    assert "1 Jan 2023 to 31 Dec 2023" in facts["notes"][0]
    assert "2,300 earlier calls" in facts["notes"][0]
    whole = emsplan.import_study(calls, town_stations(), months="all")
    assert whole.calls_per_day.sum() == pytest.approx(4000 / 1095, rel=0.005)
    assert whole.archive is None


def test_the_roster_comes_from_the_period_alone():
    before, now = (PolicyService(City(12, 9, 25), "home", (Crews(count),), 2) for count in (8, 4))
    calls = pd.concat([before.records(60), now.records(31, seed=1, after_days=60)])
    stations = now.station_list().drop(columns="ambulances")
    fleets = [
        emsplan.import_study(calls, stations, months=months, timing="assumed").today.fleet
        for months in (1, "all")
    ]
    assert fleets[0] == 4 < fleets[1]


def test_a_refit_stores_its_period_and_a_plan_keeps_its_share_of_optimism(growing, tmp_path):
    study, path = growing[1], tmp_path / "town.emsplan"
    save_study(study, path)
    plan = marked(study, moved_east(study), 0.01)
    keep_tests(path, longer := refit(study, Calibration.of(study), 0), basis=study.input_digest)
    stored = load_study(path)
    assert (stored, stored.months, len(stored.calls), stored.archive) == (longer, 0, 4000, None)
    assert "planning_period" not in {each.code for each in stored.notes}
    assert optimism_of(stored, plan) == pytest.approx(0.01 * 1700 / 4000)
    assert optimism_of(replace(stored, former_periods=()), plan) == 0


def test_a_refit_stores_the_answer_that_calls_wait(town, tmp_path):
    save_study(town, path := tmp_path / "town.emsplan")
    waiting = refit(town, Calibration(rules=ServiceRules(queues=True)), 12)
    keep_tests(path, waiting, basis=town.input_digest)
    assert load_study(path).standard.overflow == "queue" != town.standard.overflow


@pytest.mark.parametrize("months", [0, -1, "a year", "1.5", 10**20])
def test_a_period_that_is_no_number_of_months_is_refused(months):
    with pytest.raises(EmsplanError, match="whole number from 1"):
        emsplan.import_study(town_calls(50), months=months)
