"""Every table of the recorded performance, against plain pandas on the raw public files."""

from dataclasses import dataclass
from functools import cache

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

import emsplan
from emsplan.model import Study
from tests.shared_data import SHARED_DATA

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("shared_data")]

STAMPS = ["dispatched", "en_route", "arrived", "left", "at_hospital", "free"]
RESPONSE = ["call_handling", "turnout", "travel", "total"]
UNKNOWN = "?"


@dataclass
class City:
    """The raw `rows`, one for each unit, and (priorities, vehicle types, minutes) by standard."""

    study: Study
    rows: pd.DataFrame
    keys: list[str]
    standards: list[tuple]
    stopping: tuple[str, ...] = ("Ambulance",)


def raw(path, columns, time_format=None, zone=None):
    """With the stamps in seconds after the call. Those out of order are unknown, as documented."""
    rows = pd.read_csv(SHARED_DATA / path, dtype=str).rename(columns=columns)
    rows = rows.reindex(columns=list({*rows, *STAMPS, "priority", "unit", "hospital"}))
    rows["call"] = rows.get("call", rows.index)
    rows["vehicle"] = rows.get("vehicle", "Ambulance")
    time = {each: pd.to_datetime(rows[each], format=time_format) for each in ["time", *STAMPS]}
    rows["time"] = time["time"].groupby(rows.call).transform("min")
    time["time"] = rows["time"]
    if zone:
        time = {k: each.dt.tz_localize(zone, nonexistent="NaT") for k, each in time.items()}
    for each in STAMPS:
        seconds = (time[each] - time["time"]).dt.total_seconds()
        rows[each] = seconds.where(seconds.between(0, 86_400))
    for each in ("dispatched", "en_route"):
        rows[each] = rows[each].mask(rows[each] > rows.arrived)
    rows["en_route"] = rows.en_route.mask(rows.en_route < rows.dispatched)
    rows["free"] = rows.free.mask(rows.free < rows[STAMPS[:3]].max(axis=1))
    for at, each in enumerate(("left", "at_hospital"), start=3):
        wrong = (rows[each] < rows[STAMPS[:at]].max(axis=1)) | (rows[each] > rows.free)
        rows[each] = rows[each].mask(wrong)
    rows["carried"] = rows[["left", "at_hospital", "hospital"]].notna().any(axis=1)
    return rows.assign(
        month=rows.time.dt.strftime("%Y-%m"),
        hour=rows.time.dt.hour,
        call_handling=rows.dispatched,
        turnout=rows.en_route - rows.dispatched,
        travel=rows.arrived - rows.en_route,
        total=rows.arrived,
        on_scene=rows.left.where(rows.carried, rows.free) - rows.arrived,
        handover=rows.free - rows.at_hospital,
    ).sort_values(["call", "arrived", "dispatched"], kind="stable")


def imported(folder, calls, **options):
    files = {k: SHARED_DATA / folder / v for k, v in options.items() if isinstance(v, str)}
    return emsplan.import_study(SHARED_DATA / folder / calls, **options | files, timing="assumed")


def virginia_beach():
    times = {"Call": "time", "Dispatch": "dispatched", "Enroute": "en_route"}
    times |= {"OnScene": "arrived", "Close": "free"}
    columns = {f"{name}DateandTime": role for name, role in times.items()}
    columns |= {"CallPriority": "priority", "RescueSquad.Number": "station", "X": "lon", "Y": "lat"}
    rows = raw("virginia-beach/calls.csv", columns, "%m/%d/%Y %H:%M", "America/New_York")
    rows["counts"] = rows.lon.astype(float) != 0
    study = imported("virginia-beach", "calls.csv", stations="stations.csv", priorities=1)
    return City(study, rows, ["month", "priority", "hour"], [(["1"], ["Ambulance"], 10)])


def london():
    rows = raw("london/calls-before.csv.gz", {"received": "time"}).assign(counts=True)
    rows = rows.drop_duplicates(["time", "arrived", "lat", "lon", "type", "station"])
    study = imported("london", "calls-before.csv.gz", stations="stations-before.csv", minutes=6)
    return City(study, rows, ["month", "hour"], [([np.nan], ["Ambulance"], 6)])


