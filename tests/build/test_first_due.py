"""A column of districts is not the station that answered, and roaming units have no home."""

import numpy as np
import pandas as pd
import pytest

from emsplan.errors import EmsplanError
from emsplan.model.movement import ServiceRules
from tests.build.records import facts, study_of
from tests.build.test_unit_roster import STATIONS, STEADY, roster

AT_HOME = ServiceRules(posted=False)
BLANK = STATIONS.drop(columns="ambulances")
NEAREST = np.abs(STEADY["lon"].to_numpy()[:, None] - STATIONS["lon"].to_numpy()).argmin(axis=1)
BY_DISTRICT = STEADY.assign(station=STATIONS["station"].to_numpy()[NEAREST])
ROAMING = BY_DISTRICT.assign(unit=[f"A{n % 7}" for n in range(len(STEADY))])


def headed(calls, heading):
    return calls.rename(columns={"station": heading})


@pytest.mark.parametrize("heading", ["station", "Station Area"])
@pytest.mark.parametrize("calls", [BY_DISTRICT, ROAMING], ids=["from home", "roaming"])
def test_a_column_that_follows_the_place_is_not_used(calls, heading):
    study = study_of(headed(calls, heading), stations=STATIONS)
    assert facts(study, "station_column_is_district") == [{"heading": heading}]
    assert "station" not in study.columns
    assert (study.calls.station == -1).all()


@pytest.mark.parametrize("heading", ["station", "Station Area"])
def test_a_column_that_follows_the_unit_is_used_whatever_its_heading(heading):
    study = study_of(headed(STEADY, heading), stations=STATIONS)
    assert study.columns["station"] == heading
    assert (study.calls.station >= 0).all()
    assert not facts(study, "units_have_no_home")


@pytest.mark.parametrize(("heading", "used"), [("Station", True), ("First Due Station", False)])
def test_without_units_the_heading_decides(heading, used):
    study = study_of(headed(BY_DISTRICT.drop(columns="unit"), heading), stations=STATIONS)
    assert (study.calls.station >= 0).all() == used


def test_units_that_answer_from_home_keep_their_roster_beside_a_column_of_districts():
    assert roster(study_of(BY_DISTRICT, stations=BLANK)) == {"round the clock": [2, 1, 1]}


@pytest.mark.parametrize("calls", [ROAMING, ROAMING.drop(columns="station")])
def test_roaming_units_are_given_no_home(calls):
    study = study_of(calls, stations=BLANK, rules=AT_HOME)
    codes = {each.code for each in (*study.notes, *study.assumed)}
    assert {"units_have_no_home", "fleet_estimated"} <= codes
    assert not any("roster" in code for code in codes)
    with pytest.raises(EmsplanError, match="no fixed home"):
        study_of(calls, stations=STATIONS, shifts="records", rules=AT_HOME)


@pytest.mark.slow
@pytest.mark.parametrize("service", ["from-station", "move-up", "posted"])
def test_of_the_known_services_only_the_posted_one_roams(shared_data, service):
    folder = shared_data / "known-services"
    calls = pd.read_csv(folder / f"{service}.csv.gz").drop(columns="Station", errors="ignore")
    study = study_of(calls, stations=pd.read_csv(folder / "stations.csv"), rules=AT_HOME)
    assert bool(facts(study, "units_have_no_home")) == (service == "posted")
