import html
import json
import re
import subprocess
from dataclasses import replace

import numpy as np
import pytest
from playwright.sync_api import expect

from emsplan._util.wording import percent
from emsplan.build.demo import demo_study
from emsplan.calibrate import Calibration, calibrate
from emsplan.model import save_study
from emsplan.present.maps.shading import coverage_shading, demand_shading
from emsplan.score.evaluation import evaluate_plan
from emsplan.ui.widgets.address import spell_plan
from tests.calibrate import mixed_truth
from tests.cli import test_add as added
from tests.present.test_workbook import sheets
from tests.town import hamlet, town_calls, town_stations
from tests.ui.browsing import (
    EMSPLAN,
    ODD_NAME,
    PATIENCE_MS,
    choose,
    click_map,
    draw_only,
    drawn_map,
    square_on,
    until,
)

expect.set_options(timeout=PATIENCE_MS)


def coverage_colours():
    return coverage_shading(demo_study(), evaluate_plan(demo_study(), demo_study().today)).colours


def test_from_a_scenario_to_a_plan_that_the_command_line_reads_back(page, town, tmp_path):
    save_study(town, tmp_path / "town.emsplan")
    page.goto("/compare?study=town.emsplan&scenario=S_base&limit=hand&q_ub=0.35&model=cmexclp")
    choose(page, "Scenario", "Add 1 station (S_1/0)")
    expect(page).to_have_url(re.compile("scenario=S_1"))
    page.get_by_role("slider").press("ArrowRight")
    expect(page.get_by_text(re.compile(r"Open .*Busy limit 37\.5"))).to_be_visible()
    for model in ("MEXCLP", "LMEXCLP", "CMEXCLP", "Recommended"):
        drawn_map(page, f"Coverage with {model}", coverage_colours())

    page.get_by_role("link", name="Plan").click()
    sentence = page.get_by_role("heading", name=re.compile("^Open .*→"))
    before = sentence.inner_text()
    drawn_map(page, "Map of the plan", coverage_colours())
    draw_only(page)
    page.reload()
    expect(sentence).to_have_text(before)
    expect(page.get_by_role("spinbutton", name="Ambulances")).to_have_value("5")
    expect(page.get_by_text(re.compile(r"out at once 37\.5"))).to_be_visible()

    page.get_by_role("button", name=re.compile("Download$")).click()
    with page.expect_download() as download:
        page.get_by_role("button", name="Plan as CSV").click()
    download.value.save_as(tmp_path / "plan.csv")
    assert (tmp_path / "plan.csv").read_text().count(",new") == 1
    answer = subprocess.check_output([*EMSPLAN, "simulate", "town.emsplan", "plan.csv", "--json"])
    assert f"→ {percent(json.loads(answer)['coverage'])}" in before
    with page.expect_download() as download:
        page.get_by_role("button", name="Map as GeoJSON").click()
    assert len(json.loads(download.value.path().read_text())["features"]) == 4 + len(town.grid)
    page.get_by_role("button", name="Expert").click()
    with page.expect_download() as download:
        page.get_by_role("button", name="Model as LP file").click()
    assert "millionths_of_demand" in download.value.path().read_text()


def test_from_an_upload_to_a_plan(page, town, tmp_path):
    calls = town_calls(600, 40).astype({"time": str})
    calls.loc[7, "time"] = "soon"
    calls.to_csv(tmp_path / "export.csv", index=False)
    town_stations().to_csv(tmp_path / "stations.csv", index=False)
    draw_only(page, name := "Map for picking squares")
    page.goto("/your_data?study=town.emsplan")
    for label, file in (("Calls:", "export.csv"), ("Stations:", "stations.csv")):
        zone = page.get_by_test_id("stFileUploader").filter(has_text=label)
        zone.locator("input").set_input_files(tmp_path / file)
    expect(page.get_by_text("3 stations, 0 candidate sites")).to_be_visible()
    page.get_by_role("figure", name=name).scroll_into_view_if_needed()
    picking = drawn_map(page, name, demand_shading(town).colours)
    box = picking.bounding_box()
    click_map(page, box["x"] + 0.75 * box["width"], box["y"] + 0.4 * box["height"])
    expect(page.get_by_text("4 stations, 0 candidate sites")).to_be_visible()

    page.get_by_role("button", name="Build").click()
    expect(page.get_by_text("599 calls over")).to_be_visible()
    expect(page.get_by_text("counts at 1 of the stations are estimated")).to_be_visible()
    with page.expect_download() as download:
        page.get_by_role("button", name="Left-out rows as CSV").click()
    assert "export.csv,9,time of the call unreadable,soon" in download.value.path().read_text()
    page.get_by_role("link", name="Make a plan").click()
    expect(page).to_have_url(re.compile(r"plan\?study=export\.emsplan"))
    expect(page.get_by_role("link", name="Open in What if")).to_be_visible()


