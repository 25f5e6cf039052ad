"""The models side by side, and the paper's five scenarios (Tables 4 and 5)."""

from dataclasses import dataclass, replace

import pandas as pd

from emsplan.errors import EmsplanError
from emsplan.optimize import MODELS, Scenario
from emsplan.planning.proposals import Proposal, judge, propose
from emsplan.planning.scenarios import PRESETS, named_scenario, scenario_in_words
from emsplan.progress import Progress, part, silent
from emsplan.study import Study

PAIRS = (("lmexclp", "mexclp"), ("cmexclp", "lmexclp"), ("cmexclp", "mexclp"))


@dataclass(frozen=True, eq=False)
class Comparison:
    """Each model's answer to one scenario: a proposal, or the reason why there is none."""

    scenario: Scenario
    proposals: dict[str, Proposal]
    refusals: dict[str, str]


def compare_models(
    study: Study, scenario: Scenario, *, q_ub: float | None = None, progress: Progress = silent
) -> Comparison:
    """Solve one scenario with every model. One model's refusal does not stop the others."""
    proposals, refusals = {}, {}
    for index, model in enumerate(MODELS):
        try:
            step = part(progress, index, len(MODELS))
            proposals[model] = propose(study, scenario, model, q_ub=q_ub, progress=step)
        except EmsplanError as refusal:
            refusals[model] = str(refusal)
    return Comparison(scenario, proposals, refusals)


def compare_scenarios(
    study: Study, like: Scenario, *, q_ub: float | None = None, progress: Progress = silent
) -> tuple[Comparison, ...]:
    """The five presets, each with the fleet, the locks and the caps of `like`."""
    comparisons = []
    for index, name in enumerate(PRESETS):
        preset = named_scenario(study, name, ambulances=like.ambulances)
        scenario = replace(
            like, stations=None, additions=preset.additions, relocations=preset.relocations
        )
        step = part(progress, index, len(PRESETS))
        comparisons.append(compare_models(study, scenario, q_ub=q_ub, progress=step))
    return tuple(comparisons)


def allocation_table(study: Study, comparisons: tuple[Comparison, ...]) -> pd.DataFrame:
    """Table 4: a row for each model and scenario, a column of ambulances for each site in use."""
    plans = {
        (model, scenario_in_words(comparison.scenario)): comparison.proposals[model].plan.ambulances
        for model in MODELS
        for comparison in comparisons
        if model in comparison.proposals
    }
    rows = pd.MultiIndex.from_tuples(list(plans), names=["model", "scenario"])
    table = pd.DataFrame(list(plans.values()), index=rows, columns=list(study.sites.codes))
    return table.loc[:, table.any()]


def coverage_table(study: Study, comparisons: tuple[Comparison, ...]) -> pd.DataFrame:
    """Fig. 5: the columns scenario, model, coverage and margin."""
    rows = [
        (scenario_in_words(comparison.scenario), model, judge(study, proposal.plan).coverage)
        for comparison in comparisons
        for model, proposal in comparison.proposals.items()
    ]
    return pd.DataFrame(
        [(scenario, model, found.mean, found.margin) for scenario, model, found in rows],
        columns=["scenario", "model", "coverage", "margin"],
    )


def difference_table(study: Study, comparisons: tuple[Comparison, ...]) -> pd.DataFrame:
    """Table 5: the columns scenario, model, against, gain and margin, from paired draws."""
    rows = []
    for comparison in comparisons:
        outcomes = {model: judge(study, p.plan) for model, p in comparison.proposals.items()}
        for model, against in PAIRS:
            if model in outcomes and against in outcomes:
                gain = outcomes[model].gain_over(outcomes[against])
                scenario = scenario_in_words(comparison.scenario)
                rows.append((scenario, model, against, gain.mean, gain.margin))
    return pd.DataFrame(rows, columns=["scenario", "model", "against", "gain", "margin"])
