"""The pages on a posted fleet."""

import re

import pytest

from emsplan.model import load_study, save_study
from emsplan.present.words.rules_text import QUESTIONS, waiting_in_words
from tests.town import posted, validated, with_curve
from tests.ui.visiting import run, settled, visit, words


@pytest.fixture
def study(studies, town):
    study = with_curve(posted(town))
    save_study(study, studies / "posted.emsplan")
    return study


def all_words(app):
    return words([*app.markdown, *app.caption, *app.subheader])


@pytest.mark.parametrize("script", ["app.py", "pages/back_test.py", "pages/will_it_hold.py"])
def test_no_page_takes_the_depot_for_a_station(study, script):
    text = all_words(settled(visit(script, study="posted.emsplan", today="simulated")))
    if script == "app.py":
        text += all_words(visit(script, study="posted.emsplan", today="why"))
    assert not re.findall(r"(?:1|one|only|nearest|any|a|own) station|back-up|standby", text)
    assert (waiting_in_words(study, "page") in text) == ("hold" not in script)


@pytest.mark.usefixtures("study")
def test_a_posted_fleet_is_asked_about_move_up_only_once_it_is_overruled():
    app = visit("pages/back_test.py", study="posted.emsplan")
    radios = {each.label: each for each in app.radio}
    assert set(QUESTIONS.values()) - radios.keys() == {QUESTIONS["moves_up"]}
    run(radios[QUESTIONS["posted"]].set_value("no"))
    assert set(QUESTIONS.values()) <= {each.label for each in app.radio}


def test_the_planner_can_overrule_how_free_ambulances_wait_and_go_back(studies, town):
    save_study(town, file := studies / "town.emsplan")
    for answer, posting in (("yes", "assumed"), ("no", "")):
        app = visit("pages/back_test.py", study=file.name)
        [radio] = [each for each in app.radio if each.label == QUESTIONS["posted"]]
        run(radio.set_value(answer)).button("refit").click()
        text, refitted = all_words(settled(app)), load_study(file)
        assert (refitted.timing.posting, bool(refitted.today.table)) == (posting, bool(posting))
        assert waiting_in_words(refitted, "page") in text


def test_the_curve_takes_the_place_of_the_chart_by_calls_under_way(studies, town):
    for name, study in (("new", with_curve(town)), ("old", validated(town))):
        save_study(study, studies / f"{name}.emsplan")
        app = visit("pages/back_test.py", study=f"{name}.emsplan")
        charts = " ".join(each.proto.spec for each in app.get("vega_lite_chart"))
        shown = ["Ambulances free" in charts, "calls under way" in charts, "Road minutes" in charts]
        assert shown == [name == "new", name == "old", True]


@pytest.mark.usefixtures("study")
@pytest.mark.parametrize("script", ["pages/plan.py", "pages/compare.py"])
def test_a_page_about_stations_says_where_to_ask_instead(script):
    app = visit(script, study="posted.emsplan")
    assert "wait at posts" in app.header[0].value
    links = [
        each.proto.query_string for each in app.get("page_link") if each.proto.page == "budget"
    ]
    assert all(any(f"question={view}" in e for e in links) for view in ("package", "move_up"))


@pytest.mark.usefixtures("study")
def test_what_if_adds_and_cuts_crews_at_the_depot_by_shift():
    app = visit("pages/what_if.py", study="posted.emsplan", in_shift="07:00-19:00")
    assert not {"drop table", "optimise", "move it", "close"} & {each.key for each in app.button}
    assert app.button("remove one").disabled
    run(app.button("add one").click())
    assert "924 ambulance-hours a week instead of 840 in 2 shifts" in words(app.header)
    run(app.button("remove one").click())
    assert words(app.header).startswith("Today's plan: ")
