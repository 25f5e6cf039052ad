"""The vehicle types, their timing and their workload, in words and rows."""

from dataclasses import replace
from itertools import count
from typing import Any

import numpy as np
import pandas as pd

from emsplan._util.arrays import FloatArray
from emsplan._util.wording import counted, listed, minutes, percent, upper_first
from emsplan.calibrate.call_out import hours_without_responses
from emsplan.model import Study, Vehicle
from emsplan.model.plan import Plan, all_stations
from emsplan.model.shift import time_of_day
from emsplan.present.words.move_up_text import base_of
from emsplan.present.words.standards_text import standard_in_words
from emsplan.score.changes import plan_table
from emsplan.score.cost import prices_of
from emsplan.score.standards import counts_under, takes_scored_calls, with_standard_of
from emsplan.simulate import Outcome

_MOST_NAMED = 3
_TAKES_NONE = "takes none of the chosen standard's calls"


def vehicle_in_words(study: Study, vehicle: Vehicle, *, when: str = "") -> str:
    """For example "Responder: 4 at 4 stations. Takes priority 1, does not transport, ..."."""
    plan = vehicle.plan or study.today
    places = counted(len(plan.stations), "station" if vehicle.plan else base_of(study))
    size = f"{plan.fleet} at {places}{when}" if plan.fleet else "none today"
    priced = replace(vehicle, cost_per_hour=_hourly(study, vehicle))
    return f"{vehicle.name}: {size}. {upper_first(traits_in_words(priced))}."


def _hourly(study: Study, vehicle: Vehicle) -> float | None:
    return prices_of(study).of(vehicle.name if vehicle.plan else "").hour


def traits_in_words(vehicle: Vehicle) -> str:
    """For example "takes priority 1, does not transport, stops the clock"."""
    traits = [
        f"takes {f'priority {listed(vehicle.priorities)}' if vehicle.priorities else 'all calls'}",
        "transports" if vehicle.transports else "does not transport",
        "stops the clock" if vehicle.stops_clock else "does not stop the clock",
        *[f"costs {vehicle.cost_per_hour or 0:,g} an hour"] * (vehicle.cost_per_hour is not None),
    ]
    return ", ".join(traits)


def vehicle_assumptions(study: Study) -> list[str]:
    """What is taken for granted about the further types."""
    lines = []
    if sum(each.transports for each in study.vehicles) > 1:
        lines.append(
            "A call gets the closest free vehicle of the types that transport and take its "
            f"priority. Only the type {study.vehicles[0].name} moves up."
        )
    for each in study.vehicles:
        if not each.transports and not (own := study.timing.of_responder(each.name)).fitted:
            counted_in = own in study.timing.responders
            share = f"{percent(own.request_share, 0)} of the calls" if counted_in else "every call"
            lines.append(
                f"The times of the type {each.name} are not fitted to the records. It is taken to "
                f"be asked for on {share} of its priorities{', as recorded' * counted_in}, to be "
                f"as fast as an ambulance, and to stay {minutes(own.on_scene.mean)}."
                + " The back-test does not cover it." * (not counted_in)
                + " If the recorded arrivals already include its own, it counts twice."
                * bool(not counted_in and each.stops_clock and each.plan and each.plan.fleet)
            )
        elif hours := hours_without_responses(study, each):
            lines.append(
                f"The type {each.name} is listed as on duty {_spans(hours)}, but then goes to "
                "hardly any call. The model spreads its responses over all its listed hours, which "
                "understates what it does. Import again with its shifts."
            )
    return lines


def _spans(hours: list[int]) -> str:
    """For example "from 19:00 to 07:00"."""
    spans = []
    for start in (hour for hour in hours if (hour - 1) % 24 not in hours):
        end = next(hour % 24 for hour in count(start) if hour % 24 not in hours)
        spans.append(f"from {time_of_day(60 * start)} to {time_of_day(60 * end)}")
    return listed(spans)


def vehicle_steps(study: Study, plan: Plan, baseline: Plan) -> list[str]:
    """For example ["add 1 Responder at R08"], for each further type that is placed otherwise."""
    steps, before = [], baseline.vehicles
    for name, new in plan.vehicles.items():
        if new == (old := before[name]):
            continue
        change = new.ambulances - old.ambulances
        more, fewer = ((sign * change > 0).nonzero()[0].tolist() for sign in (1, -1))
        to, source = (_places(study, each) for each in (more, fewer))
        if new.shifts or old.shifts:
            other = f"instead of {old.weekly_hours:,.0f}"
            if new.weekly_hours == old.weekly_hours:
                other = "at other times or stations"
            steps.append(f"roster {new.weekly_hours:,.0f} {name} hours a week {other}")
        elif not fewer:
            steps.append(f"add {change.sum()} {name} at {to}")
        elif not more:
            steps.append(f"remove {-change.sum()} {name} at {source}")
        else:
            size = f" ({new.fleet} in place of {old.fleet})" * (new.fleet != old.fleet)
            steps.append(f"move {name} from {source} to {to}{size}")
    left = np.intersect1d(np.setdiff1d(baseline.stations, plan.stations), all_stations(plan))
    return steps + [f"leave the other vehicles at {_places(study, left.tolist())}"] * bool(
        len(left)
    )


