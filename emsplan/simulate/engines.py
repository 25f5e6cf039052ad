"""Closest-idle dispatch, from stations: the paper's engine, vectorised and compiled."""

from dataclasses import replace
from typing import Literal, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from emsplan._util.arrays import FloatArray, IntArray
from emsplan._util.compiled import kernel
from emsplan.errors import EmsplanError
from emsplan.model.plan import Plan
from emsplan.simulate.duty import (
    SINCE_MONDAY_SECONDS,
    WEEK_SECONDS,
    Duty,
    duty_of,
    first_available,
    first_due,
    week_minute,
)
from emsplan.simulate.inputs import (
    MUTUAL_AID,
    NOT_ASKED,
    PriorityQueues,
    RandomDraws,
    Responses,
    SimulationInput,
)
from emsplan.simulate.moving import dispatch_moving
from emsplan.simulate.positions import TRIP, Drive
from emsplan.simulate.tiers import tiers_of

Engine = Literal["numba", "numpy"]
ENGINES: tuple[Engine, ...] = ("numba", "numpy")

_last: WeakKeyDictionary[SimulationInput, tuple[Plan, Responses]] = WeakKeyDictionary()
_last_times: "WeakKeyDictionary[SimulationInput, dict[bytes, _TravelTimes]]" = WeakKeyDictionary()
_KEPT_TIMES = 3


class _TravelTimes(NamedTuple):
    """The two terms of the travel time in seconds, each of shape (squares, stations).

    `preference` is each square's dispatch order: the plan's stations, closest first.
    """

    stochastic: FloatArray
    deterministic: FloatArray
    preference: IntArray


def respond(
    inputs: SimulationInput,
    plan: Plan,
    *,
    engine: Engine = "numba",
    log: bool = False,
    ambulances: FloatArray | None = None,
) -> Responses:
    """Send each call the closest idle ambulance on duty; within a station, the longest idle.

    Ambulances that move have one engine, whichever is asked for. It can `log` their trips. The
    types that are sent besides an ambulance are left to `first_arrival`. One that has to lead the
    `ambulances` takes their `ambulance_road_seconds`.
    """
    if len(plan.ambulances) != (sites := len(inputs.stochastic_seconds)):
        raise EmsplanError(
            f"The plan has {len(plan.ambulances)} sites and the study {sites}. "
            "Use a plan made for this study."
        )
    if plan.fleet == 0:
        raise EmsplanError("The plan has no ambulance. Give at least one station an ambulance.")
    if inputs.posted and plan.table:
        plan = replace(plan, policy=plan.table.repeated(plan.fleet))
    shape, duty = inputs.draws.travel_factor.shape, duty_of(plan)
    tiers = tiers_of(inputs, plan)
    fleet = plan.fleet + sum(each.plan.fleet for each in tiers)
    out = Responses(
        ambulance=np.empty(shape, np.int16),
        seconds=np.empty(shape, np.float32),
        wait=np.zeros(shape, np.float32),
        origin=np.full(shape, MUTUAL_AID, np.int16),
        driving=np.zeros((fleet, len(Drive))),
        moves=np.zeros(fleet, np.int64),
        trips=np.zeros(0, TRIP),
    )
    if inputs.others_only is not None:
        out.ambulance[:, ~inputs.offered], out.seconds[:, ~inputs.offered] = MUTUAL_AID, np.inf
        if not inputs.offered.any():
            return out
    if movement := inputs.for_move_up if plan.table else inputs.movement:
        farthest = _farthest(inputs, ambulances)
        return dispatch_moving(inputs, movement, plan, tiers, duty, out, log=log, farthest=farthest)
    travel_times = _travel_times(inputs, plan.stations)
    dispatch = {"numba": _dispatch_compiled, "numpy": _dispatch_vectorised}[engine]
    dispatch(inputs.queues, inputs.queue, inputs.square, inputs.draws, travel_times, duty, out)
    return out


def _travel_times(inputs: SimulationInput, stations: IntArray) -> _TravelTimes:
    """Most steps of a search keep the stations or go back to them, so the last few are kept."""
    kept = _last_times.setdefault(inputs, {})
    if (found := kept.pop(stations.tobytes(), None)) is None:
        stochastic, deterministic = (each.take(stations, axis=1) for each in inputs.by_square)
        preference = np.argsort(stochastic, axis=1, kind="stable")
        found = _TravelTimes(stochastic, deterministic, preference)
    _last_times[inputs] = dict([*kept.items(), (stations.tobytes(), found)][-_KEPT_TIMES:])
    return found


