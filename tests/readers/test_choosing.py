"""Of several sheets, members or layers, the right ones are taken and the others are named."""

import pandas as pd
import pytest

from emsplan.errors import EmsplanError
from emsplan.readers import Source, read_areas, read_sites
from emsplan.readers.tables.choosing import site_table
from tests.readers.layers import (
    boxes,
    folder,
    gdal_file,
    geojson,
    kml,
    placemarks,
    points,
    workbook_with,
)
from tests.readers.samples import assert_same_calls, clean_calls, csv, read, texts, zipped

CALLS = clean_calls(40)[["incident_id", "received", "arrived", "lat", "lon"]]
BARE = CALLS.drop(columns="incident_id")  # without numbers, nothing else would merge a copy
OTHER = clean_calls(60, seed=1)[list(BARE)]
STATIONS = pd.DataFrame({"name": ["Süd", "Nord"], "lon": [7.21, 7.25], "lat": [51.44, 51.52]})
CLINICS = pd.DataFrame({"name": list("ABC"), "lon": [7.231, 7.262, 7.273], "lat": 51.5})
DISTRICTS, CITY = boxes(West=(7.1, 7.2), East=(7.2, 7.3)), boxes(City=(7.1, 7.3))


def members(**frames):
    return zipped(*(csv(frame, name=f"{name}.csv") for name, frame in frames.items()))


def layers(**frames):
    return zipped(*(geojson(frame, f"{name}.geojson") for name, frame in frames.items()))


def sites_of(source, **options):
    return site_table(source, lambda table: table.layer or "lat" in table.rows, **options)


CALL_FILES = {
    "hidden": lambda: workbook_with({"extra": "hide"}, extra=OTHER, calls=BARE),
    "very hidden": lambda: workbook_with({"extra": "very_hidden"}, calls=BARE, extra=OTHER),
    "only hidden": lambda: workbook_with({"calls": "hide"}, extra=STATIONS, calls=BARE),
    "filtered": lambda: members(extra=BARE[::3].assign(checked="yes"), all=BARE),
    "fewer columns": lambda: members(extra=BARE.drop(columns="arrived"), all=BARE),
    "respelled": lambda: zipped(
        csv(BARE),
        csv(
            BARE[::2].set_axis(["Notruf", "Ankunft", "Breite", "Länge"], axis=1),
            name="extra.csv",
            date_format="%d.%m.%Y %H:%M",
        ),
    ),
    "second format": lambda: zipped(csv(BARE), geojson(points(BARE), "extra.geojson")),
    "summary": lambda: members(calls=BARE, extra_summary=OTHER[:5].drop(columns="arrived")),
    "layers": lambda: layers(calls=points(BARE), extra=DISTRICTS),
}


@pytest.mark.parametrize("case", CALL_FILES)
def test_calls_are_not_doubled(case):
    table = read(CALL_FILES[case]())
    assert_same_calls(table, CALLS)
    assert any("extra" in note and "was left out" in note for note in texts(table.notes))


def test_periods_are_joined_with_a_note():
    late = BARE[20:].set_axis(["Notruf", "Ankunft", "Breite", "Länge"], axis=1)
    table = read(members(early=BARE[:20], late=late))
    assert_same_calls(table, CALLS)
    assert "Read together: files.zip/early.csv and files.zip/late.csv." in texts(table.notes)


def test_unlike_tables_of_the_same_days_are_refused():
    unlike = OTHER[:9].set_axis(["Notruf", "Ankunft", "Breite", "Länge"], axis=1)
    with pytest.raises(EmsplanError, match="cover the same days with different columns"):
        read(members(a=BARE, b=unlike))


STATION_FILES = {
    "districts": lambda: gdal_file("s.gpkg", extra=DISTRICTS, a=points(STATIONS)),
    "hospitals": lambda: layers(extra_hospitals=points(CLINICS), a=points(STATIONS)),
    "named": lambda: members(extra=CLINICS, Rettungswachen=STATIONS),
    "candidates": lambda: members(extra_proposed_stations=CLINICS, stations=STATIONS),
    "two fleets, one named": lambda: members(
        extra=CLINICS.assign(rtw=1), stations=STATIONS.assign(rtw=1)
    ),
    "fleet column": lambda: members(extra=CLINICS, a=STATIONS.assign(ambulances=1)),
    "hidden": lambda: workbook_with({"extra": "hide"}, extra=CLINICS, a=STATIONS),
    "copy": lambda: zipped(
        csv(STATIONS, name="a.csv"), geojson(points(STATIONS[:1]), "extra.geojson")
    ),
    "folders": lambda: kml(
        folder("extra", placemarks(CLINICS))
        + folder("Stations", placemarks(STATIONS[:1]) + folder("North", placemarks(STATIONS[1:])))
    ),
}


