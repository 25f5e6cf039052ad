"""Counting responses: vectorised as the reference, and compiled."""

import numpy as np
from numpy.typing import NDArray

from emsplan._util.arrays import BoolArray, FloatArray, IntArray
from emsplan._util.compiled import kernel
from emsplan.simulate.inputs import MUTUAL_AID, Samples

LONGEST_SECONDS = 4 * 3600
_Tally = tuple[IntArray, IntArray, IntArray, float, FloatArray, IntArray]
"""Scored calls reached in time, by call and by replication; the histogram (1 s bins) and the sum of
their response times; each ambulance's busy seconds and number of calls."""


def tally_vectorised(
    ambulance: NDArray[np.int16],
    seconds: Samples,
    on_clock: Samples,
    service: Samples,
    scored: BoolArray,
    threshold: float,
    fleet: int,
) -> _Tally:
    """`seconds` are the ambulance's response times, and `on_clock` those that count."""
    answered = ambulance != MUTUAL_AID
    response, clock = seconds.astype(np.float64), on_clock.astype(np.float64)
    in_time = (clock <= threshold) & scored
    timed = clock[np.isfinite(clock) & scored]
    whole_seconds = np.minimum(timed, LONGEST_SECONDS).astype(np.int64)
    return (
        in_time.sum(axis=0),
        in_time.sum(axis=1),
        np.bincount(whole_seconds, minlength=LONGEST_SECONDS + 1),
        float(timed.sum()),
        np.bincount(ambulance[answered], (response + service)[answered], fleet).astype(float),
        np.bincount(ambulance[answered], minlength=fleet),
    )


@kernel
def tally_compiled(
    ambulance: NDArray[np.int16],
    seconds: Samples,
    on_clock: Samples,
    service: Samples,
    scored: BoolArray,
    threshold: float,
    fleet: int,
) -> _Tally:
    """The same in one pass."""
    runs, calls = ambulance.shape
    by_call, by_run = np.zeros(calls, np.int64), np.zeros(runs, np.int64)
    histogram = np.zeros(LONGEST_SECONDS + 1, np.int64)
    busy, sent = np.zeros(fleet), np.zeros(fleet, np.int64)
    total = 0.0
    for run in range(runs):
        count = 0
        for call in range(calls):
            unit, response = ambulance[run, call], np.float64(on_clock[run, call])
            if unit != MUTUAL_AID:
                busy[unit] += np.float64(seconds[run, call]) + service[run, call]
                sent[unit] += 1
            if scored[call] and response < np.inf:
                in_time = int(response <= threshold)
                by_call[call] += in_time
                count += in_time
                histogram[int(min(response, LONGEST_SECONDS))] += 1
                total += response
        by_run[run] = count
    return by_call, by_run, histogram, total, busy, sent
