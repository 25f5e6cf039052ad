"""The Shifts view: the same ambulance-hours, put when the calls are."""

import math
from dataclasses import replace

import numpy as np
import streamlit as st

from emsplan._util.wording import lower_first
from emsplan.errors import EmsplanError
from emsplan.jobs.tasks import Task
from emsplan.limits import MAX_AMBULANCES
from emsplan.model.plan import on_duty_by_minute, roster_of
from emsplan.model.shift import Shift, check_fill_the_week
from emsplan.present.units import units_of
from emsplan.present.words.fleet_text import roster_in_words
from emsplan.questions.rostering import USUAL_SHIFTS, Roster, plan_shifts
from emsplan.score.assessment import assess, compare
from emsplan.score.evaluation import evaluate_plan
from emsplan.score.plan_warnings import solver_warnings
from emsplan.score.standards import with_standard_of
from emsplan.ui.pages.today import show_demand_alone
from emsplan.ui.server.library import OpenStudy
from emsplan.ui.widgets.assessment_view import show_assessment
from emsplan.ui.widgets.figures import show_hours, show_other_kinds, show_roster
from emsplan.ui.widgets.markdown import plain
from emsplan.ui.widgets.pickers import toolbar
from emsplan.ui.widgets.plan_menu import offer_plan
from emsplan.ui.widgets.resource_charts import shift_hours_chart
from emsplan.ui.widgets.state import follow, kept, switch, typed_number
from emsplan.ui.widgets.vehicle_picker import show_placing, vehicle_picker
from emsplan.ui.widgets.waiting import run_with_progress, task
from emsplan.ui.widgets.work import Work, describe, note_unused_rules, work_picker

_WEEK_HOURS = 168
_PATTERNS = {
    "Three of 8 hours": "; ".join(map(str, USUAL_SHIFTS)),
    "Two of 12 hours": "07:00-19:00; 19:00-07:00",
    "Weekdays and weekends": "Mon-Fri 7-19; Mon-Fri 19-7; Sat-Sun 7-19; Sat-Sun 19-7",
}


def roster_picker(opened: OpenStudy) -> tuple[str, Work, Task[Roster] | None]:
    """The vehicle type, the plan, and the search, which is None if the shifts cannot be used."""
    with toolbar():
        if work := work_picker(opened):
            vehicle = vehicle_picker(opened.study)
            unit = "vehicle" if vehicle else "ambulance"
            hours = _hours_picker(roster_of(work.plan, vehicle).weekly_hours, unit)
            text = shifts_picker()
            staffed = bool(vehicle or not opened.study.timing.posting) and switch(
                "Keep every station staffed",
                "staffed",
                help="Otherwise a station may stand empty in a shift.",
            )
    if not work:
        show_demand_alone(opened.study)
        st.stop()
    describe(opened.study, work)
    try:
        shifts = parsed_shifts(text)
    except EmsplanError as refusal:
        st.warning(plain(refusal.text_for("page")), title="These shifts cannot be used")
        return vehicle, work, None
    opened = replace(opened, study=with_standard_of(opened.study, vehicle))
    search = task(
        plan_shifts, opened, work.plan, hours, shifts, always_staffed=staffed, vehicle=vehicle
    )
    return vehicle, work, search


def show_shifts(opened: OpenStudy, vehicle: str, work: Work, search: Task[Roster] | None) -> None:
    """The gain over a constant plan, the hours in which it arises, and the roster."""
    opened = show_placing(opened, vehicle, work.plan)
    study = opened.study
    job = next(iter(run_with_progress("shifts", [search] if search else [])), None)
    if not (job and job.result):
        if job and job.refusal:
            st.warning(plain(job.refusal), title="No roster for these choices")
        st.header(f"Would the hours of {plain(work.name)} do more in shifts?", anchor=False)
        st.caption("Until there is a roster, the chart shows the plan as it is.")
        show_hours(study, evaluate_plan(study, work.plan))
        return
    roster = job.result
    assessment = assess(study, roster.plan, of_search=solver_warnings(roster.solver_fallback))
    outcome, constant = assessment.outcome, evaluate_plan(study, roster.constant)
    with st.container():
        lead, detail = roster_in_words(compare(study, roster.plan, roster.constant), vehicle)
        if vehicle or not study.timing.posting:
            lead = f"At the stations of {work.name}, {lower_first(lead)}"
        st.header(plain(lead), anchor=False)
        st.markdown(plain(detail))
        note_unused_rules(work)
        show_assessment(assessment)
    both = {"In shifts": outcome, "Best constant plan": constant}
    units = units_of(study)
    st.altair_chart(shift_hours_chart(units, both), alt=f"{units.name} by hour")
    st.caption("The chart is an average over the days of the week.")
    show_roster(assessment)
    own, steady = (roster_of(each.plan, vehicle) for each in both.values())
    used = np.union1d(own.stations, steady.stations)
    always = own.stations[on_duty_by_minute(own).all(axis=0)]
    if empty := [study.site_label(site) for site in np.setdiff1d(used, always)]:
        st.caption(plain(f"Empty for part of the week: {', '.join(empty)}."))
    if vehicle:
        show_other_kinds(study, outcome)
    offer_plan(opened, work.leading_to(outcome.plan), "shifts")


def _hours_picker(usual: float, unit: str) -> int:
    most = _WEEK_HOURS * MAX_AMBULANCES
    start = typed_number("hours", _WEEK_HOURS, most) or min(max(usual, _WEEK_HOURS), most)
    hours, tie = kept("hours", (), math.floor(start))
    st.number_input(
        f"{unit.capitalize()}-hours a week", _WEEK_HOURS, most, hours, _WEEK_HOURS, width=190, **tie
    )
    fleet = round(hours / _WEEK_HOURS, 2)
    st.caption(f"= {fleet:g} {unit}{'' if fleet == 1 else 's'} round the clock", width=260)
    return hours


def parsed_shifts(text: str) -> list[Shift]:
    """Those of `shifts_picker`, which must fill the week."""
    shifts = [Shift.parse(part) for part in text.split(";") if part.strip()]
    check_fill_the_week(shifts, may_overlap=True)
    return shifts


def shifts_picker() -> str:
    """A usual pattern of shifts, or the planner's own, as text."""
    names = list(_PATTERNS)
    text, tie = kept("shifts", (), st.query_params.get("shifts", _PATTERNS[names[0]]))
    pattern = next((name for name in names if _PATTERNS[name] == text), None)
    follow("pattern", pattern)
    st.selectbox(
        "Shifts",
        names,
        names.index(pattern) if pattern else None,
        placeholder="My own",
        width=215,
        key="pattern",
        on_change=lambda: st.query_params.update(
            shifts=_PATTERNS.get(st.session_state["pattern"], text)
        ),
    )
    st.text_input(
        "Times and days",
        text,
        help="Put a semicolon between shifts, as in: Mon-Fri 7-19; Mon-Fri 19-7; weekends 7-7. "
        "They may overlap, but may leave no gap. A shift belongs to the day on which it starts.",
        width=400,
        **tie,
    )
    return text
