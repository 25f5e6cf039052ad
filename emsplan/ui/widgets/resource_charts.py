"""Charts of fleet sizes, costs, shifts and stress."""

from collections.abc import Mapping
from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from emsplan.model.shift import DAYS
from emsplan.present.maps.shading import ACCENT, BELOW_TARGET, GREY
from emsplan.present.sections.roster_section import WeekChart
from emsplan.present.units import Units
from emsplan.questions.headroom import Headroom
from emsplan.simulate import Outcome
from emsplan.ui.widgets.charts import band_chart, figure_axis, figure_tip, level, plotted

_TARGET_WITHIN_SPANS = 5
_STATION_COLOURS = ("#8c6bb1", "#1b9e77", ACCENT, "#cc79a7", BELOW_TARGET, "#a6a020")


def fleet_chart(
    units: Units, options: pd.DataFrame, marks: Mapping[str, tuple[float, float]]
) -> Any:
    """Each option's `figure` by its fleet. `marks` are named points (ambulances, figure)."""
    x = alt.X("ambulances:Q", title="Ambulances").axis(tickMinStep=1, format="d", grid=False)
    return _options_chart(units, options, "ambulances", x, marks).properties(height=420)


def cost_chart(
    units: Units,
    options: pd.DataFrame,
    marks: Mapping[str, tuple[float, float]],
    budget: float | None,
) -> Any:
    """The same by yearly cost."""
    x = alt.X("cost:Q", title="Cost a year").axis(format=",.0f", grid=False, tickCount=6)
    chart = _options_chart(units, options, "cost", x, marks)
    if budget and options["cost"].min() <= budget <= options["cost"].max():
        line = alt.Chart(pd.DataFrame({"cost": [budget]})).encode(x)
        chart += line.mark_rule(color=GREY, strokeDash=[5, 4])
        chart += line.mark_text(text="Budget", y="height", dx=4, dy=-8, align="left", color=GREY)
    return chart.properties(height=420)


def shift_hours_chart(units: Units, outcomes: Mapping[str, Outcome]) -> Any:
    """The figure through the day, for a shift plan and then a constant one."""
    table = plotted(
        units, _by_hour({name: each.by_hour.mean for name, each in outcomes.items()}, "figure")
    )
    tips = [alt.Tooltip("hour", title="Hour"), figure_tip(units)]
    lines = (
        _through_the_day(table.assign(at=table["hour"] + 0.5), list(outcomes))
        .mark_line(point=True)
        .encode(figure_axis(units), tooltip=tips)
    )
    return (lines + level(units, units.target, "Target", left=False)).properties(height=290)


def week_chart(chart: WeekChart) -> Any:
    """Crews on duty in each hour of the week, above those that are on a call."""
    names, hours = list(chart.series), np.arange(len(chart.on_duty) + 1)
    table = pd.DataFrame({name: np.append(each, each[-1]) for name, each in chart.series.items()})
    times = [f"{DAYS[hour // 24 % 7]} {hour % 24:02}:00" for hour in hours]
    table = table.assign(hour=hours, until=np.minimum(hours + 1, hours[-1]), time=times)
    label = f"datum.value % 24 ? {list(DAYS)}[floor(datum.value / 24)] : ''"
    midnight = {"condition": {"test": "datum.value % 24 == 0", "value": 1}, "value": 0}
    days = alt.Axis(values=hours[::12].tolist(), labelExpr=label, labelOverlap=False, ticks=False)
    days.grid, days.gridOpacity, days.labelPadding = True, midnight, 6
    x = alt.X("hour:Q", title=None, axis=days).scale(domain=[0, int(hours[-1])], nice=False)
    y = alt.Y("crews:Q", title="Crews").scale(domain=[0, chart.ticks[-1]])
    colours = [ACCENT, *[GREY] * (chart.today is not None), BELOW_TARGET]
    base = alt.Chart(table.melt("hour", names, "line", "crews")).encode(
        x,
        y.axis(values=list(chart.ticks), format="d"),
        alt.Color("line:N", title=None)
        .scale(domain=names, range=colours)
        .legend(orient="top", symbolOpacity=1, labelLimit=0),
    )
    on_duty, *today, on_calls = (base.transform_filter(alt.datum.line == name) for name in names)
    tips = [alt.Tooltip("time:N", title="Hour from")]
    tips += [alt.Tooltip(f"{name}:Q", format=",.1~f") for name in names]
    return alt.layer(
        on_calls.mark_area(interpolate="step-after", opacity=0.55),
        *(each.mark_line(interpolate="step-after", strokeDash=[5, 4]) for each in today),
        on_duty.mark_line(interpolate="step-after"),
        alt.Chart(table).mark_rect(opacity=0).encode(x, x2="until:Q", tooltip=tips),
    ).properties(height=250)


