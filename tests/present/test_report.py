import html
import re
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pytest
from python_calamine import CalamineWorkbook

from emsplan._util.wording import percent, ranged
from emsplan.build.demo import demo_study
from emsplan.errors import EmsplanError
from emsplan.model import save_study
from emsplan.model.check import Check
from emsplan.model.note import SENTENCE, note
from emsplan.model.plan import Plan
from emsplan.model.shift import Shift
from emsplan.model.study import Districts
from emsplan.present.files.plan_export import plan_csv
from emsplan.present.words.study_text import failure_of
from emsplan.readers import Source
from emsplan.readers.plan_file import read_plan
from emsplan.score.assessment import assess
from emsplan.score.evaluation import evaluate_plan
from tests.present.reports import report_html
from tests.town import moved_east, validated


class Page(HTMLParser):
    def __init__(self, content):
        super().__init__()
        self.source, self.tags, self.texts, self.on_maps = content.decode(), [], [], set()
        self.feed(re.sub(r"<style>.*?</style>", "", self.source, count=1, flags=re.DOTALL))
        self.text = " ".join(self.texts)
        self.headline = html.unescape(re.search(r"<h2>(.*?)</h2>", self.source)[1])

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))
        if dict(attrs).get("class", "").startswith("place "):
            self.on_maps.add(len(self.texts))

    def handle_data(self, data):
        self.texts += filter(None, [data.strip()])

    def row(self, label, cells):
        """The texts that follow the label, where that is not a name on a map."""
        texts = [each for at, each in enumerate(self.texts) if at not in self.on_maps]
        return texts[texts.index(label) + 1 :][:cells]


def report(study, plan, *, against=None, title=""):
    return report_html(assess(study, plan, against), title)


@pytest.fixture(scope="module")
def better(town):
    return moved_east(town)


def test_the_figures_are_the_simulator_s(town, better):
    page, old, new = (
        Page(report(town, better)),
        evaluate_plan(town, town.today),
        evaluate_plan(town, better),
    )
    gain, coverages = new.gain_over(old), [percent(old.coverage.mean), percent(new.coverage.mean)]
    assert page.row("Priority 1 calls reached within 10 minutes", 2) == coverages
    assert f"{percent(new.coverage.low)} to {percent(new.coverage.high)}" in page.text
    assert ranged(gain) in page.text
    mill = town.sites.codes.index("=Mill")
    assert page.row("=Mill", 5)[3:] == [
        percent(each.station_utilisation[mill]) for each in (new, old)
    ]
    assert page.row("Study fingerprint", 1) == [town.fingerprint]
    assert page.headline == "No recommendation: the model has not been tested against records"
    assert Page(report(validated(town), better)).headline == "Recommendation: adopt this plan"


def test_a_cut_that_counts_on_first_responders_is_not_recommended(town, better):
    covered = replace(town, timing=replace(town.timing, unexplained_backup=0.8))
    page = Page(report(covered, better.changed(0, -1)))
    assert page.headline.startswith("No recommendation")
    assert "patients still wait for an ambulance" in page.text


def test_only_a_clear_gain_is_recommended(town, better):
    home = town.sites.codes.index("01")
    ample, cut = town.today.changed(home, 15), Plan(np.eye(len(town.sites))[home])
    headlines = {
        (cut, None): "This plan does worse than today's plan",
        (town.today, better): "Today's plan does worse than the other plan",
        (ample.changed(home, 1), ample): "This plan is not clearly different from the other plan",
        (cut.changed(home, 1), cut): "but not clearly better than today's",
        (town.today, None): "Today's plan is short of the 90\xa0% target",
    }
    for (plan, against), headline in headlines.items():
        page = Page(report(town, plan, against=against))
        assert page.headline.removesuffix(" for priority 1 calls").endswith(headline)
        assert "recommend" not in page.text.lower()
    assert "extra cost" in Page(report(validated(town), better.changed(home, 1))).headline


def test_a_poor_back_test_and_synthetic_data_come_first():
    demo = demo_study()
    test = demo.back_test
    wrong = replace(test.overall, observed=test.overall.observed - 0.2)
    study = demo.with_test(
        replace(test, overall=wrong, checks=(Check("total", 0.9, 0.7, 0.2, 0.01),))
    )
    page = Page(report(study, study.today.changed(0, 2)))
    assert page.texts[1] == failure_of(study) != ""
    assert page.texts[2].startswith("Synthetic data")
    assert page.headline.startswith("No recommendation")
    assert page.row("All calls", 3)[1:] == [percent(test.observed - 0.2), percent(test.simulated)]


def test_names_stay_text_and_nothing_is_fetched(town, better):
    name = '</pre></svg></title><script>alert("&")</script><img src=x>'
    codes = tuple(name if code == "01" else code for code in town.sites.codes)
    study = replace(
        town,
        name=name,
        sites=replace(
            town.sites, codes=codes, names=tuple(name * (code == name) for code in codes)
        ),
        districts=Districts((name,), np.zeros(len(town.grid), int)),
        assumed=(note(SENTENCE, text=name),),
        site_roads=("<img src=x>",) * len(codes),
    )
    page = Page(report(study, better, title=name))
    assert page.texts.count(name) == 7  # title, heading, district twice, station, assumption, study
    assert not {tag for tag, _ in page.tags} & {"script", "img", "link", "a", "iframe"}
    links = {value for _, at in page.tags for key, value in at.items() if key in ("href", "src")}
    assert links == {"#streets"}
    assert not re.search(r"url\(|@import|https?:", page.source)


def test_the_printed_rows_give_both_plans_back(town, better):
    shifts = [Shift.parse("7-19"), Shift.parse("19-7")]
    plan = Plan.in_shifts(shifts, [better.ambulances, town.today.ambulances // 2])
    page = Page(report(town, plan, against=better))
    files = [Source(name, page.row(name, 1)[0].encode()) for name in ("plan.csv", "other.csv")]
    assert [read_plan(town, file) for file in files] == [plan, better]
    assert page.row("All stations", 2) == ["5", "2"]
    assert f"{evaluate_plan(town, plan).overtime_weekly_hours:.1f} hours of overtime" in page.text


def test_forty_stations_and_a_queue_in_a_study_with_no_stations(town):
    sites = replace(town.sites, ambulances=0 * town.sites.ambulances)
    study = replace(town, sites=sites).with_overflow("queue")
    page = Page(report(study, Plan(np.arange(len(sites)) < 40)))
    assert sum("station" in at.get("class", "").split() for _, at in page.tags) == 40
    assert "waits in a queue" in page.text
    assert "today" not in page.text.lower()
    with pytest.raises(EmsplanError, match="no ambulances"):
        report(study, study.today)


def test_the_command(emsplan, town, better, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save_study(town, tmp_path / "town.emsplan")
    (tmp_path / "plan.csv").write_bytes(plan_csv(town, better))
    assert emsplan("report", "town.emsplan", "plan.csv", "--title", "East")[0] == 0
    assert (tmp_path / "report.html").read_bytes() == report(town, better, title="East")
    assert emsplan("report", "town.emsplan", "--against", "plan.csv", "-o", "t.XLSX")[0] == 0
    assert "other.csv" in CalamineWorkbook.from_path(tmp_path / "t.XLSX").sheet_names
    status, _, message = emsplan("report", "town.emsplan", "-o", "report.pdf")
    assert status == 2
    assert ".html" in message
