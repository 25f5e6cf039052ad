"""The count, mean and 90th percentile of the six intervals, by any keys."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
import pandas as pd
from scipy import stats

from emsplan._util.arrays import BoolArray, FloatArray, IntArray
from emsplan._util.wording import listed
from emsplan.errors import EmsplanError
from emsplan.model import Study
from emsplan.monitor.recorded import INTERVALS, Interval, call_records, unit_records
from emsplan.monitor.reporting_areas import area_kind, areas_of_calls

Key = Literal["month", "priority", "district", "vehicle", "unit", "hospital", "hour"]
KEYS: tuple[Key, ...] = get_args(Key)
Reason = Literal["not_sent", "not_transported", "no_arrival", "no_ambulance", "no_stamp"]

FEW_CALLS = 50
"""A figure that rests on fewer calls is marked."""
_QUANTILE, _TAIL = 0.9, 0.025
_COLUMN_OF = {
    "priority": "priority",
    "vehicle": "unit_type",
    "unit": "unit",
    "hospital": "hospital",
}


@dataclass(frozen=True, eq=False)
class IntervalFigures:
    """One interval's seconds in each group, NaN where unknown. Arrays have shape (groups,).

    `calls` is how many the figures rest on. `low` and `high` are the ends of the 95 % confidence
    interval of `p90`; too few calls give none. `left_out` counts the others, of all groups.
    """

    calls: IntArray
    mean: FloatArray
    p90: FloatArray
    low: FloatArray
    high: FloatArray
    left_out: dict[Reason, int]

    @property
    def few(self) -> BoolArray:
        """Marks the groups that have a figure, but from too few calls."""
        return (self.calls > 0) & (self.calls < FEW_CALLS)


@dataclass(frozen=True, eq=False)
class IntervalTable:
    """The groups that have calls, in order of their `keys`: a column for each of `by`.

    An unknown key is None, and comes last. By vehicle or unit, a call counts once for each.
    """

    by: tuple[Key, ...]
    keys: pd.DataFrame
    calls: IntArray
    figures: dict[Interval, IntervalFigures]

    @property
    def recorded(self) -> list[Interval]:
        """The intervals that at least one call has."""
        return [name for name, each in self.figures.items() if each.calls.any()]


def interval_table(study: Study, by: Sequence[Key], chosen: BoolArray) -> IntervalTable:
    """The figures of the `chosen` rows of `call_records`. With no keys they are one group."""
    for key in by:
        if refusal := refusal_of(study, key):
            raise refusal
    calls = call_records(study)
    records, call, rows = calls, np.arange(len(calls)), np.flatnonzero(chosen)
    if "vehicle" in by or "unit" in by:
        records = unit_records(study)
        call = records["call"].to_numpy()
        rows = np.flatnonzero(chosen[call])
        if "unit" not in by:
            kind = records["vehicle"].cat
            pair = call[rows] * (len(kind.categories) + 1) + kind.codes.to_numpy()[rows]
            rows = rows[~pd.Index(pair).duplicated()]
    columns = {
        key: records[key].array[rows]
        if key in ("vehicle", "unit", "hospital")
        else (areas_of_calls(study) if key == "district" else calls[key]).array[call[rows]]
        for key in by
    }
    group, keys = _groups(pd.DataFrame(columns, index=range(len(rows))))
    figures = {}
    for name in INTERVALS:
        seconds = records[name].to_numpy()[rows]
        known = np.isfinite(seconds)
        left_out = _reasons(name, records.iloc[rows[~known]])
        figures[name] = _figures(seconds[known], group[known], len(keys), left_out)
    return IntervalTable(tuple(by), keys, np.bincount(group, minlength=len(keys)), figures)


def keys_of(names: Sequence[str]) -> tuple[Key, ...]:
    """The keys that texts such as "month,district" name, each once."""
    asked = [part.strip().lower() for name in names for part in name.split(",") if part.strip()]
    if unknown := [each for each in asked if each not in KEYS]:
        raise EmsplanError(
            f"The figures cannot be given by {unknown[0]!r}. Choose among {listed(KEYS)}."
        )
    return tuple(KEYS[KEYS.index(each)] for each in dict.fromkeys(asked))


def refusal_of(study: Study, key: Key) -> EmsplanError | None:
    """Why the study cannot give figures by this key, or None if it can."""
    calls, log = study.all_calls, study.unit_log
    if key == "district" and not area_kind(study):
        return EmsplanError(
            "The study has no districts, and no stations with areas of their own.",
            page="Add a file of districts under Your data.",
            command="Import the calls again with --districts.",
        )
    lacking = {
        "priority": not calls.priority_names,
        "vehicle": len(study.vehicles) > 1 and not (log or calls.unit_type_names),
        "unit": not (log or calls).unit_names,
        "hospital": calls.hospital is None or not (calls.hospital >= 0).any(),
    }
    if not lacking.get(key):
        return None
    role = _COLUMN_OF[key]
    return EmsplanError(
        f"The study's records do not name the {role.replace('_', ' ')} of any call.",
        page="If your export has such a column, choose it under Your data.",
        command=f"If your export has such a column, import it with --column {role}=HEADING.",
    )


def _groups(columns: pd.DataFrame) -> tuple[IntArray, pd.DataFrame]:
    """Each row's group, and each group's keys."""
    if not len(columns.columns):
        return np.zeros(len(columns), np.int64), pd.DataFrame(index=range(1))
    grouped = columns.groupby(list(columns), observed=True, dropna=False)
    keys = grouped.size().index.to_frame(index=False).astype(object)
    return np.asarray(grouped.ngroup(), np.int64), keys.where(keys.notna(), None)


def _reasons(interval: Interval, lacking: pd.DataFrame) -> dict[Reason, int]:
    """Why these records lack an interval. Each counts under the first reason that holds for it."""
    causes: dict[Reason, pd.Series] = {"not_sent": ~lacking["sent"] & ~lacking["transported"]}
    if interval == "handover":
        causes = {"not_transported": ~lacking["transported"]}
    elif interval not in ("call_handling", "turnout"):
        causes["no_arrival"] = lacking["total"].isna()
    if interval == "on_scene":
        causes["no_ambulance"] = ~lacking["attended"]
    first = np.select(list(causes.values()), list(range(len(causes))), len(causes))
    reasons: list[Reason] = [*causes, "no_stamp"]
    counts = zip(reasons, np.bincount(first, minlength=len(reasons)).tolist(), strict=True)
    return {reason: count for reason, count in counts if count}


def _figures(
    seconds: FloatArray, group: IntArray, groups: int, left_out: dict[Reason, int]
) -> IntervalFigures:
    count = np.bincount(group, minlength=groups)
    # One sort orders the groups and the seconds within each.
    width = np.ceil(seconds.max(initial=0)) + 1
    ordered = np.sort(group * width + seconds) - np.repeat(np.arange(groups), count) * width
    ordered, start = np.append(ordered, np.nan), count.cumsum() - count

    def ranked(rank: FloatArray) -> FloatArray:
        return ordered[np.where((rank >= 0) & (rank < count), start + rank, -1).astype(np.int64)]

    place = _QUANTILE * (count - 1)
    below, above = ranked(np.floor(place)), ranked(np.ceil(place))
    sizes, size = np.unique(count, return_inverse=True)
    low, high = np.asarray(stats.binom.ppf([[_TAIL], [1 - _TAIL]], sizes, _QUANTILE))[:, size]
    return IntervalFigures(
        calls=count,
        mean=np.bincount(group, seconds, groups) / np.where(count, count, np.nan),
        p90=below + (above - below) * (place % 1),
        low=ranked(low - 1),
        high=ranked(high),
        left_out=left_out,
    )
