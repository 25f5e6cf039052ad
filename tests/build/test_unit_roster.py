import numpy as np
import pandas as pd
import pytest

import emsplan
from emsplan.errors import EmsplanError
from emsplan.model.shift import Shift
from emsplan.present.words.study_text import notes_of
from tests.build.records import facts, minutes, study_of

STATIONS = pd.DataFrame(
    {"station": ["West", "East", "Moor"], "lat": 51.48, "lon": [7.1, 7.2, 7.35]}
).assign(ambulances=[2, 1, 1])
HOMES = {"W1": 0, "W2": 0, "E1": 1, "M1": 2}


def service(**duty):
    """Ten weeks in which the nearest free unit on duty is sent. Moor has two calls a week."""
    rng = np.random.default_rng(0)
    seconds = np.sort(rng.choice(70 * 86_400, 2000, replace=False))
    times = pd.Timestamp("2024-01-01") + pd.to_timedelta(seconds, "s")
    lons = STATIONS["lon"].to_numpy()
    places = rng.choice(lons, len(times), p=[0.65, 0.34, 0.01]) + rng.normal(0, 0.01, len(times))
    free, rows = dict.fromkeys(HOMES, times[0]), []
    for time, lon in zip(times, places, strict=True):
        ready = [u for u in HOMES if free[u] <= time and duty.get(u, lambda _: True)(time)]
        if ready := [unit for unit in ready if unit != "M1" or lon > 7.3]:
            unit = min(ready, key=lambda each: abs(lons[HOMES[each]] - lon))
            free[unit] = time + minutes(45)
            station = STATIONS["station"][HOMES[unit]]
            drive = minutes(round(3 + 80 * abs(lons[HOMES[unit]] - lon)))
            rows.append((time, time + drive, free[unit], lon, unit, station))
    table = pd.DataFrame(rows, columns=["received", "arrived", "cleared", "lon", "unit", "station"])
    return table.assign(lat=rng.normal(51.48, 0.005, len(table)))


STEADY = service()
BY_DAY = service(W2=lambda time: 7 <= time.hour < 19)


def disagreeing(study):
    return [each.facts["station"] for each in study.notes if "station" in each.facts]


def roster(study):
    shifts, counts = study.today.roster
    return {shift.label: row[:3].tolist() for shift, row in zip(shifts, counts, strict=True)}


def renamed(unit, when):
    return STEADY.assign(unit=STEADY["unit"].mask((STEADY["unit"] == unit) & when, "X"))


TIME = STEADY["received"]
TRADED = STEADY["unit"].mask(TIME > "2024-02-05", STEADY["unit"].replace({"W1": "E1", "E1": "W1"}))
SAME_SERVICE = {
    "as it is": STEADY,
    "no station column": STEADY.drop(columns="station"),
    "a new call sign": renamed("E1", TIME > "2024-02-05"),
    "a sign for the night": renamed("E1", ~TIME.dt.hour.between(8, 19)),
    "crews on alternate days": renamed("E1", (TIME - minutes(420)).dt.day_of_year % 2 == 0),
    "a reserve for some days": renamed("W1", TIME.dt.day == 9),
    "vehicles trade stations": STEADY.assign(unit=TRADED),
}


@pytest.mark.parametrize("calls", SAME_SERVICE.values(), ids=SAME_SERVICE)
def test_the_true_list_is_confirmed_and_found_again(calls):
    assert disagreeing(study_of(calls, stations=STATIONS)) == []
    blank = study_of(calls, stations=STATIONS.drop(columns="ambulances"))
    assert roster(blank) == {"round the clock": [2, 1, 1]}
    assert facts(blank, "roster_from_records") == [{"count": 3}]


def test_wrong_counts_are_named_and_kept():
    study = study_of(STEADY, stations=STATIONS.assign(ambulances=[3, 0, 1]))
    assert disagreeing(study) == ["West", "East"]
    assert roster(study) == {"round the clock": [3, 0, 1]}
    assert any("--shifts records" in text for text in notes_of(study))


def test_an_ambulance_that_would_never_be_needed_is_not_disputed():
    assert disagreeing(study_of(STEADY, stations=STATIONS.assign(ambulances=[2, 1, 2]))) == []


def test_a_station_that_sends_nobody_is_named():
    closed = service(E1=lambda _: False)
    assert facts(study_of(closed, stations=STATIONS), "roster_not_seen")[0]["station"] == "East"
    blank = study_of(closed, stations=STATIONS.drop(columns="ambulances"))
    assert facts(blank, "roster_leaves_empty")[0]["names"] == ["East"]


def test_a_day_unit_is_pointed_out_and_can_be_taken():
    assert disagreeing(study_of(BY_DAY, stations=STATIONS)) == ["West"]
    taken = emsplan.import_study(BY_DAY, STATIONS, shifts="records", timing="assumed")
    assert roster(taken) == {"round the clock": [1, 1, 1], "07:00-19:00": [1, 0, 0]}


def test_a_weekday_unit_fills_only_the_blank_count():
    calls = service(W1=lambda time: time.weekday() < 5 and 8 <= time.hour < 18)
    study = study_of(calls, stations=STATIONS.assign(ambulances=[None, 3, 1]))
    assert roster(study) == {"round the clock": [1, 3, 1], "Mon-Fri 08:00-18:00": [1, 0, 0]}


@pytest.mark.parametrize(("shift", "named"), [("7-19", []), ("19-7", ["West"])])
def test_a_file_of_shifts_is_checked_too(shift, named):
    shifts = pd.DataFrame(
        {"station": ["West", "East", "Moor", "West"], "shift": ["", "", "", shift], "ambulances": 1}
    )
    study = study_of(BY_DAY, stations=STATIONS, shifts=shifts)
    assert disagreeing(study) == named
    assert Shift.parse(shift) in study.today.shifts


@pytest.mark.parametrize(
    ("calls", "stations", "cause"),
    [
        (STEADY.drop(columns="unit"), STATIONS, "no column names the unit"),
        (STEADY, None, "no list of stations"),
        (STEADY[:200], STATIONS, "fewer than 14 days"),
        (STEADY.assign(unit=STEADY["unit"][::2]), STATIONS, "50% of the calls"),
        (STEADY.assign(unit="Ambulance"), STATIONS, "not one vehicle's"),
    ],
)
def test_records_that_show_no_roster_are_refused_only_on_request(calls, stations, cause):
    assert disagreeing(study_of(calls, stations=stations)) == []
    with pytest.raises(EmsplanError, match=cause):
        study_of(calls, stations=stations, shifts="records")