def own_responses(pool: SimulationInput, plan: Plan) -> Responses:
    """`respond` for a type that is sent besides. It seldom changes, so the last result is kept."""
    last = _last.get(pool)
    if last is None or last[0] != plan:
        last = _last[pool] = plan, respond(pool, plan)
    return last[1]


def ambulance_road_seconds(inputs: SimulationInput, plan: Plan, responses: Responses) -> FloatArray:
    """The road time of each call's ambulance, or inf if none leaves at once."""
    assert inputs.routes
    origin = origin_sites(inputs, plan, responses)
    road = inputs.routes.road_seconds[origin, inputs.square]
    return np.where((origin >= 0) & (responses.wait == 0), road, np.inf)


def _farthest(inputs: SimulationInput, ambulances: FloatArray | None) -> FloatArray | None:
    """The longest road time on which the type goes to each call; None if it has no such rule.

    The rule does not hold for the calls to which it goes without an ambulance.
    """
    if not (rule := inputs.call_out) or not rule.is_limited:
        return None
    farthest = np.full(inputs.draws.travel_factor.shape, rule.radius_seconds, np.float64)
    if rule.needs_lead:
        assert ambulances is not None
        farthest = np.minimum(ambulances - rule.lead_seconds, farthest)
    if inputs.others_only is not None:
        farthest[:, inputs.others_only] = np.inf
    return farthest


def origin_sites(inputs: SimulationInput, plan: Plan, responses: Responses) -> IntArray:
    """`Responses.origin` as sites, whichever the engine."""
    origin = responses.origin.astype(np.int64)
    moving = inputs.movement or plan.table
    return origin if moving else np.append(plan.stations, MUTUAL_AID)[origin]


def _dispatch_vectorised(
    queues: PriorityQueues,
    queue: bool,
    square: IntArray,
    draws: RandomDraws,
    travel_times: _TravelTimes,
    duty: Duty,
    out: Responses,
) -> None:
    """The reference engine: one call at a time, in all replications at once. Fills `out`."""
    stochastic, deterministic, preference = travel_times
    home, runs = duty.home, np.arange(len(draws.travel_factor))
    units, rank = np.arange(len(home)), np.argsort(preference, axis=1)[:, home]
    free_at = np.full((len(runs), len(home)), -np.inf)
    heads, now = (
        np.zeros((len(queues.time), len(runs)), dtype=np.int64),
        np.full(len(runs), -np.inf),
    )
    for _ in range(np.isfinite(queues.time).sum()):
        due = np.take_along_axis(queues.time, heads, axis=1)
        now = np.maximum(now, due.min(axis=0))
        if queue:  # wait for the first ambulance that is both free and on duty
            free = np.maximum(free_at, now[:, None])
            monday = free - (free + SINCE_MONDAY_SECONDS) % WEEK_SECONDS
            now = np.maximum(free, monday + duty.on_from[duty.period(free), units]).min(axis=1)
        priority = (due <= now).argmax(axis=0)
        call, wait = queues.call[priority, heads[priority, runs]], now - due[priority, runs]
        heads[priority, runs] += 1
        here, on_duty = square[call], duty.on_from[duty.period(now)] == -np.inf
        idle = on_duty & (free_at <= now[:, None])
        pre_travel, factor, service, off_station, backup_from, idle_threshold, outlier, passed = (
            each[runs, call] for each in draws
        )
        idle_rank = np.where(idle, rank[here], len(home))
        for passes in range(passed.max()):
            farther = idle_rank > idle_rank.min(axis=1, keepdims=True)
            moves_on = (passes < passed) & (farther & (idle_rank < len(home))).any(axis=1)
            idle_rank = np.where(moves_on[:, None] & ~farther, len(home), idle_rank)
        closest = idle_rank == idle_rank.min(axis=1, keepdims=True)
        sent = np.where(closest, free_at, np.inf).argmin(axis=1)
        nearest_staffed = np.where(on_duty, rank[here], len(home)).argmin(axis=1)
        delayed = idle.sum(axis=1) / np.maximum(on_duty.sum(axis=1), 1) < idle_threshold
        origin = home[np.where(idle.sum(axis=1) >= backup_from, nearest_staffed, sent)]
        travel = deterministic[here, origin] + stochastic[here, origin] * factor
        response = pre_travel + np.where(delayed, outlier, np.clip(travel, 0, off_station))
        answered = idle[runs, sent] & (passed != NOT_ASKED)
        free_at[runs[answered], sent[answered]] = (now + response + service)[answered]
        out.ambulance[runs, call] = np.where(answered, sent, MUTUAL_AID)
        out.seconds[runs, call] = np.where(answered, wait + response, np.inf)
        out.wait[runs, call] = wait
        out.origin[runs, call] = np.where(answered & ~delayed, origin, MUTUAL_AID)


