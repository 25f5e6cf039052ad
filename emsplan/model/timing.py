"""The response-time model: pre-travel delay, travel time and service time."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

import numpy as np

from emsplan._util.arrays import BoolArray, FloatArray, IntArray
from emsplan.model.calls import priority_key
from emsplan.model.distribution import Distribution
from emsplan.model.movement import Movement, ServiceRules
from emsplan.model.vehicle import PriorityTiming, ResponderTiming, TierTiming

# Means and the travel factor's sd are from Grot et al. (2021). The factor's skew and the pre-travel
# delay's sd are assumptions. Their service time covers the whole call, ours starts at arrival.
PAPER_PRE_TRAVEL = Distribution("lognormal", mean=60.0, sd=20.0)
PAPER_TRAVEL_FACTOR = Distribution("genlogistic", mean=0.957, sd=0.3707, shape=3.0)
PAPER_SERVICE_SECONDS = 3925.0
PAPER_TRAVEL_SECONDS = 425.0
PAPER_SERVICE_TIME = Distribution(
    "lognormal", mean=PAPER_SERVICE_SECONDS - PAPER_TRAVEL_SECONDS - PAPER_PRE_TRAVEL.mean, sd=0.0
)

Posting = Literal["", "own_table", "own_posts", "assumed"]
"""What is known of a posted fleet's table: all of it, only its posts, or nothing."""


