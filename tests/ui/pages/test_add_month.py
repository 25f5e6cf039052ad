"""Adding a month by upload."""

import pytest

from emsplan.model import load_study, save_study
from tests.cli.test_add import MONTH, YEAR, imported, slower
from tests.ui.pages.test_your_data import PAGE, give
from tests.ui.visiting import settled, visit, words


@pytest.mark.slow
def test_an_upload_is_added_its_change_is_named_and_its_test_is_listed(studies):
    save_study(imported(YEAR[MONTH <= 2]), path := studies / "a.emsplan")
    app, march = visit(PAGE, study="a.emsplan"), slower(YEAR[MONTH == 3], 60)
    give(app, "New calls", march.assign(lon=march["lon"] + 1)).button("add month").click()
    assert "No call lies in the area" in words(settled(app).error)

    give(app, "New calls", march, "march.csv").button("add month").click()
    said = words(settled(app).markdown)
    assert f"{len(march)} calls were added" in said
    assert "turnout" in said.lower()
    assert len(load_study(path).calls) == (MONTH <= 3).sum()
    assert "Tests on added calls" in words(visit("pages/back_test.py", study="a.emsplan").subheader)

    give(today := visit("app.py", study="a.emsplan"), "New calls", slower(YEAR[MONTH == 4], 120))
    assert times_said(today) == 1
    today.button("add month").click()
    assert "calls were added" in words(settled(today).markdown)
    assert times_said(today) == 1


def times_said(app):
    return words([*app.markdown, *app.subheader]).count("What has changed")
