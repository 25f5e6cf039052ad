"""Delays and times on task, from stamps that may be cut to the minute."""

import numpy as np

from emsplan._util.arrays import FloatArray, IntArray
from emsplan.study import Distribution
from emsplan.study.timing import MIDPOINTS

_STEPS_A_STAMP = 6
_SHARPENINGS = 40


def recorded(seconds: FloatArray, *, stamp_seconds: int) -> Distribution:
    """The distribution of the true durations behind differences of stamps."""
    if stamp_seconds > 1 and seconds.any():
        values = _sharpened(np.round(seconds / stamp_seconds).astype(np.int64)) * stamp_seconds
    else:
        values = np.quantile(seconds, MIDPOINTS)
    values = values.round(1)
    return Distribution("recorded", values.mean(), values.std(), sample=tuple(values.tolist()))


def _sharpened(stamps: IntArray) -> FloatArray:
    """Undo the blur of cut stamps, by EM on a fine grid.

    A duration of 2.3 stamps shows as 2 seven times in ten and as 3 otherwise. Left in, that blur
    would be simulated as real spread.
    """
    seen = np.bincount(stamps, minlength=stamps.max() + 2) / len(stamps)
    true = np.arange((len(seen) - 1) * _STEPS_A_STAMP) / _STEPS_A_STAMP + 0.5 / _STEPS_A_STAMP
    below, up = true.astype(np.int64), true % 1
    share = np.full(len(true), 1 / len(true))
    for _ in range(_SHARPENINGS):
        shown = np.bincount(below, share * (1 - up), len(seen))
        shown += np.bincount(below + 1, share * up, len(seen))
        lack = seen / np.maximum(shown, 1e-300)
        share *= lack[below] * (1 - up) + lack[below + 1] * up
    edges = np.arange(len(true) + 1) / _STEPS_A_STAMP
    return np.asarray(np.interp(MIDPOINTS, np.append(0, np.cumsum(share)), edges))


def scale_by_hour(seconds: FloatArray, hour: IntArray) -> tuple[float, ...]:
    """Each hour's mean over the day's, drawn towards 1 as far as chance could explain it."""
    seconds = np.minimum(seconds, np.quantile(seconds, 0.99))
    if not seconds.any():
        return (1.0,) * 24
    excess, count = seconds / seconds.mean() - 1, np.bincount(hour, minlength=24)
    means = np.bincount(hour, excess, 24) / np.maximum(count, 1)
    noise = excess.var() / np.maximum(count, 1e-9)
    real = max(float(np.mean((means**2 - noise)[count > 0])), 1e-12)
    return tuple((1 + means * real / (real + noise)).round(4).tolist())
