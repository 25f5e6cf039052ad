"""Where a trip began if crews move up, as a mixture of several accounts.

A replay under a rule says which station should have answered each call, and from how far. No rule
is the service's own to the letter, so the ambulance may have been

- at home or on its way there, and the closest if nobody moves up;
- there, but sent for some other reason;
- where the rule puts it, and the closest;
- in the place of the closest, as the rule has the right stations filled by the wrong ambulances.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from emsplan._util.arrays import FloatArray, IntArray
from emsplan.calibrate.cover_replay import Replay
from emsplan.calibrate.likelihood import Trips
from emsplan.calibrate.trips import from_named_stations
from emsplan.calibrate.unit_records import UnitHistory, from_unit_origins, unit_history
from emsplan.model import Study
from emsplan.model.movement import CoverRule, Movement

AT_HOME, PASSED_OVER, BY_RULE, SWAPPED = range(4)
LEAST_PLACED = 200
_NO_MOVES = CoverRule(only_key_stations=True)
_STRAY_DENSITY = 0.01  # of a drive's logarithm, for faulty stamps and long delays


def log_road(seconds: FloatArray) -> FloatArray:
    """The logarithm of a road time, with a minute added for getting under way."""
    return np.asarray(np.log(seconds + 60.0))


class DriveCurve(NamedTuple):
    """The log drive is logistic, with a `spread`, about a parabola in `log_road`.

    The parabola lets long trips be faster, which would otherwise pass for a start nearer by.
    """

    terms: FloatArray
    spread: float

    def density(self, road: FloatArray, drive: FloatArray) -> FloatArray:
        """The density of each log `drive`, given its `log_road`."""
        off = np.exp(-np.abs(drive - np.polyval(self.terms, road)) / self.spread)
        return np.asarray(off / (self.spread * (1 + off) ** 2) + _STRAY_DENSITY)


class Accounts(NamedTuple):
    """The `origin`, its `log_road`, and the probability of the `choice` of station.

    Each has shape (accounts, trips).
    """

    origin: IntArray
    road: FloatArray
    choice: FloatArray


class Evidence:
    """The `trips` that a replay of the first `most` jobs can place, and their log `drive`.

    `placed` marks them among the trips that were given.
    """

    def __init__(
        self, study: Study, movement: Movement, history: UnitHistory, trips: Trips, most: int | None
    ) -> None:
        self._replay, self._road = Replay(study, movement, history, most), study.road_seconds
        self._home = self._replay.under(_NO_MOVES)
        job, known = np.full(len(study.calls), -1), np.flatnonzero(self._home.origin >= 0)
        job[self._replay.call[known]] = known
        self.placed = job[trips.call] >= 0
        self.trips = trips.among(self.placed)
        self._job = job[self.trips.call]
        self.drive = np.log(np.maximum((self.trips.lower + self.trips.upper).mean(axis=1) / 2, 20))

    def accounts(self, rule: CoverRule) -> Accounts:
        """The four accounts of each trip under a rule."""
        home, moved = self._home, self._replay.under(rule)
        origin = np.array([home.origin, home.origin, moved.origin, moved.closest])[:, self._job]
        origin = np.where(origin < 0, origin[AT_HOME], origin)
        choice = np.array([home.if_closest, home.if_any, moved.if_closest, moved.if_any])
        road = log_road(self._road[origin, self.trips.square])
        return Accounts(origin, road, choice[:, self._job])

    def curve(self, road: FloatArray, prior: FloatArray) -> DriveCurve:
        """Fitted by EM, where a trip had each row of `road` with a probability as of `prior`."""
        powers = np.vander(road.ravel(), 3)
        drive, weight = np.tile(self.drive, len(road)), prior / prior.sum(axis=0)
        for _ in range(6):
            weighted = powers.T * weight.ravel()
            terms = np.linalg.lstsq(weighted @ powers, weighted @ drive, rcond=None)[0]
            off = np.average(np.abs(drive - powers @ terms), weights=weight.ravel())
            curve = DriveCurve(terms, max(float(off) / np.log(4), 0.02))
            density = curve.density(road, self.drive)
            weight = prior * (density - _STRAY_DENSITY) / (prior * density).sum(axis=0)
        return curve


def mixing_weights(likelihood: FloatArray) -> FloatArray:
    """The maximum-likelihood shares of the rows, by EM with over-relaxation."""
    weights = np.full(len(likelihood), 1 / len(likelihood))
    for _ in range(30):
        weights = weights * (likelihood @ (1 / (weights @ likelihood))) ** 1.8
        weights = np.maximum(weights / weights.sum(), 1e-4)
    return weights


def from_likely_origins(study: Study, movement: Movement, trips: Trips) -> Trips:
    """The same trips, each from where the units' records put its ambulance.

    Where crews move up, a trip has two origins: the likeliest, given who was sent, and the next.
    Its own drive has no say in that.
    """
    at_home = from_unit_origins(study, movement, trips)
    if not movement.covered_share or not (history := unit_history(study, movement)):
        return at_home
    evidence = Evidence(study, movement, history, trips, None)
    if len(evidence.trips) < LEAST_PLACED:
        return at_home
    origin, probability = _origins(study, movement, evidence)
    placed, trip = evidence.trips, np.arange(len(evidence.trips))
    first = origin[probability.argmax(axis=0), trip]
    second = origin[np.where(origin == first, -1, probability).argmax(axis=0), trip]
    station = np.full(len(study.calls), -1)
    station[placed.call] = np.where(np.isin(first, study.today.stations), first, -1)
    named = from_named_stations(replace(study, calls=replace(study.calls, station=station)), placed)
    on_road = study.road_seconds[first, placed.square]
    found = {
        "station": first,
        "nearest": np.where(station[placed.call] < 0, on_road, named.nearest),
        "backup": study.road_seconds[second, placed.square],
        "available": probability.max(axis=0).clip(max=1),
    }
    columns = {name: getattr(at_home, name).copy() for name in found}
    for name, values in found.items():
        columns[name][evidence.placed] = values
    return replace(at_home, **columns)


def _origins(study: Study, movement: Movement, evidence: Evidence) -> tuple[IntArray, FloatArray]:
    """Each account's origin, and the probability of that site by all accounts together.

    Two more accounts stand for the moves that the rule misses: to the call's station, or to any.
    """
    origin, road, choice = evidence.accounts(replace(movement.cover, share=1.0))
    curve, trips = evidence.curve(road, choice), evidence.trips
    anywhere = np.random.default_rng(0).choice(study.today.stations, len(trips))
    origin = np.vstack([origin, trips.station, anywhere])
    choice = np.vstack([choice, choice[SWAPPED], choice[SWAPPED]])
    density = curve.density(log_road(study.road_seconds[origin, trips.square]), evidence.drive)
    prior = mixing_weights(choice * density)[:, None] * choice
    return origin, ((origin[:, None] == origin) * prior).sum(axis=1) / prior.sum(axis=0)
