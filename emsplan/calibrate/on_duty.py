"""How many ambulances were on duty at each moment, from the units' own jobs.

A unit is on duty while it has a job. Between its jobs, each call that goes to another unit is a
little evidence that it is off duty, and more so the fewer are free. A hidden Markov model weighs
that evidence, half an hour at a time, against the hours at which the call sign usually starts and
stops work. It is fitted by the Baum-Welch algorithm.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from emsplan._util.arrays import BoolArray, FloatArray, IntArray
from emsplan._util.compiled import kernel
from emsplan.model.calls import DAY, Calls

STEP = 1800
_STEPS_A_DAY = DAY // STEP
_LEAST_JOBS, _LEAST_DAYS = 100, 2
_LEAST_SHARE_NAMED = 0.7
_LEAST_JOBS_A_SIGN = 2
_OVERLAP_SECONDS, _MOST_OVERLAPPING = 120, 0.1
_LONGEST_JOB = 8 * 3600
_ROUNDS, _ROUNDS_BEFORE_SORTING = 24, 6
_PRIOR_DAYS = 1.0
_PRIOR_JOBS = 10.0
_SLOW = 0.25
_EVIDENCE_A_JOB = 0.1
_RARELY, _BACK_SOON = 1e-7, 0.01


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


def units_on_duty(calls: Calls) -> FloatArray | None:
    """The expected number of ambulances on duty at each row; None if the records cannot tell."""
    duty = recorded_duty(calls)
    return duty.at_calls if duty else None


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
    start = int(min(sent.min(), calls.time[0]) // DAY * DAY)
    jobs = Jobs(unit, sent - start, np.minimum(cleared, following) - start)
    time = calls.time - start
    cells = _cells(jobs, int(max(jobs.cleared.max(), time[-1]) // STEP) + 1)
    on = _fitted(cells)
    rostered = np.bincount(cells.step, on, cells.steps).astype(np.float64)
    # A unit with a job counts in full.
    first, last = np.searchsorted(time, jobs.sent, "right"), np.searchsorted(time, jobs.cleared)
    job, call = _ranges(first, last)
    rest = 1 - on[cells.shift[unit[job]] + time[call] // STEP]
    middle = start + STEP // 2 + STEP * np.arange(cells.steps)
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


class _Cells(NamedTuple):
    """A cell for each unit and `step` from somewhat before its first job until after its last.

    A unit's cells run from `bounds[unit]` to `bounds[unit + 1]`, and that of a step is
    `shift[unit] + step`. `sent` counts its own dispatches, and `chances` those of any unit while it
    had no job.
    """

    bounds: IntArray
    shift: IntArray
    step: IntArray
    sent: FloatArray
    chances: FloatArray
    steps: int


def _cells(jobs: Jobs, steps: int) -> _Cells:
    step, count = (jobs.sent // STEP).astype(np.int64), np.bincount(jobs.unit)
    first, last = step[count.cumsum() - count], step[count.cumsum() - 1]
    margin = _STEPS_A_DAY + 10 * (last - first) // count
    first, last = np.maximum(first - margin, 0), np.minimum(last + margin + 1, steps)
    bounds = np.append(0, (last - first).cumsum())
    shift, of_cell = bounds[:-1] - first, _ranges(first, last)[1]
    order = np.argsort(jobs.sent, kind="stable")
    place = np.argsort(order)
    job, missed = _ranges(place + 1, np.searchsorted(jobs.sent[order], jobs.cleared))
    busy = np.bincount(shift[jobs.unit[job]] + step[order][missed], minlength=bounds[-1])
    sent = np.bincount(shift[jobs.unit] + step, minlength=bounds[-1]).astype(np.float64)
    chances = np.maximum(np.bincount(step, minlength=steps)[of_cell] - busy, sent)
    return _Cells(bounds, shift, of_cell, sent, chances, steps)


def _ranges(first: IntArray, last: IntArray) -> tuple[IntArray, IntArray]:
    """The numbers from each `first` to before its `last`: the range's index, and the number."""
    length = np.maximum(last - first, 0)
    which = np.repeat(np.arange(len(first)), length)
    return which, np.arange(len(which)) + (first + length - length.cumsum())[which]


def _fitted(cells: _Cells) -> FloatArray:
    """The probability of being on duty in each cell."""
    units = len(cells.shift)
    jobs = np.add.reduceat(cells.sent, cells.bounds[:-1])
    calls = np.bincount(cells.step, cells.sent, cells.steps)
    start, stop = np.full((2, units, _STEPS_A_DAY), 1 / _STEPS_A_DAY)
    pace, slow_share = np.ones(units), 0.2
    on, always = np.full(len(cells.step), 0.6), np.zeros(units, dtype=bool)
    for done in range(_ROUNDS):
        free = np.bincount(cells.step, on * cells.chances, cells.steps) / np.maximum(calls, 1)
        weight = 1 / np.maximum(free, 1)
        counts, sums = _smoothed(cells, weight, start, stop, pace, slow_share, on)
        likelihood, exposure, slow, spells = sums.T
        if done == _ROUNDS_BEFORE_SORTING:
            always = _round_the_clock(cells, weight, jobs, likelihood)
        usual = jobs.sum() / exposure.sum()
        doubt = np.where(always, 0.1, _PRIOR_JOBS)
        pace = (jobs + doubt) / (exposure + doubt / usual)
        slow_share = float(slow.sum() / spells.sum())
        start, stop = _rates(counts[0], counts[1]), _rates(counts[2], counts[3])
        start[always], stop[always] = _BACK_SOON, _RARELY
    return on