def test_a_station_is_moved_by_clicks_saved_found_again_and_reported(page, town):
    target = town.grid.names.index("K3")
    moved = town.today.moved(2, town.sites.in_square(target))
    coverage = percent(evaluate_plan(town, moved).coverage.mean)
    draw_only(page, "Map of the plan in work")
    # Comparing today with itself spares the three maps below.
    page.goto("/what_if?study=town.emsplan&after=today")
    figure = drawn_map(page, "Map of the plan in work", coverage_colours())
    click_map(page, *square_on(figure, town.grid, town.sites.square[2]))
    expect(page).to_have_url(re.compile("site=2"))
    # The address changes first. Until the page follows, its buttons are the last station's.
    expect(page.get_by_role("combobox", name="Click a square")).to_have_value("*North* in B3")
    expect(page.locator("[data-test-script-state=notRunning]")).to_be_attached()
    page.get_by_role("button", name="Move", exact=True).click()
    expect(page.get_by_text("Now click the square")).to_be_visible()
    click_map(page, *square_on(figure, town.grid, target))
    sentence = page.get_by_role("heading", name=re.compile(r"^Move \*North\* to K3"))
    expect(sentence).to_contain_text(coverage)

    page.get_by_role("button", name=re.compile("Save$")).click()
    page.get_by_role("textbox", name="Name of the plan").fill(ODD_NAME)
    page.get_by_role("button", name="Save in the study").click()
    expect(page.get_by_text("Saved in the study as")).to_be_visible()
    laid_out = page.locator('[class*="st-key-around-"]').first.get_attribute("class")
    draw_only(page)
    page.reload()
    # A new page reports its width, with its address as it is then. That would undo a click.
    expect(page.locator("." + re.search(r"st-key-around-\S+", laid_out)[0])).to_be_visible()
    expect(sentence).to_contain_text(coverage)
    page.get_by_role("button", name="Reset").click()
    expect(page.get_by_role("heading", name="Today's plan: ")).to_be_visible()
    choose(page, "Plan in work", ODD_NAME)
    expect(sentence).to_contain_text(coverage)

    page.get_by_role("button", name=re.compile("Download$")).click()
    with page.expect_download() as download:
        page.get_by_role("button", name="Report to print").click()
    report = html.unescape(download.value.path().read_text(encoding="utf-8"))
    assert all(text in report for text in (ODD_NAME, "Move *North* to K3", coverage))


def test_edits_follow_to_other_pages_and_are_saved_before_they_are_replaced(page, town):
    edited = town.today.changed(0, 3)
    coverage = percent(evaluate_plan(town, edited).coverage.mean)
    draw_only(page)
    page.goto(f"/what_if?study=town.emsplan&model=mexclp&work={spell_plan(town, edited)}")
    sentence = page.get_by_role("heading", name=re.compile("→")).first
    expect(sentence).to_contain_text(coverage)
    expect(page.locator("[data-test-script-state=notRunning]")).to_be_attached()
    page.get_by_role("link", name="Outlook").click()
    page.get_by_role("radio", name="Will it hold").click()
    expect(sentence).to_contain_text("your unsaved plan")
    expect(sentence).to_contain_text(f"{coverage} →")
    page.get_by_role("link", name="Plan").click()
    page.get_by_role("link", name="Open in What if").click()
    (dialog := page.get_by_role("dialog")).get_by_role("textbox").fill("Three more")
    dialog.get_by_role("button", name="Save it and go on").click()
    expect(dialog).to_have_count(0)
    expect(sentence).to_contain_text("Move ")
    choose(page, "Plan in work", "Three more")
    expect(sentence).to_contain_text(f"→ {coverage}")


