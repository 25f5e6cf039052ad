"""Making, keeping and uploading demand scenarios on Outlook, without a browser."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from emsplan.model import load_study, save_study
from emsplan.model.demand import DemandScenario, DemandSource
from emsplan.model.districts import Districts
from emsplan.monitor.demand_trend import trend_scenario
from emsplan.ui.widgets.address import packed
from tests.monitor.test_demand_trend import recorded
from tests.ui.pages.test_your_data import give, labelled
from tests.ui.visiting import press, refreshed, run, visit, words

PAGE = "pages/outlook.py"
EVERYWHERE, UPLOAD = "Everywhere, % a year", "A demand file"


@pytest.fixture
def path(studies, town):
    districts = Districts(("*North*", "South", ""), np.arange(len(town.grid)) % 2)
    save_study(replace(town, districts=districts), path := studies / "town.emsplan")
    return path


def growth_view(study="town.emsplan", **choices):
    return visit(PAGE, study=study, outlook="growth", **choices)


def set_number(app, label, number):
    return run(labelled(app.number_input, label).set_value(number))


def save_as(app, name):
    labelled(app.text_input, "Name of the scenario").set_value(name)
    return press(app, "save scenario")


def test_growth_and_a_development_survive_a_refresh_and_are_saved_by_name(path, town):
    app = growth_view(develop="7", until="2030")
    set_number(app, EVERYWHERE, 3.0)
    set_number(app, "On top of that, % a year", 1.5)
    assert "is an assumption" in words(app.caption)
    set_number(set_number(app, "How many", 1200), "Calls a year each", 0.3)
    app.text_input("development name").set_value("*North* Park")
    app = refreshed(press(app, "add development"), PAGE)
    assert "*North* Park" in words(app.markdown)
    assert not load_study(path).scenarios

    save_as(app, " Local  plan ")
    lon, lat = town.grid.centres[7].round(5)
    sources = (
        DemandSource(growth_per_year=0.03),
        DemandSource("*North*", growth_per_year=0.015),
        DemandSource("", lat, lon, 1.0, 2028, calls_per_year=360, name="*North* Park"),
    )
    assert load_study(path).scenarios == (DemandScenario("Local plan", sources),)
    assert "own_demand" not in app.query_params
    assert words(growth_view(until="2030").header) == words(app.header)

    run(labelled(app.button, "Remove").click())
    assert "Another scenario is called Local plan" in words(save_as(app, "Local plan").error)
    assert load_study(path).scenarios[0].sources == sources
    app.checkbox("replace scenario").check()
    save_as(app, "Local plan")
    assert load_study(path).scenarios == (DemandScenario("Local plan", sources[1:]),)
    press(app, "delete scenario")
    assert not load_study(path).scenarios


def test_a_demo_keeps_its_scenario_in_the_address(studies):
    app = set_number(growth_view("demo"), EVERYWHERE, 5.0)
    assert f"grow by {100 * 1.05**10 - 100:.0f}" in words(refreshed(app, PAGE).header)
    assert "Save in the study" not in [each.label for each in app.button]
    people = pd.DataFrame({"year": [2025, 2035], "people": [1000, 1400]})
    give(app, UPLOAD, people, "people.csv")
    assert "grow by 40" in words(refreshed(app, PAGE).header)
    assert not load_study(studies / ".demo.emsplan").scenarios


def test_a_long_population_is_saved_beside_its_namesake_and_outlasts_an_edit(path):
    rng, ages = np.random.default_rng(0), range(600)
    first = pd.DataFrame({"age_group": ages, "year": 2024, "people": rng.integers(1, 10**6, 600)})
    first["calls_per_1000"] = rng.integers(10, 500, 600)
    people = pd.concat([first, first.assign(year=2034, people=2 * first["people"])])
    app = give(growth_view(), UPLOAD, pd.DataFrame({"growth_per_year": [0.01]}), "people.csv")
    give(app, UPLOAD, people, "people.csv")
    assert [each.name for each in load_study(path).scenarios] == ["people", "people 2"]
    set_number(app, EVERYWHERE, 1.0)
    assert len(app.query_params["own_demand"]) < 400
    assert f"grow by {200 * 1.01**10 - 100:.0f}" in words(refreshed(app, PAGE).header)
    assert "too long for the page's address" in words(
        give(growth_view("demo"), UPLOAD, people).error
    )


@pytest.mark.parametrize(
    ("columns", "reason"),
    [
        ({"lat": [10.0], "lon": [10.0], "calls_per_year": [100]}, "outside the study's squares"),
        ({"district": ["Nowhere"], "growth_per_year": [0.01]}, "no district Nowhere"),
        ({"colour": ["red"], "size": [3]}, "does not say how the calls will grow"),
    ],
)
def test_a_file_that_does_not_fit_is_refused_and_changes_nothing(path, columns, reason):
    app = set_number(growth_view(), EVERYWHERE, 4.0)
    before = words(app.header)
    assert reason in words(give(app, UPLOAD, pd.DataFrame(columns)).error)
    assert words(app.header) == before
    assert not load_study(path).scenarios


@pytest.mark.usefixtures("path")
@pytest.mark.parametrize(
    "choices",
    [
        {"demand": "saved gone"},
        {"demand": "own", "own_demand": "eJyr"},
        {"demand": "own", "own_demand": packed('{"name":"x","sources":[{"growth_per_year":9}]}')},
        {"demand": "own", "own_demand": packed('{"name":"x"}') + ".1f3a"},
    ],
)
def test_a_lost_scenario_is_not_replaced_in_silence(choices):
    assert "cut short or no longer in the study" in words(growth_view(**choices).warning)


def test_the_trend_is_proposed_with_its_range_which_goes_with_its_rate(studies, town):
    study = recorded(town, np.random.default_rng(1), 800, 0.06)
    save_study(study, path := studies / "town.emsplan")
    trend, app = trend_scenario(study), growth_view()
    assert labelled(app.selectbox, "Growth scenario").value == "trend"
    assert "The trend likely lies between +" in words(app.caption)
    save_as(set_number(app, EVERYWHERE, 1.0), "Own")
    save_as(run(labelled(app.button, "Use the trend").click()), "Trend")
    own, kept = load_study(path).scenarios
    assert (own.growth_in(), own.margin) == (0.01, None)
    assert kept == replace(trend, name="Trend")
