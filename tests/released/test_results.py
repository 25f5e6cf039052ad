"""Results keep their attributes, and `--json` its keys. Names are added here, never removed.

The keys are those that these commands printed when they were released, with a dot for each level.
"""

import json
import shutil
from pathlib import Path

import pytest

import emsplan as ems
from tests.api.small_service import MEAN, PLAN, small_service

FIXTURES = Path(__file__).parents[1] / "fixtures"
KEYS = json.loads((FIXTURES / "pinned" / "keys.json").read_text())
OF_A_PLAN = """plan coverage coverage_low coverage_high gain gain_low gain_high gain_margin
    gain_seconds gain_seconds_low gain_seconds_high mean_response_seconds p90_response_seconds
    standards move_up moves_per_ambulance_day recommended recommendation notes stations squares
    cost today_cost save"""


@pytest.fixture
def study(tmp_path, monkeypatch):
    shutil.copy(FIXTURES / "format-2.emsplan", tmp_path)
    return small_service(tmp_path, monkeypatch)


def keys_in(value, above=""):
    if isinstance(value, list):
        return {key for each in value for key in keys_in(each, above)}
    if not isinstance(value, dict):
        return set()
    below = (keys_in(each, f"{above}{key}.") for key, each in value.items())
    return {above + key for key in value}.union(*below)


@pytest.mark.usefixtures("study")
@pytest.mark.parametrize("command", KEYS)
def test_every_released_key_is_still_there(command, emsplan):
    status, out, err = emsplan(*command.split(), "--json")
    assert (status, err) == (0, "")
    assert set(KEYS[command]) - keys_in(json.loads(out)) == set()


@pytest.mark.parametrize(
    ("call", "names"),
    [
        (ems.describe, "columns account notes"),
        (ems.evaluate, OF_A_PLAN),
        (lambda study: ems.propose(study, model="mexclp"), f"{OF_A_PLAN} model q_ub solution"),
        (
            lambda study: ems.budget(study, hold="shifts"),
            f"{OF_A_PLAN} answer budget steps frontier",
        ),
        (ems.shifts, OF_A_PLAN),
        (ems.stress, OF_A_PLAN),
        (ems.move_up, OF_A_PLAN),
        (ems.fleet, "options least_for_target best_for_budget save"),
        (ems.options, "answer options save"),
        (
            lambda study: ems.outlook(study, "0%", 2025, keep="today"),
            "answer first_missed_year years steps save",
        ),
        (
            lambda _: ems.validate(ems.open_study("format-2.emsplan")),
            "grade observed simulated study notes drift",
        ),
    ],
)
def test_a_result_has_its_promised_attributes_and_no_others(study, call, names):
    result = call(study)
    found = {name: getattr(result, name) for name in dir(result) if not name.startswith("_")}
    assert set(found) == {*names.split(), "warnings", "assumptions", "to_dict"}


def test_the_tables_of_a_result_keep_their_columns(study):
    result = ems.evaluate(study, PLAN, standard=MEAN)
    stations = "station square lat lon ambulances change calls_per_day utilisation"
    squares = "square calls coverage margin gain gain_margin geometry"
    in_seconds = "mean_seconds gain_seconds gain_seconds_margin"
    assert set(stations.split()) <= set(result.stations)
    assert {*squares.split(), *in_seconds.split()} <= set(result.squares)
