"""Standards that name a vehicle type, and the ambulance's arrival beside first arrival."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from emsplan import EmsplanError, evaluate, import_study
from emsplan.build.listed_standards import with_standards
from emsplan.build.study_builder import build_study
from emsplan.calibrate import Calibration
from emsplan.calibrate.backtesting import back_test
from emsplan.model import Standard, Vehicle, load_study, save_study
from emsplan.model.plan import Plan
from emsplan.monitor.performance import Performance
from emsplan.present.units import units_for
from emsplan.questions.lateness import late_by_cause
from emsplan.questions.proposals import propose
from emsplan.questions.scenarios import named_scenario
from emsplan.readers import Source
from emsplan.readers.standards_file import read_standards
from emsplan.score.evaluation import evaluate_plan
from emsplan.score.gain_range import _Alternatives
from emsplan.score.optimism import marked, optimism_of
from emsplan.score.standards import (
    attainments,
    transport_objectives,
    with_standard_of,
)
from emsplan.search.instances import instance_of
from emsplan.search.scorer import Scorer
from emsplan.simulate import respond
from emsplan.simulate.sampling import simulation_input
from tests.calibrate import mixed_truth as truth
from tests.calibrate.mixed_truth import TODAY, plan_table
from tests.town import as_source

HEADINGS = "priority,district,minutes,target,vehicle\n"
BY_VEHICLE = "1,,8,0.8,any ambulance\n1,,5,0.3,car\n2,,12,0.4,Basic\n2,,12,0.4,Ambulance\n"
AMBULANCE, CAR, BASIC = 4, 5, 6
SWAP = {"Ambulance": {"A": 1, "C": 2, "D": 1}, "Car": dict.fromkeys("ABCDE", 2)}


@pytest.fixture(scope="module")
def plain():
    return truth.mixed_study()


@pytest.fixture(scope="module")
def study():
    rows = "".join(f"{row},\n" for row in truth.STANDARDS.splitlines()[1:])
    listed = Source("standards.csv", (HEADINGS + rows + BY_VEHICLE).encode())
    return build_study(truth.mixed_request(standards=listed))[0]


def recorded_figures(study):
    return [each.overall.figure for each in Performance(study).standards]


def counted_in(records):
    """The shares of the four standards by vehicle, from the rows of the independent simulator."""
    seconds, priority = records["On scene"] - records["Received"], records["Priority"]
    rules = (1, 8, "Ambulance"), (1, 5, "Car"), (2, 12, "Basic"), (2, 12, "Ambulance")
    in_time = (
        ((seconds <= 60 * n) & (records["Unit type"] == t))[priority == p] for p, n, t in rules
    )
    return [each.groupby(records["Incident"]).any().mean() for each in in_time]


def figures(study, plan):
    return [each.figure.mean for each in attainments(study, evaluate_plan(study, plan))]


def read(rows, vehicles=()):
    source = Source("standards.csv", (HEADINGS + rows).encode())
    return read_standards(source, Standard(), ["1", "2"], [], [], vehicles)


def test_the_column_is_matched_to_the_vehicle_types():
    types = (Vehicle("Medic"), Vehicle("Engine", ("1",), False, unit_types=("ENG",)))
    found = read("1,,8,0.9,\n1,,8,0.9,ambulance\n1,,8,0.9,eng\n", types)
    assert [each.vehicle for each in found] == ["", "Medic", "Engine"]
    assert [each.vehicle for each in read("1,,8,0.9,\n1,,8,0.9,Ambulance\n")] == ["", "Ambulance"]
    for row, known in (("1,,8,0.9,Boat", types), ("2,,8,0.9,Engine", types), ("1,,8,0.9,Car", ())):
        with pytest.raises(EmsplanError, match=r"line 2.*vehicle type"):
            read(row, known)


def test_a_column_of_types_under_another_heading_is_not_passed_over():
    source = Source("standards.csv", b"minutes,target,who\n8,0.9,\n10,0.9,Ambulance\n")
    with pytest.raises(EmsplanError, match="'who'"):
        read_standards(source, Standard(), [], [], [])


@pytest.mark.parametrize("change", [{}, SWAP, {"Basic": {"B": 2, "E": 1}}])
def test_each_figure_is_that_of_an_independent_simulator(study, change):
    shown = evaluate(study, plan_table(change) if change else None).standards[AMBULANCE:]
    assert shown["vehicle"].tolist() == ["Ambulance or Basic", "Car", "Basic", "Ambulance"]
    true = counted_in(truth.records(TODAY | change, 40_000, 1))
    assert shown["coverage"].tolist() == pytest.approx(true, abs=0.03)


def test_such_standards_change_neither_the_fit_nor_any_response(study, plain, tmp_path):
    assert study.timing == plain.timing
    assert study.back_test.checks == plain.back_test.checks
    for rule in ("neighbour", "queue"):
        both = (simulation_input(s.with_overflow(rule), replications=2) for s in (study, plain))
        first, second = (respond(each, study.today).seconds for each in both)
        assert np.array_equal(first, second)
    save_study(study, tmp_path / "study.emsplan")
    assert load_study(tmp_path / "study.emsplan").standards == study.standards


@pytest.mark.parametrize("number", [AMBULANCE, CAR, BASIC])
def test_all_that_scores_a_chosen_standard_scores_its_arrival(study, number):
    chosen, expected = study.for_standard(study.standards[number]), figures(study, study.today)
    outcome, inputs = evaluate_plan(chosen, study.today), simulation_input(chosen)
    assert figures(chosen, study.today) == expected
    assert outcome.figure.mean == pytest.approx(expected[number])
    for sampled in (False, True):
        scorer = Scorer(chosen, inputs, study.today, [chosen.objective], sampled=sampled)
        assert scorer.value(study.today) == pytest.approx(expected[number], abs=0.02)
    worth = _Alternatives(chosen, inputs, 0).worth(study.today)[0].sum() / inputs.scored.sum()
    assert worth == pytest.approx(expected[number], abs=0.02)
    assert late_by_cause(chosen).late_share == pytest.approx(1 - expected[number], abs=0.03)
    units = units_for(chosen.standard.as_share(0.5))
    words = units.standard_name, units.caption, units.meaning, units.result("")
    assert all(chosen.standard.vehicle in each for each in words)


def test_the_location_models_leave_out_the_cars_for_the_ambulances_arrival(study):
    chosen = study.for_standard(study.standards[AMBULANCE])
    no_cars = replace(study.today, vehicles={"Car": Plan(0 * study.today.ambulances)})
    alone = instance_of(
        study, others=replace(no_cars, vehicles=study.today.vehicles | no_cars.vehicles)
    )
    assert np.array_equal(instance_of(chosen).reach_probability, alone.reach_probability)
    assert instance_of(study).reach_probability.mean() > alone.reach_probability.mean() + 0.05
    assert with_standard_of(chosen, "Car").standard == study.standards[0]


def test_a_standard_by_vehicle_has_an_optimism_of_its_own(study, plain):
    plan = marked(plain, study.today.changed(0, 1), 0.01)
    assert optimism_of(study, plan).tolist() == [0.01] * 4 + [0] * 4


def test_the_records_are_counted_by_each_types_own_arrival(study):
    rows = truth.records(TODAY, 9000, 0).dropna(subset="Unit")
    assert recorded_figures(study)[CAR:] == pytest.approx(counted_in(rows)[1:], abs=0.003)
    every = counted_in(truth.records(TODAY, 9000, 0))[0]  # also those that found nobody free
    assert recorded_figures(study)[AMBULANCE] == pytest.approx(every, abs=0.003)


def test_slow_cars_fail_the_back_test_of_their_own_standard_alone(study):
    fitted, calls = study.for_fit, study.for_fit.calls
    slow = replace(calls, responder_seconds=calls.responder_seconds + np.array([0, 0, 120, 120]))
    sound, spoilt = back_test(fitted, calls), back_test(fitted, slow)
    assert {sound.grade_of_standard(n) for n in range(AMBULANCE, 8)} <= {"good", "fair"}
    assert spoilt.grade_of_standard(CAR) == "poor"
    assert spoilt.standards[AMBULANCE] == sound.standards[AMBULANCE]


def test_cars_that_are_not_simulated_stay_out_of_the_ambulances_record(tmp_path):
    files = {
        "standards": Source("standards.csv", f"{HEADINGS}1,,8,0.8,Ambulance\n1,,8,0.8,\n".encode()),
        "stations": as_source(truth.station_list({"Ambulance": TODAY["Ambulance"]})),
        "vehicles": Source("vehicles.csv", b"vehicle,transports,stops_clock\nAmbulance,yes,yes\n"),
    }
    request = truth.mixed_request(3000, calibration=Calibration("assumed"), **files)
    save_study(build_study(request)[0], tmp_path / "study.emsplan")
    study, rows = load_study(tmp_path / "study.emsplan"), truth.records(TODAY, 3000, 0)
    own, first = recorded_figures(study)
    ambulance_or_none = rows[rows["Unit type"].fillna("Ambulance") == "Ambulance"]
    assert own == pytest.approx(counted_in(ambulance_or_none)[0], abs=0.003)
    assert first > own + 0.02
    assert "other_units_count_as_ambulances" in codes(evaluate(study))


def test_a_list_may_hold_nothing_but_standards_by_vehicle():
    listed = Source("standards.csv", (HEADINGS + BY_VEHICLE).encode())
    study = build_study(truth.mixed_request(3000, standards=listed))[0]
    assert (study.for_fit.standard.vehicle, study.grade != "poor") == ("", True)
    assert "ambulance_coverage" not in evaluate(study).to_dict()


def test_the_ambulances_arrival_is_held_only_where_no_standard_holds_it(study, plain):
    [held] = transport_objectives(plain)
    assert (held.standard, held.vehicle) == (plain.standard, "Ambulance or Basic")
    assert transport_objectives(study) == []
    no_clock = (*plain.vehicles[:2], replace(plain.vehicles[2], stops_clock=False))
    assert transport_objectives(replace(plain, vehicles=no_clock)) == []


def codes(result):
    return {each.code for each in result.warnings}


def test_a_swap_for_cars_is_warned_of_and_a_further_car_is_not(study, plain):
    alone = with_standards(plain, plain.standards[:1], plain.standard)
    swap, more = (evaluate(alone, plan_table(p)) for p in (SWAP, {"Car": SWAP["Car"]}))
    assert swap.gain_low > 0
    assert ("ambulance_arrives_later" in codes(swap), swap.recommended) == (True, False)
    assert ("ambulance_arrives_later" in codes(more), more.recommended) == (False, True)
    facts, today = swap.to_dict(), figures(study, study.today)[AMBULANCE]
    assert facts["today_ambulance_coverage"] == pytest.approx(today)
    assert facts["ambulance_coverage"] == pytest.approx(figures(study, swap.plan)[AMBULANCE])
    for target, allowed in ((0.3, True), (0.99, False)):
        own = replace(study.standards[AMBULANCE], target=target)
        guarded = with_standards(plain, (plain.standard, own), plain.standard)
        swap = evaluate(guarded, plan_table(SWAP))
        assert ("ambulance_arrives_later" in codes(swap), swap.recommended) == (True, allowed)


def test_a_search_keeps_a_standard_by_vehicle_that_it_would_otherwise_break(study):
    """With cars in the west, first arrival draws the ambulances east."""
    first, own = study.standards[0], study.standards[AMBULANCE]
    cars = Plan(3 * np.isin(study.sites.codes, ["A", "B"]))
    study = replace(study, vehicles=(*study.vehicles[:2], replace(study.vehicles[2], plan=cars)))
    own = replace(own, district="West")
    today = figures(with_standards(study, (first, own), first), study.today)[1]
    held = with_standards(study, (first, replace(own, target=today - 0.02)), first)
    free = with_standards(study, (first,), first)
    plans = (propose(each, named_scenario(each, "S_0/1")).plan for each in (free, held))
    broken, kept = (figures(held, replace(each, optimism=None))[1] for each in plans)
    assert broken < today - 0.02 <= kept


@pytest.mark.slow
def test_the_known_packages_and_the_swap_of_three_ambulances(shared_data):
    folder = shared_data / "known-services"
    study = import_study(
        folder / "first-responders.csv.gz",
        folder / "stations-with-responders.csv",
        standards=folder / "standards-by-vehicle.csv",
        **{kind: folder / f"{kind}.csv" for kind in ("candidates", "hospitals", "vehicles")},
    )
    answers = pd.read_csv(folder / "package-answers.csv", index_col="package")
    assert len(answers) == 4
    for name, true in answers.filter(like="priority").iterrows():
        result = evaluate(study, None if name == "today" else folder / "packages" / f"{name}.csv")
        assert result.standards["coverage"].tolist() == pytest.approx(true.tolist(), abs=0.005), (
            name
        )
    study, today = with_standards(study, study.standards[:2], study.standard), study.today
    three = np.isin(np.arange(len(study.sites)), np.argsort(-today.ambulances, kind="stable")[:3])
    more = replace(
        today, vehicles={"Responder": Plan(today.vehicles["Responder"].ambulances + three)}
    )
    swap = replace(more, ambulances=today.ambulances - three)
    warned = ["ambulance_arrives_later" in codes(evaluate(study, each)) for each in (swap, more)]
    assert warned == [True, False]


@pytest.mark.slow
def test_san_franciscos_recorded_figures(shared_data):
    """Trucks and chiefs stop the clock only if the ambulances' unit types are not named."""
    folder = shared_data / "san-francisco"
    files = {kind: folder / f"{kind}.csv" for kind in ("stations", "standards", "vehicles")}
    listed, every = (
        import_study(
            folder / "calls.csv.gz", call_types=["Medical Incident"], unit_types=kept, **files
        )
        for kept in (["MEDIC", "PRIVATE", "ENGINE"], [])
    )
    for study in (listed, every):
        assert recorded_figures(study) == pytest.approx([0.740, 0.664], abs=0.0005)
        assert "other_units_count_as_ambulances" not in codes(evaluate(study))
    export = pd.read_csv(folder / "calls.csv.gz", dtype=str)
    export["Unit Type"] = export["Unit Type"].replace(["MEDIC", "PRIVATE"], "Ambulance")
    files["vehicles"] = pd.read_csv(files["vehicles"]).drop(columns="unit_types")
    unnamed = import_study(export, call_types=["Medical Incident"], **files)
    assert recorded_figures(unnamed) == pytest.approx([0.740, 0.708], abs=0.002)
    assert "other_units_count_as_ambulances" in codes(evaluate(unnamed))
