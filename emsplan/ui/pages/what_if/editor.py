"""Changing the plan in work, by clicks on the map or from the keyboard."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import streamlit as st

from emsplan._util.wording import counted
from emsplan.limits import MAX_AMBULANCES, MAX_SHIFTS
from emsplan.model import Study
from emsplan.model.plan import Plan, all_stations, roster_of
from emsplan.model.resolution import is_posted, with_roster
from emsplan.model.shift import Shift
from emsplan.present.maps.shading import coverage_shading, demand_shading
from emsplan.questions.package import usual_shifts
from emsplan.simulate import Outcome
from emsplan.ui.server.library import OpenStudy
from emsplan.ui.widgets.assessment_view import MAP_SHARE
from emsplan.ui.widgets.maps import show_clickable_map, show_legend
from emsplan.ui.widgets.markdown import plain
from emsplan.ui.widgets.state import kept
from emsplan.ui.widgets.vehicle_picker import vehicle_picker
from emsplan.ui.widgets.work import in_work, set_work

_SITE, _MOVING = "site", "moving"


@dataclass(frozen=True)
class EditTarget:
    """The site that an edit is about, for one vehicle type, in one `shift` or as a whole."""

    whole_plan: Plan
    vehicle: str
    site: int
    shift: int | None

    @property
    def plan(self) -> Plan:
        """The part of the plan that holds the vehicle type's roster."""
        return self.whole_plan.vehicles[self.vehicle] if self.vehicle else self.whole_plan

    def with_plan(self, study: Study, plan: Plan) -> Plan:
        """The whole plan, with an edited `plan` in place of that part."""
        return with_roster(study, self.whole_plan, plan, self.vehicle) if self.vehicle else plan

    @property
    def ambulances(self) -> int:
        """How many stand there, at most."""
        row = self.plan.ambulances if self.shift is None else self.plan.roster[1][self.shift]
        return int(row[self.site])

    @property
    def whole(self) -> "EditTarget":
        """The station in all its shifts."""
        return replace(self, shift=None)

    @property
    def moving(self) -> bool:
        """Whether the next square is where they go."""
        return st.session_state.get(_MOVING) in (self, self.whole)


def offer_edits(opened: OpenStudy, plan: Plan) -> EditTarget:
    """The chosen station or square, and what can be done with it."""
    study = opened.study
    label = partial(_label, study)
    with st.container(border=True):
        vehicle = vehicle_picker(study)
        if is_posted(study, plan) and plan.fleet and not vehicle:
            return _offer_at_depots(opened, plan)
        own, unused = (
            roster_of(plan, vehicle),
            ~np.isin(range(len(study.sites)), all_stations(plan)),
        )
        sites = np.lexsort((~study.sites.candidate, unused, own.ambulances == 0)).tolist()
        site, tie = kept(_SITE, sites, sites[0])
        st.selectbox("Click a square, or choose it here", sites, sites.index(site), label, **tie)
        chosen = EditTarget(plan, vehicle, site, _shift_picker(own))
        if not chosen.moving:
            st.session_state.pop(_MOVING, None)
            _offer_buttons(opened, chosen)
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
                on_change=lambda: _go_to(opened, chosen, st.session_state["target"]),
            )
            st.button("Stay", key="stay", on_click=st.session_state.pop, args=(_MOVING, None))
    return chosen


def show_map(opened: OpenStudy, chosen: EditTarget, outcome: Outcome | None) -> None:
    """The plan's coverage, or the calls while it has no ambulance."""
    study, plan = opened.study, chosen.whole_plan
    shading = coverage_shading(study, outcome) if outcome else demand_shading(study)

    def clicked(square: int, station: int | None) -> None:
        stations = (*chosen.plan.stations, *all_stations(plan))
        here = [int(site) for site in stations if study.sites.square[site] == square]
        site = next(iter(here), study.sites.in_square(square))
        _go_to(opened, chosen, site if station is None else station)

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
    is_square = sites.codes[site].removeprefix("square ") == square
    return study.site_label(site) + ("" if is_square else f" in {square}")


def _shift_picker(plan: Plan) -> int | None:
    return plan.shifts.index(_pick_shift(plan.shifts)) if plan.shifts else None


def _pick_shift(shifts: Sequence[Shift]) -> Shift:
    names = list(map(str, shifts))
    name, tie = kept("in_shift", names, names[0])
    st.selectbox("Shift", names, names.index(name), lambda name: Shift.parse(name).label, **tie)
    return shifts[names.index(name)]


