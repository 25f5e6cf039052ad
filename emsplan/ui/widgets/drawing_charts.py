"""The general charts of a document's figures on a page: a line over time, bars and a heat map."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from emsplan.present.chart_drawings import Axis, BarChart, HeatMap, LineChart, Mark, YearsChart
from emsplan.present.maps.shading import ACCENT, BELOW_TARGET, GREY

_HEIGHT_PX, _BAR_PX, _MOST_LABELS = 220, 25, 6
_YEARS_PX, _BAND = 280, "#c3c9d0"
_TIPS = [alt.Tooltip("label:N", title="For"), alt.Tooltip("text:N", title="Figure")]
_COLOUR = alt.Color("colour:N", scale=None)


def chart_of(drawing: LineChart | BarChart | HeatMap) -> tuple[Any, str]:
    """The chart, and what it shows for those who cannot see it."""
    match drawing:
        case YearsChart():
            return _years(drawing), f"{drawing.y.title}, year by year"
        case LineChart():
            return _line(drawing), f"{drawing.y.title}, over time"
        case BarChart():
            return _bars(drawing), drawing.x.title
    return _heat_map(drawing), drawing.title


def _line(chart: LineChart) -> Any:
    labels = [each.label for each in chart.marks]
    shown = labels[:: -int(np.ceil(len(labels) / _MOST_LABELS))]
    x = alt.X("label:O", title=None, sort=labels).axis(values=shown, labelAngle=0)

    def y(field: str) -> alt.Y:
        return alt.Y(f"{field}:Q", title=chart.y.title, **_along(chart.y))

    base = alt.Chart(_table(chart.marks)).encode(x)
    layers = [
        base.mark_rule(color=ACCENT, opacity=0.35).encode(y("low"), alt.Y2("high")),
        base.mark_line(color=ACCENT, strokeWidth=1.5).encode(y("value")),
        base.mark_point(size=50, opacity=1).encode(
            y("value"), _COLOUR, alt.Fill("inside:N", scale=None), tooltip=_TIPS
        ),
    ]
    return alt.layer(*_target(chart, y("value"), "Target"), *layers).properties(height=_HEIGHT_PX)


def _years(chart: YearsChart) -> Any:
    """The band runs from low to high growth."""
    table, band, plan = _table(chart.marks), "Low to high growth", "With the plan"
    labels, missed = table["label"].tolist(), "Misses the target"
    shown = labels[:: -int(np.ceil(len(labels) / _MOST_LABELS))]
    x = alt.X("label:O", title=None).axis(values=shown, labelAngle=0).scale(type="point")
    colours = {chart.line_name: GREY, band: _BAND}
    colours |= {missed: BELOW_TARGET} if table["misses"].any() else {}
    colours |= {plan: ACCENT} if chart.planned else {}
    scale = alt.Scale(domain=list(colours), range=list(colours.values()))
    legend = alt.Legend(
        title=None, orient="bottom", columns=2, symbolType="square", symbolOpacity=1
    )
    colour = alt.Color("line:N", scale=scale, legend=legend)

    def y(field: str) -> alt.Y:
        return alt.Y(f"{field}:Q", title=chart.y.title, **_along(chart.y))

    def named(name: str, **columns: Any) -> Any:
        return alt.Chart(table.assign(line=name, **columns)).encode(x, color=colour)

    tips = [
        alt.Tooltip("label:N", title="Year"),
        alt.Tooltip("value:Q", title="Figure", format=".1f"),
    ]
    lines = [named(chart.line_name), *([named(plan, value=chart.planned)] if chart.planned else [])]
    misses = named(missed).transform_filter(alt.datum.misses)
    layers = [
        named(band).mark_area(opacity=0.45).encode(y("low"), alt.Y2("high")),
        *(each.mark_line(point=True).encode(y("value"), tooltip=tips) for each in lines),
        misses.mark_circle(size=70, opacity=1).encode(y("value"), tooltip=tips),
        *_target(chart, y("value"), chart.target_name),
    ]
    return alt.layer(*layers).properties(height=_YEARS_PX)


def _target(chart: LineChart, y: alt.Y, name: str) -> list[Any]:
    if chart.target is None:
        return []
    target = alt.Chart(pd.DataFrame({"value": [chart.target]})).encode(y)
    label = target.mark_text(text=name, align="left", x="width", dx=4, color=GREY)
    return [target.mark_rule(color=GREY, strokeDash=[5, 4]), label]


def _bars(chart: BarChart) -> Any:
    """The values stand in a column on the right, where they hide neither a bar nor the target."""
    x = alt.X("value:Q", title=chart.x.title, **_along(chart.x))
    y = alt.Y("label:N", title=None, sort=[each.label for each in chart.marks])
    base = alt.Chart(_table(chart.marks)).encode(y.axis(labelLimit=150, labelOverlap=False))
    opacity = alt.when(alt.datum.unsure).then(alt.value(0.4)).otherwise(alt.value(1))
    layers = [
        base.mark_bar(size=14).encode(x, _COLOUR, opacity=opacity, tooltip=_TIPS),
        base.mark_text(align="left", x="width", dx=8, color=GREY).encode(text="text:N"),
    ]
    if chart.target is not None:
        target = alt.Chart(pd.DataFrame({"value": [chart.target]})).encode(x)
        name = target.mark_text(text="Target", y=0, dy=-7, color=GREY)
        layers += [target.mark_rule(color=GREY, strokeDash=[5, 4]), name]
    return alt.layer(*layers).properties(height=max(_HEIGHT_PX, _BAR_PX * len(chart.marks) + 70))


def _heat_map(chart: HeatMap) -> Any:
    table = pd.DataFrame(
        [(chart.rows[r], chart.columns[c], chart.values[r, c]) for r, c, _ in chart.cells],
        columns=["row", "column", "value"],
    )
    shades = alt.Scale(type="threshold", domain=chart.scale.ticks[1:-1], range=chart.shades)
    columns = alt.Axis(values=chart.columns[::3], labelAngle=0)
    return (
        alt.Chart(table)
        .mark_rect()
        .encode(
            alt.X("column:O", title=None, axis=columns).scale(domain=chart.columns),
            alt.Y("row:O", title=None).scale(domain=chart.rows).axis(labelOverlap=False),
            alt.Color("value:Q", title=chart.title, scale=shades),
            tooltip=[
                alt.Tooltip("row:O", title="Day"),
                alt.Tooltip("column:O", title="Hour"),
                alt.Tooltip("value:Q", title=chart.title, format=".2f"),
            ],
        )
        .properties(height=_HEIGHT_PX)
    )


def _along(axis: Axis) -> dict[str, Any]:
    return {
        "scale": alt.Scale(domain=[axis.ticks[0], axis.ticks[-1]], clamp=True, nice=False),
        "axis": alt.Axis(values=axis.ticks, format=f".{axis.digits}f"),
    }


def _table(marks: Sequence[Mark]) -> pd.DataFrame:
    table = pd.DataFrame(map(asdict, marks))
    colour = np.where(table["misses"], BELOW_TARGET, ACCENT)
    return table.assign(colour=colour, inside=np.where(table["unsure"], "transparent", colour))
