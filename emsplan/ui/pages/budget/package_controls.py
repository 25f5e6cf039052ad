"""What a package may cost and what it may change, as controls that are tied to the address."""

from dataclasses import replace

import streamlit as st

from emsplan.errors import EmsplanError
from emsplan.limits import MAX_AMBULANCES
from emsplan.model import Study
from emsplan.model.move_up_table import NO_LIMITS
from emsplan.model.shift import Shift
from emsplan.present.words.package_text import KEEPS_ASSUMED_TABLE, goal_in_words
from emsplan.questions.package import LEVERS, SHIFT_LENGTHS, Lever, PackageRequest, usual_shifts
from emsplan.score.cost import cost_of_outcome, is_priced
from emsplan.score.evaluation import evaluate_plan
from emsplan.ui.pages.move_up.crew_limits import OF_SEARCH, pick_limits, pick_most
from emsplan.ui.server.library import OpenStudy
from emsplan.ui.widgets.markdown import plain
from emsplan.ui.widgets.pickers import site_rules_picker
from emsplan.ui.widgets.price_editor import prices_editor
from emsplan.ui.widgets.state import kept, kept_many, switch, typed_number

BUDGET_AS, PERCENT, AMOUNT, CHEAPEST = "budget_as", "percent", "amount", "cheapest"
"""The address's name for how the budget is given, and the ways. Two of them name their number."""

_PERCENTS, _MOST_MONEY, _WIDTH = (-90.0, 300.0), 1e15, 210
_LEVERS: dict[Lever, str] = {
    "stations": "Stations",
    "shifts": "Shifts",
    "vehicles": "Other vehicle types",
}
_LIMITS = ("hold", "lock", "bar", "changes", "peak", "utilisation", "lengths", "own_shifts")
_UNUSED = ("", "-1")


def request_picker(opened: OpenStudy) -> PackageRequest | None:
    """The budget in plain sight, and the rest folded. It is None if a choice cannot be used."""
    study = opened.study
    row = st.container(horizontal=True, vertical_alignment="bottom", gap="xsmall")
    with st.container(gap="xsmall"):
        prices_editor(opened)
        limits = _limits_picker(study)
    with row:
        request = _budget_picker(study, limits or PackageRequest())
        st.container(height=38, border=False, width="content", vertical_alignment="center").caption(
            _todays_budget(study)
        )
    return request if limits else None


def _budget_picker(study: Study, request: PackageRequest) -> PackageRequest:
    """The `request` with the planner's budget. Without prices, that is a share of the hours."""
    priced = is_priced(study)
    ways = {PERCENT: f"Today's {'cost' if priced else 'hours'}, changed by a per cent"}
    ways |= {AMOUNT: "Today's cost, changed by an amount"} if priced else {}
    ways[CHEAPEST] = f"The least that meets {goal_in_words(study)}"
    way, tie = kept(BUDGET_AS, ways, PERCENT)
    st.selectbox("Budget", list(ways), list(ways).index(way), ways.__getitem__, width=310, **tie)
    if way == CHEAPEST:
        return replace(request, cheapest=True)
    if way == AMOUNT:
        bounds = -_MOST_MONEY, _MOST_MONEY
        return replace(request, change=_change("Change a year", AMOUNT, bounds, 100_000.0))
    return replace(request, share=_change("Change, per cent", PERCENT, _PERCENTS, 5.0) / 100)


def budget_choices(request: PackageRequest) -> dict[str, list[str]]:
    """What an address needs for `request_picker` to give the budget of this request."""
    if request.cheapest:
        return {BUDGET_AS: [CHEAPEST]}
    way, number = (AMOUNT, request.change) if request.change else (PERCENT, 100 * request.share)
    return {BUDGET_AS: [way], way: [str(round(number, 6))]}


def _limits_picker(study: Study) -> PackageRequest | None:
    """All of a request but its budget. It is None, with a warning, if a choice cannot be used."""
    count = sum(st.query_params.get(name, "") not in _UNUSED for name in _LIMITS)
    count += st.query_params.get("weekends") == str(False)
    count += st.query_params.get("with_table") == str(True)
    label = f"What may change ({count} set)" if count else "What may change"
    faults: list[str] = []
    with st.expander(label, icon=":material/tune:", key="what may change"):
        request = _limits(study)
        for part in (_with_shifts, _with_table):
            try:
                request = part(study, request)
            except EmsplanError as refusal:
                faults.append(refusal.text_for("page"))
    with st.container():
        for fault in faults:
            st.warning(plain(fault), title="A choice under What may change cannot be used")
    return None if faults else request


