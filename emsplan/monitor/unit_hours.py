"""How busy the units were, how often calls overlapped, and which station answered."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from emsplan._util.arrays import BoolArray, FloatArray, IntArray
from emsplan.calibrate.on_duty import Duty, recorded_duty
from emsplan.calibrate.tours import STEP
from emsplan.model import Study
from emsplan.model.calls import HOUR
from emsplan.monitor.interval_tables import FEW_CALLS
from emsplan.monitor.recorded import call_records, leading_rows, unit_records
from emsplan.monitor.reporting_areas import first_due_areas, first_due_sites

Basis = Literal["duty", "clock", "plan"]
"""Hours on duty as estimated from a unit's jobs, all hours observed, or those of today's plan."""


@dataclass(frozen=True)
class UnitHours:
    """A unit's `busy` hours, from dispatch until free, and its `hours` on duty by the `basis`.

    They rest on `jobs`, and leave out the `untimed` ones that have no time of becoming free.
    """

    unit: str
    vehicle: str
    jobs: int
    untimed: int
    busy: float
    hours: float
    basis: Basis

    @property
    def utilisation(self) -> float:
        """The unit-hour utilisation: busy hours over hours on duty."""
        return self.busy / self.hours if self.jobs and self.hours else math.nan

    @property
    def few(self) -> bool:
        """Whether there is a figure, but from too few jobs."""
        return 0 < self.jobs < FEW_CALLS


@dataclass(frozen=True)
class Proportion:
    """`count` of `calls`. The records cannot tell for another `left_out`."""

    count: int
    calls: int
    left_out: int = 0

    @property
    def share(self) -> float:
        """NaN without calls."""
        return self.count / self.calls if self.calls else math.nan

    @property
    def few(self) -> bool:
        """Whether there is a figure, but from too few calls."""
        return 0 < self.calls < FEW_CALLS


@dataclass(frozen=True)
class FirstDueArea:
    """Of the calls nearest to a `station`: how many overlapped there, and how many it answered."""

    station: str
    calls: int
    overlapping: Proportion
    answered: Proportion


@dataclass(frozen=True)
class RecordedWorkload:
    """What the records cannot show is None or empty.

    `ambulances` is all of them together, and `units` has the busiest first, after which come
    those with few jobs. A call is `overlapping` if an ambulance was still busy with an earlier one:
    anywhere, or in the same first-due area. `first_due` counts the calls that the nearest station
    answered.
    """

    ambulances: UnitHours | None
    units: tuple[UnitHours, ...]
    overlapping: Proportion | None
    overlapping_in_area: Proportion | None
    first_due: Proportion | None
    areas: tuple[FirstDueArea, ...]


def recorded_workload(
    study: Study, period: BoolArray, chosen: BoolArray, spans: IntArray
) -> RecordedWorkload:
    """The hours of all jobs in the `period` and its `spans`, and the shares of the `chosen` calls.

    Both masks mark rows of `call_records`. Shares are of the calls that needed an ambulance.
    """
    calls, records = study.all_calls, call_records(study)
    leads, time = leading_rows(calls), records["time"].to_numpy()
    chosen = chosen & calls.needs_ambulance[leads]
    free = time + np.fmax.reduceat(calls.clear_seconds, leads)
    site, station = first_due_sites(study), records["station"].to_numpy()
    square, names = records["square"].to_numpy(), first_due_areas(study).cat
    area, road = np.asarray(names.codes, np.int64), study.road_seconds
    has_ends = np.isfinite(free[chosen]).sum() > chosen.sum() / 2

    def shares(holds: BoolArray, told: BoolArray) -> tuple[Proportion | None, list[Proportion]]:
        masks = chosen & told & holds, chosen & told, chosen & ~told
        whole = Proportion(*(int(each.sum()) for each in masks))
        counts = (np.bincount(area[m] + 1, minlength=len(names.categories) + 1) for m in masks)
        parts = [Proportion(*map(int, each)) for each in zip(*counts, strict=True)]
        return whole if whole.calls else None, parts[1:]

    anywhere, _ = shares(_overlaps(time, free, np.zeros_like(area)), np.full(len(area), has_ends))
    nearby, overlaps = shares(_overlaps(time, free, area), (area >= 0) & has_ends)
    first_due, answers = shares(
        road[station, square] == road[site, square], (site >= 0) & (station >= 0)
    )
    areas = (
        FirstDueArea(name, answered.calls + answered.left_out, overlapping, answered)
        for name, overlapping, answered in zip(names.categories, overlaps, answers, strict=True)
    )
    units = _unit_hours(study, period, spans)
    return RecordedWorkload(
        _all_ambulances(study, units, period, spans),
        units,
        anywhere,
        nearby,
        first_due,
        tuple(areas) if nearby or first_due else (),
    )


def _overlaps(time: IntArray, free: FloatArray, area: IntArray) -> BoolArray:
    latest = pd.Series(np.nan_to_num(free, nan=-np.inf)).groupby(area).cummax()
    return np.asarray(latest.groupby(area).shift().to_numpy() > time)


def _unit_hours(study: Study, period: BoolArray, spans: IntArray) -> tuple[UnitHours, ...]:
    jobs = unit_records(study)[["call", "unit", "vehicle", "dispatched", "cleared"]]
    jobs = jobs[jobs["unit"].notna().to_numpy() & period[jobs["call"]]]
    if not jobs["cleared"].notna().any():
        return ()
    time = call_records(study)["time"].to_numpy()[jobs["call"]]
    jobs = jobs.assign(start=time + jobs["dispatched"].fillna(0), end=time + jobs["cleared"])
    duty, found = recorded_duty(study.all_calls), []
    for name, own in jobs.groupby("unit", observed=True):
        start, end = own[["start", "end"]].dropna().sort_values("start").to_numpy().T
        # A unit that is sent on before it is free is not busy twice.
        end = np.maximum.accumulate(end)
        start = np.minimum(np.maximum(start, np.append(start[:1], end[:-1])), end)
        hours, sign = float(np.diff(spans).sum()), str(name).casefold()
        basis: Basis = "clock"
        if duty and sign in duty.on:
            hours, basis = _on_duty(duty, sign, spans, np.column_stack([start, end])), "duty"
        vehicle, busy = own["vehicle"].mode(), float((end - start).sum())
        kind, untimed = str(vehicle.iloc[0]) if len(vehicle) else "", len(own) - len(end)
        found.append(
            UnitHours(str(name), kind, len(end), untimed, busy / HOUR, hours / HOUR, basis)
        )
    return tuple(sorted(found, key=lambda e: (not e.jobs, e.few, -np.nan_to_num(e.utilisation))))


def _on_duty(duty: Duty, sign: str, spans: IntArray, jobs: FloatArray) -> float:
    """The expected seconds on a shift within the spans, and those on jobs beyond a shift."""
    first, chance = duty.on[sign]
    edges = duty.time[0] - STEP // 2 + STEP * (first + np.arange(len(chance) + 1))
    so_far = STEP * np.append(0, chance.cumsum())
    on_shift, on_both = (np.diff(np.interp(each, edges, so_far)).sum() for each in (spans, jobs))
    return float(on_shift + np.diff(jobs).sum() - on_both)


def _all_ambulances(
    study: Study, units: tuple[UnitHours, ...], period: BoolArray, spans: IntArray
) -> UnitHours | None:
    """Over their hours on duty if the records show those, and else over those of today's plan."""
    if own := [each for each in units if each.basis == "duty"]:
        jobs, untimed = sum(each.jobs for each in own), sum(each.untimed for each in own)
        busy, hours = sum(each.busy for each in own), sum(each.hours for each in own)
        return UnitHours("", "", jobs, untimed, busy, hours, "duty")
    calls = study.all_calls
    rows = np.repeat(period, np.diff(leading_rows(calls), append=len(calls)))
    sent = calls.dispatch_seconds
    sent = sent if calls.ambulance_seconds is None else calls.ambulance_seconds[:, 0]
    lasted = (calls.clear_seconds - np.nan_to_num(sent))[rows]
    went = np.isfinite(np.fmax(sent, calls.arrival_seconds)[rows])
    timed = went & (lasted >= 0)
    tiers = [each.plan for each in study.vehicles[1:] if each.transports and each.plan is not None]
    hours = sum(each.mean_fleet for each in (study.today, *tiers)) * np.diff(spans).sum() / HOUR
    if not hours or timed.sum() <= went.sum() / 2:
        return None
    jobs, busy = int(timed.sum()), float(lasted[timed].sum() / HOUR)
    return UnitHours("", "", jobs, int(went.sum()) - jobs, busy, float(hours), "plan")
