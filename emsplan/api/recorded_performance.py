"""The service's own figures, from its records."""

import calendar
import os
from collections.abc import Iterable
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from emsplan.api.arguments import checked, refuse_pdf, texts
from emsplan.api.results import Result
from emsplan.errors import EmsplanError
from emsplan.model import Study
from emsplan.monitor.interval_tables import Key, keys_of
from emsplan.monitor.performance import Performance
from emsplan.present.files.csv_export import to_csv
from emsplan.present.performance_facts import interval_frame, performance_facts
from emsplan.present.renderers.by_ending import REPORT_ENDINGS, rendered
from emsplan.present.renderers.plain_text import as_text
from emsplan.present.renderers.workbook import as_workbook
from emsplan.present.report_outline import monthly_report, performance_document
from emsplan.present.sections.interval_sections import interval_section
from emsplan.present.sections.performance_sections import counting_section, performance_sections
from emsplan.present.summaries import Summary
from emsplan.present.words.performance_text import (
    calls_in_words,
    incomplete_in_words,
    period_in_words,
)
from emsplan.score.standards import with_chosen_standard


class RecordedPerformance(Result):
    """The figures of the records. See `emsplan.performance`."""

    def __init__(self, found: Performance, by: tuple[Key, ...]) -> None:
        self._found, self._by = found, by
        self.rows = interval_frame(found.intervals(*by))
        super().__init__(Summary(found.study, (), {}, ()))
        self.assumptions = ()  # no model has a bearing on the records

    @cached_property
    def standards(self) -> pd.DataFrame:
        """A row for each standard."""
        return pd.DataFrame(self._facts["standards"]).drop(columns=["months", "districts"])

    @cached_property
    def months(self) -> pd.DataFrame:
        """A row for each standard and month."""
        return self._of_standards("months")

    @cached_property
    def districts(self) -> pd.DataFrame:
        """A row for each standard and district or station area, the worst first."""
        return self._of_standards("districts")

    @cached_property
    def units(self) -> pd.DataFrame:
        """A row for each unit, the busiest first."""
        return pd.DataFrame(self._facts["workload"]["units"])

    @cached_property
    def stations(self) -> pd.DataFrame:
        """A row for each first-due area."""
        return pd.json_normalize(self._facts["workload"]["stations"], sep="_")

    @cached_property
    def demand(self) -> pd.DataFrame:
        """Calls for each hour observed, with a row for each weekday and a column for each hour."""
        return pd.DataFrame(self._found.demand.per_hour, index=list(calendar.day_abbr))

    def save(self, path: str | os.PathLike[str]) -> list[Path]:
        """Write all tables (.xlsx), the `rows` (.csv) or the month's report (.html, .docx)."""
        check_performance_file(path := Path(path))
        match path.suffix.lower():
            case ".xlsx":
                content = as_workbook(performance_document(self._found, self._by))
            case ".csv":
                content = to_csv(self.rows.round(2))
            case _:
                content = rendered(monthly_report(self._found.study, self._found.month), path)
        return self._write({"the output": (path, content)})

    def to_dict(self) -> dict[str, Any]:
        """The object that `emsplan performance --json` prints."""
        return self._summary.extended(**self._facts).to_dict()

    @cached_property
    def _facts(self) -> dict[str, Any]:
        return performance_facts(self._found, self._by)

    def _of_standards(self, key: str) -> pd.DataFrame:
        every = self._facts["standards"]
        return pd.DataFrame({"standard": e["standard"]} | row for e in every for row in e[key])

    def __str__(self) -> str:
        found, study = self._found, self._found.study
        label = " (synthetic)" * (study.synthetic and "synthetic" not in study.name.lower())
        sections = (
            [interval_section(found, self._by), counting_section(found, of_standards=False)]
            if self._by
            else performance_sections(found)
        )
        lines = filter(None, [f"Study: {study.name}{label}", incomplete_in_words(found)])
        return as_text([*lines, *sections])

    def __repr__(self) -> str:
        return self._labelled(f"{calls_in_words(self._found)} {period_in_words(self._found)}")


@checked
def performance(
    study: Study,
    by: Iterable[str] = (),
    *,
    month: str | None = None,
    standard: int | None = None,
) -> RecordedPerformance:
    """Give the service's performance as its records show it. Nothing is simulated.

    Parameters
    ----------
    study
        From `open_study` or `import_study`. All its calls count, also those from before the period
        on which plans rest.
    by
        Any of "month", "priority", "district", "vehicle", "unit", "hospital" and "hour", as a list
        or with commas. With none, `rows` has one row for all calls.
    month
        Only this month, such as "2024-05".
    standard
        Only the calls of this standard, counted from 1. By default every incident counts.

    Returns
    -------
    result
        `rows` has the keys, `calls`, and for each of call_handling, turnout, travel, total,
        on_scene and handover columns such as `total_calls`, `total_mean_seconds`,
        `total_p90_seconds`, its 95 % interval `total_p90_low` and `total_p90_high`, and
        `total_few`. `standards`, `months`, `districts`, `units`, `stations` and `demand` are
        DataFrames too. `print(result)` gives what `emsplan performance` prints, `to_dict()` its
        JSON, and `save(path)` its files.

    Examples
    --------
    >>> result = emsplan.performance(emsplan.open_study("demo"), by="hour")
    >>> len(result.rows)
    24
    """
    study = with_chosen_standard(study, standard)
    only = None if standard is None else study.standard
    return RecordedPerformance(Performance(study, month, only), keys_of(texts(by)))


def check_performance_file(output: Path | None) -> None:
    """Refuse an output whose name asks for none of the three files."""
    refuse_pdf(output)
    if output and output.suffix.lower() not in (*REPORT_ENDINGS, ".csv"):
        raise EmsplanError(
            f"Cannot write {output}. End the name in .html or .docx for the month's report, in "
            ".xlsx for all tables, or in .csv for the table of times."
        )