@pytest.mark.parametrize("case", STATION_FILES)
def test_only_stations_become_stations(case):
    table = sites_of(STATION_FILES[case]())
    assert table.rows["name"].tolist() == ["Süd", "Nord"]
    assert any("extra" in note and "was left out" in note for note in texts(table.notes))


def test_candidates_come_from_their_own_layer():
    assert len(sites_of(STATION_FILES["candidates"](), purpose="candidates").rows) == 3


def test_districts_in_the_layer_of_the_stations_are_left_out():
    table = sites_of(geojson(pd.concat([points(STATIONS), DISTRICTS], ignore_index=True)))
    assert table.rows["name"].tolist() == ["Süd", "Nord"]
    assert "left out 2 features (3 and 4)" in texts(table.notes)[0]


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        (members(a=STATIONS, b=CLINICS), "several parts that could hold the stations"),
        (members(a=STATIONS.assign(rtw=1), b=STATIONS.assign(rtw=2)), "several parts"),
        (kml(folder("A", placemarks(STATIONS)) + folder("B", placemarks(CLINICS))), "folder B"),
        (layers(hospitals=points(CLINICS), districts=DISTRICTS), "has no stations"),
        (members(stations=CLINICS, ems=STATIONS.assign(ambulances=1)), "several parts.*ems"),
    ],
    ids=["two lists", "two fleets", "two folders", "none", "name against cells"],
)
def test_stations_that_cannot_be_told_are_refused(source, cause):
    with pytest.raises(EmsplanError, match=cause):
        read_sites(source)


def test_a_guessed_encoding_is_noted_for_stations():
    table = sites_of(csv(STATIONS, encoding="cp1252", name="s.csv"))
    assert texts(table.notes) == ["s.csv does not name its encoding and was read as cp1252."]


def test_a_station_called_total_stays():
    text = b"name,lat,lon,rtw\nA,51.5,7.2,1\nTotal,51.52,7.25,1\nTotaal,,,2\n"
    assert sites_of(Source("s.csv", text)).rows["name"].tolist() == ["A", "Total"]


@pytest.mark.parametrize(
    ("purpose", "parts", "names"),
    [
        ("boundary", {"extra": boxes(Far=(6, 9)), "city_limits": CITY}, ["City"]),
        ("boundary", {"extra": points(STATIONS), "a": CITY}, ["City"]),
        ("boundary", {"extra_lakes": CITY, "districts": DISTRICTS}, ["West", "East"]),
        ("districts", {"extra_boundary": CITY, "a": DISTRICTS}, ["West", "East"]),
        ("districts", {"extra": CITY, "a": DISTRICTS}, ["West", "East"]),
        (
            "districts",
            {"a": DISTRICTS[:1], "b": DISTRICTS[1:], "extra": points(STATIONS)},
            ["West", "East"],
        ),
    ],
)
def test_areas(purpose, parts, names):
    polygons, notes = read_areas(layers(**parts), purpose=purpose)
    assert polygons["name"].tolist() == names
    assert any("extra" in note and "was left out" in note for note in texts(notes))


@pytest.mark.parametrize(
    ("purpose", "parts", "cause"),
    [
        ("boundary", {"a": CITY, "b": boxes(Far=(6, 9))}, "several parts"),
        ("districts", {"a": DISTRICTS, "b": boxes(X=(7.1, 7.15), Y=(7.15, 7.3))}, "several parts"),
        ("boundary", {"a": points(STATIONS)}, "only points or lines"),
    ],
)
def test_areas_that_cannot_be_told_are_refused(purpose, parts, cause):
    with pytest.raises(EmsplanError, match=cause):
        read_areas(layers(**parts), purpose=purpose)
