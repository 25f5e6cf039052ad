"""Changing the plan in work, by clicks on the map or from the keyboard."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import streamlit as st

from emsplan._util.wording import counted
from emsplan.limits import MAX_AMBULANCES
from emsplan.plan import Plan
from emsplan.report.shading import coverage_shading, demand_shading
from emsplan.simulate import Outcome
from emsplan.study import Study
from emsplan.ui.widgets.address import plan_in_work, set_work
from emsplan.ui.widgets.maps import show_clickable_map, show_legend
from emsplan.ui.widgets.markdown import plain
from emsplan.ui.widgets.state import kept

MAP_SHARE = 0.6

_SITE, _MOVING = "site", "moving"
_EVERY_SHIFT = "Every shift"


@dataclass(frozen=True)
class EditTarget:
    """The site that an edit is about, in one `shift` of the plan or in each."""

    plan: Plan
    site: int
    shift: int | None

    @property
    def ambulances(self) -> int:
        """How many stand there, at most."""
        row = self.plan.ambulances if self.shift is None else self.plan.roster[1][self.shift]
        return int(row[self.site])

    @property
    def moving(self) -> bool:
        """Whether the next square is where they go."""
        return st.session_state.get(_MOVING) == self


def offer_edits(study: Study, plan: Plan) -> EditTarget:
    """The chosen station or square, and what can be done with it."""
    sites = np.lexsort((~study.sites.candidate, plan.ambulances == 0)).tolist()
    site, tie = kept(_SITE, sites, sites[0])
    label = partial(_label, study)
    with st.container(border=True):
        st.selectbox("Click a square, or choose it here", sites, sites.index(site), label, **tie)
        chosen = EditTarget(plan, site, _shift_picker(plan))
        if not chosen.moving:
            st.session_state.pop(_MOVING, None)
            _offer_buttons(study, chosen)
            return chosen
        st.markdown(f":primary[**Now click the square to move {plain(label(site))} to.**]")
        with st.container(horizontal=True, vertical_alignment="bottom", gap="xsmall"):
            st.selectbox(
                "Move to",
                [each for each in sites if each != site],
                None,
                label,
                placeholder="Or choose it here",
                label_visibility="collapsed",
                key="target",
                on_change=lambda: _go_to(study, chosen, st.session_state["target"]),
            )
            st.button("Stay", key="stay", on_click=st.session_state.pop, args=(_MOVING, None))
    return chosen


def show_map(study: Study, chosen: EditTarget, outcome: Outcome | None) -> None:
    """The plan's coverage, or the calls while it has no ambulance."""
    shading, plan = (
        coverage_shading(study, outcome) if outcome else demand_shading(study),
        chosen.plan,
    )

    def clicked(square: int, station: int | None) -> None:
        here = [int(site) for site in plan.stations if study.sites.square[site] == square]
        site = next(iter(here), study.sites.in_square(square))
        _go_to(study, chosen, site if station is None else station)

    show_clickable_map(
        study,
        shading,
        plan,
        name="Map of the plan in work",
        share=MAP_SHARE,
        framed=int(study.sites.square[chosen.site]),
        on_click=clicked,
    )
    show_legend(study, shading, plan)


def _label(study: Study, site: int) -> str:
    sites, square = study.sites, study.grid.names[study.sites.square[site]]
    return sites.label(site) + ("" if sites.codes[site] == square else f" in {square}")


def _shift_picker(plan: Plan) -> int | None:
    if not plan.shifts:
        return None
    names = [_EVERY_SHIFT, *map(str, plan.shifts)]
    name, tie = kept("in_shift", names, _EVERY_SHIFT)
    st.selectbox("Change it in", names, names.index(name), **tie)
    return None if name == _EVERY_SHIFT else names.index(name) - 1


def _offer_buttons(study: Study, chosen: EditTarget) -> None:
    plan, count = chosen.plan, chosen.ambulances
    most = "up to " if plan.shifts and chosen.shift is None else ""
    is_station = bool(plan.ambulances[chosen.site])
    st.markdown(
        f"A station with {most}**{counted(count, 'ambulance')}**."
        if is_station
        else "There is no station here."
    )

    def button(label: str, key: str, by: int, *, disabled: bool, icon: str | None = None) -> None:
        st.button(
            label, key, on_click=_change, args=(study, chosen, by), disabled=disabled, icon=icon
        )

    full = plan.fleet >= MAX_AMBULANCES
    with st.container(horizontal=True, gap="xsmall"):
        if not is_station:
            button("Open a station here", "open", 1, disabled=full, icon=":material/add:")
            return
        button("Add 1", "add one", 1, disabled=full)
        button("Remove 1", "remove one", -1, disabled=not count)
        moving = {_MOVING: chosen}
        st.button(
            "Move", "move it", on_click=st.session_state.update, args=(moving,), disabled=not count
        )
        button("Close", "close", -MAX_AMBULANCES, disabled=not count)


def _change(study: Study, chosen: EditTarget, by: int) -> None:
    set_work(study, plan_in_work(study).changed(chosen.site, by, shift=chosen.shift))
    st.query_params[_SITE] = str(chosen.site)


def _go_to(study: Study, chosen: EditTarget, site: int | None) -> None:
    """Choose a site, and take the ambulances along if they are being moved."""
    if site is None:
        return
    if st.session_state.pop(_MOVING, None) == chosen:
        plan, count, shift = chosen.plan, chosen.ambulances, chosen.shift
        if shift is None:
            plan = plan.moved(chosen.site, site)
        else:
            plan = plan.changed(chosen.site, -count, shift=shift).changed(site, count, shift=shift)
        set_work(study, plan)
    st.query_params[_SITE] = str(site)
