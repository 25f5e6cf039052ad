"""A request for a package, in the terms of the search: crews, sites and limits."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import compress

import numpy as np

from emsplan._util.arrays import IntArray
from emsplan.errors import EmsplanError
from emsplan.limits import MAX_AMBULANCES, MAX_SHIFTS
from emsplan.model import Study, Vehicle
from emsplan.model.move_up_table import CrewRules
from emsplan.model.plan import Plan, all_stations, roster_of
from emsplan.model.prices import Prices, VehiclePrices
from emsplan.model.resolution import depots_of
from emsplan.model.shift import Shift
from emsplan.questions.package import PackageRequest, usual_shifts
from emsplan.score.cost import Cost, cost_of, cost_of_outcome, is_priced, prices_of, roster_cost
from emsplan.score.evaluation import Conditions, evaluate_plan
from emsplan.search.crew_types import Crews, CrewTypes
from emsplan.search.spending import Budget, Limits

_USUAL_SHIFTS_WORKED = 6
USUAL_OVERTIME_HOURS = 0.25
_MOST_TIMES_TODAY = 4
_OTHER_DUTIES = 0.1


@dataclass(frozen=True, eq=False)
class PackageProblem:
    """What the `request` allows in this study. One that makes no sense is refused."""

    study: Study
    request: PackageRequest
    conditions: Conditions

    def __post_init__(self) -> None:
        study, request = self.study, self.request
        if not study.today.fleet:
            raise EmsplanError(
                "The study has no stations today, so there is no cost to start from. Import it "
                "again with its stations."
            )
        if not (math.isfinite(request.change) and math.isfinite(request.share)):
            raise EmsplanError("The change of the budget has to be a number.")
        if request.change and not is_priced(study):
            raise EmsplanError(
                "The study has no prices, so its budget is today's hours. Give the change in per "
                "cent of those, or give the price of an ambulance-hour.",
                command="Use --change=-8%, or add --hour-cost.",
            )
        if not self.spent_today:
            raise EmsplanError("Today's plan costs nothing at these prices. Price an hour above 0.")
        if not 0 < self._money <= _MOST_TIMES_TODAY * self.spent_today:
            raise EmsplanError(
                f"The budget has to be above 0, and at most {_MOST_TIMES_TODAY} times today's. "
                "Give the change against today, and not the whole budget."
            )
        if both := set(self._locked) & set(request.barred):
            code = study.sites.codes[min(both)]
            raise EmsplanError(f"{code} is both locked open and barred. Drop one of the rules.")
        stations = {*all_stations(study.today).tolist()}
        changed = {*self._locked} - stations | {*request.barred} & stations
        if changed and "stations" in request.hold:
            raise EmsplanError(
                f"The stations are held as they are, so {study.sites.codes[min(changed)]} can "
                "neither open nor close. Let the stations change, or drop the rule for that site."
            )
        depots = depots_of(study, study.today)
        if depots and (changed := {*self._locked} - stations | {*request.barred} & {*depots}):
            raise EmsplanError(
                "The ambulances wait at posts, and a package leaves their depots where they are. "
                f"So {study.sites.codes[min(changed)]} can neither open nor close. Drop the rule "
                "for that site."
            )
        if (request.max_changes or 0) < 0:
            raise EmsplanError("The most changes have to be 0 or more.")
        if request.max_vehicles is not None and not 0 < request.max_vehicles <= MAX_AMBULANCES:
            raise EmsplanError(f"The most vehicles have to lie between 1 and {MAX_AMBULANCES}.")
        if request.max_utilisation is not None and not 0 < request.max_utilisation <= 1:
            raise EmsplanError("The highest utilisation is a share above 0 and up to 1, like 0.5.")
        if len(request.shifts) > 4 * MAX_SHIFTS:
            raise EmsplanError(f"Give at most {4 * MAX_SHIFTS} shifts to choose from.")

    def cost(self, plan: Plan) -> float | None:
        """The plan's cost with its simulated overtime, or None without prices."""
        return self.spent(plan) if is_priced(self.study) else None

    def spent(self, plan: Plan) -> float:
        """The plan's cost. Without prices, that is the ambulances' hours in a year."""
        return (
            self._cost(plan).total if is_priced(self.study) else roster_cost(self._prices, "", plan)
        )

    @property
    def money(self) -> float | None:
        """The budget, where there is one and it is in money."""
        return self._money if is_priced(self.study) and not self.request.cheapest else None

    @property
    def new_table(self) -> CrewRules | None:
        """The rules of a table to be found. A package counts on no gain over an assumed one."""
        return None if self.study.timing.table_is_assumed else self.request.move_up

    @cached_property
    def types(self) -> CrewTypes:
        """The crews that the package may have."""
        today, request = self.study.today, self.request
        names = ["", *(() if "vehicles" in request.hold else today.vehicles)]
        if not (names := [each for each in names if each not in unjudged_types(self.study)]):
            raise EmsplanError("No standard is for the ambulances' calls. Let other types change.")
        for name in sorted({"", *today.vehicles} - {*names}):
            if barred := np.intersect1d(roster_of(today, name).stations, request.barred).tolist():
                raise EmsplanError(
                    f"{self.study.sites.codes[barred[0]]} is barred, but the vehicle type "
                    f"{name or self.study.vehicles[0].name} stands there and stays as it is. Take "
                    "the bar off that site."
                )
        offered: dict[str, list[Shift]] = {
            name: list(roster_of(today, name).roster[0])
            if "shifts" in request.hold
            else list(request.shifts or usual_shifts())
            for name in names
        }
        split = not self._prices.overtime
        return CrewTypes(self.study, today, offered, self._prices, split=split)

    @cached_property
    def sites(self) -> IntArray:
        """Where crews may be added."""
        allowed = self.study.sites.candidate & ("stations" not in self.request.hold)
        allowed[[*all_stations(self.study.today), *self._locked]] = True
        allowed[list(self.request.barred)] = False
        if not allowed.any():
            raise EmsplanError("Every site is barred. Leave at least one for a station.")
        return np.flatnonzero(allowed)

    def budget(self, like: Plan, cushion: float = 1) -> Budget:
        """The limits, with `cushion` times the overtime at each end of shift that `like` has."""
        plain = Budget(self.types, self._prices, self._limits)
        crews = [each for here in self.types.crews_of(like).values() for each in here]
        hours = USUAL_OVERTIME_HOURS
        if an_hour_each := plain.overtime_price[crews].sum():
            hours = self._cost(like).overtime / an_hour_each
        return Budget(self.types, self._prices, self._limits, cushion * hours)

    @cached_property
    def start(self) -> Crews:
        """Today's crews, with none at barred sites and with the locked sites staffed."""
        types, crews = self.types, dict(self.types.at_start)
        if closed := [crews.pop(site) for site in self.request.barred if site in crews]:
            to = next((s for s in crews if s in self.sites), int(self.sites[0]))
            crews = types.edited(crews, to, add=sum(closed, ()))
        own = [at for at, name in enumerate(types.vehicle) if not name]
        for site, (name, periods) in self._limits.staffed.items():
            while gap := periods & ~types.periods(crews.get(site, ()), name):
                best = max(own, key=lambda each: (types.periods([each]) & gap).bit_count())
                crews = types.edited(crews, site, add=[best])
        return crews

    def _cost(self, plan: Plan) -> Cost:
        if not self._prices.overtime:
            return cost_of(self.study, plan)
        return cost_of_outcome(self.study, evaluate_plan(self.study, plan, self.conditions))

    @cached_property
    def _prices(self) -> Prices:
        return prices_of(self.study) if is_priced(self.study) else Prices((VehiclePrices("", 1),))

    @cached_property
    def spent_today(self) -> float:
        """What is `spent` on today's plan."""
        return self.spent(self.study.today)

    @cached_property
    def _money(self) -> float:
        if self.request.cheapest:
            return _MOST_TIMES_TODAY * self.spent_today
        return self.spent_today * (1 + self.request.share) + self.request.change

    @property
    def _locked(self) -> tuple[int, ...]:
        rules = self.new_table
        return (*self.request.locked, *(rules.never_empty if rules else ()))

    @cached_property
    def _limits(self) -> Limits:
        """What has no price is not free, so the package gets no more of it than there is today."""
        today, request, types = self.study.today, self.request, self.types
        at_start, grown = types.at_start, 1 + request.share * (not is_priced(self.study))
        covered = types.periods(sum(at_start.values(), ()), "")
        stations = {*at_start, *self._locked}
        worked = {types.shift[p] for at in at_start.values() for c in at for p in types.parts[c]}
        shifts = len({*worked, *request.shifts}) if request.shifts else 0
        shifts = min(max(shifts, len(worked) + 2, _USUAL_SHIFTS_WORKED), MAX_SHIFTS)
        changes = math.inf if request.max_changes is None else request.max_changes
        movable = [*compress(types.vehicle, types.movable)] * ("vehicles" not in request.hold)
        return Limits(
            money=self._money,
            weekly_hours={
                name: each.weekly_hours * (grown if name in movable else 1)
                for name, each in {"": today, **today.vehicles}.items()
                if not self._prices.of(name).hour
            },
            stations=len(stations) if self._prices.station is None else math.inf,
            ambulances=request.max_vehicles or MAX_AMBULANCES,
            changes=max(changes - bool(self.new_table), 0),
            shifts=max(shifts, len(worked)),
            kept=tuple(at_start if "stations" in request.hold else types.depots),
            barred=request.barred,
            staffed={site: self._staffing(site, covered) for site in self._locked},
            covered=covered,
        )

    def _staffing(self, site: int, covered: int) -> tuple[str, int]:
        """A locked station keeps its first vehicle type's hours. A new one has an ambulance."""
        types, crews = self.types, self.types.at_start.get(site, ())
        own = ((name, types.periods(crews, name)) for name in types.vehicles)
        return next((each for each in own if each[1]), ("", covered))


