"""The phased plan keeps its rules, whatever it is asked and whatever the service has."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from emsplan.build.study_builder import build_study
from emsplan.errors import EmsplanError
from emsplan.model.demand import DemandScenario, DemandSource
from emsplan.model.plan import Plan, all_stations, roster_of
from emsplan.model.shift import Shift
from emsplan.present.words.outlook_text import unchanged_in_words
from emsplan.questions.outlook import OutlookRequest
from emsplan.questions.outlook_search import find_outlook, outlook_unchanged
from emsplan.score.cost import cost_of_outcome
from emsplan.score.evaluation import Conditions, evaluate_plan
from emsplan.score.future_demand import base_year, in_year
from emsplan.score.standards import attainments
from tests.calibrate.mixed_truth import mixed_request
from tests.pricing import priced
from tests.town import (
    as_source,
    moving_up,
    posted,
    town_calls,
    town_request,
    with_cars,
    with_hospitals,
)

pytestmark = pytest.mark.slow

YEARS = 4
GROWTH = DemandSource(growth_per_year=0.15)
HARBOUR = DemandSource("", 53.02, 9.99, 1.0, 2027, 0, 2500)  # in the east, which has no station
BOTH = GROWTH, HARBOUR


def held_to(study, spare):
    """The study with a target that lies so far below today's share."""
    target = evaluate_plan(study, study.today).figure.mean - spare
    return replace(study, standard=study.standard.as_share(round(target, 3)))


def outlook_of(study, sources=BOTH, years=YEARS, **asked):
    request = OutlookRequest(DemandScenario("s", sources), base_year(study) + years, **asked)
    return find_outlook(study, request)


def opened_in(outlook):
    return {each.year: len(each.opened) for each in outlook.phases if each.opened}


def on_duty(plan, vehicle=""):
    """The vehicles on duty, shape (minutes of the week, sites)."""
    shifts, crews = roster_of(plan, vehicle).roster
    return np.array([each.minutes_left > 0 for each in shifts]).T @ crews


def assert_only_adds(outlook):
    """No station loses an hour of cover, so none closes, and the phases join up."""
    assert outlook.phases
    for before, after in pairwise(each.plan for each in outlook.years):
        for name in ("", *before.vehicles):
            assert (on_duty(after, name) > 0)[on_duty(before, name) > 0].all()
    plans = [outlook.years[0].plan, *(each.plan for each in outlook.phases)]
    assert [each.before for each in outlook.phases] == plans[:-1]
    assert plans[-1] == outlook.years[-1].plan


def assert_kept_at_last(study, outlook):
    """On other draws than those that the plan was found and reported on."""
    last = outlook.years[-1]
    future = in_year(study, outlook.request.scenario, last.year)
    new, old = (evaluate_plan(future, p, Conditions(seed=7)) for p in (last.plan, study.today))
    assert all(each.is_met for each in attainments(future, new))
    assert not all(each.is_met for each in attainments(future, old))


@pytest.fixture(scope="module")
def town():
    """Forty days are quicker to search than the usual hundred."""
    return build_study(town_request(calls=(as_source(town_calls(1200, 40)),)))[0]


@pytest.fixture(scope="module")
def study(town):
    return held_to(priced(town, 100, station=200_000), 0.03)


@pytest.fixture(scope="module")
def behind(study):
    """It takes several new stations to reach this target."""
    return replace(study, standard=replace(study.standard, threshold_seconds=400, target=0.85))


@pytest.fixture(scope="module")
def usual(study):
    return outlook_of(study)


def test_the_plan_only_adds_and_keeps_the_standard(study, usual):
    assert_only_adds(usual)
    assert_kept_at_last(study, usual)
    assert not any(each.falls_short for each in usual.years)
    assert usual.spending <= usual.piecemeal_spending


def test_the_first_miss_is_the_first_year_below_the_target(study, usual):
    for pace in ("low", "middle", "high"):
        below = [y.year for y in usual.years if y.unchanged[pace][0] < study.standard.target]
        assert usual.first_missed_year(pace) == below[0]
    assert usual.first_missed_year("high") < usual.first_missed_year("low")


