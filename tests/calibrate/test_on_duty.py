"""The number on duty, from the units' jobs, against an independent simulator's true rosters."""

from dataclasses import replace

import numpy as np
import pytest

from emsplan.calibrate.on_duty import recorded_duty, why_duty_is_unknown
from emsplan.model import Calls
from tests.calibrate.policy_truth import MONDAY, City, Crews, PolicyService

SHIFTS = (Crews(2), Crews(6, 7, 12), Crews(4, 11, 10), Crews(4, 19, 12), Crews(8, 9, 8, 0.25))


def service(calls_a_day, crews=SHIFTS, rule="table", **options):
    return PolicyService(City(15, 11, calls_a_day, seed=7), rule, crews, **options)


def units_on_duty(calls):
    duty = recorded_duty(calls)
    return duty.at_calls if duty else None


def calls_of(truth, days):
    _, sign, stamps = truth.played(days, seed=0)
    time, none = stamps[:, 0], np.zeros(len(stamps), np.int64)
    after = (stamps[:, n] - time for n in (1, 2, 3, 6))
    names = tuple(f"M{n}" for n in range(truth.fleet))
    first = (MONDAY + time).astype(np.int64), none, none == 0, none == 0
    return Calls(*first, *after, none - 1, unit=sign, unit_names=names)


CASES = {
    "quiet": (service(45), 60),
    "usual": (service(90), 45),
    "busy": (service(170), 45),
    "calls wait": (service(170, queues=True), 45),
    "three weeks": (service(110), 21),
    "poor posts": (service(90, skill=0), 45),
    "nobody moves": (service(90, rule="table_when_freed"), 45),
    "one day in three": (service(90, (Crews(33, 8, 24, 1 / 3),)), 60),
    "days off": (service(90, (Crews(13, 8, 24, 0.85),)), 60),
    "home stations": (service(80, rule="home", stations=7), 60),
}


@pytest.mark.parametrize(("truth", "days"), CASES.values(), ids=CASES)
def test_the_true_roster_is_found_on_average_and_by_hour(truth, days):
    time, found = recorded_duty(calls_of(truth, days)).rostered()
    true, hour = truth.on_duty(time - MONDAY, days), time // 3600 % 24
    assert found.mean() == pytest.approx(true.mean(), rel=0.03)
    for each in range(24):
        expected = pytest.approx(true[hour == each].mean(), rel=0.07, abs=1)
        assert found[hour == each].mean() == expected


def test_call_signs_that_are_seen_on_a_day_or_two_count():
    truth = service(100, (Crews(8), Crews(90, 8, 12, 0.05)))
    time, found = recorded_duty(calls_of(truth, 30)).rostered()
    casual = truth.on_duty(time - MONDAY, 30).mean() - 8
    assert found.mean() - 8 == pytest.approx(casual, rel=0.2)


@pytest.mark.parametrize(
    "truth",
    [
        service(25, (Crews(13),), skill=0.2),
        service(110, (Crews(13),)),
        service(55, (Crews(13),), rule="home", stations=8),
    ],
    ids=["quiet", "busy", "second ambulances"],
)
def test_round_the_clock_units_are_on_duty_at_every_call(truth):
    assert units_on_duty(calls_of(truth, 60)) == pytest.approx(13)


def test_a_crew_that_finishes_a_job_after_its_shift_is_on_duty():
    calls = calls_of(service(170), 30)
    sent, cleared = calls.time + calls.dispatch_seconds, calls.time + calls.clear_seconds
    busy = ((sent < calls.time[:, None]) & (calls.time[:, None] < cleared)).sum(axis=1)
    assert (units_on_duty(calls) > busy - 1e-6).all()


def test_a_hole_in_the_records_does_not_lower_the_roster():
    calls = calls_of(service(90, (Crews(4), Crews(8, 7, 12))), 50)
    day = (calls.time - MONDAY) // 86_400
    time, found = recorded_duty(calls.among((day < 20) | (day >= 30))).rostered()
    assert len(time) == pytest.approx(40 * 48, abs=8)
    assert found.mean() == pytest.approx(8, rel=0.03)


def test_the_ambulances_own_sign_counts_where_another_type_was_first():
    calls = calls_of(service(90), 30)
    engine = np.where(np.arange(len(calls)) % 3 == 0, len(calls.unit_names), calls.unit)
    mixed = replace(
        calls, unit=engine, ambulance_unit=calls.unit, unit_names=(*calls.unit_names, "E1")
    )
    assert units_on_duty(mixed) == pytest.approx(units_on_duty(calls))


def test_records_that_cannot_tell_each_have_their_reason():
    calls = calls_of(service(90), 20)
    row = np.arange(len(calls))
    assert not why_duty_is_unknown(calls)
    faulty = [
        replace(calls, unit=None),
        calls.among(row < 80),
        replace(calls, clear_seconds=np.full(len(calls), np.nan)),
        replace(calls, unit=np.where(row % 2, calls.unit, -1)),
        replace(calls, unit=row, unit_names=tuple(map(str, row))),
        replace(calls, unit=calls.unit % 2),
    ]
    assert [units_on_duty(each) for each in faulty] == [None] * len(faulty)
    assert len(set(map(why_duty_is_unknown, faulty))) == len(faulty)
