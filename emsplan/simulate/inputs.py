"""The simulation's input: the call trace, travel times and random draws."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from emsplan._util.arrays import BoolArray, FloatArray, IntArray
from emsplan.model.movement import CoverRule
from emsplan.model.objective import Objective
from emsplan.model.plan import Plan
from emsplan.simulate.duty import SINCE_MONDAY_SECONDS
from emsplan.simulate.positions import Records
from emsplan.simulate.routes import Routes

Samples = NDArray[np.float32]
"""One random value for each replication and call, shape (replications, calls)."""

MUTUAL_AID = -1
NOT_ASKED = -1

_HOUR, _DAY, _WEEK = 3600, 86_400, 604_800
_LEAST_BATCHES = 8

MOVE_SLOWER = 1.25
"""Where no way back is fitted, a move is assumed to take this multiple of a drive to a call."""

FOLDS = 5
"""For cross-validation. It shares no factor with 7, so each fold gets every day of the week."""


class RandomDraws(NamedTuple):
    """Common random numbers: drawn once and reused, so that plans can be compared call by call.

    Each array has shape (replications, calls).

    Attributes
    ----------
    pre_travel_seconds
        Call handling and turnout, plus the outlier delay where the call has one.
    travel_factor
        Multiplies the stochastic term of the travel time.
    service_seconds
        From arrival until the ambulance is available again.
    off_station_seconds
        A cap on the travel time: that of an off-station unit, inf where there is none, and 0
        where an outlier delay replaces the travel.
    backup_from
        Unexplained back-up: if at least this many ambulances are idle, travel is timed from
        the nearest staffed station, whoever is sent. It is inf where that never happens.
    idle_threshold
        The call has a load-dependent delay if the idle share of the fleet on duty is below this.
    outlier_seconds
        The length of that delay, which replaces the travel time.
    passed_over
        How many of the closest stations with an idle ambulance are out of service. The farthest
        such station always answers. It is `NOT_ASKED` where this vehicle type is not sent for.
    """

    pre_travel_seconds: Samples
    travel_factor: Samples
    service_seconds: Samples
    off_station_seconds: Samples
    backup_from: Samples
    idle_threshold: Samples
    outlier_seconds: Samples
    passed_over: NDArray[np.int8]


class PriorityQueues(NamedTuple):
    """First-come, first-served queues; each row has non-preemptive priority over those below it.

    `time` of the call and its index `call` have shape (queues, calls + 1). Rows are padded with an
    infinite time.
    """

    time: FloatArray
    call: IntArray


class Responses(NamedTuple):
    """The response to every call. Unless stated, each array has shape (replications, calls).

    Attributes
    ----------
    ambulance
        The unit sent, numbered as in `Duty`, or `MUTUAL_AID`. Those of `tiers_of` follow.
    seconds
        The response time, with `wait`; infinite for mutual aid.
    wait
        Seconds in the queue.
    origin
        The station that the travel time was taken from, as an index into the plan's stations.
        Where ambulances move it is a site. It is -1 for mutual aid and for a load-dependent delay.
    driving : (ambulances, 3)
        Seconds over all replications spent on each kind of `Drive`.
    moves : (ambulances,)
        Moves to another post, over all replications.
    trips
        If they were asked for, the free ambulances' drives as `TRIP` records, in the order given.
    """

    ambulance: NDArray[np.int16]
    seconds: NDArray[np.float32]
    wait: NDArray[np.float32]
    origin: NDArray[np.int16]
    driving: FloatArray
    moves: IntArray
    trips: Records


@dataclass(frozen=True, eq=False)
class MovementInput:
    """What the engine with positions needs besides. `study.movement.Movement` explains most.

    Attributes
    ----------
    job_end : (replications, calls)
        The site at which the ambulance becomes free: the scene's, or the hospital's.
    drive_factor : (calls,)
        Multiplies the travel time to the scene.
    transport_seconds, handover_seconds
        Their parts of the mean service time.
    way_back_in_service
        Whether the service time holds the drive back to the crew's own station. Under a table the
        crew spends that time on the way to its post.
    """

    routes: Routes
    job_end: NDArray[np.int16]
    drive_factor: FloatArray
    return_factor: float = 1.0
    pre_travel_from_road: float = 1.0
    sent_on_way_back: bool = True
    moves_up: bool = False
    transport_seconds: float = 0.0
    handover_seconds: float = 0.0
    way_back_in_service: bool = False
    cover: CoverRule = field(default_factory=CoverRule)


@dataclass(frozen=True, eq=False)
class Fleet:
    """A further vehicle type, which stands as in `plan` unless the simulated plan places it.

    A type with `inputs` is sent on its own, besides the simulated one. One without is a tier: it
    shares the calls, of which it `takes` those of some priorities. `terms` are as in `Priorities`.
    """

    name: str
    plan: Plan
    stops_clock: bool
    takes: BoolArray
    inputs: "SimulationInput | None" = None
    terms: FloatArray | None = None


@dataclass(frozen=True, eq=False)
class Priorities:
    """Each call's priority as an index `of_call` into the other arrays.

    Lower `urgency` goes first in the queue. The simulated type `takes` some priorities. Among
    tiers it has `terms`, shape (priorities, 3): the numbers of each `TierTiming`.
    """

    of_call: IntArray
    urgency: IntArray | None
    takes: BoolArray
    terms: FloatArray | None = None


class CallOut(NamedTuple):
    """When a type that does not transport goes, in seconds of road time: see `ResponderTiming`."""

    radius_seconds: float = np.inf
    lead_seconds: float = -np.inf

    @property
    def is_limited(self) -> bool:
        """Whether there is a rule at all. Only the engine with positions follows one."""
        return self != CallOut()

    @property
    def needs_lead(self) -> bool:
        """Whether it depends on where the ambulance comes from."""
        return self.lead_seconds > -np.inf


@dataclass(frozen=True, eq=False)
class SimulationInput:
    """All that a simulation needs besides the plan.

    Attributes
    ----------
    time, square, scored : (calls,)
        The call trace, in order of `time` (seconds since 1970).
    stochastic_seconds, deterministic_seconds : (sites, squares)
        Travel time is deterministic + stochastic × the call's travel factor.
    draws
        The calls' random inputs.
    threshold_seconds
        The response time limit.
    days
        The length of the trace, without holes in the records.
    queue
        Whether a call that finds no idle ambulance waits. If not, it goes to mutual aid.
    movement
        None where an ambulance is only ever busy or at its station.
    routes
        They serve a move-up table where there is no `movement`.
    priorities
        Without them or their urgency, scored calls go first in the queue.
    others
        The further vehicle types.
    name
        That of the simulated vehicle type, in a study that names its types.
    objective, standards
        The objective of the scored calls, and the objective and calls of each standard in a list.
        They serve the statistics, and have no bearing on the responses.
    call_out
        None for the vehicle types that transport.
    usual_drive_seconds
        Drives up to this road time set the speed of a move, where no way back is fitted.
    recorded_time : (calls,)
        Where calls have been added, the time of the recorded call that each one copies.
    others_only : (calls,)
        Marks the calls that need no ambulance, if there are any. Their `Responses` look like those
        of mutual aid, but they are no part of that or of any other figure of the ambulances.
    posted
        Whether the ambulances wait at posts. A table's ranks then repeat until each has one.
    """

    time: FloatArray
    square: IntArray
    scored: BoolArray
    stochastic_seconds: FloatArray
    deterministic_seconds: FloatArray
    draws: RandomDraws
    threshold_seconds: float
    days: float
    queue: bool = False
    movement: MovementInput | None = None
    routes: Routes | None = None
    priorities: Priorities | None = None
    others: tuple[Fleet, ...] = ()
    objective: Objective | None = None
    standards: tuple[tuple[Objective, BoolArray], ...] = ()
    call_out: CallOut | None = None
    usual_drive_seconds: float = 600.0
    recorded_time: IntArray | None = None
    name: str = ""
    others_only: BoolArray | None = None
    posted: bool = False

    @cached_property
    def offered(self) -> BoolArray:
        """Marks the calls that the engine sees: for the ambulances, those that need one."""
        if self.others_only is None or self.call_out:
            return np.ones(len(self.time), bool)
        return ~self.others_only

    @property
    def replications(self) -> int:
        """The number of independent runs through the trace."""
        return len(self.draws.travel_factor)

    @property
    def has_tiers(self) -> bool:
        """Whether other types share the calls. Only the engine with positions knows those."""
        return any(each.inputs is None for each in self.others)

    @property
    def scored_vehicle(self) -> str:
        """The vehicle type whose arrival the chosen standard is for, or "" for the first."""
        return self.objective.vehicle if self.objective else ""

    @property
    def scores_responders(self) -> bool:
        """Whether a type that does not transport can meet the chosen standard."""
        named, besides = self.scored_vehicle, (each for each in self.others if each.inputs)
        return any(each.name == named if named else each.stops_clock for each in besides)

    @property
    def needs_positions(self) -> bool:
        """Whether even a screen of plans takes that engine."""
        return self.has_tiers or bool(self.call_out and self.call_out.is_limited)

    def each_pool(
        self, change: "Callable[[SimulationInput], SimulationInput]"
    ) -> "SimulationInput":
        """With `change` made to this input, and to those of the types that are sent besides."""
        others = (replace(o, inputs=o.inputs and change(o.inputs)) for o in self.others)
        return replace(change(self), others=tuple(others)) if self.others else change(self)

    def first(self, replications: int) -> "SimulationInput":
        """The same input, cut to its first `replications`."""

        def cut(inputs: SimulationInput) -> SimulationInput:
            draws = RandomDraws._make(each[:replications] for each in inputs.draws)
            moving = inputs.movement
            moving = moving and replace(moving, job_end=moving.job_end[:replications])
            return replace(inputs, draws=draws, movement=moving)

        return self.each_pool(cut)

    def among(self, kept: BoolArray) -> "SimulationInput":
        """The same input with only some of its calls, each of which keeps its draws."""

        def cut(inputs: SimulationInput) -> SimulationInput:
            moving, priorities = inputs.movement, inputs.priorities
            if moving:
                ends = moving.job_end.compress(kept, axis=1)
                moving = replace(moving, job_end=ends, drive_factor=moving.drive_factor[kept])
            by_call = ("time", "square", "scored", "recorded_time", "others_only")
            return replace(
                inputs,
                draws=RandomDraws._make(each.compress(kept, axis=1) for each in inputs.draws),
                movement=moving,
                priorities=priorities and replace(priorities, of_call=priorities.of_call[kept]),
                standards=tuple((each, calls[kept]) for each, calls in inputs.standards),
                **{k: v[kept] for k in by_call if (v := getattr(inputs, k)) is not None},
            )

        return self.each_pool(cut)

    @cached_property
    def from_stations(self) -> "SimulationInput":
        """The nearest input for the paper's engine, which is much faster and so screens plans.

        A crew that cannot be sent on its way back stays busy for a drive back to the scene's
        square, as its station is usually near that.
        """
        if not (moving := self.movement) or self.needs_positions:
            return self
        service = self.draws.service_seconds
        if not moving.sent_on_way_back:
            back = moving.return_factor * moving.routes.road_seconds[moving.job_end, self.square]
            service = service + back.astype(np.float32)
        draws = self.draws._replace(service_seconds=service)
        return replace(self, draws=draws, movement=None)

    @cached_property
    def for_move_up(self) -> MovementInput:
        """`movement` for a table, with the least assumptions that give each drive a length.

        A crew that goes back to its own station is there exactly when it would be without them,
        so plans with and without a table are compared like with like.
        """
        if (moving := self.movement) and moving.return_factor:
            return moving
        if not moving:
            assert self.routes
            end = self.routes.main_site[self.square].astype(np.int16)
            ends = np.tile(end, (self.replications, 1))
            moving = MovementInput(self.routes, ends, np.ones(len(end)))
        road = moving.routes.road_seconds
        usual = road <= max(self.usual_drive_seconds, road.min())
        factor = self.draws.travel_factor[0].mean(dtype=np.float64)
        travel = self.deterministic_seconds[usual] + factor * self.stochastic_seconds[usual]
        slower = MOVE_SLOWER * float(travel.sum() / max(road[usual].sum(), 1))
        return replace(moving, return_factor=slower, way_back_in_service=True)

    @cached_property
    def by_square(self) -> tuple[FloatArray, FloatArray]:
        """`stochastic_seconds` and `deterministic_seconds` with a row for each square."""
        stochastic, deterministic = self.stochastic_seconds.T, self.deterministic_seconds.T
        return np.ascontiguousarray(stochastic), np.ascontiguousarray(deterministic)

    @cached_property
    def queues(self) -> PriorityQueues:
        """One for each urgency and each set of types that take the call. Without `queue`, one."""
        row_of = np.zeros(len(self.time), np.int64)
        if self.queue:
            keys: list[BoolArray | IntArray] = [~self.scored]
            if given := self.priorities:
                keys = keys if given.urgency is None else [given.urgency[given.of_call]]
                tiers = [each.takes for each in self.others if each.inputs is None]
                keys += [~each[given.of_call] for each in (given.takes, *tiers) if tiers]
            for key in keys:
                row_of = np.unique(row_of * (key.max() + 1) + key, return_inverse=True)[1]
        shape = (row_of.max() + 1, len(self.time) + 1)
        time, call = np.full(shape, np.inf), np.zeros(shape, dtype=np.int64)
        for row in range(len(time)):
            calls = np.flatnonzero((row_of == row) & self.offered)
            time[row, : len(calls)], call[row, : len(calls)] = self.time[calls], calls
        return PriorityQueues(time, call)

    @cached_property
    def mean_service_seconds(self) -> float:
        """The mean service time after arrival."""
        return float(self.draws.service_seconds.mean(dtype=np.float64))

    @cached_property
    def offered_load(self) -> float:
        """Call rate × mean service time after arrival, in erlangs."""
        asked = (self.draws.passed_over[0] != NOT_ASKED) & self.offered
        return float(
            self.draws.service_seconds[0][asked].sum(dtype=np.float64) / (self.days * _DAY)
        )

    @cached_property
    def hour(self) -> IntArray:
        """Each call's hour of the day."""
        return (self.time // _HOUR % 24).astype(np.int64)

    @cached_property
    def minute_of_week(self) -> IntArray:
        """Each call's minute of the week, counted from Monday 00:00."""
        return ((self.time + SINCE_MONDAY_SECONDS) % _WEEK // 60).astype(np.int64)

    @cached_property
    def batch(self) -> IntArray:
        """Each call's batch for batch means: its week, or its day or hour if there are under 8."""
        for length in (_WEEK, _DAY, _HOUR):
            found, batch = np.unique((self.time - self.time[0]) // length, return_inverse=True)
            if len(found) >= _LEAST_BATCHES:
                break
        return batch

    @cached_property
    def fold(self) -> IntArray:
        """Each call's fold for cross-validation: days in turn, or hours if there are too few."""
        time = self.time if self.recorded_time is None else self.recorded_time
        for length in (_DAY, _HOUR):
            blocks = np.unique(time[self.scored] // length)
            if len(blocks) >= FOLDS:
                break
        return np.searchsorted(blocks, time // length) % FOLDS


def draw(values: FloatArray, row: IntArray, *, replications: int, seed: tuple[int, ...]) -> Samples:
    """Sample each call's `row` of `values` uniformly, giving shape (replications, calls).

    Asking for more replications leaves the earlier ones unchanged.
    """
    picks = np.random.default_rng(seed).integers(
        values.shape[1], size=(replications, len(row)), dtype=np.int32
    )
    picks += (row * values.shape[1]).astype(np.int32)
    return values.astype(np.float32).ravel().take(picks)
