"""The Fleet view: how many ambulances and stations the target takes, and at what cost."""

from collections.abc import Sequence

import streamlit as st

from emsplan._util.wording import counted, percent
from emsplan.plan import Plan
from emsplan.planning import fleet_size
from emsplan.planning.changes import change_in_words
from emsplan.planning.fleet_size import Costs, Option
from emsplan.planning.proposals import evaluate_plan
from emsplan.report.csv_export import to_csv
from emsplan.report.plan_text import against_target, gain_in_words, losses_in_words
from emsplan.report.shading import coverage_shading
from emsplan.report.study_text import failure_of
from emsplan.simulate import Estimate
from emsplan.study import Study
from emsplan.ui.pages.plan.proposal import MAP_SHARE, show_no_plan
from emsplan.ui.server.library import OpenStudy
from emsplan.ui.widgets.downloads import offer
from emsplan.ui.widgets.figures import show_stations, warn_of_cover
from emsplan.ui.widgets.maps import show_legend, show_map
from emsplan.ui.widgets.markdown import plain
from emsplan.ui.widgets.plan_menu import offer_plan
from emsplan.ui.widgets.resource_charts import cost_chart, fleet_chart
from emsplan.ui.widgets.solver_options import warn_of_fallback
from emsplan.ui.widgets.state import kept, typed_number
from emsplan.ui.widgets.waiting import run_with_progress, task

_VIEWS = {"fleet": "Fleet and stations", "shifts": "Shifts"}
_MOST_MONEY = 1e15
_CHART_DEPTH = 0.08


def view_picker() -> str:
    """The page's two views."""
    view, tie = kept("question", _VIEWS, "fleet")
    st.segmented_control(
        "View",
        list(_VIEWS),
        default=view,
        format_func=_VIEWS.__getitem__,
        required=True,
        label_visibility="collapsed",
        **tie,
    )
    return view


def costs_picker() -> tuple[Costs | None, float | None]:
    """The planner's own prices and yearly budget, if given."""
    with st.expander("Costs and budget (optional)", icon=":material/payments:", key="costs"):
        with st.grid(4, min_column_width=150):
            hour = _money("One ambulance-hour", "hour_cost")
            station = _money("One station, a year", "station_cost")
            move = _money("One move, a year", "move_cost")
            budget = _money("Budget, a year", "budget")
        st.caption(
            "In any one currency. Spread the price of moving a station over the years it will "
            "serve. A station or move left blank costs nothing, and a budget of 0 is no budget."
        )
    if not hour and (station or move or budget):
        st.info("Give the cost of one ambulance-hour too. Until then, costs are left out.")
    return (Costs(hour, station, move), budget or None) if hour else (None, None)


def show_options(opened: OpenStudy, costs: Costs | None, budget: float | None) -> Plan | None:
    """The answer, the curves so far, and one plan on the map, which is returned once final."""
    study = opened.study
    warn_of_fallback()
    tasks = [
        task(fleet_size.fleet_curve, opened, layout) for layout in fleet_size.usual_layouts(study)
    ]
    jobs = run_with_progress("fleet", tasks)
    options = fleet_size.joined([job.result for job in jobs if job.result])
    refusal = next((job.refusal for job in jobs if job.refusal), None)
    final = all(job.result or job.refusal for job in jobs)
    if not options:
        st.header("How many ambulances and stations does the target take?", anchor=False)
        show_no_plan(study, refusal)
        return None
    with st.container():
        picks = _show_verdict(study, options, costs, budget, final=final)
        if refusal:
            st.warning(plain(refusal), title="Some numbers of stations are left out")
    curves = st.container()
    chosen = _option_picker(options, picks)
    with curves:
        _show_curves(study, options, chosen, costs, budget)
        warn_of_cover(study)
    _show_option(opened, chosen.plan, costs)
    return chosen.plan if final else None


def _money(label: str, name: str) -> float:
    amount, tie = kept(name, (), typed_number(name, 0, _MOST_MONEY))
    st.number_input(label, 0.0, _MOST_MONEY, amount, 1.0, "%.2f", **tie)
    return amount or 0.0


def _show_verdict(
    study: Study,
    options: Sequence[Option],
    costs: Costs | None,
    budget: float | None,
    *,
    final: bool,
) -> dict[str, Option]:
    """Returns the options that it names, each under the words for choosing it."""
    least = fleet_size.least_for_target(study, options, costs)
    best = least or max(options, key=lambda option: option.coverage.mean)
    lead = f"the {'cheapest' if costs else 'smallest'} plan found to reach the target has"
    if not least:
        lead = "none of the plans tried reaches the target. The closest has"
    lead = lead[0].upper() + lead[1:] if final else f"So far, {lead}"
    st.header(f"{lead} {_size(best)}.", anchor=False)
    target = study.standard.target
    text = f"That reaches {_result(study, best, costs)}."
    if not Estimate(best.coverage.mean - target, best.coverage.margin).is_significant:
        text = text[:-1] + ", as the interval includes it."
        safe = [option for option in options if option.coverage.low > target]
        if surer := fleet_size.least_for_target(study, safe, costs):
            text += f" To be clear of it takes {_size(surer)} ({percent(surer.coverage.mean)})."
    if least and least.plan.fleet == min(option.plan.fleet for option in options):
        text += " No smaller fleet was tried."
    elif least and (step := fleet_size.usual_fleets(study).step) > 1:
        text += f" Fleets were tried in steps of {step}."
    if study.today.fleet:
        today = study.today
        on_duty = "on duty on average" if today.shifts else "on duty"
        text += (
            f"\n\nToday, {round(today.mean_fleet, 1):g} {on_duty}"
            f" at {counted(len(today.stations), 'station')} reach "
            f"{percent(evaluate_plan(study, today).coverage.mean)}{_price(study, today, costs)}."
        )
    st.markdown(text)
    picks = {"The answer above": best}
    if costs and budget:
        if bought := fleet_size.best_for_budget(study, options, costs, budget):
            picks["The best for the budget"] = bought
            text = f"is {_size(bought)}. That reaches {_result(study, bought, costs)}."
            st.markdown(f"**The best for a budget of {budget:,.0f}** {text}")
        else:
            cheapest = min(costs.yearly(option.plan, study.today) for option in options)
            st.markdown(
                f"**A budget of {budget:,.0f} buys none of the plans tried.** The cheapest costs "
                f"{cheapest:,.0f} a year."
            )
    return picks


