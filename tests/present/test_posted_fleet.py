"""What a planner reads about a posted fleet, and about the curve by free ambulances."""

import re
from dataclasses import replace

import pytest
from scipy.stats import binomtest

from emsplan.model.check import LIMITS, Check
from emsplan.model.move_up_table import MoveUpTable
from emsplan.model.movement import ServiceRules
from emsplan.present.files.dispatch_card import dispatch_card
from emsplan.present.files.move_up_export import move_up_csv
from emsplan.present.maps.post_marks import posts_of
from emsplan.present.summaries import back_test_summary, plan_summary, study_summary
from emsplan.present.words.back_test_text import (
    check_rows,
    free_curve,
    free_curve_in_words,
    remarks_on,
)
from emsplan.present.words.rules_text import waiting_in_words
from emsplan.present.words.study_text import assumptions_of
from emsplan.present.words.warning_text import messages
from emsplan.questions.service_rules import waiting_in_force
from emsplan.score.assessment import assess
from emsplan.score.plan_warnings import load_warnings
from tests.present.reports import report_html, report_tables
from tests.town import (
    backed_up,
    failing,
    moving_up,
    posted,
    validated,
    with_cars,
    with_curve,
    with_hospitals,
)


def answered(study, **rules):
    return replace(study, timing=replace(study.timing, rules=ServiceRules(**rules)))


def test_the_sentence_on_waiting_follows_what_is_simulated_and_who_says_so(town):
    seen = replace(town, timing=replace(town.timing, recorded_posted=False))
    overruled = answered(
        replace(town, timing=replace(town.timing, recorded_posted=True)), posted=False
    )
    covering = with_hospitals(town, moves_up=True, recorded_rules=ServiceRules(moves_up=True))
    cases = {
        ("home", "assumed"): town,
        ("home", "records"): seen,
        ("home", "planner"): overruled,
        ("move_up", "records"): covering,
        ("move_up", "table"): replace(town, roster=moving_up(town)),
        ("posted", "records"): posted(town),
        ("posted", "planner"): answered(posted(town), posted=True),
    }
    assert [waiting_in_force(each) for each in cases.values()] == list(cases)
    assert len({waiting_in_words(each) for each in cases.values()}) == len(cases)
    for (waiting, _), study in cases.items():
        flags = re.findall(r"--[\w-]+", waiting_in_words(study, "command"))
        assert flags == ["--no-posted" if waiting == "posted" else "--posted"]
        assert "--" not in waiting_in_words(study, "page")
    assert "records show a posted fleet" in waiting_in_words(overruled)


def test_an_import_says_posted_and_asks_nothing_about_empty_stations(town):
    summary = study_summary(posted(town))
    rules = summary.to_dict()["rules"]
    assert tuple(rules["posted"].values()) == (True, "records", True, True)
    assert rules.keys() == study_summary(town).to_dict()["rules"].keys()
    assert "1 depot" in str(summary)
    assert "empty station" in str(study_summary(town))
    assert "empty station" not in str(summary)


@pytest.mark.parametrize(
    ("posting", "flags", "noun"),
    [
        ("assumed", ["--move-up", "--posts"], "assumed post"),
        ("own_posts", ["--move-up"], "post"),
        ("own_table", [], "post"),
    ],
)
def test_only_what_is_inferred_is_called_assumed(town, posting, flags, noun):
    study = posted(town, posting)
    assert re.findall(r"--[\w-]+", " ".join(assumptions_of(study, interface="command"))) == flags
    posts = posts_of(study, study.today)
    assert (posts.noun, set(posts.sites)) == (noun, set(study.today.table.ranks[0][:5]))
    other = replace(study.today, policy=MoveUpTable((study.today.table.ranks[0][::-1],)))
    assert posts_of(study, other).noun == "post"
    for file in (move_up_csv, dispatch_card):
        assert (b"table is assumed" in file(study, study.today)) == bool(flags)
        assert b"table is assumed" not in file(study, other)
    assert ("Assumed move-up table" in report_tables(assess(study, study.today))) == bool(flags)


