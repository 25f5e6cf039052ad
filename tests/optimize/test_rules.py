from itertools import product

import numpy as np
import pytest

from emsplan.errors import EmsplanError
from emsplan.optimize import Infeasible, Rules, Scenario
from emsplan.optimize._engine.knapsack import solve_knapsack
from emsplan.optimize.rules import moved
from tests.optimize.cities import all_plans, tiny_request


def one_move_apart(plan, other):
    return np.count_nonzero(np.subtract(other, plan)) == 2


@pytest.mark.parametrize("seed", range(45))
def test_rules_agree_with_listing_every_plan(seed):
    instance, scenario = tiny_request(seed)
    plans = all_plans(instance, scenario)
    if not plans:
        with pytest.raises(Infeasible):
            Rules.of(instance, scenario)
        return
    rules, random = Rules.of(instance, scenario), np.random.default_rng(seed)
    fleet = scenario.ambulances
    every = (plan for plan in product(range(fleet + 1), repeat=5) if sum(plan) <= fleet + 1)
    assert [plan for plan in every if rules.allows(plan)] == plans
    assert tuple(rules.build(random.random(5))) in plans
    for plan in plans[::7]:
        expected = [other for other in plans if one_move_apart(plan, other)]
        counts = np.array(plan)
        assert sorted(tuple(moved(counts, move)) for move in rules.moves(counts)) == expected
    profit = np.column_stack((np.zeros(5), random.random((5, fleet)).cumsum(axis=1)))
    best = max(profit[range(5), plan].sum() for plan in plans)
    total, chosen = solve_knapsack(rules, profit)
    assert total == pytest.approx(profit[range(5), chosen].sum())
    assert total >= best - 1e-12
    assert not rules.allows(chosen) or total == pytest.approx(best)


@pytest.mark.parametrize(
    ("scenario", "message"),
    [
        (Scenario(2, stations=3), "Use at least 3"),
        (Scenario(5, stations=4), "only 3 sites"),
        (Scenario(5, stations=2, max_per_site=2), "at most 4 ambulances"),
        (Scenario(3, locked=[1], barred=[1]), "Site 1 must be open"),
        (Scenario(3, stations=1, locked=[0, 1]), "Unlock 1"),
        (Scenario(3, relocations=0, barred=[0]), "relocations to 1"),
        (Scenario(3, relocations=0, locked=[1]), "additions or relocations by 1"),
        (Scenario(3, stations=2, additions=1), "make 3, not 2"),
        (Scenario(3, locked=[3]), "from 0 to 2"),
    ],
)
def test_contradictions_say_what_would_work(village, scenario, message):
    with pytest.raises(EmsplanError, match=message):
        Rules.of(village, scenario)
