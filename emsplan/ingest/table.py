"""Any tabular file -> a frame of stripped text under its headings, indexed by line number."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, islice, zip_longest

import pandas as pd
import shapely

from emsplan.errors import EmsplanError
from emsplan.ingest.parquet import read_parquet
from emsplan.ingest.shapes import Layer, holds_shapes, read_layers
from emsplan.ingest.sheets import read_sheets
from emsplan.ingest.size import check_table
from emsplan.ingest.source import Source, unpack
from emsplan.ingest.text import Row, decode, split_rows
from emsplan.limits import MAX_CELLS

_TABLE_SUFFIXES = (".csv", ".tsv", ".tab", ".txt", ".xlsx", ".xlsm", ".xls", ".ods", ".parquet")
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_VALUE = re.compile(r"^[-+(\[]?\d[\d\s.,:/+\-)\]]*$|\d:\d\d|\d[.,]\d{3}")
_HEADER_SEARCH_ROWS = 60
_CHUNK_ROWS = 20_000


@dataclass(frozen=True, eq=False)
class Table:
    """One file or sheet, with notes on what was assumed in reading it."""

    name: str
    rows: pd.DataFrame
    notes: tuple[str, ...] = ()
    layer: bool = False


def read_table(source: Source) -> pd.DataFrame:
    """The file's table as stripped text, indexed by line; of several, the longest."""
    return max(read_tables(source), key=lambda table: len(table.rows)).rows


def read_tables(source: Source, *, crs: str | None = None) -> list[Table]:
    """Every table with rows in a file: one for each sheet and each member of an archive."""
    if holds_shapes(source):
        return [_layer_table(layer) for layer in read_layers(source, crs=crs)]
    files = unpack(source)
    files = [file for file in files if file.suffix in _TABLE_SUFFIXES] or files
    tables = [table for file in files for table in _read(file) if len(table.rows)]
    if not tables:
        raise EmsplanError(f"{source.name} has no rows below its headings. Export it again.")
    return tables


def as_text(frame: pd.DataFrame) -> pd.DataFrame:
    """Typed columns as stripped text under distinct headings."""
    text: pd.DataFrame = frame.astype("str").fillna("").apply(lambda column: column.str.strip())
    return text.set_axis(_headings([str(name) for name in frame], frame.shape[1]), axis=1)


def _layer_table(layer: Layer) -> Table:
    rows = pd.DataFrame(layer.features.drop(columns="geometry"))
    rows.insert(0, "geometry", shapely.to_wkt(shapely.centroid(layer.features.geometry.array), -1))
    return Table(layer.name, as_text(rows).set_axis(pd.RangeIndex(1, len(rows) + 1)), layer=True)


def _read(file: Source) -> list[Table]:
    if file.data.startswith(b"PAR1"):
        frame = read_parquet(file)
        return [Table(file.name, as_text(frame).set_axis(pd.RangeIndex(1, len(frame) + 1)))]
    if file.data.startswith(_WORKBOOK_MARKS):
        return _read_workbook(file)
    text, guessed = decode(file)
    length = max(text.count("\n"), text.count("\r")) - _HEADER_SEARCH_ROWS
    check_table(file.name, length)
    notes = (f"{file.name} does not name its encoding and was read as {guessed}.",)
    return [_tabulate(file.name, split_rows(file.name, text), length, notes if guessed else ())]


def _read_workbook(file: Source) -> list[Table]:
    sheets = read_sheets(file.data, most_cells=MAX_CELLS)
    if sheets is None:
        raise EmsplanError(
            f"{file.name} cannot be opened as a workbook: it is damaged, needs a password, is "
            "another kind of document, or has cells far beyond its table (the limit is "
            f"{MAX_CELLS:,} cells, empty ones included). Save the table again as xlsx or CSV."
        )
    names = [file.name if len(sheets) == 1 else f"{file.name}, sheet {title}" for title in sheets]
    return [
        _tabulate(name, enumerate(rows, 1), len(rows), ())
        for name, rows in zip(names, sheets.values(), strict=True)
    ]


def _tabulate(name: str, rows: Iterable[Row], length: int, notes: tuple[str, ...]) -> Table:
    """`length` is about how many rows will come, so that too large a table is refused early."""
    filled = (row for row in rows if "".join(row[1]).strip())
    top = list(islice(filled, _HEADER_SEARCH_ROWS))
    if not top:
        return Table(name, pd.DataFrame())
    check_table(name, length, max(len(cells) for _, cells in top))
    at = _find_header([cells for _, cells in top])
    header = [cell.strip() for cell in top[at][1]] if at >= 0 else []
    if at > 0:
        notes += (f"{name}: the headings are on line {top[at][0]}; the text above is skipped.",)
    chunks = list(_chunks(name, chain(top[at + 1 :], filled), length))
    if not chunks:
        return Table(name, pd.DataFrame())
    frame = pd.concat(chunks)
    frame = frame.reindex(columns=range(max(frame.shape[1], len(header)))).astype("str").fillna("")
    check_table(name, *frame.shape)
    repeats = (frame.iloc[:, : len(header)] == header).all(axis=1) & bool(header)
    if repeats.any():
        notes += (f"{name}: the headings are repeated {repeats.sum():,} times among the rows.",)
    keep = [
        (i < len(header) and header[i] != "") or (frame[i] != "").any()
        for i in range(frame.shape[1])
    ]
    frame = frame.set_axis(_headings(header, frame.shape[1]), axis=1)
    return Table(name, frame.loc[~repeats, keep], notes)


def _chunks(name: str, rows: Iterator[Row], length: int) -> Iterator[pd.DataFrame]:
    """Compact frames of a few rows each, so that the whole file is never held as Python strings."""
    while chunk := list(islice(rows, _CHUNK_ROWS)):
        lines, cells = zip(*chunk, strict=True)
        check_table(name, length, max(map(len, cells)))
        columns = enumerate(zip_longest(*cells, fillvalue=""))
        frame = pd.DataFrame({i: pd.Series(c, dtype="str").str.strip() for i, c in columns})
        yield frame.set_axis(pd.Index(lines))


def _find_header(rows: list[list[str]]) -> int:
    """The fullest row of words above the first row of values; -1 where values come first."""
    filled = [[cell.strip() for cell in row if cell.strip()] for row in rows]
    usual = sorted(map(len, filled))[len(filled) * 3 // 4]
    best, most = -1, 0
    for at, cells in enumerate(filled):
        values = sum(bool(_VALUE.search(cell)) for cell in cells)
        if values <= len(cells) // 5:
            count = len(cells) if len(set(cells)) > 1 else 1  # a title merged across the sheet
            if count > most or count == most == 1 < usual:
                best, most = at, count
        elif most > usual / 2 and len(cells) >= usual / 2:
            break
    return best if most > usual / 2 else -1


def _headings(cells: list[str], width: int) -> list[str]:
    seen: Counter[str] = Counter()
    headings = []
    for number, cell in zip_longest(range(1, width + 1), cells, fillvalue=""):
        base = heading = " ".join(unicodedata.normalize("NFC", cell).split()) or f"column {number}"
        while seen[heading]:
            seen[base] += 1
            heading = f"{base} ({seen[base]})"
        seen[heading] += 1
        headings.append(heading)
    return headings
