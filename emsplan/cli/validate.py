"""emsplan validate."""

from pathlib import Path
from typing import Annotated

from typer import Option

import emsplan
from emsplan.cli.call_options import (
    Columns,
    Crs,
    DateOrder,
    DurationUnit,
    Timezone,
    WithoutUnit,
)
from emsplan.cli.terminal import AsJson, MoveUpFile, StudyName, progress_bar, show
from emsplan.errors import EmsplanError


def validate_study(
    study_name: StudyName,
    calls: Annotated[list[Path] | None, Option(help="Later calls. Repeat for several.")] = None,
    plan: Annotated[
        Path | None, Option(help="The plan in force then, or 'records' for the units on duty.")
    ] = None,
    move_up: MoveUpFile = None,
    crs: Crs = None,
    date_order: DateOrder = None,
    timezone: Timezone = None,
    column: Columns = None,
    duration_unit: DurationUnit = None,
    calls_without_unit: WithoutUnit = None,
    as_json: AsJson = False,
) -> None:
    """Back-test on later calls, say what has changed, and add the test to the study's history.

    With --plan or --move-up, also compare the change's predicted effect with the recorded one.
    With --plan records, test under the units that were on duty during those calls.
    With no calls, print the test that decides the study's grade.
    """
    from emsplan.api.validation import added_to_file
    from emsplan.build.demos import DEMOS

    study = emsplan.open_study(study_name)
    with progress_bar() as progress:
        result = emsplan.validate(
            study,
            calls=calls or (),
            plan="records" if plan == Path("records") else plan,
            move_up=move_up,
            crs=crs,
            date_order=date_order,
            timezone=timezone,
            column=column or (),
            duration_unit=duration_unit,
            calls_without_unit=calls_without_unit,
            progress=progress,
        )
    try:
        if study_name not in DEMOS:
            result = added_to_file(result, study, Path(study_name))
    except EmsplanError as failure:
        raise EmsplanError(f"The test was not saved in {study_name}. {failure}") from failure
    finally:
        show(result, as_json=as_json)
