"""Every command that finds or simulates a plan, for a future year."""

import json
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import emsplan as library
from emsplan.api.demand_arguments import scenario_of
from emsplan.api.results import assessment_of
from emsplan.errors import EmsplanError
from emsplan.model import save_study
from emsplan.model.demand import DemandScenario, DemandSource
from emsplan.model.plan import Plan
from emsplan.model.shift import Shift
from emsplan.present.renderers.plain_text import as_text
from emsplan.present.report_outline import report_on
from emsplan.questions.findings import findings_on
from emsplan.score.future_demand import base_year, in_year
from tests.api.small_service import shorten_searches
from tests.monitor.invented import export, study_of
from tests.monitor.test_demand_trend import recorded
from tests.released import responses
from tests.town import town_calls, town_stations

FAST = DemandScenario("Fast", (DemandSource(growth_per_year=0.07),))
ESTATE = pd.DataFrame(
    {"name": "Estate", "lat": [53.09], "lon": 9.83, "radius_km": 1.5, "calls_per_year": 3650}
)


@cache
def mixed():
    """A tested service with shifts, a move-up table, three vehicle types and several standards."""
    study = responses.study_of("on the way", "three types", "a table today", "queue")
    today, halves = study.today, [Shift.parse("7-19"), Shift.parse("19-7")]
    roster = Plan.in_shifts(halves, [today.ambulances, today.ambulances.clip(max=1)])
    calls = study.calls.among(study.calls.time < study.calls.time[500])
    return replace(study, calls=calls, roster=replace(roster, policy=today.table))


def test_the_ways_to_name_a_scenario(town, tmp_path):
    (file := tmp_path / "Fast.csv").write_text("growth_per_year\n7 %\n")
    kept = replace(town, scenarios=(FAST,))
    for study, demand in [(town, file), (town, str(file)), (kept, "fast"), (kept, None)]:
        assert scenario_of(study, demand) == (FAST, [])
    for demand in ("7%", " +7,0 % ", pd.DataFrame({"growth_per_year": [0.07]})):
        assert scenario_of(town, demand)[0].sources == FAST.sources
    growing = recorded(town, np.random.default_rng(0), 1100, 0.05)
    assert scenario_of(growing, "trend")[0].sources[0].growth_per_year == pytest.approx(0.05, 0.4)
    for study, demand, way_out in [
        (growing, None, r"grew by \d\.\d.% a year.*'trend'"),
        (town, "trend", "two years of calls"),
        (town, "2", "such as '2%'"),
        (town, "x" * 5000, "no scenario and no file"),
        (replace(town, scenarios=(FAST, replace(FAST, name="B"))), None, "'Fast' and 'B'"),
    ]:
        with pytest.raises(EmsplanError, match=way_out):
            scenario_of(study, demand)
    with pytest.raises(EmsplanError, match="which year"):
        library.evaluate(town, demand="2%")


@pytest.mark.slow
def test_years_are_not_confused_even_where_their_calls_are_the_same(town):
    def figures(**asked):
        facts = library.evaluate(town, replications=2, **asked).to_dict()
        calls = assessment_of(library.evaluate(town, replications=2, **asked)).outcome.inputs.time
        return facts.get("year"), facts.get("demand"), len(calls), facts["coverage"]

    now, first, later = figures(), figures(demand="7%", year=2024), figures(demand="7%", year=2034)
    assert (now[:2], first) == ((None, None), (2024, "7 % a year", *now[2:]))
    assert figures(demand="0%", year=2034) == (2034, "0 % a year", *now[2:])
    assert later[2] == pytest.approx(3000 * 1.07**10, abs=2)
    assert later[3] < now[3] - 0.02
    assert figures() == now


def test_the_demand_file_is_noted_and_never_written_over(town, tmp_path, emsplan):
    (file := tmp_path / "d.csv").write_text(text := "growth_per_year,Source\n0.02,census\n")
    result = library.evaluate(town, demand=file, year=2030, replications=2)
    assert ["'Source'" in each for each in result.notes] == [True]
    assert result.to_dict()["notes"] == result.notes
    with pytest.raises(EmsplanError, match=r"d\.csv"):
        result.save(file)
    assert emsplan("fleet", "demo", "--demand", file, "--year", 2030, "-o", file)[0] == 2
    assert file.read_text() == text


