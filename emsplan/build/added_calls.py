"""Adding a later export to the calls that a study holds."""

import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from emsplan._util.arrays import BoolArray, FloatArray
from emsplan._util.progress import Progress, silent
from emsplan._util.wording import counted, date
from emsplan.build.gridded_calls import unit_log
from emsplan.build.growing import grown
from emsplan.build.held_calls import already_held, of_incidents
from emsplan.build.later_calls import LaterCalls, calls_for, read_later
from emsplan.build.receiving import with_further_hospitals
from emsplan.build.recorded_plan import roster_changes
from emsplan.build.siting import with_proposed_candidates
from emsplan.errors import EmsplanError
from emsplan.limits import MAX_ROWS
from emsplan.model import Calls, RowCount, Study
from emsplan.model.backtest import BackTest, latest_tests
from emsplan.model.calls import DAY
from emsplan.model.joining import joined_calls, joined_logs
from emsplan.model.note import Note, note
from emsplan.model.period import with_period
from emsplan.model.unit_log import STAMPS, UnitLog
from emsplan.readers import LEFT_OUT, LOAD_ONLY, Account, CallOptions, CallTable, Source

_NEAR_M, _NEAR_SQUARES = 3000, 2
_FAR_AHEAD = 366 * DAY
_LATEST, _LEAST_ROSTER_DAYS = 31 * DAY, 21
_USED_LATER = (*STAMPS, "priority", "unit", "unit_type", "station", "hospital")


@dataclass(frozen=True, eq=False)
class Merged:
    """A `study` that holds the old calls and the new ones, and still has the old model.

    `new` marks the new rows of its `call_records`, and `calls` are those alone. `table` has the
    account of every row, and the reader's notes. `remarks` are those that are news.
    `before` is the old study on the new grid, which can be tested on the new calls.
    """

    study: Study
    new: BoolArray
    table: CallTable
    calls: Calls
    before: Study
    remarks: tuple[Note, ...] = ()


def with_calls(
    study: Study,
    sources: Sequence[Source],
    reading: CallOptions | None = None,
    *,
    progress: Progress = silent,
) -> Merged:
    """The study with the calls that it does not hold yet. With none, it is returned as it is."""
    if study.is_demo:
        raise EmsplanError(
            "A demo never changes, so no calls can be added to it.",
            page="Build a study under Your data, from the synthetic sample or your own calls.",
            command="Make a study of your own with emsplan import, and add the calls to that.",
        )
    later = read_later(study, sources, reading, progress)
    _refuse_another_area(study, later.lonlat)
    fresh, before, found = ~later.held, study, later.found
    remarks: list[Note] = []
    if fresh.any():
        rows = found.rows[fresh[found.rows["call"]]]
        before = with_further_hospitals(grown(study, later.lonlat[fresh]), rows, remarks)
    read = calls_for(before, found)
    calls = read.among(of_incidents(read, fresh))
    off_grid = before.grid.locate(later.lonlat) < 0
    account = later.table.account.with_fate(later.held, LEFT_OUT, "held_call")
    table = replace(later.table, account=account.with_fate(off_grid, LOAD_ONLY, "outside_grid"))
    if not fresh.any():
        return Merged(study, np.zeros(len(study.all_calls.incidents), bool), table, calls, study)
    if (total := len(study.all_calls) + len(calls)) > MAX_ROWS:
        raise EmsplanError(
            f"The study would hold {total:,} responses, and the limit is {MAX_ROWS:,}. Import "
            "the latest years as a new study."
        )
    _refuse_the_future(study, calls)
    held, is_new = joined_calls(study.all_calls, calls)
    new = is_new if held.further is None else is_new[~held.further]
    merged = replace(
        before,
        calls=held,
        archive=None,
        unit_log=joined_logs(study.unit_log, _log_of(later, before, fresh), new),
        account=_summed(study.account, table.account),
        columns=table.columns | study.columns,
        back_tests=_on_other_calls(before.back_tests, calls, remarks),
    )
    merged = _with_candidates(with_period(merged, study.months), study)
    remarks += _remarks(study, merged, table)
    latest = read.incidents.time > held.time[-1] - _LATEST
    if (
        latest.any()
        and (month := read.among(of_incidents(read, latest))).days >= _LEAST_ROSTER_DAYS
    ):
        remarks += roster_changes(before, month, found, latest)
    return Merged(merged, new, table, calls, before, (*remarks, *found.notes))


