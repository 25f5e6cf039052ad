"""Synthetic records whose last month differs from the others in a known way.

`played` makes them with the tests' own simulator. `altered` changes the stamps of any study.
"""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

from emsplan.build.study_builder import build_study
from emsplan.calibrate import Calibration
from emsplan.model import Calls, Study
from emsplan.model.districts import Districts
from tests.calibrate.policy_truth import MONDAY, City, Crews, PolicyService
from tests.calibrate.truth import KM
from tests.calibrate.waiting_rules import Jobs

DAY = 86_400
SHARES = (0.3, 0.25, 0.2, 0.15, 0.1)


@dataclass(frozen=True)
class Drifting(City):
    """A city in which something changes on the day `since`.

    `growth` is for the strip `within` two distances from the western edge. With `wander`, days and
    months vary about as in real records. `season` is the rise of all calls in the summer.
    """

    since: int = 0
    handling: float = 0.0
    turnout: float = 0.0
    slower: float = 0.0
    scene: float = 0.0
    handover: tuple[float, float, float] = (0.0, 0.0, 0.0)
    growth: float = 0.0
    within: tuple[float, float] = (-np.inf, np.inf)
    wander: bool = False
    season: float = 0.0

    def jobs(self, days, seed):
        pool = City(self.width_km, self.height_km, 2 * self.calls_a_day, self.seed)
        jobs, rng = pool.jobs(days, seed), np.random.default_rng((seed, 7))
        day = (jobs.time // DAY).astype(int)
        new, month = day >= self.since, months_of(MONDAY + jobs.time)
        month = (month - month[0]).astype(int)

        def varying(by_month, by_day, group=0):
            monthly, daily = rng.normal(size=(month[-1] + 1, 3)), rng.normal(size=(days, 3))
            return 1 + self.wander * (by_month * monthly[month, group] + by_day * daily[day, group])

        strip = (self.within[0] <= jobs.place[:, 0]) & (jobs.place[:, 0] < self.within[1])
        rate = (1 + self.growth * (new & strip)) * varying(0.03, 0.06)
        rate *= (1 + 0.08 * (day % 7 >= 5)) * (1 - self.season * np.cos(2 * np.pi * day / 365))
        jobs = jobs._replace(
            handling=jobs.handling * varying(0.02, 0.05) + self.handling * new,
            turnout=jobs.turnout * varying(0.02, 0.05) + self.turnout * new,
            noise=jobs.noise * varying(0.015, 0.04) * (1 + self.slower * new),
            scene=jobs.scene * varying(0.015, 0.03) + self.scene * new,
            handover=jobs.handover * varying(0.02, 0.03) * varying(0.03, 0.1, jobs.hospital)
            + np.take(self.handover, jobs.hospital) * new,
        )
        kept = rng.random(len(day)) < rate / 2
        return Jobs(*(each[kept] for each in jobs))


SERVICE = PolicyService(Drifting(16, 14, 130, seed=3), "home", (Crews(12),), stations=7)


def months_of(time):
    return time.astype(np.int64).astype("M8[s]").astype("M8[M]")


def days_in(months):
    return int((np.datetime64("2024-01") + months - np.datetime64("2024-01-01")).astype(int))


def with_strips(study, shares=SHARES):
    """With districts A, B and so on from west to east, which have about these shares of calls."""
    east = study.grid.centres[:, 0] + 1e-6 * study.grid.centres[:, 1]
    edges = np.quantile(east[study.calls.square], np.cumsum(shares)[:-1])
    names = (*"ABCDEFGH"[: len(shares)], "Outside")
    return replace(study, districts=Districts(names, np.searchsorted(edges, east)))


@cache
def base(form="assumed") -> Study:
    """Two months of the service, imported. Other records take the place of its calls."""
    study = build_study(SERVICE.request(60, calibration=Calibration(form=form)))[0]
    return replace(study, districts=Districts((*"ABCDE", "Outside"), _strip(_km(study))))


def _km(study):
    return (study.grid.centres - [11, 48]) / KM


@cache
def edges():
    return np.r_[-np.inf, np.quantile(SERVICE.city.sample[:, 0], np.cumsum(SHARES)[:-1]), np.inf]


def _strip(places):
    return np.searchsorted(edges(), places[:, 0]) - 1


def changed(history, district=None, service=SERVICE, **changes):
    """The service with these changes after `history` months."""
    if district is not None:
        changes["within"] = tuple(edges()["ABCDE".index(district) :][:2])
    return replace(service, city=replace(service.city, since=days_in(history), **changes))


def played(history, seed=0, form="assumed", **changes):
    """A study of `history` months and one more, in which the `changes` hold."""
    service, study = changed(history, **changes), base(form)
    jobs, sign, stamps = service.played(days_in(history + 1), seed)
    stamps = np.floor(stamps)
    after, answered = (stamps - stamps[:, :1]).T, sign >= 0
    sites = np.array([study.sites.codes.index(f"S{n}") for n in range(service.stations)])
    hospitals = np.array([study.hospitals.names.index(f"H{n}") for n in range(3)])
    calls = Calls(
        MONDAY + stamps[:, 0].astype(np.int64),
        cdist(jobs.place, _km(study)).argmin(axis=1),
        *np.ones((2, len(sign)), bool),
        *after[[1, 2, 3, 6]],
        np.where(answered, sites[service.homes[sign]], -1),
        left_scene_seconds=after[4],
        at_hospital_seconds=after[5],
        hospital=np.where(answered & (jobs.hospital >= 0), hospitals[jobs.hospital], -1),
        unit=sign,
        unit_names=tuple(f"M{n}" for n in range(service.fleet)),
        district=_strip(jobs.place),
    )
    return replace(study, calls=calls)


def true_late_calls(history, seed=0, **changes):
    """How many more of the last month's calls are late than without the changes."""
    late = []
    for service in (changed(history, **changes), changed(history)):
        jobs, _, stamps = service.played(days_in(history + 1), seed)
        in_time = stamps[:, 3] - stamps[:, 0] <= service.city.limit_seconds
        late.append((~in_time & (jobs.time >= DAY * days_in(history))).sum())
    return int(late[0] - late[1])


def last_month(study):
    """Marks the incidents of the last month."""
    month = months_of(study.calls.incidents.time)
    return month == month[-1]


def latest(study, months):
    """With only the last so many months."""
    month = months_of(study.calls.time)
    return with_rows(study, month > month[-1] - months)


def with_rows(study, rows):
    return replace(study, calls=study.calls.among(rows), unit_log=None)


def altered(study, turnout=0, hospital=None, handover=0, district=None, growth=0, seed=0):
    """With other stamps or further calls in the last month. Nothing else follows from them."""
    calls, rng = study.calls, np.random.default_rng(seed)
    new = months_of(calls.time) == months_of(calls.time)[-1]
    there = new & (calls.hospital == study.hospitals.names.index(hospital)) if hospital else False
    stamps = ("en_route", "arrival", "left_scene", "at_hospital", "clear")
    later = {
        f"{each}_seconds": getattr(calls, f"{each}_seconds") + turnout * new for each in stamps
    }
    later["clear_seconds"] += handover * there
    for name in ("responder_seconds", "ambulance_seconds"):
        if (theirs := getattr(calls, name)) is not None:
            later[name] = theirs.copy()
            later[name][new, ..., 1:] += turnout
    calls = replace(calls, **later)
    if district:
        pool = np.flatnonzero(
            new & (study.district_of_calls == study.districts.names.index(district))
        )
        # A Poisson number, or the growth would be steadier than any real one.
        copied = rng.choice(pool, rng.poisson(growth * len(pool)))
        day = rng.choice(pd.unique(calls.time[new] // DAY), len(copied))
        time = np.r_[calls.time, day * DAY + calls.time[copied] % DAY]
        order = np.argsort(time, kind="stable")
        calls = replace(calls.among(np.r_[: len(calls), copied][order]), time=time[order])
    return replace(study, calls=calls, unit_log=None)
