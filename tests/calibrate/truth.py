"""A synthetic service with known behaviour, simulated by code that shares nothing with emsplan."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from emsplan.build.study_builder import ImportRequest
from emsplan.study import Standard
from tests.town import as_source

LIMIT_SECONDS = 480
KM = np.array([1 / (111.32 * np.cos(np.radians(48))), 1 / 111.2])
TODAY = np.array([[2.5, 2.5], [4.5, 5.5], [3.5, 3.5]])
MOVED = np.array([[2.5, 2.5], [4.5, 5.5], [9.5, 3.5]])
FLEET = (2, 2, 2)


@dataclass(frozen=True)
class Service:
    """`off_station` and `backup` are the shares of calls with a unit near, or a first responder."""

    off_station: float = 0.0
    backup: float = 0.0
    stamp: str = "min"
    pre_travel_seconds: float = 100
    service_seconds: float = 2700
    fixed_travel_seconds: float = 70
    seconds_a_km: float = 62
    noise: float = 0.25

    def calls(self, stations, *, count=12_000, seed=0):
        rng = np.random.default_rng(seed)
        time = np.cumsum(rng.exponential(1500, count))
        place = rng.random((count, 2)) * [12, 7]
        pre_travel = rng.gamma(6, self.pre_travel_seconds / 6, count)
        factor = rng.lognormal(-(self.noise**2) / 2, self.noise, count)
        service = rng.gamma(8, self.service_seconds / 8, count)
        near = np.where(rng.random(count) < self.off_station, rng.gamma(5, 32, count), np.inf)
        backed_up = rng.random(count) < self.backup
        km = np.linalg.norm(place[:, None] - np.repeat(stations, FLEET, axis=0), axis=2)
        free_at, response = np.zeros(sum(FLEET)), np.full(count, np.nan)
        for n in range(count):
            if len(idle := np.flatnonzero(free_at <= time[n])):
                unit = idle[km[n, idle].argmin()]
                way = km[n].min() if backed_up[n] else km[n, unit]
                travel = (self.fixed_travel_seconds + self.seconds_a_km * way) * factor[n]
                response[n] = pre_travel[n] + min(travel, near[n])
                free_at[unit] = time[n] + response[n] + service[n]
        stamps = {
            "received": 0,
            "en route": pre_travel,
            "arrival": response,
            "clear": response + service,
        }
        lon, lat = ([11, 48] + place * KM).T
        return pd.DataFrame(
            {
                name: pd.to_datetime(1.7e9 + time + after, unit="s").floor(self.stamp)
                for name, after in stamps.items()
            }
            | {"lat": lat.round(5), "lon": lon.round(5)}
        ), response

    def coverage(self, stations):
        return np.mean(self.calls(stations, count=40_000, seed=1)[1] <= LIMIT_SECONDS)

    def request(self, *, count=12_000, drop=(), **changes):
        lon, lat = ([11, 48] + TODAY * KM).T
        stations = pd.DataFrame(
            {"station": list("XYZ"), "lat": lat, "lon": lon, "ambulances": FLEET}
        )
        calls = self.calls(TODAY, count=count)[0].drop(columns=list(drop))
        files = {"calls": (as_source(calls),), "stations": as_source(stations)}
        return ImportRequest(**files | {"standard": Standard(LIMIT_SECONDS)} | changes)
