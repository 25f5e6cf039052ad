"""The prices are set once, and every page shows what a plan costs."""

import pytest

from emsplan.jobs.pool import Job, Pool
from emsplan.model import load_study, save_study
from emsplan.model.prices import Prices, VehiclePrices, shift_prices
from tests.pricing import priced
from tests.town import with_cars
from tests.ui.visiting import run, visit, words

YOUR_DATA = "pages/your_data.py"


def box(app, label):
    return next(each for each in app if getattr(each, "label", "") == label)


def tiles(app):
    return {each.label: each.value for each in app.metric}


def test_prices_are_saved_in_the_study(studies, town):
    save_study(with_cars(town), path := studies / "a.emsplan")
    app = visit(YOUR_DATA, study="a.emsplan", station_cost="2000")
    box(app, "One staffed Ambulance").set_value(438_000.0)
    box(app, "That is for").select("a year")
    box(app, "Moving a station, a year").set_value(0.0)
    shifts = next(each for each in app.text_input if each.label.startswith("Shifts that cost"))
    shifts.set_value("19-7=120")
    run(box(app, "Save prices").click())
    assert ("19-7=120" in words(app.error), load_study(path).prices) == (True, Prices())
    next(each for each in app.text_input if each.label == shifts.label).set_value("19-7=1.2")
    run(box(app, "Save prices").click())
    vehicles = VehiclePrices("", 50), VehiclePrices("*North* car", 40)
    assert load_study(path).prices == Prices(vehicles, shift_prices(["19-7=1.2"]), 2000, 0)
    assert app.query_params == {"study": "a.emsplan"}
    cost = 8760 * 1.1 * (5 * 50 + 40) + 3 * 2000
    assert (
        tiles(visit("app.py", study="a.emsplan", today="simulated"))["Cost a year"]
        == f"{cost / 1e6:.2f}m"
    )


@pytest.mark.usefixtures("studies")
def test_a_demo_s_prices_are_the_visitor_s_own(monkeypatch):
    monkeypatch.setattr(Pool, "request", lambda _pool, _owner, tasks: [Job(t, 0) for t in tasks])
    app = visit("pages/budget.py", study="demo")
    box(app, "One staffed Ambulance").set_value(100.0)
    run(box(app, "Use these prices").click())
    assert tiles(visit("app.py", **app.query_params, today="simulated"))["Cost a year"] == "11.39m"
    assert "Cost a year" not in tiles(visit("app.py", study="demo", today="simulated"))


@pytest.mark.parametrize("prices", ["{", "[]", '{"station": -1}', '{"vehicles": 3}'])
def test_unreadable_prices_in_the_address_leave_the_study_s_own(studies, town, prices):
    save_study(priced(town, 100), studies / "a.emsplan")
    app = visit(YOUR_DATA, study="a.emsplan", prices=prices)
    assert box(app, "One staffed Ambulance").value == 100


@pytest.mark.parametrize("script", ["app.py", "pages/what_if.py", "pages/will_it_hold.py"])
def test_a_released_address_overrides_the_study_s_prices(studies, town, script):
    save_study(priced(town, 100), studies / "a.emsplan")
    app = visit(
        script,
        study="a.emsplan",
        hour_cost="10",
        station_cost="1000",
        growth="0",
        today="simulated",
    )
    assert tiles(app)["Cost a year"] == "441,000"
