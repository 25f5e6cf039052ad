"""The figures that are watched for change, each made comparable between two periods."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd

from emsplan._util.arrays import BoolArray, FloatArray, IntArray
from emsplan.calibrate.queueing import found_all_out, open_calls
from emsplan.model import Standard, Study
from emsplan.model.calls import DAY, HOUR
from emsplan.monitor.drift_statistics import month_of
from emsplan.monitor.observation import observed_spans, seconds_observed
from emsplan.monitor.recorded import call_records, leading_rows, response_times
from emsplan.monitor.reporting_areas import areas_of_calls

What = Literal["calls", "in_time", "call_handling", "turnout", "travel", "on_scene", "handover"]
Scope = Literal["service", "district", "area", "hospital", "station", "vehicle", "priority"]
PARTS: tuple[What, ...] = ("call_handling", "turnout", "travel")
CLOCK_STARTS = {"call": 0, "dispatch": 1, "departure": 2}  # with which of the parts

_MINUTE = 60
_LONGEST_SECONDS = 12 * HOUR
_SWEEPS = 8
_TELLING_CALLS = 30


@dataclass(frozen=True, eq=False)
class Grouping:
    """A way to divide the service: each row's index into `names`, or -1."""

    scope: Scope
    index: IntArray
    names: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Measure:
    """A value for each call of a `Comparison`, or NaN, and the groups in which it may change.

    The mix of each of the `factors` is held constant.
    """

    what: What
    value: FloatArray
    groupings: list[Grouping] = field(default_factory=list)
    factors: list[IntArray] = field(default_factory=list)
    standard: Standard | None = None

    @property
    def is_share(self) -> bool:
        """Whether each value is 1 for a call in time and 0 for a late one."""
        return self.standard is not None and not self.standard.is_mean


