"""The service's performance in its records, for all of them or for one month or standard."""

import re
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from emsplan._util.arrays import BoolArray, IntArray
from emsplan.errors import EmsplanError
from emsplan.model import Standard, Study
from emsplan.monitor.achievement import Achievement, achievement
from emsplan.monitor.call_volume import CallVolume, call_volume
from emsplan.monitor.interval_tables import KEYS, IntervalTable, Key, interval_table, refusal_of
from emsplan.monitor.observation import Month, observed_month, observed_spans, within
from emsplan.monitor.recorded import call_records, response_times
from emsplan.monitor.reporting_areas import AreaKind, area_kind
from emsplan.monitor.unit_hours import RecordedWorkload, recorded_workload


@dataclass(frozen=True, eq=False)
class Performance:
    """The figures of every incident, or of one `month` ("2024-05") or one `standard`'s calls.

    Each is worked out when it is first asked for, and then kept.
    """

    study: Study
    month: str | None = None
    standard: Standard | None = None
    _tables: dict[tuple[Key, ...], IntervalTable] = field(
        default_factory=dict, init=False, repr=False
    )

    def __post_init__(self) -> None:
        object.__setattr__(self, "study", self.study.as_recorded)
        if self.month is None or self.month in (months := months_of(self.study)):
            return
        if not re.fullmatch(r"\d{4}-(0[1-9]|1[0-2])", self.month):
            raise EmsplanError(
                f"{self.month!r} is not a month. Write the year and the month, as in {months[-1]}."
            )
        raise EmsplanError(
            f"The study has no calls in {self.month}. Its calls run from {months[0]} to "
            f"{months[-1]}. Choose a month that has calls."
        )

    def intervals(self, *by: Key) -> IntervalTable:
        """The six intervals by these keys, or with none for all the calls together."""
        if by not in self._tables:
            self._tables[by] = interval_table(self.study, by, self._period & self._counted)
        return self._tables[by]

    @cached_property
    def keys(self) -> tuple[Key, ...]:
        """The keys by which the study can give the intervals."""
        return tuple(key for key in KEYS if not refusal_of(self.study, key))

    @cached_property
    def standards(self) -> tuple[Achievement, ...]:
        """The figures under each of the study's standards, or under the one that was asked for."""
        asked = (self.standard,) if self.standard else self.study.all_standards
        return tuple(achievement(self.study, each, self._period) for each in asked)

    @property
    def leading(self) -> Achievement:
        """Those of the standard that was asked for, or else of the study's chosen one."""
        return self.standards[0 if self.standard else self.study.standard_index]

    @cached_property
    def workload(self) -> RecordedWorkload:
        """Utilisation, overlapping calls and first-due responses."""
        chosen = self._period & self._counted
        return recorded_workload(self.study, self._period, chosen, self.spans)

    @cached_property
    def demand(self) -> CallVolume:
        """Calls by weekday and hour, and their trend."""
        return call_volume(self.study, self._counted, self.month)

    @property
    def area_kind(self) -> AreaKind:
        """What stands for a district."""
        return area_kind(self.study)

    @property
    def calls(self) -> int:
        """How many incidents the figures are of."""
        return int((self._period & self._counted).sum())

    @property
    def dates(self) -> tuple[int, int]:
        """The times of the period's first and last call."""
        time = call_records(self.study)["time"].to_numpy()[self._period]
        return int(time[0]), int(time[-1])

    @cached_property
    def spans(self) -> IntArray:
        """Start and end of each stretch of the period that the records cover."""
        return within(observed_spans(self.study.all_calls), self.month)

    @property
    def observed(self) -> Month | None:
        """How much of the `month` the records cover, if one was asked for."""
        return observed_month(self.spans, self.month) if self.month else None

    @cached_property
    def _period(self) -> BoolArray:
        month = call_records(self.study)["month"]
        return np.asarray(month == self.month) if self.month else np.ones(len(month), bool)

    @cached_property
    def _counted(self) -> BoolArray:
        if self.standard:
            return response_times(self.study, self.standard)[0]
        return np.ones(len(self._period), bool)


def months_of(study: Study) -> list[str]:
    """The months in which the study has calls, in order, such as "2024-05"."""
    return list(call_records(study)["month"].cat.categories)
