"""Files that releases wrote open whole. The fixtures are synthetic and are never regenerated."""

import json
import shutil
import sqlite3
import zlib
from collections import Counter
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from emsplan import EmsplanError, evaluate, open_study
from emsplan.model import load_study, store
from emsplan.model.codec import to_json
from emsplan.present.words.study_text import assumptions_of, notes_of
from emsplan.score.evaluation import evaluate_plan

FIXTURES = Path(__file__).parents[1] / "fixtures"


@pytest.fixture(params=["as released", "brought up to date"])
def path(request, tmp_path):
    path = Path(shutil.copy(FIXTURES / "format-1.emsplan", tmp_path))
    if request.param == "brought up to date":
        store.update_study(path, lambda study: study)
    return path


def leaves(value):
    if isinstance(value, dict | list):
        parts = value.values() if isinstance(value, dict) else value
        return [leaf for part in parts for leaf in leaves(part)]
    return [value]


def stored_in(name):
    with closing(sqlite3.connect(f"file:{FIXTURES / name}?mode=ro", uri=True)) as file:
        return json.loads(zlib.decompress(file.execute("SELECT * FROM study").fetchone()[0]))


def copied(version, folder):
    return Path(shutil.copy(FIXTURES / f"format-{version}.emsplan", folder))


def version_of(path):
    with closing(sqlite3.connect(path)) as file:
        return file.execute("PRAGMA user_version").fetchone()[0]


@pytest.mark.parametrize("version", range(1, store.FORMAT_VERSION + 1))
def test_each_format_has_a_fixture_that_opening_leaves_alone(version, tmp_path):
    path = copied(version, tmp_path)
    before = path.read_bytes()
    assert (open_study(path).synthetic, len(store.saved_plans(path)) > 0) == (True, True)
    assert (version_of(path), path.read_bytes()) == (version, before)


@pytest.mark.parametrize("version", [1, 2])
def test_saving_a_plan_brings_an_earlier_format_up_to_date(version, tmp_path):
    path = copied(version, tmp_path)
    study, plans = load_study(path), store.saved_plans(path)
    plan = replace(study.today.changed(0, 7), policy="home")
    with pytest.raises(EmsplanError):
        store.save_plan(path, next(iter(plans)), plan)
    assert version_of(path) == version
    store.save_plan(path, "New", plan)
    assert (version_of(path), to_json(load_study(path))) == (store.FORMAT_VERSION, to_json(study))
    assert store.saved_plans(path) == plans | {"New": plan}


def test_a_plan_is_not_saved_unless_the_study_is_brought_up_to_date_too(tmp_path, monkeypatch):
    path = copied(1, tmp_path)
    plan, before, rewrite = load_study(path).today, path.read_bytes(), store._rewrite

    def interrupted(*arguments):
        rewrite(*arguments)
        raise KeyboardInterrupt

    monkeypatch.setattr(store, "_rewrite", interrupted)
    with pytest.raises(KeyboardInterrupt):
        store.save_plan(path, "New", plan)
    assert path.read_bytes() == before


@pytest.mark.parametrize(
    ("version", "digest"),
    [(2, "1ca0f55ec4298e7c"), (3, "b8de71acdaae76f1"), ("3-posted", "7f06c455c3f0bb4b")],
)
def test_a_stored_model_keeps_the_digest_by_which_its_tests_name_it(version, digest, tmp_path):
    assert load_study(copied(version, tmp_path)).input_digest == digest


def test_a_study_of_format_3_keeps_its_content_and_its_figures(tmp_path):
    path = copied(3, tmp_path)
    study, plans = open_study(path), store.saved_plans(path)
    assert (study.timing.rules.queues, study.timing.recorded_queue) == (True, False)
    assert study.back_test.checks[-1].name == "today"
    assert [worth for _, worth in plans["Found"].optimism.worth] == [0.004, 0.003, 0.002]
    assert json.loads(store.saved_requests(path)["Found"])["method"] == "lmexclp"
    results = [evaluate(study, plan) for plan in (None, plans["No table"], plans["Found"])]
    assert [each.move_up is None for each in results] == [False, True, False]
    expected = [[0.879, 0.911, 0.922], [0.867, 0.886, 0.885], [0.878, 0.904, 0.952]]
    for result, shares in zip(results, expected, strict=True):
        assert result.standards["coverage"][:3].tolist() == pytest.approx(shares, abs=0.002)


