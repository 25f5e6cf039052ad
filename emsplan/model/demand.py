"""A demand scenario: how the calls are expected to change from year to year."""

import math
from dataclasses import dataclass, replace
from typing import Literal

from emsplan.errors import EmsplanError

Pace = Literal["low", "middle", "high"]
PACES: tuple[Pace, ...] = ("low", "middle", "high")

MOST_GROWTH_A_YEAR = 0.25
MOST_RADIUS_KM = 100
MOST_CALLS_A_YEAR = 1_000_000
YEARS = range(1970, 2201)

ASSUMED_RATES = {"home": 0.25, "care-home bed": 1.0}
"""The calls a year that each is assumed to bring. A home has 2.5 people at 100 calls for 1,000."""


@dataclass(frozen=True)
class DemandSource:
    """One source of growth, as in a row of a demand file.

    It applies in a `district`, within `radius_km` of a position, or else everywhere. The recorded
    calls there grow by the share `growth_per_year`, and the shares of several sources add up. A
    source with `calls_per_year` brings that many new calls instead, and only those then grow.
    `from_year` is the first year with more calls, by default the one after the last recorded call.
    """

    district: str = ""
    lat: float | None = None
    lon: float | None = None
    radius_km: float | None = None
    from_year: int | None = None
    growth_per_year: float = 0.0
    calls_per_year: float = 0.0
    name: str = ""

    def __post_init__(self) -> None:
        if (self.lat is None) != (self.lon is None) or (self.radius_km and self.lat is None):
            raise EmsplanError("A place needs both its latitude and its longitude.")
        if not (abs(self.lat or 0) <= 90 and abs(self.lon or 0) <= 180):
            raise EmsplanError("Give a position in degrees of latitude and longitude.")
        if self.district and self.lat is not None:
            raise EmsplanError("Give either a district or a position, and not both.")
        if not 0 <= (self.radius_km or 0) <= MOST_RADIUS_KM:
            raise EmsplanError(f"A radius lies between 0 and {MOST_RADIUS_KM} km.")
        if not abs(self.growth_per_year) <= MOST_GROWTH_A_YEAR:
            raise EmsplanError(
                f"Calls may grow or fall by up to {100 * MOST_GROWTH_A_YEAR:.0f} % a year. Write "
                "two per cent as 0.02, or as 2 %."
            )
        if not 0 <= self.calls_per_year <= MOST_CALLS_A_YEAR:
            raise EmsplanError(f"A development brings 0 to {MOST_CALLS_A_YEAR:,} calls a year.")
        if self.from_year is not None:
            _check_year(self.from_year)


@dataclass(frozen=True)
class Population:
    """The `people` of one age group in a year, in a district or else in the whole area.

    `calls_per_1000` is that group's yearly rate. Only the ratios between the groups' rates matter.
    """

    year: int
    people: float
    district: str = ""
    age_group: str = ""
    calls_per_1000: float = 1.0

    def __post_init__(self) -> None:
        _check_year(self.year)
        if not all(0 <= each < math.inf for each in (self.people, self.calls_per_1000)):
            raise EmsplanError("A population and its calls for each 1,000 people are 0 or more.")


@dataclass(frozen=True)
class DemandScenario:
    """The growth that is expected, under a name.

    Low and high growth add half and one and a half times as much. With a `margin`, such as that of
    a fitted trend, the recorded calls grow by that share a year less and more instead.
    """

    name: str
    sources: tuple[DemandSource, ...] = ()
    population: tuple[Population, ...] = ()
    margin: float | None = None

    def __post_init__(self) -> None:
        if not 0 <= (self.margin or 0) <= MOST_GROWTH_A_YEAR:
            raise EmsplanError(
                f"The margin of growth lies between 0 and {100 * MOST_GROWTH_A_YEAR:.0f} % a year."
            )

    @property
    def developments(self) -> tuple[DemandSource, ...]:
        """The sources that bring new calls."""
        return tuple(each for each in self.sources if each.calls_per_year)

    def begun_by(self, year: int) -> int | None:
        """The index of the first development whose given first year is no later than this."""
        years = (each.from_year or math.inf for each in self.developments)
        return next((at for at, first in enumerate(years) if first <= year), None)

    def growth_in(self, district: str = "") -> float:
        """The share a year by which a district's calls, or all calls, grow from the start."""
        return sum(each.growth_per_year for each in self.sources if _is_plain(each, district))

    def with_growth(self, share: float, district: str = "") -> "DemandScenario":
        """With another `growth_in` the district. The margin of a trend goes with its rate."""
        own = [DemandSource(district, growth_per_year=share)] if share else []
        others = [each for each in self.sources if not _is_plain(each, district)]
        if district:
            return replace(self, sources=(*others, *own))
        return replace(self, sources=(*own, *others), margin=None)

    def with_trend(self, trend: "DemandScenario") -> "DemandScenario":
        """With the growth everywhere and the margin of a `trend`."""
        return replace(self.with_growth(trend.growth_in()), margin=trend.margin)

    def without(self, at: int) -> "DemandScenario":
        """Without one of the `sources`. The margin of a trend goes with its rate."""
        margin = None if _is_plain(self.sources[at], "") else self.margin
        return replace(self, sources=self.sources[:at] + self.sources[at + 1 :], margin=margin)


def development_calls(count: float, rate: float) -> int:
    """The calls a year from so many homes or beds, each of which brings `rate` calls a year."""
    return round(count * rate)


def _is_plain(source: DemandSource, district: str) -> bool:
    is_special = source.calls_per_year or source.from_year or source.lat is not None
    return not is_special and source.district.casefold() == district.casefold()


def _check_year(year: int) -> None:
    if year not in YEARS:
        raise EmsplanError(f"{year} is no year. Write it with four digits, such as 2030.")
