"""Move-up as the units' own rows show it, on synthetic services whose rule is known."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist

from emsplan import evaluate
from emsplan.build.study_builder import build_study
from emsplan.calibrate import Calibration, calibrate
from emsplan.calibrate.fitting import fit_timing
from emsplan.calibrate.unit_records import unit_history
from emsplan.model import load_study, save_study
from emsplan.model.movement import CoverRule, Movement, ServiceRules
from emsplan.model.plan import Plan
from emsplan.present.words.timing_text import assumed_in_words
from tests.calibrate.policy_truth import City, Crews, PolicyService, true_coverage
from tests.calibrate.truth import KM
from tests.calibrate.waiting_rules import LATE_SECONDS
from tests.town import as_source

DENSE = City(13, 10, 130, seed=1, limit_seconds=390)
SPARSE = City(30, 22, 60, seed=2, limit_seconds=660)
HOME = PolicyService(DENSE, "home", (Crews(15),), 9)
COVER = replace(HOME, rule="cover")


def unfitted(service, calls, edit=lambda table: table):
    table = edit(service.records(round(calls / service.city.calls_a_day)))
    request = service.request(1, calls=(as_source(table),), calibration=Calibration("assumed"))
    return build_study(request)[0]


def fitted(service, calls=9000, edit=lambda table: table):
    study = unfitted(service, calls, edit)
    return replace(study, timing=fit_timing(study))


def without_stations(table):
    return table.drop(columns="Station")


def with_districts(table):
    """The column names the call's nearest station, whoever went."""
    km = cdist((table[["lon", "lat"]].to_numpy() - [11, 48]) / KM, DENSE.centres(HOME.stations))
    return table.assign(Station=[f"S{each}" for each in km.argmin(axis=1)])


def with_faster_long_drives(table):
    seconds = 14 * np.sqrt((table["On scene"] - table["En route"]).dt.total_seconds())
    return table.assign(**{"On scene": table["En route"] + pd.to_timedelta(seconds.round(), "s")})


def with_wrong_positions(table):
    off = np.random.default_rng(0).normal(0, 0.6, (len(table), 2)) * KM
    return table.assign(lon=table.lon + off[:, 0], lat=table.lat + off[:, 1])


def key_stations(study):
    names = {study.sites.square[site]: study.sites.codes[site] for site in study.today.stations}
    return [names[square] for square in study.timing.movement.cover.key_squares]


def assert_predicts_a_cut(service, study):
    cut, recorded = service.with_fleet(-round(service.fleet / 5)), study.calls.arrival_seconds
    today, after = (evaluate(study, plan).coverage for plan in (None, Plan(cut.plan_in(study))))
    assert (study.timing.movement.moves_up, study.timing.unexplained_backup) == (True, 0)
    assert after - today == pytest.approx(true_coverage(cut) - true_coverage(service), rel=0.2)
    assert today == pytest.approx(np.mean(recorded <= service.city.limit_seconds), abs=0.01)


@pytest.mark.parametrize("edit", [without_stations, with_districts])
def test_homes_are_found_where_no_column_names_them(edit):
    study = unfitted(COVER, 3000, edit)
    home = unit_history(study, Movement(study.timing.service_time)).home
    found = {name: home[study.calls.unit == n][0] for n, name in enumerate(study.calls.unit_names)}
    assert {name: study.sites.codes[site] for name, site in found.items()} == {
        f"M{unit}": f"S{station}" for unit, station in enumerate(COVER.homes)
    }


@pytest.mark.parametrize(
    "edit",
    [
        without_stations,
        pytest.param(with_faster_long_drives, marks=pytest.mark.slow),
        pytest.param(with_wrong_positions, marks=pytest.mark.slow),
    ],
)
def test_crews_that_answer_from_home_are_not_said_to_move_up(edit):
    movement = fitted(HOME, edit=edit).timing.movement
    assert (movement.from_unit_records, movement.recorded_rules.moves_up) == (True, False)
    assert (movement.moves_up, movement.cover) == (False, CoverRule())


def test_move_up_is_seen_on_a_dense_map():
    study = fitted(COVER, edit=without_stations)
    rule = study.timing.movement.cover
    assert (rule.key_squares, rule.delay_seconds, rule.share > 0.8) == ((), 0, True)
    assert_predicts_a_cut(COVER, study)


@pytest.mark.slow
def test_key_stations_are_found_where_each_station_has_one_ambulance(tmp_path):
    service = PolicyService(DENSE, "key_stations", (Crews(14),), 14)
    study = fitted(service)
    assert sorted(key_stations(study)) == ["S0", "S1", "S2", "S3", "S4"]
    assert "5 key stations" in " ".join(assumed_in_words(study.timing, study.calls_per_day))
    assert_predicts_a_cut(service, study)
    save_study(study, tmp_path / "a.emsplan")
    assert load_study(tmp_path / "a.emsplan").timing == study.timing


@pytest.mark.slow
def test_a_delay_before_the_cover_is_found():
    service = PolicyService(SPARSE, "late_cover", (Crews(10),), 6)
    study = fitted(service)
    assert study.timing.movement.cover.delay_seconds == LATE_SECONDS
    assert_predicts_a_cut(service, study)


@pytest.mark.slow
def test_the_ranks_of_a_table_over_the_stations_are_found():
    service = PolicyService(SPARSE, "ranked_stations", (Crews(10),), 6)
    study = fitted(service)
    assert study.timing.movement.cover.by_rank
    assert key_stations(study)[:4] == ["S0", "S1", "S2", "S3"]
    assert_predicts_a_cut(service, study)


@pytest.mark.slow
def test_a_rule_that_is_seldom_followed_is_simulated_so():
    study = fitted(replace(COVER, follows=0.25))
    assert 0.15 < study.timing.movement.cover.share < 0.6
    recorded = np.mean(study.calls.arrival_seconds <= DENSE.limit_seconds)
    assert evaluate(study).coverage == pytest.approx(recorded, abs=0.005)


@pytest.mark.slow
def test_a_move_up_that_the_planner_denies_does_not_become_unexplained_backup():
    study = calibrate(unfitted(COVER, 4000), Calibration(rules=ServiceRules(moves_up=False)))
    movement = study.timing.movement
    assert (movement.moves_up, movement.recorded_rules.moves_up) == (False, True)
    assert study.timing.unexplained_backup == 0
