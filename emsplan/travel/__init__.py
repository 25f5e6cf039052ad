"""Seconds of driving from sites to squares."""

from pathlib import Path

from numpy.typing import ArrayLike

from emsplan._util.arrays import FloatArray
from emsplan.travel.estimate import estimate_seconds

__all__ = ["estimate_seconds", "road_seconds"]


def road_seconds(road_file: str | Path, origins: ArrayLike, destinations: ArrayLike) -> FloatArray:
    """Driving times along the fastest routes over the roads in a file.

    A trip runs between the nearest points on connected roads.

    Parameters
    ----------
    road_file : str or Path
        An OpenStreetMap extract, or a GIS layer of road lines.
    origins, destinations : array_like, shape (n, 2)
        The longitude and latitude of each point, in degrees.

    Returns
    -------
    ndarray, shape (origins, destinations)
        Seconds of driving. It is inf where no road joins two points, or where one is over 5 km
        from any road.

    Raises
    ------
    EmsplanError
        If the file has no drivable roads, the points are malformed, or none is near a road.

    Examples
    --------
    One kilometre with a speed limit of 60 km/h, which is driven at 80 % of that:

    >>> import json, pathlib, tempfile
    >>> ends = [[7.0, 51.0], [7.0, 51.009]]
    >>> line = {"type": "LineString", "coordinates": ends}
    >>> road = {"type": "Feature", "geometry": line, "properties": {"speed_kmh": 60}}
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = pathlib.Path(folder, "roads.geojson")
    ...     _ = file.write_text(json.dumps({"type": "FeatureCollection", "features": [road]}))
    ...     emsplan.road_seconds(file, ends, ends).round().tolist()
    [[0.0, 75.0], [75.0, 0.0]]
    """
    from emsplan.travel.routing import route_file  # the GIS libraries take a second to load

    return route_file(road_file, origins, destinations)
