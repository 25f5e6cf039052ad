"""The curve of late calls against cost, as a page draws it."""

from dataclasses import asdict
from typing import Any

import altair as alt
import pandas as pd

from emsplan.present.chart_drawings import Axis
from emsplan.present.maps.shading import ACCENT, BELOW_TARGET, GREY
from emsplan.present.sections.frontier_section import CostCurve


def cost_curve_chart(curve: CostCurve) -> Any:
    """A line through the best packages, a dot for every plan, and the names of the marked ones."""
    table = pd.DataFrame([asdict(each) for each in curve.dots])
    x, y = _along(alt.X("x:Q"), curve.x), _along(alt.Y("y:Q"), curve.y)
    tips = [
        alt.Tooltip(field, title=axis.title, format=f",.{axis.digits + bool(axis.digits)}f")
        for field, axis in (("x:Q", curve.x), ("y:Q", curve.y))
    ]
    colour = alt.Color("kind:N", legend=None).scale(
        domain=["package", "asked", "today"], range=[ACCENT, ACCENT, BELOW_TARGET]
    )
    size = alt.condition(alt.datum.label == "", alt.value(70), alt.value(170))
    base = alt.Chart(table).encode(x, y)
    dots = base.encode(colour, size=size, tooltip=tips)
    layers = [
        base.transform_filter(alt.datum.on_curve).mark_line(color=ACCENT),
        dots.transform_filter(~alt.datum.broken).mark_circle(opacity=1),
        dots.transform_filter(alt.datum.broken).mark_point(opacity=1),
        base.mark_text(align="left", dx=9, dy=-11, color=GREY, fontSize=13).encode(text="label:N"),
    ]
    if curve.target is not None:
        target = alt.Chart(pd.DataFrame({"y": [curve.target]})).encode(y)
        layers += [
            target.mark_rule(color=GREY, strokeDash=[5, 4]),
            target.mark_text(text="Target", align="right", x="width", dy=-8, color=GREY),
        ]
    return alt.layer(*layers).properties(height=340)


def _along(channel: Any, axis: Axis) -> Any:
    ticks = list(axis.ticks)
    scaled = channel.scale(domain=[ticks[0], ticks[-1]], nice=False)
    return scaled.title(axis.title).axis(values=ticks, format=f",.{axis.digits}f")
