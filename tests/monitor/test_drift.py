"""Known changes are named as what they are, and look-alikes are not."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from emsplan.errors import EmsplanError
from emsplan.model import Standard
from emsplan.monitor.drift import drift_of_month, find_drift
from emsplan.present.renderers.plain_text import as_text
from emsplan.present.sections.drift_section import drift_facts, drift_section
from tests.calibrate.policy_truth import Crews
from tests.monitor import drifting
from tests.monitor.drifting import DAY, altered, last_month, played, with_rows

STAMPS = [f"{each}_seconds" for each in ("dispatch", "en_route", "arrival", "left_scene", "at_hospital", "clear")]  # fmt: skip # noqa: E501


def drift(study, simulate=False):
    return find_drift(study, last_month(study), simulate=simulate)


def named(study):
    """Without the share in time, which follows from the other changes."""
    return {(each.what, each.where) for each in drift(study).changes if each.what != "in_time"}


def times_named(study):
    """Most false alarms are on a district's calls, and they are counted in a test of their own."""
    return {each for each in named(study) if each[0] != "calls"}


def one(study, what, simulate=False):
    (change,) = (each for each in drift(study, simulate).changes if each.what == what)
    return change


def words(study):
    return " ".join(as_text([drift_section(study, drift(study))]).split())


@cache
def steady():
    return played(3)


def with_columns(study, **columns):
    return replace(study, calls=replace(study.calls, **columns))


def delayed(study, first, seconds):
    """With the stamps from the `first` on so much later."""
    return with_columns(study, **{k: getattr(study.calls, k) + seconds for k in STAMPS[first:]})


