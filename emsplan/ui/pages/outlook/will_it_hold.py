"""Will it hold: does a plan meet the target under stress, or after a loss?"""

from dataclasses import replace

import pandas as pd
import streamlit as st

from emsplan._util.wording import upper_first
from emsplan.model import Study
from emsplan.model.plan import Plan
from emsplan.optimize import fallback_warning
from emsplan.present.sections.stress_sections import stress_section, stressed_comparison
from emsplan.present.units import units_of
from emsplan.present.words.plan_text import change_in_words
from emsplan.present.words.stress_text import (
    CALL_HANDLING,
    TURNOUT,
    handovers_in_words,
    headroom_in_words,
    loss_in_words,
    place_in_words,
    slowing_in_words,
    stress_in_words,
)
from emsplan.questions.headroom import headroom
from emsplan.questions.marginal_analysis import (
    Kind,
    MarginalAnalysis,
    marginal_changes,
)
from emsplan.questions.recommended import optimise_around
from emsplan.score.assessment import assess
from emsplan.score.evaluation import Conditions, evaluate_plan
from emsplan.score.hospital_names import hospitals_in_use
from emsplan.score.plan_warnings import solver_warnings
from emsplan.score.stress_effect import stress_gain
from emsplan.score.stresses import (
    MOST_GROWTH,
    MOST_HANDOVER_MINUTES,
    MOST_TURNOUT_SECONDS,
    Stress,
    counts_call_handling,
    counts_turnout,
)
from emsplan.ui.pages.today import show_demand_alone
from emsplan.ui.server.library import OpenStudy
from emsplan.ui.widgets.address import spell_plan
from emsplan.ui.widgets.assessment_view import beside_map, show_cost, show_warnings
from emsplan.ui.widgets.figures import show_figures
from emsplan.ui.widgets.markdown import plain
from emsplan.ui.widgets.pickers import count_picker, toolbar
from emsplan.ui.widgets.plan_menu import offer_plan, offer_report
from emsplan.ui.widgets.resource_charts import headroom_chart, losses_chart
from emsplan.ui.widgets.section_view import show_rows, show_section
from emsplan.ui.widgets.standards_view import show_standards
from emsplan.ui.widgets.state import kept, kept_many
from emsplan.ui.widgets.table_view import show_table_note
from emsplan.ui.widgets.waiting import pressed, run_with_progress, task
from emsplan.ui.widgets.work import Work, describe, note_unused_rules, work_picker

_LOSSES: dict[Kind, str] = {"close": "station", "cut": "ambulance"}
_NO_HOSPITAL = -1
_CHOSEN_ALONE = " The target is the chosen standard's. Another may be missed sooner."


def show_all(opened: OpenStudy) -> None:
    """The plan in work under the chosen stress, a plan for that stress, and the losses."""
    with toolbar():
        work = work_picker(opened)
        stress = stress_picker(opened.study, work.plan if work else None)
    if not work:
        show_demand_alone(opened.study)
        return
    describe(opened.study, work)
    show_stressed(opened, work, stress)
    offer_replanning(opened, work, stress)
    show_losses(opened, work)


def stress_picker(study: Study, plan: Plan | None = None) -> Stress:
    """More calls, slower traffic, other turnout and handover times, and a hospital's closure."""
    growth = _amount("More calls, per cent", "growth", 10, round(100 * MOST_GROWTH))
    names = study.grid.names
    with_calls = sorted(set(study.calls.square.tolist()))
    squares, tie = kept_many("grow_in", with_calls, names.__getitem__)
    st.multiselect(
        "Where calls grow",
        with_calls,
        squares,
        names.__getitem__,
        placeholder="Everywhere",
        select_all=False,
        width=150,
        **tie,
    )
    slowed = slowing_in_words(study, plan or study.today)
    slower = _amount("Longer drives, per cent", "slower", 0, 200, slowed)
    handling = turnout = 0
    if counts_call_handling(study):
        handling = _amount(
            "Longer call handling, seconds",
            "call_handling",
            0,
            MOST_TURNOUT_SECONDS,
            CALL_HANDLING,
            signed=True,
        )
    if counts_turnout(study):
        turnout = _amount(
            "Longer turnout, seconds", "turnout", 0, MOST_TURNOUT_SECONDS, TURNOUT, signed=True
        )
    hospitals, only, closed = hospitals_in_use(study), None, None
    several = len(hospitals) > 1
    with st.container(horizontal=True, gap="xsmall", width="content"):
        scope = handovers_in_words(study)
        handover = _amount(
            "Longer handovers, minutes", "handover", 0, MOST_HANDOVER_MINUTES, scope, signed=True
        )
        if several:
            beside_handover = st.container(width="content")
            closed = _hospital("Close a hospital", "closed", hospitals, "None")
            still_open = {at: name for at, name in hospitals.items() if at != closed}
            with beside_handover:
                only = _hospital("Where handovers change", "handover_at", still_open, "All")
    return Stress(
        growth / 100,
        tuple(sorted(squares)),
        60.0 * handover,
        slower / 100,
        closed_hospitals=() if closed is None else (closed,),
        handover_hospital=only if handover else None,
        turnout_seconds=float(turnout),
        call_handling_seconds=float(handling),
    )