def _todays_budget(study: Study) -> str:
    if is_priced(study):
        cost = cost_of_outcome(study, evaluate_plan(study, study.today))
        return f"Today's plan costs {cost.total:,.0f} a year."
    return f"Today's plan takes {study.today.weekly_hours:,.0f} ambulance-hours a week."


def _change(label: str, name: str, bounds: tuple[float, float], step: float) -> float:
    number, tie = kept(name, (), typed_number(name, *bounds) or 0.0)
    st.number_input(
        f"{label} (− for a cut)",
        *bounds,
        number,
        step,
        "%.0f" if number.is_integer() else "%.2f",
        width=_WIDTH,
        **tie,
    )
    return number


def _limits(study: Study) -> PackageRequest:
    levers = [each for each in LEVERS if each != "vehicles" or study.today.vehicles]
    held, tie = kept_many("hold", levers, str)
    fleet = study.today.fleet
    with st.container(horizontal=True):
        st.pills(
            "Keep as they are",
            levers,
            selection_mode="multi",
            default=held,
            format_func=_LEVERS.__getitem__,
            **tie,
        )
        changes = pick_most("Stations that change", "changes", range(31), None, 160)
        peaks = range(max(fleet // 2, 1), min(2 * fleet, MAX_AMBULANCES) + 1)
        peak = pick_most("Ambulances at the peak", "peak", peaks, None, 160)
        busiest = pick_most(
            "A crew's time on calls", "utilisation", range(15, 95, 5), None, 160, " %"
        )
    with st.container(horizontal=True):
        locked, barred = site_rules_picker(study)
    return PackageRequest(
        hold=tuple(each for each in levers if each in held),
        locked=tuple(sorted(locked)),
        barred=tuple(sorted(barred)),
        max_changes=changes,
        max_vehicles=peak,
        max_utilisation=busiest and busiest / 100,
    )


def _with_shifts(study: Study, request: PackageRequest) -> PackageRequest:
    held, own = "shifts" in request.hold, st.query_params.get("own_shifts", "")
    lengths, lengths_tie = kept_many("lengths", SHIFT_LENGTHS, str, SHIFT_LENGTHS)
    weekends, weekends_tie = kept("weekends", (True, False), True)
    text, text_tie = kept("own_shifts", (), own)
    unused = held or bool(text.strip())
    with st.container(horizontal=True, vertical_alignment="bottom"):
        st.pills(
            "Usual shifts to choose from",
            SHIFT_LENGTHS,
            selection_mode="multi",
            default=lengths,
            format_func="{} hours".format,
            help="They start at staggered times. Today's shifts can always be worked too.",
            disabled=unused,
            **lengths_tie,
        )
        st.toggle("Weekends may differ", weekends, disabled=unused, **weekends_tie)
    st.text_input(
        "Or your own shifts, which may overlap",
        text,
        placeholder="Such as 7-19; 19-7; Mon-Fri 09:00-17:00",
        disabled=held,
        width=656,
        **text_tie,
    )
    if held:
        return request
    shifts = [Shift.parse(part.strip()) for part in text.split(";") if part.strip()]
    shifts = shifts or usual_shifts(sorted(lengths), weekends=weekends) or [*study.today.roster[0]]
    return replace(request, shifts=() if shifts == usual_shifts() else tuple(dict.fromkeys(shifts)))


def _with_table(study: Study, request: PackageRequest) -> PackageRequest:
    if study.timing.table_is_assumed:
        st.caption(KEEPS_ASSUMED_TABLE)
        return request
    with st.container(horizontal=True, vertical_alignment="bottom"):
        meaning = "It tells free crews where to wait. The search then takes longer."
        if not switch("Find a move-up table too", "with_table", help=meaning):
            return request
        standby = pick_most("Standby posts", "standby", range(31), None, 160)
        rules = pick_limits(study, study.today, OF_SEARCH, NO_LIMITS)
    return replace(request, move_up=rules, max_standby=standby)
