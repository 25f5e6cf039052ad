"""The engine with positions, against a plain event list and against the paper's engine."""

import heapq
from dataclasses import dataclass, replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

from emsplan.model.movement import CoverRule
from emsplan.model.plan import Plan
from emsplan.model.shift import Shift
from emsplan.simulate import duty_of, respond, simulate
from emsplan.simulate.cover_rule import cover_of
from emsplan.simulate.engines import origin_sites
from emsplan.simulate.inputs import MovementInput
from emsplan.simulate.routes import STEPS, Routes
from tests.simulate.inputs import random_input

PLACES = 12
HABITS = ("only_key_stations", "by_rank", "counts_arriving", "tries_once", "stays")


def moving_input(rng, *, queue=False, **rules):
    inputs = random_input(rng, sites=PLACES, squares=PLACES, replications=1, mean_gap=700.0)
    km = rng.random((PLACES, 2)) * 12
    road = 60 + 100 * cdist(km, km)
    movement = MovementInput(
        Routes(road, np.arange(PLACES)),
        job_end=rng.integers(PLACES, size=(1, len(inputs.time)), dtype=np.int16),
        drive_factor=np.where(inputs.scored, 1.0, 1.25),
        **{"return_factor": 1.1, "pre_travel_from_road": 0.5} | rules,
    )
    return replace(inputs, stochastic_seconds=road, queue=queue, movement=movement)


@dataclass
class Unit:
    home: int
    post: int
    start: int
    left_at: float = -np.inf
    there_at: float = -np.inf
    free_since: float | None = -np.inf


def event_by_event(inputs, plan):
    """Ambulances as objects, and a heap of calls and ends of jobs. Gives (ambulance, seconds)."""
    moving, road = inputs.movement, inputs.movement.routes.road_seconds
    units = [Unit(site, site, site) for site in np.repeat(np.arange(PLACES), plan.ambulances)]
    events, waiting, records = [(t, 1, n) for n, t in enumerate(inputs.time.tolist())], [], {}

    def place(unit, now):
        if now >= unit.there_at:
            return unit.post
        share = (now - unit.left_at) / (unit.there_at - unit.left_at)
        way = moving.routes.towards(np.array([unit.post]))[0, unit.start]
        return way[int(share * STEPS)] if share else unit.start

    def drive(unit, start, post, now):
        unit.start, unit.post, unit.left_at = start, post, now
        unit.there_at = now + moving.return_factor * road[start, post]

    rule, due = moving.cover, {}
    keys = [*rule.key_squares]
    level = {s: (len(keys) - keys.index(s) if rule.by_rank else 1) for s in keys}

    def giver(station, free, now):
        parked = [u for u in free if u.there_at <= now or rule.by_rank]
        offers = []
        for number, unit in enumerate(parked):
            spare = sum(u.post == unit.post for u in (free if rule.counts_arriving else parked)) > 1
            own, far = level.get(unit.post, 0), road[place(unit, now), station]
            near = moving.return_factor * far < rule.longest_seconds
            if near and (spare or own < level.get(station, 0)):
                offers.append((rule.by_rank * (not spare) * (own + 1), far, number))
        return parked[min(offers)[2]] if offers else None

    def cover(now):
        free = [u for u in units if u.free_since is not None]
        for station in sorted(plan.stations, key=lambda s: -level.get(s, 0)):
            left_alone = rule.only_key_stations and station not in keys
            if left_alone or any(u.post == station for u in free):
                due.pop(station, None)
                continue
            if station not in due and rule.delay_seconds:
                heapq.heappush(events, (now + rule.delay_seconds, -1, station))
            if due.setdefault(station, now + rule.delay_seconds) > now:
                continue
            if unit := giver(station, free, now):
                drive(unit, place(unit, now), station, now)
                del due[station]
            elif rule.tries_once:
                due[station] = np.inf

    def send(call, now):
        here, free = inputs.square[call], [u for u in units if u.free_since is not None]
        pre, factor, service, cap, backup_from, threshold, outlier, passed = (
            float(x[0, call]) for x in inputs.draws
        )
        key = {id(u): (road[place(u, now), here], u.post) for u in free}
        chosen = sorted(set(key.values()))[: int(passed) + 1][-1]
        unit = min((u for u in free if key[id(u)] == chosen), key=lambda u: u.free_since)
        backed_up = len(free) >= backup_from
        origin = min(plan.stations, key=lambda s: road[s, here]) if backed_up else place(unit, now)
        travel = max(inputs.deterministic_seconds[origin, here] + road[origin, here] * factor, 0)
        travel = min(travel * moving.drive_factor[call], cap)
        travel = outlier if len(free) / len(units) < threshold else travel
        response = pre * (moving.pre_travel_from_road if now < unit.there_at else 1) + travel
        number = next(n for n, u in enumerate(units) if u is unit)
        records[call], unit.free_since = (number, now - inputs.time[call] + response), None
        drive(unit, moving.job_end[0, call], unit.home, now + response + service)
        heapq.heappush(
            events, (unit.left_at if moving.sent_on_way_back else unit.there_at, 0, number)
        )

    heapq.heapify(events)
    while events:
        now, is_call, index = heapq.heappop(events)
        if is_call < 0:
            if due.get(index) == now:
                cover(now)
        elif is_call:
            waiting.append(index)
        else:
            units[index].free_since = now
            if moving.moves_up:
                for unit in (u for u in units if u.post == units[index].home != u.home):
                    if not rule.stays:
                        drive(unit, place(unit, now), unit.home, now)
                cover(now)
        if events and events[0][0] == now and inputs.queue:
            continue
        for call in sorted(waiting, key=lambda call: inputs.queue and not inputs.scored[call]):
            if any(u.free_since is not None for u in units):
                send(call, now)
                if moving.moves_up:
                    cover(now)
            elif not inputs.queue:
                records[call] = (-1, np.inf)
        waiting = [call for call in waiting if call not in records]
    return [records[call] for call in range(len(inputs.time))]


