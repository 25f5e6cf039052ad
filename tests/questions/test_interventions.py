"""The ranking of the options, on services whose cause of lateness is known."""

from dataclasses import replace

import numpy as np
import pytest

from emsplan.calibrate.half_samples import half_samples
from emsplan.errors import EmsplanError
from emsplan.model.distribution import Distribution
from emsplan.model.hospitals import Hospitals
from emsplan.model.move_up_table import MoveUpTable
from emsplan.model.movement import Movement
from emsplan.model.plan import Plan
from emsplan.model.shift import Shift
from emsplan.optimize import Scenario
from emsplan.present.summaries import ranking_summary
from emsplan.present.words import intervention_text
from emsplan.present.words.fleet_text import roster_in_words
from emsplan.questions.intervention_search import ForVehicleType, cut_for, find, obstacle, searches
from emsplan.questions.interventions import rank
from emsplan.questions.proposals import Proposal
from emsplan.questions.rostering import USUAL_SHIFTS, Roster
from emsplan.score.assessment import compare
from emsplan.score.gain_range import Gain
from emsplan.score.stress_effect import stress_gain
from emsplan.score.stresses import Stress, stressed_input
from tests.pricing import priced
from tests.questions.one_cause import SERVICES, SLOW_START, SOUND, OneCause
from tests.town import failing, hamlet, moved_east, validated, with_cars, with_hospitals


class DailyPeak(OneCause):
    """Nearly all calls come between 07:00 and 15:00."""

    def arrivals(self, rng, count):
        share = np.array([1] * 7 + [12] * 8 + [1] * 9) / 112
        days, within = np.divmod(super().arrivals(rng, count) / 86_400, 1)
        hour = np.interp(within, np.append(0, share.cumsum()), np.arange(25))
        return days * 86_400 + hour * 3600


def long_handovers():
    """Every patient goes to a hospital in the middle, which keeps the crew for half an hour."""
    study = replace(SOUND, seconds_between_calls=500).study()
    lonlat = study.sites.lonlat[study.today.stations].mean(axis=0, keepdims=True)
    square, scene = study.grid.locate(lonlat), Distribution("lognormal", 600.0, 200.0)
    movement = Movement(
        on_scene=scene,
        transport_share=1.0,
        on_scene_before_transport=scene,
        handover=Distribution("lognormal", 1800.0, 400.0),
        hospital_square=tuple(square.tolist()),
        handover_scale=(1.0,),
        hospital_weight=(1.0,),
        transports_recorded=True,
    )
    timing = replace(study.timing, movement=movement)
    return replace(study, hospitals=Hospitals(("General",), lonlat, square), timing=timing)


STUDIES = {name: service.study for name, service in SERVICES.items()} | {
    "daily_peak": DailyPeak(stations=((3, 3),), fleet=(4,), seconds_between_calls=1800).study,
    "long_handovers": long_handovers,
}


@pytest.mark.parametrize(
    ("cause", "remedies"),
    [
        ("too_far", {"add_station", "move_station"}),
        ("ambulances_out", {"add_ambulance"}),
        ("nearest_out", {"reassign"}),
        ("slow_call_handling", {"call_handling"}),
        ("slow_turnout", {"turnout"}),
        ("daily_peak", {"shifts"}),
        ("long_handovers", {"handover"}),
    ],
)
@pytest.mark.slow
def test_the_remedy_for_the_one_cause_is_on_top(cause, remedies):
    study = STUDIES[cause]()
    ranking = rank(study, {key: find(study, key) for key in searches(study)})
    assert ranking.options[0].status == "gain"
    assert {each.code for each in ranking.options[: len(remedies)]} == remedies


