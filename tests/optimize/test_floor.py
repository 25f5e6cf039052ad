import re
from dataclasses import replace

import numpy as np
import pytest

from emsplan.errors import EmsplanError
from emsplan.optimize import Floor, Infeasible, NoPlanFound, Scenario, out_of_reach, solve
from tests.optimize.cities import all_plans, possible_seeds, tiny_request


def test_village_by_hand(village):
    one, options = Scenario(3, stations=1), {"q_ub": 0.5}
    plain = solve(village, one, **options)
    assert plain.square_reach == pytest.approx([0.45, 0.05])
    assert not len(plain.below_floor)
    hard = solve(village, one, **options, floor=Floor(0.3))
    assert (hard.plan.stations.tolist(), hard.objective) == ([1], pytest.approx(0.3))
    mild = solve(village, one, **options, floor=Floor(0.3, penalty=0.01))
    assert (mild.below_floor.tolist(), mild.objective) == ([1], pytest.approx(0.34))


def test_a_square_without_calls_has_a_floor_only_if_chosen(village):
    instance, one = replace(village, calls_per_day=[18, 0]), Scenario(3, stations=1)
    assert solve(instance, one, q_ub=0.5, floor=Floor(0.3)).plan.stations.tolist() == [0]
    assert solve(instance, one, q_ub=0.5, floor=Floor(0.3, [1])).plan.stations.tolist() == [1]


@pytest.mark.parametrize("seed", possible_seeds(0, 25))
def test_out_of_reach_agrees_with_listing_every_plan(seed):
    instance, scenario = tiny_request(seed)
    scenario = replace(scenario, max_per_site=None, site_limits=())
    opened = np.array(all_plans(instance, scenario)) > 0
    levels = min(2, opened.sum(axis=1).max())
    missed = np.sort(1 - 0.7 * opened[:, :, None] * instance.reach_probability, axis=1)
    best = 1 - missed[:, :levels].prod(axis=1).min(axis=0)
    for probability in (*(best - 1e-6).clip(0), *(best + 1e-6)):
        floor = Floor(probability, range(4))
        found = out_of_reach(instance, scenario, floor, q_ub=0.3, levels=levels)
        assert found.tolist() == np.flatnonzero(best < probability).tolist()


@pytest.mark.parametrize(
    ("probability", "cause"),
    [(0.99, "64 squares cannot have"), (0.8, r"leaves \d+ squares? below")],
)
def test_a_high_floor_is_refused_with_one_that_works(town, probability, cause):
    scenario = Scenario(8, stations=4)
    with pytest.raises((Infeasible, NoPlanFound), match=cause) as refusal:
        solve(town, scenario, q_ub=0.3, floor=Floor(probability))
    works = int(re.search(r"Lower the floor to (\d+) %", str(refusal.value))[1]) / 100
    fair, plain = (
        solve(town, scenario, q_ub=0.3, floor=Floor(works)),
        solve(town, scenario, q_ub=0.3),
    )
    assert fair.square_reach.min() >= works > plain.square_reach.min()
    assert fair.objective < plain.objective


def test_a_low_busy_limit_is_not_blamed_on_the_floor(town):
    with pytest.raises(Infeasible, match="Raise the limit"):
        solve(town, Scenario(6, stations=4), q_ub=0.05, floor=Floor(0.1))


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"probability": 60}, "share from 0 to 1"),
        ({"probability": float("nan")}, "share from 0 to 1"),
        ({"penalty": -1}, "The penalty must be"),
        ({"squares": 3}, "list of square indices"),
        ({"squares": [True]}, "whole number"),
    ],
)
def test_bad_fields_are_refused(fields, message):
    with pytest.raises(EmsplanError, match=message):
        Floor(**{"probability": 0.5, **fields})
