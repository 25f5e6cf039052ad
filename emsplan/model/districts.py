"""The districts of a service area."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from emsplan._util.arrays import FloatArray, IntArray


@dataclass(frozen=True, eq=False)
class Districts:
    """Names, of which the last stands for all that lies outside, and each square's district.

    `shapes` holds each district's area in longitude and latitude, as hexadecimal WKB. It is empty
    in a study of format 1 or 2.
    """

    names: tuple[str, ...]
    of_square: IntArray
    shapes: tuple[str, ...] = ()

    @cached_property
    def areas(self) -> list[shapely.Geometry]:
        """The `shapes` as geometries."""
        return [shapely.from_wkb(each) for each in self.shapes]

    def locate(self, lonlat: FloatArray) -> IntArray | None:
        """The district of each point, or -1 for a missing one. None without `shapes`.

        A point on a border, or in an overlap, belongs to the district that is listed first.
        """
        if not self.shapes:
            return None
        found = np.where(np.isfinite(lonlat).all(axis=1), len(self.names) - 1, -1)
        for at, area in reversed(list(enumerate(self.areas))):
            shapely.prepare(area)
            found[shapely.intersects_xy(area, *lonlat.T)] = at
        return found
