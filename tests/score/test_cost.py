from dataclasses import replace

import numpy as np
import pytest

from emsplan import EmsplanError, Plan
from emsplan.model.move_up_table import CrewRules
from emsplan.model.prices import Prices, VehiclePrices, shift_prices
from emsplan.model.resolution import resolved
from emsplan.model.shift import Shift
from emsplan.present.sections.cost_section import cost_section
from emsplan.present.words import intervention_text
from emsplan.present.words.cost_text import cost_in_words
from emsplan.present.words.fleet_text import fleet_in_words
from emsplan.present.words.plan_text import recommendation_in_words
from emsplan.questions.fleet_choice import FleetChoice
from emsplan.questions.fleet_size import StationScenario, fleet_curve
from emsplan.questions.interventions import rank
from emsplan.questions.proposals import Proposal
from emsplan.score.assessment import assess
from emsplan.score.cost import Cost, Unpriced, cost_of, cost_of_outcome
from emsplan.score.evaluation import evaluate_plan, evaluate_today
from tests.pricing import priced
from tests.town import moved_east, moving_up, validated, with_cars

DAY, NIGHT = Shift.parse("7-19"), Shift.parse("19-7")
YEAR = 8760


def busier_by_day(town):
    """Today's hours with a station moved east, and one more vehicle by day."""
    east = moved_east(town)
    rows = [east.changed(0, 1).ambulances, east.changed(0, -1).ambulances]
    return Plan.in_shifts([DAY, NIGHT], rows)


def cars_by_day(study, count):
    cars = Plan.in_shifts([DAY], [count * (np.arange(len(study.sites)) == 0)])
    return replace(study.today, vehicles={"*North* car": cars})


def test_each_part_is_priced_as_by_hand(town):
    nights = shift_prices(["19:00-07:00=1,25"])
    study = priced(town, 100, 30_000, shifts=nights, station=2000, move=500, overtime=1.5)
    assert cost_of(study, study.today) == Cost(5 * YEAR * 112.5, 6000, 0, 0, 0)
    cost = cost_of(study, resolved(study, busier_by_day(town)), {"": 7})
    crews = YEAR / 2 * (6 * 100 + 4 * 125)
    assert vars(cost) == pytest.approx(vars(Cost(crews, 6000, 500, 30_000, 365 * 150)))
    assert cost.total == pytest.approx(crews + 36_500 + 365 * 150)


def test_a_shift_that_is_not_listed_pays_hour_by_hour():
    prices = Prices(shifts=shift_prices(["19-7=1.2", "Sat-Sun 7-19=2"]))
    assert prices.factor_of(Shift.parse("Mon-Fri 13:00-01:00")) == pytest.approx(1.1)
    assert prices.factor_of(DAY) == pytest.approx(9 / 7)
    assert shift_prices(map(str, prices.shifts)) == prices.shifts


@pytest.mark.parametrize("texts", [["19-7"], ["=1.2"], ["19-7=120"], ["19-7=1.2", "19-7=1.3"]])
def test_a_shift_s_cost_is_one_multiple(texts):
    with pytest.raises(EmsplanError):
        shift_prices(texts)


@pytest.mark.parametrize(
    "given", [{"station": -1}, {"move": np.nan}, {"overtime": 150}, {"productive_hours": 0}]
)
def test_an_impossible_price_is_refused(given):
    with pytest.raises(EmsplanError):
        Prices(**given)


def test_every_type_pays_for_its_own_overtime(town):
    study = priced(with_cars(town), overtime=2)
    outcome = evaluate_plan(study, cars_by_day(study, 1))
    hours = outcome.vehicles[0].overtime_weekly_hours
    assert (hours > 0, outcome.overtime_weekly_hours) == (True, 0)
    assert cost_of_outcome(study, outcome).overtime == pytest.approx(hours * 365 / 7 * 40 * 2)


def test_an_assessment_has_three_costs(town):
    study = priced(town, 100)
    found = assess(study, town.today.changed(0, 2), town.today.changed(0, 1))
    costs = [each.total for each in (found.cost, found.baseline_cost, found.today_cost)]
    assert costs == [7 * 876_000, 6 * 876_000, 5 * 876_000]
    assert found.extra_cost.amount == 876_000
    assert assess(study, town.today).today_cost.total == 5 * 876_000
    assert assess(town, town.today).cost is None


