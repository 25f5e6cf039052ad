"""emsplan add: the test before the fit, and what becomes of the file."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from emsplan import add_calls, evaluate, import_study, open_study, validate
from emsplan.api.new_calls import store_added
from emsplan.errors import EmsplanError
from emsplan.model import load_study, save_study
from emsplan.model.prices import Prices
from emsplan.model.store import keep_tests, save_plan, saved_plans, saved_requests, set_prices
from emsplan.monitor.recorded import response_times
from emsplan.score.optimism import marked
from tests.build.test_added_calls import records
from tests.calibrate.policy_truth import STAMPS, City, Crews, PolicyService

SERVICE = PolicyService(City(14, 10, 22), "home", (Crews(5),), 3)
YEAR = SERVICE.records(366)
MONTH = YEAR["Received"].dt.month


def imported(calls, **options):
    return import_study(calls, SERVICE.station_list(), minutes=8, **options)


def slower(calls, seconds):
    return calls.assign(**{n: calls[n] + pd.Timedelta(seconds=seconds) for n in STAMPS[2:]})


@pytest.fixture(scope="module")
def spring():
    return imported(YEAR[MONTH <= 3])


@pytest.fixture
def path(spring, tmp_path):
    save_study(spring, path := tmp_path / "city.emsplan")
    april = YEAR[MONTH == 4].copy()
    april.iloc[5, -2:] = spring.grid.to_lonlat(np.array([-2.5, -0.5]))
    slower(april, 60).to_csv(path.with_name("april.csv"), index=False)
    return path


def test_a_month_is_tested_learnt_and_stored_once_with_every_plan(emsplan, spring, path):
    plan = marked(spring, spring.today.moved(0, 20), 0.01)
    save_plan(path, "Move", plan, '{"asked": 1}')
    set_prices(path, Prices(station=5.0))
    adding = "add", path, "--calls", path.with_name("april.csv")
    facts = json.loads(emsplan(*adding, "--json")[1])
    assert facts["calls_added"] == (MONTH == 4).sum()
    assert facts["simulated"] - facts["observed"] > 0.05
    assert "turnout" in {each["what"] for each in facts["drift"]}
    study, kept = load_study(path), saved_plans(path)["Move"]
    assert study.timing.pre_travel_delay.mean > spring.timing.pre_travel_delay.mean + 10
    assert [(each.grade, each.observed) for each in study.additions] == [
        ("poor", facts["observed"])
    ]
    assert len(kept.ambulances) == len(study.sites) > len(spring.sites)
    assert (kept.stations.tolist(), kept.optimism) == (plan.stations.tolist(), plan.optimism)
    assert (saved_requests(path), study.prices.station) == ({"Move": '{"asked": 1}'}, 5)

    content = path.read_bytes()
    status, out, _ = emsplan(*adding)
    assert (status, path.read_bytes()) == (0, content)
    assert "Nothing was added" in out
    assert emsplan(*adding, "--months", "1")[0] == 0
    assert len(load_study(path).calls) == (MONTH == 4).sum()
    assert "holds these very calls" in emsplan("validate", *adding[1:])[2]


def test_learnt_calls_no_longer_count_as_a_test_and_others_are_tested_again(spring):
    april, summer = slower(YEAR[MONTH == 4], 90), YEAR[MONTH.isin([6, 7])]
    study = validate(validate(spring, calls=april).study, calls=summer).study
    assert next(each.grade for each in study.back_tests if each.later) == "poor"
    study = add_calls(study, [april, YEAR[MONTH == 6]]).study
    [test] = [each for each in study.back_tests if each.later]
    assert (len(test.calls), test.model) == ((MONTH == 7).sum(), study.input_digest)


def test_a_few_calls_are_added_untested_and_a_study_that_grows_gets_its_fit():
    result = add_calls(small := imported(YEAR[:15]), YEAR[15:25])
    assert (result.calls_added, result.grade) == (10, None)
    assert "too few to test" in str(result)
    assert not small.timing.fitted
    assert "travel" in add_calls(small, YEAR[:900]).study.timing.fitted
    assert not add_calls(imported(YEAR[:15], timing="assumed"), YEAR[:900]).study.timing.fitted


def test_work_on_a_study_that_has_changed_since_is_not_stored(spring, path):
    one, other = (add_calls(spring, YEAR[MONTH == 4][:count]) for count in (20, 30))
    store_added(one, spring, path)
    with pytest.raises(EmsplanError, match="changed elsewhere"):
        store_added(other, spring, path)
    with pytest.raises(EmsplanError, match="changed elsewhere"):
        keep_tests(path, spring, basis=one.study.input_digest)
    assert load_study(path) == one.study


@pytest.mark.parametrize("number", [1, 2])
def test_a_study_of_an_earlier_format_takes_calls_and_keeps_its_plans(emsplan, tmp_path, number):
    path = Path(
        shutil.copy(Path(__file__).parents[1] / f"fixtures/format-{number}.emsplan", tmp_path)
    )
    study, plans = open_study(path), saved_plans(path)
    lon, lat = study.grid.to_lonlat(study.grid.cells[study.calls.square[:20]] + [-0.6, 0.5]).T
    time = pd.to_datetime(study.calls.time[-1] + 3607 * np.arange(1, 21), unit="s")
    calls = pd.DataFrame({"received": time, "lat": lat, "lon": lon})
    calls.assign(priority=next(iter(study.selection.priorities), 1)).to_csv(
        new := tmp_path / "new.csv", index=False
    )
    assert emsplan("add", path, "--calls", new)[::2] == (0, "")
    assert len(load_study(path).all_calls) == len(study.calls) + 20
    for name, plan in saved_plans(path).items():
        assert plan.stations.tolist() == plans.pop(name).stations.tolist()
    assert not plans


# Each forked child kills itself after a further number of SQLite's steps. With a cache of one page,
# the file is by then half written.
KILLED = """
import os, shutil, signal, sys
from pathlib import Path
from emsplan.model import store

