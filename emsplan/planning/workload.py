"""How much each station and ambulance of a plan has to do."""

import pandas as pd

from emsplan.optimize import Solution
from emsplan.planning.changes import plan_table
from emsplan.simulate import Outcome
from emsplan.study import Study


def station_workload(
    study: Study, outcome: Outcome, solution: Solution | None = None
) -> pd.DataFrame:
    """`plan_table`, with the columns label, today, calls_per_day, busy and utilisation_by_ambulance.

    A CMEXCLP solution adds load_hours and capacity_hours, the two sides of eq. 8.
    """
    table = plan_table(study, outcome.plan)
    sites = table.index.to_numpy()
    table["label"] = [study.sites.label(site) for site in sites]
    table["today"] = study.today.ambulances[sites]
    table["calls_per_day"] = outcome.station_calls_per_day[sites]
    table["busy"] = outcome.station_utilisation[sites]
    shares = [
        outcome.ambulance_utilisation[outcome.ambulance_site == site].tolist() for site in sites
    ]
    table["utilisation_by_ambulance"] = pd.Series(shares, index=table.index, dtype=object)
    if solution and solution.load_hours is not None and solution.capacity_hours is not None:
        table["load_hours"] = solution.load_hours[sites]
        table["capacity_hours"] = solution.capacity_hours[sites]
    return table
