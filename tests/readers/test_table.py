import gzip
import io

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from emsplan.errors import EmsplanError
from emsplan.readers import Source, parse_numbers
from emsplan.readers.tables.table import read_each, read_tables
from tests.readers.samples import clean_calls, csv, read_table, texts, workbook, zipped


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
    monkeypatch.setattr(f"emsplan.readers.tables.{limit}", 100)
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
        ("北消防署".encode("cp932"), "北消防署"),
        ("さいたま消防署".encode("cp932"), "さいたま消防署"),
        ("朝阳分站 东城区".encode("gbk"), "朝阳分站 东城区"),
        ("서울소방서 부산진구".encode("cp949"), "서울소방서 부산진구"),
        ("Größe Süd".encode("cp850"), "Größe Süd"),
    ],
    ids=["cp1251", "mixed", "kanji", "kana", "chinese", "korean", "cp850"],
)
def test_unmarked_encodings(data, text):
    assert read_table(Source("t.csv", b"name,n\n" + data + b",1\n"))["name"].tolist() == [text]


@pytest.mark.parametrize(
    ("text", "cell"),
    [
        ("id^at^n\n501^7.22, 51.5^3\n", "7.22, 51.5"),
        ('"id","at","n"\n501,c(7.22, 51.5),3\n', "c(7.22, 51.5)"),
        ("id,at,n\n501,list(c(7.2, 7.3), c(51.5, 51.6)),3\n", "list(c(7.2, 7.3), c(51.5, 51.6))"),
        ("id;at;n\n501;c(7.22; 51.5);3\n", "c(7.22, 51.5)"),
        ("id,at,n\n501,(51.5, 7.22),3\n", "(51.5, 7.22)"),
        ('"id","at","n"\n"1",501,c(7.22, 51.5),3\n', "c(7.22, 51.5)"),
        ("[id],at,n,id\n1,x,3,501\n", "x"),
    ],
    ids=["carets", "R point", "R polygon", "saved again", "pair", "R row names", "[heading]"],
)
def test_columns_line_up(text, cell):
    rows = read_table(Source("t.txt", text.encode()))
    assert rows[["id", "at", "n"]].to_numpy().tolist() == [["501", cell, "3"]]


@pytest.mark.parametrize(
    ("cells", "heading", "text"),
    [
        (pa.array([2**62 + 1, None]), "a", "4611686018427387905"),
        (pa.array([2**63 + 1, None], pa.uint64()), "a", "9223372036854775809"),
        (pa.array([{"id": 2**62 + 1}, None]), "a.id", "4611686018427387905"),
        (pa.array([[7.2, 51.5], None]), "a", "[7.2, 51.5]"),
        (pa.array([b"RTW 1", None]), "a", "RTW 1"),
        (pa.array([-800_000, None], pa.date32()), "a", "-0221-09-04"),
    ],
    ids=["int64", "uint64", "struct", "list", "bytes", "odd date"],
)
def test_parquet_cells_stay_exact_beside_a_null(cells, heading, text):
    data = io.BytesIO()
    pq.write_table(pa.table({"a": cells}), data)
    assert read_table(Source("t.parquet", data.getvalue()))[heading].tolist() == [text, ""]


@pytest.mark.parametrize(
    "sources",
    [
        lambda calls: [csv(calls)] * 3,
        lambda calls: [zipped(*(csv(calls, name=f"{name}.csv") for name in "abc"))],
        lambda calls: [Source("t.parquet", calls.to_parquet())] * 3,
        lambda calls: [workbook(dict.fromkeys("ABC", calls))],
    ],
    ids=["files", "members", "parquet", "sheets"],
)
def test_too_many_rows_together_are_refused_before_any_is_parsed(monkeypatch, sources):
    monkeypatch.setattr("emsplan.readers.tables.size.MAX_ROWS", 250)
    monkeypatch.setattr("emsplan.readers.tables.table._read", None)
    with pytest.raises(EmsplanError, match="more than the limit of 250 rows"):
        read_each(sources(clean_calls(200)[["lat", "lon"]]))


def test_a_member_that_is_not_read_is_named():
    (table,) = read_tables(zipped(csv(clean_calls(5)), csv(clean_calls(5), name="more.bak")))
    assert "left out more.bak" in texts(table.notes)[0]
