import highspy
import numpy as np
import pytest

from emsplan.errors import EmsplanError
from emsplan.optimize import Scenario, write_lp
from tests.optimize.cities import possible_seeds, tiny_case


def solved(path):
    """The optimum as a share of demand (-inf if there is none) and the variables, from HiGHS."""
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("mip_rel_gap", 0.0)
    assert highs.readModel(str(path)) != highspy.HighsStatus.kError
    highs.run()
    if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
        return -np.inf, {}
    values = zip(highs.getLp().col_names_, highs.getSolution().col_value, strict=True)
    return highs.getInfo().objective_function_value / 1e6, dict(values)


@pytest.mark.parametrize("kind", ["mexclp", "lmexclp", "cmexclp", "hard", "penalised"])
@pytest.mark.parametrize("seed", possible_seeds(300, 6))
def test_an_lp_file_solves_to_the_brute_force_optimum(seed, kind, tmp_path):
    instance, scenario, options, optimum = tiny_case(seed, kind)
    try:
        write_lp(instance, scenario, tmp_path / "model.lp", **options)
    except EmsplanError:
        assert optimum == -np.inf
    else:
        assert solved(tmp_path / "model.lp")[0] == pytest.approx(optimum, abs=1e-7)


@pytest.mark.parametrize(
    ("model", "optimum"), [("mexclp", 0.5), ("lmexclp", 0.475), ("cmexclp", 0.196), ("tubul", 0.9)]
)
def test_an_lp_file_keeps_site_numbers_and_fixed_stations(village, model, optimum, tmp_path):
    scenario = Scenario(2, additions=0, site_limits={0: (1, 1)})
    write_lp(village, scenario, tmp_path / "model.lp", model=model, q_ub=0.8)
    objective, values = solved(tmp_path / "model.lp")
    assert objective == pytest.approx(optimum)
    assert [name for name in sorted(values) if name[0] == "x"] == ["x_0_0", "x_2_0"]


def test_a_missing_folder_is_refused(village, tmp_path):
    with pytest.raises(EmsplanError, match="Cannot write"):
        write_lp(village, Scenario(2), tmp_path / "missing" / "model.lp", model="mexclp")
