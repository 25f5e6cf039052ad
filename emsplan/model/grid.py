"""The grid of demand squares: their geometry and their names."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Literal

import numpy as np
from pyproj import Transformer

from emsplan._util.arrays import FloatArray, IntArray


@dataclass(frozen=True)
class Frame:
    """A local azimuthal equidistant projection in metres, centred on (`lon`, `lat`)."""

    lon: float
    lat: float

    @classmethod
    def around(cls, lonlat: FloatArray) -> "Frame":
        """Centred on the points' median, rounded to 0.1°. They may span the 180th meridian."""
        method: Literal["lower", "linear"] = "lower" if np.ptp(lonlat[:, 0]) > 180 else "linear"
        return cls(*np.quantile(lonlat, 0.5, axis=0, method=method).round(1).tolist())

    def to_metres(self, lonlat: FloatArray) -> FloatArray:
        """Easting and northing of longitudes and latitudes, shape (..., 2)."""
        return np.stack(_projection(self).transform(lonlat[..., 0], lonlat[..., 1]), axis=-1)

    def to_lonlat(self, metres: FloatArray) -> FloatArray:
        """The inverse of `to_metres`."""
        x, y = metres[..., 0], metres[..., 1]
        return np.stack(_projection(self).transform(x, y, direction="INVERSE"), axis=-1)


@lru_cache(maxsize=16)
def _projection(frame: Frame) -> Transformer:
    local = f"+proj=aeqd +lon_0={frame.lon} +lat_0={frame.lat} +datum=WGS84 +units=m"
    return Transformer.from_crs("EPSG:4326", local, always_xy=True)


@dataclass(frozen=True, eq=False)
class Grid:
    """Squares named like a street atlas: letters run west to east, numbers north to south.

    `west_m` and `north_m` place the outer corner in `frame`. `cells` holds the column and
    the row of each square, both counted from 0, and `a1` those of A1. A grid that has grown past
    A1 counts outwards from there, so no name changes: A5W lies west of A5, and D1N north of D1.
    """

    frame: Frame
    west_m: float
    north_m: float
    size_m: float
    cells: IntArray
    a1: tuple[int, int] = (0, 0)

    def __len__(self) -> int:
        return len(self.cells)

    @cached_property
    def names(self) -> tuple[str, ...]:
        """A name such as D8 for each square."""
        return tuple(
            f"{column_letters(max(x, ~x))}{max(y, ~y) + 1}{'N' * (y < 0)}{'W' * (x < 0)}"
            for x, y in (self.cells - self.a1).tolist()
        )

    def column_label(self, column: int) -> str:
        """A column's letters on a map's ruler."""
        x = column - self.a1[0]
        return column_letters(max(x, ~x)) + "·W" * (x < 0)

    def row_label(self, row: int) -> str:
        """A row's number on a map's ruler."""
        y = row - self.a1[1]
        return f"{max(y, ~y) + 1}{'N' * (y < 0)}"

    def with_cells(self, cells: IntArray) -> "Grid":
        """With further squares after its own. Their columns and rows may be negative."""
        west, north = np.maximum(-cells.min(axis=0), 0).tolist()
        return replace(
            self,
            west_m=self.west_m - west * self.size_m,
            north_m=self.north_m + north * self.size_m,
            cells=np.vstack([self.cells, cells]) + np.array([west, north]),
            a1=(self.a1[0] + west, self.a1[1] + north),
        )

    @cached_property
    def centres(self) -> FloatArray:
        """Longitude and latitude of each square's centre, shape (squares, 2)."""
        return self.to_lonlat(self.cells.astype(np.float64) + 0.5)

    @cached_property
    def corners(self) -> FloatArray:
        """Each square's corners, anticlockwise, shape (squares, 4, 2)."""
        around = np.array([[0.0, 0.0], [0.0, 1.0], [1.0, 1.0], [1.0, 0.0]])
        return self.to_lonlat(self.cells[:, None, :] + around)

    def blocks(self, side: int) -> IntArray:
        """Each square's block of `side` × `side` squares, numbered from 0."""
        return np.unique(self.cells // side, axis=0, return_inverse=True)[1].ravel()

    def to_lonlat(self, position: FloatArray) -> FloatArray:
        """Longitude and latitude of positions given in columns and rows, with fractions."""
        corner = np.array([self.west_m, self.north_m])
        return self.frame.to_lonlat(corner + position * [self.size_m, -self.size_m])

    def to_position(self, lonlat: FloatArray) -> FloatArray:
        """The inverse of `to_lonlat`."""
        corner = np.array([self.west_m, self.north_m])
        return np.asarray((self.frame.to_metres(lonlat) - corner) / [self.size_m, -self.size_m])

    def locate(self, lonlat: FloatArray) -> IntArray:
        """The index of the square that holds each point, or -1. `lonlat` has shape (points, 2)."""
        shape = self.cells.max(axis=0) + 1
        lookup = np.full(shape, -1)
        lookup[self.cells[:, 0], self.cells[:, 1]] = np.arange(len(self))
        position = np.floor(self.to_position(lonlat))
        inside = np.all((position >= 0) & (position < shape), axis=1)
        column, row = position[inside].astype(np.int64).T
        squares = np.full(len(lonlat), -1)
        squares[inside] = lookup[column, row]
        return squares


def column_letters(column: int) -> str:
    """A, B, ... Z, AA, AB, as in a spreadsheet."""
    rest, last = divmod(column, 26)
    return (column_letters(rest - 1) if rest else "") + chr(ord("A") + last)
