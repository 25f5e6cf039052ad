"""Every form in which people save their calls reads as the clean file does."""

import gzip
from unittest.mock import patch

import pandas as pd
import pytest
from pyproj import Transformer

from emsplan.build.import_request import ImportRequest
from emsplan.build.study_builder import build_study
from emsplan.readers import Source
from tests.readers.samples import (
    TIMES,
    assert_same_calls,
    clean_calls,
    csv,
    old_workbook,
    read,
    with_times,
    workbook,
    zipped,
)

CLEAN = clean_calls()
GERMAN = [
    *("Einsatznummer", "Notrufeingang", "Alarmierung", "Status 3", "Status 4", "Einsatzende"),
    *("Breitengrad", "Längengrad", "Priorität", "Stichwort", "Funkrufname", "Rettungswache"),
]
LAT, LON = CLEAN["lat"].astype(str), CLEAN["lon"].astype(str)


def since(origin, unit):
    return lambda times: (times - pd.Timestamp(origin)) / pd.Timedelta(1, unit)


def in_berlin(times):
    return times.dt.tz_localize("Europe/Berlin")


def one_cell(cells, heading="Location"):
    return csv(CLEAN.drop(columns=["lat", "lon"]).assign(**{heading: cells}))


def split_date(clock):
    return with_times(CLEAN, clock).assign(Date=CLEAN["received"].dt.normalize())


def dms(degrees, letter):
    return [f"{int(d)}°{int(d * 60 % 60)}'{d * 3600 % 60:.4f}\"{letter}" for d in degrees]


def pages():
    top, bottom = csv(CLEAN[:50]).data, csv(CLEAN[50:]).data
    return Source("calls.csv", top + b"\n,,,\n" + bottom + b"\n\n")