def unjudged_types(study: Study) -> list[str]:
    """The vehicle types whose work no standard measures, with "" for the first.

    A package leaves them as they are, since selling them would seem to do no harm. A type that
    transports is measured if it takes a standard's calls, or shares all its calls with such types.
    One that also has duties of its own, as an engine has fires, is not.
    """
    takes = {each: study.calls.of_priorities(each.priorities) for each in study.vehicles}
    judged = {
        each
        for standard in study.all_standards
        for each, calls in takes.items()
        if (calls & study.calls_under(standard)).any()
        and (each.transports or each in study.counted_types(standard))
        and not _has_other_duties(study, each)
    }
    served = np.any([takes[each] for each in judged if each.transports], axis=0)
    return [
        each.name * bool(at)
        for at, each in enumerate(study.vehicles)
        if each not in judged and not (each.transports and (served | ~takes[each]).all())
    ]


def _has_other_duties(study: Study, vehicle: Vehicle) -> bool:
    """Whether many of its recorded calls need no ambulance, and fall under no standard."""
    went = study.calls.attended_by(vehicle.name)
    measured = np.any([study.calls_under(each) for each in study.all_standards], axis=0)
    other = went & ~study.calls.needs_ambulance & ~measured
    return bool(other.sum() > _OTHER_DUTIES * went.sum())
