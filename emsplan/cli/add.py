"""emsplan add."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import emsplan
from emsplan.cli.call_options import (
    Columns,
    Crs,
    DateOrder,
    DurationUnit,
    Timezone,
    WithoutUnit,
)
from emsplan.cli.terminal import AsJson, progress_bar, show
from emsplan.errors import EmsplanError


def add_to_study(
    study_name: Annotated[str, Argument(metavar="STUDY", help="The study file to add to.")],
    calls: Annotated[list[Path], Option(help="File of new calls. Repeat for several.")],
    months: Annotated[
        str | None,
        Option(metavar="N", help="Plans rest on the latest months, or on 'all' (as before)."),
    ] = None,
    crs: Crs = None,
    date_order: DateOrder = None,
    timezone: Timezone = None,
    column: Columns = None,
    duration_unit: DurationUnit = None,
    calls_without_unit: WithoutUnit = None,
    as_json: AsJson = False,
) -> None:
    """Add new calls to a study, say what has changed, and fit the model again.

    Calls that the study holds are skipped, and its saved plans are kept.
    """
    from emsplan.api.new_calls import store_added

    study, path = emsplan.open_study(study_name), Path(study_name)
    with progress_bar() as progress:
        result = emsplan.add_calls(
            study,
            calls,
            months=months,
            crs=crs,
            date_order=date_order,
            timezone=timezone,
            column=column or (),
            duration_unit=duration_unit,
            calls_without_unit=calls_without_unit,
            progress=progress,
        )
    try:
        changed = store_added(result, study, path)
    except EmsplanError as failure:
        raise EmsplanError(f"No calls were added to {study_name}. {failure}") from failure
    show(result, path if changed else None, as_json=as_json)
