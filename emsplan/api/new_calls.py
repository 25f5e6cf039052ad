"""Adding new calls to a study."""

from collections.abc import Iterable, Mapping
from pathlib import Path

from emsplan._util.progress import Progress, silent
from emsplan.api.arguments import File, answerable, checked, files_of, later_reading, source_of
from emsplan.api.results import Result
from emsplan.errors import EmsplanError
from emsplan.model import Study
from emsplan.model.period import months_of
from emsplan.model.store import keep_added
from emsplan.present.summaries import addition_summary
from emsplan.questions.adding import Added, add_month


class AddedCalls(Result):
    """A study with new calls, and what they show. See `emsplan.add_calls`."""

    def __init__(self, added: Added) -> None:
        super().__init__(addition_summary(added))
        facts = self.to_dict()
        self.study, self.calls_added, self.drift = added.study, facts["calls_added"], facts["drift"]
        self.grade, self.notes = facts["grade"], facts["notes"]
        self.observed, self.simulated = facts["observed"], facts["simulated"]

    def __repr__(self) -> str:
        return self._labelled(f"{self.calls_added:,} added, {len(self.drift)} changed")


def store_added(result: AddedCalls, study: Study, path: Path) -> bool:
    """Put the result in the file of the `study` that it began with. Return whether that changed."""
    keep_added(path, result.study, basis=study.revision)
    return result.study is not study


@checked
def add_calls(
    study: Study,
    calls: File | Iterable[File],
    *,
    months: int | str | None = None,
    crs: str | None = None,
    date_order: str | None = None,
    timezone: str | None = None,
    column: Mapping[str, str] | Iterable[str] = (),
    duration_unit: str | None = None,
    calls_without_unit: str | None = None,
    progress: Progress = silent,
) -> AddedCalls:
    """Add the calls that a study lacks, say what has changed, and fit the model again.

    The model is tested on the new calls before it learns from them. Today's stations and
    ambulances stay as they are. No file is written: pass the result's `study` to `save_study`.

    Parameters
    ----------
    study
        From `open_study` or `import_study`, but not a demo.
    calls
        One file of calls or several, each a path or a DataFrame. They may be of any period.
    months
        Plans are to rest on the latest months, or on "all". The study's own number if left out.
    crs, date_order, timezone, column, duration_unit, calls_without_unit
        As in `validate`. If left out, the calls are read as the study's own were.
    progress
        Called with the share done and a line of text.

    Returns
    -------
    result
        `print(result)` gives what `emsplan add` prints.

        - `study`: the study with the new calls and its new fit, or the given one if none was new.
        - `calls_added`: how many were new.
        - `drift`: what has changed, each as a dict with `what`, `before` and `after`.
        - `grade`, `observed`, `simulated`: the old model's test on the new calls, as for
          `validate`. They are None if the calls could not test it.
        - `warnings`, `assumptions`, `notes`: as for `evaluate`.
        - `to_dict()`: the object of `--json`.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> calls = pd.DataFrame({
    ...     "received": pd.date_range("2024-01-01", periods=300, freq="67min"),
    ...     "lat": rng.uniform(51.46, 51.50, 300),
    ...     "lon": rng.uniform(7.19, 7.25, 300),
    ... })
    >>> study = emsplan.import_study(calls[:200], name="Synthetic town")
    >>> emsplan.add_calls(study, calls[150:]).calls_added
    100
    """
    if not (sources := [source_of(each, "calls") for each in files_of(calls)]):
        raise EmsplanError("Give at least one file of calls to add.")
    period = None if months is None else months_of(months)
    reading = later_reading(
        study, column, crs, date_order, timezone, duration_unit, calls_without_unit
    )
    with answerable(columns="column"):
        return AddedCalls(add_month(study, sources, reading, period, progress=progress))
