"""Synthetic services with one cause of lateness each, simulated without any code of emsplan.

`SERVICES[name].study()` is the fitted study, and `.coverage()` the true share in time. Each
differs in one respect from `SOUND`, which is hardly ever late. Vary one with `dataclasses.replace`.
"""

from dataclasses import dataclass, replace
from functools import cache
from unittest.mock import patch

import numpy as np
import pandas as pd

from emsplan.build.import_request import ImportRequest
from emsplan.build.study_builder import build_study
from emsplan.calibrate.fitting import fit_timing
from emsplan.model import Standard
from tests.calibrate.truth import KM, site_list
from tests.town import as_source

LIMIT_SECONDS = 480
RUSH_HOURS = (7, 8, 9, 15, 16, 17)
_START = 1_704_067_200  # Monday, 1 January 2024


@dataclass(frozen=True)
class OneCause:
    """Calls are spread evenly over `towns`, each (west, east) in km and 6 km from south to north.

    In the rush hours, the share `jammed` of the drives takes four times as long. A call that finds
    nobody free waits if there is a `queue`. Otherwise its record has no stamp but the first.
    """

    towns: tuple = ((0, 6),)
    stations: tuple = ((1.5, 1.5), (1.5, 4.5), (4.5, 1.5), (4.5, 4.5))
    fleet: tuple = (2, 2, 2, 2)
    seconds_between_calls: float = 3000
    call_handling_seconds: float = 40
    turnout_seconds: float = 45
    service_seconds: float = 2700
    jammed: float = 0.0
    queue: bool = False

    def arrivals(self, rng, count):
        return np.cumsum(rng.exponential(self.seconds_between_calls, count))

    def run(self, count=2000, seed=0):
        """Each call's place and time, its stamps in seconds after that, and the ambulance sent."""
        rng = np.random.default_rng(seed)
        time = self.arrivals(rng, count)
        west, east = np.array(self.towns)[rng.integers(len(self.towns), size=count)].T
        place = np.column_stack([rng.uniform(west, east), rng.uniform(0, 6, count)])
        handling = rng.gamma(30, self.call_handling_seconds / 30, count)
        turnout = rng.gamma(30, self.turnout_seconds / 30, count)
        jam = np.isin(time // 3600 % 24, RUSH_HOURS) & (rng.random(count) < self.jammed)
        factor = rng.lognormal(0, 0.1, count) * np.where(jam, 4, 1)
        service = rng.gamma(8, self.service_seconds / 8, count)
        home = np.repeat(np.arange(len(self.stations)), self.fleet)
        km = np.linalg.norm(place[:, None] - np.array(self.stations)[home], axis=2)
        free_at, stamps, sent = np.zeros(len(home)), np.full((count, 4), np.nan), np.full(count, -1)
        for n in range(count):
            now = max(time[n], free_at.min()) if self.queue else time[n]
            if len(idle := np.flatnonzero(free_at <= now)):
                sent[n] = unit = idle[km[n, idle].argmin()]
                drive = (60 + 62 * km[n, unit]) * factor[n]
                stamps[n] = np.cumsum([now - time[n] + handling[n], turnout[n], drive, service[n]])
                free_at[unit] = time[n] + stamps[n, -1]
        return place, time, stamps, sent

    def coverage(self, count=10_000):
        """The true share of calls reached in time, on other calls than the study's."""
        return float(np.mean(self.run(count, seed=1)[2][:, 2] <= LIMIT_SECONDS))

    def records(self, count=2000, stamp="s"):
        """The export, with time stamps cut to the second or to the minute ("min")."""
        place, time, stamps, sent = self.run(count)
        after = zip(("dispatched", "en route", "arrival", "clear"), stamps.T, strict=True)
        lon, lat = ([11, 48] + place * KM).T
        home = np.append(np.repeat(self.codes, self.fleet), "")
        return pd.DataFrame(
            {
                name: pd.to_datetime(_START + time + seconds, unit="s").floor(stamp)
                for name, seconds in [("received", 0), *after]
            }
            | {"lat": lat.round(5), "lon": lon.round(5), "station": home[sent]}
        )

    @property
    def codes(self):
        return [f"S{number}" for number in range(len(self.stations))]

    def request(self, *, count=2000, stamp="s", drop=(), clock="call"):
        """`drop` names the columns that the export lacks."""
        stations = site_list(self.codes, self.stations).assign(ambulances=self.fleet)
        return ImportRequest(
            calls=(as_source(self.records(count, stamp).drop(columns=list(drop))),),
            stations=as_source(stations),
            standard=Standard(LIMIT_SECONDS, 0.9, clock, "queue" if self.queue else "neighbour"),
        )

    def study(self, **export):
        """The study of `request(**export)`, built once. It is fitted, but to save time not tested.

        `build_study(service.request())` adds the back-test and the half-samples, in some seconds.
        """
        return _study(self, **export)


@cache
def _study(service, **export):
    with patch("emsplan.build.study_builder.calibrate", _fitted):
        return build_study(service.request(**export))[0]


def _fitted(study, settings, **_):
    study = replace(study, timing=settings.assumed_timing(study))
    return replace(study, timing=fit_timing(study))


SOUND = OneCause()

SERVICES = {
    # A second town has no station. The remedy is a station there.
    "too_far": replace(SOUND, towns=((0, 6), (0, 6), (10, 14))),
    # Too few ambulances for the calls. The remedy is another one.
    "ambulances_out": replace(SOUND, fleet=(1, 1, 1, 1), seconds_between_calls=1000),
    # The second town has one ambulance and the first has plenty. The remedy is to reassign one.
    "nearest_out": replace(
        SOUND, towns=((0, 4), (12, 16)), stations=((2, 3), (14, 3)), fleet=(6, 1)
    ),
    # Every call is slow to be dispatched, and none stands out. The remedy is quicker call handling.
    "slow_call_handling": replace(SOUND, call_handling_seconds=275),
    # Every crew is slow to get under way. The remedy is a quicker turnout.
    "slow_turnout": replace(SOUND, turnout_seconds=280),
    # Jams in the rush hours.
    "slow_drive": replace(SOUND, jammed=0.8),
}

SLOW_START = replace(SOUND, call_handling_seconds=120, turnout_seconds=200)
"""Both stages are slow."""

CAUSES = {name: name for name in SERVICES} | {"nearest_out": "ambulances_out"}
"""The cause that each service was built to have."""
