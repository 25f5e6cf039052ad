"""The plan that was in force during later calls, as their units' activity shows it."""

from dataclasses import replace

import numpy as np
import pandas as pd

from emsplan._util.arrays import BoolArray
from emsplan.build.dispatches import Dispatches
from emsplan.build.duty_hours import hourly
from emsplan.build.posted_fleet import (
    differs_in_size,
    named_shares,
    recorded_profile,
    remarks_on_period,
    roster_at_depots,
)
from emsplan.build.unit_roster import (
    NoHomesError,
    NoUnitRosterError,
    activity_of_type,
    differing_sites,
    proposed_roster,
    unit_activity,
)
from emsplan.build.vehicle_types import first_type
from emsplan.errors import EmsplanError
from emsplan.model import Calls, Study
from emsplan.model.note import Note, note
from emsplan.model.plan import Plan, roster_of
from emsplan.model.resolution import resolved


def recorded_plan(
    study: Study, calls: Calls, found: Dispatches, kept: BoolArray, notes: list[Note]
) -> Plan:
    """Today's policy, with the rosters that the records show.

    `calls` are those that `kept` marks among the incidents that were `found`. A further vehicle
    type whose rows show no roster stands as today, with a note.
    """

    def of_kept(units: pd.DataFrame) -> pd.DataFrame:
        units = units[kept[units["call"].to_numpy(np.int64)]]
        return units.assign(call=(kept.cumsum() - 1)[units["call"].to_numpy(np.int64)])

    try:
        roster = _ambulances(study, calls, of_kept(found.units), notes)
    except NoUnitRosterError as refusal:
        raise EmsplanError(
            f"These calls cannot show which units were on duty: {refusal.cause}.",
            page="Choose today's plan, or the plan that was in force.",
            command="Leave out --plan, or give the file of the plan that was in force.",
        ) from refusal
    vehicles = {}
    for each in study.vehicles[1:]:
        today, units = roster_of(study.today, each.name), of_kept(found.by_type[each.name])
        try:
            vehicles[each.name] = _further(study, today, calls, units, transports=each.transports)
        except NoUnitRosterError:
            notes += [note("vehicles_as_today", name=each.name)] * bool(today.fleet)
    return resolved(study, replace(roster, vehicles=vehicles))


def roster_changes(study: Study, calls: Calls, found: Dispatches, kept: BoolArray) -> list[Note]:
    """Notes on each vehicle type of which other numbers were on duty than today's plan has.

    Stations are compared only where the rows name them. The arguments are `recorded_plan`'s.
    """
    doubts: list[Note] = []
    try:
        recorded = recorded_plan(study, calls, found, kept, doubts)
    except EmsplanError:
        return []
    notes, posted = [], bool(study.timing.posting)
    homes_known = {"": not posted and note("roster_homes_inferred") not in doubts}
    homes_known |= {each.name: not (posted and each.transports) for each in study.vehicles[1:]}
    for name, by_station in homes_known.items():
        today, seen = roster_of(study.today, name), roster_of(recorded, name)
        where = np.flatnonzero(differing_sites(today, seen) & by_station).tolist()
        if where or differs_in_size(today, hourly(seen).sum(axis=0)):
            mean, given = round(seen.mean_fleet, 1), round(today.mean_fleet, 1)
            notes.append(
                note("added_other_vehicles", name=name, mean=mean, given=given)
                if name
                else note("added_other_ambulances", mean=mean, given=given)
            )
            if where:
                notes.append(note("added_roster_at", names=[study.sites.label(at) for at in where]))
    return [*notes, note("added_roster_kept")] if notes else []


def _ambulances(study: Study, calls: Calls, units: pd.DataFrame, notes: list[Note]) -> Plan:
    today, own = roster_of(study.today), first_type(units, study.vehicles)
    if not today.fleet:
        raise NoUnitRosterError("the study has no stations")
    if study.timing.posting:
        roster = _at_depots(today, calls, own)
        notes += remarks_on_period(calls)
    else:
        find = unit_activity if own is units else activity_of_type
        activity = find(own, calls, today.stations, study.road_seconds)
        notes += [note("roster_homes_inferred")] * (not activity.homes_named)
        roster = proposed_roster(activity, today, np.ones(len(study.sites), dtype=bool))
    if not roster.fleet:
        raise NoUnitRosterError("no ambulance is on regular duty in them")
    return roster


def _further(
    study: Study, today: Plan, calls: Calls, units: pd.DataFrame, *, transports: bool
) -> Plan:
    """At the stations that its rows name, or at today's if it transports and has no home."""
    try:
        activity = activity_of_type(units, calls, today.stations, study.road_seconds)
    except NoHomesError:
        if transports and study.timing.posting:
            return _at_depots(today, calls, units)
        raise
    if not activity.homes_named:
        raise NoUnitRosterError("its rows name no station")
    return proposed_roster(activity, today, np.ones(len(study.sites), dtype=bool))


def _at_depots(today: Plan, calls: Calls, units: pd.DataFrame) -> Plan:
    wanted, shares = recorded_profile(calls, units), named_shares(units, today.ambulances > 0)
    return roster_at_depots(wanted, hourly(today).mean(axis=1) if shares is None else shares)
