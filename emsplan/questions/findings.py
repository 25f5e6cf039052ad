"""All that a report on a plan says, worked out before anything is written."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from emsplan._util.progress import Progress, silent
from emsplan.model import Study
from emsplan.model.demand import DemandScenario
from emsplan.model.districts import Districts
from emsplan.questions.frontier import Frontier
from emsplan.questions.intervention_search import Found, Key, find_all
from emsplan.questions.interventions import Intervention, Ranking, rank
from emsplan.questions.lateness import Lateness, late_by_cause
from emsplan.questions.outlook import Outlook
from emsplan.questions.outlook_search import assess_last_year
from emsplan.questions.package import Package
from emsplan.questions.realised_change import RealisedChange, last_change
from emsplan.score.assessment import Assessment, assess
from emsplan.score.impact import impact
from emsplan.score.standards import Attainment, ambulance_arrival
from emsplan.simulate import Outcome


@dataclass(frozen=True, eq=False)
class Findings:
    """A finished `assessment`, and unless it is under a stress, why today's calls are late.

    `change` is the last change of plan that a back-test measured, and `ranking` has the options.
    A plan that answers a budget has its `package`, and perhaps the `frontier` around it.
    """

    assessment: Assessment
    lateness: Lateness | None
    change: RealisedChange | None
    ranking: Ranking | None
    package: Package | None = None
    frontier: Frontier | None = None


def findings_on(
    assessment: Assessment,
    ranking: Ranking | None = None,
    package: Package | None = None,
    frontier: Frontier | None = None,
) -> Findings:
    """Work out what the report has besides the results that are given."""
    study, conditions = assessment.study, assessment.conditions
    has_causes = study.today.fleet and not conditions.stress
    lateness = late_by_cause(study, conditions) if has_causes else None
    change = last_change(study.as_recorded.for_fit)
    return Findings(assessment.finished(), lateness, change, ranking, package, frontier)


@dataclass(frozen=True, eq=False)
class MasterPlanFindings:
    """An `outlook`, the findings on `today`'s plan and calls, and the plan in its `last_year`.

    If the plan changes anything, `areas` has the rows of its `Impact` by district, or else by the
    nearest of today's stations. If other vehicles stop the clock too, `ambulance_arrival` is the
    ambulance's own in the last year, without the plan and with it.
    """

    outlook: Outlook
    today: Findings
    last_year: Assessment
    areas: pd.DataFrame | None = None
    ambulance_arrival: tuple[Attainment, Attainment] | None = None

    @property
    def alternative(self) -> Intervention | None:
        """The option that helps most among those that need no further station, vehicle or hour."""
        options = self.today.ranking.options if self.today.ranking else ()
        others = (e for e in options if e.helps and (e.stress or e.code == "move_up"))
        return next(others, None) if self.outlook.phases else None


def master_plan_findings(
    study: Study,
    outlook: Outlook,
    progress: Progress = silent,
    *,
    found: Mapping[Key, Found] | None = None,
) -> MasterPlanFindings:
    """Simulate all that the master plan needs. The options are searched unless they are `found`."""
    study = study.as_recorded
    if found is None:
        found = find_all(study, progress=lambda done, step: progress(0.8 * done, step))
    progress(0.8, "Ranking the options")
    ranking = rank(study, found)
    progress(0.87, "Finding why calls are late")
    today = findings_on(assess(study, study.today), ranking)
    progress(0.94, f"Finding who gains in {outlook.years[-1].year}")
    last = assess_last_year(study, outlook)
    if not last.baseline:
        return MasterPlanFindings(outlook, today, last)
    ahead = last.study
    before, after = (ambulance_arrival(ahead, each) for each in (last.baseline, last.outcome))
    if not ahead.districts:
        stations, of_square = np.unique(study.nearest_stations(study.today), return_inverse=True)
        names = tuple(study.site_label(each) for each in stations)
        ahead = replace(ahead, districts=Districts((*names, ""), of_square))
    places = impact(ahead, last.baseline, last.outcome)
    arrival = (before, after) if before and after else None
    return MasterPlanFindings(outlook, today, last, places.districts, arrival)


def at_developments(study: Study, scenario: DemandScenario, outcome: Outcome) -> dict[int, float]:
    """The figure around each development that has a position and has opened, by its index."""
    assert study.forecast
    grid, figures, squares = study.grid, {}, outcome.by_square
    for at, each in enumerate(scenario.developments):
        if each.lat is None or (each.from_year or 0) > study.forecast.year:
            continue
        centre = grid.to_position(np.array([each.lon, each.lat]))
        km = np.linalg.norm(grid.cells + 0.5 - centre, axis=1) * grid.size_m / 1000
        own = (km <= max(each.radius_km or 0, km.min())) & np.isfinite(squares.mean)
        if own.any():
            figures[at] = float(np.average(squares.mean[own], weights=squares.calls[own]))
    return figures
