"""emsplan validate."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Option

from emsplan import api
from emsplan.build.later_calls import reading_of, validate
from emsplan.cli.call_options import Columns, Crs, DateOrder, DurationUnit, Timezone, column_choices
from emsplan.cli.terminal import AsJson, StudyName, progress_bar, show
from emsplan.errors import EmsplanError
from emsplan.readers import Source
from emsplan.report.account_text import account_table
from emsplan.report.note_text import note_text
from emsplan.report.summaries import back_test_summary, reading_lines
from emsplan.study.store import update_study


def validate_study(
    study_name: StudyName,
    calls: Annotated[list[Path] | None, Option(help="Later calls. Repeat for several.")] = None,
    crs: Crs = None,
    date_order: DateOrder = None,
    timezone: Timezone = None,
    column: Columns = None,
    duration_unit: DurationUnit = None,
    as_json: AsJson = False,
) -> None:
    """Back-test on later calls, and keep the verdict in the study.

    With no calls, print the study's last back-test.
    """
    study, lines = api.open_study(study_name), []
    if calls:
        own = reading_of(study)
        reading = replace(
            own,
            columns=own.columns | column_choices(column),
            crs=crs or own.crs,
            date_order=date_order or own.date_order,
            timezone=timezone or own.timezone,
            duration_unit=duration_unit or own.duration_unit,
        )
        with progress_bar() as progress:
            sources = [Source.from_path(path) for path in calls]
            test, table = validate(study, sources, reading, progress=progress)
        study, lines = (
            replace(study, back_test=test),
            reading_lines(table.columns, account_table(table.account)),
        )
        lines += [f"Note: {note_text(each)}" for each in table.notes]
        try:
            if study_name != "demo":
                update_study(Path(study_name), lambda kept: replace(kept, back_test=test))
        except EmsplanError as refusal:
            lines.append(f"The verdict was not kept. {refusal}")
    summary = back_test_summary(study)
    show(replace(summary, lines=[*lines, *summary.lines]), as_json=as_json)
