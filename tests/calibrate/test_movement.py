"""The fit from the units' own records, on services with known answers."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from emsplan import evaluate, import_study
from emsplan.build.study_builder import build_study
from emsplan.calibrate import Calibration, calibrate
from emsplan.model import load_study, save_study
from emsplan.model.movement import ServiceRules
from emsplan.present.words.study_text import assumptions_of
from tests.calibrate.moving_truth import CHANGES, HOSPITALS, TODAY, MovingService
from tests.calibrate.truth import KM
from tests.town import as_source

STAGES = ["Hospital", "Left scene", "At hospital"]


def unexplained(timing):
    off_station = max(timing.off_station_probability)
    return max(
        timing.unexplained_backup, timing.out_of_service, timing.load_dependence / 4, off_station
    )


@pytest.mark.parametrize(
    "name", [pytest.param("from-station", marks=pytest.mark.slow), "on-the-way", "move-up"]
)
def test_the_changes_of_the_known_services(shared_data, name):
    folder = shared_data / "known-services"
    lists = {kind: folder / f"{kind}.csv" for kind in ("stations", "candidates", "hospitals")}
    study = import_study(folder / f"{name}.csv.gz", **lists, priorities=["1"])
    movement = study.timing.movement
    assert (movement.sent_on_way_back, movement.moves_up) == (
        name != "from-station",
        name == "move-up",
    )
    assert (unexplained(study.timing) < 0.03, study.grade in ("good", "fair")) == (True, True)
    answers = pd.read_csv(folder / "answers.csv").set_index(["service", "plan"]).priority_1[name]
    share, points = (0.2, 0.006) if name == "move-up" else (0.15, 0.004)
    if name == "move-up":
        cut = evaluate(study, folder / "plans" / "three-fewer.csv").gain
        assert cut == pytest.approx(answers["three-fewer"] - answers["today"], rel=0.1)
    for plan in (folder / "plans").glob("*.csv"):
        truth = answers[plan.stem] - answers["today"]
        assert evaluate(study, plan).gain == pytest.approx(truth, rel=share, abs=points), plan.stem


@pytest.mark.parametrize(
    ("service", "drop"),
    [(MovingService(False), []), (MovingService(True, "min"), ["Station"])],
    ids=["from stations", "on the way, cut to the minute and with no station column"],
)
@pytest.mark.slow
def test_the_changes_of_a_service_on_another_map(service, drop):
    study = build_study(service.request(drop=drop))[0]
    movement = study.timing.movement
    assert (movement.sent_on_way_back, movement.moves_up) == (service.on_way_back, False)
    assert movement.transport_share == pytest.approx(0.65, abs=0.02)
    assert (movement.from_unit_records, unexplained(study.timing) < 0.03) == (True, True)
    for plan in CHANGES:
        assert evaluate(study, plan).gain == pytest.approx(
            service.true_gain(plan), rel=0.15, abs=0.004
        ), plan


@pytest.mark.slow
def test_a_drive_back_that_the_recorded_job_holds_is_not_driven_twice():
    service = MovingService(False, clears_at_home=True)
    study = build_study(service.request(count=5000))[0]
    assert study.timing.movement.return_factor == 0
    assert evaluate(study, CHANGES[0]).gain == pytest.approx(
        service.true_gain(CHANGES[0]), rel=0.15
    )


@pytest.fixture(scope="module")
def unlisted():
    return build_study(MovingService(True).request(count=6000, listed=False))[0]


def test_hospitals_that_are_not_listed_are_found_by_their_transport_times(unlisted, tmp_path):
    places = unlisted.grid.centres[list(unlisted.timing.movement.hospital_square)]
    truth = np.array([HOSPITALS[name] for name in unlisted.hospitals.names])
    assert np.linalg.norm((places - [11, 48]) / KM - truth, axis=1).max() < 1.2
    save_study(unlisted, tmp_path / "a.emsplan")
    assert load_study(tmp_path / "a.emsplan") == unlisted


@pytest.mark.slow
def test_the_planners_answer_goes_before_the_records(unlisted):
    wrong = calibrate(unlisted, Calibration(rules=ServiceRules(sent_on_way_back=False)))
    movement = wrong.timing.movement
    assert (movement.sent_on_way_back, movement.recorded_rules.sent_on_way_back) == (False, True)
    assert Calibration.of(wrong).rules == ServiceRules(sent_on_way_back=False)
    assert evaluate(wrong).coverage < evaluate(unlisted).coverage - 0.01


@pytest.mark.slow
def test_units_that_are_named_at_random_are_not_believed():
    request = MovingService(True).request(count=4000, drop=["Station"])
    study = build_study(request)[0]
    shuffled = np.random.default_rng(0).permutation(study.calls.unit)
    study = calibrate(replace(study, calls=replace(study.calls, unit=shuffled)), Calibration())
    assert not study.timing.movement.from_unit_records


def test_a_name_that_several_vehicles_share_tells_no_rule_and_widens_the_range():
    service = MovingService(False)
    calls = service.records(TODAY, 5000, 0)[0]
    calls = calls.assign(
        Unit="Squad " + calls.Station, Hospital=calls.Hospital + " General Hospital"
    )
    study = build_study(replace(service.request(count=10), calls=(as_source(calls),)))[0]
    assert study.timing.movement.recorded_rules == ServiceRules()
    cut = evaluate(study, CHANGES[0])
    assert cut.gain_low < service.true_gain(CHANGES[0]) < cut.gain
    assert (study.hospitals.names, min(study.timing.movement.hospital_weight) > 0) == (
        tuple(HOSPITALS),
        True,
    )


@pytest.mark.slow
def test_a_bare_export_has_no_positions_unless_hospitals_or_an_answer_ask_for_them():
    bare = {"count": 1500, "drop": ["Unit", "Station", *STAGES]}
    study = build_study(MovingService(True).request(**bare, listed=False))[0]
    assert study.timing.movement is None
    told = calibrate(study, Calibration(rules=ServiceRules(sent_on_way_back=True)))
    assert told.timing.movement.transport_share == 0
    listed = build_study(MovingService(True).request(**bare))[0]
    assert "which patients" in " ".join(assumptions_of(listed))
    hours = evaluate(listed)._assessment.outcome.inputs.mean_service_seconds
    assert hours == pytest.approx(study.timing.service_time.mean, rel=0.03)
