"""The questions of a fleet that waits at posts."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.stats import spearmanr

import emsplan as ems
from emsplan.build.study_builder import build_study
from emsplan.errors import EmsplanError
from emsplan.model.move_up_table import NO_LIMITS, MoveUpTable
from emsplan.model.plan import Plan, on_duty_by_minute, with_crews
from emsplan.model.resolution import with_roster
from emsplan.model.shift import ALWAYS, Shift
from emsplan.questions import package_search
from emsplan.questions.fleet_size import fleet_curve, usual_layouts
from emsplan.questions.intervention_search import obstacle
from emsplan.questions.marginal_analysis import marginal_changes
from emsplan.questions.move_up_choice import find_table
from emsplan.questions.package import PackageRequest
from emsplan.questions.package_problem import unjudged_types
from emsplan.questions.rostering import plan_shifts
from emsplan.score.assessment import assess, compare
from emsplan.score.cost import cost_of
from emsplan.score.evaluation import Conditions, evaluate_plan
from emsplan.search.scorer import Scorer
from emsplan.simulate import respond
from tests.build import test_other_units as other_units
from tests.questions import posted_service
from tests.town import as_source, posted, town_calls, town_request, validated, with_cars

DAY, NIGHT = Shift.parse("07:00-19:00"), Shift.parse("19:00-07:00")
FEW = Conditions(6)


@cache
def busy_town(posting="assumed"):
    """Five posted ambulances for 60 calls a day, of which three in four come by day."""
    calls = town_calls(2700, 30)
    calls = calls[calls["time"].dt.hour.between(7, 18) | (calls.index % 3 == 0)]
    town = build_study(town_request(calls=(as_source(calls),)))[0]
    return validated(posted(town, posting))


def rostered(study, crews):
    at_depot = study.today.ambulances > 0
    roster = Plan.in_shifts(list(crews), np.outer(list(crews.values()), at_depot))
    return with_roster(study, study.today, roster)


def by_day_and_night(plan):
    return on_duty_by_minute(plan).sum(axis=1)[[13 * 60, 3 * 60]].tolist()


def stays_posted(study, plan):
    return np.array_equal(plan.stations, study.today.stations) and plan.table == study.today.table


@pytest.fixture(autouse=True)
def _short_searches(monkeypatch):
    monkeypatch.setattr(package_search, "EFFORT", 0.15)


@pytest.mark.parametrize("change", [{}, {"load_dependence": 0.3}])
@pytest.mark.parametrize("overflow", ["neighbour", "queue"])
def test_the_stand_in_values_rosters_as_the_table_does(overflow, change):
    study = busy_town()
    study = replace(
        study,
        timing=replace(study.timing, **change),
        standard=replace(study.standard, overflow=overflow),
    )
    scorer = Scorer(study, FEW.inputs(study, "choose"), study.today, [study.objective])
    plans = [rostered(study, {DAY: day, NIGHT: night}) for day in (4, 5, 7) for night in (2, 3, 5)]
    quick, true = (
        np.array([value(each) - value(study.today) for each in plans])
        for value in (scorer.value_without_table, scorer.value)
    )
    assert spearmanr(quick, true)[0] > 0.95
    assert np.abs(quick - true).max() < 0.15 * np.ptp(true)


def test_ambulances_beyond_the_last_rank_wait_at_posts():
    study = busy_town()
    short = MoveUpTable((study.today.table.ranks[0][:2],))
    plan, inputs = replace(study.today, policy=short), FEW.inputs(study)
    from_depot = [
        np.mean(respond(replace(inputs, posted=each), plan).origin == plan.stations[0])
        for each in (True, False)
    ]
    assert from_depot[0] < 0.02 < 0.05 < from_depot[1]


@pytest.mark.parametrize("fleet", [lambda study: study, with_cars], ids=["alone", "with cars"])
def test_a_package_moves_hours_to_the_day_and_opens_no_station(fleet):
    study = fleet(busy_town())
    request = PackageRequest(shifts=(DAY, NIGHT), move_up=NO_LIMITS)
    package = package_search.find_package(study, request, conditions=FEW)
    day, night = by_day_and_night(package.plan)
    assert package.finding == "helps"
    assert stays_posted(study, package.plan)
    assert day > 5 > night > 0


def test_a_package_neither_closes_nor_opens_a_depot():
    study = busy_town()
    depot, post = int(study.today.stations[0]), study.today.table.posts[0]
    for rule in ({"barred": (depot,)}, {"locked": (post,)}):
        with pytest.raises(EmsplanError, match="depots"):
            package_search.find_package(study, PackageRequest(**rule))


def test_a_package_leaves_engines_that_also_go_to_fires_as_they_are():
    urgent = other_units.STANDARDS.assign(priority="1")
    medical = other_units.EXPORT[other_units.EXPORT["priority"] == "1"]
    study, without_fires = (
        other_units.imported(each, standards=urgent) for each in (other_units.EXPORT, medical)
    )
    assert (unjudged_types(study), unjudged_types(without_fires)) == (["Engine"], [])
    cut = package_search.find_package(study, PackageRequest(share=-0.2), first=True, conditions=FEW)
    assert cut.plan.vehicles == study.today.vehicles
    assert cut.plan.weekly_hours <= 0.8 * study.today.weekly_hours


def test_shifts_find_the_best_split_of_the_hours():
    study = busy_town()
    roster = plan_shifts(study, study.today, None, [DAY, NIGHT], conditions=FEW)
    splits = [rostered(study, {DAY: day, NIGHT: 10 - day}) for day in range(4, 10)]
    assert roster.constant == study.today
    assert roster.plan == max(splits, key=lambda each: evaluate_plan(study, each).coverage.mean)


def test_the_fleet_curve_keeps_the_depots_and_their_shares():
    study = busy_town()
    crews = study.today.roster[1].copy()
    crews[0, study.today.stations], crews[0, 0] = 4, 2
    study = replace(study, roster=with_crews(study.today, crews))
    [layout] = usual_layouts(study)
    options = fleet_curve(study, layout, range(3, 10, 3), conditions=FEW).options
    sizes = [each.plan.ambulances[study.today.stations].tolist() for each in options]
    assert sizes == [[1, 2], [2, 4], [3, 6]]
    assert all(stays_posted(study, each.plan) for each in options)
    assert options[0].value < options[1].value < options[2].value


def test_one_more_ambulance_starts_from_the_depot_and_pays_no_rent_for_its_post():
    study = busy_town()
    [more] = marginal_changes(study, study.today, "add", conditions=FEW).changes
    assert more.plan == rostered(study, {ALWAYS: 6})
    assert more.gain.low > 0
    priced = replace(study, prices=replace(study.prices, station=50_000))
    assert cost_of(priced, more.plan).stations == 50_000


def test_questions_about_stations_are_refused_but_other_types_are_placed():
    study = with_cars(busy_town())
    for ask in (
        lambda: ems.propose(study),
        lambda: ems.propose(study, "free", stations=3, model="mexclp"),
        lambda: ems.move_up(study, together=True),
    ):
        with pytest.raises(EmsplanError, match="wait at posts"):
            ask()
    reasons = {obstacle(study, each) for each in ("reassign", "move_station", "add_station")}
    assert reasons == {"waits_at_posts"}
    assert stays_posted(study, ems.propose(study, "S_0/1", vehicle=study.vehicles[1].name).plan)


@pytest.mark.parametrize("posting", ["assumed", "own_posts", "own_table"])
def test_a_gain_from_a_table_is_sure_only_over_the_services_own(posting):
    study, is_known = busy_town(posting), posting == "own_table"
    western = MoveUpTable((study.today.table.ranks[0][::-1][2:],))
    study = replace(study, roster=replace(study.today, policy=western))
    plan = find_table(study, study.today, "candidates", effort=0.01, conditions=FEW)
    found = assess(study, plan)
    assert found.gain.mean > 0.02
    assert (found.gain.low > 0, found.recommended) == (is_known, is_known)
    assert ("table_is_assumed" in [each.code for each in found.warnings]) != is_known
    assert (compare(study, study.today, plan).gain.high < 0) == is_known
    assert (obstacle(study, "move_up") is None) == is_known


def test_a_gain_from_a_roster_is_sure_and_its_file_reads_back(tmp_path):
    study = busy_town()
    plan = rostered(study, {ALWAYS: 4, DAY: 5})
    result = ems.evaluate(study, plan)
    assert result.recommended
    assert result.move_up["assumed"].all()
    assert result.save(tmp_path / "plan.csv") == [tmp_path / "plan.csv"]
    assert ems.evaluate(study, tmp_path / "plan.csv").plan == plan


@pytest.mark.parametrize("is_posted", [True, False])
def test_posted_crews_leave_the_depot_even_if_nobody_else_is_moved(is_posted):
    study = busy_town()
    plan = rostered(study, {DAY: 5, NIGHT: 5})
    plan = replace(plan, policy=replace(plan.table, top_ranks=0))
    inputs = replace(FEW.inputs(study), posted=is_posted)
    moves = respond(inputs, plan).moves.sum() / inputs.replications / study.calls.days
    assert (5 <= moves <= 11) if is_posted else moves == 0


@pytest.mark.slow
def test_a_found_roster_keeps_its_promise_in_another_simulator():
    study = posted_service.imported(days=60)
    package, true = posted_service.package_trial(study, "0%")
    assert study.timing.table_is_assumed
    assert stays_posted(study, package.plan)
    assert 0 < package.gain_low <= true <= package.gain_high