@pytest.mark.parametrize("stage", ["call_handling", "turnout"])
def test_the_range_for_a_quicker_stage_holds_the_true_gain_and_allows_for_the_fit(stage):
    study, field = SLOW_START.study(), f"{stage}_seconds"
    cut = cut_for(study, stage)
    assert cut == Stress(**{field: -getattr(SLOW_START, field) / 4})
    quicker = replace(SLOW_START, **{field: 0.75 * getattr(SLOW_START, field)})
    study = replace(study, half_samples=half_samples(study))
    gain = stress_gain(study, study.today, cut)
    assert gain.low < quicker.coverage() - SLOW_START.coverage() < gain.high
    by_chance = stress_gain(replace(study, half_samples=()), study.today, cut)
    assert gain.low < by_chance.low < by_chance.high < gain.high


@pytest.mark.parametrize(
    ("name", "other"), [("call_handling", "turnout"), ("turnout", "call_handling")]
)
def test_the_cut_in_the_slow_stage_helps_far_more_than_that_in_the_sound_one(name, other):
    study = SERVICES[f"slow_{name}"].study()
    ranking = rank(study, {key: find(study, key) for key in (name, other)})
    first, second = ranking.options[:2]
    assert (first.code, second.code) == (name, other)
    assert first.gain.low > 3 * second.gain.high
    assert intervention_text.name_of(second) == f"Take 10 seconds off {other.replace('_', ' ')}"
    assert "In the records, the median" in intervention_text.notes_on(ranking, first)[0]


def test_stages_with_no_stamp_between_them_have_one_remedy_and_a_quick_stage_has_none():
    study = SLOW_START.study()
    calls = study.calls
    together = replace(
        study, calls=replace(calls, dispatch_seconds=calls.dispatch_seconds * np.nan)
    )
    first = rank(together, {"turnout": Gain(0.02, 0.01, 0.03)}).options[0]
    assert intervention_text.name_of(first) == "Take 80 seconds off call handling and turnout"
    assert obstacle(together, "call_handling") == "call_handling_not_timed"
    at_once = replace(study, calls=replace(calls, dispatch_seconds=calls.dispatch_seconds / 20))
    assert obstacle(at_once, "call_handling") == "nothing_to_cut"
    later = replace(study, standard=replace(study.standard, clock="dispatch"))
    assert obstacle(later, "call_handling") == "clock_starts_at_dispatch"
    assert cut_for(later, "turnout") == Stress(turnout_seconds=-50)
    with pytest.raises(EmsplanError, match="clock starts at dispatch"):
        stressed_input(later, Stress(call_handling_seconds=-10), 1)


def test_call_handling_loses_no_more_than_it_has_and_leaves_the_workload():
    before, after = changed_draws(SLOW_START.study(), Stress(call_handling_seconds=-600))
    assert after.pre_travel_seconds.mean() == pytest.approx(200, rel=0.03)
    busy = (each.pre_travel_seconds + each.service_seconds for each in (before, after))
    assert np.allclose(*busy)


def changed_draws(study, stress):
    before, after = (stressed_input(study, each, 3).draws for each in (Stress(), stress))
    return before, after


def test_turnout_changes_by_the_seconds_given_and_leaves_call_handling():
    study = SLOW_START.study()
    for seconds in (-30, 45):
        before, after = changed_draws(study, Stress(turnout_seconds=seconds))
        assert np.allclose(after.pre_travel_seconds - before.pre_travel_seconds, seconds, atol=0.01)
        assert np.array_equal(after.service_seconds, before.service_seconds)
    _, after = changed_draws(study, Stress(turnout_seconds=-600))
    assert after.pre_travel_seconds.mean() == pytest.approx(120, rel=0.03)


def test_turnout_and_traffic_reach_every_kind_and_handover_only_those_that_transport():
    study = with_cars(hamlet())
    stress = Stress(handover_seconds=600, slower=0.5, turnout_seconds=20)
    before, after = (stressed_input(study, each, 2).others[0].inputs for each in (Stress(), stress))
    assert np.allclose(after.draws.pre_travel_seconds, before.draws.pre_travel_seconds + 20)
    assert np.allclose(after.stochastic_seconds, 1.5 * before.stochastic_seconds)
    assert np.array_equal(after.draws.service_seconds, before.draws.service_seconds)


