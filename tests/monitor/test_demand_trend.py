"""The records' trend as a scenario, on synthetic counts with a known growth."""

from dataclasses import replace

import numpy as np
import pytest

from emsplan.model.period import with_period
from emsplan.monitor.demand_trend import trend_scenario
from emsplan.monitor.performance import Performance
from emsplan.score.future_demand import base_year, in_year


def recorded(town, rng, days, growth):
    """Calls with a strong season, and days that differ by more than chance."""
    day = np.arange(days)
    rate = 20 * (1 + growth) ** (day / 365.25) * (1 - 0.3 * np.cos(2 * np.pi * day / 365.25))
    time = np.repeat(day, rng.poisson(rate * rng.gamma(50, 1 / 50, days))) * 86_400
    calls = town.calls.among(np.arange(len(time)) % len(town.calls))
    time = np.sort(time + rng.integers(86_400, size=len(time)))
    return replace(town, calls=replace(calls, time=time))


@pytest.mark.parametrize(("days", "growth"), [(730, 0.03), (1280, -0.02)])
def test_the_range_holds_the_true_growth(town, days, growth):
    rng = np.random.default_rng(days)
    found = [trend_scenario(recorded(town, rng, days, growth)) for _ in range(60)]
    rate = np.array([each.sources[0].growth_per_year for each in found])
    margin = np.array([each.margin for each in found])
    assert rate.mean() == pytest.approx(growth, abs=3 * rate.std() / 60**0.5)
    assert (abs((1 + growth) / (1 + rate) - 1) <= margin).sum() >= 53  # 99 in 100 times at 95 %
    assert margin.mean() < 3 * rate.std()


def test_it_needs_two_years_and_a_growth_that_could_last(town):
    rng = np.random.default_rng(0)
    assert trend_scenario(recorded(town, rng, 690, 0.03)) is None
    assert trend_scenario(recorded(town, rng, 800, 0.6)) is None


def test_it_is_the_trend_of_the_demand_table_with_the_archive_and_without_added_calls(town):
    study = with_period(recorded(town, np.random.default_rng(0), 900, 0.04), 12)
    scenario, shown = trend_scenario(study), Performance(study).demand.trend
    assert study.archive is not None
    assert scenario.sources[0].growth_per_year == pytest.approx(shown.mean, abs=1e-4)
    assert trend_scenario(in_year(study, scenario, base_year(study) + 10)) == scenario
    for pace, rate in (("low", shown.low), ("high", shown.high)):
        calls = in_year(study, scenario, base_year(study) + 10, pace).calls
        assert len(calls) / len(study.calls) == pytest.approx((1 + rate) ** 10, rel=0.005)
