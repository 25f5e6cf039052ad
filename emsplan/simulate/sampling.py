"""A study's response-time model, sampled for the simulator."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from typing import Literal, get_args
from zlib import crc32

import numpy as np
from numpy.typing import NDArray

from emsplan._util.arrays import FloatArray, IntArray
from emsplan.errors import EmsplanError
from emsplan.limits import MAX_REPLICATIONS, MAX_SIMULATED_CALLS
from emsplan.model import Study, Timing, Vehicle
from emsplan.model.calls import priority_key
from emsplan.model.distribution import MIDPOINTS
from emsplan.model.objective import objective_of
from emsplan.model.vehicle import PriorityTiming, TierTiming
from emsplan.simulate import RandomDraws, SimulationInput, draw
from emsplan.simulate.inputs import NOT_ASKED, CallOut, Fleet, Priorities, Samples
from emsplan.simulate.service import at_stations, draw_service, routes_of, travel_matrices

REPLICATIONS = 30
_ENOUGH_SIMULATED_CALLS = 3_000_000
_LEAST_USUAL_REPLICATIONS = 4
_MOST_PASSED_OVER = 20

Purpose = Literal["report", "choose", "cross_validate", "resample"]
"""Plans are chosen on one set of draws and reported on another, to avoid selection bias."""


def usual_replications(study: Study) -> int:
    """A study with very many calls gets fewer than `REPLICATIONS`, and is as precise with them."""
    enough = math.ceil(_ENOUGH_SIMULATED_CALLS / len(study.calls))
    return min(REPLICATIONS, max(enough, _LEAST_USUAL_REPLICATIONS))


def simulation_input(
    study: Study, *, purpose: Purpose = "report", replications: int | None = None, seed: int = 0
) -> SimulationInput:
    """The study's calls with their common random numbers. The last three inputs are cached."""
    replications = usual_replications(study) if replications is None else replications
    if not 1 <= replications <= MAX_REPLICATIONS:
        raise EmsplanError(f"Replications must lie between 1 and {MAX_REPLICATIONS}.")
    if seed < 0:
        raise EmsplanError("The seed must be 0 or more.")
    drawing = _cached_input if purpose in ("report", "choose") else draw_input
    return drawing(study, replications, seed_for(purpose, seed))


def seed_for(purpose: Purpose, seed: int) -> tuple[int, int]:
    """Each purpose has random streams of its own."""
    return seed, get_args(Purpose).index(purpose)


def draw_input(
    study: Study, replications: int, seed: tuple[int, ...], handover_delay: tuple[float, ...] = ()
) -> SimulationInput:
    """As `simulation_input`, but not cached. `handover_delay` is in seconds, by hospital.

    Each random input has its own numbered stream, so switching one off leaves the others unchanged.
    """
    calls = study.calls
    if len(calls) * replications > MAX_SIMULATED_CALLS:
        raise EmsplanError(
            f"{replications} replications of {len(calls):,} calls are more than the limit of "
            f"{MAX_SIMULATED_CALLS:,} simulated calls. Use at most "
            f"{MAX_SIMULATED_CALLS // len(calls)} replications, or a study of a shorter period."
        )
    inputs = _pool(study, replications, seed, handover_delay)
    if study.vehicles:
        inputs = _with_vehicles(study, inputs, seed)
    listed = tuple((objective_of(each), study.calls_under(each)) for each in study.standards)
    return replace(inputs, objective=study.objective, standards=listed)


