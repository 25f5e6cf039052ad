"""Validating a study that was read from a file, since compiled kernels check no bounds."""

import numpy as np
import shapely
from numpy.typing import ArrayLike

from emsplan.limits import MAX_AMBULANCES, MAX_ROWS, MAX_SQUARES, MAX_STANDARDS, MAX_VEHICLE_TYPES
from emsplan.model.backtest import BackTest
from emsplan.model.calls import Calls
from emsplan.model.distribution import QUANTILES
from emsplan.model.hospitals import Hospitals
from emsplan.model.movement import Movement
from emsplan.model.period import MOST_MONTHS
from emsplan.model.plan import Plan
from emsplan.model.study import Study
from emsplan.model.timing import Timing
from emsplan.model.unit_log import STAMPS, UnitLog
from emsplan.model.vehicle import PriorityTiming, ResponderTiming, Vehicle


def is_consistent(study: Study) -> bool:
    """Whether all arrays agree in shape, and every index and duration is in range."""
    grid, sites = study.grid, study.sites
    squares, site_count = len(grid), len(sites)
    hospitals = len(study.hospitals or ())
    return (
        0 < squares <= MAX_SQUARES
        and _within(grid.cells, (squares, 2), "i", 0, MAX_SQUARES)
        and _within([grid.frame.lon / 2, grid.frame.lat], (2,), "f", -90, 90)
        and _within([grid.west_m, grid.north_m], (2,), "f", -1e8, 1e8)
        and _within(grid.a1, (2,), "i", 0, MAX_SQUARES)
        and 1 <= grid.size_m <= 1e6
        and (study.hospitals is None or _are_valid_hospitals(study.hospitals, squares))
        and _are_valid_calls(study.calls, squares, site_count, hospitals)
        and len(sites.names) == site_count
        and len(study.site_roads) in (0, site_count)
        and _within(sites.square, (site_count,), "i", 0, squares - 1)
        and len(set(sites.square.tolist())) == squares
        and _within(sites.lonlat, (site_count, 2), "f", -360, 360)
        and _within(sites.candidate, (site_count,), "b", 0, 1)
        and _within(study.road_seconds, (site_count, squares), "f", 0, 1e7)
        and fits(study.today, site_count)
        and _is_valid_timing(study.timing, squares, site_count)
        and _are_valid_vehicles(study.vehicles, site_count)
        and _are_valid_standards(study)
        and len(study.half_samples) % 2 == 0
        and all(
            _within(half.squares, (squares,), "b", 0, 1)
            and _is_valid_timing(half.timing, squares, site_count)
            for half in study.half_samples
        )
        and all(_is_valid_test(test, squares, site_count, hospitals) for test in study.back_tests)
        and (
            study.archive is None or _are_valid_calls(study.archive, squares, site_count, hospitals)
        )
        and (study.unit_log is None or _is_valid_log(study.unit_log, study.all_calls, hospitals))
        and 0 <= study.months <= MOST_MONTHS
        and (not study.selection.area or _is_shape(study.selection.area))
        and _are_valid_districts(study)
    )


def _are_valid_districts(study: Study) -> bool:
    districts, last = study.districts, len(study.districts.names if study.districts else ()) - 1
    return all(
        each.district is None or _within(each.district, (len(each),), "i", -1, last)
        for each in (study.calls, study.all_calls)
    ) and (
        districts is None
        or (
            _within(districts.of_square, (len(study.grid),), "i", 0, last)
            and len(districts.shapes) in (0, last)
            and all(map(_is_shape, districts.shapes))
        )
    )


def _is_shape(wkb: str) -> bool:
    return shapely.from_wkb(wkb, on_invalid="ignore") is not None


def _is_valid_log(log: UnitLog, calls: Calls, hospitals: int) -> bool:
    incidents = len(calls) - (0 if calls.further is None else int(calls.further.sum()))
    return (
        (log.seconds.shape, log.seconds.dtype.kind) == ((len(log.call), len(STAMPS)), "f")
        and _within(log.call, (len(log.call),), "i", 0, incidents - 1)
        and all(
            _within(index, log.call.shape, "i", -1, names - 1)
            for index, names in (
                (log.unit, len(log.unit_names)),
                (log.unit_type, len(log.unit_type_names)),
                (log.hospital, hospitals),
            )
        )
    )