@pytest.mark.parametrize(
    ("spare", "growth", "said"),
    [
        (0.002, 0, "could come as early as today."),
        (-0.002, 0, "could come after 2"),
        (0.002, 0.2, "could come as early as today."),
        (0.03, 0, None),
        (-0.03, 0, None),
    ],
)
def test_a_figure_near_its_target_leaves_the_year_in_doubt(town, spare, growth, said):
    study = held_to(town, spare)
    scenario = DemandScenario("Growth", (DemandSource(growth_per_year=growth),))
    outlook = outlook_unchanged(study, OutlookRequest(scenario, base_year(study) + 2))
    text = unchanged_in_words(study, outlook)
    assert said in text if said else "could come" not in text


@pytest.mark.parametrize("spare", [0.03, 0.001])
@pytest.mark.parametrize("goal", ["standards", "today"])
def test_without_growth_nothing_is_added(study, spare, goal):
    found = outlook_of(held_to(study, spare), (DemandSource(),), goal=goal)
    assert (found.phases, found.spending, found.first_missed_year()) == ((), 0, None)


@pytest.mark.parametrize("lead_years", [0, 3])
def test_no_station_opens_before_the_lead_time_has_passed(study, lead_years):
    found = outlook_of(held_to(study, -0.1), lead_years=lead_years)
    assert min(opened_in(found)) == 2024 + max(lead_years, 1)
    assert_only_adds(found)


def test_a_target_that_is_missed_today_is_reached_step_by_step(behind):
    paced = outlook_of(behind, (DemandSource(),), years=6)
    assert max(opened_in(paced).values()) == 2 < sum(opened_in(paced).values())
    assert (paced.first_missed_year(), paced.years[-1].falls_short) == (2024, False)
    assert_kept_at_last(behind, paced)


def test_no_more_stations_open_in_a_year_than_may(behind):
    found = outlook_of(behind, (DemandSource(),), max_new_stations=1)
    assert opened_in(found) == {2026: 1, 2027: 1, 2028: 1}


def test_a_station_opens_early_where_a_later_year_needs_too_many(study):
    """Two large developments open at once, far from each other and from every station."""
    places = (53.035, 10.02), (52.985, 9.93)
    study = held_to(replace(study, standard=replace(study.standard, threshold_seconds=360)), 0.01)
    sources = tuple(DemandSource("", *each, 0.3, 2027, 0, 8000) for each in places)
    found = outlook_of(study, sources, years=3, lead_years=1, max_new_stations=1)
    assert opened_in(found) == {2026: 1, 2027: 1}
    assert not any(each.falls_short for each in found.years)


def test_a_barred_site_stays_empty(study, usual):
    wanted = tuple(site for each in usual.phases for site in each.opened)
    found = outlook_of(study, barred=wanted)
    assert wanted
    assert not set(wanted) & set(all_stations(found.years[-1].plan))
    assert_kept_at_last(study, found)


def test_todays_level_is_kept_whatever_the_target(study):
    found = outlook_of(held_to(study, 0.3), goal="today")
    today = found.years[0].figures[0]
    assert found.aims[0].limit == today
    assert min(each.figures[0] for each in found.years[2:]) > today - 0.004
    assert found.years[-1].unchanged["middle"][0] < today - 0.05
    assert found.first_missed_year() is None


def test_a_target_out_of_reach_gives_way_to_todays_level(study):
    study = replace(study, standard=replace(study.standard, threshold_seconds=200, target=0.99))
    found = outlook_of(study, (GROWTH,), years=2)
    assert (found.aims[0].out_of_reach, found.first_missed_year()) == (True, 2024)
    assert found.years[-1].figures[0] > found.years[0].figures[0] - 0.004


def test_a_budget_is_never_exceeded_and_buys_something(study):
    study = priced(with_hospitals(study), 100, station=200_000)
    found = outlook_of(study, goal="budget", change=100_000, rise=350_000)
    costs = [
        cost_of_outcome(future, evaluate_plan(future, each.plan)).total
        for each in found.years
        for future in [in_year(study, found.request.scenario, each.year)]
    ]
    assert [each.cost for each in found.years] == pytest.approx(costs)
    assert (np.array(costs) <= costs[0] + 100_000 + 350_000 * np.arange(YEARS + 1)).all()
    assert costs[-1] > costs[0] + 750_000
    assert found.years[-1].figures[0] > found.years[-1].unchanged["middle"][0] + 0.1
    assert_only_adds(found)


