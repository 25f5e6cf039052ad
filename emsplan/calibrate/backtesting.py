"""The back-test: the model against calls that it was not fitted to."""

import math
from dataclasses import replace

import numpy as np

from emsplan._util.arrays import FloatArray, IntArray
from emsplan.calibrate.affected_areas import REST, affected_areas
from emsplan.calibrate.free_units import Curve, curve_limit, free_curve
from emsplan.calibrate.history import (
    calls_in_progress,
    nearest_seconds,
    recorded_arrival,
    recorded_intervals,
)
from emsplan.calibrate.posted_checks import posted_checks
from emsplan.calibrate.predictions import (
    area_check,
    contrast,
    contrast_checks,
    mean_check,
    total_check,
)
from emsplan.calibrate.station_list import station_checks
from emsplan.calibrate.suspects import suspect_stations
from emsplan.errors import EmsplanError
from emsplan.model import Calls, Study
from emsplan.model.backtest import BAND_CUTS_SECONDS, BackTest, GroupedCoverage, StandardTest
from emsplan.model.calls import DAY
from emsplan.model.check import Check
from emsplan.model.objective import Coverage, objective_of
from emsplan.model.plan import Plan
from emsplan.model.resolution import relative, resolved
from emsplan.simulate import SimulationInput, respond, simulate
from emsplan.simulate.responders import arrival
from emsplan.simulate.sampling import REPLICATIONS, draw_input, simulation_input

LEAST_CALLS = 100
_HELD_OUT_REPLICATIONS = 8
_CURVE_CALLS = 150_000
_SEED = (0, 3)


def back_test(
    study: Study, calls: Calls, plan: Plan | None = None, *, for_list: Calls | None = None
) -> BackTest:
    """Simulate `plan`, or else today's, on `calls`, and compare with the recorded arrivals.

    The station list is not fitted, so more calls may judge it: `for_list`. They also judge the
    roster, and the curve by free ambulances, whose lower end has few calls.
    """
    trial = _as_recorded(study, calls, resolved(study, plan or study.today))
    intervals = recorded_intervals(trial)
    timed = calls.scored & ~np.isnan(intervals.on_clock)
    if not trial.today.fleet:
        raise EmsplanError("A back-test needs today's stations. Import again with a station list.")
    if timed.sum() < LEAST_CALLS:
        raise EmsplanError(
            f"A back-test needs {LEAST_CALLS} scored calls with a time of {study.standard.clock} "
            f"and of arrival, and there are {timed.sum()}. Use an export with those columns."
        )
    exact = draw_input(trial, REPLICATIONS, _SEED)
    outcome = simulate(as_stamped(exact, calls.stamp_seconds), trial.today)
    in_time = intervals.on_clock[timed] <= study.standard.threshold_seconds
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
    listed, posting = replace(trial, calls=for_list or calls), study.timing.posting
    suspects = () if posting else suspect_stations(listed)
    curve = _curve(listed)
    by_free, free_from = curve.grouped() if curve else (None, ())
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
            *(posted_checks(trial, listed) if posting else station_checks(listed, suspects)),
            total_check(time, in_time, simulated, unanswered=unanswered),
            *([] if posting == "assumed" else [area_check(time, square, in_time, held_out)]),
            *contrast_checks(trial, intervals),
            *([curve.check] if curve else []),
            *of_change,
        ),
        suspects=suspects,
        from_other_areas=coverage_by(calls.square, len(study.grid), held_out).simulated,
        from_history=None if calls is study.calls else _own_history(study),
        standards=_standard_tests(trial, exact, outcome.mutual_aid),
        by_free=by_free,
        free_from=free_from,
    )


def _curve(study: Study) -> Curve | None:
    stamp = study.calls.stamp_seconds
    replications = min(math.ceil(_CURVE_CALLS / len(study.calls)), REPLICATIONS)
    inputs = as_stamped(draw_input(study, replications, _SEED), stamp)
    return free_curve(study, inputs, _stamped_limit(curve_limit(study), stamp))


def todays_check(study: Study) -> Check:
    """Today's figure as the pages show it, from the same model and draws, against all calls."""
    calls, on_clock = study.calls, recorded_intervals(study).on_clock
    timed, inputs = calls.scored & ~np.isnan(on_clock), simulation_input(study)
    if calls.stamp_seconds > 1:
        inputs = as_stamped(inputs, calls.stamp_seconds)
    outcome = simulate(inputs, study.today)
    unanswered = min(outcome.mutual_aid, 1 - timed.sum() / calls.scored.sum())
    in_time = on_clock[timed] <= study.standard.threshold_seconds
    check = total_check(calls.time[timed], in_time, outcome.reached[timed], unanswered=unanswered)
    return replace(check, name="today")


