"""Importing a fleet that starts from depots and waits at posts."""

import numpy as np
import pandas as pd
import pytest

import emsplan
from emsplan.errors import EmsplanError
from emsplan.model.plan import on_duty_by_minute
from tests.build.records import facts
from tests.calibrate.policy_truth import City, Crews, PolicyService
from tests.calibrate.truth import site_list

CREWS = (Crews(5), Crews(4, 7, 12), Crews(8, 10, 10, 0.25))
TRUTH, DAYS = PolicyService(City(14, 12, 80, seed=3), "table", CREWS), 28
NAMED = TRUTH.records(DAYS)
CALLS = NAMED.drop(columns="Station")
DEPOT = TRUTH.station_list().drop(columns="ambulances")
MANY = site_list([f"S{n}" for n in range(8)], TRUTH.city.centres(8))
POSTS = site_list([f"P{n}" for n in range(12)], TRUTH.posts(12))
TRUE_BY_HOUR = TRUTH.on_duty(3600 * (np.arange(24 * DAYS) + 0.5), DAYS).reshape(-1, 24).mean(axis=0)


def imported(stations=DEPOT, calls=CALLS, **options):
    return emsplan.import_study(calls, stations, timing="assumed", **options)


def by_hour(plan):
    return on_duty_by_minute(plan).sum(axis=1)[30:1440:60]


def hours_by_site(study):
    plan = study.today
    codes = [study.sites.codes[site] for site in plan.stations]
    return dict(zip(codes, on_duty_by_minute(plan).mean(axis=0), strict=True))


def test_a_blank_count_gets_the_recorded_roster_at_the_depot():
    study = imported()
    assert study.timing.posting == "assumed"
    assert list(hours_by_site(study)) == ["S0"]
    assert by_hour(study.today) == pytest.approx(TRUE_BY_HOUR, abs=1)
    assert study.today.mean_fleet == pytest.approx(TRUE_BY_HOUR.mean(), rel=0.03)
    assert facts(study, "posted_roster_from_records")[0]["least"] == 5
    assert not facts(study, "depot_assumed")
    assert not facts(study, "roster_from_few_days")


def test_a_roster_from_a_week_of_calls_is_called_uncertain():
    study = imported(calls=TRUTH.records(7), posted=True)
    assert facts(study, "roster_from_few_days") == [{"days": 7}]


def test_a_given_count_stands_unless_the_records_are_asked_for():
    kept = imported(DEPOT.assign(ambulances=12))
    assert (kept.today.fleet, kept.today.shifts) == (12, ())
    assert facts(kept, "posted_roster_differs")[0]["given_mean"] == 12
    assert facts(kept, "roster_on_offer")
    taken = imported(DEPOT.assign(ambulances=12), shifts="records")
    assert by_hour(taken.today) == pytest.approx(TRUE_BY_HOUR, abs=1)
    assert facts(taken, "roster_taken")


@pytest.mark.parametrize(("by_day", "disputed"), [(4, False), (8, True)])
def test_a_file_of_shifts_stands_and_is_disputed_only_if_wrong(by_day, disputed):
    shifts = {"shift": ["24/7", "07:00-19:00", "10:00-20:00"], "ambulances": [5, by_day, 2]}
    study = imported(shifts=pd.DataFrame({"station": "S0", **shifts}))
    assert study.today.fleet == 7 + by_day
    assert bool(facts(study, "posted_roster_differs")) == disputed


@pytest.mark.parametrize("stations", [MANY, None], ids=["many stations", "no list"])
def test_without_depots_all_start_from_one_central_site(stations):
    study = imported(stations)
    (depot,) = study.today.stations
    mean_seconds = study.road_seconds[:, study.calls.square].mean(axis=1)
    assert mean_seconds[depot] == mean_seconds[: None if stations is None else 8].min()
    assert facts(study, "depot_assumed") == [{"station": study.sites.label(depot)}]
    assert study.timing.posting == "assumed"


def test_several_depots_share_the_roster_as_the_list_does():
    hours = hours_by_site(imported(MANY[:3].assign(ambulances=[9, 3, 0]), shifts="records"))
    assert list(hours) == ["S0", "S1"]
    assert hours["S0"] / sum(hours.values()) == pytest.approx(0.75, abs=0.06)


def test_a_station_column_that_names_the_depots_decides():
    named = NAMED.assign(Station=np.where(NAMED["Unit"].isin(["M0", "M1"]), "S0", "S1"))
    hours = hours_by_site(imported(MANY[:2].assign(ambulances=[9, 3]), named, shifts="records"))
    assert hours["S0"] == pytest.approx(2, abs=0.6)


def test_a_blank_depot_gets_what_the_counted_one_leaves():
    study = imported(MANY[:2].assign(ambulances=[3, np.nan]))
    assert hours_by_site(study)["S0"] == 3
    assert by_hour(study.today) == pytest.approx(TRUE_BY_HOUR, abs=1)


def test_own_posts_become_sites_and_are_all_that_the_table_ranks():
    study = imported(posts=pd.concat([POSTS, DEPOT.assign(station="Yard")]))
    assert study.timing.posting == "own_posts"
    assert "Yard" not in study.sites.codes
    ranked = {study.sites.codes[site] for site in study.today.table.posts}
    assert set(POSTS["station"]) <= ranked <= {*POSTS["station"], "S0"}


def test_posts_say_that_the_fleet_is_posted():
    nameless = CALLS.drop(columns="Unit")
    assert not imported(calls=nameless).timing.posting
    study = imported(calls=nameless, posts=POSTS)
    assert study.timing.posting == "own_posts"
    assert facts(study, "fleet_estimated") == [{"count": 1}]
    with pytest.raises(EmsplanError, match="list of posts"):
        imported(posts=POSTS, posted=False)


def test_records_without_units_cannot_give_the_shifts():
    with pytest.raises(EmsplanError, match="no column names the unit"):
        imported(calls=CALLS.drop(columns="Unit"), posted=True, shifts="records")


TYPED = CALLS.assign(
    **{"Unit type": np.where(CALLS["Unit"].isin(["M0", "M1"]), "Private", "Medic")}
)


def test_a_second_type_that_transports_gets_a_roster_of_its_own():
    types = {"vehicle": ["Medic", "Private"], "transports": "yes", "stops_clock": "yes"}
    today = imported(calls=TYPED, vehicles=pd.DataFrame(types)).today
    assert by_hour(today.vehicles["Private"]).tolist() == [2] * 24
    assert by_hour(today) == pytest.approx(TRUE_BY_HOUR - 2, abs=1)


def test_carriers_that_are_left_out_of_the_roster_are_named():
    assert facts(imported(calls=TYPED), "carriers_not_in_roster")[0]["names"] == ["Private"]
    both = imported(calls=TYPED, unit_types=["Medic", "Private"])
    assert not facts(both, "carriers_not_in_roster")
    assert by_hour(both.today) == pytest.approx(TRUE_BY_HOUR, abs=1)


@pytest.mark.slow
def test_the_known_posted_service_has_thirteen_at_all_hours(shared_data):
    folder = shared_data / "known-services"
    depot = pd.read_csv(folder / "depot.csv").drop(columns="ambulances")
    today = imported(depot, folder / "posted.csv.gz").today
    assert (today.fleet, today.shifts) == (13, ())
