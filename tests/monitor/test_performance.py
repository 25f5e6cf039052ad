"""The recorded performance on small synthetic exports."""

import io
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from python_calamine import CalamineWorkbook
from scipy import stats

import emsplan as library
from emsplan.errors import EmsplanError
from emsplan.monitor.performance import Performance
from emsplan.present.renderers.html import as_html
from emsplan.present.report_outline import monthly_report
from emsplan.score.assessment import assess
from tests.monitor.invented import STAMPS, export, strips, study_of
from tests.present.reports import report_html, report_tables
from tests.town import posted, town_stations

FIXTURES = Path(__file__).parents[1] / "fixtures"


def seconds(calls, end, start="received"):
    return (calls[end] - calls[start]).dt.total_seconds()


@pytest.fixture(scope="module")
def calls():
    """From 1 January to 9 April 2024, without 10 to 19 February."""
    calls = export()
    calls.loc[::30, STAMPS[2:5]] = None
    calls.loc[5::50, ["lat", "lon"]] = None
    return calls[~calls.received.between("2024-02-10", "2024-02-20")]


@pytest.fixture(scope="module")
def study(calls):
    rows = [("1", 8, "0.9"), ("2", 7, "mean")]
    standards = pd.DataFrame(rows, columns=["priority", "minutes", "target"])
    return study_of(calls, districts=strips(["=West", "East"]), standards=standards)


@pytest.fixture(scope="module")
def stored(study, tmp_path_factory):
    library.save_study(study, path := tmp_path_factory.mktemp("study") / "town.emsplan")
    return path


def with_calls_at(town, time, **columns):
    """The town's calls, repeated as needed, at other times."""
    calls = town.calls.among(np.arange(len(time)) % len(town.calls))
    return replace(town, calls=replace(calls, time=np.sort(time).astype(np.int64), **columns))


def test_the_command_gives_the_rows_that_pandas_does(emsplan, stored, calls):
    status, out, _ = emsplan("performance", stored, "--by", "month,district", "--json")
    rows = json.loads(out)["rows"]
    district = pd.Series(np.where(calls.lon < 9.945, "=West", "East"), calls.index)
    groups = seconds(calls, "on_scene").groupby(
        [calls.received.dt.strftime("%Y-%m"), district.where(calls.lon.notna(), "")]
    )
    found = {(e["month"], e["district"] or ""): e for e in rows}
    assert status == 0
    assert {key: each["calls"] for key, each in found.items()} == groups.size().to_dict()
    assert {key: each["p90_seconds"]["total"] for key, each in found.items()} == pytest.approx(
        groups.quantile(0.9).to_dict()
    )
    assert list(rows[0]["p90_seconds"]) == ["call_handling", "turnout", "travel", "total"]
    assert [e["intervals"]["total"]["few"] for e in rows] == [
        groups.count()[key] < 50 for key in found
    ]
    assert "No position" in emsplan("performance", stored, "--by", "district")[1]


def test_a_month_and_a_standard_narrow_the_calls(study, calls):
    result = library.performance(study, month="2024-03", standard=2)
    own = calls[(calls.received.dt.month == 3) & (calls.priority == 2) & calls.lon.notna()]
    total, [row] = seconds(own, "on_scene"), result.rows.itertuples()
    assert (row.calls, row.total_calls) == (len(own), total.count())
    assert row.handover_mean_seconds == pytest.approx(
        seconds(own, "available", "at_hospital").mean()
    )
    [standard] = result.standards.itertuples()
    assert (standard.standard, standard.untimed) == (2, total.isna().sum())
    assert standard.mean_seconds == pytest.approx(total.mean())
    assert (standard.low, standard.high) == pytest.approx(
        tuple(stats.ttest_1samp(total.dropna(), 0).confidence_interval())
    )
    assert result.to_dict()["left_out"]["total"] == {"no_arrival": total.isna().sum()}


def test_a_share_has_wilson_s_interval_and_the_worst_district_is_first(study, calls):
    own = calls[(calls.priority == 1) & calls.lon.notna() & calls.on_scene.notna()]
    in_time = seconds(own, "on_scene") <= 480
    found = Performance(study).leading
    interval = stats.binomtest(in_time.sum(), len(own)).proportion_ci(method="wilson")
    assert (found.overall.low, found.overall.high) == pytest.approx(tuple(interval))
    shares = in_time.groupby(np.where(own.lon < 9.945, "=West", "East")).mean().sort_values()
    assert [(each.name, each.figure) for each in found.areas] == list(shares.items())
    assert found.unplaced == ((calls.priority == 1) & calls.lon.isna()).sum()


def test_the_percentile_s_interval_holds_the_truth_19_times_in_20(town):
    rng, count = np.random.default_rng(0), 200_000
    time = rng.integers(0, 3650 * 86_400, count)
    study = with_calls_at(town, time, arrival_seconds=rng.exponential(300, count))
    found = Performance(study).intervals("month", "hour").figures["total"]
    truth, enough = 300 * np.log(10), found.calls >= 36
    assert 0.95 <= ((found.low <= truth) & (truth <= found.high))[enough].mean() < 0.985
    few = Performance(study).intervals("month", "hour", "priority").figures["total"]
    assert np.array_equal(np.isnan(few.high), few.calls < 36)