def _as_recorded(study: Study, calls: Calls, plan: Plan) -> Study:
    """Under `plan`, and without the responders whose arrivals these calls do not hold."""
    fleets = plan.vehicles
    vehicles = tuple(
        replace(each, plan=fleets.get(each.name))
        for each in study.vehicles
        if each.transports or each.name in calls.responder_names
    )
    return replace(study, calls=calls, roster=replace(plan, vehicles={}), vehicles=vehicles)


def _standard_tests(
    trial: Study, exact: SimulationInput, mutual_aid: float
) -> tuple[StandardTest, ...]:
    """A mean is compared on the exact clock, as truncating both stamps leaves it unbiased."""
    if not trial.standards:
        return ()
    calls, plan, stamp, tests = trial.calls, trial.today, trial.calls.stamp_seconds, []
    runs = [(each, respond(each, plan)) for each in (exact, as_stamped(exact, stamp))]
    arrivals = {
        vehicle: [arrival(inputs, plan, responses, vehicle) for inputs, responses in runs]
        for vehicle in {each.vehicle for each in trial.standards}
    }
    for each in trial.standards:
        recorded, (unrounded, stamped) = (
            recorded_arrival(trial, each.vehicle),
            arrivals[each.vehicle],
        )
        under, limit = trial.calls_under(each), each.threshold_seconds
        simulated, observed = (
            objective_of(each).by_call(unrounded),
            objective_of(each).by_call(recorded[None].astype(np.float32)),
        )
        if objective_of(each).is_coverage:
            simulated = (stamped <= _stamped_limit(limit, stamp)).mean(axis=0)
        timed = under & ~np.isnan(recorded + observed + simulated)
        time, check = calls.time[timed], None
        if len(time) >= LEAST_CALLS and each.is_mean:
            check = mean_check(time, recorded[timed], simulated[timed])
        elif len(time) >= LEAST_CALLS:
            missing = min(mutual_aid, 1 - len(time) / under.sum())
            check = total_check(time, observed[timed], simulated[timed], unanswered=missing)
        tests.append(StandardTest(len(time), check))
    return tuple(tests)


def as_stamped(exact: SimulationInput, stamp_seconds: int) -> SimulationInput:
    """The input with response times truncated as the records truncate them.

    The clock starts at a uniform offset into its minute, and the arrival is rounded down. The
    offset comes off the service time, to keep the busy time.
    """
    rng, limit = np.random.default_rng(0), _stamped_limit(exact.threshold_seconds, stamp_seconds)
    offset = stamp_seconds * rng.random(exact.draws.travel_factor.shape, dtype=np.float32)

    def offset_in(pool: SimulationInput) -> SimulationInput:
        draws = pool.draws._replace(
            pre_travel_seconds=pool.draws.pre_travel_seconds + offset,
            service_seconds=pool.draws.service_seconds - offset,
        )
        share = pool.objective and Coverage(pool.objective.standard, pool.objective.vehicle)
        return replace(pool, draws=draws, threshold_seconds=limit, objective=share, standards=())

    return exact.each_pool(offset_in)


def _stamped_limit(threshold_seconds: float, stamp_seconds: int) -> float:
    return float((threshold_seconds // stamp_seconds + 1) * stamp_seconds)


def _from_other_areas(trial: Study, reached: FloatArray) -> FloatArray:
    """Each call's coverage under the half-sample without its square; `reached` with no fit."""
    for half in trial.half_samples[:2]:
        inputs = draw_input(replace(trial, timing=half.timing), _HELD_OUT_REPLICATIONS, _SEED)
        outcome = simulate(as_stamped(inputs, trial.calls.stamp_seconds), trial.today)
        reached = np.where(half.squares[trial.calls.square], reached, outcome.reached)
    return reached


def _own_history(study: Study) -> FloatArray | None:
    """Each square's recorded coverage in the study's own calls; the city's where it had none."""
    calls, response = study.calls, recorded_intervals(study).on_clock
    if not (timed := calls.scored & ~np.isnan(response)).any():
        return None
    square, in_time = calls.square[timed], response[timed] <= study.standard.threshold_seconds
    count = np.bincount(square, minlength=len(study.grid))
    own = np.bincount(square, in_time, len(study.grid)) / np.maximum(count, 1)
    return np.where(count > 0, own, in_time.mean())


def later_test(study: Study, calls: Calls, plan: Plan | None = None) -> BackTest:
    """A test that keeps its calls and the plan then in force, so that any refit can repeat it."""
    study = study.for_fit
    calls = replace(study, calls=calls).for_standard(study.standard).calls
    plan = None if not plan or resolved(study, plan) == study.today else relative(study, plan)
    return replace(back_test(study, calls, plan), later=True, calls=calls, plan=plan)
