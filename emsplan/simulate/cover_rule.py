"""The rule that stands in for a service's own move-up where its table is not known.

`model.movement.CoverRule` has its parameters, and docs/method/simulation.md states it.
"""

from typing import NamedTuple

import numpy as np

from emsplan._util.arrays import FloatArray, IntArray
from emsplan._util.compiled import inner_kernel
from emsplan.model.movement import CoverRule
from emsplan.simulate.positions import (
    MOVE,
    RETURN,
    Record,
    Records,
    Roads,
    place_of,
    record_type,
    send_to,
)
from emsplan.simulate.routes import Routes

_GOLDEN_RATIO = 0.6180339887498949
_STATION = record_type(
    # It may take the last ambulance of a station of a lower `level`. Key stations have 1 or more.
    level=np.int64,
    is_covered=bool,
    # The post that is looked at in this turn: the highest level first.
    in_turn=np.int64,
    # Its ambulances on duty, the free ones that are bound for it, and those that count as there.
    staffed=np.int64,
    free=np.int64,
    waiting=np.int64,
    # When it is to be covered: -inf while it is not empty, and inf if it is left empty this time.
    due=float,
)


class Cover(NamedTuple):
    """A `CoverRule` for the kernels, with a record for each post in `stations`."""

    stations: Records
    longest_seconds: float
    delay_seconds: float
    share: float
    by_rank: bool
    counts_arriving: bool
    tries_once: bool
    stays: bool


def cover_of(rule: CoverRule, routes: Routes, posts: IntArray, stations: int) -> Cover:
    """The rule at a plan's `posts`, of which the first are its `stations`.

    The place of a key station that the plan closes goes to the nearest station that is not one.
    """
    records, squares = np.zeros(len(posts), _STATION), routes.site_square[posts[:stations]]
    level = records["level"][:stations]
    keys = [
        (square, len(rule.key_squares) - rank if rule.by_rank else 1)
        for rank, square in enumerate(rule.key_squares)
    ]
    for square, own in sorted(keys, key=lambda key: key[0] not in squares):
        if len(others := np.flatnonzero(level == 0)):
            road = routes.road_seconds[posts[others], square]
            level[others[np.where(squares[others] == square, -1, road).argmin()]] = own
    records["is_covered"] = (records["level"] > 0) | (not rule.only_key_stations)
    records["in_turn"] = np.argsort(-records["level"], kind="stable")
    longest, delay, share = map(float, (rule.longest_seconds, rule.delay_seconds, rule.share))
    habits = rule.by_rank, rule.counts_arriving, rule.tries_once, rule.stays
    return Cover(records, longest, delay, share, *habits)


@inner_kernel
def begin_cover(rule: Cover) -> None:
    """Before the first call, no station is empty."""
    for station in rule.stations:
        station.due = -np.inf


@inner_kernel
def change_shift(units: Records, roads: Roads, on_from: FloatArray, now: float) -> None:
    """An ambulance that goes off duty gives up its cover."""
    for unit in units:
        unit.on_duty = on_from[unit.number] == -np.inf
        if not unit.on_duty and unit.post != unit.home:
            send_to(unit, roads, unit.home, now, RETURN)


@inner_kernel
def cover_until(units: Records, roads: Roads, rule: Cover, now: float, until: float) -> float:
    """Apply the rule at each event from `now` up to `until`, and return the time of the next.

    An event is a dispatch, the end of a job, or the end of a station's delay. Whoever covers for
    a freed ambulance goes home first, unless the rule has it stay.
    """
    while now <= until:
        for freed in units:
            if freed.event_at <= now:
                freed.event_at = np.inf
                for unit in units:
                    relieved = unit.post == freed.home != unit.home and not rule.stays
                    if relieved and freed.on_duty and unit.on_duty:
                        send_to(unit, roads, unit.home, now, RETURN)
                break
        now = _cover(units, roads, rule, now)
    return now


@inner_kernel
def _cover(units: Records, roads: Roads, rule: Cover, now: float) -> float:
    """Send an ambulance to each empty station that is due one. Returns the next event's time."""
    stations, soonest, spare = rule.stations, np.inf, False
    for station in stations:
        station.staffed = station.free = station.waiting = 0
    for unit in units:
        stations[unit.home].staffed += unit.on_duty
        soonest = min(soonest, unit.event_at)
        if _is_free(unit, now):
            stations[unit.post].free += 1
            stations[unit.post].waiting += rule.counts_arriving or _can_leave(unit, rule, now)
            spare |= stations[unit.post].waiting >= 2
    for turn in range(len(stations)):
        post = stations[turn].in_turn
        station = stations[post]
        if station.free or not (station.staffed and station.is_covered):
            station.due = -np.inf
            continue
        if station.due == -np.inf:  # the time draws the lot, so that all plans meet the same luck
            followed = rule.share >= 1 or (now + post) * _GOLDEN_RATIO % 1 < rule.share
            station.due = now + rule.delay_seconds if followed else np.inf
        if station.due > now:
            soonest = min(soonest, station.due)
            continue
        best = _giver(units, roads, rule, post, now) if spare or station.level > 0 else -1
        if best < 0 and rule.tries_once:
            station.due = np.inf
        if best >= 0:
            unit = units[best]
            stations[unit.post].free -= 1
            stations[unit.post].waiting -= 1
            station.free, station.due = 1, -np.inf
            send_to(unit, roads, post, now, MOVE)
    return soonest


@inner_kernel
def _giver(units: Records, roads: Roads, rule: Cover, empty: int, now: float) -> int:
    """The nearest ambulance that can be spared for the station `empty`, or -1.

    By rank, one that leaves another behind goes first, and then that of the lowest station.
    """
    best, least, level = -1, (0, rule.longest_seconds), rule.stations[empty].level
    for unit in units:
        own = rule.stations[unit.post]
        if (own.waiting >= 2 or own.level < level) and _can_leave(unit, rule, now):
            order = own.level + 1 if rule.by_rank and own.waiting < 2 else 0
            key = (order, roads.to_post[empty, place_of(unit, roads, now)])
            if key[1] < rule.longest_seconds and (best < 0 or key < least):
                best, least = unit.number, key
    return best


@inner_kernel
def _is_free(unit: Record, now: float) -> bool:
    return bool(unit.on_duty and unit.ready_at <= now and unit.event_at == np.inf)


@inner_kernel
def _can_leave(unit: Record, rule: Cover, now: float) -> bool:
    return _is_free(unit, now) and bool(rule.by_rank or unit.there_at <= now)