def _size(option: Option) -> str:
    moves = f", up to {option.layout.moves} of them moved" if option.layout.moves else ""
    stations = counted(option.layout.stations, "station")
    return f"{counted(option.plan.fleet, 'ambulance')} at {stations}{moves}"


def _result(study: Study, option: Option, costs: Costs | None) -> str:
    coverage = option.coverage
    ends = f"{percent(coverage.low)} to {percent(min(coverage.high, 1))}"
    interval = f" ({ends})" if coverage.margin > 0 else ""
    return (
        f"{percent(coverage.mean)} of calls in time{interval}{_price(study, option.plan, costs)}, "
        f"{against_target(coverage, study.standard)}"
    )


def _price(study: Study, plan: Plan, costs: Costs | None) -> str:
    return f" for {costs.yearly(plan, study.today):,.0f} a year" if costs else ""


def _option_picker(options: Sequence[Option], picks: dict[str, Option]) -> Option:
    in_order = sorted(options, key=lambda o: (o.plan.fleet, o.layout.stations, o.layout.moves))
    by_name = picks | {_size(option): option for option in in_order}
    names = list(by_name)
    name, tie = kept("option", names, names[0])
    st.subheader("One of these plans", anchor=False)
    st.selectbox("Plan to show", names, names.index(name), width=440, **tie)
    return by_name[name]


def _show_curves(
    study: Study,
    options: Sequence[Option],
    chosen: Option,
    costs: Costs | None,
    budget: float | None,
) -> None:
    table, target = fleet_size.options_table(study, options, costs), study.standard.target
    named = {"On the map": (chosen.plan, chosen.coverage.mean)}
    if study.today.fleet:
        named["Today"] = (study.today, evaluate_plan(study, study.today).coverage.mean)
    lowest = min(target, *(share for _, share in named.values())) - _CHART_DEPTH
    near = table[table["coverage"] >= lowest]
    left_out = f" Plans below {percent(lowest, 0)} are not drawn." if len(near) < len(table) else ""
    by_fleet = st.container()
    if costs:
        by_cost, by_fleet = st.tabs(["By cost", "By ambulances"])
        marks = {name: (costs.yearly(p, study.today), share) for name, (p, share) in named.items()}
        chart = cost_chart(near, target=target, marks=marks, budget=budget)
        by_cost.altair_chart(chart, alt="Coverage by yearly cost")
    marks = {name: (plan.mean_fleet, share) for name, (plan, share) in named.items()}
    chart = fleet_chart(near, target=target, marks=marks)
    by_fleet.altair_chart(chart, alt="Coverage by number of ambulances and stations")
    with st.container(horizontal=True, vertical_alignment="center"):
        st.caption(
            "Each dot is the best plan that a quick search found, staffed round the clock. The "
            f"Plan page searches harder for one size.{left_out}",
            width="stretch",
        )
        offer(study, "Figures as CSV", to_csv(table, warning=failure_of(study)), "how-many.csv")


def _show_option(opened: OpenStudy, plan: Plan, costs: Costs | None) -> None:
    study = opened.study
    outcome = evaluate_plan(study, plan)
    today = evaluate_plan(study, study.today) if study.today.fleet else None
    left, right = st.columns([MAP_SHARE, 1 - MAP_SHARE], gap="medium")
    with left:
        shading = coverage_shading(study, outcome)
        show_map(study, shading, plan, name="Map of the chosen plan", share=MAP_SHARE)
        show_legend(study, shading, plan)
    with right:
        st.markdown(f"**{plain(change_in_words(study, plan))}.**")
        st.markdown(
            f"It reaches {percent(outcome.coverage.mean)}{_price(study, plan, costs)}, "
            f"{against_target(outcome.coverage, study.standard)}.\n\n"
            + (gain_in_words(outcome, today) if today else "")
        )
        busy = outcome.ambulance_utilisation
        st.markdown(
            f"Its ambulances are on calls {percent(busy.mean(), 0)} of the time, and the busiest "
            f"{percent(busy.max(), 0)}."
        )
        if today and (losses := losses_in_words(study, outcome, today)):
            st.warning(plain(losses))
        offer_plan(opened, plan, "fleet")
    show_stations(study, outcome)