def fits(plan: Plan, sites: int) -> bool:
    """Whether a stored plan is valid, and has this number of sites."""
    (shifts, counts), table = plan.roster, plan.table
    return (
        _within(counts, (len(shifts), sites), "i", 0, MAX_AMBULANCES)
        and plan.fleet <= MAX_AMBULANCES
        and (table is None or all(0 <= site < sites for site in table.sites))
        and all(fits(each, sites) for each in plan.vehicles.values())
    )


def _are_valid_vehicles(vehicles: tuple[Vehicle, ...], sites: int) -> bool:
    return not vehicles or (
        len({each.name for each in vehicles}) == len(vehicles) <= MAX_VEHICLE_TYPES
        and vehicles[0].transports
        and all(each.plan is not None and fits(each.plan, sites) for each in vehicles[1:])
    )


def _are_valid_standards(study: Study) -> bool:
    districts = ("", *(study.districts.names if study.districts else ()))
    vehicles = ("", study.any_ambulance, *(each.name for each in study.vehicles))
    return not study.standards or (
        study.calls.scorable is not None
        and study.standard in study.standards
        and len(study.standards) <= MAX_STANDARDS
        and all(each.district in districts and each.vehicle in vehicles for each in study.standards)
    )


def _are_valid_calls(calls: Calls, squares: int, sites: int, hospitals: int) -> bool:
    count, stamps = (
        len(calls),
        (calls.dispatch_seconds, calls.en_route_seconds, calls.arrival_seconds),
    )
    return (
        0 < count <= MAX_ROWS
        and _within(calls.time, (count,), "i", -(2**35), 2**35)
        and bool(np.all(np.diff(calls.time) >= 0))
        and _within(calls.square, (count,), "i", 0, squares - 1)
        and _within(calls.station, (count,), "i", -1, sites - 1)
        and all(_within(mask, (count,), "b", 0, 1) for mask in (calls.scored, calls.located))
        and bool(calls.scored.any())
        and all(stamp.shape == (count,) for stamp in (*stamps, calls.clear_seconds))
        and all(
            stamp is None or (stamp.shape == (count,) and stamp.dtype.kind == "f")
            for stamp in (calls.left_scene_seconds, calls.at_hospital_seconds)
        )
        and all(
            index is None or _within(index, (count,), "i", -1, names - 1)
            for index, names in (
                (calls.hospital, hospitals),
                (calls.unit, len(calls.unit_names)),
                (calls.ambulance_unit, len(calls.unit_names)),
                (calls.unit_type, len(calls.unit_type_names)),
                (calls.priority, len(calls.priority_names)),
            )
        )
        and all(
            mask is None or _within(mask, (count,), "b", 0, 1)
            for mask in (calls.scorable, calls.others_only)
        )
        and (calls.ambulance_seconds is None or calls.ambulance_seconds.shape == (count, 3))
        and (calls.resolution is None or _within(calls.resolution, (count,), "i", 1, 60))
        and _follow_their_incidents(calls)
        and _are_valid_responders(calls, sites)
    )


def _are_valid_responders(calls: Calls, sites: int) -> bool:
    shape = len(calls), len(calls.responder_names)
    seconds, station, unit = calls.responder_seconds, calls.responder_station, calls.responder_unit
    if seconds is None or station is None or unit is None:
        return not calls.responder_names
    return (
        (seconds.shape, seconds.dtype.kind) == ((*shape, 4), "f")
        and _within(station, shape, "i", -1, sites - 1)
        and _within(unit, shape, "i", -1, MAX_ROWS)
        and len(calls.responder_signs) in (0, shape[1])
        and all(unit[:, at].max() < len(signs) for at, signs in enumerate(calls.responder_signs))
    )


def _follow_their_incidents(calls: Calls) -> bool:
    """Whether each further ambulance is unscored, at the time and square of the row before."""
    if calls.further is None:
        return True
    if not _within(calls.further, calls.time.shape, "b", 0, 1) or calls.further[0]:
        return False
    rows = np.flatnonzero(calls.further)
    return not calls.scored[rows].any() and all(
        np.array_equal(each[rows], each[rows - 1]) for each in (calls.time, calls.square)
    )


def _are_valid_hospitals(hospitals: Hospitals, squares: int) -> bool:
    count, placed = len(hospitals), hospitals.square >= 0
    return (
        _within(hospitals.square, (count,), "i", -1, squares - 1)
        and hospitals.lonlat.shape == (count, 2)
        and _within(hospitals.lonlat[placed], (int(placed.sum()), 2), "f", -360, 360)
    )