def test_a_study_with_further_kinds_has_every_option_and_their_own_costs():
    study = with_cars(hamlet())
    ranking = rank(study, {key: find(study, key) for key in searches(study) if key != "move_up"})
    costs = {each.code: each.cost for each in ranking.options}
    assert (costs["add_vehicle"], costs["add_ambulance"]) == pytest.approx((350_400, 876_000))
    assert "Add one *North* car: At " in str(ranking_summary(ranking))
    idle = replace(study.vehicles[1], stops_clock=False)
    keys = searches(replace(study, vehicles=(study.vehicles[0], idle)))
    assert not any(isinstance(key, ForVehicleType) for key in keys)


def test_no_handover_falls_below_zero(town):
    study = with_hospitals(town)
    before, after = changed_draws(study, Stress(handover_seconds=-120))
    assert set(np.unique((after.service_seconds - before.service_seconds).round())) == {-120, 0}
    _, after = changed_draws(study, Stress(handover_seconds=-14_400))
    _, none = changed_draws(with_hospitals(town, handover_scale=(0.0,) * 3), Stress())
    assert np.allclose(after.service_seconds, none.service_seconds)
    assert changed_draws(town, Stress(handover_seconds=-14_400))[1].service_seconds.min() == 0


def test_an_option_that_does_not_apply_gives_its_reason(town):
    sites = replace(town.sites, candidate=np.zeros(len(town.sites), bool))
    study = replace(town, sites=sites, standard=replace(town.standard, clock="departure"))
    assert {each.code: each.reason for each in rank(study, {}).options if each.reason} == {
        "call_handling": "clock_starts_at_departure",
        "turnout": "clock_starts_at_departure",
        "handover": "no_handovers",
        "move_station": "no_candidates",
        "add_station": "no_candidates",
    }
    with pytest.raises(EmsplanError, match="clock starts at departure"):
        stressed_input(study, Stress(turnout_seconds=-30), 1)
    bare = replace(town, sites=replace(town.sites, ambulances=0 * town.sites.ambulances))
    assert {each.reason for each in rank(bare, {}).options} == {"no_stations"}


def proposed(plan):
    return Proposal("recommended", Scenario(plan.fleet), plan)


def test_a_range_that_includes_zero_ranks_below_a_clear_gain_and_leaves_its_place_open(town):
    study = validated(with_hospitals(town, transports_recorded=True))
    alike = Plan.in_shifts(USUAL_SHIFTS, [town.today.ambulances] * 3)
    found = {
        "turnout": Gain(0.05, -0.01, 0.11),
        "handover": Gain(0.01, 0.005, 0.015),
        "reassign": proposed(town.today),
        "shifts": Roster(alike, town.today),
        "add_station": "No room.",
    }
    ranking = rank(study, found)
    assert [(each.code, each.status) for each in ranking.options[:5]] == [
        ("handover", "gain"),
        ("turnout", "unclear"),
        ("reassign", "no_change"),
        ("shifts", "no_change"),
        ("call_handling", "not_applicable"),
    ]
    assert [ranking.places(each) for each in ranking.options[:2]] == [(1, 2), None]
    assert [each.recommended for each in ranking.options[:2]] == [True, False]
    assert intervention_text.headline(ranking).startswith("So far, ")
    assert "might avoid more" in " ".join(intervention_text.answer_in_words(ranking))
    both = rank(study, found | {"turnout": Gain(0.02, 0.012, 0.028)})
    assert "off turnout or to take 10 minutes off handover" in intervention_text.headline(both)


