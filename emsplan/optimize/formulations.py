"""The MIP formulations in PuLP, in full or restricted to some sites and assignments."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pulp

from emsplan._util.arrays import BoolArray, IntArray
from emsplan.optimize._engine.chance_constraints import ChanceConstraints
from emsplan.optimize.problem import Problem
from emsplan.optimize.rules import Rules

SCALE = 1e6
"""Objectives are in millionths of demand, which keeps small squares above solvers' tolerances."""

Variable = Any
FleetVariables = dict[int, list[Variable]]
AssignmentVariables = dict[tuple[int, int, int], Variable]


@dataclass(frozen=True, eq=False)
class Formulation:
    """A PuLP model to maximise, with its variables, indexed as in `problem`.

    `x[i][k]` is 1 if site i has more than k ambulances, and CMEXCLP's `y[i, l, j]` if it answers
    square j on level l.
    """

    problem: Problem
    model: Any
    x: FleetVariables
    y: AssignmentVariables

    def ambulances(self) -> IntArray:
        """The plan in the solved model."""
        return solved_plan(self.x, len(self.problem.sites))

    def assignment(self) -> IntArray:
        """The site on each (level, square) in the solved model."""
        sites = np.zeros((len(self.problem.weights), len(self.problem.squares)), dtype=np.int64)
        for (i, level, j), y_ilj in self.y.items():
            if y_ilj.value() > 0.5:
                sites[level, j] = i
        return sites


def solved_plan(x: FleetVariables, sites: int) -> IntArray:
    """The ambulances at each site, from the values that a solver left in `x`."""
    return np.array([sum(round(slot.value()) for slot in x.get(i, ())) for i in range(sites)])


def build_model(problem: Problem, rules: Rules) -> Formulation:
    """The problem's MIP on the sites that `rules` leave usable, with all their assignments."""
    if not problem.capacitated:
        return covering_model(problem, rules)
    mask = np.zeros((len(problem.sites), len(problem.weights), len(problem.squares)), dtype=bool)
    mask[rules.most > 0] = True
    return capacitated_model(problem, rules, mask)


def nonzeros(problem: Problem, sites: BoolArray) -> int:
    """An upper estimate of the nonzero coefficients in `build_model` on these sites."""
    value = problem.value[sites]
    if problem.capacitated:
        return value.size * len(problem.weights) * (8 if problem.chance else 6)
    groups = np.count_nonzero(np.diff(np.sort(value, axis=0), axis=0, prepend=0))
    return int(groups * (len(value) + 6 * len(problem.weights)))


def covering_model(problem: Problem, rules: Rules) -> Formulation:
    """MEXCLP (eq. 1-4) or LMEXCLP (eq. 18-24), with continuous y.

    max Σ_g Σ_k (1 − q)·q^k·d_g·y_gk  with  Σ_k y_gk ≤ the ambulances at the sites of group g.
    """
    model = pulp.LpProblem("covering", pulp.LpMaximize)
    x = place_fleet(model, rules, problem.sites)
    objective: list[tuple[Variable, float]] = []
    counts = {i: model.add_variable(f"ambulances_{problem.sites[i]}", 0) for i in x}
    for i, count in counts.items():
        model += _total(x[i]) == count, f"count_{problem.sites[i]}"
    groups, fixed_coverage = _covering_groups(problem, rules)
    for g, (sites, demand) in enumerate(groups.items()):
        levels = min(sum(len(x[i]) for i in sites), len(problem.weights))
        y = [model.add_variable(f"y_{g}_{k}", 0, 1) for k in range(levels)]
        model += _at_most(y, (counts[i] for i in sites)), f"ambulances_of_group_{g}"
        model += _at_most(y[:1], (x[i][0] for i in sites)), f"station_of_group_{g}"  # a valid cut
        objective += zip(y, (SCALE * demand * problem.weights).tolist(), strict=False)
    model.setObjective(pulp.LpAffineExpression(objective, SCALE * fixed_coverage))
    return Formulation(problem, model, x, {})


