import pandas as pd
import pytest

from emsplan.errors import EmsplanError, Question
from emsplan.readers import Source, read_sites
from tests.readers.samples import csv, texts, workbook

SITES = pd.DataFrame(
    {
        "code": ["01", "02", "03"],
        "name": ["Süd", "Mitte", "Nord"],
        "lon": [7.21, 7.22, 7.25],
        "lat": [51.44, 51.48, 51.52],
        "ambulances": [2, 0, None],
    }
)
GERMAN = SITES.set_axis(["Wache", "Bezeichnung", "Länge", "Breite", "Anzahl RTW"], axis=1)


@pytest.mark.parametrize(
    "source",
    [
        csv(SITES),
        csv(GERMAN, sep=";", decimal=",", encoding="cp1252", above="Wachen 2024\n"),
        workbook({"Stations": SITES}),
        csv(SITES.assign(lon=SITES["lat"], lat=SITES["lon"])),
        Source("s.csv", csv(SITES).data + b"Total,,,,2\n"),
    ],
)
def test_forms(source):
    pd.testing.assert_frame_equal(read_sites(source).sites, SITES)


def test_positions_alone_are_enough():
    sites = read_sites(csv(SITES[["lat", "lon"]])).sites
    assert sites["code"].tolist() == ["S1", "S2", "S3"]
    assert sites["ambulances"].isna().all()


@pytest.mark.parametrize(
    ("column", "cell", "cause"),
    [
        ("lat", "", "position missing"),
        ("lat", "15.48", "position far"),
        ("ambulances", "two", "'two' is not a number"),
        ("ambulances", "-1", "'-1' is not a number"),
        ("ambulances", "501", "'501' is not a number.*up to 500"),
        ("code", "01", "'01' is listed twice"),
    ],
)
def test_a_bad_row_is_refused_by_line(column, cell, cause):
    rows = SITES.astype(str)
    rows.loc[1, column] = cell
    with pytest.raises(EmsplanError, match=f"line 3: {cause}"):
        read_sites(csv(rows))


@pytest.mark.parametrize(
    ("heading", "cells", "counts"),
    [
        ("Ambulance calls", [12, 8, 6], False),
        ("Anzahl Mitarbeiter", [8, 10, 6], False),
        ("Ambulance bays", [2, 3, 1], False),
        ("Ambulance No", [1, 2, 3], False),
        ("Ambulances", [1200, 850, 600], False),
        ("Count", [120, 85, 60], False),
        ("Count", [2, 3, 1], True),
        ("No. of ambulances 2024", [2, 3, 1], True),
        ("Nombre d'ambulances", [2, 3, 1], True),
        ("Aantal voertuigen", [2, 3, 1], True),
        ("Nº de ambulancias", [2, 3, 1], True),
    ],
)
def test_heading_and_size_must_both_be_those_of_a_fleet(heading, cells, counts):
    read = read_sites(csv(SITES.drop(columns="ambulances").assign(**{heading: cells})))
    assert read.sites["ambulances"].dropna().tolist() == (cells if counts else [])
    assert any(heading in note for note in texts(read.notes))


def test_a_station_holds_no_more_than_a_study_may():
    with pytest.raises(EmsplanError, match=r"line 3: '501' is not a number.*up to 500"):
        read_sites(csv(SITES.assign(ambulances=[1, 501, 1])))


def test_two_counts_are_asked_and_each_answer_works():
    rows = SITES.drop(columns="ambulances").assign(**{"ALS units": [1, 0, 1], "BLS units": 1})
    with pytest.raises(Question) as asked:
        read_sites(csv(rows))
    fleets = {
        answer: read_sites(csv(rows), fleet_column=answer).sites["ambulances"].sum()
        for answer in asked.value.choices
    }
    assert fleets == {"ALS units": 2, "BLS units": 3, "ALS units + BLS units": 5, "": 0}


@pytest.mark.parametrize("heading", ["Name", "Station"])
def test_stations_may_share_a_name(heading):
    rows = SITES[["lon", "lat"]].assign(**{heading: ["Rescue", "Mitte", "Rescue"]})
    assert read_sites(csv(rows)).sites["code"].tolist() == ["Rescue #1", "Mitte", "Rescue #2"]
    with pytest.raises(EmsplanError, match="listed twice"):
        read_sites(csv(rows.assign(lon=7.2, lat=51.4, ambulances=[1, 2, 3])))


def test_namesakes_are_not_given_a_number_that_is_taken():
    rows = SITES[["lon", "lat"]].assign(name=["Rescue", "Rescue", "rescue #1"])
    assert read_sites(csv(rows)).sites["code"].tolist() == ["Rescue #2", "Rescue #3", "rescue #1"]


def test_virginia_beach(shared_data):
    sites = read_sites(Source.from_path(shared_data / "virginia-beach" / "stations.csv")).sites
    assert sites["code"].nunique() == 18
    assert sites["lon"].between(-76.3, -75.8).all()