def headroom_chart(units: Units, curve: Headroom) -> Any:
    """The figure as calls grow, with its interval."""
    rows = [
        (g, each.mean, each.margin) for g, each in zip(curve.growth, curve.figures, strict=True)
    ]
    table = pd.DataFrame(rows, columns=["growth", "figure", "margin"])
    x = alt.X("growth:Q", title="More calls").axis(format=".0%", grid=False, tickCount=5)
    tips = [alt.Tooltip("growth", title="More calls", format=".0%")]
    return band_chart(units, table, x, tips).properties(height=250)


def losses_chart(units: Units, losses: pd.DataFrame, *, intact: float) -> Any:
    """A row for each `station`, running from the intact plan's figure to what is left.

    A target that lies far from all the figures is left out, as it would squeeze them to a dot.
    """
    sides = ["Misses the target", "Meets it"]
    table = plotted(units, losses).assign(
        side=np.where(losses["missed"], *sides), intact=units.plotted(intact)
    )
    x = alt.X("figure:Q", title=units.axis_title).axis(format=units.axis_format, tickCount=4)
    x = x.scale(zero=False, padding=24, nice=False)
    base = alt.Chart(table).encode(
        x,
        alt.Y("station:N", title=None, sort=table["station"].tolist()).axis(
            labelLimit=150, labelOverlap=False, labelFlush=False
        ),
        alt.Color("side:N", title=None)
        .scale(domain=sides, range=[BELOW_TARGET, ACCENT])
        .legend(orient="bottom", symbolOpacity=1),
        tooltip=[
            alt.Tooltip("station", title="Station"),
            figure_tip(units),
            alt.Tooltip("change", title="Change"),
        ],
    )
    chart = base.mark_rule(opacity=0.5, strokeWidth=2).encode(x2="intact:Q")
    chart += base.mark_circle(size=90, opacity=1)
    figures = np.array([intact, *losses["figure"]])
    if np.abs(figures - units.target).min() <= _TARGET_WITHIN_SPANS * np.ptp(figures):
        target = alt.Chart(pd.DataFrame({"figure": [units.plotted(units.target)]})).encode(x)
        chart += target.mark_rule(color=GREY, strokeDash=[5, 4])
        chart += target.mark_text(text="Target", y=0, dy=-7, color=GREY)
    return chart.properties(height=130 + 22 * len(table))


def _options_chart(
    units: Units,
    options: pd.DataFrame,
    field: str,
    x: alt.X,
    marks: Mapping[str, tuple[float, float]],
) -> Any:
    x = x.scale(zero=False, nice=False, padding=30)
    moved = options["moves"].map(lambda moves: f"Up to {moves}" if moves else "None")
    tips = [alt.Tooltip(f"{name}:Q", title=name.title()) for name in ("ambulances", "stations")]
    tips += [alt.Tooltip("moved:N", title="Stations moved"), figure_tip(units)]
    if "cost" in options:
        tips.append(alt.Tooltip("cost:Q", title="Cost a year", format=",.0f"))
    colour = alt.Color("stations:N", title="Stations").scale(range=list(_STATION_COLOURS))
    dash = alt.StrokeDash("moved:N", title="Stations moved").scale(range=[[1, 0], [6, 3], [2, 2]])
    dash = dash.legend(symbolStrokeColor=GREY, symbolSize=500)
    if len(options[["stations", "moves"]].drop_duplicates()) == 1:
        colour, dash = colour.legend(None), dash.legend(None)
    base = alt.Chart(plotted(units, options).assign(moved=moved)).encode(
        x, figure_axis(units), colour
    )
    lines = base.mark_line(strokeWidth=1.6).encode(dash)
    dots = base.mark_circle(size=26, opacity=1).encode(tooltip=tips)
    points = pd.DataFrame([(n, *at) for n, at in marks.items()], columns=["name", field, "figure"])
    named = alt.Chart(plotted(units, points)).encode(x, figure_axis(units))
    today, chosen = (named.transform_filter(f"datum.name {op} 'Today'") for op in ("==", "!="))
    label: dict[str, Any] = {"color": GREY, "fontWeight": "bold", "fontSize": 13}
    return (
        level(units, units.target, "Target")
        + lines
        + dots
        + today.mark_point(shape="diamond", size=170, filled=True, color=GREY, opacity=1)
        + today.mark_text(align="left", dx=8, dy=14, **label).encode(text="name:N")
        + chosen.mark_point(size=260, color=GREY, strokeWidth=2.5, opacity=1)
        + chosen.mark_text(align="right", dx=-9, dy=-14, **label).encode(text="name:N")
    )


def _by_hour(values: Mapping[str, Any], name: str) -> pd.DataFrame:
    return pd.DataFrame(dict(values)).assign(hour=range(24)).melt("hour", None, "plan", name)


def _through_the_day(table: pd.DataFrame, names: list[str]) -> Any:
    clock = alt.Axis(values=list(range(0, 25, 3)), labelExpr="datum.value + ':00'", grid=False)
    return alt.Chart(table).encode(
        alt.X("at:Q", title=None, axis=clock).scale(domain=[0, 24], nice=False),
        alt.Color("plan:N", title=None, legend=alt.Legend(orient="top")).scale(
            domain=names, range=[ACCENT, GREY]
        ),
    )
