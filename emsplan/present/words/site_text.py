"""A station or a new site by a name that someone without a map can place."""

import math

import numpy as np

from emsplan.model import Study
from emsplan.model.plan import all_stations

_COMPASS = "east north-east north north-west west south-west south south-east"


def site_in_words(study: Study, site: int) -> str:
    """For example "Ocean Park (R01)" or "the new station near Holland Road (U25)"."""
    code, name = study.sites.codes[site], study.sites.names[site]
    square = study.grid.names[study.sites.square[site]]
    if name and name != code:
        return f"{name} ({code})" if "(" not in name else f"{code}, {name}"
    is_new = site not in all_stations(study.today)
    if not is_new and code.removeprefix("square ") != square:
        return code
    where = study.site_locality(site)
    where = f"in {where}" if where and not where.startswith("near ") else where
    if not where.startswith("near "):
        where = ", ".join(filter(None, [where, _from_nearest_station(study, site)]))
    return " ".join(filter(None, ["the", "new" * is_new, "station", where, f"({code})"]))


def _from_nearest_station(study: Study, site: int) -> str:
    """For example "3 km east of Ocean Park". It is empty if there is no other station."""
    others = np.setdiff1d(all_stations(study.today), [site])
    if not len(others):
        return ""
    places = study.grid.to_position(study.sites.lonlat[[site, *others]])
    offsets = (places[0] - places[1:]) * study.grid.size_m / 1000
    nearest = int(np.hypot(*offsets.T).argmin())
    (east, south), other = offsets[nearest], others[nearest]
    name = study.sites.names[other].partition(" (")[0] or study.sites.codes[other]
    if (km := round(math.hypot(east, south))) < 1:
        return f"close to {name}"
    direction = _COMPASS.split()[round(math.atan2(-south, east) / (math.pi / 4)) % 8]
    return f"{km} km {direction} of {name}"
