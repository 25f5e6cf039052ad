"""The What if page, and what every page shares with it, without a browser."""

import json
from dataclasses import replace

import numpy as np
import pytest

from emsplan._util.wording import percent, ranged
from emsplan.model import load_study, save_study
from emsplan.model.plan import Plan
from emsplan.model.shift import Shift
from emsplan.model.store import saved_plans
from emsplan.present.files.plan_export import plan_csv
from emsplan.present.units import units_of
from emsplan.score.evaluation import evaluate_plan
from emsplan.score.impact import impact
from emsplan.score.optimism import marked
from emsplan.ui.widgets.address import read_spelled, spell_plan
from tests.town import optimism_in
from tests.ui.visiting import press, refreshed, roster_on, run, settled, visit, words

PAGE = "pages/what_if.py"
pytestmark = pytest.mark.usefixtures("in_town")


@pytest.fixture(scope="module")
def roster(town):
    day = town.today.ambulances
    return Plan.in_shifts([Shift.parse("7-19"), Shift.parse("19-7")], [day, np.minimum(day, 1)])


def in_work(study, app):
    return read_spelled(study, app.query_params["work"])


def figures(app):
    return {metric.label: metric.value for metric in app.metric}


def test_a_plan_comes_back_from_the_address_unless_that_is_damaged(town, roster, imported):
    for plan in (town.today, roster, Plan(0 * town.today.ambulances)):
        assert read_spelled(town, spell_plan(town, plan)) == plan
    text = spell_plan(town, town.today)
    assert read_spelled(imported, text) is None
    for damaged in (text[:-2], text + "noon", text.replace("x2", "x-2"), text.replace("~", "~999")):
        assert read_spelled(town, damaged) is None
    assert "cut short" in words(visit(PAGE, work=text[:-2]).warning)


def test_edits_from_the_keyboard_can_be_undone_and_belong_to_one_visitor(town):
    free = int(np.flatnonzero(town.today.ambulances == 0)[-1])
    app = press(press(visit(PAGE), "add one"), "move it")
    run(app.selectbox("target").select(free))
    expected = town.today.changed(0, 1).moved(0, free)
    assert in_work(town, app) == expected
    gain = evaluate_plan(town, expected).gain_over(evaluate_plan(town, town.today))
    assert ranged(gain) in words(app.markdown)
    change = impact(town, evaluate_plan(town, town.today), evaluate_plan(town, expected))
    gained, lost = change.calls_gained, change.calls_lost
    assert all(units_of(town).total(each) in words(app.markdown) for each in (gained, -lost))
    assert gained - lost == pytest.approx(gain.mean * town.calls_per_day.sum() * 365, abs=1)
    assert "Today's plan: " in words(visit(PAGE).header)
    assert "work" not in press(press(app, "reset"), "discard").query_params
    assert in_work(town, press(app, "undo")) == expected
    assert in_work(town, press(app, "undo")) == town.today.changed(0, 1)


def test_a_loaded_plan_is_saved_under_a_free_name_and_deleted(town, studies):
    plan, path, app = town.today.changed(1, 2), studies / "town.emsplan", visit(PAGE)
    run(app.file_uploader[0].upload("plan.csv", b"station,ambulances\nnowhere,1\n"))
    assert "not in this study" in words(app.error)
    run(app.file_uploader[0].upload("plan.csv", plan_csv(town, plan)))
    app.text_input("name of what-if").set_value("Mill")
    press(press(app, "save what-if"), "add one").text_input("name of what-if").set_value("Mill")
    assert "Another plan is called Mill" in words(press(app, "save what-if").error)
    assert saved_plans(path) == {"Mill": plan}
    app.selectbox("unwanted").select("Mill")
    press(run(app), "delete")
    assert saved_plans(path) == {}


def test_the_rest_is_optimised_around_the_edits(town):
    edited = town.today.changed(0, -1).changed(1, 4).changed(2, -1)
    base = edited.changed(0, 1)
    app = visit(PAGE, base=spell_plan(town, base), work=spell_plan(town, edited), others="1")
    found = in_work(town, settled(refreshed(press(app, "optimise"), PAGE)))
    assert (found.ambulances[0], found.fleet) == (1, edited.fleet)
    assert evaluate_plan(town, found).coverage.mean > evaluate_plan(town, edited).coverage.mean


def test_a_study_with_no_stations_starts_empty(studies, stationless):
    save_study(stationless, studies / "bare.emsplan")
    app = visit(PAGE, study="bare.emsplan")
    assert "no plan yet" in words(app.info)
    assert "Place 1 ambulance at 1 station" in words(press(app, "open").header)


