"""A small synthetic service with a move-up table today and a standard on the mean."""

from functools import cache

import pandas as pd

import emsplan as ems
from emsplan.questions.fleet_size import StationScenario
from tests.packages import shorten_package_searches
from tests.town import town_calls, town_stations

# The second standard is on the mean, and the third is the share within the same minutes.
MEAN, SHARE = 2, 3
PLAN = pd.DataFrame({"station": ["01", "K3"], "ambulances": [3, 2]})


@cache
def _study():
    standards = pd.DataFrame({"priority": 1, "minutes": [12, 7, 7], "target": [0.6, "mean", 0.1]})
    table = pd.DataFrame({"rank": [1, 2, 3], "station": ["*North*", "*North*", "=Mill"]})
    return ems.import_study(
        town_calls(600, 20), town_stations(), standards=standards, move_up=table
    )


def small_service(tmp_path, monkeypatch):
    """The study, also as s.emsplan beside plan.csv. Its searches are short, and in this process."""
    study = _study()
    monkeypatch.chdir(tmp_path)
    ems.save_study(study, "s.emsplan")
    PLAN.to_csv("plan.csv", index=False)
    shorten_searches(monkeypatch)
    return study


def shorten_searches(monkeypatch):
    """Two fleets, two options and short searches, all in this process."""

    def fleets(work, study, items, **_):
        return [(item, work(study, item, range(4, 9, 4))) for item in items]

    def options(work, study, keys):
        wanted = [key for key in keys if key in ("add_ambulance", "turnout")]
        return [(key, work(study, key) if key in wanted else "Not tried.") for key in keys]

    monkeypatch.setattr("emsplan.questions.fleet_size.run_all", fleets)
    monkeypatch.setattr(
        "emsplan.questions.fleet_size.usual_layouts", lambda _: [StationScenario(4, 2)]
    )
    monkeypatch.setattr("emsplan.questions.intervention_search.run_all", options)
    monkeypatch.setattr("emsplan.questions.move_up_choice.EFFORT", 1e6)
    monkeypatch.setattr("emsplan.search.resampling._TRACES", 2)
    shorten_package_searches(monkeypatch)
