"""The Fleet view: how many ambulances and stations the target takes, and at what cost."""

import streamlit as st

from emsplan._util.wording import lower_first, percent
from emsplan.model import Study
from emsplan.model.plan import Plan
from emsplan.present.files.csv_export import to_csv
from emsplan.present.units import units_of
from emsplan.present.words.fleet_text import counted_type_in_words, fleet_in_words, size_in_words
from emsplan.present.words.plan_text import plan_in_a_sentence
from emsplan.present.words.study_text import failure_of
from emsplan.questions import fleet_size
from emsplan.questions.fleet_choice import FleetChoice
from emsplan.questions.fleet_size import FleetOption
from emsplan.score.assessment import Assessment
from emsplan.score.cost import cost_of_outcome, is_priced
from emsplan.score.evaluation import evaluate_plan, evaluate_today
from emsplan.ui.pages.budget.binding_view import show_sizes
from emsplan.ui.pages.plan.proposal import show_no_plan
from emsplan.ui.server.library import OpenStudy
from emsplan.ui.widgets.assessment_view import beside_map, show_assessment, show_warnings
from emsplan.ui.widgets.downloads import offer
from emsplan.ui.widgets.figures import show_figures, show_stations
from emsplan.ui.widgets.markdown import plain
from emsplan.ui.widgets.plan_menu import offer_plan
from emsplan.ui.widgets.price_editor import money_input
from emsplan.ui.widgets.resource_charts import cost_chart, fleet_chart
from emsplan.ui.widgets.state import kept
from emsplan.ui.widgets.waiting import run_with_progress, task
from emsplan.ui.widgets.work import Work

_CHART_DEPTH = 0.08


def budget_picker(study: Study) -> float | None:
    """The yearly budget, if the study has prices and one is given."""
    if len(study.vehicles) > 1:
        st.caption(f"{plain(counted_type_in_words(study))} Try other numbers of those on **Plan**.")
    with st.container(width=240):
        budget = money_input("Budget, a year", "budget") or None
    if is_priced(study):
        return budget
    if budget or study.prices.station or study.prices.move:
        st.info(
            "Give the cost of one ambulance-hour too, under **Prices**. Until then, costs are "
            "left out."
        )
    return None


def show_options(opened: OpenStudy, budget: float | None) -> Plan | None:
    """The answer, the curves so far, and one plan on the map, which is returned once final."""
    study = opened.study
    tasks = [
        task(fleet_size.fleet_curve, opened, layout) for layout in fleet_size.usual_layouts(study)
    ]
    jobs = run_with_progress("fleet", tasks)
    options = fleet_size.joined([job.result for job in jobs if job.result])
    refusal = next((job.refusal for job in jobs if job.refusal), None)
    final = all(job.result or job.refusal for job in jobs)
    if not options:
        stations = " and stations" * (not study.timing.posting)
        st.header(f"How many ambulances{stations} does the target take?", anchor=False)
        show_no_plan(study, refusal)
        return None
    choice = FleetChoice(study, options, budget, evaluate_today(study))
    with st.container():
        lead, *detail = fleet_in_words(choice, brief=True)
        st.header(lead if final else f"So far, {lower_first(lead)}", anchor=False)
        st.markdown("\n\n".join(map(plain, detail)))
        show_warnings(study, choice.assessed(choice.answer).warnings)
        if refusal:
            st.warning(plain(refusal), title="Some numbers of stations are left out")
    curves = st.container()
    chosen = _option_picker(choice)
    with curves:
        _show_curves(choice, chosen)
    show_sizes(choice, chosen)
    _show_option(opened, choice.assessed(chosen), warned=chosen is choice.answer)
    return chosen.plan if final else None


def _option_picker(choice: FleetChoice) -> FleetOption:
    by_name = {"The answer above": choice.answer}
    if choice.for_budget:
        by_name["The best for the budget"] = choice.for_budget
    in_order = sorted(
        choice.options, key=lambda o: (o.ambulances, o.layout.stations, o.layout.moves)
    )
    by_name |= {size_in_words(choice.study, option): option for option in in_order}
    names = list(by_name)
    name, tie = kept("option", names, names[0])
    st.subheader("One of these plans", anchor=False)
    several = len(choice.study.standards) > 1
    st.selectbox(
        "Plan to show",
        names,
        names.index(name),
        lambda each: each + " · meets all" * (several and by_name[each].meets_all),
        width=520 if several else 440,
        **tie,
    )
    return by_name[name]


def _show_curves(choice: FleetChoice, chosen: FleetOption) -> None:
    study, budget, table = choice.study, choice.budget, choice.table
    units, objective = units_of(study), study.objective
    figures = {each: each.standards[study.standard_index].figure.mean for each in choice.options}
    named = {"On the map": (chosen.plan, figures[chosen])}
    if study.today.fleet:
        named["Today"] = (study.today, evaluate_plan(study, study.today).figure.mean)
    worst = min(objective.sign * each for each in (units.target, *(at for _, at in named.values())))
    worst -= _CHART_DEPTH * objective.scale
    near = table.assign(figure=list(figures.values()))
    near = near[objective.sign * near["figure"] >= worst]
    left_out = f" Plans worse than {units.figure(objective.sign * worst)} are not drawn."
    left_out *= len(near) < len(table)
    if len(study.standards) > 1:
        left_out += " A dot that meets the target may still miss another standard."
    by_fleet = st.container()
    if is_priced(study):
        by_cost, by_fleet = st.tabs(["By cost", "By ambulances"])
        marks = {
            name: (cost_of_outcome(study, evaluate_plan(study, plan)).total, at)
            for name, (plan, at) in named.items()
        }
        chart = cost_chart(units, near, marks, budget)
        by_cost.altair_chart(chart, alt=f"{units.name} by yearly cost")
    marks = {name: (plan.mean_fleet, at) for name, (plan, at) in named.items()}
    chart = fleet_chart(units, near, marks)
    by_fleet.altair_chart(chart, alt=f"{units.name} by number of ambulances and stations")
    with st.container(horizontal=True, vertical_alignment="center"):
        dot, more = "the best plan that a quick search found", "The Plan page searches harder"
        if study.timing.posting:
            dot, more = "a fleet under today's table", "**Shifts** finds better hours"
        st.caption(
            f"Each dot is {dot}. "
            + "It keeps today's shifts, and counts those on duty on average. "
            * bool(study.today.shifts)
            + f"{more} for one size.{left_out}",
            width="stretch",
        )
        offer(study, "Figures as CSV", to_csv(table, warning=failure_of(study)), "how-many.csv")


def _show_option(opened: OpenStudy, assessment: Assessment, *, warned: bool) -> None:
    study, outcome = opened.study, assessment.outcome
    st.markdown(f"**{plain(plan_in_a_sentence(assessment))}**")
    show_assessment(assessment, warn=not warned)
    with beside_map(study, outcome, "Map of the chosen plan"):
        show_figures(study, outcome, per_row=2)
        st.markdown(
            f"Its ambulances are on calls {percent(outcome.ambulance_utilisation.mean(), 0)} of "
            f"the time, and the busiest {percent(outcome.ambulance_utilisation.max(), 0)}."
        )
        offer_plan(opened, Work.of(outcome.plan), "fleet")
    show_stations(study, outcome)
