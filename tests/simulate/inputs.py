import heapq
from dataclasses import replace

import numpy as np

from emsplan.simulate import RandomDraws, SimulationInput


def random_input(
    rng, *, calls=300, sites=4, squares=6, replications=3, mean_gap=900.0, service=3000.0
):
    """Poisson calls on whole seconds, with whole-minute travel times so that ties are common."""
    time = np.cumsum(rng.exponential(mean_gap, calls)).round()
    shape = (replications, calls)
    return SimulationInput(
        time=time,
        square=rng.integers(squares, size=calls),
        scored=(rng.random(calls) < 0.8) | (np.arange(calls) == 0),
        stochastic_seconds=60.0 * rng.integers(1, 12, size=(sites, squares)),
        deterministic_seconds=rng.uniform(-60, 30, size=(sites, squares)),
        draws=RandomDraws(
            pre_travel_seconds=rng.uniform(30, 90, shape).astype(np.float32),
            travel_factor=rng.uniform(0.5, 1.5, shape).astype(np.float32),
            service_seconds=rng.exponential(service, shape).astype(np.float32),
            off_station_seconds=rng.choice(np.float32([200, 400, np.inf, np.inf]), shape),
            backup_from=rng.choice(np.float32([0, 2.5, np.inf]), shape, p=[0.2, 0.2, 0.6]),
            idle_threshold=rng.uniform(-3, 1, shape).astype(np.float32),
            outlier_seconds=rng.uniform(400, 900, shape).astype(np.float32),
            passed_over=(rng.geometric(0.8, shape) - 1).astype(np.int8),
        ),
        threshold_seconds=500.0,
        days=(time[-1] + 1) / 86_400,
    )


def with_fixed_response(inputs, *, pre_travel, travel, service=None):
    """The same calls, each reached after `pre_travel` + `travel` seconds from any site."""
    ones = np.ones_like(inputs.draws.travel_factor)
    service = inputs.draws.service_seconds if service is None else service * ones
    return replace(
        inputs,
        stochastic_seconds=np.full_like(inputs.stochastic_seconds, travel),
        deterministic_seconds=0 * inputs.deterministic_seconds,
        draws=RandomDraws(
            pre_travel * ones,
            ones,
            service,
            np.inf * ones,
            np.inf * ones,
            0 * ones,
            ones,
            np.int8(0 * ones),
        ),
    )


def event_by_event(inputs, ambulances, run):
    """An event list and a queue of idle ambulances at each site. Returns (ambulance, seconds)."""
    numbers = iter(range(sum(ambulances)))
    idle = [[next(numbers) for _ in range(count)] for count in ambulances]
    back, call = 0, 1
    events = [(now, call, index, None) for index, now in enumerate(inputs.time.tolist())]
    heapq.heapify(events)
    records = []
    while events:
        now, kind, index, site = heapq.heappop(events)
        if kind == back:
            idle[site].append(index)
            continue
        stochastic = inputs.stochastic_seconds[:, inputs.square[index]]
        available = [site for site, waiting in enumerate(idle) if waiting]
        if not available:
            records.append((-1, np.inf))
            continue
        pre_travel, factor, service, off_station, backup_from, idle_threshold, outlier, passed = (
            float(each[run, index]) for each in inputs.draws
        )
        site = sorted(available, key=lambda site: stochastic[site])[: int(passed) + 1][-1]
        unit = idle[site].pop(0)
        origin = (
            min(np.flatnonzero(ambulances), key=lambda site: stochastic[site])
            if sum(map(len, idle)) + 1 >= backup_from
            else site
        )
        travel = (
            inputs.deterministic_seconds[origin, inputs.square[index]] + stochastic[origin] * factor
        )
        delayed = (sum(map(len, idle)) + 1) / sum(ambulances) < idle_threshold
        seconds = pre_travel + (outlier if delayed else min(max(travel, 0), off_station))
        done = now + seconds + service
        heapq.heappush(events, (done, back, unit, site))
        records.append((unit, seconds))
    return records
