"""Who answers each call, and how soon. Two engines that give the same records."""

from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from emsplan._util.arrays import FloatArray, IntArray
from emsplan._util.compiled import kernel
from emsplan.errors import EmsplanError
from emsplan.plan import Plan
from emsplan.simulate.duty import SINCE_MONDAY_SECONDS, WEEK_SECONDS, Duty, duty_of
from emsplan.simulate.inputs import PriorityQueues, RandomDraws, SimulationInput

Engine = Literal["numba", "numpy"]
ENGINES: tuple[Engine, ...] = ("numba", "numpy")
MUTUAL_AID = -1


class Responses(NamedTuple):
    """Flat records of shape (replications, calls). Ambulances are numbered station by station.

    `seconds` include the `wait` in a queue. A call that goes to the `MUTUAL_AID` has infinite ones.
    `origin` is the station whose drive the call had, counted among the plan's stations, and
    negative for one that was handed over or held up.
    """

    ambulance: NDArray[np.int16]
    seconds: NDArray[np.float32]
    wait: NDArray[np.float32]
    origin: NDArray[np.int16]


class _Ways(NamedTuple):
    """From a plan's stations, with a row for each square. `nearest` lists them by trip."""

    trip: FloatArray
    steady: FloatArray
    nearest: IntArray


def respond(inputs: SimulationInput, plan: Plan, *, engine: Engine = "numba") -> Responses:
    """Send the closest idle ambulance on duty to each call; within a station, the longest idle."""
    if len(plan.ambulances) != len(inputs.stochastic_seconds):
        raise EmsplanError(
            f"The plan has {len(plan.ambulances)} sites and the study {len(inputs.stochastic_seconds)}. "
            "Use a plan made for this study."
        )
    if plan.fleet == 0:
        raise EmsplanError("The plan has no ambulance. Give at least one station an ambulance.")
    shape = inputs.draws.travel_factor.shape
    records = Responses(
        ambulance=np.empty(shape, np.int16),
        seconds=np.empty(shape, np.float32),
        wait=np.zeros(shape, np.float32),
        origin=np.full(shape, MUTUAL_AID, np.int16),
    )
    trip, steady = (
        s[plan.stations].T.copy() for s in (inputs.stochastic_seconds, inputs.deterministic_seconds)
    )
    ways = _Ways(trip, steady, np.argsort(trip, axis=1, kind="stable"))
    run = {"numba": _dispatch_in_turn, "numpy": _dispatch_in_lockstep}[engine]
    run(inputs.queues, inputs.queue, inputs.square, inputs.draws, ways, duty_of(plan), records)
    return records


def _dispatch_in_lockstep(
    lines: PriorityQueues,
    queue: bool,
    square: IntArray,
    draws: RandomDraws,
    ways: _Ways,
    duty: Duty,
    out: Responses,
) -> None:
    """The definition: one call at a time, all replications at once."""
    home, runs = duty.home, np.arange(len(draws.travel_factor))
    units, rank = np.arange(len(home)), np.argsort(ways.nearest, axis=1)[:, home]
    free_at = np.full((len(runs), len(home)), -np.inf)
    heads, now = np.zeros((2, len(runs)), dtype=np.int64), np.full(len(runs), -np.inf)
    for _ in square:
        due = np.take_along_axis(lines.time, heads, axis=1)
        now = np.maximum(now, due.min(axis=0))
        if queue:  # wait for the first ambulance that is both free and on duty
            free = np.maximum(free_at, now[:, None])
            monday = free - (free + SINCE_MONDAY_SECONDS) % WEEK_SECONDS
            now = np.maximum(free, monday + duty.on_from[duty.period(free), units]).min(axis=1)
        line = (due[0] > now).astype(np.int64)
        call, wait = lines.call[line, heads[line, runs]], now - due[line, runs]
        heads[line, runs] += 1
        here, on_duty = square[call], duty.on_from[duty.period(now)] == -np.inf
        idle = on_duty & (free_at <= now[:, None])
        idle_rank = np.where(idle, rank[here], len(home))
        closest = idle_rank == idle_rank.min(axis=1, keepdims=True)
        sent = np.where(closest, free_at, np.inf).argmin(axis=1)
        nearest_staffed = np.where(on_duty, rank[here], len(home)).argmin(axis=1)
        delay, factor, task, roving, covered, reserve, holdup = (
            draws[runs, call] for draws in draws
        )
        held = idle.sum(axis=1) / np.maximum(on_duty.sum(axis=1), 1) < reserve
        origin = home[np.where(covered, nearest_staffed, sent)]
        drive = ways.steady[here, origin] + ways.trip[here, origin] * factor
        response, answered = (
            delay + np.where(held, holdup, np.minimum(drive, roving)),
            idle[runs, sent],
        )
        free_at[runs[answered], sent[answered]] = (now + response + task)[answered]
        out.ambulance[runs, call] = np.where(answered, sent, MUTUAL_AID)
        out.seconds[runs, call] = np.where(answered, wait + response, np.inf)
        out.wait[runs, call] = wait
        out.origin[runs, call] = np.where(answered & ~held, origin, MUTUAL_AID)


