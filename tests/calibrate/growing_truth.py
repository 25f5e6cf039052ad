"""The services of `policy_truth.py` in the years ahead, with no code of emsplan's."""

from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

from tests.calibrate.policy_truth import MONDAY, STAMPS, City, Crews, PolicyService
from tests.calibrate.waiting_rules import RULES, Drives, Tours, play

FIRST_YEAR = 2024


class District(NamedTuple):
    """From its `year` on, it brings calls from exact places all over a circle."""

    x: float
    y: float
    radius_km: float
    calls_a_year: int
    year: int


class Posting(NamedTuple):
    """One crew with its station's place. It works `hours` from `start` on the `weekdays`."""

    x: float
    y: float
    start: float = 0
    hours: float = 24
    weekdays: tuple[int, ...] = tuple(range(7))


@dataclass(frozen=True)
class GrowingService:
    """A service whose calls grow by a share each year, and which keeps records for some `days`.

    Its first stations may each have one of the `cars`, which are sent to every call and stop the
    clock. Today's true share lies between `spare` and one more points above the target.
    """

    service: PolicyService
    growth: float
    district: District
    days: int
    cars: int = 0
    spare: float = 2

    @property
    def today(self):
        """Today's crews."""
        places = self.service.city.centres(self.service.stations)[self.service.homes].tolist()
        kinds = [each for each in self.service.crews for _ in range(each.count)]
        return tuple(Posting(*at, k.start, k.hours) for at, k in zip(places, kinds, strict=True))

    @property
    def target(self):
        """The whole per cent that the service is held to."""
        return np.floor(100 * true_share(self, FIRST_YEAR, self.today) - self.spare) / 100

    def records(self):
        """An export with a row for each unit sent."""
        table = self.service.records(self.days)
        if not self.cars:
            return table
        table = table.assign(Incident=table.index + 1, **{"Unit type": "Ambulance"})
        sign, stamps = self.cars_played(self.service.city.jobs(self.days, 0), self.days)
        cars = table.assign(Unit=[f"C{n}" for n in sign], Station=[f"S{n}" for n in sign])
        cars = cars.assign(Hospital=None, **{"Unit type": "Car"})
        for name, seconds in zip(STAMPS, stamps.T, strict=True):
            cars[name] = pd.to_datetime(MONDAY + seconds, unit="s").floor("s")
        return pd.concat([table, cars[sign >= 0]]).sort_index(kind="stable")

    def cars_played(self, jobs, days):
        """Each call's car and its stamps. The cars share only the call handling with the others."""
        city = self.service.city
        own = {"turnout": jobs.turnout[::-1].copy(), "scene": 0.6 * jobs.scene}
        rush = 1 + city.rush_hour * np.cos(2 * np.pi * (jobs.time / 86_400 - 15 / 24))
        noise, nowhere = rush * (jobs.noise / rush)[::-1], np.full(len(rush), -1)
        jobs = jobs._replace(noise=noise, hospital=nowhere, **own)
        places = city.centres(self.service.stations)[: self.cars]
        tours = _tours([Posting(*at) for at in places], np.arange(self.cars), days)
        drives = Drives(city.fixed_seconds, 0.85 * city.seconds_a_km, city.seconds_a_km)
        return play(jobs, tours, places, places, drives, 0, self.cars, 1, 1000, False)

    def jobs(self, year, calls):
        """About so many calls of a year's kind, and the days that they take."""
        city, district, rng = self.service.city, self.district, np.random.default_rng(year)
        new = district.calls_a_year / 365 * (year >= district.year)
        a_day = city.calls_a_day * (1 + self.growth) ** (year - FIRST_YEAR) + new
        days = round(calls / a_day)
        jobs = replace(city, calls_a_day=a_day).jobs(days, seed=999)
        is_new, turn, area = rng.random((3, len(jobs.time)))
        way = np.column_stack([np.cos(2 * np.pi * turn), np.sin(2 * np.pi * turn)])
        there = district[:2] + district.radius_km * np.sqrt(area)[:, None] * way
        place = np.where(is_new[:, None] < new / a_day, there, jobs.place)
        nearest = cdist(place, city.centres(3)).argmin(axis=1)
        return jobs._replace(place=place, hospital=np.where(jobs.hospital < 0, -1, nearest)), days


