"""A posted fleet has no station list to check, but it has posts, a roster and units that roam."""

import numpy as np

from emsplan._util.arrays import BoolArray
from emsplan.calibrate.drives import Drives
from emsplan.calibrate.free_units import rostered
from emsplan.calibrate.history import recorded_intervals, replayed_road, staffed_with_all_types
from emsplan.calibrate.jackknife import jackknife
from emsplan.calibrate.on_duty import recorded_duty
from emsplan.calibrate.posting import paired_jobs, spread
from emsplan.calibrate.station_list import unexplained_by
from emsplan.model import Study
from emsplan.model.check import Check

_HOURS_A_BLOCK = 4


def posted_checks(tested: Study, every: Study) -> list[Check]:
    """Those that the records allow. An assumed table makes no claim on where the posts are.

    The posts' ranks may be fitted, so only the `tested` calls judge them, and not `every` call.
    """
    return [
        *([] if tested.timing.posting == "assumed" else [_posts_check(tested)]),
        *([_roaming_check(every)] if len(paired_jobs(every.calls)[0]) else []),
        *([_roster_check(every)] if recorded_duty(every.calls) else []),
    ]


def _roaming_check(study: Study) -> Check:
    """By how much two jobs of one ambulance lie closer together than any two."""
    calls, (first, second) = study.calls, paired_jobs(study.calls)

    def closer(among: BoolArray) -> float:
        return 1 - spread(
            calls.square[first[among]], calls.square[second[among]], study.road_seconds
        )

    error, margin = jackknife(closer, calls.time[first])
    return Check("roaming", 1.0, 1 - error, error, margin)


def _posts_check(study: Study) -> Check:
    """The road times under today's table against all that place could explain of the drives."""
    road, square = replayed_road(study, recorded_intervals(study).busy), study.calls.square
    known, squares = np.isfinite(road), len(study.grid)
    count = np.bincount(square, known.sum(axis=0), squares)
    mean = np.bincount(square, road.sum(axis=0, where=known), squares) / np.maximum(count, 1)
    drives = Drives(study)
    error, margin = unexplained_by(drives, drives.ranks(mean))
    return Check("posts", min(max(1 - error, 0), 1), 1.0, error, margin)


def _roster_check(study: Study) -> Check:
    """The mean gap between the roster and the units' activity in six parts of the day."""
    calls, planned, seen = study.calls, staffed_with_all_types(study), rostered(study)
    block = calls.hour // _HOURS_A_BLOCK

    def gap(among: BoolArray) -> float:
        return float(
            np.abs(np.bincount(block[among], (planned - seen)[among])).sum() / seen[among].sum()
        )

    return Check("roster", float(planned.mean()), float(seen.mean()), *jackknife(gap, calls.time))