path, added = Path(sys.argv[1]), store.load_study(sys.argv[2])
basis, connect = store.load_study(path).revision, store.connect
for steps in range(1, 10_000, 12):
    copy = Path(shutil.copy(path, path.with_name(f"killed-{steps:05}.emsplan")))
    if not os.fork():
        def doomed(path):
            database, left = connect(path), iter(range(steps))
            database.execute("PRAGMA cache_size = 1")
            def count():
                if next(left, None) is None:
                    os.kill(os.getpid(), signal.SIGKILL)
            database.set_progress_handler(count, 1)
            return database
        store.connect = doomed
        store.keep_added(copy, added, basis=basis)
        os._exit(0)
    if not os.wait()[1]:
        break
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs fork and SIGKILL")
def test_a_kill_at_any_moment_of_the_write_loses_nothing(spring, path):
    for site in (20, 21, 22):
        save_plan(path, str(site), spring.today.moved(0, site))
    added = add_calls(spring, path.with_name("april.csv")).study
    save_study(added, new := path.with_name("new.emsplan"))
    subprocess.run([sys.executable, "-c", KILLED, path, new], check=True)
    copies = sorted(path.parent.glob("killed-*.emsplan"))
    journals = path.parent.glob("killed-*-journal")
    assert sum(Path(str(each)[:-8]).read_bytes() != path.read_bytes() for each in journals) >= 3
    for copy in copies:
        study, plans = load_study(copy), saved_plans(copy)
        assert study in (spring, added)
        assert plans == {str(site): study.today.moved(0, site) for site in (20, 21, 22)}
    assert study == added


@pytest.mark.slow
def test_twelve_months_added_one_by_one_give_the_figures_of_one_import():
    study, whole = imported(YEAR[MONTH == 1]), imported(YEAR)
    for month in range(2, 13):
        study = add_calls(study, YEAR[month == MONTH]).study
    pd.testing.assert_frame_equal(records(study), records(whole))
    for ours, theirs in zip(*(response_times(s, s.standard) for s in (study, whole)), strict=True):
        np.testing.assert_array_equal(ours, theirs)
    plan = pd.DataFrame({"station": ["S0", "S1"], "ambulances": [3, 2]})
    ours, theirs = evaluate(study), evaluate(whole)
    assert theirs.coverage_low < ours.coverage < theirs.coverage_high
    ours, theirs = evaluate(study, plan), evaluate(whole, plan)
    assert abs(ours.gain - theirs.gain) < theirs.gain_margin < abs(theirs.gain) / 3