def _tours(crews, homes, days):
    rows = []
    for sign, crew in enumerate(crews):
        starts = [24 * day + crew.start for day in range(-1, days) if day % 7 in crew.weekdays]
        own = [(3600 * start, 3600 * (start + crew.hours), sign) for start in starts]
        rows += [(-1.0, np.inf, sign)] if crew.hours * len(crew.weekdays) == 168 else own
    start, end, signs = np.array(sorted(rows), float).T
    return Tours(start.copy(), end.copy(), signs.astype(np.int64), homes[signs.astype(np.int64)])


@cache
def true_share(growing, year, crews, calls=200_000):
    """The share of a year's calls that these crews reach in time, under the service's own rule."""
    service, city, (jobs, days) = growing.service, growing.service.city, growing.jobs(year, calls)
    stations = list(dict.fromkeys(each[:2] for each in crews))
    tours = _tours(crews, np.array([stations.index(each[:2]) for each in crews]), days)
    places = np.vstack([stations, service.posts()]) if service.is_posted else np.array(stations)
    drives = Drives(city.fixed_seconds, city.seconds_a_km, 1.3 * city.seconds_a_km)
    rule = RULES.index(service.rule), len(stations), service.follows, service.reach_km
    _, stamps = play(jobs, tours, places, city.centres(3), drives, *rule, service.queues)
    if growing.cars:
        stamps[:, 3] = np.fmin(stamps[:, 3], growing.cars_played(jobs, days)[1][:, 3])
    return float(np.mean(stamps[:, 3] - stamps[:, 0] <= city.limit_seconds))


# Each district lies at the edge of its city, so that a part of it has no calls today.
SERVICES = {
    "home stations": GrowingService(
        PolicyService(City(16, 12, 45, seed=21), "home", (Crews(8),), stations=5),
        0.03,
        District(15.5, 3, 1.5, 900, 2029),
        days=360,
    ),
    "move-up": GrowingService(
        PolicyService(City(20, 16, 80, seed=22), "cover", (Crews(12),), stations=7),
        0.025,
        District(0.5, 12, 1.5, 1500, 2030),
        days=240,
    ),
    "posted": GrowingService(
        PolicyService(City(18, 14, 100, seed=23), "table", (Crews(12),), skill=0.6),
        0.03,
        District(9, 13.5, 1.2, 1000, 2028),
        days=150,
        spare=1,
    ),
    "shifts": GrowingService(
        PolicyService(City(18, 12, 70, seed=24), "home", (Crews(6), Crews(4, 8, 12)), stations=6),
        0.04,
        District(4, 0.3, 1.5, 1200, 2031),
        days=240,
    ),
    "a queue, dense": GrowingService(
        PolicyService(
            City(10, 8, 150, seed=25, limit_seconds=420), "home", (Crews(15),), 5, queues=True
        ),
        0.02,
        District(9.7, 7, 1.0, 2000, 2029),
        days=120,
    ),
    "sparse": GrowingService(
        PolicyService(
            City(36, 28, 14, seed=26, seconds_a_km=55, limit_seconds=780), "home", (Crews(6),), 5
        ),
        0.03,
        District(35, 14, 2.0, 400, 2028),
        days=360,
    ),
    "first responders": GrowingService(
        PolicyService(City(16, 14, 55, seed=27, limit_seconds=480), "home", (Crews(8),), 6),
        0.035,
        District(1, 1, 1.2, 1000, 2029),
        days=240,
        cars=3,
    ),
}
