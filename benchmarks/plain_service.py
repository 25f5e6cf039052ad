"""A service for the plain simulator, fitted to its export by none of emsplan's code.

Places are complex numbers, in km east and north.
"""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

from benchmarks.plain_simulator import Call

_STAMPS = [
    "Received",
    "Dispatched",
    "En route",
    "On scene",
    "Left scene",
    "At hospital",
    "Available",
]
_KM_A_DEGREE = 111.2
_SURELY_BACK_SECONDS = 2400


@dataclass(frozen=True)
class Plane:
    """Travel time rises with the root of the distance up to `cruising_km`, and then in step."""

    seconds_per_km: float
    cruising_km: float
    without_siren: float = 1.0

    def to_call(self, start: complex, goal: complex) -> float:
        km, cruising = abs(goal - start), self.cruising_km
        return self.seconds_per_km * (
            km + cruising if km > cruising else 2 * (km * cruising) ** 0.5
        )

    def to_post(self, start: complex, goal: complex) -> float:
        return self.without_siren * self.to_call(start, goal)

    def between(self, start: complex, goal: complex, share: float) -> complex:
        return start + share * (goal - start)


class PlainService:
    """Drives are fitted on crews that had long been back, and those to a post on the transports."""

    def __init__(self, folder: Path, name: str) -> None:
        self._jobs = jobs = pd.read_csv(folder / f"{name}.csv.gz", parse_dates=_STAMPS)
        first = jobs["Received"].min()
        for stamp in _STAMPS:
            jobs[stamp] = (jobs[stamp] - first).dt.total_seconds()
        self._east = math.cos(math.radians(jobs["Latitude"].mean()))
        self.sites = pd.concat(
            map(self._listed, (folder / "stations.csv", folder / "candidates.csv"))
        )
        jobs["scene"] = self._places(jobs["Latitude"], jobs["Longitude"])
        hospitals = self._listed(folder / "hospitals.csv")
        hospital = hospitals.reindex(jobs["Hospital"])
        jobs["end"] = np.where(jobs["Hospital"].notna(), hospital, jobs["scene"])
        jobs["home"] = self.sites.reindex(jobs["Station"]).to_numpy()
        jobs["drive"] = jobs["On scene"] - jobs["En route"]
        self.scored = (jobs["Priority"] == 1).to_numpy()

        before = jobs.groupby("Unit")[["Available", "end"]].shift()
        idle = jobs["Dispatched"] - before["Available"]
        back = jobs[(idle > _SURELY_BACK_SECONDS) & ((jobs["scene"] - jobs["home"]).abs() > 0.1)]
        urgent, taken = back[back["Priority"] == 1], jobs[jobs["Hospital"].notna()]

        def misfit(terms: np.ndarray) -> np.ndarray:
            usual = _usual(Plane(*terms), urgent["home"], urgent["scene"])
            return np.asarray(np.log(urgent["drive"] / usual))

        fit = least_squares(misfit, [60.0, 1.0]).x.tolist()
        transport = taken["At hospital"] - taken["Left scene"]
        slower = transport / _usual(Plane(*fit), taken["scene"], taken["end"])
        self.region = Plane(fit[0], fit[1], float(slower.median()))

        factor = back["drive"] / _usual(self.region, back["home"], back["scene"])
        self._factors = [factor[back["Priority"] == priority] for priority in (1, 2)]
        way_back = self.region.without_siren * _usual(self.region, before["end"], jobs["home"])
        delay = jobs["En route"] - jobs["Received"]
        self._delays = delay[back.index], delay[idle < way_back / 2]

    def homes(self, plan: Path) -> list[complex]:
        """One for each ambulance of a `station,ambulances` file."""
        listed = pd.read_csv(plan)
        return self.places(listed["station"].repeat(listed["ambulances"].tolist()))

    def places(self, stations: pd.Series) -> list[complex]:
        return [complex(self.sites[code]) for code in stations]

    def calls(self, rng: np.random.Generator) -> list[Call]:
        """The recorded calls and transports, with delays, drives and durations drawn anew."""
        jobs, taken = self._jobs, self._jobs["Hospital"].notna()

        def drawn(values: pd.Series) -> np.ndarray:
            return np.asarray(rng.choice(values.dropna(), len(jobs)))

        stay = drawn((jobs["Available"] - jobs["On scene"])[~taken])
        transport = drawn(jobs["Left scene"] - jobs["On scene"])
        transport = transport + jobs["At hospital"] - jobs["Left scene"]
        transport += drawn(jobs["Available"] - jobs["At hospital"])
        columns = (
            *(jobs["Received"], jobs["scene"], np.where(taken, transport, stay), jobs["end"]),
            *map(drawn, self._delays),
            np.where(self.scored, *map(drawn, self._factors)),
        )
        return list(map(Call, *(np.asarray(each).tolist() for each in columns)))

    def _listed(self, file: Path) -> pd.Series:
        listed = pd.read_csv(file, index_col=0)
        return self._places(listed["lat"], listed["lon"])

    def _places(self, latitude: pd.Series, longitude: pd.Series) -> pd.Series:
        return _KM_A_DEGREE * (self._east * longitude + 1j * latitude)


def _usual(plane: Plane, starts: pd.Series, goals: pd.Series) -> np.ndarray:
    return np.array(list(map(plane.to_call, starts, goals)))
