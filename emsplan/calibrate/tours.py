"""Each unit's tours of duty, inferred from its jobs by a hidden semi-Markov model.

A tour starts on a half hour and has one of the usual lengths. A free unit on a tour is sent at a
rate of the calls over the free units, so each call that goes to another is a little evidence that
it is off duty. That is weighed against the tours that its call sign, and the fleet, usually work.
The model is fitted by expectation-maximisation.
"""

from typing import NamedTuple

import numpy as np

from emsplan._util.arrays import BoolArray, FloatArray, IntArray
from emsplan._util.compiled import inner_kernel, kernel
from emsplan.model.calls import DAY, HOUR

STEP = 1800
STEPS_A_DAY = DAY // STEP
_LENGTHS = np.array([6, 8, 9, 10, 11, 12, 24]) * HOUR // STEP
_USUAL = np.array([0.02, 0.15, 0.03, 0.2, 0.03, 0.47, 0.1])  # the prior of each length
_ROUNDS, _ROUNDS_BEFORE_SORTING = 12, 5
_SHAPE = 5  # of the Lomax distribution of a wait, whose long tail is for posts that get few jobs
_FIRST_PACE = 0.75  # a crew that has just started is at the depot, or takes the last post
_PRIOR_DAYS, _PRIOR_JOBS = 1.0, 10.0
_HABIT = (1.0, 1.1, 1.2, 1.3, 1.4)  # by round, a power that favours a call sign's commonest tours
_ODD_TOURS = 0.05
_LEAST_JOBS, _QUIET = 8, 0.5
_GAIN_OF_A_BURST, _DOUBT, _MOST_DOUBT_A_JOB = 0.45, 8.0, 0.15  # in log-likelihood
_ABSENT_AFTER_USUAL_WAITS = 20


class Cells(NamedTuple):
    """A cell for each unit and `step`, from a day or more before its first job to after its last.

    A unit's cells run from `bounds[unit]` to `bounds[unit + 1]`, and start at midnight. `sent`
    counts its own dispatches, and `chances` those of any unit while it had no job.
    """

    bounds: IntArray
    step: IntArray
    sent: FloatArray
    chances: FloatArray


def chance_of_duty(cells: Cells) -> FloatArray:
    """The probability that the unit is on a tour, in each cell."""
    first, size = cells.bounds[:-1], np.diff(cells.bounds)
    jobs, calls = np.add.reduceat(cells.sent, first), np.bincount(cells.step, cells.sent)
    starts = np.tile(_USUAL / STEPS_A_DAY, (len(first), STEPS_A_DAY, 1))
    on, always = np.full(len(cells.step), 0.6), np.zeros(len(first), dtype=bool)
    for done in range(_ROUNDS):
        chances = on * cells.chances
        free = np.bincount(cells.step, chances) / np.maximum(calls, 1)
        share = (1 / np.maximum(free, 1))[cells.step]
        waited = np.add.reduceat(chances * share, first)
        pace = (jobs + _PRIOR_JOBS) / (waited + _PRIOR_JOBS) if done else np.ones(len(first))
        exposure = cells.chances * share * np.repeat(pace, size)
        tours, resting, gain = _smoothed(cells, exposure, starts, np.flatnonzero(~always), on)
        if done == _ROUNDS_BEFORE_SORTING:
            always = _round_the_clock(cells, exposure, pace, gain, tours.sum(axis=(1, 2)), on)
        habit = _HABIT[min(done, len(_HABIT) - 1)]
        starts = _chances_of_starting(tours, resting, size / STEPS_A_DAY, habit)
    return np.asarray(np.clip(on, 0, 1))


def _chances_of_starting(
    tours: FloatArray, resting: FloatArray, days: FloatArray, habit: float
) -> FloatArray:
    """By unit, time of day and length. A call sign's few tours are drawn towards the fleet's."""
    count = tours.sum(axis=(1, 2), keepdims=True) + 1e-9
    sharp = tours**habit
    tours = sharp * count / (sharp.sum(axis=(1, 2), keepdims=True) + 1e-12)
    fleet = tours.sum(axis=0) + 1e-9
    by_length = (1 - _ODD_TOURS) * fleet.sum(axis=0) / fleet.sum() + _ODD_TOURS * _USUAL
    fleet = (1 - _ODD_TOURS) * fleet / fleet.sum() + _ODD_TOURS * by_length / STEPS_A_DAY
    prior = _PRIOR_DAYS * fleet * np.minimum((count + 0.1) / days[:, None, None], 1)
    starts = (tours + prior) / (resting[..., None] + _PRIOR_DAYS)
    return np.asarray(starts / np.maximum(starts.sum(axis=2, keepdims=True) / 0.98, 1))