def _pool(
    study: Study, replications: int, seed: tuple[int, ...], handover_delay: tuple[float, ...] = ()
) -> SimulationInput:
    """The input of the vehicles that transport."""
    calls, timing = study.calls, study.timing
    by_priority = [timing.of_priority(name) for name in (*calls.priority_names, "")]
    off_station_probability = timing.by_square(len(study.grid))[1][calls.square]
    off_station_probability *= np.array([each.off_station_factor for each in by_priority])[
        calls.priority_index
    ]
    deterministic, stochastic = travel_matrices(study)
    drawn = sampler(calls.hour, replications, seed)
    shape = (replications, len(calls))
    off_station = np.full(shape, np.inf, np.float32)
    if off_station_probability.any():
        nearby = drawn(3, MIDPOINTS) < off_station_probability
        off_station[nearby] = drawn(4, timing.off_station_response.values)[nearby]
    pre_travel, factor = _by_priority(study, by_priority, replications, seed)
    if timing.movement:
        service, movement = draw_service(study, timing.movement, drawn, handover_delay)
    else:
        service, movement = drawn(2, timing.service_time.values), None
        if timing.priorities or sum(each.transports for each in study.vehicles) > 1:
            movement = at_stations(study, replications)
    if timing.outlier_probability:  # an outlier delay replaces the travel time, whoever is sent
        delayed = np.random.default_rng((*seed, 6)).random(shape) < timing.outlier_probability
        pre_travel[delayed] += drawn(7, timing.outlier_delay.values)[delayed]
        off_station[delayed] = 0
    outlier = np.zeros(shape, np.float32)
    if timing.load_dependence:
        outlier = drawn(9, timing.outlier_delay.values)
    backup, threshold, passed_over = dispatch_draws(timing, calls.hour, replications, seed)
    tightest = min(study.basic_standards, key=lambda each: (each.is_mean, each.threshold_seconds))
    return SimulationInput(
        time=calls.time.astype(np.float64),
        square=calls.square,
        scored=calls.scored,
        stochastic_seconds=stochastic,
        deterministic_seconds=deterministic,
        draws=RandomDraws(
            pre_travel, factor, service, off_station, backup, threshold, outlier, passed_over
        ),
        threshold_seconds=float(study.standard.threshold_seconds),
        days=calls.days,
        queue=study.standard.overflow == "queue",
        movement=movement,
        routes=routes_of(study),
        priorities=Priorities(calls.priority_index, _urgency(study), calls.are_among(())),
        usual_drive_seconds=tightest.threshold_seconds,
        recorded_time=calls.recorded_time,
        others_only=calls.others_only,
        posted=bool(timing.posting),
    )


def _by_priority(
    study: Study, own: list[PriorityTiming], replications: int, seed: tuple[int, ...]
) -> tuple[Samples, Samples]:
    """The pre-travel delay and the travel factor, by each call's priority and hour."""
    timing, calls = study.timing, study.calls
    terms = [(each.pre_travel_delay or timing.pre_travel_delay, each.spread_factor) for each in own]
    distinct = list(dict.fromkeys(terms))
    row = 24 * np.array([distinct.index(each) for each in terms])[calls.priority_index] + calls.hour
    delays = [np.outer(timing.pre_travel_scale_by_hour, delay.values) for delay, _ in distinct]
    factors = [hour.values for _, spread in distinct for hour in timing.factors_with(spread)]
    return (
        draw(np.vstack(delays), row, replications=replications, seed=(*seed, 0)),
        draw(np.vstack(factors), row, replications=replications, seed=(*seed, 1)),
    )


def _urgency(study: Study) -> IntArray | None:
    """Priorities rank by their tightest limit on first arrival, or else on an ambulance's.

    One with neither comes last.
    """
    if not study.standards:
        return None
    besides = [each.name for each in study.vehicles if not each.transports]
    first, ambulance = np.full((2, len(study.calls.priority_names) + 1), np.inf)
    for each in study.standards:
        if each.vehicle not in besides:
            limits, own = (
                ambulance if each.vehicle else first,
                study.calls.are_among(each.priorities),
            )
            limits[own] = np.minimum(limits[own], each.threshold_seconds)
    return np.unique(np.where(np.isinf(first), ambulance, first), return_inverse=True)[1]


def _with_vehicles(
    study: Study, carrying: SimulationInput, seed: tuple[int, ...]
) -> SimulationInput:
    """The input of the ambulances, with the other vehicle types around it."""

    def fleet(vehicle: Vehicle, inputs: SimulationInput | None) -> Fleet:
        takes = study.calls.are_among(vehicle.priorities)
        plan, terms = vehicle.plan or study.today, _tier_terms(study, vehicle)
        return Fleet(vehicle.name, plan, vehicle.stops_clock, takes, inputs, terms)

    assert carrying.priorities
    leading, *tiers = (fleet(each, None) for each in study.vehicles if each.transports)
    priorities = replace(carrying.priorities, takes=leading.takes, terms=leading.terms)
    carrying = replace(carrying, priorities=priorities, others=tuple(tiers), name=leading.name)
    responders = [
        fleet(each, _responder_pool(study, each, carrying.replications, seed))
        for each in study.vehicles
        if not each.transports
    ]
    return replace(carrying, others=(*tiers, *responders))


