"""Which vehicle types a study has, and where the further ones stand today."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pandas as pd

from emsplan._util.wording import listed
from emsplan.build.unit_roster import UnitActivity, proposed_roster
from emsplan.errors import EmsplanError
from emsplan.model import Calls, Vehicle
from emsplan.model.note import Note, note
from emsplan.model.plan import Plan
from emsplan.readers import CallTable, Source
from emsplan.readers.columns.headings import says
from emsplan.readers.site_list import SiteList
from emsplan.readers.unit_types import proposed_vehicles, vehicle_type_of
from emsplan.readers.vehicles_file import read_vehicles


def priorities_of(table: CallTable) -> list[str]:
    """The calls' priorities, the most frequent first."""
    return [str(name) for name in table.calls["priority"].value_counts().index if name]


def study_vehicles(
    table: CallTable,
    source: Source | None,
    stations: SiteList | None,
    notes: list[Note],
    ambulances: Collection[str] = (),
) -> tuple[tuple[Vehicle, ...], SiteList | None]:
    """The file's types, or else the export's, and the station list counted by those types."""
    if source:
        vehicles = read_vehicles(source, priorities_of(table), notes)
    else:
        vehicles = proposed_vehicles(table, ambulances)
    return vehicles, stations and counted_by_type(stations, vehicles, notes, proposed=not source)


def counted_by_type(
    stations: SiteList, vehicles: tuple[Vehicle, ...], notes: list[Note], *, proposed: bool
) -> SiteList:
    """The list with its `fleets` under the types' names, and only the first type as ambulances."""
    if stations.fleets.empty:
        return stations
    written = pd.Series(stations.fleets.columns, dtype="str")
    name = vehicle_type_of(written, vehicles).mask(
        written == "", vehicles[0].name if vehicles else ""
    )
    if proposed and vehicles and vehicles[0].name not in name.tolist():
        # The list may say "Ambulance" where the export says "MEDIC".
        alike = (name == "") & written.map(lambda each: says("word.ambulance", each))
        name = name.mask(alike, vehicles[0].name) if alike.sum() == 1 else name
    if len(unknown := written[(name == "") & (written != "")]) or not vehicles:
        several = ((stations.fleets != 0).sum(axis=1) > 1).any()
        several &= len(written) < (stations.fleets != 0).sum().sum()
        responders = name.isin([each.name for each in vehicles if not each.transports]).any()
        if not proposed or several or responders:
            raise EmsplanError(
                f"{stations.name} has vehicles of the type {listed(unknown.tolist()[:5])}. Add a "
                "row for each to a file of vehicles, with the columns vehicle, priorities, "
                "transports and stops_clock."
            )
        if len(written) > 1:
            notes.append(note("all_kinds_as_ambulances", file=stations.name, names=written))
        return replace(stations, fleets=pd.DataFrame())
    fleets = stations.fleets.T.groupby(name.to_numpy()).sum(skipna=False).T
    own = fleets.get(vehicles[0].name, pd.Series(0.0, fleets.index))
    return replace(stations, sites=stations.sites.assign(ambulances=own), fleets=fleets)


def placed_today(
    vehicles: tuple[Vehicle, ...],
    fleets: pd.DataFrame,
    activity: dict[str, UnitActivity | None],
    notes: list[Note],
    *,
    sites: int,
    proposed: bool,
) -> tuple[Vehicle, ...]:
    """Each further type with its plan: by the station list's `fleets`, or else by its `activity`.

    A type that is only `proposed` is given up unless the list has it, or it does not transport and
    its records name its stations.
    """
    kept = []
    for vehicle in vehicles[1:]:
        counts = np.zeros(sites)
        if vehicle.name in fleets:
            counts[: len(fleets)] = fleets[vehicle.name]
        plan = Plan(np.nan_to_num(counts, nan=1))
        if vehicle.name not in fleets:
            seen = activity[vehicle.name]
            if seen and seen.homes_named and not (proposed and vehicle.transports):
                plan = proposed_roster(seen, plan, np.ones(sites, dtype=bool))
            if plan.fleet:
                notes.append(note("vehicles_from_records", name=vehicle.name, count=plan.fleet))
            elif proposed:
                continue
            else:
                notes.append(note("vehicles_not_placed", name=vehicle.name))
        elif np.isnan(counts).any():
            notes.append(note("vehicles_one_each", name=vehicle.name))
        kept.append(replace(vehicle, plan=plan))
    if proposed and kept:
        notes.append(note("vehicles_proposed", names=[each.name for each in kept]))
    return (vehicles[0], *kept) if kept or not proposed else ()


def first_type(units: pd.DataFrame, vehicles: tuple[Vehicle, ...]) -> pd.DataFrame:
    """The rows of the ambulances' `units` that are of no further type that transports."""
    tiers = [each for each in vehicles[1:] if each.transports]
    return units[vehicle_type_of(units["unit_type"], tiers) == ""] if tiers else units


def remarks_on_priorities(vehicles: tuple[Vehicle, ...], calls: Calls) -> list[Note]:
    """A note on the priorities that no vehicle type which transports takes."""
    taken = np.any([calls.are_among(v.priorities) for v in vehicles if v.transports], axis=0)
    left = [name for name, known in zip(calls.priority_names, taken, strict=False) if not known]
    return [note("priorities_not_taken", names=left, name=vehicles[0].name)] if left else []
