"""From a click on the map to the master plan."""

import html
import re

import pytest
from docx import Document
from playwright.sync_api import expect

from emsplan.model import load_study, save_study
from emsplan.present.maps.shading import demand_shading
from emsplan.score.future_demand import square_of
from emsplan.ui.pages.outlook.growth_view import MAP
from tests.present.test_workbook import sheets
from tests.town import validated
from tests.ui.browsing import PATIENCE_MS, click_map, draw_only, drawn_map, square_on

IDLE = "[data-test-script-state=notRunning]"


def downloaded(page, label):
    with page.expect_download() as download:
        page.get_by_role("button", name=label).click()
    return download.value.path()


@pytest.mark.slow
def test_a_development_is_placed_planned_for_and_in_the_master_plan(page, server_folder, town):
    save_study(validated(town), path := server_folder / "growing.emsplan")
    expect.set_options(timeout=PATIENCE_MS)
    draw_only(page, MAP)
    page.goto("/outlook?study=growing.emsplan&outlook=growth&until=2028&goal=today&paper=letter")
    figure, square = drawn_map(page, MAP, demand_shading(town).colours), town.grid.names.index("K3")
    click_map(page, *square_on(figure, town.grid, square))
    page.get_by_role("textbox", name="Name", exact=True).fill("Mill <b>Park</b>")
    page.get_by_role("spinbutton", name="How many").fill("8000")
    page.keyboard.press("Tab")
    page.get_by_role("button", name="Add 2,000 calls a year from 2028").click()
    expect(page.get_by_text(re.compile("Mill <b>Park</b>.* brings 2,000 calls"))).to_be_visible()
    expect(page.locator(IDLE)).to_be_attached()
    page.get_by_role("button", name=re.compile("Save$")).click()
    page.get_by_role("button", name="Save in the study").click()
    expect(page).to_have_url(re.compile("demand=saved"))
    [development] = load_study(path).scenarios[0].developments
    assert square_of(town, development) == square

    expect(page.locator(IDLE)).to_be_attached()
    page.get_by_role("link", name="See what that does").click()
    expect(page.get_by_role("columnheader", name="What to do")).to_be_visible()
    advice = page.get_by_text(re.compile("^In .* the plan (opens|adds|moves)")).inner_text()
    expect(page.locator(IDLE)).to_be_attached()
    page.get_by_role("button", name="Write the master plan").click()
    expect(page).to_have_url(re.compile("master_plan="))
    page.reload()
    report = html.unescape(downloaded(page, "Master plan to print").read_text(encoding="utf-8"))
    assert all(each in report for each in (advice, "Mill <b>Park</b>"))
    word = Document(str(downloaded(page, "Word document")))
    assert advice in [each.text for each in word.paragraphs]
    assert word.sections[0].page_width.inches == pytest.approx(8.5, abs=0.01)
    assert "Phased plan" in sheets(downloaded(page, "Excel workbook").read_bytes())
