"""The pages that are not about move-up, on a plan that has a table."""

import pytest

from emsplan.calibrate.todays_table import under_table
from emsplan.model import load_study, save_study
from emsplan.ui.widgets.address import read_spelled, spell_plan
from tests.town import moving_up
from tests.ui.visiting import run, settled, visit, words

pytestmark = pytest.mark.usefixtures("in_town")


def test_what_if_keeps_the_table_in_step_until_it_is_dropped(town):
    plan = moving_up(town)
    app = visit("pages/what_if.py", base=spell_plan(town, plan))
    assert "Follow a move-up table over 3 stations and 1 standby post" in words(app.header)
    assert "kept in step" in words(app.caption)
    assert "Move-up table as CSV" in [each.proto.label for each in app.get("download_button")]
    app.button("close").click()
    closed = read_spelled(town, run(app).query_params["work"])
    assert len(closed.table.posts) == 3
    app.button("drop table").click()
    run(app).button("discard").click()
    assert not read_spelled(town, run(app).query_params["work"]).table


def test_today_shows_todays_table(town, studies):
    save_study(under_table(town, moving_up(town).table), studies / "town.emsplan")
    app = visit("app.py", today="simulated")
    assert "Crews follow today's move-up table" in words(app.caption)
    assert "Move-up table" in words(app.subheader)
    maps = visit("app.py", today="maps")
    assert any("standby post" in each.proto.body for each in maps.get("html"))


def test_todays_table_is_loaded_and_removed(town, studies):
    app = visit("pages/back_test.py")
    [zone] = (each for each in app.file_uploader if each.label.startswith("A move-up table"))
    zone.set_value(("table.csv", b"rank,station\n1,*North*\n2,01\n", "text/csv"))
    run(app).button("use table").click()
    assert "today's move-up table is followed" in words(settled(app).markdown)
    assert len(load_study(studies / "town.emsplan").today.table.posts) == 2
    app.button("remove table").click()
    settled(app)
    assert load_study(studies / "town.emsplan") == town