def show_stressed(opened: OpenStudy, work: Work, stress: Stress) -> None:
    """What the stress costs the plan, its map, and the growth that misses the target."""
    study, plan = opened.study, work.plan
    with st.spinner("Simulating"):
        assessment = assess(study, plan, conditions=Conditions(stress=stress), request=work.request)
    cost = st.container()
    tasks = [task(stress_gain, opened, plan, stress)] if assessment.stress else []
    with st.container():
        gain = next((job.result for job in run_with_progress("stress gain", tasks)), None)
    with cost:
        show_section(stress_section(assessment, gain, work.name))
        if not assessment.stress:
            st.markdown("Add calls, longer handovers or slower traffic above.")
        show_section(stressed_comparison(assessment, work.name))
    show_table_note(study, assessment.outcome)
    show_warnings(study, assessment.warnings)
    show_standards(assessment)
    show_cost(assessment)
    with beside_map(study, assessment.outcome, "Map of the plan under stress"):
        show_figures(study, assessment.outcome, per_row=2, today=assessment.baseline)
        offer_report(assessment, "stress")
        _show_headroom(opened, plan, replace(stress, growth=0.0))


def offer_replanning(opened: OpenStudy, work: Work, stress: Stress) -> None:
    """The same crews placed for the stress, and what that brings with the stress and without it."""
    study, plan, conditions = opened.study, work.plan, Conditions(stress=stress)
    with st.container():
        if not stress_in_words(study, stress):
            run_with_progress("replanning", [])
            return
        st.subheader(f"Could {plain(work.name)} be changed to cope better?", anchor=False)
        if study.timing.posting:
            st.markdown(
                "A posted fleet has no stations to move. **Budget** finds other shifts, more "
                "hours and another move-up table. Then test that plan here."
            )
            run_with_progress("replanning", [])
            return
        st.caption("This places the same ambulances anew for the stress. All else stays as it is.")
        note_unused_rules(work)
        with st.container(horizontal=True, vertical_alignment="bottom", gap="xsmall"):
            moves = count_picker("Stations to move", "may_move", 1, 0, len(plan.stations))
            asked = spell_plan(study, plan), stress, moves
            wanted = pressed("Plan for this stress", "replan", "replanning", asked)
        search = task(optimise_around, opened, plan, plan, moves=moves, conditions=conditions)
        for job in run_with_progress("replanning", [search] if wanted else []):
            if job.refusal:
                st.warning(plain(job.refusal))
            elif job.result == plan:
                st.info("No better plan was found for this stress. Try moving more stations.")
            elif job.result:
                _show_replanned(opened, work, job.result, conditions)


def _show_replanned(opened: OpenStudy, work: Work, found: Plan, conditions: Conditions) -> None:
    study, units = opened.study, units_of(opened.study)
    stressed = assess(study, found, work.plan, conditions=conditions)
    st.markdown(f"**{plain(change_in_words(study, found, work.plan))}.**")
    both = {"Under the stress": stressed, "Without it": assess(study, found, work.plan)}
    rows = [
        (
            name,
            *(units.figure(one.figure.mean) for one in (each.baseline, each.outcome)),
            units.ranged(each.gain),
        )
        for name, each in both.items()
        if each.baseline and each.gain
    ]
    headings = [units.name, upper_first(work.name), "Planned for the stress", "Change"]
    show_rows(pd.DataFrame(rows, columns=headings))
    show_warnings(study, (*stressed.warnings, *solver_warnings(bool(fallback_warning()))))
    offer_plan(opened, work.leading_to(found), "for-stress")


