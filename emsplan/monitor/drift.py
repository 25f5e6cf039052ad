"""What has changed in new calls against the months before them, where, and at what cost."""

from dataclasses import dataclass, replace

import numpy as np

from emsplan._util.arrays import BoolArray
from emsplan.build.held_calls import already_held, of_incidents
from emsplan.errors import EmsplanError
from emsplan.model import Standard, Study
from emsplan.model.backtest import BackTest
from emsplan.model.calls import DAY
from emsplan.model.joining import joined_calls
from emsplan.monitor.drift_cost import Basis, cost_of
from emsplan.monitor.drift_figures import Finding, Watched, watch
from emsplan.monitor.drift_measures import PARTS, Comparison, Scope, What
from emsplan.monitor.drift_selection import critical_values
from emsplan.monitor.drift_statistics import a_year_before
from emsplan.monitor.recorded import call_records, leading_rows

LEAST_HISTORY_DAYS = 14
_MOST_HISTORY_DAYS = 366
_EXPLAINS = 1 / 3


@dataclass(frozen=True)
class Change:
    """One change that is beyond chance and large enough to matter.

    Attributes
    ----------
    what, before, after
        Calls a day, the share in time, or mean seconds. `before` is what the earlier months give
        for the new calls' mix, and for their time of year if `seasonal`.
    scope, where, apart
        The kind and the name of the part that changed. A change of the whole "service" has no
        name, and leaves out the parts in `apart`, each given by its scope and name.
    calls
        How many new calls `after` rests on.
    standard
        For `in_time`, its standard. Under one on a mean, `before` and `after` are seconds.
    late_calls, seconds, basis
        The cost among the new calls under the chosen standard, or for `in_time` under its own: so
        many more were late or, under a standard on a mean, that mean was so much longer. The other
        is None, and both are if the `basis` is "unknown". A gain is negative.
    causes
        For `in_time`, what explains it, the weightiest first.
    """

    what: What
    before: float
    after: float
    scope: Scope = "service"
    where: str = ""
    apart: tuple[tuple[Scope, str], ...] = ()
    calls: int = 0
    standard: Standard | None = None
    seasonal: bool = False
    late_calls: float | None = None
    seconds: float | None = None
    basis: Basis = "unknown"
    causes: tuple[What, ...] = ()

    @property
    def is_share(self) -> bool:
        """Whether `before` and `after` are shares."""
        return self.standard is not None and not self.standard.is_mean

    @property
    def is_worse(self) -> bool:
        """Whether fewer calls were in time, a time grew or more calls came."""
        return (self.after < self.before) == self.is_share

    @property
    def cost(self) -> float:
        """`late_calls` or `seconds`, and 0 if neither is known."""
        return self.late_calls or self.seconds or 0.0


@dataclass(frozen=True)
class Drift:
    """The changes, the costliest first, and what was compared.

    Attributes
    ----------
    period, history
        The times of the first and the last call: of the new ones, and of those that they were
        compared with. `history` is None if there is nothing to compare with.
    seasonal
        Whether the history shows the same time of year.
    visible
        For each figure that was compared, the change of the whole service that would be named four
        times in five. It is in the figure's unit, but a share for `calls`.
    not_compared
        The figures that the earlier calls record, and the new ones do not or in another way.
    """

    changes: tuple[Change, ...] = ()
    period: tuple[int, int] | None = None
    history: tuple[int, int] | None = None
    seasonal: bool = False
    visible: tuple[tuple[What, float], ...] = ()
    not_compared: tuple[What, ...] = ()


def drift_of_month(study: Study, month: str) -> Drift:
    """What changed in one of the study's months, such as "2024-05"."""
    new = (call_records(study)["month"] == month).to_numpy()
    if not new.any():
        raise EmsplanError(f"The study has no calls in {month}. Name a month such as 2024-05.")
    return find_drift(study, new)


