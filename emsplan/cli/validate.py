"""emsplan validate."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from emsplan._util.wording import date, percent
from emsplan.build.later_calls import reading_of, validate
from emsplan.cli.call_options import (
    Columns,
    Crs,
    DateOrder,
    DurationUnit,
    Timezone,
    call_options,
    reading_lines,
)
from emsplan.cli.terminal import AsJson, StudyName, open_study, progress_bar, show
from emsplan.errors import EmsplanError
from emsplan.readers import Source
from emsplan.report.study_text import remarks_on, verdict_of
from emsplan.study import Study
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
    study, lines = open_study(study_name), []
    if calls:
        reading = call_options(reading_of(study), crs, date_order, timezone, column, duration_unit)
        with progress_bar() as progress:
            sources = [Source.from_path(path) for path in calls]
            test, table = validate(study, sources, reading, progress=progress)
        study, lines = (
            replace(study, back_test=test),
            [*reading_lines(table), *(f"Note: {note}" for note in table.notes)],
        )
        try:
            if study_name != "demo":
                update_study(Path(study_name), lambda kept: replace(kept, back_test=test))
        except EmsplanError as refusal:
            lines.append(f"The verdict was not kept. {refusal}")
    if not study.back_test:
        raise EmsplanError(f"{verdict_of(study)} Give --calls with arrival times to test it.")
    show(
        [*lines, *_in_words(study, study.back_test)],
        _facts(study, study.back_test),
        as_json=as_json,
    )


def _in_words(study: Study, test: BackTest) -> list[str]:
    bands, starts = test.by_band, (0, *BAND_CUTS_SECONDS)
    return [
        f"Tested on {test.overall.calls[0]:,} calls from {date(test.first)} to {date(test.last)}.",
        verdict_of(study),
        f"Mean error over the {len(test.by_square.large_enough)} squares with 30 or more calls: "
        f"{percent(test.square_error)} (chance alone {percent(test.chance_error)}, "
        f"one figure for all squares {percent(test.flat_error)})",
        "Road time from a station   calls  recorded  simulated",
        *(
            f"  from {starts[band] / 60:3.1f} min {bands.calls[band]:17,} "
            f"{percent(bands.observed[band]):>9} {percent(bands.simulated[band]):>10}"
            for band in bands.large_enough
        ),
        *remarks_on(test),
    ]


def _facts(study: Study, test: BackTest) -> dict[str, Any]:
    bands = test.by_band
    return {
        "study": study.name,
        "observed": test.observed,
        "simulated": test.simulated,
        "square_error": test.square_error,
        "calls": int(test.overall.calls[0]),
        "squares": len(test.by_square.large_enough),
        "on_exact_clock": test.on_exact_clock,
        "grade": test.grade,
        "verdict": verdict_of(study),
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
