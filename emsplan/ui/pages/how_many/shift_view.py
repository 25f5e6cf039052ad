"""The Shifts view: the same ambulance-hours, put when the calls are."""

import math

import pandas as pd
import streamlit as st

from emsplan._util.wording import counted, percent, points
from emsplan.errors import EmsplanError
from emsplan.jobs.tasks import Task
from emsplan.limits import MAX_AMBULANCES
from emsplan.planning.changes import shift_table
from emsplan.planning.proposals import evaluate_plan
from emsplan.planning.rostering import USUAL_SHIFTS, Roster, plan_shifts
from emsplan.report.plan_text import against_target, gain_in_words, losses_in_words
from emsplan.shift import Shift, check_fill_the_week
from emsplan.simulate import Outcome
from emsplan.study import Study
from emsplan.ui.pages.today import show_demand_alone
from emsplan.ui.server.library import OpenStudy
from emsplan.ui.widgets.figures import show_hours, warn_of_cover
from emsplan.ui.widgets.markdown import plain
from emsplan.ui.widgets.pickers import toolbar
from emsplan.ui.widgets.plan_menu import offer_plan, plan_picker
from emsplan.ui.widgets.resource_charts import on_duty_chart, shift_hours_chart
from emsplan.ui.widgets.solver_options import warn_of_fallback
from emsplan.ui.widgets.state import follow, kept, switch, typed_number
from emsplan.ui.widgets.waiting import run_with_progress, task

_WEEK_HOURS = 168
_SMALL_GAIN = 0.003
_PATTERNS = {
    "Three of 8 hours": "; ".join(map(str, USUAL_SHIFTS)),
    "Two of 12 hours": "07:00-19:00; 19:00-07:00",
    "Weekdays and weekends": "Mon-Fri 7-19; Mon-Fri 19-7; Sat-Sun 7-19; Sat-Sun 19-7",
}


def roster_picker(opened: OpenStudy) -> Task[Roster] | None:
    """The search that the planner asks for, or None if the shifts cannot be used."""
    with toolbar():
        plan = plan_picker(opened, "At the stations of")
        if plan:
            hours = _hours_picker(plan.weekly_hours)
            text = _shifts_picker()
            staffed = switch(
                "Keep every station staffed",
                "staffed",
                help="Otherwise a station may stand empty in a shift.",
            )
    if not plan:
        show_demand_alone(opened.study)
        st.stop()
    try:
        shifts = [Shift.parse(part) for part in text.split(";") if part.strip()]
        check_fill_the_week(shifts)
    except EmsplanError as refusal:
        st.warning(plain(str(refusal)), title="These shifts cannot be used")
        return None
    return task(plan_shifts, opened, plan.stations.tolist(), hours, shifts, always_staffed=staffed)


def show_roster(opened: OpenStudy, search: Task[Roster] | None) -> None:
    """The gain over a constant plan, the hours in which it arises, and the roster."""
    study = opened.study
    warn_of_fallback()
    job = next(iter(run_with_progress("shifts", [search] if search else [])), None)
    if not (job and job.result):
        if job and job.refusal:
            st.warning(plain(job.refusal), title="No roster for these choices")
        st.header("Would the same hours do more in shifts?", anchor=False)
        if study.today.fleet:
            st.caption("Until there is a roster, the chart shows today.")
            show_hours(study, evaluate_plan(study, study.today))
        return
    outcome, constant = (
        evaluate_plan(study, job.result.plan),
        evaluate_plan(study, job.result.constant),
    )
    with st.container():
        _show_verdict(study, outcome, constant)
    both = {"In shifts": outcome, "Best constant plan": constant}
    st.altair_chart(shift_hours_chart(both, study.standard.target), alt="Coverage by hour")
    plans = {name: each.plan for name, each in both.items()}
    st.altair_chart(on_duty_chart(plans), alt="Ambulances on duty by hour")
    st.caption("Both charts are averages over the days of the week.")
    _show_table(study, outcome, constant)
    offer_plan(opened, outcome.plan, "shifts")


def _hours_picker(usual: float) -> int:
    most = _WEEK_HOURS * MAX_AMBULANCES
    start = typed_number("hours", _WEEK_HOURS, most) or min(max(usual, _WEEK_HOURS), most)
    hours, tie = kept("hours", (), math.floor(start))
    st.number_input(
        "Ambulance-hours a week", _WEEK_HOURS, most, hours, _WEEK_HOURS, width=190, **tie
    )
    fleet = round(hours / _WEEK_HOURS, 2)
    st.caption(f"= {fleet:g} ambulance{'' if fleet == 1 else 's'} round the clock", width=260)
    return hours


def _shifts_picker() -> str:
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
        "They must fill the week without overlap. A shift belongs to the day on which it starts.",
        width=400,
        **tie,
    )
    return text


def _show_verdict(study: Study, outcome: Outcome, constant: Outcome) -> None:
    gain, hours = outcome.gain_over(constant), outcome.plan.weekly_hours
    shares = f"{percent(constant.coverage.mean)} → {percent(outcome.coverage.mean)}"
    lead = "Shifts bring no clear gain over"
    if gain.is_significant:
        beat = "Shifts barely beat" if gain.mean < _SMALL_GAIN else "Shifts beat"
        lead = beat if gain.mean > 0 else "These shifts do worse than"
    st.header(f"{lead} the best constant plan: {shares}", anchor=False)
    text = (
        f"{points(gain.mean, gain.margin)} (95 % interval) with {hours:,.0f} ambulance-hours a "
        f"week, against {counted(constant.plan.fleet, 'ambulance')} round the clock "
        f"({constant.plan.weekly_hours:,.0f} hours)."
    )
    if hours > constant.plan.weekly_hours:
        text += " Part of the gain comes from the extra hours."
    text += f" Coverage is {against_target(outcome.coverage, study.standard)}."
    today = evaluate_plan(study, study.today) if study.today.fleet else None
    st.markdown(f"{text}\n\n{gain_in_words(outcome, today)}" if today else text)
    if today and (losses := losses_in_words(study, outcome, today)):
        st.warning(plain(losses), icon=":material/warning:")


def _show_table(study: Study, outcome: Outcome, constant: Outcome) -> None:
    plan = outcome.plan
    st.subheader("The roster", anchor=False)
    if plan.shifts:
        overtime = outcome.overtime_weekly_hours
        st.markdown(
            "Ambulances on duty. A crew finishes its call when its shift ends, which adds about "
            f"**{overtime:,.0f} hours of overtime a week** "
            f"({percent(overtime / plan.weekly_hours)} on top of the rostered hours)."
        )
    table = shift_table(study, plan)
    table = pd.concat([table, table.sum().to_frame("All stations").T])
    st.dataframe(
        table.reset_index(names="Station"),
        hide_index=True,
        width="content",
        height="content",
        alt="Ambulances in each shift",
    )
    if empty := [
        study.sites.label(site)
        for site in sorted({*plan.stations, *constant.plan.stations})
        if not plan.roster[1][:, site].all()
    ]:
        st.caption(plain(f"Empty in at least one shift: {', '.join(empty)}."))
    if plan.roster[1].sum(axis=1).min() < study.today.mean_fleet:
        warn_of_cover(study)