def test_the_report_and_the_terminal_speak_of_no_station(town):
    study = with_curve(posted(town))
    assessment = assess(study, study.today)
    report = re.sub(
        r"<style.*?</style>|<[^>]+>", " ", report_html(assessment).decode(), flags=re.DOTALL
    )
    tested = back_test_summary(study, study.back_test, None)
    for text in (report, str(plan_summary(assessment)), str(tested)):
        assert not re.findall(r"(?:1|nearest|any|a|own) station|back-up|[Ss]tandby", text)
    assert "assumed post" in report
    assert "--no-posted" in report
    assert tested.to_dict()["bands"] == []


def test_the_curve_has_wilsons_intervals_and_leaves_out_small_groups(town):
    test = with_curve(town).back_test
    curve, limit = free_curve(test), round(town.standard.threshold_seconds / 60)
    assert curve["free"].tolist() == ["0–1", "2", "3–4"]
    for row in curve.itertuples():
        wanted = binomtest(round(row.recorded * row.calls), row.calls).proportion_ci(
            method="wilson"
        )
        assert (row.low, row.high) == pytest.approx(wanted, abs=1e-4)
    numbers = re.findall(r"\d+", free_curve_in_words(town, test))
    assert list(map(int, numbers)) == [3, 4, 80, limit, 50, 1, 79, 55]
    assert "by ambulance" in free_curve_in_words(with_cars(town), test)


def test_the_curve_is_in_the_report_the_terminal_and_the_json_unless_the_test_has_none(town):
    for study, rows in ((with_curve(town), 3), (validated(town), 0)):
        assessment, summary = (
            assess(study, study.today),
            back_test_summary(study, study.back_test, None),
        )
        assert report_html(assessment).decode().count('class="interval"') == rows
        assert ("By free ambulances" in report_tables(assessment)) == bool(rows)
        assert ("Ambulances free" in str(summary)) == bool(rows)
        least = [each["from_free"] for each in summary.to_dict()["by_free"]]
        assert least == [0, 2, 3, 5] * bool(rows)


def test_every_check_has_words_and_an_older_busy_check_keeps_its_own(town):
    study = with_curve(town)
    checks = tuple(Check(name, 0.5, 0.4, 0.1, 0.1) for name in LIMITS if name != "mean")
    test = replace(study.back_test, checks=checks)
    rows, older = check_rows(study, test), check_rows(study, replace(test, by_free=None))
    assert rows["Check"].is_unique
    assert (rows != older).any(axis=1).tolist() == [each.name == "busy" for each in checks]


def test_a_posted_fleet_that_fails_is_not_told_to_check_its_stations(town):
    for study, told in ((failing(town), True), (failing(posted(town)), False)):
        test = replace(study.back_test, mutual_aid=0.1, later=True)
        remarks = remarks_on(study, test)
        assert sum("station" in each for each in remarks) == 3 * told
        assert any("single areas" in each for each in remarks) != told


def test_back_up_that_fades_is_not_said_to_go_on_however_busy_the_service_is(town):
    study = backed_up(town)
    for fade in (0, 7):
        study = replace(study, timing=replace(study.timing, backup_fade=fade))
        [warning] = messages(study, load_warnings(study))
        for text in (warning.text, " ".join(assumptions_of(study))):
            assert ("fewer than 7" in text) == bool(fade)
        assert ("however busy" in warning.text) != bool(fade)


def test_ambulances_that_keep_to_their_areas_put_the_posting_in_doubt(town):
    study = validated(posted(town))
    for error, told in ((0.5, True), (0.01, False)):
        test = replace(study.back_test, checks=(Check("roaming", 1, 1 - error, error, 0.01),))
        assert any("home stations" in each for each in remarks_on(study, test)) == told