def test_today_draws_both_maps_and_keeps_names_as_text(page, imported):
    draw_only(page, "Where they are reached in time", "Where the calls are")
    page.goto("/?study=imported.emsplan&today=maps")
    drawn_map(page, "Where they are reached in time", coverage_colours())
    demand = drawn_map(page, "Where the calls are", demand_shading(imported).colours)
    x, y = square_on(demand, imported.grid, imported.grid.names.index("G7"))

    def tooltip():
        page.mouse.move(x + 1, y)
        page.mouse.move(x, y)
        return demand.locator(".deck-tooltip").inner_text()

    assert until(tooltip) == f"Station G7 ({ODD_NAME})\n2 ambulances"

    page.get_by_role("radio", name="Data", exact=True).click()
    expect(page.get_by_text("Notes on the data")).to_be_visible()
    for text in (ODD_NAME, f"A note on {ODD_NAME}"):
        assert text in page.inner_text("body").replace("\N{WORD JOINER}", "").splitlines()


def test_a_table_is_found_watched_and_taken_to_the_desk(page):
    draw_only(page)
    page.goto("/move_up?study=town.emsplan")
    expect(page.get_by_role("heading", name=re.compile("^A move-up table .*→"))).to_be_visible()
    with page.expect_download() as download:
        page.get_by_role("button", name="Card for the desk").click()
    card = download.value.path().read_text()
    assert "Count the free ambulances" in card
    assert "*North*" in card

    page.get_by_text("Watch a day").click()
    player = page.frame_locator("iframe")
    clock, calls = player.locator("#clock"), player.locator("[data-tally=calls]").first
    start = clock.inner_text()
    player.get_by_role("button", name="Play").click()
    expect(clock).not_to_have_text(start)
    player.get_by_role("button", name="Pause").click()
    player.get_by_role("slider", name="Time of day").fill("0")
    expect(calls).to_have_text("0")
    player.get_by_role("slider", name="Time of day").fill("1440")
    expect(calls).not_to_have_text("0")


def test_from_two_standards_and_two_kinds_to_the_first_option_its_plan_and_report(page, tmp_path):
    today = {"Ambulance": {"A": 2, "B": 2}, "Car": {"A": 1}}
    calls = mixed_truth.export(today, count=500)
    files = {
        "Calls:": ("mixed.csv", calls[calls["lon"] < 11.1].to_csv(index=False)),
        "Standards:": ("standards.csv", "priority,minutes,target\n1,8,80 %\n2,12,mean\n"),
        "Vehicles:": ("vehicles.csv", mixed_truth.VEHICLES.replace("Basic,2,yes,yes,90\n", "")),
        "Stations:": ("stations.csv", mixed_truth.station_list(today).to_csv(index=False)),
    }
    standards = ["80\N{NO-BREAK SPACE}% within 8 minutes", "mean of 12 minutes"]
    draw_only(page)
    page.goto("/your_data?study=town.emsplan")
    for label, (name, text) in files.items():
        (tmp_path / name).write_text(text)
        zone = page.get_by_test_id("stFileUploader").filter(has_text=label)
        zone.locator("input").set_input_files(tmp_path / name)
        expect(page.locator("button", has_text=name).first).to_be_attached()
    expect(page.get_by_text("Vehicles in the list: Ambulance 4 and Car 1")).to_be_visible()
    page.get_by_role("button", name="Build").click()
    for kind in ("Ambulance: 4 at 2 stations", "Car: 1 at 1 station. Takes priority 1, does not"):
        expect(page.get_by_text(kind)).to_be_visible()
    for standard in standards:  # as read back in step 3, and as built
        expect(page.get_by_role("listitem").filter(has_text=standard)).to_have_count(2)

    page.get_by_role("link", name="Budget").click()
    page.get_by_text("Single options", exact=True).click()
    expect(page.get_by_role("heading", name=re.compile("what helps most is to"))).to_be_visible()
    expect(page.get_by_role("button", name=re.compile("Download$"))).to_be_visible()  # all are in
    answer = page.get_by_role("heading", level=2).first.inner_text()
    first = page.locator('[class*="st-key-option-"]').first
    change = re.search(r"((?:Move|Open|Add 1) [^\n]*?)\. No recommendation", first.inner_text())[1]
    assert "what helps most is to" in answer
    first.get_by_role("link", name="Open in").click()
    sentence = page.get_by_role("heading", name=re.compile("→"))
    expect(sentence).to_contain_text(change)
    page.get_by_role("button", name=re.compile("Download$")).click()
    with page.expect_download() as download:
        page.get_by_role("button", name="Report to print").click()
    report = html.unescape(download.value.path().read_text(encoding="utf-8"))
    coverage = re.search(r"→ (\S+\s%)", sentence.inner_text())[1]
    named = (answer, f"Plan: {change}", coverage, *standards, "Car: 1 at 1")
    assert [text for text in named if text not in report] == []


