"""Where each ambulance is, for the engine with positions and its policies.

State is kept in NumPy records, which kernels pass as one pointer. Tuples of many arrays would
double the time to compile and to run.
"""

from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from emsplan._util.arrays import FloatArray, IntArray
from emsplan._util.compiled import inner_kernel
from emsplan.simulate.routes import STEPS


class Drive(IntEnum):
    """Why a free ambulance drives: from a job, on a move, or back to its station from a post."""

    BACK = 0
    MOVE = 1
    RETURN = 2


BACK, MOVE, RETURN = map(int, Drive)

Record = Any
Records = NDArray[Any]


def record_type(**fields: object) -> np.dtype[np.void]:
    """The type of a record with these fields."""
    return np.dtype(list(fields.items()), align=True)


UNIT = record_type(
    # It can be sent from `ready_at`. The policy next looks at it at `event_at`, as when a job ends.
    ready_at=float,
    event_at=float,
    on_duty=bool,
    # Its trip to `post`, of a `kind` of `Drive`, from the site `start`.
    post=np.int64,
    start=np.int64,
    kind=np.int64,
    left_at=float,
    there_at=float,
    number=np.int64,
    home=np.int64,
    # 0 for the plan's own ambulances, and from 1 for those of the other tiers.
    tier=np.int64,
    # Of two at one post, the one that takes more priorities is kept back.
    kept_back=np.int64,
    # Sums over all replications: seconds for each kind of `Drive`, and moves.
    driving=(float, len(Drive)),
    moves=np.int64,
    # Under a table: when its crew must be at its own station, reaches the posts without facilities,
    # and must leave them (-inf once it has had to). `place` is scratch space.
    on_job=bool,
    home_by=float,
    waits_from=float,
    relief_at=float,
    place=np.int64,
)

TRIP = record_type(
    unit=np.int64, kind=np.int64, start=np.int64, goal=np.int64, left_at=float, there_at=float
)
"""A free ambulance's drive between two sites. A later one, or a call, cuts it short."""


class Roads(NamedTuple):
    """Posts are the plan's stations, then a table's others. `way` is `Routes.towards` them.

    `to_post` has the seconds of a drive without a call, shape (posts, sites). Each drive goes into
    `trips` while there is room, and is counted in `logged`, shape (1,).
    """

    post_site: IntArray
    to_post: FloatArray
    way: NDArray[np.int16]
    trips: Records
    logged: IntArray


@inner_kernel
def reset(units: Records, roads: Roads) -> None:
    """Before the first call, all are at their own stations."""
    for unit in units:
        unit.ready_at = unit.left_at = unit.there_at = -np.inf
        unit.event_at, unit.on_duty, unit.on_job = np.inf, True, False
        unit.post, unit.start, unit.kind = unit.home, roads.post_site[unit.home], BACK


@inner_kernel
def place_of(unit: Record, roads: Roads, now: float) -> int:
    """The site at which a free ambulance is."""
    if now >= unit.there_at:
        return int(roads.post_site[unit.post])
    share = (now - unit.left_at) / (unit.there_at - unit.left_at)
    return int(roads.way[unit.post, unit.start, int(share * STEPS)] if share > 0 else unit.start)


@inner_kernel
def send_to(unit: Record, roads: Roads, post: int, now: float, kind: int) -> None:
    """Turn a free ambulance towards another post, from wherever it is."""
    site = place_of(unit, roads, now)
    unit.driving[unit.kind] -= max(unit.there_at - now, 0.0)
    unit.post, unit.start, unit.kind = post, site, kind
    unit.left_at, unit.there_at = now, now + roads.to_post[post, site]
    unit.driving[kind] += roads.to_post[post, site]
    unit.moves += kind == MOVE
    log_trip(unit, roads)


@inner_kernel
def log_trip(unit: Record, roads: Roads) -> None:
    """Note the trip that the ambulance has just been given."""
    if roads.logged[0] < len(roads.trips):
        trip = roads.trips[roads.logged[0]]
        trip.unit, trip.kind, trip.start = unit.number, unit.kind, unit.start
        trip.goal, trip.left_at = roads.post_site[unit.post], unit.left_at
        trip.there_at = unit.there_at
    roads.logged[0] += 1
