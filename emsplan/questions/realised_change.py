"""Did it work? A change's predicted effect beside the recorded one (difference in differences)."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Literal

import numpy as np
import pandas as pd

from emsplan._util.arrays import BoolArray, FloatArray, IntArray
from emsplan.calibrate.affected_areas import REST, affected_areas, restaffed
from emsplan.calibrate.backtesting import as_stamped
from emsplan.calibrate.history import recorded_intervals
from emsplan.calibrate.jackknife import jackknife
from emsplan.model import Calls, Study
from emsplan.model.backtest import LEAST_CALLS_IN_A_GROUP, BackTest
from emsplan.model.resolution import has_own_table, resolved
from emsplan.score.gain_range import Gain, with_range
from emsplan.simulate import Estimate, simulate
from emsplan.simulate.sampling import simulation_input

_PRECISE = 0.02
_LEAST_SHARE_IN_THE_REST = 0.1

Finding = Literal["as_predicted", "better", "worse", "too_few_calls"]


@dataclass(frozen=True, eq=False)
class RealisedChange:
    """The change in coverage in the areas affected, less that in the rest if `is_net`.

    Attributes
    ----------
    area : (squares,)
        The site whose area the square is, or `REST` where it is not affected.
    areas
        A row for each affected area, by site: change ("closed", "new", "staffing" or "move_up"),
        calls (later ones), before, after, and observed, margin and predicted, each net like the
        whole.
    in_the_rest
        The recorded change in the rest; NaN unless `is_net`.
    restaffed_in_the_rest
        How many stations there have other staffing, which the prediction for the rest includes.
    """

    test: BackTest
    predicted: Gain
    observed: Estimate
    area: IntArray
    areas: pd.DataFrame
    in_the_rest: float
    restaffed_in_the_rest: int

    @property
    def is_net(self) -> bool:
        """Whether enough of the city is unaffected to show the general trend."""
        return math.isfinite(self.in_the_rest)

    @property
    def finding(self) -> Finding:
        """How the record compares with the prediction, given both ranges."""
        predicted, observed = self.predicted, self.observed
        gap = observed.mean - predicted.mean
        side = predicted.high - predicted.mean if gap > 0 else predicted.mean - predicted.low
        if abs(gap) > math.hypot(side, observed.margin):
            return "better" if gap > 0 else "worse"
        telling = observed.is_significant or observed.margin <= _PRECISE
        return "as_predicted" if telling else "too_few_calls"


@dataclass(frozen=True, eq=False)
class _Record:
    """The scored calls with a recorded arrival."""

    time: IntArray
    square: IntArray
    in_time: BoolArray

    @classmethod
    def of(cls, study: Study, calls: Calls) -> "_Record":
        response = recorded_intervals(replace(study, calls=calls)).on_clock
        timed = calls.scored & ~np.isnan(response)
        in_time = response[timed] <= study.standard.threshold_seconds
        return cls(calls.time[timed], calls.square[timed], in_time)

    def calls(self, squares: BoolArray) -> int:
        return int(squares[self.square].sum())

    def coverage(self, squares: BoolArray, less: BoolArray | None = None) -> Estimate:
        """The coverage in `squares`, less that in the squares `less`."""
        groups = [each[self.square] for each in (squares, less) if each is not None]

        def difference(among: BoolArray) -> float:
            shares = [(self.in_time & each & among).sum() / (each & among).sum() for each in groups]
            return float(shares[0] - sum(shares[1:]))

        if self.calls(squares) < LEAST_CALLS_IN_A_GROUP:
            return Estimate(math.nan, math.nan)
        return Estimate(*jackknife(difference, self.time))


@lru_cache(maxsize=2)
def realised_change(study: Study, test: BackTest) -> RealisedChange | None:
    """Compare a test's later calls with the study's own. The prediction has seen only the latter.

    None unless the test was under a changed plan, and both periods have recorded arrivals. A roster
    from the records is no such plan: it follows the demand, whose effect would pass for its own.
    The comparison is of the calls that the model is fitted on, whichever standard is chosen.
    """
    if test.plan_from_records:
        return None
    study = study.for_fit
    before = _Record.of(study, study.calls)
    if not (test.plan and test.calls and study.today.fleet and len(before.time)):
        return None
    plan = resolved(study, test.plan)
    after, area = _Record.of(study, test.calls), affected_areas(study, plan)
    affected = area != REST
    is_net = all(
        each.calls(~affected) >= _LEAST_SHARE_IN_THE_REST * len(each.time)
        for each in (before, after)
    )
    rest = ~affected if is_net else None
    inputs = replace(simulation_input(study), objective=None)  # the records give shares
    inputs = as_stamped(inputs, test.stamp_seconds) if test.stamp_seconds > 1 else inputs
    old, new = simulate(inputs, study.today), simulate(inputs, plan)
    calls = np.bincount(inputs.square[inputs.scored], minlength=len(area))
    gained = np.bincount(inputs.square, new.reached - old.reached, len(area))

    def weights(squares: BoolArray) -> FloatArray:
        shares = [each / max(int(calls @ each), 1) for each in (squares, rest) if each is not None]
        return np.asarray(shares[0] - sum(shares[1:]))

    def observed(squares: BoolArray, less: BoolArray | None = rest) -> Estimate:
        first, second = before.coverage(squares, less), after.coverage(squares, less)
        return Estimate(second.mean - first.mean, math.hypot(first.margin, second.margin))

    rows, kept = {}, "move_up" if has_own_table(study, plan) else "staffing"
    for site in np.unique(area[affected]).tolist():
        squares, found = area == site, observed(area == site)
        was, now = study.today.ambulances[site], plan.ambulances[site]
        rows[site] = {
            "change": kept if was and now else "closed" if was else "new",
            "calls": after.calls(squares),
            "before": before.coverage(squares).mean,
            "after": after.coverage(squares).mean,
            "observed": found.mean,
            "margin": found.margin,
            "predicted": float(gained @ weights(squares)),
        }
    margins = new.grouped(
        new.reached - old.reached, affected[inputs.square].astype(np.int64), 2
    ).margin
    by_chance = Estimate(float(gained @ weights(affected)), math.hypot(*margins[1 - is_net :]))
    return RealisedChange(
        test,
        with_range(study, by_chance, new, old, weights(affected)),
        observed(affected),
        area,
        pd.DataFrame.from_dict(rows, orient="index"),
        observed(~affected, None).mean if is_net else math.nan,
        len(np.setdiff1d(restaffed(study.today, plan), area)),
    )


def last_change(study: Study) -> RealisedChange | None:
    """That of the newest test under a changed plan, if there is one."""
    tests = (realised_change(study, test) for test in reversed(study.back_tests) if test.plan)
    return next(filter(None, tests), None)
