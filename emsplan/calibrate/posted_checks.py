"""A posted fleet has no station list to check, but it has posts and a roster."""

import numpy as np

from emsplan._util.arrays import BoolArray
from emsplan.calibrate.drives import Drives
from emsplan.calibrate.free_units import rostered
from emsplan.calibrate.history import recorded_intervals, replayed_road, staffed_with_all_types
from emsplan.calibrate.jackknife import jackknife
from emsplan.calibrate.on_duty import recorded_duty
from emsplan.calibrate.station_list import unexplained_by
from emsplan.model import Study
from emsplan.model.check import Check

_HOURS_A_BLOCK = 4


def posted_checks(study: Study) -> list[Check]:
    """`posts`, and `roster` where the units' rows show who was on duty."""
    return [_posts_check(study), *([_roster_check(study)] if recorded_duty(study.calls) else [])]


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
