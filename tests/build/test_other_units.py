"""Calls that need no ambulance, in an export whose truth is known."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from emsplan.calibrate.history import calls_in_progress, recorded_intervals
from emsplan.model import Calls
from emsplan.model.codec import from_json, to_json
from emsplan.model.move_up_table import MoveUpTable
from emsplan.model.plan import Plan
from emsplan.questions.late_responses import simulated_late
from emsplan.score.stresses import Stress, _grown
from emsplan.search.instances import offered_load
from emsplan.search.resampling import resampled_traces
from emsplan.simulate import respond, simulate
from emsplan.simulate.responders import sent_besides
from emsplan.simulate.sampling import draw_input
from tests.build.records import facts, study_of

FLEET = 3
STATIONS = pd.DataFrame(
    {"station": ["A", "B"], "lat": [51.5, 51.52], "lon": [7.2, 7.22], "ambulances": [FLEET, 4]}
).assign(vehicle=["Medic", "Engine"])
VEHICLES = pd.DataFrame(
    {"vehicle": ["Medic", "Engine"], "priorities": ["", "1"], "transports": ["yes", "no"]}
).assign(stops_clock="yes")
STANDARDS = pd.DataFrame({"minutes": [4, 10], "target": 0.9, "vehicle": ["", "Medic"]})
SENT = {"medical": ["Medic", "Engine"], "fire": ["Engine", "Truck"], "lift": ["Truck"]}


def service(count=2500):
    """The export and each call's kind. A call that finds all ambulances busy gets only an engine.

    Medical calls have priority 1, and the others 2.
    """
    rng, free_at, rows, kinds = np.random.default_rng(1), np.zeros(FLEET), [], []
    for call, time in enumerate(np.cumsum(60 + rng.exponential(1500, count).round())):
        kind = rng.choice(list(SENT), p=[0.8, 0.15, 0.05])
        priority, sent = "1" if kind == "medical" else "2", SENT[kind]
        unit, lasts = free_at.argmin(), round(rng.uniform(1500, 4500))
        if kind == "medical" and free_at[unit] > time:
            kind, sent = "none free", ["Engine"]
        elif kind == "medical":
            free_at[unit] = time + lasts
        place = 51.5 + 0.03 * rng.random(), 7.2 + 0.03 * rng.random()
        stamps = (time, time + 20, time + 300, time + lasts)
        rows += [(call, priority, *place, f"{each}{unit}", each, *stamps) for each in sent]
        kinds.append(kind)
    times = ["received", "dispatched", "arrived", "cleared"]
    columns = ["incident", "priority", "lat", "lon", "unit", "unit_type", *times]
    export = pd.DataFrame(rows, columns=columns)
    for each in times:
        export[each] = pd.Timestamp("2024-03-01") + pd.to_timedelta(export[each], unit="s")
    return export, np.array(kinds)


EXPORT, KINDS = service()
FIRES = np.isin(KINDS, ["fire", "lift"])


def imported(export, **files):
    given = {"stations": STATIONS, "standards": STANDARDS}
    return study_of(
        export, **given | {"vehicles": VEHICLES.assign(unit_types=["Medic", ""])} | files
    )


@pytest.fixture(scope="module")
def study():
    return imported(EXPORT)


@pytest.fixture(scope="module")
def without_fires():
    return imported(EXPORT[~FIRES[EXPORT["incident"]]])


def test_fires_are_told_from_calls_that_found_no_ambulance_free(study, without_fires):
    assert (KINDS == "none free").sum() > 100
    assert np.array_equal(study.calls.others_only, FIRES)
    assert facts(study, "calls_need_no_ambulance")[0]["count"] == FIRES.sum()
    assert without_fires.calls.others_only is None
    assert "others_only" not in to_json(without_fires.calls)
    assert np.array_equal(from_json(to_json(study.calls), Calls).others_only, FIRES)


def test_a_standard_counts_the_calls_that_its_vehicles_go_to(study):
    first, ambulance = map(study.calls_under, study.standards)
    assert np.array_equal(first, KINDS != "lift")
    assert np.array_equal(ambulance, ~FIRES)
    unscored = {each.reason: each.rows for each in study.account}["no_ambulance_needed"]
    assert unscored == (KINDS == "lift").sum()


def test_the_recorded_load_is_as_if_there_were_no_fires(study, without_fires):
    with_them, without = (
        calls_in_progress(each, recorded_intervals(each)) for each in (study, without_fires)
    )
    assert np.array_equal(with_them[~FIRES], without)
    assert study.timing.recorded_queue is without_fires.timing.recorded_queue is False
    assert offered_load(study) == pytest.approx(offered_load(without_fires), rel=0.01)


@pytest.mark.parametrize("overflow", ["neighbour", "queue"])
@pytest.mark.parametrize("engine", ["numba", "numpy", "table"])
def test_simulated_ambulances_work_as_if_there_were_no_fires(study, overflow, engine):
    inputs, plan = draw_input(study.with_overflow(overflow), 2, (0, 0)), study.today
    if engine == "table":
        plan, engine = replace(plan, policy=MoveUpTable(((0, 1),))), "numba"
    moving = inputs.for_move_up
    alone = replace(
        inputs,
        **{name: getattr(inputs, name)[~FIRES] for name in ("time", "square", "scored")},
        draws=inputs.draws._make(each[:, ~FIRES].copy() for each in inputs.draws),
        priorities=replace(inputs.priorities, of_call=inputs.priorities.of_call[~FIRES]),
        others=(),
        standards=(),
        others_only=None,
    )
    if plan.table:
        ends = moving.job_end[:, ~FIRES].copy()
        movement = replace(moving, job_end=ends, drive_factor=moving.drive_factor[~FIRES])
        alone = replace(alone, movement=movement)
    sent, expected = (respond(each, plan, engine=engine) for each in (inputs, alone))
    assert (sent.ambulance[:, FIRES] < 0).all()
    assert np.array_equal(sent.seconds[:, ~FIRES], expected.seconds)
    outcome, plain = (simulate(each, plan, engine=engine) for each in (inputs, alone))
    assert outcome.mutual_aid + outcome.queued > 0.02
    assert (outcome.mutual_aid, outcome.queued) == pytest.approx((plain.mutual_aid, plain.queued))
    assert inputs.offered_load == pytest.approx(alone.offered_load)


def test_a_fire_occupies_the_types_that_went_whatever_its_priority(study):
    inputs = draw_input(study, 2, (0, 0))
    plenty = replace(inputs.others[0], plan=Plan(5 * inputs.others[0].plan.ambulances))
    went = sent_besides(inputs, study.today, plenty).ambulance >= 0
    assert went[:, KINDS == "fire"].all()
    assert not went[:, KINDS == "lift"].any()


def test_a_late_fire_is_not_blamed_on_busy_ambulances(study):
    late = simulated_late(study, draw_input(study, 2, (0, 0)))
    assert FIRES[late.call].sum() > 20
    assert np.mean(late.wait[FIRES[late.call]] == 0) > 0.9


def test_copies_of_a_fire_need_no_ambulance_either(study):
    grown = _grown(study.calls, Stress(growth=0.5))
    assert grown.others_only.sum() == pytest.approx(1.5 * FIRES.sum(), rel=0.05)
    trace = resampled_traces(draw_input(study, 1, (0, 0)))[0]
    assert np.array_equal(trace.others_only, trace.priorities.of_call == 1)


def test_a_type_that_goes_alone_may_be_an_ambulance_unless_those_are_named():
    calls = imported(EXPORT, vehicles=VEHICLES).calls
    assert calls.others_only is None or not calls.others_only[KINDS == "lift"].any()
