"""The Single options view: which one change avoids the most late calls, and at what cost."""

import math

import streamlit as st

from emsplan.model import Study
from emsplan.present.maps.shading import ACCENT, BELOW_TARGET, GREY
from emsplan.present.units import units_of
from emsplan.present.words import intervention_text as text
from emsplan.present.words.warning_text import messages
from emsplan.questions.intervention_search import SCENARIOS
from emsplan.questions.interventions import Intervention, Ranking
from emsplan.score.assessment import assess
from emsplan.ui.server.library import OpenStudy
from emsplan.ui.widgets.assessment_view import show_warnings
from emsplan.ui.widgets.demand_choice import DEMAND, OWN_DEMAND, YEAR
from emsplan.ui.widgets.markdown import bullets, plain
from emsplan.ui.widgets.plan_menu import offer_report
from emsplan.ui.widgets.price_editor import PRICES
from emsplan.ui.widgets.state import BASE, WORK, all_choices
from emsplan.ui.widgets.vehicle_picker import VEHICLE
from emsplan.ui.widgets.work import ASKED, TODAY, USING, Work, address_for

# Any other choice, such as a locked station, would make a page show another plan than is ranked.
_CARRIED = ("study", "standard", "busy", "streets", "budget", BASE, WORK, ASKED, USING, *PRICES)
_OF_DEMAND = (DEMAND, OWN_DEMAND, YEAR)


def show_answer(ranking: Ranking) -> None:
    """The answer in a sentence, and its figures."""
    with st.container():
        st.header(plain(text.headline(ranking)), anchor=False)
        st.markdown(plain(" ".join(text.answer_in_words(ranking))))
        show_warnings(ranking.study, ranking.warnings)
        if not ranking.study.today.fleet:
            st.page_link("pages/plan.py", label="Make a plan", query_params=all_choices())


def show_ranking(opened: OpenStudy, ranking: Ranking) -> None:
    """A row for each option: its place, what it changes, its bar and figures, and its link."""
    widths = [0.5, 4.4, 2.4, 1.4, *[1.9] * bool(ranking.has_costs), 2.1]
    ends = [end for each in ranking.options if (g := each.gain) for end in (g.mean, g.low, g.high)]
    ends = [0.0, *filter(math.isfinite, ends)]
    benefit = units_of(ranking.study).benefit
    headings = ["Place", "Option", benefit.title, ""]
    headings += [f"Cost per {benefit.unit}"] * bool(ranking.has_costs)
    with st.container(gap="xsmall", key="ranking"):
        for heading, column in zip(headings, st.columns(widths, gap="xsmall"), strict=False):
            column.caption(heading)
        for at, each in enumerate(ranking.options):
            with st.container(key=f"option {at}", gap="xxsmall"):
                st.html(f'<div style="border-top:1px solid {GREY}44"></div>')
                _show_row(opened, ranking, each, widths, (min(ends), max(ends)))


def show_closing(ranking: Ranking) -> None:
    """How to read the ranking, and once it is whole, the report that has it."""
    with st.container():
        first, *rest = text.cautions_on(ranking)
        st.caption(plain(first))
        st.expander("How to read the ranking", key="cautions").markdown(bullets(tuple(rest)))
        if ranking.complete:
            offer_report(assess(ranking.study, ranking.study.today), "what-helps-most", ranking)


def destination(study: Study, option: Intervention) -> tuple[str, str, dict[str, str]]:
    """The script and the name of the page that shows the option, and the choices that it takes."""
    assert option.plan
    if stress := option.stress:
        amounts = {
            "call_handling": stress.call_handling_seconds,
            "turnout": stress.turnout_seconds,
            "handover": stress.handover_seconds / 60,
        }
        choices = {name: str(round(amount)) for name, amount in amounts.items() if amount}
        choices |= {"outlook": "hold", USING: TODAY, "growth": "0"}
        return "pages/outlook.py", "Will it hold", choices
    if option.code == "shifts":
        return "pages/budget.py", "Shifts", {USING: TODAY, "question": "shifts"}
    if option.code == "move_up":
        return "pages/budget.py", "Move-up", {USING: TODAY, "question": "move_up"}
    same_fleet = option.vehicle or option.plan.weekly_hours == study.today.weekly_hours
    if option.code in SCENARIOS and same_fleet:
        vehicle = {VEHICLE: option.vehicle} if option.vehicle else {}
        return "pages/plan.py", "Plan", {"scenario": SCENARIOS[option.code], **vehicle}
    return "pages/what_if.py", "What if", {}


