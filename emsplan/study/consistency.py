"""Validating a study that was read from a file, since compiled kernels check no bounds."""

import numpy as np
from numpy.typing import ArrayLike

from emsplan.limits import MAX_AMBULANCES, MAX_ROWS, MAX_SQUARES
from emsplan.plan import Plan
from emsplan.shift import DAY_MINUTES
from emsplan.study.study import Study
from emsplan.study.timing import QUANTILES, Timing


def is_consistent(study: Study) -> bool:
    """Whether all arrays agree in shape, and every index and duration is in range."""
    grid, calls, sites, timing = study.grid, study.calls, study.sites, study.timing
    squares, site_count, count = len(grid), len(sites), len(calls)
    stamps = (calls.dispatch_seconds, calls.en_route_seconds, calls.arrival_seconds)
    return (
        0 < squares <= MAX_SQUARES
        and 0 < count <= MAX_ROWS
        and _within(grid.cells, (squares, 2), "i", 0, MAX_SQUARES)
        and _within([grid.frame.lon / 2, grid.frame.lat], (2,), "f", -90, 90)
        and _within([grid.west_m, grid.north_m], (2,), "f", -1e8, 1e8)
        and 1 <= grid.size_m <= 1e6
        and _within(calls.time, (count,), "i", -(2**35), 2**35)
        and bool(np.all(np.diff(calls.time) >= 0))
        and _within(calls.square, (count,), "i", 0, squares - 1)
        and _within(calls.station, (count,), "i", -1, site_count - 1)
        and all(_within(mask, (count,), "b", 0, 1) for mask in (calls.scored, calls.located))
        and bool(calls.scored.any())
        and all(stamp.shape == (count,) for stamp in (*stamps, calls.clear_seconds))
        and len(sites.names) == site_count
        and _within(sites.square, (site_count,), "i", 0, squares - 1)
        and len(set(sites.square.tolist())) == squares
        and _within(sites.lonlat, (site_count, 2), "f", -360, 360)
        and _within(sites.candidate, (site_count,), "b", 0, 1)
        and _within(study.road_seconds, (site_count, squares), "f", 0, 1e7)
        and fits(study.today, site_count)
        and _is_valid_timing(timing)
        and all(_within(each, (squares,), "f", 0, 100) for each in timing.by_square(squares))
        and (study.back_test is None or len(study.back_test.by_square.calls) == squares)
        and (
            study.districts is None
            or _within(
                study.districts.of_square, (squares,), "i", 0, len(study.districts.names) - 1
            )
        )
    )


def fits(plan: Plan, sites: int) -> bool:
    """Whether a stored plan is valid, and has this number of sites."""
    shifts, counts = plan.roster
    return (
        _within(counts, (len(shifts), sites), "i", 0, MAX_AMBULANCES)
        and all(0 < shift.minutes <= DAY_MINUTES and shift.days for shift in shifts)
        and plan.fleet <= MAX_AMBULANCES
        and np.array_equal(Plan.in_shifts(shifts, counts).ambulances, plan.ambulances)
    )


@np.errstate(all="ignore")
def _is_valid_timing(timing: Timing) -> bool:
    coefficients = (timing.stochastic_slope, timing.deterministic_slope, timing.load_dependence)
    return (
        _within(timing.pre_travel_values, (24, QUANTILES), "f", 0, 1e7)
        and _within(timing.travel_factor_values, (24, QUANTILES), "f", 0, 1e4)
        and all(
            _within(each.values, (QUANTILES,), "f", 0, 1e9)
            for each in (timing.service_time, timing.off_station_response, timing.outlier_delay)
        )
        and all(0 <= each <= 1e6 for each in (timing.fixed_travel_seconds, *coefficients))
        and all(0 <= p <= 1 for p in (timing.unexplained_backup, timing.outlier_probability))
    )


def _within(given: ArrayLike, shape: tuple[int, ...], kind: str, least: float, most: float) -> bool:
    """Whether an array has this shape and dtype kind, and all its values are in range."""
    values = np.asarray(given)
    conforms = values.shape == shape and values.dtype.kind == kind
    return conforms and bool(np.all((least <= values) & (values <= most)))
