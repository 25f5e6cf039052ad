"""Posted fleets, and the curve by free ambulances, against `policy_truth`."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import emsplan
from emsplan.build.later_calls import validate
from emsplan.build.layout import lay_out
from emsplan.build.study_builder import build_study
from emsplan.calibrate import Calibration, back_test, calibrate
from emsplan.calibrate.free_units import recorded_free
from emsplan.calibrate.history import recorded_intervals
from emsplan.calibrate.posting import records_show_posting
from emsplan.model.movement import ServiceRules
from emsplan.model.plan import Plan, with_crews
from emsplan.model.store import load_study, save_study
from emsplan.score.assessment import assess
from emsplan.travel import estimate_seconds
from tests.calibrate.policy_truth import City, Crews, PolicyService, true_coverage
from tests.calibrate.truth import site_list
from tests.calibrate.waiting_rules import POSTED_RULES
from tests.town import as_source

DENSE = City(13, 11, 300, seed=1, seconds_a_km=110, limit_seconds=480)
SPARSE = City(32, 24, 110, seed=2, limit_seconds=660)
TOWN = City(14, 10, 90, seed=3, towns=3, seconds_a_km=95, limit_seconds=480)
POSTED = PolicyService(TOWN, "table", (Crews(9),), skill=0.5)
DAYS = 70


def imported(service, days=DAYS, posted=None, **changes):
    settings = Calibration(rules=ServiceRules(posted=posted))
    return build_study(service.request(days, calibration=settings, **changes))[0]


def grades(test):
    return {check.name: check.grade for check in test.checks}


def cut_and_truth(service, study):
    """The predicted and the true gain of a fifth fewer ambulances."""
    smaller = service.with_fleet(-round(service.fleet / 5))
    plan = with_crews(study.today, smaller.plan_in(study)[None])
    return assess(study, plan).gain, true_coverage(smaller) - true_coverage(service)


@pytest.fixture(scope="module")
def study():
    return imported(POSTED)


def shows_posting(service, days, edit=lambda table: table):
    calls = (as_source(edit(service.records(days))),)
    layout = lay_out(service.request(1, calls=calls), [], lambda *_: None)
    sites, squares = map(layout.grid.frame.to_metres, (layout.sites.lonlat, layout.centroids))
    return records_show_posting(layout.calls, estimate_seconds(sites, squares, square_size_m=1000))


@pytest.mark.parametrize("rule", ["home", "cover", "key_stations", *POSTED_RULES])
@pytest.mark.parametrize(("city", "fleet", "days"), [(DENSE, 21, 12), (SPARSE, 12, 30)])
def test_only_a_posted_fleet_is_called_posted(city, fleet, days, rule):
    stations = 1 if rule in POSTED_RULES else 2 * fleet // 3
    service = PolicyService(city, rule, (Crews(fleet),), stations, skill=0.3)
    assert shows_posting(service, days) is (rule in POSTED_RULES)


def test_a_fleet_that_answers_from_its_one_station_is_not_posted():
    assert shows_posting(PolicyService(TOWN, "home", (Crews(9),)), 40) is False


def test_vehicles_that_change_station_every_day_are_not_posted():
    def rotated(table):
        number = table["Unit"].str[1:].astype(float) + table["Received"].dt.day_of_year
        return table.assign(Unit=(number % 21).map("V{:.0f}".format).mask(number.isna()))

    assert shows_posting(PolicyService(DENSE, "home", (Crews(21),), 14), 20, rotated) is False


def test_without_the_units_names_the_records_cannot_tell():
    assert shows_posting(POSTED, 20, lambda table: table.drop(columns="Unit")) is None


def test_the_number_free_is_that_of_a_plain_count(study):
    table = POSTED.records(DAYS)
    come, ends = table["Received"].to_numpy(), table["Available"].to_numpy()
    busy = np.array([(ends[:n] > come[n]).sum() for n in range(len(table))])
    home = replace(study, timing=replace(study.timing, posting=""))
    free = recorded_free(home, recorded_intervals(home))
    assert np.mean(free == np.maximum(9 - busy, 0)) > 0.9
    assert free.mean() == pytest.approx(9 - busy.mean(), abs=0.1)


def test_a_posted_fleet_has_a_table_and_nothing_unexplained(study, tmp_path):
    timing = study.timing
    assert (timing.posting, study.today.fleet, len(study.today.stations)) == ("assumed", 9, 1)
    assert len(study.today.table.ranks[0]) > 9
    assert (timing.unexplained_backup, timing.load_dependence) == (0, 0)
    assert not any(timing.off_station_probability)
    assert study.grade in ("good", "fair")
    assert set(grades(study.back_test)) == {"roaming", "roster", "total", "today", "busy"}
    save_study(study, tmp_path / "posted.emsplan")
    assert load_study(tmp_path / "posted.emsplan") == study


def test_the_cost_of_a_cut_is_right(study):
    gain, truth = cut_and_truth(POSTED, study)
    assert gain.mean == pytest.approx(truth, rel=0.2)
    assert gain.low < truth < gain.high


@pytest.mark.slow
def test_a_pace_that_is_too_flat_fails_the_curve(study):
    timing = study.timing
    slope = timing.stochastic_slope + timing.deterministic_slope
    usual = np.nanmean(recorded_intervals(study).travel)
    flat = replace(
        timing,
        stochastic_slope=slope / 4,
        deterministic_slope=0.0,
        fixed_travel_seconds=usual - (usual - timing.fixed_travel_seconds) / 4,
    )
    later = [as_source(POSTED.records(300, seed=1, after_days=140))]
    assert grades(validate(study, later)[0])["busy"] in ("good", "fair")
    assert grades(validate(replace(study, timing=flat), later)[0])["busy"] == "poor"


@pytest.mark.parametrize("listed", [7, 12])
def test_a_wrong_roster_fails(study, listed):
    plan = Plan(study.today.ambulances // 9 * listed)
    assert grades(back_test(study, study.calls, plan))["roster"] == "poor"


@pytest.mark.slow
def test_a_fleet_with_homes_that_is_called_posted_fails():
    service = PolicyService(TOWN, "home", (Crews(9),), stations=6)
    assert grades(imported(service, 30, posted=True).back_test)["roaming"] == "poor"


@pytest.mark.slow
def test_the_services_own_posts_pass_and_others_fail():
    def with_posts(places):
        listed = site_list([f"P{n}" for n in range(len(places))], places)
        return imported(POSTED, 45, posts=as_source(listed))

    true = with_posts(POSTED.posts(9))
    assert true.timing.posting == "own_posts"
    assert grades(true.back_test)["posts"] in ("good", "fair")
    edge = np.column_stack([np.linspace(0.5, 13.5, 9), np.full(9, 0.3)])
    assert grades(with_posts(edge).back_test)["posts"] == "poor"


@pytest.mark.slow
def test_a_planner_can_overrule_the_records_and_take_it_back(study):
    denied = calibrate(study, Calibration(rules=ServiceRules(posted=False)))
    assert (denied.timing.posting, denied.timing.recorded_posted) == ("", True)
    assert denied.today.table is None
    assert denied.grade == "poor"
    gain, truth = cut_and_truth(POSTED, denied)
    assert gain.low < truth < 1.5 * gain.mean  # the cut seems too cheap, but its range holds
    assert calibrate(denied, Calibration()).today == study.today


@pytest.mark.slow
def test_without_units_back_up_fades_and_a_constant_one_fails():
    service = PolicyService(DENSE, "cover", (Crews(24),), stations=12)
    study = imported(service, 40, drop=("Unit", "Station"))
    timing = study.timing
    assert timing.backup_at(5) < timing.backup_at(15) / 3
    gain, truth = cut_and_truth(service, study)
    assert gain.low < truth < gain.high
    later = [as_source(service.records(80, seed=1, after_days=70))]
    assert grades(validate(study, later)[0])["busy"] in ("good", "fair")
    # As much back-up on the whole, but however few are free.
    constant = replace(timing, unexplained_backup=float(timing.backup_at(12)), backup_fade=0.0)
    assert grades(validate(replace(study, timing=constant), later)[0])["busy"] == "poor"


@pytest.mark.slow
def test_the_known_posted_service(shared_data):
    folder = shared_data / "known-services"
    files = folder / "posted.csv.gz", folder / "depot.csv"
    study = emsplan.import_study(*files, hospitals=folder / "hospitals.csv", priorities=["1"])
    assert study.grade in ("good", "fair")
    true = pd.read_csv(folder / "posted-answers.csv").set_index("ambulances")["priority_1"]
    for fleet in (10, 16):
        found = emsplan.evaluate(study, Plan(study.today.ambulances // 13 * fleet))
        assert found.gain == pytest.approx(true[fleet] - true[13], rel=0.2)
        assert found.gain_low < true[fleet] - true[13] < found.gain_high
    at_the_depot = calibrate(study, Calibration(rules=ServiceRules(posted=False)))
    assert grades(at_the_depot.back_test)["busy"] == "poor"


@pytest.mark.slow
def test_san_francisco(shared_data):
    folder = shared_data / "san-francisco"
    lists = {name: folder / f"{name}.csv" for name in ("vehicles", "hospitals", "standards")}
    study = emsplan.import_study(
        folder / "calls.csv.gz",
        folder / "stations.csv",
        call_types=["Medical Incident"],
        shifts="records",
        roads=folder / "roads.zip",
        **lists,
    )
    assert [study.sites.names[site] for site in study.today.stations] == ["Ambulance depot"]
    figures = emsplan.evaluate(study).standards["coverage"].tolist()
    assert figures == pytest.approx([0.740, 0.664], abs=0.02)
    (busy,) = (check for check in study.back_test.checks if check.name == "busy")
    assert busy.reference > 0.1
    assert busy.within_limit
    assert busy.error < busy.margin
    assert 0.8 < study.timing.movement.return_factor < 2