def _tier_terms(study: Study, vehicle: Vehicle) -> FloatArray | None:
    own = {priority_key(t.priority): t for t in study.timing.tiers if t.vehicle == vehicle.name}
    rows = (
        own.get(priority_key(name), TierTiming(vehicle.name, name))
        for name in (*study.calls.priority_names, "")
    )
    terms = [(each.pre_travel_seconds, each.travel_factor, each.service_seconds) for each in rows]
    return np.array(terms, np.float64) if own else None


def _responder_pool(
    study: Study, vehicle: Vehicle, replications: int, seed: tuple[int, ...]
) -> SimulationInput:
    """A type that does not transport. It shares some of the ambulance's draws (a mixture copula).

    A call that finds none of them free does without. One that needs no ambulance asks for this
    type if and only if it went.
    """
    calls, own = study.calls, study.timing.of_responder(vehicle.name)
    timing = study.timing.for_responder(vehicle.name, len(study.grid))
    alone, own_seed = (
        replace(study, timing=timing, vehicles=()),
        (*seed, crc32(vehicle.name.encode())),
    )
    same, pool = _pool(alone, replications, seed).draws, _pool(alone, replications, own_seed)
    drawn, draws = sampler(calls.hour, replications, own_seed), pool.draws
    delay, travel = (
        drawn(20, MIDPOINTS) < own.shared_delay,
        drawn(21, MIDPOINTS) < own.shared_travel,
    )
    wanted = calls.of_priorities(vehicle.priorities) & (
        True if calls.further is None else ~calls.further
    )
    asked = wanted & (drawn(22, MIDPOINTS) < own.request_share)
    asked = np.where(calls.needs_ambulance, asked, calls.attended_by(vehicle.name))
    draws = draws._replace(
        pre_travel_seconds=np.where(delay, same.pre_travel_seconds, draws.pre_travel_seconds),
        off_station_seconds=np.where(delay, same.off_station_seconds, draws.off_station_seconds),
        travel_factor=np.where(travel, same.travel_factor, draws.travel_factor),
        passed_over=np.where(asked, 0, NOT_ASKED).astype(np.int8),
    )
    rule = CallOut(
        np.inf if own.radius_seconds is None else own.radius_seconds,
        -np.inf if own.lead_seconds is None else own.lead_seconds,
    )
    movement = pool.movement or (at_stations(alone, replications) if rule.is_limited else None)
    return replace(pool, draws=draws, queue=False, movement=movement, call_out=rule)


_cached_input = lru_cache(maxsize=3)(draw_input)


def sampler(
    hour: IntArray, replications: int, seed: tuple[int, ...]
) -> Callable[[int, FloatArray], Samples]:
    """Samples values for every call from a numbered stream; by its `hour` if they have rows."""

    def drawn(stream: int, values: FloatArray) -> Samples:
        row = hour if values.ndim == 2 else np.zeros_like(hour)
        return draw(np.atleast_2d(values), row, replications=replications, seed=(*seed, stream))

    return drawn


def dispatch_draws(
    timing: Timing, hour: IntArray, replications: int, seed: tuple[int, ...]
) -> tuple[Samples, Samples, NDArray[np.int8]]:
    """The draws that bear on who answers: `backup_from`, `idle_threshold` and `passed_over`."""
    drawn = sampler(hour, replications, seed)
    shape = (replications, len(hour))
    backup, threshold = np.full(shape, np.inf, np.float32), np.zeros(shape, np.float32)
    passed_over = np.zeros(shape, np.int8)
    if share := timing.unexplained_backup:  # the inverse of `Timing.backup_at`
        least = timing.backup_fade * np.sqrt(MIDPOINTS / share)
        backup = drawn(5, np.where(share > MIDPOINTS, least, np.inf))
    if timing.load_dependence:  # P(idle share < threshold) = load_dependence × (1 − idle share)²
        threshold = drawn(8, 1 - np.sqrt(MIDPOINTS / timing.load_dependence))
    if timing.out_of_service:  # geometric, as each station is out of service on its own
        hourly = timing.out_of_service * np.array(timing.out_of_service_scale_by_hour)[:, None]
        passes = np.minimum(np.log(MIDPOINTS) // np.log(hourly.clip(1e-9, 0.9)), _MOST_PASSED_OVER)
        passed_over = drawn(10, passes).astype(np.int8)
    return backup, threshold, passed_over
