"""What OpenStreetMap's access, one-way, barrier and turn tags allow an ambulance.

An `emergency` tag decides. Without one, an ambulance may do what either a car or a bus may.
"""

import math
from collections.abc import Iterable, Mapping
from enum import IntEnum

Tags = Mapping[str, str]

DIRECTIONS = ("forward", "backward")
_CAR = ("motorcar", "motor_vehicle", "vehicle")  # the most specific first
_BUS = ("bus", "psv")
RESTRICTION_KEYS = (*(f"restriction:{mode}" for mode in ("emergency", *_CAR)), "restriction")

_OPEN = {
    *("yes", "designated", "official", "permissive", "destination", "delivery", "emergency"),
    *_BUS,
}
_BARRED = {"no", "agricultural", "forestry", "military"}
_CONTRAFLOW_KEYS = ("busway", "busway:left", "busway:right", *_BUS)
_NO_OBSTACLE = {
    *("no", "entrance", "cattle_grid", "toll_booth", "border_control", "kerb", "arch"),
    *("height_restrictor", "sally_port", "bump_gate", "coupure"),
}
_GATES = {"gate", "lift_gate", "swing_gate", "sliding_gate", "sliding_beam", "hampshire_gate"}
_FIXED = {
    *("block", "jersey_barrier", "planter", "rock", "boulder", "log", "debris", "tank_trap"),
    *("stile", "horse_stile", "turnstile", "full-height_turnstile", "kissing_gate", "wicket_gate"),
    *("wall", "city_wall", "retaining_wall", "fence", "hedge", "ditch", "guard_rail", "handrail"),
    *("cable_barrier", "motorcycle_barrier"),
}
_GATE_SECONDS = 60.0


class Access(IntEnum):
    """How far a way or a barrier admits an ambulance. `PRIVATE` is any right that few have."""

    BARRED = 0
    UNSTATED = 1
    PRIVATE = 2
    OPEN = 3


def access(tags: Tags, direction: str = "", *, general: bool = True) -> Access:
    """An ambulance's access, perhaps in one of the `DIRECTIONS`.

    Without `general` the plain `access` tag is ignored, as on a path, where it is about walkers.
    """
    if emergency := _first(tags, ["emergency"], direction):
        return Access.BARRED if emergency == "no" else max(_level(emergency), Access.PRIVATE)
    if tags.get("service") == "emergency_access":
        return Access.OPEN
    car = _level(_first(tags, (*_CAR, "access") if general else _CAR, direction))
    if tags.get("public_transport") == "platform":  # here bus=yes says what stops beside it
        return car
    for_buses = tags.get("highway") == "busway" or tags.get("barrier") == "bus_trap"
    bus = _level(_first(tags, _BUS, direction) or ("yes" if for_buses else "no"))
    return max(car, bus)


def open_directions(tags: Tags) -> tuple[bool, bool]:
    """Whether a way may be driven along and against the order of its nodes."""
    if one_way := tags.get("oneway:emergency"):
        rules = [one_way]
    else:
        circles = tags.get("junction") in ("roundabout", "circular")
        implied = "yes" if circles or tags.get("highway") == "motorway" else "no"
        car = _first(tags, [*(f"oneway:{mode}" for mode in _CAR), "oneway"]) or implied
        contraflow = _has_contraflow(tags, "forward" if car in ("-1", "reverse") else "backward")
        bus = _first(tags, (f"oneway:{mode}" for mode in _BUS)) or ("no" if contraflow else car)
        rules = [car, bus]
    along = any(rule not in ("-1", "reverse") for rule in rules)
    against = any(rule not in ("yes", "true", "1") for rule in rules)
    return (
        along and access(tags, "forward") != Access.BARRED,
        against and access(tags, "backward") != Access.BARRED,
    )


def barrier_seconds(tags: Tags) -> float:
    """The wait at a node's barrier: 0 if there is none, and inf if it stays shut.

    Of several, as in barrier=block;bollard, the worst counts.
    """
    return max(_wait(barrier, tags) for barrier in _values(tags.get("barrier", "no")))


def _wait(barrier: str, tags: Tags) -> float:
    bollard = tags.get("bollard")
    if barrier == "no":
        return 0
    allowed = access(tags, general=barrier != "cycle_barrier")
    if barrier in _FIXED or bollard in ("fixed", "irremovable") or allowed == Access.BARRED:
        return math.inf
    if barrier in _NO_OBSTACLE or allowed == Access.OPEN:
        return 0
    opens = barrier in _GATES or bollard == "rising" or allowed == Access.PRIVATE
    return _GATE_SECONDS if opens else math.inf


def turn_rule(tags: Tags) -> str:
    """A turn restriction's value, such as no_left_turn, if it binds an ambulance."""
    exempt = {"emergency", *_CAR, *_BUS} & _values(tags.get("except", ""))
    only_for = tags.get("type", "").partition(":")[2]  # the older form, type=restriction:hgv
    binds = not exempt and only_for in ("", "emergency", *_CAR)
    rule = _first(tags, RESTRICTION_KEYS if binds else ["restriction:emergency"])
    return "" if rule.endswith("_on_red") else rule


def _has_contraflow(tags: Tags, direction: str) -> bool:
    """Whether buses have a lane or the right to drive in `direction`, against a one-way street."""
    lanes = _first(tags, (f"lanes:{mode}:{direction}" for mode in _BUS))
    right = _level(_first(tags, (f"{mode}:{direction}" for mode in _BUS)))
    opposite = any(tags.get(key) == "opposite_lane" for key in _CONTRAFLOW_KEYS)
    return opposite or lanes not in ("", "0") or right == Access.OPEN


def _first(tags: Tags, keys: Iterable[str], direction: str = "") -> str:
    """The value of the first key that is tagged, for the direction or for both."""
    for key in keys:
        if value := (direction and tags.get(f"{key}:{direction}")) or tags.get(key):
            return value
    return ""


def _level(value: str) -> Access:
    if not value:
        return Access.UNSTATED
    values = _values(value)
    return Access.OPEN if values & _OPEN else Access.BARRED if values <= _BARRED else Access.PRIVATE


def _values(text: str) -> set[str]:
    return {value.strip() for value in text.split(";")}
