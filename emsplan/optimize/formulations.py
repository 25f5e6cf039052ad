"""The paper's models in PuLP, whole or cut down to chosen sites and assignments."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pulp

from emsplan.arrays import BoolArray, IntArray
from emsplan.optimize.problem import Problem
from emsplan.optimize.rules import Rules

SCALE = 1e6
"""Objectives are in millionths of demand, which keeps small squares above solvers' tolerances."""

Variable = Any
Fleet = dict[int, list[Variable]]
Cells = dict[tuple[int, int, int], Variable]


@dataclass(frozen=True, eq=False)
class Formulation:
    """A model to maximise. `x[i][k]` says that site i has more than k ambulances, and CMEXCLP's
    `y[i, l, j]` that it answers square j on level l."""

    problem: Problem
    model: Any
    x: Fleet
    y: Cells

    def ambulances(self) -> IntArray:
        """The plan in the solved model."""
        plan = np.zeros(len(self.problem.sites), dtype=np.int64)
        for i, slots in self.x.items():
            plan[i] = sum(round(slot.value()) for slot in slots)
        return plan

    def assignment(self) -> IntArray:
        """The site on each (level, square) in the solved model."""
        sites = np.zeros((len(self.problem.weights), len(self.problem.squares)), dtype=np.int64)
        for (i, level, j), cell in self.y.items():
            if cell.value() > 0.5:
                sites[level, j] = i
        return sites


def covering_model(problem: Problem, rules: Rules) -> Formulation:
    """MEXCLP (eq. 1-4) or LMEXCLP (eq. 18-24), with continuous y.

    max Σ_g Σ_k (1 − q)·q^k·d_g·y_gk  with  Σ_k y_gk ≤ the ambulances at the sites of group g.
    """
    model = pulp.LpProblem("covering", pulp.LpMaximize)
    x = _place_fleet(model, rules)
    objective: list[tuple[Variable, float]] = []
    for g, (sites, demand) in enumerate(_covering_groups(problem, rules)):
        slots = [slot for i in sites for slot in x[i]]
        y = [
            model.add_variable(f"y_{g}_{k}", 0, 1)
            for k in range(min(len(slots), len(problem.weights)))
        ]
        model += _total(y) <= _total(slots)
        model += y[0] <= _total(x[i][0] for i in sites)  # implied, but tightens the relaxation
        objective += zip(y, SCALE * demand * problem.weights, strict=False)
    model.setObjective(pulp.LpAffineExpression(objective))
    return Formulation(problem, model, x, {})


def capacitated_model(problem: Problem, rules: Rules, cells: BoolArray) -> Formulation:
    """CMEXCLP (eq. 8-15), with y_ijl only where the (sites, levels, squares) mask has it.

    max Σ (1 − q^ub)·q^ub^l·d_j·p_ij·y_ijl  (eq. 9).
    """
    model = pulp.LpProblem("cmexclp", pulp.LpMaximize)
    x = _place_fleet(model, rules)
    y = {
        (i, level, j): model.add_variable(f"y_{i}_{level}_{j}", 0, 1, pulp.LpInteger)
        for i, level, j in np.argwhere(cells).tolist()
    }
    _fill_every_level(model, y)
    _one_level_per_open_site(model, x, y)
    _keep_within_capacity(model, problem, x, y)
    model.setObjective(
        pulp.LpAffineExpression(
            (cell, SCALE * problem.weights[level] * problem.value[i, j])
            for (i, level, j), cell in y.items()
        )
    )
    return Formulation(problem, model, x, y)


def _covering_groups(problem: Problem, rules: Rules) -> list[tuple[tuple[int, ...], float]]:
    """Sets of sites, each with the demand that is covered if one of its ambulances is free.

    A square's n best sites form a group that holds the drop in d_j·p_ij from the nth to the next.
    In MEXCLP that leaves one group for each square, N_j. Sites whose ambulances are fixed stay out,
    and pass on the demand that finds them all busy. Equal groups are merged.
    """
    sites, fixed = np.flatnonzero(rules.most), rules.least * (rules.least == rules.most)
    all_busy = np.pad(problem.weights / problem.weights[0], (0, rules.ambulances))
    groups: dict[tuple[int, ...], float] = defaultdict(float)
    for column in problem.value.T:
        ranked = sites[np.argsort(-column[sites], kind="stable")]
        drops = -np.diff(column[ranked], append=0) * all_busy[np.cumsum(fixed[ranked])]
        free, sizes = ranked[fixed[ranked] == 0].tolist(), np.cumsum(fixed[ranked] == 0)
        for n in np.flatnonzero(drops * sizes):
            groups[tuple(sorted(free[: sizes[n]]))] += drops[n]
    return list(groups.items())


def _place_fleet(model: Any, rules: Rules) -> Fleet:
    """Σ x_ik = V (eq. 3, 10, 19), x_ik ≤ x_i(k−1) (eq. 11, 20), and the scenario's rules."""
    x: Fleet = {}
    for i in np.flatnonzero(rules.most).tolist():
        x[i] = [
            model.add_variable(f"x_{i}_{k}", int(k < rules.least[i]), 1, pulp.LpInteger)
            for k in range(min(rules.most[i], rules.ambulances - rules.min_stations + 1))
        ]
        for earlier, later in pairwise(x[i]):
            model += later <= earlier
    model += _total(slot for slots in x.values() for slot in slots) == rules.ambulances
    model += _total(slots[0] for slots in x.values()) >= rules.min_stations
    model += _total(slots[0] for slots in x.values()) <= rules.max_stations
    if rules.min_kept:
        model += _total(slots[0] for i, slots in x.items() if rules.today[i]) >= rules.min_kept
    return x


def _fill_every_level(model: Any, y: Cells) -> None:
    """Σ_i y_ijl = 1 (eq. 12)."""
    rows = defaultdict(list)
    for (_, level, j), cell in y.items():
        rows[level, j].append(cell)
    for row in rows.values():
        model += _total(row) == 1


def _one_level_per_open_site(model: Any, x: Fleet, y: Cells) -> None:
    """Σ_l y_ijl ≤ x_i1 (eq. 13 and 14 in one)."""
    rows = defaultdict(list)
    for (i, _, j), cell in y.items():
        rows[i, j].append(cell)
    for (i, _), row in rows.items():
        if len(row) > 1 or not x[i][0].lowBound:
            model += _total(row) <= x[i][0]


def _keep_within_capacity(model: Any, problem: Problem, x: Fleet, y: Cells) -> None:
    """Σ_jl (1 − q^ub)·q^ub^l·c_ij·d_j·y_ijl ≤ Σ_k (capacity of k − of k−1)·x_ik (eq. 8)."""
    added = np.diff(problem.capacity)
    rows = {i: list(zip(slots, -added, strict=False)) for i, slots in x.items()}
    for (i, level, j), cell in y.items():
        rows[i].append((cell, problem.weights[level] * problem.work[i, j]))
    for row in rows.values():
        model += pulp.LpAffineExpression(row) <= 0


def _total(variables: Iterable[Variable]) -> Any:
    return pulp.LpAffineExpression((variable, 1) for variable in variables)
