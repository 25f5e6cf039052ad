"""The engine in which ambulances have positions.

Between calls only the ends of jobs have to be put in order, so there is no event list. A free
ambulance is always on a trip to a post, or at its end. That is its own station, unless a policy
says otherwise: the `cover_rule`, or `compliance` with a move-up table.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from emsplan._util.arrays import FloatArray, IntArray
from emsplan._util.compiled import inner_kernel, kernel
from emsplan.errors import EmsplanError
from emsplan.model.movement import CoverRule
from emsplan.model.plan import Plan
from emsplan.simulate.compliance import begin, follow_until, is_backed_up, next_chance, sent_to_call
from emsplan.simulate.cover_rule import Cover, begin_cover, change_shift, cover_of, cover_until
from emsplan.simulate.duty import Duty, first_available, first_due, week_minute
from emsplan.simulate.inputs import (
    MUTUAL_AID,
    Fleet,
    MovementInput,
    PriorityQueues,
    RandomDraws,
    Responses,
    SimulationInput,
)
from emsplan.simulate.positions import BACK, TRIP, Records, Roads, log_trip, reset
from emsplan.simulate.routes import STEPS
from emsplan.simulate.schedule import Schedule, schedule_of
from emsplan.simulate.tiers import Tiers, change_tiers_shift, fill_due, lay_out_tiers


class _Calls(NamedTuple):
    """The parts of `SimulationInput` and `MovementInput` of the same names.

    `stochastic` and `deterministic` have shape (squares, sites). `from_post` is the first at the
    posts alone, and `preference` lists each square's posts, closest first. No unit goes whose
    `road` time, likewise by square, exceeds `farthest`, shape (replications, calls) or empty.
    """

    square: IntArray
    drive_factor: FloatArray
    job_end: NDArray[np.int16]
    stochastic: FloatArray
    deterministic: FloatArray
    from_post: FloatArray
    preference: IntArray
    road: FloatArray
    farthest: FloatArray


class _Rules(NamedTuple):
    queue: bool
    sent_on_way_back: bool
    covers: bool
    pre_travel_from_road: float


def dispatch_moving(
    inputs: SimulationInput,
    movement: MovementInput,
    plan: Plan,
    fleets: list[Fleet],
    duty: Duty,
    out: Responses,
    *,
    log: bool,
    farthest: FloatArray | None = None,
) -> Responses:
    """Send each call the free ambulance that is closest from wherever it is. Fills `out`.

    Those of the other tiers, `fleets`, always go back to their own stations.
    """
    table = plan.table
    if table and not all(0 <= site < len(plan.ambulances) for site in table.sites):
        raise EmsplanError("The move-up table names sites that the study lacks. Find it anew.")
    others = [site for site in table.posts if not plan.ambulances[site]] if table else []
    routes, posts = movement.routes, np.append(plan.stations, others).astype(np.int64)
    tiers, posts, blank = lay_out_tiers(inputs, duty, fleets, posts)
    to_post = movement.return_factor * routes.road_seconds[:, routes.site_square[posts]].T
    from_post = np.ascontiguousarray(inputs.by_square[0][:, posts])
    calls = _Calls(
        inputs.square,
        movement.drive_factor,
        movement.job_end,
        *inputs.by_square,
        from_post,
        from_post.argsort(axis=1),
        np.zeros((0, 0)) if farthest is None else routes.by_square,
        np.zeros((0, 0)) if farthest is None else farthest,
    )
    covers = plan.policy == "cover" if plan.policy else movement.moves_up
    rules = _Rules(inputs.queue, movement.sent_on_way_back, covers, movement.pre_travel_from_road)
    shifts, posted = plan.roster[0], inputs.posted
    schedule = schedule_of(table, posts, duty, shifts, movement, posted=posted) if table else None
    cover = cover_of(movement.cover if covers else CoverRule(), routes, posts, len(plan.stations))

    def run(room: int) -> Roads:
        units, trips = blank.copy(), np.zeros(room, TRIP)
        way, logged = routes.towards(posts), np.zeros(1, np.int64)
        roads = Roads(posts, np.ascontiguousarray(to_post), way, trips, logged)
        queues, draws = inputs.queues, inputs.draws
        _dispatch(queues, calls, draws, units, roads, rules, cover, schedule, duty, tiers, out)
        out.driving[:], out.moves[:] = units["driving"], units["moves"]
        return roads

    trips = int(run(0).logged[0])
    return out._replace(trips=run(trips).trips) if log else out


@kernel
def _dispatch(
    queues: PriorityQueues,
    calls: _Calls,
    draws: RandomDraws,
    units: Records,
    roads: Roads,
    rules: _Rules,
    cover: Cover,
    table: Schedule | None,
    duty: Duty,
    tiers: Tiers,
    out: Responses,
) -> None:
    """Numba compiles it once with a table and once without, each free of the other's branches."""
    times, waiting = queues
    square, drive_factor, job_end, stochastic, deterministic, from_post, preference = calls[:7]
    road, farthest = calls[7:]
    post_site, to_post, way, trips, logged = roads
    first, period_of_minute, staffed, on_from, _ = duty
    ambulance, seconds, waits, origins = out[:4]
    posts, has_shifts, ready_at = len(post_site), len(staffed) > 1, units["ready_at"]
    shortlist = np.empty(len(units) + 1, np.uint32)
    own, heads, due = units[: first[-1]], np.empty(len(times), np.int64), np.empty(len(times))
    mixed, stations = len(own) < len(units), len(first) - 1
    waiting_from, at_own_stations = np.empty(posts), table is None and not (rules.covers or mixed)
    for run in range(len(draws.travel_factor)):
        pre_travel, factor = draws.pre_travel_seconds[run], draws.travel_factor[run]
        service, off_station = draws.service_seconds[run], draws.off_station_seconds[run]
        backup_from, idle_threshold = draws.backup_from[run], draws.idle_threshold[run]
        passed_over = draws.passed_over[run]
        heads[:], now, period, next_cover, sent_at = 0, -np.inf, -1, np.inf, np.inf
        reset(units, roads)
        begin_cover(cover)
        if table is not None:
            begin(own, table, first_due(times, heads))
        for _ in range(np.isfinite(times).sum()):
            now, then, row = max(now, first_due(times, heads)), -np.inf, 0
            while now > then:  # under a table, a crew's post may decide when it can be sent
                then = now
                if table is not None and now != sent_at:  # one incident's units leave together
                    follow_until(own, roads, table, sent_at, now)
                    sent_at = np.inf
                if rules.queue:
                    if table is None:
                        free = first_available(
                            now, ready_at, period_of_minute, on_from, 0, len(own)
                        )
                    else:
                        free = max(now, next_chance(own, table))
                    now = fill_due(due, queues, heads, tiers, ready_at, now, free)
            while rules.queue and due[row] > now:
                row += 1
            call, wait = waiting[row, heads[row]], now - times[row, heads[row]]
            heads[row] += 1
            if next_cover <= now:
                next_cover = cover_until(own, roads, cover, next_cover, now)
            current = period_of_minute[week_minute(now)] if has_shifts else 0
            if current != period and table is None:
                change_shift(own, roads, on_from[current], now)
                for each in range(stations):
                    waiting_from[each] = _earliest(units, first[each], staffed[current, each])
            period = current
            if mixed:
                change_tiers_shift(units, tiers, now)

            # Only those on the road, and at the closest post where one waits, can be closest.
            here, listed, least = square[call], 0, np.inf
            if at_own_stations and not passed_over[call]:
                for rank in range(posts):
                    if waiting_from[preference[here, rank]] <= now:
                        least = from_post[here, preference[here, rank]]
                        break
            for number in range(len(units)):  # without branches, which would be mispredicted
                unit = units[number]
                near = (from_post[here, np.uint64(unit.post)] <= least) | (unit.there_at > now)
                shortlist[np.uint64(listed)] = number
                listed += near & unit.on_duty & (unit.ready_at <= now)
            if mixed:
                listed = _among_takers(shortlist, listed, units, tiers, call)

            sent, origin, passed = MUTUAL_AID, MUTUAL_AID, (-np.inf, -1)
            for _ in range(passed_over[call] + 1):
                best = (np.inf, 0, 0.0)
                for at in range(listed):
                    unit = units[shortlist[at]]
                    site = post_site[np.uint64(unit.post)]
                    if now < unit.there_at:
                        share = (now - unit.left_at) / (unit.there_at - unit.left_at)
                        site = (
                            way[unit.post, unit.start, int(share * STEPS)] if share else unit.start
                        )
                    key = (stochastic[here, site], 2 * unit.post + unit.kept_back, unit.ready_at)
                    if key < best and key[:2] > passed:
                        best, sent, origin = key, unit.number, site
                passed = best[:2]
            if sent == MUTUAL_AID or (len(farthest) and road[here, origin] > farthest[run, call]):
                ambulance[run, call], seconds[run, call] = MUTUAL_AID, np.inf
                continue

            unit = units[sent]
            needs = backup_from[call]
            if needs < np.inf and not unit.tier and (not needs or _idle(units, now)[0] >= needs):
                station = _nearest_staffed(stochastic[here], post_site, staffed[period])
                nearer = (
                    unit.post != unit.home and stochastic[here, origin] < from_post[here, station]
                )
                if table is None or (not nearer and is_backed_up(table, station, now)):
                    origin = post_site[station]
            travel = deterministic[here, origin] + stochastic[here, origin] * factor[call]
            delay, slower, job = pre_travel[call] + 0.0, 1.0, service[call] + 0.0
            if len(tiers.terms):
                terms = tiers.terms[tiers.priority[call], unit.tier]
                delay, slower, job = max(delay + terms[0], 0.0), terms[1], max(job + terms[2], 0.0)
            travel = max(travel, 0.0) * drive_factor[call] * slower
            travel = min(travel, np.float64(off_station[call]))
            if idle_threshold[call] > 0 and _idle_share(units, now) < idle_threshold[call]:
                travel, origin = np.float64(draws.outlier_seconds[run, call]), MUTUAL_AID
            under_way = rules.pre_travel_from_road if now < unit.there_at else 1.0
            response = delay * under_way + travel
            ambulance[run, call], seconds[run, call] = sent, wait + response
            origins[run, call] = origin
            if wait > 0:
                waits[run, call] = wait

            done, home = now + response + job, unit.home
            unit.driving[unit.kind] -= max(unit.there_at - now, 0.0)
            unit.start = job_end[run, call]
            if table is not None and not unit.tier:
                sent_to_call(unit, roads, table, max(done, now + 1))
                sent_at = now
                continue
            unit.post, unit.kind = home, BACK
            unit.left_at, unit.there_at = done, done + to_post[home, unit.start]
            unit.driving[BACK] += unit.there_at - done
            unit.ready_at = done if rules.sent_on_way_back else unit.there_at
            if at_own_stations:
                waiting_from[home] = _earliest(units, first[home], staffed[period, home])
            if len(trips):
                log_trip(unit, roads)
            else:
                logged[0] += 1
            if rules.covers and not unit.tier:
                unit.event_at, next_cover = unit.ready_at, now


