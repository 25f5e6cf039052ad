import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from emsplan.model.plan import Plan
from emsplan.model.shift import Shift
from emsplan.simulate import ENGINES, respond, simulate
from tests.simulate.inputs import random_input, with_fixed_response

ROSTERS = [
    ["7-15", "15-23", "23-7"],
    ["Mon-Fri 6:30-18", "Sat,Sun 9-21", "Thu-Sun 22-4"],
    ["", "8-20"],
]


def roster(texts, counts):
    return Plan.in_shifts([Shift.parse(text) for text in texts], counts)


def by_the_calendar(inputs, plan):
    """Step from event to event, reading each shift off the date. Returns (ambulance, seconds)."""
    shifts, counts = plan.roster
    units = [(site, n) for site, count in enumerate(plan.ambulances) for n in range(count)]
    days = range(-1, 60)
    spans = [
        (day * 86_400 + 60 * s.start_minute, day * 86_400 + 60 * (s.start_minute + s.minutes), row)
        for day in days
        for s, row in zip(shifts, counts, strict=True)
        if (np.datetime64(day, "D").item()).weekday() in s.days
    ]
    free_at, waiting, records = [-math.inf] * len(units), [], {}
    events, arrived = {*inputs.time.tolist(), *(start for start, _, _ in spans)}, 0
    while len(records) < len(inputs.time):
        events.remove(now := min(events))
        while arrived < len(inputs.time) and inputs.time[arrived] <= now:
            waiting.append(arrived)
            arrived += 1
        staffed = sum((row for start, end, row in spans if start <= now < end), 0 * counts[0])
        for call in sorted(waiting, key=lambda call: inputs.queue and not inputs.scored[call]):
            stochastic = inputs.stochastic_seconds[:, inputs.square[call]]
            idle = [
                u for u, (site, n) in enumerate(units) if n < staffed[site] and free_at[u] <= now
            ]
            if idle:
                (
                    pre_travel,
                    factor,
                    service,
                    off_station,
                    backup_from,
                    idle_threshold,
                    outlier,
                    passed,
                ) = (float(x[0, call]) for x in inputs.draws)
                ready = sorted({(stochastic[units[u][0]], units[u][0]) for u in idle})
                _, home = ready[: int(passed) + 1][-1]
                unit = min((u for u in idle if units[u][0] == home), key=free_at.__getitem__)
                site = (
                    min(np.flatnonzero(staffed), key=stochastic.__getitem__)
                    if len(idle) >= backup_from
                    else units[unit][0]
                )
                travel = (
                    inputs.deterministic_seconds[site, inputs.square[call]]
                    + stochastic[site] * factor
                )
                delayed = len(idle) / staffed.sum() < idle_threshold
                response = pre_travel + (outlier if delayed else min(max(travel, 0), off_station))
                free_at[unit] = now + response + service
                events.add(free_at[unit])
                records[call] = (unit, now - inputs.time[call] + response)
            elif not inputs.queue:
                records[call] = (-1, math.inf)
        waiting = [call for call in waiting if call not in records]
    return [records[call] for call in sorted(records)]


@pytest.mark.parametrize("queue", [False, True])
@given(seed=st.integers(0, 10_000), texts=st.sampled_from([*ROSTERS, [""]]))
def test_both_engines_agree_with_the_calendar(queue, seed, texts):
    rng = np.random.default_rng(seed)
    inputs = replace(random_input(rng, calls=250, replications=2, mean_gap=2000), queue=queue)
    plan = roster(texts, rng.integers(2, size=(len(texts), 4)) + np.eye(len(texts), 4, dtype=int))
    sent, seconds = zip(*by_the_calendar(inputs, plan), strict=True)
    compiled, vectorised = (respond(inputs, plan, engine=engine) for engine in ENGINES)
    assert all(map(np.array_equal, compiled, vectorised))
    assert compiled.ambulance[0].tolist() == list(sent)
    assert compiled.seconds[0] == pytest.approx(seconds, rel=1e-6)


@pytest.mark.parametrize("queue", [False, True])
def test_equal_shifts_are_the_constant_plan(queue):
    inputs = replace(random_input(np.random.default_rng(0), calls=3000), queue=queue)
    constant = [2, 0, 1, 2]
    in_shifts = roster(ROSTERS[0], [constant] * 3)
    assert all(map(np.array_equal, respond(inputs, in_shifts), respond(inputs, Plan(constant))))
    utilisation = simulate(inputs, Plan(constant)).station_utilisation
    assert simulate(inputs, in_shifts).station_utilisation == pytest.approx(utilisation)


@pytest.mark.parametrize("ambulances", [[2, 1, 1], [2, 2, 2]])
def test_the_queue_follows_erlang_c_and_serves_scored_calls_first(ambulances):
    inputs = random_input(
        np.random.default_rng(2), calls=600_000, sites=3, replications=2, service=2700
    )
    inputs = replace(with_fixed_response(inputs, pre_travel=0, travel=0), queue=True)
    servers, load = sum(ambulances), 2700 / 900
    last = load**servers / math.factorial(servers) / (1 - load / servers)
    erlang_c = last / (last + sum(load**n / math.factorial(n) for n in range(servers)))
    outcome, wait = simulate(inputs, Plan(ambulances)), respond(inputs, Plan(ambulances)).wait
    assert (outcome.queued, outcome.mutual_aid) == pytest.approx((erlang_c, 0), abs=0.005)
    assert wait.mean() == pytest.approx(erlang_c * 2700 / (servers - load), rel=0.04)
    cobham = erlang_c * 2700 / (servers - 0.8 * load)
    assert wait[:, inputs.scored].mean() == pytest.approx(cobham, rel=0.04)
    assert outcome.ambulance_utilisation.sum() == pytest.approx(load, rel=0.01)


@pytest.mark.parametrize("engine", ENGINES)
def test_a_crew_finishes_its_call_on_overtime(engine):
    inputs = random_input(np.random.default_rng(0), calls=3, sites=1, squares=1, replications=1)
    inputs = with_fixed_response(inputs, pre_travel=60, travel=240, service=3300)
    inputs = replace(inputs, time=3600 * np.array([10, 18.75, 20]), days=7.0)
    outcome = simulate(inputs, roster(["7-19"], [[1]]), engine=engine)
    assert outcome.overtime_weekly_hours == pytest.approx(0.75)
    assert outcome.mutual_aid == pytest.approx(1 / 3)
    assert outcome.station_utilisation[0] == pytest.approx(2 / 84)
