"""Any tabular file -> a frame of stripped text under its headings, indexed by line number."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice, zip_longest

import numpy as np
import pandas as pd
import shapely

from emsplan.errors import EmsplanError
from emsplan.limits import MAX_CELLS, MAX_ROWS
from emsplan.model.note import Note, note
from emsplan.readers.formats.dataset import Dataset
from emsplan.readers.formats.delimited import HEADER_SEARCH_ROWS, Row, split_rows
from emsplan.readers.formats.parquet import read_parquet
from emsplan.readers.formats.sheets import TooManyRows, read_sheets
from emsplan.readers.tables.encoding import decode
from emsplan.readers.tables.members import TEXT_SUFFIXES, counted_members
from emsplan.readers.tables.shapes import holds_datasets, in_degrees, read_datasets
from emsplan.readers.tables.size import Tally, check_table, too_much_together
from emsplan.readers.tables.source import SHAPEFILE_PARTS, Source

TABLE_SUFFIXES = (*TEXT_SUFFIXES, ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".parquet")
_COMPANION_SUFFIXES = (*SHAPEFILE_PARTS, ".sbn", ".sbx", ".qix", ".qmd", ".xsl", ".png", ".jpg")
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_VALUE = re.compile(r"^[-+(\[]?\d[\d\s.,:/+\-)\]]*$|\d:\d\d|\d[.,]\d{3}")
_METRES_PER_DEGREE = 111_200
_CHUNK_ROWS = 20_000


@dataclass(frozen=True, eq=False)
class Table:
    """One file, sheet, layer or list of records, with notes on what was assumed in reading it."""

    name: str
    rows: pd.DataFrame
    notes: tuple[Note, ...] = ()
    title: str = ""
    """The sheet's, layer's or member's own name."""
    hidden: bool = False
    parent: str = ""
    """For a folder of a KML file, the names of what lies around it."""
    extent_m: pd.Series | None = None
    """For a layer, the diagonal of the box around each feature."""

    @property
    def layer(self) -> bool:
        """Whether the rows are the features of a map layer.

        The first column then has a WKT point for each. The points are in WGS84 unless
        they are projected and neither file nor user names their system.
        """
        return self.extent_m is not None


def read_tables(source: Source, *, crs: str | None = None) -> list[Table]:
    """Every table with rows in a file: one for each sheet, layer, list and member of an archive."""
    return read_each([source], crs=crs)[0]


def read_each(sources: Sequence[Source], *, crs: str | None = None) -> list[list[Table]]:
    """The tables of each file. The limits hold for all together, and are checked first."""
    estimate, tally = Tally(), Tally()
    members = [counted_members(source, estimate) for source in sources]
    return [
        _read_members(source, files, tally, crs)
        for source, files in zip(sources, members, strict=True)
    ]


def _as_text(frame: pd.DataFrame) -> pd.DataFrame:
    """Typed columns as stripped text under distinct headings, with rows numbered from 1."""
    text: pd.DataFrame = frame.astype("str").fillna("").apply(lambda column: column.str.strip())
    text = text.set_axis(pd.RangeIndex(1, len(frame) + 1))
    return text.set_axis(_headings([str(name) for name in frame], frame.shape[1]), axis=1)


def _read_members(
    source: Source, files: list[Source], tally: Tally, crs: str | None
) -> list[Table]:
    known = [f for f in files if f.suffix in TABLE_SUFFIXES or holds_datasets(f)] or files
    tables: list[Table] = []
    unread = []
    for file in files:
        found = []
        if holds_datasets(file):
            found = [from_dataset(*each, crs) for each in read_datasets(file, files, tally)]
        elif file in known:
            found = _read(file, tally)
        found = [table for table in found if table.rows.size]
        tables += found
        if not found and file.suffix not in _COMPANION_SUFFIXES:
            unread.append(file.name.removeprefix(f"{source.name}/"))
    if not tables:
        lacks = (
            "records or shapes" if any(map(holds_datasets, files)) else "rows below its headings"
        )
        raise EmsplanError(f"{source.name} has no {lacks}. Export it again.")
    if unread:
        left_out = note("members_unread", file=source.name, names=unread)
        tables = [replace(table, notes=(*table.notes, left_out)) for table in tables]
    return tables


