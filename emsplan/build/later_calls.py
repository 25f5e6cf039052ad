"""Back-testing a study on a later export."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely
from scipy.spatial import KDTree

from emsplan._util.arrays import IntArray
from emsplan._util.progress import Progress, part, silent
from emsplan.build.call_filter import select
from emsplan.build.dispatches import dispatches
from emsplan.build.recorded_plan import recorded_plan
from emsplan.calibrate import later_test
from emsplan.errors import EmsplanError
from emsplan.limits import MAX_SQUARES
from emsplan.model import Calls, Study
from emsplan.model.backtest import BackTest
from emsplan.model.codec import from_json
from emsplan.model.plan import Plan
from emsplan.model.resolution import carried_policy
from emsplan.readers import LEFT_OUT, LOAD_ONLY, CallOptions, CallTable, Source, read_calls

_FARTHEST_SQUARES = 1.6


def reading_of(study: Study) -> CallOptions:
    """The options with which the study's own calls were read."""
    return from_json(study.selection.reading, CallOptions)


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
    table = read_calls(sources, reading or reading_of(study), progress=part(progress, 0, 2))
    area = None
    if study.boundary:
        area = shapely.make_valid(
            shapely.MultiPolygon([shapely.Polygon(r) for r in study.boundary])
        )
    records, account = select(table, study.selection, area, strict=False)
    grid, lonlat = study.grid, records[["lon", "lat"]].to_numpy(dtype=np.float64, copy=True)
    # The grid holds only squares that had calls, so a call just beside it joins its neighbour.
    beside = np.flatnonzero((grid.locate(lonlat) < 0) & np.isfinite(lonlat[:, 0]))
    squares_away, square = KDTree(grid.cells + 0.5).query(grid.to_position(lonlat[beside]))
    near = np.asarray(squares_away) <= _FARTHEST_SQUARES
    lonlat[beside[near]] = grid.centres[np.asarray(square)[near]]
    records[["lon", "lat"]] = lonlat
    off_grid = grid.locate(lonlat) < 0
    if off_grid.all():
        raise EmsplanError(f"No call lies in the area of {study.name}. Check the files.")
    account = account.with_fate(off_grid, LOAD_ONLY, "outside_grid")
    found = dispatches(table, records, study.sites, study.vehicles)
    calls, rows, table = (
        found.calls(grid, study.hospitals, study.districts),
        found.rows,
        found.table,
    )
    account = found.accounted(account)
    if study.standards:
        calls = replace(calls, scorable=calls.scored)
    seen = np.isin(_identities(calls), _identities(study.calls))
    seen_calls = seen[~rows["further"].to_numpy()] & bool(study.timing.fitted)
    if study.timing.fitted:
        if seen_calls.mean() > 0.99:
            raise EmsplanError(
                "The study was fitted to these very calls, so they cannot test it. Give later "
                "calls, or none to see the test on calls that were held back at import."
            )
        account = account.with_fate(seen_calls, LEFT_OUT, "fitted_call")
        calls = calls.among(~seen)
    notes = list(table.notes)
    if from_records:
        progress(0.6, "Finding the units that were on duty")
        recorded = recorded_plan(study, calls, found, ~seen_calls, notes)
        plan = replace(recorded, policy=carried_policy(study, plan or study.today, recorded))
    progress(0.8, "Simulating the calls")
    test = replace(later_test(study, calls, plan), plan_from_records=from_records)
    return test, replace(table, account=account, notes=tuple(notes))


def _identities(calls: Calls) -> IntArray:
    return calls.time * (MAX_SQUARES + 1) + np.where(calls.located, calls.square, MAX_SQUARES)
