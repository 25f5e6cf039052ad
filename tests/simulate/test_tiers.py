"""Several priorities and kinds of vehicle, against an event list."""

import heapq
from dataclasses import replace

import numpy as np
import pytest

from emsplan.model.move_up_table import MoveUpTable
from emsplan.model.plan import Plan
from emsplan.model.shift import Shift
from emsplan.simulate import respond, simulate
from emsplan.simulate.inputs import NOT_ASKED, CallOut, Fleet, MovementInput, Priorities
from emsplan.simulate.responders import arrival, first_arrival
from emsplan.simulate.routes import Routes
from tests.simulate.inputs import random_input

SITES = 4
DAYS = Plan.in_shifts([Shift.parse("7-19")], [[1, 0, 1, 0]])


def plain(rng, *, queue):
    """Three priorities, no ties between sites, and none of the fitted delays."""
    inputs = random_input(rng, sites=SITES, squares=SITES, replications=1, mean_gap=800.0)
    none = 0 * inputs.draws.travel_factor
    return replace(
        inputs,
        stochastic_seconds=rng.uniform(60, 600, (SITES, SITES)),
        deterministic_seconds=np.zeros((SITES, SITES)),
        draws=inputs.draws._replace(
            off_station_seconds=none + np.inf,
            backup_from=none + np.inf,
            idle_threshold=none,
            passed_over=np.int8(none),
        ),
        queue=queue,
        priorities=Priorities(rng.integers(3, size=300), np.arange(3), np.ones(3, bool)),
    )


def tiered(inputs, takes, *fleets, return_factor=0.0):
    routes = Routes(inputs.stochastic_seconds, np.arange(SITES))
    ends = inputs.square[None].astype(np.int16)
    return replace(
        inputs,
        movement=MovementInput(routes, ends, np.ones(len(inputs.time)), return_factor),
        priorities=replace(inputs.priorities, takes=np.array(takes)),
        others=fleets,
    )


def event_list(inputs, kinds):
    """The kind sent to each call and its response time. `kinds` has (plan, priorities taken)."""
    units = [
        {"kind": n, "site": site, "takes": takes, "by_day": bool(plan.shifts), "free": -np.inf}
        for n, (plan, takes) in enumerate(kinds)
        for site in np.repeat(np.arange(SITES), plan.ambulances)
    ]
    mornings = np.arange(0, 20 * 86_400, 86_400) + 7 * 3600.0
    events, waiting = sorted([*inputs.time, *mornings]), []
    calls, priority, draws = [*range(len(inputs.time))], inputs.priorities.of_call, inputs.draws
    sent, seconds = np.full(len(calls), -1), np.full(len(calls), np.inf)
    most = max(sum(takes) for _, takes in kinds)
    while events:
        now = heapq.heappop(events)
        while calls and inputs.time[calls[0]] <= now:
            waiting.append(calls.pop(0))
        for call in sorted(waiting, key=lambda call: (priority[call] * inputs.queue, call)):
            road = inputs.stochastic_seconds[:, inputs.square[call]]
            on_duty = [u for u in units if not u["by_day"] or 7 <= now / 3600 % 24 < 19]
            able = [u for u in on_duty if u["free"] <= now and u["takes"][priority[call]]]
            if able or not inputs.queue:
                waiting.remove(call)
            if able:
                unit = min(
                    able, key=lambda u: (road[u["site"]], sum(u["takes"]) == most, u["free"])
                )
                drive = road[unit["site"]] * draws.travel_factor[0, call]
                arrival = now + (draws.pre_travel_seconds[0, call] + drive)
                unit["free"] = arrival + draws.service_seconds[0, call]
                heapq.heappush(events, unit["free"])
                sent[call], seconds[call] = unit["kind"], arrival - inputs.time[call]
    return sent, seconds


