import json
from dataclasses import replace
from itertools import permutations
from unittest.mock import patch

import numpy as np
import pytest

from emsplan import evaluate
from emsplan.build.study_builder import build_study
from emsplan.model import Vehicle
from emsplan.model.plan import Plan
from emsplan.model.shift import ALWAYS, Shift
from emsplan.model.study import Districts
from emsplan.model.vehicle import PriorityTiming
from emsplan.present.sections.lateness_section import CAUSE_COLOURS, cause_shading
from emsplan.present.words.lateness_text import (
    cause_names,
    lateness_facts,
    limits_in_words,
    main_cause_in_words,
)
from emsplan.questions.late_responses import LateResponses
from emsplan.questions.lateness import (
    CAUSES,
    Reference,
    from_records,
    from_simulation,
    late_by_cause,
    shapley_shares,
)
from emsplan.score.assessment import assess
from emsplan.score.evaluation import evaluate_plan
from tests.present.reports import report_html, workbook
from tests.present.test_workbook import sheets
from tests.questions import one_cause
from tests.questions.one_cause import LIMIT_SECONDS, RUSH_HOURS, SERVICES, SLOW_START, SOUND
from tests.town import moved_east, moving_up, posted, with_hospitals

REFERENCE = Reference(1.25, 100.0, 400.0, ("call_handling", "turnout"))


def timed_like(name, service=None, **export):
    """Another export of a service's area, with that service's timing, which saves a fit."""
    timing = SERVICES[name].study().timing
    with patch("emsplan.build.study_builder.calibrate", lambda study, *_, **__: study):
        study, _ = build_study((service or SERVICES[name]).request(**export))
    return replace(study, timing=timing)


def shares_of(*, wait=0.0, pre_travel=80.0, pace=1.0, nearest=200.0, sent=None):
    sent = sent or nearest
    row = (0, 1, wait, pre_travel, pace * sent, nearest, sent)
    return shapley_shares(LateResponses(*np.array(row)[:, None]), REFERENCE, 600)[0].tolist()


@pytest.mark.parametrize("split", [from_records, from_simulation])
@pytest.mark.parametrize("name", SERVICES)
def test_the_one_cause_comes_out_on_top(name, split):
    found, cause = split(SERVICES[name].study()), one_cause.CAUSES[name]
    assert (found.main_causes, found.depends_on_reference) == ((cause,), False)
    assert found.shares[cause] > 0.75


@pytest.mark.parametrize("name", SERVICES)
def test_the_causes_add_up_to_the_late_calls(name):
    study, arrival = SERVICES[name].study(), SERVICES[name].run()[2][:, 2]
    recorded = late_by_cause(study)
    late = ~(study.calls.arrival_seconds <= LIMIT_SECONDS)
    assert recorded.source == "records"
    assert recorded.blame.sum(axis=1) == pytest.approx(late.astype(float))
    assert recorded.unanswered == np.isnan(arrival).sum()
    assert sum(recorded.calls_a_year.values()) == pytest.approx(late.sum() * 365 / study.calls.days)
    for part in (recorded.by_square, recorded.by_hour):
        assert part.sum(axis=0) == pytest.approx(recorded.calls)


def test_a_call_is_shared_by_what_would_bring_it_in_time():
    assert shares_of(nearest=550) == [1, 0, 0, 0]
    assert shares_of(sent=550) == shares_of(wait=np.inf) == [0, 1, 0, 0]
    assert shares_of(pre_travel=450) == [0, 0, 1, 0]
    assert shares_of(pace=3) == [0, 0, 0, 1]
    assert shares_of(nearest=550, wait=np.inf) == [0.5, 0.5, 0, 0]  # each is enough
    assert shares_of(pre_travel=250, pace=2) == [0, 0, 0.5, 0.5]  # it takes both
    assert shares_of(pre_travel=105, pace=3) == [0, 0, 0, 1]  # a little slow, to no effect


def test_the_shares_are_the_mean_over_all_orders_of_removal():
    def seconds(wait, pre_travel, pace, nearest, detour):
        return wait + pre_travel + pace * (nearest + detour)

    removals = ({3: 400}, {0: 0, 4: 0}, {1: 100}, {2: 1.25})
    for parts in np.random.default_rng(0).uniform(0, [100, 300, 2.5, 600, 200], (60, 5)):
        if seconds(*parts) <= 600:
            continue
        expected = np.zeros(4)
        for order in permutations(range(4)):
            left = parts.copy()
            for cause in order:
                for at, most in removals[cause].items():
                    left[at] = min(left[at], most)
                if seconds(*left) <= 600:
                    expected[cause] += 1 / 24
                    break
        wait, pre_travel, pace, nearest, detour = parts
        found = shares_of(
            wait=wait, pre_travel=pre_travel, pace=pace, nearest=nearest, sent=nearest + detour
        )
        assert found == pytest.approx(expected)


