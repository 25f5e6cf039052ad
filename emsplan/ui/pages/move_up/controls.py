"""The toolbar of the Move-up view: the plan, its posts, and the crews' limits."""

from dataclasses import dataclass, replace

import streamlit as st

from emsplan.errors import EmsplanError
from emsplan.model import Study
from emsplan.model.move_up_table import NO_LIMITS, CrewRules, MoveUpTable
from emsplan.model.plan import Plan, standby_posts
from emsplan.model.resolution import has_own_table, resolved
from emsplan.questions.move_up_choice import Posts
from emsplan.ui.pages.move_up.crew_limits import (
    OF_SEARCH,
    OF_TABLE,
    pick_limits,
    pick_most,
    set_limits,
)
from emsplan.ui.pages.today import show_demand_alone
from emsplan.ui.server.library import OpenStudy
from emsplan.ui.widgets.markdown import plain
from emsplan.ui.widgets.pickers import toolbar
from emsplan.ui.widgets.state import kept
from emsplan.ui.widgets.table_upload import offer_todays_table
from emsplan.ui.widgets.work import Work, describe, set_work, work_picker

_POSTS: dict[Posts, str] = {"stations": "The plan's stations", "candidates": "Standby posts too"}
_OF_POSTED: dict[Posts, str] = {"stations": "Today's posts", "candidates": "New posts too"}
_MOST_POSTS = (1, 2, 3, 4, 5, 6, 8, 10, 15, 20, 30)


@dataclass(frozen=True)
class TableRequest:
    """What the planner asks for. `own` is the table that the plan in `work` has already.

    `without` is that plan with crews who wait where they do today.
    """

    work: Work
    without: Plan
    own: MoveUpTable | None
    posts: Posts
    max_standby: int | None
    rules: CrewRules


def choose_request(opened: OpenStudy, *, together: bool) -> TableRequest:
    """The page stops here if there is no plan, or a limit cannot be used."""
    study, fault = opened.study, None
    with toolbar():
        if work := work_picker(opened, formerly="hours_of" if together else "plan"):
            plan = work.plan
            own = plan.table if has_own_table(study, plan) and not together else None
            posts, most = ("stations", None) if own else _posts_picker(study, together)
            try:
                start = (OF_TABLE, own.rules) if own else (OF_SEARCH, NO_LIMITS)
                rules = pick_limits(study, plan, *start)
            except EmsplanError as refusal:
                fault = refusal.text_for("page")
            st.space("stretch")
            box = st.popover("Today's table", icon=":material/history:", key="today's table")
            with box.container(width=420):
                offer_todays_table(opened)
    if not work:
        show_demand_alone(study)
        st.stop()
    if fault:
        st.warning(plain(fault), title="These crew limits cannot be used")
        st.stop()
    if own and rules != own.rules:
        set_limits(study, OF_TABLE, NO_LIMITS)
        limited = replace(plan, policy=replace(own, rules=rules))
        set_work(opened, replace(work, plan=limited), edit=True)
        st.rerun()
    describe(study, work)
    return TableRequest(work, resolved(study, replace(plan, policy=None)), own, posts, most, rules)


def search_anew(opened: OpenStudy, work: Work) -> None:
    """Drop the plan's own table, and search within its limits and kind of posts."""
    study, plan = opened.study, work.plan
    assert plan.table
    set_limits(study, OF_SEARCH, plan.table.rules)
    if standby_posts(plan):
        st.query_params["posts"] = "candidates"
    set_work(opened, replace(work, plan=resolved(study, replace(plan, policy=None))))


def _posts_picker(study: Study, together: bool) -> tuple[Posts, int | None]:
    options, names = list(_POSTS), _OF_POSTED if study.timing.posting else _POSTS
    posts, tie = kept("posts", options, options[together])
    st.selectbox(
        "Posts",
        options,
        options.index(posts),
        names.__getitem__,
        help="A standby post is a candidate site at which a crew waits in its ambulance.",
        width=190,
        **tie,
    )
    if posts == "stations":
        return posts, None
    return posts, pick_most(
        "New posts" if study.timing.posting else "Standby posts", "standby", _MOST_POSTS, None, 130
    )
