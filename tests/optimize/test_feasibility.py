import numpy as np
import pytest

from emsplan.optimize import Scenario, lowest_q_ub
from tests.optimize.cities import all_plans, capacitated_value, possible_seeds, tiny_request


def test_the_lowest_limit_is_where_capacity_meets_load(village):
    # Two single stations allow 48·q hours, and two levels load them with 24·(1 − q²).
    assert 0 <= np.sqrt(2) - 1 - lowest_q_ub(village, Scenario(2)) < 1e-3


@pytest.mark.parametrize("seed", possible_seeds(0, 15))
def test_no_plan_exists_below_the_lowest_limit(seed):
    instance, scenario = tiny_request(seed)
    plans = all_plans(instance, scenario)
    levels = min(2, int(np.count_nonzero(plans, axis=1).max()))
    lowest = lowest_q_ub(instance, scenario, levels)
    for q_ub in (lowest / 2, lowest):
        assert all(capacitated_value(instance, plan, q_ub, levels) == -np.inf for plan in plans)