def show_losses(opened: OpenStudy, work: Work) -> None:
    """Each station, and one ambulance of each, lost in turn. A posted fleet has only the latter."""
    plan, posted = work.plan, opened.study.timing.posting
    losses = {kind: noun for kind, noun in _LOSSES.items() if kind == "cut" or not posted}
    st.subheader(f"If {plain(work.name)} loses one {' or '.join(losses.values())}", anchor=False)
    others = "no other is moved"
    if plan.table:
        others = "the others follow the move-up table without its ranks"
    how = (
        "Each in turn, for the whole period and without the stress above. A station's ambulances "
        f"are lost with it, and {others}. Each line starts at the intact plan."
    )
    if posted:
        how = "For the whole period, and without the stress above. The others follow the table."
    st.caption(
        how
        + (" One ambulance is one unit on the shift that needs it most." if plan.shifts else "")
        + " Vehicles of other types stay." * bool(plan.vehicles)
        + _CHOSEN_ALONE * (len(opened.study.standards) > 1)
    )
    jobs = run_with_progress(
        "losses", [task(marginal_changes, opened, plan, kind) for kind in losses]
    )
    columns = st.columns(len(losses), gap="medium")
    for noun, job, column in zip(losses.values(), jobs, columns, strict=True):
        with column:
            if job.refusal:
                st.warning(plain(job.refusal))
            elif job.result:
                _show_loss(opened.study, plan, noun, job.result)


def _amount(
    label: str, name: str, usual: int, most: int, help: str | None = None, *, signed: bool = False
) -> int:
    least = -most * signed
    amount, tie = kept(name, range(least, most + 1), usual)
    help = f"{help} Give a number below 0 for a shorter time." if signed else help
    st.number_input(label, least, most, amount, 5, help=help, width=210 if help else 150, **tie)
    return amount


def _hospital(label: str, name: str, hospitals: dict[int, str], neither: str) -> int | None:
    words = {_NO_HOSPITAL: neither, **hospitals}
    options = list(words)
    chosen, tie = kept(name, options, _NO_HOSPITAL)
    st.selectbox(label, options, options.index(chosen), words.__getitem__, width=220, **tie)
    return None if chosen == _NO_HOSPITAL else chosen


def _show_headroom(opened: OpenStudy, plan: Plan, stress: Stress) -> None:
    study = opened.study
    st.subheader("How much growth it can take", anchor=False)
    [job] = run_with_progress("headroom", [task(headroom, opened, plan, stress)])
    if job.refusal:
        st.warning(plain(job.refusal))
    elif curve := job.result:
        st.markdown(f"**{plain(headroom_in_words(study, stress, curve))}**")
        units = units_of(study)
        st.altair_chart(headroom_chart(units, curve), alt=f"{units.name} as calls grow")
        beyond = (
            at for g, at in zip(curve.growth, curve.figures, strict=True) if g >= (curve.limit or 0)
        )
        if curve.limit is not None and study.standard.slack(next(beyond).mean) >= 0:
            st.markdown(
                "The line leaves out the calls that no vehicle reaches. From there on they are so "
                "many that the target no longer counts as met."
            )
        st.caption("The band is the 95 % interval." + _CHOSEN_ALONE * (len(study.standards) > 1))


def _show_loss(study: Study, plan: Plan, noun: str, analysis: MarginalAnalysis) -> None:
    lead, detail = loss_in_words(study, evaluate_plan(study, plan), analysis, noun)
    st.markdown(f"**{lead}** {plain(detail)}")
    if study.timing.posting and len(plan.stations) == 1:
        return
    units = units_of(study)
    if rows := [
        (
            place_in_words(study, plan, each),
            each.attainment.figure.mean,
            units.ranged(each.gain),
            not each.attainment.is_met,
        )
        for each in analysis.worst_by_site
    ]:
        table = pd.DataFrame(rows, columns=["station", "figure", "change", "missed"])
        intact = evaluate_plan(study, plan).figure.mean
        chart = losses_chart(units, table, intact=intact)
        st.altair_chart(chart, alt=f"{units.name} after the loss of one {noun}")
