"""The outlook comes true in a simulator that shares no code with emsplan."""

import pytest

from emsplan.questions.outlook import OutlookRequest
from emsplan.questions.outlook_search import find_outlook
from tests.calibrate.growing_truth import SERVICES
from tests.questions.years_played import (
    bought_singly,
    compared,
    cost_of,
    first_below,
    imported,
    is_close,
    scenario_of,
)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["shifts", "move-up"])
def test_the_losses_and_the_first_miss_come_true_and_the_plan_holds(name):
    growing = SERVICES[name]
    study = imported(growing)
    outlook = find_outlook(study, OutlookRequest(scenario_of(growing)))
    table = compared(growing, study, outlook)

    assert is_close(table).all()
    true_miss = first_below(table["unchanged, true"], growing.target)
    assert true_miss in table.index
    assert abs(outlook.first_missed_year() - true_miss) <= 1
    earliest, latest = outlook.first_miss_range
    assert table.index[0] < earliest <= true_miss <= (latest or table.index[-1])
    assert table["planned, true"].min() >= growing.target

    assert outlook.spending <= outlook.piecemeal_spending
    if name == "shifts":  # a rival of the tests' own takes long under move-up
        today, *later = map(cost_of, bought_singly(study, outlook).values())
        assert table["cost"].sum() <= sum(each - today for each in later)