@inner_kernel
def _among_takers(
    shortlist: NDArray[np.uint32], listed: int, units: Records, tiers: Tiers, call: int
) -> int:
    """Keep the listed units that take the call's priority, and return their number."""
    kept = 0
    for at in range(listed):
        shortlist[kept] = shortlist[at]
        kept += tiers.takes[tiers.priority[call], units[shortlist[at]].tier]
    return kept


@inner_kernel
def _earliest(units: Records, first: int, count: int) -> float:
    """When the first of `count` ambulances from `first` is at its station."""
    soonest = np.inf
    for number in range(first, first + count):
        soonest = min(soonest, units[number].there_at)
    return soonest


@inner_kernel
def _idle_share(units: Records, now: float) -> float:
    idle, on_duty = _idle(units, now)
    return idle / on_duty


@inner_kernel
def _idle(units: Records, now: float) -> tuple[int, int]:
    idle, on_duty = 0, 0
    for unit in units:
        idle, on_duty = idle + (unit.on_duty & (unit.ready_at <= now)), on_duty + unit.on_duty
    return idle, on_duty


@inner_kernel
def _nearest_staffed(seconds: FloatArray, post_site: IntArray, staffed: IntArray) -> int:
    best, least = 0, np.inf
    for station in range(len(staffed)):
        if staffed[station] and seconds[post_site[station]] < least:
            best, least = station, seconds[post_site[station]]
    return best
