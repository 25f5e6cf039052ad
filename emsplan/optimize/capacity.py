"""Busy fractions, and the workload that a station can take (eq. 5-8)."""

import math

import numpy as np
from numpy.typing import ArrayLike

from emsplan._util.arrays import FloatArray
from emsplan.optimize.instance import Instance
from emsplan.optimize.scenario import whole_number
from emsplan.optimize.solution import Infeasible

TOLERANCE_HOURS = 1e-9
"""By how much rounding may lift a load over its capacity."""


def busy_fraction(instance: Instance, ambulances: int) -> float:
    """The share of time an ambulance is busy if all share the work evenly (q, eq. 5)."""
    ambulances = whole_number("ambulances", ambulances, least=1)
    hours = instance.mean_service_hours * float(instance.all_calls_per_day.sum())
    if hours >= 24 * ambulances:
        raise Infeasible(
            f"The calls need {hours:.0f} hours of work a day and a fleet of {ambulances} has "
            f"{24 * ambulances}, so no ambulance would ever be free. "
            f"Use at least {math.floor(hours / 24) + 1} ambulances."
        )
    return hours / (24 * ambulances)


def capacity_hours(ambulances: ArrayLike, q_ub: float | FloatArray) -> FloatArray:
    """The hours a day that keep a station's busy fraction at or below `q_ub` (eq. 7).

    A site with no ambulance has none.
    """
    counts = np.asarray(ambulances, dtype=np.float64)
    return np.asarray(24 * counts * q_ub ** (1 / np.maximum(counts, 1)))


def site_busy_fraction(load_hours: FloatArray, ambulances: ArrayLike) -> FloatArray:
    """The probability that all of a station's ambulances are busy (the left of eq. 6)."""
    counts = np.maximum(np.asarray(ambulances, dtype=np.float64), 1)
    return np.asarray((load_hours / (24 * counts)) ** counts)


def level_weights(q: float, levels: int) -> FloatArray:
    """The share of a square's calls that each level answers: (1 − q)·q^l, counting l from 0."""
    return (1 - q) * q ** np.arange(levels, dtype=np.float64)
