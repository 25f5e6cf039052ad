"""The move-up table that a service follows today, as part of its baseline."""

from dataclasses import replace

from emsplan._util.progress import Progress, silent
from emsplan.calibrate.calibration import Calibration, calibrate
from emsplan.errors import EmsplanError
from emsplan.model import Study
from emsplan.model.move_up_table import MoveUpTable
from emsplan.model.plan import roster_of


def with_todays_table(
    study: Study, table: MoveUpTable | None, *, progress: Progress = silent
) -> Study:
    """The study with this table in today's plan, or with none, fitted and back-tested anew.

    The earlier fit explained the same moves otherwise, and would count them a second time.
    """
    return calibrate(under_table(study, table), Calibration.of(study), progress=progress)


def under_table(study: Study, table: MoveUpTable | None) -> Study:
    """The same before the fit."""
    if table and not study.today.fleet:
        raise EmsplanError(
            "Today's move-up table needs today's stations. Import again with a station list."
        )
    today = replace(roster_of(study.today), policy=table)
    timing = study.timing
    if timing.posting:  # the fit infers a table anew if there is none
        timing = replace(timing, posting="own_table" if table else "assumed")
    return replace(study, roster=today if table or today.shifts else None, timing=timing)
