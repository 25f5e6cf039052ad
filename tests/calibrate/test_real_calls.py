import numpy as np
import pytest

from emsplan.build.later_calls import validate
from emsplan.build.study_builder import build_study
from emsplan.planning.evaluation import evaluate_plan
from tests.virginia_beach import request, split_calls


@pytest.mark.usefixtures("shared_data")
def test_virginia_beachs_spring_predicts_its_summer():
    earlier, later = split_calls()
    study, _ = build_study(request(earlier))
    test, _ = validate(study, [later])
    assert study.today.fleet == 22
    assert test.observed == pytest.approx(0.899, abs=0.002)
    assert test.simulated == pytest.approx(test.observed, abs=0.015)
    assert test.square_error <= 0.045 < test.flat_error
    assert np.abs(test.by_band.simulated - test.by_band.observed).max() <= 0.05
    oceanfront, blackwater = (study.sites.codes.index(code) for code in ("R14", "R13"))
    moved = evaluate_plan(study, study.today.changed(oceanfront, -2).changed(blackwater, 2))
    assert moved.gain_over(evaluate_plan(study, study.today)).high < -0.01
