"""Several standards and kinds of vehicle, on services with known answers."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from emsplan import EmsplanError, describe, evaluate, import_study, propose
from emsplan.build.later_calls import validate
from emsplan.build.study_builder import build_study
from emsplan.calibrate import Calibration
from emsplan.calibrate.relative_timing import _with_request_share, with_relative_timing
from emsplan.calibrate.unit_records import UnitHistory, sent_on_way_back
from emsplan.model import load_study, save_study
from emsplan.model.plan import Plan
from emsplan.monitor.performance import Performance
from emsplan.optimize import Scenario
from emsplan.present.words.intervention_text import answer_in_words
from emsplan.present.words.relative_timing_text import relative_timing_in_words
from emsplan.present.words.study_text import assumptions_of, notes_of
from emsplan.questions.fleet_choice import FleetChoice
from emsplan.questions.fleet_size import StationScenario, fleet_curve
from emsplan.questions.interventions import rank
from emsplan.questions.lateness import late_by_cause
from emsplan.questions.marginal_analysis import marginal_changes
from emsplan.questions.proposals import Proposal
from emsplan.questions.rostering import plan_shifts
from emsplan.readers import Source, read_calls
from emsplan.readers.unit_types import proposed_vehicles
from emsplan.score.gain_range import Gain
from emsplan.simulate import respond
from emsplan.simulate.sampling import simulation_input
from tests.calibrate import mixed_truth as truth
from tests.calibrate.mixed_truth import TODAY, export, mixed_request, plan_table, true_figures
from tests.town import as_source

ASSUMED = Calibration("assumed")
CHANGES = {
    "a car more": {"Car": {"B": 1, "C": 1, "E": 1}},
    "no cars": {"Car": {"B": 0}},
    "no basic ambulances": {"Basic": {"A": 0}},
    "basic ambulances moved": {"Basic": {"B": 1, "E": 1}},
    "an ambulance moved": {"Ambulance": {"A": 1, "B": 1, "C": 1, "D": 1, "E": 1}},
}


@pytest.fixture(scope="module")
def study():
    return truth.mixed_study()


def figures(result):
    return np.array(result.standards["coverage"].fillna(result.standards["mean_seconds"]), float)


@pytest.mark.slow
def test_the_known_service_with_first_responders(shared_data):
    folder = shared_data / "known-services"
    names = ("candidates", "hospitals", "standards", "vehicles")
    study = import_study(
        folder / "first-responders.csv.gz",
        folder / "stations-with-responders.csv",
        **{kind: folder / f"{kind}.csv" for kind in names},
    )
    assert (study.timing.unexplained_backup, max(study.timing.off_station_probability)) == (0, 0)
    answers = pd.read_csv(folder / "answers.csv").query("service == 'first-responders'")
    assert len(answers) == 6
    for _, name, *shares in answers.itertuples(index=False):
        plan = None if name == "today" else folder / "plans" / f"{name}.csv"
        assert figures(evaluate(study, plan)) == pytest.approx(shares, abs=0.015), name


def test_the_fit_finds_each_speed_and_how_often_the_car_is_asked_for(study):
    car = study.timing.of_responder("Car")
    assert study.timing.of_priority("2").travel_factor == pytest.approx(truth.SLOWER, rel=0.06)
    assert car.travel_factor == pytest.approx(60 / 75, rel=0.06)
    assert car.request_share == pytest.approx(truth.REQUESTED, abs=0.03)
    assert (car.radius_seconds, car.lead_seconds) == (None, None)
    assert (car.shared_delay > 0.6, car.shared_travel < 0.4) == (True, True)
    assert study.grade in ("good", "fair")
    assert {study.back_test.grade_of_standard(n) for n in range(4)} <= {"good", "fair"}


def test_only_what_was_fitted_is_said_to_be(study):
    assert relative_timing_in_words(study)[0].startswith("Priority 2: drives take 1")
    own = tuple(replace(each, travel_factor=1.0) for each in study.timing.priorities)
    unfitted = replace(study, timing=replace(study.timing, priorities=own))
    assert relative_timing_in_words(unfitted)[0].startswith("Priority 2: the pre-travel delay is")


def test_a_priority_has_the_speed_of_the_drives_that_can_be_late(study):
    calls = study.calls
    short = calls.of_priorities(["2"]) & (study.road_seconds[calls.station, calls.square] < 300)
    saved = short * (calls.arrival_seconds - calls.en_route_seconds) * (1 - 1 / truth.SLOWER)
    calls = replace(calls, arrival_seconds=calls.arrival_seconds - saved)
    timing = with_relative_timing(replace(study, calls=calls).for_fit)
    assert short.sum() > calls.of_priorities(["2"]).sum() / 4
    assert timing.of_priority("2").travel_factor == pytest.approx(truth.SLOWER, rel=0.06)


def test_the_fit_finds_the_radius_within_which_a_car_is_sent(study):
    calls = study.calls
    stays = study.road_seconds[calls.responder_station[:, 0], calls.square] >= 400
    seconds = np.where(stays[:, None, None], np.nan, calls.responder_seconds)
    study = replace(study, calls=replace(calls, responder_seconds=seconds)).for_fit
    [car] = with_relative_timing(study).responders
    assert (car.radius_seconds, car.lead_seconds) == (pytest.approx(400, abs=30), None)


@pytest.mark.slow
def test_the_fit_finds_that_a_car_goes_only_if_nearer_and_how_often_it_is_asked_for():
    calls = as_source(export(only_if_nearer=True))
    car = build_study(mixed_request(10, calls=(calls,)))[0].timing.of_responder("Car")
    assert (car.radius_seconds, 0 < car.lead_seconds < 60) == (None, True)
    assert car.request_share == pytest.approx(truth.REQUESTED, abs=0.07)


def test_more_responses_than_a_limit_allows_do_not_raise_the_request_share(study):
    car = replace(study.timing.of_responder("Car"), radius_seconds=300.0, request_share=0.7)
    assert _with_request_share(study.for_fit, car).request_share == 0.7


def test_hours_in_which_a_listed_car_does_not_go_are_named(study):
    night = (study.calls.hour + 5) % 24 < 12
    seconds = np.where(night[:, None, None], np.nan, study.calls.responder_seconds)
    by_day = replace(study, calls=replace(study.calls, responder_seconds=seconds))
    assert "on duty from 19:00 to 07:00, but" in " ".join(assumptions_of(by_day))
    assert "is listed as on duty" not in " ".join(assumptions_of(study))


def test_the_fit_finds_that_one_tier_has_longer_jobs(study):
    calls = study.calls
    basic = calls.unit_type == calls.unit_type_names.index("Basic")
    calls = replace(calls, clear_seconds=calls.clear_seconds + 600 * basic)
    tiers = with_relative_timing(replace(study, calls=calls).for_fit).tiers
    longer = {each.vehicle: each.service_seconds for each in tiers if each.priority == "2"}
    assert longer["Basic"] - longer["Ambulance"] == pytest.approx(600, abs=120)
    assert [each.travel_factor for each in tiers] == pytest.approx([1] * 3, abs=0.05)


def test_every_standard_follows_a_change_of_any_kind(study):
    before, true_before = figures(evaluate(study)), true_figures(TODAY)
    assert before[:3] == pytest.approx(true_before[:3], abs=0.02)
    assert before[3] == pytest.approx(true_before[3], rel=0.03)
    for name, change in CHANGES.items():
        found = figures(evaluate(study, plan_table(change))) - before
        true = true_figures(TODAY | change) - true_before
        assert found[:3] == pytest.approx(true[:3], rel=0.2, abs=0.006), name
        assert found[3] == pytest.approx(true[3], rel=0.2, abs=2), name


def test_the_choice_of_standard_changes_no_figure(study):
    second = evaluate(study, standard=2, overflow="queue")
    assert figures(second) == pytest.approx(figures(evaluate(study, overflow="queue")))
    assert second.coverage == pytest.approx(figures(second)[1])
    mean = evaluate(study, standard=4)
    assert f"{mean.mean_response_seconds / 60:.2f}" in str(mean)
    assert figures(mean)[3] == pytest.approx(mean.mean_response_seconds)
    with pytest.raises(EmsplanError, match="from 1 to 4"):
        evaluate(study, standard=5)


def test_a_standard_that_the_model_gets_wrong_fails_its_own_test(study):
    later = export(count=4000, seed=5)
    slow = later["Priority"] == 2
    later.loc[slow, "On scene"] += pd.Timedelta(minutes=3)
    tested = study.with_test(test := validate(study, [as_source(later)])[0])
    assert [test.grade_of_standard(n) == "poor" for n in range(4)] == [False, True, False, False]
    result = evaluate(tested, plan_table(CHANGES["basic ambulances moved"]), standard=2)
    assert "standard_failed_back_test" in [each.code for each in result.warnings]
    assert "failed its test" in result.recommendation
    later.loc[~slow, "On scene"] += pd.Timedelta(minutes=1.5)
    assert validate(study, [as_source(later)])[0].grade_of_standard(3) == "poor"


def test_a_plan_that_makes_another_standard_miss_is_not_recommended(study):
    assert evaluate(study).standards["met"][1]
    more_cars = {"Car": dict.fromkeys("ABCDE", 1)}
    harmless = evaluate(study, plan_table(more_cars))
    assert (harmless.recommended, "extra cost" in harmless.recommendation) == (True, True)
    result = evaluate(study, plan_table(more_cars | {"Basic": {"A": 0}}))
    assert (result.gain_low > 0, result.recommended) == (True, False)
    [text] = [each.text for each in result.warnings if each.code == "standard_missed"]
    assert "misses the standard for priority 2 calls" in text
    found = {"reassign": Proposal("recommended", Scenario(5), result.plan)}
    ranking = rank(study, found | {"turnout": Gain(0.002, 0.001, 0.003)})
    first, second = ranking.options[:2]
    assert (first.code, ranking.leaders, second.gain.low > 0.003) == ("turnout", [first], True)
    assert (ranking.places(first), ranking.places(second)) == ((1, 1), None)
    assert "reassign" not in " ".join(answer_in_words(ranking))


@pytest.mark.parametrize("on_way_back", [False, True])
def test_a_hospital_beside_the_station_does_not_look_like_dispatch_from_the_road(on_way_back):
    rng = np.random.default_rng(0)
    way_home = rng.choice([130.0, 600.0], 6000, p=[0.6, 0.4])
    true_way = np.where(way_home < 200, 10, way_home)
    idle = rng.exponential(4000, 6000) + (0 if on_way_back else true_way)
    sites = np.zeros(6000, int)
    history = UnitHistory(sites, sites, idle / way_home, way_home, idle.cumsum(), sites)
    assert sent_on_way_back(history) is on_way_back


def test_the_optimiser_places_one_kind_as_well_as_trying_every_place(study):
    found = propose(study, "free", vehicle="car", ambulances=1)
    assert found.plan.ambulances.tolist() == study.today.ambulances.tolist()
    best = max(evaluate(study, plan_table({"Car": {code: 1}})).coverage for code in truth.SITES)
    assert found.coverage >= best - 0.003
    basic = propose(study, "free", vehicle="Basic")
    assert "priority 2 calls within 12" in str(basic)
    assert basic.gain_low > 0
    assert basic.plan.vehicles["Car"] == study.today.vehicles["Car"]


def test_shifts_and_marginal_changes_carry_the_kind(study):
    added = marginal_changes(study, study.today, "add", "Car").changes[0]
    assert (added.plan.vehicles["Car"].fleet, added.gain.low > 0) == (3, True)
    roster = plan_shifts(study, study.today, 280, vehicle="Car").plan
    cars = roster.vehicles["Car"]
    assert (cars.weekly_hours, len(cars.shifts), roster.shifts) == (280, 3, ())


def test_the_least_fleet_meets_every_standard(study):
    strict = replace(study.standards[2], target=0.93)
    study = replace(study, standards=(study.standard, strict))
    choice = FleetChoice(study, fleet_curve(study, StationScenario(5), range(5, 10)).options)
    first_alone = min(o.plan.fleet for o in choice.options if o.standards[0].is_met)
    assert choice.least.plan.fleet > first_alone
    assert evaluate(study, choice.least.plan).standards["met"].all()


def test_a_study_and_its_plans_come_back_from_their_files(study, tmp_path):
    save_study(study, tmp_path / "a.emsplan")
    assert load_study(tmp_path / "a.emsplan") == study
    result = evaluate(study, plan_table(CHANGES["no cars"] | CHANGES["basic ambulances moved"]))
    result.save(tmp_path / "plan.csv")
    assert evaluate(study, tmp_path / "plan.csv").plan == result.plan != study.today
    assert evaluate(study, plan_table(TODAY)).plan == study.today
    with pytest.raises(EmsplanError, match="no vehicle type 'Bike'"):
        evaluate(study, plan_table({"Bike": {"A": 1}}))


def test_kinds_are_proposed_from_the_unit_types_and_placed_by_their_records():
    calls = export(count=2500)
    proposed = proposed_vehicles(read_calls([as_source(calls)]))
    assert {each.name: each.transports for each in proposed} == {
        "Ambulance": True,
        "Basic": True,
        "Car": False,
    }
    stations = as_source(truth.station_list({"Ambulance": TODAY["Ambulance"]}))
    files = {"calls": (as_source(calls),), "stations": stations, "vehicles": None}
    study = build_study(mixed_request(10, **files, calibration=ASSUMED))[0]
    [car] = study.vehicles[1:]
    assert (car.name, car.priorities, car.transports) == ("Car", ("1",), False)
    assert [study.sites.codes[site] for site in car.plan.stations] == ["B", "C"]
    assert "simulates these besides the ambulances: Car" in " ".join(notes_of(study))
    first = calls.groupby("Incident")[["On scene", "Received"]].min()
    median = (first["On scene"] - first["Received"]).median().total_seconds()
    assert describe(study).to_dict()["median_response_seconds"] == median


def test_a_kind_without_records_is_assumed_and_left_out_of_the_back_test():
    calls = as_source(export(count=1500).query("`Unit type` != 'Car'"))
    request = mixed_request(10, calls=(calls,), calibration=ASSUMED)
    study = build_study(request)[0]
    assert "The times of the type Car are not fitted" in " ".join(assumptions_of(study))
    stations = as_source(truth.station_list(TODAY | {"Car": {}}))
    without = build_study(replace(request, stations=stations))[0]
    assert study.back_test.simulated == without.back_test.simulated
    assert evaluate(study).coverage > evaluate(without).coverage


def test_a_mean_is_not_met_by_leaving_calls_to_mutual_aid(study):
    loose = replace(study.standards[3], threshold_seconds=540)
    study = replace(study, standards=(study.standard, loose))
    assert evaluate(study).standards["met"][1]
    bare = evaluate(study, plan_table({"Ambulance": {"C": 1}, "Car": {"B": 0}}))
    assert (figures(bare)[1] < 540, bare.standards["met"][1]) == (True, False)
    assert {"mean_leaves_out_calls", "standard_missed"} <= {each.code for each in bare.warnings}


def with_basic(study, **changes):
    kinds = (replace(each, **changes) if each.name == "Basic" else each for each in study.vehicles)
    return replace(study, vehicles=tuple(kinds))


def test_a_mean_is_not_met_by_leaving_calls_to_a_kind_that_does_not_stop_the_clock(study):
    mean = replace(study.standards[1], target=None, threshold_seconds=720)
    study = with_basic(study, stops_clock=False, plan=Plan(0 * study.today.ambulances))
    study = replace(study, standards=(study.standard, mean))
    assert evaluate(study).standards["met"][1]
    result = evaluate(study, plan_table({"Basic": {"A": 2, "D": 2}}))
    assert (result.gain_low > 0, figures(result)[1] < 720) == (True, True)
    assert not result.recommended
    assert "the type Basic, which does not stop the clock" in str(result)


@pytest.mark.parametrize("stops_clock", ["yes", "no"])
def test_a_kind_that_is_recorded_but_stands_nowhere(stops_clock):
    calls = export(count=1500).drop(columns="Station")
    files = {
        "calls": (as_source(calls),),
        "stations": as_source(truth.station_list(TODAY | {"Car": {}})),
        "vehicles": Source("v.csv", truth.VEHICLES.replace("no,yes", f"no,{stops_clock}").encode()),
    }
    study = build_study(mixed_request(10, **files, calibration=ASSUMED))[0]
    counting = calls if stops_clock == "yes" else calls[calls["Unit type"] != "Car"]
    first = counting.groupby("Incident")[["On scene", "Received"]].min()
    median = (first["On scene"] - first["Received"]).median().total_seconds()
    assert study.median_response_seconds == median
    placed = evaluate(study, plan_table({"Car": TODAY["Car"]}))
    codes = [each.code for each in placed.warnings]
    assert ("responders_counted_twice" in codes) == (stops_clock == "yes")
    assert ("The type Car arrives after" in str(placed)) == (stops_clock == "no")


def test_a_priority_that_the_ambulances_do_not_take():
    today = {"Ambulance": dict.fromkeys("ABDE", 1), "Basic": {"A": 8}}
    vehicles = "vehicle,priorities,transports,stops_clock\nAmbulance,1,yes,yes\nBasic,2,yes,yes\n"
    files = {
        "calls": (as_source(export(count=1500)[["Received", "Priority", "lon", "lat"]]),),
        "stations": as_source(truth.station_list(today)),
        "vehicles": Source("v.csv", vehicles.encode()),
    }
    study = build_study(mixed_request(10, **files, calibration=ASSUMED))[0]
    assert evaluate(study, standard=2).to_dict()["late_by_cause"]["main_causes"] == ["too_far"]
    with pytest.raises(EmsplanError, match="another standard, or place the type Basic"):
        propose(study, standard=2)
    assert len(fleet_curve(study, StationScenario(4), range(4, 6)).options) == 2


def test_a_type_that_does_not_stop_the_clock_is_placed_for_its_own_arrivals(study):
    silent = with_basic(study, stops_clock=False)
    found = propose(silent, "free", vehicle="Basic").plan
    inputs = simulation_input(silent)
    of_basic = silent.calls_under(silent.standards[1])
    before, after = (
        np.mean(respond(inputs, each).seconds[:, of_basic] <= 720) for each in (silent.today, found)
    )
    assert after > before
    assert found.vehicles["Car"] == silent.today.vehicles["Car"]


def test_a_tier_for_calls_without_a_standard_gains_by_keeping_ambulances_free(study):
    study = replace(study, standards=(study.standard,))
    best = marginal_changes(study, study.today, "add", "Basic").changes[0]
    assert 0 < best.gain.low < best.gain.mean == pytest.approx(evaluate(study, best.plan).gain)


@pytest.mark.parametrize("heading", ["kind", "Type", "vehicles", "Fahrzeug"])
def test_a_plans_kinds_are_known_by_their_names_under_any_heading(study, heading):
    table = plan_table(CHANGES["a car more"])
    assert evaluate(study, table.rename(columns={"vehicle": heading})).plan == (
        evaluate(study, table).plan
    )


def test_the_recorded_figure_and_why_late_count_the_same_calls_as_late(study):
    found, lateness = Performance(study).leading.overall, late_by_cause(study)
    assert lateness.source == "records"
    assert lateness.late_share == pytest.approx(1 - found.figure)
    assert lateness.unanswered == found.unreached > 0
    assert str(evaluate(study)).count("of them were out counts as late") == 1
