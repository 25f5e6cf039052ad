"""The toolbar of the Move-up page: the plan, its posts, and the limits that protect crews."""

from dataclasses import dataclass, fields

import streamlit as st

from emsplan.calibrate.followed_table import has_own_table, or_today
from emsplan.errors import EmsplanError
from emsplan.move_up import NO_LIMITS, CrewRules, MoveUpTable
from emsplan.plan import Plan, move_up_of, with_move_up
from emsplan.planning.move_up import Posts
from emsplan.readers.move_up_rules import minutes_of_day
from emsplan.shift import ALWAYS, Shift
from emsplan.study import Study
from emsplan.ui.pages.today import show_demand_alone
from emsplan.ui.server.library import OpenStudy
from emsplan.ui.widgets.address import set_work
from emsplan.ui.widgets.markdown import plain
from emsplan.ui.widgets.pickers import toolbar
from emsplan.ui.widgets.plan_menu import IN_WORK, plan_picker
from emsplan.ui.widgets.state import kept, kept_many
from emsplan.ui.widgets.todays_table import offer_todays_table

_POSTS: dict[Posts, str] = {"stations": "The plan's stations", "candidates": "Standby posts too"}
_RULES = {each.name: each.name for each in fields(CrewRules)} | {"hours": "table_hours"}
"""Each rule's name in the address, where a roster has taken "hours"."""
_NONE, _WIDTH = -1, 210


@dataclass(frozen=True)
class Request:
    """What the planner asks for. `own` is the table that the chosen plan has already."""

    without: Plan
    own: MoveUpTable | None
    posts: Posts
    max_standby: int | None
    rules: CrewRules


def choose_request(opened: OpenStudy, *, together: bool) -> Request:
    """The page stops here if there is no plan, or a limit cannot be used."""
    study, fault = opened.study, None
    with toolbar():
        plan = plan_picker(opened, "With the hours and stations of" if together else "For")
        if plan:
            own = move_up_of(plan) if has_own_table(study, plan) else None
            posts, most = ("stations", None) if own and not together else _posts_picker(together)
            try:
                rules = _rules_picker(study, plan, own.rules if own else NO_LIMITS)
            except EmsplanError as refusal:
                fault = str(refusal)
            st.space("stretch")
            box = st.popover("Today's table", icon=":material/history:", key="today's table")
            with box.container(width=420):
                offer_todays_table(opened)
    if not plan:
        show_demand_alone(study)
        st.stop()
    if fault:
        st.warning(plain(fault), title="These crew limits cannot be used")
        st.stop()
    return Request(or_today(study, with_move_up(plan, None)), own, posts, most, rules)


def put_in_work(study: Study, plan: Plan) -> None:
    """Make it the plan in work, which this page then shows with its table's own limits."""
    set_work(study, plan)
    st.query_params.update(plan=IN_WORK, move_up="table")
    if move_up_of(plan):
        for name in _RULES.values():
            st.query_params.pop(name, None)


def _posts_picker(together: bool) -> tuple[Posts, int | None]:
    options = list(_POSTS)
    posts, tie = kept("posts", options, options[together])
    st.selectbox(
        "Posts",
        options,
        options.index(posts),
        _POSTS.__getitem__,
        help="A standby post is a candidate site at which a crew waits in its ambulance.",
        width=190,
        **tie,
    )
    if posts == "stations":
        return posts, None
    return posts, _limit(
        "Standby posts", "standby", (1, 2, 3, 4, 5, 6, 8, 10, 15, 20, 30), None, 130
    )


def _rules_picker(study: Study, plan: Plan, usual: CrewRules) -> CrewRules:
    count = sum(
        st.query_params.get(name, "") not in ("", str(_NONE))
        if name in st.query_params
        else getattr(usual, rule) != getattr(NO_LIMITS, rule)
        for rule, name in _RULES.items()
    )
    label = f"Crew limits ({count})" if count else "Crew limits"
    with st.popover(label, icon=":material/tune:", key="crew limits"):
        with st.container(horizontal=True):
            moves = _limit("Moves per ambulance and day", "max_moves", range(13), usual.max_moves)
            drive = _minutes(
                "Longest move", "max_drive_seconds", (5, 8, 10, 12, 15, 20, 25, 30, 45), usual
            )
        with st.container(horizontal=True):
            hours = _hours("Table in force", "table_hours", usual.hours)
            standby = _hours("Standby posts in use", "standby_hours", usual.standby_hours)
        with st.container(horizontal=True):
            wait = _minutes(
                "Longest wait at a standby post", "max_wait_seconds", (30, 45, 60, 90, 120), usual
            )
            changes = _text(
                "Round-the-clock crews change at",
                "changeovers",
                " ".join(f"{each // 60:02}:{each % 60:02}" for each in usual.changeovers),
                "Such as 07:00 19:00",
            )
        stations, codes = plan.stations.tolist(), study.sites.codes
        if "never_empty" not in st.query_params and usual.never_empty:
            st.query_params["never_empty"] = [codes[site] for site in usual.never_empty]
        named, tie = kept_many("never_empty", stations, codes.__getitem__)

        def write() -> None:
            tie["on_change"]()
            st.query_params.setdefault("never_empty", "")

        st.multiselect(
            "Stations that no move may empty",
            stations,
            named,
            study.sites.label,
            select_all=False,
            width=2 * _WIDTH + 16,
            key=tie["key"],
            on_change=write,
        )
        st.caption("Crews always end their shift at their own station.")
    return CrewRules(
        moves,
        drive or usual.max_drive_seconds,
        Shift.parse(hours),
        Shift.parse(standby),
        wait,
        tuple(named),
        minutes_of_day(changes),
    )


def _limit(
    label: str, name: str, values: range | tuple[int, ...], usual: int | None, width: int = _WIDTH
) -> int | None:
    options = sorted({_NONE, *values, _NONE if usual is None else usual})
    value, tie = kept(name, options, _NONE if usual is None else usual)
    words = {each: "No limit" if each == _NONE else f"At most {each}" for each in options}
    st.selectbox(label, options, options.index(value), words.__getitem__, width=width, **tie)
    return None if value == _NONE else value


def _minutes(label: str, name: str, minutes: tuple[int, ...], rules: CrewRules) -> float | None:
    """In seconds. It offers no limit only where the rule can do without one."""
    usual, unlimited = getattr(rules, name), getattr(NO_LIMITS, name) is None
    options = sorted({*(60.0 * each for each in minutes), usual or _NONE, *[_NONE] * unlimited})
    value, tie = kept(name, options, usual or _NONE)
    words = {each: "No limit" if each == _NONE else f"{each / 60:g} minutes" for each in options}
    st.selectbox(label, options, options.index(value), words.__getitem__, width=_WIDTH, **tie)
    return None if value == _NONE else value


def _hours(label: str, name: str, usual: Shift) -> str:
    return _text(label, name, "" if usual == ALWAYS else str(usual), "Always, or such as 7-23")


def _text(label: str, name: str, usual: str, example: str) -> str:
    text, tie = kept(name, (), st.query_params.get(name, usual))
    st.text_input(label, text, placeholder=example, width=_WIDTH, **tie)
    return text
