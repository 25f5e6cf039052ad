import math
from itertools import product

import numpy as np
import pulp
import pytest

from emsplan.optimize import SOLVERS
from emsplan.optimize._engine import solver
from emsplan.optimize._engine.solver import MipPreset, MipResult, run_solver


def knapsack(items, rows):
    """A model worth 100 more than its items, with their profits and sizes."""
    random = np.random.default_rng(0)
    sizes = random.integers(1, 1000, (rows, items))
    profit = sizes.mean(axis=0) + random.integers(100, size=items)
    model = pulp.LpProblem("knapsack", pulp.LpMaximize)
    x = [model.add_variable(f"x{n}", 0, 1, pulp.LpInteger) for n in range(items)]
    for row in sizes:
        model += pulp.lpDot(row.tolist(), x) <= row.sum() // 2
    model.setObjective(pulp.lpDot(profit.tolist(), x) + 100)
    return model, profit, sizes


@pytest.mark.parametrize("name", SOLVERS)
def test_the_bound_holds_at_any_cutoff_and_gap(name):
    model, profit, sizes = knapsack(10, 2)
    choices = np.array(list(product((0, 1), repeat=10)))
    best = 100 + (choices @ profit)[(choices @ sizes.T <= sizes.sum(axis=1) // 2).all(axis=1)].max()
    for cutoff in (-math.inf, best - 1, best + 1):
        result = run_solver(model, MipPreset.EXACT, seconds=math.inf, solver=name, cutoff=cutoff)
        assert result.finished
        assert result.bound == pytest.approx(max(best, cutoff), abs=1e-3)
    sloppy = run_solver(model, MipPreset.EXACT, seconds=math.inf, solver=name, absolute_gap=500)
    assert best <= sloppy.bound <= best + 500


@pytest.mark.parametrize("name", SOLVERS)
def test_a_solver_out_of_time_does_not_claim_to_have_finished(name):
    model, *_ = knapsack(150, 25)
    result = run_solver(model, MipPreset.UNLIMITED, seconds=0.3, solver=name)
    assert not result.finished
    assert not result.found or (model.valid(1e-6) and result.bound > model.objective.value() + 1)


@pytest.mark.parametrize("name", SOLVERS)
def test_a_solver_that_overruns_is_stopped(name, monkeypatch):
    monkeypatch.setattr(solver, "GRACE_SECONDS", 0.0)
    monkeypatch.setattr(solver, "_solver_seconds", lambda _: 20.0)
    result = run_solver(knapsack(150, 25)[0], MipPreset.UNLIMITED, seconds=0.1, solver=name)
    assert result == MipResult(found=False, finished=False)
