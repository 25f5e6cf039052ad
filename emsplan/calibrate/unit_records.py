"""What each unit's own sequence of jobs tells: where its trips began, and the service's rules."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize

from emsplan._util.arrays import BoolArray, FloatArray, IntArray
from emsplan.calibrate.history import RecordedIntervals, nearest_station
from emsplan.calibrate.likelihood import Trips
from emsplan.calibrate.transport_fit import destinations, transported
from emsplan.calibrate.trips import from_named_stations
from emsplan.model import Study
from emsplan.model.movement import Movement
from emsplan.simulate.routes import STEPS
from emsplan.simulate.service import routes_of

_LEAST_TRIPS = 100
OVERLAP_SECONDS, _MOST_OVERLAPPING = 120, 0.1
_MOST_CHANGING = 0.2  # of the jobs, whose station is not that of the unit's last
_REGULAR = 0.1  # of a busy unit's jobs
_RETURN_FACTORS = np.arange(0.4, 2.01, 0.025)
_SHORT_WAY_SECONDS = 240  # about a square and a half
_CLEAR_EVIDENCE = 5.0  # standard errors, for the best of many factors


@dataclass(frozen=True, eq=False)
class UnitHistory:
    """For each call, shape (calls,): its unit's `home` site, and the site of its `last_job`'s end.

    Each is -1 where unknown. `rest` is the time from that end until the unit was chosen, as a
    multiple of `way_home`, the road time home in seconds. Both are NaN where unknown.
    `chosen_at` is when the unit was chosen, and `job_end` the site at which it was free again.
    """

    home: IntArray
    last_job: IntArray
    rest: FloatArray
    way_home: FloatArray
    chosen_at: FloatArray
    job_end: IntArray

    def on_the_road(self, movement: Movement) -> BoolArray:
        """Which calls were answered on the way back."""
        return np.asarray((self.rest < movement.return_factor) & movement.sent_on_way_back)


def unit_history(study: Study, movement: Movement) -> UnitHistory | None:
    """None unless the records name most calls' units, and say when those were free again.

    A name whose jobs often overlap is that of a station or a pool, and tells no one vehicle's way.
    """
    calls, routes = study.calls, routes_of(study)
    if calls.unit is None:
        return None
    if np.mean(((calls.unit >= 0) & np.isfinite(calls.clear_seconds))[calls.needs_ambulance]) < 0.5:
        return None
    end = calls.square
    if movement.transport_share:
        places = np.array(movement.hospital_square)
        taken = transported(calls, calls.clear_seconds - calls.arrival_seconds)
        end = np.where(taken, places[destinations(study, movement)], end)
    sent = calls.time + np.nan_to_num(calls.dispatch_seconds)
    order = np.lexsort((sent, calls.unit))
    same = (calls.unit[order][1:] == calls.unit[order][:-1]) & (calls.unit[order][1:] >= 0)
    earlier, later = order[:-1][same], order[1:][same]
    home, last_job = _homes(study, calls.unit), np.full(len(calls), -1)
    rest, way_home = np.full((2, len(calls)), np.nan)
    last_job[later] = routes.main_site[end[earlier]]
    road = study.road_seconds[last_job[later], study.sites.square[home[later]]]
    idle = sent[later] - (calls.time + calls.clear_seconds)[earlier]
    overlaps = idle < -OVERLAP_SECONDS
    if not len(idle) or overlaps.mean() > _MOST_OVERLAPPING:
        return None
    known = (home[later] >= 0) & ~overlaps
    # On a clock that starts with the call, the engine chooses a unit as the call comes in.
    lead = np.median(sent - calls.time) if study.standard.clock == "call" else 0.0
    way_home[later] = np.where(known, road, np.nan)
    rest[later] = np.maximum(idle - lead, 0) / np.maximum(way_home[later], 1)
    return UnitHistory(home, last_job, rest, way_home, sent - lead, routes.main_site[end])


def _homes(study: Study, unit: IntArray) -> IntArray:
    """The station that the record names, or else the one that is nearest to most of a unit's calls.

    A column that changes from job to job names the call's district, or where the unit then stood.
    A unit may answer more calls of a busy neighbour than of its own station. So if the list has an
    ambulance for each regular unit, they are matched to the list's places.
    """
    named, area = study.calls.station, nearest_station(study)
    if np.mean(named[study.calls.needs_ambulance] >= 0) > 0.5:
        jobs = np.flatnonzero((unit >= 0) & (named >= 0))
        jobs = jobs[np.argsort(unit[jobs], kind="stable")]
        changes = (np.diff(named[jobs]) != 0) & (np.diff(unit[jobs]) == 0)
        if changes.sum() <= _MOST_CHANGING * len(jobs):
            return named
        area = np.where(named >= 0, named, area)
    count = np.zeros((unit.max() + 2, len(study.sites)), np.int64)
    np.add.at(count, (unit, area), unit >= 0)
    home, jobs = count.argmax(axis=1), count.sum(axis=1)
    regular = np.flatnonzero(jobs > _REGULAR * np.quantile(jobs[jobs > 0], 0.75))
    places = np.repeat(np.arange(len(study.sites)), study.today.ambulances)
    if len(regular) <= len(places):
        shares = (count[regular] + 1) / (count.sum(axis=0) + len(count))
        rows, columns = optimize.linear_sum_assignment(-np.sqrt(shares[:, places]))
        home[regular[rows]] = places[columns]
    return np.where(unit >= 0, home[unit], -1)


def sent_on_way_back(history: UnitHistory) -> bool | None:
    """Whether units are sent before they can have got home; None if too few calls come so soon.

    Calls come at an even rate, so a service that waits for the return has a gap before it. A
    short way, as from a hospital beside the station, is timed too roughly to show that gap, so it
    counts only where the longer ones are too few.
    """
    for rest in (history.rest[history.way_home >= _SHORT_WAY_SECONDS], history.rest):
        early, settled = (rest < 0.4).sum(), ((rest >= 2) & (rest < 4)).sum()
        if settled >= _LEAST_TRIPS:
            return bool(early / 0.4 > 0.2 * settled / 2)
    return None


def with_way_back(
    movement: Movement, history: UnitHistory, intervals: RecordedIntervals
) -> Movement:
    """With the length of the drive back and the shorter turnout on it, if the records show them.

    If crews are sent only once home, the drive ends where dispatches set in. If they are sent on
    the way, it ends where turnout lengthens.
    """
    rest = history.rest
    if not movement.sent_on_way_back:
        rate = ((rest >= 2) & (rest < 3)).sum()
        if rate < _LEAST_TRIPS or sent_on_way_back(history):
            return movement
        onset = _RETURN_FACTORS[np.argmax(_rises(rest))]
        return replace(movement, return_factor=float(onset))
    known = (rest < 4) & np.isfinite(intervals.pre_travel)
    rest, delay = rest[known], intervals.pre_travel[known]
    if known.sum() < _LEAST_TRIPS or not delay.any():
        return movement
    delay, early = np.minimum(delay, np.quantile(delay, 0.98)), rest < _RETURN_FACTORS[:, None]
    spread = np.sqrt(np.maximum(early.sum(axis=1) * (~early).mean(axis=1), 1)) * max(delay.std(), 1)
    evidence = early @ (delay.mean() - delay) / spread
    if evidence.max() < _CLEAR_EVIDENCE:
        return movement
    road, turnout = early[evidence.argmax()], intervals.assumed_turnout
    return replace(
        movement,
        return_factor=float(_RETURN_FACTORS[evidence.argmax()]),
        pre_travel_from_road=float(
            (delay[road].mean() + turnout) / (delay[~road].mean() + turnout)
        ),
    )


def _rises(rest: FloatArray) -> FloatArray:
    """At each of the factors: the dispatches just after it, less those just before."""
    before, at, after = (
        np.searchsorted(np.sort(rest), _RETURN_FACTORS + d) for d in (-0.3, 0, 0.3)
    )
    return np.asarray((after - at) - (at - before), dtype=np.float64)


def from_unit_origins(study: Study, movement: Movement, trips: Trips) -> Trips:
    """The same trips, each from where its unit was: at home, or on the way there."""
    if not (history := unit_history(study, movement)):
        return trips
    routes, home = routes_of(study), history.home[trips.call]
    at_home = replace(study, calls=replace(study.calls, station=history.home))
    named = from_named_stations(at_home, trips)
    origin, road = named.station.copy(), named.nearest.copy()
    under_way = history.on_the_road(movement)[trips.call]
    if under_way.any():
        homes, row = np.unique(home[under_way], return_inverse=True)
        call = trips.call[under_way]
        step = (history.rest[call] / movement.return_factor * STEPS).astype(np.int64)
        origin[under_way] = routes.towards(homes)[row, history.last_job[call], step]
        road[under_way] = study.road_seconds[origin[under_way], trips.square[under_way]]
    from_afar = (
        (home >= 0) & ~under_way & (study.road_seconds[origin, trips.square] > trips.nearest)
    )
    return replace(
        named,
        station=origin,
        nearest=np.where(from_afar, trips.nearest, road),
        backup=np.where(from_afar, road, trips.backup),
        available=np.where(from_afar, 0.0, named.available),
    )
