import numpy as np
import pytest

from emsplan.optimize import Rules, Scenario, busy_fraction
from emsplan.optimize._engine.solver import MipPreset, run_solver
from emsplan.optimize.formulations import covering_model
from emsplan.optimize.problem import Problem
from tests.optimize.cities import all_plans, covering_value, tiny_request


@pytest.mark.parametrize("seed", range(10))
def test_cbc_alone_finds_the_best_plan_around_a_fixed_station(seed):
    instance, _ = tiny_request(seed)
    scenario = Scenario(5, stations=3, site_limits={seed % 5: (2, 2)})
    rules, q = Rules.of(instance, scenario), busy_fraction(instance, 5)
    problem = Problem.covering(instance, rules, instance.reach_probability, q)
    formulation = covering_model(problem, rules)
    assert run_solver(formulation.model, MipPreset.EXACT, seconds=np.inf).finished
    best = max(covering_value(instance, plan, "lmexclp") for plan in all_plans(instance, scenario))
    assert covering_value(instance, formulation.ambulances(), "lmexclp") == pytest.approx(best)
