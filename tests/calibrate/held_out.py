"""Synthetic services that the fit was not developed with, for `benchmarks/cuts.py`.

They were fixed before emsplan saw any of them. Never change one to suit a result: add another.
"""

from dataclasses import replace
from typing import NamedTuple

from tests.calibrate.policy_truth import City, Crews, PolicyService

NO_STATION, NO_UNIT = ("Station",), ("Station", "Unit")


class HeldOut(NamedTuple):
    """A service, about how many `calls` its export has, and the columns that this lacks."""

    service: PolicyService
    calls: int
    drop: tuple[str, ...] = ()

    @property
    def has_shifts(self):
        return len(self.service.crews) > 1

    @property
    def kind(self):
        if self.service.is_posted:
            return "posted"
        return "home" if self.service.rule == "home" else "moves up"

    @property
    def cut(self):
        """With a fifth fewer crews of each kind.

        Stations give up their second or third ambulance, the quietest first, before any closes.
        """
        crews = (each._replace(count=round(0.8 * each.count)) for each in self.service.crews)
        return replace(self.service, crews=tuple(crews))

    def request(self):
        days = round(self.calls / self.service.city.calls_a_day)
        shifts = "records" if self.has_shifts else None
        return self.service.request(days, drop=self.drop, shifts=shifts)


def _held_out(city, rule, crews, calls, drop=(), **options):
    crews = (Crews(crews),) if isinstance(crews, int) else crews
    return HeldOut(PolicyService(city, rule, crews, **options), calls, drop)


DAY_AND_CASUAL = (Crews(10), Crews(5, 8, 12), Crews(5, 11, 8, 0.4))
THREE_SHIFTS = (Crews(10, 6, 12), Crews(10, 18, 12), Crews(5, 9, 12), Crews(10, 12, 10, 0.3))
SMALL_WITH_CASUAL = (Crews(5), Crews(5, 7, 14), Crews(5, 10, 10, 0.25))

# A city is: width and height in km, calls a day, seed, towns, seconds a km, fixed seconds, noise,
# rush hour, and the limit in seconds.
# fmt: off
SERVICES = {
    "metropolis": _held_out(
        City(24, 20, 560, 101, 8, 95, 60, 0.30, 0.15, 690), "table", 35, 20_000, skill=0.8),
    "coast": _held_out(
        City(48, 6, 170, 102, 6, 62, 45, 0.22, 0.08, 480), "table", 15, 14_000, NO_STATION),
    "market town": _held_out(
        City(11, 10, 42, 103, 1, 80, 40, 0.20, 0.05, 300), "table", 5, 8_000,
        skill=0.3, queues=True),
    "sprawl": _held_out(
        City(34, 28, 250, 104, 12, 58, 55, 0.28, 0.12, 660), "table_when_freed", 20, 16_000,
        skill=0.6),
    "old town": _held_out(
        City(9, 8, 150, 105, 2, 125, 55, 0.35, 0.18, 450), "table_when_freed", 10, 12_000,
        NO_STATION, skill=0.1, queues=True),
    "river city": _held_out(
        City(30, 11, 360, 106, 4, 85, 50, 0.25, 0.10, 510), "nearest_open_post", 25, 18_000,
        skill=0.5, queues=True),
    "plains": _held_out(
        City(52, 44, 75, 107, 7, 46, 60, 0.18, 0.03, 600), "nearest_open_post", 10, 9_000),
    "port": _held_out(
        City(19, 15, 190, 108, 3, 78, 45, 0.27, 0.12, 600), "table", DAY_AND_CASUAL, 15_000,
        skill=0.5, follows=0.7),
    "capital": _held_out(
        City(15, 14, 205, 109, 6, 110, 65, 0.32, 0.15, 600), "nearest_open_post", THREE_SHIFTS,
        19_000, NO_STATION, skill=0.7, queues=True),
    "twin towns": _held_out(
        City(26, 12, 90, 110, 2, 68, 50, 0.24, 0.07, 510), "table_when_freed", SMALL_WITH_CASUAL,
        10_000, skill=0.9),
    "county": _held_out(
        City(42, 36, 125, 111, 9, 52, 55, 0.22, 0.05, 570), "cover", 15, 12_000, stations=9),
    "inner city": _held_out(
        City(14, 13, 400, 112, 3, 105, 50, 0.33, 0.16, 480), "cover", 30, 20_000, NO_UNIT,
        stations=14, follows=0.8, reach_km=6),
    "valley": _held_out(
        City(60, 7, 80, 113, 5, 55, 45, 0.20, 0.04, 420), "key_stations", 10, 9_000,
        stations=8, reach_km=20),
    "cathedral city": _held_out(
        City(22, 21, 240, 114, 1, 82, 55, 0.28, 0.13, 480), "key_stations", 20, 16_000,
        NO_STATION, stations=15, queues=True),
    "suburbs": _held_out(
        City(27, 19, 165, 115, 10, 70, 40, 0.26, 0.10, 480), "late_cover", 14, 13_000, stations=7),
    "conurbation": _held_out(
        City(33, 25, 330, 116, 7, 72, 60, 0.30, 0.14, 780), "ranked_stations", 25, 18_000,
        stations=18, follows=0.85, reach_km=12),
    "region": _held_out(
        City(46, 32, 230, 117, 11, 56, 50, 0.23, 0.06, 630), "zones", 20, 15_000, stations=16),
    "lakeside": _held_out(
        City(28, 8, 115, 118, 3, 76, 45, 0.29, 0.11, 540), "zones", 10, 10_000, NO_UNIT,
        stations=8, queues=True),
    "new town": _held_out(
        City(20, 18, 175, 119, 5, 74, 35, 0.18, 0.09, 510), "midpoint", 15, 14_000, NO_STATION,
        stations=12),
    "uplands": _held_out(
        City(44, 38, 38, 120, 4, 50, 70, 0.25, 0.02, 720), "midpoint", 6, 8_000,
        stations=5, follows=0.9, reach_km=25),
    "islet": _held_out(
        City(17, 9, 36, 121, 2, 66, 50, 0.21, 0.04, 420), "home", 5, 8_000, stations=3),
    "borough": _held_out(
        City(16, 15, 420, 122, 6, 100, 60, 0.31, 0.17, 510), "home", 30, 20_000,
        stations=17, queues=True),
    "corridor": _held_out(
        City(55, 9, 140, 123, 8, 57, 45, 0.24, 0.07, 570), "home", 15, 12_000, NO_UNIT,
        stations=10),
    "farmland": _held_out(
        City(50, 45, 62, 124, 6, 48, 65, 0.19, 0.03, 600), "home", 10, 9_000, stations=9),
}
# fmt: on
