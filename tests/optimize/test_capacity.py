from dataclasses import replace

import pytest

from emsplan.optimize import Infeasible, busy_fraction, capacity_hours

TABLE_2 = {6: 56.34, 7: 48.29, 8: 42.26, 9: 37.56, 10: 33.80, 11: 30.73, 12: 28.17}


@pytest.mark.parametrize(("ambulances", "per_cent"), TABLE_2.items())
def test_busy_fraction_gives_table_2(village, ambulances, per_cent):
    # The paper rounds its year to 27,000 calls; 27,160 is the count that its first row implies.
    city = replace(village, calls_per_day=[27_160 / 365, 0], mean_service_hours=3925 / 3600)
    assert 100 * busy_fraction(city, ambulances) == pytest.approx(per_cent, abs=0.006)


def test_a_fleet_that_is_never_free_is_refused(village):
    with pytest.raises(Infeasible, match="at least 2 ambulances"):
        busy_fraction(village, 1)


def test_capacity_by_hand():
    assert capacity_hours([0, 1, 2, 3], 1 / 64) == pytest.approx([0, 0.375, 6, 18])
