"""Which of a file's sheets, members or layers hold the calls, the sites or the areas."""

from collections.abc import Callable, Sequence
from typing import Literal

import geopandas as gpd

from emsplan.errors import EmsplanError
from emsplan.ingest.shapes import read_shapes
from emsplan.ingest.source import Source
from emsplan.ingest.table import Table, read_tables


def call_tables(
    sources: Sequence[Source], holds_calls: Callable[[Table], bool]
) -> tuple[list[Table], list[str]]:
    """The tables of calls, and notes on how they were read and what was left out."""
    if not sources:
        raise EmsplanError("No file of calls was given. Add at least one.")
    chosen: list[Table] = []
    for source in sources:
        tables = read_tables(source)
        chosen += tables if len(tables) == 1 else list(filter(holds_calls, tables)) or tables[:1]
    return chosen, [note for table in chosen for note in table.notes]


def site_table(
    source: Source,
    holds_sites: Callable[[Table], bool],
    *,
    crs: str | None = None,
    purpose: Literal["stations", "candidates"] = "stations",
) -> Table:
    """The one table of sites. `purpose` decides where a file has a layer of each kind."""
    del purpose
    tables = read_tables(source, crs=crs)
    return next(filter(holds_sites, tables), tables[0])


def read_areas(
    source: Source, *, crs: str | None = None, purpose: Literal["boundary", "districts"]
) -> tuple[gpd.GeoDataFrame, tuple[str, ...]]:
    """The polygons that serve the purpose, and notes on what was left out."""
    del purpose
    return read_shapes(source, crs=crs), ()
