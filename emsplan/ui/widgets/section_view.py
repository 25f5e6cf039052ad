"""A document's section on a page. Maps are left to the page, which draws them interactively."""

from typing import Any

import pandas as pd
import streamlit as st

from emsplan.present.chart_drawings import BarChart, HeatMap, LineChart
from emsplan.present.document import Facts, Figure, Html, KeyFigures, Number, Section, Table, Text
from emsplan.present.sections.frontier_section import CostCurve
from emsplan.present.sections.roster_section import WeekChart
from emsplan.ui.widgets.cost_curve import cost_curve_chart
from emsplan.ui.widgets.drawing_charts import chart_of
from emsplan.ui.widgets.markdown import bullets, plain
from emsplan.ui.widgets.resource_charts import week_chart

_COLOURS = {
    **dict.fromkeys(("Met", "Meets"), "blue"),
    **dict.fromkeys(("Missed", "Misses", "unknown"), "orange"),
    **{"good": "green", "poor": "red"},
}


def show_section(section: Section, *, titled: bool = True, per_row: int = 4) -> None:
    """The blocks under the section's title, unless it has none. Key figures stand `per_row`."""
    blocks = section.shown("page")
    if titled and blocks and section.title:
        (st.header if section.answer else st.subheader)(plain(section.title), anchor=False)
    for block in blocks:
        match block:
            case Text(text, "note"):
                st.caption(plain(text))
            case Text(text, role):
                st.markdown(f"**{plain(text)}**" if role == "lead" else plain(text))
            case Facts(statements):
                st.markdown(bullets(tuple(f"{name}: {text}" for name, text in statements.items())))
            case KeyFigures():
                with st.grid(per_row, min_column_width=130):
                    for tile in block.tiles:
                        st.metric(tile.label, tile.value, help=plain(tile.meaning) or None)
            case Table(sortable=True):
                _show_sortable(block)
            case Table():
                show_rows(block.frame("page"), bold=block.marked)
            case Figure(Html(markup)):
                st.html(markup)
            case Figure(WeekChart() as chart, caption):
                st.altair_chart(week_chart(chart), alt=caption)
            case Figure(LineChart() | BarChart() | HeatMap() as drawing):
                drawn, alt = chart_of(drawing)
                st.altair_chart(drawn, alt=alt)
            case Figure(CostCurve() as curve):
                st.altair_chart(cost_curve_chart(curve), alt=section.title)


def _show_sortable(table: Table) -> None:
    """Numbers stay numbers, so that they sort as such. Utilisation is drawn as a bar."""
    cells: dict[str, list[Any]] = {}
    formats: dict[str, Any] = {}
    for each in (each for each in table.columns if "page" in each.media):
        cells[each.heading] = list(each.cells)
        if numbers := [cell for cell in each.cells if isinstance(cell, Number)]:
            style = numbers[0].style
            cells[each.heading] = [cell.value * (100 if style.share else 1) for cell in numbers]
            formats[each.heading] = st.column_config.NumberColumn(
                format=f"%.{style.digits}f{' %%' if style.share else style.unit}"
            )
    formats["Utilisation"] = st.column_config.ProgressColumn(format="%.0f %%", max_value=100)
    st.dataframe(
        pd.DataFrame(cells),
        column_config=formats,
        hide_index=True,
        width="stretch" if "Utilisation" in cells else "content",
        height="content",
        alt=table.name,
    )


def show_rows(table: pd.DataFrame, *, bold: int | None = None) -> None:
    """A table that holds users' text, with a badge for each result and one row in bold."""
    cells = table.map(plain).rename(columns=plain)
    if bold is not None:
        cells.iloc[bold] = [f"**{cell}**" if cell else "" for cell in cells.iloc[bold]]
    for column in table.columns.intersection(["Result", "Grade"]):
        cells[column] = [f":{_colour(each)}-badge[{plain(each)}]" for each in table[column]]
    st.table(cells, hide_index=True, border="horizontal")


def _colour(result: str) -> str:
    return _COLOURS.get(result.split()[0], "gray")
