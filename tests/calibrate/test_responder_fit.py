"""A responder's fit, where its records or the ambulances' terms could mislead it."""

from dataclasses import replace

import numpy as np
import pytest

from emsplan.calibrate.relative_timing import with_relative_timing
from emsplan.model import Timing
from emsplan.model.codec import from_json, to_json
from emsplan.model.consistency import is_consistent
from emsplan.score.stresses import Stress, stressed_study
from emsplan.simulate.reach import mean_response_seconds
from emsplan.simulate.responders import sent_besides
from emsplan.simulate.sampling import draw_input
from tests.calibrate import mixed_truth as truth


@pytest.fixture(scope="module")
def study():
    return truth.mixed_study().for_fit


def car_with(study, seconds):
    calls = replace(study.calls, responder_seconds=seconds[:, None])
    return with_relative_timing(replace(study, calls=calls)).of_responder("Car")


def test_cars_that_are_turned_back_do_not_make_the_others_seem_fast(study):
    seconds, ambulance = study.calls.responder_seconds[:, 0].copy(), study.calls.arrival_seconds
    beaten = seconds[:, 2] > ambulance
    seconds[beaten, 2:] = np.nan
    unstamped = car_with(study, seconds).travel_factor
    seconds[beaten, 3] = ambulance[beaten] + 30
    turned_back = car_with(study, seconds).travel_factor
    whole = study.timing.of_responder("Car").travel_factor
    assert turned_back == pytest.approx(whole, rel=0.02)
    assert abs(turned_back - whole) < (whole - unstamped) / 2


def test_responses_at_other_priorities_do_not_raise_the_request_share(study):
    seconds, other = study.calls.responder_seconds[:, 0].copy(), study.calls.of_priorities(["2"])
    seconds[other] = [np.nan, 400, 700, 800]
    car, usual = car_with(study, seconds), study.timing.of_responder("Car")
    assert car.request_share == pytest.approx(truth.REQUESTED, abs=0.04)
    assert car.pre_travel_delay.mean == pytest.approx(usual.pre_travel_delay.mean)


@pytest.fixture(scope="module")
def flat(study):
    """With travel terms as flat as those of a fleet whose origins are unknown."""
    terms = {"fixed_travel_seconds": 260.0, "stochastic_slope": 0.05, "deterministic_slope": 0.0}
    return replace(study, timing=replace(study.timing, **terms, responders=()))


@pytest.fixture(scope="module")
def posted(flat):
    study = replace(flat, timing=replace(flat.timing, recorded_posted=True))
    return replace(study, timing=with_relative_timing(study))


def error_at_far_calls(study):
    """The car's simulated mean response over the recorded one, in the farthest third."""
    inputs, calls = draw_input(study, 4, (0, 0)), study.calls
    car = next(each for each in inputs.others if each.name == "Car")
    road = study.road_seconds[car.plan.stations].min(axis=0)[calls.square]
    far = road > np.quantile(road, 2 / 3)
    simulated = sent_besides(inputs, study.today, car).seconds[:, far]
    return simulated[np.isfinite(simulated)].mean() / np.nanmean(calls.responder_seconds[far, 0, 2])


def test_beside_a_posted_fleet_a_car_has_drives_of_its_own(flat, posted):
    assert error_at_far_calls(posted) == pytest.approx(1, abs=0.03)
    assert error_at_far_calls(replace(flat, timing=with_relative_timing(flat))) < 0.9


def test_a_posted_fleets_priorities_differ_as_their_drives_do(flat):
    timing = with_relative_timing(replace(flat, timing=replace(flat.timing, posting="assumed")))
    drives = flat.calls.arrival_seconds - flat.calls.en_route_seconds
    urgent, other = (np.nanmedian(drives[flat.calls.of_priorities([p])]) for p in "12")
    own = timing.of_priority("2")
    assert (own.travel_factor, own.spread_factor) == pytest.approx((other / urgent, 1), rel=0.01)


def test_its_own_drives_are_stored_and_slowed_by_traffic(study, posted):
    assert is_consistent(posted)
    assert from_json(to_json(posted.timing), Timing) == posted.timing
    assert '"travel":' not in to_json(study.timing)
    delay = posted.timing.of_responder("Car").pre_travel_delay.mean
    usual, slow = (
        mean_response_seconds(each, "Car").mean() - delay
        for each in (posted, stressed_study(posted, Stress(slower=0.2)))
    )
    assert slow / usual == pytest.approx(1.2, abs=0.02)


def test_calls_that_no_standard_is_for_do_not_slow_their_priority(study):
    calls = study.calls
    held = calls.of_priorities(["2"]) & (np.arange(len(calls)) % 3 == 0)
    later = {
        name: getattr(calls, name) + 600 * held for name in ("en_route_seconds", "arrival_seconds")
    }
    calls = replace(calls, **later, scorable=calls.scorable & ~held)
    found, usual = with_relative_timing(replace(study, calls=calls)), study.timing
    delays = [each.of_priority("2").pre_travel_delay.mean for each in (found, usual)]
    assert delays[0] == pytest.approx(delays[1], rel=0.03)
