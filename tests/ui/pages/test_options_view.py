"""The ranking on its page, on the pages that it opens, and in the command and the report."""

import html
import json
from dataclasses import replace
from urllib.parse import parse_qsl

import numpy as np
import pandas as pd
import pytest

from emsplan._util.wording import ranged
from emsplan.jobs.pool import Pool
from emsplan.model import save_study
from emsplan.model.plan import Plan
from emsplan.present.summaries import ranking_summary
from emsplan.present.units import roughly as calls
from emsplan.present.words.intervention_text import name_of
from emsplan.questions.intervention_search import ForVehicleType, options_for, searches
from emsplan.ui.server.library import open_study
from emsplan.ui.widgets.option_jobs import option_tasks, ranking_at_hand
from tests.town import hamlet, with_cars
from tests.ui.visiting import settled, visit, words


def visit_options(**choices):
    return visit("pages/budget.py", question="options", **choices)


def test_each_option_opens_its_own_figure_without_a_new_search(studies, monkeypatch, emsplan):
    save_study(hamlet(), studies / "a.emsplan")
    opened = open_study("a.emsplan")
    assert ranking_at_hand(opened) is None
    choices = {"study": "a.emsplan", "hour_cost": "100", "lock": "01", "top": "0"}
    app = settled(visit_options(**choices))
    ranking = ranking_at_hand(opened)
    assert words(app.header).startswith("What helps most is to")
    assert "876,000 a year" in words(app.markdown)
    assert "cost not known" in words(app.markdown)

    asked, request = set(), Pool.request

    def noted(pool, owner, tasks):
        asked.update(task.key for task in tasks)
        return request(pool, owner, tasks)

    monkeypatch.setattr(Pool, "request", noted)
    links = [each.proto for each in app.main.get("page_link") if "Open in" in each.proto.label]
    shown, tasks = [each for each in ranking.options if each.gain], option_tasks(opened)
    assert {each.code for each in shown} == {*options_for(opened.study)} - {"call_handling"}
    for option, link in zip(shown, links, strict=True):
        assert f"**{calls(ranking.a_year(option.gain).mean)}**" in words(app.markdown)
        there = settled(visit(f"pages/{link.page}.py", **dict(parse_qsl(link.query_string))))
        assert ranged(option.gain) in words(there.markdown), option.code
        assert tasks[option.code].key in asked or link.page == "what_if"

    status, out, _ = emsplan("options", opened.path, "--workers", 1, "--json", "-o", "a.xlsx")
    assert (status, json.loads(out)) == (0, ranking_summary(ranking).to_dict())
    sheet = pd.read_excel("a.xlsx", "What helps most", header=None, engine="calamine")
    first = ranking.options[0]
    row = next(row for row in sheet.values if row[1] == name_of(first))
    assert row[2] == pytest.approx(ranking.a_year(first.gain).mean)

    found = {code: task.load() for code, task in tasks.items()}
    monkeypatch.setattr("emsplan.api.comparisons.find_all", lambda *_, **__: found)
    for flags in ([], ["--options", "--hour-cost", 100]):
        assert emsplan("report", opened.path, *flags)[0] == 0
        report = html.unescape((studies.parent / "report.html").read_text(encoding="utf-8"))
        assert (words(app.header) in report, "876,000" in report) == (bool(flags),) * 2


def test_a_further_kind_is_an_option_at_its_own_hourly_cost(studies, monkeypatch):
    study = with_cars(hamlet())
    save_study(study, studies / "a.emsplan")
    search = {(key := ForVehicleType("add_vehicle", "*North* car")): searches(study)[key]}
    monkeypatch.setattr("emsplan.ui.widgets.option_jobs.searches", lambda _: search)
    app = settled(visit_options(study="a.emsplan"))
    assert "what helps most is to add one *North* car" in words(app.header)
    assert "350,400 a year" in words(app.markdown)
    link = app.main.get("page_link")[-1].proto
    there = visit(f"pages/{link.page}.py", **dict(parse_qsl(link.query_string)))
    assert words(there.header).startswith("Add 1 *North* car at")


def test_a_further_kind_is_reassigned_for_nothing_and_opens_in_plan(studies, monkeypatch):
    study = with_cars(hamlet())
    first, car = study.vehicles
    far = study.road_seconds[:, study.calls.square].mean(axis=1).argmax()
    car = replace(car, cost_per_hour=None, plan=Plan(4 * (np.arange(len(study.sites)) == far)))
    save_study(study := replace(study, vehicles=(first, car)), studies / "a.emsplan")
    search = {(key := ForVehicleType("reassign_vehicle", car.name)): searches(study)[key]}
    monkeypatch.setattr("emsplan.ui.widgets.option_jobs.searches", lambda _: search)
    app = settled(visit_options(study="a.emsplan"))
    option = ranking_at_hand(open_study("a.emsplan")).options[0]
    assert "what helps most is to reassign *North* car vehicles" in words(app.header)
    link = app.main.get("page_link")[-1].proto
    there = settled(visit(f"pages/{link.page}.py", **dict(parse_qsl(link.query_string))))
    assert (link.page, option.cost) == ("plan", 0)
    assert ranged(option.gain) in words(there.markdown)


def test_without_stations_there_is_no_ranking(studies, stationless, emsplan):
    save_study(stationless, studies / "bare.emsplan")
    assert "no stations today" in words(visit_options(study="bare.emsplan").header)
    status, _, err = emsplan("options", studies / "bare.emsplan")
    assert (status, "no stations today" in err) == (2, True)


def test_a_shorter_turnout_is_reported_as_other_conditions(town, emsplan, tmp_path):
    save_study(town, "town.emsplan")
    flags = "--turnout-seconds -30"
    _, out, _ = emsplan("stress", "town.emsplan", *flags.split(), "--json", "-o", "stress.html")
    facts = json.loads(out)
    gain = facts["coverage"] - facts["unstressed_coverage"]
    assert facts["stress_gain"]["mean"] == pytest.approx(gain)
    assert gain > 0
    report = html.unescape((tmp_path / "stress.html").read_text(encoding="utf-8"))
    assert "Not today's conditions: the plans are simulated with turnout 30 s shorter" in report
    assert f"emsplan stress STUDY --overflow neighbour {flags} -o" in report
