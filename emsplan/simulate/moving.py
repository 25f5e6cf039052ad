"""The engine in which ambulances have positions.

Between calls only the ends of jobs have to be put in order, so there is no event list. A free
ambulance is always on a trip to a post, or at its end. Which post is decided in `_move_up`,
so another policy changes that and nothing else.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from emsplan._util.arrays import BoolArray, FloatArray, IntArray
from emsplan._util.compiled import kernel
from emsplan.plan import Plan
from emsplan.simulate.duty import Duty, first_available, since_monday
from emsplan.simulate.inputs import (
    MUTUAL_AID,
    MovementInput,
    PriorityQueues,
    RandomDraws,
    Responses,
    SimulationInput,
)
from emsplan.simulate.routes import STEPS

BACK, MOVING_UP = 0, 1
"""The columns of `Responses.driving`."""

_FREE, _WAITING, _STAFFED = 0, 1, 2
_LONGEST_COVER_SECONDS = 1200.0


class _Map(NamedTuple):
    """Posts are the plan's stations. `way` is `Routes.towards` them.

    `stochastic` and `deterministic` have shape (squares, sites), and `to_post`, the seconds of a
    drive without a call, (posts, sites). `preference` lists each square's posts, closest first.
    """

    post_site: IntArray
    home: IntArray
    stochastic: FloatArray
    deterministic: FloatArray
    to_post: FloatArray
    way: NDArray[np.int16]
    preference: IntArray


class _Rules(NamedTuple):
    queue: bool
    sent_on_way_back: bool
    moves_up: bool
    pre_travel_from_road: float


class _Fleet(NamedTuple):
    """Each ambulance's state, shape (ambulances,).

    It can be sent from `ready_at`. Its trip to `post`, of the kind `BACK` or `MOVING_UP`, runs from
    the site `start` between the times `left_at` and `there_at`. `freed_at` is the end of a job that
    the policy has not heard of yet, or inf.
    """

    ready_at: FloatArray
    freed_at: FloatArray
    post: IntArray
    start: IntArray
    left_at: FloatArray
    there_at: FloatArray
    kind: IntArray
    on_duty: BoolArray
    driving: FloatArray


def dispatch_moving(
    inputs: SimulationInput, movement: MovementInput, plan: Plan, duty: Duty, out: Responses
) -> None:
    """Send each call the free ambulance that is closest from wherever it is. Fills `out`."""
    routes, posts = movement.routes, plan.stations
    to_post = movement.return_factor * routes.road_seconds[:, routes.site_square[posts]].T
    preference = np.ascontiguousarray(inputs.by_square[0][:, posts].argsort(axis=1))
    ground = _Map(
        posts,
        duty.home,
        *inputs.by_square,
        np.ascontiguousarray(to_post),
        routes.towards(posts),
        preference,
    )
    rules = _Rules(
        inputs.queue, movement.sent_on_way_back, movement.moves_up, movement.pre_travel_from_road
    )
    calls = inputs.square, movement.drive_factor, movement.job_end
    _dispatch(inputs.queues, *calls, inputs.draws, ground, rules, duty, out)


@kernel
def _dispatch(
    queues: PriorityQueues,
    square: IntArray,
    drive_factor: FloatArray,
    job_end: NDArray[np.int16],
    draws: RandomDraws,
    ground: _Map,
    rules: _Rules,
    duty: Duty,
    out: Responses,
) -> None:
    times, calls = queues
    post_site, home, stochastic, deterministic, to_post, way, preference = ground
    first, period_of_minute, staffed, on_from, _ = duty
    units, has_shifts = len(home), len(staffed) > 1
    ambulance, seconds, waits, origins, driving = out
    counts, shortlist = np.zeros((3, len(post_site)), np.int64), np.empty(units + 1, np.uint32)
    from_post, waiting_from = (
        np.ascontiguousarray(stochastic[:, post_site]),
        np.empty(len(post_site)),
    )
    for run in range(len(draws.travel_factor)):
        pre_travel, factor = draws.pre_travel_seconds[run], draws.travel_factor[run]
        service, off_station = draws.service_seconds[run], draws.off_station_seconds[run]
        backed_up, idle_threshold = draws.backed_up[run], draws.idle_threshold[run]
        passed_over, fleet = draws.passed_over[run], _at_home(home, post_site, driving)
        ready_at, freed_at, post, start, left_at, there_at, kind, on_duty, _ = fleet
        urgent, other, now, period, next_freed = 0, 0, -np.inf, -1, np.inf
        for _ in range(len(square)):
            now = max(now, min(times[0, urgent], times[1, other]))
            if rules.queue:
                now = first_available(now, ready_at, period_of_minute, on_from)
            if times[0, urgent] <= now:
                call, wait, urgent = calls[0, urgent], now - times[0, urgent], urgent + 1
            else:
                call, wait, other = calls[1, other], now - times[1, other], other + 1
            while next_freed <= now:
                freed = int(freed_at.argmin())
                freed_at[freed] = np.inf
                _move_up(fleet, ground, counts, next_freed, freed)
                next_freed = freed_at[freed_at.argmin()]
            current = period_of_minute[int(since_monday(now) / 60)] if has_shifts else 0
            if current != period:
                period = current
                _change_shift(fleet, ground, on_from[period], now)
                for each in range(len(post_site)):
                    waiting_from[each] = _earliest(there_at, first[each], staffed[period, each])

            # Only those on the road, and at the closest post where one waits, can be closest.
            here, listed, least = square[call], 0, np.inf
            if not (rules.moves_up or passed_over[call]):
                for rank in range(len(post_site)):
                    if waiting_from[preference[here, rank]] <= now:
                        least = from_post[here, preference[here, rank]]
                        break
            for unit in range(units):  # without branches, which would be mispredicted
                near = (from_post[here, np.uint64(post[unit])] <= least) | (there_at[unit] > now)
                shortlist[np.uint64(listed)] = unit
                listed += near & on_duty[unit] & (ready_at[unit] <= now)

            sent, origin, passed = MUTUAL_AID, MUTUAL_AID, (-np.inf, -1)
            for _ in range(passed_over[call] + 1):
                best = (np.inf, 0, 0.0)
                for at in range(listed):
                    unit = shortlist[at]
                    site = post_site[post[unit]]
                    if now < there_at[unit]:
                        share = (now - left_at[unit]) / (there_at[unit] - left_at[unit])
                        site = (
                            way[post[unit], start[unit], int(share * STEPS)]
                            if share
                            else start[unit]
                        )
                    key = (stochastic[here, site], post[unit], ready_at[unit])
                    if key < best and key[:2] > passed:
                        best, sent, origin = key, unit, site
                passed = best[:2]
            if sent == MUTUAL_AID:
                ambulance[run, call], seconds[run, call] = MUTUAL_AID, np.inf
                continue

            if backed_up[call]:
                origin = _nearest_staffed(stochastic[here], post_site, staffed[period])
            travel = deterministic[here, origin] + stochastic[here, origin] * factor[call]
            travel = min(max(travel, 0.0) * drive_factor[call], np.float64(off_station[call]))
            if (
                idle_threshold[call] > 0
                and _idle_share(ready_at, on_duty, now) < idle_threshold[call]
            ):
                travel, origin = np.float64(draws.outlier_seconds[run, call]), MUTUAL_AID
            under_way = rules.pre_travel_from_road if now < there_at[sent] else 1.0
            response = pre_travel[call] * under_way + travel
            ambulance[run, call], seconds[run, call] = sent, wait + response
            origins[run, call] = origin
            if wait > 0:
                waits[run, call] = wait

            done = now + response + service[call]
            driving[sent, kind[sent]] -= max(there_at[sent] - now, 0.0)
            post[sent], start[sent], kind[sent] = home[sent], job_end[run, call], BACK
            left_at[sent], there_at[sent] = done, done + to_post[home[sent], start[sent]]
            driving[sent, BACK] += there_at[sent] - done
            ready_at[sent] = done if rules.sent_on_way_back else there_at[sent]
            waiting_from[home[sent]] = _earliest(
                there_at, first[home[sent]], staffed[period, home[sent]]
            )
            if rules.moves_up:
                freed_at[sent], next_freed = ready_at[sent], min(next_freed, ready_at[sent])
                _move_up(fleet, ground, counts, now, -1)


@kernel
def _at_home(home: IntArray, post_site: IntArray, driving: FloatArray) -> _Fleet:
    ever, units = np.full(len(home), -np.inf), len(home)
    kind, on_duty = np.zeros(units, np.int64), np.ones(units, np.bool_)
    return _Fleet(
        ever, -ever, home.copy(), post_site[home], ever.copy(), ever.copy(), kind, on_duty, driving
    )


@kernel
def _earliest(there_at: FloatArray, first: int, count: int) -> float:
    """When the first of `count` ambulances from `first` is at its station."""
    soonest = np.inf
    for unit in range(first, first + count):
        soonest = min(soonest, there_at[unit])
    return soonest


@kernel
def _idle_share(ready_at: FloatArray, on_duty: BoolArray, now: float) -> float:
    idle = 0
    for unit in range(len(ready_at)):
        idle += on_duty[unit] & (ready_at[unit] <= now)
    return float(idle / on_duty.sum())


@kernel
def _nearest_staffed(seconds: FloatArray, post_site: IntArray, staffed: IntArray) -> int:
    best, least = 0, np.inf
    for post in range(len(post_site)):
        if staffed[post] and seconds[post_site[post]] < least:
            best, least = post_site[post], seconds[post_site[post]]
    return best


@kernel
def _change_shift(fleet: _Fleet, ground: _Map, on_from: FloatArray, now: float) -> None:
    """An ambulance that goes off duty gives up its cover."""
    for unit in range(len(on_from)):
        fleet.on_duty[unit] = on_from[unit] == -np.inf
        if not fleet.on_duty[unit] and fleet.post[unit] != ground.home[unit]:
            _send_to(fleet, ground, unit, ground.home[unit], now)


@kernel
def _send_to(fleet: _Fleet, ground: _Map, unit: int, post: int, now: float) -> None:
    """Turn a free ambulance towards another post, from wherever it is."""
    site, left_at, there_at = (
        ground.post_site[fleet.post[unit]],
        fleet.left_at[unit],
        fleet.there_at[unit],
    )
    if now < there_at:
        share, site = (now - left_at) / (there_at - left_at), fleet.start[unit]
        site = ground.way[fleet.post[unit], site, int(share * STEPS)] if share > 0 else site
        fleet.driving[unit, fleet.kind[unit]] -= there_at - now
    fleet.post[unit], fleet.start[unit], fleet.kind[unit] = post, site, MOVING_UP
    fleet.left_at[unit], fleet.there_at[unit] = now, now + ground.to_post[post, site]
    fleet.driving[unit, MOVING_UP] += ground.to_post[post, site]


@kernel
def _move_up(fleet: _Fleet, ground: _Map, counts: IntArray, now: float, freed: int) -> None:
    """The cover rule, after a dispatch or the end of a job. `freed` is that job's unit, or -1.

    Whoever covers for the freed ambulance goes home. Then the nearest station with two waiting
    sends one to each station that has emptied. `counts` is scratch space, shape (3, posts).
    """
    ready_at, freed_at, post, _, _, there_at, _, on_duty, _ = fleet
    post_site, home, _, _, to_post, _, _ = ground
    counts[:], spare = 0, False
    for unit in range(len(post)):
        if not on_duty[unit]:
            continue
        counts[_STAFFED, home[unit]] += 1
        if freed >= 0 and on_duty[freed] and post[unit] == home[freed] != home[unit]:
            _send_to(fleet, ground, unit, home[unit], now)
        if ready_at[unit] <= now and freed_at[unit] == np.inf:
            counts[_FREE, post[unit]] += 1
            counts[_WAITING, post[unit]] += there_at[unit] <= now
            spare |= counts[_WAITING, post[unit]] >= 2
    for empty in range(len(post_site) if spare else 0):
        if counts[_FREE, empty] or not counts[_STAFFED, empty]:
            continue
        best, least = -1, _LONGEST_COVER_SECONDS
        for unit in range(len(post)):
            waits = counts[_WAITING, post[unit]] >= 2 and on_duty[unit] and there_at[unit] <= now
            if waits and to_post[empty, post_site[post[unit]]] < least:
                best, least = unit, to_post[empty, post_site[post[unit]]]
        if best >= 0:
            counts[_WAITING, post[best]] -= 1
            _send_to(fleet, ground, best, empty, now)
