"""A request's options, checked and turned into a problem, and what that tells without solving."""

from numbers import Real
from os import PathLike
from pathlib import Path

import numpy as np

from emsplan._util.arrays import IntArray
from emsplan._util.files import replacing
from emsplan.errors import EmsplanError
from emsplan.optimize.capacity import busy_fraction
from emsplan.optimize.feasibility import level_count
from emsplan.optimize.floor import Floor
from emsplan.optimize.formulations import model_on
from emsplan.optimize.instance import Instance
from emsplan.optimize.problem import Problem
from emsplan.optimize.rules import Rules
from emsplan.optimize.scenario import Scenario
from emsplan.optimize.solution import ALL_MODELS
from emsplan.optimize.tubul.tubul_solving import tubul_model


def out_of_reach(
    instance: Instance, scenario: Scenario, floor: Floor, *, q_ub: float, levels: int | None = None
) -> IntArray:
    """The squares that no allowed set of sites could lift to the floor, even for their sake alone.

    Others may still stay below it, since squares compete for the stations.
    """
    problem = problem_of(instance, scenario, "cmexclp", q_ub, levels, floor)
    return problem.squares[problem.chance.lost] if problem.chance else problem.squares[:0]


def write_lp(
    instance: Instance,
    scenario: Scenario,
    path: str | PathLike[str],
    *,
    model: str,
    q_ub: float | None = None,
    levels: int | None = None,
    floor: Floor | None = None,
) -> None:
    """Write the whole model as an LP file, with its objective in millionths of demand.

    `x_i_k` says that site i has more than k ambulances. Sites and squares keep their indices.
    """
    check_model(model, floor)
    if model == "tubul":
        program = tubul_model(instance, scenario, busy_limit(model, q_ub))
    else:
        problem = problem_of(instance, scenario, model, q_ub, levels, floor)
        program = model_on(problem, problem.rules).model
    if constant := program.objective.constant:  # PuLP writes no constants
        program.setObjective(program.objective + constant * (program.add_variable("one", 1, 1) - 1))
    program.objective.name = "millionths_of_demand"
    with replacing(Path(path)) as draft:
        program.writeLP(str(draft))


def problem_of(
    instance: Instance,
    scenario: Scenario,
    model: str,
    q_ub: float | None,
    levels: int | None,
    floor: Floor | None,
) -> Problem:
    """The problem for one of `MODELS`."""
    rules, q = Rules.of(instance, scenario), busy_fraction(instance, scenario.ambulances)
    if model == "cmexclp":
        limit, count = busy_limit(model, q_ub), level_count(rules, levels)
        return Problem.cmexclp(instance, rules, limit, count, floor)
    in_range = instance.in_range.astype(np.float64)
    return Problem.covering(
        instance, rules, instance.reach_probability if model == "lmexclp" else in_range, q
    )


def check_model(model: str, floor: Floor | None) -> None:
    """Refuse an unknown model, and a floor that the model cannot take."""
    if model not in ALL_MODELS:
        raise EmsplanError(f"There is no model {model!r}. Choose one of {', '.join(ALL_MODELS)}.")
    if floor is not None and not isinstance(floor, Floor):
        raise EmsplanError(f"floor must be a Floor, such as Floor(0.6), not {floor!r}.")
    if floor and model != "cmexclp":
        raise EmsplanError(
            f"Only CMEXCLP takes a fairness floor, not {model.upper()}. Choose CMEXCLP or drop "
            "the floor."
        )


def busy_limit(model: str, q_ub: float | None) -> float:
    """`q_ub` as a plain float between 0 and 1."""
    if q_ub is None:
        raise EmsplanError(
            f"{model.upper()} needs a busy limit. Give q_ub, such as 0.275, or let the sweep "
            "choose one."
        )
    if not (isinstance(q_ub, Real) and 0 < q_ub < 1):
        raise EmsplanError(
            f"The busy limit q_ub must lie between 0 and 1, such as 0.275, not {q_ub!r}."
        )
    return float(q_ub)