FORMS = {
    "clean": lambda: csv(CLEAN),
    **{
        encoding: lambda encoding=encoding: csv(CLEAN, encoding=encoding)
        for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252", "cp850", "mac_roman")
    },
    "tabs": lambda: csv(CLEAN, sep="\t"),
    "bars and old line ends": lambda: csv(CLEAN, sep="|", lineterminator="\r"),
    "declared separator": lambda: csv(CLEAN, sep=";", above="sep=;\n"),
    "german": lambda: csv(
        CLEAN.set_axis(GERMAN, axis=1), sep=";", decimal=",", date_format="%d.%m.%Y %H:%M:%S"
    ),
    "title": lambda: csv(CLEAN, above="Calls, January\nPrinted:,2024-02-01\n\n"),
    "empty rows and repeated headings": pages,
    "a heading twice": lambda: csv(pd.concat([CLEAN, CLEAN[["type"]]], axis=1)),
    "repeated rows": lambda: csv(pd.concat([CLEAN, CLEAN[::3]])),
    "repeated rows without numbers": lambda: csv(pd.concat([CLEAN, CLEAN[::3]]).iloc[:, 1:]),
    "newest first": lambda: csv(CLEAN[::-1]),
    "xls": lambda: old_workbook(CLEAN),
    "xlsx": lambda: workbook({"Calls": CLEAN}, startrow=3, startcol=1),
    "sheets": lambda: workbook(
        {"About": pd.DataFrame({"Note": ["Synthetic"]}), "A": CLEAN[:70], "B": CLEAN[70:]}
    ),
    "parquet": lambda: Source("calls.parquet", with_times(CLEAN, in_berlin).to_parquet()),
    "gzip": lambda: Source("calls.csv.gz", gzip.compress(csv(CLEAN).data)),
    "zip": lambda: zipped(
        csv(CLEAN[:70], name="a.csv"),
        workbook({"Calls": CLEAN[60:]}),
        Source("readme.txt", b"About\nSynthetic calls"),
    ),
    **{
        spelling: lambda spelling=spelling: csv(CLEAN, date_format=spelling)
        for spelling in (
            "%m/%d/%Y %I:%M:%S %p",
            "%d/%m/%y %H.%M.%S",
            "%y-%m-%d %H:%M:%S",
            "%Y-%m-%dT%H:%M:%S.000Z",
            "%Y %b %d %I:%M:%S %p",
            "%A, %B %d, %Y at %I:%M:%S %p",
            "%d%b%Y:%H:%M:%S",
            "%a %b %d %H:%M:%S %Y",
            "%Y%m%d%H%M%S",
        )
    },
    "offsets": lambda: csv(with_times(CLEAN, in_berlin)),
    "date apart, times past midnight": lambda: csv(split_date(lambda t: t.dt.time)),
    "date apart, fractions of a day": lambda: csv(
        split_date(lambda t: (t - t.dt.normalize()) / pd.Timedelta(days=1))
    ),
    "later stages without a date": lambda: csv(
        CLEAN.assign(**{stage: CLEAN[stage].dt.time for stage in TIMES[1:]})
    ),
    "excel numbers": lambda: csv(with_times(CLEAN, since("1899-12-30", "D")), sep=";", decimal=","),
    "epoch seconds": lambda: csv(with_times(CLEAN, since("1970", "s"))),
    "epoch milliseconds": lambda: csv(with_times(CLEAN, since("1970", "ms")), float_format="%.6f"),
    "pair": lambda: one_cell("(" + LAT + ", " + LON + ")"),
    "pair under an address": lambda: one_cell("1 Main St\nBochum, NW\n(" + LAT + ", " + LON + ")"),
    "pair, longitude first": lambda: one_cell(LON + "," + LAT, "lon/lat"),
    "wkt": lambda: one_cell("POINT (" + LON + " " + LAT + ")", "the_geom"),
    "minutes and seconds": lambda: csv(
        CLEAN.assign(lat=dms(CLEAN.lat, "N"), lon=dms(CLEAN.lon, "E"))
    ),
    "swapped axes": lambda: csv(CLEAN.assign(lat=LON, lon=LAT)),
    "some rows swapped": lambda: csv(
        CLEAN.assign(lat=LAT.mask(LAT.index < 5, LON), lon=LON.mask(LAT.index < 5, LAT))
    ),
    "priorities as floats": lambda: csv(CLEAN.astype({"priority": float})),
}


def study_of(table):
    with patch("emsplan.build.layout.read_calls", return_value=table):
        return build_study(ImportRequest((csv(CLEAN),), priorities=("1",)))[0]


@pytest.fixture(scope="module")
def clean_study():
    return study_of(read(csv(CLEAN)))


@pytest.mark.parametrize("form", FORMS)
def test_form_reads_like_the_clean_file(form, clean_study):
    table = read(FORMS[form]())
    assert study_of(table) == clean_study
    assert_same_calls(table, CLEAN)
    assert (table.account.rows["fate"] == "used").sum() == len(CLEAN)
    assert table.account.left_out().empty


@pytest.mark.parametrize("swap", [False, True])
@pytest.mark.parametrize(
    ("crs", "east", "north"), [("EPSG:25832", 0, 0), ("2284", -83.3, -14.7)], ids=["m", "ft"]
)
def test_projected_positions(crs, east, north, swap):
    calls = CLEAN.assign(lon=CLEAN["lon"] + east, lat=CLEAN["lat"] + north)
    x, y = Transformer.from_crs(4326, crs, always_xy=True).transform(calls["lon"], calls["lat"])
    written = calls.drop(columns=["lat", "lon"]).assign(X=y if swap else x, Y=x if swap else y)
    assert_same_calls(read(csv(written), crs=crs), calls)


def test_files_in_different_forms_make_one_history():
    early = csv(CLEAN[:12], date_format="%d/%m/%Y %H:%M:%S")
    late = csv(CLEAN[8:].set_axis(GERMAN, axis=1), sep=";", date_format="%d/%m/%Y %H:%M:%S")
    assert_same_calls(read(early, late), CLEAN)
