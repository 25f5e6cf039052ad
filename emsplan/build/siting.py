"""Today's stations, the candidate sites, and a site in every other square."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import stats

from emsplan._util.arrays import BoolArray, FloatArray, IntArray
from emsplan.errors import EmsplanError
from emsplan.limits import MAX_AMBULANCES
from emsplan.model import Calls, Grid, Sites
from emsplan.model.calls import DAY
from emsplan.model.timing import PAPER_SERVICE_SECONDS
from emsplan.readers.site_list import with_numbers

_ALL_UP_TO = 60
_SHARE_PROPOSED = 0.3
_MOST_PROPOSED = 300
_ENOUGH_FOR = 0.999


def make_sites(grid: Grid, centroids: FloatArray, listed: pd.DataFrame) -> Sites:
    """The user's sites, which are all candidates, then the centroid of each square without one."""
    lonlat = listed[["lon", "lat"]].to_numpy(dtype=np.float64)
    square = grid.locate(lonlat)
    others = np.setdiff1d(np.arange(len(grid)), square)
    prefix = "square " if _pass_for_squares(listed["code"].tolist(), square, grid) else ""
    codes = pd.Series([*listed["code"], *(prefix + grid.names[other] for other in others)])
    # A candidate may share its code with a station; the later one then gets a number.
    return Sites(
        codes=tuple(with_numbers(codes, codes.str.casefold().duplicated(), first=2)),
        names=(*listed["name"], *[""] * len(others)),
        square=np.concatenate([square, others]),
        lonlat=np.vstack([lonlat, centroids[others]]),
        candidate=np.arange(len(codes)) < len(listed),
        ambulances=np.pad(listed["ambulances"].fillna(0).to_numpy(np.int64), (0, len(others))),
    )


def with_proposed_candidates(
    sites: Sites, grid: Grid, calls: Calls, *, among: BoolArray | bool = True
) -> Sites:
    """Add candidates greedily, each at the site farthest from the others, weighted by its calls."""
    calls = calls.incidents
    calls_here = np.bincount(calls.square[calls.located], minlength=len(grid))[sites.square] * among
    wanted = np.clip(round(_SHARE_PROPOSED * len(grid)), _ALL_UP_TO, _MOST_PROPOSED)
    metres = grid.frame.to_metres(sites.lonlat)
    candidate = np.zeros(len(sites), dtype=bool)
    distance = np.full(len(sites), np.ptp(metres) + grid.size_m)
    given = np.flatnonzero(sites.candidate).tolist()
    while given or (candidate.sum() < wanted and np.any(calls_here * distance)):
        site = given.pop() if given else int(np.argmax(np.cbrt(calls_here) * distance))
        candidate[site] = True
        distance = np.minimum(distance, np.linalg.norm(metres - metres[site], axis=1))
    return replace(sites, candidate=candidate)


def with_estimated_ambulances(
    sites: Sites, unknown: BoolArray, calls: Calls, road_seconds: FloatArray
) -> Sites:
    """Fill in the `unknown` stations: one each, then enough for the city's overlapping calls.

    The fleet covers the calls under way 99.9 % of the time. Each further ambulance goes to the
    station with the most calls for each ambulance: those it answered, or else those nearest to it.
    """
    ambulances: IntArray = np.where(unknown, 1, sites.ambulances)
    stations = np.flatnonzero(ambulances)
    nearest = stations[road_seconds[stations].argmin(axis=0)]
    days, calls = calls.days, calls.among(calls.needs_ambulance)
    answering = np.where(calls.station >= 0, calls.station, nearest[calls.square])
    nearby_calls = np.bincount(answering, minlength=len(sites)) + 1
    lasted = calls.clear_seconds[np.isfinite(calls.clear_seconds)]
    call_seconds = lasted.mean() if len(lasted) > len(calls) / 2 else PAPER_SERVICE_SECONDS
    under_way = len(calls) * call_seconds / (days * DAY)
    fleet = max(ambulances.sum(), stats.poisson.ppf(_ENOUGH_FOR, under_way))
    if fleet > MAX_AMBULANCES:
        raise EmsplanError(
            f"These stations and calls suggest {fleet:,.0f} ambulances, more than the limit of "
            f"{MAX_AMBULANCES}. Give each station's number of ambulances, or split the area."
        )
    while ambulances.sum() < fleet:
        ambulances[np.argmax(unknown * nearby_calls / (ambulances + 0.5))] += 1
    return replace(sites, ambulances=ambulances, ambulances_estimated=True)


def _pass_for_squares(codes: list[str], squares: IntArray, grid: Grid) -> bool:
    """Whether a code such as R06 could be taken for a square other than the one it stands in."""
    as_names = (re.sub(r"(?<=[A-Z])[ -]?0*(?=\d)", "", code.upper()) for code in codes)
    return any(
        name in grid.names and name != grid.names[square]
        for name, square in zip(as_names, squares, strict=True)
    )