@dataclass(frozen=True)
class Timing:
    """Response time = pre-travel delay + travel time. The defaults are the paper's model.

    The travel time to square j from site i with road time r is, in seconds,

        station_delay[i] + square_scale[j] × (deterministic_slope × r − offset_seconds
            + (fixed_travel_seconds + stochastic_slope × r) × travel factor).

    docs/method/simulation.md has the whole formula.

    Attributes
    ----------
    pre_travel_delay, pre_travel_scale_by_hour
        Call handling and turnout, and its multiplier in each hour of the day.
    travel_factor_by_hour
        The random factor's distribution in each hour of the day.
    service_time
        From arrival until the ambulance is available: on scene, transport, handover and return.
    offset_seconds
        With a larger `fixed_travel_seconds`, it widens the spread of short trips and not the mean.
    square_scale
        A multiplier for each square. Empty means 1 everywhere.
    unexplained_backup, backup_fade
        The probability that a call whose nearest station has no idle ambulance is reached as
        fast as from that station all the same, and the number of idle ambulances below which that
        fades, as nobody is left to cover. See `backup_at`.
    off_station_probability, off_station_response
        For each square, the probability that a unit away from the listed stations responds too,
        and its travel time. The first arrival stops the clock. Empty means 0 everywhere.
    outlier_probability, outlier_delay
        The probability that a long delay replaces the travel time, wherever the ambulance comes
        from, and its length. Examples are staging for the police and a late time stamp.
    load_dependence
        A load-dependent delay, as long as an outlier delay, has this probability × the square of
        the share of the fleet on duty that is busy.
    traffic_scale
        For each square, a multiplier of the road time r, which a block of squares shares.
    station_delay
        For each site, the seconds by which its crews get under way later than the average. Empty
        means 0 everywhere.
    out_of_service, out_of_service_scale_by_hour
        The probability that a station with an idle ambulance does not answer, for a reason that the
        calls do not show, such as training, and its multiplier in each hour. The next one is sent.
    hidden_service_seconds
        The further service time, such as an unrecorded drive back, that would explain the same
        back-up calls in place of `out_of_service`. It serves only the ranges of gains.
    on_station_column
        Whether travel was fitted from the stations that the records name.
    movement
        If there is one, ambulances have positions, and `service_time` only screens plans.
    rules
        What the planner has said of the service.
    recorded_queue
        Whether the fit found that calls wait when every ambulance is busy. It is None if the
        records cannot tell, and in a study of format 1 or 2.
    posting
        It is empty unless the fleet is posted. Today's plan then has its roster at the depots, and
        a table as its policy. Unless that is the service's own, the fit has inferred it.
    recorded_posted
        Whether the units' records show a posted fleet, or None if they cannot tell.
    fitted
        The parts that come from the records, of "pre_travel", "travel" and "service".
    priorities, responders, tiers
        How other priorities, and the vehicle types, differ from all the above.
    """

    pre_travel_delay: Distribution = PAPER_PRE_TRAVEL
    pre_travel_scale_by_hour: tuple[float, ...] = (1.0,) * 24
    travel_factor_by_hour: tuple[Distribution, ...] = (PAPER_TRAVEL_FACTOR,) * 24
    service_time: Distribution = PAPER_SERVICE_TIME
    fixed_travel_seconds: float = 0.0
    stochastic_slope: float = 1.0
    deterministic_slope: float = 0.0
    square_scale: tuple[float, ...] = ()
    unexplained_backup: float = 0.0
    off_station_probability: tuple[float, ...] = ()
    off_station_response: Distribution = PAPER_PRE_TRAVEL
    outlier_probability: float = 0.0
    load_dependence: float = 0.0
    outlier_delay: Distribution = PAPER_PRE_TRAVEL
    traffic_scale: tuple[float, ...] = ()
    station_delay: tuple[float, ...] = ()
    out_of_service: float = 0.0
    out_of_service_scale_by_hour: tuple[float, ...] = (1.0,) * 24
    hidden_service_seconds: float = 0.0
    on_station_column: bool = False
    movement: Movement | None = None
    rules: ServiceRules = field(default_factory=ServiceRules)
    fitted: tuple[str, ...] = ()
    priorities: tuple[PriorityTiming, ...] = ()
    responders: tuple[ResponderTiming, ...] = ()
    tiers: tuple[TierTiming, ...] = ()
    recorded_queue: bool | None = None
    posting: Posting = ""
    recorded_posted: bool | None = None
    backup_fade: float = 0.0
    offset_seconds: float = 0.0

    def backup_at(self, idle: FloatArray | float) -> FloatArray:
        """The probability of unexplained back-up while this many ambulances are idle."""
        left = np.clip(idle / self.backup_fade, 0, 1) ** 2 if self.backup_fade else 1.0
        return np.asarray(self.unexplained_backup * left)

    def travel_terms(
        self, road: FloatArray, site: IntArray, square: IntArray
    ) -> tuple[FloatArray, FloatArray]:
        """The deterministic and the stochastic term in seconds, for `road` times in seconds.

        The travel factor multiplies the second. `site` and `square` are indices, and are broadcast.
        """
        scale = self._square_scale[square] if self.square_scale else 1.0
        if self.traffic_scale:
            road = road * np.array(self.traffic_scale)[square]
        deterministic = scale * self.deterministic_slope * road
        if self.offset_seconds:
            deterministic -= scale * self.offset_seconds
        if self.station_delay:
            deterministic += np.array(self.station_delay)[site]
        return deterministic, scale * (self.fixed_travel_seconds + self.stochastic_slope * road)

    @cached_property
    def _square_scale(self) -> FloatArray:
        return np.fromiter(self.square_scale, np.float64)

    def travel_matrices(self, road: FloatArray) -> tuple[FloatArray, FloatArray]:
        """`travel_terms` from every site to every square, shape (sites, squares)."""
        return self.travel_terms(road, np.arange(len(road))[:, None], np.arange(road.shape[1]))

    def by_square(self, squares: int) -> tuple[FloatArray, FloatArray]:
        """`square_scale` and `off_station_probability`, each of shape (squares,)."""
        scale = self._square_scale.copy() if self.square_scale else np.ones(squares)
        return scale, np.fromiter(self.off_station_probability or (0.0,) * squares, np.float64)

    def of_priority(self, name: str) -> PriorityTiming:
        """A priority's terms; neutral ones unless it was fitted."""
        own = (
            each for each in self.priorities if priority_key(each.priority) == priority_key(name)
        )
        return next(own, PriorityTiming(name))

    def of_responder(self, name: str) -> ResponderTiming:
        """The terms of a type that does not transport; assumed ones unless it was fitted."""
        return next((r for r in self.responders if r.vehicle == name), ResponderTiming(name))

    def scaled(
        self, squares: int, travel: float, spread: float = 1.0, off_station: float = 1.0
    ) -> "Timing":
        """With the multipliers of a `PriorityTiming`. That of `travel` holds for every vehicle."""
        scale, probability = self.by_square(squares)
        return replace(
            self,
            travel_factor_by_hour=self.factors_with(spread),
            square_scale=tuple((scale * travel).tolist()),
            off_station_probability=tuple((probability * off_station).tolist()),
            responders=tuple(
                replace(each, travel_factor=each.travel_factor * travel) if each.travel else each
                for each in self.responders
            ),
        )

    def factors_with(self, spread: float) -> tuple[Distribution, ...]:
        """`travel_factor_by_hour` with each standard deviation multiplied."""
        hourly = self.travel_factor_by_hour
        wider = {each: replace(each, sd=each.sd * spread) for each in set(hourly)}
        return hourly if spread == 1 else tuple(wider[each] for each in hourly)

    def for_responder(self, name: str, squares: int) -> "Timing":
        """The whole timing of a type that does not transport. It has no unexplained terms."""
        own, moving, base = self.of_responder(name), self.movement, self
        if own.travel:
            base = replace(
                self, **vars(own.travel), offset_seconds=0.0, traffic_scale=(), station_delay=()
            )
            moving = moving and replace(moving, pre_travel_from_road=1.0, from_unit_records=False)
        return replace(
            base.scaled(squares, own.travel_factor, own.spread_factor, 0),
            pre_travel_delay=own.pre_travel_delay or self.pre_travel_delay,
            service_time=own.on_scene,
            unexplained_backup=0.0,
            load_dependence=0.0,
            out_of_service=0.0,
            priorities=(),
            responders=(),
            tiers=(),
            posting="",
            movement=moving
            and Movement(
                own.on_scene,
                moving.sent_on_way_back,
                return_factor=moving.return_factor,
                pre_travel_from_road=moving.pre_travel_from_road,
                from_unit_records=moving.from_unit_records,
            ),
        )

    @property
    def knows_origins(self) -> bool:
        """Whether travel was fitted from where the records say that each trip began."""
        return self.on_station_column or bool(self.movement and self.movement.from_unit_records)

    @property
    def table_is_assumed(self) -> bool:
        """Whether today's table was inferred by the fit, and is not the service's own."""
        return self.posting in ("own_posts", "assumed")

    @property
    def has_first_responders(self) -> bool | None:
        """What the planner says, or else the records; None if neither tells."""
        recorded = self.movement.recorded_rules.first_responders if self.movement else None
        return recorded if self.rules.first_responders is None else self.rules.first_responders

    @property
    def is_plain(self) -> bool:
        """Whether travel time has the paper's form, road time × an hourly factor."""
        terms = (self.fixed_travel_seconds, self.deterministic_slope, self.unexplained_backup)
        return not any(terms) and set(self.square_scale) <= {1.0}

    @property
    def pre_travel_values(self) -> FloatArray:
        """The pre-travel delay's quantiles in seconds, shape (24, `QUANTILES`)."""
        return np.outer(self.pre_travel_scale_by_hour, self.pre_travel_delay.values)

    @property
    def travel_factor_values(self) -> FloatArray:
        """The travel factor's quantiles, shape (24, `QUANTILES`)."""
        return np.array([factor.values for factor in self.travel_factor_by_hour])


@dataclass(frozen=True, eq=False)
class HalfSample:
    """A `timing` that was fitted to the calls in half of the `squares`, a mask."""

    squares: BoolArray
    timing: Timing