def _offer_buttons(opened: OpenStudy, chosen: EditTarget) -> None:
    study, plan, count = opened.study, chosen.plan, chosen.ambulances
    is_station = bool(plan.ambulances[chosen.site])
    where = " in this shift" if plan.shifts else ""
    shared = chosen.site in all_stations(chosen.whole_plan)
    if several := len(study.vehicles) > 1:
        name = plain(chosen.vehicle or study.vehicles[0].name)
        here = f"A station with **{count or 'none'}** of the type {name}{where}."
    else:
        here = f"A station with **{counted(count, 'ambulance')}**{where}."
    st.markdown(here if shared else "There is no station here.")

    def change(label: str, key: str, target: EditTarget, by: int, *, disabled: bool) -> None:
        st.button(label, key, on_click=_change, args=(opened, target, by), disabled=disabled)

    def move(label: str, key: str, target: EditTarget) -> None:
        st.button(label, key, on_click=st.session_state.update, args=({_MOVING: target},))

    full = plan.fleet >= MAX_AMBULANCES
    with st.container(horizontal=True, gap="xsmall"):
        if not is_station:
            change("Add 1" if shared else "Open a station here", "open", chosen, 1, disabled=full)
            return
        change("Add 1", "add one", chosen, 1, disabled=full)
        change("Remove 1", "remove one", chosen, -1, disabled=not count)
        if plan.shifts and count:
            move("Move this shift", "move shift", chosen)
        moving, closing = ("Move station", "Close station") if plan.shifts else ("Move", "Close")
        if several:  # the other types stay, so the station may not close
            moving, closing = "Move all", "Remove all"
        move(moving, "move it", chosen.whole)
        change(closing, "close", chosen.whole, -MAX_AMBULANCES, disabled=False)


def _offer_at_depots(opened: OpenStudy, plan: Plan) -> EditTarget:
    """A posted fleet gains or loses crews at its depots, in its own shifts or in a usual one."""
    study, depots = opened.study, plan.stations.tolist()
    site, tie = kept(_SITE, depots, depots[0])
    if len(depots) > 1:
        st.selectbox("Depot", depots, depots.index(site), partial(_label, study), **tie)
    crews = dict(zip(plan.roster[0], plan.roster[1][:, site].tolist(), strict=True))
    further = usual_shifts(weekends=False) * (len(crews) < MAX_SHIFTS)
    shift = _pick_shift([*dict.fromkeys([*crews, *further])])
    count = crews.get(shift, 0)
    st.markdown(
        f"On this shift, the depot sends out **{counted(count, 'ambulance')}** to wait at posts."
    )

    def change(by: int) -> None:
        now = in_work(opened)
        edited = with_roster(study, now.plan, _in_shift(now.plan, site, shift, by))
        set_work(opened, replace(now, plan=edited), edit=True)

    full, is_last = plan.fleet >= MAX_AMBULANCES, not count or sum(crews.values()) == 1
    with st.container(horizontal=True, gap="xsmall"):
        st.button("Add 1", "add one", on_click=change, args=(1,), disabled=full)
        st.button("Remove 1", "remove one", on_click=change, args=(-1,), disabled=is_last)
    return EditTarget(plan, "", site, None)


def _in_shift(plan: Plan, site: int, shift: Shift, by: int) -> Plan:
    """The roster with more or fewer crews in a shift. One that nobody works is left out."""
    rows = dict(zip(*plan.roster, strict=True))
    rows[shift] = (by * (np.arange(len(plan.ambulances)) == site) + rows.get(shift, 0)).clip(0)
    rows = {each: row for each, row in rows.items() if row.any()}
    return Plan.in_shifts(list(rows), list(rows.values())) if rows else plan


def _change(opened: OpenStudy, chosen: EditTarget, by: int) -> None:
    now = replace(chosen, whole_plan=in_work(opened).plan)
    _edit(opened, now, now.plan.changed(chosen.site, by, shift=chosen.shift), chosen.site)


def _go_to(opened: OpenStudy, chosen: EditTarget, site: int | None) -> None:
    """Choose a site, and take the ambulances along if they are being moved."""
    if site is None:
        return
    st.query_params[_SITE] = str(site)
    if (moving := st.session_state.pop(_MOVING, None)) in (chosen, chosen.whole):
        plan, count, shift = chosen.plan, chosen.ambulances, moving.shift
        if shift is None:
            plan = plan.moved(chosen.site, site)
        else:
            plan = plan.changed(chosen.site, -count, shift=shift).changed(site, count, shift=shift)
        _edit(opened, chosen, plan, site)


def _edit(opened: OpenStudy, chosen: EditTarget, roster: Plan, site: int) -> None:
    work = replace(in_work(opened), plan=chosen.with_plan(opened.study, roster))
    set_work(opened, work, edit=True, site=str(site))
