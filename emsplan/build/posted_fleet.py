"""A posted fleet's depots, and its roster as the units' activity shows it."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from emsplan._util.arrays import BoolArray, FloatArray, IntArray
from emsplan.build.duty_hours import WEEK_HOURS, hourly
from emsplan.build.layout import Layout
from emsplan.build.shift_fit import shifts_for, weekly_profile
from emsplan.build.unit_roster import NoUnitRosterError
from emsplan.calibrate.on_duty import recorded_duty, why_duty_is_unknown
from emsplan.limits import MAX_AMBULANCES
from emsplan.model import Calls, Sites, Vehicle
from emsplan.model.note import Note, note
from emsplan.model.plan import Plan
from emsplan.model.shift import ALWAYS
from emsplan.readers.incidents import transports
from emsplan.readers.unit_types import vehicle_type_of

_MOST_DEPOTS = 4
_FEW_DAYS = 14
_STEADY = 0.8
_NOTABLE_SHARE, _NOTABLE_AMBULANCES = 0.1, 0.75


def recorded_profile(calls: Calls, units: pd.DataFrame) -> FloatArray:
    """The mean number of these `units` on duty in each hour of the week."""
    if not (duty := recorded_duty(calls)):
        raise NoUnitRosterError(why_duty_is_unknown(calls))
    wanted = weekly_profile(*duty.rostered(units["unit"].unique().tolist()))
    if wanted.max() > MAX_AMBULANCES:
        raise NoUnitRosterError(f"they show more than {MAX_AMBULANCES} ambulances")
    return wanted


def remarks_on_period(calls: Calls) -> list[Note]:
    """A note if the calls are too few to show when each call sign's shifts start and end."""
    return [note("roster_from_few_days", days=round(calls.days))] * (round(calls.days) < _FEW_DAYS)


def named_shares(units: pd.DataFrame, depots: BoolArray) -> FloatArray | None:
    """Each depot's jobs, if most rows name one and it stays the same from job to job."""
    rows = units[(units["unit"] != "") & np.append(depots, False)[units["site"].to_numpy(np.int64)]]
    before = rows.groupby("unit")["site"].shift().dropna()
    if 2 * len(rows) <= len(units) or not (before == rows["site"][before.index]).mean() >= _STEADY:
        return None
    return np.bincount(rows["site"], minlength=len(depots)).astype(np.float64)


def depot_shares(
    sites: Sites,
    unknown: BoolArray,
    units: pd.DataFrame,
    mean_seconds: FloatArray,
    assumed: list[Note],
    *,
    everywhere: bool,
) -> FloatArray:
    """How to share the recorded crews between the `unknown` stations, or all if `everywhere`.

    Where that leaves many stations or none, the crews start from the one site whose `mean_seconds`
    to the calls is least.
    """
    counts = sites.ambulances * everywhere
    depots = unknown | (counts > 0)
    if (named := named_shares(units, depots)) is not None:
        return named
    if counts.any():
        return np.asarray(counts + unknown * counts[counts > 0].mean() * _are_few(unknown))
    if depots.any() and _are_few(depots):
        return depots.astype(np.float64)
    central = int(np.argmin(np.where(depots | ~depots.any(), mean_seconds, np.inf)))
    assumed.append(note("depot_assumed", station=sites.label(central)))
    return np.asarray(np.arange(len(sites)) == central, np.float64)


def roster_at_depots(wanted: FloatArray, shares: FloatArray, kept: IntArray | None = None) -> Plan:
    """Shifts for the `wanted` number in each hour of the week, dealt out by the sites' `shares`.

    Ambulances that are `kept` stand round the clock, and are part of that number.
    """
    kept = np.zeros(len(shares), np.int64) if kept is None else kept
    rows, hours = {ALWAYS: kept.copy()}, np.zeros(len(shares))
    for shift, crews in shifts_for(np.maximum(wanted - kept.sum(), 0)).items():
        for _ in range(crews):  # Sainte-Laguë's method, by hours
            site = np.argmax(shares / (hours + shift.weekly_minutes / 2))
            rows.setdefault(shift, np.zeros_like(kept))[site] += 1
            hours[site] += shift.weekly_minutes
    staffed = {shift: row for shift, row in rows.items() if row.any()} or rows
    return Plan.in_shifts(list(staffed), list(staffed.values()))