class Comparison:
    """The `rows` of `call_records` that are compared, of which some are `new`."""

    def __init__(self, study: Study, rows: IntArray, new: BoolArray) -> None:
        self.study, self.rows, self.new = study, rows, new
        self.records = call_records(study).iloc[rows]
        self.time: IntArray = self.records["time"].to_numpy()
        self.day = self.time // DAY
        self._whole = study.over_all_calls
        calls = self._whole.calls
        self.leads = leading_rows(calls)[rows]
        self._calls = calls.among(self.leads)
        self.block = np.unique(np.where(new, 1 << 32, month_of(self.day)), return_inverse=True)[1]

    def measures(self) -> list[Measure]:
        """Each interval, and each standard's figure. Months recorded in another way are NaN."""
        priority, hospital = self._category("priority"), self._category("hospital")
        hour, vehicle = self.records["hour"].to_numpy(), self.vehicle
        always = [priority.index, hour // 4, self.records["weekday"].to_numpy()]
        calls, square = self._calls, self.records["square"].to_numpy()
        carried = self.records["transported"].to_numpy()
        dispatch = self._column("call_handling")
        departure = dispatch + self._column("turnout")
        stamps = [0 * dispatch, dispatch, departure, self._column("total")]
        cut = [self._share((self.time + each) % _MINUTE == 0, each) > 0.9 for each in stamps]
        # Two stamps that are both cut to the minute are as far apart on average as whole ones.
        bias = [cut[at + 1].astype(int) - cut[at] for at in range(3)]
        station = self._station if self._in_both(self._station.index) else self.places
        load, typed = self._load, self._alike(self._known(calls.unit_type))
        intervals: list[tuple[What, BoolArray, list[Grouping], list[IntArray]]] = [
            (
                "call_handling",
                self._same(bias[0]) & ~self._queued,
                [priority],
                [vehicle.index, load],
            ),
            ("turnout", self._same(bias[1]), [station, vehicle], []),
            ("travel", self._same(bias[2]), [self.places], [vehicle.index, square]),
            ("on_scene", self._alike(carried) & typed, [], [carried.astype(np.int64)]),
            ("handover", np.ones(len(hour), bool), [hospital], []),
        ]
        found = [
            Measure(what, self._interval(what, usable), groupings, [*always, *factors])
            for what, usable, groupings, factors in intervals
        ]
        start = cut[CLOCK_STARTS[self.study.standard.clock]]
        chosen_alike = self._alike(priority.index >= 0) & typed & self._same(2 * cut[3] + start)
        return found + [self._in_time(each, chosen_alike) for each in self.study.all_standards]

    def responses(self, standard: Standard) -> FloatArray:
        """The response time of each of the standard's calls, and NaN for any other."""
        under, seconds = response_times(self.study, standard)
        return np.where(under, seconds, np.nan)[self.rows]

    def resolution(self, seconds: FloatArray) -> IntArray:
        """For each block of calls: 60 if these times are whole minutes, or else 1."""
        finite = np.where(np.isfinite(seconds), seconds, np.nan)
        return np.where(self._share(finite % _MINUTE == 0, finite) > 0.9, _MINUTE, 1)

    @cached_property
    def places(self) -> Grouping:
        """The districts, or else the areas that are nearest to each of today's stations."""
        areas = pd.Categorical(areas_of_calls(self.study))
        scope: Scope = "district" if self.study.districts else "area"
        return Grouping(scope, areas.codes[self.rows].astype(np.int64), tuple(areas.categories))

    @cached_property
    def vehicle(self) -> Grouping:
        """The type of the vehicle whose stamps the records give."""
        calls = self._calls
        own = np.full(len(calls), -1) if calls.unit_type is None else calls.unit_type
        spelt = {name: each.name for each in self.study.vehicles for name in each.spellings}
        types = [spelt.get(name.casefold(), name) for name in calls.unit_type_names]
        names = tuple(dict.fromkeys([*types, *calls.responder_names]))
        index = np.array([*map(names.index, types), -1])[own]
        for at, name in enumerate(calls.responder_names):
            index = np.where(self._responder == at, names.index(name), index)
        return Grouping("vehicle", index, names)

    @cached_property
    def whole_days(self) -> tuple[IntArray, BoolArray]:
        """The days that the records cover in full, and whether each is new."""
        spans, found = observed_spans(self._whole.calls), []
        for day in (self.day[~self.new], self.day[self.new]):
            edges = np.arange(day[0], day[-1] + 2)
            found.append(edges[:-1][seconds_observed(spans, edges * DAY) >= DAY - HOUR])
        earlier, new = np.setdiff1d(found[0], found[1]), np.setdiff1d(found[1], found[0])
        return np.r_[earlier, new], np.arange(len(earlier) + len(new)) >= len(earlier)

    def known_in_both(self, groupings: list[Grouping]) -> list[Grouping]:
        """Those that both periods record, with the same names."""
        return [each for each in groupings if self._in_both(each.index)]

    def adjusted(self, measure: Measure, cell: IntArray) -> FloatArray:
        """The values less the effects of the measure's factors, which are fitted by backfitting.

        A call of a kind that only one of the periods has cannot be compared, and becomes NaN.
        """
        known = np.isfinite(measure.value)
        factors = [each + 1 for each in measure.factors if self._in_both(each, known)]
        for each in factors:
            known &= self._shared_level(each, known)
        levels = [each[known] for each in (2 * cell + self.new, *factors)]
        residual, own = measure.value[known], np.zeros(known.sum())
        sizes = [np.maximum(np.bincount(each), 1) for each in levels]
        for _ in range(_SWEEPS if factors else 1):
            for at, level in enumerate(levels):
                effect = (np.bincount(level, residual) / sizes[at])[level]
                residual, own = residual - effect, own + effect * (at == 0)
        values = np.full(len(known), np.nan)
        values[known] = residual + own
        return values

    def _interval(self, what: What, usable: BoolArray) -> FloatArray:
        seconds = self._column(what)
        known = (seconds >= 0) & (seconds <= _LONGEST_SECONDS)
        return self._tamed(np.where(known & usable & self._alike(known), seconds, np.nan))

    def _in_time(self, standard: Standard, usable: BoolArray) -> Measure:
        seconds = self.responses(standard)
        under = np.where(response_times(self.study, standard)[0][self.rows], 0.0, np.nan)
        timed = self._share(np.isfinite(seconds), under)
        alike = self._same(self.resolution(seconds)) & (np.abs(timed - timed[-1]) < 0.3)[self.block]
        seconds = np.where(usable & alike & (timed[-1] > 0), seconds, np.nan)
        if standard.is_mean:
            value = self._tamed(np.where(np.isfinite(seconds), seconds, np.nan))
        else:
            value = np.where(np.isnan(seconds), np.nan, seconds <= standard.threshold_seconds)
        return Measure("in_time", value, [] if standard.district else [self.places], [], standard)

    def _tamed(self, seconds: FloatArray) -> FloatArray:
        """Capped well above the tail of either period, so that a few wild stamps do not count."""
        earlier, new = (seconds[each & np.isfinite(seconds)] for each in (~self.new, self.new))
        if not (len(earlier) and len(new)):
            return seconds
        cap = 1.5 * max(np.quantile(earlier, 0.99), np.quantile(new, 0.98), _MINUTE)
        return np.asarray(np.minimum(seconds, cap))

    @cached_property
    def _responder(self) -> IntArray:
        """Which type of responder was first on scene, or -1 for the ambulance."""
        calls, total = self._calls, self._column("total")
        first = np.full(len(total), -1)
        for at in range(len(calls.responder_names) if calls.responder_seconds is not None else 0):
            assert calls.responder_seconds is not None
            theirs = calls.responder_seconds[:, at, 2] == total
            first[theirs & (calls.arrival_seconds != total)] = at
        return first

    @cached_property
    def _station(self) -> Grouping:
        calls, first = self._calls, self._responder
        index = np.where(first >= 0, -1, calls.station)
        if calls.responder_station is not None and calls.responder_names:
            theirs = calls.responder_station[np.arange(len(first)), first]
            index = np.where(first >= 0, theirs, index)
        return Grouping(
            "station", index, tuple(map(self.study.site_label, range(len(self.study.sites))))
        )

    @cached_property
    def _load(self) -> IntArray:
        """How many calls were in progress, in at most about twenty steps."""
        busy = np.maximum(open_calls(self._whole)[self.leads], 0)
        return busy // (int(np.quantile(busy, 0.99)) // 20 + 1)

    @cached_property
    def _queued(self) -> BoolArray:
        """The calls that found all ambulances out, or whose own was still on another call.

        Fewer may be on duty than are listed. So from the load at which dispatch takes half as long
        again as at quiet times, all calls are taken to have queued.
        """
        calls = self._whole.calls
        queued = found_all_out(self._whole) & bool(self.study.today.fleet)
        if calls.unit is not None:
            sent = np.flatnonzero((calls.unit >= 0) & np.isfinite(calls.dispatch_seconds))
            sent = sent[np.lexsort(((calls.time + calls.dispatch_seconds)[sent], calls.unit[sent]))]
            last, this = sent[:-1], sent[1:]
            busy = (calls.time + calls.clear_seconds)[last] > calls.time[this]
            queued[this[busy & (calls.unit[last] == calls.unit[this])]] = True
        queued, load, seconds = queued[self.leads], self._load, self._column("call_handling")
        known = np.isfinite(seconds) & ~queued
        if not known.any():
            return np.asarray(queued)
        level, seconds = load[known], self._tamed(seconds)[known]
        quiet, calls_at = np.quantile(level, 0.25), np.bincount(level)
        slow = np.bincount(level, seconds) > 1.5 * seconds[level <= quiet].mean() * calls_at
        slow &= (calls_at >= _TELLING_CALLS) & (np.arange(len(slow)) > quiet)
        return np.asarray(queued | (np.cumsum(np.append(slow, False)) > 0)[load.clip(0, len(slow))])

    def _column(self, name: str) -> FloatArray:
        return self.records[name].to_numpy(dtype=np.float64)

    def _category(self, scope: Scope) -> Grouping:
        values = pd.Categorical(self.records[scope])
        return Grouping(scope, values.codes.astype(np.int64), tuple(values.categories))

    def _known(self, index: IntArray | None) -> BoolArray:
        return np.zeros(len(self.new), bool) if index is None else index >= 0

    def _share(self, marked: BoolArray, among: FloatArray | None = None) -> FloatArray:
        """For each block: the share that is marked, of the calls at which `among` is finite."""
        counted = np.ones(len(marked), bool) if among is None else np.isfinite(among)
        size = np.maximum(np.bincount(self.block, counted), 1)
        return np.asarray(np.bincount(self.block, marked & counted) / size)

    def _same(self, by_block: IntArray) -> BoolArray:
        """Marks the calls of the blocks that are as the new one in this."""
        return np.asarray((by_block == by_block[-1])[self.block])

    def _alike(self, recorded: BoolArray) -> BoolArray:
        """Marks the calls of the blocks that record something about as often as the new one."""
        share = self._share(recorded) + 0.02
        return np.asarray((np.abs(np.log(share / share[-1])) < np.log(1.5))[self.block])

    def _shared_level(self, level: IntArray, among: BoolArray) -> BoolArray:
        size = int(level.max()) + 1
        earlier, new = (
            np.bincount(level[among & e], minlength=size) for e in (~self.new, self.new)
        )
        return np.asarray(((earlier > 0) & (new > 0))[level])

    def _in_both(self, index: IntArray, among: BoolArray | None = None) -> bool:
        """Whether most of the calls that have this recorded are of kinds that both periods have."""
        among = np.ones(len(index), bool) if among is None else among
        shared = self._shared_level(index + 1, among) & (index >= 0)
        shares = [
            shared[among & e].sum() / max((among & e).sum(), 1) for e in (~self.new, self.new)
        ]
        return bool(min(shares) > max(shares) / 2 and min(shares) > 0.2)
