"""Refits on half of the area each (balanced repeated replication).

Each half predicts the other, which it has not seen, and the two halves of a pair differ by as much
as the fit is uncertain. They have no terms for single squares, stations or hours.
"""

from dataclasses import replace

import numpy as np

from emsplan._util.arrays import BoolArray, IntArray
from emsplan.calibrate.fitting import LEAST_TRIPS, fitted_trips, with_durations
from emsplan.calibrate.history import recorded_intervals
from emsplan.calibrate.posted_fit import Moments, without_local_terms
from emsplan.calibrate.travel_fit import refit_travel
from emsplan.model import Study, Timing
from emsplan.model.timing import HalfSample

PAIRS = 6
_LEAST_BLOCKS = 24
_BLOCK_SIDES = (3, 2)


def half_samples(study: Study, pairs: int = PAIRS) -> tuple[HalfSample, ...]:
    """Both halves of each of `pairs` splits, in turn. None where travel time is not fitted."""
    if "travel" not in study.timing.fitted:
        return ()
    trips, rng = fitted_trips(study, recorded_intervals(study)), np.random.default_rng(0)
    calls = np.bincount(trips.square, minlength=len(study.grid))
    usual = with_durations(study, recorded_intervals(study))
    block, halves = _blocks(study, calls), []
    moments = Moments(study) if study.timing.posting else None
    for _ in range(pairs):
        first = _split(np.bincount(block[trips.square], minlength=block.max() + 1), rng)[block]
        for squares in (first, ~first):
            own = trips.among(squares[trips.square])
            if is_empty := len(own) < LEAST_TRIPS / 10:  # nearly all calls lie in one block
                own = trips.among(rng.random(len(trips)) < 0.5)
            half = replace(study, calls=study.calls.among(squares[study.calls.square]))
            timing = _with_own_means(half, usual)
            if moments:
                timing = moments.matched(without_local_terms(timing), squares | is_empty)[0]
            else:
                timing = refit_travel(own, timing, len(study.grid))
            halves.append(HalfSample(squares, timing))
    return tuple(halves)


def _with_own_means(half: Study, usual: Timing) -> Timing:
    """The study's timing, with its pre-travel delay and service time as far off as this half's."""
    whole, own = half.timing, with_durations(half, recorded_intervals(half))
    sooner = own.pre_travel_delay.mean / max(usual.pre_travel_delay.mean, 1e-9)
    longer = own.service_time.mean / max(usual.service_time.mean, 1e-9)
    return replace(
        whole,
        pre_travel_delay=whole.pre_travel_delay.times(sooner),
        service_time=whole.service_time.times(longer),
    )


def _blocks(study: Study, calls: IntArray) -> IntArray:
    """Each square's block. Neighbours share a block, as they share the model's errors."""
    for side in _BLOCK_SIDES:
        block = study.grid.blocks(side)
        if 1 / ((np.bincount(block, calls) / calls.sum()) ** 2).sum() >= _LEAST_BLOCKS:
            return block
    return np.arange(len(calls))


def _split(calls: IntArray, rng: np.random.Generator) -> BoolArray:
    """Pair the blocks by their number of calls, and pick one of each pair at random."""
    rank = np.argsort(np.argsort(-calls, kind="stable"))
    return np.asarray(rng.integers(2, size=len(calls))[rank // 2] == rank % 2)
