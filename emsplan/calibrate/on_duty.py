"""How many ambulances were on duty at each moment, from the units' own jobs."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from emsplan._util.arrays import BoolArray, FloatArray, IntArray
from emsplan.calibrate.tours import STEP, STEPS_A_DAY, Cells, chance_of_duty
from emsplan.model.calls import DAY, Calls

_LEAST_JOBS, _LEAST_DAYS = 100, 2
_LEAST_SHARE_NAMED = 0.7
_LEAST_JOBS_A_SIGN = 2
_OVERLAP_SECONDS, _MOST_OVERLAPPING = 120, 0.1
_LONGEST_JOB = 8 * 3600


class Jobs(NamedTuple):
    """When each `unit` was `sent` and was `cleared`, in seconds since 1970, in order of both.

    A unit is an index into `signs`, which are in lower case.
    """

    unit: IntArray
    sent: FloatArray
    cleared: FloatArray
    signs: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Duty:
    """Who was on duty.

    `at_calls` is the expected number of ambulances at each row of the calls, with the crews that
    are finishing a job after their shift. `on` has, for each call sign in lower case, its first
    half hour and its probability of being on a shift from then on. `time` is the middle of each
    half hour, and `observed` marks those that the records cover.
    """

    at_calls: FloatArray
    on: dict[str, tuple[int, FloatArray]]
    time: IntArray
    observed: BoolArray

    def rostered(self, signs: Iterable[str] | None = None) -> tuple[IntArray, FloatArray]:
        """Each half hour of the records, and how many of these units, or all, were on a shift."""
        total = np.zeros(len(self.time))
        for sign in self.on if signs is None else sorted({*map(str.casefold, signs)} & {*self.on}):
            first, chance = self.on[sign]
            total[first : first + len(chance)] += chance
        return self.time[self.observed], total[self.observed]


def ambulance_jobs(calls: Calls) -> Jobs:
    """The jobs of the named ambulances. One without a clear time lasts as long as is usual."""
    unit = calls.unit if calls.ambulance_unit is None else calls.ambulance_unit
    if unit is None or not (unit >= 0).any():
        return Jobs(np.empty(0, np.int64), np.empty(0), np.empty(0))
    own = calls.ambulance_seconds
    dispatch = np.nan_to_num(calls.dispatch_seconds if own is None else own[:, 0])
    signs, sign = np.unique([name.casefold() for name in calls.unit_names], return_inverse=True)
    named = unit >= 0
    lasted = (calls.clear_seconds - dispatch)[named]
    known = (lasted >= 0) & (lasted <= _LONGEST_JOB)
    lasted = np.where(known, lasted, np.median(lasted[known]) if known.mean() > 0.5 else np.nan)
    unit, sent = sign[unit[named]], (calls.time + dispatch)[named]
    order = np.lexsort((sent, unit))
    seen, unit = np.unique(unit[order], return_inverse=True)
    return Jobs(unit, sent[order], (sent + lasted)[order], tuple(signs[seen].tolist()))


def why_duty_is_unknown(calls: Calls) -> str:
    """The reason why the records cannot show who was on duty, or "" if they can."""
    jobs = ambulance_jobs(calls)
    if not len(jobs.unit):
        return "no column names the unit"
    if len(jobs.unit) < _LEAST_JOBS or calls.days < _LEAST_DAYS:
        return f"they hold fewer than {_LEAST_JOBS} jobs of ambulances, or {_LEAST_DAYS} days"
    if np.isnan(jobs.cleared).any():
        return "they do not say when most units were free again"
    answered = np.isfinite(calls.arrival_seconds) & ~calls.reached_by_other_units
    unit = calls.unit if calls.ambulance_unit is None else calls.ambulance_unit
    if unit is not None and (unit[answered] >= 0).sum() < _LEAST_SHARE_NAMED * answered.sum():
        return "many of the calls name no unit"
    if len(jobs.unit) < _LEAST_JOBS_A_SIGN * (jobs.unit[-1] + 1):
        return "most of the units' names occur only once"
    overlaps = (np.diff(jobs.unit) == 0) & (jobs.sent[1:] < jobs.cleared[:-1] - _OVERLAP_SECONDS)
    if overlaps.mean() > _MOST_OVERLAPPING:
        return "a unit's calls often overlap, so its name is not one vehicle's"
    return ""


@lru_cache(maxsize=4)
def recorded_duty(calls: Calls) -> Duty | None:
    """Who was on duty during these calls; None if the records cannot tell."""
    if why_duty_is_unknown(calls):
        return None
    unit, sent, cleared, signs = ambulance_jobs(calls)
    following = np.where(np.diff(unit, append=-1) == 0, np.roll(sent, -1), np.inf)
    start = int(min(sent.min(), calls.time[0]) // DAY * DAY) - DAY
    jobs = Jobs(unit, sent - start, np.minimum(cleared, following) - start)
    time = calls.time - start
    steps = STEPS_A_DAY * (int(max(jobs.cleared.max(), time[-1]) // DAY) + 2)
    cells, shift = _cells(jobs, steps)
    on = chance_of_duty(cells)
    rostered = np.bincount(cells.step, on, steps).astype(np.float64)
    # A unit with a job counts in full.
    first, last = np.searchsorted(time, jobs.sent, "right"), np.searchsorted(time, jobs.cleared)
    job, call = _ranges(first, last)
    rest = 1 - on[shift[unit[job]] + time[call] // STEP]
    middle = start + STEP // 2 + STEP * np.arange(steps)
    edges = [calls.time[0], *calls.holes.ravel(), calls.time[-1]]
    by_unit = zip(
        cells.step[cells.bounds[:-1]].tolist(), np.split(on, cells.bounds[1:-1]), strict=True
    )
    return Duty(
        rostered[time // STEP] + np.bincount(call, rest, len(time)),
        dict(zip(signs, by_unit, strict=True)),
        middle,
        np.searchsorted(edges, middle) % 2 == 1,
    )


def _cells(jobs: Jobs, steps: int) -> tuple[Cells, IntArray]:
    """The cells, and for each unit what to add to a step to find its cell."""
    step, count = (jobs.sent // STEP).astype(np.int64), np.bincount(jobs.unit)
    first, last = step[count.cumsum() - count], step[count.cumsum() - 1]
    margin = 2 * STEPS_A_DAY + 10 * (last - first) // count
    first = np.maximum(first - margin, 0) // STEPS_A_DAY * STEPS_A_DAY
    last = np.minimum(last + margin + 1, steps)
    bounds = np.append(0, (last - first).cumsum())
    shift, of_cell = bounds[:-1] - first, _ranges(first, last)[1]
    order = np.argsort(jobs.sent, kind="stable")
    place = np.argsort(order)
    job, missed = _ranges(place + 1, np.searchsorted(jobs.sent[order], jobs.cleared))
    busy = np.bincount(shift[jobs.unit[job]] + step[order][missed], minlength=bounds[-1])
    sent = np.bincount(shift[jobs.unit] + step, minlength=bounds[-1]).astype(np.float64)
    chances = np.maximum(np.bincount(step, minlength=steps)[of_cell] - busy, sent)
    return Cells(bounds, of_cell, sent, chances), shift


def _ranges(first: IntArray, last: IntArray) -> tuple[IntArray, IntArray]:
    """The numbers from each `first` to before its `last`: the range's index, and the number."""
    length = np.maximum(last - first, 0)
    which = np.repeat(np.arange(len(first)), length)
    return which, np.arange(len(which)) + (first + length - length.cumsum())[which]
