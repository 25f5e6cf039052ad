"""What a plan costs in a year."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from emsplan.model import Study
from emsplan.model.plan import Plan, all_stations, roster_of, standby_posts
from emsplan.model.prices import HOURS_A_YEAR, Prices
from emsplan.model.shift import WEEK_MINUTES, Shift
from emsplan.simulate import Outcome

WEEKS_A_YEAR = HOURS_A_YEAR * 60 / WEEK_MINUTES
_NOTICEABLE_MOVES = 0.1, 1.0  # for each ambulance and day: where none moves, and at the most
_NOTICEABLE_OVERTIME = 1.0  # hours a week
_ROUNDING = 1e-9  # of the baseline's cost


@dataclass(frozen=True)
class Cost:
    """A plan's cost for a year, in parts. What has no price counts as 0.

    `vehicles` are those that have to be bought beyond today's, and `moves` are against today too.
    """

    crews: float
    stations: float
    moves: float
    vehicles: float
    overtime: float

    @property
    def total(self) -> float:
        """All parts together."""
        return self.crews + self.stations + self.moves + self.vehicles + self.overtime


@dataclass(frozen=True)
class Unpriced:
    """Something without a price of which a plan takes `more` than another, or less if negative.

    Hours and overtime are for a week, and `post_moves` for each ambulance and day. Standby `posts`
    and the moves between posts never have a price.
    """

    what: Literal["hours", "stations", "moves", "vehicles", "overtime", "posts", "post_moves"]
    more: float
    vehicle: str = ""


@dataclass(frozen=True)
class ExtraCost:
    """What a plan costs in a year beyond another: the `amount`, and what that leaves out."""

    amount: float
    unpriced: tuple[Unpriced, ...] = ()

    @property
    def needs(self) -> tuple[Unpriced, ...]:
        """What the plan takes more of for good, and has no price. A station is moved only once."""
        return tuple(each for each in self.unpriced if each.more > 0 and each.what != "moves")


def prices_of(study: Study) -> Prices:
    """The study's prices, with an entry for each of its vehicle types."""
    vehicles = map(study.prices_of, ("", *study.today.vehicles))
    return replace(study.prices, vehicles=tuple(vehicles))


def is_priced(study: Study) -> bool:
    """Whether plans have a cost, which takes the price of an ambulance-hour at least."""
    return prices_of(study).of().hour is not None


def crew_cost(prices: Prices, vehicle: str, shift: Shift) -> float:
    """A year of one crew of a vehicle type on a shift."""
    hours = HOURS_A_YEAR * shift.weekly_minutes / WEEK_MINUTES
    return (prices.of(vehicle).hour or 0) * prices.factor_of(shift) * hours


def roster_cost(prices: Prices, vehicle: str, roster: Plan) -> float:
    """A year of all crews in one vehicle type's roster."""
    rows = zip(*roster.roster, strict=True)
    return sum(int(row.sum()) * crew_cost(prices, vehicle, shift) for shift, row in rows)


def cost_of(study: Study, plan: Plan, overtime: Mapping[str, float] | None = None) -> Cost:
    """The cost of a resolved plan. `overtime` has each vehicle type's hours of it in a week."""
    prices, crews, bought, extra = prices_of(study), 0.0, 0.0, 0.0
    for name in ("", *plan.vehicles):
        roster, own = roster_of(plan, name), prices.of(name)
        crews += roster_cost(prices, name, roster)
        bought += (own.purchase or 0) * _to_buy(study, plan, name)
        extra += (overtime or {}).get(name, 0) * WEEKS_A_YEAR * (own.hour or 0)
    return Cost(
        crews=crews,
        stations=(prices.station or 0) * len(all_stations(plan)),
        moves=(prices.move or 0) * min(opened_and_closed(study, plan)),
        vehicles=bought,
        overtime=(prices.overtime or 0) * extra,
    )


def cost_of_outcome(study: Study, outcome: Outcome) -> Cost:
    """The cost of a simulated plan, with the overtime of every vehicle type."""
    return cost_of(study, outcome.plan, overtime_of(outcome))


def overtime_of(outcome: Outcome) -> dict[str, float]:
    """Each vehicle type's hours of overtime in a week, with "" for the ambulances."""
    others = {each.name: each.overtime_weekly_hours for each in outcome.vehicles}
    return {"": outcome.overtime_weekly_hours, **others}


def extra_cost(study: Study, outcome: Outcome, baseline: Outcome) -> ExtraCost:
    """What one simulated plan costs beyond another. The study may have any prices, or none."""
    new, old = (cost_of_outcome(study, each).total for each in (outcome, baseline))
    amount = new - old if abs(new - old) > _ROUNDING * old else 0.0
    return ExtraCost(amount, tuple(e for e in _unpriced(study, outcome, baseline) if e.more))


def unpriced_types(study: Study, *plans: Plan) -> list[str]:
    """The further vehicle types that any of the plans uses, and whose hours have no price."""
    prices = prices_of(study)
    used = (name for name in study.today.vehicles if any(p.vehicles[name].fleet for p in plans))
    return [name for name in used if prices.of(name).hour is None]


def _unpriced(study: Study, outcome: Outcome, baseline: Outcome) -> Iterator[Unpriced]:
    prices, new, old = prices_of(study), outcome.plan, baseline.plan
    for name in ("", *new.vehicles):
        own = prices.of(name)
        if own.hour is None:
            hours = roster_of(new, name).weekly_hours - roster_of(old, name).weekly_hours
            yield Unpriced("hours", hours, name)
        if own.purchase is None:
            yield Unpriced("vehicles", _to_buy(study, new, name) - _to_buy(study, old, name), name)
        overtime = overtime_of(outcome).get(name, 0) - overtime_of(baseline).get(name, 0)
        if None in (own.hour, prices.overtime) and abs(overtime) > _NOTICEABLE_OVERTIME:
            yield Unpriced("overtime", overtime, name)
    if prices.station is None:
        yield Unpriced("stations", len(all_stations(new)) - len(all_stations(old)))
    if prices.move is None:
        moved, before = (min(opened_and_closed(study, each)) for each in (new, old))
        yield Unpriced("moves", moved - before)
    yield Unpriced("posts", len(standby_posts(new)) - len(standby_posts(old)))
    planned, usual = outcome.moves_per_ambulance_day, baseline.moves_per_ambulance_day
    if abs(planned - usual) > np.clip(min(planned, usual), *_NOTICEABLE_MOVES):
        yield Unpriced("post_moves", planned - usual)


def _to_buy(study: Study, plan: Plan, vehicle: str) -> int:
    return max(roster_of(plan, vehicle).fleet - roster_of(study.today, vehicle).fleet, 0)


def all_weekly_hours(plan: Plan) -> float:
    """The rostered hours in a week of all vehicle types together."""
    return sum(each.weekly_hours for each in (plan, *plan.vehicles.values()))


def opened_and_closed(study: Study, plan: Plan) -> tuple[int, int]:
    """How many stations open and close, against today. One of each makes a move."""
    new, old = all_stations(plan), all_stations(study.today)
    return len(np.setdiff1d(new, old)), len(np.setdiff1d(old, new))