def tiers_at_depots(
    layout: Layout, vehicles: tuple[Vehicle, ...], ambulances: Plan, notes: list[Note]
) -> tuple[Vehicle, ...]:
    """With the recorded roster for each further type that transports and was given no numbers."""
    open_codes, placed = ("vehicles_not_placed", "vehicles_one_each"), list(vehicles)
    for at, remark in enumerate(notes):
        name = remark.facts["name"] if remark.code in open_codes else None
        if not (tier := next((v for v in vehicles if v.name == name and v.transports), None)):
            continue
        listed = tier.plan if tier.plan and tier.plan.fleet else ambulances
        units = layout.units[vehicle_type_of(layout.units["unit_type"], [tier]) != ""]
        with suppress(NoUnitRosterError):
            plan = roster_at_depots(recorded_profile(layout.calls, units), hourly(listed).sum(1))
            if plan.fleet and listed.fleet:
                placed[vehicles.index(tier)] = replace(tier, plan=plan)
                notes[at] = note("tier_from_records", name=name, mean=round(plan.mean_fleet, 1))
    return tuple(placed)


def remarks_on_carriers(layout: Layout) -> list[Note]:
    """A note on unit types whose work the model gives to ambulances, though they count as none."""
    if (rows := layout.table.rows) is None:
        return []
    rows = rows[transports(rows) & layout.calls.incidents.needs_ambulance[rows["call"]]]
    others = rows[~rows["call"].isin(layout.units["call"]) & (rows["unit_type"] != "")]
    if len(others) <= _NOTABLE_SHARE * len(rows):
        return []
    names, share = others["unit_type"].value_counts().index, len(others) / len(rows)
    return [note("carriers_not_in_roster", names=names, share=round(share, 2))]


def staffed_by(sites: Sites, roster: Plan) -> Sites:
    """The sites with the recorded roster as today's ambulances."""
    candidate = sites.candidate | (roster.ambulances > 0)
    return replace(
        sites, ambulances=roster.ambulances, candidate=candidate, ambulances_estimated=True
    )


def mean_least_most(on_duty: FloatArray | IntArray) -> tuple[float, int, int]:
    """The mean, least and most on duty in the hours of a week, rounded for a note."""
    return round(float(on_duty.mean()), 1), round(on_duty.min()), round(on_duty.max())


def differs_in_size(given: Plan, wanted: FloatArray) -> bool:
    """Whether a roster's numbers on duty are notably other than those `wanted` in each hour."""
    notable = max(_NOTABLE_SHARE * wanted.mean(), _NOTABLE_AMBULANCES)
    return bool(np.abs(hourly(given).sum(axis=0) - wanted).sum() / WEEK_HOURS > notable)


def remarks_on_fleet(given: Plan, wanted: FloatArray, outcome: str) -> list[Note]:
    """If the planner's roster is not what the records show, a note and that of the `outcome`."""
    if not (given.fleet and differs_in_size(given, wanted)):
        return []
    mean, least, most = mean_least_most(wanted)
    given_mean, given_least, given_most = mean_least_most(hourly(given).sum(axis=0))
    differs = note(
        "posted_roster_differs",
        mean=mean,
        least=least,
        most=most,
        given_mean=given_mean,
        given_least=given_least,
        given_most=given_most,
    )
    return [differs, note(outcome)]


def _are_few(sites: BoolArray) -> bool:
    return bool(sites.sum() <= _MOST_DEPOTS)