@pytest.mark.parametrize("queue", [False, True])
@pytest.mark.parametrize("moves_up", [False, True])
@given(seed=st.integers(0, 10_000), on_way_back=st.booleans())
def test_every_call_is_answered_as_in_an_event_list(queue, moves_up, seed, on_way_back):
    rng = np.random.default_rng(seed)
    inputs = moving_input(rng, queue=queue, moves_up=moves_up, sent_on_way_back=on_way_back)
    plan = Plan(np.bincount(rng.integers(4, size=7), minlength=PLACES))
    sent, seconds = zip(*event_by_event(inputs, plan), strict=True)
    found = respond(inputs, plan)
    assert found.ambulance[0].tolist() == list(sent)
    np.testing.assert_allclose(found.seconds[0], seconds, rtol=1e-6)


@given(
    seed=st.integers(0, 10_000),
    keys=st.integers(0, 4),
    rule=st.builds(
        CoverRule,
        longest_seconds=st.sampled_from([600.0, 1200.0]),
        delay_seconds=st.sampled_from([0.0, 400.25]),
        **dict.fromkeys(HABITS, st.booleans()),
    ),
)
def test_each_cover_rule_is_followed_as_in_an_event_list(seed, keys, rule):
    rng = np.random.default_rng(seed)
    plan = Plan(np.bincount(rng.integers(5, size=7), minlength=PLACES))
    rule = replace(rule, key_squares=tuple(rng.permutation(plan.stations)[:keys].tolist()))
    inputs = moving_input(rng, moves_up=True, cover=rule)
    sent, seconds = zip(*event_by_event(inputs, plan), strict=True)
    found = respond(inputs, plan)
    assert found.ambulance[0].tolist() == list(sent)
    np.testing.assert_allclose(found.seconds[0], seconds, rtol=1e-6)


def test_a_rule_that_is_followed_part_of_the_time_makes_fewer_moves():
    plan = Plan(np.bincount([0, 0, 0, 1, 1, 1, 2, 2, 3, 4, 5, 6], minlength=PLACES))
    never, half, always = (
        respond(moving_input(np.random.default_rng(0), moves_up=True, cover=rule), plan).moves.sum()
        for rule in (CoverRule(share=0), CoverRule(share=0.5), CoverRule())
    )
    assert (never, 0.3 < half / always < 0.7) == (0, True)


