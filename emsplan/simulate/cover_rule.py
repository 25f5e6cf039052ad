"""The simple rule that stands in for a service's own move-up where its table is not known."""

import numpy as np

from emsplan._util.arrays import FloatArray, IntArray
from emsplan._util.compiled import inner_kernel
from emsplan.simulate.positions import MOVE, RETURN, Records, Roads, send_to

_FREE, _WAITING, _STAFFED = 0, 1, 2
_LONGEST_COVER_SECONDS = 1200.0


@inner_kernel
def change_shift(units: Records, roads: Roads, on_from: FloatArray, now: float) -> None:
    """An ambulance that goes off duty gives up its cover."""
    for unit in units:
        unit.on_duty = on_from[unit.number] == -np.inf
        if not unit.on_duty and unit.post != unit.home:
            send_to(unit, roads, unit.home, now, RETURN)


@inner_kernel
def cover_until(units: Records, roads: Roads, counts: IntArray, until: float) -> float:
    """Apply the rule at the end of each job up to `until`. Returns the end of the next one.

    Whoever covers for the freed ambulance goes home first.
    """
    while True:
        freed = units[0]
        for unit in units:
            freed = unit if unit.event_at < freed.event_at else freed
        now = float(freed.event_at)
        if now > until:
            return now
        freed.event_at = np.inf
        for unit in units:
            if freed.on_duty and unit.on_duty and unit.post == freed.home != unit.home:
                send_to(unit, roads, unit.home, now, RETURN)
        cover(units, roads, counts, now)


@inner_kernel
def cover(units: Records, roads: Roads, counts: IntArray, now: float) -> None:
    """The nearest station with two waiting sends one to each station that has emptied.

    `counts` is scratch space, shape (3, posts).
    """
    post_site, to_post, spare = roads.post_site, roads.to_post, False
    for post in range(len(post_site)):
        counts[_FREE, post] = counts[_WAITING, post] = counts[_STAFFED, post] = 0
    for unit in units:
        counts[_STAFFED, unit.home] += unit.on_duty
        if unit.on_duty and unit.ready_at <= now and unit.event_at == np.inf:
            counts[_FREE, unit.post] += 1
            counts[_WAITING, unit.post] += unit.there_at <= now
            spare |= counts[_WAITING, unit.post] >= 2
    for empty in range(len(post_site) if spare else 0):
        if counts[_FREE, empty] or not counts[_STAFFED, empty]:
            continue
        best, least = -1, _LONGEST_COVER_SECONDS
        for unit in units:
            waits = counts[_WAITING, unit.post] >= 2 and unit.on_duty and unit.there_at <= now
            if waits and to_post[empty, post_site[unit.post]] < least:
                best, least = unit.number, to_post[empty, post_site[unit.post]]
        if best >= 0:
            counts[_WAITING, units[best].post] -= 1
            send_to(units[best], roads, empty, now, MOVE)