def from_dataset(name: str, dataset: Dataset, crs: str | None) -> Table:
    """A layer or list of records as a table, in which a shape stands for its centre."""
    rows, extent_m = dataset.attributes.copy(), None
    if dataset.geometry is not None:
        shapes, degrees = in_degrees(dataset, crs)
        with np.errstate(all="ignore"):  # a position off the globe is reported with its row
            points = shapely.centroid(shapes)
            points[shapely.is_empty(points)] = None
            west, south, east, north = shapely.bounds(shapes).T
            shrink = np.cos(np.radians(south)) if degrees else 1
            extent = np.hypot((east - west) * shrink, north - south)
            extent *= _METRES_PER_DEGREE if degrees else 1
            rows.insert(0, dataset.shape_heading, shapely.to_wkt(points, 9), allow_duplicates=True)
        extent_m = pd.Series(np.nan_to_num(extent), index=pd.RangeIndex(1, len(rows) + 1))
    return Table(
        name, _as_text(rows), dataset.notes, dataset.title, parent=dataset.parent, extent_m=extent_m
    )


def _read(file: Source, tally: Tally) -> list[Table]:
    if file.data.startswith(_WORKBOOK_MARKS):
        return _read_workbook(file, tally)
    if file.data.startswith(b"PAR1"):
        table = Table(file.name, _as_text(read_parquet(file)))
    else:
        text, notes = decode(file)
        length = max(text.count("\n"), text.count("\r")) - HEADER_SEARCH_ROWS
        tally.check(file.name, length)
        table = _tabulate(file.name, split_rows(file.name, text), length, notes)
    tally.add(file.name, *table.rows.shape)
    return [replace(table, title=file.stem)]


def _read_workbook(file: Source, tally: Tally) -> list[Table]:
    try:
        sheets = read_sheets(file.data, most_rows=MAX_ROWS - tally.rows, most_cells=MAX_CELLS)
    except TooManyRows:
        raise too_much_together(file.name, MAX_ROWS, "rows") from None
    if sheets is None:
        raise EmsplanError(
            f"{file.name} cannot be opened as a workbook: it is damaged, needs a password, is "
            "another kind of document, or has cells far beyond its table (the limit is "
            f"{MAX_CELLS:,} cells, empty ones included). Save the table again as xlsx or CSV."
        )
    tables = []
    for title, hidden, rows in sheets:
        name = file.name if len(sheets) == 1 else f"{file.name}, sheet {title}"
        notes = (note("hidden_sheet_read", file=name),) if hidden else ()
        table = _tabulate(name, enumerate(rows, 1), len(rows), notes)
        tally.add(file.name, *table.rows.shape)
        own = title if len(sheets) > 1 else file.stem
        tables.append(replace(table, title=own, hidden=hidden))
    return tables


def _tabulate(name: str, rows: Iterable[Row], length: int, notes: tuple[Note, ...]) -> Table:
    """Rows of cells as a table, under the headings found among the first of them.

    `length` is about how many rows will come, so that too large a table is refused early.
    """
    filled = (row for row in rows if "".join(row[1]).strip())
    top = list(islice(filled, HEADER_SEARCH_ROWS))
    if not top:
        return Table(name, pd.DataFrame())
    check_table(name, length, max(len(cells) for _, cells in top))
    at = _find_header([cells for _, cells in top])
    header = [cell.strip() for cell in top[at][1]] if at >= 0 else []
    if at > 0:
        notes += (note("text_above_headings", file=name, line=top[at][0]),)
    chunks = list(_chunks(name, chain(top[at + 1 :], filled), length))
    if not chunks:
        return Table(name, pd.DataFrame())
    frame = pd.concat(chunks)
    frame = frame.reindex(columns=range(max(frame.shape[1], len(header)))).astype("str").fillna("")
    check_table(name, *frame.shape)
    repeats = (frame.iloc[:, : len(header)] == header).all(axis=1) & bool(header)
    if repeats.any():
        notes += (note("headings_repeated", file=name, count=repeats.sum()),)
    keep = [
        (i < len(header) and header[i] != "") or (frame[i] != "").any()
        for i in range(frame.shape[1])
    ]
    return Table(name, under_headings(frame, header).loc[~repeats, keep], notes)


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


def under_headings(rows: pd.DataFrame, headings: list[str]) -> pd.DataFrame:
    """The rows with these headings, which are tidied and made distinct."""
    return rows.set_axis(_headings(headings, rows.shape[1]), axis=1)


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
