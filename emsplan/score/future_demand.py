"""A study with the calls of a future year. docs/method/outlook.md states the method."""

from dataclasses import replace
from difflib import get_close_matches
from functools import lru_cache

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from emsplan._util.arrays import BoolArray, FloatArray, IntArray
from emsplan._util.wording import listed
from emsplan.errors import EmsplanError
from emsplan.model import Calls, Study
from emsplan.model.calls import DAY
from emsplan.model.demand import DemandScenario, DemandSource, Pace
from emsplan.model.study import Forecast
from emsplan.score.added_demand import Copies, evenly, grown, leading_rows

MOST_YEARS = 40
MOST_TIMES_THE_CALLS = 5

_SIGN: dict[Pace, int] = {"low": -1, "middle": 0, "high": 1}
_SPREAD = 0.5  # of what the scenario adds
_POINTS = 400
_LONG_RECORD_DAYS = 550
_FARTHEST_SQUARES = 1.6
_LEAST_SHARE_PLACED = 0.5


def base_year(study: Study) -> int:
    """The year of the last recorded call, from which growth counts."""
    return int(study.as_recorded.calls.time[-1].astype("M8[s]").astype("M8[Y]").astype(int)) + 1970


def in_year(study: Study, scenario: DemandScenario, year: int, pace: Pace = "middle") -> Study:
    """The study with the calls that the scenario expects in a year. Its fit and tests stay.

    Where the candidate sites were only proposed, each development's square becomes one too.
    """
    study = study.as_recorded
    calls, first = study.calls, base_year(study)
    check_scenario(study, scenario)
    if not first <= year <= first + MOST_YEARS:
        raise EmsplanError(
            f"The last call is from {first}. Give a year from {first} to {first + MOST_YEARS}."
        )
    factor = _latest_level(calls) * _factor(study, scenario, year, pace)
    new = [_new_calls(study, each, year, pace) for each in scenario.developments]
    if (
        not 1 / MOST_TIMES_THE_CALLS
        <= factor.mean() + sum(new) / len(calls)
        <= MOST_TIMES_THE_CALLS
    ):
        raise EmsplanError(
            f"By {year} the scenario changes the calls more than {MOST_TIMES_THE_CALLS}-fold, "
            "which today's records cannot speak for. Check its rates, or give an earlier year."
        )
    sources = enumerate(zip(scenario.developments, new, strict=True))
    further = [_development(study, each, count, stream) for stream, (each, count) in sources]
    candidate = study.sites.candidate.copy()
    if any(each.code == "candidates_proposed" for each in study.assumed):
        placed = [each for each in scenario.developments if each.lat is not None]
        candidate[np.isin(study.sites.square, [square_of(study, each) for each in placed])] = True
    future = replace(
        study,
        calls=grown(calls, factor, *further),
        sites=replace(study.sites, candidate=candidate),
        forecast=Forecast(scenario.name, year, calls, study.sites),
    )
    return future.for_standard(study.standard)


def calls_a_year(study: Study) -> float:
    """The incidents in a year, whether scored or not."""
    return len(leading_rows(study.calls)) * 365 / study.as_recorded.calls.days


def check_scenario(study: Study, scenario: DemandScenario) -> None:
    """Refuse a district that the study lacks, and a place that lies outside its squares."""
    for name in [e.district for e in scenario.sources] + [e.district for e in scenario.population]:
        if name:
            _district(study, name)
    for source in scenario.sources:
        if source.lat is not None:
            _places(study, source)


def square_of(study: Study, source: DemandSource) -> int:
    """The square in which a source with a position lies, or else the nearest."""
    position = study.grid.to_position(np.array([source.lon, source.lat]))
    return int(np.linalg.norm(study.grid.cells + 0.5 - position, axis=1).argmin())


def _latest_level(calls: Calls) -> float:
    """The calls of the last 365 recorded days against those of a long record's average year."""
    if calls.days < _LONG_RECORD_DAYS:
        return 1.0
    time = calls.incidents.time
    recorded = time - sum((end - start) * (time >= end) for start, end in calls.holes)
    return float(np.mean(recorded > recorded[-1] - 365 * DAY) * calls.days / 365)


def _factor(study: Study, scenario: DemandScenario, year: int, pace: Pace) -> FloatArray:
    """For each recorded call, how many such calls the year has."""
    first, logarithm = base_year(study), np.log(_population_factor(study, scenario, year))
    growing = [each for each in scenario.sources if not each.calls_per_year]
    shares = [each.growth_per_year * _share_within(study, each) for each in growing]
    for each in range(first + 1, year + 1):
        begun = (
            s for s, source in zip(shares, growing, strict=True) if (source.from_year or 0) <= each
        )
        logarithm += np.log1p(np.maximum(sum(begun), -0.99))
    if scenario.margin is None:
        return np.asarray(np.exp(logarithm + _SIGN[pace] * _SPREAD * np.abs(logarithm)))
    return np.asarray(np.exp(logarithm) * (1 + _SIGN[pace] * scenario.margin) ** (year - first))


def _share_within(study: Study, source: DemandSource) -> FloatArray:
    """For each call, how surely it lies where the source applies."""
    calls, grid = study.calls, study.grid
    if source.district:
        return np.asarray(study.district_of_calls == _district(study, source.district), np.float64)
    if source.lat is None:
        return np.ones(len(calls))
    if not source.radius_km:
        return np.asarray(calls.located & (calls.square == square_of(study, source)), np.float64)
    inside = (np.indices((5, 5)).reshape(2, -1).T + 0.5) / 5
    centre = grid.to_position(np.array([source.lon, source.lat]))
    km = np.linalg.norm(grid.cells[:, None] + inside - centre, axis=2) * grid.size_m / 1000
    return np.asarray((km <= source.radius_km).mean(axis=1)[calls.square] * calls.located)


