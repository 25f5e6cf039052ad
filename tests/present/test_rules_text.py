"""The questions on a service's rules, from the flags to the sentences."""

import json
from dataclasses import replace

import pytest

import emsplan as ems
from emsplan.model.movement import ServiceRules
from emsplan.present.words.rules_text import rules_in_words
from tests.town import town_calls, town_stations, with_hospitals


def test_each_answer_names_its_source_and_the_flag_for_the_opposite(town):
    study = with_hospitals(town, moves_up=True, recorded_rules=ServiceRules(True, False, None))
    told = replace(study.timing, rules=ServiceRules(moves_up=True))
    assert rules_in_words(replace(study, timing=told)) == [
        "Can a crew be sent on its way back? Yes (as the records show). "
        "To change it: --no-sent-on-way-back",
        "Do crews move up to cover an empty station? Yes (your answer). "
        "The records say otherwise. To change it: --no-moves-up",
        "Can anyone else, such as first responders, stop the clock? No (assumed). "
        "To change it: --first-responders",
        "If every ambulance is busy, does a call wait, and not go to mutual aid? No (assumed). "
        "To change it: --overflow queue",
    ]


def test_a_yes_that_the_model_cannot_act_on_says_so():
    study = ems.import_study(
        town_calls(300), town_stations(), timing="plain", moves_up=True, first_responders=True
    )
    way_back, moves_up, others, _ = rules_in_words(study)
    assert "No (assumed)" in way_back
    assert "Yes (your answer). This is not simulated" in moves_up
    assert "Yes (your answer). None is simulated" in others


def test_the_flags_reach_the_study_and_the_json(emsplan, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    town_calls(300).to_csv("calls.csv", index=False)
    town_stations().to_csv("stations.csv", index=False)
    files = "--calls", "calls.csv", "--stations", "stations.csv", "-o", "a.emsplan"
    _, out, _ = emsplan("import", *files, "--no-sent-on-way-back", "--moves-up", "--json")
    rules, study = json.loads(out)["rules"], ems.open_study("a.emsplan")
    assert study.timing.rules == ServiceRules(False, True, None)
    assert [tuple(each.values()) for each in rules.values()] == [
        (False, "planner", None, False),
        (True, "planner", None, True),
        (False, "assumed", None, False),
        (False, "assumed", None, False),
        (False, "assumed", None, False),
    ]
    assert "empty station? Yes (your answer)." in str(ems.describe(study))


def test_an_answer_in_words_is_refused():
    with pytest.raises(ems.EmsplanError, match="'no' is no value for moves_up"):
        ems.import_study(town_calls(300), moves_up="no")
