"""Files that releases wrote open whole. The fixtures are synthetic and are never regenerated."""

import shutil
from pathlib import Path

import pytest

from emsplan.planning.proposals import judge
from emsplan.study import load_study, store

FIXTURES = Path(__file__).parents[1] / "fixtures"


@pytest.mark.parametrize("version", range(1, store.FORMAT_VERSION + 1))
def test_a_stored_study_keeps_its_content_and_its_figures(version, tmp_path):
    path = Path(shutil.copy(FIXTURES / f"format-{version}.emsplan", tmp_path))
    study, plans = load_study(path), store.saved_plans(path)
    assert (len(study.calls), len(study.grid), study.standard.threshold_seconds) == (900, 28, 480)
    assert (study.sites.codes[:3], study.districts.names[:2]) == (("X", "Y", "Z"), ("West", "East"))
    assert study.timing.fitted == ("delay", "task", "drive")
    assert study.timing.delay.mean == pytest.approx(102.2, abs=0.05)
    assert study.back_test.observed == pytest.approx(0.8356, abs=1e-4)
    assert (study.today.weekly_hours, plans["Constant"].weekly_hours) == (900, 1008)
    assert judge(study, study.today).coverage.mean == pytest.approx(0.777, abs=0.01)
    assert judge(study, plans["Moved"]).coverage.mean == pytest.approx(0.907, abs=0.01)
