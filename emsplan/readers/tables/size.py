"""Refusing files and tables that are beyond the limits."""

from dataclasses import dataclass

from emsplan.errors import EmsplanError
from emsplan.limits import (
    MAX_CELLS,
    MAX_COLUMNS,
    MAX_DOCUMENT_BYTES,
    MAX_DOCUMENT_NODES,
    MAX_FILE_BYTES,
    MAX_ROWS,
    MAX_UNPACKED_BYTES,
)

_WAY_OUT = "Export a shorter period, a smaller area or fewer columns."


@dataclass
class Tally:
    """The running size of several files, members or sheets, to which the limits apply together."""

    rows: int = 0
    cells: int = 0
    document_bytes: int = 0
    document_nodes: int = 0

    def add(self, name: str, rows: int, columns: int = 1) -> None:
        """Count a table, and refuse it if it is too large alone or with the earlier ones."""
        self.check(name, rows, columns)
        self.rows += rows
        self.cells += rows * columns

    def check(self, name: str, rows: int, columns: int = 1) -> None:
        """Refuse what `add` would refuse, without counting it."""
        check_table(name, rows, columns)
        for total, limit, unit in (
            (self.rows + rows, MAX_ROWS, "rows"),
            (self.cells + rows * columns, MAX_CELLS, "cells"),
        ):
            if total > limit:
                raise too_much_together(name, limit, unit)

    def add_document(self, name: str, size: int, nodes: int) -> None:
        """Count the bytes of a JSON or XML file, and its objects, lists or elements."""
        self.document_bytes += size
        self.document_nodes += nodes
        if self.document_bytes > MAX_DOCUMENT_BYTES or self.document_nodes > MAX_DOCUMENT_NODES:
            raise EmsplanError(
                f"{name}: more JSON or XML than the limit of {MAX_DOCUMENT_BYTES / 1e6:,.0f} MB "
                f"or {MAX_DOCUMENT_NODES:,} elements. Export it as CSV or as a GeoPackage."
            )


def too_much_together(name: str, limit: int, unit: str) -> EmsplanError:
    """The refusal for tables that exceed a limit only in sum."""
    return EmsplanError(
        f"{name}: the files, sheets and layers together have more than the limit of {limit:,} "
        f"{unit}. Export a shorter period, and leave out what is not needed."
    )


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
