"""The pages as Streamlit runs them, without a browser."""

from dataclasses import replace

import pytest

from emsplan._util.wording import percent
from emsplan.build.demo import demo_study
from emsplan.jobs.pool import Pool
from emsplan.model import save_study
from emsplan.optimize import Scenario
from emsplan.questions.proposals import propose
from emsplan.score.evaluation import evaluate_plan
from emsplan.ui.pages.plan.proposal import plan_mark
from tests.ui.visiting import prepare, refreshed, run, settled, visit, words


def test_today_gives_the_records_then_the_simulated_coverage_and_says_synthetic():
    app, study = visit("app.py"), demo_study()
    recorded = (study.calls.arrival_seconds[study.calls.scored] <= 600).mean()
    simulated = evaluate_plan(study, study.today).coverage.mean
    assert f"the service reached {percent(recorded)}" in words(app.header)
    assert f"simulation, where today's plan reaches {percent(simulated)}" in words(app.markdown)
    assert "Synthetic data" in words(app.markdown)
    assert "has not been tested" not in words(app.markdown)
    assert visit("app.py", today="simulated").dataframe[0].value["Ambulances"].sum() == 13
    why = visit("app.py", today="why")
    assert "In the records, the largest cause of late calls is" in words(why.markdown)
    assert f"{percent(1 - recorded)} of calls are not reached" in words(why.caption)


def test_a_real_study_warns_of_assumptions_and_accounts_for_rows(studies, imported):
    save_study(replace(imported, back_tests=()), studies / "town.emsplan")
    app = visit("app.py", scenario="S_1/1")
    run(app.selectbox("study").select("town.emsplan"))
    assert list(app.query_params) == ["study"]
    assert "has not been tested against records" in words(app.markdown)
    assert "Synthetic data" not in words(app.markdown)
    data = visit("app.py", study="town.emsplan", today="data")
    assert data.dataframe[0].value["Rows"].tolist() == [27_000, 12]


@pytest.mark.parametrize("script", ["app.py", "pages/plan.py", "pages/compare.py"])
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


@pytest.mark.usefixtures("in_town")
def test_rules_reach_the_plan_and_nonsense_in_the_address_is_ignored():
    rules = {"lock": ["C7", "nowhere"], "bar": "01", "cap": "2", "ambulances": "-4"}
    app = settled(visit("pages/plan.py", scenario="S_0/2", model="lmexclp", gap="0", **rules))
    counts = app.dataframe[0].value.set_index("Station")["Ambulances"]
    assert (counts["C7"] > 0, counts["01"], counts.max(), counts.sum()) == (True, 0, 2, 5)
    assert "by its measure optimal" in words(app.caption)


@pytest.mark.usefixtures("in_town")
def test_an_impossible_request_shows_its_reason():
    choices = {"model": "cmexclp", "limit": "hand", "q_ub": "0.05", "ambulances": "3"}
    app = settled(visit("pages/plan.py", **choices))
    assert "limit" in words(app.warning)
    assert not app.header


@pytest.mark.usefixtures("in_town")
def test_the_default_is_the_recommended_plan_and_a_runner_up_takes_its_place(town):
    app = settled(visit("pages/plan.py"))
    best = app.dataframe[0].value.query("Change == 'new'")["Station"].item()
    assert app.main.radio[0].options[1].startswith(f"If {best} is not to be had")
    assert best in words(app.header)
    app.query_params["view"] = plan_mark(
        propose(town, Scenario(5, relocations=1)).runners_up[0].plan
    )
    assert best not in words(run(app).header)
    assert "This is a runner-up" in words(app.markdown)


@pytest.mark.usefixtures("in_town")
def test_a_plan_that_abandons_squares_says_so():
    choices = {"scenario": "free", "stations": "1", "lock": "K1", "model": "lmexclp"}
    app = settled(visit("pages/plan.py", **choices))
    assert "Some lose" in words(app.warning)
    assert "Fairness floor" in words(app.caption)


@pytest.mark.usefixtures("in_town")
def test_tubul_has_a_limit_of_its_own():
    choices = {"scenario": "free", "stations": "5", "ambulances": "6", "model": "tubul"}
    app = settled(visit("pages/plan.py", limit="hand", q_ub="0.05", **choices))
    assert "Why a busy limit" in words(app.subheader)


@pytest.mark.usefixtures("in_town")
def test_from_the_default_method_to_a_floor_without_its_impossible_squares():
    app = visit("pages/plan.py", scenario="S_base", limit="hand", q_ub="0.3")
    app.button("use-floor").click()
    assert "cannot have a 50" in words(settled(app).warning)
    app.toggle("leave_out").set_value(True)
    assert "The lowest coverage among them" in words(settled(app).markdown)
    assert app.header


@pytest.mark.usefixtures("in_town")
def test_only_cancel_stops_the_work_and_it_can_be_started_again(monkeypatch):
    pool = Pool(0)
    pool.close()  # with no worker, a job stays unfinished
    monkeypatch.setattr("emsplan.ui.widgets.waiting.shared_pool", lambda: pool)
    app = visit("pages/plan.py")
    (job,) = pool._jobs.values()
    run(app.sidebar.toggle[0].set_value(True))
    run(app.switch_page("pages/back_test.py"))
    run(app.switch_page("pages/plan.py"))
    refreshed(app, "pages/plan.py").button("cancelled-plan-button").click().run()
    assert list(pool._jobs.values()) == [job]
    run(app.button("cancelled-plan-button").click())
    assert "Cancelled" in words(run(app).info)
    assert not pool._jobs
    run(app.button("again-plan").click())
    run(app.button("cancelled-plan-button").click())


@pytest.mark.usefixtures("in_town")
def test_five_scenarios_show_the_plans_that_exist_and_why_others_do_not():
    app = settled(visit("pages/compare.py", limit="hand", q_ub="0.05", ambulances="4", five="True"))
    allocations = app.dataframe[0].value.replace("", "0").astype(int)
    assert allocations.sum(axis=1).tolist() == [5] + [4] * 15
    assert (allocations > 0).sum(axis=1).tolist() == [3] * 10 + [4] * 6
    assert words(app.warning[-1:]).count("CMEXCLP:") == 5
    assert len(app.table[-1].value.columns) == 5
    assert "Recommended against LMEXCLP" in app.table[-1].value.index


@pytest.mark.usefixtures("in_town")
def test_the_experiment_waits_for_start_and_resumes_from_the_study_file():
    ranges = {"stations_from": "2", "stations_to": "2", "ambulances_from": "4"}
    ranges["compare"] = "experiment"
    app = visit("pages/compare.py", ambulances_to="4", **ranges)
    assert not app.header
    app.button("start").click()
    assert "of 1 instance" in words(settled(app).header)
    assert 50 < app.dataframe[0].value["recommended"].item() <= 100
    wider = visit("pages/compare.py", ambulances_to="5", **ranges)
    assert wider.button("start").label == "Resume"
    assert wider.dataframe[0].value.equals(app.dataframe[0].value)


def test_an_unexpected_error_is_a_plain_message(monkeypatch):
    monkeypatch.setattr("emsplan.ui.widgets.frame.open_study", lambda _: {}["a detail"])
    app = prepare("app.py").run()
    assert not app.exception
    assert "Something unexpected" in words(app.error)
    assert "a detail" not in words(app.error)
