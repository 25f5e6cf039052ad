"""Driving times over the roads in a file."""

from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from emsplan._util.arrays import FloatArray
from emsplan.errors import EmsplanError
from emsplan.readers import Source
from emsplan.travel.layer import read_layer
from emsplan.travel.network import Network
from emsplan.travel.osm import find_extract, read_extract
from emsplan.travel.roads import Roads

_FARTHEST_FROM_ROAD_M = 5000


def read_roads(source: Source, *, crs: str | None = None) -> Roads:
    """The roads in an OpenStreetMap file or a layer of lines."""
    extract = find_extract(source)
    roads = read_extract(extract) if extract else read_layer(source, crs=crs)
    if not roads.kmh.any():
        raise EmsplanError(
            f"{source.name} holds no roads that an ambulance can drive on. Export it again with "
            "the streets, and with their nodes if it comes from OpenStreetMap."
        )
    return roads


def route_file(road_file: str | Path, origins: ArrayLike, destinations: ArrayLike) -> FloatArray:
    """The work behind `emsplan.road_seconds`."""
    start, end = _points(origins, "origins"), _points(destinations, "destinations")
    roads = read_roads(Source.from_path(road_file))
    if not len(start) or not len(end):
        return np.empty((len(start), len(end)))
    network = Network(roads, np.vstack([start, end]))
    places = network.snap(start), network.snap(end)
    lost_start, lost_end = (place.gap_m > _FARTHEST_FROM_ROAD_M for place in places)
    if lost_start.all() and lost_end.all():
        raise EmsplanError(
            f"No point lies near a road of {Path(road_file).name}. Check that the file covers the "
            "area, and that each point is longitude first, then latitude."
        )
    seconds = np.fromiter(network.seconds(*places), (np.float64, len(end)), count=len(start))
    seconds[lost_start] = seconds[:, lost_end] = np.inf
    return seconds


def _points(given: ArrayLike, name: str) -> FloatArray:
    try:
        points = np.asarray(given, dtype=np.float64)
    except (TypeError, ValueError):
        points = np.array(np.nan)
    if points.size and (points.shape[1:] != (2,) or not (abs(points) <= (180, 90)).all()):
        raise EmsplanError(
            f"The {name} must have the shape (n, 2): a longitude and a latitude in degrees for "
            "each point, none of them missing."
        )
    return points.reshape(-1, 2)
