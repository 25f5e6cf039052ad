"""The outlook: each standard year by year, and a phased plan that keeps them."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from emsplan.model.demand import DemandScenario, Pace
from emsplan.model.plan import Plan
from emsplan.model.shift import Shift

Goal = Literal["standards", "today", "budget"]
GOALS: tuple[Goal, ...] = ("standards", "today", "budget")

USUAL_YEARS = 10
USUAL_LEAD_YEARS = 2

STATION_IN_AMBULANCES = 0.25
"""A station without a price counts in the search as this share of a round-the-clock ambulance."""


@dataclass(frozen=True)
class OutlookRequest:
    """Which future to plan for, and to what end.

    Attributes
    ----------
    until
        The last year, or None for `USUAL_YEARS` after that of the study's last call.
    goal
        The cheapest plan that keeps all "standards", or "today"'s figure under each, or the plan
        that does best under the chosen standard within a "budget".
    lead_years, max_new_stations
        The first new station can open this many years after that of the last call, and at most
        so many open in one year. With None, only the pace at which a target that is missed today
        is reached has a limit.
    change, share, rise, rising_share
        The budget is today's cost plus `change` and plus the `share` of that cost. Each year it
        grows by `rise` and by the `rising_share` of today's cost.
    shifts
        The shifts that added crews may work. Empty for the usual ones of 12 and 24 hours.
    barred
        Sites at which no station may open.
    """

    scenario: DemandScenario
    until: int | None = None
    goal: Goal = "standards"
    lead_years: int = USUAL_LEAD_YEARS
    max_new_stations: int | None = None
    change: float = 0.0
    share: float = 0.0
    rise: float = 0.0
    rising_share: float = 0.0
    shifts: tuple[Shift, ...] = ()
    barred: tuple[int, ...] = ()


@dataclass(frozen=True)
class Aim:
    """A figure that the outlook follows, and the `limit` at which the plan has to keep it.

    `standard` is an index into the study's standards. With a `vehicle`, the figure is that type's
    own arrival at the standard's calls, for which the study has no standard. If it is `as_today`,
    the limit is today's figure. That is also so for a target that is `out_of_reach`.
    `first_missed` has the first year in which today's plan misses the standard's own target, or
    with a `vehicle` the limit. `earliest` and `latest` are that year under middle growth, if all
    figures were worse or better by as much as the model may be off.
    """

    standard: int
    vehicle: str
    limit: float
    as_today: bool
    out_of_reach: bool
    first_missed: dict[Pace, int | None]
    earliest: int | None
    latest: int | None


@dataclass(frozen=True, eq=False)
class Year:
    """One year of the outlook. Figures follow `Outlook.aims`, each in its objective's unit.

    Attributes
    ----------
    calls, unchanged
        For each pace of growth: all calls of the year, and the figures of today's plan.
    plan, figures, cost
        The phased plan as it then stands, its figures under middle growth, net of optimism, and its
        cost for the year. That is None without prices.
    falls_short
        Whether the plan misses any of the aims' limits.
    """

    year: int
    calls: dict[Pace, float]
    unchanged: dict[Pace, tuple[float, ...]]
    plan: Plan
    figures: tuple[float, ...]
    cost: float | None
    falls_short: bool


@dataclass(frozen=True, eq=False)
class Phase:
    """What changes at the start of one `year`: the plan `before` becomes the `plan`.

    Attributes
    ----------
    sites, opened
        The sites whose crews change, and those among them that are new stations.
    cost, weekly_hours, gain
        What it adds to a year's cost, to the hours of all vehicles, and to the chosen standard's
        figure in that year.
    needed
        For each pace, the year in which the plan before it no longer keeps the limits, if any.
    calls
        The calls a year by which it is needed. That is its trigger, unless it is a `development`.
    development
        The index of the scenario's development that it mainly serves, if there is one.
    """

    year: int
    before: Plan
    plan: Plan
    sites: tuple[int, ...]
    opened: tuple[int, ...]
    cost: float | None
    weekly_hours: float
    gain: float
    needed: dict[Pace, int | None]
    calls: float
    development: int | None

    @property
    def is_always_needed(self) -> bool:
        """Whether even low growth calls for it within the outlook's years."""
        return None not in self.needed.values()


@dataclass(frozen=True, eq=False)
class Outlook:
    """The answer to a `request`. The first of the `years` is that of the last call, as it was.

    Attributes
    ----------
    outgrown
        For each pace, the first year in which even the whole plan no longer keeps the limits.
    spending, piecemeal_spending
        The cost of all years above today's: of this plan, and of buying the best single addition
        whenever a limit is missed. They are in money, or without prices in ambulance-hours, and
        count a station without a price as `STATION_IN_AMBULANCES`. The second is None for a budget,
        and where such buying is only cheaper because it misses a limit in more years.
    """

    request: OutlookRequest
    aims: tuple[Aim, ...]
    years: tuple[Year, ...]
    phases: tuple[Phase, ...]
    outgrown: dict[Pace, int | None]
    spending: float
    piecemeal_spending: float | None

    def first_missed_year(self, pace: Pace = "middle") -> int | None:
        """The first year in which today's plan misses any standard, if it does."""
        return _first(each.first_missed[pace] for each in self.aims if not each.vehicle)

    @property
    def first_miss_range(self) -> tuple[int | None, int | None]:
        """The earliest and the latest that year can be under middle growth. None is beyond all."""
        standards = [each for each in self.aims if not each.vehicle]
        return _first(e.earliest for e in standards), _first(e.latest for e in standards)


def _first(years: Iterable[int | None]) -> int | None:
    return min(filter(None, years), default=None)