def test_a_build_is_saved_and_announced_after_its_tab_is_closed(page, tmp_path):
    town_stations().to_csv(tmp_path / "wrong.csv", index=False)
    town_calls(20_000, 300).to_csv(tmp_path / "closed.csv", index=False)
    draw_only(page)
    page.goto("/your_data?study=town.emsplan")
    zone = page.get_by_test_id("stFileUploader").filter(has_text="Calls:").locator("input")
    zone.set_input_files(tmp_path / "wrong.csv")
    expect(refusal := page.get_by_text("wrong.csv has no column")).to_be_visible()
    expect(page.locator("[data-test-script-state=notRunning]")).to_be_attached()
    expect(zone).to_have_count(1)  # the page has put an empty uploader in place of the used one
    zone.set_input_files(tmp_path / "closed.csv")
    page.get_by_role("button", name="Build").click()
    expect(refusal).to_have_count(0)
    expect(page.get_by_role("button", name="Cancel", exact=True).first).to_be_attached()
    later = page.context.new_page()
    page.close()

    draw_only(later)
    later.goto("/back_test?study=town.emsplan")
    later.get_by_role("button", name="See the result").first.click()
    expect(later.get_by_role("heading", name="saved as closed.emsplan")).to_be_visible()


def test_a_refit_stays_on_its_tab(page, tmp_path):
    early = replace(demo_study(), calls=demo_study().calls.among(np.arange(2000)))
    misfit = calibrate(early, Calibration("assumed", travel_factor=2.5))
    save_study(misfit, tmp_path / "misfit.emsplan")
    draw_only(page)
    page.goto("/your_data?study=town.emsplan")
    zone = page.get_by_test_id("stFileUploader").filter(has_text="Upload a study")
    zone.locator("input").set_input_files(tmp_path / "misfit.emsplan")
    expect(page.get_by_role("heading", name="Today", exact=True)).to_be_visible()
    page.goto("/back_test?study=misfit.emsplan")
    (tab := page.get_by_role("tab", name="Change the model")).click()
    page.get_by_text("The full model").click()
    page.get_by_role("button", name="Fit and test again").click()
    expect(page.get_by_text("Saved in the study", exact=True)).to_be_visible()
    expect(page.locator("[data-test-script-state=notRunning]")).to_be_attached()
    expect(tab).to_have_attribute("aria-selected", "true")


