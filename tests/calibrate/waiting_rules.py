"""The event loop behind `policy_truth.py`, and the rules by which its free ambulances wait."""

from typing import NamedTuple

import numpy as np
from numba import njit
from scipy.cluster.hierarchy import fcluster, ward
from scipy.spatial.distance import cdist

POSTED_RULES = ("table", "table_when_freed", "nearest_open_post")
MOVE_UP_RULES = ("cover", "key_stations", "late_cover", "ranked_stations", "zones", "midpoint")
RULES = ("home", *MOVE_UP_RULES, *POSTED_RULES)
"""
home: each crew returns to its station.
cover: a station with two waiting covers one that has emptied.
key_stations: the busiest third of the stations are kept filled, from any other station.
late_cover: as cover, once the station has stood empty for `LATE_SECONDS`.
ranked_stations: a table that ranks the stations, the busiest first. Any further crew goes home.
zones: a zone of about three stations with nobody free borrows a crew from one that has two.
midpoint: when a station and its neighbour are both empty, a crew stands by halfway between them.
table: with k free, the first k posts are filled, each by the nearest crew that has none of them.
table_when_freed: a freed crew takes the best open post, and nobody else moves.
nearest_open_post: a freed crew takes the nearest open one of the first k, and nobody else moves.
"""
HOME, COVER, KEY_STATIONS, LATE_COVER, RANKED_STATIONS, ZONES, MIDPOINT = range(7)
TABLE, TABLE_WHEN_FREED, NEAREST_OPEN_POST = range(7, len(RULES))
LATE_SECONDS = 900.0

UNIT = np.dtype(
    [(name, float) for name in ("x", "y", "left_at", "there_at", "free_at", "off_at")]
    + [(name, np.int64) for name in ("sign", "home", "goal")]
    + [("on_duty", bool), ("busy", bool)],
    align=True,
)
"""A free unit left (x, y) for the place `goal`. A busy one will be free at (x, y)."""


class Jobs(NamedTuple):
    """A row for each call, in seconds and km. `hospital` is -1 if the patient stays."""

    time: np.ndarray
    place: np.ndarray
    handling: np.ndarray
    turnout: np.ndarray
    noise: np.ndarray
    scene: np.ndarray
    hospital: np.ndarray
    handover: np.ndarray
    chance: np.ndarray


class Tours(NamedTuple):
    start: np.ndarray
    end: np.ndarray
    sign: np.ndarray
    home: np.ndarray


class Drives(NamedTuple):
    fixed_seconds: float
    with_lights: float
    without_lights: float


