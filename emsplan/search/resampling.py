"""Other calls than the recorded ones, from the same demand, to choose a move-up table on."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from emsplan._util.arrays import BoolArray, FloatArray, IntArray
from emsplan.model import Study
from emsplan.model.calls import DAY, HOUR
from emsplan.score.evaluation import USUAL, Conditions
from emsplan.simulate import RandomDraws, SimulationInput
from emsplan.simulate.sampling import REPLICATIONS

_TRACES = 16
_CALLS_A_TRACE = 12_000
_SEED = (0, 3)


def choosing_input(study: Study, conditions: Conditions = USUAL) -> SimulationInput:
    """Draws that no report uses, with enough replications for `resampled_traces`."""
    runs = min(math.ceil(_TRACES * _CALLS_A_TRACE / len(study.calls)), REPLICATIONS)
    return conditions.inputs(study, "resample", runs)


def resampled_traces(inputs: SimulationInput, held_out: int | None = None) -> list[SimulationInput]:
    """Stretches of the trace in which incidents have swapped times, each with one replication.

    An incident keeps its hour of the day and whether it falls on a weekend, so demand is the same
    but no sequence of calls is. The calls of the fold `held_out` are not scored.
    """
    rng, traces = np.random.default_rng(_SEED), []
    scored = inputs.scored & (inputs.fold != held_out)
    for run in range(inputs.replications):
        time = _swapped(inputs.time, rng)
        order = np.argsort(time, kind="stable")
        for rows in np.array_split(order, math.ceil(len(order) / _CALLS_A_TRACE)):
            traces.append(inputs.each_pool(partial(_stretch, time, scored, run, rows)))
    return [traces[at] for at in rng.permutation(len(traces))[: 2 * _TRACES]]


def _stretch(
    time: FloatArray, scored: BoolArray, run: int, rows: IntArray, inputs: SimulationInput
) -> SimulationInput:
    moving, priorities = inputs.for_move_up, inputs.priorities
    return replace(
        inputs,
        time=time[rows],
        square=inputs.square[rows],
        scored=scored[rows],
        draws=RandomDraws._make(each[run, rows][None] for each in inputs.draws),
        days=inputs.days * len(rows) / len(time),
        movement=replace(
            moving, job_end=moving.job_end[run, rows][None], drive_factor=moving.drive_factor[rows]
        ),
        priorities=priorities and replace(priorities, of_call=priorities.of_call[rows]),
        standards=(),
        recorded_time=None,
        others_only=None if inputs.others_only is None else inputs.others_only[rows],
    )


def _swapped(time: FloatArray, rng: np.random.Generator) -> FloatArray:
    moments, incident = np.unique(time, return_inverse=True)
    weekend = (moments // DAY + 3) % 7 >= 5
    group: IntArray = (moments // HOUR % 24 + 24 * weekend).astype(np.int64)
    swapped = np.empty_like(moments)
    swapped[np.lexsort((rng.random(len(group)), group))] = moments[np.argsort(group, kind="stable")]
    return swapped[incident]