def test_shifts_show_as_a_roster_and_change_one_at_a_time(studies, town, roster):
    study = replace(town, roster=roster)
    save_study(study, studies / "town.emsplan")
    today = visit("app.py", today="simulated")
    assert roster_on(today).loc["All stations"].tolist() == [5, 3]
    assert "hours of overtime" in words(today.markdown)
    app = press(visit(PAGE, in_shift="19:00-07:00"), "move shift")
    run(app.selectbox("target").select(1))
    assert in_work(study, app).by_shift[:, :3].tolist() == [[2, 1, 2], [0, 2, 1]]
    assert "most ambulances on duty" in words(app.caption)
    assert in_work(study, press(visit(PAGE), "add one")).by_shift[:, 0].tolist() == [3, 1]
    assert in_work(study, press(visit(PAGE), "close")).by_shift[:, 0].tolist() == [0, 0]


def test_districts_are_kept_in_the_study_and_the_queue_is_not(studies, town):
    ring = [[9.7, 52.9], [9.95, 52.9], [9.95, 53.1], [9.7, 53.1], [9.7, 52.9]]
    shape = {"type": "Polygon", "coordinates": [ring]}
    west = {"type": "Feature", "properties": {"name": "West"}, "geometry": shape}
    plan = town.today.changed(0, -2).changed(2, -1)
    app = visit(PAGE, busy="queue", work=spell_plan(town, plan))
    queued = evaluate_plan(town.with_overflow("queue"), plan).queued
    assert queued > 0.001
    assert figures(app)["Had to wait"] == percent(queued, 2)
    run(app.file_uploader[-1].upload("districts.geojson", json.dumps(west).encode()))
    assert "West" in app.table[-1].value["District"].tolist()
    kept = load_study(studies / "town.emsplan")
    assert (kept.districts.names[0], kept.standard.overflow) == ("West", "neighbour")


def test_five_visitors_keep_their_own_edits_and_plans(town, studies):
    apps = [visit(PAGE, site=str(site), after="today") for site in range(3, 8)]
    plans = [town.today.changed(site, 1) for site in range(3, 8)]
    for app in apps:
        press(app, "open")
    for app in apps:
        app.text_input("name of what-if").set_value("Mine")
        press(app, "save what-if")
    assert [in_work(town, app) for app in apps] == plans
    assert ["Another plan" in words(app.error) for app in apps] == [False, *[True] * 4]
    assert saved_plans(studies / "town.emsplan") == {"Mine": plans[0]}


def test_a_study_replaced_under_an_open_page_gives_a_message(town, studies):
    app = press(visit(PAGE, before="saved Mill"), "add one")
    codes = tuple(f"new {code}" for code in town.sites.codes)
    save_study(replace(town, sites=replace(town.sites, codes=codes)), studies / "town.emsplan")
    assert "for other sites" in words(run(app).warning)
    assert "“Mill” is no longer" in words(app.warning)
    assert app.button("undo").disabled
    assert "for other sites" in words(refreshed(app, "pages/back_test.py").warning)
    assert "work" not in press(app, "forget").query_params


def test_a_plan_is_not_saved_into_a_study_that_was_replaced_meanwhile(town, studies):
    app, path = press(visit(PAGE), "add one"), studies / "town.emsplan"
    app.text_input("name of what-if").set_value("Mill")
    save_study(replace(town, sites=replace(town.sites, codes=town.sites.codes[::-1])), path)
    assert "imported anew" in words(press(app, "save what-if").error)
    assert saved_plans(path) == {}


def test_an_uploaded_plans_unused_column_is_named():
    app = visit(PAGE)
    assert not run(app.file_uploader[0].upload("plan.csv", b"station,ambulances\n01,2\n")).toast
    run(app.file_uploader[0].upload("plan.csv", b"station,ambulances,Crew\n01,3,red\n"))
    assert "Crew" in words(app.toast)


def test_a_found_plan_keeps_its_optimism_through_an_upload_and_an_edit(town):
    plan, app = marked(town, town.today.changed(1, 2), 0.0123), visit(PAGE)
    assert "did not see" not in words(app.caption)
    run(app.file_uploader[0].upload("plan.csv", plan_csv(town, plan)))
    assert optimism_in(town, in_work(town, press(app, "add one"))) == 0.0123
    assert "did not see" in words(app.caption)