@pytest.mark.parametrize("queue", [False, True])
@pytest.mark.parametrize("seed", range(8))
def test_tiers_share_the_calls_as_an_event_list_does(seed, queue):
    rng = np.random.default_rng(seed)
    plan, basic = Plan([1, 1, 0, 1]), Plan(rng.multinomial(2, [0.25] * SITES))
    kinds = [(plan, [True, True, seed % 2 == 0]), (basic, [False, seed % 4 < 2, True])]
    kinds += [(DAYS, [False, False, True])]
    fleets = (Fleet(str(n), p, True, np.array(takes)) for n, (p, takes) in enumerate(kinds[1:]))
    inputs = tiered(plain(rng, queue=queue), kinds[0][1], *fleets)
    found, (kind, seconds) = respond(inputs, plan), event_list(inputs, kinds)
    assert found.seconds[0] == pytest.approx(seconds, rel=1e-5)
    assert np.array([0, 0, 0, 1, 1, 2, 2, -1])[found.ambulance[0]].tolist() == kind.tolist()
    assert set(kind) >= {0, 1, 2}
    assert (found.wait > 0).any() == queue


@pytest.mark.parametrize("engine", ["numba", "numpy"])
def test_three_priorities_queue_by_urgency_and_not_by_what_is_scored(engine):
    inputs, plan = plain(np.random.default_rng(0), queue=True), Plan([2, 1, 1, 1])
    found = respond(inputs, plan, engine=engine)
    assert found.seconds[0] == pytest.approx(event_list(inputs, [(plan, [True] * 3)])[1], rel=1e-5)
    waits = np.bincount(inputs.priorities.of_call, found.wait[0])
    assert 0 < waits[0] < waits[1] < waits[2]


@pytest.mark.parametrize("queue", [False, True])
def test_a_table_moves_the_ambulances_alone(queue):
    basic = Fleet("Basic", Plan([0, 0, 2, 0]), True, np.array([False, False, True]))
    inputs = plain(np.random.default_rng(1), queue=queue)
    inputs, plan = tiered(inputs, [True] * 3, basic, return_factor=1.0), Plan([2, 1, 0, 1])
    idle = respond(inputs, replace(plan, policy=MoveUpTable(((),))))
    assert idle.seconds == pytest.approx(respond(inputs, plan).seconds)
    moved = respond(inputs, replace(plan, policy=MoveUpTable(((3, 2, 1, 0),))))
    assert (moved.moves[:4].sum() > 20, moved.moves[4:].sum()) == (True, 0)
    assert set(inputs.priorities.of_call[moved.ambulance[0] >= 4]) == {2}


def test_each_tier_has_its_own_delay_speed_and_service_time():
    inputs, plan = plain(np.random.default_rng(6), queue=True), Plan([2, 1, 0, 1])
    low, draws = inputs.priorities.of_call == 2, inputs.draws
    takes, terms = np.array([False, False, True]), np.tile([40.0, 1.25, 600.0], (3, 1))
    basic = Fleet("Basic", Plan([0, 0, 2, 0]), True, takes)
    own = tiered(inputs, ~takes, replace(basic, terms=terms))
    draws = draws._replace(
        pre_travel_seconds=draws.pre_travel_seconds + np.float32(40) * low,
        travel_factor=draws.travel_factor * (1 + np.float32(0.25) * low),
        service_seconds=draws.service_seconds + np.float32(600) * low,
    )
    by_call = tiered(replace(inputs, draws=draws), ~takes, basic)
    expected = event_list(by_call, [(plan, ~takes), (basic.plan, takes)])[1]
    assert respond(own, plan).seconds[0] == pytest.approx(expected, rel=1e-4)
    found, true = (simulate(each, plan).vehicles[0].utilisation for each in (own, by_call))
    assert found == pytest.approx(true, rel=1e-4)


def test_calls_fall_to_the_ambulances_when_their_own_tier_is_taken_away():
    basic = Fleet("Basic", Plan([0, 0, 2, 0]), True, np.array([False, False, True]))
    alone, plan = plain(np.random.default_rng(2), queue=True), Plan([2, 2, 0, 2])
    without = replace(plan, vehicles={"Basic": Plan([0] * SITES)})
    found = respond(tiered(alone, [True, True, False], basic), without)
    assert found.seconds == pytest.approx(respond(alone, plan).seconds)