def test_the_place_and_the_hour_are_those_of_the_cause():
    jams = from_records(SERVICES["slow_drive"].study()).by_hour.sum(axis=1)
    assert jams[list(RUSH_HOURS)].sum() > 0.95 * jams.sum()
    study = SERVICES["too_far"].study()
    east = study.grid.cells[:, 0] > study.grid.cells[:, 0].min() + 8
    found = from_records(replace(study, districts=Districts(("West", "East"), east.astype(int))))
    assert found.by_district[1, CAUSES.index("too_far")] > 0.95 * found.calls.sum()
    shading = cause_shading(found)
    drawn = np.flatnonzero(~shading.muted)
    assert east[drawn].all()
    assert {shading.colour(square) for square in drawn} == {CAUSE_COLOURS["too_far"]}


def test_a_priority_that_drives_slowly_is_measured_against_its_own_usual_drive():
    study = SERVICES["too_far"].study()
    calls = replace(study.calls, priority=np.zeros(len(study.calls), int), priority_names=("2",))
    timing = replace(study.timing, priorities=(PriorityTiming("2", travel_factor=2.0),))
    found = from_simulation(replace(study, calls=calls, timing=timing))
    assert found.late_share > from_simulation(study).late_share
    assert found.shares["too_far"] > 0.75


def test_a_recorded_wait_in_the_queue_is_no_slow_call_handling():
    queued = replace(SERVICES["ambulances_out"], queue=True, seconds_between_calls=1300)
    study = timed_like("ambulances_out", queued)
    for split in (from_records, from_simulation):
        assert split(study).shares["ambulances_out"] > 0.9


def test_a_wait_shows_in_the_units_records_where_the_list_has_too_many_ambulances():
    queued = replace(SERVICES["ambulances_out"], queue=True, seconds_between_calls=1300)
    study = timed_like("ambulances_out", queued)
    study = replace(study, roster=Plan(2 * study.today.ambulances))
    assert from_records(study).main_causes == ("slow_call_handling",)
    calls = replace(study.calls, unit=queued.run()[3], unit_names=tuple(queued.codes))
    assert from_records(replace(study, calls=calls)).shares["ambulances_out"] > 0.9


@pytest.mark.parametrize("name", ["slow_call_handling", "slow_turnout", "slow_drive"])
def test_times_cut_to_the_minute_give_the_same_cause(name):
    found = from_records(timed_like(name, stamp="min"))
    assert found.shares[one_cause.CAUSES[name]] > 0.75
    assert "cut to the minute" in " ".join(limits_in_words(found))


def test_without_a_stamp_before_the_drive_a_slow_start_is_not_ruled_out():
    found = late_by_cause(SLOW_START.study(drop=("dispatched", "en route", "station")))
    assert "slow_start" not in found.shares
    assert sum(found.shares.values()) == pytest.approx(1)
    assert "slow call handling or turnout on all calls would look" in main_cause_in_words(found)


@pytest.mark.parametrize("split", [from_records, from_simulation])
def test_two_slow_stages_share_by_their_seconds_over_and_add_up_to_the_released_cause(split):
    found = split(SLOW_START.study())
    handling, turnout = np.diff(SLOW_START.run()[2][:, :2], prepend=0).T - 60
    late = SLOW_START.run()[2][:, 2] > LIMIT_SECONDS
    both = found.shares["slow_call_handling"] + found.shares["slow_turnout"]
    expected = np.mean((turnout / (handling + turnout))[late])
    assert found.shares["slow_turnout"] / both == pytest.approx(expected, abs=0.02)
    facts = lateness_facts(found)
    assert set(facts["causes"]) == {"too_far", "ambulances_out", "slow_start", "slow_drive"}
    assert facts["causes"]["slow_start"]["share"] == pytest.approx(both)
    assert facts["main_causes"] == ["slow_start"]
    assert facts["by_stage"]["main_causes"] == ["slow_turnout"]


@pytest.mark.parametrize(
    ("export", "name"),
    [
        ({"drop": ("dispatched",)}, "slow call handling or turnout"),
        ({"drop": ("en route",)}, "slow call handling"),
        ({"clock": "dispatch"}, "slow turnout"),
    ],
)
def test_stages_that_the_stamps_or_the_clock_do_not_set_apart_are_one_cause(export, name):
    found = from_records(timed_like("slow_turnout", SLOW_START, **export))
    assert {"slow_call_handling", "slow_turnout"}.isdisjoint(found.shares)
    assert found.shares["slow_start"] > 0.2
    assert cause_names(found)["slow_start"] == name
    assert lateness_facts(found)["by_stage"] is None


