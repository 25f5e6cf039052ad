"""Columns that give a stage of a call as the time elapsed since an earlier one."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from emsplan.readers.cells.numbers import extract, parse_numbers
from emsplan.readers.columns.headings import meanings, names_a_number, patterns, says, words

DURATION_UNITS = ("seconds", "minutes")

_SPANS = {
    "handling": ("received", "dispatched"),
    "turnout": ("dispatched", "en_route"),
    "travel": ("en_route", "arrived"),
    "unit_response": ("dispatched", "arrived"),
    "response": ("received", "arrived"),
    "unit_total": ("dispatched", "cleared"),
    "total": ("received", "cleared"),
}
# The range of the median in any ambulance service, in seconds, by the stage that ends the span.
_USUAL = {"dispatched": (5, 900), "en_route": (10, 900), "arrived": (90, 3600)}
_USUAL |= {"cleared": (600, 21_600)}
_SECONDS = {"milliseconds": 0.001, "seconds": 1, "minutes": 60, "hours": 3600, "days": 86_400}
_STARTS = ("received", "dispatched", "en_route", "arrived")
_AMOUNT = r"\d+(?:[.,]\d+)?"
_COLONS = (
    r"^(?:(?:1899|1900|1970)-\d\d-\d\d[ t]|(?P<days>\d+) days?,? )?"
    rf"(?P<first>\d{{1,3}}):(?P<second>{_AMOUNT})(?::(?P<third>{_AMOUNT}))?$"
)
_SPELLED = (
    rf"^(?:p(?:0d)?t)?(?:(?P<hours>{_AMOUNT}) ?h[a-z.]*)? ?"
    rf"(?:(?P<minutes>{_AMOUNT}) ?(?:m[a-z.]*|'))? ?(?:(?P<seconds>{_AMOUNT}) ?(?:s[a-z.]*|\")?)?$"
)


@dataclass(frozen=True)
class Span:
    """The stages between which a heading says that time is measured. Rank 0 is most specific."""

    start: str
    end: str
    rank: int = 0


@dataclass(frozen=True)
class Duration:
    """How a column of durations is read: the stage that it counts from, and its unit."""

    start: str
    unit: str


def span_of(heading: str) -> Span | None:
    """What the heading says if it is that of a duration, as "Turnout" or "Dispatch to scene"."""
    named, stages = meanings("duration", heading), meanings("stage", heading)
    if "other" in named or "other" in stages or names_a_number(heading):
        return None
    until = patterns("word.until")[0]
    before, *after = re.split(until, words(re.sub(r"[-–>]+", " to ", heading)), maxsplit=1)
    start = _stage(before)
    if after and (end := _stage(after[0])) in _USUAL and (start or says("word.until", heading)):
        return Span(start if start in _STARTS and start != end else "received", end)
    if named:
        name = next(iter(named))
        return Span(*_SPANS[name], named[name])
    # "On scene" over durations is the time spent there, but "Arrival" is the time until then.
    end = _stage(heading)
    return Span("received", end, 2) if end in _USUAL and stages.get("arrived") != 0 else None


def named_unit(heading: str) -> str:
    """The unit that the heading states, or ""."""
    return next(iter(meanings("unit", heading)), "")


def speaks_of_time(heading: str) -> bool:
    """Whether the heading has a word for a time or a duration, or states a unit of time."""
    return says("word.time", heading) or says("word.duration", heading) or bool(named_unit(heading))


def names_a_duration(heading: str) -> bool:
    """Whether plain numbers below the heading may be durations."""
    alone = " " not in words(heading) and bool(meanings("duration", heading))
    return speaks_of_time(heading) or alone or "mm ss" in words(heading)


def are_durations(cells: pd.Series) -> bool:
    """Whether most of the cells can be read as durations."""
    return bool(parse_durations(cells, "seconds").notna().mean() > 0.5)


def plausible_units(cells: pd.Series, heading: str, stage: str) -> list[str]:
    """The units in which the cells come to a usual time for that stage."""
    if cells.str.contains(r"\d:\d+:\d").any():
        units = ["h:mm:ss", "m:ss:00"][: 1 + cells.str.endswith(":00").all()]
    elif "mm ss" in words(heading) and cells.str.fullmatch(r"\d+[.,]?\d*").all():
        units = ["m.ss"]
    elif _groups_thousands(cells) and not cells.str.contains("[.,]").all():
        units = ["seconds"]
    elif cells.str.contains(r"\d:\d").mean() > 0.5:
        units = ["m:ss", "h:mm"]
    else:
        units = [named_unit(heading), "seconds", "minutes", "days"]
    low, high = _USUAL[stage]
    readings: dict[float, str] = {}
    for unit in filter(None, units):
        seconds = parse_durations(cells, unit)
        median = seconds[seconds > 0].median()
        if seconds.notna().mean() > 0.5 and low <= median <= high:
            readings.setdefault(median, unit)  # cells that spell out their unit read one way
    return list(readings.values())


def parse_durations(cells: pd.Series, unit: str) -> pd.Series:
    """Whole seconds from numbers in `unit`, "0:07:30", "7 min 30 s" or "PT7M30S"; else NaN."""
    text = cells.str.lower().str.replace(r"^12(:\d\d:\d\d) ?am$", r"0\1", regex=True)
    if unit == "m:ss:00":  # what a spreadsheet makes of m:ss
        text = text.str.replace(r":00$", "", regex=True)
    elif unit == "seconds" and _groups_thousands(text[text != ""]):
        text = text.str.replace("[.,]", "", regex=True)
    spelled_out = text.str.contains(r"[:a-df-z']")
    numbers = parse_numbers(text.mask(spelled_out, ""))
    seconds = numbers * _SECONDS.get(unit, np.nan)
    if unit == "m.ss":
        seconds = numbers // 1 * 60 + numbers % 1 * 100
    if spelled_out.any():
        colons = extract(text[spelled_out], _COLONS).apply(parse_numbers)
        two = colons["first"] * 60 + colons["second"]
        clocked = (two * 60 + colons["third"]).fillna(two * 60 if unit == "h:mm" else two)
        seconds = seconds.fillna(clocked + colons["days"].fillna(0) * _SECONDS["days"])
    if (rest := spelled_out & seconds.isna()).any():
        spelled = extract(text[rest], _SPELLED).apply(parse_numbers)
        amounts = spelled * [_SECONDS[part] for part in spelled.columns]
        seconds = seconds.fillna(amounts.sum(axis=1, min_count=1))
    return seconds.round()


def placeholder_durations(cells: pd.Series, seconds: pd.Series, stage: str) -> pd.Series:
    """Marks the cells that stand for "unknown": 999 and the like, and an arrival in no time."""
    nines = cells.str.fullmatch(r"9{3,}(?:[.,][09]+)?")
    odd = nines.mean() > 0.01 or seconds[nines].min() > 2 * seconds[~nines].quantile(0.99)
    return (nines & odd) | ((seconds == 0) & (stage in ("arrived", "cleared")))


def _groups_thousands(cells: pd.Series) -> bool:
    """Whether the mark in 1,204 groups thousands, as it does beside 420 and 515."""
    marked = cells.str.contains("[.,]")
    if not marked.any() or not cells[marked].str.fullmatch(r"[1-9]\d?[.,]\d{3}").all():
        return False
    if marked.all():
        return bool(cells.str.match(r"\d[.,]").all())
    return bool(parse_numbers(cells[~marked]).median() >= 100)


def _stage(heading: str) -> str:
    stages = meanings("stage", heading)
    return min(stages, key=lambda stage: (stage == "received", stages[stage]), default="")
