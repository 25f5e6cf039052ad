"""The planning period: the latest months of a study's calls, on which its plans rest."""

import hashlib
from dataclasses import replace

import numpy as np
import pandas as pd

from emsplan._util.arrays import BoolArray, IntArray
from emsplan._util.wording import date
from emsplan.errors import EmsplanError
from emsplan.model.additions import FormerPeriod
from emsplan.model.calls import DAY, Calls
from emsplan.model.joining import at_one_resolution
from emsplan.model.note import note
from emsplan.model.objective import Coverage
from emsplan.model.study import Study

LEAST_SCORED_CALLS = 300
MOST_MONTHS = 1200
_SPARE_DAYS_A_MONTH = 0.6  # so that a year of 53 weeks loses nothing
PERIOD_NOTES = ("planning_period", "planning_period_extended")


def months_of(given: int | str) -> int:
    """A number of months as people give it. The word "all" becomes 0."""
    text = str(given).strip().casefold()
    if text == "all":
        return 0
    if not (text.isdecimal() and len(text) < 9 and 1 <= int(text) <= MOST_MONTHS):
        raise EmsplanError(
            f"Plans cannot rest on {given!r} months. Give a whole number from 1 to {MOST_MONTHS}, "
            'or "all".'
        )
    return int(text)


def period_start(time: IntArray, scored: BoolArray, months: int) -> int:
    """The midnight at which the latest `months` begin, or an earlier one if they hold few calls."""
    start = _calendar_start(time, months)
    return min(start, int(time[scored][-LEAST_SCORED_CALLS:][0]) // DAY * DAY)


def with_period(study: Study, months: int) -> Study:
    """The study with its latest `months` as its `calls`, or all for 0, and a note that says so.

    The model is not fitted anew. The period goes back far enough to give each standard a call.
    """
    whole, held = study.over_all_calls, study.all_calls
    start = period_start(held.time, held.scored if held.scorable is None else held.scorable, months)
    for each in study.standards:
        start = min(start, int(held.time[whole.calls_under(each)][-1]) // DAY * DAY)
    inside, notes = (
        held.time >= start,
        [each for each in study.notes if each.code not in PERIOD_NOTES],
    )
    calls = at_one_resolution(held if inside.all() else held.among(inside))
    if earlier := len(held.incidents) - len(calls.incidents):
        first, last = date(start), date(held.time[-1])
        said = note("planning_period", months=months, earlier=earlier, first=first, last=last)
        if start < _calendar_start(held.time, months):
            said = note(
                "planning_period_extended", months=months, earlier=earlier, first=first, last=last
            )
        notes.insert(0, said)
    archive = None if calls is held else held
    changed = replace(study, calls=calls, archive=archive, months=months, notes=tuple(notes))
    return changed.for_standard(study.standard)


def moved_on(before: Study, after: Study) -> Study:
    """The study `after`, ready for a new fit, where its calls are no longer those of `before`.

    It remembers the former period, and drops the tests on calls that were held back from it.
    """
    if after.calls.digest == before.calls.digest:
        return after
    time = before.calls.time
    former = FormerPeriod(int(time[0]), int(time[-1]), tuple(optimism_keys(before)))
    return replace(
        after,
        former_periods=tuple(dict.fromkeys([*after.former_periods, former])),
        back_tests=tuple(each for each in after.back_tests if each.later),
    )


def optimism_keys(study: Study) -> list[str]:
    """For each standard, a digest of its calls and of any vehicle type that it names.

    The limit is part of the digest only where the calls alone do not tell: for a standard that is
    not on a share, and for a second one on the same calls.
    """
    keys: list[str] = []
    for each in study.objectives:
        key = replace(study.calls, scored=study.calls_under(each.standard)).digest
        if each.vehicle:
            key = hashlib.sha256(f"{key}{each.vehicle}".encode()).hexdigest()[:8]
        if key in keys or not isinstance(each, Coverage):
            key = hashlib.sha256(f"{key}{each.deadlines}".encode()).hexdigest()[:8]
        keys.append(key)
    return keys


def share_from(calls: Calls, period: FormerPeriod) -> float:
    """The share of these calls that came in during a former period."""
    return float(np.mean((period.first <= calls.time) & (calls.time <= period.last)))


def _calendar_start(time: IntArray, months: int) -> int:
    first = int(time[0]) // DAY * DAY
    end = pd.Timestamp((int(time[-1]) // DAY + 1) * DAY, unit="s")
    start = int((end - pd.DateOffset(months=months)).timestamp())
    return start if months and start - first > max(_SPARE_DAYS_A_MONTH * months, 1) * DAY else first