@kernel
def _dispatch_compiled(
    queues: PriorityQueues,
    queue: bool,
    square: IntArray,
    draws: RandomDraws,
    travel_times: _TravelTimes,
    duty: Duty,
    out: Responses,
) -> None:
    """The default engine: one replication after another. Fills `out`.

    Each station keeps its `next_unit` and the time at which that is ready, so a dispatch scans
    stations and not ambulances.
    """
    times, calls = queues
    stochastic, deterministic, preference = travel_times
    first, period_of_minute, staffed, on_from, _ = duty
    ambulance, seconds, waits, origins = out[:4]
    stations, has_shifts = len(first) - 1, len(staffed) > 1
    ready_at, next_unit = np.empty(stations), np.empty(stations, np.int64)
    heads = np.empty(len(times), np.int64)
    for run in range(len(draws.travel_factor)):
        pre_travel, factor = draws.pre_travel_seconds[run], draws.travel_factor[run]
        service, off_station = draws.service_seconds[run], draws.off_station_seconds[run]
        backup_from, idle_threshold = draws.backup_from[run], draws.idle_threshold[run]
        passed_over, free_at = draws.passed_over[run], np.full(first[-1], -np.inf)
        heads[:], now, period = 0, -np.inf, -1
        for _ in range(np.isfinite(times).sum()):
            now, row = max(now, first_due(times, heads)), 0
            if queue:
                now = first_available(now, free_at, period_of_minute, on_from, 0, len(free_at))
                while times[row, heads[row]] > now:
                    row += 1
            call, wait = calls[row, heads[row]], now - times[row, heads[row]]
            heads[row] += 1
            current = period_of_minute[week_minute(now)] if has_shifts else 0
            if current != period:
                period = current
                for station in range(stations):
                    next_unit[station], ready_at[station] = _longest_idle(
                        free_at, first[station], staffed[period, station]
                    )
            here, rank = square[call], 0
            while rank < stations and ready_at[preference[here, rank]] > now:
                rank += 1
            if rank == stations or passed_over[call] == NOT_ASKED:
                ambulance[run, call], seconds[run, call] = MUTUAL_AID, np.inf
                continue
            origin = station = preference[here, rank]
            passes = passed_over[call]
            while passes > 0 and rank + 1 < stations:
                rank += 1
                if ready_at[preference[here, rank]] <= now:
                    origin = station = preference[here, rank]
                    passes -= 1
            needs = backup_from[call]
            if rank and needs < np.inf and _idle(now, free_at, on_from[period])[0] >= needs:
                rank = 0
                while staffed[period, preference[here, rank]] == 0:
                    rank += 1
                origin = preference[here, rank]
            travel = deterministic[here, origin] + stochastic[here, origin] * factor[call]
            travel = min(max(travel, 0.0), np.float64(off_station[call]))
            threshold = idle_threshold[call]
            if threshold > 0 and _idle_share(now, free_at, on_from[period]) < threshold:
                travel, origin = np.float64(draws.outlier_seconds[run, call]), MUTUAL_AID
            response, sent = pre_travel[call] + travel, next_unit[station]
            free_at[sent] = now + response + service[call]
            ambulance[run, call], seconds[run, call] = sent, wait + response
            origins[run, call] = origin
            if wait > 0:
                waits[run, call] = wait
            next_unit[station], ready_at[station] = _longest_idle(
                free_at, first[station], staffed[period, station]
            )


@kernel
def _idle_share(now: float, free_at: FloatArray, on_from: FloatArray) -> float:
    idle, on_duty = _idle(now, free_at, on_from)
    return idle / on_duty


@kernel
def _idle(now: float, free_at: FloatArray, on_from: FloatArray) -> tuple[int, int]:
    """The number of ambulances that are idle, and of those on duty."""
    idle, on_duty = 0, 0
    for unit in range(len(free_at)):
        on_duty += on_from[unit] == -np.inf
        idle += (on_from[unit] == -np.inf) & (free_at[unit] <= now)
    return idle, on_duty


@kernel
def _longest_idle(free_at: FloatArray, first: int, count: int) -> tuple[int, float]:
    """Of `count` units from `first`, the one that is free earliest, and that time."""
    best, since = first, np.inf
    for unit in range(first, first + count):
        if free_at[unit] < since:
            best, since = unit, free_at[unit]
    return best, since