@pytest.mark.slow
@pytest.mark.parametrize(
    "command",
    [
        "simulate",
        "report --options -o out.html",
        "solve -o out.html",
        "budget --hold shifts --max-changes 1 -o out.html",
        "options -o out.html",
        "fleet",
        "shifts --shift 7-19 --shift 19-7",
        "stress --slower 0.1 -o out.html",
        "move-up --top-ranks 2",
    ],
)
def test_each_command_plans_for_the_year_and_says_so(command, emsplan, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shorten_searches(monkeypatch)
    study, (name, *flags) = replace(mixed(), scenarios=(FAST,)), command.split()
    save_study(study, path := Path("s.emsplan"))
    stored, year = path.read_bytes(), base_year(study) + 10
    status, out, err = emsplan(name, path, *flags, "--year", year, "--json")
    assert (status, err) == (0, "")
    facts = json.loads(out)
    assert (facts["year"], facts["demand"]) == (year, "Fast")
    assert facts["verdict"] == library.evaluate(study).to_dict()["verdict"]
    future = in_year(study, FAST, year)
    # The same calls, as if they had been recorded.
    same, now = (library.evaluate(each) for each in (replace(future, forecast=None), study))
    assert same.coverage < now.coverage - 0.01
    if name == "options":
        late = (1 - same.coverage) * future.calls.scored_a_year
        assert facts["late_calls"] == pytest.approx(late)
    elif name == "fleet":
        found = library.fleet(study, year=year).options
        assert [each["coverage"] for each in facts["options"]] == found.coverage.tolist()
        assert found.coverage[0] == library.evaluate(study, found.plan[0], year=year).coverage
    else:
        today = facts.get("unstressed_coverage") or facts.get("today") or facts["coverage"]
        assert today == same.coverage
    if "-o" in flags:
        report = Path("out.html").read_text()
        assert f"These figures are for {year}, under the scenario “Fast”" in report
        assert f"--demand DEMAND --year {year}" in report
    assert path.read_bytes() == stored


@pytest.mark.slow
@pytest.mark.parametrize("service", ["mixed", "fitted"])
def test_nothing_is_read_from_the_time_stamps_of_future_calls(service):
    """Spoiling them changes no word of the answer or of the report."""
    study = mixed() if service == "mixed" else study_of(export(), timing="plain", minutes=9)
    future = in_year(study, FAST, base_year(study) + 5)
    stamps = {k: v for k, v in vars(future.calls).items() if k.endswith("_seconds")}
    spoilt = {k: 3 * v + 100 for k, v in stamps.items() if isinstance(v, np.ndarray)}

    def words(study):
        results = (
            library.evaluate(study, replications=2),
            library.stress(study, turnout_seconds=-20),
        )
        report = report_on(findings_on(assessment_of(results[0])))
        tables = [
            each.frame("workbook").to_csv()
            for section in report.sections
            for each in section.shown("workbook")
            if hasattr(each, "frame")
        ]
        texts = [e.text for s in report.sections for e in s.shown("report") if hasattr(e, "text")]
        text = "\n".join([*map(str, results), as_text(report.sections), *tables, *texts])
        return text.replace(study.fingerprint, "").splitlines()

    assert words(replace(future, calls=replace(future.calls, **spoilt))) == words(future)
    assert f": {len(study.calls.incidents):,} calls" in "".join(words(future))


@pytest.mark.slow
def test_a_development_outside_the_squares_is_refused_with_a_way_out(
    emsplan, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    for name, table in {"c": town_calls(), "s": town_stations(), "Estate": ESTATE}.items():
        table.to_csv(f"{name}.csv", index=False)
    making = ["import", "--calls", "c.csv", "--stations", "s.csv", "-o", "t.emsplan", "--json"]
    before = json.loads(emsplan(*making)[1])
    plain = library.open_study("t.emsplan")
    status, _, err = emsplan("simulate", "t.emsplan", "--demand", "Estate.csv", "--year", 2030)
    assert (status, "Estate lies outside" in err, "Add --demand" in err) == (2, True, True)
    after = json.loads(emsplan(*making, "--demand", "Estate.csv")[1])
    assert {key for key in before if before[key] != after[key]} == {"squares", "backup"}
    assert after["squares"] - before["squares"] == pytest.approx(np.pi * 1.5**2, abs=2)
    study = library.open_study("t.emsplan")
    assert study.grid.names[: len(plain.grid)] == plain.grid.names
    assert library.evaluate(study).coverage == library.evaluate(plain).coverage
    found = library.propose(study, "S_2/0", model="mexclp", ambulances=7, year=2030)
    assert (found.stations.lat > 53.075).sum() == 1
    assert found.squares.calls[len(plain.grid) :].sum() == pytest.approx(1000, rel=0.01)
    emsplan(*making)
    assert [each.name for each in library.open_study("t.emsplan").scenarios] == ["Estate"]


def test_an_import_refuses_demand_that_it_could_not_use():
    for demand, cause in [
        (ESTATE.assign(lat=9.83, lon=53.09), "km from the nearest call"),
        (ESTATE.assign(radius_km=90), "beyond the limit"),
        ([ESTATE, ESTATE], "Two demand scenarios"),
        (pd.DataFrame({"district": ["North"], "growth_per_year": 0.01}), "no districts"),
    ]:
        with pytest.raises(EmsplanError, match=cause):
            library.import_study(town_calls(200, 10), demand=demand)


@pytest.mark.slow
def test_growth_on_empty_land_says_that_it_adds_nothing():
    study = library.import_study(town_calls(), town_stations(), minutes=25, demand=ESTATE)
    empty, busy = study.grid.names[-1], study.grid.names[study.calls_per_day.argmax()]
    for growth in (0, 2):
        result = library.stress(study, growth=growth, square=[empty])
        assert "holds even with" not in str(result)
        assert ("no calls" in str(result), str(result).count("development")) == (True, 1)
    result = library.stress(study, growth=2, square=[busy])
    assert "development" not in str(result)
    assert result.to_dict()["calls_added"] == pytest.approx(2 * 365 * study.calls_per_day.max())
