"""A study: the inputs from which every plan and figure follows."""

import hashlib
from dataclasses import dataclass, field, replace
from functools import cached_property
from operator import attrgetter
from typing import Literal

import numpy as np

from emsplan._util.arrays import BoolArray, FloatArray, IntArray
from emsplan._util.wording import counted
from emsplan.model.additions import Addition, FormerPeriod
from emsplan.model.backtest import BackTest, deciding_test, latest_tests
from emsplan.model.calls import Calls
from emsplan.model.check import Grade
from emsplan.model.codec import to_json
from emsplan.model.demand import DemandScenario
from emsplan.model.districts import Districts
from emsplan.model.grid import Grid
from emsplan.model.hospitals import Hospitals
from emsplan.model.note import Note
from emsplan.model.objective import Objective, objective_of
from emsplan.model.plan import Plan
from emsplan.model.prices import Prices, VehiclePrices
from emsplan.model.site_names import locality
from emsplan.model.sites import Sites
from emsplan.model.standard import Overflow, Standard
from emsplan.model.timing import HalfSample, Timing
from emsplan.model.unit_log import UnitLog
from emsplan.model.vehicle import Vehicle, any_ambulance

PLANNING_MONTHS = 12
_CALLS_TO_FIT_ON = 1000


@dataclass(frozen=True)
class CallFilter:
    """How the calls were chosen, so that later ones can be too. Empty means all.

    `reading` holds the reader's options as JSON, and `area` the boundary as hexadecimal WKB.
    `stations` has the station list's column by which calls name their station, by heading and
    code, unless that is the code or the name. `hospitals` maps other spellings to hospitals' names.
    """

    priorities: tuple[str, ...] = ()
    types: tuple[str, ...] = ()
    reading: str = "{}"
    area: str = ""
    stations: dict[str, dict[str, str]] = field(default_factory=dict, hash=False)
    hospitals: dict[str, str] = field(default_factory=dict, hash=False)


@dataclass(frozen=True, eq=False)
class Forecast:
    """Says that a study's calls are those of a scenario's `year`, and keeps what they replace."""

    scenario: str
    year: int
    calls: Calls
    sites: Sites


@dataclass(frozen=True)
class RowCount:
    """How many rows of the imported files met one fate for one reason."""

    fate: str
    reason: str
    rows: int


