"""K-fold cross-validation of a search: choose without one fold's calls, and score on them.

docs/method/optimism.md states the method.

A fold's search does not start from the plan found on all calls. It would stick there, and miss up
to half of the optimism.
"""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import accumulate, takewhile

import numpy as np

from emsplan._util.arrays import FloatArray, IntArray
from emsplan.model import Study
from emsplan.model.objective import Objective
from emsplan.model.plan import Plan
from emsplan.score.evaluation import USUAL, Conditions
from emsplan.search.scorer import Scorer
from emsplan.simulate import SimulationInput
from emsplan.simulate.inputs import FOLDS

_CALLS_A_SCORE = 60_000
_MOST_REPLICATIONS = 20


def optimism_over_folds(worth: Sequence[FloatArray] | FloatArray, calls: IntArray) -> float:
    """The mean over the folds of the worth of the calls seen less that of those held out.

    `worth[k]` has the worth of each fold's calls under the choice made without fold k, and `calls`
    the size of each fold. The weights make the result 0 if all choices are the same.
    """
    if not calls.all():
        return 0.0
    table = np.array(worth)
    held_out, others = table.diagonal(), calls.sum() - calls
    gaps = (table.sum(axis=1) - held_out) / others - held_out / calls
    return float(np.average(gaps, weights=calls * others))


def search_optimism(
    study: Study,
    choose: Callable[[int], Plan],
    conditions: Conditions = USUAL,
    objectives: Sequence[Objective] = (),
) -> FloatArray:
    """A search's optimism under each of the `objectives`, by default those of the standards.

    `choose` repeats the search without the fold that it is given.
    """
    if not _can_be_split(study, conditions):
        return np.zeros(len(objectives or study.objectives))
    plans = [choose(fold) for fold in range(FOLDS)]
    return _optimism(_judge(study, plans[0], conditions, objectives), plans)


def optimism_by_rank(
    study: Study, plans: Sequence[Plan], scorer: Scorer, conditions: Conditions = USUAL
) -> list[FloatArray]:
    """The optimism of picking the plan that the scorer finds best, second best and so on.

    It falls with the rank. The list ends where it has reached 0.
    """
    if not (plans and _can_be_split(study, conditions)):
        return []
    orders = [sorted(plans, key=scorer.without(k).value, reverse=True) for k in range(FOLDS)]
    judge = _judge(study, plans[0], conditions)
    falling = accumulate((_optimism(judge, each) for each in zip(*orders, strict=True)), np.minimum)
    return [each.clip(0) for each in takewhile(lambda each: each.max() > 0, falling)]


def demand_without(study: Study, fold: int, conditions: Conditions = USUAL) -> FloatArray:
    """The scored calls in each square, without those of one fold."""
    inputs = _scoring_input(study, conditions)
    seen = inputs.scored & (inputs.fold != fold)
    return np.bincount(inputs.square, seen, len(study.grid)).astype(np.float64)


def _can_be_split(study: Study, conditions: Conditions) -> bool:
    """A demo's calls are no sample, and a very short record has folds without calls."""
    inputs = None if study.is_demo else _scoring_input(study, conditions)
    return bool(inputs and len(np.unique(inputs.fold[inputs.scored])) == FOLDS)


def _judge(
    study: Study, start: Plan, conditions: Conditions, objectives: Sequence[Objective] = ()
) -> Scorer:
    inputs = _scoring_input(study, conditions)
    return Scorer(study, inputs, start, objectives or study.objectives, stress=conditions.stress)


def _optimism(judge: Scorer, chosen_without: Sequence[Plan]) -> FloatArray:
    by_standard = np.stack([judge.by_fold(each) for each in chosen_without], axis=1)
    return np.array(list(map(optimism_over_folds, by_standard, judge.fold_calls)))


@lru_cache(maxsize=1)
def _scoring_input(study: Study, conditions: Conditions) -> SimulationInput:
    """Draws that no search has seen, so that only the choice's fit to the calls is measured."""
    runs = min(math.ceil(_CALLS_A_SCORE / len(study.calls)), _MOST_REPLICATIONS)
    return conditions.inputs(study, "cross_validate", runs)
