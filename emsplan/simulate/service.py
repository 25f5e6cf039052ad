"""What follows arrival, sampled: time on scene, transport and handover, and where the job ends."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple
from weakref import WeakValueDictionary

import numpy as np
from numpy.typing import NDArray
from scipy import special

from emsplan._util.arrays import BoolArray, FloatArray, IntArray
from emsplan.model import Sites, Study
from emsplan.model.distribution import MIDPOINTS
from emsplan.model.movement import Movement
from emsplan.simulate.inputs import MovementInput, Samples
from emsplan.simulate.routes import Routes

_in_use: WeakValueDictionary[object, FloatArray] = WeakValueDictionary()


def routes_of(study: Study) -> Routes:
    """The study's routes, which studies with the same sites and road times share."""
    return _routes(study.sites, _Same(study.road_seconds))


def travel_matrices(study: Study) -> tuple[FloatArray, FloatArray]:
    """`Timing.travel_matrices`. They are large, so all inputs with the same timing share them.

    They are stored square by square, as the engine with positions reads them.
    """
    timing, road = replace(study.timing, movement=None), study.road_seconds
    if (both := _in_use.get(key := (timing, _Same(road)))) is None:
        both = _in_use[key] = np.empty((2, *road.shape[::-1]))
        both[0], both[1] = (each.T for each in timing.travel_matrices(road))
    return both[0].T, both[1].T


class _Same:
    """An array as a key, by identity."""

    def __init__(self, array: FloatArray) -> None:
        self.array = array

    def __hash__(self) -> int:
        return id(self.array)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Same) and other.array is self.array


@lru_cache(maxsize=3)
def _routes(sites: Sites, road: _Same) -> Routes:
    return Routes(road.array, sites.square)


def hospital_seconds(routes: Routes, hospital_square: IntArray) -> FloatArray:
    """The road time from each square to each hospital, shape (squares, hospitals)."""
    return np.asarray(routes.road_seconds[:, hospital_square][routes.main_site])


def hospital_shares(movement: Movement, road: FloatArray) -> FloatArray:
    """Each square's shares of patients by hospital, for `hospital_seconds` as `road`."""
    with np.errstate(divide="ignore"):
        utility = np.log(movement.hospital_weight) - road / movement.hospital_choice_seconds
    return np.asarray(special.softmax(utility, axis=1))


class Transports(NamedTuple):
    """`taken` marks the patients who go to hospital, shape (replications, calls).

    The other arrays have one entry for each of those.
    """

    taken: BoolArray
    hospital: NDArray[np.int16]
    on_scene_seconds: Samples
    transport_seconds: FloatArray
    handover_seconds: FloatArray


def draw_transports(
    routes: Routes,
    square: IntArray,
    movement: Movement,
    drawn: Callable[[int, FloatArray], Samples],
) -> Transports:
    """Who is taken to which hospital from the calls' `square`, and how long each stage lasts."""
    road = hospital_seconds(routes, np.array(movement.hospital_square))
    taken = drawn(11, MIDPOINTS) < movement.transport_share
    scene, pick = np.broadcast_to(square, taken.shape)[taken], drawn(12, MIDPOINTS)[taken]
    hospital = np.zeros(len(scene), np.int16)
    for bound in hospital_shares(movement, road).cumsum(axis=1).T[:-1]:
        hospital += pick > bound[scene]
    drive = road[scene, hospital] * drawn(13, movement.transport_factor.values)[taken]
    return Transports(
        taken,
        hospital,
        drawn(15, movement.on_scene_before_transport.values)[taken],
        movement.loading_seconds + drive,
        np.take(movement.handover_scale, hospital) * drawn(14, movement.handover.values)[taken],
    )


def drive_factors(study: Study) -> FloatArray:
    """Each call's multiplier of the travel time: its priority's, or that of unscored calls."""
    calls, timing = study.calls, study.timing
    if timing.priorities:
        own = [timing.of_priority(name).travel_factor for name in (*calls.priority_names, "")]
        return np.array(own)[calls.priority_index]
    others = timing.movement.unscored_factor if timing.movement else 1.0
    return np.where(study.for_fit.calls.scored, 1.0, others)


def at_stations(study: Study, replications: int) -> MovementInput:
    """Ambulances that are home the moment they are free, as in the paper's engine."""
    routes = routes_of(study)
    end = np.tile(routes.main_site[study.calls.square].astype(np.int16), (replications, 1))
    return MovementInput(routes, end, drive_factors(study), return_factor=0.0)


def draw_service(
    study: Study,
    movement: Movement,
    drawn: Callable[[int, FloatArray], Samples],
    handover_delay: tuple[float, ...] = (),
) -> tuple[Samples, MovementInput]:
    """Each call's service time, from arrival until it is free, and the rest of the movement.

    `drawn` samples the given values for every call, from a numbered stream. `handover_delay` has
    the seconds to add to each hospital's handovers, none of which falls below 0.
    """
    routes, square = routes_of(study), study.calls.square
    service = drawn(2, movement.on_scene.values)
    end = np.tile(routes.main_site[square].astype(np.int16), (len(service), 1))
    transport_seconds = handover_seconds = 0.0
    if movement.transport_share:
        taken, hospital, on_scene, transport, handover = draw_transports(
            routes, square, movement, drawn
        )
        if handover_delay:
            handover = np.maximum(handover + np.take(handover_delay, hospital), 0)
        service[taken] = on_scene + transport + handover
        end[taken] = routes.main_site[list(movement.hospital_square)][hospital]
        transport_seconds, handover_seconds = (
            each.sum() / taken.size for each in (transport, handover)
        )
    return service, MovementInput(
        routes=routes,
        job_end=end,
        drive_factor=drive_factors(study),
        return_factor=movement.return_factor,
        pre_travel_from_road=movement.pre_travel_from_road,
        sent_on_way_back=movement.sent_on_way_back,
        moves_up=movement.moves_up,
        cover=movement.cover,
        transport_seconds=float(transport_seconds),
        handover_seconds=float(handover_seconds),
    )
