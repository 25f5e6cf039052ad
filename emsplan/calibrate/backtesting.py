"""Simulating recorded calls, and setting the result beside the records."""

from dataclasses import replace

import numpy as np

from emsplan._util.arrays import IntArray
from emsplan.calibrate.history import nearest_seconds, others_under_way, recorded_intervals
from emsplan.errors import EmsplanError
from emsplan.simulate import simulate
from emsplan.simulate.sampling import REPLICATIONS, draw_input
from emsplan.study import Calls, Study
from emsplan.study.backtest import BAND_CUTS_SECONDS, BackTest, GroupedCoverage

LEAST_CALLS = 100


def back_test(study: Study, calls: Calls) -> BackTest:
    """Today's plan, with the study's timing, on `calls`. Those with an arrival are compared."""
    trial = replace(study, calls=calls)
    steps = recorded_intervals(trial)
    timed = calls.scored & np.isfinite(steps.response)
    if not study.today.fleet:
        raise EmsplanError("A back-test needs today's stations. Import again with a station list.")
    if timed.sum() < LEAST_CALLS:
        raise EmsplanError(
            f"A back-test needs {LEAST_CALLS} scored calls with a time of {study.standard.clock} "
            f"and of arrival, and there are {timed.sum()}. Use an export with those columns."
        )
    exact = draw_input(trial, REPLICATIONS, (0, 3))
    # A response that starts part-way through a minute is stamped that much longer, then cut.
    stamp, limit = calls.stamp_seconds, study.standard.threshold_seconds
    into_stamp = stamp * np.random.default_rng(0).random(
        exact.draws.travel_factor.shape, dtype=np.float32
    )
    draws = exact.draws._replace(
        pre_travel_seconds=exact.draws.pre_travel_seconds + into_stamp,
        service_seconds=exact.draws.service_seconds - into_stamp,
    )
    as_stamped = replace(exact, draws=draws, threshold_seconds=float((limit // stamp + 1) * stamp))
    outcome = simulate(as_stamped, study.today)
    in_time = steps.response[timed] <= limit

    def check(group: IntArray, groups: int) -> GroupedCoverage:
        count = np.bincount(group[timed], minlength=groups)
        sums = (
            np.bincount(group[timed], each, groups) for each in (in_time, outcome.reached[timed])
        )
        with np.errstate(invalid="ignore"):
            return GroupedCoverage(count, *(each / count for each in sums))

    nearest = nearest_seconds(trial)
    load = others_under_way(trial, steps)
    return BackTest(
        first=int(calls.time[0]),
        last=int(calls.time[-1]),
        stamp_seconds=stamp,
        overall=check(np.zeros_like(calls.square), 1),
        by_square=check(calls.square, len(study.grid)),
        by_hour=check(calls.hour, 24),
        by_band=check(np.searchsorted(BAND_CUTS_SECONDS, nearest), len(BAND_CUTS_SECONDS) + 1),
        by_load=check(load, int(load.max()) + 1),
        on_exact_clock=float(simulate(exact, study.today).reached[timed].mean()),
        mutual_aid=outcome.mutual_aid + outcome.queued,
    )
