"""What a change cost among the new calls: in late calls, or in seconds of a mean response."""

import math
from dataclasses import replace
from typing import Literal

import numpy as np

from emsplan._util.arrays import IntArray
from emsplan.limits import MAX_REPLICATIONS
from emsplan.model import Standard, Study
from emsplan.monitor.drift_figures import Finding
from emsplan.monitor.drift_measures import CLOCK_STARTS, PARTS, Comparison, Measure, What
from emsplan.score.hospital_names import hospitals_in_use
from emsplan.score.stresses import MOST_GROWTH, MOST_HANDOVER_MINUTES, Stress, stressed_input
from emsplan.simulate import SimulationInput
from emsplan.simulate import simulate as simulate_plan

Basis = Literal["records", "simulation", "off_the_clock", "unknown"]

_SIMULATED_CALLS = 200_000
_THINNINGS = 4


def cost_of(
    comparison: Comparison,
    measure: Measure,
    found: Finding,
    *,
    standard: Standard | None = None,
    simulate: bool = False,
) -> tuple[float | None, Basis]:
    """The cost under a standard, by default the chosen one, and what it rests on."""
    standard, moved = standard or comparison.study.standard, found.after - found.before
    if own := measure.standard:
        judged = np.isfinite(measure.value[comparison.new]).sum()
        return moved * found.calls * (1 / judged if own.is_mean else -1), "records"
    if measure.what in PARTS:
        return _from_records(comparison, measure.what, found, standard)
    cost = _by_simulation(comparison, measure.what, found) if simulate else None
    return cost, "unknown" if cost is None else "simulation"


def _from_records(
    comparison: Comparison, what: What, found: Finding, standard: Standard
) -> tuple[float | None, Basis]:
    """Take the change off each recorded response that it bears on, and count again."""
    if PARTS.index(what) < CLOCK_STARTS[standard.clock]:
        return 0.0, "off_the_clock"
    responses, new = comparison.responses(standard), comparison.new
    seconds, affected, moved = responses[new], found.rows[new], found.after - found.before
    if not np.isfinite(seconds).any():
        return None, "unknown"
    if standard.vehicle:
        counted = {each.name for each in comparison.study.counted_types(standard)}
        if found.scope == "vehicle":
            if found.where not in counted:
                return 0.0, "off_the_clock"
            if len(counted) == 1 or counted.isdisjoint(comparison.study.calls.responder_names):
                affected = np.ones(len(seconds), bool)
    if standard.is_mean:
        return moved * float(affected[np.isfinite(seconds)].mean()), "records"

    def late(less: float) -> int:
        return int((seconds - less * affected > standard.threshold_seconds).sum())

    # Of the times that are cut to the minute, 15 seconds move a quarter by a whole minute.
    step = int(comparison.resolution(responses)[-1])
    steps, part = divmod(moved / step, 1)
    return late(0) - (1 - part) * late(steps * step) - part * late((steps + 1) * step), "records"


def _by_simulation(comparison: Comparison, what: What, found: Finding) -> float | None:
    """Simulate the new calls as they were, and then with the change undone.

    The model's jobs are first made as long as the new records show. So the change is in it once,
    whether or not it was fitted to these calls.
    """
    study, new = comparison.study.over_all_calls, comparison.new
    calls = study.calls
    leads = np.ones(len(calls), bool) if calls.further is None else ~calls.further
    incident = np.cumsum(leads, dtype=np.int64) - 1
    chosen = np.isin(incident, comparison.rows[new])
    month = replace(study, calls=calls.among(chosen), unit_log=None)
    if not (study.today.fleet and study.timing.fitted and month.calls.scored.any()):
        return None
    longer, moved = _longer_than_modelled(month), found.after - found.before
    if what == "calls":
        rows = comparison.rows[new & found.rows]
        cost = _cost_of_calls(month, incident[chosen], rows, found, longer)
    elif (undone := _undone(comparison, month, what, found, moved)) is not None:
        before = _figure(month, _inputs(month, undone[0], longer - undone[1]))
        cost = _figure(month, _inputs(month, Stress(), longer)) - before
    else:
        return None
    return cost if math.isfinite(cost) else None


def _longer_than_modelled(month: Study) -> float:
    calls = month.calls
    own = (
        calls.arrival_seconds if calls.ambulance_seconds is None else calls.ambulance_seconds[:, 2]
    )
    jobs = calls.clear_seconds - own
    jobs = jobs[(jobs >= 0) & (jobs < 6 * 3600)]
    return float(jobs.mean() - month.timing.service_time.mean) if len(jobs) > len(calls) / 2 else 0


def _undone(
    comparison: Comparison, month: Study, what: What, found: Finding, moved: float
) -> tuple[Stress, float] | None:
    """The stress that takes a longer job back, and the seconds to take off every job besides."""
    if abs(moved) > 60 * MOST_HANDOVER_MINUTES:
        return None
    if what == "on_scene":
        return Stress(), moved
    if found.scope == "hospital" and month.hospitals:
        hospital = month.hospitals.names.index(found.where)
        if hospital in hospitals_in_use(month):
            return Stress(handover_seconds=-moved, handover_hospital=hospital), 0.0
    jobs = month.calls.needs_ambulance[np.isfinite(month.calls.clear_seconds)].sum()
    handed_over = comparison.records["handover"].notna().to_numpy() & found.rows & comparison.new
    return Stress(), moved * float(handed_over.sum() / max(jobs, 1))


def _cost_of_calls(
    month: Study, incident: IntArray, affected: IntArray, found: Finding, longer: float
) -> float:
    """Take the further calls out, or put the missing ones back. All others keep their draws."""
    calls, within = month.calls, np.isin(incident, affected)
    if found.after < found.before:
        if not within.any() or found.before > (1 + MOST_GROWTH) * found.after:
            return math.nan
        squares = tuple(np.unique(calls.square[within]).tolist())
        missing = within.sum() * (found.before / found.after - 1)
        growth = float(missing / np.isin(calls.square, squares).sum())
        inputs = _inputs(month, Stress(growth=growth, squares=squares), longer)
        recorded = inputs.among(np.asarray(inputs.recorded_time == inputs.time))
        return _figure(month, recorded) - _figure(month, inputs)
    costs, rng = [], np.random.default_rng(0)
    further = min(round(len(affected) * (1 - found.before / found.after)), len(affected) - 1)
    for seed in range(_THINNINGS):
        inputs = _inputs(month, Stress(), longer, seed, _THINNINGS)
        kept = ~np.isin(incident, rng.choice(affected, further, replace=False))
        costs.append(_figure(month, inputs) - _figure(month, inputs.among(kept)))
    return float(np.mean(costs))


def _inputs(
    month: Study, stress: Stress, longer: float, seed: int = 0, parts: int = 1
) -> SimulationInput:
    """The calls under the stress, with every job so much longer."""
    runs = min(math.ceil(_SIMULATED_CALLS / parts / len(month.calls)), MAX_REPLICATIONS)
    inputs = stressed_input(month, stress, runs, seed)
    service = np.maximum(inputs.draws.service_seconds + np.float32(longer), 0)
    return replace(inputs, draws=inputs.draws._replace(service_seconds=service))


def _figure(month: Study, inputs: SimulationInput) -> float:
    """The late calls or the mean response under today's plan."""
    if not inputs.scored.any():
        return math.nan
    figure = simulate_plan(inputs, month.today).figure.mean
    return figure if month.standard.is_mean else (1 - figure) * float(inputs.scored.sum())
