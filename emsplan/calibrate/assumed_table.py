"""The table that a posted fleet is taken to follow, where the service has given none."""

import numpy as np

from emsplan._util.arrays import FloatArray, IntArray
from emsplan.limits import MAX_AMBULANCES
from emsplan.model import Study
from emsplan.model.move_up_table import CrewRules, MoveUpTable
from emsplan.simulate.service import routes_of

_RANKS_AN_AMBULANCE = 1.5
_ANY_MOVE = CrewRules(max_drive_seconds=7200.0)
_MOST_CELLS = 4_000_000  # of drives × places
_MOST_PLACES, _SWEEPS = 500, 4
_SQUARES_DIFFER_BY = 0.1  # of the mean drive, for reasons other than the posts


def assumed_table(
    study: Study, square: IntArray, free: IntArray, drive: FloatArray, posts: tuple[int, ...] = ()
) -> MoveUpTable:
    """Ranks that cover the demand (greedy p-median), changed where the recorded drives clearly ask.

    Each drive went to a `square` with so many ambulances `free`. `posts` are the service's own.
    """
    calls, road = study.calls, study.road_seconds
    demand = np.bincount(calls.square[calls.located & calls.needs_ambulance], None, road.shape[1])
    busiest = np.argsort(-demand, kind="stable")[: min(np.count_nonzero(demand), _MOST_PLACES)]
    places = np.array(posts) if posts else routes_of(study).main_site[busiest]
    count = len(posts) or int(np.ceil(_RANKS_AN_AMBULANCE * study.today.fleet))
    count, road = min(count, len(places), MAX_AMBULANCES), road[places]
    ranks = _greedy(road, demand, [], count)
    if len(drive):
        kept = slice(None, None, -(-len(drive) * len(places) // _MOST_CELLS))
        used = min(int(np.quantile(free, 0.9)), count)
        drives = _Drives(road, square[kept], free[kept].clip(1, max(used, 1)), drive[kept])
        ranks = _greedy(road, demand, drives.likeliest(ranks[: max(used, 1)]), count)
    ranks += [each for each in range(len(posts)) if each not in ranks]
    return MoveUpTable((tuple(places[ranks].tolist()),), rules=_ANY_MOVE)


def _greedy(road: FloatArray, demand: IntArray, ranks: list[int], count: int) -> list[int]:
    """Add the place that shortens the drives most, until there are `count`."""
    ranks, road, demand = list(ranks), road[:, demand > 0], demand[demand > 0]
    nearest = road[ranks].min(axis=0, initial=np.inf)
    while len(ranks) < count:
        total = np.minimum(road, nearest) @ demand
        total[ranks] = np.inf
        ranks.append(int(total.argmin()))
        nearest = np.minimum(nearest, road[ranks[-1]])
    return ranks


class _Drives:
    """The drives as a straight line in the road time from the nearest of the filled ranks.

    A square's drives also share a random effect, so a slow square alone moves no post.
    """

    def __init__(
        self, road: FloatArray, square: IntArray, free: IntArray, drive: FloatArray
    ) -> None:
        drive = np.minimum(drive, np.quantile(drive, 0.98))
        pairs, cell = np.unique(np.stack([square, free]), axis=1, return_inverse=True)
        self._starts = np.flatnonzero(np.diff(pairs[0], prepend=-1))
        self._calls, self._free = np.bincount(cell).astype(np.float32), pairs[1]
        self._road = np.ascontiguousarray(road[:, pairs[0]] - road.min(), np.float32)
        self._drive = (np.bincount(cell, drive) / self._calls - drive.mean()).astype(np.float32)
        within = drive - drive.mean() - self._drive[cell]
        self._variance = max(within @ within / max(len(drive) - len(self._calls), 1), 1.0)
        prior_calls = self._variance / max(_SQUARES_DIFFER_BY * drive.mean(), 1.0) ** 2
        self._shrink = 1 / (np.add.reduceat(self._calls, self._starts) + prior_calls)

    def likeliest(self, ranks: list[int]) -> list[int]:
        """Exchange single posts, and shift ranks, while each change is beyond chance."""
        best, penalty = self._evidence(self._nearest(ranks)[None])[0], 2 * np.log(len(self._road))
        for _ in range(_SWEEPS):
            before = best
            for at in range(len(ranks)):
                without = self._nearest(ranks, skipped=at)
                trials = np.where(self._free > at, np.minimum(without, self._road), without)
                place = int(self._evidence(trials).argmax())
                others = ranks[:at] + ranks[at + 1 :]
                tables = [[*others[:n], place, *others[n:]] for n in _near(at, len(ranks))]
                tables += [[*others[:n], ranks[at], *others[n:]] for n in _near(at, len(ranks))]
                evidence = self._evidence(np.array([self._nearest(each) for each in tables]))
                if evidence.max() > best + penalty:
                    ranks, best = tables[evidence.argmax()], evidence.max()
            if best == before:
                break
        return ranks

    def _nearest(self, ranks: list[int], skipped: int | None = None) -> FloatArray:
        road = self._road[ranks]
        if skipped is not None:
            road[skipped] = np.inf
        return np.asarray(np.minimum.accumulate(road)[self._free - 1, np.arange(len(self._free))])

    def _evidence(self, road: FloatArray) -> FloatArray:
        """For each row of road times, the chi-squared of a rising line through the drives."""
        ones, drive = np.ones_like(self._drive), self._drive
        weight = self._product(ones, ones)
        level, mean = self._product(road, ones), self._product(drive, ones)
        shared = self._product(road, drive) - level * mean / weight
        spread = self._product(road, road) - level**2 / weight
        return np.asarray(np.maximum(shared, 0) ** 2 / np.maximum(spread, 1) / self._variance)

    def _product(self, first: FloatArray, second: FloatArray) -> FloatArray:
        """The inner product of generalised least squares, along the last axis."""
        sums = [np.add.reduceat(self._calls * x, self._starts, axis=-1) for x in (first, second)]
        shared = (sums[0] * sums[1]).astype(np.float64) @ self._shrink
        return np.asarray((first * second).astype(np.float64) @ self._calls - shared)


def _near(at: int, count: int) -> range:
    return range(max(at - 6, 0), min(at + 7, count))
