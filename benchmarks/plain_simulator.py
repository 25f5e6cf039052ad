"""An event-list simulator that shares no code with emsplan, to play move-up policies in.

Ambulances drive in straight lines, and the closest free one is sent from wherever it is.
"""

import heapq
import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

Place = Any
"""Whatever the `Region` takes for one."""


class Region(Protocol):
    def to_call(self, start: Place, goal: Place) -> float:
        """The usual seconds with lights and siren."""

    def to_post(self, start: Place, goal: Place) -> float:
        """The seconds without them."""

    def between(self, start: Place, goal: Place, share: float) -> Place:
        """The place at this share of the straight line."""


class Call(NamedTuple):
    """Times are in seconds. `service` runs from arrival until the ambulance is free at `end`."""

    time: float
    place: Place
    service: float
    end: Place
    delay_at_post: float = 0.0
    delay_on_road: float = 0.0
    travel_factor: float = 1.0


@dataclass(eq=False, slots=True)
class Ambulance:
    home: Place
    post: Place
    start: Place
    left_at: float = -math.inf
    there_at: float = -math.inf
    busy: bool = False


class Fleet:
    """The ambulances at the time `now`, and the moves made so far."""

    def __init__(self, region: Region, homes: Sequence[Place]) -> None:
        self.region, self.now, self.moves = region, 0.0, 0
        self.ambulances = [Ambulance(home, home, home) for home in homes]

    def free(self) -> list[Ambulance]:
        return [each for each in self.ambulances if not each.busy]

    def place(self, unit: Ambulance) -> Place:
        if self.now >= unit.there_at:
            return unit.post
        share = (self.now - unit.left_at) / (unit.there_at - unit.left_at)
        return self.region.between(unit.start, unit.post, share)

    def drive(self, unit: Ambulance, start: Place, post: Place) -> None:
        unit.start, unit.post, unit.left_at = start, post, self.now
        unit.there_at = self.now + self.region.to_post(start, post)

    def move(self, unit: Ambulance, post: Place) -> None:
        self.drive(unit, self.place(unit), post)
        self.moves += 1


class Policy:
    """The static policy: every ambulance returns to its own station."""

    def post_for(self, unit: Ambulance, fleet: Fleet) -> Place:  # noqa: ARG002
        """Where a freed ambulance goes. It is not yet among the free."""
        return unit.home

    def rearrange(self, fleet: Fleet) -> None:
        """Move free ambulances, after a dispatch or the end of a job."""


class Played(NamedTuple):
    """Each call's response, which is infinite if it was lost."""

    seconds: list[float]
    moves_per_ambulance_day: float


def play(
    region: Region, homes: Sequence[Place], policy: Policy, calls: Sequence[Call], *, queue: bool
) -> Played:
    """Without a `queue`, a call that finds nobody free is lost."""
    fleet, seconds, waiting = Fleet(region, homes), [math.inf] * len(calls), deque[int]()
    events: list[tuple[float, int, Ambulance | None]]
    events = [(call.time, number, None) for number, call in enumerate(calls)]
    while events:
        fleet.now, number, freed = heapq.heappop(events)
        if freed:
            fleet.drive(freed, calls[number].end, policy.post_for(freed, fleet))
            freed.busy = False
        elif queue or fleet.free():
            waiting.append(number)
        while waiting and (free := fleet.free()):
            call = calls[number := waiting.popleft()]
            drives = [region.to_call(fleet.place(each), call.place) for each in free]
            sent = free[drives.index(min(drives))]
            delay = call.delay_on_road if fleet.now < sent.there_at else call.delay_at_post
            arrival = fleet.now + delay + call.travel_factor * min(drives)
            seconds[number], sent.busy = arrival - call.time, True
            heapq.heappush(events, (arrival + call.service, number, sent))
        policy.rearrange(fleet)
    days = (calls[-1].time - calls[0].time) / 86_400
    return Played(seconds, fleet.moves / len(homes) / days)
