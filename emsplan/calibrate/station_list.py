"""Does the station list explain the recorded drives? No fitted term takes part."""

from collections.abc import Sequence
from itertools import product

import numpy as np
from scipy.spatial import KDTree

from emsplan._util.arrays import BoolArray, FloatArray, IntArray
from emsplan.calibrate.drives import Drives
from emsplan.calibrate.jackknife import jackknife
from emsplan.model import Study
from emsplan.model.backtest import Suspect
from emsplan.model.calls import DAY
from emsplan.model.check import Check
from emsplan.simulate.service import routes_of

_RANDOM_LISTS = 200
_SHIFTS_M = (1500, 2000, 3000, 4000)
_DIRECTIONS = 16
_NEAR_M = 700
_MANY_SUSPECTS = 0.25
_LEAST_SPATIAL_VARIANCE = 0.05


def station_checks(study: Study, suspects: Sequence[Suspect]) -> tuple[Check, Check]:
    """Today's list against all that place could explain, and against the best rival list.

    The posts of today's move-up table belong to the list.
    """
    drives = Drives(study)
    own = drives.ranks(study.road_seconds[_places(study)].min(axis=0))
    lists = [*_rival_lists(study, drives), *_repaired_list(study, suspects)]
    rivals = np.array([drives.ranks(study.road_seconds[sites].min(axis=0)) for sites in lists])

    # The best of many rivals is lucky, so it is picked on every other day and scored on the rest.
    odd = drives.time // DAY % 2 == 1
    with np.errstate(invalid="ignore", divide="ignore"):
        picked = [
            (rivals[drives.correlation(rivals, ~half).argmax()], half)
            for half in (odd, ~odd)
            if half.any() and not half.all()
        ]

    def correlations(among: BoolArray) -> FloatArray:
        pairs = [drives.correlation(np.array([own, rival]), among & half) for rival, half in picked]
        return np.asarray(np.mean(pairs, axis=0) if pairs else np.zeros(2))

    error, margin = unexplained_by(drives, own)
    lead = jackknife(lambda among: float(np.diff(correlations(among))[0]), drives.time)
    mine, theirs = correlations(np.ones(len(odd), dtype=bool)).tolist()
    return (
        Check("stations", min(max(1 - error, 0), 1), 1.0, error, margin),
        Check("rival_lists", mine, theirs, *lead),
    )


def unexplained_by(drives: Drives, ranks: FloatArray) -> tuple[float, float]:
    """The share of the squares' differences in drives that their `ranks` miss, and its margin."""

    def unexplained(among: BoolArray) -> float:
        correlation = float(drives.correlation(ranks, among))
        spatial = max(drives.spatial_variance(among), _LEAST_SPATIAL_VARIANCE)
        return 1 - correlation * abs(correlation) / spatial

    return jackknife(unexplained, drives.time)


def _places(study: Study) -> IntArray:
    table = study.today.table
    return np.union1d(study.today.stations, table.posts if table else ()).astype(np.int64)


def _repaired_list(study: Study, suspects: Sequence[Suspect]) -> list[IntArray]:
    """The list as the suspects would have it. It is a rival only if they are many."""
    today, doubted = _places(study), [each.site for each in suspects]
    moved = [each.likelier for each in suspects if each.likelier is not None]
    repaired = np.union1d(np.setdiff1d(today, doubted), moved).astype(np.int64)
    return [repaired] if len(repaired) and len(doubted) >= _MANY_SUSPECTS * len(today) else []


def _rival_lists(study: Study, drives: Drives) -> list[IntArray]:
    """Lists of the same size at the places of random calls, and today's list shifted as a whole.

    A list that leaves half of the stations within 700 m of their places is no rival.
    """
    sites, today, rng = study.sites, _places(study), np.random.default_rng(0)
    metres = study.grid.frame.to_metres(sites.lonlat)
    squares = rng.choice(drives.square, (_RANDOM_LISTS, len(today)))
    lists = list(routes_of(study).main_site[squares])
    tree, angles = KDTree(metres), 2 * np.pi * np.arange(_DIRECTIONS) / _DIRECTIONS
    for length, angle in product(_SHIFTS_M, angles):
        moved = metres[today] + length * np.array([np.cos(angle), np.sin(angle)])
        lists.append(np.asarray(tree.query(moved)[1]))
    apart = [np.median(KDTree(metres[each]).query(metres[today])[0]) for each in lists]
    return [
        each for each, gap in zip(lists, apart, strict=True) if gap > min(_NEAR_M, max(apart) / 2)
    ] or lists
