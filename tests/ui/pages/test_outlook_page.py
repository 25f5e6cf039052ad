"""Outlook's years and phased plan, and the sidebar's future year, without a browser."""

from dataclasses import replace

import pytest

from emsplan._util.wording import percent
from emsplan.jobs.pool import Job
from emsplan.model import load_study, save_study
from emsplan.model.demand import DemandScenario, DemandSource
from emsplan.model.prices import Prices, VehiclePrices
from emsplan.model.store import saved_plans
from emsplan.questions.outlook import OutlookRequest
from emsplan.questions.outlook_search import find_outlook, outlook_unchanged
from emsplan.score.evaluation import evaluate_plan
from emsplan.score.future_demand import in_year
from emsplan.ui.widgets.address import spell_plan
from tests.ui.visiting import refreshed, run, settled, visit, words

PAGE = "pages/outlook.py"
FAST = DemandScenario("*North* grows", (DemandSource(growth_per_year=0.2),))
SLOW = DemandScenario("Slow", (DemandSource(growth_per_year=0.05),))


@pytest.fixture(autouse=True)
def path(studies, town, monkeypatch):
    priced = town.with_prices(Prices((VehiclePrices(hour=100.0),), station=50_000.0))
    save_study(replace(priced, scenarios=(FAST, SLOW)), path := studies / "town.emsplan")
    monkeypatch.setenv("EMSPLAN_STUDY", str(path))
    return path


@pytest.fixture
def asked(monkeypatch):
    """The last task of each slot of the years' view. None is run."""
    tasks = {}

    def unfinished(slot, wanted):
        tasks.update((slot, each) for each in wanted)
        return [Job(each, 0) for each in wanted]

    monkeypatch.setattr("emsplan.ui.pages.outlook.years_view.run_with_progress", unfinished)
    return tasks


def table_with(app, heading):
    table = next(each.value for each in app.table if heading in each.value.columns)
    return table.map(lambda cell: cell.replace("\\", ""))


def coverage(study, plan):
    return percent(evaluate_plan(study, plan).coverage.mean)


@pytest.mark.slow
def test_the_years_and_the_steps_are_those_of_the_library(path, town):
    app = settled(visit(PAGE, until="2027", goal="today"))
    found = find_outlook(load_study(path), OutlookRequest(FAST, 2027, "today"))
    years = table_with(app, "If nothing changes")
    calls = years["Calls"].str.replace(",", "").astype(int).tolist()
    assert calls == pytest.approx([10_950 * 1.2**n for n in range(4)], rel=0.01)
    unchanged = [coverage(in_year(town, FAST, year), town.today) for year in range(2024, 2028)]
    assert years["If nothing changes"].tolist() == unchanged
    assert found.phases
    assert table_with(app, "What to do")["Year"].tolist() == [str(e.year) for e in found.phases]
    assert years["Cost a year"].iloc[-1] == f"{found.years[-1].cost:,.0f}"
    assert "already missed today" in app.header[0].value
    assert not app.button("write").disabled
    [link] = (each.proto for each in app.main.get("page_link") if each.proto.page == "what_if")
    assert "year=2027" in link.query_string


def test_the_years_without_a_search_are_those_with_one(town):
    request = OutlookRequest(FAST, 2026, "today")
    quick, whole = outlook_unchanged(town, request), find_outlook(town, request)
    for name in ("year", "calls", "unchanged"):
        assert [getattr(e, name) for e in quick.years] == [getattr(e, name) for e in whole.years]
    assert [e.first_missed for e in quick.aims] == [e.first_missed for e in whole.aims]


