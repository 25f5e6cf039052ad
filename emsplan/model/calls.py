"""The calls of a study, by square and with no exact position."""

import hashlib
import re
from collections.abc import Collection
from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from emsplan._util.arrays import BoolArray, FloatArray, IntArray

HOUR = 3600
DAY = 24 * HOUR

# A gap between calls is a hole in the export if it exceeds both a day and this many mean
# inter-arrival times. A Poisson process has such a gap about once in 10^8 calls.
_HOLE_IN_MEAN_GAPS = 18


def priority_key(name: str) -> str:
    """A priority's name for comparing: in lower case, and a number without leading zeros."""
    return re.sub(r"^0+(?=\d+$)", "", name.strip().casefold())


def holes_in(time: IntArray) -> IntArray:
    """Start and end of each gap between sorted call times that is too long for chance."""
    gaps = np.diff(time)
    if len(gaps) == 0:
        return np.empty((0, 2), dtype=np.int64)
    # The mean of an exponential from its upper quartile, which holes cannot inflate.
    mean_gap = np.quantile(gaps, 0.75) / np.log(4)
    before = np.flatnonzero(gaps > max(DAY, _HOLE_IN_MEAN_GAPS * mean_gap))
    return np.column_stack([time[before], time[before + 1]])


@dataclass(frozen=True, eq=False)
class Calls:
    """The call trace, in order of time. Arrays have shape (calls,).

    Attributes
    ----------
    time
        When the call came in: the local clock, in seconds since 1970.
    scored
        Whether it counts towards coverage. If not, it occupies its vehicles all the same.
    located
        Whether it has a position. If not, it is never scored and has another call's `square`.
    dispatch_seconds, en_route_seconds, arrival_seconds, clear_seconds
        The recorded time stamps, in seconds after `time`; NaN where unknown.
    station
        The index of the site that answered, or -1.
    stamp_seconds
        One number: the resolution of the time stamps.
    left_scene_seconds, at_hospital_seconds
        Two more time stamps. Like all below, each is None where the export has no such column.
    hospital
        The index of the study's hospital that took the patient, or -1.
    unit, unit_type, priority
        Indices into `unit_names`, `unit_type_names` and `priority_names`, or -1.
    further
        Whether the row is a further ambulance at the incident of the row before. It has that
        incident's time and square, stamps of its own, and is never scored.
    scorable
        In a study with a list of standards: whether one of them could be for this call.
    responder_seconds : (calls, responders, 4)
        The four time stamps of each type in `responder_names`, which do not transport. The call's
        own stamps are then its ambulance's, whoever was first.
    responder_station, responder_unit : (calls, responders)
        The site that it came from, and a number for each vehicle; -1 where unknown.
    responder_signs
        For each type, the call signs that those numbers stand for. Format 2 has none.
    ambulance_seconds : (calls, 3)
        The ambulance's own dispatch, departure and arrival. It is None unless some calls have the
        stamps of a unit of another type that is not simulated, and was on scene first.
    ambulance_unit
        Likewise the ambulance's own index into `unit_names`, or -1.
    others_only
        Whether only other units went although an ambulance was free, as to a fire. Such a call has
        no stamps of its own, and occupies just the responders that went. None if there is none.
    district
        The index of the district that holds the call's own position, or -1. Read it through
        `Study.district_of_calls`.
    resolution
        Each call's own `stamp_seconds`, in an archive of exports that differ in it.
    recorded_time
        Where calls have been added for more demand, the time of the recorded call that each copies.
    """

    time: IntArray
    square: IntArray
    scored: BoolArray
    located: BoolArray
    dispatch_seconds: FloatArray
    en_route_seconds: FloatArray
    arrival_seconds: FloatArray
    clear_seconds: FloatArray
    station: IntArray
    stamp_seconds: int = 1
    left_scene_seconds: FloatArray | None = None
    at_hospital_seconds: FloatArray | None = None
    hospital: IntArray | None = None
    unit: IntArray | None = None
    unit_type: IntArray | None = None
    priority: IntArray | None = None
    further: BoolArray | None = None
    unit_names: tuple[str, ...] = ()
    unit_type_names: tuple[str, ...] = ()
    priority_names: tuple[str, ...] = ()
    scorable: BoolArray | None = None
    responder_seconds: FloatArray | None = None
    responder_station: IntArray | None = None
    responder_unit: IntArray | None = None
    responder_names: tuple[str, ...] = ()
    ambulance_seconds: FloatArray | None = None
    ambulance_unit: IntArray | None = None
    others_only: BoolArray | None = None
    district: IntArray | None = None
    responder_signs: tuple[tuple[str, ...], ...] = ()
    resolution: IntArray | None = None
    recorded_time: IntArray | None = None

    def __len__(self) -> int:
        return len(self.time)

    @property
    def incidents(self) -> "Calls":
        """One row for each incident: without the further ambulances. This is what users count."""
        return self if self.further is None else replace(self.among(~self.further), further=None)

    @property
    def needs_ambulance(self) -> BoolArray:
        """Marks the calls that are work for the ambulances: all but those of `others_only`."""
        return np.ones(len(self), bool) if self.others_only is None else ~self.others_only

    def attended_by(self, responder: str) -> BoolArray:
        """Marks the calls to which the records show that a type of responder was sent."""
        if self.responder_seconds is None or responder not in self.responder_names:
            return np.zeros(len(self), bool)
        stamps = self.responder_seconds[:, self.responder_names.index(responder)]
        return np.asarray(np.isfinite(stamps[:, :3]).any(axis=1))

    @cached_property
    def hour(self) -> IntArray:
        """The hour of the day, 0 to 23."""
        return self.time // HOUR % 24

    @cached_property
    def digest(self) -> str:
        """Eight hexadecimal digits that change with the calls' times, squares and scoring."""
        trace = np.array([self.time, self.square, self.scored], dtype="<i8")
        return hashlib.sha256(trace.tobytes()).hexdigest()[:8]

    @cached_property
    def holes(self) -> IntArray:
        """Start and end of each stretch that is missing from the records, shape (holes, 2)."""
        return holes_in(self.incidents.time)

    @property
    def scored_a_year(self) -> float:
        """How many scored calls there are in a year."""
        return float(self.scored.sum() * 365 / self.days)

    @cached_property
    def days(self) -> float:
        """The period of observation in days, without the holes."""
        seconds = int(self.time[-1] - self.time[0] - np.diff(self.holes).sum())
        count = len(self.incidents)
        gaps = count - 1 - len(self.holes)
        return max(seconds * count / max(gaps, 1), HOUR) / DAY

    @property
    def priority_index(self) -> IntArray:
        """`priority`, which is -1 throughout where the export has none."""
        return np.full(len(self), -1) if self.priority is None else self.priority

    @property
    def reached_by_other_units(self) -> BoolArray:
        """Marks the calls whose recorded arrival is not that of their ambulance."""
        own = (
            self.arrival_seconds if self.ambulance_seconds is None else self.ambulance_seconds[:, 2]
        )
        return np.asarray(np.isfinite(self.arrival_seconds) & (own != self.arrival_seconds))

    def are_among(self, priorities: Collection[str]) -> BoolArray:
        """For each of `priority_names`, and last for none: whether it is named. Empty names all."""
        wanted = set(map(priority_key, priorities))
        named = [priority_key(name) in wanted for name in self.priority_names]
        return np.asarray(np.array([*named, False]) | (not wanted))

    def of_priorities(self, priorities: Collection[str]) -> BoolArray:
        """Marks the calls of these priorities, or all if there are none."""
        return self.are_among(priorities)[self.priority_index]

    def among(self, chosen: BoolArray | IntArray) -> "Calls":
        """The calls selected by a mask or by indices."""
        columns = {field.name: getattr(self, field.name) for field in fields(self)}
        columns |= {k: v[chosen] for k, v in columns.items() if isinstance(v, np.ndarray)}
        return replace(self, **columns)

    def per_day(self, among: BoolArray, squares: int) -> FloatArray:
        """The demand d_j: calls a day in each square, of those that the mask `among` selects."""
        return np.bincount(self.square[among], minlength=squares) / self.days
