"""Refusing files and tables that are beyond the limits."""

from emsplan.errors import EmsplanError
from emsplan.limits import MAX_CELLS, MAX_COLUMNS, MAX_FILE_BYTES, MAX_ROWS, MAX_UNPACKED_BYTES

_WAY_OUT = "Export a shorter period, a smaller area or fewer columns."


def check_file(name: str, size: int) -> None:
    """Refuse a file of more bytes than the limit."""
    if size > MAX_FILE_BYTES:
        raise EmsplanError(
            f"{name} is larger than the limit of {MAX_FILE_BYTES / 1e6:,.0f} MB a file. "
            "Zip it, or export a shorter period or fewer columns."
        )


def check_unpacked(name: str, size: int) -> None:
    """Refuse a file that unpacks to more bytes than the limit."""
    if size > MAX_UNPACKED_BYTES:
        raise EmsplanError(
            f"{name} unpacks to more than the limit of {MAX_UNPACKED_BYTES / 1e9:g} GB. {_WAY_OUT}"
        )


def check_table(name: str, rows: int, columns: int = 1) -> None:
    """Refuse more rows, columns or cells than the limits."""
    if rows > MAX_ROWS:
        raise EmsplanError(
            f"{name}: more than the limit of {MAX_ROWS:,} rows. Export a shorter period."
        )
    if columns > MAX_COLUMNS:
        raise EmsplanError(f"{name} has over {MAX_COLUMNS:,} columns. Export fewer of them.")
    if rows * columns > MAX_CELLS:
        raise EmsplanError(
            f"{name} has {columns:,} columns in about {rows:,} rows, more than the limit of "
            f"{MAX_CELLS:,} cells. {_WAY_OUT}"
        )
