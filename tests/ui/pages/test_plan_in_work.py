"""The plan in work: it follows the visitor, keeps its request, and is never lost unasked."""

import re
from dataclasses import replace
from types import SimpleNamespace
from urllib.parse import parse_qs

import numpy as np
import pytest

from emsplan._util.wording import percent, ranged
from emsplan.calibrate.todays_table import under_table
from emsplan.jobs.pool import Job
from emsplan.model import save_study
from emsplan.model.codec import from_json
from emsplan.model.plan import Plan
from emsplan.model.resolution import resolved
from emsplan.model.shift import Shift
from emsplan.model.store import save_plan, saved_plans, saved_requests, study_bytes
from emsplan.optimize import Floor, Scenario
from emsplan.questions.scenarios import PRESETS
from emsplan.score.assessment import assess
from emsplan.score.evaluation import Conditions, evaluate_plan
from emsplan.score.search_request import Request
from emsplan.score.stresses import Stress
from emsplan.ui.server.library import add_study
from emsplan.ui.widgets import plan_menu
from emsplan.ui.widgets.address import read_request, read_spelled, spell_plan, spell_request
from tests.town import moving_up
from tests.ui.visiting import press, refreshed, run, settled, visit, words

pytestmark = pytest.mark.usefixtures("in_town")
WHAT_IF, PLAN, HOLD = "pages/what_if.py", "pages/plan.py", "pages/will_it_hold.py"
MOVE_UP, BUDGET, COMPARE = "pages/move_up.py", "pages/budget.py", "pages/compare.py"
FLOORED = {"model": "cmexclp", "limit": "hand", "q_ub": "0.3", "floor": "60", "penalty": "0.001"}


@pytest.fixture
def edited(town):
    return town.today.changed(1, 2)


@pytest.fixture
def path(studies):
    return studies / "town.emsplan"


@pytest.fixture
def asked(monkeypatch):
    """The tasks that pages ask for. None is run."""
    tasks = []
    for page in (
        "outlook.will_it_hold",
        "budget.shift_view",
        "budget.one_more",
        "move_up.table_choice",
    ):
        name = f"emsplan.ui.pages.{page}.run_with_progress"
        monkeypatch.setattr(name, lambda _, wanted: unfinished(tasks, wanted))
    name = "emsplan.ui.pages.move_up.together_view.run_with_progress"
    monkeypatch.setattr(name, lambda _, wanted: unfinished(tasks, wanted))
    return tasks


def unfinished(tasks, wanted):
    tasks += wanted
    return [Job(task, 0) for task in wanted]


def plan_in(study, app):
    choices = app.query_params
    return read_spelled(study, choices.get("work") or choices.get("base", "")) or study.today


def followed(app, label):
    link = next(each.proto for each in app.get("page_link") if each.proto.label == label)
    return visit(f"pages/{link.page}.py", **parse_qs(link.query_string))


@pytest.fixture
def files(monkeypatch):
    """The downloads on offer, by name."""
    offered = {}
    monkeypatch.setattr(
        plan_menu, "offer", lambda *given, **_: offered.update({given[3]: given[2]})
    )
    return offered


@pytest.mark.parametrize(
    ("script", "view", "formerly"),
    [
        (HOLD, {}, "plan"),
        (BUDGET, {"question": "shifts"}, "plan"),
        (MOVE_UP, {}, "plan"),
        (MOVE_UP, {"move_up": "together"}, "hours_of"),
    ],
)
def test_each_page_works_on_it_and_names_it(town, edited, path, asked, script, view, formerly):
    save_plan(path, "*North*", saved := town.today.changed(0, 1))
    work = spell_plan(town, edited)
    for choices, plan, name in (
        ({}, edited, "your unsaved plan"),
        ({"using": "saved *North*"}, saved, "“*North*”"),
        ({formerly: "today"}, town.today, "today's plan"),
    ):
        asked.clear()
        app = visit(script, work=work, **view, **choices)
        assert {task.work.args[1] for task in asked} == {plan}
        assert name in words(app.header).replace("Today's", "today's").replace("Your", "your")
        assert app.query_params["work"] == work


@pytest.mark.usefixtures("asked")
def test_a_plan_picked_on_one_page_is_that_of_the_next(town, path):
    save_plan(path, "Mill", mill := town.today.changed(0, 1))
    app = visit(HOLD)
    run(app.selectbox("using").select("saved Mill"))
    assert plan_in(town, press(followed(app, "What if"), "add one")) == mill.changed(0, 1)


