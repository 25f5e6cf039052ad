"""Comparing many plans: fleets of every size, and the options for today's plan."""

import os
from functools import cached_property
from pathlib import Path

import pandas as pd

from emsplan._util.progress import Progress, silent
from emsplan._util.wording import counted
from emsplan.api.arguments import (
    File,
    check_report,
    checked,
    require_prices,
    under_rule,
    with_prices,
    working_on,
)
from emsplan.api.demand_arguments import in_asked_year
from emsplan.api.result_files import plan_file
from emsplan.api.results import Evaluation, Result
from emsplan.errors import EmsplanError
from emsplan.model import Study
from emsplan.model.standard import Overflow
from emsplan.present.files.csv_export import to_csv
from emsplan.present.summaries import fleet_summary, ranking_summary
from emsplan.present.words.forecast_text import forecast_facts
from emsplan.present.words.study_text import failure_of
from emsplan.questions.fleet_choice import FleetChoice
from emsplan.questions.fleet_size import fleet_options
from emsplan.questions.intervention_search import find_all
from emsplan.questions.interventions import Ranking, rank, with_shares
from emsplan.score.assessment import assess
from emsplan.score.evaluation import evaluate_today


class FleetSizes(Result):
    """Coverage by number of ambulances and stations. See `emsplan.fleet`."""

    def __init__(self, choice: FleetChoice) -> None:
        named = filter(None, (choice.answer, choice.surer, choice.for_budget))
        self._assessed = {each: choice.assessed(each).finished() for each in dict.fromkeys(named)}
        super().__init__(fleet_summary(choice, self._assessed))
        self._choice = choice
        self.options = choice.table.assign(plan=pd.Series([each.plan for each in choice.options]))

    @cached_property
    def least_for_target(self) -> Evaluation | None:
        """The cheapest plan found that meets every standard, or without prices the smallest."""
        least = self._choice.least
        return Evaluation(self._assessed[least]) if least else None

    @cached_property
    def best_for_budget(self) -> Evaluation | None:
        """The best plan found that the budget buys."""
        bought = self._choice.for_budget
        return Evaluation(self._assessed[bought]) if bought else None

    def save(self, path: str | os.PathLike[str]) -> list[Path]:
        """Write the figures of the `options` as a CSV file. Returns the file written."""
        study = self._choice.study
        table = self._choice.table.assign(**forecast_facts(study))
        content = to_csv(table, warning=failure_of(study))
        return self._write({"the output": (Path(path), content)})

    def __repr__(self) -> str:
        return self._labelled(counted(len(self.options), "option"))


class RankedOptions(Result):
    """What helps most. See `emsplan.options`."""

    def __init__(self, ranking: Ranking) -> None:
        super().__init__(ranking_summary(with_shares(ranking)))
        self._ranking, facts = ranking, self.to_dict()
        self.answer, self.assumptions = facts["answer"], facts["assumptions"]
        # An option that changes the conditions has no plan that would give its gain.
        plans = [None if each.stress else each.plan for each in ranking.options]
        self.options = pd.DataFrame(facts["options"]).assign(plan=pd.Series(plans))

    def save(self, path: str | os.PathLike[str], *, title: str = "") -> list[Path]:
        """Write today's report (.html, .docx) or its tables (.xlsx) with the ranking."""
        check_report(Path(path))
        study = self._ranking.study
        content = plan_file(assess(study, study.today), Path(path), title, self._ranking)
        return self._write({"the output": (Path(path), content)})

    def __repr__(self) -> str:
        return self._labelled(self.answer)


@checked
def fleet(
    study: Study,
    *,
    hour_cost: float | None = None,
    station_cost: float | None = None,
    move_cost: float | None = None,
    budget: float | None = None,
    scheduler: str | None = None,
    workers: int | None = None,
    demand: File | None = None,
    year: int | None = None,
    standard: int | None = None,
    overflow: Overflow | None = None,
    progress: Progress = silent,
) -> FleetSizes:
    """Find a plan for each number of ambulances and stations, and the least that meets the target.

    Parameters
    ----------
    study
        From `open_study` or `import_study`.
    hour_cost, station_cost, move_cost
        As in `evaluate`.
    budget
        The money for a year, for all vehicle types, stations, moves, purchases and overtime.
    scheduler, workers
        The address of a Dask scheduler, or else the number of worker processes (one a core).
    demand, year, standard, overflow, progress
        As in `propose`.

    Returns
    -------
    result
        `print(result)` gives what `emsplan fleet` prints.

        - `options`: a DataFrame with a row for each plan, with the keys of `--json` and its `plan`.
        - `least_for_target`, `best_for_budget`: what `evaluate` returns for each of these plans, or
          None if there is no such plan.
        - `warnings`, `assumptions`: as for `evaluate`.
        - `save(path)`: writes the options' figures as a CSV file. Returns the path in a list.
        - `to_dict()`: the object of `--json`.

    Examples
    --------
    >>> result = emsplan.fleet(emsplan.open_study("demo"), hour_cost=100, budget=9e6)
    >>> result.least_for_target.coverage >= 0.9, result.best_for_budget.plan.fleet
    (True, 10)
    """
    study, demand_file = in_asked_year(under_rule(study, overflow, standard), demand, year)
    study = with_prices(study, hour_cost, station_cost, move_cost)
    if budget is not None:
        require_prices(study)
    with working_on(workers, scheduler):
        found = fleet_options(study, scheduler=scheduler, progress=progress)
    return demand_file.noted_in(
        FleetSizes(FleetChoice(study, found, budget, evaluate_today(study)))
    )


@checked
def options(
    study: Study,
    *,
    hour_cost: float | None = None,
    station_cost: float | None = None,
    move_cost: float | None = None,
    workers: int | None = None,
    demand: File | None = None,
    year: int | None = None,
    standard: int | None = None,
    overflow: Overflow | None = None,
    progress: Progress = silent,
) -> RankedOptions:
    """Rank what helps most, such as shifts, a move-up table, a move or one more ambulance.

    Parameters
    ----------
    study
        From `open_study` or `import_study`. It needs today's stations.
    hour_cost, station_cost, move_cost
        As in `evaluate`, but any one of them will do, and a cost of 0 is not known.
    workers
        The number of worker processes (one a core).
    demand, year, standard, overflow, progress
        As in `propose`.

    Returns
    -------
    result
        `print(result)` gives what `emsplan options` prints.

        - `answer`: a sentence.
        - `options`: a DataFrame with a row for each option in the order of the ranking, with the
          keys of `--json` and its `plan`, which is None unless the option changes the plan.
        - `warnings`, `assumptions`: as for `evaluate`.
        - `save(path, title="")`: writes today's report with the ranking, as .html, .docx or .xlsx.
          Returns the path in a list.
        - `to_dict()`: the object of `--json`.

    Examples
    --------
    >>> study = emsplan.open_study("demo")
    >>> more = emsplan.options(study).options.set_index("option").loc["add_ambulance"]
    >>> emsplan.evaluate(study, more["plan"]).gain == float(more["gain"])
    True
    """
    study, demand_file = in_asked_year(under_rule(study, overflow, standard), demand, year)
    if not study.today.fleet:
        raise EmsplanError(
            "The study has no stations today, so there is nothing to improve on. Find a first plan "
            "with the scenario free, or import the study again with its stations.",
            command="Use emsplan solve --scenario free, or emsplan import --stations.",
        )
    study = with_prices(study, hour_cost, station_cost, move_cost, for_ranking=True)
    with working_on(workers):
        return demand_file.noted_in(RankedOptions(rank(study, find_all(study, progress=progress))))
