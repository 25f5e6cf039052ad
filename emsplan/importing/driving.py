"""Driving times for a new study, from whichever source the planner has."""

from dataclasses import dataclass

import numpy as np

from emsplan.arrays import BoolArray, FloatArray
from emsplan.ingest import Source
from emsplan.progress import Progress, silent
from emsplan.study import Grid, Sites
from emsplan.travel import ESTIMATE_IN_WORDS, estimate_seconds


@dataclass(frozen=True)
class Travel:
    """At most one of a road file, an OSRM server's address and a matrix. With none, an estimate."""

    roads: Source | None = None
    osrm: str | None = None
    matrix: Source | None = None


@dataclass(frozen=True, eq=False)
class Driving:
    """Finite `seconds` from every site to every square. Only `usable_sites` may be proposed."""

    seconds: FloatArray
    usable_sites: BoolArray
    main_roads: tuple[FloatArray, ...] = ()
    assumed: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()


def driving_times(
    travel: Travel,
    grid: Grid,
    sites: Sites,
    hubs: FloatArray,
    *,
    crs: str | None = None,
    progress: Progress = silent,
) -> Driving:
    """From each site to the hub of each square."""
    metres = grid.frame.to_metres
    seconds = estimate_seconds(metres(sites.lonlat), metres(hubs), square_size_m=grid.size_m)
    return Driving(seconds.round(1), np.ones(len(sites), bool), assumed=(ESTIMATE_IN_WORDS,))