def _is_valid_test(test: BackTest, squares: int, sites: int, hospitals: int) -> bool:
    by_square = (test.by_square.calls, test.from_other_areas, test.from_history)
    return (
        all(each is None or each.shape == (squares,) for each in by_square)
        and all(
            0 <= each.site < sites and 0 <= (each.likelier or 0) < sites for each in test.suspects
        )
        and (test.calls is None or _are_valid_calls(test.calls, squares, sites, hospitals))
        and (test.plan is None or fits(test.plan, sites))
    )


@np.errstate(all="ignore")
def _is_valid_timing(timing: Timing, squares: int, sites: int) -> bool:
    coefficients = (timing.stochastic_slope, timing.deterministic_slope, timing.load_dependence)
    own_terms: list[PriorityTiming | ResponderTiming] = [*timing.priorities, *timing.responders]
    return (
        _within(timing.pre_travel_values, (24, QUANTILES), "f", 0, 1e7)
        and _within(timing.travel_factor_values, (24, QUANTILES), "f", 0, 1e4)
        and all(
            _within(each.values, (QUANTILES,), "f", 0, 1e9)
            for each in (timing.service_time, timing.off_station_response, timing.outlier_delay)
        )
        and all(0 <= each <= 1e6 for each in (timing.hidden_service_seconds, *coefficients))
        and (-1e3 if timing.posting else 0) <= timing.fixed_travel_seconds <= 1e6
        and 0 <= timing.offset_seconds <= 1e3
        and all(0 <= p <= 1 for p in (timing.unexplained_backup, timing.outlier_probability))
        and 0 <= timing.backup_fade <= 1e6
        and 0 <= timing.out_of_service < 1
        and (timing.movement is None or _is_valid_movement(timing.movement, squares))
        and _within(timing.out_of_service_scale_by_hour, (24,), "f", 0, 100)
        and all(_within(each, (squares,), "f", 0, 100) for each in timing.by_square(squares))
        and all(
            0 < each.travel_factor <= 100
            and 0 < each.spread_factor <= 100
            and _within(
                (each.pre_travel_delay or timing.pre_travel_delay).values, (QUANTILES,), "f", 0, 1e7
            )
            for each in own_terms
        )
        and all(
            _is_valid_timing(timing.for_responder(r.vehicle, squares), squares, sites)
            for r in timing.responders
            if r.travel
        )
        and all(_within(r.on_scene.values, (QUANTILES,), "f", 0, 1e9) for r in timing.responders)
        and all(
            0 <= (r.radius_seconds or 0) <= 1e7 and abs(r.lead_seconds or 0) <= 1e7
            for r in timing.responders
        )
        and all(
            0 < t.travel_factor <= 100 and abs(t.pre_travel_seconds) + abs(t.service_seconds) <= 1e7
            for t in timing.tiers
        )
        and (not timing.traffic_scale or _within(timing.traffic_scale, (squares,), "f", 0, 100))
        and (not timing.station_delay or _within(timing.station_delay, (sites,), "f", -1e4, 1e4))
    )


def _is_valid_movement(movement: Movement, squares: int) -> bool:
    stages = (
        movement.on_scene,
        movement.on_scene_before_transport,
        movement.transport_factor,
        movement.handover,
    )
    factors = (movement.return_factor, movement.unscored_factor, movement.pre_travel_from_road)
    cover = movement.cover
    places, weight = np.array(movement.hospital_square), np.array(movement.hospital_weight)
    return (
        all(_within(each.values, (QUANTILES,), "f", 0, 1e9) for each in stages)
        and all(0 <= each <= 1e3 for each in factors)
        and 0 <= movement.transport_share <= 1
        and movement.hospital_choice_seconds > 0
        and 0 <= movement.loading_seconds <= 1e5
        and all(0 <= each <= 1e5 for each in (cover.longest_seconds, cover.delay_seconds))
        and 0 <= cover.share <= 1
        and all(0 <= each < squares for each in cover.key_squares)
        and (
            not movement.transport_share
            or (
                _within(places, weight.shape, "i", -1, squares - 1)
                and _within(movement.handover_scale, weight.shape, "f", 0, 1e4)
                and _within(weight, weight.shape, "f", 0, 1e9)
                and bool(weight[places >= 0].any() and not weight[places < 0].any())
            )
        )
    )


def _within(given: ArrayLike, shape: tuple[int, ...], kind: str, least: float, most: float) -> bool:
    """Whether an array has this shape and dtype kind, and all its values are in range."""
    values = np.asarray(given)
    conforms = values.shape == shape and values.dtype.kind == kind
    return conforms and bool(np.all((least <= values) & (values <= most)))
