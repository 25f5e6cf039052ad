from dataclasses import replace

import pytest

from emsplan.build.demo import STATIONS, demo_study
from emsplan.model.plan import Plan
from emsplan.present.sections.workload_sections import stations_section
from emsplan.present.words.plan_text import change_in_words
from emsplan.present.words.site_text import site_in_words
from emsplan.score.changes import plan_table
from emsplan.score.evaluation import evaluate_plan
from tests.town import hamlet


def changed(**counts):
    return Plan([(STATIONS | counts).get(code, 0) for code in demo_study().sites.codes])


@pytest.mark.parametrize(
    ("counts", "words"),
    [
        ({}, "Keep today's plan"),
        ({"D8": 0, "C7": 2}, "Move D8 to C7"),
        ({"D8": 0, "N6": 0, "C7": 2, "K5": 2}, "Move N6 to K5 and D8 to C7"),
        ({"I5": 2, "G7": 3}, "Reassign 1 ambulance"),
        ({"C7": 2}, "Open C7, add 2 ambulances"),
        ({"C7": 1, "I5": 2}, "Open C7, reassign 1 ambulance"),
        ({"G7": 0}, "Close G7, remove 2 ambulances"),
    ],
)
def test_a_change_reads_as_a_sentence(counts, words):
    assert change_in_words(demo_study(), changed(**counts)) == words


def test_the_table_marks_new_and_closed_stations():
    table = plan_table(demo_study(), changed(D8=0, C7=2)).set_index("station")
    assert table.change[["D8", "C7", "G7"]].tolist() == ["closed", "new", "kept"]
    assert table.ambulances.sum() == 13


def test_a_station_whose_ambulances_change_is_not_shown_as_kept():
    study = demo_study()
    outcome = evaluate_plan(study, changed(D8=0, C7=2, I5=2, G7=3))
    columns = {
        each.heading: each.cells for each in stations_section(study, outcome).blocks[-1].columns
    }
    shown = dict(zip(columns["Square"], columns["Change"], strict=True))
    expected = {"D8": "closed", "C7": "new", "I5": "fewer", "G7": "more", "N6": "kept"}
    assert expected.items() <= shown.items()


@pytest.mark.parametrize(
    ("code", "words"), [("Soho", "Soho"), ("R01", "station R01"), ("HQ", "station HQ")]
)
def test_a_short_name_is_not_taken_for_a_code(code, words):
    study = hamlet()
    sites = replace(
        study.sites, codes=(code, *study.sites.codes[1:]), names=("",) * len(study.sites.codes)
    )
    assert site_in_words(replace(study, sites=sites), 0) == words