def _population_factor(study: Study, scenario: DemandScenario, year: int) -> FloatArray:
    """Calls follow the people of each age group, weighted by its rate.

    A district without rows follows those for the whole area, or else stays as it is. A call
    without a position follows the others.
    """
    factor = np.ones(len(study.calls))
    if not scenario.population:
        return factor
    rows = pd.DataFrame(scenario.population)
    rows["calls"] = rows["people"] * rows["calls_per_1000"]
    for district, own in rows.groupby("district"):  # the whole area, "", comes first
        groups = [each.groupby("year")["calls"].sum() for _, each in own.groupby("age_group")]
        now, then = (sum(_along(each, at) for each in groups) for at in (base_year(study), year))
        if not now > 0:
            raise EmsplanError(
                f"The population of {str(district) or 'the area'} is 0 in {base_year(study)}, so "
                "it has no calls that could grow. Give its future calls as a development instead."
            )
        where = _share_within(study, DemandSource(str(district))) > 0
        factor[where] = max(then / now, 1e-9)
    return np.where(study.calls.located, factor, factor[study.calls.located].mean())


def _along(values: "pd.Series[float]", year: int) -> float:
    """A straight line between the given years, which runs on beyond the first and the last."""
    years, counts = values.index.to_numpy(np.float64), values.to_numpy(np.float64)
    if len(years) == 1:
        return float(counts[0])
    at = int(np.clip(years.searchsorted(year), 1, len(years) - 1))
    slope = (counts[at] - counts[at - 1]) / (years[at] - years[at - 1])
    return max(float(counts[at] + slope * (year - years[at])), 0.0)


def _new_calls(study: Study, source: DemandSource, year: int, pace: Pace) -> int:
    """A development's calls in a period as long as the study's."""
    since = year - max(source.from_year or 0, base_year(study) + 1)
    yearly = source.calls_per_year * (1 + source.growth_per_year) ** since * (since >= 0)
    return round(yearly * (1 + _SIGN[pace] * _SPREAD) * study.calls.days / 365)


def _development(study: Study, source: DemandSource, count: int, stream: int) -> Copies:
    """New calls with the whole area's mix of priorities and hours."""
    calls, districts = study.calls, study.districts
    rows = leading_rows(calls)
    rows = rows[calls.located[rows]]
    rows = rows[np.lexsort((calls.hour[rows], calls.priority_index[rows], calls.scored[rows]))]
    luck = np.random.default_rng((0, stream)).random((count, 3))
    copies = Copies.of(calls, rows[(evenly(count, stream) * len(rows)).astype(int)], luck)
    if source.lat is not None:
        square, district = _places(study, source)
    elif not source.district:
        return copies
    else:
        assert districts
        number = _district(study, source.district)
        square = calls.square[study.district_of_calls == number]
        square = square if len(square) else np.flatnonzero(districts.of_square == number)
        district = np.full(len(square), number)
        if not len(square):
            raise _outside(study, f"The district {source.district}")
    at = (luck[:, 2] * len(square)).astype(int)
    return replace(copies, square=square[at], district=district[at])


@lru_cache(maxsize=32)
def _places(study: Study, source: DemandSource) -> tuple[IntArray, IntArray]:
    """The squares and districts of points that fill the source's circle evenly.

    A point just beside the squares joins the nearest. That alone would bring the calls closer to
    town, so the other points move outwards by as much. Those further out, as at sea, are left out.
    """
    grid, turn = study.grid, 2 * np.pi * evenly(_POINTS)
    away = (source.radius_km or 0) * 1000 / grid.size_m * np.sqrt(np.arange(_POINTS) / _POINTS)
    centre = grid.to_position(np.array([source.lon, source.lat]))
    position = centre + np.column_stack([away * np.cos(turn), away * np.sin(turn)])
    position = np.nan_to_num(position, posinf=1e9, neginf=-1e9)
    tree = KDTree(grid.cells + 0.5)
    squares_away, square = map(np.asarray, tree.query(position))
    near: BoolArray = squares_away <= _FARTHEST_SQUARES
    if not near[0] or (source.calls_per_year and near.mean() < _LEAST_SHARE_PLACED):
        raise _outside(study, source.name or f"The place at {source.lat:g}, {source.lon:g}")
    district = study.districts.locate(grid.to_lonlat(position)) if study.districts else None
    beyond = (position - position.clip(grid.cells[square], grid.cells[square] + 1))[near]
    if (inside := ~beyond.any(axis=1)).any():
        outwards = beyond.sum(axis=0) / inside.sum()
        square = np.asarray(tree.query(position + outwards.clip(-1, 1))[1])
    return square[near], (np.full(_POINTS, -1) if district is None else district)[near]


def _outside(study: Study, name: str) -> EmsplanError:
    lon, lat = study.grid.centres.mean(axis=0)
    return EmsplanError(
        f"{name} lies outside the study's squares, wholly or mostly. They lie around latitude "
        f"{lat:.2f} and longitude {lon:.2f}. Check the place's position and its radius. If they "
        "are right, import the study again so that it covers the place.",
        command="Add --demand with this file to the import.",
        page="To do so, give a candidate site there on Your data.",
    )


def _district(study: Study, name: str) -> int:
    if not study.districts:
        raise EmsplanError(
            f"The scenario names the district {name}, but the study has no districts. Import it "
            "with their shapes, or give the growth for a position and a radius."
        )
    known = [each.casefold() for each in study.districts.names]
    if name.strip().casefold() not in known:
        names = study.districts.names[:-1]
        some = listed(get_close_matches(name.strip(), names) or names[:8])
        raise EmsplanError(f"The study has no district {name}. Its districts include {some}.")
    return known.index(name.strip().casefold())
