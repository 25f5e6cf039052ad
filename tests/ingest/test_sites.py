import pandas as pd
import pytest

from emsplan.errors import EmsplanError
from emsplan.ingest import Source, read_sites
from tests.ingest.samples import csv, workbook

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
    pd.testing.assert_frame_equal(read_sites(source), SITES)


def test_positions_alone_are_enough():
    sites = read_sites(csv(SITES[["lat", "lon"]]))
    assert sites["code"].tolist() == ["S1", "S2", "S3"]
    assert sites["ambulances"].isna().all()


@pytest.mark.parametrize(
    ("column", "cell", "cause"),
    [
        ("lat", "", "position missing"),
        ("lat", "15.48", "position far"),
        ("ambulances", "two", "'two' is not a number"),
        ("ambulances", "-1", "'-1' is not a number"),
        ("code", "01", "'01' is listed twice"),
    ],
)
def test_a_bad_row_is_refused_by_line(column, cell, cause):
    rows = SITES.astype(str)
    rows.loc[1, column] = cell
    with pytest.raises(EmsplanError, match=f"line 3: {cause}"):
        read_sites(csv(rows))


def test_virginia_beach(shared_data):
    sites = read_sites(Source.from_path(shared_data / "virginia-beach" / "stations.csv"))
    assert sites["code"].nunique() == 18
    assert sites["lon"].between(-76.3, -75.8).all()
