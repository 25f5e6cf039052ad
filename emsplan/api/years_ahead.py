"""The outlook: each standard year by year, and a phased plan."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import get_args

import pandas as pd

from emsplan._util.files import check_outputs, protecting
from emsplan._util.progress import Progress, silent
from emsplan.api.arguments import (
    File,
    checked,
    paths_of,
    refuse_pdf,
    shifts_of,
    under_rule,
    with_prices,
)
from emsplan.api.demand_arguments import scenario_of
from emsplan.api.packages import change_of
from emsplan.api.results import Result
from emsplan.errors import EmsplanError
from emsplan.model import Study
from emsplan.model.note import Note
from emsplan.model.shift import Shift
from emsplan.model.standard import Overflow
from emsplan.present.document import Paper
from emsplan.present.files.plan_export import plan_csv
from emsplan.present.master_plan import master_plan
from emsplan.present.outlook_summary import outlook_summary
from emsplan.present.renderers.by_ending import REPORT_ENDINGS, rendered
from emsplan.questions.findings import MasterPlanFindings, master_plan_findings
from emsplan.questions.outlook import USUAL_LEAD_YEARS, Goal, Outlook, OutlookRequest
from emsplan.questions.outlook_search import assess_last_year, find_outlook
from emsplan.questions.scenarios import sites_named


class PhasedPlan(Result):
    """The years ahead, and what to do in each. See `emsplan.outlook`."""

    def __init__(
        self, study: Study, found: Outlook, notes: Sequence[Note] = (), inputs: Sequence[Path] = ()
    ) -> None:
        self._outlook, self._assessment = found, assess_last_year(study, found)
        super().__init__(outlook_summary(found, self._assessment).with_notes(notes), inputs)
        self._study = study
        self._findings: MasterPlanFindings | None = None
        facts = self.to_dict()
        self.answer, self.first_missed_year = facts["answer"], facts["first_missed_year"]
        self.years = pd.DataFrame(facts["years"])
        self.years["plan"] = pd.Series([each.plan for each in found.years])
        self.steps = pd.DataFrame(facts["steps"])

    def save(
        self,
        path: str | os.PathLike[str],
        *,
        title: str = "",
        paper: Paper = "a4",
        progress: Progress = silent,
    ) -> list[Path]:
        """Write the master plan (.html, .docx), its tables (.xlsx) or the last year's plan (.csv).

        The first master plan also ranks the single options, which can take minutes. `paper` is
        "a4" or "letter". Returns the path in a list.
        """
        check_outlook_file(path := Path(path))
        if paper not in get_args(Paper):
            raise EmsplanError(f'The paper is "a4" or "letter", and not {paper!r}.')
        with protecting(self._inputs):
            check_outputs({"the output": path})
        study = self._assessment.study
        if path.suffix.lower() == ".csv":
            return self._write({"the output": (path, plan_csv(study, self._assessment.plan))})
        self._findings = self._findings or master_plan_findings(
            self._study, self._outlook, progress
        )
        progress(1, f"Writing {path.name}")
        content = rendered(master_plan(self._findings, title), path, paper)
        return self._write({"the output": (path, content)})

    def __repr__(self) -> str:
        return self._labelled(self.answer)


def check_outlook_file(path: Path) -> None:
    """Refuse an output whose name asks for neither the master plan nor the last year's plan."""
    refuse_pdf(path)
    if path.suffix.lower() not in (*REPORT_ENDINGS, ".csv"):
        raise EmsplanError(
            f"Cannot write {path}. End the name in .html or .docx for the master plan, in .xlsx "
            "for its tables, or in .csv for the last year's plan."
        )


@checked
def outlook(
    study: Study,
    demand: File | None = None,
    until: int | None = None,
    *,
    keep: Goal | None = None,
    change: float | str | None = None,
    rise: float | str | None = None,
    lead_years: int = USUAL_LEAD_YEARS,
    max_new_stations: int | None = None,
    shift: Iterable[str | Shift] | Shift = (),
    bar: Iterable[str] = (),
    hour_cost: float | None = None,
    station_cost: float | None = None,
    move_cost: float | None = None,
    standard: int | None = None,
    overflow: Overflow | None = None,
    progress: Progress = silent,
) -> PhasedPlan:
    """Follow each standard over the years ahead, and find the cheapest phased plan that keeps them.

    Parameters
    ----------
    study
        From `open_study` or `import_study`. It needs today's stations.
    demand
        A demand file as a path or a DataFrame, the name of a scenario that the study keeps, a
        yearly growth such as "2%", or "trend" for that of the records.
    until
        The last year. If left out, it is ten years after that of the study's last call.
    keep
        "standards" for every standard's target, which is the default, or "today" for today's figure
        under each.
    change, rise
        Either asks for the best plan within a budget instead. The budget is today's yearly cost
        plus `change`, and grows by `rise` every year. Each is an amount, or a share such as "2%".
    lead_years, max_new_stations
        The years that it takes to build a station, and the most that may open in one year.
    shift, bar
        The shifts that added crews may work, in place of the usual ones of 12 hours, and the sites
        at which no station may open.
    hour_cost, station_cost, move_cost, standard, overflow, progress
        As in `propose`.

    Returns
    -------
    result
        `print(result)` gives what `emsplan outlook` prints, and `to_dict()` its JSON.

        - `answer`: the finding and the advice, in a few sentences.
        - `first_missed_year`: the first year in which today's plan misses any standard under middle
          growth, or None.
        - `years`: a DataFrame with a row for each year, with the keys of `--json` and its `plan`.
        - `steps`: a DataFrame with a row for each year in which something changes.
        - `warnings`, `assumptions`: as for `evaluate`.
        - `save(path, title="", paper="a4")`: writes the master plan (.html, .docx), its tables
          (.xlsx) or the last year's plan (.csv). The paper may also be "letter".

    Examples
    --------
    >>> study = emsplan.open_study("demo")
    >>> result = emsplan.outlook(study, "0%", 2030)
    >>> result.first_missed_year, len(result.steps)
    (None, 0)
    """
    study = under_rule(with_prices(study, hour_cost, station_cost, move_cost), overflow, standard)
    has_budget = not (change is None and rise is None)
    if has_budget and keep not in (None, "budget"):
        raise EmsplanError(
            "A plan either keeps the standards at least cost, or does its best within a budget.",
            command="Give either --keep, or --change and --rise.",
        )
    scenario, notes = scenario_of(study, demand)
    (amount, share), (rising, rising_share) = (change_of(study, e or 0) for e in (change, rise))
    request = OutlookRequest(
        scenario=scenario,
        until=until,
        goal="budget" if has_budget else keep or "standards",
        lead_years=lead_years,
        max_new_stations=max_new_stations,
        change=amount,
        share=share,
        rise=rising,
        rising_share=rising_share,
        shifts=tuple(shifts_of(shift)),
        barred=sites_named(study, bar),
    )
    found = find_outlook(study, request, progress=progress)
    return PhasedPlan(study, found, notes, paths_of(demand))
