"""Demand scenarios in the study file."""

from dataclasses import replace

import pandas as pd
import pytest

import emsplan as library
from emsplan.errors import EmsplanError
from emsplan.model import load_study, replace_study, save_study
from emsplan.model.demand import DemandScenario, DemandSource, Population
from emsplan.model.store import delete_scenario, keep_added, keep_tests, save_scenario
from emsplan.present.words.study_text import replacement_in_words
from emsplan.score.future_demand import base_year, in_year
from tests.town import town_calls

SLOW = DemandScenario("Slow", (DemandSource(growth_per_year=0.01),), margin=0.004)
AGEING = DemandScenario("Ageing", population=(Population(2025, 9), Population(2030, 11)))


@pytest.fixture
def path(town, tmp_path):
    save_study(town, path := tmp_path / "town.emsplan")
    assert save_scenario(path, replace(SLOW, name=" Slow\n")) == "Slow"
    save_scenario(path, AGEING)
    return path


def test_a_scenario_replaces_no_other_and_can_be_deleted(town, path):
    save_scenario(path, SLOW)
    with pytest.raises(EmsplanError, match="Another scenario"):
        save_scenario(path, replace(AGEING, name="Slow"))
    with pytest.raises(EmsplanError, match="a name"):
        save_scenario(path, replace(AGEING, name=" "))
    assert (load_study(path), load_study(path).scenarios) == (town, (SLOW, AGEING))
    delete_scenario(path, "Slow")
    assert load_study(path).scenarios == (AGEING,)


def test_scenarios_that_were_saved_meanwhile_outlive_a_refit_and_added_calls(town, path):
    keep_tests(path, town, basis=town.input_digest)
    later = town_calls(300, 10).assign(time=lambda t: t.time + pd.Timedelta(days=100))
    added = library.add_calls(town, later).study
    keep_added(path, added, basis=town.revision)
    assert len(load_study(path).calls) > len(town.calls)
    assert load_study(path).scenarios == (SLOW, AGEING)


def test_an_import_over_the_file_keeps_those_that_it_does_not_bring(town, path):
    newer = replace(SLOW, margin=None)
    done = replace_study(replace(town, scenarios=(newer,)), path)
    assert load_study(path).scenarios == (AGEING, newer)
    assert "Demand scenarios that were kept: Ageing." in replacement_in_words(done)


def test_a_future_year_is_never_saved(town, path):
    future, before = in_year(town, SLOW, base_year(town) + 9), path.read_bytes()
    for save in (
        lambda: save_study(future, path),
        lambda: replace_study(future, path),
        lambda: keep_added(path, future, basis=town.revision),
        lambda: keep_tests(path, future, basis=town.input_digest),
    ):
        with pytest.raises(EmsplanError, match="never saved"):
            save()
    assert ([*path.parent.glob("*.bak")], path.read_bytes()) == ([], before)
