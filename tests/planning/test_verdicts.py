import math

import numpy as np
import pytest

from emsplan.demo import demo_study
from emsplan.optimize import Scenario, Solution
from emsplan.plan import Plan
from emsplan.planning.comparison import compare, difference_table
from emsplan.planning.verdicts import (
    against_target,
    comparison_in_a_sentence,
    gain_in_words,
    gap_in_words,
)
from emsplan.simulate import Estimate
from emsplan.study import Standard


def compared(**fleet_factors):
    study = demo_study()
    plans = {name: Plan(study.today.ambulances * by) for name, by in fleet_factors.items()}
    return compare(study, Scenario(13), plans)


@pytest.mark.parametrize(
    ("mean", "margin", "start"),
    [
        (0.92, 0.01, "above"),
        (0.88, 0.01, "short of"),
        (0.905, 0.01, "too close"),
        (0.99, math.nan, "too close"),
    ],
)
def test_the_target_is_met_or_missed_only_beyond_the_interval(mean, margin, start):
    assert against_target(Estimate(mean, margin), Standard()).startswith(start)


def test_a_leader_is_named_only_when_it_leads():
    assert comparison_in_a_sentence(compared(a=1, b=2)).startswith("B does best")
    assert comparison_in_a_sentence(compared(a=1, b=1)).startswith("A and B agree on one plan")
    assert comparison_in_a_sentence(compared(a=1, b=20, c=30)).startswith("B and C are too close")


def test_differences_are_later_less_earlier_for_any_number_of_plans():
    comparison = compared(a=1, b=2, c=1, d=3)
    table = difference_table([comparison]).set_index(["model", "against"])
    coverage = {name: outcome.coverage.mean for name, outcome in comparison.outcomes.items()}
    assert len(table) == 6
    assert np.allclose(table["gain"], [coverage[a] - coverage[b] for a, b in table.index])
    assert table.index[table["same"]].tolist() == [("c", "a")]
    assert "more calls" in gain_in_words(comparison.outcomes["b"], comparison.outcomes["a"])
    assert "fewer calls" in gain_in_words(comparison.outcomes["a"], comparison.outcomes["b"])


def test_a_gap_is_rounded_up():
    found = Solution(model="mexclp", plan=Plan([1]), objective=0.9988, bound=1, busy_fraction=0.1)
    assert gap_in_words(found).startswith("within 0.2")
