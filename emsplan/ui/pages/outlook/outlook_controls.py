"""What the phased plan is to achieve and what it may do, as controls tied to the address."""

from dataclasses import replace

import streamlit as st

from emsplan.model import Study
from emsplan.model.prices import MOST_MONEY
from emsplan.questions.outlook import USUAL_LEAD_YEARS, USUAL_YEARS, OutlookRequest
from emsplan.questions.phasing import CATCH_UP_STATIONS
from emsplan.score.cost import is_priced
from emsplan.score.future_demand import MOST_YEARS, base_year
from emsplan.ui.widgets.state import kept, typed_number

_MOST_PERCENT, _MOST_LEAD_YEARS, _MOST_STATIONS = 300.0, 15, 20
_NO_LIMIT = -1


def last_year_picker(study: Study) -> int:
    """The year with which the outlook ends."""
    first = base_year(study)
    years = range(first + 1, first + MOST_YEARS + 1)
    year, tie = kept("until", years, first + USUAL_YEARS)
    st.selectbox("Last year", years, years.index(year), width=110, **tie)
    return year


def plan_controls(study: Study, request: OutlookRequest) -> OutlookRequest:
    """The `request` with the planner's goal, lead time and most stations a year."""
    several, priced = len(study.standards) > 1, is_priced(study)
    goals = {
        "standards": f"Keep the standard{'s' * several} at least cost",
        "today": "Keep today's level at least cost",
        "percent": "The best within a budget, in per cent",
    } | ({"amount": "The best within a budget, in money"} if priced else {})
    goal, tie = kept("goal", goals, "standards")
    st.selectbox("Aim", list(goals), list(goals).index(goal), goals.__getitem__, width=290, **tie)
    if goal == "percent":
        of = f"In per cent of today's {'yearly cost' if priced else 'hours'}."
        share = _amount("More at once, %", "at_once", 0.0, _MOST_PERCENT, 1.0, of)
        rising = _amount("More each year, %", "rising", 2.0, _MOST_PERCENT, 1.0, of)
        request = replace(request, goal="budget", share=share / 100, rising_share=rising / 100)
    elif goal == "amount":
        of = "It is added to today's yearly cost."
        change = _amount("More at once", "sum_at_once", 0.0, MOST_MONEY, 100_000.0, of)
        rise = _amount("More each year", "sum_rising", 0.0, MOST_MONEY, 100_000.0, of)
        request = replace(request, goal="budget", change=change, rise=rise)
    elif goal == "today":
        request = replace(request, goal="today")
    lead, tie = kept("lead", range(_MOST_LEAD_YEARS + 1), USUAL_LEAD_YEARS)
    built = "The years from the decision to build a station until it opens."
    st.number_input("Years to build", 0, _MOST_LEAD_YEARS, lead, help=built, width=130, **tie)
    counts = range(_NO_LIMIT, _MOST_STATIONS + 1)
    most, tie = kept("stations_a_year", counts, _NO_LIMIT)
    st.selectbox(
        "New stations a year",
        counts,
        counts.index(most),
        lambda each: {_NO_LIMIT: "As needed", 0: "None"}.get(each, f"At most {each}"),
        help=f"As needed, a target that is missed today is reached with about {CATCH_UP_STATIONS} "
        "new stations a year. To get there sooner, choose a higher number.",
        width=150,
        **tie,
    )
    return replace(request, lead_years=lead, max_new_stations=None if most == _NO_LIMIT else most)


def _amount(label: str, name: str, usual: float, most: float, step: float, help: str) -> float:
    typed = typed_number(name, 0, most)
    number, tie = kept(name, (), usual if typed is None else typed)
    digits = "%.0f" if number.is_integer() else "%.2f"
    st.number_input(label, 0.0, most, number, step, digits, help=help, width=160, **tie)
    return number
