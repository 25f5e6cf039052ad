"""A workbook's cells as text, read in a process of its own.

The library sets aside memory for the whole rectangle around a sheet's cells, and ends the process
where it cannot. One stray cell in a far corner, or one wrong byte, is enough for that. This file
is also that process's script, so it imports nothing of emsplan and starts quickly.
"""

import json
import subprocess
import sys
from contextlib import suppress
from io import BytesIO
from typing import Any, NamedTuple

_LEAST_MEMORY_BYTES = 1_000_000_000
_MEMORY_PER_FILE_BYTE = 200
_TOO_MANY_ROWS = 75  # the exit status


class Sheet(NamedTuple):
    """A sheet's cells as text. `hidden` covers Excel's very hidden sheets too."""

    title: str
    hidden: bool
    rows: list[list[str]]


class TooManyRows(Exception):
    """The sheets together have more filled rows than were allowed."""


def read_sheets(data: bytes, *, most_rows: int, most_cells: int) -> list[Sheet] | None:
    """The worksheets; None if the workbook is unreadable or has too many cells."""
    command = [sys.executable, "-P", __file__, str(most_rows), str(most_cells)]
    done = subprocess.run(command, input=data, capture_output=True, check=False)
    if done.returncode == _TOO_MANY_ROWS:
        raise TooManyRows
    return None if done.returncode else [Sheet(*sheet) for sheet in json.loads(done.stdout)]


def _write_sheets(data: bytes, spare_rows: int, spare_cells: int) -> None:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    _cap_memory(_LEAST_MEMORY_BYTES + _MEMORY_PER_FILE_BYTE * len(data))
    book, sheets = CalamineWorkbook.from_filelike(BytesIO(data)), []
    for about in book.sheets_metadata:
        if about.typ != SheetTypeEnum.WorkSheet:  # a chart or a macro
            continue
        sheet = book.get_sheet_by_name(about.name)
        last_row, last_column = sheet.end or (0, 0)
        spare_cells -= (last_row + 1) * (last_column + 1)
        if spare_cells < 0:
            sys.exit(1)
        rows: list[Any] = sheet.to_python(skip_empty_area=False)
        for row in rows:
            row[:] = map(_cell_text, row)
        spare_rows -= sum(map(any, rows)) - 1
        if spare_rows < 0:
            sys.exit(_TOO_MANY_ROWS)
        sheets.append(Sheet(about.name, about.visible != SheetVisibleEnum.Visible, rows))
    sys.stdout.write(json.dumps(sheets))


def _cap_memory(size: int) -> None:
    if sys.platform != "win32":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))  # a dump would hold the calls
        with suppress(ValueError, OSError):  # a lower cap is in force, or the system has none
            resource.setrlimit(resource.RLIMIT_AS, (size, size))


def _cell_text(cell: object) -> str:
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)


if __name__ == "__main__":
    _write_sheets(sys.stdin.buffer.read(), *map(int, sys.argv[1:]))
