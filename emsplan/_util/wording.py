"""Numbers and lists as a planner reads them."""

import math
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Protocol

UNKNOWN = "–"
_SMALL = 0.00295
_SPACE = "\N{NO-BREAK SPACE}"


def percent(share: float, digits: int = 1) -> str:
    """0.914 reads 91.4 %."""
    return f"{100 * share:.{digits}f}{_SPACE}%" if math.isfinite(share) else UNKNOWN


def points(difference: float, margin: float = math.nan) -> str:
    """A difference of shares: +2.2 points, or +2.2 ± 0.2 points. A small one gets two decimals."""
    digits = 2 if 0 < abs(difference) < _SMALL else 1
    spread = f" ± {max(100 * margin, 10**-digits):.{digits}f}" if margin > 0 else ""
    return f"{100 * difference:+z.{digits}f}{spread} points".replace("-", "−").replace(" ", _SPACE)


class _Range(Protocol):
    @property
    def mean(self) -> float: ...
    @property
    def low(self) -> float: ...
    @property
    def high(self) -> float: ...


def ranged(difference: _Range) -> str:
    """For example "+1.2 points (likely +0.9 to +1.8)"."""
    ends = likely(difference)
    return f"{points(difference.mean)}{ends and f' ({ends})'}"


def likely(difference: _Range) -> str:
    """For example "likely +0.9 to +1.8", or "" with no range. An end near 0 gets two decimals."""
    ends = difference.low, difference.high
    if not 0 < ends[1] - ends[0] < math.inf:
        return ""
    small = (
        abs(difference.mean) < _SMALL or min(map(abs, ends)) < 0.0005 or ends[1] - ends[0] < 0.001
    )
    low, high = (f"{100 * end:+.{1 + small}f}".replace("-", "−") for end in ends)
    return f"likely {low}{_SPACE}to{_SPACE}{high}"


def minutes(seconds: float) -> str:
    """390 reads 6.5 min."""
    return f"{seconds / 60:.1f}{_SPACE}min" if math.isfinite(seconds) else UNKNOWN


def date(seconds: int) -> str:
    """A time of the study's calls as 3 May 2024."""
    day = datetime(1970, 1, 1) + timedelta(seconds=int(seconds))
    return f"{day.day} {day:%b %Y}"


def counted(number: int, noun: str) -> str:
    """1 station, 2 stations."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def upper_first(text: str) -> str:
    """As the start of a sentence. Unlike `str.capitalize`, it keeps names such as D8."""
    return text[:1].upper() + text[1:]


def lower_first(text: str) -> str:
    """A sentence as part of another."""
    return text[0].lower() + text[1:]


def listed(items: Sequence[str]) -> str:
    """A, B and C."""
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def shortened(text: str, most: int) -> str:
    """Without its middle, since the names in it stand before the figures at its end."""
    return text if len(text) <= most else f"{text[: most // 2]}…{text[1 - most // 2 :]}"