def fleets_in_words(plan: Plan, baseline: Plan) -> list[str]:
    """For example "Responder: 840 hours a week in place of 672.", where a type's hours change."""
    before = baseline.vehicles
    return [
        f"{name}: {each.weekly_hours:,.0f} hours a week in place of "
        f"{before[name].weekly_hours:,.0f}."
        for name, each in plan.vehicles.items()
        if each.weekly_hours != before[name].weekly_hours
    ]


def placing_in_words(study: Study, vehicle: str, plan: Plan) -> str:
    """Which vehicle type is placed within a plan, and for which calls. Empty if there is one."""
    if len(study.vehicles) < 2:
        return ""
    held = "today" if plan == study.today else "in the chosen plan"
    text = f"This places the type {vehicle or study.vehicles[0].name}. The others stand as {held}."
    placed = with_standard_of(study, vehicle)
    if placed.standard != study.standard:
        takes = takes_scored_calls(study, study.vehicle(vehicle or study.vehicles[0].name))
        why = "does not count under the chosen standard" if takes else _TAKES_NONE
        text += f" It {why}, so everything below is for {standard_in_words(placed.standard)}."
    if not counts_under(placed, vehicle):
        text += (
            " It is placed for its own arrivals. They do not stop the clock, so no coverage "
            "counts them."
        )
    return text


def station_vehicles(study: Study, outcome: Outcome, baseline: Outcome | None) -> pd.DataFrame:
    """A row for each further type and each of its stations under either plan, indexed by site.

    The columns are vehicle, label, square, number, before, hours, hours_before, calls_per_day and
    utilisation. Without a baseline, "before" is today.
    """
    old, tables = (baseline.plan if baseline else study.today).vehicles, []
    for each in outcome.vehicles:
        rows = plan_table(study, each.plan, before := old[each.name])
        sites = rows.index.to_numpy()
        tables.append(
            rows[["square"]].assign(
                vehicle=each.name,
                label=[study.site_label(site) for site in sites],
                number=each.plan.ambulances[sites],
                before=before.ambulances[sites],
                hours=weekly_hours_by_site(each.plan)[sites],
                hours_before=weekly_hours_by_site(before)[sites],
                calls_per_day=each.calls_per_day[sites],
                utilisation=each.utilisation[sites],
            )
        )
    return pd.concat(tables) if tables else pd.DataFrame()


def weekly_hours_by_site(plan: Plan) -> FloatArray:
    """The hours on duty in a week, shape (sites,)."""
    shifts, counts = plan.roster
    return np.asarray([shift.weekly_minutes / 60 for shift in shifts] @ counts, dtype=float)


def own_arrivals_in_words(study: Study, outcome: Outcome, baseline: Outcome) -> list[str]:
    """What a change does for a type whose arrivals do not stop the clock."""
    before = {each.name: each for each in baseline.vehicles}
    return [
        f"The type {new.name} arrives after {minutes(new.mean_seconds)} on average and answers "
        f"{new.calls_per_day.sum():.1f} calls a day"
        + f", against {minutes(old.mean_seconds)} and {old.calls_per_day.sum():.1f}"
        * bool(old.plan.fleet)
        + "."
        for new, old in ((each, before[each.name]) for each in outcome.vehicles)
        if not study.vehicle(new.name).stops_clock and new.plan.fleet and new.plan != old.plan
    ]


def vehicle_facts(study: Study) -> list[dict[str, Any]]:
    """For `import --json`."""
    return [
        {
            "vehicle": each.name,
            "priorities": list(each.priorities),
            "transports": each.transports,
            "stops_clock": each.stops_clock,
            "cost_per_hour": _hourly(study, each),
            "count": (each.plan or study.today).fleet,
        }
        for each in study.vehicles
    ]


def _places(study: Study, sites: list[int]) -> str:
    if len(sites) > _MOST_NAMED:
        return counted(len(sites), "station")
    return listed([study.site_label(site) for site in sites])
