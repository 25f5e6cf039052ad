"""Any tabular file -> a frame of stripped text under its headings, indexed by line number."""

import io
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, islice, zip_longest

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import shapely
from python_calamine import CalamineError, CalamineWorkbook

from emsplan.errors import EmsplanError
from emsplan.ingest.source import Source, unpack
from emsplan.ingest.text import Row, decode, split_rows
from emsplan.limits import MAX_COLUMNS, MAX_ROWS, MAX_UNPACKED_BYTES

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


def read_table(source: Source) -> pd.DataFrame:
    """The file's table as stripped text, indexed by line; of several, the longest."""
    return max(read_tables(source), key=lambda table: len(table.rows)).rows


def read_tables(source: Source) -> list[Table]:
    """Every table with rows in a file: one for each sheet and each member of an archive."""
    files = unpack(source)
    files = [file for file in files if file.suffix in _TABLE_SUFFIXES] or files
    tables = [table for file in files for table in _read(file) if len(table.rows)]
    if not tables:
        raise EmsplanError(f"{source.name} has no rows below its headings. Export it again.")
    return tables


def check_rows(name: str, count: int) -> None:
    """Refuse more rows than the limit."""
    if count > MAX_ROWS:
        raise EmsplanError(
            f"{name}: more than the limit of {MAX_ROWS:,} rows. Export a shorter period."
        )


def as_text(frame: pd.DataFrame) -> pd.DataFrame:
    """Typed columns as stripped text under distinct headings."""
    text: pd.DataFrame = frame.astype("str").fillna("").apply(lambda column: column.str.strip())
    return text.set_axis(_headings([str(name) for name in frame], frame.shape[1]), axis=1)


def _read(file: Source) -> list[Table]:
    if file.data.startswith(b"PAR1"):
        return [_read_parquet(file)]
    if file.data.startswith(_WORKBOOK_MARKS):
        return _read_workbook(file)
    text, guessed = decode(file)
    check_rows(file.name, max(text.count("\n"), text.count("\r")) - _HEADER_SEARCH_ROWS)
    notes = (f"{file.name} does not name its encoding and was read as {guessed}.",)
    return [_tabulate(file.name, split_rows(file.name, text), notes if guessed else ())]


def _read_parquet(file: Source) -> Table:
    try:
        parquet = pq.ParquetFile(io.BytesIO(file.data))
        groups = map(parquet.metadata.row_group, range(parquet.num_row_groups))
        check_rows(file.name, parquet.metadata.num_rows)
        if sum(group.total_byte_size for group in groups) > MAX_UNPACKED_BYTES:
            raise EmsplanError(f"{file.name} unpacks to over 1 GB. Export fewer columns.")
        frame = parquet.read().to_pandas(ignore_metadata=True)
    except (pa.ArrowException, OSError):
        raise EmsplanError(f"{file.name} is a damaged Parquet file. Export it again.") from None
    for name, kind in zip(frame.columns, parquet.schema_arrow.types, strict=True):
        if pa.types.is_binary(kind) or pa.types.is_large_binary(kind):
            cells = frame[name].to_numpy(dtype=object, na_value=None)
            frame[name] = shapely.to_wkt(shapely.from_wkb(cells, on_invalid="ignore"), -1)
    return Table(file.name, as_text(frame).set_axis(pd.RangeIndex(1, len(frame) + 1)))


def _read_workbook(file: Source) -> list[Table]:
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(file.data))
        tables = []
        for title in book.sheet_names:
            sheet = book.get_sheet_by_name(title)
            name = file.name if len(book.sheet_names) == 1 else f"{file.name}, sheet {title}"
            cells = sheet.to_python(skip_empty_area=False)
            rows = ((line, [_cell_text(c) for c in row]) for line, row in enumerate(cells, 1))
            tables.append(_tabulate(name, rows, ()))
    except CalamineError:
        raise EmsplanError(
            f"{file.name} cannot be opened as a workbook: it is damaged, needs a password or is "
            "another kind of document. Save it again as xlsx or CSV."
        ) from None
    return tables


def _cell_text(cell: object) -> str:
    return str(cell).removesuffix(".0") if isinstance(cell, float) else str(cell)


def _tabulate(name: str, rows: Iterable[Row], notes: tuple[str, ...]) -> Table:
    filled = (row for row in rows if "".join(row[1]).strip())
    top = list(islice(filled, _HEADER_SEARCH_ROWS))
    if not top:
        return Table(name, pd.DataFrame())
    at = _find_header([cells for _, cells in top])
    header = [cell.strip() for cell in top[at][1]] if at >= 0 else []
    if at > 0:
        notes += (f"{name}: the headings are on line {top[at][0]}; the text above is skipped.",)
    chunks = list(_chunks(name, chain(top[at + 1 :], filled)))
    if not chunks:
        return Table(name, pd.DataFrame())
    frame = pd.concat(chunks)
    frame = frame.reindex(columns=range(max(frame.shape[1], len(header)))).astype("str").fillna("")
    check_rows(name, len(frame))
    repeats = (frame.iloc[:, : len(header)] == header).all(axis=1) & bool(header)
    if repeats.any():
        notes += (f"{name}: the headings are repeated {repeats.sum():,} times among the rows.",)
    keep = [
        (i < len(header) and header[i] != "") or (frame[i] != "").any()
        for i in range(frame.shape[1])
    ]
    frame = frame.set_axis(_headings(header, frame.shape[1]), axis=1)
    return Table(name, frame.loc[~repeats, keep], notes)


def _chunks(name: str, rows: Iterator[Row]) -> Iterator[pd.DataFrame]:
    """Compact frames of a few rows each, so that the whole file is never held as Python strings."""
    while chunk := list(islice(rows, _CHUNK_ROWS)):
        lines, cells = zip(*chunk, strict=True)
        if max(map(len, cells)) > MAX_COLUMNS:
            raise EmsplanError(f"{name} has over {MAX_COLUMNS:,} columns. Export fewer of them.")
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