def san_francisco():
    times = ["Received", "Dispatch", "Response", "On Scene", "Transport", "Hospital", "Available"]
    columns = {f"{name} DtTm": role for name, role in zip(times, ["time", *STAMPS], strict=True)}
    columns |= {"Incident Number": "call", "Unit ID": "unit", "Unit Type": "vehicle"}
    rows = raw(
        "san-francisco/calls.csv.gz", columns | {"Priority": "priority"}, "%m/%d/%Y %I:%M:%S %p"
    )
    rows["vehicle"] = rows.vehicle.replace(
        {"MEDIC": "Ambulance", "PRIVATE": "Ambulance", "ENGINE": "Engine"}
    )
    lat, lon = rows.Location.str.extract(r"\((.+), (.+)\)").astype(float).T.to_numpy()
    points = gpd.GeoDataFrame(geometry=gpd.points_from_xy(lon, lat), index=rows.index, crs=4326)
    areas = gpd.read_file(SHARED_DATA / "san-francisco/districts.geojson")
    found = (
        points.sjoin(areas).sort_values("index_right").groupby(level=0)[areas.columns[0]].first()
    )
    rows["district"] = found.reindex(rows.index, fill_value="Outside the districts")
    rows["priority"] = rows.groupby("call").priority.transform("first")
    rows["counts"] = rows["Call Type"] == "Medical Incident"
    files = {name: f"{name}.csv" for name in ("stations", "vehicles", "standards")}
    files |= {"districts": "districts.geojson", "call_types": ["Medical Incident"]}
    both = ("Ambulance", "Engine")
    return City(
        imported("san-francisco", "calls.csv.gz", **files),
        rows,
        ["month", "priority", "district", "vehicle", "unit", "hour", "district,vehicle"],
        [(["3", "E"], ["Ambulance"], 10), (["3", "E"], both, 7)],
        both,
    )


def first_responders():
    times = ["Received", "Dispatched", "En route", "On scene", "Left scene", "At hospital"]
    columns = dict(zip([*times, "Available"], ["time", *STAMPS], strict=True))
    columns |= {each: each.lower() for each in ("Priority", "Unit", "Station", "Hospital")}
    columns |= {"Incident": "call", "Unit type": "vehicle", "Latitude": "lat", "Longitude": "lon"}
    rows = raw("known-services/first-responders.csv.gz", columns).assign(counts=True)
    files = {"stations": "stations-with-responders.csv", "standards": "standards-by-vehicle.csv"}
    both = ("Ambulance", "Responder")
    return City(
        imported("known-services", "first-responders.csv.gz", vehicles="vehicles.csv", **files),
        rows,
        ["month", "priority", "vehicle", "unit", "hospital", "hour", "month,priority,hospital"],
        [(["1"], both, 10), (["2"], both, 15), (["1"], ["Ambulance"], 10)],
        both,
    )


@pytest.fixture(params=[virginia_beach, london, san_francisco, first_responders])
def city(request):
    return _made(request.param)


@cache
def _made(make):
    return make()


def by_call(city, stopping=None):
    """The response of the first that stops the clock, and the journey of the first that carried."""
    rows = city.rows
    first = rows[rows.vehicle.isin(stopping or city.stopping)]
    first = first.sort_values(["arrived", "dispatched", "vehicle"]).drop_duplicates("call")
    ambulance = rows[rows.vehicle == "Ambulance"].sort_values(
        "carried", ascending=False, kind="stable"
    )
    ambulance = ambulance.drop_duplicates("call").set_index("call")
    calls = rows.drop_duplicates("call").set_index("call")
    own = ["on_scene", "handover", "hospital", *["station"] * ("station" in rows)]
    calls[RESPONSE], calls[own] = first.set_index("call")[RESPONSE], ambulance[own]
    return calls


def test_the_times_by_every_key(city):
    calls = by_call(city)
    for keys in ("", *city.keys):
        by = keys.split(",") if keys else []
        rows = city.rows if "unit" in by else calls
        rows = city.rows.drop_duplicates(["call", "vehicle"]) if "vehicle" in by else rows
        groups = rows.assign(all=UNKNOWN).fillna(dict.fromkeys(by, UNKNOWN)).groupby(by or "all")
        found = pd.json_normalize(emsplan.performance(city.study, keys).to_dict()["rows"])
        found = found.assign(all=UNKNOWN).fillna(dict.fromkeys(by, UNKNOWN)).set_index(by or "all")
        assert found.calls.to_dict() == groups.size().to_dict(), keys
        for name in (*RESPONSE, "on_scene", "handover"):
            each = groups[name]
            expected = {"calls": each.count(), "mean_seconds": each.mean()}
            for field, values in (expected | {"p90_seconds": each.quantile(0.9)}).items():
                own = found[f"intervals.{name}.{field}"].astype(float).loc[values.index]
                np.testing.assert_allclose(own, values, err_msg=f"{keys} {name} {field}")


def judged(city, priorities, stopping, minutes):
    """The calls that count under a standard."""
    calls = by_call(city, stopping)
    calls = calls[calls.counts & calls.priority.isin(priorities)]
    # The synthetic service sends nobody only when it has nobody to send.
    unanswered = calls.station.isna() if "Responder" in city.stopping else False
    return calls[calls.total.notna() | unanswered].assign(in_time=lambda t: t.total <= 60 * minutes)


