"""Add a month: test the model on new calls, find what has changed, then learn from them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from emsplan._util.progress import Progress, part, silent
from emsplan.build.added_calls import Merged, with_calls
from emsplan.calibrate import Calibration, calibrate, later_test
from emsplan.errors import EmsplanError
from emsplan.model import Study
from emsplan.model.additions import Addition
from emsplan.model.backtest import BackTest
from emsplan.model.period import moved_on, with_period
from emsplan.monitor.drift import Drift, find_drift
from emsplan.readers import CallOptions, Source


@dataclass(frozen=True, eq=False)
class Added:
    """The `study` with its new fit, and the steps that led to it.

    With nothing new there is no `addition` and no `drift`. `test` is that of the old model, or None
    if the calls could not test it. `refitted` is False if the study is the one that was given.
    """

    study: Study
    merged: Merged
    refitted: bool
    addition: Addition | None = None
    test: BackTest | None = None
    drift: Drift | None = None


def add_month(
    study: Study,
    sources: Sequence[Source],
    reading: CallOptions | None = None,
    months: int | None = None,
    *,
    progress: Progress = silent,
) -> Added:
    """Add the calls of any period that the study lacks, and fit it to its latest `months`.

    Those are the study's own if left out. Given anew, they take effect even with no new call.
    """
    merged = with_calls(study, sources, reading, progress=part(progress, 0, 5))
    new = with_period(merged.study, study.months if months is None else months)
    test = drift = addition = None
    if merged.new.any():
        progress(0.2, "Testing the model on the new calls")
        test = _test_of(merged)
        addition = _record_of(merged, test)
        progress(0.35, "Looking for what has changed")
        drift = find_drift(merged.study, merged.new)
        new = replace(new, additions=(*new.additions, addition))
    elif months is None or (months, len(new.calls)) == (study.months, len(study.calls)):
        return Added(study, merged, refitted=False)
    settings = Calibration.of(study)
    settings = replace(settings, form=study.form or settings.form)
    new = calibrate(moved_on(study, new), settings, progress=part(progress, 1, 2))
    return Added(new, merged, True, addition, test, drift)


def _test_of(merged: Merged) -> BackTest | None:
    try:
        return later_test(merged.before, merged.calls)
    except EmsplanError:  # too few arrivals, or no stations
        return None


def _record_of(merged: Merged, test: BackTest | None) -> Addition:
    time = merged.calls.time
    record = Addition(int(time[0]), int(time[-1]), int(merged.new.sum()))
    if not test:
        return record

    return replace(
        record,
        tested=test.tested,
        grade=test.grade,
        observed=test.observed,
        simulated=test.simulated,
    )