def test_a_call_with_no_ambulance_is_late_only_when_few_were_free():
    calls = export(600, 30)
    calls.loc[300:304, "available"] = calls.received[306] + pd.to_timedelta(range(5), unit="s")
    calls.loc[[100, 305], [*STAMPS, "unit", "station", "hospital"]] = None
    calls.loc[90:99, "available"] = calls.on_scene[90:100]
    found = Performance(study_of(calls)).leading.overall
    assert (found.calls, found.unreached, found.untimed) == (599, 1, 1)
    assert found.late == (seconds(calls, "on_scene") > 600).sum() + 1


def test_a_tier_that_does_not_stop_the_clock_is_not_the_call_s_response():
    basic = export(600, 60).assign(unit_type="BLS")
    advanced = basic[::2].assign(unit_type="als", unit="P1")
    advanced[STAMPS[1:]] += pd.Timedelta(seconds=100)
    chief = basic[::3].assign(unit_type="Chief", unit="C1", left_scene=None, at_hospital=None)
    vehicles = pd.DataFrame(
        {"vehicle": ["ALS", "BLS"], "transports": "yes", "stops_clock": ["yes", "no"]}
    ).assign(unit_types=["als", "bls"])
    stations = pd.concat([town_stations().assign(vehicle=each) for each in ("ALS", "BLS")])
    rows = pd.concat([basic, advanced, chief.assign(hospital=None)])
    study = study_of(rows, vehicles=vehicles, stations=stations)
    for each in (study, replace(study, unit_log=None)):
        result, total = library.performance(each), seconds(advanced, "on_scene")
        assert (result.rows.calls[0], result.rows.total_calls[0]) == (600, 300)
        assert result.rows.total_mean_seconds[0] == pytest.approx(total.mean())
        assert result.standards.coverage[0] == pytest.approx((total <= 600).sum() / 600)
        by_type = library.performance(each, "vehicle").rows.set_index("vehicle")
        others = {"Chief": 200} if each.unit_log else {}
        assert by_type.calls.to_dict() == {"ALS": 300, "BLS": 600} | others
        assert by_type.total_mean_seconds["BLS"] == pytest.approx(seconds(basic, "on_scene").mean())


def test_utilisation_is_over_the_hours_on_duty():
    calls = export(3000, 60)
    by_day = calls.received.dt.hour.between(8, 19)
    calls.loc[(calls.unit == "A4") & ~by_day, "unit"] = "A5"
    calls["available"] = calls.on_scene + pd.Timedelta(minutes=10)
    calls = calls.drop(columns=["left_scene", "at_hospital"])
    study = study_of(calls)
    units = library.performance(study).units.set_index("unit")
    busy = seconds(calls, "available", "dispatched").groupby(calls.unit).sum() / 3600
    assert units.busy_hours.to_dict() == pytest.approx(busy.to_dict(), rel=0.01)
    assert units.hours[["A0", "A4"]].tolist() == pytest.approx([60 * 24, 60 * 12], rel=0.05)
    assert set(units.basis) == {"duty"}
    unnamed = Performance(replace(study, calls=replace(study.calls, unit=None))).workload
    assert (unnamed.ambulances.basis, unnamed.units) == ("plan", ())
    assert unnamed.ambulances.utilisation == pytest.approx(busy.sum() / (5 * 60 * 24), rel=0.01)
    assert "Arrival until free" in str(library.performance(study))
    found = library.performance(study).rows
    assert (found.on_scene_calls[0], found.on_scene_p90_seconds[0]) == (3000, 600)


def test_demand_is_for_the_time_observed(study, calls):
    demand = Performance(study).demand
    assert [each.month.days for each in demand.months] == pytest.approx([31, 19, 31, 9], abs=0.4)
    assert [each.month.is_complete for each in demand.months] == [True, False, True, False]
    assert demand.per_day == pytest.approx(len(calls) / 90, rel=0.005)
    expected = pd.crosstab(calls.received.dt.day_of_week, calls.received.dt.hour)
    assert np.array_equal(demand.calls, expected)
    assert "April 2024 is incomplete: the records cover 9 of" in monthly_report(study).cautions[0]
    assert monthly_report(study, "2024-03").cautions == []
    assert "Arrival until free" not in str(library.performance(study))


def seasonal(town, rng, days, growth):
    day = np.arange(days)
    rate = 30 * (1 + growth) ** (day / 365.25) * (1 - 0.3 * np.cos(2 * np.pi * day / 365.25))
    time = np.repeat(day, rng.poisson(rate * rng.gamma(50, 1 / 50, days))) * 86_400
    return Performance(with_calls_at(town, time + rng.integers(86_400, size=len(time)))).demand


