"""A service that follows a move-up table today."""

from dataclasses import replace

import pandas as pd
import pytest

from emsplan import EmsplanError, describe, evaluate, import_study
from emsplan.calibrate.todays_table import with_todays_table
from emsplan.plan import move_up_of, with_move_up
from emsplan.study import load_study, save_study
from emsplan.study.movement import ServiceRules
from emsplan.study.store import keep_tests
from tests.town import moving_up, town_calls, town_stations

TABLE = pd.DataFrame({"rank": [1, 2, 3], "station": ["*North*", "01", "=Mill"]})


def test_an_imported_table_is_todays_and_other_plans_follow_it():
    study = import_study(town_calls(500, 20), town_stations(), move_up=TABLE)
    text = str(describe(study))
    assert "Yes (today's move-up table is followed)" in text
    assert "simple rule" not in text
    assert evaluate(study, with_move_up(study.today, None), replications=2).plan == study.today
    result = evaluate(study, {"01": 2, "*North*": 2}, replications=2)
    assert result.move_up["station"].tolist() == ["*North*", "01"]
    assert result.moves_per_ambulance_day > 0
    with pytest.raises(EmsplanError, match="Leave out the table"):
        import_study(town_calls(500, 20), town_stations(), move_up=TABLE, moves_up=False)


def test_loading_and_removing_the_table_restores_the_study(town, tmp_path):
    town = replace(town, timing=replace(town.timing, rules=ServiceRules(moves_up=False)))
    save_study(town, path := tmp_path / "town.emsplan")
    plan = moving_up(town)
    keep_tests(path, with_todays_table(town, move_up_of(plan)), basis=town.input_digest)
    loaded = load_study(path)
    assert loaded.today == plan
    assert loaded.timing.movement.moves_up
    assert with_todays_table(loaded, None) == town
