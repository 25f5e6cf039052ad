import json

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import emsplan
from emsplan.build.demo import demo_study
from emsplan.cli import app
from emsplan.model import load_study, save_study
from emsplan.score.evaluation import evaluate_plan


@pytest.fixture(scope="module")
def study():
    return emsplan.open_study("demo-hospitals")


def test_it_is_the_demo_city_with_hospitals(study, tmp_path):
    demo = demo_study()
    assert (study.calls.digest, study.today) == (demo.calls.digest, demo.today)
    assert (demo.hospitals, demo.timing.movement, demo.calls.unit) == (None, None, None)
    assert study.is_demo
    assert "synthetic" in study.name.lower()
    # A year has too few calls that find few ambulances free to pin their drop within a fifth.
    (test,) = study.back_tests
    (busy,) = (each for each in test.checks if each.grade != "good")
    assert (busy.name, test.grade, busy.error < busy.margin) == ("busy", "fair", True)
    save_study(study, tmp_path / "copy.emsplan")
    assert load_study(tmp_path / "copy.emsplan").calls.unit_names == study.calls.unit_names


def test_a_call_takes_about_as_long_as_in_the_paper(study):
    outcome = evaluate_plan(study, study.today)
    hours = sum(outcome.weekly_hours_by_activity.values()) / 7
    assert 3600 * hours / outcome.ambulance_calls_per_day.sum() == pytest.approx(3925, rel=0.05)
    assert study.timing.service_time.mean == pytest.approx(
        np.nanmean(study.calls.clear_seconds - study.calls.arrival_seconds), abs=2
    )


def test_the_records_follow_each_unit_through_its_calls(study):
    calls = study.calls
    taken = calls.hospital >= 0
    assert taken.mean() == pytest.approx(0.7, abs=0.01)
    assert np.array_equal(taken, np.isfinite(calls.at_hospital_seconds))
    stages = ("dispatch", "en_route", "arrival", "left_scene", "at_hospital", "clear")
    stamps = np.array([getattr(calls, f"{stage}_seconds")[taken] for stage in stages])
    assert (np.diff(stamps, axis=0) > 0).all()
    handover = pd.Series(stamps[-1] - stamps[-2]).groupby(calls.hospital[taken]).mean()
    assert handover.tolist() == pytest.approx([1.4 * 1440, 1440, 1440, 1440], rel=0.04)
    for unit, name in enumerate(study.calls.unit_names):
        own = calls.among(calls.unit == unit)
        assert {study.sites.codes[site] for site in own.station} == {name.split("-")[0]}
        assert (np.diff(own.time) >= own.clear_seconds[:-1]).all()


def test_a_test_on_later_calls_writes_nothing(study, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save_study(study, namesake := tmp_path / "demo-hospitals")
    before, calls = namesake.read_bytes(), study.calls.among(np.arange(1500))
    time = pd.to_datetime(calls.time, unit="s") + pd.Timedelta(weeks=53)
    lon, lat = study.grid.centres[calls.square].T
    arrival = time + pd.to_timedelta(calls.arrival_seconds, unit="s")
    later = pd.DataFrame({"call time": time, "on scene": arrival, "lon": lon, "lat": lat})
    later.to_csv("later.csv", index=False)
    result = CliRunner().invoke(
        app, ["validate", "demo-hospitals", "--calls", "later.csv", "--json"]
    )
    assert result.exit_code == 0, result.output
    assert json.loads(result.stdout)["grade"]
    assert namesake.read_bytes() == before
