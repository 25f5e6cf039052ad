"""How one plan fares in simulation, for any page."""

import math
from typing import Any

import streamlit as st

from emsplan.planning.workload import station_workload
from emsplan.simulate import Outcome
from emsplan.study import Study
from emsplan.ui.charts import hours_chart
from emsplan.wording import minutes, percent


def show_figures(outcome: Outcome, *, per_row: int = 4) -> None:
    """Coverage, response times and calls handed to neighbours."""
    coverage = outcome.coverage
    interval = f" ± {100 * coverage.margin:.1f}" if math.isfinite(coverage.margin) else ""
    with st.grid(per_row, min_column_width=130):
        st.metric(
            "Reached in time",
            percent(coverage.mean) + interval,
            help="Coverage: the share of scored calls reached within the time limit, with its "
            "95 % interval in points. The interval covers chance, not wrong assumptions.",
        )
        st.metric("Mean response", minutes(outcome.mean_seconds))
        st.metric(
            "9 in 10 reached within",
            minutes(outcome.p90_seconds),
            help="The 90th percentile. There is none if over a tenth of calls go to neighbours.",
        )
        st.metric(
            "Handed to neighbours",
            percent(outcome.handed_over, 2),
            help="Calls that find every ambulance busy. They count as late.",
        )


def show_hours(study: Study, outcome: Outcome) -> None:
    """Coverage by hour of the day."""
    st.subheader("When calls are late", anchor=False)
    st.caption("Calls reached in time by hour of the day. The band is the 95 % interval.")
    st.altair_chart(hours_chart(outcome.by_hour, study.standard.target), alt="Coverage by hour")


def show_stations(study: Study, outcome: Outcome) -> None:
    """A row for each station, with its simulated workload."""
    st.subheader("Stations and their workload", anchor=False)
    estimated = " Today's counts are estimates." if study.sites.ambulances_estimated else ""
    st.caption(f"Busy is the simulated share of the time spent on calls.{estimated}")
    table = station_workload(study, outcome)
    table["busy"] *= 100
    table["busy_by_ambulance"] = [
        " · ".join(percent(share, 0) for share in shares) for shares in table["busy_by_ambulance"]
    ]
    columns: dict[str, Any] = {
        "label": "Station",
        "square": "Square",
        "change": "Change",
        "today": "Ambulances today",
        "ambulances": "Ambulances",
        "calls_per_day": st.column_config.NumberColumn("Calls a day", format="%.1f"),
        "busy": st.column_config.ProgressColumn("Busy", format="%.0f %%", max_value=100),
        "busy_by_ambulance": "Busy, each ambulance",
    }
    if outcome.plan == study.today or not study.today.fleet:
        del columns["change"], columns["today"]
    st.dataframe(
        table[list(columns)],
        column_config=columns,
        hide_index=True,
        height="content",
        alt="Stations and their workload",
    )
