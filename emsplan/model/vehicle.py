"""A vehicle type, and how its timing and that of each priority differ from the study's."""

from dataclasses import dataclass

from emsplan.model.distribution import Distribution
from emsplan.model.plan import Plan

_ASSUMED_ON_SCENE = Distribution("lognormal", 900.0, 450.0)


@dataclass(frozen=True)
class Vehicle:
    """A vehicle type, which takes the calls of its `priorities`, or all if there are none.

    A call gets the closest free one of all that transport, and besides that the closest free one of
    each type that does not. `unit_types` are its names in the export, if they differ from `name`.
    `plan` is where they stand today; the study's first vehicle type has `Study.today` instead.
    An import moves `cost_per_hour` to `Study.prices`, so only a study of format 2 has it here.
    """

    name: str
    priorities: tuple[str, ...] = ()
    transports: bool = True
    stops_clock: bool = True
    cost_per_hour: float | None = None
    unit_types: tuple[str, ...] = ()
    plan: Plan | None = None

    @property
    def spellings(self) -> set[str]:
        """Its name and its unit types, in lower case."""
        return {each.casefold() for each in (self.name, *self.unit_types)}


def any_ambulance(vehicles: tuple[Vehicle, ...]) -> str:
    """The name for whichever transporting vehicle is sent, such as "ALS or BLS"."""
    return " or ".join(each.name for each in vehicles if each.transports) or "Ambulance"


@dataclass(frozen=True)
class PriorityTiming:
    """A priority's own pre-travel delay, if it is fitted, and its multipliers of the study's terms.

    `travel_factor` multiplies the travel time, `spread_factor` the standard deviation of its random
    factor, and `off_station_factor` the probability of an off-station response.
    """

    priority: str
    pre_travel_delay: Distribution | None = None
    travel_factor: float = 1.0
    spread_factor: float = 1.0
    off_station_factor: float = 1.0


@dataclass(frozen=True)
class TierTiming:
    """How a type that transports differs, at one priority's calls, from all such types together.

    The seconds are added to the pre-travel delay and to the service time. `travel_factor`
    multiplies the travel time.
    """

    vehicle: str
    priority: str
    pre_travel_seconds: float = 0.0
    travel_factor: float = 1.0
    service_seconds: float = 0.0


@dataclass(frozen=True)
class OwnTravel:
    """A responder's own values of the fields of `Timing` with these names."""

    pre_travel_scale_by_hour: tuple[float, ...]
    travel_factor_by_hour: tuple[Distribution, ...]
    fixed_travel_seconds: float
    stochastic_slope: float
    deterministic_slope: float
    square_scale: tuple[float, ...]
    outlier_probability: float
    outlier_delay: Distribution


@dataclass(frozen=True)
class ResponderTiming:
    """The timing of a vehicle type that does not transport. The defaults are assumptions.

    Attributes
    ----------
    pre_travel_delay, travel_factor, spread_factor
        As in `PriorityTiming`.
    on_scene
        From arrival until it is free.
    request_share
        The share of the calls of its priorities for which it is asked.
    radius_seconds, lead_seconds
        When asked, it goes only if its road time is at most the first, and shorter than that of
        the call's ambulance by at least the second. None is no such rule.
    shared_delay, shared_travel
        The rank correlation of its pre-travel delay, and of its travel factor, with those of the
        ambulance at the same call. Both wait for the same call taker and look for the same door.
    fitted
        Whether the records hold enough of its responses.
    travel
        Its own terms, where the ambulances' say little of a drive from a station. The two factors
        then multiply these.
    """

    vehicle: str
    pre_travel_delay: Distribution | None = None
    travel_factor: float = 1.0
    spread_factor: float = 1.0
    on_scene: Distribution = _ASSUMED_ON_SCENE
    request_share: float = 1.0
    shared_delay: float = 0.5
    shared_travel: float = 0.5
    fitted: bool = False
    radius_seconds: float | None = None
    lead_seconds: float | None = None
    travel: OwnTravel | None = None
