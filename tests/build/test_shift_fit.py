import numpy as np
import pytest

from emsplan.build.shift_fit import shifts_for, weekly_profile
from emsplan.limits import MAX_SHIFTS
from emsplan.model.shift import ALWAYS, EVERY_DAY, Shift
from tests.calibrate.policy_truth import MONDAY


def on_duty(crews):
    return sum(n * (shift.minutes_left[30::60] > 0) for shift, n in crews.items())


@pytest.mark.parametrize(
    "written",
    [
        {"24/7": 13},
        {"24/7": 4, "07:00-19:00": 3},
        {"24/7": 2, "06:00-18:00": 5, "10:00-20:00": 3, "18:00-06:00": 2, "14:00-22:00": 2},
        {"24/7": 6, "Mon-Fri 08:00-18:00": 4, "Fri,Sat 20:00-04:00": 2},
    ],
)
def test_a_roster_of_usual_shifts_is_matched_in_every_hour(written):
    wanted = on_duty({Shift.parse(text): n for text, n in written.items()})
    found = shifts_for(wanted.astype(float))
    assert on_duty(found).tolist() == wanted.tolist()
    assert len(found) <= len(written)


@pytest.mark.parametrize("size", [2.4, 11, 60, 300])
def test_any_profile_gets_few_usual_shifts_with_its_total_hours(size):
    hour = np.arange(168) % 24
    wanted = size * (1 + 0.4 * np.sin((hour - 9) * np.pi / 12) + 0.08 * np.sin(hour * np.pi / 6))
    found = shifts_for(wanted)
    assert len(found) <= MAX_SHIFTS
    assert all(s == ALWAYS or (s.days == EVERY_DAY and 480 <= s.minutes <= 720) for s in found)
    assert on_duty(found).mean() == pytest.approx(size, rel=0.01, abs=0.2)
    assert on_duty(found) == pytest.approx(wanted, rel=0.1, abs=1)


@pytest.mark.parametrize(
    ("days", "fewer_at_weekends", "differ"), [(19, 3, False), (70, 3, True), (70, 0, False)]
)
def test_weekdays_differ_only_where_enough_weeks_show_it(days, fewer_at_weekends, differ):
    time = 900 + 1800 * np.arange(48 * days)
    day = time // 86_400
    values = (
        12 + np.random.default_rng(0).normal(size=days)[day] - fewer_at_weekends * (day % 7 > 4)
    )
    by_day = weekly_profile(MONDAY + time, values).reshape(7, 24).mean(axis=1)
    gap = by_day[:5].mean() - by_day[5:].mean()
    assert gap == (pytest.approx(3, abs=0.6) if differ else pytest.approx(0, abs=1e-9))