def test_a_cost_is_given_only_where_its_prices_are(town):
    east = moved_east(town)
    found = {"move_station": proposed(east), "turnout": Gain(0.02, 0.01, 0.03)}
    assert {each.cost for each in rank(priced(town, hour=100, station=5000), found).options} == {
        None
    }
    ranking = rank(priced(town, move=7000), found)
    move, turnout, *_ = ranking.options
    assert (move.cost, turnout.cost, ranking.cost_per_call(turnout)) == (7000, None, None)
    avoided = move.gain.mean * town.calls.scored.sum() * 365 / town.calls.days
    assert ranking.cost_per_call(move).mean == pytest.approx(7000 / avoided)
    in_thousands = rank(priced(town, move=7), found)
    shown = intervention_text.figures_of(in_thousands, in_thousands.options[0])
    per_call = float(shown["Cost per late call avoided"].split()[0])
    assert per_call == pytest.approx(7 / avoided, rel=0.05)
    more = rank(priced(town, hour=100), {"add_ambulance": find(town, "add_ambulance")})
    assert more.options[0].cost == pytest.approx(100 * 8760)


def test_a_move_that_leaves_a_car_behind_costs_a_station(town):
    east = moved_east(town)
    left = east.ambulances < town.today.ambulances
    first, car = with_cars(town).vehicles
    for sites, cost in ((left, 5000), (~left & (town.today.ambulances > 0), 700)):
        study = replace(town, vehicles=(first, replace(car, plan=Plan(sites.astype(int)))))
        ranking = rank(priced(study, station=5000, move=700), {"move_station": proposed(east)})
        assert ranking.options[0].cost == pytest.approx(cost)


def test_today_may_have_shifts_and_a_table():
    rows = [hamlet().today.ambulances, np.minimum(hamlet().today.ambulances, 1)]
    plan = Plan.in_shifts([Shift.parse("7-19"), Shift.parse("19-7")], rows)
    study = replace(hamlet(), roster=replace(plan, policy=MoveUpTable(((0, 1),))))
    found = {code: find(study, code) for code in ("add_ambulance", "move_station")}
    ranking = rank(priced(study, hour=100, station=1, move=1), found)
    more = next(each for each in ranking.options if each.code == "add_ambulance")
    assert more.cost == pytest.approx(100 * 8760 / 2)
    [shift] = np.flatnonzero(more.plan.by_shift.sum(axis=1) > plan.by_shift.sum(axis=1))
    assert plan.shifts[shift].label in intervention_text.option_in_words(study, more)
    text = str(ranking_summary(ranking))
    moved = next(each for each in ranking.options if each.code == "move_station").plan
    assert moved.by_shift.sum(axis=1).tolist() == plan.by_shift.sum(axis=1).tolist()
    assert "Today's move-up table is followed" in text


def test_under_a_failed_back_test_the_ranking_is_no_advice(town):
    found = {"move_station": proposed(moved_east(town)), "turnout": Gain(0.02, 0.01, 0.03)}
    ranking = rank(failing(town), found)
    assert not any(each.recommended or ranking.places(each) for each in ranking.options)
    text = str(ranking_summary(ranking))
    assert "No advice" in text
    assert "helps most is" not in text


@pytest.mark.parametrize(
    ("low", "high", "text"),
    [(214, 256, "210 to 260"), (-3.2, 41.5, "−4 to 42"), (4.5, 1260, "4 to 1,300")],
)
def test_a_range_is_rounded_outwards_but_not_to_zero(low, high, text):
    assert intervention_text.span(Gain((low + high) / 2, low, high)) == text


def test_a_roster_names_the_station_that_it_closes(town):
    site = town.today.stations[0]
    for plan in (town.today, town.today.changed(site, -town.today.ambulances[site])):
        said = roster_in_words(compare(town, plan, plan))[1]
        assert (f"leaves {town.site_label(site)} empty all week" in said) == (plan != town.today)


def test_a_turnout_that_the_records_do_not_time_is_said_to_be_in_doubt(town):
    timed = replace(town.calls, en_route_seconds=np.full(len(town.calls), 90.0))
    for study in (town, replace(town, calls=timed)):
        ranking = rank(study, {"turnout": Gain(0.02, 0.01, 0.03)})
        (note,) = intervention_text.notes_on(ranking, ranking.options[0])
        assert ("do not time turnout" in note) == (study is town)
