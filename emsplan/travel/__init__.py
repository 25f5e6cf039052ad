"""Seconds of driving from sites to squares."""

from pathlib import Path

from numpy.typing import ArrayLike

from emsplan._util.arrays import FloatArray
from emsplan.travel.estimate import estimate_seconds

__all__ = ["estimate_seconds", "road_seconds"]


def road_seconds(road_file: str | Path, origins: ArrayLike, destinations: ArrayLike) -> FloatArray:
    """Seconds of driving, with a row for each origin and a column for each destination.

    `road_file` is an OpenStreetMap extract or a GIS layer of road lines. Points are longitude and
    latitude, shape (n, 2). A trip runs between the nearest points on connected roads. It takes inf
    where no road joins them, or where a point is over 5 km from any.
    """
    from emsplan.travel.routing import route_file  # the GIS libraries take a second to load

    return route_file(road_file, origins, destinations)
