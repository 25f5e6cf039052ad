"""All tables of the recorded performance for ten years of synthetic calls, against plain pandas."""

from dataclasses import replace

import numpy as np
import pandas as pd

import emsplan
from benchmarks.measure import cpu_seconds, report, timed
from emsplan.model import Districts, Study
from emsplan.model.calls import DAY
from emsplan.monitor.performance import Performance
from emsplan.present.report_outline import performance_document

CALLS, DAYS, UNITS, DISTRICTS = 1_000_000, 3652, 60, 40
SPANS = {
    "call_handling": ("received", "dispatched"),
    "turnout": ("dispatched", "en_route"),
    "travel": ("en_route", "arrived"),
    "total": ("received", "arrived"),
    "on_scene": ("arrived", "left_scene"),
    "handover": ("at_hospital", "cleared"),
}


def ten_years() -> tuple[Study, pd.DataFrame]:
    """The demo with a million calls that have every stamp, and the same calls as an export."""
    demo, rng = emsplan.open_study("demo-hospitals"), np.random.default_rng(0)
    time = np.sort(rng.integers(DAYS * DAY, size=CALLS)) + 1_420_070_400
    seconds = (
        rng.gamma(4, np.array([60, 50, 330, 900, 600, 1200]) / 4, (CALLS, 6)).round().cumsum(1)
    )
    stamps = ["dispatch", "en_route", "arrival", "left_scene", "at_hospital", "clear"]
    calls = replace(
        demo.calls.among(rng.integers(len(demo.calls), size=CALLS)),
        time=time,
        unit=np.arange(CALLS) % UNITS,
        unit_names=tuple(f"A{each}" for each in range(UNITS)),
        priority=rng.integers(3, size=CALLS),
        priority_names=("1", "2", "3"),
        hospital=rng.integers(len(demo.hospitals), size=CALLS),
        **{f"{name}_seconds": each.copy() for name, each in zip(stamps, seconds.T, strict=True)},
    )
    names = tuple(f"District {each}" for each in range(DISTRICTS))
    districts = Districts(names, np.arange(len(demo.grid)) % DISTRICTS)
    received = pd.to_datetime(time, unit="s")
    headings = ["dispatched", "en_route", "arrived", "left_scene", "at_hospital", "cleared"]
    export = pd.DataFrame(seconds, columns=headings).assign(
        received=0.0,
        month=received.to_period("M"),
        hour=received.hour,
        priority=calls.priority,
        district=districts.of_square[calls.square],
        vehicle=0,
        unit=calls.unit,
        hospital=calls.hospital,
    )
    return replace(demo, calls=calls, districts=districts), export


def plain_pandas(export: pd.DataFrame, keys: tuple[str, ...]) -> dict[str, pd.DataFrame]:
    spans = pd.DataFrame({name: export[b] - export[a] for name, (a, b) in SPANS.items()})
    tables = {}
    for key in keys:
        groups = spans.groupby(export[key])
        tables[key] = pd.concat(
            {"calls": groups.count(), "mean": groups.mean(), "p90": groups.quantile(0.9)}, axis=1
        )
    return tables


def run() -> None:
    study, export = ten_years()
    found = Performance(study)
    seconds, tables = timed(lambda: {k: found.intervals(k) for k in found.keys}, clock=cpu_seconds)
    plain, expected = timed(lambda: plain_pandas(export, found.keys), clock=cpu_seconds)
    for key, table in tables.items():
        np.testing.assert_allclose(table.figures["total"].p90, expected[key]["p90", "total"])
    baseline = "plain pandas, without confidence intervals"
    report(f"{CALLS:,} calls, six times by {len(tables)} keys", seconds, baseline, plain)
    rest, _ = timed(lambda: performance_document(found), clock=cpu_seconds)
    report("With standards, workload and demand, as a document", seconds + rest, baseline, plain)
