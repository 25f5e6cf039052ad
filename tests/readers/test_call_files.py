import pandas as pd
import pytest

from emsplan.errors import EmsplanError, Question
from emsplan.readers import Source, preview_calls
from tests.readers.samples import assert_same_calls, clean_calls, csv, read, texts

CLEAN = clean_calls()
UNITS = b"""Incident No,Unit,Unit Type,Received,Dispatched,Arrived,Cleared,Lat,Lon
7,M1,Medic,2024-03-01 10:00,10:01,10:09,11:00,51.48,7.21
7,E1,Engine,2024-03-01 10:00,10:02,10:06,10:20,51.48,7.21
7,M2,Medic,2024-03-01 10:00,10:00,,10:05,,
8,E1,Engine,2024-03-01 12:00,12:01,12:05,12:30,51.49,7.22
7,M1,Medic,2024-03-02 09:00,09:01,09:07,09:50,51.47,7.23
"""


def fates(account):
    return {(fate, reason): rows for fate, reason, rows in account.summary().to_numpy()}


def clocks(call):
    return [f"{call[stage]:%H:%M}" for stage in ("dispatched", "arrived", "cleared")]


def test_the_first_unit_on_scene_stands_for_the_call():
    table = read(Source("units.csv", UNITS))
    assert table.calls["unit"].tolist() == ["E1", "E1", "M1"]
    assert clocks(table.calls.iloc[0]) == ["10:02", "10:06", "11:00"]
    assert table.account.rows["call"].tolist() == [0, 0, 0, 1, 2]
    assert table.account.rows["fate"].tolist() == ["merged", "used", "merged", "used", "used"]
    assert table.stamp_seconds == 60


def test_only_the_chosen_unit_types_count():
    table = read(Source("units.csv", UNITS), units=("medic",))
    assert clocks(table.calls.iloc[0]) == ["10:01", "10:09", "11:00"]
    assert table.account.left_out()["line"].tolist() == [3, 5]
    with pytest.raises(Question) as asked:
        read(Source("units.csv", UNITS), units=("Boat",))
    assert set(asked.value.choices) == {"Medic", "Engine"}


def test_unit_rows_without_a_number_merge_by_time_and_place():
    rows = pd.concat([CLEAN, CLEAN.assign(unit="NEF", arrived=pd.NaT)]).iloc[:, 1:]
    assert_same_calls(read(csv(rows)), CLEAN)


def test_every_row_has_a_fate_and_a_line():
    rows = CLEAN.astype(str)
    rows.loc[0, ["lat", "lon"]] = "0"
    rows.loc[1, ["lat", "lon"]] = ""
    rows.loc[2, "lat"] = "51.4XX"
    rows.loc[3, "lon"] = "-75.3"
    rows.loc[4, "received"] = "soon"
    rows.loc[5, "received"] = "1970-01-01 01:00:00"
    rows.loc[6, "received"] = "NULL"
    table = read(csv(pd.concat([rows, rows[-2:]]), above="Title\n"))
    assert fates(table.account) == {
        ("used", ""): 113,
        ("load_only", "position_is_zero"): 1,
        ("load_only", "position_missing"): 1,
        ("load_only", "position_masked_or_unreadable"): 1,
        ("load_only", "position_far_from_all_others"): 1,
        ("merged", "repeated_row"): 2,
        ("left_out", "time_unreadable"): 1,
        ("left_out", "stray_date"): 1,
        ("left_out", "time_missing"): 1,
    }
    assert table.calls["lon"].isna().tolist() == [True] * 4 + [False] * 113
    out = table.account.left_out()
    assert out["line"].tolist() == [7, 8, 9]
    assert out["received"].tolist() == rows["received"][4:7].tolist()