@kernel
def _dispatch_in_turn(
    lines: PriorityQueues,
    queue: bool,
    square: IntArray,
    draws: RandomDraws,
    ways: _Ways,
    duty: Duty,
    out: Responses,
) -> None:
    """The same, compiled. Each station knows which of its ambulances is up next, and from when."""
    times, calls = lines
    trip, steady, nearest = ways
    first, period_of_minute, staffed, on_from, _ = duty
    ambulance, seconds, waits, origins = out
    stations, shifts = len(first) - 1, len(staffed) > 1
    ready_at, up_next = np.empty(stations), np.empty(stations, np.int64)
    for run in range(len(draws.travel_factor)):
        delay, factor, task = (
            draws.pre_travel_seconds[run],
            draws.travel_factor[run],
            draws.service_seconds[run],
        )
        roving, covered, reserve = (
            draws.off_station_seconds[run],
            draws.backed_up[run],
            draws.idle_threshold[run],
        )
        free_at = np.full(first[-1], -np.inf)
        urgent, other, now, period = 0, 0, -np.inf, -1
        for _ in range(len(square)):
            now = max(now, min(times[0, urgent], times[1, other]))
            if queue:
                now = _first_available(now, free_at, period_of_minute, on_from)
            if times[0, urgent] <= now:
                call, wait, urgent = calls[0, urgent], now - times[0, urgent], urgent + 1
            else:
                call, wait, other = calls[1, other], now - times[1, other], other + 1
            current = period_of_minute[int(_since_monday(now) / 60)] if shifts else 0
            if current != period:
                period = current
                for station in range(stations):
                    up_next[station], ready_at[station] = _longest_idle(
                        free_at, first[station], staffed[period, station]
                    )
            here, place = square[call], 0
            while place < stations and ready_at[nearest[here, place]] > now:
                place += 1
            if place == stations:
                ambulance[run, call], seconds[run, call] = MUTUAL_AID, np.inf
                continue
            origin = station = nearest[here, place]
            if covered[call]:
                place = 0
                while staffed[period, nearest[here, place]] == 0:
                    place += 1
                origin = nearest[here, place]
            drive = steady[here, origin] + trip[here, origin] * factor[call]
            drive = min(drive, np.float64(roving[call]))
            if reserve[call] > 0 and _share_idle(now, free_at, on_from[period]) < reserve[call]:
                drive, origin = np.float64(draws.outlier_seconds[run, call]), MUTUAL_AID
            response, sent = delay[call] + drive, up_next[station]
            free_at[sent] = now + response + task[call]
            ambulance[run, call], seconds[run, call] = sent, wait + response
            origins[run, call] = origin
            if wait > 0:
                waits[run, call] = wait
            up_next[station], ready_at[station] = _longest_idle(
                free_at, first[station], staffed[period, station]
            )


@kernel
def _since_monday(time: float) -> float:
    return (time + SINCE_MONDAY_SECONDS) % WEEK_SECONDS


@kernel
def _share_idle(now: float, free_at: FloatArray, on_from: FloatArray) -> float:
    idle, on_duty = 0, 0
    for unit in range(len(free_at)):
        on_duty += on_from[unit] == -np.inf
        idle += (on_from[unit] == -np.inf) & (free_at[unit] <= now)
    return idle / on_duty


@kernel
def _longest_idle(free_at: FloatArray, first: int, count: int) -> tuple[int, float]:
    best, since = first, np.inf
    for unit in range(first, first + count):
        if free_at[unit] < since:
            best, since = unit, free_at[unit]
    return best, since


@kernel
def _first_available(
    now: float, free_at: FloatArray, period_of_minute: IntArray, on_from: FloatArray
) -> float:
    soonest = np.inf
    for unit in range(len(free_at)):
        free = max(free_at[unit], now)
        if len(on_from) > 1:
            into_week = _since_monday(free)
            free = max(
                free, free - into_week + on_from[period_of_minute[int(into_week / 60)], unit]
            )
        if free == now:
            return now
        soonest = min(soonest, free)
    return soonest
