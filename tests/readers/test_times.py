import numpy as np
import pandas as pd
import pytest

from emsplan.errors import EmsplanError, Question
from tests.readers.samples import (
    TIMES,
    assert_same_calls,
    clean_calls,
    csv,
    read,
    texts,
    with_times,
)


def received(*cells, **options):
    rows = pd.DataFrame({"time": cells, "lat": 51.48, "lon": 7.22})
    return read(csv(rows), **options).calls["received"].dt.strftime("%m-%d %H:%M").tolist()


def durations(calls):
    return calls[TIMES[1:]].sub(calls["received"], axis=0)


def test_day_and_month_are_asked_where_both_readings_fit():
    cells = ("01/02/2024 10:00", "05/03/2024 11:00")
    with pytest.raises(Question, match="line 2") as asked:
        received(*cells)
    assert (asked.value.option, set(asked.value.choices)) == ("date_order", {"dmy", "mdy"})
    assert received(*cells, date_order="dmy") == ["02-01 10:00", "03-05 11:00"]
    assert received(*cells, date_order="mdy") == ["01-02 10:00", "05-03 11:00"]


def test_mixed_orders_are_asked():
    with pytest.raises(Question, match="mix"):
        received("13/02/2024 10:00", "02/14/2024 11:00")


@pytest.mark.parametrize("spelling", ["%d/%m/%Y %H:%M:%S", "%m/%d/%Y %H:%M:%S"])
def test_consecutive_days_settle_the_order(spelling):
    calls = clean_calls(start="2024-02-01", days=8)
    table = read(csv(calls, date_format=spelling))
    assert_same_calls(table, calls)
    assert any("follow each other" in note for note in texts(table.notes))


def test_hour_24():
    assert received("2024-01-20 24:00", "2024-01-20 09:00") == ["01-20 09:00", "01-21 00:00"]
    assert received("2024-01-20 24:22", "2024-01-20 09:00") == ["01-20 00:22", "01-20 09:00"]


def test_noon_and_midnight():
    assert received("1/20/24 12:05 AM", "1/20/24 12:05 PM") == ["01-20 00:05", "01-20 12:05"]


def test_utc_is_converted_to_the_zone_given():
    assert received("2024-07-20T23:30Z", timezone="Europe/Berlin") == ["07-21 01:30"]
    assert received("1721518200", timezone="America/New_York") == ["07-20 19:30"]
    with pytest.raises(EmsplanError, match="not a time zone"):
        received("2024-07-20T23:30Z", timezone="Bochum")


@pytest.mark.parametrize("really_utc", [True, False])
def test_the_nightly_lull_tells_true_utc_from_mislabelled_local_time(really_utc):
    calls = clean_calls(900)
    calls = calls[~calls["received"].dt.hour.between(2, 6)]
    calls = calls.assign(lon=calls["lon"] - 129.5, lat=calls["lat"] - 3.85)  # Seattle
    written = with_times(calls, lambda times: times + pd.Timedelta(hours=8 * really_utc))
    assert_same_calls(read(csv(written, date_format="%Y-%m-%d %H:%M:%S +0000")), calls)


@pytest.mark.parametrize("spelling", ["%Y-%m-%d %H:%M:%S%z", "%Y-%m-%d %H:%M:%S"])
@pytest.mark.parametrize("change", ["2024-03-31 01:00", "2024-10-27 01:00"])
def test_durations_stay_true_across_a_clock_change(change, spelling):
    utc = clean_calls()
    for row, minutes in enumerate([-1, -4, 58]):
        start = np.datetime64(change, "s") + np.timedelta64(minutes, "m")
        utc.loc[row, TIMES] = start + np.array([0, 30, 90, 400, 1500])
    utc = utc.sort_values("received", ignore_index=True)
    local = with_times(utc, lambda t: t.dt.tz_localize("UTC").dt.tz_convert("Europe/Berlin"))
    calls = read(csv(local, date_format=spelling)).calls
    assert durations(calls[-3:]).to_numpy().tolist() == durations(utc[-3:]).to_numpy().tolist()


def test_impossible_stamps_become_unknown():
    calls = clean_calls()
    calls.loc[0, "arrived"] -= pd.Timedelta(hours=1)
    calls.loc[1, "cleared"] += pd.Timedelta(days=30)
    table = read(csv(calls))
    calls.loc[0, "arrived"] = calls.loc[1, "cleared"] = pd.NaT
    assert_same_calls(table, calls)
    assert any("2 stamps" in note for note in texts(table.notes))


@pytest.mark.parametrize(
    "cells",
    [["5", "600", "1200"], ["500", "60000", "120000"], ["0.003472222", "0.25", "0.5"]],
    ids=["hhmm", "hhmmss", "fraction"],
)
def test_times_of_day_that_a_spreadsheet_turned_into_numbers(cells):
    rows = pd.DataFrame({"date": "45311", "time": cells, "lat": 51.48, "lon": 7.22})
    times = read(csv(rows)).calls["received"].dt.strftime("%F %R").tolist()
    assert times == ["2024-01-20 00:05", "2024-01-20 06:00", "2024-01-20 12:00"]
