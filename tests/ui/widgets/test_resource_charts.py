import pandas as pd
import pytest

from emsplan.present.units import units_of
from emsplan.ui.widgets.resource_charts import losses_chart
from tests.town import hamlet


@pytest.mark.parametrize(
    ("above_target", "is_drawn"), [(0.005, True), (-0.02, True), (-0.2, False)]
)
def test_a_far_target_does_not_squeeze_the_losses(above_target, is_drawn):
    units = units_of(hamlet())
    intact = units.target + above_target
    losses = pd.DataFrame({"station": ["A", "B"], "figure": [intact - 0.01, intact - 0.002]})
    chart = losses_chart(units, losses.assign(change="", missed=True), intact=intact)
    assert ('"Target"' in chart.to_json()) == is_drawn
