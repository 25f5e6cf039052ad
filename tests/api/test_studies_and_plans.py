import json

import geopandas as gpd
import pandas as pd
import pytest

import emsplan as ems
from tests.town import town_calls, town_stations

TODAY = {"01": 2, "=Mill": 1, "*North*": 2}


def test_python_and_the_command_line_give_one_result(emsplan, town, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    town_calls().to_csv("calls.csv", index=False)
    town_stations().to_csv("stations.csv", index=False)
    study = ems.import_study(calls="calls.csv", stations="stations.csv", priorities=["1"])
    assert study == town
    ems.save_study(study, "town.emsplan")
    proposal = ems.propose(ems.open_study("town.emsplan"), "S_0/1", model="lmexclp", lock=["01"])
    flags = "--scenario S_0/1 --model lmexclp --lock 01 -o plan.csv --json"
    assert json.loads(emsplan("solve", "town.emsplan", *flags.split())[1]) == proposal.to_dict()
    result = ems.evaluate(study, "plan.csv")
    assert (result.plan, result.coverage) == (proposal.plan, proposal.coverage)
    assert emsplan("simulate", "town.emsplan", "plan.csv")[1] == f"{result}\n"


def test_frames_read_like_files(town):
    stations = town_stations()
    points = gpd.points_from_xy(stations.pop("lon"), stations.pop("lat"), crs=4326)
    layer = gpd.GeoDataFrame(stations, geometry=points)
    study = ems.import_study(town_calls().set_index("time"), layer, priorities=1)
    assert study == town
    assert ems.describe(study).columns["received"] == "time"
    assert ems.describe(study).account["rows"].sum() == len(town_calls())


def test_a_plan_is_given_by_station_codes(town):
    today = ems.evaluate(town)
    assert (today.gain, today.recommended) == (None, False)
    for form in (TODAY, pd.Series(TODAY), today, today.stations, town.today):
        assert ems.evaluate(town, form).plan == town.today
    moved = ems.evaluate(town, {"01": 2, "=Mill": 1, "K3": 2})
    changes = moved.stations.set_index("station")["change"]
    assert changes[["*North*", "K3"]].tolist() == ["closed", "new"]
    assert ems.evaluate(town, TODAY, against=moved).gain == pytest.approx(-moved.gain)
    assert repr(moved).startswith("<Evaluation: Move *North* to K3, ")
    assert max(len(repr(each)) for each in (town, moved, moved.plan, ems.describe(town))) < 120


def test_the_tables_add_up_to_the_figures(town):
    result = ems.evaluate(town, TODAY | {"K3": 1})
    squares = result.squares.dropna(subset="coverage")
    share = squares["calls"] / squares["calls"].sum()
    assert share @ squares["coverage"] == pytest.approx(result.coverage)
    assert share @ squares["gain"] == pytest.approx(result.gain)
    answered = len(town.calls) / town.calls.days * (1 - result.to_dict()["handed_over"])
    assert result.stations["calls_per_day"].sum() == pytest.approx(answered)
    calls = town_calls().query("priority == 1")
    points = gpd.GeoDataFrame(geometry=gpd.points_from_xy(calls.lon, calls.lat), crs=4326)
    inside = points.sjoin(squares).value_counts("square")
    assert (inside - squares.set_index("square")["calls"]).abs().max() <= 1


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda town: ems.evaluate(town, {"Nowhere": 1}), "no site 'Nowhere'"),
        (lambda town: ems.evaluate(town, {"01": 1.5}), "whole number"),
        (lambda town: ems.evaluate(town, ems.Plan([1, 2])), "made for this study"),
        (lambda town: ems.evaluate(town, [2, 1, 2]), "no value for plan"),
        (lambda town: ems.evaluate(town, overflow="wait"), "'neighbour', 'queue'"),
        (lambda town: ems.propose(town, "S_0/1", floor_penalty=0.1), "need a floor"),
        (lambda _: ems.evaluate("demo"), "no value for study"),
        (lambda town: ems.evaluate(town, replications=2.5), "no value for replications"),
        (lambda town: ems.propose(town, ems.Scenario(5)), "no value for scenario"),
        (lambda town: ems.evaluate(town).save("plan.pdf"), "print it from a browser"),
        (lambda _: ems.import_study(town_calls(), clock="alarm"), "It takes 'call'"),
    ],
)
def test_a_wrong_argument_is_refused_in_words(town, call, cause):
    with pytest.raises(ems.EmsplanError, match=cause):
        call(town)


def test_a_question_says_which_argument_answers_it():
    calls = town_calls(100).assign(other=lambda frame: frame["time"] + pd.Timedelta(hours=5))
    with pytest.raises(ems.EmsplanError) as asked:
        ems.import_study(calls.rename(columns={"time": "Reported", "other": "Occurred"}))
    assert "columns={'received': 'Reported'}" in asked.value.__notes__[0]