def play(jobs, tours, places, hospitals, drives, rule, stations, follows, reach_km, queues):
    """Each call's sign and stamps. `places` are the stations, then any posts by rank."""
    units = np.zeros(2 * (tours.sign.max() + 1), UNIT)
    sign, stamps = np.full(len(jobs.time), -1), np.full((len(jobs.time), 7), np.nan)
    stamps[:, 0] = jobs.time
    partner = np.arange(stations)
    if rule == ZONES:
        zone = fcluster(ward(places), (stations + 2) // 3, "maxclust")
        partner = (zone[:, None] == zone).argmax(axis=1)
    if rule == MIDPOINT:
        partner = cdist(places, places).argsort(axis=1)[:, 1].copy()
        places = np.vstack([places, (places + places[partner]) / 2])
    rules = rule, stations, float(follows), float(reach_km), queues, partner
    _play(jobs, tours, units, places, hospitals, Drives(*map(float, drives)), rules, sign, stamps)
    return sign, stamps


@njit(cache=True)
def _play(jobs, tours, units, places, hospitals, drives, rules, sign, stamps):
    rule, stations, follows, reach_km, queues, partner = rules
    come, call, tour, now = 0, 0, 0, -np.inf
    due = np.full(len(places), np.inf if rule == LATE_COVER else -np.inf)
    while call < len(jobs.time):
        next_call = jobs.time[come] if come < len(jobs.time) else np.inf
        next_tour = tours.start[tour] if tour < len(tours.start) else np.inf
        first, soonest = -1, np.inf
        for n in range(len(units)):
            unit = units[n]
            at = unit.free_at if unit.busy else unit.off_at
            if unit.on_duty and at < soonest:
                first, soonest = n, at
        next_due = np.where(due > now, due, np.inf).min()
        now = max(now, min(next_call, next_tour, soonest, next_due))
        if now == np.inf:
            return
        if soonest <= now:
            unit = units[first]
            unit.busy, unit.on_duty = False, now < unit.off_at
            unit.left_at = unit.there_at = np.inf
            if unit.on_duty:
                _freed(unit, units, places, drives, rule, stations, now)
        elif next_tour <= now:
            for unit in units:
                if not unit.on_duty:
                    unit.sign, unit.home = tours.sign[tour], tours.home[tour]
                    unit.on_duty, unit.off_at = True, tours.end[tour]
                    unit.x, unit.y = places[unit.home]
                    unit.left_at = unit.there_at = np.inf
                    _freed(unit, units, places, drives, rule, stations, now)
                    break
            tour += 1
        elif next_call <= now:
            come += 1
        while call < come:
            sent = _answer(call, jobs, units, places, hospitals, drives, now, stamps[call])
            if sent < 0 and queues:
                break
            sign[call], call = sent, call + 1
        if rule == LATE_COVER:
            due = np.where(_heading_for(units, places), np.inf, np.minimum(due, now + LATE_SECONDS))
        if jobs.chance[min(come, len(jobs.time) - 1)] < follows:
            if rule == RANKED_STATIONS:
                _fill_ranks(units, places, drives, stations, reach_km, now)
            elif rule == ZONES:
                _cover_zones(units, places, drives, partner, reach_km, now)
            elif rule == MIDPOINT:
                _stand_between(units, places, drives, partner, reach_km, now)
            else:
                cover = COVER if rule == LATE_COVER else rule
                _move_up(units, places, drives, cover, stations, reach_km, due, now)


@njit(cache=True)
def _answer(call, jobs, units, places, hospitals, drives, now, stamps):
    """Send the closest free unit, and return its sign."""
    place, best, least = jobs.place[call], -1, np.inf
    for n in range(len(units)):
        unit = units[n]
        km = _km(unit, places, place, now) if _is_free(unit) else np.inf
        if km < least:
            best, least = n, km
    if best < 0:
        return -1
    unit, hospital = units[best], jobs.hospital[call]
    stamps[1] = max(now, jobs.time[call] + jobs.handling[call])
    stamps[2] = stamps[1] + jobs.turnout[call] * (0.4 if now < unit.there_at else 1.0)
    stamps[3] = stamps[2] + (drives.fixed_seconds + drives.with_lights * least) * jobs.noise[call]
    stamps[6] = stamps[3] + jobs.scene[call]
    unit.x, unit.y = place[0], place[1]
    if hospital >= 0:
        unit.x, unit.y = hospitals[hospital]
        km = np.hypot(unit.x - place[0], unit.y - place[1])
        stamps[4], stamps[5] = stamps[6], stamps[6] + 60 + drives.without_lights * km
        stamps[6] = stamps[5] + jobs.handover[call]
    unit.busy, unit.free_at = True, stamps[6]
    return unit.sign


@njit(cache=True)
def _freed(unit, units, places, drives, rule, stations, now):
    goal, unit.goal = unit.home, -1
    if rule >= TABLE:
        there, least = _heading_for(units, places), np.inf
        for post in range(stations, stations + _count_free(units)):
            key = post if rule == TABLE_WHEN_FREED else _km(unit, places, places[post], now)
            if not there[post] and key < least:
                goal, least = post, key
    if rule == RANKED_STATIONS:
        there = _heading_for(units, places)[: min(stations, _count_free(units))]
        goal = there.argmin() if there.min() == 0 else goal
    for other in units:
        if rule < RANKED_STATIONS and _is_free(other) and other.goal == goal != other.home:
            _send(other, places, drives, other.home, now)
    _send(unit, places, drives, goal, now)


@njit(cache=True)
def _fill_ranks(units, places, drives, stations, reach_km, now):
    ranks = min(stations, _count_free(units))
    for empty in range(ranks):
        there, best, least = _heading_for(units, places), -1, reach_km
        for n in range(0 if there[empty] else len(units)):
            unit = units[n]
            spare = _is_free(unit) and (unit.goal >= ranks or there[unit.goal] > 1)
            km = _km(unit, places, places[empty], now) if spare else np.inf
            if km < least:
                best, least = n, km
        if best >= 0:
            _send(units[best], places, drives, empty, now)


@njit(cache=True)
def _cover_zones(units, places, drives, hub, reach_km, now):
    """`hub` is, for each station, the busiest one of its zone. A borrowed crew waits there."""
    free = np.zeros(len(hub), np.int64)
    for unit in units:
        free[hub[unit.goal]] += _is_free(unit)
    for unit in units:
        if _is_free(unit) and unit.goal != unit.home and free[unit.goal] > 1:
            free[unit.goal] -= 1
            free[hub[unit.home]] += 1
            _send(unit, places, drives, unit.home, now)
    for empty in range(len(hub)):
        best, least = -1, reach_km
        for n in range(len(units) if hub[empty] == empty and not free[empty] else 0):
            unit = units[n]
            spare = _is_free(unit) and free[hub[unit.goal]] > 1
            km = _km(unit, places, places[empty], now) if spare else np.inf
            if km < least:
                best, least = n, km
        if best >= 0:
            free[hub[units[best].goal]] -= 1
            free[empty] += 1
            _send(units[best], places, drives, empty, now)


@njit(cache=True)
def _stand_between(units, places, drives, neighbour, reach_km, now):
    """The midpoints follow the stations in `places`. Nobody leaves two neighbours empty to go."""
    stations, there = len(neighbour), _heading_for(units, places)
    for unit in units:
        pair = unit.goal - stations
        if _is_free(unit) and pair >= 0 and there[pair] + there[neighbour[pair]]:
            _send(unit, places, drives, unit.home, now)
    for one, other in enumerate(neighbour):
        there, post, best, least = _heading_for(units, places), stations + one, -1, reach_km
        if there[one] + there[other] + there[post] or (neighbour[other] == one and other < one):
            continue
        for n in range(len(units)):
            unit = units[n]
            at_home = _is_free(unit) and unit.goal == unit.home
            spare = at_home and there[unit.home] + there[neighbour[unit.home]] > 1
            km = _km(unit, places, places[post], now) if spare else np.inf
            if km < least:
                best, least = n, km
        if best >= 0:
            _send(units[best], places, drives, post, now)


@njit(cache=True)
def _move_up(units, places, drives, rule, stations, reach_km, due, now):
    if rule not in (COVER, KEY_STATIONS, TABLE):
        return
    there, keys = _heading_for(units, places), (stations + 2) // 3
    first, last = 0, stations if rule == COVER else keys
    if rule == TABLE:
        first, last = stations, stations + _count_free(units)
    for empty in range(first, last):
        if there[empty] or due[empty] > now or (rule != TABLE and not _is_staffed(units, empty)):
            continue
        waiting, best, least = np.zeros(len(places), np.int64), -1, reach_km
        for unit in units:
            waiting[unit.goal] += _is_free(unit) and unit.there_at <= now
        for n in range(len(units)):
            unit = units[n]
            waits = unit.there_at <= now
            spare = waits and (waiting[unit.goal] > 1 or (rule != COVER and unit.goal >= keys))
            if rule == TABLE:
                spare = not first <= unit.goal < last
            km = _km(unit, places, places[empty], now) if _is_free(unit) and spare else np.inf
            if km < least:
                best, least = n, km
        if best >= 0:
            there[units[best].goal] -= 1
            _send(units[best], places, drives, empty, now)


@njit(cache=True)
def _is_free(unit):
    return unit.on_duty and not unit.busy


@njit(cache=True)
def _is_staffed(units, station):
    return sum([unit.on_duty and unit.home == station for unit in units]) > 0


@njit(cache=True)
def _count_free(units):
    return sum([_is_free(unit) for unit in units])


@njit(cache=True)
def _heading_for(units, places):
    there = np.zeros(len(places), np.int64)
    for unit in units:
        there[unit.goal] += _is_free(unit) and unit.goal >= 0
    return there


@njit(cache=True)
def _position(unit, places, now):
    if unit.left_at > now:
        return unit.x, unit.y
    share = min((now - unit.left_at) / (unit.there_at - unit.left_at), 1.0)
    x, y = places[unit.goal]
    return unit.x + share * (x - unit.x), unit.y + share * (y - unit.y)


@njit(cache=True)
def _km(unit, places, place, now):
    x, y = _position(unit, places, now)
    return np.hypot(x - place[0], y - place[1])


@njit(cache=True)
def _send(unit, places, drives, goal, now):
    km = _km(unit, places, places[goal], now)
    unit.x, unit.y = _position(unit, places, now)
    unit.goal, unit.left_at, unit.there_at = goal, now, now + 1 + drives.without_lights * km
