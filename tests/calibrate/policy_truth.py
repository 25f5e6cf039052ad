"""Synthetic services whose free ambulances wait by different rules, with no code of emsplan's.

Positions are exact, and vehicles drive in straight lines. `waiting_rules.py` has the simulator.
"""

from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.cluster.vq import kmeans2
from scipy.spatial.distance import cdist

from emsplan.build.import_request import ImportRequest
from emsplan.model import Standard
from tests.calibrate.truth import KM, site_list
from tests.calibrate.waiting_rules import POSTED_RULES, RULES, Drives, Jobs, Tours, play
from tests.town import as_source

MONDAY = 1_704_067_200  # 1 January 2024
BY_HOUR = np.array([6, 5, 4.5, 4, 3.5, 4, 5, 7, 9, 10, 11, 11, 11, 11, 11, 11, 11, 11, 10.5, 10, 9.5, 9, 8, 7])  # fmt: skip # noqa: E501
STAMPS = ("Received", "Dispatched", "En route", "On scene", "Left scene", "At hospital", "Available")  # fmt: skip # noqa: E501


class Crews(NamedTuple):
    """`count` crews, each with a call sign, work `hours` from `start` on a share of the days."""

    count: int
    start: int = 0
    hours: int = 24
    share_of_days: float = 1.0


@dataclass(frozen=True)
class City:
    """Calls come from a few towns, which `seed` places, and thinly from the land between them."""

    width_km: float
    height_km: float
    calls_a_day: float
    seed: int = 0
    towns: int = 5
    seconds_a_km: float = 75.0
    fixed_seconds: float = 50.0
    noise: float = 0.25
    rush_hour: float = 0.1
    limit_seconds: int = 540

    def places(self, count, rng):
        size, own = np.array([self.width_km, self.height_km]), np.random.default_rng(self.seed)
        centres = size * own.uniform(0.15, 0.85, (self.towns, 2))
        spread = size.mean() * own.uniform(0.06, 0.16, self.towns)
        town = rng.choice(self.towns, count, p=own.dirichlet(np.full(self.towns, 3)))
        place = centres[town] + spread[town, None] * rng.normal(size=(count, 2))
        rural = (rng.random(count) < 0.12) | ((place < 0) | (place > size)).any(axis=1)
        return np.where(rural[:, None], size * rng.random((count, 2)), place)

    @property
    def sample(self):
        return self.places(2000, np.random.default_rng((self.seed, 1)))

    def centres(self, count):
        """Places that share the calls between them, the busiest first."""
        found, nearest = kmeans2(self.sample, count, minit="++", seed=self.seed)
        return found[np.argsort(-np.bincount(nearest, minlength=count))]

    def jobs(self, days, seed):
        rng = np.random.default_rng((self.seed, 2, seed))
        count = rng.poisson(days * self.calls_a_day)
        hour = rng.choice(24, count, p=BY_HOUR / BY_HOUR.sum())
        time = np.sort(86_400 * rng.integers(days, size=count) + 3600 * (hour + rng.random(count)))
        place, hospitals = self.places(count, rng), self.centres(3)
        traffic = 1 + self.rush_hour * np.cos(2 * np.pi * (time / 86_400 - 15 / 24))
        hospital = cdist(place, hospitals).argmin(axis=1)
        return Jobs(
            time=time,
            place=place,
            handling=rng.gamma(4, 10, count),
            turnout=rng.gamma(5, 12, count),
            noise=traffic * rng.lognormal(-(self.noise**2) / 2, self.noise, count),
            scene=rng.gamma(4, 270, count),
            hospital=np.where(rng.random(count) < 0.68, hospital, -1),
            handover=rng.gamma(3, 480, count),
            chance=rng.random(count),
        )


