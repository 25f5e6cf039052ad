import gzip

import numpy as np
import pandas as pd
import pytest

from emsplan.errors import EmsplanError
from emsplan.ingest import Source, parse_numbers, read_table
from tests.ingest.samples import clean_calls, csv, workbook, zipped


def test_rows_are_indexed_by_their_line():
    rows = read_table(Source("t.csv", b'Plan\n\n a ;b;b\n1;"x\ny";\n\n 2 ;z;3;4\n'))
    assert rows.to_dict("index") == {
        4: {"a": "1", "b": "x\ny", "b (2)": "", "column 4": ""},
        7: {"a": "2", "b": "z", "b (2)": "3", "column 4": "4"},
    }


def test_a_file_without_headings_keeps_its_first_row():
    assert len(read_table(csv(clean_calls(), header=False))) == 120


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "is empty"),
        (b"a,b\n", "no rows"),
        (b"%PDF-1.7\n", "not a table"),
        (b"<html></html>", "not a table"),
        (b"PAR1 cut short", "damaged"),
        (b"\xd0\xcf\x11\xe0 cut short", "workbook"),
        (workbook({"A": clean_calls()}).data[:900], "damaged"),
        (b'a,b,c\n"x,1.25,2\ny,1.25,2\nz,1.25,2\n', "line 2: a quotation mark"),
    ],
    ids=range(8),
)
def test_what_is_no_table_is_refused(data, cause):
    with pytest.raises(EmsplanError, match=cause):
        read_table(Source("t.csv", data))


@pytest.mark.parametrize(
    ("limit", "pack"),
    [
        ("size.MAX_FILE_BYTES", lambda source: source),
        ("size.MAX_UNPACKED_BYTES", zipped),
        ("size.MAX_UNPACKED_BYTES", lambda source: Source("t.gz", gzip.compress(source.data))),
        ("size.MAX_ROWS", lambda source: source),
    ],
)
def test_limits(monkeypatch, limit, pack):
    monkeypatch.setattr(f"emsplan.ingest.{limit}", 100)
    with pytest.raises(EmsplanError, match="limit"):
        read_table(pack(csv(clean_calls())))


def test_paths_that_are_no_files(tmp_path):
    with pytest.raises(EmsplanError, match="is a folder"):
        Source.from_path(tmp_path)
    with pytest.raises(EmsplanError, match="no file"):
        Source.from_path(tmp_path / "calls.csv")


@pytest.mark.parametrize(
    ("cells", "numbers"),
    [
        (["1,5", "51,482", "−2", "", "x", "inf"], [1.5, 51.482, -2, np.nan, np.nan, np.nan]),
        (["5.704.123,5", "376.000"], [5_704_123.5, 376_000]),
        (["1,234.5", "376,000", "1 234", "1e3"], [1234.5, 376_000, 1234, 1000]),
        (["51.482", "51.4", "51.482.123"], [51.482, 51.4, 51_482_123]),
    ],
)
def test_numbers(cells, numbers):
    np.testing.assert_array_equal(parse_numbers(pd.Series(cells)), numbers)


@pytest.mark.parametrize(
    ("data", "text"),
    [
        ("Станция скорой помощи".encode("cp1251"), "Станция скорой помощи"),
        ("Süd Köln ".encode() + "Höhe".encode("cp1252"), "Süd Köln Höhe"),
    ],
    ids=["cp1251", "mixed"],
)
def test_unmarked_encodings(data, text):
    assert read_table(Source("t.csv", b"name,n\n" + data + b",1\n"))["name"].tolist() == [text]
