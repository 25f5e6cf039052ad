"""Later calls under the units that were then on duty, from an independent simulator."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest

import emsplan
from emsplan.build.added_calls import with_calls
from emsplan.build.study_builder import build_study
from emsplan.calibrate import Calibration, calibrate
from emsplan.errors import EmsplanError
from emsplan.model.plan import on_duty_by_minute
from emsplan.model.resolution import resolved
from tests.calibrate.policy_truth import City, Crews, PolicyService
from tests.readers.samples import csv

CITY = City(16, 13, 70, seed=5)
BUSIER = replace(CITY, calls_a_day=130)
POSTED = PolicyService(CITY, "table", (Crews(6), Crews(3, 8, 12)))
HOME = PolicyService(CITY, "home", (Crews(8),), stations=4)
LATER = {
    POSTED: replace(POSTED, city=BUSIER, crews=(Crews(9), Crews(5, 7, 12), Crews(6, 11, 10, 0.5))),
    HOME: replace(HOME, city=BUSIER, crews=(Crews(8), Crews(8, 7, 14))),
}
BOTH = pytest.mark.parametrize("service", [POSTED, HOME], ids=["posted", "home stations"])


@cache
def study_of(service, form="assumed"):
    days = 20 if form == "assumed" else 120
    shifts = "records" if service.is_posted and form == "full" else None
    return build_study(service.request(days, calibration=Calibration(form), shifts=shifts))[0]


def later_calls(service, days=28):
    return LATER[service].records(days, seed=1, after_days=140)


def plan_of(result):
    return resolved(result.study, result.study.back_tests[-1].plan)


@BOTH
def test_the_roster_of_the_later_calls_is_found_and_reported(service):
    study = study_of(service)
    result = emsplan.validate(study, calls=later_calls(service), plan="records")
    plan, facts = plan_of(result), result.to_dict()
    true = LATER[service].on_duty(3600 * (np.arange(24 * 28) + 0.5), 28).reshape(-1, 24).mean(0)
    # One ambulance for the estimate, and half a one for rounding it to whole crews.
    assert on_duty_by_minute(plan).sum(axis=1)[30:1440:60] == pytest.approx(true, abs=1.5)
    assert plan.stations.tolist() == study.today.stations.tolist()
    assert plan.policy == study.today.policy
    assert facts["roster"]["on_duty"] == pytest.approx(true.mean(), rel=0.03)
    assert facts["roster"]["today_on_duty"] == study.today.mean_fleet
    assert sum(each["ambulances"] for each in facts["roster"]["crews"]) == plan.roster[1].sum()
    assert facts["change"] is None
    assert f"{plan.mean_fleet:.1f} ambulances on duty" in str(result)


@pytest.mark.slow
@BOTH
def test_a_busier_period_passes_under_its_own_roster_and_fails_under_todays(service):
    study, calls = study_of(service, "full"), later_calls(service, 42)
    as_today = emsplan.validate(study, calls=calls)
    assert as_today.grade == "poor"
    assert as_today.to_dict()["roster"] is None
    recorded = emsplan.validate(as_today.study, calls=calls, plan="records")
    assert recorded.grade in ("good", "fair")
    assert recorded.simulated == pytest.approx(recorded.observed, abs=0.02)
    assert recorded.study.grade != "poor"


def test_the_test_survives_saving_and_another_fit(tmp_path):
    result = emsplan.validate(study_of(POSTED), calls=later_calls(POSTED, 14), plan="records")
    emsplan.save_study(result.study, tmp_path / "city.emsplan")
    study = emsplan.open_study(tmp_path / "city.emsplan")
    again = calibrate(study, Calibration("assumed", delay_seconds=100)).back_tests[-1]
    assert again.plan_from_records
    assert again.plan == result.study.back_tests[-1].plan
    assert again.simulated != result.simulated


def test_an_unchanged_roster_is_todays():
    calls = HOME.records(28, seed=1, after_days=140)
    result = emsplan.validate(study_of(HOME), calls=calls, plan="records")
    assert result.study.back_tests[-1].plan is None
    assert result.to_dict()["roster"]["on_duty"] == 8


@pytest.mark.slow
def test_calls_that_the_study_was_fitted_to_play_no_part_in_the_roster():
    study, later = study_of(HOME, "full"), later_calls(HOME)
    both = pd.concat([HOME.records(120), later])
    plans = [plan_of(emsplan.validate(study, calls=c, plan="records")) for c in (both, later)]
    assert plans[0] == plans[1]


def with_engines(calls, at, *, named=True):
    calls = calls.assign(Incident=range(len(calls)), **{"Unit type": "Ambulance"})
    engines = calls[calls["Station"].isin(at)].drop(columns=["Left scene", "At hospital"])
    engines = engines.assign(Unit="E" + engines["Station"], Hospital=None)
    engines = engines.assign(Available=engines["On scene"], **{"Unit type": "Engine"})
    return pd.concat([calls, engines if named else engines.assign(Station=None)])


@cache
def study_with_engines():
    listed = HOME.station_list().assign(vehicle="Ambulance")
    stations = pd.concat([listed, listed[:2].assign(vehicle="Engine", ambulances=1)])
    types = {"vehicle": ["Ambulance", "Engine"], "transports": ["yes", "no"], "stops_clock": "yes"}
    return emsplan.import_study(
        with_engines(HOME.records(20), ["S0", "S1"]),
        stations,
        vehicles=pd.DataFrame(types),
        timing="assumed",
    )


@pytest.mark.parametrize("named", [True, False])
def test_another_type_follows_its_rows_where_they_name_its_stations(named):
    study = study_with_engines()
    calls = with_engines(later_calls(HOME), ["S0", "S1", "S2"], named=named)
    result = emsplan.validate(study, calls=calls, plan="records")
    assert plan_of(result).vehicles["Engine"].stations.tolist() == [0, 1, 2][: 2 + named]
    assert any("stand as today" in each for each in result.notes) != named


@pytest.mark.parametrize(
    ("service", "days", "blank", "cause"),
    [
        (POSTED, 20, ["Unit"], "no column names the unit"),
        (POSTED, 20, ["Available"], "free again"),
        (HOME, 20, ["Unit"], "no column names the unit"),
        (HOME, 7, [], "fewer than 14 days"),
    ],
)
def test_calls_that_show_no_roster_are_refused_with_the_cause(service, days, blank, cause):
    calls = later_calls(service, days).drop(columns=blank)
    with pytest.raises(EmsplanError, match=cause) as refusal:
        emsplan.validate(study_of(service), calls=calls, plan="records")
    assert "--plan" in refusal.value.text_for("command")
    assert "--plan" not in refusal.value.text_for("page")


def roster_news(study, calls):
    remarks = with_calls(study, [csv(calls)]).remarks
    codes = ("added_other_ambulances", "added_other_vehicles", "added_roster")
    return {each.code: each.facts for each in remarks if each.code.startswith(codes)}


@BOTH
def test_an_added_month_under_another_roster_says_so(service):
    study = study_of(service)
    news = roster_news(study, later_calls(service))
    true = LATER[service].on_duty(3600 * (np.arange(24 * 28) + 0.5), 28).mean()
    assert news["added_other_ambulances"]["mean"] == pytest.approx(true, rel=0.03)
    assert news["added_other_ambulances"]["given"] == round(study.today.mean_fleet, 1)
    assert ("added_roster_at" in news) == (service is HOME)
    assert "added_roster_kept" in news


@BOTH
def test_more_calls_under_the_same_roster_are_no_such_news(service):
    study = build_study(service.request(28, calibration=Calibration("assumed"), shifts="records"))[
        0
    ]
    assert not roster_news(study, replace(service, city=BUSIER).records(28, seed=1, after_days=140))


def test_only_the_latest_month_shows_todays_roster():
    study, other = study_of(HOME), later_calls(HOME)
    as_ever = HOME.records(35, seed=2, after_days=200)
    assert not roster_news(study, pd.concat([other, as_ever]))
    assert not roster_news(with_calls(study, [csv(as_ever)]).study, other)
    assert not roster_news(study, later_calls(HOME, 15))


def test_a_further_engine_is_named_with_its_station():
    study, month = study_with_engines(), HOME.records(28, seed=1, after_days=140)
    result = emsplan.add_calls(study, with_engines(month, ["S0", "S1", "S2"]))
    assert "Engine on duty were not those of today's plan. Their jobs show 3.0" in str(result)
    assert "The numbers or the hours differ at S2." in result.notes
    assert "the ambulances on duty" not in str(result)
    assert result.study.today.vehicles["Engine"].stations.tolist() == [0, 1]
