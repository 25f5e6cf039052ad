"""emsplan validate."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from emsplan import api
from emsplan._util.wording import date, percent
from emsplan.build.later_calls import reading_of, validate
from emsplan.cli.call_options import Columns, Crs, DateOrder, DurationUnit, Timezone, column_choices
from emsplan.cli.terminal import AsJson, StudyName, progress_bar, show
from emsplan.errors import EmsplanError
from emsplan.planning.plan_warnings import study_warnings
from emsplan.readers import Source
from emsplan.report.account_text import account_table
from emsplan.report.note_text import note_text
from emsplan.report.study_text import remarks_on, verdict_of
from emsplan.report.summaries import Summary, reading_lines
from emsplan.study.backtest import BAND_CUTS_SECONDS, BackTest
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
    if not (found := study.back_test):
        raise EmsplanError(f"{verdict_of(study)} Give --calls with arrival times to test it.")
    summary = Summary(study, [*lines, *_in_words(found)], _facts(found), study_warnings(study))
    show(replace(summary, closing=remarks_on(found)), as_json=as_json)


def _in_words(test: BackTest) -> list[str]:
    bands, starts = test.by_band, (0, *BAND_CUTS_SECONDS)
    return [
        f"Tested on {test.overall.calls[0]:,} calls from {date(test.first)} to {date(test.last)}.",
        f"Mean error over the {len(test.by_square.large_enough)} squares with 30 or more calls: "
        f"{percent(test.square_error)} (chance alone {percent(test.chance_error)}, "
        f"one figure for all squares {percent(test.flat_error)})",
        "Road time from a station   calls  recorded  simulated",
        *(
            f"  from {starts[band] / 60:3.1f} min {bands.calls[band]:17,} "
            f"{percent(bands.observed[band]):>9} {percent(bands.simulated[band]):>10}"
            for band in bands.large_enough
        ),
    ]


def _facts(test: BackTest) -> dict[str, Any]:
    bands = test.by_band
    return {
        "observed": test.observed,
        "simulated": test.simulated,
        "square_error": test.square_error,
        "calls": int(test.overall.calls[0]),
        "squares": len(test.by_square.large_enough),
        "on_exact_clock": test.on_exact_clock,
        "grade": test.grade,
        "bands": [
            {"from_seconds": start, "calls": count, "observed": observed, "simulated": simulated}
            for start, count, observed, simulated in zip(
                (0, *BAND_CUTS_SECONDS),
                bands.calls.tolist(),
                bands.observed.tolist(),
                bands.simulated.tolist(),
                strict=True,
            )
        ],
    }
