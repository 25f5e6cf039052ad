"""Invented exports that have a row for each unit, and the studies made from them."""

import pandas as pd

from emsplan.build.import_request import ImportRequest
from emsplan.build.study_builder import build_study
from emsplan.calibrate import Calibration
from emsplan.model.movement import ServiceRules
from tests.readers.samples import clean_calls, csv

HOSPITALS = pd.DataFrame(
    {"Hospital": ["St. Mary", "Général"], "lat": [51.47, 51.62], "lon": [7.21, 7.25]}
)


def minutes(count):
    return pd.Timedelta(minutes=count)


def transports(**options):
    calls = clean_calls(**options).drop(columns="station")
    arrived = calls["arrived"]
    return calls.assign(
        left_scene=arrived + minutes(5), at_hospital=arrived + minutes(12), hospital="St. Mary"
    )


def study_of(calls, rules=None, **request):
    sources = {
        name: csv(each, name=f"{name}.csv") if isinstance(each, pd.DataFrame) else each
        for name, each in request.items()
    }
    calibration = Calibration("assumed", rules=rules or ServiceRules())
    return build_study(ImportRequest(calls=(csv(calls),), calibration=calibration, **sources))[0]


def facts(study, code):
    return [each.facts for each in (*study.notes, *study.assumed) if each.code == code]
