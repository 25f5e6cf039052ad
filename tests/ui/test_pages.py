"""The pages as Streamlit runs them, without a browser."""

import pytest
from streamlit.testing.v1 import AppTest

from emsplan.demo import demo_study
from emsplan.planning.proposals import judge
from emsplan.study import save_study
from emsplan.ui.folders import APP
from emsplan.ui.page import PAGES
from emsplan.wording import percent
from tests.ui.browsing import until


def visit(script, **choices):
    app = AppTest.from_file(APP / "app.py", default_timeout=120)
    if script != "app.py":
        app.switch_page(script)
    app.query_params.update(choices)
    return run(app)


def run(app):
    assert not app.run().exception
    return app


def settled(app):
    until(lambda: not any(button.label == "Cancel" for button in run(app).button))
    return app


def words(elements):
    return " ".join(element.value for element in elements).replace("\\", "")


def test_today_gives_the_simulated_coverage_and_says_synthetic():
    app = visit("app.py")
    assert percent(judge(demo_study(), demo_study().today).coverage.mean) in words(app.header)
    assert "Synthetic data" in words(app.markdown)
    assert app.dataframe[0].value["ambulances"].sum() == 13


def test_a_real_study_warns_of_assumptions_and_accounts_for_rows(studies, imported):
    save_study(imported, studies / "town.emsplan")
    app = visit("app.py", scenario="S_1/1")
    run(app.selectbox("study").select("town.emsplan"))
    assert list(app.query_params) == ["study"]
    assert "rest on assumed parameters" in words(app.markdown)
    assert "Synthetic data" not in words(app.markdown)
    assert app.dataframe[1].value["Rows"].tolist() == [27_000, 12]


@pytest.mark.parametrize("script", [script for script, *_ in PAGES])
def test_a_study_with_no_stations_is_planned_from_scratch(studies, stationless, script):
    save_study(stationless, studies / "bare.emsplan")
    app = settled(visit(script, study="bare.emsplan", limit="hand", q_ub="0.5", stations="3"))
    assert app.header
    assert not app.warning
    if script != "app.py":
        assert app.main.selectbox[0].options == ["Choose all stations freely"]


@pytest.mark.parametrize(("name", "text"), [("bad", "not an emsplan study"), ("no", "no study")])
def test_a_study_that_cannot_be_opened_is_not_replaced_by_the_demo(studies, name, text):
    (studies / "bad.emsplan").write_text("time,lat,lon\n" * 50)
    app = visit("pages/plan.py", study=f"{name}.emsplan")
    assert text in words(app.error)
    assert not app.header


def test_rules_reach_the_plan_and_nonsense_in_the_address_is_ignored():
    rules = {"lock": ["C7", "nowhere"], "bar": "I5", "cap": "3", "ambulances": "-4"}
    app = settled(visit("pages/plan.py", scenario="S_0/2", model="lmexclp", **rules))
    counts = app.dataframe[0].value.set_index("label")["ambulances"]
    assert (counts["C7"] > 0, counts["I5"], counts.max() <= 3, counts.sum()) == (True, 0, True, 13)


def test_an_impossible_request_shows_its_reason():
    app = settled(visit("pages/plan.py", limit="hand", q_ub="0.05", ambulances="7"))
    assert "limit" in words(app.warning)
    assert not app.header


def test_cancel_stops_the_work_until_it_is_started_again():
    app = visit("pages/plan.py", scenario="free", ambulances="17")
    run(app.button("cancelled-plan-button").click())
    assert "Cancelled" in words(run(app).info)
    run(app.button("again-plan").click())
    run(app.button("cancelled-plan-button").click())


def test_five_scenarios_show_the_plans_that_exist_and_why_others_do_not():
    app = settled(visit("pages/compare.py", limit="hand", q_ub="0.05", ambulances="7", five="True"))
    allocations = app.dataframe[0].value.replace("", "0").astype(int)
    assert allocations.sum(axis=1).tolist() == [13] + [7] * 10
    assert (allocations > 0).sum(axis=1).tolist() == [6] * 7 + [7] * 4
    assert words(app.warning[-1:]).count("CMEXCLP:") == 5
    assert len(app.table[-1].value) == 5