@pytest.mark.parametrize("engine", ["numba", "numpy"])
@pytest.mark.parametrize("stops_clock", [True, False])
def test_a_responder_is_sent_besides_and_frees_no_ambulance(stops_clock, engine):
    inputs, plan = plain(np.random.default_rng(3), queue=False), Plan([2, 1, 0, 0])
    takes, cars = [True, False, False], Plan([0, 0, 1, 1])
    asked = np.where(inputs.priorities.of_call == 0, 0, NOT_ASKED).astype(np.int8)[None]
    pool = replace(inputs, draws=inputs.draws._replace(passed_over=asked))
    both = replace(inputs, others=(Fleet("Car", cars, stops_clock, np.array(takes), pool),))
    own, theirs = (event_list(inputs, [each])[1] for each in ((plan, [True] * 3), (cars, takes)))
    assert respond(pool, cars, engine=engine).seconds[0] == pytest.approx(theirs, rel=1e-5)
    expected = np.minimum(own, theirs) if stops_clock else own
    assert first_arrival(both, plan, respond(both, plan))[0] == pytest.approx(expected, rel=1e-5)
    outcome = simulate(both, plan, engine=engine)
    assert outcome.coverage.mean == pytest.approx((expected <= 500)[inputs.scored].mean())
    assert outcome.ambulance_utilisation == pytest.approx(
        simulate(inputs, plan).ambulance_utilisation
    )
    calls = outcome.vehicles[0].calls_per_day.sum() * inputs.days
    assert calls == pytest.approx(np.isfinite(theirs).sum())
    assert (theirs < own).sum() > 10


@pytest.mark.parametrize("rule", [CallOut(250), CallOut(lead_seconds=1), CallOut(400, -100)])
def test_a_responder_goes_only_as_its_rule_allows(rule):
    inputs, takes = plain(np.random.default_rng(5), queue=False), np.ones(3, bool)
    plan, cars, draws = Plan([2, 1, 0, 0]), Plan([0, 0, 1, 1]), inputs.draws
    pool = replace(tiered(inputs, takes), call_out=rule)
    inputs, road = replace(inputs, routes=pool.movement.routes), inputs.stochastic_seconds
    own = event_list(inputs, [(plan, takes)])[1]
    ambulance = (own - draws.pre_travel_seconds[0]) / draws.travel_factor[0]
    theirs, free_at = np.full(len(own), np.inf), {2: -np.inf, 3: -np.inf}
    for n, (now, square) in enumerate(zip(inputs.time, inputs.square, strict=True)):
        free = [(road[site, square], site) for site in free_at if free_at[site] <= now]
        seconds, site = min(free, default=(np.nan, None))
        if seconds <= min(rule.radius_seconds, ambulance[n] - rule.lead_seconds):
            theirs[n] = draws.pre_travel_seconds[0, n] + seconds * draws.travel_factor[0, n]
            free_at[site] = now + theirs[n] + draws.service_seconds[0, n]
    both = replace(inputs, others=(Fleet("Car", cars, True, takes, pool),))
    sent = respond(both, plan)
    assert first_arrival(both, plan, sent)[0] == pytest.approx(np.minimum(own, theirs), rel=1e-5)
    assert arrival(both, plan, sent, "Car")[0] == pytest.approx(theirs, rel=1e-5)
    assert (
        10 < np.isfinite(theirs).sum() < np.isfinite(event_list(inputs, [(cars, takes)])[1]).sum()
    )


def test_a_tier_that_does_not_stop_the_clock_leaves_its_calls_late():
    basic = Fleet("Basic", Plan([0, 0, 2, 0]), False, np.array([False, False, True]))
    inputs, plan = (
        tiered(plain(np.random.default_rng(4), queue=True), [True] * 3, basic),
        Plan([2] * 4),
    )
    found = respond(inputs, plan)
    assert np.array_equal(np.isinf(first_arrival(inputs, plan, found)), found.ambulance >= 8)
    assert (found.ambulance >= 8).any()
