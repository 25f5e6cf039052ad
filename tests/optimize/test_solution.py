import pytest

from emsplan.optimize import Solution
from emsplan.plan import Plan


@pytest.mark.parametrize(
    ("objective", "bound", "quality"),
    [
        (0.8, 0.8, "optimal"),
        (0.0, 0.0, "optimal"),
        (0.79999, 0.8, "within 0.1 % of the best possible"),
        (0.7991, 0.8, "within 0.2 % of the best possible"),
        (-0.5101, -0.5, "within 2.1 % of the best possible"),
    ],
)
def test_quality_rounds_the_gap_up(objective, bound, quality):
    solution = Solution(
        model="cmexclp", plan=Plan([1]), objective=objective, bound=bound, busy_fraction=0.3
    )
    assert solution.quality.split() == quality.split()
    assert solution.optimal == (quality == "optimal")