def cut_to_the_minute(study, rows, stamps=STAMPS):
    calls = study.calls
    time = np.where(rows, calls.time // 60 * 60, calls.time)
    exact = {each: calls.time + getattr(calls, each) for each in STAMPS}
    cut = {k: np.where(rows & (k in stamps), v // 60 * 60, v) - time for k, v in exact.items()}
    return with_columns(study, time=time, **cut)


def test_an_unchanged_month_names_nothing_and_says_what_would_have_shown():
    found = drift(steady())
    assert not found.changes
    assert not found.seasonal
    assert not found.not_compared
    assert 5 < dict(found.visible)["turnout"] < 15
    assert "seconds in turnout" in words(steady())
    assert "season could not be allowed for" in words(steady())


@pytest.mark.parametrize("history", [1, 6, 12])
def test_turnout_and_one_hospital_are_named_with_their_size(history):
    study = played(history, turnout=15, handover=(0, 300, 0))
    assert times_named(study) == {("turnout", ""), ("handover", "H1")}
    turnout, handover = one(study, "turnout"), one(study, "handover")
    seconds, new = study.calls.en_route_seconds - study.calls.dispatch_seconds, last_month(study)
    recorded = np.nanmean(seconds[~new]), np.nanmean(seconds[new])
    assert (turnout.before, turnout.after) == pytest.approx(recorded, abs=0.5)
    assert (handover.before, handover.after) == pytest.approx((1440, 1740), abs=80)


def test_growth_in_a_large_district_is_mostly_named_and_never_for_the_whole_service():
    found = [named(played(6, seed, growth=0.15, district="A")) for seed in range(8)]
    assert sum(("calls", "A") in each for each in found) >= 6
    assert not any(("calls", "") in each for each in found)


@pytest.mark.parametrize(
    ("change", "what"),
    [
        ({"handling": 12}, "call_handling"),
        ({"handling": -8}, "call_handling"),
        ({"slower": 0.15}, "travel"),
        ({"scene": 240}, "on_scene"),
        ({"handover": (300, 300, 300)}, "handover"),
        ({"growth": 0.25}, "calls"),
        ({"growth": -0.25}, "calls"),
    ],
)
def test_a_change_everywhere_is_named_once(change, what):
    found = one(played(3, **change), what)
    assert found.scope == "service"
    assert not found.apart
    assert found.is_worse == (np.min(list(change.values())) > 0)


def test_one_slow_station_is_named_and_so_is_one_that_is_spared():
    study = steady()
    own = study.calls.station == study.sites.codes.index("S1")
    assert named(delayed(study, 1, 30 * (last_month(study) & own))) == {("turnout", "S1")}
    others = one(delayed(study, 1, 30 * (last_month(study) & ~own)), "turnout")
    assert (others.scope, others.apart) == ("service", (("station", "S1"),))


def test_two_slow_hospitals_of_three_are_not_handover_everywhere():
    assert times_named(played(3, handover=(400, 400, 0))) == {
        ("handover", "H0"),
        ("handover", "H1"),
    }


@pytest.mark.slow
@pytest.mark.parametrize("wander", [False, True])
def test_unchanged_months_seldom_raise_any_alarm(wander):
    alarms = [bool(drift(played(2, seed, wander=wander)).changes) for seed in range(60)]
    assert sum(alarms) <= 7  # at 1 in 20, more has a chance of 1 in 100


def test_a_change_too_small_to_matter_is_not_named():
    assert not named(altered(steady(), turnout=3))


def test_another_mix_of_priorities_is_no_change_of_turnout():
    study, new = steady(), last_month(steady())
    slow = np.random.default_rng(0).random(len(new)) < np.where(new, 0.7, 0.2)
    study = delayed(study, 1, 60 * slow)
    assert named(study) == {("turnout", "")}
    assert not named(with_columns(study, priority=slow.astype(int), priority_names=("1", "2")))


def test_wild_stamps_neither_make_nor_hide_a_change_and_a_longer_tail_shows():
    study, new = steady(), last_month(steady())
    chance = np.random.default_rng(0).random(len(new))
    wild = with_columns(
        study, clear_seconds=study.calls.clear_seconds + 30_000 * (new & (chance < 0.01))
    )
    assert not named(wild)
    assert named(altered(wild, hospital="H1", handover=300)) == {("handover", "H1")}
    tail = one(delayed(study, 1, 300 * (new & (chance < 0.05))), "turnout")
    assert tail.after - tail.before == pytest.approx(15, abs=3)


@pytest.mark.parametrize("units", [True, False])
def test_calls_that_queue_are_not_slow_call_handling(units):
    service = replace(drifting.SERVICE, crews=(Crews(9),), queues=True)
    study = played(3, service=service, growth=0.3)
    study = study if units else with_columns(study, unit=None)
    waits, new = study.calls.dispatch_seconds, last_month(study)
    assert np.nanmean(waits[new]) > np.nanmean(waits[~new]) + 30
    assert not any(what == "call_handling" for what, _ in named(study))
    assert ("call_handling", "") in named(delayed(study, 0, 20 * new))


def test_holes_and_part_months_are_not_fewer_calls():
    study = steady()
    day = (study.calls.time - study.calls.time[last_month(study)][0]) / DAY
    kept = ~((day > 3.4) & (day < 9.7)) & (day < 17.5) & ~((day > -50) & (day < -30))
    assert not named(with_rows(study, kept))
    assert named(altered(with_rows(study, kept), turnout=15)) == {("turnout", "")}


@pytest.mark.parametrize(
    ("lacking", "lost"),
    [
        (["left_scene_seconds", "at_hospital_seconds", "hospital"], {"on_scene", "handover"}),
        (["en_route_seconds"], {"turnout", "travel"}),
        (["arrival_seconds"], {"travel", "on_scene", "in_time"}),
        (["hospital", "station", "unit"], set()),
    ],
)
def test_a_missing_column_is_no_change(lacking, lost):
    study, new = steady(), last_month(steady())
    blank = {k: np.nan if k.endswith("seconds") else -1 for k in lacking}
    found = drift(
        with_columns(
            study, **{k: np.where(new, v, getattr(study.calls, k)) for k, v in blank.items()}
        )
    )
    assert not found.changes
    assert set(found.not_compared) == lost


@pytest.mark.parametrize("stamps", [STAMPS, []])
def test_stamps_that_are_suddenly_cut_to_the_minute_are_no_change(stamps):
    study = cut_to_the_minute(steady(), last_month(steady()), stamps)
    assert not drift(study).changes
    assert bool(stamps) != ("call_handling" in drift(study).not_compared)
    slower = cut_to_the_minute(altered(steady(), turnout=15), last_month(steady()), stamps)
    assert named(slower) == {("turnout", "")}


def test_one_odd_month_neither_hides_a_change_nor_makes_one():
    study = played(6)
    month = drifting.months_of(study.calls.time)
    study = delayed(study, 1, 60 * (month == month[0] + 2))
    assert not times_named(study)
    assert times_named(altered(study, turnout=15)) == {("turnout", "")}


def test_a_season_is_no_change_once_a_year_shows_it():
    study = played(12, season=0.25)
    assert drift(study).seasonal
    assert ("calls", "") not in named(study)
    assert ("calls", "") in named(played(12, season=0.25, growth=0.35))
    year = played(12)
    month = drifting.months_of(year.calls.time)
    icy = delayed(year, 1, 20 * ((month == month[0]) | (month == month[-1])))
    assert not named(icy)
    assert named(drifting.latest(icy, 12)) == {("turnout", "")}
    assert not named(delayed(year, 1, 20 * (month == month[0])))


def test_with_nothing_before_there_is_nothing_to_compare_with():
    study = steady()
    assert drift_of_month(study, "2024-01").history is None
    short = with_rows(study, study.calls.time > study.calls.time[last_month(study)][0] - 10 * DAY)
    assert "nothing to compare" in words(short)
    with pytest.raises(EmsplanError, match="no calls in 2031-01"):
        drift_of_month(study, "2031-01")


@pytest.mark.parametrize("calls", [1, 5, 40, 200])
def test_a_handful_of_new_calls_raises_nothing(calls):
    study = steady()
    study = with_rows(study, np.arange(np.argmax(last_month(study)) + calls))
    assert not drift(study).changes
    assert words(study)


@pytest.mark.parametrize("cut", [False, True])
def test_the_cost_of_turnout_is_the_calls_that_it_made_late(cut):
    study, new = altered(steady(), turnout=20), last_month(steady())
    limit = study.standard.threshold_seconds
    before, after = (cut_to_the_minute(e, np.full(len(new), cut)) for e in (steady(), study))
    late = [(each.calls.arrival_seconds[new] > limit).sum() for each in (before, after)]
    assert late[1] - late[0] > 25
    assert one(after, "turnout").late_calls == pytest.approx(late[1] - late[0], rel=0.2)


def test_the_cost_follows_the_standards_clock_and_unit():
    study = altered(steady(), turnout=40)
    fall = one(study, "in_time")
    assert fall.is_worse
    assert fall.causes == ("turnout",)
    assert "comes mainly from turnout" in words(study)
    off = one(replace(study, standard=Standard(480, clock="departure")), "turnout")
    assert (off.late_calls, off.basis) == (0, "off_the_clock")
    on_mean = replace(study, standard=Standard(420, target=None))
    assert one(on_mean, "turnout").seconds == pytest.approx(40, abs=2)
    assert one(on_mean, "in_time").after - one(on_mean, "in_time").before > 25
    assert {each["late_calls"] for each in drift_facts(drift(on_mean))} == {None}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("change", "what"),
    [
        ({"handover": (900,) * 3}, "handover"),
        ({"scene": 600}, "on_scene"),
        ({"growth": 0.3}, "calls"),
    ],
)
def test_a_simulated_cost_is_near_the_truth(change, what):
    true = np.mean([drifting.true_late_calls(2, seed, **change) for seed in range(4)])
    study = played(2, form="full", **change)
    assert one(study, what, simulate=True).late_calls == pytest.approx(true, rel=0.3)
    assert one(played(2, **change), what, simulate=True).basis == "unknown"


@pytest.mark.slow
def test_a_model_that_has_learnt_the_change_gives_the_same_cost():
    study = played(2, form="full", handover=(900,) * 3)
    movement, service = study.timing.movement, study.timing.service_time
    learnt = replace(
        study.timing,
        movement=replace(movement, handover=movement.handover.times(1 + 900 / 1440)),
        service_time=replace(service, mean=service.mean + 900 * movement.transport_share),
    )
    costs = [
        one(each, "handover", True).late_calls for each in (study, replace(study, timing=learnt))
    ]
    assert costs[1] == pytest.approx(costs[0], rel=0.15)