def test_the_rank_of_a_closed_key_station_goes_to_the_nearest_station_without_one():
    routes = Routes(60 + 100 * cdist(*[np.arange(5.0)[:, None]] * 2), np.arange(5))
    rule = CoverRule(key_squares=(0, 1), by_rank=True)
    assert cover_of(rule, routes, np.array([1, 2, 4]), 3).stations["level"].tolist() == [1, 2, 0]


@pytest.mark.parametrize("queue", [False, True])
@given(
    seed=st.integers(0, 10_000),
    texts=st.sampled_from([[""], ["7-15", "15-23", "23-7"], ["", "Mon-Fri 8-20"]]),
)
def test_with_movement_switched_off_it_is_the_papers_engine(queue, seed, texts):
    rng = np.random.default_rng(seed)
    paper = replace(random_input(rng, sites=6, squares=6), queue=queue)
    still = MovementInput(
        Routes(paper.stochastic_seconds, np.arange(6)),
        job_end=np.tile(paper.square.astype(np.int16), (paper.replications, 1)),
        drive_factor=np.ones(len(paper.time)),
        return_factor=0.0,
    )
    counts = rng.integers(3, size=(len(texts), 6)) + np.eye(1, 6, dtype=int)
    plan, moving = (
        Plan.in_shifts([Shift.parse(t) for t in texts], counts),
        replace(paper, movement=still),
    )
    old, new = respond(paper, plan, engine="numpy"), respond(moving, plan)
    assert all(map(np.array_equal, old[:3], new[:3]))
    assert np.array_equal(origin_sites(paper, plan, old), origin_sites(moving, plan, new))


def test_a_way_runs_along_the_quickest_road():
    """Twenty squares in a line, and one beside its middle that is far by road."""
    km = np.append(np.arange(20.0), 200)
    way = Routes(80 + 100 * np.abs(km[:, None] - km), np.arange(21)).towards(np.array([16]))[0, 0]
    assert way.tolist() == [1, 3, 5, 7, 9, 11, 13, 15]


def test_a_crews_hours_add_up():
    inputs = moving_input(np.random.default_rng(0), sent_on_way_back=False)
    plan = Plan([40] + [0] * (PLACES - 1))
    outcome, weeks = simulate(inputs, plan), inputs.days / 7
    hours, back = (
        outcome.weekly_hours_by_activity,
        1.1 * inputs.movement.routes.road_seconds[inputs.movement.job_end, 0],
    )
    assert hours["driving_back"] == pytest.approx(back.sum() / 3600 / weeks)
    assert hours["after_arrival"] == pytest.approx(
        inputs.draws.service_seconds.sum() / 3600 / weeks
    )
    assert sum(hours.values()) == pytest.approx(outcome.ambulance_utilisation.sum() * 168)


@given(seed=st.integers(0, 10_000), queue=st.booleans())
def test_with_shifts_and_move_up_only_a_free_ambulance_on_duty_is_sent(seed, queue):
    rng = np.random.default_rng(seed)
    inputs = moving_input(rng, queue=queue, moves_up=True)
    counts = [np.bincount(rng.integers(4, size=size), minlength=PLACES) for size in (3, 6)]
    plan = Plan.in_shifts([Shift.parse(""), Shift.parse("8-20")], counts)
    found, duty = respond(inputs, plan), duty_of(plan)
    sent, start = found.ambulance[0], inputs.time + found.wait[0] + 0.01
    end = inputs.time + found.seconds[0] + inputs.draws.service_seconds[0]
    assert (duty.on_from[duty.period(start), sent][sent >= 0] == -np.inf).all()
    assert found.driving[:, 1].sum() > 0
    for unit in range(plan.fleet):
        order = np.flatnonzero(sent == unit)[np.argsort(start[sent == unit])]
        assert (start[order][1:] >= end[order][:-1] - 0.01).all()
