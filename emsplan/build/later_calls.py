"""A later export, read as a study's own calls were, and the back-test on it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from emsplan._util.arrays import BoolArray, FloatArray
from emsplan._util.progress import Progress, part, silent
from emsplan.build.call_filter import select
from emsplan.build.dispatches import Dispatches, dispatches
from emsplan.build.first_due import without_station_column
from emsplan.build.held_calls import already_held, of_incidents
from emsplan.build.receiving import spelt_as
from emsplan.build.recorded_plan import recorded_plan
from emsplan.calibrate import later_test
from emsplan.errors import EmsplanError
from emsplan.model import Calls, Grid, Study
from emsplan.model.backtest import BackTest
from emsplan.model.codec import from_json
from emsplan.model.matching import stands_for_square
from emsplan.model.plan import Plan
from emsplan.model.resolution import carried_policy
from emsplan.readers import LEFT_OUT, LOAD_ONLY, CallOptions, CallTable, Source, read_calls

_FARTHEST_SQUARES = 1.6


@dataclass(frozen=True, eq=False)
class LaterCalls:
    """An export's calls as `found`, with a `table` that accounts for its rows so far.

    `lonlat` has each incident's position, and `held` marks those that the study holds already.
    """

    found: Dispatches
    table: CallTable
    lonlat: FloatArray
    held: BoolArray


def reading_of(study: Study) -> CallOptions:
    """The options with which the study's own calls were read."""
    return from_json(study.selection.reading, CallOptions)


def read_later(
    study: Study, sources: Sequence[Source], reading: CallOptions | None, progress: Progress
) -> LaterCalls:
    """Read and select calls as the study's own were, with its stations and hospitals."""
    table = read_calls(sources, reading or reading_of(study), progress=progress)
    if any(each.code == "station_column_is_district" for each in study.notes):
        table = without_station_column(table)
    table = spelt_as(table, study.selection.hospitals)
    records, account = select(table, study.selection, _area_of(study), strict=False)
    lonlat = records[["lon", "lat"]].to_numpy(dtype=np.float64)
    if (study.grid.locate(_beside(study.grid, lonlat)) < 0).all():
        raise EmsplanError(f"No call lies in the area of {study.name}. Check the files.")
    listed = [not stands_for_square(site, study) for site in range(len(study.sites))]
    sites = replace(study.sites, candidate=study.sites.candidate & np.array(listed))
    aliases = pd.DataFrame(study.selection.stations, dtype="str")
    found = dispatches(table, records, sites, study.vehicles, aliases)
    held = already_held(found.calls(study.grid, None), study.all_calls)
    table = replace(found.table, account=found.accounted(account))
    return LaterCalls(found, table, lonlat, held)


def calls_for(study: Study, found: Dispatches) -> Calls:
    """In the study's squares, hospitals and districts."""
    calls = found.calls(study.grid, study.hospitals, study.districts)
    return replace(calls, scorable=calls.scored) if study.standards else calls


def validate(
    study: Study,
    sources: Sequence[Source],
    reading: CallOptions | None = None,
    *,
    plan: Plan | None = None,
    from_records: bool = False,
    progress: Progress = silent,
) -> tuple[BackTest, CallTable]:
    """Test on the calls that the study does not hold, read and selected as its own were.

    `plan` is the one that was in force during them, if that was not today's. With `from_records`
    it gives only the policy, and the rosters are those that the units' activity shows.
    """
    later = read_later(study, sources, reading, part(progress, 0, 2))
    found, table, lonlat = later.found, later.table, _beside(study.grid, later.lonlat)
    account = table.account.with_fate(study.grid.locate(lonlat) < 0, LOAD_ONLY, "outside_grid")
    moved = lonlat[found.rows["call"].to_numpy()]
    calls = calls_for(
        study, replace(found, rows=found.rows.assign(lon=moved[:, 0], lat=moved[:, 1]))
    )
    seen = later.held & bool(study.timing.fitted)
    if seen.mean() > 0.99:
        raise EmsplanError(
            "The study was fitted to these very calls, so they cannot test it. Give later "
            "calls, or none to see the test on calls that were held back at import."
            if study.archive is None
            else "The study holds these very calls, so they cannot test it. Give later calls, or "
            "none to see the test on calls that were held back."
        )
    reason = "fitted_call" if study.archive is None else "held_call"
    account, calls = (
        account.with_fate(seen, LEFT_OUT, reason),
        calls.among(~of_incidents(calls, seen)),
    )
    notes = list(table.notes)
    if from_records:
        progress(0.6, "Finding the units that were on duty")
        recorded = recorded_plan(study, calls, found, ~seen, notes)
        plan = replace(recorded, policy=carried_policy(study, plan or study.today, recorded))
    progress(0.8, "Simulating the calls")
    test = replace(later_test(study, calls, plan), plan_from_records=from_records)
    return test, replace(table, account=account, notes=tuple(notes))


def _area_of(study: Study) -> shapely.Geometry | None:
    """A study of format 1 or 2 has only the outline that its maps show."""
    if study.selection.area:
        return shapely.from_wkb(study.selection.area)
    if not study.boundary:
        return None
    return shapely.make_valid(shapely.MultiPolygon([shapely.Polygon(r) for r in study.boundary]))


def _beside(grid: Grid, lonlat: FloatArray) -> FloatArray:
    """The grid holds only squares that had calls, so a call just beside it joins its neighbour."""
    beside = np.flatnonzero((grid.locate(lonlat) < 0) & np.isfinite(lonlat[:, 0]))
    squares_away, square = KDTree(grid.cells + 0.5).query(grid.to_position(lonlat[beside]))
    near, moved = np.asarray(squares_away) <= _FARTHEST_SQUARES, lonlat.copy()
    moved[beside[near]] = grid.centres[np.asarray(square)[near]]
    return moved
