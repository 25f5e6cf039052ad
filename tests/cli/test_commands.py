import json

import pandas as pd
import pytest

from tests.town import town_calls, town_stations


def facts(result):
    status, out, err = result
    assert (status, err) == (0, "")
    return json.loads(out)


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    town_calls().to_csv("calls.csv", index=False)
    town_stations().to_csv("stations.csv", index=False)


@pytest.mark.usefixtures("files")
def test_from_files_to_a_plan_and_back(emsplan):
    command = "import --calls calls.csv --stations stations.csv --priority 1 -o t.emsplan --json"
    read = facts(emsplan(*command.split()))
    assert (read["calls_read"], read["calls_used"]) == (3000, (town_calls().priority == 1).sum())
    command = "solve t.emsplan --scenario S_1/1 --model cmexclp --q-ub 30% -o plan.csv --json"
    solved = facts(emsplan(*command.split()))
    assert pd.read_csv("plan.csv").query("ambulances > 0").shape == (4, 6)
    again = facts(emsplan("simulate", "t.emsplan", "plan.csv", "--json", "--engine", "numpy"))
    today = facts(emsplan("simulate", "t.emsplan", "--json"))
    assert today["coverage"] == solved["today"] < solved["coverage"] == again["coverage"]
    assert "Assumed: Driving times" in emsplan("simulate", "t.emsplan")[1]


@pytest.mark.parametrize("command", ["simulate", "stress", "solve --scenario S_0/1 --model mexclp"])
def test_the_stations_are_printed_on_request(emsplan, command):
    name, *flags = command.split()
    brief, full = (emsplan(name, "demo", *flags, *more)[1] for more in ([], ["--details"]))
    assert set(brief.splitlines()) < set(full.splitlines())
    assert [
        any(line.startswith("N6 ") for line in each.splitlines()) for each in (brief, full)
    ] == [
        False,
        True,
    ]


@pytest.mark.usefixtures("files")
def test_with_no_station_list_the_plan_starts_from_scratch(emsplan):
    assert emsplan("import", "--calls", "calls.csv", "-o", "t.emsplan")[0] == 0
    assert "no stations today" in emsplan("simulate", "t.emsplan")[2]
    _, out, _ = emsplan(
        "solve", "t.emsplan", "--model", "mexclp", "--ambulances", 4, "--stations", 2
    )
    assert "Place 4 ambulances at 2 stations" in out


@pytest.mark.usefixtures("files")
@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("simulate missing.emsplan", "no study file at missing.emsplan"),
        ("simulate calls.csv", "calls.csv is not an emsplan study"),
        ("simulate demo calls.csv", "calls.csv is not a plan"),
        ("solve demo --q-ub high", "auto or a share"),
        ("solve demo --ambulances 6 --q-ub 0.05", "Raise the limit to at least"),
        ("solve demo --lock Z99", "no site 'Z99'"),
        ("solve demo --lock D8 --bar D8", "D8"),
        ("solve demo --model best", "Choose one of"),
        ("solve demo -o nowhere/plan.csv", "folder that exists"),
        ("import --calls calls.csv -o calls.csv", "one of the inputs"),
        ("import --calls stations.csv -o x.emsplan", "--column received="),
    ],
)
def test_a_refusal_is_one_message_and_status_2(emsplan, command, cause):
    status, out, err = emsplan(*command.split())
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert cause in err


@pytest.mark.slow
def test_virginia_beach_goes_through_unedited(emsplan, shared_data, tmp_path):
    city, study = shared_data / "virginia-beach", tmp_path / "vb.emsplan"
    files = ["--calls", city / "calls.csv", "--stations", city / "stations.csv"]
    read = facts(emsplan("import", *files, "--priority", 1, "-o", study, "--json"))
    raw = pd.read_csv(city / "calls.csv")
    assert read["calls_read"] == read["calls_used"] + read["calls_load_only"] == 27_333
    assert read["calls_used"] == len(raw.query("CallPriority == 1 and X != 0"))
    plan = tmp_path / "plan.csv"
    facts(emsplan("solve", study, "--scenario", "S_0/2", "--q-ub", 0.4, "-o", plan, "--json"))
    table = pd.read_csv(plan)
    assert (table.ambulances.sum(), (table.ambulances > 0).sum()) == (22, 18)
    assert (table.change == "closed").sum() == (table.change == "new").sum() <= 2
