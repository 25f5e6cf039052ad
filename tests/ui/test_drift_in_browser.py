"""The Back-test page names what has changed in later calls."""

import pandas as pd
import pytest
from playwright.sync_api import expect

from emsplan import save_study
from tests.calibrate.policy_truth import STAMPS
from tests.monitor import drifting
from tests.ui.browsing import PATIENCE_MS, draw_only


@pytest.mark.slow
def test_a_test_on_later_calls_names_their_slower_turnout(page, server_folder, tmp_path):
    save_study(drifting.base(), server_folder / "drifting.emsplan")
    later = drifting.SERVICE.records(30, seed=1, after_days=60)
    later[list(STAMPS[2:])] += pd.Timedelta(seconds=40)
    later.to_csv(tmp_path / "later.csv", index=False)
    expect.set_options(timeout=PATIENCE_MS)
    draw_only(page)
    page.goto("/back_test?study=drifting.emsplan")
    zone = page.get_by_test_id("stFileUploader").filter(has_text="Later calls")
    zone.locator("input").set_input_files(tmp_path / "later.csv")
    expect(button := page.get_by_role("button", name="Test", exact=True)).to_be_enabled()
    expect(page.locator("[data-test-script-state=notRunning]")).to_be_attached()
    button.click()
    expect(found := page.get_by_text("seconds longer than in the months before")).to_be_visible()
    expect(found).to_contain_text("Turnout")
