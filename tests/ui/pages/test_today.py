"""The Today page: its first screen, its months and its tables."""

import json
from dataclasses import replace

import numpy as np
import pytest

from emsplan._util.wording import percent
from emsplan.model import save_study
from tests.cli.test_add import MONTH, YEAR, imported, slower
from tests.ui.visiting import run, visit, words

MARCH = slower(YEAR[MONTH == 3], 40)


@pytest.fixture(scope="module")
def spring():
    """Turnout takes 40 seconds longer in March."""
    return imported(YEAR[MONTH <= 2].combine_first(MARCH))


def in_time(calls):
    return percent(((calls["On scene"] - calls["Received"]).dt.total_seconds() <= 480).mean())


def charts(app):
    return [json.loads(each.proto.spec) for each in app.get("vega_lite_chart")]


def test_the_latest_month_s_change_is_named_and_an_unchanged_month_has_none(studies, spring):
    save_study(spring, studies / "a.emsplan")
    app = visit("app.py", study="a.emsplan")
    assert "What has changed in March" in words(app.markdown)
    assert "turnout was" in words(app.markdown).lower()
    assert in_time(MARCH) in words(app.markdown)
    assert words(app.markdown).count("Plans are compared in simulation") == 1
    assert words(app.caption).count("counts as late") == 1
    assert len(charts(app)) == 4

    run(app.main.selectbox[0].select_index(2))
    assert words(app.header).startswith("In February")
    assert in_time(YEAR[MONTH == 2]) in words(app.header)
    assert "Nothing has changed" in words(app.markdown)
    assert app.query_params["month"].endswith("-02")


def test_the_tables_are_split_as_the_address_says(studies, spring):
    save_study(spring, studies / "a.emsplan")
    choices = {"study": "a.emsplan", "today": "tables", "month": "no month"}
    table = visit("app.py", **choices, by=["month", "hour", "no key"]).dataframe[0].value
    calls = YEAR[MONTH <= 3].groupby([MONTH, YEAR["Received"].dt.hour]).size()
    assert table["Calls"].astype(int).tolist() == calls.tolist()
    for name in ("times", "months", "districts", "workload", "demand"):
        app = visit("app.py", **choices, table=name)
        assert len(app.table) + len(app.dataframe), name
        assert not charts(app)


def test_a_view_works_out_only_what_it_shows(studies, spring, monkeypatch):
    save_study(spring, studies / "a.emsplan")
    asked = []
    monkeypatch.setattr("emsplan.questions.lateness.from_records", asked.append)
    visit("app.py", study="a.emsplan")
    assert not asked
    visit("app.py", study="a.emsplan", today="why")
    assert asked


@pytest.mark.parametrize("has_times", [True, False])
@pytest.mark.parametrize("has_stations", [True, False])
def test_no_view_is_empty_without_stations_or_arrivals(studies, spring, has_stations, has_times):
    study, calls = spring, spring.calls
    if not has_stations:
        none = 0 * study.sites.ambulances
        study = replace(study, sites=replace(study.sites, ambulances=none), back_tests=())
    if not has_times:
        untimed = replace(calls, arrival_seconds=np.full(len(calls), np.nan))
        study = replace(study, calls=untimed, back_tests=())
    save_study(study, studies / "a.emsplan")
    app = visit("app.py", study="a.emsplan")
    lead = "In simulation" if has_stations else "no stations yet"
    assert ("the service reached" if has_times else lead) in words(app.header)
    assert charts(app) if has_times else app.get("deck_gl_json_chart")
    for view in ("overview", "tables", "why", "maps", "simulated", "data"):
        app = visit("app.py", study="a.emsplan", today=view)
        assert charts(app) or app.get("deck_gl_json_chart") or app.table or app.dataframe, view
