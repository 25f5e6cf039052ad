"""What a change of conditions does to one plan's figure, on common random numbers."""

import math
from dataclasses import replace

import numpy as np
from scipy import special

from emsplan._util.arrays import FloatArray
from emsplan._util.progress import Progress, silent
from emsplan.model import Study, Timing
from emsplan.model.plan import Plan
from emsplan.score.evaluation import Conditions, evaluate_plan
from emsplan.score.gain_range import Gain, alternative_timings, widened
from emsplan.score.optimism import corrected
from emsplan.score.stresses import Stress, stressed_input
from emsplan.simulate import Estimate, Outcome, simulate

_SIMULATED_CALLS = 100_000


def is_paired(stress: Stress) -> bool:
    """Whether it changes something, but not the calls, so that each can be compared with itself."""
    return not stress.growth and replace(stress, squares=()) != Stress()


def stress_gain(study: Study, plan: Plan, stress: Stress, *, progress: Progress = silent) -> Gain:
    """By how much the stress improves the figure, with a range as for a change of plan."""
    progress(0, "Simulating the change of conditions")
    usual = evaluate_plan(study, plan)
    stressed = simulate(Conditions(stress=stress).inputs(study), usual.plan)
    by_chance = _gain_over(study, corrected(study, usual.plan, stressed), usual)
    del stressed  # its draws are large, which is also why it is not cached
    if not study.half_samples:
        return Gain(by_chance.mean, by_chance.low, by_chance.high)
    timings, gains = alternative_timings(study), []
    for done, timing in enumerate(timings):
        progress((done + 1) / (len(timings) + 1), "Trying other fits that the records would bear")
        gains.append(_gain_under(study, timing, usual.plan, stress))
    return widened(study, by_chance, np.array(gains), usual.plan)


def _gain_over(study: Study, stressed: Outcome, usual: Outcome) -> Estimate:
    """Further calls have no twin to be compared with, so then the same weeks are compared."""
    times, batch = usual.inputs.time, usual.inputs.batch
    if len(stressed.inputs.time) == len(times):
        return stressed.gain_over(usual)
    batches = int(batch.max()) + 1

    def deviations(outcome: Outcome) -> FloatArray:
        """What each batch adds to the error of the figure."""
        known = outcome.inputs.scored & ~np.isnan(outcome.by_call)
        own = batch[np.searchsorted(times[:-1], outcome.inputs.time[known])]
        values = outcome.by_call[known]
        return np.asarray(np.bincount(own, values - values.mean(), batches) / len(values))

    squares = np.sum((deviations(stressed) - deviations(usual)) ** 2)
    margin = special.stdtrit(batches - 1, 0.975) * np.sqrt(squares * batches / max(batches - 1, 1))
    gain = study.objective.sign * (stressed.figure.mean - usual.figure.mean)
    return Estimate(gain, float(margin))


def _gain_under(study: Study, timing: Timing, plan: Plan, stress: Stress) -> float:
    """Where ambulances move, another `service_time` stretches each stage after arrival."""
    if movement := timing.movement:
        longer = timing.service_time.mean / max(study.timing.service_time.mean, 1)
        movement = replace(
            movement,
            on_scene=movement.on_scene.times(longer),
            on_scene_before_transport=movement.on_scene_before_transport.times(longer),
            transport_factor=movement.transport_factor.times(longer),
            loading_seconds=movement.loading_seconds * longer,
            handover=movement.handover.times(longer),
        )
    other = replace(study, timing=replace(timing, movement=movement))
    runs = math.ceil(_SIMULATED_CALLS / len(study.calls))
    after, before = (simulate(stressed_input(other, s, runs), plan) for s in (stress, Stress()))
    return _gain_over(study, after, before).mean
