"""The month's report, printed by Chromium."""

import re
from dataclasses import replace

import pandas as pd
import pytest

from emsplan.monitor.drift import Change, drift_of_month
from emsplan.present import report_outline
from emsplan.present.renderers.html import as_html
from emsplan.present.report_outline import monthly_report
from tests.monitor.invented import STAMPS, export, strips, study_of
from tests.present.test_card_and_replay import ODD, tab  # noqa: F401


def pages(page, document):
    page.set_content(as_html(document).decode())
    prints = (page.pdf(format=paper, prefer_css_page_size=True) for paper in ("A4", "Letter"))
    return [len(re.findall(rb"/Type /Page\b", each)) for each in prints]


@pytest.fixture(scope="module")
def crowded():
    """Ten years, 41 districts with long names, 50 standards, and every caution and note."""
    calls = export(9000, 3640)
    calls.loc[::17, STAMPS[2:]] = None
    calls.loc[::19, [*STAMPS, "unit"]] = None
    calls.loc[::23, ["lat", "lon"]] = None
    for stamp in ("received", *STAMPS):
        calls[stamp] = calls[stamp].dt.floor("min")
    names = [f"{at} {ODD} {'Western Waterfront ' * 8}".strip() for at in range(41)]
    districts = [*names[2:12], *names[28:38], ""]
    rows = [(p, district, 7, 0.9) for district in districts for p in ("1", "2", "")][-50:]
    standards = pd.DataFrame(rows[::-1], columns=["priority", "district", "minutes", "target"])
    study = study_of(calls, districts=strips(names), standards=standards, clock="dispatch")
    return replace(study, name=ODD * 5, synthetic=True)


def test_a_crowded_month_prints_on_two_pages(tab, crowded, monkeypatch):  # noqa: F811
    where = crowded.districts.names[3][:60]
    changes = [Change("turnout", 50, 90 + at, "district", where, late_calls=9) for at in range(12)]
    drift = replace(drift_of_month(crowded, "2033-12"), changes=tuple(changes))
    monkeypatch.setattr(report_outline, "drift_of_month", lambda *_: drift)
    for standard in (crowded.standards[0], crowded.standards[5]):
        assert pages(tab, monthly_report(crowded.for_standard(standard))) == [2, 2]
    text = tab.inner_text("body")
    assert "December 2033 is incomplete" in text
    assert "6 of the 50 standards" in text
    assert re.search(r"the [1-4] costliest of 12 changes", text)
    assert ODD in text
    assert not tab.locator("img, script").count()
    monkeypatch.setattr(report_outline, "_MOST_STANDARDS", 50)
    assert min(pages(tab, monthly_report(crowded))) > 2


def test_a_month_stands_beside_the_one_before_and_last_year_s(tab):  # noqa: F811
    calls = export(6000, 440)
    in_time = (calls.on_scene - calls.received).dt.total_seconds() <= 600
    share = in_time.groupby(calls.received.dt.strftime("%Y-%m")).mean()
    assert max(pages(tab, monthly_report(study_of(calls), "2025-02"))) <= 2
    headings, cells = (tab.locator("table").first.locator(each) for each in ("th", "td"))
    row = dict(zip(headings.all_inner_texts(), cells.all_inner_texts(), strict=True))
    for name, month in (("Feb 2025", "2025-02"), ("Jan 2025", "2025-01"), ("Feb 2024", "2024-02")):
        assert row[name] == f"{100 * share[month]:.1f}\N{NO-BREAK SPACE}%"
    text = tab.inner_text("body")
    assert "What has changed" in text
    assert "is incomplete" not in text
    assert "Mar 2025" not in text
