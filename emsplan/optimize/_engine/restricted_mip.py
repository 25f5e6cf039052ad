"""Closing the gap when there is time: a restricted MIP, expanded until it is the full model."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from emsplan._util.arrays import BoolArray, FloatArray
from emsplan.optimize._engine.assignment import FeasibleSolution, better
from emsplan.optimize._engine.solver import MipPreset, run_solver
from emsplan.optimize.formulations import SCALE, Formulation, build_model, nonzeros
from emsplan.optimize.problem import Problem
from emsplan.optimize.solution import OPTIMAL_GAP, optimality_gap

NONZEROS_PER_SECOND = 200_000
"""A cautious rate for building and writing a model, which cannot be interrupted."""

MAX_NONZEROS = 5_000_000
"""Larger models would take gigabytes."""


def expand_restricted_mip(
    problem: Problem,
    incumbent: FeasibleSolution | None,
    bound: float,
    open_frequency: FloatArray,
    read: Callable[[Formulation], FeasibleSolution | None],
) -> tuple[FeasibleSolution | None, float]:
    """The incumbent and the dual bound once the target gap or the deadline is reached.

    The MIP is restricted to the incumbent's stations and 2, 4, 8, ... other sites, in order of
    `open_frequency`. `read` turns a solved model into a checked solution. Only the full model's
    dual bound is valid for the problem. So once a restricted MIP does not finish in its share of
    the time, the rest goes to the full model, or to that same MIP if the full model is too large.
    """
    if problem.target_gap is None:
        return incumbent, bound
    target, extra, stuck = max(problem.target_gap, OPTIMAL_GAP / 2), 2, False
    while not problem.proves_infeasible(bound):
        if incumbent and optimality_gap(incumbent.value, bound) <= target:
            break
        sites = _restricted_sites(incumbent, open_frequency, extra)
        if not _can_build(problem, sites):
            break
        full = bool(sites.all())
        rules = replace(problem.rules, most=problem.rules.most * sites)
        formulation = build_model(problem, rules)
        value = SCALE * incumbent.value if incumbent else -np.inf
        tolerance = 0.9 * problem.target_gap * max(value, 0)
        result = run_solver(
            formulation.model,
            MipPreset.UNLIMITED,
            seconds=problem.seconds_left / (1 if full or stuck else 8),
            solver=problem.solver,
            cutoff=value + 1e-3 + tolerance * full,
            absolute_gap=1e-4 + tolerance,
        )
        if result.found:
            incumbent = better(incumbent, read(formulation))
        if full:
            return incumbent, min(bound, result.bound / SCALE)
        if result.finished:
            extra, stuck = 2 * extra, False
        elif stuck:
            break
        elif _can_build(problem, np.ones_like(sites)):
            extra = len(sites)
        else:
            stuck = True
    return incumbent, bound


def _restricted_sites(
    incumbent: FeasibleSolution | None, open_frequency: FloatArray, extra: int
) -> BoolArray:
    """A mask of the incumbent's stations and `extra` more sites, or of all if few would be left."""
    if incumbent is None or 1.5 * extra >= np.count_nonzero(incumbent.ambulances == 0):
        return np.ones(len(open_frequency), dtype=bool)
    sites, order = incumbent.ambulances > 0, np.argsort(-open_frequency, kind="stable")
    sites[order[~sites[order]][:extra]] = True
    return sites


def _can_build(problem: Problem, sites: BoolArray) -> bool:
    return nonzeros(problem, sites) < min(NONZEROS_PER_SECOND * problem.seconds_left, MAX_NONZEROS)