def test_added_crews_work_the_shifts_that_were_asked_for(study):
    worked, asked = [Shift.parse(each) for each in ("7-19", "19-7")], Shift.parse("10-22")
    roster = Plan.in_shifts(worked, [study.today.ambulances, study.today.ambulances > 0])
    study = held_to(replace(study, roster=roster), 0.03)
    found = outlook_of(study, shifts=(asked,))
    assert set(found.years[-1].plan.shifts) == {*worked, asked}
    assert_only_adds(found)
    assert_kept_at_last(study, found)


def test_a_move_up_table_and_an_unpriced_vehicle_type_stay(town):
    study = with_cars(with_hospitals(town))
    cars = replace(study.vehicles[1], cost_per_hour=None)
    study = replace(study, roster=moving_up(town), vehicles=(study.vehicles[0], cars))
    study = held_to(study, 0.005)
    found = outlook_of(study, (replace(HARBOUR, from_year=2025),), years=1, lead_years=0)
    [ranks] = study.today.table.ranks
    for plan in (each.plan for each in found.years):
        assert plan.table.ranks[0][: len(ranks)] == ranks
        assert plan.vehicles == study.today.vehicles
    assert_only_adds(found)
    assert_kept_at_last(study, found)


def test_a_posted_fleet_gets_hours_and_no_stations(town):
    study = held_to(posted(town), 0.01)
    found = outlook_of(study, (DemandSource(growth_per_year=0.25),))
    assert not opened_in(found)
    assert found.years[-1].plan.table
    assert_kept_at_last(study, found)


def test_every_standard_is_kept_with_several_vehicle_types():
    study = build_study(mixed_request(count=3000))[0]
    found = outlook_of(study, (DemandSource(growth_per_year=0.25),), years=1)
    assert [each.vehicle for each in found.aims] == ["", "", "", "", study.any_ambulance]
    assert [bool(each.first_missed["middle"]) for each in found.aims] == [0, 1, 0, 0, 1]
    assert found.years[-1].figures[4] > found.years[0].figures[4] - 0.004
    assert_only_adds(found)
    assert_kept_at_last(study, found)


def test_a_mean_is_kept_below_its_limit(study):
    study = replace(study, standard=replace(study.standard, target=None))
    limit = evaluate_plan(study, study.today).figure.mean + 15
    study = replace(study, standard=replace(study.standard, threshold_seconds=limit))
    found = outlook_of(study)
    assert found.years[-1].figures[0] < limit < found.years[-1].unchanged["middle"][0]
    assert all(each.gain > 0 for each in found.phases)
    assert_kept_at_last(study, found)


def test_a_step_is_needed_when_the_plan_before_it_runs_out(study):
    study = held_to(study, 0.01)
    found = outlook_of(study, (GROWTH,), years=7, max_new_stations=0)
    assert not opened_in(found)
    always, can_wait = found.phases[0], found.phases[-1]
    assert always.is_always_needed
    assert not can_wait.is_always_needed
    slow = in_year(study, found.request.scenario, 2031, "low")
    kept = [evaluate_plan(slow, each.before).figure.mean for each in (always, can_wait)]
    assert kept[0] < study.standard.target < kept[1]
    for each in found.phases:
        assert each.needed["high"] <= each.year <= (each.needed["low"] or 9999)
        growth = 1.15 ** (each.year - 2024)
        assert each.calls == pytest.approx(found.years[0].calls["middle"] * growth, rel=0.01)


def test_a_step_for_a_development_has_that_as_its_trigger(study):
    [step] = outlook_of(study, (HARBOUR,)).phases
    assert (step.year, step.development) == (HARBOUR.from_year, 0)
    assert study.sites.lonlat[step.opened[0], 0] > 9.95


def test_progress_only_rises_and_is_reported_within_a_search(study):
    heard, request = [], OutlookRequest(DemandScenario("s", (HARBOUR,)), 2027)
    find_outlook(study, request, progress=lambda *each: heard.append(each))
    shares, texts = zip(*heard, strict=True)
    assert list(shares) == sorted(shares)
    assert 0.9 < shares[-1] <= 1
    assert texts.count(texts[0]) > 1


@pytest.mark.parametrize(
    ("asked", "cause"),
    [
        ({"years": 0}, "has to end between 2025 and 2064"),
        ({"lead_years": -1}, "0 to 40 years"),
        ({"max_new_stations": -1}, "0 or more"),
        ({"goal": "budget", "change": -1.0}, "cannot lie below"),
    ],
)
def test_a_request_that_makes_no_sense_is_refused(study, asked, cause):
    with pytest.raises(EmsplanError, match=cause):
        outlook_of(study, **asked)
