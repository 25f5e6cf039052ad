"""Who answers each call, and how soon. Two engines that give the same records."""

from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from emsplan.arrays import FloatArray, IntArray
from emsplan.compiled import kernel
from emsplan.errors import EmsplanError
from emsplan.plan import Plan
from emsplan.simulate.world import Luck, World

Engine = Literal["numba", "numpy"]
ENGINES: tuple[Engine, ...] = ("numba", "numpy")
NEIGHBOUR = -1


class Responses(NamedTuple):
    """Flat records of shape (replications, calls). Ambulances are numbered station by station.

    A call that finds nobody free goes to the `NEIGHBOUR` and has infinite `seconds`.
    """

    ambulance: NDArray[np.int16]
    seconds: NDArray[np.float32]


def respond(world: World, plan: Plan, *, engine: Engine = "numba") -> Responses:
    """Send the closest idle ambulance to each call; within a station, the one idle longest."""
    if len(plan.ambulances) != len(world.trip_seconds):
        raise EmsplanError(
            f"The plan has {len(plan.ambulances)} sites and the study {len(world.trip_seconds)}. "
            "Use a plan made for this study."
        )
    if plan.fleet == 0:
        raise EmsplanError("The plan has no ambulance. Give at least one station an ambulance.")
    shape = world.luck.factor.shape
    records = Responses(np.empty(shape, np.int16), np.empty(shape, np.float32))
    trip, steady = (s[plan.stations].T.copy() for s in (world.trip_seconds, world.steady_seconds))
    first = np.concatenate([[0], np.cumsum(plan.ambulances[plan.stations])])
    nearest = np.argsort(trip, axis=1, kind="stable")
    run = {"numba": _dispatch_in_turn, "numpy": _dispatch_in_lockstep}[engine]
    run(world.time, world.square, world.luck, trip, steady, nearest, first, *records)
    return records


def _dispatch_in_lockstep(
    time: FloatArray,
    square: IntArray,
    luck: Luck,
    trip: FloatArray,
    steady: FloatArray,
    nearest: IntArray,
    first: IntArray,
    ambulance: NDArray[np.int16],
    seconds: NDArray[np.float32],
) -> None:
    """The definition: one call at a time, all replications at once."""
    delay, factor, task, roving, covered = luck
    home = np.repeat(np.arange(len(first) - 1), np.diff(first))
    rank = np.argsort(nearest, axis=1)[:, home]
    runs = np.arange(len(factor))
    free_at = np.full((len(runs), len(home)), -np.inf)
    for call, (now, here) in enumerate(zip(time, square, strict=True)):
        idle_rank = np.where(free_at <= now, rank[here], len(home))
        closest = idle_rank == idle_rank.min(axis=1, keepdims=True)
        sent = np.where(closest, free_at, np.inf).argmin(axis=1)
        answered = free_at[runs, sent] <= now
        origin = np.where(covered[:, call], nearest[here, 0], home[sent])
        drive = steady[here, origin] + trip[here, origin] * factor[:, call]
        response = delay[:, call] + np.minimum(drive, roving[:, call])
        free_at[runs[answered], sent[answered]] = (now + response + task[:, call])[answered]
        ambulance[:, call] = np.where(answered, sent, NEIGHBOUR)
        seconds[:, call] = np.where(answered, response, np.inf)


@kernel
def _dispatch_in_turn(
    time: FloatArray,
    square: IntArray,
    luck: Luck,
    trip: FloatArray,
    steady: FloatArray,
    nearest: IntArray,
    first: IntArray,
    ambulance: NDArray[np.int16],
    seconds: NDArray[np.float32],
) -> None:
    """The same, compiled. Each station knows which of its ambulances is up next, and from when."""
    delay, factor, task, roving, covered = luck
    stations = len(first) - 1
    for run in range(len(factor)):
        free_at = np.full(first[-1], -np.inf)
        ready_at = np.full(stations, -np.inf)
        up_next = first[:-1].copy()
        for call in range(len(time)):
            now, here = time[call], square[call]
            place = 0
            while place < stations and ready_at[nearest[here, place]] > now:
                place += 1
            if place == stations:
                ambulance[run, call], seconds[run, call] = NEIGHBOUR, np.inf
                continue
            station = nearest[here, place]
            sent = up_next[station]
            origin = nearest[here, 0] if covered[run, call] else station
            drive = steady[here, origin] + trip[here, origin] * factor[run, call]
            response = delay[run, call] + min(drive, np.float64(roving[run, call]))
            free_at[sent] = now + response + task[run, call]
            ambulance[run, call], seconds[run, call] = sent, response
            best = first[station]
            for other in range(best + 1, first[station + 1]):
                best = other if free_at[other] < free_at[best] else best
            up_next[station], ready_at[station] = best, free_at[best]