def test_what_if_ignores_another_pages_choice_in_an_earlier_address(town, edited):
    app = visit(WHAT_IF, base=spell_plan(town, edited), plan="today")
    assert percent(evaluate_plan(town, edited).coverage.mean) in words(app.header)


@pytest.mark.parametrize("answer", ["keep edits", "discard", "save edits"])
def test_opening_another_plan_asks_about_unsaved_edits(town, edited, path, answer):
    found = plan_in(town, followed(settled(visit(PLAN, model="mexclp")), "Open in What if"))
    app = settled(visit(PLAN, model="mexclp", work=spell_plan(town, edited)))
    app = followed(app, "Open in What if")
    assert plan_in(town, app) == edited != found
    app.text_input("name of edits").set_value("Mine")
    assert plan_in(town, press(app, answer)) == (edited if answer == "keep edits" else found)
    assert saved_plans(path) == ({"Mine": edited} if answer == "save edits" else {})
    assert "then" not in app.query_params


def test_a_name_that_is_taken_leaves_the_question_open(town, edited, path):
    save_plan(path, "Mine", town.today.changed(0, 1))
    app = press(visit(WHAT_IF, work=spell_plan(town, edited)), "reset")
    app.text_input("name of edits").set_value("Mine")
    assert press(app, "save edits").error
    assert plan_in(town, app) == edited
    assert plan_in(town, press(app, "discard")) == town.today


def test_edits_that_are_saved_go_without_a_question(town, edited, path):
    save_plan(path, "Mine", edited)
    app = press(visit(WHAT_IF, work=spell_plan(town, edited)), "reset")
    assert plan_in(town, app) == town.today
    app = visit("app.py", work=spell_plan(town, edited))
    assert dict(run(app.selectbox("study").select("demo")).query_params) == {"study": "demo"}


def test_another_study_and_an_edit_of_another_plan_ask_too(town, edited):
    app = visit("app.py", work=spell_plan(town, edited))
    assert plan_in(town, run(app.selectbox("study").select("demo"))) == edited
    assert dict(press(app, "discard").query_params) == {"study": "demo"}
    app = press(visit(WHAT_IF, work=spell_plan(town, edited), using="today"), "add one")
    assert plan_in(town, app) == edited
    assert plan_in(town, press(app, "discard")) == town.today.changed(0, 1)


def test_ranks_ask_only_if_they_are_another_plans(town, edited, path):
    def with_one_top_rank(**choices):
        app = visit(MOVE_UP, **choices)
        next(each for each in app.number_input if "top ranks" in each.label).set_value(1)
        return run(next(each for each in app.button if each.label == "Use these ranks").click())

    save_plan(path, "Table", plan := moving_up(town))
    ranked = replace(plan, policy=replace(plan.table, top_ranks=1))
    app = with_one_top_rank(work=spell_plan(town, edited), using="saved Table")
    assert plan_in(town, app) == edited
    assert plan_in(town, press(app, "discard")) == ranked
    assert (
        plan_in(town, with_one_top_rank(work=spell_plan(town, plan.changed(0, 1)))).table.top_ranks
        == 1
    )


def test_the_request_travels_to_what_if_its_files_and_the_saved_plan(town, path, files):
    app = followed(settled(visit(PLAN, lock="01", **FLOORED)), "Open in What if")
    scenario = Scenario(5, relocations=1, locked=[town.sites.codes.index("01")])
    request = Request(scenario, "cmexclp", 0.3, Floor(0.6, penalty=0.001))
    assert read_request(town, app.query_params["asked"]) == request
    press(app, "add one").text_input("name of what-if").set_value("Mill")
    press(app, "save what-if")
    assert from_json(saved_requests(path)["Mill"], Request) == replace(request, edited=True)
    stems = [name.removesuffix(".csv") for name in files if name.endswith(".csv")]
    assert [re.sub("-[0-9a-f]{6}", "", each) for each in stems] == [
        "plan-move1-5-cmexclp-q30-floor60",
        "what-if-move1-5-cmexclp-q30-floor60",
        "what-if-move1-5-cmexclp-q30-floor60-edited",
    ]
    files.clear()
    visit(WHAT_IF, study=add_study("copy.emsplan", study_bytes(path)), using="saved Mill")
    assert f"{stems[-1]}.csv" in files