def test_the_season_does_not_pass_for_a_trend(town):
    rng = np.random.default_rng(0)
    half_a_year, a_year_and_a_half = (seasonal(town, rng, days, 0) for days in (181, 546))
    assert (half_a_year.trend, half_a_year.on_last_year, a_year_and_a_half.trend) == (None,) * 3
    assert a_year_and_a_half.on_last_year.months == tuple(f"1971-0{m}" for m in range(1, 7))
    found = [seasonal(town, rng, 911, 0.05) for _ in range(60)]
    for growths in ([e.trend for e in found], [e.on_last_year for e in found]):
        assert np.mean([each.mean for each in growths]) == pytest.approx(0.05, abs=0.006)
        assert sum(each.low < 0.05 < each.high for each in growths) >= 53
        assert np.mean([each.high - each.low for each in growths]) < 0.08


def test_station_areas_stand_in_for_districts_but_a_depot_does_not(study):
    plain = replace(study, districts=None)
    result = library.performance(plain, "district")
    assert set(result.rows.district) == {*town_stations().station, "No position"}
    assert "nearest station" in str(result)
    assert "nearest station" not in str(library.performance(study, "district"))
    assert Performance(plain).workload.first_due
    assert Performance(posted(plain)).workload.first_due is None
    with pytest.raises(EmsplanError, match="no districts"):
        library.performance(posted(plain), "district")


@pytest.mark.parametrize(
    ("flags", "way_out"),
    [
        (["--by", "colour"], "Choose among month, priority"),
        (["--by", "unit"], "--column unit=HEADING"),
        (["--by", "hospital"], "--column hospital=HEADING"),
        (["--month", "May"], "Write the year and the month"),
        (["--month", "1999-01"], "Choose a month that has calls"),
        (["--standard", "4"], "from 1 to 1"),
        (["-o", "figures.txt"], "End the name in .html"),
    ],
)
def test_what_cannot_be_given_is_refused_with_the_way_out(emsplan, flags, way_out):
    status, out, err = emsplan("performance", FIXTURES / "format-1.emsplan", *flags)
    assert (status, out) == (2, "")
    assert way_out in err


def test_stamps_to_the_minute_are_said_once_even_if_only_some_are(study):
    resolution = np.where(np.arange(len(study.calls)) < 300, 60, 1)
    mixed = replace(study, archive=replace(study.calls, resolution=resolution))
    assert str(library.performance(mixed)).count("Some stamps are cut to the minute") == 1
    assert "cut to the minute" not in str(library.performance(study))


def test_the_files(emsplan, stored, study, tmp_path):
    for name in ("t.csv", "t.xlsx", "t.html"):
        assert (
            emsplan("performance", stored, "--by", "hospital,month", "-o", tmp_path / name)[0] == 0
        )
    rows, table = library.performance(study, "hospital,month").rows, pd.read_csv(tmp_path / "t.csv")
    assert set(table.hospital) == {"'=North", "South", "No hospital"}
    np.testing.assert_allclose(table.handover_p90_seconds, rows.handover_p90_seconds, atol=0.01)
    book = CalamineWorkbook.from_path(tmp_path / "t.xlsx")
    assert {"Standards by district", "Times by unit", "Recorded utilisation"} < {*book.sheet_names}
    head, *cells = book.get_sheet_by_name("Times by hospital and month").to_python()
    sheet = pd.DataFrame(cells, columns=head).query("Interval == 'Turnout'")
    assert sheet["Hospital"].tolist() == rows.hospital.tolist()
    assert sheet["Mean, seconds"].tolist() == pytest.approx(rows.turnout_mean_seconds.tolist())
    assert "Performance in April 2024" in (tmp_path / "t.html").read_text(encoding="utf-8")


def test_the_plan_report_gives_the_records_before_the_simulation(study):
    assessment = assess(study, study.today.changed(0, 1))
    page = report_html(assessment).decode()
    assert 0 < page.index("Today, in the records") < page.index("Key figures, simulated")
    assert {"Recorded standards", "Times by month", "Calls an hour"} < {*report_tables(assessment)}


@pytest.mark.parametrize("name", ["format-1", "format-2", "no times", "no stations"])
def test_every_table_adds_up_in_any_study(name, town, calls, tmp_path):
    if name == "no stations":
        study = study_of(calls[:200], stations=None)
    else:
        study = town if name == "no times" else library.open_study(FIXTURES / f"{name}.emsplan")
    count = len(study.all_calls.incidents)
    for key in Performance(study).keys:
        result = library.performance(study, key)
        total = result.rows.calls.sum()
        assert total >= count if key in ("vehicle", "unit") else total == count
        assert "nan" not in str(result).split()
    result = library.performance(study)
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["rows"][0]["calls"] == count
    assert ("no response time" in str(result)) == (name == "no times")
    assert ("cut to the minute" in str(result)) == (study.calls.stamp_seconds == 60)
    [path] = result.save(tmp_path / "tables.xlsx")
    assert (
        "Calls by month"
        in CalamineWorkbook.from_filelike(io.BytesIO(path.read_bytes())).sheet_names
    )
    assert b"nan" not in as_html(monthly_report(study))