def test_the_parts_that_are_shown_add_up(town):
    study = priced(with_cars(town), purchase=30_000, station=2000, move=500, overtime=1.5)
    found = assess(study, busier_by_day(town))
    _, *columns = cost_section(found).blocks[0].columns
    totals = found.today_cost.total, found.cost.total, found.extra_cost.amount
    for own, total in zip(columns, totals, strict=True):
        *parts, shown = (cell.value for cell in own.cells)
        assert (sum(parts), shown) == pytest.approx((total, total))


@pytest.mark.parametrize("hour", [None, 100])
def test_shifts_that_need_more_vehicles_are_never_free(town, hour):
    study, plan = priced(validated(town), hour, station=0, move=0), busier_by_day(town)
    found = assess(study, plan)
    assert (found.extra_cost.amount, found.recommendation) == (0, "adopt_at_a_cost")
    overtime = Unpriced("overtime", found.outcome.overtime_weekly_hours)
    assert found.extra_cost.needs == (Unpriced("vehicles", 1), overtime)
    assert "1 more ambulance at the peak" in " ".join(cost_in_words(found))
    ranking = rank(study, {"move_station": Proposal("recommended", None, plan)})
    option = ranking.options[0]
    assert (option.status, option.cost) == ("gain", None)
    assert "no further cost" not in " ".join(intervention_text.answer_in_words(ranking))
    assert "at the peak" in " ".join(intervention_text.notes_on(ranking, option))
    known = assess(priced(study, 100, 30_000, overtime=1.5), plan).extra_cost
    assert (known.amount > 30_000, known.unpriced) == (True, ())


def test_a_fleet_that_starts_to_move_up_is_never_free(town):
    found = assess(town, moving_up(town, rules=CrewRules(max_moves=1)))
    moves = found.outcome.moves_per_ambulance_day
    assert 0.1 < moves < 1
    assert Unpriced("post_moves", moves) in found.extra_cost.needs


def test_a_plan_that_saves_money_is_not_worth_an_extra_cost(town):
    study = validated(with_cars(town))
    plan = replace(moved_east(town).changed(0, -1), vehicles=cars_by_day(study, 3).vehicles)
    assert assess(study, plan).extra_cost.amount == pytest.approx(YEAR * (20 - 100))
    assert assess(study, plan).recommendation == "adopt_with_unpriced_needs"
    cars = VehiclePrices("*North* car", purchase=0)
    found = assess(priced(study.with_prices(Prices((cars,))), station=0, overtime=0), plan)
    assert found.recommendation == "adopt"
    assert "saves 700,800 a year" in recommendation_in_words(found)
    assert assess(priced(found.study, station=1e6), plan).recommendation == "adopt"
    assert assess(priced(found.study, move=1e6), plan).recommendation == "adopt_at_a_cost"


def test_a_cut_says_what_it_saves_for_what_loss(town):
    found = assess(priced(validated(town), 100), town.today.changed(0, -1))
    words = recommendation_in_words(found)
    assert (found.recommendation, "876,000" in words) == ("worse", True)
    assert f"{-100 * found.gain.mean:.1f}" in words


def test_a_budget_counts_every_type_and_part_or_names_what_it_lacks(town):
    study = priced(with_cars(replace(town, roster=busier_by_day(town))), None, 9000, overtime=2)
    options = fleet_curve(study, StationScenario(3), range(5, 7)).options
    choice = FleetChoice(study, options)
    costs = [choice.assessed(each).cost for each in options]
    assert choice.table["cost"].tolist() == [each.total for each in costs]
    assert costs[1].crews == pytest.approx(YEAR * (100 * options[1].plan.mean_fleet + 40))
    assert min(costs[1].overtime, costs[1].vehicles) > 0
    bought = [replace(choice, budget=costs[1].total - less).for_budget for less in (0, 1)]
    assert bought == [options[1], options[0]]
    first, car = study.vehicles
    study = replace(study, vehicles=(first, replace(car, cost_per_hour=None)))
    assert car.name in fleet_in_words(FleetChoice(study, options, 9e6, evaluate_today(study)))[-1]