def drift_of_test(study: Study, test: BackTest) -> Drift:
    """What changed in the later calls of a test, against those that the study holds."""
    if (later := test.calls) is None:
        return Drift()
    later = later.among(~of_incidents(later, already_held(later, study.all_calls)))
    if not len(later):
        return Drift()
    calls, new = joined_calls(study.all_calls, later)
    whole = replace(study, calls=calls, archive=None, unit_log=None).for_standard(study.standard)
    # A cost is simulated under today's plan, which says nothing of calls under another.
    is_todays = test.plan in (None, study.today)
    return find_drift(whole, new[leading_rows(calls)], simulate=is_todays)


def find_drift(study: Study, new: BoolArray, *, simulate: bool = True) -> Drift:
    """Compare the rows of `call_records` that are `new` with up to twelve months before them.

    Without `simulate`, a cost that takes a simulation is left unknown.
    """
    time = call_records(study)["time"].to_numpy()
    if not new.any():
        return Drift()
    if not new.all() and (later := new & (time >= time[~new][-1])).sum() > new.sum() / 2:
        new = later  # calls that fill gaps in the earlier months belong to those
    period = int(time[new][0]), int(time[new][-1])
    earlier = ~new & (time < period[0])
    if earlier.any():
        earlier &= time > time[earlier][-1] - _MOST_HISTORY_DAYS * DAY
    if len(np.unique(time[earlier] // DAY)) < LEAST_HISTORY_DAYS:
        return Drift(period=period)
    rows = np.flatnonzero(earlier | new)
    comparison = Comparison(study, rows, new[rows])
    figures, not_compared = watch(comparison)
    critical = critical_values([each.candidates for each in figures]) if figures else []
    found = [
        (figure, each)
        for figure, limits in zip(figures, critical, strict=True)
        for each in figure.findings(limits)
    ]
    changes = [_change(comparison, *each, simulate) for each in found]
    changes = [
        replace(change, causes=_causes(comparison, figures, finding, change, changes))
        if change.standard
        else change
        for change, (_, finding) in zip(changes, found, strict=True)
    ]
    changes.sort(key=lambda each: (each.what == "in_time", not each.is_worse, -abs(each.cost)))
    return Drift(
        tuple(changes),
        period,
        (int(time[earlier][0]), int(time[earlier][-1])),
        bool(a_year_before(*(np.unique(time[each] // DAY) for each in (earlier, new))).any()),
        tuple(
            (each.measure.what, each.visible(limits))
            for each, limits in zip(figures, critical, strict=True)
            if each.measure.standard in (None, study.standard)
        ),
        tuple(dict.fromkeys(not_compared)),
    )


def _change(comparison: Comparison, figure: Watched, found: Finding, simulate: bool) -> Change:
    measure = figure.measure
    cost, basis = cost_of(comparison, measure, found, simulate=simulate)
    is_mean = (measure.standard or comparison.study.standard).is_mean
    return Change(
        measure.what,
        found.before,
        found.after,
        found.scope,
        found.where,
        found.apart,
        found.calls,
        measure.standard,
        found.seasonal,
        None if is_mean else cost,
        cost if is_mean else None,
        basis,
    )


def _causes(
    comparison: Comparison,
    figures: list[Watched],
    found: Finding,
    change: Change,
    changes: list[Change],
) -> tuple[What, ...]:
    """The parts of these calls' responses that account for a third of the change or more.

    So may a named change of the workload, by its simulated cost.
    """
    assert change.standard
    among = found.rows & ~np.isnan(comparison.responses(change.standard))
    shares: dict[What, float] = {}
    for figure in figures:
        if figure.measure.what in PARTS and (moved := figure.moved(among)):
            part = replace(found, before=0.0, after=moved, scope="service", rows=among)
            cost = cost_of(comparison, figure.measure, part, standard=change.standard)[0]
            shares[figure.measure.what] = (cost or 0.0) / change.cost if change.cost else 0.0
    for each in changes:
        elsewhere = each.scope in ("district", "area") and change.where not in ("", each.where)
        if each.what not in (*PARTS, "in_time") and not elsewhere and change.cost:
            shares[each.what] = shares.get(each.what, 0.0) + each.cost / change.cost
    return tuple(sorted((k for k in shares if shares[k] >= _EXPLAINS), key=lambda k: -shares[k]))
