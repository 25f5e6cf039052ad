"""The back-test: simulated against recorded coverage on the same calls."""

from dataclasses import replace

import numpy as np

from emsplan._util.arrays import IntArray
from emsplan.calibrate.history import calls_in_progress, nearest_seconds, recorded_intervals
from emsplan.errors import EmsplanError
from emsplan.simulate import simulate
from emsplan.simulate.sampling import REPLICATIONS, draw_input
from emsplan.study import Calls, Study
from emsplan.study.backtest import BAND_CUTS_SECONDS, BackTest, GroupedCoverage

LEAST_CALLS = 100


def back_test(study: Study, calls: Calls) -> BackTest:
    """Simulate today's plan on `calls`, and compare the scored ones with a recorded arrival."""
    trial = replace(study, calls=calls)
    intervals = recorded_intervals(trial)
    timed = calls.scored & np.isfinite(intervals.response)
    if not study.today.fleet:
        raise EmsplanError("A back-test needs today's stations. Import again with a station list.")
    if timed.sum() < LEAST_CALLS:
        raise EmsplanError(
            f"A back-test needs {LEAST_CALLS} scored calls with a time of {study.standard.clock} "
            f"and of arrival, and there are {timed.sum()}. Use an export with those columns."
        )
    exact = draw_input(trial, REPLICATIONS, (0, 3))
    # Truncate as the records do: the clock starts at a uniform offset into its minute, and the
    # arrival is rounded down. The offset comes off the service time, to keep the busy time.
    stamp, limit = calls.stamp_seconds, study.standard.threshold_seconds
    rng = np.random.default_rng(0)
    offset = stamp * rng.random(exact.draws.travel_factor.shape, dtype=np.float32)
    draws = exact.draws._replace(
        pre_travel_seconds=exact.draws.pre_travel_seconds + offset,
        service_seconds=exact.draws.service_seconds - offset,
    )
    as_stamped = replace(exact, draws=draws, threshold_seconds=float((limit // stamp + 1) * stamp))
    outcome = simulate(as_stamped, study.today)
    in_time = intervals.response[timed] <= limit

    def coverage_by(group: IntArray, groups: int) -> GroupedCoverage:
        count = np.bincount(group[timed], minlength=groups)
        sums = (
            np.bincount(group[timed], each, groups) for each in (in_time, outcome.reached[timed])
        )
        with np.errstate(invalid="ignore"):
            return GroupedCoverage(count, *(each / count for each in sums))

    nearest, load = nearest_seconds(trial), calls_in_progress(trial, intervals)
    return BackTest(
        first=int(calls.time[0]),
        last=int(calls.time[-1]),
        stamp_seconds=stamp,
        overall=coverage_by(np.zeros_like(calls.square), 1),
        by_square=coverage_by(calls.square, len(study.grid)),
        by_hour=coverage_by(calls.hour, 24),
        by_band=coverage_by(
            np.searchsorted(BAND_CUTS_SECONDS, nearest), len(BAND_CUTS_SECONDS) + 1
        ),
        by_load=coverage_by(load, int(load.max()) + 1),
        on_exact_clock=float(simulate(exact, study.today).reached[timed].mean()),
        mutual_aid=outcome.mutual_aid + outcome.queued,
    )
