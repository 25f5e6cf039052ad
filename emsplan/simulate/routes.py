"""Where an ambulance is on its way, from nothing but the table of road times."""

from functools import cache, cached_property

import numpy as np
from numpy.typing import NDArray

from emsplan._util.arrays import FloatArray, IntArray
from emsplan._util.compiled import kernel

STEPS = 8
"""A trip is cut into this many equal stretches, each with one position."""


class Routes:
    """Every square has a site, so road times from sites to squares link all places.

    A place on the way is the `main_site` of a square, shape (squares,).
    """

    def __init__(self, road_seconds: FloatArray, site_square: IntArray) -> None:
        self.road_seconds, self.site_square = road_seconds, site_square
        self.main_site = np.zeros(road_seconds.shape[1], np.int64)
        self.main_site[site_square] = np.arange(len(site_square))
        self._towards = cache(self._work_out)

    @cached_property
    def by_square(self) -> FloatArray:
        """`road_seconds` with a row for each square."""
        return np.array(self.road_seconds.T, np.float64, order="C")

    def towards(self, sites: IntArray) -> NDArray[np.int16]:
        """The place in each stretch of the way from every site, shape (`sites`, sites, `STEPS`)."""
        return np.array([self._towards(square) for square in self.site_square[sites].tolist()])

    def _work_out(self, square: int) -> NDArray[np.int16]:
        onward = self.road_seconds[self.main_site, square]
        return np.asarray(self.main_site[_waypoints(self.road_seconds, onward, square)], np.int16)


@kernel
def _waypoints(road: FloatArray, onward: FloatArray, goal: int) -> IntArray:
    """For each start, the square whose times from it and `onward` best fit each stretch's middle.

    Every road time includes getting under way, which the two legs would count twice. So each is
    taken net of the least that a trip from the start, or to the goal, can take.
    """
    squares = np.empty((len(road), STEPS), np.int64)
    misfit, to_go = np.empty(STEPS), onward - onward.min()
    for start in range(len(road)):
        least = road[start].min()
        whole = road[start, goal] - least
        misfit[:] = np.inf
        squares[start] = goal
        for square in range(len(onward)):
            gone = road[start, square] - least
            if gone > whole:
                continue
            for step in range(STEPS):
                share = (step + 0.5) / STEPS
                off = (gone - share * whole) ** 2 + (to_go[square] - (1 - share) * whole) ** 2
                if off < misfit[step]:
                    misfit[step], squares[start, step] = off, square
    return squares
