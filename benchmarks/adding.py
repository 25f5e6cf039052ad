"""A month added to a study, beside a fresh import of the same calls. Both write their file."""

import shutil
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd

import emsplan
from benchmarks.measure import cpu_seconds, report, timed
from emsplan.api.new_calls import store_added
from tests import virginia_beach
from tests.calibrate.policy_truth import City, Crews, PolicyService


def run() -> None:
    service = PolicyService(City(30, 24, 130), "home", (Crews(14),), 10)
    year = service.records(366)
    last = year["Received"].dt.month == 12
    _compare("A synthetic year", year, last, stations=service.station_list())
    if (folder := virginia_beach.FOLDER).is_dir():
        calls = pd.read_csv(folder / "calls.csv", dtype=str)
        files = {"stations": folder / "stations.csv", "roads": folder / "roads.zip"}
        last = calls["CallDateandTime"].str.startswith("7/")
        _compare("Virginia Beach", calls, last, priorities=1, **files)


def _compare(name: str, calls: pd.DataFrame, last: pd.Series, **options: Any) -> None:
    with TemporaryDirectory() as scratch:
        whole, month, before, after = (
            Path(scratch, each) for each in ("all.csv", "month.csv", "a.emsplan", "b.emsplan")
        )
        calls.to_csv(whole, index=False)
        calls[last].to_csv(month, index=False)
        emsplan.save_study(emsplan.import_study(calls[~last], **options), before)

        def add() -> None:
            study = emsplan.open_study(shutil.copy(before, after))
            store_added(emsplan.add_calls(study, month), study, after)

        def import_anew() -> None:
            after.unlink()
            emsplan.save_study(study := emsplan.import_study(whole, **options), after)
            emsplan.describe(study)

        seconds = [timed(each, repeats=3, clock=cpu_seconds)[0] for each in (add, import_anew)]
    report(
        f"{name}, {last.sum():,} calls added", seconds[0], f"{len(calls):,} imported", seconds[1]
    )