def _round_the_clock(
    cells: Cells,
    exposure: FloatArray,
    pace: FloatArray,
    likelihood: FloatArray,
    tours: FloatArray,
    on: FloatArray,
) -> BoolArray:
    """Marks the units whose jobs are explained nearly as well without tours, and puts them `on`."""
    unit = np.repeat(np.arange(len(pace)), np.diff(cells.bounds))
    begins = np.roll(cells.sent > 0, 1)
    begins[cells.bounds[:-1]] = True
    at = np.flatnonzero(begins)
    wait, whose = np.add.reduceat(exposure, at), unit[at]
    ends_in_job, steps = np.add.reduceat(cells.sent, at) > 0, np.diff(at, append=len(unit))
    jobs = np.bincount(whose, ends_in_job)
    rate = jobs / np.bincount(whose, wait)

    def fit(rate: FloatArray, shape: float) -> FloatArray:
        scale = rate[whose] / (shape - 1)
        each = ends_in_job * np.log(shape * scale) - (shape + ends_in_job) * np.log1p(scale * wait)
        return np.bincount(whose, each).astype(np.float64)

    gain = likelihood + fit(np.ones(len(pace)), _SHAPE)
    gain -= np.max([fit(rate, shape) for shape in (2, _SHAPE, 50)], axis=0)
    # A quiet unit, such as a station's second, gets its few jobs in bursts, which pass for tours.
    gain -= _GAIN_OF_A_BURST * tours * (rate * pace < _QUIET)
    doubt = np.minimum(_MOST_DOUBT_A_JOB * jobs, _DOUBT)
    # The benefit of the doubt is the smaller, the more of the fleet clearly works in shifts.
    doubt *= jobs[gain < doubt].sum() / jobs.sum()
    always = (gain < doubt) & (jobs >= _LEAST_JOBS)
    absent = (steps > STEPS_A_DAY) & (rate[whose] * wait > _ABSENT_AFTER_USUAL_WAITS)
    on[always[unit]] = (~np.repeat(absent, steps) | (cells.sent > 0))[always[unit]]
    return np.asarray(always)


@kernel
def _smoothed(
    cells: Cells, exposure: FloatArray, starts: FloatArray, units: IntArray, on: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The forward-backward algorithm for these `units`. It writes their cells of `on`.

    It returns each unit's expected tours by start and length, how often it was off duty at each
    time of day, and its log-likelihood over that of a unit which never rests.
    """
    tours, resting = np.zeros(starts.shape), np.zeros(starts.shape[:2])
    likelihood, stays = np.zeros(len(starts)), 1 - starts.sum(axis=2)
    for unit in units:
        first, size = cells.bounds[unit], cells.bounds[unit + 1] - cells.bounds[unit]
        sent = cells.sent[first : first + size]
        tour, last_wait = _tour_weights(sent, exposure[first : first + size], starts[unit])
        before, scale = np.zeros(size + STEPS_A_DAY + 1), np.ones(size // STEPS_A_DAY + 1)
        before[0] = 1
        for n in range(size):
            if not n % STEPS_A_DAY:
                scale[n // STEPS_A_DAY] = before[n : n + STEPS_A_DAY + 1].sum()
                before[n : n + STEPS_A_DAY + 1] /= scale[n // STEPS_A_DAY]
            if not sent[n]:
                before[n + 1] += before[n] * stays[unit, n % STEPS_A_DAY]
            for k in range(len(_LENGTHS)):
                before[n + _LENGTHS[k]] += before[n] * tour[n, k]
        likelihood[unit] = np.log(scale).sum() + np.log(before[size] / last_wait)
        after, change = np.zeros(len(before)), np.zeros(len(before))
        after[size] = 1 / before[size]
        for n in range(size - 1, -1, -1):
            clock, rest = n % STEPS_A_DAY, 0.0
            counts = n + STEPS_A_DAY <= size
            for k in range(len(_LENGTHS)):
                weight = tour[n, k] * after[n + _LENGTHS[k]]
                rest += weight
                change[n + _LENGTHS[k]] -= before[n] * weight
                tours[unit, clock, k] += before[n] * weight * counts
            change[n] += before[n] * rest
            after[n] = rest if sent[n] else rest + after[n + 1] * stays[unit, clock]
            resting[unit, clock] += before[n] * after[n] * counts
            if not clock:
                after[n : n + STEPS_A_DAY + 1] /= scale[n // STEPS_A_DAY]
        on[first : first + size] = np.cumsum(change)[:size]
    return tours, resting, likelihood


@kernel
def _tour_weights(
    sent: FloatArray, exposure: FloatArray, starts: FloatArray
) -> tuple[FloatArray, float]:
    """Each tour's prior chance times its likelihood, and the chance of the unit's last wait.

    The likelihood is a ratio to that of never resting, so only a tour's first and last wait count.
    """
    size, since = len(sent), 0
    total, next_job = np.zeros(size + 1), np.full(size, size)
    total[1:] = np.cumsum(exposure)
    head, tail = np.ones(size), np.ones(size + 1)
    for n in range(size):
        if sent[n]:
            usual = _FIRST_PACE / _density(total[n + 1] - total[since])
            for start in range(max(since, n - STEPS_A_DAY), n + 1):
                head[start] = usual * _density(_FIRST_PACE * (total[n + 1] - total[start]))
            next_job[since : n + 1], since = n, n + 1
        tail[n + 1] = _still_waiting(total[n + 1] - total[since])
    weights = np.zeros((size, len(_LENGTHS)))
    for n in range(size):
        for k in range(len(_LENGTHS)):
            end = n + _LENGTHS[k]
            if end <= size:
                fits = head[n] * tail[end]
                if next_job[n] >= end:
                    fits = _still_waiting(_FIRST_PACE * (total[end] - total[n]))
                weights[n, k] = starts[n % STEPS_A_DAY, k] * fits
    return weights, tail[size]


@inner_kernel
def _still_waiting(exposure: float) -> float:
    return float((1 / (1 + exposure / (_SHAPE - 1))) ** _SHAPE)


@inner_kernel
def _density(exposure: float) -> float:
    """That of a wait, but for a constant factor."""
    return _still_waiting(exposure) / (1 + exposure / (_SHAPE - 1))
