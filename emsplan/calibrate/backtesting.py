"""The back-test: the model against calls that it was not fitted to."""

from dataclasses import replace

import numpy as np

from emsplan._util.arrays import FloatArray, IntArray
from emsplan.calibrate.affected_areas import REST, affected_areas
from emsplan.calibrate.followed_table import as_followed, or_today
from emsplan.calibrate.history import calls_in_progress, nearest_seconds, recorded_intervals
from emsplan.calibrate.predictions import area_check, contrast, contrast_checks, total_check
from emsplan.calibrate.station_list import station_checks
from emsplan.calibrate.suspects import suspect_stations
from emsplan.errors import EmsplanError
from emsplan.plan import Plan
from emsplan.simulate import SimulationInput, simulate
from emsplan.simulate.sampling import REPLICATIONS, draw_input
from emsplan.study import Calls, Study
from emsplan.study.backtest import BAND_CUTS_SECONDS, BackTest, GroupedCoverage
from emsplan.study.calls import DAY

LEAST_CALLS = 100
_HELD_OUT_REPLICATIONS = 8
_SEED = (0, 3)


def back_test(
    study: Study, calls: Calls, plan: Plan | None = None, *, for_list: Calls | None = None
) -> BackTest:
    """Simulate `plan`, or else today's, on `calls`, and compare with the recorded arrivals.

    The station list is not fitted, so more calls may judge it: `for_list`.
    """
    trial = replace(study, calls=calls, roster=as_followed(study, plan or study.today))
    intervals = recorded_intervals(trial)
    timed = calls.scored & np.isfinite(intervals.response)
    if not trial.today.fleet:
        raise EmsplanError("A back-test needs today's stations. Import again with a station list.")
    if timed.sum() < LEAST_CALLS:
        raise EmsplanError(
            f"A back-test needs {LEAST_CALLS} scored calls with a time of {study.standard.clock} "
            f"and of arrival, and there are {timed.sum()}. Use an export with those columns."
        )
    exact = draw_input(trial, REPLICATIONS, _SEED)
    outcome = simulate(as_stamped(exact, calls.stamp_seconds), trial.today)
    in_time = intervals.response[timed] <= study.standard.threshold_seconds
    time, square, simulated = calls.time[timed], calls.square[timed], outcome.reached[timed]
    held_out = _from_other_areas(trial, outcome.reached)[timed]

    def coverage_by(
        group: IntArray, groups: int, predicted: FloatArray = simulated
    ) -> GroupedCoverage:
        count = np.bincount(group[timed], minlength=groups)
        sums = (np.bincount(group[timed], each, groups) for each in (in_time, predicted))
        with np.errstate(invalid="ignore"):
            return GroupedCoverage(count, *(each / count for each in sums))

    nearest, load = nearest_seconds(trial), calls_in_progress(trial, intervals)
    unanswered = min(outcome.mutual_aid, 1 - timed.sum() / calls.scored.sum())
    listed = replace(trial, calls=for_list or calls)
    suspects = suspect_stations(listed)
    of_change = []
    if plan:
        changed = affected_areas(study, plan, least_share=0)[square] != REST
        if 0 < changed.mean() < 1:
            of_change = [contrast("change", time, in_time, changed, simulated)]
    return BackTest(
        first=int(calls.time[0]),
        last=int(calls.time[-1]),
        stamp_seconds=calls.stamp_seconds,
        overall=coverage_by(np.zeros_like(calls.square), 1),
        by_square=coverage_by(calls.square, len(study.grid)),
        by_hour=coverage_by(calls.hour, 24),
        by_band=coverage_by(
            np.searchsorted(BAND_CUTS_SECONDS, nearest), len(BAND_CUTS_SECONDS) + 1
        ),
        by_load=coverage_by(load, int(load.max()) + 1),
        on_exact_clock=float(simulate(exact, trial.today).reached[timed].mean()),
        mutual_aid=outcome.mutual_aid + outcome.queued,
        days=len(np.unique(time // DAY)),
        checks=(
            *station_checks(listed, suspects),
            total_check(time, in_time, simulated, unanswered=unanswered),
            area_check(time, square, in_time, held_out),
            *contrast_checks(trial, intervals),
            *of_change,
        ),
        suspects=suspects,
        from_other_areas=coverage_by(calls.square, len(study.grid), held_out).simulated,
        from_history=None if calls is study.calls else _own_history(study),
    )


def as_stamped(exact: SimulationInput, stamp_seconds: int) -> SimulationInput:
    """The input with response times truncated as the records truncate them.

    The clock starts at a uniform offset into its minute, and the arrival is rounded down. The
    offset comes off the service time, to keep the busy time.
    """
    rng, stamp = np.random.default_rng(0), stamp_seconds
    offset = stamp * rng.random(exact.draws.travel_factor.shape, dtype=np.float32)
    draws = exact.draws._replace(
        pre_travel_seconds=exact.draws.pre_travel_seconds + offset,
        service_seconds=exact.draws.service_seconds - offset,
    )
    limit = float((exact.threshold_seconds // stamp + 1) * stamp)
    return replace(exact, draws=draws, threshold_seconds=limit)


def _from_other_areas(trial: Study, reached: FloatArray) -> FloatArray:
    """Each call's coverage under the half-sample without its square; `reached` with no fit."""
    for half in trial.half_samples[:2]:
        inputs = draw_input(replace(trial, timing=half.timing), _HELD_OUT_REPLICATIONS, _SEED)
        outcome = simulate(as_stamped(inputs, trial.calls.stamp_seconds), trial.today)
        reached = np.where(half.squares[trial.calls.square], reached, outcome.reached)
    return reached


def _own_history(study: Study) -> FloatArray | None:
    """Each square's recorded coverage in the study's own calls; the city's where it had none."""
    calls, response = study.calls, recorded_intervals(study).response
    if not (timed := calls.scored & np.isfinite(response)).any():
        return None
    square, in_time = calls.square[timed], response[timed] <= study.standard.threshold_seconds
    count = np.bincount(square, minlength=len(study.grid))
    own = np.bincount(square, in_time, len(study.grid)) / np.maximum(count, 1)
    return np.where(count > 0, own, in_time.mean())


def later_test(study: Study, calls: Calls, plan: Plan | None = None) -> BackTest:
    """A test that keeps its calls and the plan then in force, so that any refit can repeat it."""
    plan = None if not plan or or_today(study, plan) == study.today else plan
    return replace(back_test(study, calls, plan), later=True, calls=calls, plan=plan)