def test_a_posted_study_with_an_added_month_and_scenarios_keeps_its_content_and_figures(tmp_path):
    path = copied("3-posted", tmp_path)
    study, plan = open_study(path), store.saved_plans(path)["One more"]
    assert (len(study.calls), len(study.all_calls), study.months) == (1262, 2409, 1)
    assert (study.grid.a1, len(study.additions), len(study.districts.shapes)) == ((2, 1), 1, 2)
    assert None not in (study.timing.posting, study.unit_log)
    ageing, trend = study.scenarios
    assert (ageing.developments[0].name, len(ageing.population)) == ("Harbour", 4)
    assert (trend.sources[0].growth_per_year, trend.margin) == (0.02, 0.005)
    results = [evaluate(study), evaluate(study, plan), evaluate(study, demand="Ageing", year=2034)]
    assert [each.coverage for each in results] == pytest.approx([0.973, 0.988, 0.955], abs=0.005)
    assert [each.cost for each in results] == pytest.approx([5_018_000, 5_981_600, 5_018_000])


@pytest.mark.parametrize("version", [2, 3, "3-posted"])
def test_every_stored_value_is_read(version, tmp_path):
    path = copied(version, tmp_path)
    read = json.loads(to_json(load_study(path)))
    assert Counter(map(str, leaves(stored_in(path.name)))) <= Counter(map(str, leaves(read)))


def test_a_study_of_format_2_keeps_its_content_and_its_figures(tmp_path):
    path = Path(shutil.copy(FIXTURES / "format-2.emsplan", tmp_path))
    study, plans = open_study(path), store.saved_plans(path)
    assert [each.name for each in study.vehicles] == ["Ambulance", "Basic", "Car"]
    assert [each.district for each in study.standards] == ["", "", "East", ""]
    assert (study.hospitals.names, study.synthetic) == (("Central",), True)
    assert [test.later for test in study.back_tests] == [False, True]
    assert [each.vehicle for each in study.timing.tiers] == ["Ambulance", "Ambulance", "Basic"]
    car = study.timing.of_responder("Car")
    assert (car.radius_seconds, car.lead_seconds, study.site_roads[4]) == (900, -300, "Mill Lane")
    assert study.today.vehicles["Basic"].weekly_hours == 168 + 60
    assert plans["A car more"].vehicles["Car"].fleet == 3
    assert evaluate(study, plans["Move-up"]).move_up["station"].tolist() == ["C", "A", "D", "E"]
    assert "cannot show" not in " ".join([*notes_of(study), *assumptions_of(study)])
    for plan, shares in (("Move-up", [0.89, 0.91, 0.933]), ("A car more", [0.896, 0.889, 0.922])):
        found = evaluate(study, plans[plan]).standards["coverage"][:3]
        assert found.tolist() == pytest.approx(shares, abs=0.01)


def test_every_stored_value_of_format_1_is_read(path):
    stored = stored_in("format-1.emsplan")
    read = json.loads(to_json(load_study(path)))
    assert len(read["timing"].pop("fitted")) == len(stored["timing"].pop("fitted"))
    for row in stored["account"]:
        row["fate"] = row["fate"].replace(" ", "_")
    assert Counter(leaves(stored)) - Counter(leaves(read)) == Counter()


def test_the_sentences_of_format_1_still_show(path):
    study = load_study(path)
    assert notes_of(study)[1] == "The times are cut to the minute."
    assert assumptions_of(study)[1].endswith("nobody checked the land.")


def test_a_stored_study_keeps_its_content_and_its_figures(path):
    study, plans = load_study(path), store.saved_plans(path)
    assert (len(study.calls), len(study.grid), study.standard.threshold_seconds) == (900, 28, 480)
    assert (study.sites.codes[:3], study.districts.names[:2]) == (("X", "Y", "Z"), ("West", "East"))
    assert study.timing.fitted == ("pre_travel", "service", "travel")
    assert study.timing.pre_travel_delay.mean == pytest.approx(102.2, abs=0.05)
    assert study.back_test.observed == pytest.approx(0.8356, abs=1e-4)
    assert (study.today.weekly_hours, plans["Constant"].weekly_hours) == (900, 1008)
    assert evaluate_plan(study, study.today).coverage.mean == pytest.approx(0.777, abs=0.01)
    assert evaluate_plan(study, plans["Moved"]).coverage.mean == pytest.approx(0.907, abs=0.01)


@pytest.mark.parametrize(("recorded", "grade"), [(0.5, "poor"), (0.81, "unknown")])
def test_a_failure_on_later_calls_that_format_1_holds_still_stands(tmp_path, recorded, grade):
    path = Path(shutil.copy(FIXTURES / "format-1.emsplan", tmp_path))
    with closing(sqlite3.connect(path)) as file, file:
        stored = json.loads(zlib.decompress(file.execute("SELECT * FROM study").fetchone()[0]))
        stored["back_test"]["last"] += 10**7
        stored["back_test"]["overall"]["observed"] = json.loads(to_json(np.array([recorded])))
        file.execute("UPDATE study SET content = ?", (zlib.compress(json.dumps(stored).encode()),))
    assert evaluate(open_study(path)).to_dict()["warnings"][0]["text"].count("fails") == (
        grade == "poor"
    )
    assert open_study(path).grade == grade