def _refuse_another_area(study: Study, lonlat: FloatArray) -> None:
    grid, placed = study.grid, lonlat[np.isfinite(lonlat[:, 0])]
    away = np.asarray(KDTree(grid.cells + 0.5).query(grid.to_position(placed))[0])
    if 2 * (far := int((away > max(_NEAR_M / grid.size_m, _NEAR_SQUARES)).sum())) > len(placed):
        raise EmsplanError(
            f"Of {counted(len(placed), 'call')} with a position, {far:,} lie outside the area of "
            f"{study.name}. Check that these are the right files. For a larger area, import all "
            "calls as a new study."
        )


def _refuse_the_future(study: Study, calls: Calls) -> None:
    """A wrong year would move the planning period for good."""
    if (last := int(calls.time[-1])) > max(time.time(), study.all_calls.time[-1]) + _FAR_AHEAD:
        raise EmsplanError(
            f"The new calls run to {date(last)}, which lies in the future. Check their dates."
        )


def _log_of(later: LaterCalls, study: Study, fresh: BoolArray) -> UnitLog | None:
    if not (log := unit_log(later.table, study.hospitals)):
        return None
    kept = fresh[log.call]
    return replace(
        log,
        call=(fresh.cumsum() - 1)[log.call[kept]],
        seconds=log.seconds[kept],
        unit=log.unit[kept],
        unit_type=log.unit_type[kept],
        hospital=log.hospital[kept],
    )


def _summed(counts: Sequence[RowCount], account: Account) -> tuple[RowCount, ...]:
    """The rows of calls that the study held are in its account already."""
    total = Counter({(each.fate, each.reason): each.rows for each in counts})
    for fate, reason, rows in account.summary().itertuples(index=False):
        total[fate, reason] += rows * (reason != "held_call")
    return tuple(RowCount(*key, int(rows)) for key, rows in total.items() if rows)


def _on_other_calls(
    tests: Sequence[BackTest], added: Calls, remarks: list[Note]
) -> tuple[BackTest, ...]:
    """The history without the tests on the `added` calls, which are no longer held out.

    A test of which some calls remain keeps those, for `calibrate` to repeat it on.
    """
    kept = list(tests)
    for test in (each for each in latest_tests(tests) if each.later):
        rest = None
        if test.calls is None:  # as in format 1
            if test.last < added.time[0] or test.first > added.time[-1]:
                continue
        elif (learnt := already_held(test.calls, added)).any():
            rest = test.calls.among(~of_incidents(test.calls, learnt))
        else:
            continue
        kept = [each for each in kept if each.sample != test.sample]
        kept += [replace(test, calls=rest)] if rest and rest.scored.any() else []
        if test.plan and note("added_under_other_plan") not in remarks:
            remarks.append(note("added_under_other_plan"))
    return tuple(kept)


def _with_candidates(merged: Study, old: Study) -> Study:
    """Where the candidates were proposed, the new squares may hold some too."""
    new = np.arange(len(merged.sites)) >= len(old.sites)
    if not (new.any() and note("candidates_proposed") in old.assumed):
        return merged
    sites = with_proposed_candidates(merged.sites, merged.grid, merged.calls, among=new)
    return replace(merged, sites=sites)


def _remarks(old: Study, merged: Study, table: CallTable) -> list[Note]:
    """What sets the new files apart from the old. The reader's usual notes are not repeated."""
    lacking = [role for role in _USED_LATER if role in old.columns and role not in table.columns]
    remarks = [
        note("added_without_columns", headings=[old.columns[role] for role in lacking])
    ] * bool(lacking)
    remarks += [
        note("added_after_gap", first=date(start), last=date(end))
        for start, end in merged.all_calls.holes.tolist()
        if [start, end] not in old.all_calls.holes.tolist()
    ]
    known = {each.code for each in old.notes}
    remarks += [
        each
        for each in table.notes
        if each.code not in known or (each.code == "unused_columns" and each not in old.notes)
    ]
    if table.stamp_seconds != old.all_calls.stamp_seconds:
        remarks.append(note("added_other_resolution"))
    if names := merged.grid.names[len(old.grid) :]:
        remarks.append(note("added_squares", count=len(names)))
    return remarks
