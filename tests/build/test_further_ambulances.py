import numpy as np
import pandas as pd
import pytest

from emsplan.build.later_calls import validate
from emsplan.model.consistency import is_consistent
from emsplan.present.summaries import study_summary
from emsplan.readers import CallOptions
from emsplan.score.stresses import Stress, _grown
from tests.build.records import HOSPITALS, facts, minutes, study_of, transports
from tests.readers.samples import csv

CALLS = transports().assign(unit_type="Medic", station="A")
STATIONS = HOSPITALS[["lat", "lon"]].assign(station=["A", "B"], ambulances=2)
NO_TRANSPORT = {"left_scene": pd.NaT, "at_hospital": pd.NaT, "hospital": ""}


def joined_by(calls=CALLS, *, arriving=2, **cells):
    """The export, with a further row for each of its first 30 calls."""
    second = calls[:30].assign(
        arrived=calls["arrived"] + minutes(arriving), cleared=calls["cleared"] + minutes(30)
    )
    return pd.concat([calls, second.assign(**{"unit": "M9", "station": "B"} | cells)])


@pytest.fixture(scope="module")
def single():
    return study_of(CALLS, stations=STATIONS)


@pytest.fixture(scope="module")
def double():
    return study_of(joined_by(), stations=STATIONS)


def test_a_second_ambulance_follows_its_incident_with_stamps_of_its_own(single, double):
    calls = double.calls
    rows = np.flatnonzero(calls.further)
    assert rows.tolist() == list(range(1, 60, 2))
    assert set(calls.arrival_seconds[rows] - calls.arrival_seconds[rows - 1]) == {120}
    assert set(calls.clear_seconds[rows] - calls.clear_seconds[rows - 1]) == {1800}
    assert {calls.unit_names[each] for each in calls.unit[rows]} == {"M9"}
    assert set(calls.station[rows]) == {1}
    assert np.array_equal(calls.incidents.clear_seconds, single.calls.clear_seconds)
    assert is_consistent(double)


def test_counts_are_of_incidents_and_the_account_adds_up(single, double):
    one, two = (study_summary(each).facts for each in (single, double))
    same = ("calls_used", "calls_load_only", "days", "median_response_seconds")
    assert [two[key] for key in same] == [one[key] for key in same]
    assert (two["calls_read"], two["calls_used"], two["rows_merged"]) == (150, 120, 30)
    assert "120 calls" in repr(double)


def test_a_call_without_a_position_keeps_its_ambulances_together():
    export = joined_by()
    export.loc[3, ["lat", "lon"]] = 0
    study = study_of(export)
    assert np.flatnonzero(~study.calls.located).tolist() == [6, 7]
    assert is_consistent(study)


@pytest.mark.parametrize("unit", ["", CALLS["unit"].str.lower()], ids=["unnamed", "the same"])
def test_rows_of_no_other_unit_are_merged(single, unit):
    calls = study_of(joined_by(unit=unit)).calls
    assert calls.further is None
    assert set((calls.clear_seconds - single.calls.clear_seconds)[:30]) == {1800}


@pytest.mark.parametrize("arriving", [-1, 2], ids=["first on scene", "second"])
def test_an_engine_occupies_no_ambulance(single, arriving):
    study = study_of(joined_by(arriving=arriving, unit_type="Engine", **NO_TRANSPORT))
    assert study.calls.further is None
    assert np.array_equal(study.calls.clear_seconds, single.calls.clear_seconds)
    assert np.array_equal(study.calls.at_hospital_seconds, single.calls.at_hospital_seconds)
    sooner = single.calls.arrival_seconds - study.calls.arrival_seconds
    assert set(sooner[:30]) == {60 * (arriving < 0)}
    assert facts(study, "further_of_one_type") == [{"name": "Medic"}]


@pytest.mark.parametrize(("second", "counted"), [("Engine", "ALS"), ("Ambulance", "Ambulance")])
def test_without_transports_the_name_or_the_usual_first_type_decides(second, counted):
    export = joined_by(CALLS.assign(unit_type="ALS"), unit_type=second)
    study = study_of(export.drop(columns=list(NO_TRANSPORT)))
    assert facts(study, "further_of_one_type") == [{"name": counted}]


@pytest.mark.parametrize("fires", [2, 20])
@pytest.mark.parametrize("described", [False, True])
def test_calls_that_got_only_an_engine_are_noted(fires, described):
    alone = CALLS[-fires:].assign(unit="E1", unit_type="Engine", **NO_TRANSPORT)
    export = pd.concat([joined_by(CALLS[:-fires], unit_type="Engine", **NO_TRANSPORT), alone])
    kinds = {"vehicle": ["Medic", "Engine"], "transports": ["yes", "no"], "stops_clock": "yes"}
    study = study_of(export, vehicles=pd.DataFrame(kinds) if described else None)
    assert len(study.calls) == len(CALLS)
    expected = [{"count": fires, "names": ["Engine"], "more": 0}]
    assert facts(study, "calls_need_no_ambulance") == expected
    assert not facts(study, "calls_without_ambulance")


@pytest.mark.parametrize(("fires", "noted"), [(2, False), (20, True)])
def test_with_one_unit_for_each_call_an_ambulance_may_have_followed(fires, noted):
    alone = CALLS[-fires:].assign(unit="E1", unit_type="Engine", **NO_TRANSPORT)
    study = study_of(pd.concat([CALLS[:-fires], alone]))
    assert study.calls.needs_ambulance.all()
    expected = [{"count": fires, "names": ["Engine"], "more": 0}] * noted
    assert facts(study, "calls_without_ambulance") == expected


def test_all_chosen_types_count():
    reading = CallOptions(units=("Medic", "BLS"))
    assert study_of(joined_by(unit_type="BLS"), reading=reading).calls.further.sum() == 30


def test_growth_copies_whole_incidents(double):
    grown = _grown(double.calls, Stress(growth=1.0))
    assert (len(grown.incidents), len(grown)) == (240, 300)
    rows = np.flatnonzero(grown.further)
    assert np.array_equal(grown.time[rows], grown.time[rows - 1])
    assert set(grown.clear_seconds[rows] - grown.clear_seconds[rows - 1]) == {1800}


def test_later_calls_have_further_ambulances_too(double):
    later = joined_by(transports(start="2024-03-04").assign(unit_type="Medic", station="A"))
    assert validate(double, [csv(later)])[0].calls.further.sum() == 30