@pytest.mark.slow
def test_prices_go_in_and_a_cut_and_an_increase_come_out_as_plans_rosters_and_reports(
    page, server_folder, tmp_path
):
    save_study(hamlet(), path := server_folder / "hamlet.emsplan")
    draw_only(page)
    page.goto("/how_many?study=hamlet.emsplan&question=shifts&own_shifts=7-15;7-23;15-23;23-7")
    expect(page).to_have_url(re.compile(r"/budget\?.*question=shifts"))
    expect(page.get_by_role("spinbutton", name="Ambulance-hours a week")).to_be_visible()

    def answered(start):
        """The final answer. Until then, a poll with the earlier address could undo a choice."""
        expect(answer := page.get_by_role("heading", name=re.compile(f"^{start}"))).to_be_visible()
        expect(page.get_by_role("button", name="Cancel")).to_have_count(0)
        expect(page.locator("[data-test-script-state=notRunning]")).to_be_attached()
        return answer

    answered("At the stations of")
    page.get_by_text("Best package", exact=True).click()
    answered("With the same hours")
    page.locator("summary", has_text="Prices").click()
    page.get_by_role("spinbutton", name="One staffed").fill("100")
    page.get_by_role("spinbutton", name="One station, a year").fill("50000")
    page.get_by_role("button", name="Save prices").click()
    today = 4 * 100 * 8760 + 2 * 50_000
    expect(page.get_by_text(f"Today's plan costs {today:,} a year")).to_be_visible()
    answered("For today's money")
    choose(page, "Budget", "changed by an amount")

    def downloaded(label):
        with page.expect_download() as download:
            page.get_by_role("button", name=label).click()
        return download.value.path().read_text(encoding="utf-8")

    figures = []
    for change, words in ((-700_000, "700,000 less"), (900_000, "900,000 more")):
        (amount := page.get_by_role("spinbutton", name="Change a year")).fill(str(change))
        amount.press("Enter")
        answer = answered(f"With {words}")
        expect(page.get_by_role("heading", name="Roster and staff")).to_be_attached()
        page.get_by_role("button", name=re.compile("Download$")).click()
        (tmp_path / "plan.csv").write_text(downloaded("Plan as CSV"), encoding="utf-8")
        report = html.unescape(downloaded("Report to print"))
        page.keyboard.press("Escape")
        expect(page.get_by_role("button", name="Plan as CSV")).to_have_count(0)

        command = [*EMSPLAN, "simulate", path, "plan.csv", "--json"]
        facts = json.loads(subprocess.check_output(command))
        assert facts["today_cost"] == today
        assert today + change - 300_000 < facts["cost"] <= today + change
        cost = f"{facts['cost']:,.0f}"
        expect(page.get_by_text(f"The plan costs {cost} a year")).to_be_visible()
        named = (answer.inner_text(), cost, "The steps, in order", "Roster and staff")
        assert [text for text in named if text not in report] == []
        figures.append(facts["coverage"])
    assert figures[0] < figures[1]


@pytest.mark.slow
def test_a_month_is_added_on_today_and_its_report_prints_on_two_pages(
    page, server_folder, tmp_path
):
    save_study(added.imported(added.YEAR[added.MONTH <= 2]), server_folder / "monthly.emsplan")
    added.slower(added.YEAR[added.MONTH == 3], 40).to_csv(tmp_path / "march.csv", index=False)
    page.goto("/?study=monthly.emsplan")
    expect(page.get_by_text("Nothing has changed")).to_be_visible()
    page.get_by_text("Add a month", exact=True).click()
    page.get_by_test_id("stFileUploader").locator("input").set_input_files(tmp_path / "march.csv")
    page.get_by_role("button", name="Add these calls").click()
    expect(page.get_by_role("heading", name="How the model did on the new calls")).to_be_visible()
    change = re.compile(r"[Tt]urnout was (39|40|41)\s(s|seconds) longer")
    expect(page.get_by_text(change)).to_be_visible()
    expect(page.locator("[data-test-script-state=notRunning]")).to_be_attached()

    page.get_by_role("button", name=re.compile("Download$")).click()
    with page.expect_download() as download:
        page.get_by_role("button", name="Report on March").click()
    report = page.context.new_page()
    report.set_content(download.value.path().read_text(encoding="utf-8"))
    expect(report.get_by_text(change)).to_be_visible()
    for paper in ("A4", "Letter"):
        assert len(re.findall(rb"/Type /Page\b", report.pdf(format=paper))) == 2
    with page.expect_download() as download:
        page.get_by_role("button", name="All tables as a workbook").click()
    assert "Times by month" in sheets(download.value.path().read_bytes())
