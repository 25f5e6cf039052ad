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
from typing import Any

_LEAST_MEMORY_BYTES = 1_000_000_000
_MEMORY_PER_FILE_BYTE = 200


def read_sheets(data: bytes, *, most_cells: int) -> dict[str, list[list[str]]] | None:
    """The rows of each sheet by its title; None if the workbook is unreadable or too large."""
    command = [sys.executable, "-P", __file__, str(most_cells)]
    done = subprocess.run(command, input=data, capture_output=True, check=False)
    return None if done.returncode else dict(json.loads(done.stdout))


def _write_sheets(data: bytes, room: int) -> None:
    from python_calamine import CalamineWorkbook

    _cap_memory(_LEAST_MEMORY_BYTES + _MEMORY_PER_FILE_BYTE * len(data))
    book, sheets = CalamineWorkbook.from_filelike(BytesIO(data)), []
    for title in book.sheet_names:
        sheet = book.get_sheet_by_name(title)
        last_row, last_column = sheet.end or (0, 0)
        room -= (last_row + 1) * (last_column + 1)
        if room < 0:
            sys.exit(1)
        rows: list[Any] = sheet.to_python(skip_empty_area=False)
        for row in rows:
            row[:] = map(_cell_text, row)
        sheets.append((title, rows))
    sys.stdout.write(json.dumps(sheets))


def _cap_memory(size: int) -> None:
    if sys.platform != "win32":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))  # a dump would hold the calls
        with suppress(ValueError, OSError):  # a lower cap is in force, or the system has none
            resource.setrlimit(resource.RLIMIT_AS, (size, size))


def _cell_text(cell: object) -> str:
    return str(cell).removesuffix(".0") if isinstance(cell, float) else str(cell)


if __name__ == "__main__":
    _write_sheets(sys.stdin.buffer.read(), int(sys.argv[1]))
