import pytest

from emsplan import EmsplanError, Plan
from emsplan.shift import ALWAYS, Shift, check_fill_the_week


@pytest.mark.parametrize(
    ("text", "tidy", "hours"),
    [
        ("7-19", "07:00-19:00", 84),
        ("23.00 – 7.30", "23:00-07:30", 59.5),
        ("Weekdays 16:00-24:00", "Mon-Fri 16:00-00:00", 40),
        ("saturday, sunday", "Sat-Sun 00:00-00:00", 48),
        ("Fri-Mon 8-8", "Mon,Fri,Sat,Sun 08:00-08:00", 96),
    ],
)
def test_shifts_read_as_people_write_them(text, tidy, hours):
    shift = Shift.parse(text)
    assert (str(shift), shift.weekly_minutes / 60) == (tidy, hours)
    assert Shift.parse(tidy) == shift
    assert (shift.minutes_left > 0).sum() == 60 * hours


@pytest.mark.parametrize("text", ["early", "7", "7-25", "Mon-Tue-Wed 7-9", "7:75-9"])
def test_anything_else_is_refused(text):
    with pytest.raises(EmsplanError, match="is not a shift"):
        Shift.parse(text)


@pytest.mark.parametrize(
    ("texts", "cause"),
    [(["7-19", "18-7"], "overlap from Mon 18:00"), (["Mon-Fri 7-7"], "No shift .* Sat 07:00")],
)
def test_gaps_and_overlaps_are_named(texts, cause):
    with pytest.raises(EmsplanError, match=cause):
        check_fill_the_week([Shift.parse(text) for text in texts])


def test_overlapping_shifts_add_up():
    plan = Plan.in_shifts(
        [ALWAYS, Shift.parse("7-19"), Shift.parse("19-7")], [[1, 0], [2, 1], [1, 0]]
    )
    assert (plan.ambulances.tolist(), plan.weekly_hours) == ([3, 1], 168 + 4 * 84)
    assert plan.moved(0, 1).by_shift.tolist() == [[0, 1], [0, 3], [0, 1]]