def test_what_is_off_the_clock_is_no_cause():
    found = from_records(timed_like("slow_drive", clock="departure"))
    assert (found.main_causes, "slow_start" in found.shares) == (("slow_drive",), False)
    assert "call handling or turnout is no cause" in " ".join(limits_in_words(found))


def test_with_few_late_calls_no_cause_is_named():
    found = from_records(timed_like("slow_drive", replace(SOUND, jammed=0.03)))
    assert 0 < found.calls.sum() < 20
    assert "too few calls are late" in main_cause_in_words(found)


def test_two_causes_of_a_size_are_not_ranked():
    found = from_records(SERVICES["slow_drive"].study())
    blame, late = np.zeros_like(found.blame), np.flatnonzero(found.blame.sum(axis=1))
    blame[late[::2], 0] = blame[late[1::2], 1] = 1
    assert "too close to rank" in main_cause_in_words(replace(found, blame=blame))
    assert not replace(found, blame=blame, other_calls=np.eye(6)[:2]).depends_on_reference
    assert replace(found, blame=blame, other_calls=np.eye(6)[[1, 3]]).depends_on_reference


def test_a_station_that_closes_at_night_leaves_its_town_too_far():
    study = SERVICES["nearest_out"].study()
    by_shift = np.zeros((2, len(study.sites)), int)
    by_shift[[0, 1], study.today.stations] = 6
    roster = Plan.in_shifts((ALWAYS, Shift.parse("8-20")), by_shift)
    found = from_simulation(replace(study, roster=roster))
    assert found.shares["too_far"] > 0.95
    assert found.by_hour[8:20].sum() < 0.02 * found.calls.sum()


@pytest.mark.parametrize("kind", ["plain", "queue", "hospitals", "move-up", "responders"])
def test_without_arrivals_the_simulated_late_calls_are_split(town, kind):
    study = {
        "plain": town,
        "queue": town.with_overflow("queue"),
        "hospitals": with_hospitals(town),
        "move-up": replace(town, roster=moving_up(town)),
        "responders": replace(
            town,
            vehicles=(
                Vehicle("Ambulance"),
                Vehicle("Car", transports=False, plan=moved_east(town)),
            ),
        ),
    }[kind]
    found, scored = late_by_cause(study), town.calls.scored
    assert found.source == "simulation"
    assert found.blame.sum(axis=1) == pytest.approx(
        scored - evaluate_plan(study, study.today).reached
    )
    assert "rest on what is assumed" in limits_in_words(found)[-1]


def test_the_command_and_the_report_give_the_same_split():
    study = SERVICES["too_far"].study()
    halves = Districts(("<b>West", "=East"), np.arange(len(study.grid)) % 2)
    study = replace(study, districts=halves)
    result, assessment = evaluate(study), assess(study, study.today)
    facts = json.loads(json.dumps(result.to_dict()))["late_by_cause"]
    yearly = facts["causes"]["too_far"]["calls_a_year"]
    assert facts["main_causes"] == ["too_far"]
    for by in ("by_district", "by_square", "by_hour"):
        assert sum(row["too_far"] for row in facts[by]) == pytest.approx(yearly)
    page, book = report_html(assessment).decode(), sheets(workbook(assessment))
    for text in (str(result), page):
        assert "the largest cause of late calls is distance from any station" in text
    assert ("&lt;b&gt;West" in page, "<b>West" in page) == (True, False)
    assert book["Why late today"][-5][2] == pytest.approx(yearly)
    assert [row[0] for row in book["Late calls a year by district"][-2:]] == list(halves.names)
    assert "late_by_cause" not in evaluate(study, study.today.changed(0, 1)).to_dict()


def test_a_posted_fleet_is_far_from_the_posts_that_it_can_fill_and_not_from_its_depot(town):
    study = posted(town)
    study = replace(study, standard=replace(study.standard, threshold_seconds=300))
    lateness = late_by_cause(study)
    squares = np.arange(len(study.grid))
    posts = np.array(study.today.table.ranks[0][:5])
    fixed, varying = study.timing.travel_terms(study.road_seconds[posts], posts[:, None], squares)
    usual = (fixed + varying * np.median(study.timing.travel_factor_values)).min(axis=0)
    beyond, too_far = usual > lateness.reference.reach_seconds, lateness.by_square[:, 0]
    assert lateness.source == "simulation"
    assert too_far[~beyond].sum() == 0 < too_far[beyond].sum()
    fewer = replace(study.today, ambulances=np.minimum(study.today.ambulances, 1))
    thin = replace(study, roster=fewer, sites=replace(study.sites, ambulances=fewer.ambulances))
    assert late_by_cause(thin).by_square[~beyond, 0].sum() > 0
