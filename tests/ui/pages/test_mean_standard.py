"""Under a standard on the mean, every page goes by minutes and seconds."""

import json
import re
from dataclasses import replace

import pyarrow as pa
import pytest

from emsplan.model import save_study
from emsplan.present.units import units_of
from emsplan.questions.fleet_size import StationScenario
from emsplan.score.evaluation import evaluate_plan
from emsplan.ui.widgets.address import spell_plan
from tests.town import hamlet
from tests.ui.visiting import press, settled, visit, words

LIMIT_MINUTES = 7


@pytest.fixture(scope="module")
def study():
    town = hamlet()
    mean = replace(town.standard, target=None, threshold_seconds=60 * LIMIT_MINUTES)
    mean = replace(mean, priorities=town.selection.priorities)
    calls = replace(town.calls, scorable=town.calls.scored)
    return replace(town, standard=mean, standards=(mean,), calls=calls)


@pytest.fixture(autouse=True)
def _in_study(study, studies, monkeypatch):
    save_study(study, studies / "mean.emsplan")
    monkeypatch.setenv("EMSPLAN_STUDY", str(studies / "mean.emsplan"))
    monkeypatch.setattr(
        "emsplan.questions.fleet_size.usual_layouts", lambda _: [StationScenario(3)]
    )


def shown(app):
    """All the text of a page, with its tables, legends and the tooltips of its maps."""
    text = words([*app.header, *app.subheader, *app.markdown, *app.caption, *app.warning])
    parts = [each.value.to_csv() for each in (*app.table, *app.dataframe)]
    parts += [f"{each.value} {each.delta}" for each in app.metric]
    parts += [option for each in app.main.radio for option in each.options]
    parts += [str(json.loads(each.proto.json)) for each in app.get("deck_gl_json_chart")]
    return " ".join([text, *parts]).replace("\\xa0", " ").replace("\xa0", " ")


def plotted(app):
    """The values of the columns that the page's charts draw on the axis of the figure."""
    for chart in app.get("vega_lite_chart"):
        for dataset in chart.proto.datasets:
            table = pa.ipc.open_stream(dataset.data.data).read_pandas()
            for name in {"figure", "level", "intact"} & set(table):
                yield from table[name].dropna()


@pytest.mark.parametrize(
    ("script", "choices", "has_chart"),
    [
        ("app.py", {"today": "simulated"}, False),
        ("pages/budget.py", {"question": "options", "hour_cost": "100"}, False),
        pytest.param("pages/budget.py", {"hour_cost": "100"}, False, marks=pytest.mark.slow),
        ("pages/plan.py", {}, False),
        ("pages/plan.py", {"model": "cmexclp"}, True),
        ("pages/budget.py", {"question": "fleet", "hour_cost": "100"}, True),
        ("pages/budget.py", {"question": "shifts"}, True),
        ("pages/move_up.py", {}, True),
        ("pages/move_up.py", {"move_up": "together", "posts": "stations"}, False),
        ("pages/what_if.py", {}, False),
        ("pages/will_it_hold.py", {}, True),
        ("pages/compare.py", {"limit": "hand", "q_ub": "0.5", "five": "True"}, True),
    ],
)
def test_no_page_gives_points_or_takes_seconds_for_a_share(study, script, choices, has_chart):
    app = settled(visit(script, work=spell_plan(study, study.today.changed(0, 1)), **choices))
    if script == "pages/will_it_hold.py":
        settled(press(app, "replan"))
    text, values = shown(app), list(plotted(app))
    assert re.findall(r".{30}\d points.{30}|.{30}(?:\d{4}|\d,\d{3})\.\d %.{30}", text) == []
    assert re.search(r"\d\.\d\d min", text)
    assert script == "app.py" or "seconds" in text.lower()
    assert bool(values) == has_chart
    assert all(1 < value < 60 for value in values)


def test_who_gains_gives_the_seconds_saved(study):
    plan = study.today.changed(0, 1)
    new, old = (evaluate_plan(study, each) for each in (plan, study.today))
    text = words(visit("pages/what_if.py", work=spell_plan(study, plan)).subheader)
    assert units_of(study).change(old.mean_seconds, new.mean_seconds) in text.lower()
    saved = float(re.search(r"([\d.]+)\sseconds faster", text)[1])
    assert saved == pytest.approx(new.gain_over(old).mean, abs=0.05)
