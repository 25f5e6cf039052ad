"""What more time buys: the solver gets more and more sites, and at last the whole model."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from emsplan._util.arrays import BoolArray, FloatArray
from emsplan.optimize._engine.assignment import Assigned, better
from emsplan.optimize._engine.solver import Effort, run_solver
from emsplan.optimize.formulations import SCALE, Formulation, entries, model_on
from emsplan.optimize.problem import Problem
from emsplan.optimize.solution import OPTIMAL_GAP, gap_between

ENTRIES_PER_SECOND = 200_000
"""A cautious rate for building and writing a model, which cannot be interrupted."""

MOST_ENTRIES = 5_000_000
"""Larger models would take gigabytes."""


def deepened(
    problem: Problem,
    best: Assigned | None,
    bound: float,
    popularity: FloatArray,
    read: Callable[[Formulation], Assigned | None],
) -> tuple[Assigned | None, float]:
    """The best answer and bound once the gap is on target or time is up.

    Sites join in order of `popularity`. `read` turns a solved model into a checked answer. Only the
    whole model's bound holds for the problem, so once a shortlist is too much for its share of the
    time, the rest goes to the whole model, or to that shortlist if the whole is too large.
    """
    if problem.target_gap is None:
        return best, bound
    target, spare, stuck = max(problem.target_gap, OPTIMAL_GAP / 2), 2, False
    while not problem.rules_out(bound) and not (best and gap_between(best.value, bound) <= target):
        chosen = _shortlist(best, popularity, spare)
        if not _affordable(problem, chosen):
            break
        whole = bool(chosen.all())
        rules = replace(problem.rules, most=problem.rules.most * chosen)
        formulation = model_on(problem, rules)
        value = SCALE * best.value if best else -np.inf
        enough = 0.9 * problem.target_gap * max(value, 0)
        outcome = run_solver(
            formulation.model,
            Effort.EXHAUST,
            seconds=problem.seconds_left / (1 if whole or stuck else 8),
            solver=problem.solver,
            above=value + 1e-3 + enough * whole,
            allowance=1e-4 + enough,
        )
        if outcome.found:
            best = better(best, read(formulation))
        if whole:
            return best, min(bound, outcome.bound / SCALE)
        if outcome.finished:
            spare, stuck = 2 * spare, False
        elif stuck:
            break
        elif _affordable(problem, np.ones_like(chosen)):
            spare = len(chosen)
        else:
            stuck = True
    return best, bound


def _shortlist(best: Assigned | None, popularity: FloatArray, spare: int) -> BoolArray:
    """The plan's stations and the `spare` most popular other sites, or all if few would be left."""
    if best is None or 1.5 * spare >= np.count_nonzero(best.ambulances == 0):
        return np.ones(len(popularity), dtype=bool)
    chosen, order = best.ambulances > 0, np.argsort(-popularity, kind="stable")
    chosen[order[~chosen[order]][:spare]] = True
    return chosen


def _affordable(problem: Problem, chosen: BoolArray) -> bool:
    return entries(problem, chosen) < min(ENTRIES_PER_SECOND * problem.seconds_left, MOST_ENTRIES)
