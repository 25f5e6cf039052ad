"""A city as the models see it."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from emsplan._util.arrays import BoolArray, FloatArray
from emsplan._util.wording import counted
from emsplan.errors import EmsplanError
from emsplan.optimize.scenario import site_indices


@dataclass(frozen=True, eq=False, init=False)
class Instance:
    """The data of a location model: demand in squares, and travel to them from candidate sites.

    Sites and squares are known by their index, from 0. Arrays are copied and made read-only.

    Parameters
    ----------
    calls_per_day : array_like, shape (squares,)
        The demand that is scored, d_j.
    reach_probability : array_like, shape (sites, squares)
        The probability that an ambulance from the site arrives in time, p_ij.
    in_range : array_like of bool, shape (sites, squares)
        Whether the site covers the square, N_j. MEXCLP and TUBUL use it.
    service_hours : array_like, shape (sites, squares)
        The mean hours for which a call keeps an ambulance from the site busy, travel included,
        c_ij. CMEXCLP uses it.
    mean_service_hours : float
        The same over all calls, in hours, for the busy fraction of eq. 5 and TUBUL's workloads.
    existing : iterable of int, optional
        The sites of today's stations.
    background_calls_per_day : array_like, shape (squares,), optional
        Calls that keep ambulances busy but are not scored. None by default.

    Raises
    ------
    EmsplanError
        If a shape does not fit, a number is negative or not finite, a probability is above 1, or
        there are no calls.

    Examples
    --------
    >>> reach = np.array([[0.9, 0.1], [0.6, 0.6], [0.1, 0.9]])
    >>> emsplan.Instance(
    ...     calls_per_day=[18, 6],
    ...     reach_probability=reach,
    ...     in_range=reach > 0.5,
    ...     service_hours=np.ones((3, 2)),
    ...     mean_service_hours=1.0,
    ...     existing=[0, 2],
    ... )
    <Instance: 3 sites, 2 squares, 24.0 calls a day>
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

    def __repr__(self) -> str:
        size = f"{counted(self.site_count, 'site')}, {counted(len(self.calls_per_day), 'square')}"
        return f"<Instance: {size}, {self.calls_per_day.sum():.1f} calls a day>"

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
