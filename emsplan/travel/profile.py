"""Where an ambulance may drive and how fast, from OpenStreetMap's tags.

Speeds are those of ordinary traffic, in line with OSRM's car profile. Calibration finds how
ambulances differ from it.
"""

import re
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

_NUMBER = re.compile(r"(\d+(?:[.,]\d+)?)\s*(mph)?")


def limit_kmh(text: str) -> float | None:
    """A speed limit such as 50 or "30 mph"; of several, the first."""
    if number := _NUMBER.match(text.strip().lower()):
        return float(number[1].replace(",", ".")) * (KMH_PER_MPH if number[2] else 1) or None
    return None
