"""The pages Your data and Back-test."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from starlette.formparsers import MultiPartParser

from emsplan.build.demo import demo_study
from emsplan.calibrate import Calibration, calibrate
from emsplan.limits import MAX_FILE_BYTES
from emsplan.model import load_study, save_study
from emsplan.model.backtest import GroupedCoverage
from emsplan.model.movement import ServiceRules
from emsplan.present.maps.shading import miss_shading
from emsplan.present.words.rules_text import QUESTIONS
from emsplan.ui.pages.your_data import uploads
from tests.build import test_posted_fleet as posted
from tests.build.records import HOSPITALS
from tests.build.test_unit_roster import BY_DAY, STATIONS
from tests.calibrate.trials import SITES, recorded
from tests.calibrate.truth import Service
from tests.town import town_calls, town_stations, with_hospitals
from tests.ui.visiting import refreshed, run, settled, visit, words

PAGE = "pages/your_data.py"


def give(app, label, table, name="export.csv"):
    zone = next(each for each in app.file_uploader if each.label.startswith(label))
    file = (name, table.to_csv(index=False).encode(), "text/csv")
    zone.set_value([file] if zone.accept_multiple_files else file)
    return run(app)


def labelled(widgets, label):
    return next(widget for widget in widgets if widget.label == label)


def test_a_question_is_answered_on_the_page_and_files_are_read_once(monkeypatch):
    calls = town_calls(200, 1)
    calls["time"] = calls["time"].dt.strftime("03/04/2024 %H:%M:%S")
    app = give(visit(PAGE), "Calls", calls)
    assert MultiPartParser.spool_max_size > MAX_FILE_BYTES
    assert "the day or the month first" in words(app.info)
    labelled(app.selectbox, "Your answer").select("dmy")
    assert "200 calls from 3 Apr 2024" in words(run(app).markdown)
    assert not app.info

    monkeypatch.delattr(uploads, "read_calls")
    labelled(app.multiselect, "Priorities").set_value(["1"])
    run(run(app).switch_page("pages/back_test.py"))
    assert labelled(run(app.switch_page(PAGE)).multiselect, "Priorities").value == ["1"]


def test_masked_coordinates_are_refused():
    app = give(visit(PAGE), "Calls", town_calls(200).round({"lat": 1, "lon": 1}))
    assert "are masked" in words(app.error)
    assert "Build" not in [button.label for button in app.button]


def test_a_refusal_saves_nothing_and_a_study_replaces_nothing(studies, town, monkeypatch):
    save_study(town, studies / "export.emsplan")
    app = give(visit(PAGE), "Calls", town_calls(5))
    assert "The OSRM server" not in app.main.radio[0].options
    app.button("build").click()
    assert "only 5 calls" in words(settled(app).error)
    give(app, "Calls", town_calls(300)).button("build").click()
    assert "saved as export-2.emsplan" in words(settled(app).header)
    assert "no stations" in words(app.warning)
    assert [len(load_study(file).calls) for file in sorted(studies.iterdir())] == [300, 3000]
    monkeypatch.setenv("EMSPLAN_OSRM", "http://127.0.0.1:1")
    assert "The OSRM server" in run(app).radio[0].options


def test_todays_shifts_reach_the_study_despite_a_refresh(studies, monkeypatch):
    monkeypatch.setattr("emsplan.ui.widgets.waiting._QUICK_SECONDS", 0)
    app = give(give(visit(PAGE), "Calls", town_calls(300)), "Stations", town_stations(), "a.csv")
    shifts = pd.DataFrame({"station": "01", "shift": ["7-19", "19-7"], "ambulances": [3, 1]})
    give(app, "Today's shifts", shifts, "shifts.csv").button("build").click()
    app = settled(refreshed(run(app), PAGE))
    assert "saved as export.emsplan" in words(app.header)
    assert load_study(studies / "export.emsplan").today.weekly_hours == (3 + 1) * 12 * 7


@pytest.mark.slow
def test_the_sample_makes_a_synthetic_study_with_a_verdict(studies):
    app = visit(PAGE)
    labelled(app.button, "Try the synthetic sample").click()
    run(app).button("build").click()
    assert "Your synthetic study is saved" in words(settled(app).header)
    study = load_study(studies / "Synthetic-sample.emsplan")
    assert (study.synthetic, study.today.fleet, bool(study.back_test)) == (True, 13, True)


@pytest.fixture(scope="module")
def misfit():
    """A study whose drives are assumed to take far too long."""
    early = replace(demo_study(), calls=demo_study().calls.among(np.arange(2000)))
    return calibrate(early, Calibration("assumed", travel_factor=2.5))


def test_a_poor_verdict_is_a_banner_until_the_model_is_mended(studies, misfit):
    save_study(misfit, studies / "a.emsplan")
    for script in ("app.py", "pages/what_if.py", "pages/back_test.py"):
        app = visit(script, study="a.emsplan")
        assert "Do not base a decision" in words(app.error)
    assert "No." in words(app.header)
    factor = labelled(app.number_input, "Drive as a multiple of road time")
    assert (app.main.radio[0].value, factor.value) == ("assumed", pytest.approx(2.5))
    app.main.radio[0].set_value("full")
    app.button("refit").click()
    assert not settled(app).error
    assert "travel" in load_study(studies / "a.emsplan").timing.fitted


@pytest.mark.usefixtures("in_town")
def test_with_no_back_test_the_page_says_what_to_bring_and_takes_later_calls(studies):
    app = visit("pages/back_test.py")
    assert "too few arrival times" in words(app.markdown)
    later = town_calls(400, 20)
    later["on scene"] = later["time"] + np.timedelta64(1500, "s")
    give(app, "Later calls", later).button("test").click()
    assert "Do not base a decision" in words(settled(app).error)
    assert load_study(studies / "town.emsplan").back_test.observed == 0


def test_the_demo_has_a_back_test_but_cannot_be_changed():
    app = visit("pages/back_test.py")
    assert "Yes." in words(app.header)
    assert not app.button


def test_only_a_difference_beyond_chance_is_coloured():
    calls, observed = np.array([100, 100, 10, 0]), np.array([0.86, 0.7, 0.2, np.nan])
    shading = miss_shading(GroupedCoverage(calls, observed, np.array([0.9, 0.9, 0.9, np.nan])))
    np.testing.assert_allclose(shading.values, [0, 0.2, 0, np.nan])
    assert shading.labels[shading.colours.index(shading.colour(0))] == "chance"


def test_too_many_files_are_refused(monkeypatch):
    monkeypatch.setattr("emsplan.ui.widgets.draft.MAX_UNPACKED_BYTES", 100)
    app = give(visit(PAGE), "Calls", town_calls(20))
    assert "left out" in words(app.error)
    assert not app.session_state["draft import"].files


def test_a_study_is_uploaded_renamed_and_deleted(studies, town):
    save_study(town, studies / "a.emsplan")
    app = visit(PAGE)
    run(app.file_uploader[0].upload("a.emsplan", (studies / "a.emsplan").read_bytes()))
    assert words(app.title) == "Today"
    app = refreshed(app, PAGE)
    for title, refusal in (("a", "Another study"), (" ", "Give the study"), ("*North*", "")):
        app.text_input("new name of a-2.emsplan").set_value(title)
        run(app.button("rename a-2.emsplan").click())
        assert refusal in words(app.error)
    assert load_study(studies / "North.emsplan").name == "*North*"
    assert app.selectbox("study").value == "North.emsplan"
    run(app.button("delete North.emsplan").click())
    assert app.selectbox("study").value == "demo"
    assert [file.name for file in studies.iterdir()] == ["a.emsplan"]


def test_later_calls_and_the_plan_in_force_show_whether_a_change_worked(studies):
    service, moved = Service(stamp="s"), [SITES[code] for code in ("X", "Y", "Mid")]
    study = recorded(service, 5000, seed=0)
    codes = tuple("*North*" if code == "Z" else code for code in study.sites.codes)
    save_study(replace(study, sites=replace(study.sites, codes=codes)), studies / "a.emsplan")
    later = service.calls(moved, count=4000, seed=1, after_days=400)[0]
    app = give(visit("pages/back_test.py", study="a.emsplan"), "Later calls", later)
    app.button("test").click()
    assert "No." in words(settled(app).header)
    assert "*North* (Z) may be misplaced" in words(app.markdown)

    app.button("refit").click()
    assert "No." in words(settled(app).header)

    run(
        labelled(app.selectbox, "The plan in force during those calls").select("A plan from a file")
    )
    assert app.button("test").disabled
    plan = pd.DataFrame({"station": ["X", "Y", "Mid"], "ambulances": 2})
    give(app, "A plan CSV", plan, "plan.csv").button("test").click()
    assert "Did it work? The change turned out as predicted." in words(settled(app).header)
    assert not app.error
    assert "replaced" in app.table[-1].value["Status"].tolist()


@pytest.mark.slow
def test_posts_and_the_roster_of_later_calls_reach_the_study(studies):
    app = give(visit(PAGE), "Calls", posted.CALLS)
    give(app, "Stations", posted.DEPOT, "stations.csv")
    give(app, "Street posts", posted.POSTS, "posts.csv").button("build").click()
    settled(app)
    assert load_study(studies / "export.emsplan").timing.posting == "own_posts"

    later = posted.TRUTH.with_fleet(3).records(14, seed=1, after_days=70)
    app = give(visit("pages/back_test.py", study="export.emsplan"), "Later calls", later)
    in_force = labelled(app.selectbox, "The plan in force during those calls")
    run(in_force.select("The units on duty, as those calls show them")).button("test").click()
    assert "Who was on duty" in words(settled(app).subheader)
    assert "Did it work" not in words(app.header)
    study = load_study(studies / "export.emsplan")
    assert study.back_tests[-1].plan.mean_fleet == pytest.approx(
        study.today.mean_fleet + 3, abs=0.5
    )


def test_hospitals_and_the_records_roster_reach_the_study(studies):
    app = give(visit(PAGE), "Calls", BY_DAY.assign(Destination="st mary"))
    assert labelled(app.selectbox, "Hospital").value == "Destination"
    give(app, "Stations", STATIONS, "stations.csv")
    labelled(app.segmented_control, "What to add").set_value("hospitals")
    give(run(app), "Hospitals", HOSPITALS, "hospitals.csv")
    assert "2 hospitals (H)" in words(app.caption)
    labelled(app.checkbox, "Take today's shifts from the records").check()
    run(app).button("build").click()
    settled(app)
    study = load_study(studies / "export.emsplan")
    assert study.hospitals.names == ("St. Mary", "Général")
    assert set(study.calls.hospital) == {0}
    assert [shift.label for shift in study.today.shifts] == ["round the clock", "07:00-19:00"]


def test_the_service_s_rules_reach_the_study_and_outlast_a_refit(studies):
    app = give(visit(PAGE), "Calls", town_calls(400), "town.csv")
    give(app, "Stations", town_stations(), "stations.csv")
    run(labelled(app.radio, QUESTIONS["moves_up"]).set_value("yes"))
    app.button("build").click()
    assert "empty station? Yes (your answer)" in words(settled(app).markdown)
    [file] = studies.iterdir()
    assert load_study(file).timing.rules == ServiceRules(moves_up=True)
    app = visit("pages/back_test.py", study=file.name)
    run(labelled(app.radio, QUESTIONS["first_responders"]).set_value("no"))
    app.button("refit").click()
    settled(app)
    assert load_study(file).timing.rules == ServiceRules(moves_up=True, first_responders=False)


def test_the_back_test_page_fills_in_what_the_records_say(studies, town):
    study = with_hospitals(town, recorded_rules=ServiceRules(True, False, None))
    save_study(study, studies / "a.emsplan")
    app = visit("pages/back_test.py", study="a.emsplan")
    radios = [labelled(app.radio, question) for question in QUESTIONS.values()]
    assert [each.options[each.index] for each in radios] == [
        "Not sure",
        "As the records show: yes",
        "As the records show: no",
        "Not sure",
        "Not sure",
    ]