def test_the_standards_by_month_and_district(city):
    result = emsplan.performance(city.study)
    for number, standard in enumerate(city.standards, start=1):
        calls = judged(city, *standard)
        for key, table in (("month", result.months), ("district", result.districts)):
            if key in city.keys:
                expected = calls.in_time.groupby(calls[key]).agg(["mean", "size"])
                found = table[(table.standard == number) & (table.calls > 0)].set_index(key)
                assert found.calls.to_dict() == expected["size"].to_dict()
                assert found.coverage.to_dict() == pytest.approx(expected["mean"].to_dict())


@pytest.mark.parametrize("make", [virginia_beach, london, first_responders])
def test_the_standards_by_station_area(make):
    city = _made(make)
    study, table = city.study, emsplan.performance(city.study).districts
    road = pd.DataFrame(study.road_seconds.T).iloc[:, study.today.stations]
    nearest = road.idxmin(axis=1).map(study.site_label)
    for number, standard in enumerate(city.standards, start=1):
        calls = judged(city, *standard)
        area = nearest.reindex(study.grid.locate(calls[["lon", "lat"]].to_numpy(float)))
        expected = calls.in_time.groupby(area.to_numpy()).agg(["mean", "size"])
        found = table[(table.standard == number) & (table.calls > 0)].set_index("district")
        assert found.calls.to_dict() == expected["size"].to_dict()
        assert found.coverage.to_dict() == pytest.approx(expected["mean"].to_dict())


def test_the_demand(city):
    time, result = by_call(city).time, emsplan.performance(city.study)
    days = pd.date_range(time.min().normalize(), time.max().normalize())
    counts = pd.crosstab(time.dt.day_of_week, time.dt.hour)
    expected = counts.div(days.day_of_week.value_counts().sort_index(), axis=0)
    np.testing.assert_allclose(result.demand, expected)
    found = {e["month"]: e["calls_per_day"] for e in result.to_dict()["demand"]["months"]}
    per_day = time.dt.strftime("%Y-%m").value_counts() / days.strftime("%Y-%m").value_counts()
    assert found == pytest.approx(per_day.to_dict())


@pytest.mark.parametrize("make", [virginia_beach, london, first_responders])
def test_overlapping_calls_and_the_first_due_station(make):
    city = _made(make)
    study, calls = city.study, by_call(city).sort_values("time", kind="stable")
    found = emsplan.performance(study).to_dict()["workload"]
    square = study.grid.locate(calls[["lon", "lat"]].to_numpy(float))
    road = pd.DataFrame(study.road_seconds.T, columns=study.sites.codes)
    stations = road.iloc[:, study.today.stations]
    calls["area"] = stations.idxmin(axis=1).reindex(square).to_numpy()
    calls["square"] = square
    known = calls[calls.area.notna() & calls.station.isin(road.columns)]
    assert found["first_due"]["calls"] == len(known)
    nearest = stations.eq(stations.min(axis=1), axis=0).stack()  # two may be equally near
    answers = nearest.reindex(list(zip(known.square, known.station, strict=True)), fill_value=False)
    assert found["first_due"]["count"] == answers.sum()
    if make is london:
        assert found["overlapping"] is None
        return
    ambulances = city.rows[city.rows.vehicle == "Ambulance"]
    calls["end"] = calls.time + pd.to_timedelta(ambulances.groupby("call").free.max(), unit="s")

    def overlapping(group):
        return (group.end.cummax().ffill().shift() > group.time).sum()

    assert found["overlapping"]["count"] == overlapping(calls)
    in_area = sum(overlapping(group) for _, group in calls.groupby("area"))
    assert found["overlapping_in_area"]["count"] == in_area


@pytest.mark.parametrize("make", [san_francisco, first_responders])
def test_each_unit_s_busy_hours(make):
    city = _made(make)
    jobs = city.rows.dropna(subset=["unit", "free"])
    since = (jobs.time - jobs.time.min()).dt.total_seconds()
    jobs = jobs.assign(start=since + jobs.dispatched.fillna(0), end=since + jobs.free)
    found = emsplan.performance(city.study).units.set_index("unit")
    for unit, own in jobs.groupby("unit"):
        steps = pd.concat([pd.Series(1, own.start), pd.Series(-1, own.end)]).sort_index()
        seconds = np.diff(steps.index) @ (steps.cumsum().to_numpy()[:-1] > 0)
        assert (found.jobs[unit], found.busy_hours[unit]) == (
            len(own),
            pytest.approx(seconds / 3600),
        )
    assert found.utilisation.dropna().between(0, 1).all()
    if make is first_responders:  # all its units are on duty around the clock
        np.testing.assert_allclose(found.hours, 212 * 24, rtol=0.01)