@dataclass(frozen=True, eq=False)
class Study:
    """Two studies are equal when their content is.

    `road_seconds` has a row for each site and a column for each square. `boundary` (rings) and
    `main_roads` are lines of longitude and latitude that only serve the maps. `assumed` says
    what, besides the timing, does not come from the user's data. `roster` is today's plan where
    that has shifts or a move-up table. `columns` maps each role to the heading that it was read
    from. `back_tests` is their history, oldest first. A study of format 1 is not `graded` until it
    is tested afresh. `site_roads` names the road near each site, or is empty.

    `standard` is the one for which plans are found, and `calls.scored` marks its calls. `standards`
    lists them all where the planner gave a list. `vehicles` is empty where there is one type;
    otherwise the first is the one whose numbers a plan's `ambulances` are.

    `calls` are those on which plans rest: the latest `months` of them, or all for 0. If the study
    holds earlier ones too, `archive` has all. `unit_log` is None unless the export has unit types.
    `form` is that of the model which the planner asked for, or is empty in formats 1 and 2.
    `scenarios` are the planner's expectations of demand. A study with a `forecast` has the calls of
    a future year, and is never stored.
    """

    name: str
    grid: Grid
    calls: Calls
    sites: Sites
    road_seconds: FloatArray
    timing: Timing
    standard: Standard
    synthetic: bool = False
    boundary: tuple[FloatArray, ...] = ()
    main_roads: tuple[FloatArray, ...] = ()
    selection: CallFilter = CallFilter()
    roster: Plan | None = None
    districts: Districts | None = None
    hospitals: Hospitals | None = None
    half_samples: tuple[HalfSample, ...] = ()
    back_tests: tuple[BackTest, ...] = ()
    graded: bool = True
    assumed: tuple[Note, ...] = ()
    account: tuple[RowCount, ...] = ()
    notes: tuple[Note, ...] = ()
    columns: dict[str, str] = field(default_factory=dict)
    site_roads: tuple[str, ...] = ()
    standards: tuple[Standard, ...] = ()
    vehicles: tuple[Vehicle, ...] = ()
    prices: Prices = field(default_factory=Prices)
    months: int = PLANNING_MONTHS
    archive: Calls | None = None
    unit_log: UnitLog | None = None
    additions: tuple[Addition, ...] = ()
    former_periods: tuple[FormerPeriod, ...] = ()
    form: Literal["full", "plain", "assumed", ""] = ""
    scenarios: tuple[DemandScenario, ...] = ()
    forecast: Forecast | None = None

    @cached_property
    def as_recorded(self) -> "Study":
        """The study with its recorded calls. Whatever reads the records takes this one."""
        if not (kept := self.forecast):
            return self
        study = replace(self, calls=kept.calls, sites=kept.sites, forecast=None)
        return study.for_standard(self.standard)

    @property
    def all_calls(self) -> Calls:
        """Every call that the study holds, also those from before the period that plans rest on."""
        return self.as_recorded.calls if self.archive is None else self.archive

    @cached_property
    def over_all_calls(self) -> "Study":
        """The same study with `all_calls` as its calls, for reading the records."""
        if self.archive is None:
            return self.as_recorded
        return replace(self.as_recorded, calls=self.archive, archive=None).for_standard(
            self.standard
        )

    @cached_property
    def district_of_calls(self) -> IntArray:
        """Each call's district, or -1 if it has no position or the study has no districts.

        A call counts by its own position. One that was read without the districts' shapes counts
        by its square, since positions are not kept.
        """
        calls = self.calls
        if not self.districts:
            return np.full(len(calls), -1)
        by_square = np.where(calls.located, self.districts.of_square[calls.square], -1)
        own = calls.district
        return by_square if own is None else np.where(own >= 0, own, by_square)

    @cached_property
    def today(self) -> Plan:
        """Today's plan, with its policy and all vehicle types. Its fleet is 0 without stations."""
        plan, movement = self.roster or Plan(self.sites.ambulances), self.timing.movement
        policy = plan.policy or ("cover" if movement and movement.moves_up else "home")
        vehicles = {each.name: each.plan for each in self.vehicles[1:] if each.plan is not None}
        return replace(plan, policy=policy, vehicles=vehicles)

    @cached_property
    def calls_per_day(self) -> FloatArray:
        """Scored calls a day in each square (d_j)."""
        return self.calls.per_day(self.calls.scored, len(self.grid))

    @property
    def is_demo(self) -> bool:
        """Whether this is a demo city, whose calls define its demand and are no sample."""
        return self.synthetic and any(each.code == "demo_city" for each in self.assumed)

    @cached_property
    def back_test(self) -> BackTest | None:
        """The test that decides the grade."""
        return deciding_test(self.back_tests)

    @property
    def grade(self) -> Grade | None:
        """The back-test's grade, if there is a back-test."""
        return self.back_test.grade if self.back_test else None

    @cached_property
    def input_digest(self) -> str:
        """Changes with the inputs of simulation and search, and so names their cached results."""
        inputs = (self.grid, self.calls, self.sites, self.road_seconds, self.timing, self.standard)
        areas = self.districts if any(each.district for each in self.standards) else None
        return _digest(*inputs, self.roster, self.hospitals, self.standards, self.vehicles, areas)

    @cached_property
    def fingerprint(self) -> str:
        """Changes with anything that a figure, a warning or the recommendation depends on."""
        parts = self.half_samples, self.back_tests, self.districts
        priced = [self.prices] * (self.prices != Prices())
        year = [self.forecast.scenario, self.forecast.year] if self.forecast else []
        return _digest(self.input_digest, *parts, *priced, *year)

    @cached_property
    def revision(self) -> str:
        """Changes with all that adding calls builds on, so it tells whether a file has changed."""
        later = sorted({each.sample for each in self.back_tests if each.later})
        return _digest(self.input_digest, len(self.all_calls), self.months, self.districts, later)

    def with_test(self, test: BackTest) -> "Study":
        """With a test of the present model added to the history, unless it repeats the last."""
        test = replace(test, model=self.for_fit.input_digest)
        last = [each for each in latest_tests(self.back_tests) if each.sample == test.sample]
        outcome = attrgetter("model", "plan", "plan_from_records", "grade")
        if last and outcome(last[0]) == outcome(test):
            return self
        # Later calls are kept once, with the last test on them.
        earlier = (
            replace(each, calls=None) if each.sample == test.sample else each
            for each in self.back_tests
        )
        return replace(self, back_tests=(*earlier, test))

    def site_locality(self, site: int) -> str:
        """The road or district of a site that goes by its square's name. Empty for any other."""
        sites, districts, square = self.sites, self.districts, self.sites.square[site]
        if (
            sites.names[site]
            or sites.codes[site].removeprefix("square ") != self.grid.names[square]
        ):
            return ""
        road = self.site_roads[site] if self.site_roads else ""
        return locality(road, districts.names[districts.of_square[square]] if districts else "")

    def site_label(self, site: int, *, brief: bool = False) -> str:
        """For a reader, such as "F8 (near Holland Road)". If `brief`, a listed site is its code."""
        if place := self.site_locality(site):
            return f"{self.sites.codes[site]} ({place})"
        return self.sites.codes[site] if brief else self.sites.label(site)

    def nearest_stations(self, plan: Plan) -> IntArray:
        """For each square, the site of the plan's nearest station."""
        nearest: IntArray = plan.stations[self.road_seconds[plan.stations].argmin(axis=0)]
        return nearest

    def prices_of(self, vehicle: str) -> VehiclePrices:
        """The prices of a further vehicle type, or those of the ambulances for an empty name."""
        own = self.prices.of(vehicle)
        if own.hour is not None or not self.vehicles:
            return own
        filed = self.vehicle(vehicle) if vehicle else self.vehicles[0]
        return replace(own, hour=filed.cost_per_hour)

    def with_prices(self, prices: Prices) -> "Study":
        """The same study with other prices. They bear on no simulation, search or back-test."""
        if prices == self.prices:
            return self
        study = replace(self, prices=prices)
        vars(study)["input_digest"] = self.input_digest  # long to work out, and the same
        return study

    def with_overflow(self, overflow: Overflow) -> "Study":
        """The same study under another rule for calls that find every ambulance busy."""
        if overflow == self.standard.overflow:
            return self
        standard, *listed = (
            replace(each, overflow=overflow) for each in (self.standard, *self.standards)
        )
        return replace(self, standard=standard, standards=tuple(listed))

    @property
    def all_standards(self) -> tuple[Standard, ...]:
        """The list, or the only standard."""
        return self.standards or (self.standard,)

    @property
    def basic_standards(self) -> tuple[Standard, ...]:
        """The standards that shape the model: those on first arrival, or all if there is none."""
        return tuple(each for each in self.all_standards if not each.vehicle) or self.all_standards

    @property
    def any_ambulance(self) -> str:
        """The `vehicle` of a standard on the arrival of whichever transporting vehicle is sent."""
        return any_ambulance(self.vehicles)

    def counted_types(self, standard: Standard) -> list[Vehicle]:
        """The vehicle types whose arrival meets a standard. It is empty with a single type."""
        if not standard.vehicle:
            return [each for each in self.vehicles if each.stops_clock]
        if standard.vehicle == self.any_ambulance:
            return [each for each in self.vehicles if each.transports]
        return [each for each in self.vehicles if each.name == standard.vehicle]

    @property
    def objective(self) -> Objective:
        """The objective of the chosen standard."""
        return objective_of(self.standard)

    @property
    def objectives(self) -> tuple[Objective, ...]:
        """The objective of each of `all_standards`."""
        return tuple(map(objective_of, self.all_standards))

    @property
    def standard_index(self) -> int:
        """Where the chosen standard stands in `all_standards`, from 0."""
        return self.all_standards.index(self.standard)

    def calls_under(self, standard: Standard) -> BoolArray:
        """Marks the calls that one of `all_standards` is for.

        A standard on an ambulance's arrival is not for the calls that need none.
        """
        calls = self.calls
        if calls.scorable is None:
            return calls.scored
        chosen = calls.scorable & calls.of_priorities(standard.priorities)
        if standard.vehicle and all(each.transports for each in self.counted_types(standard)):
            chosen &= calls.needs_ambulance
        if standard.district and (districts := self.districts):
            chosen &= self.district_of_calls == districts.names.index(standard.district)
        return chosen

    def for_standard(self, standard: Standard) -> "Study":
        """The same service with another standard chosen. Its simulated responses stay the same."""
        scored = self.calls_under(standard)
        if standard == self.standard and np.array_equal(scored, self.calls.scored):
            return self
        return replace(self, standard=standard, calls=replace(self.calls, scored=scored))

    @cached_property
    def for_fit(self) -> "Study":
        """With the calls scored on which the model is fitted and graded, whichever is chosen.

        They are those of the tightest of `basic_standards` that has enough calls, in all districts.
        """
        if not self.standards:
            return self
        return self.for_standard(
            min(
                (replace(each, district="", vehicle="") for each in self.basic_standards),
                key=lambda each: (
                    -min(self.as_recorded.calls_under(each).sum(), _CALLS_TO_FIT_ON),
                    each.is_mean,
                    each.threshold_seconds,
                ),
            )
        )

    @property
    def arrival_seconds(self) -> FloatArray:
        """The recorded arrival that stops each call's clock, in seconds after the call.

        It is NaN where none is recorded, and inf where only a type arrived that does not stop it.
        """
        calls, seconds = self.calls, self.calls.arrival_seconds
        for each in self.vehicles:
            if each.transports and not each.stops_clock and calls.unit_type is not None:
                own = np.array(
                    [name.casefold() in each.spellings for name in (*calls.unit_type_names, "")]
                )
                seconds = seconds + np.where(own[calls.unit_type], np.inf, 0)
        stopping = {each.name for each in self.vehicles if each.stops_clock}
        for at, name in enumerate(calls.responder_names):
            if name in stopping and calls.responder_seconds is not None:
                seconds = np.fmin(seconds, calls.responder_seconds[:, at, 2])
        return seconds

    @property
    def median_response_seconds(self) -> float:
        """From the call to the scene, over all calls with a recorded arrival; NaN if none has."""
        further, seconds = self.calls.further, self.arrival_seconds
        recorded = seconds[np.isfinite(seconds) & (True if further is None else ~further)]
        return float(np.median(recorded)) if len(recorded) else np.nan

    def vehicle(self, name: str) -> Vehicle:
        """The vehicle type of this very name."""
        return next(each for each in self.vehicles if each.name == name)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Study) and self.fingerprint == other.fingerprint

    def __hash__(self) -> int:
        return hash(self.fingerprint)

    def __repr__(self) -> str:
        sizes = (
            counted(len(self.calls.incidents), "call"),
            counted(len(self.grid), "square"),
            counted(len(self.today.stations), "station"),
            counted(self.today.fleet, "ambulance"),
        )
        kind = "Synthetic study" if self.synthetic else "Study"
        return f"<{kind} {self.name!r}: {', '.join(sizes)}; back-test: {self.grade or 'none'}>"


def _digest(*parts: object) -> str:
    digest = hashlib.sha256()
    for part in parts:
        digest.update(to_json(part).encode())
    return digest.hexdigest()[:16]
