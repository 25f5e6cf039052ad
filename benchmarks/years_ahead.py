"""The outlook of growing synthetic services, played in an independent simulator."""

import time

import numpy as np
import pandas as pd

from emsplan.model.demand import DemandScenario, DemandSource
from emsplan.questions.outlook import OutlookRequest
from emsplan.questions.outlook_search import find_outlook
from tests.calibrate.growing_truth import SERVICES, District, GrowingService
from tests.calibrate.policy_truth import City, Crews, PolicyService
from tests.questions.years_played import (
    bought_singly,
    compared,
    cost_of,
    first_below,
    imported,
    is_close,
    scenario_of,
)

# These were fixed before emsplan was run on any of them. `SERVICES` were used in development.
FRESH = {
    "home stations": GrowingService(
        PolicyService(City(22, 10, 50, seed=41), "home", (Crews(9),), stations=6),
        0.045,
        District(20.5, 8.5, 1.3, 800, 2028),
        days=360,
    ),
    "two shifts, a queue": GrowingService(
        PolicyService(
            City(14, 14, 75, seed=42), "home", (Crews(7), Crews(3, 9, 12)), 5, queues=True
        ),
        0.03,
        District(7, 13, 1.5, 1300, 2030),
        days=240,
    ),
    "move-up to key stations": GrowingService(
        PolicyService(City(19, 15, 65, seed=43), "key_stations", (Crews(11),), stations=7),
        0.05,
        District(17.5, 2, 1.5, 1100, 2029),
        days=240,
    ),
    "move-up, shifts": GrowingService(
        PolicyService(City(15, 13, 70, seed=44), "cover", (Crews(8), Crews(3, 8, 12)), stations=5),
        0.035,
        District(1.5, 6, 1.2, 900, 2031),
        days=240,
    ),
    "posted, shifts": GrowingService(
        PolicyService(City(16, 12, 90, seed=45), "table", (Crews(8), Crews(4, 8, 12)), skill=0.8),
        0.04,
        District(14.5, 10.5, 1.2, 1200, 2029),
        days=180,
    ),
    "first responders": GrowingService(
        PolicyService(City(18, 12, 60, seed=46, limit_seconds=480), "home", (Crews(9),), 6),
        0.03,
        District(9, 1, 1.4, 1200, 2030),
        days=240,
        cars=4,
    ),
    "rural": GrowingService(
        PolicyService(
            City(40, 24, 20, seed=47, seconds_a_km=55, limit_seconds=840), "home", (Crews(7),), 6
        ),
        0.02,
        District(3, 20, 2.0, 500, 2029),
        days=360,
    ),
    "missed today": GrowingService(
        PolicyService(City(17, 13, 55, seed=48), "home", (Crews(8),), stations=5),
        0.02,
        District(15.5, 11.5, 1.3, 700, 2030),
        days=300,
        spare=-3,
    ),
}


def measured(growing: GrowingService) -> dict[str, float]:
    study, start = imported(growing), time.process_time()
    outlook = find_outlook(study, OutlookRequest(scenario_of(growing)))
    seconds, table = time.process_time() - start, compared(growing, study, outlook)
    print((100 * table.drop(columns="cost")).round(2).assign(cost=table["cost"]).to_string())
    still = OutlookRequest(DemandScenario("None", (DemandSource(),)))
    singly = [cost_of(each) for each in bought_singly(study, outlook).values()]
    kept = table[[not each.falls_short for each in outlook.years]]
    return {
        "last loss": 100 * table["loss"].iloc[-1],
        "true": 100 * table["loss, true"].iloc[-1],
        "years close": is_close(table)[1:].sum(),
        "first miss": outlook.first_missed_year() or table.index[-1] + 1,
        "earliest": outlook.first_miss_range[0] or table.index[-1] + 1,
        "latest": outlook.first_miss_range[1] or table.index[-1] + 1,
        "true miss": first_below(table["unchanged, true"], growing.target),
        "years said to fall short": len(table) - len(kept),
        "least true slack": 100 * (kept["planned, true"].min() - growing.target),
        "steps without growth": len(find_outlook(study, still).phases),
        "millions": outlook.spending / 1e6,
        "piecemeal": np.float64(outlook.piecemeal_spending) / 1e6,
        "with no margin": (sum(singly) - len(singly) * singly[0]) / 1e6,
        "CPU seconds": seconds,
    }


def run() -> None:
    for title, services in (("Used in development", SERVICES), ("Fresh", FRESH)):
        rows = {name: measured(each) for name, each in services.items()}
        print(title, pd.DataFrame(rows).T.round(2).to_string(), sep="\n", flush=True)
