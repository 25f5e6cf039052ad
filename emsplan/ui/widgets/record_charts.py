"""Charts of the records themselves, and of the model beside them."""

from collections.abc import Sequence
from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from emsplan.model import Calls
from emsplan.model.backtest import GroupedCoverage
from emsplan.model.calls import DAY
from emsplan.present.maps.shading import ACCENT, BELOW_TARGET


def days_chart(calls: Calls) -> Any:
    """Calls a day, with the holes in the records shaded."""
    days, counts = np.unique(calls.incidents.time // DAY, return_counts=True)
    table = pd.DataFrame({"start": 1000 * DAY * days, "calls": counts})
    holes = pd.DataFrame(1000 * calls.holes, columns=["start", "end"])
    # The study's times are local already, so the browser must not shift them.
    span = alt.X("start:T", title=None).scale(type="utc"), alt.X2("end:T")
    bars = (
        alt.Chart(table.assign(end=table["start"] + 1000 * DAY))
        .mark_rect(color=ACCENT)
        .encode(*span, alt.Y("calls:Q", title="Calls"), alt.Y2(datum=0))
        .encode(tooltip=[alt.Tooltip("utcyearmonthdate(start):T", title="Day"), "calls:Q"])
    )
    shades = alt.Chart(holes).mark_rect(color=BELOW_TARGET, opacity=0.3).encode(*span)
    return (shades + bars if len(holes) else bars).properties(height=200)


def check_chart(check: GroupedCoverage, labels: Sequence[str], title: str) -> Any:
    """Recorded points on the simulated line, whose band is what chance allows."""
    table = pd.DataFrame(
        {
            "group": labels,
            "calls": check.calls,
            "Recorded": check.observed,
            "Simulated": check.simulated,
            "low": (check.simulated - 2 * check.noise).clip(0, 1),
            "high": (check.simulated + 2 * check.noise).clip(0, 1),
        }
    ).iloc[check.large_enough]
    base, recorded, simulated = _layers(table, title)
    band = base.mark_area(color=ACCENT, opacity=0.18).encode(_share_axis("low"), alt.Y2("high"))
    return (band + simulated + recorded).properties(height=290)


def free_chart(curve: pd.DataFrame, title: str) -> Any:
    """The rows of `free_curve`: recorded points with their intervals, on the simulated line."""
    names = {"free": "group", "recorded": "Recorded", "simulated": "Simulated"}
    base, recorded, simulated = _layers(curve.rename(columns=names), title)
    intervals = base.mark_rule(color=BELOW_TARGET, strokeWidth=1.5)
    intervals = intervals.encode(_share_axis("low"), alt.Y2("high"))
    return (simulated + intervals + recorded).properties(height=290)


def _layers(table: pd.DataFrame, title: str) -> tuple[Any, Any, Any]:
    """A chart of the groups with no marks yet, the recorded points, and the simulated line."""
    names, labels = ["Recorded", "Simulated"], table["group"].tolist()
    colour = alt.Color("kind:N", title=None).scale(domain=names, range=[BELOW_TARGET, ACCENT])
    base = alt.Chart(table).encode(
        alt.X("group:N", title=title, sort=labels).axis(labelAngle=0),
        tooltip=[
            alt.Tooltip("calls:Q", title="Calls", format=","),
            *(alt.Tooltip(f"{name}:Q", format=".1%") for name in names),
        ],
    )
    recorded, simulated = (
        base.transform_calculate(kind=repr(name)).encode(
            _share_axis(name), colour.legend(orient="top")
        )
        for name in names
    )
    return base, recorded.mark_circle(size=70, opacity=1), simulated.mark_line()


def _share_axis(field: str) -> alt.Y:
    axis = alt.Axis(format=".2~%", tickCount=5)
    return alt.Y(f"{field}:Q", title="Calls in time", axis=axis).scale(zero=False, padding=12)