def capacitated_model(problem: Problem, rules: Rules, mask: BoolArray) -> Formulation:
    """CMEXCLP (eq. 8-15 and 17), with y_ijl only where the (sites, levels, squares) mask has it.

    max Σ (1 − q^ub)·q^ub^l·d_j·p_ij·y_ijl  (eq. 9).
    """
    model = pulp.LpProblem("cmexclp", pulp.LpMaximize)
    x = place_fleet(model, rules, problem.sites)
    sites, squares = problem.sites.tolist(), problem.squares.tolist()
    y = {
        (i, level, j): model.add_variable(
            f"y_{sites[i]}_{level}_{squares[j]}", 0, 1, pulp.LpInteger
        )
        for i, level, j in np.argwhere(mask).tolist()
    }
    _fill_every_level(model, problem, y)
    _one_level_per_open_site(model, problem, x, y)
    _keep_within_capacity(model, problem, x, y)
    objective = pulp.LpAffineExpression(
        (y_ilj, SCALE * problem.weights[level] * problem.value[i, j])
        for (i, level, j), y_ilj in y.items()
    )
    if problem.chance:
        objective -= SCALE * _keep_above_floor(model, problem, problem.chance, y)
    model.setObjective(objective)
    return Formulation(problem, model, x, y)


def floor_model(problem: Problem, chance: ChanceConstraints) -> Formulation:
    """A relaxation of CMEXCLP with a hard floor: only the fleet and `ChanceConstraints.cuts`."""
    model = pulp.LpProblem("floor", pulp.LpMaximize)
    x = place_fleet(model, problem.rules, problem.sites)
    for row in chance.cuts.reshape(len(x), -1).T:
        model += pulp.LpAffineExpression((x[i][0], row[i]) for i in x if row[i]) >= 1 - 1e-6
    value = SCALE * problem.value.sum(axis=1)
    model.setObjective(pulp.LpAffineExpression((x[i][0], value[i]) for i in x))
    return Formulation(problem, model, x, {})


def _covering_groups(problem: Problem, rules: Rules) -> tuple[dict[tuple[int, ...], float], float]:
    """Write LMEXCLP as a MEXCLP: sets of sites, each with the demand that it covers.

    A square's n best sites form a group, whose demand is the drop in d_j·p_ij from the nth to the
    next. In MEXCLP that leaves one group for each square, N_j. Equal groups are merged. Sites with
    a fixed number of ambulances are substituted out; the demand that they cover is the second
    result.
    """
    sites, fixed = np.flatnonzero(rules.most), rules.least * (rules.least == rules.most)
    all_busy = np.pad(problem.weights / problem.weights[0], (0, rules.ambulances))
    groups: dict[tuple[int, ...], float] = defaultdict(float)
    fixed_coverage = 0.0
    for column in problem.value.T:
        ranked = sites[np.argsort(-column[sites], kind="stable")]
        drops = -np.diff(column[ranked], append=0) * all_busy[np.cumsum(fixed[ranked])]
        fixed_coverage += float(column.max(initial=0, where=rules.most > 0) - drops.sum())
        free, sizes = ranked[fixed[ranked] == 0].tolist(), np.cumsum(fixed[ranked] == 0)
        for n in np.flatnonzero(drops * sizes):
            groups[tuple(sorted(free[: sizes[n]]))] += drops[n]
    return groups, fixed_coverage