@dataclass(frozen=True)
class PolicyService:
    """A fleet in a city under one of `RULES`.

    A posted fleet has one depot, and a table that is as good as its planners' `skill`: at 1 each
    post is the best addition to those above it, and at 0 it is at the place of a random call. Any
    other fleet is dealt out to its `stations`, from the busiest on. `follows` is how often the
    dispatchers act on the rule, and `reach_km` is the longest move.
    """

    city: City
    rule: str
    crews: tuple[Crews, ...]
    stations: int = 1
    skill: float = 1.0
    follows: float = 1.0
    reach_km: float = 1000.0
    queues: bool = False

    @property
    def is_posted(self):
        return self.rule in POSTED_RULES

    @property
    def fleet(self):
        return sum(each.count for each in self.crews)

    @property
    def homes(self):
        """Each crew's station."""
        return np.arange(self.fleet) % self.stations

    def with_fleet(self, by):
        """With more or fewer crews of the first kind."""
        first, *others = self.crews
        return replace(self, crews=(first._replace(count=first.count + by), *others))

    def posts(self, count=60):
        sample, rng = self.city.sample, np.random.default_rng((self.city.seed, 3))
        km = cdist(sample[:300], sample)
        posts, nearest = [], np.full(len(sample), np.inf)
        for _ in range(count):
            tried = rng.choice(len(km), max(round(len(km) ** self.skill), 1), replace=False)
            posts.append(tried[np.minimum(km[tried], nearest).sum(axis=1).argmin()])
            nearest = np.minimum(nearest, km[posts[-1]])
        return sample[posts]

    def tours(self, days, seed):
        """Each turn of duty, in order of its start."""
        rng, rows, sign = np.random.default_rng((self.city.seed, 4, seed)), [], 0
        for each in self.crews:
            for _ in range(each.count):
                worked = np.arange(-1, days)[rng.random(days + 1) < each.share_of_days]
                starts = 3600.0 * (24 * worked + each.start)
                own = [(start, start + 3600 * each.hours, sign) for start in starts]
                rows += [(-1.0, np.inf, sign)] if each[2:] == (24, 1) else own
                sign += 1
        start, end, signs = np.array(sorted(rows)).T
        signs = signs.astype(np.int64)
        return Tours(start.copy(), end.copy(), signs, self.homes[signs])

    def played(self, days, seed):
        """The jobs, and for each its unit's sign (or -1) and the times of `STAMPS`."""
        city, jobs = self.city, self.city.jobs(days, seed)
        stations = city.centres(self.stations)
        places = np.vstack([stations, self.posts()]) if self.is_posted else stations
        drives = Drives(city.fixed_seconds, city.seconds_a_km, 1.3 * city.seconds_a_km)
        rule = RULES.index(self.rule), self.stations, self.follows, self.reach_km, self.queues
        return jobs, *play(jobs, self.tours(days, seed), places, city.centres(3), drives, *rule)

    def on_duty(self, time, days, seed=0):
        """The true number on duty at these seconds after the first midnight."""
        tours = self.tours(days, seed)
        return np.searchsorted(tours.start, time) - np.searchsorted(np.sort(tours.end), time)

    def records(self, days, seed=0, after_days=0):
        """An export with a row for each call. One that found nobody free has no unit."""
        jobs, sign, stamps = self.played(days, seed)
        table = pd.DataFrame({"Unit": pd.Series(sign).map("M{}".format).mask(sign < 0)})
        table["Station"] = pd.Series(self.homes[sign]).map("S{}".format).mask(sign < 0)
        went = (sign >= 0) & (jobs.hospital >= 0)
        table["Hospital"] = pd.Series(jobs.hospital).map("H{}".format).where(went)
        for name, seconds in zip(STAMPS, stamps.T, strict=True):
            since = MONDAY + 86_400 * after_days + seconds
            table[name] = pd.to_datetime(since, unit="s").floor("s")
        table["lon"], table["lat"] = ([11, 48] + jobs.place * KM).round(5).T
        return table

    def station_list(self):
        names = [f"S{n}" for n in range(self.stations)]
        listed = site_list(names, self.city.centres(self.stations))
        return listed.assign(ambulances=np.bincount(self.homes, minlength=self.stations))

    def request(self, days, seed=0, drop=(), **changes):
        hospitals = site_list(["H0", "H1", "H2"], self.city.centres(3))
        files = {
            "calls": (as_source(self.records(days, seed).drop(columns=list(drop))),),
            "stations": as_source(self.station_list()),
            "hospitals": as_source(hospitals.rename(columns={"station": "name"})),
            "standard": Standard(self.city.limit_seconds),
        }
        return ImportRequest(**files | changes)

    def plan_in(self, study):
        """The service's ambulances by the study's sites, if all work round the clock."""
        counts = np.zeros(len(study.sites), np.int64)
        for _, row in self.station_list().iterrows():
            counts[study.sites.codes.index(row["station"])] = row["ambulances"]
        return counts


@cache
def true_coverage(service, calls=200_000):
    """The share of calls in time. Services in one city meet the same calls."""
    _, _, stamps = service.played(round(calls / service.city.calls_a_day), seed=999)
    return float(np.mean(stamps[:, 3] - stamps[:, 0] <= service.city.limit_seconds))