def test_the_five_scenarios_download_under_five_names(files):
    for scenario in PRESETS:
        settled(visit(PLAN, scenario=scenario, model="mexclp"))
    assert sum(name.endswith(".csv") for name in files) == 5


def test_a_damaged_request_is_left_out_with_a_message(town, edited):
    request = Request(Scenario(5, locked=[1]), "cmexclp", 0.3, Floor(0.5, [2]))
    text = spell_request(request)
    assert read_request(town, text) == request
    assert {read_request(town, text[:end]) for end in range(len(text))} <= {None, request}
    for change in (
        {"scenario": Scenario(5, locked=[len(town.sites)])},
        {"floor": Floor(0.5, [len(town.grid)])},
        {"method": "<b>"},
        {"vehicle": "Car"},
        {"q_ub": float("nan")},
    ):
        assert read_request(town, spell_request(replace(request, **change))) is None
    app = visit(WHAT_IF, base=spell_plan(town, edited), asked=text[:40] + "é")
    assert "asked" not in press(app, "forget").query_params
    assert plan_in(town, app) == edited


def test_a_floor_is_kept_where_it_applies_and_named_where_it_does_not(town, monkeypatch):
    monkeypatch.setattr("emsplan.ui.widgets.proposing.COMPARED", ("mexclp", "cmexclp"))
    choices = FLOORED | {"penalty": "none", "floor": "70", "floor_in": "K1"}
    with_floor, without = (
        plan_in(town, press(settled(visit(PLAN, **choices | {"floor": floor})), "take plan"))
        for floor in ("70", "0")
    )
    assert with_floor != without
    app = settled(visit(COMPARE, **choices))
    assert app.metric[1].value == percent(evaluate_plan(town, with_floor).coverage.mean)
    assert percent(0.7, 0) in words(app.info)
    app = visit(PLAN, **choices | {"model": "mexclp"})
    assert percent(0.7, 0) in words(app.info)
    assert not visit(PLAN, **choices).info


def test_a_refused_floor_advises_one_that_the_slider_has_and_that_works(town):
    choices = FLOORED | {"scenario": "free", "stations": "4", "floor": "95", "penalty": "none"}
    app = settled(visit(PLAN, **choices))
    advised = int(re.search(r"floor to (\d+)", words(app.warning))[1])
    assert not app.header
    app.select_slider("floor").set_value(advised)
    asked = press(settled(app), "take plan").query_params["asked"]
    assert read_request(town, asked).floor == Floor(advised / 100)


def test_a_plan_for_the_stress_shows_both_gains_and_can_be_taken(town):
    start = Plan(5 * (np.arange(len(town.sites)) == 0)).changed(1, 1)
    app = settled(press(visit(HOLD, base=spell_plan(town, start), growth="80"), "replan"))
    shown = app.table[-1].value["Change"].map(lambda cell: words([SimpleNamespace(value=cell)]))
    found = plan_in(town, press(settled(refreshed(app, HOLD)), "take for-stress"))
    both = (Conditions(stress=Stress(0.8)), Conditions())
    gains = [assess(town, found, resolved(town, start), conditions=each).gain for each in both]
    assert shown.tolist() == [ranged(gain) for gain in gains]
    assert (found.fleet, gains[0].low > 0) == (6, True)


def test_a_plan_can_do_without_todays_table(town, path):
    save_study(study := under_table(town, moving_up(town).table), path)
    app = press(visit(WHAT_IF), "drop table")
    assert (plan := plan_in(study, press(app, "add one"))).policy == "home"
    assert percent(evaluate_plan(study, plan).coverage.mean) in words(app.header)
    assert plan_in(study, press(app, "usual table")) == study.today.changed(0, 1)


def test_the_rest_of_a_plan_with_shifts_is_optimised(town, path):
    day = 6 * (np.arange(len(town.sites)) == 0) + (town.today.ambulances > 0)
    roster = Plan.in_shifts([Shift.parse("7-19"), Shift.parse("19-7")], [day, np.minimum(day, 1)])
    save_study(study := replace(town, roster=roster), path)
    found = plan_in(study, settled(press(visit(WHAT_IF), "optimise")))
    assert found.by_shift.sum(axis=1).tolist() == [9, 3]
    assert evaluate_plan(study, found).gain_over(evaluate_plan(study, roster)).mean > 0
    assert "on duty on average" in words(visit(PLAN, model="mexclp").caption)
