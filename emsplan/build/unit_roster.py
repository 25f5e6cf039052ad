"""Today's roster as the units' activity shows it, and where the planner's own differs.

Each call sign has a home, a shift, and a share of the days on which it works. A station's
ambulances are the sum of those shares, so two signs that take turns make one ambulance, and a
reserve that is seen on few days makes none.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from emsplan._util.arrays import BoolArray, FloatArray, IntArray
from emsplan.build.duty_hours import (
    WEEK_HOURS,
    duty_days,
    hourly,
    likeliest_shift,
    possible_shifts,
    share_of_days,
)
from emsplan.errors import EmsplanError
from emsplan.limits import MAX_AMBULANCES, MAX_SHIFTS
from emsplan.model import Calls, Sites
from emsplan.model.note import Note, note
from emsplan.model.plan import Plan
from emsplan.model.shift import ALWAYS

_LEAST_DAYS = 14
_LEAST_DISPATCHES = 10
_LEAST_SHARE_NAMED = 0.85
_MOST_OVERLAPPING = 0.2
_LEAST_WEEKLY_HOURS = 16  # a smaller difference may be an hour's error at each end of a shift
_LEAST_CALLS_MISSED = 30
_RESERVE_SHARE_OF_MISSED = 0.1
_STEADY_WITHIN_A_DAY = 0.9
_LEAST_KAPPA, _MOST_BY_CHANCE = 0.1, 0.7


class NoUnitRosterError(EmsplanError):
    """The records cannot show a roster."""

    def __init__(self, cause: str) -> None:
        self.cause = cause
        super().__init__(
            f"Today's shifts cannot be taken from the records: {cause}. Give the numbers of "
            "ambulances in the list of stations, or a file of shifts."
        )


class NoHomesError(NoUnitRosterError):
    """The units roam, so the records cannot show at which station each belongs."""

    def __init__(self) -> None:
        super().__init__("the units have no fixed home in them, as each answers calls everywhere")


@dataclass(frozen=True, eq=False)
class UnitActivity:
    """What the records show of each site.

    `on_duty` is its mean number of ambulances in each hour of the week, shape (sites, 168).
    `missed` counts the calls nearest to it that went to units from elsewhere. With few of those, an
    ambulance could be on duty there and never show. `homes_named` is whether most rows name a
    listed station; if not, homes are inferred from where the calls lie.
    """

    on_duty: FloatArray
    missed: IntArray
    homes_named: bool


def unit_activity(
    units: pd.DataFrame, calls: Calls, stations: IntArray, road_seconds: FloatArray
) -> UnitActivity:
    """From a row for each ambulance sent, with its call, unit, stamps and the `site` it names."""
    incidents = calls.incidents
    sent = _regular_dispatches(units, incidents, stations)
    call = sent["call"].to_numpy()
    nearest = stations[road_seconds[stations].argmin(axis=0)]
    sent["nearest"] = np.where(incidents.located[call], nearest[incidents.square[call]], -1)
    homes_named = bool((sent["site"] >= 0).mean() > 0.5)
    if _roam(sent["sign"], sent["site" if homes_named else "nearest"]):
        raise NoHomesError
    if (share := sent["call"].nunique() / incidents.needs_ambulance.sum()) < _LEAST_SHARE_NAMED:
        raise NoUnitRosterError(f"only {share:.0%} of the calls name a regular ambulance")
    duties = []
    for _, rows in sent.groupby("sign"):
        time = incidents.time[rows["call"].to_numpy()]
        shift = likeliest_shift(time, incidents.time)
        day, days = duty_days(time, incidents.time, possible_shifts()[0][shift])
        home = _homes(rows.assign(day=day))
        sent.loc[rows.index, "home"] = home
        duties += [(site, shift, day[home == site], days) for site in np.unique(home[home >= 0])]
    helped = sent[(sent["home"] != sent["nearest"]) & (sent["nearest"] >= 0) & ~sent["further"]]
    missed = np.bincount(helped["nearest"], minlength=len(road_seconds))
    on_duty = np.zeros((len(road_seconds), WEEK_HOURS))
    for site, shift, day, days in duties:
        # On duty all along, it would have taken many of the calls that its station missed.
        is_reserve = len(day) < _RESERVE_SHARE_OF_MISSED * missed[site]
        share = len(np.unique(day)) / len(days) if is_reserve else share_of_days(day, days)
        on_duty[site] += share * possible_shifts()[1][shift]
    if on_duty.max(axis=1).round().sum() > MAX_AMBULANCES:
        raise NoUnitRosterError(f"they show more than {MAX_AMBULANCES} ambulances")
    return UnitActivity(on_duty, missed, homes_named)


def activity_of_type(
    units: pd.DataFrame, calls: Calls, stations: IntArray, road_seconds: FloatArray
) -> UnitActivity:
    """`unit_activity` for one of several vehicle types, on the calls that it went to."""
    went, call = np.unique(units["call"], return_inverse=True)
    if len(went) < _LEAST_DISPATCHES:
        raise NoUnitRosterError("they hardly ever name such a unit")
    named = units.assign(call=call)[units["unit"] != ""]
    attended = replace(calls.incidents.among(went), others_only=None)
    return unit_activity(named, attended, stations, road_seconds)


def proposed_roster(activity: UnitActivity, given: Plan, replaced: BoolArray) -> Plan:
    """The records' shifts at the `replaced` sites, and the `given` ones at all others.

    A station keeps the ambulances that it is given where the records could not have shown them.
    """
    unseen = (activity.missed < _LEAST_CALLS_MISSED)[:, None] * hourly(given)
    wanted = np.maximum(np.floor(activity.on_duty + 0.5), unseen)
    shifts, counts = given.roster
    rows = {s: row for s, row in zip(shifts, counts * ~replaced, strict=True) if row.any()}
    possible, covered = possible_shifts()
    sites = np.flatnonzero(replaced & wanted.any(axis=1))
    found = {site: list(_layers(wanted[site], covered)) for site in sites}
    used = Counter(each for layers in found.values() for each in layers)
    if len(rows.keys() | {possible[each] for each in used}) > MAX_SHIFTS:
        del used[0]
        kept = [0, *(each for each, _ in used.most_common(MAX_SHIFTS - 1))]
        found = {site: [kept[n] for n in _layers(wanted[site], covered[kept])] for site in sites}
    for site, layers in found.items():
        for each in layers:
            rows.setdefault(possible[each], np.zeros(len(replaced), dtype=np.int64))[site] += 1
    staffed = sorted((s for s in rows if rows[s].any()), key=lambda s: (s != ALWAYS, s)) or [ALWAYS]
    return Plan.in_shifts(staffed, [rows.get(s, np.zeros(len(replaced))) for s in staffed])


def differing_sites(given: Plan, found: Plan) -> BoolArray:
    """Where two rosters differ by more than a few hours a week."""
    return np.asarray(np.abs(hourly(given) - hourly(found)).sum(axis=1) > _LEAST_WEEKLY_HOURS)


def disagreements(given: Plan, found: Plan, sites: Sites, *, among: BoolArray) -> list[Note]:
    """A note on each station where two rosters differ."""
    notes = []
    for site in np.flatnonzero(differing_sites(given, found) & among).tolist():
        station, yours, theirs = sites.label(site), _crews(given, site), _crews(found, site)
        if not theirs:
            notes.append(note("roster_not_seen", station=station, given=yours))
        elif not yours:
            notes.append(note("roster_not_given", station=station, found=theirs))
        else:
            notes.append(note("roster_differs", station=station, given=yours, found=theirs))
    return notes


def _regular_dispatches(units: pd.DataFrame, incidents: Calls, stations: IntArray) -> pd.DataFrame:
    """The rows of the call signs that are seen often enough, if they can show a roster."""
    if units.empty:
        raise NoUnitRosterError("no column names the unit")
    if not len(stations):
        raise NoUnitRosterError("there is no list of stations")
    if incidents.days < _LEAST_DAYS:
        raise NoUnitRosterError(f"they cover fewer than {_LEAST_DAYS} days")
    sent = units.assign(sign=units["unit"].str.casefold(), home=-1)
    sent = sent[sent.groupby("sign")["call"].transform("size") >= _LEAST_DISPATCHES]
    if (sent["arrived"] < sent.groupby("sign")["cleared"].shift()).mean() > _MOST_OVERLAPPING:
        raise NoUnitRosterError("a unit's calls often overlap, so its name is not one vehicle's")
    return sent


def _roam(sign: pd.Series, site: pd.Series) -> bool:
    """Whether a unit's next job is hardly likelier to be at the same `site` than any job is.

    This is Cohen's kappa. Where nearly all jobs are at one site, the units cannot be told to roam.
    """
    site = site[site >= 0]
    before = site.groupby(sign).shift().dropna()
    by_chance = float((site.value_counts(normalize=True) ** 2).sum())
    if before.empty or by_chance > _MOST_BY_CHANCE:
        return False
    same = float((before == site[before.index]).mean())
    return (same - by_chance) / (1 - by_chance) < _LEAST_KAPPA


def _homes(rows: pd.DataFrame) -> IntArray:
    """The home at each of one unit's dispatches, or -1.

    It is the station that its rows name, day by day if the vehicle moves between stations, or else
    the one that is most often nearest to its calls.
    """
    named = rows[rows["site"] >= 0]
    if len(named) < len(rows) / 2:
        nearest = rows.loc[rows["nearest"] >= 0, "nearest"]
        return np.full(len(rows), nearest.mode()[0] if len(nearest) else -1)
    usual = named["site"].mode()[0]
    daily = named.value_counts(["day", "site"]).reset_index().drop_duplicates("day")
    steady = daily["count"].sum() >= max(_STEADY_WITHIN_A_DAY * len(named), 3 * len(daily))
    if not steady:
        return np.full(len(rows), usual)
    return np.asarray(rows["day"].map(daily.set_index("day")["site"]).fillna(usual), np.int64)


def _layers(wanted: FloatArray, covered: FloatArray) -> Iterator[int]:
    """Rows of `covered` that add up to about `wanted`, chosen greedily."""
    while True:
        gain = covered @ np.where(wanted > 0, 1.0, -1.0)
        if gain.max() < _LEAST_WEEKLY_HOURS / 2:
            return
        yield int(gain.argmax())
        wanted = wanted - covered[gain.argmax()]


def _crews(plan: Plan, site: int) -> list[tuple[str, int]]:
    shifts, counts = plan.roster
    return [(shift.label, n) for shift, n in zip(shifts, counts[:, site], strict=True) if n]
