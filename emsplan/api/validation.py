"""A study's back-test, and a new one on later calls."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from emsplan._util.progress import Progress, silent
from emsplan.api.arguments import File, answerable, checked, files_of, later_reading, source_of
from emsplan.api.plans import AnyPlan, plan_of
from emsplan.api.results import Result
from emsplan.api.studies import open_study
from emsplan.build import later_calls
from emsplan.errors import EmsplanError
from emsplan.model import Study
from emsplan.model.backtest import BackTest
from emsplan.model.note import Note
from emsplan.model.store import add_test
from emsplan.monitor.drift import Drift, drift_of_test
from emsplan.present.sections.drift_section import drift_facts, drift_section
from emsplan.present.summaries import back_test_summary, reading_lines
from emsplan.present.words.account_text import account_table
from emsplan.present.words.study_text import verdict_of
from emsplan.questions.realised_change import last_change, realised_change


class Validation(Result):
    """A back-test. See `emsplan.validate`.

    A new `test` is already in the history of the `study`. `lines` say how its calls were read.
    """

    def __init__(
        self,
        study: Study,
        test: BackTest | None = None,
        lines: Sequence[str] = (),
        notes: Sequence[Note] = (),
        drift: Drift | None = None,
        *,
        saved: bool = False,
    ) -> None:
        self.study, self._parts = study, (test, lines, notes, drift)
        if not (shown := test or study.back_test):
            way = "Give later calls with arrival times" if study.today.fleet else "Import stations"
            raise EmsplanError(f"{verdict_of(study)} {way} to test it.")
        change = realised_change(study.for_fit, test) if test else last_change(study.for_fit)
        summary = back_test_summary(study, shown, change)
        summary = summary.with_notes(notes).extended(saved=test and saved)
        summary = summary.extended(drift=drift and drift_facts(drift))
        if drift:
            summary = replace(summary, closing=[*summary.closing, drift_section(study, drift)])
        if test and study.is_demo and not saved:
            lines = [*lines, "A demo never changes, so this test is not saved."]
        super().__init__(replace(summary, lines=[*lines, *summary.lines]))
        facts = self.to_dict()
        self.grade, self.notes, self.drift = facts["grade"], facts["notes"], facts["drift"]
        self.observed, self.simulated = facts["observed"], facts["simulated"]

    def __repr__(self) -> str:
        return self._labelled(self.grade)


def added_to_file(result: Validation, study: Study, path: Path) -> Validation:
    """Add any new test of `study` to its file, which may hold others that ran at the same time."""
    if not (test := result._parts[0]):
        return result
    add_test(path, study, test)
    return Validation(open_study(path), *result._parts, saved=True)


@checked
def validate(
    study: Study,
    *,
    calls: File | Iterable[File] = (),
    plan: AnyPlan | None = None,
    move_up: File | None = None,
    crs: str | None = None,
    date_order: str | None = None,
    timezone: str | None = None,
    column: Mapping[str, str] | Iterable[str] = (),
    duration_unit: str | None = None,
    calls_without_unit: str | None = None,
    progress: Progress = silent,
) -> Validation:
    """Back-test a study on later calls, or give the test that decides its grade.

    It writes no file. To keep a new test, pass the result's `study` to `save_study`.

    Parameters
    ----------
    study
        From `open_study` or `import_study`.
    calls
        One file of later calls or several, each a path or a DataFrame.
    plan, move_up
        The plan and the move-up table that were in force during those calls, in any form that
        `evaluate` takes. The predicted effect of that change is compared with the recorded one.
        The plan "records" stands for the units that were on duty, as those calls show them.
    crs, date_order, timezone, duration_unit, calls_without_unit
        As in `import_study`. If left out, the calls are read as the study's own were.
    column
        The headings that differ from those of the study's own calls: a mapping from role to
        heading, or texts such as "lat=Breite".
    progress
        Called with the share done and a line of text.

    Returns
    -------
    result
        `print(result)` gives what `emsplan validate` prints.

        - `grade`: that of this test, which is "good", "fair", "poor" or "unknown".
        - `observed`, `simulated`: the share of its calls reached in time, in the records and in the
          model.
        - `drift`: what has changed in the later calls, as for `add_calls`. It is None without them.
        - `study`: the study with any new test in its history, so that later results heed it.
        - `warnings`, `assumptions`, `notes`: as for `evaluate`.
        - `to_dict()`: the object of `--json`. For a new test, `saved` is False.

    Examples
    --------
    >>> result = emsplan.validate(emsplan.open_study("demo"))
    >>> result.grade, abs(result.simulated - result.observed) < 0.02
    ('good', True)
    """
    sources = [source_of(each, "calls") for each in files_of(calls)]
    changed = plan is not None or move_up is not None
    if changed and not sources:
        raise EmsplanError(
            "A plan or a table is tested on the later calls during which it was in force. Give "
            "those calls too.",
            command="Use --calls.",
        )
    if not sources:
        return Validation(study)
    from_records = isinstance(plan, str) and plan == "records"
    given = None if from_records else plan
    in_force, notes = (None, []) if given is move_up is None else plan_of(study, given, move_up)
    reading = later_reading(
        study, column, crs, date_order, timezone, duration_unit, calls_without_unit
    )
    with answerable(columns="column"):
        test, table = later_calls.validate(
            study, sources, reading, plan=in_force, from_records=from_records, progress=progress
        )
    lines = reading_lines(table.columns, account_table(table.account))
    if in_force == study.today and not from_records:
        lines.append("The plan is today's, so there is no change to measure.")
    drift = drift_of_test(study, test)
    return Validation(study.with_test(test), test, lines, [*notes, *table.notes], drift)
