"""Which shifts to name: the fewest that explain the rest, at one risk for all comparisons."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from emsplan._util.arrays import BoolArray, FloatArray
from emsplan.monitor.drift_statistics import Shifts

FALSE_ALARMS = 0.05
_SIDES = np.array([[0.8], [0.2]])  # of that risk, for the worse and for the better
_UNEVEN = 0.15  # a change of the whole service differs from cell to cell by this share of it


@dataclass(frozen=True, eq=False)
class Candidates:
    """The changes that one figure could show. The first is that of the whole service.

    `cells` marks the cells of each, shape (candidates, cells). `least` is the size from which it
    matters, and `weight` its part of the risk of a false alarm. `worse` is the sign of a
    change for the worse.
    """

    shifts: Shifts
    cells: BoolArray
    least: FloatArray
    weight: FloatArray
    worse: int

    def fit(self, chosen: Sequence[int], whole: float = 0.0) -> tuple[FloatArray, FloatArray]:
        """Each candidate's size and standard error beside the other `chosen`, by least squares.

        The error is infinite for one that the chosen already span. It allows for the unevenness
        of a change of the `whole` service.
        """
        shifts, design = self.shifts, self.cells.astype(np.float64)
        precision = 1 / (shifts.variance + (_UNEVEN * whole) ** 2)
        shared = shifts.shared_variance / (1 + shifts.shared_variance * precision.sum())
        weighted = design * precision - shared * np.outer(design @ precision, precision)
        gram, score, held = weighted @ design.T, weighted @ shifts.shift, list(chosen)
        inverse = np.linalg.pinv(gram[np.ix_(held, held)])
        through = gram[:, held] @ inverse
        left = np.diag(gram) - (through * gram[:, held]).sum(axis=1)
        left = np.where(left > 1e-7 * np.diag(gram), left, np.inf)
        size = (score - through @ score[held]) / left
        error = np.where(np.isfinite(left), left**-0.5, np.inf)
        size[held], error[held] = inverse @ score[held], np.sqrt(np.diag(inverse))
        return size, error

    @property
    def freedom(self) -> FloatArray:
        """The degrees of freedom of each candidate's error, after Satterthwaite."""
        shifts = self.shifts
        precision = self.cells / shifts.variance
        own = 1 / precision.sum(axis=1)
        freedom = 1 / ((precision * own[:, None]) ** 2 @ (1 / shifts.freedom))
        shared = shifts.shared_variance
        freedom[0] = (own[0] + shared) ** 2 / (
            own[0] ** 2 / freedom[0] + shared**2 / shifts.shared_freedom
        )
        return np.asarray(freedom)


def critical_values(figures: Sequence[Candidates]) -> list[FloatArray]:
    """How many standard errors each candidate must reach: a weighted Bonferroni correction.

    Each figure has a row for the worse and one for the better. A candidate that chance could hardly
    make large enough to matter leaves its part of the risk to the others.
    """
    freedom = [each.freedom for each in figures]
    ratio = np.concatenate([each.least / each.fit([])[1] for each in figures])
    most = special.stdtr(np.concatenate(freedom), -ratio)
    weight = _SIDES * np.concatenate([each.weight for each in figures])
    scale = FALSE_ALARMS / weight.min()
    if np.minimum(scale * weight, most).sum() > FALSE_ALARMS:
        scale = optimize.brentq(
            lambda each: np.minimum(each * weight, most).sum() - FALSE_ALARMS, 0, scale
        )
    return [
        -special.stdtrit(df, _SIDES * np.minimum(scale * each.weight, FALSE_ALARMS))
        for each, df in zip(figures, freedom, strict=True)
    ]


def select(figure: Candidates, critical: FloatArray) -> list[int]:
    """The candidates that explain the shifts best, each at the price of its critical value.

    Changes in a few parts can look like one of the whole service, so both are tried.
    """
    if 0 not in (chosen := _stepwise(figure, critical, [])):
        return chosen

    def worth(taken: list[int]) -> float:
        steps = (figure.fit(taken[:at]) for at in range(len(taken)))
        explained = sum((s[each] / e[each]) ** 2 for each, (s, e) in zip(taken, steps, strict=True))
        return float(explained - (critical[0, taken] ** 2).sum())

    return max(chosen, _stepwise(figure, critical, [0]), key=worth)


def _stepwise(figure: Candidates, critical: FloatArray, dropped: list[int]) -> list[int]:
    """Take the clearest change in turn, and drop any that those taken later explain."""
    chosen: list[int] = []
    while True:
        size, error = figure.fit(chosen)
        if 0 in chosen:
            size[1:], error[1:] = (each[1:] for each in figure.fit(chosen, size[0]))
        clear = np.abs(size) / error
        matters = np.abs(size) >= figure.least
        matters[0] = True  # however small, it must not pass for a change in one part
        passes = matters & (clear >= np.where(size * figure.worse > 0, *critical))
        if failing := [each for each in chosen if not passes[each]]:
            dropped.append(min(failing, key=lambda each: clear[each]))
            chosen.remove(dropped[-1])
            continue
        passes[chosen + dropped] = False
        if not passes.any():
            return sorted(chosen)
        chosen.append(int(np.argmax(np.where(passes, clear, 0))))