def test_the_first_screen_is_not_empty_and_the_controls_reach_the_search(asked):
    app = visit(PAGE, until="2030", lead="4", stations_a_year="1", goal="percent", at_once="5")
    assert "by 2030" in app.header[0].value
    assert app.get("deck_gl_json_chart")
    assert app.button("write").disabled
    usual = OutlookRequest(replace(FAST, name=""), 2030)
    wanted = replace(usual, goal="budget", lead_years=4, max_new_stations=1)
    assert asked["phased plan"].work.args[1] == replace(wanted, share=0.05, rising_share=0.02)
    assert asked["years unchanged"].work.args[1] == usual

    run(app.selectbox("goal").select("amount"))
    run(app.number_input("sum_rising").set_value(250_000.0))
    refreshed(app, PAGE)
    assert asked["phased plan"].work.args[1] == replace(wanted, rise=250_000)
    cheap = asked["phased plan"].key
    visit(PAGE, **app.query_params, hour_cost="200")
    assert asked["phased plan"].key != cheap


def test_a_scenario_that_the_records_cannot_carry_is_refused_on_each_page():
    assert "5-fold" in words(settled(visit(PAGE, until="2050")).warning)
    app = visit("pages/what_if.py", year="2050")
    assert "Choose another year or scenario" in words(app.error)
    assert run(app.selectbox("year").select(0)).header


def test_the_sidebars_year_gives_a_page_that_years_calls(path, town):
    edited = town.today.changed(0, 1)
    app = visit("pages/what_if.py", work=spell_plan(town, edited))
    assert coverage(town, edited) in words(app.header)
    assert "These figures are for" not in words(app.info)
    run(app.selectbox("year").select(2028))
    for scenario in (FAST, SLOW):
        run(app.selectbox("demand").select(f"saved {scenario.name}"))
        future = in_year(town, scenario, 2028)
        assert f"{coverage(future, town.today)} → {coverage(future, edited)}" in words(app.header)
        assert f"for 2028, under the scenario “{scenario.name}”" in words(app.info)
    assert words(refreshed(app, "pages/what_if.py").header) == words(app.header)

    next(e for e in app.text_input if e.label == "Name of the plan").set_value("More")
    run(next(e for e in app.button if e.label == "Save in the study").click())
    assert saved_plans(path)["More"].fleet == edited.fleet
    assert len(load_study(path).calls) == len(town.calls)


def test_a_search_in_a_future_year_is_not_answered_from_another(town):
    found = [
        words(settled(visit("pages/plan.py", model="mexclp", **choices)).header)
        for choices in ({}, {"year": "2028"}, {"year": "2028", "demand": "saved Slow"})
    ]
    studies = town, in_year(town, FAST, 2028), in_year(town, SLOW, 2028)
    before = [coverage(each, town.today) for each in studies]
    assert len(set(before)) == 3
    assert all(f"{figure} →" in text for figure, text in zip(before, found, strict=True))


def test_files_of_a_future_year_are_named_so_and_include_word(monkeypatch):
    names = []
    monkeypatch.setattr("streamlit.download_button", lambda *given, **_: names.append(given[2]))
    visit("pages/what_if.py", year="2028")
    assert all("-calls-of-2028." in each for each in names)
    assert {"html", "docx", "xlsx", "csv"} <= {each.rpartition(".")[2] for each in names}


@pytest.mark.parametrize("script", ["app.py", "pages/back_test.py"])
def test_pages_on_the_records_take_no_future_year(script):
    now, later = visit(script), visit(script, year="2028")
    for kind in ("header", "markdown", "info"):
        assert words(getattr(later.main, kind)) == words(getattr(now.main, kind))
    assert "2028, has no bearing on this page" in words(later.sidebar.caption)


@pytest.mark.parametrize(
    ("script", "title", "view"),
    [
        ("will_it_hold", "Outlook", {"outlook": "hold"}),
        ("move_up", "Budget", {"question": "move_up"}),
    ],
)
def test_a_released_address_lands_on_its_view_with_its_choices(script, title, view):
    app = visit(f"pages/{script}.py", growth="25", year="2026")
    assert app.title[0].value == title
    assert app.query_params == {"growth": "25", "year": "2026"} | view
    assert "These figures are for 2026" in words(app.info)
    listed = [each.proto.label for each in app.sidebar.get("page_link")]
    assert listed == [
        *("Today", "Budget", "Plan", "Outlook", "What if", "Back-test", "Compare", "Your data")
    ]
