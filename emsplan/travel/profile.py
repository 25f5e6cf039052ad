"""Where an ambulance may drive and how fast, from OpenStreetMap's tags.

Speeds are those of ordinary traffic, in line with OSRM's car profile. Calibration finds how
ambulances differ from it.
"""

import math
import re
from collections.abc import Mapping
from typing import NamedTuple

KMH_PER_MPH = 1.609344
SHARE_OF_LIMIT = 0.8
MAIN_RANKS = 3
MINOR = 4


class Kind(NamedTuple):
    """A class of road: its speed where no limit is known, and its place in `Roads.rank`."""

    kmh: float
    rank: int = MINOR
    frontage: bool = True


KINDS = {
    "motorway": Kind(90, 0, frontage=False),
    "trunk": Kind(85, 0),
    "primary": Kind(65, 1),
    "secondary": Kind(55, 2),
    "tertiary": Kind(40, 3),
    "motorway_link": Kind(45, frontage=False),
    "trunk_link": Kind(40, frontage=False),
    "primary_link": Kind(30),
    "secondary_link": Kind(25),
    "tertiary_link": Kind(20),
    "unclassified": Kind(25),
    "residential": Kind(25),
    "service": Kind(15),
    "living_street": Kind(10),
}

Tags = Mapping[str, str]

_CRAWL = Kind(10)
_FERRY_KMH = 5.0
_NUMBER = re.compile(r"(\d+(?:[.,]\d+)?)\s*(mph)?")
_LIMIT_KEYS = ("maxspeed:advisory", "maxspeed", "source:maxspeed", "maxspeed:type")
_ZONE_KMH = {
    "walk": 7,
    "living_street": 10,
    "urban": 50,
    "rural": 90,
    "nsl_single": 97,
    "trunk": 110,
    "nsl_dual": 113,
    "motorway": 130,
    "none": 140,
}
_TOP_KMH = {
    "surface": {
        **dict.fromkeys(("compacted", "fine_gravel"), 80),
        **dict.fromkeys(("paving_stones", "bricks", "metal"), 60),
        **dict.fromkeys(("unpaved", "gravel", "pebblestone", "dirt", "ground", "grass"), 40),
        **dict.fromkeys(("sett", "wood", "grass_paver"), 40),
        **dict.fromkeys(("cobblestone", "unhewn_cobblestone", "clay", "snow"), 30),
        **dict.fromkeys(("earth", "sand", "rock", "stone", "ice"), 20),
        "mud": 10,
    },
    "tracktype": {"grade1": 60, "grade2": 40, "grade3": 30, "grade4": 25, "grade5": 20},
    "smoothness": {"bad": 40, "very_bad": 20, "horrible": 10, "very_horrible": 5, "impassable": 0},
}
_VEHICLES = ("motorcar", "motor_vehicle", "vehicle")
_WELCOME = ("yes", "designated", "permissive", "destination", "emergency")
_BARRED = ("no", "agricultural", "forestry", "military")
_NOT_BUILT = ("construction", "proposed", "abandoned", "razed", "steps", "platform", "elevator")
_OPEN_WORKS = ("no", "minor", "widening")
_NO_OBSTACLE = (
    *("no", "entrance", "cattle_grid", "toll_booth", "border_control", "kerb", "arch"),
    *("height_restrictor", "sally_port", "bump_gate", "coupure"),
)
_GATE_SECONDS = 60.0
_SIGN_SECONDS = {"traffic_signals": 2.0, "stop": 2.0, "give_way": 1.0}


def limit_kmh(text: str) -> float | None:
    """A speed limit such as 50, "30 mph", "AT:urban" or "DE:zone30"; of several, the first."""
    zone = re.sub(r"^([a-z-]+:)?(zone:?)?", "", text.strip().lower())
    if number := _NUMBER.match(zone):
        return float(number[1].replace(",", ".")) * (KMH_PER_MPH if number[2] else 1) or None
    return _ZONE_KMH.get(zone)


def way_kind(tags: Tags) -> Kind | None:
    """The class of a way, or None where an ambulance cannot or may not drive."""
    highway, access = tags.get("highway", ""), _access(tags)
    if access in _BARRED or highway in _NOT_BUILT or tags.get("area") == "yes":
        return None
    if (
        closed_for_works(tags)
        or tags.get("impassable") == "yes"
        or tags.get("oneway") == "reversible"
    ):
        return None
    if not highway:
        carries_cars = tags.get("route") == "ferry" and access in _WELCOME
        return Kind(_FERRY_KMH, frontage=False) if carries_cars else None
    if highway not in KINDS:
        # On a path, a general "access" speaks of walkers.
        for_all = highway in ("track", "road", "pedestrian", "busway")
        named = for_all or any(key in tags for key in ("emergency", *_VEHICLES))
        return _CRAWL if named and access in _WELCOME else None
    covered = tags.get("tunnel", "no") not in ("no", "building_passage")
    return KINDS[highway]._replace(frontage=False) if covered else KINDS[highway]


def closed_for_works(tags: Tags) -> bool:
    """Whether a road keeps its class but is marked as a building site."""
    return tags.get("highway") in KINDS and tags.get("construction", "no") not in _OPEN_WORKS


def way_kmh(tags: Tags, kind: Kind) -> tuple[float, float]:
    """Speed along and against a way; 0 against a one-way street."""
    top = min(by_value.get(tags.get(key, ""), math.inf) for key, by_value in _TOP_KMH.items())
    along, against = (min(top, _posted(tags, way) or kind.kmh) for way in ("forward", "backward"))
    circles = tags.get("junction") in ("roundabout", "circular")
    implied = "yes" if circles or tags.get("highway") == "motorway" else "no"
    keys = (f"oneway:{vehicle}" for vehicle in ("emergency", *_VEHICLES))
    one_way = next((tags[key] for key in (*keys, "oneway") if key in tags), implied)
    return (
        0 if one_way in ("-1", "reverse") else along,
        0 if one_way in ("yes", "true", "1") else against,
    )


def node_seconds(tags: Tags) -> float:
    """The wait at a signal or a gate; inf at a barrier that stays shut."""
    barrier, access = tags.get("barrier", "no"), _access(tags)
    if access in _BARRED and barrier != "no":
        return math.inf
    if barrier in _NO_OBSTACLE or access in _WELCOME:
        return _SIGN_SECONDS.get(tags.get("highway", ""), 0)
    opens = barrier in ("gate", "lift_gate", "swing_gate", "sliding_gate")
    return _GATE_SECONDS if opens or access or tags.get("bollard") == "rising" else math.inf


def turn_rule(tags: Tags) -> str:
    """A turn restriction's value, such as no_left_turn, if it binds an ambulance."""
    if {"emergency", *_VEHICLES} & {name.strip() for name in tags.get("except", "").split(";")}:
        return ""
    keys = (*(f"restriction:{vehicle}" for vehicle in _VEHICLES), "restriction")
    rule = next((tags[key] for key in keys if key in tags), "")
    return "" if rule.endswith("_on_red") else rule


def _access(tags: Tags) -> str:
    """The most specific access tag. Private roads are open to an ambulance."""
    if tags.get("emergency") in ("yes", "designated") or tags.get("service") == "emergency_access":
        return "emergency"
    return next((tags[key] for key in (*_VEHICLES, "access") if key in tags), "")


def _posted(tags: Tags, direction: str) -> float | None:
    keys = (name for key in _LIMIT_KEYS for name in (f"{key}:{direction}", key) if name in tags)
    limit = next(filter(None, (limit_kmh(tags[key]) for key in keys)), None)
    return limit and SHARE_OF_LIMIT * limit