def _show_row(
    opened: OpenStudy,
    ranking: Ranking,
    option: Intervention,
    widths: list[float],
    scale: tuple[float, float],
) -> None:
    study = ranking.study
    columns = st.columns(widths, gap="xsmall", vertical_alignment="center")
    place, name, bar, figure, *cost, link = columns
    place.markdown(f"**{text.place_of(ranking, option)}**")
    with name.container(gap=None):
        st.markdown(f"**{plain(text.name_of(option))}**")
        words = [
            text.option_in_words(study, option),
            *[text.advice_in_words(option)] * bool(option.gain),
        ]
        st.caption(
            plain(" ".join([*(f"{each}." for each in words), *text.notes_on(ranking, option)]))
        )
    if not option.gain:
        bar.caption(text.advice_in_words(option))
        return
    avoided, likely, *money = text.figures_of(ranking, option).values()
    bar.html(_bar(ranking, option, *scale))
    figure.markdown(f"**{avoided}**  \n:small[:gray[{likely}]]")
    for column in cost:
        yearly = "cost not known" if option.cost is None else f"{money[0]} a year"
        column.markdown(f"{money[1]}  \n:small[:gray[{yearly}]]")
    with link:
        _show_link(opened, option)
    for warning in messages(study, ranking.own_warnings(option)):
        _, beside = st.columns([widths[0], sum(widths[1:])], gap="xsmall")
        gist, _, rest = warning.text.partition(". ")
        beside.markdown(
            f":small[:orange[:material/warning: {plain(gist.rstrip('.'))}.]]",
            help=plain(warning.text) if rest else None,
        )


def _show_link(opened: OpenStudy, option: Intervention) -> None:
    assert option.plan
    script, page, own = destination(opened.study, option)
    choices = {name: e for name, e in all_choices().items() if name in (*_CARRIED, *_OF_DEMAND)}
    choices |= {name: [value] for name, value in own.items()}
    if page == "What if":
        choices = address_for(opened, Work.of(option.plan), choices)
    st.page_link(
        script, label=f"Open in {page}", icon=":material/arrow_forward:", query_params=choices
    )


def _bar(ranking: Ranking, option: Intervention, least: float, most: float) -> str:
    """A bar from zero with a whisker for the range. Only a gain that has a place is blue."""
    assert option.gain
    gain, whole = option.gain, most - least or 1.0

    def box(one: float, other: float, style: str) -> str:
        left, width = (min(one, other) - least) / whole, abs(other - one) / whole
        place = f"position:absolute;box-sizing:border-box;left:{left:.2%};width:{width:.2%}"
        return f'<div style="{place};{style}"></div>'

    colour = BELOW_TARGET if option.status == "loss" else GREY
    colour = ACCENT if ranking.places(option) else colour
    boxes = [
        box(0, gain.mean, f"top:4px;height:20px;background:{colour}"),
        box(0, 0, f"top:0;height:28px;border-left:1px solid {GREY}"),
    ]
    if math.isfinite(gain.margin):
        boxes += [
            box(gain.low, gain.high, "top:13px;height:2px;background:currentColor"),
            box(gain.low, gain.high, "top:9px;height:10px;border-inline:2px solid currentColor"),
        ]
    frame = "position:relative;height:28px;margin-right:12px"
    return f'<div aria-hidden="true" style="{frame}">{"".join(boxes)}</div>'
