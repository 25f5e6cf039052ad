"""Merging a later export into a study, beside one import of both."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import emsplan
from emsplan.build.added_calls import with_calls
from emsplan.build.growing import grown
from emsplan.errors import EmsplanError
from emsplan.model.consistency import is_consistent
from emsplan.model.note import note
from emsplan.monitor.recorded import call_records
from emsplan.ui.widgets.address import read_spelled, spell_plan
from tests.build.records import HOSPITALS, study_of, transports
from tests.readers.samples import TIMES, clean_calls, csv

STATIONS = pd.DataFrame(
    {"station": ["A", "B"], "lat": [51.47, 51.5], "lon": [7.2, 7.24], "ambulances": 2}
)


def added(study, calls):
    merged = with_calls(study, [csv(calls)])
    assert is_consistent(merged.study)
    return merged


def records(study):
    """With places and names for the indices, which differ between studies."""
    table = call_records(study)
    centres = np.vstack([study.grid.centres, [0, 0]])[table["square"]].round(6)
    named = table.astype(dict.fromkeys(["month", "priority", "district", "hospital"], str))
    codes = np.array([*study.sites.codes, ""])[table["station"]]
    return named.drop(columns="square").assign(lon=centres[:, 0], lat=centres[:, 1], station=codes)


def to_minutes(calls):
    return calls.assign(**{name: calls[name].dt.floor("min") for name in TIMES})


def test_two_real_calls_in_one_minute_and_square_both_count():
    calls = to_minutes(clean_calls())
    later = calls["arrived"] + pd.Timedelta(minutes=3)
    twin = calls.assign(incident_id="twin", unit="RTW 9", arrived=later, cleared=later)
    study = study_of(calls)
    assert added(study, pd.concat([calls, twin[50:51]])).new.sum() == 1
    assert added(study, twin[-1:]).new.sum() == 1  # the next export begins in that minute
    assert added(study, calls[-1:]).study is study


@pytest.mark.parametrize("columns", [(), TIMES[1:]])
def test_a_corrected_position_does_not_make_a_new_call(columns):
    calls = clean_calls().drop(columns=list(columns))
    moved = calls.assign(lat=calls["lat"] + 0.02 * (calls.index % 10 == 5))
    merged = added(study_of(calls[:100]), moved)
    assert merged.new.tolist() == [False] * 100 + [True] * 20
    account = merged.table.account.summary().set_index("reason")["rows"]
    assert (account["held_call"], account.sum()) == (100, 120)
    assert sum(each.rows for each in merged.study.account) == 120


def test_exports_of_different_resolutions_match_and_are_fitted_at_one():
    calls = clean_calls()
    study = added(study_of(to_minutes(calls[:80])), calls[60:]).study
    seconds = (calls["arrived"] - calls["received"]).dt.total_seconds()
    assert call_records(study)["total"][80:].tolist() == seconds[80:].tolist()
    cut = study_of(to_minutes(calls)).calls
    assert study.calls.stamp_seconds == 60
    assert np.array_equal(study.calls.arrival_seconds, cut.arrival_seconds)
    assert not added(study, calls).new.any()


def test_other_names_missing_columns_and_an_earlier_month_give_the_records_of_one_import():
    calls = transports(count=240, days=60).assign(
        priority=lambda t: t["priority"].mask(t.index >= 200, "0"),
        hospital=lambda t: t["hospital"].mask(t.index >= 200, "County"),
    )
    blank = ["left_scene", "at_hospital", "hospital"]
    calls.loc[:79, blank] = None
    study = study_of(calls[80:160], hospitals=HOSPITALS)
    merged = added(added(study, calls[160:]).study, calls[:80].drop(columns=blank))
    assert merged.new.tolist() == [True] * 80 + [False] * 160
    assert note("added_without_columns", headings=blank) in merged.remarks
    whole = study_of(calls, hospitals=HOSPITALS)
    pd.testing.assert_frame_equal(records(merged.study), records(whole))


def test_stations_and_hospitals_are_matched_as_they_were_at_import():
    calls = transports().assign(station=clean_calls()["station"], hospital="St. Mary Hospital")
    stations = STATIONS.assign(radio=["Süd", "Mitte"])
    study = study_of(calls[:115], stations=stations, hospitals=HOSPITALS)
    new = records(added(study, calls[115:]).study)[115:]
    assert (
        new["station"].tolist() == calls["station"][115:].map({"Süd": "A", "Mitte": "B"}).tolist()
    )
    assert set(new["hospital"]) == {"St. Mary"}


def test_every_units_response_is_kept_with_its_call():
    ambulances = clean_calls().assign(unit_type="Ambulance")
    sooner = ambulances["arrived"] - pd.Timedelta(seconds=20)
    engines = ambulances.assign(
        unit_type="Engine", unit="E" + ambulances["station"], arrived=sooner
    )
    rows = pd.concat([ambulances, engines[::2]]).sort_index(kind="stable")
    rows["station"] = rows["station"].map({"Süd": "A", "Mitte": "B"})
    vehicles = pd.DataFrame(
        {"vehicle": ["Ambulance", "Engine"], "transports": ["yes", "no"], "stops_clock": "yes"}
    )
    stations = pd.concat([STATIONS.assign(vehicle=each) for each in vehicles["vehicle"]])
    late, whole = (study_of(t, stations=stations, vehicles=vehicles) for t in (rows.loc[60:], rows))
    study = added(late, rows.loc[:70]).study
    pd.testing.assert_frame_equal(records(study), records(whole))
    for name in ("call", "seconds", "unit", "unit_type", "unit_names"):
        np.testing.assert_array_equal(getattr(study.unit_log, name), getattr(whole.unit_log, name))
    signs = [
        np.array([*s.calls.responder_signs[0], ""])[s.calls.responder_unit] for s in (study, whole)
    ]
    assert np.array_equal(*signs)


def test_growing_west_and_north_changes_no_name_place_or_time(town):
    corner = town.grid.to_lonlat(np.array([[-1.5, 2.5], [3.5, -0.5], [-0.5, -0.5], [-60.0, 0]]))
    study, old = grown(town, corner), len(town.grid)
    assert is_consistent(study)
    assert [study.grid.names[at] for at in study.grid.locate(corner[:3])] == ["B3W", "D1N", "A1NW"]
    assert study.grid.locate(corner[3:]) == -1
    assert study.grid.names[:old] == town.grid.names
    assert np.allclose(study.grid.centres[:old], town.grid.centres, atol=1e-9, rtol=0)
    assert np.array_equal(study.road_seconds[: len(town.sites), :old], town.road_seconds)
    plan = pd.DataFrame({"square": ["b3w", town.grid.names[7]], "ambulances": 1})
    staffed = study.sites.square[emsplan.evaluate(study, plan).plan.stations]
    assert set(staffed) == {7, study.grid.locate(corner[:1])[0]}


def test_a_plan_in_an_address_outlasts_the_growing_of_the_grid():
    calls = clean_calls()
    old = study_of(calls[:100], stations=STATIONS)
    new = emsplan.add_calls(old, calls[100:].assign(lat=calls["lat"][100:] + 0.02)).study
    assert len(new.sites) > len(old.sites)
    plan = old.today.changed(len(old.sites) - 1, 1)
    found = read_spelled(new, spell_plan(old, plan))
    assert found.ambulances.tolist() == [*plan.ambulances, *[0] * (len(new.sites) - len(old.sites))]
    other = study_of(calls[:100], stations=STATIONS[::-1])
    assert read_spelled(new, spell_plan(other, other.today)) is None
    assert read_spelled(old, spell_plan(new, new.today)) is None


def test_road_times_beyond_a_barrier_extend_from_the_squares_beyond_it(town):
    def crossing(study):
        east = study.grid.centres[:, 0] > 9.945
        return east[study.sites.square][:, None] != east

    place = np.array([[10.05, 53.02]])
    river = replace(town, road_seconds=town.road_seconds + 600 * crossing(town), assumed=())
    plain, study = grown(town, place), grown(river, place)
    truth = plain.road_seconds + 600 * crossing(plain)
    assert np.abs(study.road_seconds - truth)[town.today.stations, -1].max() < 60
    assert [each.code for each in study.assumed] == ["travel_extended"]


def test_a_few_calls_of_which_none_is_scored_are_added():
    calls = clean_calls()
    study = study_of(calls[:100], priorities=("1",))
    assert added(study, calls[100:].query("priority == '2'")[:3]).new.sum() == 3


def test_a_gap_is_named_and_a_year_far_ahead_is_refused():
    study = study_of(clean_calls())
    for start, gap in (("2024-01-20", False), ("2024-03-01", True)):
        codes = {each.code for each in added(study, clean_calls(start=start)).remarks}
        assert ("added_after_gap" in codes) == gap
    with pytest.raises(EmsplanError, match="in the future"):
        added(study, clean_calls(start="2084-01-20"))


def test_another_city_and_a_demo_are_refused():
    calls = clean_calls()
    study, far = study_of(calls), calls.assign(lon=calls["lon"] + 0.4)
    for other in (far, pd.concat([far[5:], calls[:5]])):
        with pytest.raises(EmsplanError, match=r"the area of"):
            added(study, other)
    with pytest.raises(EmsplanError, match="demo never changes"):
        added(emsplan.open_study("demo"), calls)