def place_fleet(model: Any, rules: Rules, sites: IntArray) -> FleetVariables:
    """Σ x_ik = V (eq. 3, 10, 19), x_ik ≤ x_i(k−1) (eq. 11, 20), and the scenario's rules.

    Names hold the indices in `sites`.
    """
    x: FleetVariables = {}
    for i in np.flatnonzero(rules.most).tolist():
        x[i] = [
            model.add_variable(f"x_{sites[i]}_{k}", int(k < rules.least[i]), 1, pulp.LpInteger)
            for k in range(min(rules.most[i], rules.ambulances - rules.min_stations + 1))
        ]
        for k, (earlier, later) in enumerate(pairwise(x[i]), 1):
            model += later <= earlier, f"in_order_{sites[i]}_{k}"
    model += _total(slot for slots in x.values() for slot in slots) == rules.ambulances, "fleet"
    model += _total(slots[0] for slots in x.values()) >= rules.min_stations, "min_stations"
    model += _total(slots[0] for slots in x.values()) <= rules.max_stations, "max_stations"
    if rules.min_kept:
        model += _total(x[i][0] for i in x if rules.today[i]) >= rules.min_kept, "stations_kept"
    return x


def _fill_every_level(model: Any, problem: Problem, y: AssignmentVariables) -> None:
    """Σ_i y_ijl = 1 (eq. 12)."""
    rows = defaultdict(list)
    for (_, level, j), y_ilj in y.items():
        rows[level, j].append(y_ilj)
    for (level, j), row in rows.items():
        model += (
            pulp.LpConstraint(dict.fromkeys(row, 1), pulp.LpConstraintEQ, rhs=1),
            f"level_filled_{level}_{problem.squares[j]}",
        )


def _one_level_per_open_site(
    model: Any, problem: Problem, x: FleetVariables, y: AssignmentVariables
) -> None:
    """Σ_l y_ijl ≤ x_i1 (eq. 13 and 14 in one)."""
    rows = defaultdict(list)
    for (i, _, j), y_ilj in y.items():
        rows[i, j].append(y_ilj)
    for (i, j), row in rows.items():
        if len(row) > 1 or not x[i][0].lowBound:
            model += _at_most(row, x[i][:1]), f"one_level_{problem.sites[i]}_{problem.squares[j]}"


def _keep_within_capacity(
    model: Any, problem: Problem, x: FleetVariables, y: AssignmentVariables
) -> None:
    """Σ_jl (1 − q^ub)·q^ub^l·c_ij·d_j·y_ijl ≤ Σ_k (capacity of k − of k−1)·x_ik (eq. 8)."""
    added = np.diff(problem.capacity)
    rows = {i: list(zip(slots, -added, strict=False)) for i, slots in x.items()}
    for (i, level, j), y_ilj in y.items():
        rows[i].append((y_ilj, problem.weights[level] * problem.workload[i, j]))
    for i, row in rows.items():
        model += pulp.LpAffineExpression(row) <= 0, f"capacity_{problem.sites[i]}"


def _keep_above_floor(
    model: Any, problem: Problem, chance: ChanceConstraints, y: AssignmentVariables
) -> Any:
    """Σ_il −log(1 − (1 − q^ub)·p_ij)·y_ijl ≥ −log(1 − α_j)·(1 − below_j) (eq. 17).

    Rows are divided by their right side. Returns the penalty; a hard floor allows no below_j.
    """
    rows = defaultdict(list)
    for (i, _, j), y_ilj in y.items():
        if chance.rhs[j]:
            rows[j].append((y_ilj, chance.coefficients[i, j] / chance.rhs[j]))
    missed = []
    for j in np.flatnonzero(chance.rhs + chance.out_of_reach).tolist():
        square = problem.squares[j]
        missed.append(model.add_variable(f"below_{square}", 0, 1 - chance.hard, pulp.LpInteger))
        model += pulp.LpAffineExpression([*rows[j], (missed[-1], 1)]) >= 1, f"floor_{square}"
    return 0 if chance.hard else chance.penalty * _total(missed)


def _at_most(left: Iterable[Variable], right: Iterable[Variable]) -> Any:
    """Σ left ≤ Σ right, without the copies that PuLP's operators make."""
    terms = dict.fromkeys(left, 1) | dict.fromkeys(right, -1)
    return pulp.LpConstraint(terms, pulp.LpConstraintLE, rhs=0)


def _total(variables: Iterable[Variable]) -> Any:
    return pulp.LpAffineExpression(dict.fromkeys(variables, 1))
