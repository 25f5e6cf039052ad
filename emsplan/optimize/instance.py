"""A city as the models see it."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from emsplan._util.arrays import BoolArray, FloatArray
from emsplan.errors import EmsplanError
from emsplan.optimize.scenario import site_indices


@dataclass(frozen=True, eq=False, init=False)
class Instance:
    """Demand and travel. Matrices have a row for each site and a column for each square.

    `calls_per_day` is d_j, `reach_probability` p_ij, `in_range` MEXCLP's N_j, `service_hours` c_ij
    and `mean_service_hours` the mean of eq. 5. `existing` lists today's stations as site indices.
    Background calls keep ambulances busy (eq. 5 and 8) but are not scored.
    """

    calls_per_day: FloatArray
    reach_probability: FloatArray
    in_range: BoolArray
    service_hours: FloatArray
    mean_service_hours: float
    existing: tuple[int, ...]
    background_calls_per_day: FloatArray

    def __init__(
        self,
        calls_per_day: ArrayLike,
        reach_probability: ArrayLike,
        in_range: ArrayLike,
        service_hours: ArrayLike,
        mean_service_hours: float,
        existing: Iterable[int] = (),
        background_calls_per_day: ArrayLike | None = None,
    ) -> None:
        calls = _numbers("calls_per_day", calls_per_day)
        if calls.ndim != 1 or not calls.sum() > 0:
            raise EmsplanError("calls_per_day needs one number per square, at least one above 0.")
        reach = _numbers("reach_probability", reach_probability, most=1)
        if reach.ndim != 2 or reach.shape[1] != len(calls) or not len(reach):
            raise EmsplanError(
                "reach_probability needs a row for each site and a column for each of the "
                f"{len(calls)} squares, but its shape is {reach.shape}."
            )
        flags = _numbers("in_range", in_range, shape=reach.shape)
        if not np.isin(flags, (0, 1)).all():
            raise EmsplanError("in_range must hold only true and false (or 1 and 0).")
        covers = flags.astype(bool)
        covers.flags.writeable = False
        mean = _numbers("mean_service_hours", mean_service_hours)
        if mean.ndim or not mean > 0:
            raise EmsplanError("mean_service_hours must be one number above 0.")
        today = site_indices("existing", existing)
        if today and today[-1] >= len(reach):
            raise EmsplanError(
                f"existing names site {today[-1]}, but the sites run from 0 to {len(reach) - 1}."
            )
        if background_calls_per_day is None:
            background_calls_per_day = np.zeros_like(calls)
        vars(self).update(
            calls_per_day=calls,
            reach_probability=reach,
            in_range=covers,
            service_hours=_numbers("service_hours", service_hours, shape=reach.shape),
            mean_service_hours=float(mean),
            existing=today,
            background_calls_per_day=_numbers(
                "background_calls_per_day", background_calls_per_day, shape=calls.shape
            ),
        )

    @property
    def site_count(self) -> int:
        """The number of sites (|I|)."""
        return len(self.reach_probability)

    @property
    def all_calls_per_day(self) -> FloatArray:
        """Every call that keeps an ambulance busy, scored or not."""
        return self.calls_per_day + self.background_calls_per_day


def _numbers(
    name: str, given: ArrayLike, *, shape: tuple[int, ...] | None = None, most: float = math.inf
) -> FloatArray:
    """A read-only copy of `given`, whose entries must be finite and lie from 0 to `most`."""
    try:
        numbers = np.array(given, dtype=np.float64, order="C")
    except (TypeError, ValueError):
        raise EmsplanError(f"{name} must hold only numbers, in rows of equal length.") from None
    if shape is not None and numbers.shape != shape:
        raise EmsplanError(f"{name} must have the shape {shape}, but has {numbers.shape}.")
    wrong = ~(np.isfinite(numbers) & (numbers >= 0) & (numbers <= most + 1e-9))
    if wrong.any():
        span = "of 0 or more" if math.isinf(most) else f"from 0 to {most:g}"
        place = f" at {np.argwhere(wrong)[0].tolist()}" if numbers.ndim else ""
        raise EmsplanError(
            f"{name} must hold finite numbers {span}, but has {numbers[wrong][0]:g}{place}."
        )
    np.minimum(numbers, most, out=numbers)  # rounding can lift a probability just over 1
    numbers.flags.writeable = False
    return numbers