def _rates(events: FloatArray, at_risk: FloatArray) -> FloatArray:
    """By unit and time of day, drawn towards the unit's rate over the whole day."""
    overall = (events.sum(axis=1) + 0.5) / (at_risk.sum(axis=1) + _STEPS_A_DAY / 2)
    rates = (events + _PRIOR_DAYS * overall[:, None]) / (at_risk + _PRIOR_DAYS)
    return np.asarray(np.clip(rates, _RARELY, 0.99))


def _round_the_clock(
    cells: _Cells, weight: FloatArray, jobs: FloatArray, on_shifts: FloatArray
) -> BoolArray:
    """Marks the units whose jobs are explained nearly as well without any shifts."""
    exposure = np.add.reduceat(cells.chances * weight[cells.step], cells.bounds[:-1])
    start, stop = (np.full((len(jobs), _STEPS_A_DAY), each) for each in (0.99, 0.0))
    on, best = np.empty(len(cells.step)), np.full(len(jobs), -np.inf)
    for share in (0.0, 0.2, 0.5):
        pace = jobs / exposure * (1 - share + share / _SLOW)
        best = np.maximum(best, _smoothed(cells, weight, start, stop, pace, share, on)[1][:, 0])
    return np.asarray((on_shifts - best < _EVIDENCE_A_JOB * jobs) & (jobs >= 10))


@kernel
def _smoothed(
    cells: _Cells,
    weight: FloatArray,
    start: FloatArray,
    stop: FloatArray,
    pace: FloatArray,
    slow_share: float,
    on: FloatArray,
) -> tuple[FloatArray, FloatArray]:
    """The forward-backward algorithm. It writes each cell's probability of duty into `on`.

    A unit is off duty, or waits at a busy place or a slow one, which is drawn anew after each job.
    The first result has shape (4, units, steps of a day): the expected starts, steps off duty,
    stops and steps on duty. The second has for each unit the log-likelihood, the exposure, the
    waits at a slow place, and all waits.
    """
    units = len(pace)
    counts, sums = np.zeros((4, units, _STEPS_A_DAY)), np.zeros((units, 4))
    longest = np.diff(cells.bounds).max()
    ahead, seen = np.empty((longest, 3)), np.empty((longest, 3))
    p, q = 1 - slow_share, slow_share
    for unit in range(units):
        first, length = cells.bounds[unit], cells.bounds[unit + 1] - cells.bounds[unit]
        rising, falling = start[unit].mean(), stop[unit].mean()
        off = falling / (rising + falling)
        busy, slow = p * (1 - off), q * (1 - off)
        for n in range(length):
            step, sent = cells.step[first + n], cells.sent[first + n]
            up, down = start[unit, step % _STEPS_A_DAY], stop[unit, step % _STEPS_A_DAY]
            off, busy, slow = (
                off * (1 - up) + (busy + slow) * down,
                busy * (1 - down) + off * up * p,
                slow * (1 - down) + off * up * q,
            )
            at_slow = np.exp(-_SLOW * pace[unit] * cells.chances[first + n] * weight[step])
            at_busy, at_off = at_slow**4, 1.0
            if sent:
                at_off, at_slow = 0.0, at_slow * _SLOW
            total = off * at_off + busy * at_busy + slow * at_slow
            seen[n, 0], seen[n, 1], seen[n, 2] = at_off / total, at_busy / total, at_slow / total
            off, busy, slow = off * seen[n, 0], busy * seen[n, 1], slow * seen[n, 2]
            sums[unit, 0] += np.log(total) + sent * np.log(pace[unit]) if sent else np.log(total)
            ahead[n, 0], ahead[n, 1], ahead[n, 2] = off, busy, slow
            if sent:
                busy, slow = p, q
        off = busy = slow = 1.0
        for n in range(length - 1, -1, -1):
            step, clock = cells.step[first + n], cells.step[first + n] % _STEPS_A_DAY
            if cells.sent[first + n]:
                busy = slow = p * busy + q * slow
                sums[unit, 2] += ahead[n, 2] * slow
                sums[unit, 3] += 1
            on[first + n] = ahead[n, 1] * busy + ahead[n, 2] * slow
            waiting = ahead[n, 1] * busy + _SLOW * ahead[n, 2] * slow
            sums[unit, 1] += waiting * cells.chances[first + n] * weight[step]
            off, busy, slow = off * seen[n, 0], busy * seen[n, 1], slow * seen[n, 2]
            up, down = start[unit, clock], stop[unit, clock]
            starts = up * (p * busy + q * slow)
            off, busy, slow, stops = (
                (1 - up) * off + starts,
                (1 - down) * busy + down * off,
                (1 - down) * slow + down * off,
                down * off,
            )
            if n:
                was_off = ahead[n - 1, 0]
                counts[0, unit, clock] += was_off * starts
                counts[1, unit, clock] += was_off * off
                counts[2, unit, clock] += (1 - was_off) * stops
                counts[3, unit, clock] += 1 - was_off * off
    return counts, sums
