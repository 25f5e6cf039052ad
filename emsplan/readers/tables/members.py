"""The files in an archive, measured as they are unpacked to refuse too many rows early."""

import io
import re
import zipfile
import zlib
from contextlib import suppress

from emsplan.readers.formats.delimited import count_lines
from emsplan.readers.formats.json_file import is_json
from emsplan.readers.formats.parquet import count_parquet
from emsplan.readers.formats.xml_file import is_xml_layer
from emsplan.readers.tables.size import Tally
from emsplan.readers.tables.source import Source, unpack

TEXT_SUFFIXES = (".csv", ".tsv", ".tab", ".txt")
_BINARY_MARKS = (b"SQLite format 3\x00", b"\xd0\xcf\x11\xe0", b"\x00\x00\x27\x0a")
_SHX_HEADER_BYTES, _SHX_ROW_BYTES = 100, 8
_PIECE_BYTES = 1 << 22


def counted_members(source: Source, tally: Tally, *, tables: bool = True) -> list[Source]:
    """The unpacked files. Each adds to `tally` what can be counted without parsing it.

    Without `tables`, only map layers and JSON are counted.
    """
    files = []
    for file in unpack(source):
        data = file.data
        if is_json(file):
            tally.add_document(source.name, len(data), data.count(b"{") + data.count(b"["))
        elif is_xml_layer(file):
            tally.add_document(source.name, len(data), data.count(b"<") - data.count(b"</"))
        elif file.suffix == ".shx":
            tally.add(source.name, max(0, len(data) - _SHX_HEADER_BYTES) // _SHX_ROW_BYTES)
        elif tables and data.startswith(b"PAR1"):
            tally.add(source.name, *count_parquet(file))
        elif tables and data.startswith(b"PK"):
            tally.add(source.name, _least_sheet_rows(data))
        elif tables and not data.startswith(_BINARY_MARKS) and _may_be_text(file, source):
            tally.add(source.name, *count_lines(file))
        files.append(file)
    return files


def _may_be_text(file: Source, source: Source) -> bool:
    return file.suffix in (*TEXT_SUFFIXES, ".dat", "") or file is source


def _least_sheet_rows(data: bytes) -> int:
    """The rows of an xlsx file that end in a value. A fault is reported when the file is read."""
    rows = 0
    faults = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError)
    with suppress(*faults), zipfile.ZipFile(io.BytesIO(data)) as book:
        for member in book.infolist():
            is_sheet = re.fullmatch(r"xl/worksheets/\w+\.xml", member.filename)
            if is_sheet and member.compress_type == zipfile.ZIP_DEFLATED:
                with book.open(member) as sheet:
                    while piece := sheet.read(_PIECE_BYTES):
                        rows += piece.count(b"</v></c></row>") + piece.count(b"</is></c></row>")
                rows -= 1
    return max(rows, 0)
