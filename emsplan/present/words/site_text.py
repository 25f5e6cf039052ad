"""A station or a new site by a name that someone without a map can place."""

import math

import numpy as np

from emsplan.model import Study
from emsplan.model.plan import all_stations

_COMPASS = "east north-east north north-west west south-west south south-east"
_CENTRE = 0.15  # of the area's width
_LONGEST_BARE_CODE = 4


def site_in_words(study: Study, site: int) -> str:
    """For example "Ocean Park (R01)" or "the new station near Holland Road (U25)"."""
    code, name = study.sites.codes[site], study.sites.names[site]
    if name and name != code:
        return f"{name} ({code})" if "(" not in name else f"{code}, {name}"
    where = whereabouts(study, site)
    if site not in all_stations(study.today):
        return " ".join(filter(None, ["the new station", where, f"({code})"]))
    if where:
        return f"station {code.removeprefix('square ')} {where}"
    return _as_name(code)


def whereabouts(study: Study, site: int) -> str:
    """For example "near Holland Road", "in Kempsville" or "3 km east of Ocean Park".

    It is empty for a site with a name, and for one of today's stations with a code of its own.
    """
    code, name = study.sites.codes[site], study.sites.names[site]
    is_new = site not in all_stations(study.today)
    is_square = code.removeprefix("square ") == study.grid.names[study.sites.square[site]]
    if (name and name != code) or not (is_new or is_square):
        return ""
    if (where := study.site_locality(site)).startswith("near "):
        return where
    where = where and f"in {where}"
    if is_new:
        return ", ".join(filter(None, [where, _from_nearest_station(study, site)]))
    return where or f"in the {_part_of_the_area(study, site)}"


def _part_of_the_area(study: Study, site: int) -> str:
    cells = study.grid.cells
    low, high = cells.min(axis=0), cells.max(axis=0)
    east, south = (cells[study.sites.square[site]] - (low + high) / 2) / (high - low + 1)
    return "centre" if math.hypot(east, south) < _CENTRE else _direction(east, south)


def _as_name(code: str) -> str:
    """For example "station R01", but "Soho", which is a name already."""
    is_word = code.isalpha() and code[1:].islower()
    return code if is_word or len(code) > _LONGEST_BARE_CODE else f"station {code}"


def _direction(east: float, south: float) -> str:
    return _COMPASS.split()[round(math.atan2(-south, east) / (math.pi / 4)) % 8]


def _from_nearest_station(study: Study, site: int) -> str:
    """For example "3 km east of Ocean Park". It is empty if there is no other station."""
    others = np.setdiff1d(all_stations(study.today), [site])
    if not len(others):
        return ""
    places = study.grid.to_position(study.sites.lonlat[[site, *others]])
    offsets = (places[0] - places[1:]) * study.grid.size_m / 1000
    nearest = int(np.hypot(*offsets.T).argmin())
    (east, south), other = offsets[nearest], others[nearest]
    code = study.sites.codes[other]
    name = study.sites.names[other].partition(" (")[0] or code
    name = _as_name(name) if name == code else name
    if (km := round(math.hypot(east, south))) < 1:
        return f"close to {name}"
    return f"{km} km {_direction(east, south)} of {name}"
