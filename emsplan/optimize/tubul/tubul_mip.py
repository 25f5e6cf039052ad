"""TUBUL and its set cover in PuLP. Here i is a site and j a square; the paper swaps the two."""

from collections import defaultdict
from typing import Any

import numpy as np
import pulp

from emsplan._util.arrays import BoolArray
from emsplan.optimize.formulations import SCALE, FleetVariables, Variable, place_fleet
from emsplan.optimize.rules import Rules
from emsplan.optimize.tubul.tubul_search import TubulProblem


def full_model(problem: TubulProblem, limit_hours: float) -> tuple[Any, FleetVariables]:
    """Eq. 25-38 and x: `x[i][k]` says that site i has more than k ambulances.

    The variable `share_i_k_j` is the part of square j's workload that this ambulance takes, so
    d_ia = q_i·share. It exists only in range (eq. 30). No share exceeds 1/n for the n ambulances in
    range (eq. 32) and together they make 1, which gives eq. 31 without a big M.
    """
    model = pulp.LpProblem("tubul", pulp.LpMaximize)
    x = place_fleet(model, problem.rules, problem.sites)  # eq. 28, 35 and 36
    objective, loads = [], defaultdict(list)
    for j, square in enumerate(problem.squares):
        near = {(i, k): slot for i in x if problem.in_range[i, j] for k, slot in enumerate(x[i])}
        even = _even_share(model, square, list(near.values()), problem.rules.ambulances)
        shares = []
        for (i, k), slot in near.items():
            name = f"{problem.sites[i]}_{k}_{square}"
            share = model.add_variable(f"share_{name}", 0, 1)
            model += share <= even, f"even_split_{name}"
            model += share <= slot, f"only_if_placed_{name}"  # eq. 33 and 34
            shares.append(share)
            objective.append((share, SCALE * problem.value[i, j]))
            loads[i, k].append((share, problem.hours[j]))
        model += pulp.lpSum(shares) == 1, f"all_work_shared_{square}"
    for (i, k), load in loads.items():  # eq. 29
        name = f"busy_limit_{problem.sites[i]}_{k}"
        model += pulp.LpAffineExpression(load) <= limit_hours * x[i][k], name
    model.setObjective(pulp.LpAffineExpression(objective))
    return model, x


def cover_model(in_range: BoolArray, rules: Rules) -> tuple[Any, dict[int, Variable]]:
    """Set covering: the fewest stations with all squares in range (eq. 27), under `rules`."""
    model = pulp.LpProblem("cover", pulp.LpMaximize)
    z = {
        i: model.add_variable(f"open_{i}", int(rules.least[i] > 0), 1, pulp.LpInteger)
        for i in np.flatnonzero(rules.most).tolist()
    }
    for column in np.unique(in_range & (rules.most > 0)[:, None], axis=1).T:
        model += pulp.lpSum(z[i] for i in np.flatnonzero(column).tolist()) >= 1
    if rules.min_kept:
        model += pulp.lpSum(z[i] for i in z if rules.today[i]) >= rules.min_kept
    model.setObjective(-pulp.lpSum(z.values()))
    return model, z


def _even_share(model: Any, square: int, near: list[Variable], fleet: int) -> Variable:
    """A variable that equals 1/n for the n ambulances in range, with n ≥ 1 (eq. 26 and 27)."""
    y = {
        n: model.add_variable(f"y_{square}_{n}", 0, 1, pulp.LpInteger)
        for n in range(1, max(min(len(near), fleet), 1) + 1)
    }
    even = model.add_variable(f"even_share_{square}", 0, 1)
    model += pulp.lpSum(n * y[n] for n in y) == pulp.lpSum(near), f"count_in_range_{square}"
    model += pulp.lpSum(y.values()) == 1, f"some_in_range_{square}"
    model += pulp.lpSum(1 / n * y[n] for n in y) == even, f"one_over_count_{square}"
    return even
