"""Shifts: stretches of the week, as people write them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from emsplan._util.arrays import IntArray
from emsplan.errors import EmsplanError

DAY_MINUTES = 24 * 60
WEEK_MINUTES = 7 * DAY_MINUTES
DAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
EVERY_DAY = tuple(range(7))

_DAY_WORDS = {
    "weekdays": "mon-fri",
    "weekday": "mon-fri",
    "weekends": "sat-sun",
    "weekend": "sat-sun",
}
_CLOCK = r"(\d{1,2})(?:[:.]([0-5]\d))?"


@dataclass(frozen=True, order=True)
class Shift:
    """Starts at `start_minute` of each of `days` (0 is Monday) and lasts `minutes`."""

    days: tuple[int, ...]
    start_minute: int
    minutes: int

    @classmethod
    def parse(cls, text: str) -> "Shift":
        """From 07:00-15:00, Mon-Fri 7-19 or weekends 19-7. Equal times, or none, mean 24 hours."""
        plain = re.sub(r"\s*[-–]\s*", "-", text.strip().lower())
        found = re.fullmatch(rf"([a-z ,-]*?)\s*(?:{_CLOCK}-{_CLOCK})?", plain)
        if found:
            hour, minute, last_hour, last_minute = (int(part or 0) for part in found.groups()[1:])
            start, end = 60 * hour + minute, 60 * last_hour + last_minute
            if (days := _days(found[1])) and max(start, end) <= DAY_MINUTES:
                return cls(days, start % DAY_MINUTES, (end - start - 1) % DAY_MINUTES + 1)
        raise EmsplanError(
            f"{text!r} is not a shift. Write it like 07:00-15:00, or with days like "
            "Mon-Fri 07:00-19:00 or Sat,Sun 19:00-07:00."
        )

    def __str__(self) -> str:
        first, last = self.days[0], self.days[-1]
        days = ",".join(DAYS[day] for day in self.days)
        if last - first == len(self.days) - 1 > 0:
            days = f"{DAYS[first]}-{DAYS[last]}"
        ends = (self.start_minute, (self.start_minute + self.minutes) % DAY_MINUTES)
        clock = "-".join(map(time_of_day, ends))
        return clock if self.days == EVERY_DAY else f"{days} {clock}"

    @property
    def label(self) -> str:
        """The name to show. `str` gives the one that `parse` reads."""
        return "round the clock" if self == ALWAYS else str(self)

    @property
    def weekly_minutes(self) -> int:
        """The shift's length over a week."""
        return len(self.days) * self.minutes

    @property
    def minutes_left(self) -> IntArray:
        """At each minute of the week, from Monday 00:00, what is left of the shift, or 0."""
        left = np.zeros(WEEK_MINUTES, dtype=np.int64)
        for day in self.days:
            during = day * DAY_MINUTES + self.start_minute + np.arange(self.minutes)
            left[during % WEEK_MINUTES] = np.arange(self.minutes, 0, -1)
        return left


ALWAYS = Shift(EVERY_DAY, 0, DAY_MINUTES)


def time_of_day(minute: int) -> str:
    """For example 07:30."""
    return f"{minute // 60:02}:{minute % 60:02}"


def check_fill_the_week(shifts: Sequence[Shift]) -> None:
    """Refuse shifts that overlap or leave a gap."""
    on_duty = sum((shift.minutes_left > 0 for shift in shifts), np.zeros(WEEK_MINUTES, int))
    if (on_duty != 1).any():
        minute = int(np.argmax((on_duty != 1) & np.roll(on_duty == 1, 1)))
        day, clock = divmod(minute, DAY_MINUTES)
        raise EmsplanError(
            f"{'Shifts overlap' if on_duty[minute] else 'No shift covers the time'} from "
            f"{DAYS[day]} {time_of_day(clock)}. Let each start where another ends."
        )


def _days(text: str) -> tuple[int, ...]:
    """Empty if a word is not a day."""
    if text in ("", "daily"):
        return EVERY_DAY
    names, days = [day.lower() for day in DAYS], set[int]()
    for part in re.split(r"[ ,]+", text.strip(" ,")):
        ends = [word[:3] for word in _DAY_WORDS.get(part, part).split("-")]
        if len(ends) > 2 or not set(ends) <= set(names):
            return ()
        first, last = names.index(ends[0]), names.index(ends[-1])
        days |= {(first + step) % 7 for step in range((last - first) % 7 + 1)}
    return tuple(sorted(days))
