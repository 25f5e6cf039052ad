"""What a study remembers of the calls that were added to it, and of its former periods."""

import math
from dataclasses import dataclass

from emsplan.model.check import Grade


@dataclass(frozen=True)
class Addition:
    """Calls that were added, and how the model did on them before it learnt from them.

    `first` and `last` are their times, in seconds since 1970. `tested` counts the scored calls with
    an arrival, of which the shares `observed` and `simulated` were in time. There is no `grade` if
    the calls could not test the model.
    """

    first: int
    last: int
    calls: int
    tested: int = 0
    grade: Grade | None = None
    observed: float = math.nan
    simulated: float = math.nan


@dataclass(frozen=True)
class FormerPeriod:
    """The times of the first and last call that plans once rested on, and its `optimism_keys`."""

    first: int
    last: int
    keys: tuple[str, ...]
