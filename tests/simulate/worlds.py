import heapq
from dataclasses import replace

import numpy as np

from emsplan.simulate import Luck, World


def random_world(rng, *, calls=300, sites=4, squares=6, replications=3, pause=900.0, task=3000.0):
    """Poisson calls on whole seconds, with whole-minute trips so that ties are common."""
    time = np.cumsum(rng.exponential(pause, calls)).round()
    shape = (replications, calls)
    return World(
        time=time,
        square=rng.integers(squares, size=calls),
        scored=(rng.random(calls) < 0.8) | (np.arange(calls) == 0),
        trip_seconds=60.0 * rng.integers(1, 12, size=(sites, squares)),
        steady_seconds=rng.uniform(0, 30, size=(sites, squares)),
        luck=Luck(
            delay_seconds=rng.uniform(30, 90, shape).astype(np.float32),
            factor=rng.uniform(0.5, 1.5, shape).astype(np.float32),
            task_seconds=rng.exponential(task, shape).astype(np.float32),
            roving_seconds=rng.choice(np.float32([200, 400, np.inf, np.inf]), shape),
            covered=rng.random(shape) < 0.3,
            reserve=rng.uniform(-3, 1, shape).astype(np.float32),
            holdup_seconds=rng.uniform(400, 900, shape).astype(np.float32),
        ),
        threshold_seconds=500.0,
        days=(time[-1] + 1) / 86_400,
    )


def with_fixed_response(world, *, delay, trip, task=None):
    """The same calls, each reached after `delay` + `trip` from any site."""
    ones = np.ones_like(world.luck.factor)
    task = world.luck.task_seconds if task is None else task * ones
    return replace(
        world,
        trip_seconds=np.full_like(world.trip_seconds, trip),
        steady_seconds=0 * world.steady_seconds,
        luck=Luck(delay * ones, ones, task, np.inf * ones, ones < 0, 0 * ones, ones),
    )


def event_by_event(world, ambulances, run):
    """An event list and a queue of idle ambulances at each site. Returns (ambulance, seconds)."""
    numbers = iter(range(sum(ambulances)))
    idle = [[next(numbers) for _ in range(count)] for count in ambulances]
    back, call = 0, 1
    events = [(now, call, index, None) for index, now in enumerate(world.time.tolist())]
    heapq.heapify(events)
    records = []
    while events:
        now, kind, index, site = heapq.heappop(events)
        if kind == back:
            idle[site].append(index)
            continue
        trips = world.trip_seconds[:, world.square[index]]
        manned = [site for site, waiting in enumerate(idle) if waiting]
        if not manned:
            records.append((-1, np.inf))
            continue
        site = min(manned, key=lambda site: trips[site])
        unit = idle[site].pop(0)
        delay, factor, task, roving, covered, reserve, holdup = (
            float(each[run, index]) for each in world.luck
        )
        origin = min(np.flatnonzero(ambulances), key=lambda site: trips[site]) if covered else site
        drive = world.steady_seconds[origin, world.square[index]] + trips[origin] * factor
        held = (sum(map(len, idle)) + 1) / sum(ambulances) < reserve
        seconds = delay + (holdup if held else min(drive, roving))
        done = now + seconds + task
        heapq.heappush(events, (done, back, unit, site))
        records.append((unit, seconds))
    return records
