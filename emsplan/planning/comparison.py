"""Several plans for one scenario side by side, and the paper's five scenarios (Tables 4 and 5)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
import pandas as pd

from emsplan.optimize import Scenario
from emsplan.plan import Plan
from emsplan.planning.proposals import evaluate_plan
from emsplan.planning.scenarios import PRESETS, named_scenario, scenario_in_words
from emsplan.simulate import Outcome
from emsplan.study import Study


@dataclass(frozen=True, eq=False)
class Comparison:
    """How each model's plan for one scenario fares on the same draws."""

    scenario: Scenario
    outcomes: dict[str, Outcome]


def compare(study: Study, scenario: Scenario, plans: Mapping[str, Plan]) -> Comparison:
    """Simulate each model's plan."""
    return Comparison(
        scenario, {model: evaluate_plan(study, plan) for model, plan in plans.items()}
    )


def preset_scenarios(study: Study, like: Scenario) -> tuple[Scenario, ...]:
    """The five presets, each with the fleet, the locks and the caps of `like`."""
    presets = (named_scenario(study, name, ambulances=like.ambulances) for name in PRESETS)
    return tuple(
        replace(like, stations=None, additions=preset.additions, relocations=preset.relocations)
        for preset in presets
    )


def allocation_table(study: Study, comparisons: Sequence[Comparison]) -> pd.DataFrame:
    """Table 4: a row for each scenario and model, a column of ambulances for each site in use.

    Today's plan is the first row, and its stations are the first columns.
    """
    plans = {("Today", ""): study.today.ambulances} | {
        (scenario_in_words(comparison.scenario), model): outcome.plan.ambulances
        for comparison in comparisons
        for model, outcome in comparison.outcomes.items()
    }
    rows = pd.MultiIndex.from_tuples(list(plans), names=["scenario", "model"])
    table = pd.DataFrame(list(plans.values()), index=rows, columns=list(study.sites.codes))
    table = table.iloc[:, np.argsort(study.today.ambulances == 0, kind="stable")]
    return table.loc[:, table.any()]


def coverage_table(comparisons: Sequence[Comparison]) -> pd.DataFrame:
    """Fig. 5: the columns scenario, model, coverage and margin."""
    rows = [
        (scenario_in_words(comparison.scenario), model, found.coverage.mean, found.coverage.margin)
        for comparison in comparisons
        for model, found in comparison.outcomes.items()
    ]
    return pd.DataFrame(rows, columns=["scenario", "model", "coverage", "margin"])


def difference_table(comparisons: Sequence[Comparison]) -> pd.DataFrame:
    """Table 5: each model against each one before it, from paired draws.

    The columns are scenario, model, against, gain, margin, clear (the interval leaves out zero)
    and same (the two plans are one).
    """
    rows = []
    for comparison in comparisons:
        scenario = scenario_in_words(comparison.scenario)
        for (against, before), (model, after) in combinations(comparison.outcomes.items(), 2):
            gain, same = after.gain_over(before), after.plan == before.plan
            rows.append(
                (scenario, model, against, gain.mean, gain.margin, gain.is_significant, same)
            )
    columns = ["scenario", "model", "against", "gain", "margin", "clear", "same"]
    return pd.DataFrame(rows, columns=columns)