def test_a_later_fate_never_brings_a_row_back():
    account = read(Source("units.csv", UNITS)).account
    account = account.with_fate([True, False, False], "left_out", "outside")
    account = account.with_fate([True, True, False], "load_only", "not scored")
    assert fates(account) == {
        ("used", ""): 1,
        ("load_only", "not scored"): 1,
        ("left_out", "outside"): 3,
    }


def test_outlying_villages_are_not_strays():
    rows = CLEAN.copy()
    rows.loc[:5, "lat"] = [51.7, 51.9, 52.1, 52.3, 52.5, 57.0]
    assert read(csv(rows)).calls["lat"].isna().tolist() == [False] * 5 + [True] + [False] * 114


def test_a_second_town_is_not_a_stray():
    rows = CLEAN.assign(lat=CLEAN["lat"] + 1.5 * (CLEAN.index < 30))
    assert_same_calls(read(csv(rows)), rows)


@pytest.mark.parametrize(
    "cells", ["", "REDACTED", 0, CLEAN["lat"].round(1)], ids=["empty", "text", "zero", "coarse"]
)
def test_a_file_without_usable_positions_is_refused(cells):
    with pytest.raises(EmsplanError, match="masked"):
        read(csv(CLEAN.assign(lat=cells, lon=cells)))


@pytest.mark.parametrize(
    ("rows", "options", "option"),
    [
        (CLEAN.drop(columns=["lat", "lon"]), {}, "columns.lat"),
        (CLEAN[["lat", "lon"]].assign(date="2024-01-20"), {}, "columns.received"),
        (CLEAN[["lat", "lon"]].assign(time="10:30"), {}, "columns.date"),
        (CLEAN, {"columns": {"arrived": "Nowhere"}}, "columns.arrived"),
        (CLEAN.assign(lon=376_000, lat=5_704_000), {}, "crs"),
        (CLEAN.assign(lon=376_000, lat=5_704_000), {"crs": "EPSG:2284"}, "crs"),
    ],
)
def test_what_the_file_cannot_tell_is_asked_but_still_previewed(rows, options, option):
    with pytest.raises(Question) as asked:
        read(csv(rows), **options)
    assert asked.value.option == option
    assert preview_calls([csv(rows)]).headings == tuple(rows)


def test_chosen_columns_override_the_guess():
    table = read(csv(CLEAN), columns={"received": "Dispatched", "priority": ""})
    assert table.calls["received"].tolist() == sorted(CLEAN["dispatched"])
    assert set(table.calls["priority"]) == {""}


def test_a_nearby_point_settles_axes_that_are_on_land_both_ways():
    vienna = CLEAN.assign(lon=CLEAN["lon"] + 9.15, lat=CLEAN["lat"] - 3.27)
    swapped = csv(vienna.assign(lon=vienna["lat"], lat=vienna["lon"]))
    assert any("Asia/Aden" in note for note in texts(read(swapped).notes))
    assert_same_calls(read(swapped, near=(16.4, 48.2)), vienna)
    assert_same_calls(read(swapped, axes="swapped"), vienna)


def test_virginia_beach(shared_data):
    table = read(Source.from_path(shared_data / "virginia-beach" / "calls.csv"))
    calls = table.calls
    assert table.account.rows_read == len(calls) == 27_333
    assert calls["lon"].isna().sum() == 590
    assert calls["arrived"].isna().sum() == 1_366
    assert (calls["priority"] == "1").sum() == 18_556
    assert set(calls["received"].dt.month) == set(range(1, 8))


def test_san_francisco(shared_data):
    table = read(Source.from_path(shared_data / "exports" / "san-francisco.csv"))
    assert (table.account.rows_read, len(table.calls)) == (1_464, 700)
    assert (table.calls["type"] == "Medical Incident").sum() == 544
    assert table.columns["en_route"] == "Response DtTm"


def test_seattle(shared_data):
    table = read(Source.from_path(shared_data / "exports" / "seattle.csv"))
    assert (table.account.rows_read, len(table.calls)) == (2_000, 1_638)
    assert table.account.left_out().empty
